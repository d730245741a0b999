//! The causes of a table's warnings, and the sentence for each.

use crate::samples::{WarningCollector, WarningGroup};
use crate::text::{Topic, WarningText, grouped};

/// Fits are told apart by their ids. A message is empty if the cause says it all.
pub(super) type TableWarnings = WarningCollector<WarningCause, i64>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum WarningCause {
    Unreadable,
    NoSamples,
    NoJson,
    UnreadableJson,
    OtherModel,
    Failed,
    NotFinal,
    PoorFit,
    Unchecked,
    Laplace,
}

impl WarningCause {
    fn topic(self) -> Topic {
        match self {
            Self::Unreadable
            | Self::NoSamples
            | Self::NoJson
            | Self::UnreadableJson
            | Self::OtherModel
            | Self::Failed => Topic::BlankValues,
            Self::NotFinal => Topic::NotConverged,
            Self::PoorFit => Topic::PoorFit,
            Self::Unchecked => Topic::Unchecked,
            Self::Laplace => Topic::PoorApproximation,
        }
    }
}

const SENTENCES: [(WarningCause, &str); 10] = [
    (WarningCause::Unreadable, "Cells are blank where a fit cannot be read"),
    (WarningCause::NoSamples, "Cells are blank where a fit has no stored samples"),
    (WarningCause::NoJson, "Cells are blank where a fit has no such JSON file"),
    (WarningCause::UnreadableJson, "Cells are blank where a JSON file cannot be read"),
    (WarningCause::OtherModel, "Cells are blank where a fit's model is not of the function's type"),
    (WarningCause::Failed, "Cells are blank where the function of the samples failed"),
    (
        WarningCause::NotFinal,
        "Numbers are not to be trusted where a fit is unfinished, cut short or not converged",
    ),
    (WarningCause::PoorFit, "Numbers may be wrong where the model fits the data poorly"),
    (
        WarningCause::Unchecked,
        "Fitting again, with overwrite(), is advised where an earlier release left chains unchecked",
    ),
    (
        WarningCause::Laplace,
        "Medians and errors are Laplace approximations where a fit is an optimiser's",
    ),
];

/// One warning for each cause, however many fits and columns it affects.
pub(super) fn sentences(warnings: &TableWarnings) -> Vec<WarningText> {
    let warning = |(cause, sentence): &(WarningCause, &str)| {
        let group = warnings.groups().iter().find(|group| group.kind == *cause)?;
        Some(cause.topic().warning(describe(sentence, group)))
    };
    SENTENCES.iter().filter_map(warning).collect()
}

fn describe(sentence: &str, group: &WarningGroup<WarningCause, i64>) -> String {
    let mut names = group.labels.join(", ");
    let unnamed = group.fit_count() - group.labels.len();
    if unnamed > 0 {
        names += &format!(" and {} more", grouped(unnamed as u64));
    }
    match group.message.as_str() {
        "" => format!("{sentence}: {names}."),
        reason => format!("{sentence}: {names}. The first: {reason}"),
    }
}
