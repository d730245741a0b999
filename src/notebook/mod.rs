//! `evcxr_display` for every type that shows inline.

mod audit;
mod data;
mod figure;
mod fit;
mod html;
mod model;
mod output;
mod page;
mod samples;
mod workflow;

pub use page::Page;
mod stored;
