//! Moves one fit to the address at which a search with another name or tag looks for it.
//!
//! A row changes in a transaction. A folder is written whole at its new place before the old one is
//! removed, so a kill between the two leaves both, and doing it again removes the old one.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::own_fit::{Access, OwnFit};
use super::own_folder;
use super::{Label, first_tag};
use crate::error::{Error, Result};
use crate::store::encoding::{parse_versioned, to_json};
use crate::store::layout::{FIRST_TAG, FIT, Files, IDENTIFIER, SEARCH, is_part_of_fit};
use crate::store::{
    Address, FitLocation, FitRecord, Lock, Store, StoredFit, database, digest, disk, folder,
    identity_text,
};

pub(super) struct FitMove<'a> {
    fit: &'a StoredFit,
    pub to: Address,
    /// For a folder, this is below the path prefix, which does not change.
    store: Store,
    /// The new address within `store`.
    target: Address,
    /// The text whose hash is the new identifier, if that changes.
    identity: Option<String>,
}

impl<'a> FitMove<'a> {
    pub fn new(own: &'a OwnFit, label: Label, text: &str) -> Result<Self> {
        let fit = own.fit.as_ref().map_err(Error::clone)?;
        let mut to = own.address.clone();
        *label.of(&mut to) = text.into();
        if to.name.is_empty() {
            return Err(Error::setting("a fit is stored under its name, which cannot be empty"));
        }
        let identity = if label == Label::Tag { retagged_identity(fit, text)? } else { None };
        if let Some(identity) = &identity {
            to.identifier = digest(identity.as_bytes());
        }
        let without_prefix =
            |address: &Address| Address { path_prefix: String::new(), ..address.clone() };
        let (store, target) = match &fit.place {
            FitLocation::Database { database, .. } => {
                (Store::Database(database.clone()), to.clone())
            }
            place => {
                let names = without_prefix(&own.address).folder(Path::new(""));
                let root = place.path().ancestors().nth(names.iter().count());
                let Some(root) =
                    root.filter(|root| disk::is_same_file(&root.join(&names), place.path()))
                else {
                    return Err(Error::store(format!(
                        "{place}: it has been moved from {}, where a search looks for it. Put it \
                         in such a place with copy_to_directory",
                        own.address
                    )));
                };
                (Store::Folder(root.into()), without_prefix(&to))
            }
        };
        Ok(Self { fit, to, store, target, identity })
    }

    /// Fails if another fit has the new names, or is running under them. It writes nothing.
    pub fn check_destination(&self) -> Result<()> {
        if Lock::is_held(&self.store.lock_path(&self.target)) {
            return Err(self.collision("is running"));
        }
        match self.folder() {
            Some(folder) => drop(self.is_already_in(&folder)?),
            None if self.store.find(&self.target)?.is_some() => {
                return Err(self.collision("is stored already"));
            }
            None => {}
        }
        if self.identity.is_some() { self.check_twins() } else { Ok(()) }
    }

    /// The fits of a batch differ in their seeds, so one that is given another's tag would not get
    /// its identifier.
    fn check_twins(&self) -> Result<()> {
        let unseeded = |record: &FitRecord| {
            let mut search = record.search.clone();
            search.settings.get_mut("seed").map(Value::take);
            identity_text(&search, "", &record.model)
        };
        for (place, first_tag) in self.store.namesakes(&self.target)? {
            let Ok(other) = place.fit() else { continue };
            // Fits that once shared a tag may share one again.
            if first_tag.unwrap_or_else(|| other.unique_tag()) != self.first_tag()?
                && unseeded(&other.record) == unseeded(&self.fit.record)
            {
                return Err(self.collision("is stored already, with another seed"));
            }
        }
        Ok(())
    }

    pub fn lock_destination(&self) -> Result<Lock> {
        self.store.lock_if_free(&self.target)?.ok_or_else(|| self.collision("is running"))
    }

    /// The caller holds the locks of both addresses.
    pub fn carry_out(&self, access: Access) -> Result<()> {
        match access {
            Access::Row(db, _) if !db.ids_at(&self.to)?.is_empty() => {
                Err(self.collision("is stored already"))
            }
            Access::Row(db, id) => {
                let is_first = self.is_retagged() && db.file(id, FIRST_TAG)?.is_none();
                let first_tag = is_first.then(|| first_tag::encode(&self.fit.unique_tag()));
                db.change(&|| {
                    database::set_address(db, id, &self.to)?;
                    let write = |text: &Vec<u8>| database::write_file_row(db, id, FIRST_TAG, text);
                    first_tag.iter().try_for_each(write)
                })
            }
            Access::Folder(old) => self.move_folder(old, self.moved_fit().place.path()),
        }
    }

