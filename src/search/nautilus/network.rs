//! A small network that predicts a point's score, and its training.
//!
//! It has two hidden layers of leaky ReLUs. The first layer takes the point's whitened coordinates,
//! and also its distance from a learned centre in a learned metric. Likelihood contours are often
//! close to ellipsoids, which ReLUs alone approximate slowly in many dimensions.

use pulp::{Arch, Simd, WithSimd};
use serde::{Deserialize, Serialize};

use super::layers::{Row, TILE, WIDTH, multiply, multiply_transposed};
use crate::numeric::random::Rng;

/// The points in one pass through the layers. A pass that predicts is often for only a few.
const BATCH: usize = 64;
const PREDICTION_BATCH: usize = 8;
const NEGATIVE_SLOPE: f32 = 0.05;
const LEARNING_RATE: f32 = 0.01;
/// The metric starts out nearly right, so its learning rate is scaled by this over the dimension.
const METRIC_RATE: f32 = 1.0;

/// Points and their target scores. Training draws equally often from the live and the dead points.
pub(super) struct TrainingExamples {
    /// Whitened coordinates, one point after another. The live points come first.
    pub points: Vec<f32>,
    pub scores: Vec<f32>,
    pub live: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Network {
    dim: usize,
    /// The rows of every layer, as [`Layers`] divides them.
    weights: Vec<Row>,
}

/// The parts of a network's weights, or of their gradient.
struct Layers<Rows> {
    metric: Rows,
    first: Rows,
    second: Rows,
    /// The second layer's bias, then the output weights.
    last: Rows,
}

/// The coordinates, a constant 1, the distance, and padding.
fn input_count(dim: usize) -> usize {
    (dim + 2).next_multiple_of(TILE)
}

fn layers(rows: &[Row], dim: usize) -> Layers<&[Row]> {
    let (metric, rest) = rows.split_at(input_count(dim));
    let (first, rest) = rest.split_at(input_count(dim));
    let (second, last) = rest.split_at(WIDTH);
    Layers { metric, first, second, last }
}

fn layers_mut(rows: &mut [Row], dim: usize) -> Layers<&mut [Row]> {
    let (metric, rest) = rows.split_at_mut(input_count(dim));
    let (first, rest) = rest.split_at_mut(input_count(dim));
    let (second, last) = rest.split_at_mut(WIDTH);
    Layers { metric, first, second, last }
}

impl Network {
    pub fn new(dim: usize, rng: &mut Rng) -> Self {
        let mut weights = vec![Row::default(); 2 * input_count(dim) + WIDTH + 2];
        let mut randomise = |rows: &mut [Row], std_dev: f64| {
            for weight in rows.iter_mut().flat_map(|row| &mut row.0) {
                *weight = (std_dev * rng.normal()) as f32;
            }
        };
        let Layers { first, second, last, .. } = layers_mut(&mut weights, dim);
        randomise(&mut first[..dim], 1.0 / dim as f64);
        randomise(&mut first[dim..dim + 2], 0.6);
        randomise(second, (1.0 / WIDTH as f64).sqrt());
        randomise(last, 0.1);
        Self { dim, weights }
    }

    /// Adds the prediction for each of `points` to `scores`.
    pub fn add_predictions(&self, points: &[f32], scores: &mut [f32]) {
        if !scores.is_empty() {
            Arch::new().dispatch(PredictionKernel { network: self, points, scores });
        }
    }

    /// Takes `steps` steps of Adam on the squared error, with a learning rate that falls linearly
    /// to 0.
    pub fn train(&mut self, examples: &TrainingExamples, steps: usize, rng: &mut Rng) {
        Arch::new().dispatch(TrainingKernel { network: self, examples, steps, rng });
    }
}

/// The activations of a batch of `N` points.
struct Activations<const N: usize> {
    dim: usize,
    inputs: [Vec<f32>; N],
    /// The point in the learned metric, for the first `WIDTH` axes.
    offsets: [Row; N],
    distances: [f32; N],
    first: [Row; N],
    second: [Row; N],
    outputs: [f32; N],
}

impl<const N: usize> Activations<N> {
    #[inline(always)]
    fn new(dim: usize) -> Self {
        let mut input = vec![0.0; input_count(dim).max(WIDTH)];
        input[dim] = 1.0;
        Self {
            dim,
            inputs: std::array::from_fn(|_| input.clone()),
            offsets: [Row::default(); N],
            distances: [0.0; N],
            first: [Row::default(); N],
            second: [Row::default(); N],
            outputs: [0.0; N],
        }
    }

