//! Deleting and renaming the fits of a catalog.

mod delete;
mod first_tag;
mod fit_move;
mod own_fit;
mod own_folder;
mod rename;

pub(crate) use delete::DeletionPlan;
pub(crate) use rename::Label;
