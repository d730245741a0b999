//! Extensions of the FITS files of many fits, gathered into one file.

use itertools::Itertools;

use super::Aggregator;
use super::rows::TableRows;
use crate::data::{FitsColumn, FitsFile, FitsValues};
use crate::error::{Error, Result};
use crate::store::{Address, StoredFit};
use crate::text::{Topic, join_with_and};

/// The version of the gathered file's layout.
const FORMAT: i32 = 1;

/// The name of the table that says whose each extension is.
const INDEX: &str = "FIT_INDEX";

const MAX_BYTES: usize = 2 << 30;

/// What identifies a fit: its column in the index, and its keyword in each extension.
const LABELS: [(&str, &str); 4] = [
    ("path_prefix", "FITPATH"),
    ("unique_tag", "FITTAG"),
    ("search_name", "FITNAME"),
    ("identifier", "FITID"),
];

impl Aggregator {
    /// One FITS file with these extensions of the file that each fit
    /// [saved](crate::Output::save_fits) as `name`.
    ///
    /// Those of the first fit have version 1, so they are `("MODEL", 1)` and so on. They keep their
    /// headers, and the last extension, `FIT_INDEX`, is a table of the fits. A fit that lacks an
    /// extension leaves a gap in the versions, which is printed as a warning and recorded in the
    /// file. It is an error if every fit lacks one, or if the data would take over 2 GiB.
    pub fn gather_fits(&self, name: &str, extensions: &[&str]) -> Result<FitsFile> {
        let extensions = extensions.iter().map(|name| name.trim().to_ascii_uppercase());
        let extensions = extensions.unique().collect_vec();
        if extensions.is_empty() || extensions.iter().any(|name| name == INDEX) {
            return Err(Error::setting(format!(
                "name the extensions to gather, other than {INDEX}"
            )));
        }
        let rows = TableRows::by_fit(self)?;
        let members = rows.of_search(None)?;
        if members.is_empty() {
            return Err(Error::setting("there is no fit to gather from; widen the query"));
        }
        let mut gathering = Gathering {
            file: FitsFile::new().with_keyword("FORMAT", FORMAT)?,
            gaps: vec![Vec::new(); extensions.len()],
            extensions,
            index: Vec::new(),
            not_final: Vec::new(),
            bytes: 0,
        };
        for (member, fit) in members.iter().zip(rows.read(&members)) {
            gathering.add(&member.address, &rows.labels[member.row], fit, name)?;
        }
        gathering.finish()
    }
}

struct Gathering {
    file: FitsFile,
    extensions: Vec<String>,
    /// For each extension, the fits that lack it, and why.
    gaps: Vec<Vec<(String, Error)>>,
    /// For each fit, its labels, its status and what it lacks.
    index: Vec<Vec<String>>,
    not_final: Vec<String>,
    bytes: usize,
}

impl Gathering {
    fn add(
        &mut self,
        address: &Address,
        label: &str,
        fit: Result<StoredFit>,
        name: &str,
    ) -> Result<()> {
        let Address { path_prefix, unique_tag, name: search_name, identifier } = address;
        let mut row =
            [path_prefix, unique_tag, search_name, identifier].map(|text| ascii(text)).to_vec();
        let status = fit.as_ref().map_or("unreadable", StoredFit::status);
        if fit.as_ref().is_ok_and(|fit| !fit.is_final()) {
            self.not_final.push(format!("{label} ({status})"));
        }
        let source = fit.and_then(|fit| fit.fits_file(name));
        let (version, mut missing) = (self.index.len() + 1, Vec::new());
        for (extension, gaps) in self.extensions.iter().zip(&mut self.gaps) {
            let source = source.as_ref().map_err(Error::clone);
            match source.and_then(|source| self.file.copy_extension(source, extension, version)) {
                Ok(bytes) => {
                    self.bytes += bytes;
                    for ((_, keyword), text) in LABELS.iter().zip(&row) {
                        self.file.set_keyword(keyword, text.as_str().into())?;
                    }
                }
                Err(error) => {
                    missing.push(ascii(extension));
                    gaps.push((label.into(), error));
                }
            }
        }
        if self.bytes > MAX_BYTES {
            return Err(Error::setting(format!(
                "the first {version} fits already give over {} GiB. Choose fewer with query or slice",
                MAX_BYTES >> 30
            )));
        }
        row.extend([status.into(), missing.join(", ")]);
        self.index.push(row);
        Ok(())
    }

    fn finish(mut self) -> Result<FitsFile> {
        let (fits, mut warnings) = (self.index.len(), Vec::new());
        for (extension, gaps) in self.extensions.iter().zip(&self.gaps) {
            let Some((_, first)) = gaps.first() else { continue };
            if gaps.len() == fits {
                return Err(first.clone().within(format!("no fit gives {extension:?}")));
            }
            let labels = gaps.iter().map(|(label, _)| label.clone()).collect_vec();
            warnings.push(Topic::BlankValues.warning(format!(
                "{extension:?} is missing for {} of {fits} fits: {}. For the first, {first}.",
                gaps.len(),
                join_with_and(&labels, 5)
            )));
        }
        if !self.not_final.is_empty() {
            let labels = join_with_and(&self.not_final, 5);
            let message =
                format!("Some fits are unfinished, cut short or not converged: {labels}.");
            warnings.push(Topic::NotConverged.warning(message));
        }

        let column = |name: &str, values| FitsColumn { name: name.into(), unit: None, values };
        let versions = (1..=fits).map(|version| version as f64).collect();
        let mut columns = vec![column("version", FitsValues::Numbers(versions))];
        let names = LABELS.iter().map(|(name, _)| *name).chain(["status", "missing"]);
        for (position, name) in names.enumerate() {
            let cells = self.index.iter_mut().map(|row| std::mem::take(&mut row[position]));
            columns.push(column(name, FitsValues::Text(cells.collect())));
        }
        Ok(self.file.with_columns(INDEX, &columns)?.with_warnings(warnings))
    }
}

/// FITS holds only printable ASCII, so any other character is written as in `\u{e9}`.
fn ascii(text: &str) -> String {
    let spell = |letter: char| match letter {
        ' '..='~' => letter.to_string(),
        _ => letter.escape_default().to_string(),
    };
    text.chars().map(spell).collect()
}
