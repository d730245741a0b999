//! What a plan knows of integer parameters and of dependent priors.

use super::Plan;
use super::dependents::{Centring, PriorRole};
use super::program::whole;
use crate::error::{Error, Result};
use crate::math::Scalar;
use crate::model::Prior;
use crate::text::join_with_and;

impl Plan {
    pub fn has_unset_prior(&self) -> bool {
        self.priors().iter().any(Prior::is_unset)
    }

    /// Fails if a parameter of a formula has not been given a prior.
    pub fn require_priors(&self) -> Result<()> {
        let paths = self.free_paths().iter().zip(self.priors());
        let unset =
            Vec::from_iter(paths.filter(|(_, prior)| prior.is_unset()).map(|(path, _)| path));
        let Some(first) = unset.first() else { return Ok(()) };
        let names = join_with_and(&Vec::from_iter(unset.iter().map(|path| format!("`{path}`"))), 8);
        Err(Error::model(format!(
            "there is no prior for {names}; give each one, as in `model.set({first:?}, \
             Prior::uniform(0.0, 1.0))?`. Only LeastSquares needs none"
        )))
    }

    /// Whether the free parameter takes only whole numbers. A search still moves it continuously,
    /// and it is rounded wherever it is used.
    pub fn is_integer(&self, index: usize) -> bool {
        self.integer_prior(index).is_some()
    }

    /// Rounds the integer parameters of points that are stored one after another.
    pub fn round_integers(&self, points: &mut [f64]) {
        for (index, _) in &self.0.integers {
            points.iter_mut().skip(*index).step_by(self.dim()).for_each(|x| *x = whole(*x));
        }
    }

    /// The prior of a free parameter on its own, as the user would state it. `None` if that has no
    /// closed form.
    pub fn marginal_prior(&self, index: usize) -> Option<&Prior> {
        match self.0.roles[index] {
            PriorRole::Independent | PriorRole::Element { has_marginal: true } => {
                self.integer_prior(index).or(self.priors().get(index))
            }
            _ => None,
        }
    }

    /// Whether any prior depends on other parameters.
    #[inline]
    pub fn has_dependent(&self) -> bool {
        !self.0.dependents.is_empty()
    }

    /// Whether the free parameter's prior depends on other parameters.
    pub fn is_dependent(&self, index: usize) -> bool {
        self.0.roles[index] != PriorRole::Independent
    }

    /// Whether the free parameter's prior has expressions as its arguments.
    pub fn is_conditional(&self, index: usize) -> bool {
        matches!(self.0.roles[index], PriorRole::Conditional { .. })
    }

    /// Whether the free parameter's prior could be made non-centred, and is not.
    pub fn is_centred(&self, index: usize) -> bool {
        self.0.roles[index] == PriorRole::Conditional { is_centred: true }
    }

    /// Whether the free parameter is in an argument of another's prior, directly or through ties.
    pub fn is_hyperparameter(&self, index: usize) -> bool {
        self.0.is_argument[index]
    }

    /// Takes the independent parameters, and an unbounded coordinate for each dependent one.
    /// Replaces those coordinates by the parameters, and returns their log prior density.
    ///
    /// The density is normalised, and is that of the coordinates. Where it is −∞, `free` is left
    /// meaningless.
    pub fn constrain_dependent<S: Scalar>(&self, centring: Centring, free: &mut [S]) -> S {
        if self.has_dependent() { self.0.dependents.constrain(centring, free) } else { S::zero() }
    }

    /// The reverse of [`Self::constrain_dependent`].
    pub fn unconstrain_dependent(&self, centring: Centring, free: &mut [f64]) {
        if self.has_dependent() {
            self.0.dependents.unconstrain(centring, free);
        }
    }

    /// Moves each parameter with a conditional prior to its median at the others' values, unless
    /// its index is among `held`.
    pub fn follow_with_medians(&self, held: &[usize], free: &mut [f64]) {
        self.0.dependents.follow_with_medians(held, free);
    }

    fn integer_prior(&self, index: usize) -> Option<&Prior> {
        let integers = &self.0.integers;
        Some(&integers[integers.binary_search_by_key(&index, |(own, _)| *own).ok()?].1)
    }
}
