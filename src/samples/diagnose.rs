//! Diagnostics that need only the samples: sample size, modes, degeneracies and prior edges.

use itertools::izip;

use super::draws::unrounded;
use super::estimate::MIN_USABLE_ESS;
use super::marginal::NEGLIGIBLE_SHARE;
use super::posterior::Posterior;
use super::{Samples, Warning, WarningKind, degeneracy, estimate, modes};
use crate::model::{Plan, Prior};
use crate::numeric::random::Rng;
use crate::text::compact;

/// With fewer effective samples, a 1σ limit is uncertain by more than 0.15σ.
const MIN_GOOD_ESS: f64 = 100.0;

/// The width of the edge zone, as a fraction of the posterior's root mean square distance from the
/// limit.
const EDGE_ZONE: f64 = 0.1;

/// The least weight in the edge zone that gives a warning. A Gaussian truncated at about 1.8σ has
/// this much.
const MIN_EDGE_SHARE: f64 = 0.02;

/// A posterior is at the extreme edge if less than this share of the prior lies between its median
/// and the limit.
const EXTREME_EDGE_SHARE: f64 = 0.001;

/// A log likelihood that peaks above this at the extreme edge is more likely to be χ² than −χ²/2.
const SUSPECT_LOG_LIKELIHOOD: f64 = 100.0;

/// A posterior that is mostly in a prior's tail of this weight (4σ) conflicts with that prior.
const CONFLICT_TAIL: f64 = 3.2e-5;

/// With many parameters the tail threshold is lowered, to keep the false-alarm rate for each fit at
/// this value.
const FALSE_CONFLICTS: f64 = 1e-3;

/// A point is in a tail if its log prior density is this far below that at the median (3.5σ).
const TAIL_LOG_DENSITY_DROP: f64 = 6.0;

/// In a prior's tail of this weight (7σ), unit-cube coordinates have only a few significant digits.
const PRECISION_LIMIT_TAIL: f64 = 1e-12;

/// An integer with fewer values than this is a choice among cases, of which the first and last are
/// as good as any.
const MIN_COUNTING_VALUES: f64 = 10.0;

/// Further prior-edge warnings are only counted.
const MAX_EDGE_WARNINGS: usize = 5;

impl<T> Samples<T> {
    /// `prior_applied` says whether the prior of a free parameter is known to be the one that applied.
    pub(crate) fn diagnose(&self, prior_applied: &dyn Fn(usize) -> bool) -> Vec<Warning> {
        diagnose(&self.posterior, prior_applied, prior_applied)
    }

    /// Those of the warnings that depend on the latent variables.
    pub(crate) fn latent_warnings(&self) -> Vec<Warning> {
        latent_warnings(&self.posterior)
    }

    /// Without the fit, it is unknown which priors a joint fit replaced with a parent distribution.
    /// Degeneracies are still checked, since a ridge that follows the stated priors shows that they
    /// applied.
    pub(super) fn diagnose_without_fit(&self) -> Vec<Warning> {
        diagnose(&self.posterior, &|_| false, &|_| true)
    }
}

fn diagnose(
    posterior: &Posterior,
    prior_applied: &dyn Fn(usize) -> bool,
    prior_may_apply: &dyn Fn(usize) -> bool,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let ess = posterior.effective_sample_size();
    // The number of Laplace draws is arbitrary, so it says nothing of their quality.
    if !posterior.draws.is_laplace && (ess.round() < MIN_GOOD_ESS || ess.is_nan()) {
        let consequence = match ess < MIN_USABLE_ESS {
            true => "cannot be used: they may be far from the answer",
            false => "are rough",
        };
        let message = format!(
            "The effective sample size is only {ess:.0}, so the medians and errors \
             {consequence}. Use more live points or more steps."
        );
        warnings.push(Warning::new(WarningKind::FewEffectiveSamples, message));
    }
    warnings.extend((!posterior.draws.is_laplace).then(|| modes::warning(posterior)).flatten());
    // A ridge runs into the priors' limits, so it comes before the warnings that it explains.
    warnings.extend(degeneracy::warnings(posterior, prior_may_apply));

    let mut edges = PriorEdgeCheck { posterior, ess, allowed: None, has_extreme_edge: false };
    let check = |at| edges.check(at, prior_applied(at));
    // An exact Gaussian is far from every limit, and its search has judged the priors' shapes.
    let checked = 0..if posterior.is_gaussian() { 0 } else { posterior.plan.dim() };
    let mut messages: Vec<_> = checked.filter_map(check).collect();
    let peak = posterior.draws.log_likelihoods[posterior.best];
    if edges.has_extreme_edge && peak > SUSPECT_LOG_LIKELIHOOD {
        messages[0] += &format!(
            " If you did not expect this, first check the sign of the likelihood: it must return \
             ln L = -χ²/2, and its best value is +{}.",
            compact(peak, 6),
        );
    }
    if messages.len() > MAX_EDGE_WARNINGS + 1 {
        let more = messages.drain(MAX_EDGE_WARNINGS..).count();
        messages.push(format!("{more} more parameters press against their priors."));
    }
    warnings.extend(messages.into_iter().map(|text| Warning::new(WarningKind::PriorEdge, text)));
    warnings.extend(latent_warnings(posterior));
    warnings
}

