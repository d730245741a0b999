//! Narrows the quantities that vectors, tables and figures show.

use std::sync::Arc;

use itertools::Itertools;

use super::posterior::Posterior;
use super::{Column, Samples};
use crate::error::{Error, Result};
use crate::model::{is_within, unknown_path};

#[derive(Clone, Debug)]
pub(super) enum Selection {
    All,
    /// The slots left when some were removed. As with `All`, arrays leave out the latent variables.
    Remaining(Arc<[usize]>),
    /// The slots that were asked for.
    Chosen(Arc<[usize]>),
}

impl<T> Samples<T> {
    /// The same samples, showing only these paths, in this order.
    ///
    /// A path names a parameter, a tied value, a latent variable, or a component, which stands for
    /// all that is shown of it. Vectors, arrays, tables, LaTeX and figures narrow. Instances stay
    /// whole, since a struct cannot lose a field.
    ///
    /// # Errors
    /// If a path is unknown, or none is given.
    pub fn with_paths(&self, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let selection = self.selection.only(&self.posterior, &owned(paths))?;
        Ok(Self { selection, ..self.clone() })
    }

    /// The same samples, showing all but these paths. See [`with_paths`](Self::with_paths).
    ///
    /// # Errors
    /// If a path is unknown, or nothing is left.
    pub fn without_paths(&self, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let selection = self.selection.without(&self.posterior, &owned(paths))?;
        Ok(Self { selection, ..self.clone() })
    }

    /// The path of each entry of a [`vector`](Self::vector), and of each column of
    /// [`parameters`](Self::parameters): the free parameters, unless others were chosen.
    pub fn paths(&self) -> Vec<String> {
        self.array_slots().into_iter().map(|slot| self.posterior.path(slot).into()).collect()
    }

    /// The quantities that tables and figures show.
    pub(crate) fn shown(&self) -> Vec<Column> {
        self.shown_slots().into_iter().map(|slot| self.posterior.column(slot).clone()).collect()
    }

    pub(super) fn shown_slots(&self) -> Vec<usize> {
        self.selection.shown(&self.posterior)
    }

    pub(super) fn array_slots(&self) -> Vec<usize> {
        let mut slots = self.shown_slots();
        if !matches!(self.selection, Selection::Chosen(_)) {
            slots.retain(|slot| self.posterior.value_slots().contains(slot));
        }
        slots
    }
}

fn owned(paths: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    paths.into_iter().map(|path| path.as_ref().into()).collect()
}

impl Selection {
    /// Moves each value to its new slot. The latent variables stay where they are.
    pub fn follow(&mut self, new_slots: &[usize]) {
        if let Self::Remaining(slots) | Self::Chosen(slots) = self {
            *slots = slots.iter().map(|slot| *new_slots.get(*slot).unwrap_or(slot)).collect();
        }
    }

    pub fn add(&mut self, slot: usize) {
        if let Self::Remaining(slots) | Self::Chosen(slots) = self {
            *slots = slots.iter().copied().chain([slot]).collect();
        }
    }

    fn shown(&self, posterior: &Posterior) -> Vec<usize> {
        match self {
            Self::All => {
                let free = posterior.plan.free_slots().iter().copied();
                free.chain(posterior.latent_slots()).collect()
            }
            Self::Remaining(slots) | Self::Chosen(slots) => slots.to_vec(),
        }
    }

    fn only(&self, posterior: &Posterior, paths: &[String]) -> Result<Self> {
        let (shown, mut slots) = (self.shown(posterior), Vec::new());
        for path in paths {
            slots.extend(named(posterior, &shown, path)?);
        }
        at_least_one(slots.into_iter().unique().collect()).map(Self::Chosen)
    }

    fn without(&self, posterior: &Posterior, paths: &[String]) -> Result<Self> {
        let mut slots = self.shown(posterior);
        for path in paths {
            if !posterior.paths().any(|known| is_within(known, path)) {
                return Err(unknown_path(path, posterior.paths()));
            }
            slots.retain(|slot| !is_within(posterior.path(*slot), path));
        }
        let kind = if matches!(self, Self::Chosen(_)) { Self::Chosen } else { Self::Remaining };
        at_least_one(slots).map(kind)
    }
}

fn at_least_one(slots: Vec<usize>) -> Result<Arc<[usize]>> {
    if slots.is_empty() {
        return Err(Error::setting("that leaves no parameter to show: keep at least one path"));
    }
    Ok(slots.into())
}

/// The slot at a path; else what is shown of that component; else all of it.
fn named(posterior: &Posterior, shown: &[usize], path: &str) -> Result<Vec<usize>> {
    if let Some(slot) = posterior.paths().position(|known| known == path) {
        return Ok(vec![slot]);
    }
    let inside = |slot: &usize| is_within(posterior.path(*slot), path);
    let visible = shown.iter().copied().filter(inside).collect_vec();
    let all = (0..posterior.latent_slots().end).filter(inside).collect_vec();
    let found = [visible, all].into_iter().find(|slots| !slots.is_empty());
    found.ok_or_else(|| unknown_path(path, posterior.paths()))
}
