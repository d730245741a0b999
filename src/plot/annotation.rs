//! What the user adds to a panel with plotters.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use plotters::chart::{ChartBuilder, ChartContext};
use plotters::coord::cartesian::Cartesian2d;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged};

use super::layout::{AxisScale, Mark, Panel, PanelGrid};
use super::recording::{
    Canvas, DrawOutcome, POINTS_PER_PIXEL, PinnedShape, PointLog, pinned, record,
};
use crate::error::{Error, Result};
use crate::model::unknown_path;
use crate::text::join_with_and;

pub(super) type PanelChart<'a> = ChartContext<'a, Canvas, Cartesian2d<PanelAxis, PanelAxis>>;

/// An axis of the chart that [`Figure::annotate`](crate::Figure::annotate) lends. It takes `f64`
/// values, and is linear or logarithmic as the panel's own axis is.
pub struct PanelAxis {
    scale: AxisScale,
    /// 0 for x and 1 for y.
    index: usize,
    log: PointLog,
}

impl fmt::Debug for PanelAxis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PanelAxis").field("range", &self.range()).finish_non_exhaustive()
    }
}

impl Ranged for PanelAxis {
    // The panel has its ticks already. With no formatter, `configure_mesh` does not compile.
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        // plotters would move it onto the border anyway. The log keeps the true value.
        let fraction = self.scale.fraction(*value).clamp(0.0, 1.0);
        let pixel = start + (fraction * f64::from(end - start)).round() as i32;
        self.log.borrow_mut()[self.index].push((*value, pixel));
        pixel
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        Vec::new()
    }

    fn range(&self) -> Range<f64> {
        self.scale.low..self.scale.high
    }
}

#[derive(Clone)]
pub(super) struct Annotation {
    /// The name of the panel.
    name: Vec<String>,
    shapes: Arc<[PinnedShape]>,
    /// The scales of x and y, if the shapes are right on no others.
    required_scales: Option<[AxisScale; 2]>,
}

impl Annotation {
    /// Runs `draw` on a chart with the axes and the size that the panel has in `grid`.
    pub fn new<'a>(
        mut grid: PanelGrid,
        name: Vec<String>,
        draw: impl FnOnce(&mut PanelChart<'a>) -> DrawOutcome,
    ) -> Result<Self> {
        let (index, panel) = find(&mut grid, &name)?;
        let (scales, log) = ([panel.x.scale, panel.y.scale], PointLog::default());
        let [width, height] = grid.panel_size;
        let size = [width, height * grid.row_heights[index / grid.columns]]
            .map(|side| (side / POINTS_PER_PIXEL).round());
        let [x, y] =
            [0, 1].map(|index| PanelAxis { scale: scales[index], index, log: log.clone() });
        // An axis runs from the first pixel to the last, so the area needs one more each way.
        let area = size.map(|side| side as u32 + 1).into();
        let recording =
            record(area, log, |area| draw(&mut ChartBuilder::on(area).build_cartesian_2d(x, y)?))?;
        let (shapes, suit_any_axes) = pinned(&recording, size);
        Ok(Self {
            name,
            shapes: shapes.into(),
            required_scales: (!suit_any_axes).then_some(scales),
        })
    }

    pub fn add_to(&self, grid: &mut PanelGrid) -> Result<()> {
        let (_, panel) = find(grid, &self.name)
            .map_err(|error| error.within("a later option has removed an annotated panel"))?;
        if self.required_scales.is_some_and(|scales| scales != [panel.x.scale, panel.y.scale]) {
            return Err(Error::plot(format!(
                "a later option has changed the axes of the panel `{}`, and part of its annotation \
                 was outside the old ones or too small to see: annotate after the other options",
                self.name.join("`, `")
            )));
        }
        panel.marks.push(Mark::Pinned(self.shapes.clone()));
        Ok(())
    }
}

/// The panel of this name, and its index among the cells.
fn find<'a>(grid: &'a mut PanelGrid, name: &[String]) -> Result<(usize, &'a mut Panel)> {
    let names = grid.cells.iter().flatten().map(|panel| panel.name.clone()).collect_vec();
    let mut cells = grid.cells.iter_mut().enumerate();
    cells
        .find_map(|(index, cell)| Some((index, cell.as_mut().filter(|panel| panel.name == name)?)))
        .ok_or_else(|| unknown_panel(name, &names))
}

fn unknown_panel(name: &[String], names: &[Vec<String>]) -> Error {
    const MOST_LISTED: usize = 8;
    let singles = names.iter().filter(|name| name.len() == 1).flatten().collect_vec();
    let has_pairs = names.iter().any(|name| name.len() == 2);
    let unknown = name.iter().find(|part| !singles.contains(part));
    Error::plot(match (name, unknown) {
        _ if singles.is_empty() => "this kind of figure has no panels to annotate".into(),
        ([_, _], _) if !has_pairs => {
            "only a corner plot has panels of two parameters: use `annotate`".into()
        }
        (_, Some(part)) if singles.len() > MOST_LISTED => {
            let known = singles.iter().map(|known| known.as_str());
            return unknown_path(part, known).within("among the panels");
        }
        ([x, y], None) if x == y => format!("for the density of `{x}`, use `annotate`"),
        ([x, y], None) => {
            format!("the panel has `{y}` along x and `{x}` along y: swap the names, and each point")
        }
        _ => {
            let known = singles.iter().map(|known| format!("`{known}`")).collect_vec();
            let (part, known) = (unknown.unwrap_or(&name[0]), join_with_and(&known, MOST_LISTED));
            format!("no panel shows `{part}`: the figure has {known}")
        }
    })
}
