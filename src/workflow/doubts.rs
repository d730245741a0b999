//! The warnings of many fits, in a few lines.

use itertools::Itertools;

use crate::fit::FitOptions;
use crate::fit::announce;
use crate::samples::{Run, Warning, WarningCollector, WarningGroup, WarningKind};
use crate::text::grouped;

/// One warning for each kind that the fits have: how many have it, and the first of them in full.
pub(super) fn gathered(runs: &mut dyn Iterator<Item = (&str, &Run)>) -> Vec<Warning> {
    let mut collector = WarningCollector::default();
    for (name, run) in runs {
        run.warnings.iter().for_each(|one| collector.add(one.kind(), name, name, &one.to_string()));
    }
    let mut groups = collector.groups().iter().collect_vec();
    // A poor fit can be the cause of the rest, so it leads, as in a single fit.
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
