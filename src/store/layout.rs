//! The names of a fit's files, which are the same in a folder and in a database, and their version.

use std::collections::BTreeMap;

use crate::error::{Error, Result};

/// The version of everything that is stored: folders, databases and checkpoints.
///
/// A new key, file, column or table needs no new number, since readers ignore those. Any other
/// change does, including a new version of a model, but for a search's state, which has a number of
/// its own. Only this number stops an older release from overwriting what it cannot read.
pub(super) const FORMAT: u32 = 1;

/// A folder or database has this number only once it holds a model of this version.
const NEWEST_FORMAT: u32 = 2;

/// Contents by name. A name is a relative path with `/` between its parts.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

pub(super) const COMPLETED: &str = ".completed";
pub(super) const IDENTIFIER: &str = ".identifier";
pub(super) const MODEL_INFO: &str = "model.info";
pub(super) const MODEL_RESULTS: &str = "model.results";
pub(super) const SEARCH_SUMMARY: &str = "search.summary";
pub(super) const CHECKPOINT: &str = "search.checkpoint";
pub(super) const OVERWRITE_CHECKPOINT: &str = "overwrite.checkpoint";
pub(super) const FIT: &str = "files/fit.json";
pub(super) const MODEL: &str = "files/model.json";
pub(super) const SEARCH: &str = "files/search.json";
pub(super) const INFO: &str = "files/info.json";
pub(super) const SUMMARY: &str = "files/samples_summary.json";
pub(super) const SAMPLES_INFO: &str = "files/samples_info.json";
pub(super) const SAMPLES_CSV: &str = "files/samples.csv";
pub(super) const SAMPLES_BINARY: &str = "files/samples.f64";
pub(super) const COVARIANCE: &str = "files/covariance.csv";
pub(super) const HISTORY: &str = "files/search_internal/history.bin";
pub(super) const FINAL_STATE: &str = "files/search_internal/state.bin";
pub(super) const LATENT_SUMMARY: &str = "files/latent/latent_summary.json";
pub(super) const LATENT_CSV: &str = "files/latent/samples.csv";

/// In a fit's folder while it is locked, while a change is written, and until that is in place.
pub(super) const LOCK: &str = ".lock";
pub(super) const STAGED: &str = ".staged";
pub(super) const COMMITTED: &str = ".committed";
/// Inside a change: the new files, and an empty file for each one to remove.
pub(super) const WRITE: &str = "write";
pub(super) const REMOVE: &str = "remove";

/// Not among the standard files, since it stays when the fit is written again.
pub(super) const FIRST_TAG: &str = "first_tag.json";

const STANDARD: [&str; 20] = [
    COMPLETED,
    IDENTIFIER,
    MODEL_INFO,
    MODEL_RESULTS,
    SEARCH_SUMMARY,
    CHECKPOINT,
    OVERWRITE_CHECKPOINT,
    FIT,
    MODEL,
    SEARCH,
    INFO,
    SUMMARY,
    SAMPLES_INFO,
    SAMPLES_CSV,
    SAMPLES_BINARY,
    COVARIANCE,
    HISTORY,
    FINAL_STATE,
    LATENT_SUMMARY,
    LATENT_CSV,
];

/// The files that hold a search's state.
pub(super) const STATES: [&str; 3] = [CHECKPOINT, OVERWRITE_CHECKPOINT, FINAL_STATE];

/// Whether the library writes a file of this name for itself. Some file systems ignore case.
pub(super) fn is_standard(name: &str) -> bool {
    STANDARD.iter().any(|standard| standard.eq_ignore_ascii_case(name))
}

/// Whether this is a figure, or something that an analysis saved.
pub(super) fn is_attachment(name: &str) -> bool {
    (name.starts_with("files/") || name.starts_with("image/"))
        && !is_standard(name)
        && !name.starts_with("files/search_internal/")
        && name.split(['/', '\\']).all(|part| !part.is_empty() && !part.starts_with('.'))
}

/// Where an analysis saves things, and as what.
const SAVED_KINDS: [(&str, &str); 3] =
    [("files/", ".json"), ("files/", ".fits"), ("image/", ".png")];

/// Whether the library could have written this file, for itself or for an analysis.
pub(super) fn is_part_of_fit(name: &str) -> bool {
    let is_saved = |(start, end): &(&str, &str)| name.starts_with(start) && name.ends_with(end);
    is_standard(name)
        || name == FIRST_TAG
        || (is_attachment(name) && SAVED_KINDS.iter().any(is_saved))
}

pub(super) fn check_format(format: u64) -> Result<()> {
    if format > u64::from(NEWEST_FORMAT) {
        return Err(Error::store(format!(
            "it has format version {format}, and this version of autofit reads up to \
             {NEWEST_FORMAT}. It was left untouched: use a newer autofit"
        )));
    }
    Ok(())
}
