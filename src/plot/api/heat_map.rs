//! The methods that build a heat map.

use std::borrow::Borrow;

use ndarray::Array2;

use super::arguments::numbers;
use crate::error::Error;
use crate::plot::chart::{Chart, ColourScale, HeatMap};
use crate::plot::colour::ColourMap;
use crate::plot::figure::Figure;

/// Heat maps and images.
impl Figure {
    /// An array as coloured cells, with `values[[row, column]]` at x = `column`, y = `row`. NaN is grey.
    pub fn heat_map(values: &Array2<f64>) -> Self {
        Self::from_chart(Ok(Chart {
            heat_maps: vec![HeatMap::new(values.clone(), None)],
            ..Chart::default()
        }))
    }

    /// The edges of a heat map's columns, rising or falling: one more than there are columns.
    pub fn x_edges(self, edges: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.with_edges("x_edges", 0, numbers(edges))
    }

    /// The edges of a heat map's rows, rising or falling: one more than there are rows.
    pub fn y_edges(self, edges: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.with_edges("y_edges", 1, numbers(edges))
    }

    /// The name on the colour bar.
    pub fn value_label(self, text: impl Into<String>) -> Self {
        self.edit_colours("value_label", |scale| scale.label = text.into())
    }

    /// The ends of the colour bar. Values beyond them take the colours of the ends.
    pub fn value_range(self, low: f64, high: f64) -> Self {
        self.edit_colours("value_range", |scale| scale.range = Some([low, high]))
    }

    /// Makes the colour bar logarithmic.
    pub fn log_values(self) -> Self {
        self.edit_colours("log_values", |scale| scale.log = true)
    }

    /// The colours of a heat map.
    pub fn colour_map(self, map: ColourMap) -> Self {
        self.edit_colours("colour_map", |scale| scale.map = map)
    }

    fn edit_colours(self, option: &str, change: impl FnOnce(&mut ColourScale)) -> Self {
        self.edit_chart(option, |chart| {
            change(&mut chart.colour_scale);
            chart.heat_maps.first().map(|_| Ok(()))
        })
    }

    fn with_edges(self, option: &str, axis: usize, edges: Vec<f64>) -> Self {
        self.edit_chart(option, |chart| {
            let cells = chart.heat_maps.first()?.values.shape()[1 - axis];
            let is_ordered = edges.is_sorted_by(|a, b| a < b) || edges.is_sorted_by(|a, b| a > b);
            Some(if edges.len() != cells + 1 {
                Err(Error::plot(format!(
                    "{cells} cells need {} edges, not {}",
                    cells + 1,
                    edges.len()
                )))
            } else if !(is_ordered && edges.iter().all(|edge| edge.is_finite())) {
                Err(Error::plot("the edges must be finite, and all rising or all falling"))
            } else {
                chart.axes[axis].edges = Some(edges);
                Ok(())
            })
        })
    }
}
