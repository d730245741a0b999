//! PyAutoFit's compound priors and assertions.

use serde_json::Value;

use super::priors::{PriorOwners, constant, prior, unsupported};
use crate::model::files::json::{self, Object};
use crate::model::{Condition, Expr, Prior, param};
use crate::{Error, Result};

/// Adds the priors that appear in a formula, however deep, with their ids.
pub(super) fn gather_priors(formula: &Value, priors: &mut Vec<(u64, Prior)>) {
    match (prior(formula), formula) {
        (Ok((Some(id), prior)), _) => priors.push((id, prior)),
        (_, Value::Object(parts)) => parts.values().for_each(|part| gather_priors(part, priors)),
        // A faulty prior is reported when its formula is read.
        _ => {}
    }
}

pub(super) fn expr(value: &Value, owners: &PriorOwners) -> Result<Expr> {
    if let Some(number) = constant(value)? {
        return Ok(number.into());
    }
    let mut object = Object::new(value)?;
    let whole = match object.required("type", json::text)? {
        "compound" => {
            let kind = object.required("compound_type", json::text)?;
            let (left, right) = operands(&mut object, owners)?;
            match kind {
                "SumPrior" => left + right,
                "MultiplePrior" => left * right,
                "DivisionPrior" => left / right,
                "PowerPrior" => left.pow(right),
                _ => return Err(unsupported(kind)),
            }
        }
        "modified" => {
            object.ignore_keys(&["name"]);
            let operand = object.required("prior", |operand| expr(operand, owners))?;
            match object.required("modified_type", json::text)? {
                "NegativePrior" => -operand,
                "AbsolutePrior" => operand.abs(),
                "Log" => operand.ln(),
                "Log10" => operand.log10(),
                kind => return Err(unsupported(kind)),
            }
        }
        _ => {
            let owner = prior(value)?.0.and_then(|id| owners.of(id));
            return owner
                .map(param)
                .ok_or_else(|| Error::model("a prior in a formula needs an id"));
        }
    };
    object.finish().map(|()| whole)
}

pub(super) fn condition(value: &Value, owners: &PriorOwners) -> Result<Condition> {
    let mut object = Object::new(value)?;
    object.ignore_keys(&["type"]);
    let whole = match object.required("compound_type", json::text)? {
        "GreaterThanLessThanAssertion" => operands(&mut object, owners).map(|(a, b)| a.lt(b))?,
        "GreaterThanLessThanEqualAssertion" => {
            operands(&mut object, owners).map(|(a, b)| a.le(b))?
        }
        "CompoundAssertion" => {
            object.required("assertion_1", |first| condition(first, owners))?
                & object.required("assertion_2", |second| condition(second, owners))?
        }
        kind => return Err(unsupported(kind)),
    };
    object.finish().map(|()| whole)
}

fn operands(object: &mut Object, owners: &PriorOwners) -> Result<(Expr, Expr)> {
    let left = object.required("left", |left| expr(left, owners))?;
    Ok((left, object.required("right", |right| expr(right, owners))?))
}
