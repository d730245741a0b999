//! Maps over a grid, and that of a grid search's evidences.

use itertools::Itertools;
use ndarray::Array2;

use super::axis::ParameterAxis;
use super::cells::Grid;
use crate::numeric::weights::log_sum_exp;
use crate::plot::Figure;

/// A parameter as an axis of a map.
pub(in crate::workflow) struct MapAxis {
    /// TeX, without dollars.
    pub label: String,
    /// Finite, and one more than there are cells.
    pub edges: Vec<f64>,
    pub is_logarithmic: bool,
}

impl MapAxis {
    pub fn as_x_of(&self, figure: Figure) -> Figure {
        let figure = figure.x_label(format!("${}$", self.label));
        if self.is_logarithmic { figure.log_x() } else { figure }
    }
}

/// `values` are in row-major order, with `x` as the first axis.
pub(in crate::workflow) fn heat_map(x: &MapAxis, y: &MapAxis, values: &[f64]) -> Figure {
    let (rows, columns) = (y.edges.len() - 1, x.edges.len() - 1);
    let cells = Array2::from_shape_fn((rows, columns), |(row, at)| values[at * rows + row]);
    let map = Figure::heat_map(&cells).x_edges(&x.edges).y_edges(&y.edges);
    let map = x.as_x_of(map).y_label(format!("${}$", y.label));
    if y.is_logarithmic { map.log_y() } else { map }
}

impl Grid {
    pub(super) fn figure(&self) -> Figure {
        let (x, y) = (&self.axes[0], self.axes.get(1));
        let label = if self.has_evidence { "ln Z" } else { "max ln L" };
        let scores = self.cells.iter().map(|cell| self.score(cell)).collect_vec();
        let rows = y.map_or(1, ParameterAxis::cells);
        let hidden = scores.chunks(scores.len() / (x.cells() * rows));
        let values = hidden.map(|scores| self.collapsed(scores)).collect_vec();

        let x = x.map_axis();
        match y {
            None => {
                let steps = x.edges.iter().tuple_windows().flat_map(|(a, b)| [a, b]);
                let heights = values.iter().flat_map(|value| [value; 2]);
                x.as_x_of(Figure::new().line(steps, heights).y_label(label))
            }
            Some(y) => heat_map(&x, &y.map_axis(), &values).value_label(label),
        }
    }

    /// Reduces over the axes that are not drawn: evidences are summed, and likelihoods are
    /// maximised.
    fn collapsed(&self, scores: &[f64]) -> f64 {
        match scores.iter().copied().fold(f64::NEG_INFINITY, f64::max) {
            f64::NEG_INFINITY => f64::NAN,
            peak if !self.has_evidence => peak,
            _ => log_sum_exp(scores.iter().copied()),
        }
    }
}

impl ParameterAxis {
    /// An unbounded cell is drawn out to where it holds three quarters of its prior mass.
    fn map_axis(&self) -> MapAxis {
        let (cells, mut edges) = (self.cells(), self.edges.clone());
        for (at, unit) in [(0, 0.25 / cells as f64), (cells, 1.0 - 0.25 / cells as f64)] {
            if edges[at].is_infinite() || (edges[at] == 0.0 && self.prior.is_logarithmic()) {
                edges[at] = self.prior.value_at(unit);
            }
        }
        MapAxis { label: self.label.clone(), edges, is_logarithmic: self.prior.is_logarithmic() }
    }
}
