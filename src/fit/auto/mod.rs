//! The search that chooses: it runs one of the samplers, and another if that fails its checks.

mod cost;
mod rules;
mod settings;
mod state;

pub(super) use settings::AutoSettings;
