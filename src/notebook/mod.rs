//! `evcxr_display` for every type that shows inline.

mod html;
mod model;
mod output;
mod samples;
