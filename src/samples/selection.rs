//! Narrows the quantities that vectors, tables and figures show.

use std::sync::Arc;

use itertools::Itertools;

use super::posterior::Posterior;
use crate::error::{Error, Result};
use crate::model::{is_within, unknown_path};

#[derive(Clone, Debug)]
pub(super) enum PathSelection {
    All,
    /// The slots left when some were removed. As with `All`, arrays leave out the latent variables.
    Remaining(Arc<[usize]>),
    /// The slots that were asked for.
    Chosen(Arc<[usize]>),
}

impl PathSelection {
    /// Moves each value to its new slot. The latent variables stay where they are.
    pub fn remap(&mut self, new_slots: &[usize]) {
        if let Self::Remaining(slots) | Self::Chosen(slots) = self {
            *slots = slots.iter().map(|slot| *new_slots.get(*slot).unwrap_or(slot)).collect();
        }
    }

    pub fn add(&mut self, slot: usize) {
        if let Self::Remaining(slots) | Self::Chosen(slots) = self {
            *slots = slots.iter().copied().chain([slot]).collect();
        }
    }

    pub fn shown(&self, posterior: &Posterior) -> Vec<usize> {
        match self {
            Self::All => {
                let free = posterior.plan.free_slots().iter().copied();
                free.chain(posterior.latent_slots()).collect()
            }
            Self::Remaining(slots) | Self::Chosen(slots) => slots.to_vec(),
        }
    }

    pub fn only(&self, posterior: &Posterior, paths: &[String]) -> Result<Self> {
        let (shown, mut slots) = (self.shown(posterior), Vec::new());
        for path in paths {
            slots.extend(named(posterior, &shown, path)?);
        }
        at_least_one(slots.into_iter().unique().collect()).map(Self::Chosen)
    }

    pub fn without(&self, posterior: &Posterior, paths: &[String]) -> Result<Self> {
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

/// The slot at a path. For a component, its shown slots, or all its slots if none is shown.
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
