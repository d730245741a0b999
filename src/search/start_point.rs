//! A starting point given by the user.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::model::{Plan, unknown_path};

/// Values by path. Free parameters that it leaves out start at their prior medians.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StartPoint(Vec<(String, f64)>);

impl StartPoint {
    pub fn new(values: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        Self(values.into_iter().map(|(path, value)| (path.into(), value)).collect())
    }

    /// The value of each free parameter that has one, checked against its prior.
    pub fn given(&self, plan: &Plan) -> Result<Vec<Option<f64>>> {
        let mut given = vec![None; plan.dim()];
        for (path, value) in &self.0 {
            let index = free_index(plan, path).map_err(|error| error.within("start point"))?;
            if let Some(prior) = plan.marginal_prior(index)
                && !prior.log_density(*value).is_finite()
            {
                return Err(Error::setting(format!(
                    "the start point has {path} = {value}, outside its prior, {prior}. \
                     Move the start or widen the prior"
                )));
            }
            given[index] = Some(*value);
        }
        Ok(given)
    }

    /// The free parameters, checked against the priors and assertions.
    pub fn resolve(&self, plan: &Plan) -> Result<Vec<f64>> {
        let (mut free, mut given) = (plan.medians(), Vec::new());
        for (index, value) in self.given(plan)?.into_iter().enumerate() {
            free[index] = value.unwrap_or(free[index]);
            given.extend(value.map(|_| index));
        }
        if plan.has_dependent() {
            plan.follow_with_medians(&given, &mut free);
            if !plan.log_prior(&free).is_finite() {
                return Err(Error::setting(format!(
                    "the start point ({}) is outside the priors. Keep ordered values in order, the \
                     shares of a simplex below 1 in all, and scales above 0",
                    plan.describe_briefly(&free)
                )));
            }
        }
        if !plan.allows(&free) {
            return Err(Error::setting(format!(
                "the start point ({}) breaks an assertion of the model. Give values that meet it",
                plan.describe(&free)
            )));
        }
        Ok(free)
    }
}

fn free_index(plan: &Plan, path: &str) -> Result<usize> {
    match plan.free_paths().iter().position(|free| free == path) {
        Some(index) => Ok(index),
        None if plan.value_paths().iter().any(|value| value == path) => {
            Err(Error::setting(format!("`{path}` is fixed or tied, so leave it out")))
        }
        None => Err(unknown_path(path, plan.free_paths().iter().map(String::as_str))),
    }
}
