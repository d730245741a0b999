//! The structs within a model, for code that knows what their fields mean.

use std::collections::HashSet;

use super::{Assignment, Expr, Model, path};

/// One struct of a model.
pub(crate) struct StructInModel<'a> {
    pub path: String,
    pub type_name: &'a str,
    pub fields: Vec<String>,
    /// Every parameter in it, by its path within the struct, and what it is set to.
    pub parameters: Vec<(String, Option<&'a Assignment>)>,
}

impl<T> Model<T> {
    /// The structs whose short type names are wanted, in declared order.
    pub(crate) fn structs(&self, is_wanted: &dyn Fn(&str) -> bool) -> Vec<StructInModel<'_>> {
        let mut structs = Vec::new();
        self.tree().visit(&mut |path, node| {
            let Some(type_name) = node.type_name().filter(|name| is_wanted(name)) else { return };
            let mut parameters = Vec::new();
            node.visit("", &mut |inner, node| {
                parameters.extend(node.is_parameter().then(|| (inner.into(), node.assignment())));
            });
            let fields = node.members().map(|(name, _)| name.into_owned()).collect();
            structs.push(StructInModel { path: path.into(), type_name, fields, parameters });
        });
        structs
    }

    /// The parameters that a tie, a dependent prior or an assertion mentions.
    pub(crate) fn mentioned_paths(&self) -> HashSet<&str> {
        let mut expressions = Vec::from_iter(self.tree().assertions().iter().map(|a| a.expr()));
        self.tree().visit(&mut |_, node| {
            expressions.extend(node.assignment().into_iter().flat_map(Assignment::references));
        });
        expressions.into_iter().flat_map(Expr::paths).collect()
    }
}

impl StructInModel<'_> {
    /// The path in the model of something within this struct.
    pub fn path_of(&self, inner: &str) -> String {
        path::join(&self.path, inner)
    }
}
