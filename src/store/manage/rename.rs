//! Gives fits another name or tag: all are checked, and only then is any changed.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_128;

use super::fit_move::FitMove;
use super::own_fit::{FitState, OwnFit};
use crate::error::{Error, Result};
use crate::store::{Address, Catalog, Lock};

/// The part of an address that is changed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Label {
    Name,
    Tag,
}

impl Label {
    pub(super) fn of(self, address: &mut Address) -> &mut String {
        match self {
            Self::Name => &mut address.name,
            Self::Tag => &mut address.unique_tag,
        }
    }
}

type Planned = (i64, FitState, String);

impl Catalog {
    /// Replaces the label of each fit by what `new_text` makes of it, and returns how many changed.
    pub fn rename(
        &self,
        ids: &[i64],
        label: Label,
        new_text: &mut dyn FnMut(&str) -> String,
    ) -> Result<usize> {
        let planned =
            self.plan(ids, label, new_text).map_err(|error| error.within("no fit was changed"))?;
        let mut done = 0;
        // Each fit is locked under both of its names.
        for batch in planned.chunks(Lock::MOST_HELD / 2) {
            self.rename_batch(batch, label, &mut done).map_err(|error| {
                error.within(format!("only {done} of {} fits were changed", planned.len()))
            })?;
        }
        Ok(done)
    }

    fn plan(
        &self,
        ids: &[i64],
        label: Label,
        new_text: &mut dyn FnMut(&str) -> String,
    ) -> Result<Vec<Planned>> {
        let (mut planned, mut old_texts) = (Vec::new(), HashMap::new());
        for ids in ids.chunks(Lock::MOST_HELD) {
            for own in self.own_fits(ids)? {
                let own = own?;
                let old = std::mem::take(label.of(&mut own.address.clone()));
                let new = new_text(&old);
                if new == old {
                    continue;
                }
                own.check_idle()?;
                let fit_move = FitMove::new(&own, label, &new)?;
                let Address { path_prefix, unique_tag, name, .. } = &fit_move.to;
                let names = xxh3_128(format!("{:?}", [path_prefix, unique_tag, name]).as_bytes());
                if let Some(other) =
                    old_texts.insert(names, old.clone()).filter(|other| *other != old)
                {
                    return Err(merged_error(label, [&other, &old], &new));
                }
                fit_move.check_destination()?;
                planned.push((own.id, own.state(), new));
            }
        }
        Ok(planned)
    }

    fn rename_batch(&self, batch: &[Planned], label: Label, done: &mut usize) -> Result<()> {
        let ids: Vec<_> = batch.iter().map(|(id, ..)| *id).collect();
        let fits: Vec<OwnFit> = self.own_fits(&ids)?.into_iter().collect::<Result<_>>()?;
        if fits.len() < batch.len() {
            return Err(Error::store("some were deleted meanwhile"));
        }
        let (mut moves, mut chosen, mut locks) = (Vec::new(), Vec::new(), Vec::new());
        for (own, (_, state, text)) in fits.iter().zip(batch) {
            let fit_move = FitMove::new(own, label, text)?;
            locks.push(fit_move.lock_destination()?);
            moves.push(fit_move);
            chosen.push((own, *state));
        }
        let outcomes = self.change_each(&chosen, &|index, access| moves[index].carry_out(access));
        drop(locks);
        let succeeded =
            ids.iter().zip(&moves).zip(&outcomes).filter(|(_, outcome)| outcome.is_ok());
        let moved: Vec<_> =
            succeeded.map(|((id, fit_move), _)| (*id, Some(fit_move.moved_fit()))).collect();
        *done += moved.len();
        self.replace(moved)?;
        outcomes.into_iter().collect()
    }
}

/// Such a change could not be undone, and a workflow would no longer find its fits.
fn merged_error(label: Label, [first, second]: [&str; 2], new: &str) -> Error {
    let (what, call) = match label {
        Label::Name => ("name", "rename_with"),
        Label::Tag => ("tag", "retag_with"),
    };
    Error::setting(format!(
        "the {what}s {first:?} and {second:?} would both become {new:?}, and their fits could no \
         longer be told apart. Narrow the query, or give each a {what} of its own with {call}"
    ))
}
