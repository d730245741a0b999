//! One line, set of points or band of a chart.

use itertools::{Itertools, izip};

use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::geometry::Point;
use crate::plot::layout::{AxisScale, LegendEntry, LegendHandle, Mark};
use crate::plot::render::Pen;
use crate::plot::style::{SeriesStyle, cycle_colour};

#[derive(Clone)]
pub(in crate::plot) struct Series {
    pub form: SeriesData,
    pub style: SeriesStyle,
    /// The index into the palette, used unless `style` sets a colour.
    pub colour_index: usize,
    /// One term of a fitted curve.
    pub is_part: bool,
}

#[derive(Clone)]
pub(in crate::plot) enum SeriesData {
    Line(Vec<Point>),
    /// The points, and the ends of their x and y error bars (empty if there are none).
    Points(Vec<Point>, [Vec<[f64; 2]>; 2]),
    /// Points with an arrow towards the true value, and the ends of their x error bars, if any.
    Limits {
        points: Vec<Point>,
        x_bars: Vec<[f64; 2]>,
        are_upper: bool,
    },
    /// Rows of x, lower and upper.
    Band(Vec<[f64; 3]>),
    /// A band across the whole panel.
    HorizontalSpan([f64; 2]),
    Horizontal(f64),
    Vertical(f64),
}

impl Series {
    pub fn new(form: SeriesData, colour_index: usize) -> Self {
        Self { form, style: SeriesStyle::default(), colour_index, is_part: false }
    }

    pub fn coloured(form: SeriesData, colour: Colour) -> Self {
        Self {
            form,
            style: SeriesStyle { colour: Some(colour), ..SeriesStyle::default() },
            colour_index: 0,
            is_part: false,
        }
    }

    pub fn named(self, name: impl Into<String>) -> Self {
        Self { style: SeriesStyle { name: Some(name.into()), ..self.style }, ..self }
    }

    pub fn is_line(&self) -> bool {
        matches!(
            self.form,
            SeriesData::Line(_) | SeriesData::Horizontal(_) | SeriesData::Vertical(_)
        )
    }

    pub fn has_dots(&self) -> bool {
        matches!(
            self.form,
            SeriesData::Points(..) | SeriesData::Limits { .. } | SeriesData::Vertical(_)
        )
    }

    pub fn x_values(&self) -> Vec<f64> {
        match &self.form {
            SeriesData::Line(points) => points.iter().map(|point| point[0]).collect(),
            SeriesData::Points(points, [bars, _])
            | SeriesData::Limits { points, x_bars: bars, .. } => {
                points.iter().map(|point| point[0]).chain(bars.iter().flatten().copied()).collect()
            }
            SeriesData::Band(rows) => rows.iter().map(|row| row[0]).collect(),
            SeriesData::Vertical(x) => vec![*x],
            SeriesData::HorizontalSpan(_) | SeriesData::Horizontal(_) => Vec::new(),
        }
    }

    /// The y values whose x is in `range`, or all of them if it is `None`.
    pub fn y_values(&self, range: Option<AxisScale>) -> Vec<f64> {
        let shows = |x: f64| range.is_none_or(|range| range.contains(x));
        match &self.form {
            SeriesData::Line(points) => {
                // A segment that crosses the whole range has neither end in it.
                let spans = |pair: &&[Point]| {
                    range.is_some_and(|range| {
                        let [a, b] = [pair[0][0], pair[1][0]];
                        a.min(b) < range.low && range.high < a.max(b)
                    })
                };
                let crossing = points.windows(2).filter(spans).flatten();
                points
                    .iter()
                    .filter(|point| shows(point[0]))
                    .chain(crossing)
                    .map(|p| p[1])
                    .collect()
            }
            SeriesData::Points(points, [_, bars]) => {
                let ends =
                    points.iter().zip(bars).filter(|(p, _)| shows(p[0])).flat_map(|(_, bar)| *bar);
                points.iter().filter(|point| shows(point[0])).map(|p| p[1]).chain(ends).collect()
            }
            SeriesData::Limits { points, .. } => {
                points.iter().filter(|point| shows(point[0])).map(|point| point[1]).collect()
            }
            SeriesData::Band(rows) => {
                rows.iter().filter(|row| shows(row[0])).flat_map(|row| [row[1], row[2]]).collect()
            }
            SeriesData::HorizontalSpan(ends) => ends.to_vec(),
            SeriesData::Horizontal(y) => vec![*y],
            SeriesData::Vertical(_) => Vec::new(),
        }
    }

    /// Counts the points that are not finite, or not positive on a log axis. Lines are not counted,
    /// because their gaps are visible.
    pub fn undrawable_points(&self, logs: [bool; 2]) -> usize {
        let (SeriesData::Points(points, _) | SeriesData::Limits { points, .. }) = &self.form else {
            return 0;
        };
        let is_undrawable =
            |point: &&Point| (0..2).any(|i| !point[i].is_finite() || logs[i] && point[i] <= 0.0);
        points.iter().filter(is_undrawable).count()
    }

    fn colour(&self, palette: &[Colour]) -> Colour {
        self.style.colour.unwrap_or(cycle_colour(palette, self.colour_index))
    }

