//! Fits in folders, under PyAutoFit's file names. docs/formats.md describes the files.

mod commit;
mod documents;
mod passed_over;
mod scan;
mod scan_zip;

pub(super) use commit::{commit, list, read, recover};
pub(super) use documents::{is_cut_short, read_record, record_files, summary_document};
pub(super) use scan::{FoundFit, scan};
