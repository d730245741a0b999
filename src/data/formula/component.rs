//! `Formula`: a curve that is given as text, as a component and as a profile.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::definition::{Definition, TEXT_PATH, heading, name_of, tokens_from};
use super::points::Points;
use super::program::BLOCK;
use crate::data::scratch::with_zeros;
use crate::data::{Dataset, Profile, WhiteNoise};
use crate::error::{Error, Result};
use crate::model::__derive::{Derived, Node, Parameters, Schema};
use crate::model::{Model, Prior, is_bare_path, unknown_path};
use crate::numeric::linalg::vectorised_dot;
use crate::text::{Align, Report, TextTable, compact};

/// A curve that is written as text, with a value for each of its parameters.
///
/// `x` is the predictor, `pi` is π, and every other name is a parameter. `^` is a power. The manual
/// lists the functions, among which are the built-in profiles.
///
/// ```
/// use autofit::prelude::*;
///
/// let truth = Formula::new("a * exp(-x / tau) + c", [("a", 5.0), ("tau", 3.0), ("c", 1.0)])?;
/// let data = Dataset::simulate(&truth, Array1::linspace(0.0, 10.0, 50), 0.05, 1)?;
///
/// let mut model = Model::formula("a * exp(-x / tau) + c")?;
/// model.set("a", Prior::uniform(0.0, 10.0))?;
/// model.set("tau", Prior::log_uniform(0.1, 100.0))?;
/// model.set("c", 1.0)?;
/// let result = DynestyStatic::new().seed(1).fit(&model, &CurveFit::new(&data)?)?;
/// assert!((result.samples().median_pdf().get("tau")? - 3.0).abs() < 0.1);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct Formula {
    definition: Arc<Definition>,
    values: Vec<f64>,
    /// Made for a figure, and dropped when the values change.
    terms: OnceLock<Vec<Formula>>,
}

impl Model<Formula> {
    /// The model of a [`Formula`]. Its parameters have no priors yet, which only
    /// [`LeastSquares`](crate::LeastSquares) accepts.
    ///
    /// # Errors
    /// If the text is no formula. The message points at the place.
    pub fn formula(text: impl AsRef<str>) -> Result<Self> {
        let definition = Definition::of(text.as_ref())?;
        let (any, positive) = (Prior::unset(false), || Prior::unset(true));
        let parameters = definition.parameters.iter().enumerate().map(|(index, name)| {
            (name.as_str(), if definition.noise == Some(index) { positive() } else { any.clone() })
        });
        Ok(Self::of_record("Formula", (TEXT_PATH, text.as_ref().into()), &mut { parameters }))
    }
}

impl Formula {
    /// A formula with a value for each parameter, to evaluate, plot or simulate.
    ///
    /// # Errors
    /// If the text is no formula, or the names are not those of its parameters.
    pub fn new(
        text: impl AsRef<str>,
        values: impl IntoIterator<Item = (impl AsRef<str>, f64)>,
    ) -> Result<Self> {
        let mut formula = Self::of(Definition::of(text.as_ref())?);
        for (name, value) in values {
            let index = formula.index(name.as_ref())?;
            formula.values[index] = value;
        }
        if let Some((name, _)) = formula.iter().find(|(_, value)| !value.is_finite()) {
            return Err(Error::model(format!("`{name}` needs a finite value")));
        }
        Ok(formula)
    }

    /// The value of a parameter.
    pub fn get(&self, name: impl AsRef<str>) -> Result<f64> {
        Ok(self.values[self.index(name.as_ref())?])
    }

