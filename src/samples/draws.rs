//! The raw columns that a search hands over.

use itertools::izip;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::numeric::weights::kish_size;

/// Weighted points of a posterior, before they are joined to a model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Draws {
    /// The free parameters in the model's order, one point after another.
    pub parameters: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// On any scale. A best fit that is no posterior draw is a point of weight 0.
    pub weights: Vec<f64>,
    pub log_evidence: Option<f64>,
    pub log_evidence_error: Option<f64>,
    /// Given for correlated points, whose weights alone would overstate it.
    pub effective_sample_size: Option<f64>,
    /// The points come from a Gaussian approximation at the best fit, not from the posterior.
    pub is_laplace: bool,
    pub history: Option<History>,
}

impl Draws {
    /// The one that the search gave, or else that of independent points with these weights.
    pub fn effective_sample_size(&self) -> f64 {
        let given = self.effective_sample_size.filter(|size| size.is_finite());
        given.unwrap_or_else(|| {
            // Weights may have any scale, and their squares must not overflow or underflow.
            let largest = self.weights.iter().copied().fold(0.0, f64::max);
            let scale = if (1e-100..1e100).contains(&largest) { 1.0 } else { largest };
            kish_size(self.weights.iter().map(|weight| weight / scale))
        })
    }

    pub fn set_evidence(&mut self, log_evidence: f64, error: Option<f64>) -> Result<()> {
        if !log_evidence.is_finite() {
            return Err(Error::data(format!("ln Z is {log_evidence}; give a finite number")));
        }
        if let Some(error) = error.filter(|error| !(0.0..f64::INFINITY).contains(error)) {
            return Err(Error::data(format!("the error of ln Z is {error}; give 0 or more")));
        }
        (self.log_evidence, self.log_evidence_error) = (Some(log_evidence), error);
        Ok(())
    }

    /// A search moves integer parameters continuously. This gives them the values that the
    /// likelihood saw.
    pub fn round_integers(&mut self, plan: &Plan) {
        plan.round_integers(&mut self.parameters);
        if let Some(History::Chains(chains)) = &mut self.history {
            plan.round_integers(&mut chains.positions);
        }
    }

    /// The reverse of [`Self::round_integers`] in distribution, for a search that starts from draws.
    pub fn with_continuous_integers(&self, plan: &Plan) -> Self {
        let (mut draws, mut rng) = (self.clone(), Rng::new(0));
        for index in (0..plan.dim()).filter(|index| plan.is_integer(*index)) {
            let values = draws.parameters.iter_mut().skip(index).step_by(plan.dim());
            values.for_each(|value| *value = unrounded(*value, &mut rng));
        }
        draws
    }

    /// That the lengths agree and no number is NaN.
    pub fn check(&self, plan: &Plan) -> Result<()> {
        let (count, dim) = (self.weights.len(), plan.dim());
        if self.log_likelihoods.len() != count || self.parameters.len() != count * dim {
            return Err(Error::data(format!(
                "each sample needs a weight, a log likelihood and {dim} parameters, but there are \
             {count} weights, {} log likelihoods and {} parameter values",
                self.log_likelihoods.len(),
                self.parameters.len()
            )));
        }
        if let Some(at) = self.parameters.iter().position(|value| !value.is_finite()) {
            let (path, value) = (&plan.free_paths()[at % dim], self.parameters[at]);
            return Err(Error::data(format!("`{path}` is {value} in sample {}", at / dim)));
        }
        let is_bad = |value: &f64| value.is_nan() || *value == f64::INFINITY;
        if let Some(index) = self.log_likelihoods.iter().position(is_bad) {
            let value = self.log_likelihoods[index];
            return Err(Error::data(format!("the log likelihood of sample {index} is {value}")));
        }
        Ok(())
    }

    /// Also that the model allows every point with weight. Columns in the wrong order usually show here.
    pub fn check_external(&self, plan: &Plan) -> Result<()> {
        self.check(plan)?;
        let weighted = self
            .parameters
            .chunks_exact(plan.dim())
            .enumerate()
            .filter(|(at, _)| self.weights[*at] > 0.0);
        for (index, point) in weighted {
            for (at, value, path) in izip!(0.., point, plan.free_paths()) {
                let (low, high) = plan.priors()[at].limits();
                if !(low..=high).contains(value) || (plan.is_integer(at) && value.fract() != 0.0) {
                    let limits = || format!("from {low} to {high}");
                    let prior = plan.marginal_prior(at).map_or_else(limits, ToString::to_string);
                    return Err(Error::data(format!(
                        "`{path}` is {value} in sample {index}, outside its prior, {prior}: put the \
                     columns in the order of the model's `paths()`, or widen the prior"
                    )));
                }
            }
            if !plan.allows(point) {
                let point = plan.describe(point);
                return Err(Error::data(format!("the model forbids sample {index}, at {point}")));
            }
        }
        Ok(())
    }
}

/// A random number that rounds to `whole`. Given the integer, it is a draw of what a search moves.
pub(crate) fn unrounded(whole: f64, rng: &mut Rng) -> f64 {
    whole + (rng.uniform() - 0.5) * (1.0 - 1e-6)
}

/// How the points were reached, for diagnostic plots.
///
/// Fits store it field by field, in order: a new shape must be a new variant, added last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum History {
    Chains(Chains),
    Nested(NestedRun),
    Hamiltonian(Transitions),
    /// Draws with exactly the covariance of a Gaussian that no limit cuts, then their mirror images,
    /// then the best fit. It is a Gaussian in the logarithm of a parameter with a logarithmic prior.
    Gaussian,
}

/// Chains of the No-U-Turn sampler after their warm-up.
///
/// The draws have equal weights and are not thinned. They hold the first draw of every chain, then
/// the second of every chain, and so on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Transitions {
    pub chains: usize,
    /// One for each point of the draws.
    pub statistics: Vec<Transition>,
}

/// The trajectory that led to one draw.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Transition {
    pub step_size: f64,
    /// The Hamiltonian at the draw.
    pub energy: f64,
    /// The mean probability of accepting a point of the trajectory.
    pub acceptance: f64,
    pub steps: u32,
    pub depth: u8,
    pub is_divergent: bool,
    /// It was cut short by the limit on depth.
    pub is_truncated: bool,
}

/// Walkers' paths, burn-in included, kept at every `stride`-th step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Chains {
    pub walkers: usize,
    pub stride: usize,
    /// Indexed by kept step, then walker, then free parameter.
    pub positions: Vec<f64>,
    /// In steps.
    pub burn_in: usize,
    /// In steps, for each free parameter.
    pub autocorrelation_times: Vec<f64>,
}

/// One entry for each point of the draws, which are in order of rising likelihood.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NestedRun {
    pub log_volumes: Vec<f64>,
    pub live_counts: Vec<u32>,
}
