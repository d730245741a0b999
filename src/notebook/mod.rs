//! `evcxr_display` for every type that shows inline.

mod display;
mod figure;
mod html;
mod kernel;
mod page;

pub use page::Page;
