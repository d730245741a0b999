//! Reading back what a tree holds.

use super::ParameterTree;
use crate::model::node::Body;
use crate::model::path::{self, quoted};
use crate::model::{Assignment, Key};
use crate::{Error, Result};

impl ParameterTree {
    pub fn assignment(&self, path: &str) -> Result<Assignment> {
        let fault = match &self.find(path)?.body {
            Body::Parameter(Some(assignment)) => return Ok(assignment.clone()),
            Body::Setting(Some(value)) => return Ok(Assignment::Setting(value.clone())),
            Body::Placeholder(placeholder) => return Err(placeholder.error(path)),
            Body::Parameter(None) | Body::Setting(None) => "has not been set",
            Body::Branch(_) => "is not a single parameter; take it with `part`",
        };
        Err(Error::model(format!("{} {fault}", quoted(path))))
    }

    pub fn key(&self, path: &str) -> Result<Key> {
        self.find(path)?;
        let (parent, name) = path::split_last(path);
        let position = self.get(parent).and_then(|parent| parent.branch()?.position(name));
        let no_member = || Error::model(format!("{} is no member of a collection", quoted(path)));
        position.map(|position| Key::new(position, name)).ok_or_else(no_member)
    }

    /// A parameter that still lacks its prior counts as free.
    pub fn free_paths(&self) -> Vec<String> {
        let mut paths = Vec::new();
        self.visit(&mut |path, node| {
            if node.is_parameter() && node.assignment().is_none_or(Assignment::is_free) {
                paths.push(path.into());
            }
        });
        paths
    }
}
