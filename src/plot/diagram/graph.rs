//! Every parameter of a model, and what it depends on.

use std::collections::HashMap;

use indexmap::IndexSet;
use itertools::Itertools;

use crate::model::{Assignment, Model, ParameterInModel, split_at_index};

#[derive(Default)]
pub(crate) struct ModelGraph {
    pub variables: Vec<Variable>,
    /// The path of each member's list, which is `None` for a dataset, and the member's name.
    pub members: IndexSet<(Option<String>, String)>,
    pub assertions: IndexSet<String>,
}

pub(crate) struct Variable {
    /// Its path within its member.
    pub name: String,
    pub kind: VariableKind,
    /// Its prior, tie or value.
    pub text: String,
    pub member: Option<usize>,
    /// The variables that point to it.
    pub inputs: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VariableKind {
    Free,
    Shared,
    Drawn,
    Tied,
    Fixed,
    Data,
}

impl Variable {
    /// With no member and no inputs.
    pub fn new(name: &str, assignment: Option<&Assignment>) -> Self {
        let (kind, text) = match assignment {
            None => (VariableKind::Free, "no prior yet".into()),
            Some(tie @ Assignment::Tied(_)) => (VariableKind::Tied, format!("= {tie}")),
            Some(value @ Assignment::Fixed(_)) => (VariableKind::Fixed, format!("= {value}")),
            Some(prior) => (VariableKind::Free, format!("~ {prior}")),
        };
        // Backticks only quote paths, for the parser.
        let text = text.replace('`', "");
        Self { name: name.into(), kind, text, member: None, inputs: Vec::new() }
    }

    pub fn of(parameter: &ParameterInModel) -> Self {
        let own = Self::new(&parameter.path, parameter.assignment);
        let is_drawn = own.kind == VariableKind::Free && !parameter.inputs.is_empty();
        Self { kind: if is_drawn { VariableKind::Drawn } else { own.kind }, ..own }
    }
}

impl ModelGraph {
    /// The elements of the outermost lists are the members.
    pub fn of_model(model: &Model) -> Self {
        let parameters = model.parameters();
        let positions: HashMap<_, _> =
            parameters.iter().map(|p| p.path.as_str()).zip(0..).collect();
        let mut graph = Self::default();
        for parameter in &parameters {
            let mut variable = Variable::of(parameter);
            variable.inputs = parameter.inputs.iter().map(|path| positions[path]).collect_vec();
            if let Some((list, index, rest)) = split_at_index(&parameter.path) {
                variable.member =
                    Some(graph.members.insert_full((Some(list.into()), index.into())).0);
                let names = [rest, list, "value"];
                variable.name =
                    names.into_iter().find(|name| !name.is_empty()).unwrap_or("").into();
            }
            graph.variables.push(variable);
        }
        graph.assertions.extend(model.assertions().iter().map(ToString::to_string));
        graph
    }
}
