//! Groups the warnings of many fits by kind, so that each kind is reported once.

use std::collections::HashSet;
use std::hash::Hash;

/// How many fits of a group keep their labels. The rest are only counted.
const MAX_LABELS: usize = 5;

/// The warnings of many fits. `Id` tells the fits apart, since their labels may repeat.
#[derive(Clone)]
pub(crate) struct WarningCollector<Kind, Id> {
    groups: Vec<WarningGroup<Kind, Id>>,
}

/// The fits that have one kind of warning.
#[derive(Clone)]
pub(crate) struct WarningGroup<Kind, Id> {
    pub kind: Kind,
    /// The first message of this kind.
    pub message: String,
    /// The labels of the first few fits. There is at least one.
    pub labels: Vec<String>,
    fits: HashSet<Id>,
}

impl<Kind, Id> Default for WarningCollector<Kind, Id> {
    fn default() -> Self {
        Self { groups: Vec::new() }
    }
}

impl<Kind: PartialEq, Id: Eq + Hash> WarningCollector<Kind, Id> {
    /// Records a warning, unless this fit already has one of this kind.
    pub fn add(&mut self, kind: Kind, fit: Id, label: &str, message: &str) {
        let Some(group) = self.groups.iter_mut().find(|group| group.kind == kind) else {
            let (message, labels, fits) = (message.into(), vec![label.into()], [fit].into());
            self.groups.push(WarningGroup { kind, message, labels, fits });
            return;
        };
        if group.fits.insert(fit) && group.labels.len() < MAX_LABELS {
            group.labels.push(label.into());
        }
    }

    /// One group for each kind, in the order in which the kinds first came.
    pub fn groups(&self) -> &[WarningGroup<Kind, Id>] {
        &self.groups
    }
}

impl<Kind, Id> WarningGroup<Kind, Id> {
    pub fn fit_count(&self) -> usize {
        self.fits.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fit_counts_once_for_each_kind() {
        let mut collector = WarningCollector::default();
        for fit in [0, 1, 0, 2, 3, 4, 5, 6, 1] {
            collector.add('b', fit, &fit.to_string(), &format!("message {fit}"));
            collector.add('a', fit % 2, "same label", "");
        }
        let [b, a] = collector.groups() else { panic!("there are two kinds") };
        assert_eq!((b.kind, b.fit_count(), b.message.as_str()), ('b', 7, "message 0"));
        assert_eq!(b.labels, ["0", "1", "2", "3", "4"]);
        assert_eq!((a.kind, a.fit_count(), a.labels.len()), ('a', 2, 2));
    }
}
