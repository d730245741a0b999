//! Traces a profile outwards from the maximum, starting each point from those before it.
//!
//! Steps are chosen on the root √(2 Δ ln L), which is linear for a Gaussian (Bates and Watts 1988).

use itertools::{Itertools, izip};

use super::curve::{Branch, IntervalEnd, LEVELS, ProfileCurve};
use super::maximiser::{Maximiser, Maximum, Subspace};
use crate::error::{Error, Result};
use crate::numeric::order::sort_by_number;
use crate::search::optimise::EvaluatedPoint;

/// The rise of the root that a step aims for. A step with over twice as much is taken again,
/// shorter, since the optimiser may have lost the ridge.
const ROOT_STEP: f64 = 0.25;
const ROOT_TOLERANCE: f64 = 1e-5;
/// A jump of the likelihood, or a forbidden region, is located to this share of its distance.
const RESOLUTION: f64 = 1e-4;
/// A branch is given up after this many steps, or this many of the posterior's sigmas.
const MAX_STEPS: usize = 400;
const MAX_SIGMAS: f64 = 1000.0;
/// A gain in ln L that would move the end of a 1σ interval by 0.1%.
const SIGNIFICANT_GAIN: f64 = 1e-3;
const MAX_RESTARTS: usize = 20;

pub(crate) struct Profiles {
    pub curves: Vec<ProfileCurve>,
    /// The local maximum that the fit's best point leads to.
    pub nearest: Maximum,
    /// The highest maximum that was met, and its free parameters.
    pub peak: Maximum,
    pub parameters: Vec<f64>,
}

/// The profiles of these free parameters. All start again whenever one meets a higher maximum.
pub(crate) fn profiles(maximiser: &mut Maximiser, indices: &[usize]) -> Result<Profiles> {
    let nearest = maximiser.maximum()?;
    let mut peak = nearest.clone();
    'restart: for _ in 0..MAX_RESTARTS {
        let mut curves = Vec::new();
        for &index in indices {
            let within = maximiser.subspace(Some(index));
            let mut walk = Walk { maximiser, within, index, peak: &peak, higher: None };
            curves.push(walk.curve()?);
            if let Some(higher) = walk.higher {
                peak = maximiser.maximise(higher, &maximiser.subspace(None))?;
                continue 'restart;
            }
        }
        let parameters = maximiser.space.parameters(&peak.point.position).collect();
        return Ok(Profiles { curves, nearest, peak, parameters });
    }
    let parameters = maximiser.space.parameters(&peak.point.position).collect_vec();
    Err(Error::likelihood(format!(
        "the likelihood was still rising after {MAX_RESTARTS} new maxima, the last at {}. Fit again \
         from there, or give the priors limits within which it has a maximum",
        maximiser.space.plan.describe_briefly(&parameters)
    )))
}

struct Walk<'w, 'a> {
    maximiser: &'w mut Maximiser<'a>,
    within: Subspace,
    index: usize,
    peak: &'w Maximum,
    /// A point above the peak. Once there is one, the walk stops and its curve means nothing.
    higher: Option<EvaluatedPoint>,
}

impl Walk<'_, '_> {
    fn curve(&mut self) -> Result<ProfileCurve> {
        let (below, lower_end) = self.branch(-1.0)?;
        let (above, upper_end) = self.branch(1.0)?;
        let branches = [self.finish(&below, lower_end, -1.0), self.finish(&above, upper_end, 1.0)];
        let mut nodes = below.iter().chain(&above).collect_vec();
        sort_by_number(&mut nodes, |node| self.root(node));
        nodes.retain(|node| self.root(node) < LEVELS[2] + ROOT_TOLERANCE);
        Ok(ProfileCurve {
            index: self.index,
            has_converged: nodes.iter().all(|node| node.has_converged),
            pinned: nodes.iter().find_map(|node| Some((self.pinned(node)?, self.root(node)))),
            stray: LEVELS.iter().find_map(|&sigma| Some((self.stray(&branches, sigma)?, sigma))),
            branches,
        })
    }

