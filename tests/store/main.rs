//! Stored fits and the aggregator, with folders and with databases.

mod children;
mod common;

mod damage;
#[cfg(target_os = "linux")]
mod durability;
mod export;
mod figures;
mod first_release;
mod fits_files;
mod going_on;
mod goodness;
mod hooks;
mod identifier;
mod interop;
mod interrupts;
mod json_fields;
mod layout;
mod managing;
#[cfg(target_os = "linux")]
mod managing_kills;
mod merging;
mod names;
#[cfg(target_os = "linux")]
mod outsiders;
mod processes;
mod pyautofit;
mod pyautofit_database;
mod pyautofit_quirks;
mod pyautofit_support;
mod queries;
mod resume;
mod reuse;
mod stale;
mod streams;
mod tables;
mod zips;
