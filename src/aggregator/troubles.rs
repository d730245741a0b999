//! What a table has to warn of: one warning for each cause, however many fits and columns it touches.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::text::grouped;

/// Fits that a warning names.
const NAMED: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trouble {
    Unreadable,
    NoSamples,
    OtherModel,
    Failed,
    NotFinal,
    Laplace,
}

/// For each trouble and each fit's id, the label of its row and the reason, if there is more to say.
#[derive(Clone, Default)]
pub(super) struct Troubles(BTreeMap<Trouble, BTreeMap<i64, (String, String)>>);

impl Troubles {
    pub fn note(&mut self, trouble: Trouble, id: i64, label: &str, reason: String) {
        self.0.entry(trouble).or_default().entry(id).or_insert_with(|| (label.into(), reason));
    }

    pub fn warnings(&self) -> Vec<String> {
        self.0.iter().map(|(trouble, fits)| warning(*trouble, fits.values().collect())).collect()
    }
}

fn warning(trouble: Trouble, fits: Vec<&(String, String)>) -> String {
    let what = match trouble {
        Trouble::Unreadable => "Cells are blank where a fit cannot be read",
        Trouble::NoSamples => "Cells are blank where a fit has no stored samples",
        Trouble::OtherModel => "Cells are blank where a fit's model is not of the function's type",
        Trouble::Failed => "Cells are blank where the function of the samples failed",
        Trouble::NotFinal => {
            "Numbers are not to be trusted where a fit is unfinished, cut short or not converged"
        }
        Trouble::Laplace => {
            "Medians and errors are Laplace approximations where a fit is an optimiser's"
        }
    };
    let mut names = fits.iter().take(NAMED).map(|(label, _)| label).join(", ");
    if fits.len() > NAMED {
        names += &format!(" and {} more", grouped((fits.len() - NAMED) as u64));
    }
    match fits.iter().find(|(_, reason)| !reason.is_empty()) {
        Some((_, reason)) => format!("{what}: {names}. The first: {reason}"),
        None => format!("{what}: {names}."),
    }
}
