//! Gathers the elements of array parameters into variables with dimensions.

use std::collections::HashSet;

use indexmap::IndexMap;
use itertools::Itertools;

use crate::model::split_indices;
use crate::numeric::order::sort_with;
use crate::samples::{Column, Samples};

pub(super) struct Variable {
    /// The path without its indices, which is empty if the whole model is an array.
    pub path: String,
    /// The indices along each dimension.
    pub coordinates: Vec<Vec<usize>>,
    /// In row-major order.
    pub elements: Vec<Column>,
}

pub(super) fn variables(samples: &Samples) -> Vec<Variable> {
    let mut columns = samples.exported();
    // An array keeps its fixed elements, so that the others keep their positions.
    let arrays: HashSet<_> =
        columns.iter().map(|column| split_indices(&column.path).0.to_owned()).collect();
    columns.extend(samples.fixed_where(&|path| arrays.contains(split_indices(path).0)));

    let mut groups: IndexMap<_, Vec<_>> = IndexMap::new();
    for column in columns {
        let (stem, indices) = split_indices(&column.path);
        groups.entry((stem.to_owned(), indices.len())).or_default().push((indices, column));
    }
    let mut variables = Vec::new();
    for ((path, rank), mut members) in groups {
        sort_with(&mut members, |a, b| a.0.cmp(&b.0));
        let along = |axis| members.iter().map(|(at, _)| at[axis]).sorted().dedup().collect_vec();
        let coordinates = (0..rank).map(along).collect_vec();
        let size = coordinates.iter().try_fold(1, |size: usize, axis| size.checked_mul(axis.len()));
        let elements = members.into_iter().map(|(_, column)| column).collect_vec();
        if size == Some(elements.len()) {
            variables.push(Variable { path, coordinates, elements });
        } else {
            // Rows of different lengths make no array.
            variables.extend(elements.into_iter().map(|column| Variable {
                path: column.path.clone(),
                coordinates: Vec::new(),
                elements: vec![column],
            }));
        }
    }
    variables
}
