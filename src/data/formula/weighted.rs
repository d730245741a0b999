//! The fitted points of a dataset, as a least-squares fit of a formula sees them.

use std::borrow::Cow;

use itertools::{Itertools, izip};

use super::program::{BLOCK, Program};
use crate::data::scratch::with_zeros;
use crate::numeric::qr::Triangle;

pub(crate) struct WeightedPoints<'a> {
    /// In the order of the formula's.
    pub predictors: Vec<Cow<'a, [f64]>>,
    pub y: Cow<'a, [f64]>,
    /// 1 / noise, or 1 if the noise is unknown.
    pub weights: Cow<'a, [f64]>,
}

impl WeightedPoints<'_> {
    pub fn len(&self) -> usize {
        self.y.len()
    }

    pub fn subset(&self, indices: &[usize]) -> WeightedPoints<'static> {
        let pick = |all: &Cow<[f64]>| indices.iter().map(|index| all[*index]).collect();
        let predictors = self.predictors.iter().map(pick).collect();
        WeightedPoints { predictors, y: pick(&self.y), weights: pick(&self.weights) }
    }

    /// Σ (y × weight)²
    pub fn data_squares(&self) -> f64 {
        izip!(&*self.y, &*self.weights).map(|(y, weight)| (y * weight).powi(2)).sum()
    }

    /// The one output of a program at each point.
    pub fn evaluate(&self, program: &Program, values: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.len()];
        program.add_to(values, &self.columns(), 0..self.len(), &mut out);
        out
    }

    /// The triangle of the weighted derivatives and residuals, from a program that gives so many
    /// derivatives and then the value.
    pub fn triangle(&self, program: &Program, derivatives: usize, values: &[f64]) -> Triangle {
        let (mut triangle, predictors) = (Triangle::new(derivatives + 1), self.columns());
        for (block, (y, weights)) in
            self.y.chunks(BLOCK).zip(self.weights.chunks(BLOCK)).enumerate()
        {
            with_zeros((derivatives + 1) * y.len(), |columns| {
                program.add_to(
                    values,
                    &predictors,
                    block * BLOCK..block * BLOCK + y.len(),
                    columns,
                );
                columns[derivatives * y.len()..].iter_mut().zip(y).for_each(|(m, y)| *m = y - *m);
                triangle.add_weighted_rows(columns, weights);
            });
        }
        triangle
    }

    fn columns(&self) -> Vec<&[f64]> {
        self.predictors.iter().map(|column| &**column).collect_vec()
    }
}
