//! Named components chosen at run time.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Index;
use std::sync::Arc;

use super::{Derived, Parameters, Schema, SchemaKind};
use crate::Result;
use crate::model::node::Node;
use crate::model::path::unknown_path;

/// A component whose members have names and are chosen at run time, with
/// [`Model::add`](crate::Model::add). It suits a model whose number of parts is not known in
/// advance.
///
/// For members of different types, `M` is an enum with one variant for each.
///
/// ```
/// use autofit::prelude::*;
///
/// trait Curve { fn at(&self, x: f64) -> f64; }
///
/// #[derive(Component, Clone)]
/// struct Level { #[prior(uniform(0.0, 2.0))] height: f64 }
/// impl Curve for Level { fn at(&self, _: f64) -> f64 { self.height } }
///
/// #[derive(Component, Clone)]
/// struct Ramp { #[prior(uniform(0.0, 4.0))] slope: f64 }
/// impl Curve for Ramp { fn at(&self, x: f64) -> f64 { self.slope * x } }
///
/// #[derive(Component, Clone)]
/// #[component(deref = dyn Curve)]
/// enum Term { Level(Level), Ramp(Ramp) }
///
/// let mut model = Model::<Collection<Term>>::new();
/// model.add("sky", Model::<Level>::new())?;
/// model.add("drift", Model::<Ramp>::new())?;
/// let drift = model.key("drift")?;
///
/// let terms = model.instance_from_prior_medians()?;
/// assert_eq!(terms.iter().map(|term| term.at(10.0)).sum::<f64>(), 21.0);
/// assert_eq!(terms[drift].at(10.0), 20.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Collection<M> {
    names: Arc<[(String, Key)]>,
    members: Vec<M>,
}

/// A member of a [`Collection`], looked up once by [`Model::key`](crate::Model::key) so that a
/// likelihood need not search for it.
///
/// [`Collection`](crate::Collection) has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    position: usize,
    /// The hash of the member's name, so that a key from another model never picks the wrong
    /// member.
    hash: u64,
}

impl Key {
    pub(in crate::model) fn new(position: usize, name: &str) -> Self {
        let mut hasher = DefaultHasher::new();
        name.hash(&mut hasher);
        Self { position, hash: hasher.finish() }
    }
}

impl<M> Collection<M> {
    /// The members, in the order in which they were added.
    pub fn iter(&self) -> std::slice::Iter<'_, M> {
        self.members.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> std::slice::IterMut<'_, M> {
        self.members.iter_mut()
    }

    /// Their names, in the same order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(|(name, _)| name.as_str())
    }

    /// Searches for a member by name. In a likelihood, index with a [`Key`] instead.
    pub fn get(&self, name: &str) -> Result<&M> {
        let position = self.names().position(|known| known == name);
        position.map(|found| &self.members[found]).ok_or_else(|| unknown_path(name, self.names()))
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }
}

impl<M> Index<Key> for Collection<M> {
    type Output = M;

    /// Panics if no member has the key's name.
    #[inline]
    fn index(&self, key: Key) -> &M {
        let is_wanted = |(_, own): &&(String, Key)| own.hash == key.hash;
        let found = self.names.get(key.position).filter(is_wanted);
        let found = found.or_else(|| self.names.iter().find(is_wanted));
        &self.members[found.expect("the key names no member of this collection").1.position]
    }
}

impl<'a, M> IntoIterator for &'a Collection<M> {
    type Item = &'a M;
    type IntoIter = std::slice::Iter<'a, M>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<M: fmt::Debug> fmt::Debug for Collection<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.names().zip(self)).finish()
    }
}

impl<M: Derived> Derived for Collection<M> {
    fn schema() -> Schema {
        SchemaKind::Collection(M::schema).into()
    }

    fn build(node: &Node) -> Result<Self> {
        Ok(Self { names: keyed_names(node), members: Vec::build(node)? })
    }

    #[inline]
    fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
        M::fill_each(&mut self.members, values)
    }

    #[inline]
    fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
        M::visit_each(&mut self.members, visitor);
    }
}

fn keyed_names(node: &Node) -> Arc<[(String, Key)]> {
    let names = node.members().enumerate();
    names.map(|(position, (name, _))| (name.to_string(), Key::new(position, &name))).collect()
}