    fn pen(&self, palette: &[Colour]) -> Pen {
        let width = match &self.form {
            SeriesData::Line(points) if points.len() > 5000 => 0.9,
            SeriesData::Line(_) if self.style.dashed => 1.1,
            SeriesData::Line(_) => 1.4,
            _ => 0.8,
        };
        Pen { colour: self.colour(palette), width, dashed: self.style.dashed }
    }

    fn fill_colour(&self, palette: &[Colour]) -> Colour {
        self.colour(palette).with_opacity(0.22)
    }

    pub fn marks(&self, palette: &[Colour], x: AxisScale) -> Vec<Mark> {
        let (colour, pen) = (self.colour(palette), self.pen(palette));
        match &self.form {
            SeriesData::Line(points) if points.len() == 1 => {
                vec![Mark::Dots(points.clone(), 2.0, colour)]
            }
            SeriesData::Line(points) => vec![Mark::Line(points.clone(), pen)],
            SeriesData::Points(points, [x_bars, y_bars]) => {
                // Markers and error bars get smaller as the number of visible points grows.
                let visible = points.iter().filter(|point| x.contains(point[0])).count();
                let radius = (4.6 * (visible as f64).powf(-0.24)).clamp(0.55, 2.4);
                let pen = Pen::solid(colour.tint(0.55), (0.45 * radius).max(0.4));
                let y_bar = |(&[x, _], &[low, high]): (&Point, &[f64; 2])| [x, low, high];
                vec![
                    x_bar_mark(points, x_bars, pen),
                    Mark::Bars(points.iter().zip(y_bars).map(y_bar).collect(), pen),
                    Mark::Dots(points.clone(), radius, colour),
                ]
            }
            SeriesData::Limits { points, x_bars, are_upper } => vec![
                x_bar_mark(points, x_bars, Pen::solid(colour.tint(0.55), pen.width)),
                Mark::Arrows(points.clone(), if *are_upper { -8.0 } else { 8.0 }, pen),
            ],
            SeriesData::Band(rows) => vec![Mark::band(rows, self.fill_colour(palette))],
            &SeriesData::HorizontalSpan([low, high]) => {
                vec![Mark::band(
                    &[[x.low, low, high], [x.high, low, high]],
                    self.fill_colour(palette),
                )]
            }
            SeriesData::Horizontal(y) => vec![Mark::Horizontal(*y, pen)],
            SeriesData::Vertical(x) => vec![Mark::Vertical(*x, pen)],
        }
    }

    pub fn legend_entry(&self, palette: &[Colour]) -> Option<LegendEntry> {
        let handle = match &self.form {
            SeriesData::Points(_, [_, bars]) if bars.is_empty() => {
                LegendHandle::Dot(self.colour(palette))
            }
            SeriesData::Points(..) => LegendHandle::ErrorBar(self.colour(palette)),
            SeriesData::Band(_) | SeriesData::HorizontalSpan(_) => {
                LegendHandle::Patch { fill: self.fill_colour(palette), edge: None }
            }
            _ => LegendHandle::Line(self.pen(palette)),
        };
        Some(LegendEntry::new(self.style.name.as_ref()?, handle))
    }
}

fn x_bar_mark(points: &[Point], bars: &[[f64; 2]], pen: Pen) -> Mark {
    let bar = |(&[_, y], &[low, high]): (&Point, &[f64; 2])| [[low, y], [high, y], [f64::NAN; 2]];
    Mark::Line(points.iter().zip(bars).flat_map(bar).collect(), pen)
}

pub(super) fn check_lengths(lists: &[(&str, usize)]) -> Result<()> {
    if lists.iter().map(|(_, length)| length).all_equal() {
        return Ok(());
    }
    let lengths = lists.iter().map(|(name, length)| format!("{name} has {length}")).join(", ");
    Err(Error::plot(format!("the lists must have as many values as each other, but {lengths}")))
}

pub(in crate::plot) fn paired(x: Vec<f64>, y: Vec<f64>) -> Result<Vec<Point>> {
    check_lengths(&[("x", x.len()), ("y", y.len())])?;
    Ok(izip!(x, y).map(Point::from).collect())
}

pub(in crate::plot) fn band(x: Vec<f64>, lower: Vec<f64>, upper: Vec<f64>) -> Result<SeriesData> {
    check_lengths(&[("x", x.len()), ("lower", lower.len()), ("upper", upper.len())])?;
    Ok(SeriesData::Band(izip!(x, lower, upper).map(Into::into).collect()))
}

/// An error of NaN gives no bar.
pub(in crate::plot) fn bar_ends(
    points: &[Point],
    axis: usize,
    minus: &[f64],
    plus: &[f64],
) -> Result<Vec<[f64; 2]>> {
    check_lengths(&[("y", points.len()), ("minus", minus.len()), ("plus", plus.len())])?;
    if let Some(index) = izip!(minus, plus).position(|(minus, plus)| minus.min(*plus) < 0.0) {
        return Err(Error::plot(format!(
            "the error of point {index} is negative: give both errors as distances from the point"
        )));
    }
    Ok(izip!(points, minus, plus)
        .map(|(point, minus, plus)| [point[axis] - minus, point[axis] + plus])
        .collect())
}
