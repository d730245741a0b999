//! PyAutoFit's priors and constants.

use std::collections::HashMap;

use serde_json::Value;

use crate::model::Prior;
use crate::model::files::json::{self, Object};
use crate::{Error, Result};

/// The path of the free parameter that stands for each prior, by its id.
#[derive(Default)]
pub(super) struct PriorOwners(HashMap<u64, (String, Prior)>);

impl PriorOwners {
    pub fn of(&self, id: u64) -> Option<&str> {
        self.0.get(&id).map(|(owner, _)| owner.as_str())
    }

    /// The path of the prior's free parameter. If it has none yet, `path` becomes that.
    pub fn claim(&mut self, id: u64, prior: &Prior, path: &str) -> Result<&str> {
        let (owner, known) = self.0.entry(id).or_insert_with(|| (path.into(), prior.clone()));
        if known != prior {
            return Err(Error::model(format!("id {id} stands for both {known} and {prior}")));
        }
        Ok(owner)
    }
}

pub(super) fn constant(value: &Value) -> Result<Option<f64>> {
    if !matches!(value["type"].as_str(), Some("Constant" | "constant" | "np.number")) {
        return Ok(json::json_number(value));
    }
    let mut object = Object::new(value)?;
    object.ignore_keys(&["type", "id", "dtype"]);
    let number = object.required("value", json::number)?;
    object.finish().map(|()| Some(number))
}

/// The id of a prior, if it has one, and the prior.
pub(super) fn prior(value: &Value) -> Result<(Option<u64>, Prior)> {
    let mut object = Object::new(value)?;
    let id = object.optional("id", |id| json::expect(id, "a whole number", Value::as_u64))?;
    let kind = object.required("type", json::text)?;
    let mut pair = |first, second| -> Result<_> {
        Ok((object.required(first, json::number)?, object.required(second, json::number)?))
    };
    let (make, (a, b)): (fn(f64, f64) -> Prior, _) = match kind {
        "Uniform" => (Prior::uniform, pair("lower_limit", "upper_limit")?),
        "LogUniform" => (Prior::log_uniform, pair("lower_limit", "upper_limit")?),
        "Gaussian" | "TruncatedGaussian" => (Prior::gaussian, pair("mean", "sigma")?),
        "LogGaussian" => {
            let remedy = "PyAutoFit writes a LogGaussian's mean and sigma only in model.info, \
                          which is missing or lacks them; add them to the file";
            (Prior::log_gaussian, pair("mean", "sigma").map_err(|error| error.within(remedy))?)
        }
        _ => return Err(unsupported(kind)),
    };
    let lower = object.optional("lower_limit", json::number)?.unwrap_or(f64::NEG_INFINITY);
    let upper = object.optional("upper_limit", json::number)?.unwrap_or(f64::INFINITY);
    object.finish()?;
    let prior = make(a, b).with_limits(lower, upper);
    prior.check().map(|()| (id, prior))
}

pub(super) fn unsupported(kind: &str) -> Error {
    Error::model(format!("PyAutoFit's {kind:?} has no counterpart here"))
}
