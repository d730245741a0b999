//! The shape of a grid, and the order of its cells.

use itertools::Itertools;
use ndarray::ArrayD;

use crate::error::{Error, Result};

const MAX_CELLS: usize = 100_000;

/// The number of cells along each axis. Cells are numbered in row-major order.
#[derive(Clone)]
pub(in crate::workflow) struct GridShape(Vec<usize>);

impl GridShape {
    /// From the path and the number of cells of each axis.
    pub fn new(axes: &[(String, usize)]) -> Result<Self> {
        let count = axes.iter().try_fold(1usize, |count, (_, cells)| count.checked_mul(*cells));
        if axes.is_empty() || !count.is_some_and(|count| (1..=MAX_CELLS).contains(&count)) {
            return Err(Error::setting(format!(
                "a grid needs at least one axis, and from 1 to {MAX_CELLS} cells in all"
            )));
        }
        if let Some(path) = axes.iter().map(|(path, _)| path).duplicates().next() {
            return Err(Error::setting(format!("`{path}` is an axis of the grid twice")));
        }
        Ok(Self(axes.iter().map(|(_, cells)| *cells).collect()))
    }

    /// The indices of each cell along the axes.
    pub fn places(&self) -> Vec<Vec<usize>> {
        self.0.iter().map(|cells| 0..*cells).multi_cartesian_product().collect()
    }

    pub fn index_of(&self, place: &[usize]) -> Result<usize> {
        let shape = &self.0;
        if place.len() != shape.len() || place.iter().zip(shape).any(|(at, cells)| at >= cells) {
            return Err(Error::setting(format!("a grid of shape {shape:?} has no cell {place:?}")));
        }
        Ok(place.iter().zip(shape).fold(0, |index, (at, cells)| index * cells + at))
    }

    pub fn array(&self, values: Vec<f64>) -> ArrayD<f64> {
        ArrayD::from_shape_vec(self.0.clone(), values).expect("there is a value for each cell")
    }
}

impl std::fmt::Display for GridShape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} cells", self.0.iter().join(" × "))
    }
}
