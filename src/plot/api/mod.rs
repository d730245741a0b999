//! The methods that make or change a `Figure`. Nothing else in `plot` uses this folder.

mod arguments;
mod chart;
mod checking;
mod common;
mod contact_sheet;
mod data;
mod diagram;
mod heat_map;
mod plotters;
mod samples;
