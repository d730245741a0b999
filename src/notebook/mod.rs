//! `evcxr_display` for every type that shows inline.

mod display;
mod figure;
mod html;
mod kernel;
mod live;
mod page;

pub use live::{LiveDisplay, show};
pub use page::Page;
