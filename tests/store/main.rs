//! Stored fits and the aggregator, with folders and with databases.

mod common;

mod damage;
mod export;
mod figures;
mod first_release;
mod fits_files;
mod goodness;
mod hooks;
mod identifier;
mod interop;
mod layout;
mod merging;
mod names;
mod processes;
mod pyautofit;
mod pyautofit_database;
mod pyautofit_quirks;
mod pyautofit_support;
mod queries;
mod resume;
mod reuse;
mod streams;
mod tables;
mod zips;
