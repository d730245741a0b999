//! Covariance functions that are those of a linear system with a state of two numbers.

/// A 2 × 2 matrix, row after row.
pub(super) type Block = [[f64; 2]; 2];

/// The covariance function of one Gaussian process in a model's noise.
///
/// It comes from [`Profile::noise_kernels`](crate::Profile::noise_kernels) of an
/// [`ExponentialNoise`](crate::ExponentialNoise), a [`Matern32Noise`](crate::Matern32Noise) or an
/// [`OscillatorNoise`](crate::OscillatorNoise).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NoiseKernel {
    /// The process is this times the first number of a state whose covariance is the identity.
    pub(super) sigma: f64,
    dynamics: Dynamics,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Dynamics {
    /// The second number of the state is not used.
    Decay { rate: f64 },
    /// The state is the position, and the velocity over the undamped angular `frequency`.
    Oscillator { frequency: f64, damping: f64 },
}

impl NoiseKernel {
    pub(in crate::data) fn exponential(sigma: f64, length: f64) -> Self {
        Self { sigma, dynamics: Dynamics::Decay { rate: length.recip() } }
    }

    pub(in crate::data) fn oscillator(sigma: f64, frequency: f64, quality: f64) -> Self {
        let damping = 0.5 * frequency / quality;
        Self { sigma, dynamics: Dynamics::Oscillator { frequency, damping } }
    }

    /// What multiplies the mean of the state over a `distance` of 0 or more.
    pub(super) fn transition(&self, distance: f64) -> Block {
        let (frequency, damping) = match self.dynamics {
            Dynamics::Decay { rate } => return [[(-rate * distance).exp(), 0.0], [0.0; 2]],
            Dynamics::Oscillator { frequency, damping } => (frequency, damping),
        };
        let beat = (frequency - damping).abs().sqrt() * (frequency + damping).sqrt();
        // The envelope times cos(beat × distance) and sin(beat × distance)/beat, or their
        // hyperbolic forms, arranged so that nothing overflows or cancels.
        let (even, odd) = if beat == 0.0 {
            let envelope = (-damping * distance).exp();
            (envelope, envelope * distance)
        } else if frequency > damping {
            let (envelope, (sin, cos)) = ((-damping * distance).exp(), (beat * distance).sin_cos());
            (envelope * cos, envelope * sin / beat)
        } else {
            let slow = (-frequency * distance * (frequency / (damping + beat))).exp();
            let half_gap = -0.5 * (-2.0 * beat * distance).exp_m1();
            (slow * (1.0 - half_gap), slow * half_gap / beat)
        };
        [[even + damping * odd, frequency * odd], [-frequency * odd, even - damping * odd]]
    }

    pub(super) fn covariance(&self, distance: f64) -> f64 {
        self.sigma * self.sigma * self.transition(distance.abs())[0][0]
    }
}

#[inline]
pub(super) fn apply(block: &Block, [first, second]: [f64; 2]) -> [f64; 2] {
    [block[0][0] * first + block[0][1] * second, block[1][0] * first + block[1][1] * second]
}

#[inline]
pub(super) fn transposed(block: &Block) -> Block {
    [[block[0][0], block[1][0]], [block[0][1], block[1][1]]]
}

/// `left` × `middle` × `right`ᵀ
#[inline]
pub(super) fn sandwich(left: &Block, middle: &Block, right: &Block) -> Block {
    let rows = [apply(right, middle[0]), apply(right, middle[1])];
    let columns = transposed(&rows);
    [apply(&columns, left[0]), apply(&columns, left[1])]
}
