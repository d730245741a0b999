//! Sums of parameters, their logarithms or their squares: sums, products, ratios and power laws.

use crate::text::compact;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TermTransform {
    Identity,
    /// The logarithm of the absolute value.
    Logarithm,
    Square,
}

impl TermTransform {
    /// The simplest first.
    pub const ALL: [Self; 3] = [Self::Identity, Self::Logarithm, Self::Square];

    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Logarithm => value.abs().ln(),
            Self::Square => value * value,
        }
    }

    /// The inverse transform. Where the sign is ambiguous, it is that of `like`.
    pub fn invert(self, transformed: f64, like: f64) -> f64 {
        match self {
            Self::Identity => transformed,
            Self::Logarithm => transformed.exp().copysign(like),
            Self::Square => transformed.sqrt().copysign(like),
        }
    }

    /// The log Jacobian, up to a constant. Adding it to a value's log density gives that of the
    /// transformed value.
    pub fn log_jacobian(self, value: f64) -> f64 {
        match self {
            Self::Identity => 0.0,
            Self::Logarithm => value.abs().ln(),
            Self::Square => -value.abs().ln(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct CombinationTerm {
    /// The index of the free parameter.
    pub index: usize,
    pub transform: TermTransform,
    pub coefficient: f64,
}

#[derive(Debug)]
pub(super) struct Combination {
    /// In the model's order. The first logarithm, or else the first term, has a coefficient of 1.
    pub terms: Vec<CombinationTerm>,
    /// The standard deviation of their sum.
    pub std_dev: f64,
    /// Whether the coefficients are whole numbers or halves, and not merely fitted.
    pub is_simple: bool,
}

impl Combination {
    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().map(|term| term.index)
    }

    /// The combination as text. If a term is a logarithm, the sum is exponentiated into a product.
    pub fn formula(&self, paths: &[String]) -> String {
        let (mut product, mut sum) = (String::new(), String::new());
        for &CombinationTerm { index, transform, coefficient } in &self.terms {
            let (name, size) = (format!("`{}`", paths[index]), compact(coefficient.abs(), 3));
            let is_negative = coefficient < 0.0;
            if transform == TermTransform::Logarithm {
                if !product.is_empty() {
                    product += if is_negative { " / " } else { " * " };
                }
                product += &if size == "1" { name } else { format!("{name}^{size}") };
                continue;
            }
            sum += match (sum.is_empty(), is_negative) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            sum += &if size == "1" { name } else { format!("{size} * {name}") };
            sum += if transform == TermTransform::Square { "^2" } else { "" };
        }
        let formula = match product.is_empty() || sum.is_empty() {
            true => product + &sum,
            false => format!("{product} * exp({sum})"),
        };
        if self.is_simple { formula } else { format!("roughly {formula}") }
    }
}
