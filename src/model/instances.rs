//! Making instances of a model.

use super::{Component, Model, Plan, fill};
use crate::text::grouped;
use crate::{Error, Result};

/// How many numbers `random_instance` draws before it gives up on the assertions.
const MAX_DRAWS: usize = 20_000_000;

impl<T> Model<T> {
    /// The instance with these free parameters, in the order of [`Self::paths`].
    ///
    /// The values need not lie within the priors, nor meet the assertions: see [`Self::log_prior`].
    pub fn instance_from_vector(&self, vector: &[f64]) -> Result<T>
    where
        T: Component,
    {
        let values = expanded(&self.plan_allowing_no_free()?, vector)?;
        let mut instance = self.template_instance()?;
        fill(&mut instance, &values);
        Ok(instance)
    }

    /// The instance with each free parameter at a quantile of its prior, from 0 to 1.
    pub fn instance_from_unit_vector(&self, unit: &[f64]) -> Result<T>
    where
        T: Component,
    {
        self.instance_from_vector(&self.vector_from_unit_vector(unit)?)
    }

    /// The instance with each free parameter at the median of its prior, assertions aside.
    pub fn instance_from_prior_medians(&self) -> Result<T>
    where
        T: Component,
    {
        self.instance_from_unit_vector(&vec![0.5; self.plan_allowing_no_free()?.dim()])
    }

    /// A draw from the prior that meets the assertions. One seed always gives the same draw.
    pub fn random_instance(&self, seed: u64) -> Result<T>
    where
        T: Component,
    {
        self.instance_from_vector(&draw(&self.plan_allowing_no_free()?, seed)?)
    }

    /// The free parameters at quantiles of their priors, from 0 to 1. A dependent prior is taken at
    /// the values of the parameters that it depends on.
    pub fn vector_from_unit_vector(&self, unit: &[f64]) -> Result<Vec<f64>> {
        transformed(&self.plan_allowing_no_free()?, unit)
    }

    /// The log density of the priors at `vector`: −∞ outside them or where an assertion fails.
    ///
    /// It omits the constant that would renormalise the prior for the assertions.
    pub fn log_prior(&self, vector: &[f64]) -> Result<f64> {
        let plan = self.plan_allowing_no_free()?;
        check_vector(&plan, vector, "finite", f64::is_finite)?;
        let is_fraction = |index: usize| plan.is_integer(index) && vector[index].fract() != 0.0;
        let is_allowed = plan.allows(vector) && !(0..vector.len()).any(is_fraction);
        Ok(if is_allowed { plan.log_prior(vector) } else { f64::NEG_INFINITY })
    }

    /// An instance with the model's sizes and settings and NaN parameters, for `fill` to overwrite.
    pub(crate) fn template_instance(&self) -> Result<T>
    where
        T: Component,
    {
        let plan = self.plan_allowing_no_free()?;
        let (paths, tree) = (plan.value_paths(), self.tree());
        let mut instance = T::build(tree.root())?;
        instance.adopt(&paths[paths.len() - tree.extras().len()..]);
        Ok(instance)
    }
}

fn check_vector(
    plan: &Plan,
    vector: &[f64],
    wanted: &str,
    is_valid: fn(f64) -> bool,
) -> Result<()> {
    if vector.len() != plan.dim() {
        return Err(Error::model(format!(
            "the vector has {} values, but the model has {} free parameters; `paths` lists them",
            vector.len(),
            plan.dim()
        )));
    }
    match plan.free_paths().iter().zip(vector).find(|(_, value)| !is_valid(**value)) {
        Some((path, value)) => {
            Err(Error::model(format!("the value for `{path}` must be {wanted}, not {value}")))
        }
        None => Ok(()),
    }
}

fn transformed(plan: &Plan, unit: &[f64]) -> Result<Vec<f64>> {
    check_vector(plan, unit, "from 0 to 1", |unit| (0.0..=1.0).contains(&unit))?;
    plan.require_priors()?;
    let mut free = vec![0.0; unit.len()];
    plan.transform(unit, &mut free);
    plan.round_integers(&mut free);
    Ok(free)
}

fn expanded(plan: &Plan, free: &[f64]) -> Result<Vec<f64>> {
    check_vector(plan, free, "finite", f64::is_finite)?;
    let mut values = vec![0.0; plan.value_paths().len()];
    plan.expand(free, &mut values);
    match plan.value_paths().iter().zip(&values).find(|(_, value)| !value.is_finite()) {
        Some((path, value)) => Err(Error::model(format!(
            "the tie of `{path}` gives {value} at {}",
            plan.describe(free)
        ))),
        None => Ok(values),
    }
}

fn draw(plan: &Plan, seed: u64) -> Result<Vec<f64>> {
    plan.require_priors()?;
    let tries = (MAX_DRAWS / plan.value_paths().len().max(1)).min(1_000_000);
    if let Some(free) = plan.allowed_draws(seed, tries).next() {
        return Ok(free);
    }
    Err(Error::model(format!(
        "none of {} draws from the priors met the assertions and gave finite ties; loosen the \
         assertions or narrow the priors",
        grouped(tries as u64)
    )))
}
