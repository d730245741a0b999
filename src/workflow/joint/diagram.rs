//! A joint fit as a graph to draw.

use std::collections::HashMap;

use itertools::{Itertools, izip};

use super::graph::{FactorGraph, ParameterLink};
use crate::plot::{ModelGraph, Variable, VariableKind};

impl FactorGraph<'_> {
    /// The shared parameters come first, then each parent's mean and sigma, and then the datasets.
    pub(super) fn model_graph(&self) -> ModelGraph {
        let mut graph = ModelGraph::default();
        for (path, (prior, _)) in &self.shared {
            let variable = Variable::new(path, Some(&(*prior).clone().into()));
            graph.variables.push(Variable { kind: VariableKind::Shared, ..variable });
        }
        for population in &self.populations {
            let parts =
                izip!(population.paths(), [&population.parent.mean, &population.parent.sigma]);
            graph.variables.extend(parts.map(|(path, part)| Variable::new(&path, Some(part))));
        }
        for index in 0..self.datasets.len() {
            self.add_dataset(&mut graph, index);
        }
        graph
    }

    fn add_dataset(&self, graph: &mut ModelGraph, index: usize) {
        let (name, dataset) = self.datasets.get_index(index).expect("the index is in range");
        let member = Some(graph.members.insert_full((None, name.clone())).0);
        let parameters = dataset.model.parameters();
        let link = |slot: usize| Some(self.links[index][dataset.plan.free_index(slot)?]);
        let mut unused = graph.variables.len()..;
        let position = |slot: usize| match link(slot) {
            Some(ParameterLink::Shared(position)) => position,
            _ => unused.next().expect("the range has no end"),
        };
        let paths = parameters.iter().map(|parameter| parameter.path.as_str());
        let positions: HashMap<_, _> = paths.zip((0..parameters.len()).map(position)).collect();

        for (slot, parameter) in parameters.iter().enumerate() {
            let inputs = parameter.inputs.iter().map(|path| positions[path]).collect();
            let own = Variable { member, inputs, ..Variable::of(parameter) };
            graph.variables.push(match link(slot) {
                Some(ParameterLink::Shared(_)) => continue,
                Some(ParameterLink::Drawn(position)) => {
                    let (population, first) = (&self.populations[position], self.shared.len());
                    let arguments = population.paths().join(", ");
                    Variable {
                        kind: VariableKind::Drawn,
                        text: format!("~ {}({arguments})", population.parent.family()),
                        inputs: vec![first + 2 * position, first + 2 * position + 1],
                        ..own
                    }
                }
                Some(ParameterLink::Own) | None => own,
            });
        }
        let seen = parameters.iter().filter(|parameter| !parameter.is_extra);
        let inputs = seen.map(|parameter| positions[parameter.path.as_str()]).collect_vec();
        let (name, kind, text) = ("data".into(), VariableKind::Data, String::new());
        graph.variables.push(Variable { name, kind, text, member, inputs });
        graph.assertions.extend(dataset.model.assertions().iter().map(ToString::to_string));
    }
}
