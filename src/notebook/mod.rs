//! `evcxr_display` for every type that shows inline.

mod fit;
mod html;
mod model;
mod output;
mod samples;
