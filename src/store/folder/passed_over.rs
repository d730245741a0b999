//! Explains why a folder or a zip yielded no fit.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use crate::error::Error;

/// In the order in which they are reported.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Clue {
    Database,
    BrokenZip,
    OtherArchive,
    LooseFiles,
    Pickles,
    HiddenFolder,
}

/// What a scan met that might have held fits. It keeps the first of each kind.
#[derive(Default)]
pub(super) struct PassedOver {
    clues: BTreeMap<Clue, String>,
    has_files: bool,
}

impl PassedOver {
    /// `place` is the file's whole path, and `name` is its last part.
    pub fn file(&mut self, place: &dyn Display, name: &str) {
        self.has_files = true;
        let extension = name.rsplit_once('.').unwrap_or_default().1.to_ascii_lowercase();
        let (clue, advice) = match (name, &*extension) {
            (_, "sqlite" | "sqlite3" | "db") => {
                (Clue::Database, "may be a database, which is read with from_database, unzipped")
            }
            (_, "tar" | "gz" | "tgz" | "bz2" | "xz" | "zst" | "7z" | "rar") => {
                (Clue::OtherArchive, "is an archive but not a zip: unpack it first")
            }
            ("model.pickle" | "search.pickle", _) => (
                Clue::Pickles,
                "is from an old PyAutoFit, which wrote pickles in place of JSON. They are never read",
            ),
            ("search.json" | "fit.json" | "model.json" | "model.info" | "samples.csv", _) => (
                Clue::LooseFiles,
                "is only part of a fit: give the folder above the fit's `files`, or read a lone \
                 file with Model::load or Samples::load_csv",
            ),
            _ => return,
        };
        self.clues.entry(clue).or_insert_with(|| format!("{place} {advice}"));
    }

    pub fn broken_zip(&mut self, error: &Error) {
        self.clues.entry(Clue::BrokenZip).or_insert_with(|| error.to_string());
    }

    pub fn hidden_folder(&mut self, path: &Path) {
        let advice = || format!("{} is hidden, and is read only if it is named", path.display());
        self.clues.entry(Clue::HiddenFolder).or_insert_with(advice);
    }

    pub fn explain(self, root: &Path) -> String {
        let reason = match self.has_files {
            true => "no folder in it has the files/search.json that every fit has",
            false => "it holds no files. A fit is stored only if its search has a name",
        };
        let clues: String = self.clues.into_values().map(|clue| format!(" {clue}.")).collect();
        format!("There is no fit in {}: {reason}.{clues}", root.display())
    }
}
