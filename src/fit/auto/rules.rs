//! Which sampler suits a problem, and which comes next if it fails.
//!
//! The limits are the edges of the ranges in the tables of docs/accuracy.md.

use serde::{Deserialize, Serialize};

use super::cost::{Cost, SLOW_CALL};
use crate::fit::erased::DynSampler;
use crate::search::{NautilusSettings, NestedSettings, NutsSettings, SmcSettings};
use crate::text::{duration, grouped};

/// Up to here the accuracy of Nautilus is measured, and gradients save few calls.
pub(super) const FEW_PARAMETERS: usize = 10;
/// Up to here the accuracy of nested sampling is measured.
const MANY_PARAMETERS: usize = 50;
/// Beyond this, nested sampling is too slow to stand in for a search that has a gradient.
const MOST_NESTED_PARAMETERS: usize = 100;
/// Twice the number below which nested sampling warns.
const LIVE_POINTS_PER_PARAMETER: usize = 10;
/// About what the other samplers give. The default of Nautilus would spend slow calls on far more.
const EFFECTIVE_SAMPLES: usize = 2_000;
/// Four times the default, as the warnings of Smc advise for a large model.
const MORE_PARTICLES: usize = 2_000;

/// All that the choice rests on, but for the gradient.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Problem {
    pub dim: usize,
    pub has_integers: bool,
    pub wants_evidence: bool,
    pub cost: Cost,
}

/// A sampler, with the settings in which it may differ from its default.
// Variants are stored by index: only ever append one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Sampler {
    Nested { nlive: usize },
    Nautilus { n_eff: usize },
    Nuts,
    Smc { particles: Option<usize> },
}

const SMC: Sampler = Sampler::Smc { particles: None };

impl Sampler {
    pub fn algorithm(self) -> Box<dyn DynSampler> {
        match self {
            Self::Nested { nlive } => {
                Box::new(NestedSettings { nlive, is_delegated: true, ..NestedSettings::default() })
            }
            Self::Nautilus { n_eff } => {
                Box::new(NautilusSettings { n_eff: n_eff as f64, ..NautilusSettings::default() })
            }
            Self::Nuts => Box::new(NutsSettings::default()),
            Self::Smc { particles } => Box::new(SmcSettings { particles }),
        }
    }

    pub fn name(self) -> String {
        self.algorithm().name().into()
    }

    /// Its name, with any setting that is not the default.
    pub fn describe(self) -> String {
        let name = self.name();
        match self {
            Self::Nested { nlive } if nlive != NestedSettings::default().nlive => {
                format!("{name} with nlive({nlive})")
            }
            Self::Nautilus { n_eff } => format!("{name} with n_eff({n_eff})"),
            Self::Smc { particles: Some(count) } => format!("{name} with particles({count})"),
            _ => name,
        }
    }
}

impl Problem {
    /// The sampler to try first, and the one to turn to. That always works by another method, if
    /// another can fit a model of this size.
    pub fn samplers(self, has_gradient: bool) -> [Sampler; 2] {
        let Self { dim, .. } = self;
        let nlive = NestedSettings::default().nlive.max(LIVE_POINTS_PER_PARAMETER * dim);
        let nested = Sampler::Nested { nlive };
        let or_nested =
            |other| if has_gradient && dim > MOST_NESTED_PARAMETERS { other } else { nested };
        let suits_nuts = dim > if has_gradient { FEW_PARAMETERS } else { MANY_PARAMETERS };
        if suits_nuts && !self.wants_evidence && !self.has_integers {
            [Sampler::Nuts, or_nested(SMC)]
        } else if has_gradient && dim > MANY_PARAMETERS {
            [SMC, or_nested(Sampler::Smc { particles: Some(MORE_PARTICLES) })]
        } else if dim <= FEW_PARAMETERS && self.cost.is_slow() {
            [Sampler::Nautilus { n_eff: EFFECTIVE_SAMPLES }, SMC]
        } else {
            [nested, SMC]
        }
    }

    /// The first choice and its reasons, with what the user could do to allow a quicker one.
    pub fn explain(self, has_gradient: bool) -> String {
        let [first, _] = self.samplers(has_gradient);
        let plural = if self.dim == 1 { "" } else { "s" };
        let size = format!("the model has {} free parameter{plural}", grouped(self.dim as u64));
        let gradient = if has_gradient { "a gradient" } else { "no full gradient" };
        let evidence = if self.wants_evidence { "the evidence is" } else { "no evidence is" };
        let slow = duration(SLOW_CALL);
        let facts = match self.cost {
            _ if self.dim > FEW_PARAMETERS => {
                format!("{size}, the analysis gives {gradient} and {evidence} wanted")
            }
            Cost::Stated(time) => format!("{size} and a call is said to take {}", duration(time)),
            Cost::Marked => format!("{size} and the seed records that a call takes over {slow}"),
            Cost::Unmarked { .. } => format!("{size} and a call is taken to be quick"),
        };
        let mut text = format!("It chose {}, since {facts}.", first.describe());
        if let Cost::Unmarked { was_timed_slow: true } = self.cost {
            text += &format!(
                " A call took over {slow} here, but timing may not change the samples of a given \
                 seed. State the cost with call_time to allow a search that suits slow calls."
            );
        }
        let [without_evidence, _] = Self { wants_evidence: false, ..self }.samplers(has_gradient);
        if without_evidence != first {
            text += " With evidence(false) it would try Nuts, which is usually quicker.";
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn each_rule_has_its_range() {
        let chosen = |dim, facts: &str| {
            let time = Duration::from_micros(if facts.contains("slow") { 1_000 } else { 999 });
            let problem = Problem {
                dim,
                has_integers: facts.contains("integers"),
                wants_evidence: facts.contains("evidence"),
                cost: Cost::Stated(time),
            };
            problem.samplers(facts.contains("gradient")).map(Sampler::describe).join(", ")
        };
        for (dim, facts, expected) in [
            (10, "gradient", "DynestyStatic, Smc"),
            (10, "slow gradient", "Nautilus with n_eff(2000), Smc"),
            (11, "slow evidence", "DynestyStatic, Smc"),
            (11, "gradient", "Nuts, DynestyStatic"),
            (50, "", "DynestyStatic, Smc"),
            (50, "gradient evidence", "DynestyStatic, Smc"),
            (51, "", "Nuts, DynestyStatic with nlive(510)"),
            (51, "integers", "DynestyStatic with nlive(510), Smc"),
            (100, "gradient evidence", "Smc, DynestyStatic with nlive(1000)"),
            (101, "gradient evidence", "Smc, Smc with particles(2000)"),
            (101, "gradient", "Nuts, Smc"),
            (101, "evidence", "DynestyStatic with nlive(1010), Smc"),
        ] {
            assert_eq!(chosen(dim, facts), expected, "{dim} {facts}");
        }
    }
}
