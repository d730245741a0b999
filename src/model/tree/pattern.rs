//! Paths in which `*` stands for every member.

use super::ParameterTree;
use crate::Result;
use crate::model::node::{Body, Node};
use crate::model::path::{self, WILDCARD};

/// A path that fits a pattern, and the name that each `*` stood for.
#[derive(Clone, Default)]
pub(super) struct Match {
    pub path: String,
    pub captures: Vec<String>,
}

impl Match {
    /// `path` with its stars replaced, in order, by this match's names.
    pub fn substitute(&self, path: &str) -> String {
        let mut captures = self.captures.iter().map(String::as_str);
        let segments = path::segments(path).map(|segment| match segment {
            WILDCARD => captures.next().unwrap_or(WILDCARD),
            name => name,
        });
        segments.collect::<Vec<_>>().join(".")
    }
}

impl ParameterTree {
    /// The matches, in declared order. Members that lack the rest of the path are skipped, and no
    /// match at all is an error.
    pub(super) fn matches(&self, pattern: &str) -> Result<Vec<Match>> {
        if self.get(pattern).is_some() {
            return Ok(vec![Match { path: pattern.into(), captures: Vec::new() }]);
        }
        let mut found: Vec<(Match, &Node)> = vec![(Match::default(), &self.root)];
        for segment in path::segments(pattern) {
            let mut deeper = Vec::new();
            for (parent, node) in found {
                if let Body::Placeholder(placeholder) = node.body {
                    return Err(placeholder.error(&parent.path));
                }
                let step = |name: &str| {
                    let mut captures = parent.captures.clone();
                    captures.extend((segment == WILDCARD).then(|| name.into()));
                    Match { path: path::join(&parent.path, name), captures }
                };
                if segment == WILDCARD {
                    deeper.extend(node.members().map(|(name, child)| (step(&name), child)));
                } else {
                    deeper.extend(node.child(segment).map(|child| (step(segment), child)));
                }
            }
            found = deeper;
        }
        if found.is_empty() {
            return Err(self.unknown_path_error(pattern));
        }
        Ok(found.into_iter().map(|(found, _)| found).collect())
    }
}
