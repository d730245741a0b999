//! Deletes fits in two steps: a plan that changes nothing, and carrying it out.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::own_fit::{Access, FitState, OwnFit};
use super::own_folder;
use crate::error::{Error, Result};
use crate::store::{Catalog, FitLocation, Lock, database};

#[derive(Clone)]
pub(crate) struct DeletionPlan {
    pub catalog: Catalog,
    doomed: Vec<(i64, FitState)>,
    /// Why each of the other chosen fits stays.
    pub kept: Vec<Error>,
    /// The files in the folders of the doomed fits that are not theirs.
    pub other_files: BTreeSet<String>,
    /// The places of doomed fits outside the store that was opened: linked to it, or added later.
    pub elsewhere: BTreeSet<String>,
}

impl DeletionPlan {
    pub fn new(catalog: &Catalog, ids: &[i64]) -> Result<Self> {
        let (doomed, kept, other_files, elsewhere) = Default::default();
        let mut plan = Self { catalog: catalog.clone(), doomed, kept, other_files, elsewhere };
        let root = catalog.path();
        let roots = [&*root, &std::fs::canonicalize(&root).unwrap_or(root.to_path_buf())];
        for ids in ids.chunks(Lock::MOST_HELD) {
            for own in catalog.own_fits(ids)? {
                if let Err(reason) = own.and_then(|own| plan.add(&own, roots)) {
                    plan.kept.push(reason);
                }
            }
        }
        Ok(plan)
    }

    fn add(&mut self, own: &OwnFit, roots: [&Path; 2]) -> Result<()> {
        own.check_idle()?;
        if let FitLocation::Folder(path) = &own.place {
            let (_, others) = own_folder::split_files(path)?;
            self.other_files.extend(others);
        }
        if !roots.iter().any(|root| own.place.path().starts_with(root)) {
            self.elsewhere.insert(own.place.path().display().to_string());
        }
        self.doomed.push((own.id, own.state()));
        Ok(())
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = i64> {
        self.doomed.iter().map(|(id, _)| *id)
    }

    /// Returns how many fits were deleted, and why each of the rest was not, unless it was gone.
    pub fn carry_out(&self) -> Result<(usize, Vec<Error>)> {
        let (mut deleted, mut failures) = (0, Vec::new());
        for batch in self.doomed.chunks(Lock::MOST_HELD) {
            let states: HashMap<_, _> = batch.iter().copied().collect();
            let mut fits = Vec::new();
            for own in self.catalog.own_fits(&Vec::from_iter(batch.iter().map(|(id, _)| *id)))? {
                own.map_or_else(|reason| failures.push(reason), |own| fits.push(own));
            }
            let fits: Vec<_> = fits.iter().map(|own| (own, states[&own.id])).collect();
            let outcomes = self.catalog.change_each(&fits, &|_, access| match access {
                Access::Folder(path) => own_folder::remove_fit(path),
                Access::Row(db, id) => db.change(&|| database::remove(db, id)),
            });
            let mut gone = Vec::new();
            for ((own, _), outcome) in fits.iter().zip(outcomes) {
                outcome.map_or_else(|reason| failures.push(reason), |()| gone.push((own.id, None)));
            }
            deleted += gone.len();
            self.catalog.replace(gone)?;
        }
        Ok((deleted, failures))
    }
}
