//! The figures that check a model against its data.

use ndarray::{Array1, Array2, ArrayView2, s};

use super::data::labelled;
use crate::data::{Layout, Observed, Reading};
use crate::numeric::order::argsort;
use crate::plot::chart::{Chart, HeatMap, SeriesData};
use crate::plot::figure::{Figure, FigureContent};
use crate::plot::text::escape_tex;

impl Figure {
    /// Plain x–y figures as the panels of one.
    pub(crate) fn grid(figures: Vec<Self>) -> Self {
        let chart = |figure: Self| match figure.content {
            Ok(FigureContent::Chart(chart)) => Some(Ok(*chart)),
            Ok(_) => None,
            Err(error) => Some(Err(error)),
        };
        let charts = figures.into_iter().filter_map(chart).collect::<Result<_, _>>();
        Self::from_content(charts.map(FigureContent::Charts))
    }
}

impl Observed {
    /// Axes for the values against their [`positions`](Self::positions).
    pub(crate) fn empty_figure(&self) -> Figure {
        match &self.layout {
            Layout::Curve(dataset) => labelled(Ok(Chart::default()), dataset),
            Layout::Image { .. } => Figure::new().x_label("pixel"),
            Layout::List | Layout::Outputs(_) => Figure::new().x_label("point").y_label("value"),
        }
    }

    /// Bands of new data. The rows of `quantiles` are the lower limits at 2σ and 1σ, the median, and
    /// the upper limits at 1σ and 2σ.
    pub(crate) fn plot_bands(&self, quantiles: ArrayView2<f64>, shows_values: bool) -> Figure {
        if let Layout::Outputs(outputs) = &self.layout {
            let mut end = 0;
            let panel = |(name, output): &(String, Self)| {
                let start = end;
                end += output.values.len();
                output
                    .plot_bands(quantiles.slice(s![.., start..end]), shows_values)
                    .y_label(escape_tex(name))
            };
            return Figure::grid(outputs.iter().map(panel).collect());
        }
        let positions = self.positions();
        let order = argsort(&positions);
        let x = Vec::from_iter(order.iter().map(|at| positions[*at]));
        let row = |row: usize| Vec::from_iter(order.iter().map(|at| quantiles[(row, *at)]));
        let bands = self.empty_figure().band(&x, row(0), row(4)).band(&x, row(1), row(3));
        let mut figure = bands.named("68% and 95% of new data").line(&x, row(2)).named("median");
        for reading in [Reading::Value, Reading::UpperLimit, Reading::LowerLimit] {
            let entries = self.entries(reading).into_iter();
            let points = Vec::from_iter(entries.map(|at| [positions[at], self.values[at]]));
            if points.is_empty() || !shows_values {
                continue;
            }
            let are_upper = reading == Reading::UpperLimit;
            figure = match reading {
                Reading::Value => figure
                    .with_series("plot", Ok(SeriesData::Points(points, Default::default())))
                    .named("data"),
                _ => figure.with_series(
                    "plot",
                    Ok(SeriesData::Limits { points, x_bars: Vec::new(), are_upper }),
                ),
            };
            figure = figure.colour("black");
        }
        figure
    }

    /// An image, a simulation of it, and each pixel's distance in sigmas from the simulations' mean.
    pub(crate) fn plot_images(
        &self,
        shape: (usize, usize),
        simulated: &Array1<f64>,
        distances: &Array1<f64>,
    ) -> Figure {
        let heat_map = |values: &Array1<f64>, title| {
            let mut image = Array2::from_elem(shape, f64::NAN);
            for (index, value) in self.indices.iter().zip(values) {
                image[(index / shape.1, index % shape.1)] = *value;
            }
            HeatMap::new(image, Some(title))
        };
        let heat_maps = vec![
            heat_map(&self.values, "data"),
            heat_map(simulated, "one simulation"),
            heat_map(distances, r"(data $-$ mean) / $\sigma$").into_residuals(),
        ];
        Figure::from_chart(Ok(Chart { heat_maps, ..Chart::default() }))
            .x_label("$x$")
            .y_label("$y$")
    }
}