    pub fn moved_fit(&self) -> StoredFit {
        let place = match (self.fit.place.clone(), self.folder()) {
            (FitLocation::Database { database, id, .. }, _) => {
                FitLocation::Database { database, id, address: self.to.clone() }
            }
            (place, folder) => folder.map_or(place, FitLocation::Folder),
        };
        let record = FitRecord { address: self.to.clone(), ..FitRecord::clone(&self.fit.record) };
        StoredFit::new(record, place)
    }

    fn folder(&self) -> Option<PathBuf> {
        if let Store::Folder(root) = &self.store { Some(self.target.folder(root)) } else { None }
    }

    fn is_retagged(&self) -> bool {
        self.to.unique_tag != self.fit.record.address.unique_tag
    }

    fn first_tag(&self) -> Result<String> {
        Ok(self.fit.place.first_tag()?.unwrap_or_else(|| self.fit.unique_tag()))
    }

    fn move_folder(&self, old: &Path, new: &Path) -> Result<()> {
        if !self.is_already_in(new)? {
            folder::commit(new, &self.moved_files()?, &[])?;
            // The old files go only once the new ones have been read back.
            if !self.is_already_in(new)? {
                return Err(Error::io("write", new, "the fit is not there after it was written"));
            }
        }
        move_other_files(old, new)?;
        own_folder::remove_fit(old)
    }

    /// Whether the folder holds just what this move writes. If it holds another fit, that is an error.
    fn is_already_in(&self, path: &Path) -> Result<bool> {
        if !folder::list(path)?.iter().any(|name| is_part_of_fit(name)) {
            return Ok(false);
        }
        for (name, content) in self.moved_files()? {
            if folder::read(path, &name)? != Some(content) {
                return Err(self.collision("is stored already"));
            }
        }
        Ok(true)
    }

    /// The files as they are, so that nothing is lost that this release does not know, apart from
    /// those that hold the address.
    fn moved_files(&self) -> Result<Files> {
        let (mut source, mut files) = (self.fit.place.open()?, Files::new());
        for name in own_folder::split_files(self.fit.place.path())?.0 {
            files.extend(source.read(&name)?.map(|content| (name, content)));
        }
        let mut document = source.required(FIT, parse_versioned)?;
        let Address { unique_tag, name, identifier, .. } = &self.to;
        for (key, text) in [("unique_tag", unique_tag), ("name", name), ("identifier", identifier)]
        {
            document[key] = text.as_str().into();
        }
        files.insert(FIT.into(), to_json(&document));
        files.extend(self.identity.clone().map(|text| (IDENTIFIER.into(), text.into())));
        if self.is_retagged() {
            files.insert(FIRST_TAG.into(), first_tag::encode(&self.first_tag()?));
        }
        Ok(files)
    }

    fn collision(&self, state: &str) -> Error {
        let Address { unique_tag, name, .. } = &self.to;
        Error::store(format!(
            "{}: a fit of the same model and search with the name {name:?} and the tag \
             {unique_tag:?} {state}. Delete or rename that one first, or choose another",
            self.fit.place
        ))
    }
}

/// `None` for a copy of a fit of PyAutoFit's, which keeps its identifier since no search has it.
fn retagged_identity(fit: &StoredFit, tag: &str) -> Result<Option<String>> {
    match fit.record.identity_text() {
        Some(_) => Ok(Some(identity_text(&fit.record.search, tag, &fit.record.model))),
        None if fit.record.run.is_none() => Ok(None),
        None => Err(Error::store(format!(
            "{}: its identifier is not that of its model, search and tag, so no search would find \
             it. Restore its files, or fit again",
            fit.place
        ))),
    }
}

/// The user's own files go with the fit, unless there is another fit among them.
fn move_other_files(old: &Path, new: &Path) -> Result<()> {
    let (_, others) = own_folder::split_files(old)?;
    if others.iter().any(|name| name.ends_with(SEARCH)) {
        return Ok(());
    }
    for name in others {
        let (from, to) = (old.join(&name), new.join(&name));
        if to.symlink_metadata().is_err() {
            disk::create_folder(to.parent().unwrap_or(new))
                .and_then(|()| disk::retrying(|| fs::rename(&from, &to)))
                .map_err(|cause| Error::io("move", &from, cause))?;
            own_folder::remove_parents(old, &name);
        }
    }
    Ok(())
}
