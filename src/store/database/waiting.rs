//! Fits that wait beside a database while another program keeps it locked.
//!
//! Each is a database of one fit, in the folder `<file>-waiting`. It is newer than what the main
//! database has at its address, and only the holder of that fit's lock may change or move it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::errors::Blocker;
use super::journal::{JOURNAL, SHM, WAL};
use super::transaction::Patience;
use super::{Database, DatabaseError, OpenDatabase, write_fit};
use crate::error::{Error, ErrorKind, Result};
use crate::store::layout::Files;
use crate::store::{Address, EncodedFit, FitLocation, FitRecord, Lock, ReadDepth, digest, disk};
use crate::text::{Topic, grouped, print_line};

const WAITING: &str = "-waiting";
const EXTENSION: &str = "sqlite";

/// A reader that takes seconds is an open cursor, while a queue of writers may be long and still move.
const FIRST_PATIENCE: Patience =
    Patience { reader: Duration::from_secs(3), writer: Duration::from_secs(30) };
/// Once fits are waiting, the obstacle is known, and each of a thousand more must not wait for it.
const LATER_PATIENCE: Patience =
    Patience { reader: Duration::ZERO, writer: Duration::from_millis(300) };

/// Writes the change to the fit with this index.
type Change<'a> = &'a dyn Fn(&OpenDatabase, usize) -> Result<(), DatabaseError>;

/// Names a fit's lock, and its file while it waits.
fn key(address: &Address) -> String {
    digest(address.to_string().as_bytes())[..16].to_owned()
}

fn write_fits(db: &OpenDatabase, fits: &[EncodedFit]) -> Result<(), DatabaseError> {
    fits.iter().try_for_each(|fit| write_fit(db, fit, None))
}

impl Database {
    pub(in crate::store) fn lock_path(&self, address: &Address) -> PathBuf {
        self.lock_path_of(&key(address))
    }

    fn lock_path_of(&self, key: &str) -> PathBuf {
        self.sibling_path(&format!("-{key}.lock"))
    }

    fn waiting_place(&self, key: &str) -> Result<Self> {
        Self::at(&self.sibling_path(WAITING).join(key).with_extension(EXTENSION))
    }

    pub(in crate::store) fn has_waiting(&self, address: &Address) -> bool {
        self.waiting_place(&key(address)).is_ok_and(|place| place.path().exists())
    }

    fn waiting_keys(&self) -> Vec<String> {
        let key = |path: PathBuf| match path.extension()? == EXTENSION {
            true => Some(path.file_stem()?.to_str()?.to_owned()),
            false => None,
        };
        let entries = fs::read_dir(self.sibling_path(WAITING)).into_iter().flatten().flatten();
        entries.filter_map(|entry| key(entry.path())).collect()
    }

    /// The newest version of the fit at this address.
    pub(in crate::store) fn find(&self, address: &Address) -> Result<Option<FitLocation>> {
        for database in [self.waiting_place(&key(address))?, self.clone()] {
            if database.path().exists()
                && let Some(&id) = database.reader()?.ids_at(address)?.first()
            {
                return Ok(Some(FitLocation::Database { database, id, address: address.clone() }));
            }
        }
        Ok(None)
    }

    /// Changes fits whose locks the caller holds: in one transaction or, if another program keeps the
    /// database locked, beside it.
    pub(in crate::store) fn change_fits(
        &self,
        addresses: &[&Address],
        change: Change,
    ) -> Result<()> {
        let places = addresses.iter().map(|address| self.waiting_place(&key(address)));
        let places = places.collect::<Result<Vec<_>>>()?;
        let is_first = !self.sibling_path(WAITING).exists();
        let patience = if is_first { FIRST_PATIENCE } else { LATER_PATIENCE };
        // A fit that is waiting is changed there first. Were its file left by a kill, an older
        // version would later replace this one.
        let was_waiting = Vec::from_iter(places.iter().map(|place| place.path().exists()));
        for (at, place) in places.iter().enumerate().filter(|(at, _)| was_waiting[*at]) {
            self.change_waiting_fit(place, addresses[at], &|db| change(db, at))?;
        }
        let outcome = self.try_transaction(patience, &mut |db| {
            places.iter().enumerate().try_for_each(|(at, place)| match was_waiting[at] {
                true => write_fits(db, &place.read_fits(None)?),
                false => change(db, at),
            })
        })?;
        let Err(blocker) = outcome else {
            places.iter().try_for_each(Self::remove)?;
            self.take_in_waiting_fits();
            return Ok(());
        };
        for (at, place) in places.iter().enumerate().filter(|(at, _)| !was_waiting[*at]) {
            self.change_waiting_fit(place, addresses[at], &|db| change(db, at))
                .map_err(|error| error.within(blocker.into_error("write", self.path())))?;
        }
        if is_first {
            self.announce_waiting(blocker);
        }
        Ok(())
    }

