//! Built-in waves, edges and decays.

use std::f64::consts::TAU;

use super::profile::{Profile, add_each, check_scale, scale_or_nan};
use crate::Component;
use crate::data::kernels;

/// A sine wave of amplitude A and period P: A · sin(2π(x − x₀)/P + φ).
///
/// ```
/// use autofit::Sine;
/// use autofit::prelude::*;
///
/// let wave = Sine { amplitude: 3.0, period: 8.0, phase: 0.0, origin: 0.0 };
/// assert!((wave.evaluate(&array![2.0])[0] - 3.0).abs() < 1e-12);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Sine {
    /// A, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub amplitude: f64,
    /// P, by default log-uniform from 2 to 200.
    #[prior(log_uniform(2.0, 200.0))]
    pub period: f64,
    /// φ in radians, by default uniform from 0 to 2π, and periodic.
    #[prior(uniform(0.0, TAU).periodic())]
    pub phase: f64,
    /// x₀, by default fixed at 0. Far from the data, as 0 is from Julian dates, it makes the phase
    /// wrap many times within the error of the period, which no search can follow.
    #[fixed(0.0)]
    pub origin: f64,
}

impl Profile for Sine {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if check_scale(self.period, out) {
            kernels::add_sine(self.amplitude, self.period, self.phase, self.origin, x, out);
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let parameters = [self.amplitude, scale_or_nan(self.period), self.phase, self.origin];
        let Self { amplitude, period, phase, origin } = gradient;
        add_each(
            [amplitude, period, phase, origin],
            kernels::sine_gradient(parameters, x, weights),
        );
        true
    }
}

/// A sharp step, which is 0 before a position and has a constant height from there on.
///
/// The likelihood jumps as the position passes each point, and is flat in between. So the
/// derivative by the position is given as NaN, which means unknown. [`Logistic`] is a smooth step.
///
/// ```
/// use autofit::Step;
/// use autofit::prelude::*;
///
/// let step = Step { position: 1.0, height: 4.0 };
/// assert_eq!(step.evaluate(&array![0.0, 1.0, 2.0]), array![0.0, 4.0, 4.0]);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// The first x that has the height, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub position: f64,
    /// The height, negative for a step down, by default uniform from −100 to 100.
    #[prior(uniform(-100.0, 100.0))]
    pub height: f64,
}

impl Profile for Step {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        kernels::add_step(self.position, self.height, x, out);
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let Self { position, height } = gradient;
        add_each([position, height], kernels::step_gradient(self.position, x, weights));
        true
    }
}

/// A smooth step from 0 to a height h: h/(1 + exp(−(x − c)/w)).
///
/// ```
/// use autofit::Logistic;
/// use autofit::prelude::*;
///
/// let growth = Logistic { centre: 5.0, height: 4.0, width: 1.0 };
/// assert!((growth.evaluate(&array![5.0])[0] - 2.0).abs() < 1e-12);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Logistic {
    /// c, where it has half its height, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub centre: f64,
    /// h, negative for a fall, by default uniform from −100 to 100.
    #[prior(uniform(-100.0, 100.0))]
    pub height: f64,
    /// w, by default uniform from 0 to 25. The rise from 10% to 90% takes 4.4 w.
    #[prior(uniform(0.0, 25.0))]
    pub width: f64,
}

impl Profile for Logistic {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if check_scale(self.width, out) {
            kernels::add_logistic(self.centre, self.height, self.width, x, out);
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let parameters = [self.centre, self.height, scale_or_nan(self.width)];
        let Self { centre, height, width } = gradient;
        add_each([centre, height, width], kernels::logistic_gradient(parameters, x, weights));
        true
    }
}

/// An exponential decay with a lifetime τ. It is A · exp(−(x − x₀)/τ) from its onset x₀, and 0
/// before.
///
/// ```
/// use autofit::Decay;
/// use autofit::prelude::*;
///
/// let decay = Decay { onset: 1.0, amplitude: 3.0, lifetime: 2.0 };
/// let y = decay.evaluate(&array![0.0, 3.0]);
/// assert!(y[0] == 0.0 && (y[1] - 3.0 / std::f64::consts::E).abs() < 1e-12);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Decay {
    /// x₀, by default fixed at 0. If it is free, the likelihood jumps as it passes each point, and
    /// its derivative is the one between those jumps.
    #[fixed(0.0)]
    pub onset: f64,
    /// A, the value at the onset, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub amplitude: f64,
    /// τ, by default log-uniform from 0.1 to 1,000.
    #[prior(log_uniform(0.1, 1e3))]
    pub lifetime: f64,
}

impl Profile for Decay {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if check_scale(self.lifetime, out) {
            kernels::add_decay(self.onset, self.amplitude, self.lifetime, x, out);
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let parameters = [self.onset, self.amplitude, scale_or_nan(self.lifetime)];
        let Self { onset, amplitude, lifetime } = gradient;
        add_each([onset, amplitude, lifetime], kernels::decay_gradient(parameters, x, weights));
        true
    }
}
