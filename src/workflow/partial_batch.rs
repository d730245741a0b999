//! Passes part of a batch of points to a dataset's own likelihood.

use std::slice::ChunksExact;

use crate::fit::BatchLikelihood;

/// Adds the likelihood of each row to its sum, unless that is −∞ already: no dataset may see a value
/// outside its prior. `gather` appends the values that the likelihood takes from a row.
pub(super) fn add_where_allowed(
    likelihood: &mut BatchLikelihood,
    rows: ChunksExact<f64>,
    gather: &dyn Fn(&[f64], &mut Vec<f64>),
    sums: &mut [f64],
) {
    let (mut own, mut allowed) = (Vec::new(), Vec::new());
    for (row, sum) in rows.zip(sums).filter(|(_, sum)| **sum != f64::NEG_INFINITY) {
        gather(row, &mut own);
        allowed.push(sum);
    }
    let mut terms = vec![0.0; allowed.len()];
    if !terms.is_empty() {
        likelihood(&own, &mut terms);
    }
    allowed.into_iter().zip(terms).for_each(|(sum, term)| *sum += term);
}
