//! The label of each parameter: `\sigma`, `centre_{0}`, `\sigma^{left}`.

use std::collections::HashMap;

use itertools::Itertools;

use crate::model::path;
use crate::model::tree::ParameterTree;

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho \
                     sigma tau upsilon phi chi psi omega \
                     Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega";

/// A parameter's own label, and the names of the components that hold it.
struct LabelParts {
    symbol: String,
    parents: Vec<String>,
}

pub(super) fn of(tree: &ParameterTree, paths: &[String]) -> Vec<String> {
    let parts: Vec<_> = paths.iter().map(|path| parts(tree, path)).collect();
    let mut slots_by_symbol: HashMap<&str, Vec<usize>> = HashMap::new();
    for (slot, parts) in parts.iter().enumerate() {
        slots_by_symbol.entry(&parts.symbol).or_default().push(slot);
    }
    let mut labels = vec![String::new(); paths.len()];
    for slots in slots_by_symbol.into_values() {
        // Leading parents that all these parameters share do not distinguish them.
        let first = &parts[slots[0]].parents;
        let in_common = |slot: &usize| {
            first.iter().zip(&parts[*slot].parents).take_while(|(a, b)| a == b).count()
        };
        let shared = slots.iter().map(in_common).min().unwrap_or(0);
        let parents_are_unique = slots.iter().map(|slot| &parts[*slot].parents).all_unique();
        for &slot in &slots {
            let LabelParts { symbol, parents } = &parts[slot];
            labels[slot] = if parents_are_unique {
                with_superscript(symbol, &parents[shared..])
            } else {
                with_superscript(symbol, &path::segments(&paths[slot]).map(escaped).collect_vec())
            };
        }
    }
    labels
}

fn parts(tree: &ParameterTree, path: &str) -> LabelParts {
    let names: Vec<_> = path::segments(path).collect();
    let given = |depth: usize| tree.get(&names[..depth].join("."))?.label.clone();
    // Trailing indices become a subscript, up to the nearest named field or labelled element.
    let is_index =
        |depth: &usize| path::index(names[depth - 1]).is_some() && given(*depth).is_none();
    let depth = (1..=names.len()).rev().find(|depth| !is_index(depth)).unwrap_or(0);
    let stem = given(depth).unwrap_or_else(|| symbol(names[..depth].last().unwrap_or(&"x")));
    let symbol = match &names[depth..] {
        [] => stem,
        indices => scripted(&stem, '_', &indices.join(",")),
    };
    let parents = (1..depth).map(|depth| given(depth).unwrap_or_else(|| escaped(names[depth - 1])));
    LabelParts { symbol, parents: parents.collect() }
}

/// `sigma` is `\sigma` and `sigma_x` is `\sigma_{x}`; any other name stays as it is.
fn symbol(name: &str) -> String {
    let (head, tail) = name.split_once('_').unwrap_or((name, ""));
    match (GREEK.split(' ').contains(&head), tail) {
        (true, "") => format!("\\{head}"),
        (true, _) => format!("\\{head}_{{{}}}", escaped(tail)),
        (false, _) => escaped(name),
    }
}

fn with_superscript(symbol: &str, parents: &[String]) -> String {
    match parents.join(",") {
        script if script.is_empty() => symbol.into(),
        // A bare number in a superscript would read as a power.
        script if parents.iter().all(|parent| path::index(parent).is_some()) => {
            scripted(symbol, '^', &format!("({script})"))
        }
        script => scripted(symbol, '^', &script),
    }
}

/// Adds a subscript or superscript. TeX rejects a second one unless the first is inside braces.
fn scripted(symbol: &str, mark: char, script: &str) -> String {
    let has_one = symbol.match_indices(mark).any(|(at, _)| !symbol[..at].ends_with('\\'));
    if has_one {
        format!("{{{symbol}}}{mark}{{{script}}}")
    } else {
        format!("{symbol}{mark}{{{script}}}")
    }
}

fn escaped(name: &str) -> String {
    let escape = |letter| match letter {
        '_' | '%' | '&' | '#' | '$' | '{' | '}' | ' ' => format!("\\{letter}"),
        '\\' => r"\backslash{}".into(),
        '^' => r"\wedge{}".into(),
        '~' => r"\sim{}".into(),
        _ => letter.to_string(),
    };
    name.chars().map(escape).collect()
}
