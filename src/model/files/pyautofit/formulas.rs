//! PyAutoFit's compound priors and assertions.

use serde_json::Value;

use super::priors::{Owners, constant, prior, unsupported};
use crate::model::files::json::{self, Object};
use crate::model::tree::Tree;
use crate::model::{Condition, Expr, param};
use crate::{Error, Result};

/// The second pass: reads formulas and assertions, now that every prior's owner is known.
pub(super) struct Linker {
    pub tree: Tree,
    pub owners: Owners,
}

impl Linker {
    pub fn expr(&mut self, value: &Value) -> Result<Expr> {
        if let Some(number) = constant(value)? {
            return Ok(number.into());
        }
        let mut object = Object::new(value)?;
        let expr = match object.required("type", json::text)? {
            "compound" => {
                let kind = object.required("compound_type", json::text)?;
                let (left, right) = self.sides(&mut object)?;
                match kind {
                    "SumPrior" => left + right,
                    "MultiplePrior" => left * right,
                    "DivisionPrior" => left / right,
                    "PowerPrior" => left.pow(right),
                    _ => return Err(unsupported(kind)),
                }
            }
            "modified" => {
                object.pass_over(&["name"]);
                let operand = object.required("prior", |operand| self.expr(operand))?;
                match object.required("modified_type", json::text)? {
                    "NegativePrior" => -operand,
                    "AbsolutePrior" => operand.abs(),
                    "Log" => operand.ln(),
                    "Log10" => operand.log10(),
                    kind => return Err(unsupported(kind)),
                }
            }
            _ => return self.parameter(value),
        };
        object.finish().map(|()| expr)
    }

    pub fn condition(&mut self, value: &Value) -> Result<Condition> {
        let mut object = Object::new(value)?;
        object.pass_over(&["type"]);
        let condition = match object.required("compound_type", json::text)? {
            "GreaterThanLessThanAssertion" => self.sides(&mut object).map(|(a, b)| a.lt(b))?,
            "GreaterThanLessThanEqualAssertion" => self.sides(&mut object).map(|(a, b)| a.le(b))?,
            "CompoundAssertion" => {
                object.required("assertion_1", |first| self.condition(first))?
                    & object.required("assertion_2", |second| self.condition(second))?
            }
            kind => return Err(unsupported(kind)),
        };
        object.finish().map(|()| condition)
    }

    fn sides(&mut self, object: &mut Object) -> Result<(Expr, Expr)> {
        let left = object.required("left", |left| self.expr(left))?;
        Ok((left, object.required("right", |right| self.expr(right))?))
    }

    fn parameter(&mut self, value: &Value) -> Result<Expr> {
        let (id, prior) = prior(value)?;
        let id = id.ok_or_else(|| Error::model("a prior in a formula needs an \"id\""))?;
        let spare = format!("extra_{}", self.tree.extras().len());
        let is_new = !self.owners.knows(id);
        let owner = param(self.owners.claim(id, &prior, &spare)?);
        if is_new {
            self.tree.add_parameter(&spare, &prior.into())?;
        }
        Ok(owner)
    }
}