fn latent_warnings(posterior: &Posterior) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for (name, values) in &posterior.latents {
        let name = format!("The latent variable `{name}`");
        if let Err(error) = estimate::check_defined(&name, values, &posterior.weights) {
            warnings.push(Warning::new(WarningKind::NanLatent, error.to_string()));
        }
    }
    warnings
}

/// Finds posteriors that the likelihood pushes to the end of a prior.
struct PriorEdgeCheck<'a> {
    posterior: &'a Posterior,
    ess: f64,
    /// Draws from the prior that pass the assertions, made when first needed.
    allowed: Option<Vec<Vec<f64>>>,
    /// Whether any reported posterior lies at the extreme edge of its prior.
    has_extreme_edge: bool,
}

impl PriorEdgeCheck<'_> {
    fn check(&mut self, index: usize, prior_applied: bool) -> Option<String> {
        let plan = &self.posterior.plan;
        let (prior, path) = (&plan.priors()[index], &plan.free_paths()[index]);
        let (low, high) = prior.limits();
        let is_choice = plan.is_integer(index) && (high - low).round() < MIN_COUNTING_VALUES;
        // A conditional prior moves with its arguments, so a conflict shows in theirs.
        if prior.is_periodic() || is_choice || plan.is_conditional(index) {
            return None;
        }
        let tail = match prior_applied {
            true => CONFLICT_TAIL.min(0.5 * FALSE_CONFLICTS / plan.dim() as f64),
            false => PRECISION_LIMIT_TAIL,
        };
        let body = prior.value_at(tail)..=prior.value_at(1.0 - tail);
        let (mut least, mut most, mut in_tails) = (f64::INFINITY, f64::NEG_INFINITY, 0.0);
        let negligible = NEGLIGIBLE_SHARE.min(0.001 / self.posterior.len() as f64);
        for (value, weight) in self.values(index) {
            if !body.contains(&value) {
                in_tails += weight;
            }
            if weight > negligible {
                (least, most) = (least.min(value), most.max(value));
            }
        }
        for (side, limit, near, far) in [("lower", low, least, most), ("upper", high, most, least)]
        {
            let edge = PriorLimit { limit, is_logarithmic: prior.is_logarithmic() };
            // Most posteriors have no sample in the edge zone, and skip the costlier test.
            if edge.distance(near) < EDGE_ZONE * edge.distance(far) && self.piles_up_at(index, edge)
            {
                let reach = edge.distance(self.median(index));
                self.has_extreme_edge |= edge.prior_share(prior, reach) < EXTREME_EDGE_SHARE;
                let limit = if plan.is_integer(index) { limit.round() + 0.0 } else { limit };
                let remedy = match side == "lower" && limit == 0.0 {
                    true => {
                        "If it cannot be negative, like a width or a scatter, the fit stands: \
                             quote a one-sided bound. Otherwise allow negative values."
                    }
                    false => {
                        "Widen the prior, or, if the limit is physical, quote a one-sided bound."
                    }
                };
                return Some(format!(
                    "The posterior of `{path}` presses against the {side} limit of its prior, {}. \
                     {remedy}",
                    compact(limit, 6)
                ));
            }
        }
        let median = (in_tails > 0.5).then(|| self.median(index))?;
        // Close to the limit of a flat prior is not a tail: the density has not fallen.
        if log_density_drop(prior, median) < TAIL_LOG_DENSITY_DROP {
            return None;
        }
        let unit = prior.unit_of(median);
        let is_at_precision_limit = unit.min(1.0 - unit) < PRECISION_LIMIT_TAIL;
        self.has_extreme_edge |= is_at_precision_limit;
        let outcome = match is_at_precision_limit {
            true => "it may be cut short",
            false => "the prior and the data conflict, and the result may suit neither",
        };
        Some(format!(
            "The posterior of `{path}`, at {}, lies so far out in the tail of its prior, {prior}, \
             that {outcome}. Move or widen the prior.",
            compact(median, 4)
        ))
    }

    fn median(&self, index: usize) -> f64 {
        self.posterior.column(self.posterior.plan.free_slots()[index]).quantile(0.5)
    }

    fn values(&self, index: usize) -> impl Iterator<Item = (f64, f64)> {
        let Posterior { draws, plan, weights, .. } = self.posterior;
        let (is_integer, mut rng) = (plan.is_integer(index), Rng::new(0));
        izip!(draws.parameters.chunks_exact(plan.dim()), &**weights).map(move |(point, weight)| {
            (if is_integer { unrounded(point[index], &mut rng) } else { point[index] }, *weight)
        })
    }

    /// Whether the zone beside a limit holds much weight, and far more than the prior put there.
    fn piles_up_at(&mut self, index: usize, edge: PriorLimit) -> bool {
        let weighted = self.values(index).filter(|(_, weight)| *weight > 0.0);
        let distances: Vec<_> = weighted.map(|(x, weight)| (edge.distance(x), weight)).collect();
        let width = EDGE_ZONE * moments(&distances, f64::INFINITY)[2].sqrt();
        let [share, first, second] = moments(&distances, width);
        // A narrow peak inside the zone is not truncated if it is three standard deviations from
        // the limit.
        let is_separate_peak = first * first > 0.9 * second * share;
        if share < MIN_EDGE_SHARE || is_separate_peak {
            return false;
        }
        let ess = self.ess;
        let exceeds = |prior: f64| share > 2.0 * prior + 3.0 * (prior / ess).sqrt();
        let plan = &self.posterior.plan;
        if !exceeds(edge.prior_share(&plan.priors()[index], width)) {
            return false;
        }
        if !plan.has_assertions() && plan.marginal_prior(index).is_some() {
            return true;
        }
        // An order, or an assertion such as a < b, piles up the prior itself at a's lower limit.
        let allowed = self.allowed.get_or_insert_with(|| allowed_draws(plan));
        let inside = allowed.iter().filter(|point| edge.distance(point[index]) < width).count();
        exceeds(inside as f64 / allowed.len().max(1) as f64)
    }
}

