//! A warning as it is shown: its message, and a pointer to its entry in the manual.

use std::fmt;

use super::print_line;

const PAGE: &str = "docs/warnings.md";

macro_rules! topics {
    ($($name:ident => $anchor:literal,)*) => {
        /// An entry of docs/warnings.md. No warning can be shown without one.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Topic {
            $($name,)*
        }

        /// In the order of the variants, which is that of the page.
        const ANCHORS: &[&str] = &[$($anchor,)*];
    };
}

topics! {
    NotConverged => "not-converged",
    WillNotConverge => "will-not-converge",
    FewEffectiveSamples => "few-effective-samples",
    InsertionRanks => "insertion-ranks",
    StrandedWalkers => "stranded-walkers",
    Divergences => "divergences",
    TreeDepth => "tree-depth",
    SlowEnergy => "slow-energy",

    PoorFit => "poor-fit",
    PriorEdge => "prior-edge",
    PriorMissesData => "prior-misses-data",
    SeveralModes => "several-modes",
    Degeneracy => "degeneracy",
    PoorApproximation => "poor-approximation",
    InvalidModel => "invalid-model",

    NanLikelihood => "nan-likelihood",
    FlatLikelihood => "flat-likelihood",
    NoisyLikelihood => "noisy-likelihood",
    RoundedLikelihood => "rounded-likelihood",
    NanLatent => "nan-latent",

    GuessedData => "guessed-data",
    UnusedData => "unused-data",
    IgnoredXErrors => "ignored-x-errors",

    UnreliableLoo => "unreliable-loo",
    UnreliableMaximum => "unreliable-maximum",
    NotRanked => "not-ranked",
    MissingFits => "missing-fits",
    UnreliableInterpolation => "unreliable-interpolation",

    NotStored => "not-stored",
    Unchecked => "unchecked",
    SkippedFits => "skipped-fits",
    BlankValues => "blank-values",
    Deletion => "deletion",
    NotDrawn => "not-drawn",
    Other => "other",
}

impl Topic {
    pub fn warning(self, message: impl ToString) -> WarningText {
        WarningText { topic: self, message: message.to_string() }
    }
}

/// The pointer is added only when the warning is shown, so that it is never stored, and a warning
/// from an earlier release gets one too.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct WarningText {
    topic: Topic,
    message: String,
}

impl WarningText {
    pub fn message(&self) -> String {
        self.message.clone()
    }

    pub fn pointer(&self) -> String {
        format!("[see {PAGE}#{}]", ANCHORS[self.topic as usize])
    }

    pub fn print(&self) {
        print_line(&format!("warning: {self}"));
    }

    /// Prints it after the name of the fit or the file that it is about.
    pub fn print_for(&self, source: impl fmt::Display) {
        print_line(&format!("{source}: warning: {self}"));
    }
}

impl fmt::Display for WarningText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.message, self.pointer())
    }
}

/// Prints the first few warnings about a file.
pub(crate) fn print_warnings(file: &str, warnings: &[WarningText]) {
    const MOST: usize = 8;
    warnings.iter().take(MOST).for_each(|warning| warning.print_for(file));
    if let Some(more @ 1..) = warnings.len().checked_sub(MOST) {
        print_line(&format!("{file}: {more} more warnings are not shown"));
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::{Path, PathBuf};

    use itertools::Itertools;

    use super::*;

    fn read(path: impl AsRef<Path>) -> String {
        fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
    }

    fn files_under(path: PathBuf) -> Vec<PathBuf> {
        match fs::read_dir(&path) {
            Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
            Err(_) => vec![path],
        }
    }

    // A topic that no code uses fails the lint for dead code, so every entry is pointed to.
    #[test]
    fn the_page_has_one_entry_for_each_topic_and_no_other() {
        let page = read(PAGE);
        let headings = page.lines().filter_map(|line| line.strip_prefix("### "));
        let anchors = headings.map(|heading| heading.to_lowercase().replace(' ', "-"));
        assert_eq!(anchors.collect_vec(), ANCHORS);
    }

    #[test]
    fn the_index_links_to_every_entry_and_no_link_is_broken() {
        let page = read(PAGE);
        let links = |text: &str| {
            let anchor = |rest: &str| rest.split(')').next().unwrap().to_string();
            text.split("](#").skip(1).map(anchor).collect_vec()
        };
        let index = page.split("\n## ").find(|section| section.starts_with("Index")).unwrap();
        assert_eq!(links(index), ANCHORS);
        for link in links(&page) {
            assert!(ANCHORS.contains(&link.as_str()), "there is no entry #{link}");
        }
    }

    #[test]
    fn no_other_file_labels_a_warning_itself() {
        // Each of these labels a text that has its pointer.
        const LABELLERS: [&str; 5] = [
            "text/warning.rs",
            "text/report.rs",
            "notebook/html.rs",
            "store/entry.rs",
            "export/chain_files.rs",
        ];
        let files = files_under(Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
        assert!(LABELLERS.iter().all(|name| files.iter().any(|file| file.ends_with(name))));
        let is_checked = |file: &&PathBuf| {
            file.extension().is_some_and(|extension| extension == "rs")
                && !LABELLERS.iter().any(|name| file.ends_with(name))
        };
        for file in files.iter().filter(is_checked) {
            let source = read(file).to_lowercase();
            let is_labelled = ["\"warning:", ": warning:"].iter().any(|text| source.contains(text));
            assert!(!is_labelled, "{} must show its warning through a Topic", file.display());
        }
    }
}
