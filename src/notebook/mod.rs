//! `evcxr_display` for every type that shows inline.

mod figure;
mod html;
mod inline;
mod kernel;
mod page;

pub use page::Page;
