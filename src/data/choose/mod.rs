//! From a table to a dataset or an image: which column is x, which is y, and which their errors.
//!
//! A column gets its role by the user's choice, else by its name, else by its position. A choice
//! that could well be wrong is a *guess*, which is printed and carried onto the result of a fit.

mod assemble;
mod finder;
mod flags;
mod groups;
mod guesses;
mod image;
mod noise_column;
mod roles;
mod unusable;

pub use groups::Groups;
pub(super) use image::{grid_columns, image};
pub(super) use roles::PREDICTOR_PREFIX;
