//! The map of a grid's evidences.

use itertools::Itertools;
use ndarray::Array2;

use super::axis::ParameterAxis;
use super::cells::Grid;
use crate::numeric::weights::log_sum_exp;
use crate::plot::Figure;

impl Grid {
    pub(super) fn figure(&self) -> Figure {
        let (x, y) = (&self.axes[0], self.axes.get(1));
        let label = if self.has_evidence { "ln Z" } else { "max ln L" };
        let scores = self.cells.iter().map(|cell| self.score(cell)).collect_vec();
        let rows = y.map_or(1, ParameterAxis::cells);
        let hidden = scores.chunks(scores.len() / (x.cells() * rows));
        let values = hidden.map(|scores| self.collapsed(scores)).collect_vec();

        let figure = match y {
            None => {
                let steps = x.finite_edges().into_iter().tuple_windows().flat_map(|(a, b)| [a, b]);
                let heights = values.iter().flat_map(|value| [value; 2]);
                Figure::new().line(steps, heights).y_label(label)
            }
            Some(y) => {
                let map =
                    Array2::from_shape_fn((rows, x.cells()), |(row, at)| values[at * rows + row]);
                let map =
                    Figure::heat_map(&map).x_edges(x.finite_edges()).y_edges(y.finite_edges());
                let map = map.value_label(label).y_label(format!("${}$", y.label));
                if y.prior.is_logarithmic() { map.log_y() } else { map }
            }
        };
        let figure = figure.x_label(format!("${}$", x.label));
        if x.prior.is_logarithmic() { figure.log_x() } else { figure }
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
    fn finite_edges(&self) -> Vec<f64> {
        let (cells, mut edges) = (self.cells(), self.edges.clone());
        for (at, unit) in [(0, 0.25 / cells as f64), (cells, 1.0 - 0.25 / cells as f64)] {
            if edges[at].is_infinite() || (edges[at] == 0.0 && self.prior.is_logarithmic()) {
                edges[at] = self.prior.value_at(unit);
            }
        }
        edges
    }
}
