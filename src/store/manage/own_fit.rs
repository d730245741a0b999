//! The fits that this library may change, and changing them while no one else does.

use std::path::{Path, PathBuf};

use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::own_folder;
use crate::error::{Error, Result};
use crate::store::database::{Database, OpenDatabase};
use crate::store::layout::{FIT, LOCK};
use crate::store::{
    Address, Catalog, FitLocation, Lock, ModelCache, ReadDepth, StoredFit, folder, pyautofit,
};

/// A fit that is a row of one of our databases, or a folder that we wrote.
pub(super) struct OwnFit {
    /// In the catalog.
    pub id: i64,
    pub place: FitLocation,
    pub address: Address,
    /// As the catalog has it. Only a row may be damaged: a damaged folder could be anyone's.
    pub fit: Result<StoredFit>,
}

/// A hash of a fit's names and result, by which a later change to it is noticed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct FitState(u64);

/// A locked fit, which is as it was when it was chosen.
#[derive(Clone, Copy)]
pub(super) enum Access<'a> {
    Folder(&'a Path),
    /// Within a transaction.
    Row(&'a OpenDatabase, i64),
}

impl FitState {
    fn of(address: &Address, fit: &Result<StoredFit>) -> Self {
        let content = fit.as_ref().ok().map(|StoredFit { record, .. }| {
            let numbers = record.summary.as_ref().map(|summary| summary.numbers());
            format!("{} {numbers:?}", json!([record.is_complete, record.run, record.info]))
        });
        Self(xxh3_64(format!("{address} {content:?}").as_bytes()))
    }
}

impl Catalog {
    /// Each of these fits, or why it must be left alone. Those that are gone are left out.
    pub(super) fn own_fits(&self, ids: &[i64]) -> Result<Vec<Result<OwnFit>>> {
        let mut own = Vec::new();
        self.for_each(ids, &mut |id, fit| {
            own.extend(self.own_fit(id, fit).transpose());
            Ok(())
        })?;
        Ok(own)
    }

    fn own_fit(&self, id: i64, fit: Result<StoredFit>) -> Result<Option<OwnFit>> {
        let (place, address) = match (&fit, self) {
            (Ok(fit), _) => (fit.place.clone(), fit.record.address.clone()),
            (Err(error), _) => {
                let reader = self.reader()?;
                if reader.column::<i64>("SELECT id FROM fits WHERE id = ?", &[&id])?.is_empty() {
                    return Ok(None);
                }
                let Self::Database(database) = self else { return Err(error.clone()) };
                let (database, address) = (database.clone(), reader.address(id)?);
                (FitLocation::Database { database, id, address: address.clone() }, address)
            }
        };
        let reason = match &place {
            FitLocation::Folder(path) if folder::read(path, FIT)?.is_none() => {
                if !pyautofit::is_pyautofit_output(&mut place.open()?)? {
                    return Ok(None);
                }
                "it is PyAutoFit's, whose files are never changed"
            }
            FitLocation::PyAutoFitDatabase(_) => "it is PyAutoFit's, whose files are never changed",
            FitLocation::Zip { .. } => "it is in a zip, which is never changed",
            _ => match self.place_of_copy(id) {
                Some(copy) => &format!(
                    "it is also at {copy}, and either could be meant. Open a store that has only one of them"
                ),
                None => return Ok(Some(OwnFit { id, place, address, fit })),
            },
        };
        Err(Error::store(format!("{place}: {reason}")))
    }

    /// Changes each fit that is not running and is in the given state. A database changes all of its
    /// own or none. There must be no more than [`Lock::MOST_HELD`].
    pub(super) fn change_each(
        &self,
        fits: &[(&OwnFit, FitState)],
        change: &dyn Fn(usize, Access) -> Result<()>,
    ) -> Vec<Result<()>> {
        let mut outcomes = Vec::new();
        for group in fits.chunk_by(|(a, _), (b, _)| a.database() == b.database()) {
            let first = outcomes.len();
            let change = |index, access: Access| change(first + index, access);
            match group[0].0.database() {
                Some(database) => outcomes.extend(change_rows(database, group, &change)),
                None => outcomes.extend(group.iter().enumerate().map(|(index, (own, state))| {
                    own.change_folder(*state, &|access| change(index, access), &self.path())
                })),
            }
        }
        outcomes
    }
}

fn change_rows(
    database: &Database,
    fits: &[(&OwnFit, FitState)],
    change: &dyn Fn(usize, Access) -> Result<()>,
) -> Vec<Result<()>> {
    let mut locks: Vec<_> = fits.iter().map(|(own, _)| own.lock()).collect();
    let models = &mut ModelCache::default();
    let committed = database.transaction(&mut |db| {
        for (index, ((own, state), lock)) in fits.iter().zip(&mut locks).enumerate() {
            let (FitLocation::Database { id, .. }, Ok(_)) = (&own.place, &lock) else { continue };
            let is_there = db.ids_at(&own.address)?.contains(id);
            let now = db.fit(database, *id, ReadDepth::Whole, models);
            match is_there && FitState::of(&own.address, &now) == *state {
                true => change(index, Access::Row(db, *id))?,
                false => *lock = Err(own.changed_error()),
            }
        }
        Ok(())
    });
    locks.into_iter().map(|lock| lock.and(committed.clone())).collect()
}

impl OwnFit {
    pub fn state(&self) -> FitState {
        FitState::of(&self.address, &self.fit)
    }

    fn database(&self) -> Option<&Database> {
        if let FitLocation::Database { database, .. } = &self.place { Some(database) } else { None }
    }

    /// Fails if it could not be changed now. It writes nothing.
    pub fn check_idle(&self) -> Result<()> {
        self.check_not_running()?;
        match &self.place {
            // A catalog of folders holds what it found when it was opened.
            FitLocation::Folder(_) => self.check_folder(self.state()),
            _ => Ok(()),
        }
    }

    fn check_not_running(&self) -> Result<()> {
        if self.database().is_some_and(|database| database.has_waiting(&self.address)) {
            return Err(Error::store(format!(
                "{}: a newer version of it waits to be moved into the database. Close the program \
                 that keeps the database locked",
                self.place
            )));
        }
        if Lock::is_held(&self.lock_path()) { Err(self.running_error()) } else { Ok(()) }
    }

    fn lock_path(&self) -> PathBuf {
        match self.database() {
            Some(database) => database.lock_path(&self.address),
            None => self.place.path().join(LOCK),
        }
    }

    fn lock(&self) -> Result<Lock> {
        self.check_not_running()?;
        Lock::if_free(&self.lock_path())?.ok_or_else(|| self.running_error())
    }

    fn check_folder(&self, state: FitState) -> Result<()> {
        let now = self.place.fit()?;
        let is_same = FitState::of(&now.record.address.clone(), &Ok(now)) == state;
        if is_same { Ok(()) } else { Err(self.changed_error()) }
    }

    fn change_folder(
        &self,
        state: FitState,
        change: &dyn Fn(Access) -> Result<()>,
        root: &Path,
    ) -> Result<()> {
        let (lock, folder) = (self.lock()?, self.place.path());
        self.check_folder(state)?;
        change(Access::Folder(folder))?;
        drop(lock);
        own_folder::remove_if_empty(folder, &self.address, root);
        Ok(())
    }

    fn running_error(&self) -> Error {
        Error::store(format!("{}: it is running. Wait for it to end, or stop it", self.place))
    }

    fn changed_error(&self) -> Error {
        Error::store(format!(
            "{}: it has changed since it was chosen. Open the store and choose again",
            self.place
        ))
    }
}
