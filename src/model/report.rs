//! A model as a human-readable table.

use std::fmt;

use indexmap::IndexMap;

use super::node::{Body, Node, Placeholder};
use super::path::{common_pattern, starred};
use super::tree::ParameterTree;
use super::{Assignment, Model};
use crate::numeric::order::sort_by_number;
use crate::text::{Align, Report, TextTable, Topic, grouped};

/// A model with more rows than this has its lists folded.
const UNFOLDED_ROWS: usize = 40;
/// The most different rows shown for the elements of one folded list.
const ROWS_PER_LIST: usize = 5;
const MAX_ROWS: usize = 100;
const MAX_ASSERTIONS: usize = 20;
const MAX_CHARS: usize = 160;

impl<T> Model<T> {
    /// The table of priors, values, ties and assertions, as text. Long lists are folded.
    pub fn info(&self) -> String {
        self.report().to_string()
    }

    pub(crate) fn report(&self) -> Report {
        let mut report = report(self.tree(), self.total_free_parameters());
        if let Err(error) = self.plan_allowing_no_free() {
            report.warning(Topic::InvalidModel.warning(error));
        }
        report
    }
}

impl<T> fmt::Display for Model<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl<T> fmt::Debug for Model<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

struct ParameterRow {
    path: String,
    role: &'static str,
    text: String,
}

fn report(tree: &ParameterTree, free: usize) -> Report {
    let of_type = tree.root().type_name().map(|name| format!(" of {name}")).unwrap_or_default();
    let plural = if free == 1 { "" } else { "s" };
    let mut report =
        Report::titled(format!("Model{of_type}: {} free parameter{plural}", count(free)));

    let mut rows = Vec::new();
    tree.visit(&mut |path, node| rows.extend(row(path, node)));
    let rows = if rows.len() > UNFOLDED_ROWS { folded(rows) } else { rows };
    let mut table =
        TextTable::new(["path", "kind", "prior or value"].map(|name| (name, Align::Left)));
    for ParameterRow { path, role, text } in rows.iter().take(MAX_ROWS) {
        table.push([path.clone(), role.to_string(), shortened(text)]);
    }
    if rows.len() > MAX_ROWS {
        table.push([more(rows.len() - MAX_ROWS), String::new(), String::new()]);
    }
    report.table(table);

    let assertions = tree.assertions();
    if !assertions.is_empty() {
        let mut table = TextTable::new([("assertions", Align::Left)]);
        for assertion in assertions.iter().take(MAX_ASSERTIONS) {
            table.push([shortened(&assertion.to_string())]);
        }
        if assertions.len() > MAX_ASSERTIONS {
            table.push([more(assertions.len() - MAX_ASSERTIONS)]);
        }
        report.table(table);
    }
    report
}

fn row(path: &str, node: &Node) -> Option<ParameterRow> {
    let (role, text) = match &node.body {
        Body::Parameter(Some(value)) if value.is_free() => ("free", value.to_string()),
        Body::Parameter(Some(value @ Assignment::Tied(_))) => ("tied", value.to_string()),
        Body::Parameter(Some(value @ Assignment::Dependent(_))) => {
            ("tied", format!("{value}: 1 minus the others"))
        }
        Body::Parameter(Some(value)) => ("fixed", value.to_string()),
        Body::Parameter(None) => ("free", "no prior yet".into()),
        Body::Setting(Some(value)) => ("setting", value.to_string()),
        Body::Setting(None) => ("setting", "no value yet".into()),
        Body::Placeholder(Placeholder::Size) => ("list", "no size yet".into()),
        Body::Placeholder(Placeholder::Variant) => ("enum", "no variant yet".into()),
        Body::Branch(_) if path.is_empty() => return None,
        Body::Branch(_) => ("component", node.type_name()?.into()),
    };
    Some(ParameterRow { path: path.into(), role, text })
}

/// Merges the rows of list elements with the same assignment: `peaks.*.sigma (499 of 500)`.
fn folded(rows: Vec<ParameterRow>) -> Vec<ParameterRow> {
    /// For each role and text: a row whose path pattern matches all such rows, and their count.
    type RowGroups = IndexMap<(&'static str, String), (ParameterRow, usize)>;

    let mut lists: IndexMap<String, RowGroups> = IndexMap::new();
    for row in rows {
        let groups = lists.entry(starred(&row.path)).or_default();
        let path = row.path.clone();
        let (first, times) = groups.entry((row.role, row.text.clone())).or_insert((row, 0));
        first.path = common_pattern(&first.path, &path);
        *times += 1;
    }
    let mut rows = Vec::new();
    for (pattern, groups) in lists {
        let mut groups: Vec<_> = groups.into_values().collect();
        let total: usize = groups.iter().map(|(_, times)| times).sum();
        let counted = |path: &str, times: usize| match times == total {
            true => format!("{path} (all {})", count(total)),
            false => format!("{path} ({} of {})", count(times), count(total)),
        };
        sort_by_number(&mut groups, |(_, times)| -(*times as f64));
        let hidden: usize = groups.iter().skip(ROWS_PER_LIST).map(|(_, times)| times).sum();
        for (row, times) in groups.into_iter().take(ROWS_PER_LIST) {
            rows.push(if times == 1 {
                row
            } else {
                ParameterRow { path: counted(&row.path, times), ..row }
            });
        }
        if hidden > 0 {
            let path = counted(&pattern, hidden);
            rows.push(ParameterRow { path, role: "", text: "set in other ways".into() });
        }
    }
    rows
}

fn count(number: usize) -> String {
    grouped(number as u64)
}

fn more(number: usize) -> String {
    format!("… and {} more", count(number))
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}