    fn at(&self, node: &Maximum) -> f64 {
        node.point.position[self.index]
    }

    fn root(&self, node: &Maximum) -> f64 {
        (2.0 * (self.peak.point.value - node.point.value)).max(0.0).sqrt()
    }

    /// The parameter at a coordinate. A periodic one is not wrapped.
    fn parameter(&self, at: f64) -> f64 {
        if self.maximiser.space.plan.priors()[self.index].is_logarithmic() { at.exp() } else { at }
    }

    fn branch(&mut self, direction: f64) -> Result<(Vec<Maximum>, IntervalEnd)> {
        let (axis, sigma) =
            (self.maximiser.space.axes[self.index], self.maximiser.sigma(self.index));
        let reach = if axis.is_periodic { axis.width / 2.0 } else { MAX_SIGMAS * sigma };
        let (centre, mut step) = (self.at(self.peak), ROOT_STEP * sigma);
        let (mut nodes, mut end) = (vec![self.peak.clone()], IntervalEnd::Open);
        for _ in 0..MAX_STEPS {
            let last = &nodes[nodes.len() - 1];
            let (from, root) = (self.at(last), self.root(last));
            if root >= LEVELS[2] || self.higher.is_some() {
                end = IntervalEnd::Closed;
                break;
            }
            let shortest = (RESOLUTION * (from - centre).abs().max(1e-6 * sigma))
                .max(8.0 * f64::EPSILON * from.abs());
            let to = from + direction * step.max(shortest);
            let to = axis.clamp(to.clamp(centre - reach, centre + reach));
            if to == from {
                let bound = if direction < 0.0 { axis.lower } else { axis.upper };
                end = if to == bound { IntervalEnd::PriorLimit } else { IntervalEnd::Open };
                break;
            }
            step = (to - from).abs();
            let can_shorten = step > 2.0 * shortest;
            match self.node(to, last, nodes.len().checked_sub(2).map(|before| &nodes[before]))? {
                None if can_shorten => step /= 4.0,
                None => {
                    end = IntervalEnd::Forbidden;
                    break;
                }
                Some(node) => {
                    let rise = self.root(&node) - root;
                    step *= (ROOT_STEP / rise.abs()).clamp(0.2, 2.0);
                    nodes.extend((rise <= 2.0 * ROOT_STEP || !can_shorten).then_some(node));
                }
            }
        }
        for sigma in LEVELS {
            self.solve_crossing(&mut nodes, sigma)?;
        }
        Ok((nodes, end))
    }

    /// Adds nodes, by false position, until one lies where the root last rises through `sigma`.
    fn solve_crossing(&mut self, nodes: &mut Vec<Maximum>, sigma: f64) -> Result<()> {
        for _ in 0..8 {
            let inside = nodes.iter().rposition(|node| self.root(node) < sigma).unwrap_or(0);
            let [inner, outer, ..] = &nodes[inside..] else { break };
            let (short, over) = (sigma - self.root(inner), self.root(outer) - sigma);
            if short.min(over) < ROOT_TOLERANCE || self.higher.is_some() {
                break;
            }
            let to = self.at(inner) + (self.at(outer) - self.at(inner)) * short / (short + over);
            let Some(node) = self.node(to, inner, Some(outer))? else { break };
            nodes.insert(inside + 1, node);
        }
        Ok(())
    }

    /// The maximum with the parameter held at `to`, or `None` if no allowed point is found there.
    fn node(
        &mut self,
        to: f64,
        near: &Maximum,
        other: Option<&Maximum>,
    ) -> Result<Option<Maximum>> {
        let Some(start) = self.start(to, near, other)? else { return Ok(None) };
        let node = self.maximiser.maximise(start, &self.within)?;
        if node.point.value > self.peak.point.value + SIGNIFICANT_GAIN {
            self.higher = Some(node.point.clone());
        }
        Ok(Some(node))
    }