    /// The name and value of each parameter, in the order in which they appear.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        self.definition.parameters.iter().map(String::as_str).zip(self.values.iter().copied())
    }

    pub(crate) fn definition(&self) -> &Arc<Definition> {
        &self.definition
    }

    /// The text with a heading that declares which of its names are the dataset's predictors, and
    /// with a term for the noise if that is to be estimated.
    pub(crate) fn text_for(text: &str, data: &Dataset) -> Result<String> {
        let (declared, start) = heading(text).map_err(|mistake| mistake.error(text))?;
        let tokens = tokens_from(text, start).map_err(|mistake| mistake.error(text))?;
        let uses = |name: &str| tokens.iter().filter_map(name_of).any(|used| used == name);
        let label = data.x_label();
        let column = label.split([' ', '(', '[']).next().filter(|name| is_bare_path(name));
        let first = column.filter(|name| uses(name) && !uses("x")).unwrap_or("x");
        let others = data.predictors().iter().map(|(name, _)| name.as_str());
        let others = others.filter(|name| uses(name) && *name != first);
        let predictors = itertools::join([first].into_iter().chain(others), ", ");
        let mut text = match declared.is_none() && predictors != "x" {
            true => format!("y({predictors}) = {}", text[start..].trim_start()),
            false => text.into(),
        };
        if data.noise.is_none() && Definition::of(&text)?.noise.is_none() {
            let mut names = (0..).map(|count| format!("noise{}", "_".repeat(count)));
            let name = names.find(|name| !uses(name)).unwrap_or_default();
            text = format!("{text} + white_noise({name})");
        }
        Ok(text)
    }

    /// Checks that the dataset has the formula's predictors, and none named like a parameter.
    pub(crate) fn check(&self, data: &Dataset) -> Result<()> {
        let Definition { predictors, parameters, .. } = &*self.definition;
        if let Some(name) =
            predictors[1..].iter().find(|name| *name != "x" && data.predictor(name).is_none())
        {
            return Err(Error::data(format!(
                "the formula has the predictor `{name}`, but the data do not; add it with \
                 `data.with_predictor({name:?}, values)?`"
            )));
        }
        match parameters.iter().find(|name| data.predictor(name).is_some()) {
            Some(name) => Err(Error::model(format!(
                "`{name}` is a predictor of the data, but a parameter of the formula; start the \
                 formula with `y({}, {name}) =`, or rename the parameter",
                predictors.join(", ")
            ))),
            None => Ok(()),
        }
    }

    pub(crate) fn report(&self) -> Report {
        let mut table = TextTable::new([("parameter", Align::Left), ("value", Align::Right)]);
        self.iter().for_each(|(name, value)| table.push([name.into(), compact(value, 10)]));
        let mut report = Report::titled(self.definition.text.clone());
        report.table(table);
        report
    }

    fn of(definition: Arc<Definition>) -> Self {
        let values = vec![f64::NAN; definition.parameters.len()];
        Self { definition, values, terms: OnceLock::new() }
    }

    fn index(&self, name: &str) -> Result<usize> {
        let names = || self.definition.parameters.iter().map(String::as_str);
        names().position(|known| known == name).ok_or_else(|| unknown_path(name, names()))
    }

    fn noise(&self) -> Option<WhiteNoise> {
        self.definition.noise.map(|index| WhiteNoise { sigma: self.values[index] })
    }
}

impl Profile for Formula {
    /// A formula of several predictors is NaN here. [`CurveFit::model_data`](crate::CurveFit::model_data)
    /// evaluates it.
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        self.add_at(Points::along(x), out);
    }

    fn add_at(&self, points: Points<'_>, out: &mut [f64]) {
        let Definition { predictors, value, .. } = &*self.definition;
        assert!(points.x.len() == out.len(), "x and out must have the same length");
        match points.columns(predictors) {
            Some(columns) => value.add_to(&self.values, &columns, 0..out.len(), out),
            None => out.fill(f64::NAN),
        }
    }

    fn parts(&self) -> Vec<(String, &dyn Profile)> {
        let terms = self.terms.get_or_init(|| {
            let definitions =
                self.definition.terms.iter().map(|term| self.definition.of_term(term));
            let of =
                |definition| Self { values: self.values.clone(), ..Self::of(Arc::new(definition)) };
            definitions.map(of).collect()
        });
        terms.iter().map(|term| (term.definition.text.clone(), term as &dyn Profile)).collect()
    }

    fn extra_variance(&self) -> f64 {
        self.noise().map_or(0.0, |noise| noise.extra_variance())
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], by_variance: f64, sum: &mut Self) -> bool {
        self.add_gradient_at(Points::along(x), weights, by_variance, sum)
    }

    fn add_gradient_at(
        &self,
        points: Points<'_>,
        weights: &[f64],
        by_variance: f64,
        sum: &mut Self,
    ) -> bool {
        let Some(predictors) = points.columns(&self.definition.predictors) else { return false };
        for (block, weights) in weights.chunks(BLOCK).enumerate() {
            let range = block * BLOCK..block * BLOCK + weights.len();
            with_zeros((self.values.len() + 1) * weights.len(), |columns| {
                self.definition.jacobian().add_to(&self.values, &predictors, range, columns);
                for (sum, column) in sum.values.iter_mut().zip(columns.chunks_mut(weights.len())) {
                    // A masked point has no weight, and may have no derivative.
                    for (entry, weight) in column.iter_mut().zip(weights) {
                        *entry = if *weight == 0.0 { 0.0 } else { *entry };
                    }
                    *sum += vectorised_dot(column, weights);
                }
            });
        }
        if let Some(index) = self.definition.noise {
            sum.values[index] += 2.0 * self.values[index] * by_variance;
        }
        true
    }

    fn as_formula(&self) -> Option<&Formula> {
        Some(self)
    }
}

impl Derived for Formula {
    fn schema() -> Schema {
        Schema::any()
    }

    fn build(node: &Node) -> Result<Self> {
        let Some((text, names)) = node.record(TEXT_PATH) else {
            return Err(Error::model(
                "a Formula has no text; make it with `Model::formula(text)?`",
            ));
        };
        let definition = Definition::of(text)?;
        if names != definition.parameters {
            return Err(Error::model(format!(
                "the formula {text:?} has the parameters {:?}, but its model has {names:?}; make it \
                 again with `Model::formula(text)?`",
                definition.parameters
            )));
        }
        Ok(Self::of(definition))
    }

    #[inline]
    fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
        self.terms.take();
        f64::fill_each(&mut self.values, values)
    }

    #[inline]
    fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
        self.terms.take();
        f64::visit_each(&mut self.values, visitor);
    }
}

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        (&self.definition.text, &self.values) == (&other.definition.text, &other.values)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ", self.definition.text)?;
        f.debug_map().entries(self.iter()).finish()
    }
}
