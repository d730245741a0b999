//! What a table has to warn of: one warning for each cause, however many fits and columns it touches.

use itertools::Itertools;

use crate::text::grouped;

/// Fits that a warning names.
const NAMED: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trouble {
    Unreadable,
    NoSamples,
    OtherModel,
    Failed,
    NotFinal,
    PoorFit,
    Unchecked,
    Laplace,
}

const SENTENCES: [(Trouble, &str); 8] = [
    (Trouble::Unreadable, "Cells are blank where a fit cannot be read"),
    (Trouble::NoSamples, "Cells are blank where a fit has no stored samples"),
    (Trouble::OtherModel, "Cells are blank where a fit's model is not of the function's type"),
    (Trouble::Failed, "Cells are blank where the function of the samples failed"),
    (
        Trouble::NotFinal,
        "Numbers are not to be trusted where a fit is unfinished, cut short or not converged",
    ),
    (Trouble::PoorFit, "Numbers may be wrong where the model fits the data poorly"),
    (
        Trouble::Unchecked,
        "Fitting again, with overwrite(), is advised where an earlier release left chains unchecked",
    ),
    (
        Trouble::Laplace,
        "Medians and errors are Laplace approximations where a fit is an optimiser's",
    ),
];

#[derive(Clone, Default)]
pub(super) struct Troubles(Vec<Note>);

#[derive(Clone)]
struct Note {
    trouble: Trouble,
    fit: i64,
    /// Of the fit's row.
    label: String,
    /// Empty if there is no more to say.
    reason: String,
}

impl Troubles {
    pub fn note(&mut self, trouble: Trouble, fit: i64, label: &str, reason: String) {
        self.0.push(Note { trouble, fit, label: label.into(), reason });
    }

    pub fn warnings(&self) -> Vec<String> {
        SENTENCES
            .iter()
            .filter_map(|&(trouble, sentence)| self.warning(trouble, sentence))
            .collect()
    }

    fn warning(&self, trouble: Trouble, sentence: &str) -> Option<String> {
        let notes = self.0.iter().filter(|note| note.trouble == trouble);
        let notes: Vec<_> = notes.unique_by(|note| note.fit).collect();
        let mut names = notes.iter().take(NAMED).map(|note| &note.label).join(", ");
        if notes.len() > NAMED {
            names += &format!(" and {} more", grouped((notes.len() - NAMED) as u64));
        }
        Some(match notes.first()?.reason.as_str() {
            "" => format!("{sentence}: {names}."),
            reason => format!("{sentence}: {names}. The first: {reason}"),
        })
    }
}