    #[inline(always)]
    fn load(&mut self, slot: usize, point: &[f32]) {
        self.inputs[slot][..self.dim].copy_from_slice(point);
        self.inputs[slot][self.dim + 1] = 0.0;
    }

    #[inline(always)]
    fn forward<S: Simd>(&mut self, simd: S, weights: &[Row], count: usize) {
        let (dim, count) = (self.dim, count.next_multiple_of(TILE));
        let Layers { metric, first, second, last } = layers(weights, dim);
        let (metric_rate, typical) = (METRIC_RATE / dim as f32, (dim as f32).sqrt());
        let is_axis = Row(std::array::from_fn(|unit| f32::from(unit < dim)));

        multiply(simd, &self.inputs[..count], &metric[..=dim], &mut self.offsets);
        for slot in 0..count {
            let (input, offset) = (&mut self.inputs[slot], &mut self.offsets[slot]);
            offset.update(&Row(input.as_chunks().0[0]), |change, z| z + metric_rate * change);
            offset.update(&is_axis, |offset, is_axis| offset * is_axis);
            let beyond: f32 = input[WIDTH.min(dim)..dim].iter().map(|z| z * z).sum();
            self.distances[slot] = (offset.dot(offset) + beyond + 1e-6).sqrt();
            input[dim + 1] = (self.distances[slot] - typical) * typical;
        }

        multiply(simd, &self.inputs[..count], &first[..dim + 2], &mut self.first);
        for row in &mut self.first[..count] {
            row.update(&is_axis, |sum, _| leaky_relu(sum));
        }
        multiply(simd, &self.first[..count], second, &mut self.second);
        for (row, output) in self.second[..count].iter_mut().zip(&mut self.outputs) {
            row.update(&last[0], |sum, bias| leaky_relu(sum + bias));
            *output = row.dot(&last[1]);
        }
    }

    /// Backpropagation: overwrites the activations with their errors, and writes the gradient.
    #[inline(always)]
    fn backward<S: Simd>(
        &mut self,
        simd: S,
        weights: &[Row],
        scores: &[f32],
        gradient: &mut [Row],
    ) {
        let (weights, gradient) = (layers(weights, self.dim), layers_mut(gradient, self.dim));

        let (mut bias, mut output) = (Row::default(), Row::default());
        for ((row, predicted), score) in self.second.iter_mut().zip(&self.outputs).zip(scores) {
            let error = predicted - score;
            output.update(row, |sum, activation| sum + error * activation);
            row.update(&weights.last[1], |activation, weight| {
                error * weight * leaky_relu_derivative(activation)
            });
            bias.update(row, |sum, error| sum + error);
        }
        gradient.last.copy_from_slice(&[bias, output]);
        multiply_transposed(simd, &self.first, &self.second, gradient.second);

        let mut transposed = [Row::default(); WIDTH];
        for (from, row) in weights.second.iter().enumerate() {
            for (column, weight) in transposed.iter_mut().zip(row.0) {
                column.0[from % WIDTH] = weight;
            }
        }
        let mut errors = [Row::default(); N];
        multiply(simd, &self.second, &transposed, &mut errors);
        for (row, error) in self.first.iter_mut().zip(&errors) {
            row.update(error, |activation, error| error * leaky_relu_derivative(activation));
        }
        multiply_transposed(simd, &self.inputs, &self.first, gradient.first);

        // Constant factors are left out, since Adam scales each weight's gradient anyway.
        let from_distance = &weights.first[self.dim + 1];
        for ((offset, row), distance) in
            self.offsets.iter_mut().zip(&self.first).zip(self.distances)
        {
            let error = row.dot(from_distance) / distance;
            offset.update(row, |offset, _| offset * error);
        }
        multiply_transposed(simd, &self.inputs, &self.offsets, gradient.metric);
    }
}

#[inline(always)]
fn leaky_relu(sum: f32) -> f32 {
    sum.max(NEGATIVE_SLOPE * sum)
}

#[inline(always)]
fn leaky_relu_derivative(activation: f32) -> f32 {
    if activation > 0.0 { 1.0 } else { NEGATIVE_SLOPE }
}

struct PredictionKernel<'a> {
    network: &'a Network,
    points: &'a [f32],
    scores: &'a mut [f32],
}

