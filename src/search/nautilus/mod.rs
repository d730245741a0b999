//! Importance nested sampling with neural networks (Lange 2023, MNRAS 525, 3181).
//!
//! The exploration phase builds a sequence of bounds around ever better points. Each is an envelope,
//! trimmed by networks that have learned the likelihood's contour. The bounds divide the prior into
//! shells, and fresh draws from the prior in each shell give the evidence and the posterior by
//! importance sampling. Last, it looks for any part of the posterior that the bounds cut off.
//!
//! Recovery, the fitted envelope and the thinning of the live points are not in the paper. Nor is
//! the hand-over to dynamic nested sampling, which starts afresh if exploration stays inefficient,
//! if almost no proposal is accepted, if sampling or recovery does not finish, or if the second
//! opinion disagrees. Bounds are built twice as often as in the paper, which pays for discarding the
//! exploration's points.
//!
//! Likelihood calls and the networks' training use the fit's threads. Proposals are drawn and tested
//! on one. The search's iterations are its likelihood calls.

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
