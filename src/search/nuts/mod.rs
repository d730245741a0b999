//! The No-U-Turn sampler: its warm-up, its rule for stopping, and its warnings.

mod chains;
mod continuation;
mod record;
mod settings;
mod starts;
mod state;
mod survey;
mod warm_up;
mod warnings;

pub(crate) use settings::NutsSettings;
