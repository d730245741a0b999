//! What each parameter of a model depends on.

use itertools::Itertools;

use super::{Assignment, Condition, Expr, Model};

/// One parameter of a model.
pub(crate) struct ParameterInModel<'a> {
    pub path: String,
    /// `None` if it has no prior yet.
    pub assignment: Option<&'a Assignment>,
    /// The parameters in its tie, or in the arguments of its prior.
    pub inputs: Vec<&'a str>,
    /// Whether it belongs to no struct, so that a likelihood sees it only through others.
    pub is_extra: bool,
}

impl<T> Model<T> {
    /// Every parameter, in the order of a plan's values.
    pub(crate) fn parameters(&self) -> Vec<ParameterInModel<'_>> {
        let (tree, mut parameters) = (self.tree(), Vec::new());
        tree.visit(&mut |path, node| {
            if node.is_parameter() {
                let (assignment, is_extra) = (node.assignment(), tree.extras().contains_key(path));
                let expressions = assignment.map_or(&[][..], Assignment::inputs);
                let inputs = expressions.iter().flat_map(Expr::paths).unique().collect();
                parameters.push(ParameterInModel {
                    path: path.into(),
                    assignment,
                    inputs,
                    is_extra,
                });
            }
        });
        parameters
    }

    pub(crate) fn assertions(&self) -> &[Condition] {
        self.tree().assertions()
    }
}
