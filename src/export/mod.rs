//! Results in the files of other tools: ArviZ, GetDist and anesthetic.

mod anesthetic;
mod api;
mod arviz;
mod chain_files;
mod getdist;
mod names;
mod source;
mod thinning;
mod variables;
mod zarr;

/// The version of what is exported, which every export states.
const FORMAT: u32 = 1;
