//! Folds a graph of any size into a few plates and nodes.

use indexmap::IndexMap;
use itertools::Itertools;

use super::graph::{ModelGraph, Variable, VariableKind};
use crate::error::{Error, Result};
use crate::model::{common_pattern, join_path, starred};
use crate::numeric::order::sort_with;
use crate::text::{grouped, join_with_and};

const MAX_PLATES: usize = 6;
const MAX_NODES: usize = 80;
/// The lists within a member are folded if it has more parameters than this.
const MAX_UNFOLDED: usize = 12;
/// More nodes than this with the same neighbours share one box, outside a plate and within one.
const MAX_SIBLINGS: [usize; 2] = [4, 3];
const MAX_ASSERTIONS: usize = 3;

/// Stands for a number that differs between the parameters that a node folds.
const VARIES: &str = "…";

#[derive(Clone)]
pub(in crate::plot) struct Diagram {
    pub(super) nodes: Vec<Node>,
    /// The caption of each.
    pub(super) plates: Vec<String>,
    pub(super) notes: Vec<String>,
}

#[derive(Clone)]
pub(super) struct Node {
    pub kind: VariableKind,
    pub plate: Option<usize>,
    /// The name and the text of each parameter in its box.
    pub entries: Vec<(String, String)>,
    /// In a finished diagram, all are earlier nodes.
    pub parents: Vec<usize>,
}

/// What a variable must have in common with another to be folded with it: its name, its kind, and
/// the source and name of each input.
type Role<'a> = (&'a str, VariableKind, Vec<(Source<'a>, &'a str)>);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Source<'a> {
    SameMember,
    Outside,
    Member(&'a Option<String>),
}

impl Diagram {
    pub fn new(graph: &ModelGraph) -> Result<Self> {
        if graph.variables.is_empty() {
            return Err(Error::plot("the model has no parameter to draw"));
        }
        let names = folded_names(graph);
        let roles = (0..names.len()).map(|index| role(graph, &names, index)).collect_vec();
        let (mut plates, mut notes) = (alike_members(graph, &roles), Vec::new());
        if plates.len() > MAX_PLATES {
            sort_with(&mut plates, |a, b| b.len().cmp(&a.len()));
            let hidden = plates.split_off(MAX_PLATES).concat();
            let names = hidden.iter().map(|member| member_path(graph, *member)).collect_vec();
            notes.push(format!("Not drawn, being of further kinds: {}.", join_with_and(&names, 3)));
        }
        let nodes = merge_siblings(fold_variables(graph, &roles, &plates), plates.len());
        if nodes.len() > MAX_NODES {
            return Err(Error::plot(format!(
                "a diagram can have {MAX_NODES} boxes, and this one would have {}: draw a `part` of \
                 the model",
                grouped(nodes.len() as u64)
            )));
        }
        let (nodes, has_cycle) = in_topological_order(nodes);
        if has_cycle {
            notes.push("Arrows from one member of a list to another are not all drawn.".into());
        }
        if !graph.assertions.is_empty() {
            let assertions = graph.assertions.iter().cloned().collect_vec();
            notes.push(format!("Asserted: {}.", join_with_and(&assertions, MAX_ASSERTIONS)));
        }
        Ok(Self { nodes, plates: plates.iter().map(|own| caption(graph, own)).collect(), notes })
    }
}

fn folded_names(graph: &ModelGraph) -> Vec<String> {
    let sizes = graph.variables.iter().map(|variable| variable.member).counts();
    let name = |variable: &Variable| match sizes[&variable.member] > MAX_UNFOLDED {
        true => starred(&variable.name),
        false => variable.name.clone(),
    };
    graph.variables.iter().map(name).collect()
}

fn role<'a>(graph: &'a ModelGraph, names: &'a [String], index: usize) -> Role<'a> {
    let variable = &graph.variables[index];
    let input = |input: &usize| {
        let source = match graph.variables[*input].member {
            None => Source::Outside,
            member if member == variable.member => Source::SameMember,
            Some(member) => Source::Member(&graph.members[member].0),
        };
        (source, names[*input].as_str())
    };
    (&names[index], variable.kind, variable.inputs.iter().map(input).unique().collect())
}

/// The members of each plate.
fn alike_members(graph: &ModelGraph, roles: &[Role]) -> Vec<Vec<usize>> {
    let mut signatures = vec![Vec::new(); graph.members.len()];
    for (variable, role) in graph.variables.iter().zip(roles) {
        variable.member.into_iter().for_each(|member| signatures[member].push(role));
    }
    let mut plates: IndexMap<_, Vec<usize>> = IndexMap::new();
    for (member, signature) in signatures.into_iter().enumerate() {
        plates.entry((&graph.members[member].0, signature)).or_default().push(member);
    }
    plates.into_values().collect()
}

/// One node for the variables of a plate that have one role.
fn fold_variables(graph: &ModelGraph, roles: &[Role], plates: &[Vec<usize>]) -> Vec<Node> {
    let mut plate_of = vec![None; graph.members.len()];
    for (plate, members) in plates.iter().enumerate() {
        members.iter().for_each(|member| plate_of[*member] = Some(plate));
    }
    let (mut groups, mut node_of) = (IndexMap::<_, Vec<_>>::new(), vec![None; roles.len()]);
    for (index, variable) in graph.variables.iter().enumerate() {
        let plate = variable.member.map(|member| plate_of[member]);
        if plate != Some(None) {
            let entry = groups.entry((plate.flatten(), &roles[index]));
            node_of[index] = Some(entry.index());
            entry.or_default().push(variable);
        }
    }
    let node = |((plate, _), variables): ((Option<usize>, _), Vec<&Variable>)| {
        let (first, others) = (variables[0], || variables[1..].iter());
        let name =
            others().fold(first.name.clone(), |name, other| common_pattern(&name, &other.name));
        let text = others().fold(first.text.clone(), |text, other| common_text(&text, &other.text));
        let name = match variables.len() / plate.map_or(1, |plate| plates[plate].len()) {
            1 => name,
            times => format!("{name} ({})", grouped(times as u64)),
        };
        let inputs = variables.iter().flat_map(|variable| &variable.inputs);
        let parents = inputs.filter_map(|input| node_of[*input]).sorted().dedup().collect();
        Node { kind: first.kind, plate, entries: vec![(name, text)], parents }
    };
    groups.into_iter().map(node).collect()
}

