//! The methods that take drawing code written for plotters.

use std::error::Error as StdError;
use std::sync::Arc;

use plotters::chart::ChartContext;
use plotters::coord::Shift;
use plotters::coord::cartesian::Cartesian2d;
use plotters::drawing::DrawingArea;

use crate::error::Result;
use crate::plot::annotation::{Annotation, PanelAxis, PanelChart};
use crate::plot::figure::{Figure, FigureContent};
use crate::plot::plotters_chart::PlottersChart;
use crate::plot::recording::{Canvas, DrawOutcome};

/// The user's closures with their types erased, so that a notebook cell compiles little.
type DrawChart<'f> = Box<dyn FnOnce(&DrawingArea<Canvas, Shift>) -> DrawOutcome + 'f>;
type DrawPanel<'a, 'f> = Box<dyn FnOnce(&mut PanelChart<'a>) -> DrawOutcome + 'f>;

/// Drawing with [plotters](crate::plotters).
///
/// Each closure runs once, at the call, so it may borrow. Lengths are in pixels, of which there are
/// 96 to an inch. All text is set in the embedded font, and may hold TeX.
impl Figure {
    /// Any plotters chart, drawn on a white area of this width and height.
    ///
    /// An error or a panic in `draw` becomes the error. plotters itself never returns from an axis
    /// whose range is infinite; a warning is then printed.
    ///
    /// ```
    /// use autofit::plotters::prelude::*;
    /// use autofit::prelude::*;
    ///
    /// let counts = [(1, 3), (2, 8), (3, 5)];
    /// let figure = Figure::from_plotters((400, 300), |area| {
    ///     let mut chart = ChartBuilder::on(area)
    ///         .caption("Planets found", ("sans-serif", 20))
    ///         .set_left_and_bottom_label_area_size(35)
    ///         .build_cartesian_2d((1..3).into_segmented(), 0..10)?;
    ///     chart.configure_mesh().x_desc("year").draw()?;
    ///     chart.draw_series(Histogram::vertical(&chart).style(BLUE.filled()).data(counts))?;
    ///     Ok(())
    /// })?;
    /// assert!(figure.to_svg()?.contains("Planets found"));
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn from_plotters(
        size: (u32, u32),
        draw: impl FnOnce(&DrawingArea<Canvas, Shift>) -> Result<(), Box<dyn StdError>>,
    ) -> Result<Self> {
        Self::from_drawing(size, Box::new(draw))
    }

    /// Adds plotters elements and series to a panel, in the coordinates of its data.
    ///
    /// `panel` is the path of a parameter, for its density, trace or autocorrelation. In other
    /// figures it is `"data"`, or for a fit also `"residuals"`, `"parts"` or an image's `"model"`.
    ///
    /// What is drawn is clipped to the panel, and does not widen its axes. If a later option changes
    /// them, it follows the data, or where it cannot, the error says to annotate last.
    ///
    /// ```
    /// use autofit::plotters::prelude::*;
    /// use autofit::prelude::*;
    ///
    /// let line = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
    /// let data = Dataset::simulate(&line, Array1::range(0.0, 100.0, 1.0), 0.04, 1)?;
    /// let figure = data.plot_fit(&line).annotate("data", |chart| {
    ///     let y = chart.y_range();
    ///     chart.draw_series([Rectangle::new([(70.0, y.start), (80.0, y.end)], RED.mix(0.2).filled())])?;
    ///     chart.draw_series([Text::new("sky line", (70.0, 0.9), ("sans-serif", 14))])?;
    ///     Ok(())
    /// });
    /// assert!(figure.to_svg()?.contains("sky line"));
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn annotate<'a>(
        self,
        panel: impl AsRef<str>,
        draw: impl FnOnce(
            &mut ChartContext<'a, Canvas, Cartesian2d<PanelAxis, PanelAxis>>,
        ) -> Result<(), Box<dyn StdError>>,
    ) -> Self {
        self.with_annotation("annotate", vec![panel.as_ref().into()], Box::new(draw))
    }

    /// As [`annotate`](Self::annotate), for the panel of a corner plot that has the parameter `x`
    /// along its x axis and `y` along its y axis.
    pub fn annotate_pair<'a>(
        self,
        x: impl AsRef<str>,
        y: impl AsRef<str>,
        draw: impl FnOnce(
            &mut ChartContext<'a, Canvas, Cartesian2d<PanelAxis, PanelAxis>>,
        ) -> Result<(), Box<dyn StdError>>,
    ) -> Self {
        let name = vec![x.as_ref().into(), y.as_ref().into()];
        self.with_annotation("annotate_pair", name, Box::new(draw))
    }

    fn from_drawing(size: (u32, u32), draw: DrawChart) -> Result<Self> {
        let chart =
            PlottersChart::new(size, draw).map_err(|error| error.within("`from_plotters`"))?;
        Ok(Self::from_content(Ok(FigureContent::Plotters(Arc::new(chart)))))
    }

    fn with_annotation(mut self, option: &str, name: Vec<String>, draw: DrawPanel) -> Self {
        let annotation = self.panel_grid().and_then(|grid| Annotation::new(grid, name, draw));
        let outcome = annotation.map(|annotation| self.annotations.push(annotation));
        self.record_outcome(option, Some(outcome))
    }
}
