//! The tests for a pattern in the residuals, which do not depend on the level of the noise.

use super::blocks::ResidualBlocks;
use super::tails;
use crate::data::residuals::DataGeometry;
use crate::numeric::normal::normal_sf;

/// The p-values of the pattern tests, corrected for multiple testing.
#[derive(Clone, Copy)]
pub(super) struct StructurePValues {
    /// The p-value of the correlation between neighbours.
    pub neighbours: f64,
    /// The combined p-value of that test and the block tests.
    pub p_value: f64,
}

/// What the tests may assume about the variance of the residuals.
#[derive(Clone, Copy)]
pub(super) struct NoiseLevel {
    /// The fraction of the degrees of freedom that remain after fitting.
    pub dof_fraction: f64,
    /// Whether the scores have unit variance from stated noise, and not from fitted noise. A
    /// pattern must then be significant against that variance too, or the rounding errors of a fit
    /// to noiseless data would count as one.
    pub is_known: bool,
}

/// Runs the pattern tests. `None` if there are too few points for any of them.
pub(super) fn test(
    mut blocks: ResidualBlocks,
    geometry: &DataGeometry,
    noise_level: NoiseLevel,
) -> Option<StructurePValues> {
    let total = (blocks.sum_of_squares(), blocks.list.len() as f64);
    let mut tests = Vec::from_iter(largest_block(&blocks, total, noise_level));
    let mut neighbours = None;
    // The first step merges points at the same x, and each later step doubles the block size.
    for step in 0..=u64::BITS {
        if blocks.coarsen(step.min(1)) {
            tests.extend(largest_block(&blocks, total, noise_level));
            tests.extend(lack_of_fit(&blocks, total, noise_level));
        }
        if step == 0 {
            neighbours = autocorrelation(&blocks, geometry, noise_level);
        }
    }
    // Bonferroni correction, with half of the false-alarm rate given to the autocorrelation test.
    let of_blocks = tests.iter().copied().reduce(f64::min).map(|least| least * tests.len() as f64);
    let least = neighbours.into_iter().chain(of_blocks).reduce(f64::min)?;
    Some(StructurePValues {
        neighbours: neighbours.unwrap_or(1.0),
        p_value: (2.0 * least).min(1.0),
    })
}

/// Finds a smooth pattern. As for the Durbin–Watson statistic, the distribution is taken to be a
/// beta distribution of the right variance.
fn autocorrelation(
    blocks: &ResidualBlocks,
    geometry: &DataGeometry,
    noise_level: NoiseLevel,
) -> Option<f64> {
    let list = &blocks.list;
    let (mut products, mut pairs, mut is_paired) = (0.0, 0.0, vec![false; list.len()]);
    for position in 0..list.len() {
        for next in blocks.neighbours(position, geometry).into_iter().flatten() {
            products += list[position].score * list[next].score;
            pairs += 1.0;
            (is_paired[position], is_paired[next]) = (true, true);
        }
    }
    let paired = list.iter().zip(is_paired).filter(|(_, is_paired)| *is_paired);
    let (count, squares) =
        paired.fold((0.0, 0.0), |(n, sum), (block, _)| (n + 1.0, sum + block.score.powi(2)));
    if count * noise_level.dof_fraction < 3.0 {
        return None;
    }
    let axes = if let DataGeometry::Curve { .. } = geometry { 1.0 } else { 2.0 };
    let floor = if noise_level.is_known { count } else { f64::MIN_POSITIVE };
    let correlation: f64 = products / (axes * f64::max(squares, floor));
    let variance = pairs / (axes * axes * count * (count + 2.0) * noise_level.dof_fraction);
    let freedom = variance.recip() - 1.0;
    let t = correlation * (freedom / (1.0 - correlation.powi(2)).max(f64::EPSILON)).sqrt();
    Some(normal_sf(tails::t_to_z(t, freedom)))
}

/// Finds a broad, faint pattern: the F test of the scatter between blocks against that within them.
fn lack_of_fit(
    blocks: &ResidualBlocks,
    (squares, points): (f64, f64),
    noise_level: NoiseLevel,
) -> Option<f64> {
    let (between, count) = (blocks.sum_of_squares(), blocks.list.len() as f64);
    let freedom = (points - count) * noise_level.dof_fraction;
    sum_of_squares_test((between, count), (squares - between, freedom), noise_level)
}

/// Finds a local feature: tests the most deviant block against all the remaining scatter.
fn largest_block(
    blocks: &ResidualBlocks,
    (squares, points): (f64, f64),
    noise_level: NoiseLevel,
) -> Option<f64> {
    let max_square = blocks.list.iter().map(|block| block.score.powi(2)).fold(0.0, f64::max);
    let p_value = sum_of_squares_test(
        (max_square, 1.0),
        (squares - max_square, points * noise_level.dof_fraction - 1.0),
        noise_level,
    )?;
    Some(p_value * blocks.list.len() as f64)
}

/// The p-value of one sum of squares against the rest, each with its degrees of freedom.
fn sum_of_squares_test(part: (f64, f64), rest: (f64, f64), noise_level: NoiseLevel) -> Option<f64> {
    let absolute = if noise_level.is_known { tails::chi_squared_sf(part.0, part.1) } else { 0.0 };
    (rest.1 >= 1.0).then(|| tails::f_test(part, rest).max(absolute))
}
