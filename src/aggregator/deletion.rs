//! The list of what a deletion would remove, and the call that removes it.

use std::fmt;

use itertools::Itertools;

use super::overview::{SHOWN_FITS, fit_count, overview_table};
use super::{Aggregator, Stream};
use crate::error::{Error, Result};
use crate::store::{DeletionPlan, StoredFit};
use crate::text::{Report, Topic, grouped, join_with_and, print_line};

const SHOWN_REASONS: usize = 10;

/// The fits that [`Aggregator::delete`] would remove. Nothing is removed until
/// [`confirm`](Self::confirm) is called.
///
/// It shows inline as a list, with the reason for each chosen fit that stays.
///
/// ```
/// use autofit::prelude::*;
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("fits.sqlite");
/// # for name in ["trial", "final"] {
/// #     let search = DynestyStatic::new().nlive(30).seed(1).name(name).database(&file);
/// #     search.fit(&Model::<Gaussian>::new(), &|peak: &Gaussian| -peak.sigma)?;
/// # }
///
/// let stored = Aggregator::from_database(&file)?;
/// let trials = stored.query(search_name().eq("trial")).delete()?;
/// println!("{trials}");
/// assert_eq!((trials.len(), stored.len()?), (1, 2));
///
/// trials.confirm()?;
/// assert_eq!(stored.len()?, 1);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing is deleted until `confirm` is called"]
pub struct Deletion {
    plan: DeletionPlan,
}

impl Aggregator {
    /// Lists these fits for deletion. Nothing is removed until the list is
    /// [confirmed](Deletion::confirm).
    ///
    /// Running fits, PyAutoFit's, those in a zip and damaged folders are left off the list.
    pub fn delete(&self) -> Result<Deletion> {
        Ok(Deletion { plan: DeletionPlan::new(&self.catalog, &self.ids()?)? })
    }
}

impl Deletion {
    /// How many fits would be removed.
    pub fn len(&self) -> usize {
        self.plan.ids().len()
    }

    /// Whether no fit would be removed.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Each fit that would be removed.
    pub fn fits(&self) -> Stream<StoredFit> {
        Stream::of_fits(&self.plan.catalog, self.plan.ids().collect())
    }

    /// Why each of the other chosen fits stays.
    pub fn kept(&self) -> Vec<Error> {
        self.plan.kept.clone()
    }

    /// Removes the listed fits for good, and returns how many there were. It first prints a line
    /// that names them.
    ///
    /// # Errors
    /// If a fit has begun to run or has changed since the list was made, or cannot be removed. That
    /// one stays, and the others are removed.
    pub fn confirm(&self) -> Result<usize> {
        self.announce();
        let (deleted, failures) = self.plan.carry_out()?;
        let Some(first) = failures.first() else { return Ok(deleted) };
        let (deleted, failed) = (grouped(deleted as u64), grouped(failures.len() as u64));
        Err(first
            .clone()
            .within(format!("fits deleted: {deleted}, not deleted: {failed}. The first")))
    }

    /// A program may confirm a list that it has never shown.
    fn announce(&self) {
        const NAMED: usize = 3;
        let first = Stream::of_fits(&self.plan.catalog, self.plan.ids().take(NAMED).collect());
        let name = |fit: StoredFit| {
            let parts = [fit.path_prefix(), fit.unique_tag(), fit.name()];
            parts.iter().filter(|part| !part.is_empty()).join("/")
        };
        let mut names = first.flatten().map(name).collect_vec();
        let mut line = format!("Deleting {}", fit_count(self.len(), &self.plan.catalog));
        if !names.is_empty() {
            let more = self.len() - names.len();
            names.extend((more > 0).then(|| format!("{} more", grouped(more as u64))));
            line += &format!(": {}", join_with_and(&names, usize::MAX));
        }
        print_line(&(line + "."));
        if let kept @ [first, ..] = &self.plan.kept[..] {
            let count = grouped(kept.len() as u64);
            let message = format!("{count} of the chosen fits will stay. The first: {first}");
            Topic::Deletion.warning(message).print();
        }
    }

    pub(crate) fn report(&self) -> Report {
        let DeletionPlan { catalog, kept, other_files, elsewhere, .. } = &self.plan;
        let mut report = Report::titled(format!("To delete: {}", fit_count(self.len(), catalog)));
        let shown = Stream::of_fits(catalog, self.plan.ids().take(SHOWN_FITS).collect());
        let (fits, errors): (Vec<_>, Vec<_>) = shown.partition_result();
        if !fits.is_empty() {
            report.table(overview_table(&fits));
        }
        errors.iter().for_each(|error| report.paragraph(format!("On the list too: {error}")));
        if self.len() > SHOWN_FITS {
            report.paragraph(format!("These are the first {SHOWN_FITS}. fits() gives them all."));
        }
        let mut warn = |message: String| report.warning(Topic::Deletion.warning(message));
        if !elsewhere.is_empty() {
            let places = join_with_and(&elsewhere.iter().cloned().collect_vec(), 3);
            warn(format!("Some are outside the store that was opened, in {places}."));
        }
        kept.iter().take(SHOWN_REASONS).for_each(|reason| warn(format!("Stays: {reason}.")));
        if let Some(more @ 1..) = kept.len().checked_sub(SHOWN_REASONS) {
            warn(format!("{} more stay. kept() says why.", grouped(more as u64)));
        }
        if !other_files.is_empty() {
            let names = other_files.iter().cloned().collect_vec();
            report.paragraph(format!(
                "Other files in their folders stay: {}.",
                join_with_and(&names, 5)
            ));
        }
        if !self.is_empty() {
            report.paragraph("They are deleted only by confirm(), which cannot be undone.");
        }
        report
    }
}

impl fmt::Display for Deletion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for Deletion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Deletion({})", fit_count(self.len(), &self.plan.catalog))
    }
}
