//! Importance nested sampling with neural networks (Lange 2023, MNRAS 525, 3181).
//!
//! The exploration phase builds a sequence of bounds around ever better points. Each is an envelope,
//! trimmed by networks that have learned the likelihood's contour. The bounds divide the prior into
//! shells, and fresh draws from the prior in each shell give the evidence and the posterior by
//! importance sampling. Last, it looks for any part of the posterior that the bounds cut off.

mod bound;
mod cube_envelope;
mod envelope;
mod exploration;
mod fitted_envelope;
mod format2;
mod layers;
mod locations;
mod network;
mod neural_bound;
mod points;
mod recovery;
mod region_sampler;
mod sampling;
mod settings;
mod shells;
mod state;

pub(crate) use settings::NautilusSettings;
