//! Priors that depend on other parameters, as JSON under the key `dependent_prior`.
//!
//! That of a hierarchy has its `family`, each argument as an expression, and `non_centred` if that
//! is true. Each element of a vector has its `family`, `position`, `length` and the path of the
//! `next` element, where the last names the first. It also holds the ordered `prior`, its own
//! `concentration`, or its `mean` and its row of the `covariance` up to the diagonal.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, Object, number_json, numbers_json};
use super::prior;
use crate::model::dependent::{Conditional, ConditionalFamily, Dependence, Element, ElementPrior};
use crate::model::{Assignment, DependentPrior, Expr, param};
use crate::{Error, Result};

const VECTOR_FAMILIES: [&str; 3] = ["ordered", "dirichlet", "multivariate_normal"];

pub(super) fn write(dependent: &DependentPrior) -> Value {
    match dependent.dependence() {
        Dependence::Conditional(conditional) => {
            let mut object = json!({ "family": conditional.family.name() });
            for (name, argument) in conditional.named_arguments() {
                object[name] = argument.to_string().into();
            }
            if !conditional.is_centred {
                object["non_centred"] = true.into();
            }
            object
        }
        Dependence::Element(Element { prior, position, length, next }) => {
            let mut object = match prior {
                ElementPrior::Ordered(own) => {
                    json!({ "family": "ordered", "prior": prior::write(own) })
                }
                ElementPrior::Dirichlet(own) => {
                    json!({ "family": "dirichlet", "concentration": number_json(*own) })
                }
                ElementPrior::Normal(mean, row) => json!({
                    "family": "multivariate_normal",
                    "mean": number_json(*mean),
                    "covariance": numbers_json(row),
                }),
            };
            object["position"] = (*position).into();
            object["length"] = (*length).into();
            object["next"] = next.as_path().into();
            object
        }
        Dependence::Vector(_) | Dependence::Impossible(_) => unreachable!("no tree holds these"),
    }
}

pub(super) fn read(value: &Value) -> Result<Assignment> {
    let mut object = Object::new(value)?;
    let name = object.required("family", json::text)?;
    let dependent = match ConditionalFamily::ALL.into_iter().find(|family| family.name() == name) {
        Some(family) => conditional(family, &mut object)?,
        None => Dependence::Element(element(name, &mut object)?).into(),
    };
    object.finish()?;
    Assignment::Dependent(dependent).for_parameter()
}

fn conditional(family: ConditionalFamily, object: &mut Object) -> Result<DependentPrior> {
    let argument =
        |name: &&'static str| object.required(name, |text| Expr::parse(json::text(text)?));
    let arguments = family.argument_names().iter().map(argument).collect::<Result<_>>()?;
    let centred = Dependence::Conditional(Conditional { family, arguments, is_centred: true });
    Ok(match object.optional("non_centred", json::truth)? {
        Some(true) => DependentPrior::from(centred).non_centred(),
        _ => centred.into(),
    })
}

fn element(family: &str, object: &mut Object) -> Result<Element> {
    let prior = match family {
        "ordered" => ElementPrior::Ordered(object.required("prior", prior::read)?),
        "dirichlet" => ElementPrior::Dirichlet(object.required("concentration", json::number)?),
        "multivariate_normal" => ElementPrior::Normal(
            object.required("mean", json::number)?,
            object.required("covariance", json::numbers)?,
        ),
        _ => {
            let known = ConditionalFamily::ALL.map(ConditionalFamily::name);
            return Err(Error::model(format!(
                "{family:?} is no family of dependent priors; there are {}",
                known.iter().chain(&VECTOR_FAMILIES).join(", ")
            )));
        }
    };
    let count = |value| {
        json::expect(value, "a whole number", |v| Some(u32::try_from(v.as_u64()?).ok()? as usize))
    };
    Ok(Element {
        prior,
        position: object.required("position", count)?,
        length: object.required("length", count)?,
        next: param(object.required("next", json::text)?),
    })
}
