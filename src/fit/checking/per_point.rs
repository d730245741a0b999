//! Calls a method of the analysis that gives a number for each datum, and checks what it gives.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ndarray::Array1;

use crate::data::Observed;
use crate::error::{Error, Result, panic_message};
use crate::fit::Analysis;
use crate::model::{Component, Model, Plan, fill};

/// It takes all of a plan's values, and a seed.
type Method<'a> = Box<dyn FnMut(&[f64], u64) -> Option<Array1<f64>> + 'a>;

pub(crate) struct PerPoint<'a> {
    pub plan: Plan,
    pub observed: Option<Observed>,
    name: &'static str,
    method: Method<'a>,
    /// The number of data, once it is known.
    length: Option<usize>,
}

impl<'a> PerPoint<'a> {
    pub fn log_likelihoods<T, A>(model: &Model<T>, analysis: &'a A) -> Result<Self>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let mut instance = model.template_instance()?;
        let method = Box::new(move |values: &[f64], _| {
            fill(&mut instance, values);
            analysis.pointwise_log_likelihoods(&instance)
        });
        Ok(Self::new(model.plan()?, analysis.observed(), "pointwise_log_likelihoods", method))
    }

    pub fn simulations<T, A>(model: &Model<T>, analysis: &'a A) -> Result<Self>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let mut instance = model.template_instance()?;
        let method = Box::new(move |values: &[f64], seed| {
            fill(&mut instance, values);
            analysis.simulate(&instance, seed)
        });
        Ok(Self::new(model.plan()?, analysis.observed(), "simulate", method))
    }

    fn new(plan: Plan, observed: Option<Observed>, name: &'static str, method: Method<'a>) -> Self {
        let length = observed.as_ref().map(|observed| observed.values.len());
        Self { plan, observed, name, method, length }
    }

    /// The numbers at a point of free parameters, or `None` if the analysis lacks the method.
    pub fn try_at(&mut self, free: &[f64], seed: u64) -> Result<Option<Array1<f64>>> {
        let Self { plan, name, method, length, .. } = self;
        let mut values = vec![0.0; plan.value_paths().len()];
        plan.expand(free, &mut values);
        let failure = |what: &str, remedy: &str| {
            let point = plan.describe(free);
            Error::likelihood(format!("`Analysis::{name}` {what} at {point}: {remedy}"))
        };
        let found = catch_unwind(AssertUnwindSafe(|| method(&values, seed)))
            .map_err(|panic| failure("panicked", panic_message(&*panic)))?;
        let Some(numbers) = found else { return Ok(None) };
        let (found, wanted) = (numbers.len(), *length.get_or_insert(numbers.len()));
        if found == 0 {
            return Err(failure("gave no values", "give one for each fitted point"));
        }
        if found != wanted {
            let remedy = format!("give one for each of the {wanted} fitted points, every time");
            return Err(failure(&format!("gave {found} values"), &remedy));
        }
        Ok(Some(numbers))
    }

    pub fn at(&mut self, free: &[f64], seed: u64) -> Result<Array1<f64>> {
        self.try_at(free, seed)?.ok_or_else(|| {
            Error::setting(format!(
                "this check needs `Analysis::{}`, and the analysis gives None. Use a CurveFit or an \
                 ImageFit, or implement that method on a struct of your own",
                self.name
            ))
        })
    }
}
