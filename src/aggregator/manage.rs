//! Renaming, re-tagging and copying the chosen fits, and compacting their database.

use std::path::Path;

use super::Aggregator;
use crate::error::{Error, Result};
use crate::store::{Added, Catalog, Label, Store};
use crate::text::grouped;

impl Aggregator {
    /// Gives these fits another name, under which a search then loads them. Returns how many changed.
    ///
    /// # Errors
    /// If a fit is running, damaged, PyAutoFit's or in a zip, if another has the new names, or if
    /// fits that differ only in their names would get the same one. No fit is changed then.
    pub fn rename(&self, name: &str) -> Result<usize> {
        self.rename_with(|_| name.into())
    }

    /// Like [`rename`](Self::rename), with each new name made from the old one.
    pub fn rename_with(&self, mut new_name: impl FnMut(&str) -> String) -> Result<usize> {
        self.relabel(Label::Name, &mut new_name)
    }

    /// Gives these fits another unique tag, and the identifiers that go with it, so that a search
    /// with that tag loads them. Returns how many changed.
    ///
    /// # Errors
    /// As for [`rename`](Self::rename).
    pub fn retag(&self, tag: &str) -> Result<usize> {
        self.retag_with(|_| tag.into())
    }

    /// Like [`retag`](Self::retag), with each new tag made from the old one, as the fits of a batch
    /// or a grid need: `retag_with(|tag| tag.replace("night_1/", "night_2/"))`.
    pub fn retag_with(&self, mut new_tag: impl FnMut(&str) -> String) -> Result<usize> {
        self.relabel(Label::Tag, &mut new_tag)
    }

    fn relabel(&self, label: Label, new_text: &mut dyn FnMut(&str) -> String) -> Result<usize> {
        self.catalog.rename(&self.ids()?, label, new_text)
    }

    /// Copies these fits into a database, which is made if there is none. Those that are there
    /// already are left as they are.
    ///
    /// # Errors
    /// If a fit cannot be read, or the database has another result, or less of this one, under its
    /// names. The other fits
    /// are copied all the same.
    pub fn copy_to_database(&self, path: impl AsRef<Path>) -> Result<Added> {
        self.copy_to(&Store::database(path.as_ref())?)
    }

    /// Like [`copy_to_database`](Self::copy_to_database), into the folders that a search with this
    /// `output_dir` uses.
    pub fn copy_to_directory(&self, path: impl AsRef<Path>) -> Result<Added> {
        self.copy_to(&Store::folder(path.as_ref())?)
    }

    /// A fit that is left out is an error here, since the originals may be deleted next.
    fn copy_to(&self, store: &Store) -> Result<Added> {
        let ids = self.ids()?;
        let added = self.catalog.copy(&ids, store)?;
        let skipped = added.skipped();
        let Some(first) = skipped.first() else { return Ok(added) };
        let [failed, all] = [skipped.len(), ids.len()].map(|count| grouped(count as u64));
        Err(first.clone().within(format!("{failed} of {all} fits could not be copied. The first")))
    }

    /// Gives the space of deleted fits back to the disk, and returns how many bytes that was.
    ///
    /// It acts on the whole database, whatever the query, and needs free space of up to twice its
    /// size meanwhile.
    pub fn compact(&self) -> Result<u64> {
        match &self.catalog {
            Catalog::Database(database) => database.compact(),
            Catalog::Index(_) => Err(Error::setting(format!(
                "{} is not a database of autofit's. Only those need compacting",
                self.catalog.path().display()
            ))),
        }
    }
}
