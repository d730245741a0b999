//! The text files that GetDist and anesthetic share: tables of numbers and `.paramnames`.

use std::collections::HashSet;
use std::fmt::Write;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::FORMAT;
use super::names::{UniqueNames, path_or_x};
use super::source::Source;
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::numeric::order::sort_with;
use crate::samples::{Column, Samples, math_label, math_text};

pub(super) const DEAD_BIRTH: &str = "_dead-birth.txt";
const PARAMNAMES: &str = ".paramnames";

/// The columns that anesthetic adds itself.
const RESERVED: [&str; 5] = ["logL", "logL_birth", "nlive", "chain", "insertion"];

pub(super) struct Parameter {
    pub name: String,
    pub column: Column,
    pub is_derived: bool,
    label: String,
}

pub(super) fn parameters(samples: &Samples) -> Vec<Parameter> {
    let mut names = UniqueNames::of_columns(&RESERVED);
    let free: HashSet<_> = samples.plan().free_paths().iter().collect();
    let latents = samples.latent_names();
    let is_special =
        |letter: char| letter.is_whitespace() || letter.is_control() || "*?".contains(letter);
    let parameter = |column: Column| {
        let is_latent = latents.contains(&column.path);
        let label = if is_latent { math_text(&column.path) } else { math_label(&column.label) };
        Parameter {
            name: names.claim(path_or_x(&column.path).replace(is_special, "_")),
            is_derived: !free.contains(&column.path),
            // GetDist reads `#` as the start of a comment, and `!` as a backslash.
            label: label.replace(r"\#", r"\sharp{}").replace(r"\!", "").replace('!', ""),
            column,
        }
    };
    let mut parameters = samples.exported().into_iter().map(parameter).collect_vec();
    // GetDist expects the derived parameters last.
    sort_with(&mut parameters, |a, b| a.is_derived.cmp(&b.is_derived));
    parameters
}

/// The start that the names of one export's files share.
pub(super) struct Root<'a> {
    path: &'a Path,
    name: &'a str,
}

impl<'a> Root<'a> {
    pub fn new(path: &'a Path) -> Result<Self> {
        let text = path.to_string_lossy();
        let name = path.file_name().and_then(|name| name.to_str());
        let Some(name) = name.filter(|name| text.ends_with(name)) else {
            return Err(Error::setting(format!(
                "{text:?} names no files. Give a folder and the start of their names, such as \
                 chains/fit"
            )));
        };
        let root = Self { path, name };
        if let Some((other, _)) = name.rsplit_once(['_', '.']).filter(|(_, end)| is_number(end))
            && path.with_file_name(format!("{other}{PARAMNAMES}")).exists()
        {
            return Err(root.refusal(format!("it would pass for one of the chains of {other}")));
        }
        Ok(root)
    }

    pub fn file(&self, suffix: &str) -> PathBuf {
        self.path.with_file_name(format!("{}{suffix}", self.name))
    }

    /// The files that GetDist would read as this root's chains.
    pub fn chains(&self) -> Result<Vec<PathBuf>> {
        let folder = self.path.with_file_name(".");
        let names: Vec<_> = match fs::read_dir(&folder) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            listing => listing.and_then(|all| all.map_ok(|entry| entry.file_name()).collect()),
        }
        .map_err(|cause| Error::io("read", &folder, cause))?;
        let is_chain = |suffix: &&str| {
            suffix.strip_suffix(".txt").is_some_and(|middle| {
                middle.is_empty() || middle.strip_prefix(['_', '.']).is_some_and(is_number)
            })
        };
        let suffixes = names.iter().filter_map(|name| name.to_str()?.strip_prefix(self.name));
        Ok(suffixes.filter(is_chain).map(|suffix| self.file(suffix)).collect())
    }

    /// Fails if the file exists and is not from an earlier export to this root.
    pub fn check_replaceable(&self, path: &Path) -> Result<()> {
        let marker = self.marker();
        let mut start = vec![0; marker.len()];
        let is_ours = File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == marker.as_bytes();
        if is_ours || !path.exists() {
            return Ok(());
        }
        Err(self.refusal(format!("{} is not from an earlier export to it", path.display())))
    }

    /// `others` are the tables that stay, and that `.paramnames` must go on describing.
    pub fn save_names(&self, parameters: &[Parameter], others: &[PathBuf]) -> Result<()> {
        let line = |Parameter { name, is_derived, label, .. }: &Parameter| {
            format!("{name}{}\t{label}\n", if *is_derived { "*" } else { "" })
        };
        let (path, text) = (self.file(PARAMNAMES), parameters.iter().map(line).join(""));
        let names =
            |text: &str| text.lines().filter_map(|line| line.split_whitespace().next()).join(" ");
        if let Some(other) = others.iter().find(|other| other.exists())
            && fs::read_to_string(&path).is_ok_and(|earlier| names(&earlier) != names(&text))
        {
            return Err(self.refusal(format!("{} has other parameters", other.display())));
        }
        write_file(&path, text.as_bytes())
    }

    /// A table's first lines: comments that give the facts and warnings, and name the columns.
    pub fn header(&self, source: &Source, columns: &[&str]) -> String {
        let mut text = self.marker();
        let facts = source.facts().into_iter().map(|(name, value)| format!("{name}: {value}"));
        let warnings = source.warnings.iter().map(|warning| format!("warning: {warning}"));
        for line in facts.chain(warnings).chain([columns.join(" ")]) {
            writeln!(text, "# {}", line.replace(char::is_control, " ")).ok();
        }
        text
    }

    fn marker(&self) -> String {
        format!("# autofit export, format {FORMAT}, root {:?}\n", self.name)
    }

    fn refusal(&self, reason: String) -> Error {
        let root = self.path.display();
        Error::setting(format!("nothing was saved as {root}, since {reason}. Give another name"))
    }
}

/// Every number reads back as the same float.
pub(super) fn push_row(text: &mut String, numbers: impl Iterator<Item = f64>) {
    writeln!(text, "{:?}", numbers.format(" ")).ok();
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
