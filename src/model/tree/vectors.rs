//! Giving several parameters one prior, and finding such vectors again.

use std::collections::HashSet;

use itertools::Itertools;

use super::ParameterTree;
use super::pattern::Match;
use crate::model::dependent::{Dependence, Element, VectorPrior, remainder_tie};
use crate::model::node::{Body, Node};
use crate::model::path::quoted;
use crate::model::{Assignment, param};
use crate::{Error, Result};

impl ParameterTree {
    /// Single parameters that match form one vector together. Otherwise each match is a vector.
    pub(super) fn set_vectors(&mut self, pattern: &str, prior: &VectorPrior) -> Result<()> {
        let matches = self.matches(pattern)?;
        let is_single = |found: &Match| self.get(&found.path).is_some_and(Node::is_parameter);
        let mut vectors = Vec::new();
        if matches.iter().all(is_single) {
            vectors.push((pattern, matches.iter().map(|found| found.path.clone()).collect()));
        } else {
            for Match { path, .. } in &matches {
                vectors.push((path, self.find_complete(path)?.parameter_paths(path)));
            }
        }
        let mut changes = Vec::new();
        for (place, paths) in vectors {
            if paths.is_empty() {
                return Err(Error::model(format!("{} holds no parameter", quoted(place))));
            }
            let elements = prior.elements(&paths).map_err(|error| error.within(quoted(place)))?;
            changes.extend(paths.into_iter().zip(elements));
        }
        changes.into_iter().for_each(|(path, element)| self.set_element(&path, element));
        Ok(())
    }

    /// `paths` are single parameters.
    pub fn set_vector(&mut self, paths: &[String], prior: &VectorPrior) -> Result<()> {
        let elements = prior.elements(paths)?;
        paths.iter().zip(elements).for_each(|(path, element)| self.set_element(path, element));
        Ok(())
    }

    /// The paths and the prior of each vector. Fails if one has lost an element.
    pub fn vectors(&self) -> Result<Vec<(Vec<String>, VectorPrior)>> {
        let mut elements = Vec::new();
        self.visit(&mut |path, node| elements.extend(element(node).map(|e| (path.to_string(), e))));
        let firsts = elements.iter().filter(|(_, element)| element.position == 0);
        let vectors =
            firsts.filter_map(|(path, first)| self.ring(path, first.length)).collect_vec();
        let whole: HashSet<_> = vectors.iter().flat_map(|(paths, _)| paths).collect();
        match elements.iter().find(|(path, _)| !whole.contains(path)) {
            Some((path, element)) => Err(Error::model(format!(
                "{} has the prior {element}, but another parameter of that vector has since been \
                 set to something else; set all of them again, together or one by one",
                quoted(path)
            ))),
            None => Ok(vectors),
        }
    }

    /// States with ties and assertions what the priors of vectors guarantee, so that their free
    /// parameters can then be given other priors.
    pub fn constrain_vectors_explicitly(&mut self) -> Result<()> {
        for (paths, prior) in self.vectors()? {
            match (prior, paths.split_last()) {
                (VectorPrior::Ordered(_), _) => {
                    let pairs = paths.iter().tuple_windows();
                    self.assertions.extend(pairs.map(|(low, high)| param(low).le(param(high))));
                }
                (VectorPrior::Dirichlet(_), Some((last, free))) => {
                    let tie = Assignment::Tied(remainder_tie(free));
                    self.node_mut(last).body = Body::Parameter(Some(tie));
                    self.assertions.push(param(last).gt(0.0));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn set_element(&mut self, path: &str, element: Element) {
        let assignment = Assignment::Dependent(Dependence::Element(element).into());
        self.node_mut(path).body = Body::Parameter(Some(assignment));
    }

    /// The vector that begins at `first`, if it is whole.
    fn ring(&self, first: &str, length: usize) -> Option<(Vec<String>, VectorPrior)> {
        let (mut paths, mut elements, mut path) = (Vec::new(), Vec::new(), first);
        for position in 0..length {
            let is_in_place = |own: &&Element| (own.position, own.length) == (position, length);
            let own = element(self.get(path)?).filter(is_in_place)?;
            paths.push(path.to_string());
            elements.push(own);
            path = own.next.as_path()?;
        }
        VectorPrior::of_elements(&elements).filter(|_| path == first).map(|prior| (paths, prior))
    }
}

fn element(node: &Node) -> Option<&Element> {
    match node.assignment()?.dependence()? {
        Dependence::Element(element) => Some(element),
        _ => None,
    }
}
