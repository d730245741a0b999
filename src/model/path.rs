//! Dotted paths. The empty path is the whole model.

use itertools::Itertools;

use crate::numeric::order::sort_by_number;
use crate::{Error, Result};

/// The segment that stands for every member.
pub(super) const WILDCARD: &str = "*";

pub(super) fn segments(path: &str) -> impl Iterator<Item = &str> + Clone {
    (!path.is_empty()).then(|| path.split('.')).into_iter().flatten()
}

pub(crate) fn join(parent: &str, child: &str) -> String {
    let dot = if parent.is_empty() || child.is_empty() { "" } else { "." };
    [parent, dot, child].concat()
}

/// The parent's path and the last segment.
pub(super) fn split_last(path: &str) -> (&str, &str) {
    path.rsplit_once('.').filter(|(parent, _)| !parent.is_empty()).unwrap_or(("", path))
}

/// What follows `root` in `path`, if `path` is `root` or lies under it.
pub(super) fn relative<'a>(path: &'a str, root: &str) -> Option<&'a str> {
    let rest = path.strip_prefix(root)?;
    if root.is_empty() || rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
}

/// Whether `path` is `root` or lies under it.
pub(crate) fn is_within(path: &str, root: &str) -> bool {
    relative(path, root).is_some()
}

/// Parses a segment as a list index. `01` and `+1` are rejected, so that each leaf has one path.
pub(super) fn index(segment: &str) -> Option<usize> {
    let is_plain = segment == "0" || !segment.starts_with(['0', '+']);
    segment.parse().ok().filter(|_| is_plain)
}

/// The path without the list indices at its end, and those indices.
pub(crate) fn split_indices(path: &str) -> (&str, Vec<usize>) {
    let (mut stem, mut indices) = (path, Vec::new());
    while let Some(index) = index(split_last(stem).1) {
        indices.insert(0, index);
        stem = split_last(stem).0;
    }
    (stem, indices)
}

/// The path of the first list in a path, the index in that list, and what follows.
pub(crate) fn split_at_index(path: &str) -> Option<(&str, &str, &str)> {
    let start: usize =
        segments(path).take_while(|name| index(name).is_none()).map(|name| name.len() + 1).sum();
    let own = path.get(start..).filter(|own| !own.is_empty())?;
    let (index, rest) = own.split_once('.').unwrap_or((own, ""));
    Some((&path[..start.saturating_sub(1)], index, rest))
}

/// The path with `*` for each list index.
pub(crate) fn starred(path: &str) -> String {
    segments(path).map(|name| if index(name).is_some() { WILDCARD } else { name }).join(".")
}

/// A pattern that matches both paths, with `*` wherever they differ.
pub(crate) fn common_pattern(one: &str, other: &str) -> String {
    segments(one).zip(segments(other)).map(|(a, b)| if a == b { a } else { WILDCARD }).join(".")
}

/// A path formatted for an error message.
pub(super) fn quoted(path: &str) -> String {
    if path.is_empty() { "the model".into() } else { format!("`{path}`") }
}

pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_reserved = |letter: char| matches!(letter, '.' | '`') || letter.is_control();
    if name.is_empty() || name == WILDCARD || name.contains(is_reserved) {
        return Err(Error::model(format!(
            "{name:?} cannot be a name: it must not be empty or `*`, nor hold a dot, a backtick \
             or a control character"
        )));
    }
    Ok(())
}

/// The error for a path that does not exist, naming the nearest that do.
pub(crate) fn unknown_path<'a>(path: &str, known: impl Iterator<Item = &'a str>) -> Error {
    unknown_among(path, &mut { known })
}

fn unknown_among(path: &str, known: &mut dyn Iterator<Item = &str>) -> Error {
    // Edit distance takes quadratic time, so only the start of a very long path is compared.
    let wanted: String = path.chars().take(200).collect();
    let distance = |candidate: &str| {
        let lacks_only_parents = candidate.strip_suffix(path).is_some_and(|s| s.ends_with('.'));
        let is_under = is_within(candidate, path);
        if lacks_only_parents || is_under { 0 } else { strsim::osa_distance(&wanted, candidate) }
    };
    let mut known: Vec<_> = known.collect();
    sort_by_number(&mut known, |candidate| distance(candidate) as f64);
    let nearest = known.iter().take(3).map(|known| format!("`{known}`")).join(", ");
    Error::model(if nearest.is_empty() {
        format!("unknown path `{wanted}`: there are no parameters")
    } else {
        format!("unknown path `{wanted}`; the nearest are {nearest}")
    })
}