    /// The better of the nearest node and a straight line on from it. If both are forbidden, the
    /// other parameters may be able to make way, so points round about are tried.
    fn start(
        &mut self,
        to: f64,
        near: &Maximum,
        other: Option<&Maximum>,
    ) -> Result<Option<EvaluatedPoint>> {
        let (step, axes) = (to - self.at(near), self.maximiser.space.axes.clone());
        let mut unmoved = near.point.position.clone();
        unmoved[self.index] = to;
        let mut ahead = unmoved.clone();
        for (&i, slope) in izip!(&self.within.moving, &self.within.slopes) {
            let secant = |other: &Maximum| {
                (unmoved[i] - other.point.position[i]) / (self.at(near) - self.at(other))
            };
            ahead[i] = axes[i].clamp(unmoved[i] + step * other.map_or(*slope, secant));
        }
        let (mut best, mut positions) = (None, [&*ahead, &unmoved].concat());
        EvaluatedPoint::keep_best(&mut best, &positions, &self.maximiser.values(&positions)?);
        for spread in [0.3, 3.0, 30.0] {
            if best.is_some() || self.within.moving.is_empty() {
                break;
            }
            let scale = spread * step.abs() / self.maximiser.sigma(self.index);
            positions = ahead.repeat(20);
            for position in positions.chunks_exact_mut(axes.len()) {
                for &i in &self.within.moving {
                    let shift = scale * self.maximiser.sigma(i) * self.maximiser.rng.normal();
                    position[i] = axes[i].clamp(position[i] + shift);
                }
            }
            EvaluatedPoint::keep_best(&mut best, &positions, &self.maximiser.values(&positions)?);
        }
        Ok(best)
    }

    fn finish(&self, nodes: &[Maximum], end: IntervalEnd, direction: f64) -> Branch {
        let point = |node: &Maximum| [self.parameter(self.at(node)), self.root(node)];
        let points = nodes.iter().map(point).collect_vec();
        let prior = &self.maximiser.space.plan.priors()[self.index];
        let (lower, upper) = prior.limits();
        let limit = match end {
            IntervalEnd::Closed | IntervalEnd::Forbidden => points[points.len() - 1][0],
            _ if prior.is_periodic() => points[0][0] + direction * (upper - lower) / 2.0,
            _ if direction < 0.0 => lower,
            _ => upper,
        };
        Branch { points, end, limit }
    }

    /// Another parameter that is at a limit of its prior.
    fn pinned(&self, node: &Maximum) -> Option<usize> {
        self.within.moving.iter().copied().find(|&i| {
            let (axis, at) = (self.maximiser.space.axes[i], node.point.position[i]);
            (at - axis.lower).min(axis.upper - at) <= 1e-9 * self.maximiser.sigma(i)
        })
    }

    /// The parameter in a sample that is likely enough for the interval, and yet outside it. That
    /// proves that the likelihood has a peak or a ridge which the walk did not follow.
    fn stray(&self, branches: &[Branch; 2], sigma: f64) -> Option<f64> {
        let Maximiser { space, draws, .. } = &*self.maximiser;
        let (axis, centre) = (space.axes[self.index], self.at(self.peak));
        let [lower, upper] = branches.each_ref().map(|branch| branch.bound(sigma).0);
        let floor = self.peak.point.value - 0.5 * (sigma - 0.01).powi(2);
        let values = draws.parameters.iter().skip(self.index).step_by(space.dim());
        let likely = values.zip(&draws.log_likelihoods).filter(|(_, log_l)| **log_l > floor);
        let unwrapped =
            |x: f64| if axis.is_periodic { centre + axis.between(centre, x) } else { x };
        // The edge of a forbidden region is known only roughly.
        let beyond = |end: f64| end + 10.0 * RESOLUTION * (end - self.parameter(centre));
        likely.map(|(x, _)| *x).find(|x| !(beyond(lower)..=beyond(upper)).contains(&unwrapped(*x)))
    }
}