/// What two priors or ties have in common: `= start + growth * …`.
fn common_text(one: &str, other: &str) -> String {
    const BREAKS: [char; 4] = [' ', '(', ')', ','];
    const UNLIKE: &str = "differs from one to the next";
    if one == other {
        return one.into();
    }
    let is_number = |word: &str| word == VARIES || word.parse::<f64>().is_ok();
    let common = |a: &str, b: &str| {
        let [a_word, b_word] = [a, b].map(|piece| piece.trim_end_matches(BREAKS));
        let end = Some(&a[a_word.len()..]).filter(|end| **end == b[b_word.len()..])?;
        let word = match [a_word, b_word].map(is_number) {
            _ if a_word == b_word => a_word.into(),
            [true, true] => VARIES.into(),
            [false, false] if starred(a_word) == starred(b_word) => common_pattern(a_word, b_word),
            _ => return None,
        };
        Some(word + end)
    };
    let pieces = one.split_inclusive(BREAKS).zip_longest(other.split_inclusive(BREAKS));
    let pieces = pieces.map(|pair| pair.both().and_then(|(a, b)| common(a, b)));
    pieces.collect::<Option<String>>().unwrap_or_else(|| UNLIKE.into())
}

/// Gives one box to many nodes of a plate that have the same kind, parents and children.
fn merge_siblings(nodes: Vec<Node>, plates: usize) -> Vec<Node> {
    let mut children = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        node.parents.iter().for_each(|parent| children[*parent].push(index));
    }
    let mut families: IndexMap<_, Vec<usize>> = IndexMap::new();
    for (index, (node, children)) in nodes.iter().zip(&children).enumerate() {
        families.entry((node.plate, node.kind, &node.parents, children)).or_default().push(index);
    }
    let mut boxes = Vec::new();
    for ((plate, ..), siblings) in families {
        // Many plates side by side must each be narrow.
        let is_narrow = plate.is_some() && plates > 2;
        match is_narrow || siblings.len() > MAX_SIBLINGS[usize::from(plate.is_some())] {
            true => boxes.push(siblings),
            false => boxes.extend(siblings.into_iter().map(|index| vec![index])),
        }
    }
    sort_with(&mut boxes, Ord::cmp);
    regrouped(&nodes, &boxes)
}

/// A node for each group of nodes that have the same parents.
fn regrouped(nodes: &[Node], groups: &[Vec<usize>]) -> Vec<Node> {
    let mut group_of = vec![0; nodes.len()];
    for (group, members) in groups.iter().enumerate() {
        members.iter().for_each(|member| group_of[*member] = group);
    }
    let node = |members: &Vec<usize>| {
        let first = &nodes[members[0]];
        Node {
            entries: members.iter().flat_map(|member| nodes[*member].entries.clone()).collect(),
            parents: first
                .parents
                .iter()
                .map(|parent| group_of[*parent])
                .sorted()
                .dedup()
                .collect(),
            ..*first
        }
    };
    groups.iter().map(node).collect()
}

/// Folding a chain, such as a random walk, makes a cycle. This drops an arrow of each, and tells
/// whether there was one.
fn in_topological_order(nodes: Vec<Node>) -> (Vec<Node>, bool) {
    let (mut order, mut left) = (Vec::new(), (0..nodes.len()).collect_vec());
    while !left.is_empty() {
        let waits_for = |index: usize| {
            nodes[index]
                .parents
                .iter()
                .copied()
                .find(|parent| *parent != index && left.contains(parent))
        };
        // If every node waits, following what they wait for ends on a cycle.
        let on_cycle = || left.iter().fold(left[0], |index, _| waits_for(index).unwrap_or(index));
        let next = left.iter().copied().find(|index| waits_for(*index).is_none());
        let next = next.unwrap_or_else(on_cycle);
        left.retain(|index| *index != next);
        order.push(vec![next]);
    }
    let (mut nodes, mut has_cycle) = (regrouped(&nodes, &order), false);
    for (index, node) in nodes.iter_mut().enumerate() {
        has_cycle |= node.parents.iter().any(|parent| *parent >= index);
        node.parents.retain(|parent| *parent < index);
    }
    (nodes, has_cycle)
}

fn member_path(graph: &ModelGraph, member: usize) -> String {
    let (list, name) = &graph.members[member];
    join_path(list.as_deref().unwrap_or_default(), name)
}

fn caption(graph: &ModelGraph, members: &[usize]) -> String {
    let name = |member: &usize| graph.members[*member].1.as_str();
    let names = match members {
        [only] => return member_path(graph, *only),
        [first, _, _, .., last] => format!("{}, …, {}", name(first), name(last)),
        few => few.iter().map(name).join(", "),
    };
    let count = grouped(members.len() as u64);
    match graph.members[members[0]].0.as_deref() {
        None => format!("{count} datasets: {names}"),
        Some("") => format!("{count} members: {names}"),
        Some(list) => format!("{count} of {list}: {names}"),
    }
}
