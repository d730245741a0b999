//! Importance nested sampling with neural networks (Lange 2023, MNRAS 525, 3181).
//!
//! The exploration phase builds a sequence of bounds around ever better points. Each is a union of
//! ellipsoids, trimmed by networks that have learned the likelihood's contour. The bounds divide
//! the prior into shells, and fresh uniform points from each shell give the evidence and the
//! posterior by importance sampling. A poor bound costs calls, but biases nothing.

mod bound;
mod envelope;
mod exploration;
mod layers;
mod network;
mod neural_bound;
mod points;
mod region_sampler;
mod sampling;
mod settings;
mod shells;
mod state;

pub(crate) use settings::NautilusSettings;
