//! A prior whose arguments are expressions of other parameters.

use std::fmt;

use itertools::Itertools;

use super::family::ConditionalFamily;
use crate::model::Expr;
use crate::text::compact;
use crate::{Error, Result};

#[derive(Clone, PartialEq)]
pub(in crate::model) struct Conditional {
    pub family: ConditionalFamily,
    /// In the order of the family's argument names.
    pub arguments: Vec<Expr>,
    pub is_centred: bool,
}

impl Conditional {
    /// Each argument, and whether it must be above 0.
    pub fn constrained_arguments(&self) -> impl Iterator<Item = (&Expr, bool)> {
        self.named_arguments().map(|(name, argument)| (argument, must_be_positive(name)))
    }

    pub fn named_arguments(&self) -> impl Iterator<Item = (&'static str, &Expr)> {
        self.family.argument_names().iter().copied().zip(&self.arguments)
    }

    /// Fails if an argument is impossible at every point. `constant` gives the value of an argument
    /// that never changes.
    pub fn check(&self, constant: &dyn Fn(&Expr) -> Option<f64>) -> Result<()> {
        for (name, argument) in self.named_arguments() {
            argument.check_numeric()?;
            let Some(value) = constant(argument) else { continue };
            if !value.is_finite() || (must_be_positive(name) && value <= 0.0) {
                return Err(Error::model(format!(
                    "the prior {self} is impossible: `{name}` must be finite{}, but is always {}",
                    if must_be_positive(name) { " and above 0" } else { "" },
                    compact(value, 12)
                )));
            }
        }
        Ok(())
    }

    /// The shift and the spread that turn a standard variate into the parameter's coordinate, and
    /// then the two shapes. Those that the family lacks are constants.
    pub fn standard_form(&self) -> [Expr; 4] {
        use ConditionalFamily::*;
        let (argument, one) = (|at: usize| self.arguments[at].clone(), || Expr::from(1.0));
        match self.family {
            Gaussian | LogGaussian | Cauchy => [argument(0), argument(1), one(), one()],
            StudentT => [argument(1), argument(2), argument(0), one()],
            HalfNormal | HalfCauchy => [argument(0).ln(), one(), one(), one()],
            Exponential => [-argument(0).ln(), one(), one(), one()],
            Gamma => [-argument(1).ln(), one(), argument(0), one()],
            InverseGamma => [argument(1).ln(), one(), argument(0), one()],
            Beta => [0.0.into(), one(), argument(0), argument(1)],
        }
    }
}

fn must_be_positive(argument_name: &str) -> bool {
    !matches!(argument_name, "mean" | "location")
}

impl fmt::Display for Conditional {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut arguments = self.named_arguments().map(|(name, value)| format!("{name} = {value}"));
        write!(f, "{}({})", self.family.name(), arguments.join(", "))?;
        if self.is_centred { Ok(()) } else { f.write_str(", non-centred") }
    }
}