    fn change_waiting_fit(
        &self,
        place: &Self,
        address: &Address,
        change: &dyn Fn(&OpenDatabase) -> Result<(), DatabaseError>,
    ) -> Result<()> {
        let write = || {
            place.transaction(&mut |db| {
                if db.ids_at(address)?.is_empty() {
                    match self.read_fits(Some(address)) {
                        // A damaged fit can only be overwritten, which needs nothing from it.
                        Err(error) if error.kind() == ErrorKind::Store => {}
                        earlier => write_fits(db, &earlier?)?,
                    }
                }
                change(db)
            })
        };
        // Another process may remove the folder just after it is made, while it is still empty.
        write().or_else(|error| if place.path().exists() { Err(error) } else { write() })
    }

    fn announce_waiting(&self, blocker: Blocker) {
        print_line(&format!(
            "{}: {}. Until then fits are stored in the {WAITING} folder beside it. The next fit or \
             query after that moves them in.",
            self.path().display(),
            blocker.cause()
        ));
    }

    /// Moves in the waiting fits that are not running, if the database is free. Those that cannot be
    /// moved stay safe where they are.
    pub(in crate::store) fn take_in_waiting_fits(&self) {
        self.take_in(Patience::of(Duration::ZERO)).ok();
    }

    /// The same before a query, with a warning whenever another number of them is left out.
    pub(in crate::store) fn take_in_or_report_waiting_fits(&self) {
        let reported = &self.memory.waiting_fits;
        let is_known = reported.load(Relaxed) > 0;
        let patience = if is_known { Patience::of(Duration::ZERO) } else { LATER_PATIENCE };
        let failure = self.take_in(patience).err();
        let count = self.waiting_keys().len();
        if reported.swap(count, Relaxed) != count && count > 0 {
            let message = format!(
                "queries do not see the fits that wait in {} ({} of them): {}.",
                self.sibling_path(WAITING).display(),
                grouped(count as u64),
                failure.map_or("they are still running".into(), |error| error.to_string())
            );
            Topic::SkippedFits.warning(message).print();
        }
    }

    fn take_in(&self, patience: Patience) -> Result<()> {
        let folder = self.sibling_path(WAITING);
        if !folder.exists() {
            return Ok(());
        }
        let mut unreadable = None;
        for keys in self.waiting_keys().chunks(Lock::MOST_HELD) {
            let mut taken = Vec::new();
            let outcome = self.try_transaction(patience, &mut |db| {
                for key in keys {
                    let Some(lock) = Lock::if_free(&self.lock_path_of(key))? else { continue };
                    let place = self.waiting_place(key)?;
                    match place.read_fits(None) {
                        Ok(fits) => {
                            write_fits(db, &fits)?;
                            taken.push((place, lock));
                        }
                        Err(error) => unreadable = Some(error),
                    }
                }
                Ok(())
            })?;
            outcome.map_err(|blocker| blocker.into_error("write", self.path()))?;
            taken.iter().try_for_each(|(place, _)| place.remove())?;
        }
        // This fails unless it is empty.
        fs::remove_dir(folder).ok();
        unreadable.map_or(Ok(()), Err)
    }

    /// The fits at this address, or else all of them, with every file as it is stored.
    fn read_fits(&self, address: Option<&Address>) -> Result<Vec<EncodedFit>> {
        if !self.path().exists() {
            return Ok(Vec::new());
        }
        let reader = self.reader()?;
        let ids = match address {
            Some(address) => reader.ids_at(address)?,
            None => reader.column("SELECT id FROM fits", &[])?,
        };
        let read = |id| {
            let fit = reader.fit(self, id, ReadDepth::Whole, &mut Default::default())?;
            let mut files = Files::new();
            for name in reader.file_names(id)? {
                files.extend(reader.file(id, &name)?.map(|content| (name, content)));
            }
            Ok(EncodedFit {
                record: FitRecord::clone(&fit.record),
                files,
                keeps_attachments: false,
            })
        };
        ids.into_iter().map(read).collect()
    }

    /// Removes a waiting fit for good, since it would otherwise replace a newer one.
    fn remove(&self) -> Result<()> {
        if !self.path().exists() {
            return Ok(());
        }
        let folder = self.path().parent().unwrap_or(Path::new("."));
        [JOURNAL, WAL, SHM, ""]
            .iter()
            .try_for_each(|suffix| disk::remove_file(&self.sibling_path(suffix)))
            .and_then(|()| disk::sync_folder(folder))
            .map_err(|cause| Error::io("remove", self.path(), cause))
    }
}
