//! Narrows the quantities that vectors, tables and figures show.

use std::sync::Arc;

use itertools::Itertools;

use super::posterior::Posterior;
use super::{Column, Samples};
use crate::error::{Error, Result};
use crate::model::unknown_path;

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
        let shown = self.shown_slots();
        let named = paths.into_iter().map(|path| named(&self.posterior, &shown, path.as_ref()));
        let slots: Vec<usize> = named.flatten_ok().try_collect()?;
        self.selecting(slots.into_iter().unique().collect(), Selection::Chosen)
    }

    /// The same samples, showing all but these paths. See [`with_paths`](Self::with_paths).
    ///
    /// # Errors
    /// If a path is unknown, or nothing is left.
    pub fn without_paths(&self, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut slots = self.shown_slots();
        for path in paths {
            let path = path.as_ref();
            if !self.posterior.paths().any(|known| is_within(known, path)) {
                return Err(unknown_path(path, self.posterior.paths()));
            }
            slots.retain(|slot| !is_within(self.posterior.path(*slot), path));
        }
        match self.selection {
            Selection::Chosen(_) => self.selecting(slots, Selection::Chosen),
            _ => self.selecting(slots, Selection::Remaining),
        }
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
        match &self.selection {
            Selection::All => {
                let free = self.plan().free_slots().iter().copied();
                free.chain(self.posterior.latent_slots()).collect()
            }
            Selection::Remaining(slots) | Selection::Chosen(slots) => slots.to_vec(),
        }
    }

    pub(super) fn array_slots(&self) -> Vec<usize> {
        let mut slots = self.shown_slots();
        if !matches!(self.selection, Selection::Chosen(_)) {
            slots.retain(|slot| self.posterior.value_slots().contains(slot));
        }
        slots
    }

    fn selecting(&self, slots: Vec<usize>, kind: fn(Arc<[usize]>) -> Selection) -> Result<Self> {
        if slots.is_empty() {
            return Err(Error::setting("that leaves no parameter to show: keep at least one path"));
        }
        Ok(Self { selection: kind(slots.into()), ..self.clone() })
    }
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
}

/// Whether `path` is `component` or lies inside it.
pub(crate) fn is_within(path: &str, component: &str) -> bool {
    path.strip_prefix(component).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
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
