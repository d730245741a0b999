//! Taking a sub-model out of a tree.

use indexmap::{IndexMap, IndexSet};

use super::ParameterTree;
use crate::Result;
use crate::model::node::Node;
use crate::model::{Assignment, Expr, path};

impl ParameterTree {
    /// The sub-model at `path`, and for each of its extra parameters the path that it has here.
    pub fn part(&self, path: &str) -> Result<(ParameterTree, Vec<String>)> {
        let mut root = self.find(path)?.clone();
        let is_inside = |other: &str| path::is_within(other, path);
        let own_extras = self.extras.keys().filter(|extra| is_inside(extra) && *extra != path);
        let mut needed: IndexSet<String> = own_extras.cloned().collect();
        let outer_sources = |node: &Node| -> Vec<String> {
            let references = node.assignment().map(Assignment::references).unwrap_or_default();
            references
                .iter()
                .flat_map(Expr::paths)
                .filter(|source| !is_inside(source))
                .map(Into::into)
                .collect()
        };
        root.visit("", &mut |_, node| needed.extend(outer_sources(node)));
        let mut followed = 0;
        while let Some(extra) = needed.get_index(followed) {
            needed.extend(outer_sources(self.find(extra)?));
            followed += 1;
        }

        let mut names: IndexMap<&str, String> = IndexMap::new();
        let mut used: IndexSet<String> = IndexSet::new();
        for extra in &needed {
            let mut name = path::relative(extra, path).unwrap_or(extra).to_string();
            while root.descendant(&name).is_some() || !used.insert(name.clone()) {
                name = path::join("outer", &name);
            }
            names.insert(extra, name);
        }
        let mut rename = |old: &str| match names.get(old) {
            Some(name) => name.clone(),
            None => path::relative(old, path).unwrap_or(old).into(),
        };
        root.rename_references(&mut rename);
        let mut part = ParameterTree::new(root);
        for (old, name) in &names {
            let mut node = self.find(old)?.clone();
            node.rename_references(&mut rename);
            part.extras.insert(name.clone(), node);
        }
        for assertion in &self.assertions {
            if assertion.expr().paths().all(|used| is_inside(used) || names.contains_key(used)) {
                part.assertions.push(assertion.renamed(&mut rename));
            }
        }
        Ok((part, needed.into_iter().collect()))
    }
}
