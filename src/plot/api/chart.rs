//! The methods that build an x–y figure.

use std::borrow::Borrow;

use super::arguments::numbers;
use crate::error::{Error, Result};
use crate::plot::chart::{AxisOptions, Chart, SeriesData, band, bar_ends, paired};
use crate::plot::figure::{Figure, FigureContent};

impl Default for Figure {
    fn default() -> Self {
        Self::new()
    }
}

/// Series and axes, for figures from [`Figure::new`], plots of data, and heat maps.
///
/// Values come from arrays, slices, `Vec`s or iterators. Each series takes the next colour.
impl Figure {
    /// An empty x–y figure.
    pub fn new() -> Self {
        Self::from_chart(Ok(Chart::default()))
    }

    /// A line through the points in order, with a gap wherever one is not finite.
    pub fn line(
        self,
        x: impl IntoIterator<Item = impl Borrow<f64>>,
        y: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        self.with_series("line", paired(numbers(x), numbers(y)).map(SeriesData::Line))
    }

    /// A dot at each point.
    pub fn points(
        self,
        x: impl IntoIterator<Item = impl Borrow<f64>>,
        y: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        let points = paired(numbers(x), numbers(y));
        self.with_series(
            "points",
            points.map(|points| SeriesData::Points(points, Default::default())),
        )
    }

    /// Dots with bars from `y - minus` to `y + plus`.
    pub fn error_bars(
        self,
        x: impl IntoIterator<Item = impl Borrow<f64>>,
        y: impl IntoIterator<Item = impl Borrow<f64>>,
        minus: impl IntoIterator<Item = impl Borrow<f64>>,
        plus: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        self.points(x, y).with_errors("error_bars", 1, numbers(minus), numbers(plus))
    }

    /// Gives the points that were added last bars from `x - minus` to `x + plus`.
    pub fn x_errors(
        self,
        minus: impl IntoIterator<Item = impl Borrow<f64>>,
        plus: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        self.with_errors("x_errors", 0, numbers(minus), numbers(plus))
    }

    /// Shades the area between two curves, in the colour of the series that comes next.
    pub fn band(
        self,
        x: impl IntoIterator<Item = impl Borrow<f64>>,
        lower: impl IntoIterator<Item = impl Borrow<f64>>,
        upper: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        self.with_series("band", band(numbers(x), numbers(lower), numbers(upper)))
    }

    /// A grey line across the panel.
    pub fn horizontal_line(self, y: f64) -> Self {
        self.with_series("horizontal_line", finite(y).map(SeriesData::Horizontal))
    }

    /// A grey line up the panel.
    pub fn vertical_line(self, x: f64) -> Self {
        self.with_series("vertical_line", finite(x).map(SeriesData::Vertical))
    }

    /// Writes names in place of the numbers at x = 0, 1, 2 and so on.
    pub fn categories(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        self.edit_axis("categories", 0, |axis| axis.categories = names)
    }

    /// The name of the x axis.
    pub fn x_label(self, text: impl Into<String>) -> Self {
        self.edit_axis("x_label", 0, |axis| axis.label = text.into())
    }

    /// The name of the y axis.
    pub fn y_label(self, text: impl Into<String>) -> Self {
        self.edit_axis("y_label", 1, |axis| axis.label = text.into())
    }

    /// The ends of the x axis. The y axis then fits what lies between them.
    pub fn x_range(self, low: f64, high: f64) -> Self {
        self.edit_axis("x_range", 0, |axis| axis.range = Some([low, high]))
    }

    /// The ends of the y axis.
    pub fn y_range(self, low: f64, high: f64) -> Self {
        self.edit_axis("y_range", 1, |axis| axis.range = Some([low, high]))
    }

    /// Makes the x axis logarithmic.
    pub fn log_x(self) -> Self {
        self.edit_axis("log_x", 0, |axis| axis.log = true)
    }

    /// Makes the y axis logarithmic.
    pub fn log_y(self) -> Self {
        self.edit_axis("log_y", 1, |axis| axis.log = true)
    }

    /// Leaves the separate terms of the curve out of a plot of a fit.
    pub fn without_parts(self) -> Self {
        self.edit_chart("without_parts", |chart| {
            let is_fit = chart.sub_panels.iter().any(|panel| panel.name == "residuals");
            chart.series.retain(|series| !series.is_part);
            chart.sub_panels.retain(|panel| panel.name != "parts");
            is_fit.then_some(Ok(()))
        })
    }

    pub(super) fn from_chart(chart: Result<Chart>) -> Self {
        Self::from_content(chart.map(|chart| FigureContent::Chart(Box::new(chart))))
    }

    pub(super) fn edit_chart(
        self,
        option: &str,
        change: impl FnOnce(&mut Chart) -> Option<Result<()>>,
    ) -> Self {
        self.edit(option, |content| match content {
            FigureContent::Chart(chart) => change(chart),
            _ => None,
        })
    }

    fn edit_axis(self, option: &str, axis: usize, change: impl FnOnce(&mut AxisOptions)) -> Self {
        self.edit_chart(option, |chart| {
            change(&mut chart.axes[axis]);
            Some(Ok(()))
        })
    }

    pub(super) fn with_series(self, option: &str, form: Result<SeriesData>) -> Self {
        self.edit_chart(option, |chart| Some(form.map(|form| chart.push(form))))
    }

    fn with_errors(self, option: &str, axis: usize, minus: Vec<f64>, plus: Vec<f64>) -> Self {
        self.edit_chart(option, |chart| {
            Some(match chart.series.last_mut().map(|series| &mut series.form) {
                Some(SeriesData::Points(points, bars)) => {
                    bar_ends(points, axis, &minus, &plus).map(|ends| bars[axis] = ends)
                }
                _ => Err(Error::plot("it must follow `points` or `error_bars`")),
            })
        })
    }
}

fn finite(position: f64) -> Result<f64> {
    let message = || Error::plot(format!("its position must be finite, not {position}"));
    position.is_finite().then_some(position).ok_or_else(message)
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;

    #[test]
    fn the_parts_of_a_fit_can_be_left_out() {
        // A high level puts the slope in a panel of its own.
        for level in [0.1, 300.0] {
            let curve =
                Formula::new("level + slope * x", [("level", level), ("slope", 1.0)]).unwrap();
            let data = Dataset::simulate(&curve, Array1::range(0.0, 9.0, 1.0), 0.1, 1).unwrap();
            assert!(data.plot_fit(&curve).to_svg().unwrap().contains("slope"));
            let svg = data.plot_fit(&curve).without_parts().to_svg().unwrap();
            assert!(!svg.contains("slope") && svg.contains("residual"));
            assert!(data.plot().without_parts().to_svg().is_err());
        }
    }
}