impl WithSimd for PredictionKernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Network { dim, weights } = self.network;
        let mut pass = Activations::<PREDICTION_BATCH>::new(*dim);
        let batches = self.points.chunks(PREDICTION_BATCH * dim);
        for (points, scores) in batches.zip(self.scores.chunks_mut(PREDICTION_BATCH)) {
            for (slot, point) in points.chunks_exact(*dim).enumerate() {
                pass.load(slot, point);
            }
            pass.forward(simd, weights, scores.len());
            for (score, output) in scores.iter_mut().zip(pass.outputs) {
                *score += output;
            }
        }
    }
}

struct TrainingKernel<'a> {
    network: &'a mut Network,
    examples: &'a TrainingExamples,
    steps: usize,
    rng: &'a mut Rng,
}

impl WithSimd for TrainingKernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const BETA_1: f32 = 0.9;
        const BETA_2: f32 = 0.99;
        let Self { network: Network { dim, weights }, examples, steps, rng } = self;
        let classes = [0..examples.live, examples.live..examples.scores.len()];
        let mut pass = Activations::<BATCH>::new(*dim);
        let mut scores = [0.0; BATCH];
        let mut gradient = vec![Row::default(); weights.len()];
        let (mut means, mut squares) = (gradient.clone(), gradient.clone());
        let mut beta_2_power = 1.0;

        for step in 0..steps {
            for (slot, score) in scores.iter_mut().enumerate() {
                let class = &classes[slot % 2];
                let index = class.start + rng.below(class.len());
                pass.load(slot, &examples.points[index * *dim..][..*dim]);
                *score = examples.scores[index];
            }
            pass.forward(simd, weights, BATCH);
            pass.backward(simd, weights, &scores, &mut gradient);

            // Only the second moment is corrected for bias. The first's bias acts as a warm-up.
            beta_2_power *= BETA_2;
            let rate =
                LEARNING_RATE * (1.0 - step as f32 / steps as f32) * (1.0 - beta_2_power).sqrt();
            for (((row, mean), square), gradient) in
                weights.iter_mut().zip(&mut means).zip(&mut squares).zip(&gradient)
            {
                mean.update(gradient, |mean, g| BETA_1 * mean + (1.0 - BETA_1) * g);
                square.update(gradient, |square, g| BETA_2 * square + (1.0 - BETA_2) * g * g);
                let mut change = *mean;
                change.update(square, |mean, square| mean / (square + 1e-12).sqrt());
                row.update(&change, |weight, change| weight - rate * change);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn examples(dim: usize, score: impl Fn(&[f32]) -> f32) -> TrainingExamples {
        let mut rng = Rng::new(1);
        let points: Vec<f32> = (0..1001 * dim).map(|_| rng.normal() as f32).collect();
        TrainingExamples { scores: points.chunks(dim).map(score).collect(), points, live: 500 }
    }

    #[test]
    fn learns_a_function_whose_contours_are_not_ellipsoids() {
        let examples = examples(3, |z| 0.3 * (z[0] - z[1] * z[1]).tanh());
        let mut rng = Rng::new(2);
        let mut network = Network::new(3, &mut rng);
        network.train(&examples, 600, &mut rng);
        let mut errors: Vec<f32> = examples.scores.iter().map(|score| -score).collect();
        network.add_predictions(&examples.points, &mut errors);
        let sum_of_squares = |values: &[f32]| values.iter().map(|v| v * v).sum::<f32>();
        assert!(sum_of_squares(&errors) < 0.01 * sum_of_squares(&examples.scores));
    }

    #[test]
    fn vector_and_scalar_code_agree() {
        for dim in [1, 2, 7, 31, 32, 40] {
            let examples = examples(dim, |z| 0.1 * z[0]);
            let mut rng = Rng::new(3);
            let mut network = Network::new(dim, &mut rng);
            network.train(&examples, 5, &mut rng);
            let (mut vector, mut scalar) = (vec![0.0; 67], vec![0.0; 67]);
            let points = &examples.points[..67 * dim];
            network.add_predictions(points, &mut vector);
            PredictionKernel { network: &network, points, scores: &mut scalar }
                .with_simd(pulp::Scalar);
            assert!(vector.iter().zip(&scalar).all(|(a, b)| (a - b).abs() < 1e-4), "{dim} axes");
        }
    }
}
