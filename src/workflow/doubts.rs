//! The warnings of many fits, in a few lines.

use itertools::Itertools;

use crate::fit::announce;
use crate::samples::{Run, Warning, WarningKind};
use crate::search::FitOptions;
use crate::text::grouped;

/// One warning for each kind that the fits have: how many have it, and the first of them in full.
pub(super) fn gathered(runs: &mut dyn Iterator<Item = (&str, &Run)>) -> Vec<Warning> {
    let mut kinds: Vec<(&Warning, Vec<&str>)> = Vec::new();
    for (name, run) in runs {
        for warning in &run.warnings {
            match kinds.iter_mut().find(|(first, _)| first.kind() == warning.kind()) {
                Some((_, names)) if names.last() == Some(&name) => {}
                Some((_, names)) => names.push(name),
                None => kinds.push((warning, vec![name])),
            }
        }
    }
    // A poor fit can be the cause of the rest, so it leads, as in a single fit.
    if let Some(at) = kinds.iter().position(|(first, _)| first.kind() == WarningKind::PoorFit) {
        kinds[..=at].rotate_right(1);
    }
    let warning = |(first, names): (&Warning, Vec<&str>)| {
        let others = match names.len() - 1 {
            0 => String::new(),
            more => format!(" (and likewise {} more)", grouped(more as u64)),
        };
        Warning::new(first.kind(), format!("The fit of `{}`{others}: {first}", names[0]))
    };
    kinds.into_iter().map(warning).collect()
}

/// A warning that starts with the first few of `names`, unless there are none.
pub(super) fn about(kind: WarningKind, names: &[&str], complaint: &str) -> Option<Warning> {
    const NAMED: usize = 3;
    let listed = names.iter().take(NAMED).map(|name| format!("`{name}`")).join(", ");
    let subject = match names.len().saturating_sub(NAMED) {
        0 => listed,
        more => format!("{listed} and {} more", grouped(more as u64)),
    };
    (!names.is_empty()).then(|| Warning::new(kind, format!("For {subject}, {complaint}")))
}

/// Prints the warnings of a workflow, as a single fit prints its own.
pub(super) fn tell(title: &str, warnings: &[Warning], options: &FitOptions) {
    for warning in warnings.iter().filter(|_| !options.quiet) {
        announce(&format!("{title}: warning: {warning}"));
    }
}
