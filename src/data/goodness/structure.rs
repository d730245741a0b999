//! The tests for a pattern in the residuals, which do not depend on the level of the noise.

use super::blocks::Blocks;
use super::tails;
use crate::data::residuals::Layout;

/// P-values, each allowing for the tests that went into it.
#[derive(Clone, Copy)]
pub(super) struct Structure {
    /// Of the correlation between neighbours.
    pub neighbours: f64,
    /// Of that and the tests of blocks together.
    pub p_value: f64,
}

/// What is known of the residuals' size.
#[derive(Clone, Copy)]
pub(super) struct Level {
    /// The share of their degrees of freedom that the fit has left.
    pub free_share: f64,
    /// The scores have a variance of 1 in their own right, and not by fitting. A pattern must then
    /// stand out against that too, or the rounding of a fit to noiseless data would count as one.
    pub is_known: bool,
}

/// None if the points are too few for any test.
pub(super) fn test(mut blocks: Blocks, layout: &Layout, level: Level) -> Option<Structure> {
    let whole = (blocks.sum_of_squares(), blocks.list.len() as f64);
    let mut tests = Vec::from_iter(largest(&blocks, whole, level));
    let mut neighbours = None;
    // The first step joins the points at one x, and each later one doubles the blocks.
    for step in 0..=u64::BITS {
        if blocks.coarsen(step.min(1)) {
            tests.extend(largest(&blocks, whole, level));
            tests.extend(lack_of_fit(&blocks, whole, level));
        }
        if step == 0 {
            neighbours = autocorrelation(&blocks, layout, level);
        }
    }
    // Bonferroni's bound, with half of the chance of a false alarm given to the neighbours.
    let of_blocks = tests.iter().copied().reduce(f64::min).map(|least| least * tests.len() as f64);
    let least = neighbours.into_iter().chain(of_blocks).reduce(f64::min)?;
    Some(Structure { neighbours: neighbours.unwrap_or(1.0), p_value: (2.0 * least).min(1.0) })
}

/// Finds a smooth pattern. As for the Durbin–Watson statistic, the distribution is taken to be a
/// beta distribution of the right variance.
fn autocorrelation(blocks: &Blocks, layout: &Layout, level: Level) -> Option<f64> {
    let list = &blocks.list;
    let (mut products, mut pairs, mut is_paired) = (0.0, 0.0, vec![false; list.len()]);
    for place in 0..list.len() {
        for next in blocks.neighbours(place, layout).into_iter().flatten() {
            products += list[place].score * list[next].score;
            pairs += 1.0;
            (is_paired[place], is_paired[next]) = (true, true);
        }
    }
    let paired = list.iter().zip(is_paired).filter(|(_, is_paired)| *is_paired);
    let (count, squares) =
        paired.fold((0.0, 0.0), |(n, sum), (block, _)| (n + 1.0, sum + block.score.powi(2)));
    if count * level.free_share < 3.0 {
        return None;
    }
    let axes = if let Layout::Curve { .. } = layout { 1.0 } else { 2.0 };
    let floor = if level.is_known { count } else { f64::MIN_POSITIVE };
    let correlation: f64 = products / (axes * f64::max(squares, floor));
    let variance = pairs / (axes * axes * count * (count + 2.0) * level.free_share);
    let freedom = variance.recip() - 1.0;
    let t = correlation * (freedom / (1.0 - correlation.powi(2)).max(f64::EPSILON)).sqrt();
    Some(tails::normal(tails::student_score(t, freedom)))
}

/// Finds a broad, faint pattern: the F test of the scatter between blocks against that within them.
fn lack_of_fit(blocks: &Blocks, (squares, points): (f64, f64), level: Level) -> Option<f64> {
    let (between, count) = (blocks.sum_of_squares(), blocks.list.len() as f64);
    let freedom = (points - count) * level.free_share;
    excess((between, count), (squares - between, freedom), level)
}

/// Finds a feature in one place: the most deviant block, against all the other scatter.
fn largest(blocks: &Blocks, (squares, points): (f64, f64), level: Level) -> Option<f64> {
    let most = blocks.list.iter().map(|block| block.score.powi(2)).fold(0.0, f64::max);
    let p_value = excess((most, 1.0), (squares - most, points * level.free_share - 1.0), level)?;
    Some(p_value * blocks.list.len() as f64)
}

/// The p-value of one sum of squares against the rest, each with its degrees of freedom.
fn excess(part: (f64, f64), rest: (f64, f64), level: Level) -> Option<f64> {
    let absolute = if level.is_known { tails::chi_squared(part.0, part.1) } else { 0.0 };
    (rest.1 >= 1.0).then(|| tails::variance_ratio(part, rest).max(absolute))
}
