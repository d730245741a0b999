//! One interval of a profile likelihood, and the warnings about a parameter's intervals.

use std::fmt;

use crate::model::Plan;
use crate::samples::{Warning, WarningKind};
use crate::search::{IntervalEnd, LEVELS, ProfileCurve};
use crate::text::{Rounded, compact};

/// A confidence interval from the profile likelihood: the values of a parameter at which the log
/// likelihood can come within σ²/2 of its maximum. [`ProfileLikelihood`](crate::ProfileLikelihood)
/// has an example.
///
/// It displays as `1.20 to 1.85`, with a note on any end that the data do not set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProfileInterval {
    best: f64,
    bounds: [(f64, IntervalEnd); 2],
}

impl ProfileInterval {
    pub(super) fn new(curve: &ProfileCurve, sigma: f64) -> Self {
        Self { best: curve.best(), bounds: curve.branches.each_ref().map(|side| side.bound(sigma)) }
    }

    /// The parameter at the maximum.
    pub fn best(&self) -> f64 {
        self.best
    }

    /// The lower limit. That of a periodic parameter may lie outside its period.
    pub fn lower(&self) -> f64 {
        self.bounds[0].0
    }

    /// The upper limit. That of a periodic parameter may lie outside its period.
    pub fn upper(&self) -> f64 {
        self.bounds[1].0
    }

    /// What sets the lower limit, and what sets the upper one.
    pub fn ends(&self) -> (IntervalEnd, IntervalEnd) {
        (self.bounds[0].1, self.bounds[1].1)
    }

    /// The best value, with the digits that suit the ends that the data set.
    pub(super) fn rounded(&self) -> Rounded {
        let error = |(bound, end): (f64, _)| match end {
            IntervalEnd::Closed => (bound - self.best).abs(),
            _ => f64::NAN,
        };
        Rounded::new(self.best, error(self.bounds[0]), error(self.bounds[1]))
    }

    pub(super) fn text(&self, digits: &Rounded) -> String {
        let [lower, upper] = self.bounds.map(|(bound, end)| match end {
            // The digits that suit the best value would round this end to 0.
            IntervalEnd::Closed if (0.0..0.05).contains(&(bound / self.best)) => compact(bound, 2),
            IntervalEnd::Closed => digits.format_like(bound),
            IntervalEnd::PriorLimit => format!("{} (prior's limit)", compact(bound, 6)),
            IntervalEnd::Forbidden => format!("{} (forbidden beyond)", digits.format_like(bound)),
            IntervalEnd::Open => format!("{} (open)", compact(bound, 6)),
        });
        format!("{lower} to {upper}")
    }
}

impl fmt::Display for ProfileInterval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(&self.rounded()))
    }
}

pub(super) fn warnings(curve: &ProfileCurve, plan: &Plan) -> Vec<Warning> {
    let (path, mut warnings) = (&plan.free_paths()[curve.index], Vec::new());
    let mut warn = |kind, message: String| warnings.push(Warning::new(kind, message));
    for (branch, side) in curve.branches.iter().zip(["lower", "upper"]) {
        let unclosed = LEVELS.iter().find(|sigma| branch.bound(**sigma).1 != IntervalEnd::Closed);
        let Some(sigma) = unclosed else { continue };
        let last = compact(branch.points[branch.points.len() - 1][0], 6);
        let reason = match branch.end {
            IntervalEnd::PriorLimit => format!(
                "reaches the limit of its prior, {}. Widen the prior, unless that limit is real",
                compact(branch.limit, 6)
            ),
            IntervalEnd::Forbidden => {
                format!("ends at {last}, beyond which the model is forbidden")
            }
            _ => format!(
                "does not close, as far as {last}. Quote only a limit on the other side, if any"
            ),
        };
        let message =
            format!("The data set no {side} {sigma}σ limit on `{path}`: its interval {reason}.");
        warn(WarningKind::PriorEdge, message);
    }
    if let Some((other, root)) = curve.pinned {
        let message = format!(
            "From {root:.1}σ on the profile of `{path}`, `{}` is held by a limit of its prior, which \
             narrows the intervals. Widen that prior, unless the limit is real.",
            plan.free_paths()[other]
        );
        warn(WarningKind::PriorEdge, message);
    }
    let has_gap = |sigma: &&f64| curve.branches.iter().any(|branch| branch.has_gap(**sigma));
    if let Some(sigma) = LEVELS.iter().find(has_gap) {
        let message = format!(
            "The profile of `{path}` has several peaks, and its {sigma}σ interval spans values \
             between them that fit worse. See the plot."
        );
        warn(WarningKind::SeveralModes, message);
    }
    if let Some((value, sigma)) = curve.stray {
        let message = format!(
            "The {sigma}σ interval of `{path}` leaves out {}, where a sample fits well enough to be \
             in it. The profile follows one peak, and there is another. Quote the posterior, or \
             keep to one peak with a prior or an assertion.",
            compact(value, 6)
        );
        warn(WarningKind::SeveralModes, message);
    }
    if !curve.has_converged {
        let message = format!(
            "The other parameters did not reach a maximum all along the profile of `{path}`, so its \
             intervals may be too narrow. Quote the posterior from a sampler."
        );
        warn(WarningKind::UnreliableMaximum, message);
    }
    warnings
}
