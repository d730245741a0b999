//! Summarises the warnings of many fits in a few lines.

use itertools::Itertools;

use crate::fit::FitOptions;
use crate::samples::{Run, Warning, WarningCollector, WarningGroup, WarningKind};
use crate::text::grouped;

/// One warning for each kind that occurs: how many fits have it, and the first message in full.
pub(super) fn summarise_warnings(runs: &mut dyn Iterator<Item = (&str, &Run)>) -> Vec<Warning> {
    let mut collector = WarningCollector::default();
    for (name, run) in runs {
        run.warnings.iter().for_each(|one| collector.add(one.kind(), name, name, one.message()));
    }
    let mut groups = collector.groups().iter().collect_vec();
    // A poor fit can cause the other warnings, so it comes first, as in a single fit.
    if let Some(at) = groups.iter().position(|group| group.kind == WarningKind::PoorFit) {
        groups[..=at].rotate_right(1);
    }
    let warning = |group: &WarningGroup<WarningKind, &str>| {
        let others = match group.fit_count() - 1 {
            0 => String::new(),
            more => format!(" (and likewise {} more)", grouped(more as u64)),
        };
        let WarningGroup { kind, labels, message, .. } = group;
        Warning::new(*kind, format!("The fit of `{}`{others}: {message}", labels[0]))
    };
    groups.into_iter().map(warning).collect()
}

/// A warning that starts with the first few of `names`, or `None` if there are no names.
pub(super) fn warning_for(kind: WarningKind, names: &[&str], problem: &str) -> Option<Warning> {
    const MAX_NAMES: usize = 3;
    let listed = names.iter().take(MAX_NAMES).map(|name| format!("`{name}`")).join(", ");
    let subject = match names.len().saturating_sub(MAX_NAMES) {
        0 => listed,
        more => format!("{listed} and {} more", grouped(more as u64)),
    };
    (!names.is_empty()).then(|| Warning::new(kind, format!("For {subject}, {problem}")))
}

/// Prints the warnings of a workflow, as a single fit prints its own.
pub(super) fn print_warnings(title: &str, warnings: &[Warning], options: &FitOptions) {
    for warning in warnings.iter().filter(|_| !options.quiet) {
        warning.text().print_for(title);
    }
}