/// One limit of a prior, with distances from it in the prior's own scale.
#[derive(Clone, Copy)]
struct PriorLimit {
    limit: f64,
    is_logarithmic: bool,
}

impl PriorLimit {
    fn distance(self, value: f64) -> f64 {
        if self.is_logarithmic { (value / self.limit).ln() } else { value - self.limit }.abs()
    }

    fn prior_share(self, prior: &Prior, width: f64) -> f64 {
        let shifted = |by: f64| match self.is_logarithmic {
            true => self.limit * by.exp(),
            false => self.limit + by,
        };
        let (low, high) = prior.limits();
        prior.unit_of(shifted(width).min(high)) - prior.unit_of(shifted(-width).max(low))
    }
}

/// The weighted sums of the distances up to `width`, to the powers 0, 1 and 2.
fn moments(distances: &[(f64, f64)], width: f64) -> [f64; 3] {
    let inside = distances.iter().filter(|(distance, _)| *distance <= width);
    inside.fold([0.0; 3], |[a, b, c], (d, weight)| [a + weight, b + weight * d, c + weight * d * d])
}

/// How far the log density, on the prior's own scale, is below that at its median.
fn log_density_drop(prior: &Prior, value: f64) -> f64 {
    let log_density =
        |x: f64| prior.at_coordinate(if prior.is_logarithmic() { x.ln() } else { x }).1;
    log_density(prior.value_at(0.5)) - log_density(value)
}

fn allowed_draws(plan: &Plan) -> Vec<Vec<f64>> {
    const DRAWS: usize = 500;
    const TRIES: usize = 50_000;
    plan.allowed_draws(0, TRIES).take(DRAWS).collect()
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;

    #[test]
    fn a_limit_of_zero_is_taken_to_be_physical() {
        for (limit, is_widened) in [(0.0, false), (1.0, true)] {
            let mut model = Model::<Constant>::new();
            model.set("level", Prior::uniform(limit, 50.0)).unwrap();
            let search = DynestyStatic::new().nlive(100).seed(1).quiet();
            let text = search.fit(&model, &|c: &Constant| -c.level).unwrap().to_string();
            assert!(text.contains("presses against the lower limit"), "{text}");
            assert_eq!(text.contains("Widen the prior"), is_widened, "{text}");
        }
    }
}
