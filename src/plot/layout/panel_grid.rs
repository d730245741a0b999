//! A grid of panels with a title, a legend and notes.

use super::font_size::{LABEL_SIZE, TICK_SIZE, TITLE_SIZE};
use super::legend::{Legend, LegendEntry};
use super::panel::{Margins, Panel, TypesetPanel};
use crate::plot::colour::Colour;
use crate::plot::geometry::Rect;
use crate::plot::render::{Anchor, Scene};
use crate::plot::text::Label;

const BORDER: f64 = 7.0;
pub(in crate::plot) const TITLE_DEPTH: f64 = 1.7 * TITLE_SIZE;
const NOTE_PITCH: f64 = 1.45 * TICK_SIZE;
/// The gap between panels that share an axis, and between those that do not.
const SHARED_AXIS_GAP: f64 = 4.0;
const PANEL_GAP: f64 = 16.0;
/// Labels do not fit a smaller panel. Below this size, the figure is laid out larger and scaled
/// down.
const MIN_PANEL_SIZE: [f64; 2] = [70.0, 48.0];

#[derive(Clone, Debug)]
pub(in crate::plot) struct PanelGrid {
    pub columns: usize,
    /// Row by row.
    pub cells: Vec<Option<Panel>>,
    /// The size of a panel in points, unless the figure is given a size.
    pub panel_size: [f64; 2],
    /// Labels do not fit a smaller panel.
    pub min_panel_size: [f64; 2],
    /// The height of each row, as a multiple of the panel's.
    pub row_heights: Vec<f64>,
    /// Whether horizontal neighbours share an axis, and whether vertical neighbours do.
    pub shares_axis: [bool; 2],
    /// Panels keep their proportions whatever the size of the figure.
    pub keeps_aspect: bool,
    pub title: Option<String>,
    pub legend: Vec<LegendEntry>,
    /// Caveats about how the figure was made, printed under it.
    pub notes: Vec<String>,
}

impl PanelGrid {
    pub fn new(columns: usize, cells: Vec<Option<Panel>>, panel_size: [f64; 2]) -> Self {
        Self {
            row_heights: vec![1.0; cells.len().div_ceil(columns)],
            columns,
            cells,
            panel_size,
            min_panel_size: MIN_PANEL_SIZE,
            shares_axis: [false; 2],
            keeps_aspect: false,
            title: None,
            legend: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Panels one above another that share the x axis of the last.
    pub fn stack(mut panels: Vec<Panel>, panel_size: [f64; 2]) -> Self {
        panels.iter_mut().rev().skip(1).for_each(|panel| panel.x.has_labels = false);
        let is_shared = panels.len() > 1;
        let cells = panels.into_iter().map(Some).collect();
        Self { shares_axis: [false, is_shared], ..Self::new(1, cells, panel_size) }
    }

    /// A scene of the given proportions, or of the grid's natural size.
    pub fn scene(&self, size: Option<[f64; 2]>) -> Scene {
        let mut layout = GridLayout::new(self, self.panel_size);
        let Some(size) = size else { return layout.draw(layout.size) };
        let smallest = [0, 1].map(|axis| self.min_panel_size[axis].min(self.panel_size[axis]));
        let counts = [self.columns as f64, self.row_heights.iter().sum()];
        let enlarged = |least: [f64; 2]| {
            let zoom = (least[0] / size[0]).max(least[1] / size[1]).max(1.0);
            size.map(|side| side * zoom)
        };
        // Margins depend on the ticks, which depend on the size left for the panels.
        for _ in 0..3 {
            let margins = [0, 1].map(|i| layout.size[i] - layout.panel_size[i] * counts[i]);
            let page = enlarged([0, 1].map(|i| margins[i] + smallest[i] * counts[i]));
            let mut panel = [0, 1].map(|i| (page[i] - margins[i]) / counts[i]);
            if self.keeps_aspect {
                let zoom = (panel[0] / self.panel_size[0]).min(panel[1] / self.panel_size[1]);
                panel = self.panel_size.map(|side| side * zoom);
            }
            layout = GridLayout::new(self, panel);
        }
        layout.draw(enlarged(layout.size))
    }
}

struct GridLayout<'a> {
    grid: &'a PanelGrid,
    panel_size: [f64; 2],
    /// Each panel with its column and row.
    panels: Vec<([usize; 2], TypesetPanel<'a>)>,
    /// The columns, then the rows.
    tracks: [Vec<Track>; 2],
    legend: Legend,
    /// The legend goes in the empty top right of a triangle of panels.
    legend_is_inset: bool,
    notes: Vec<Label>,
    size: [f64; 2],
}

/// A column or a row: where its frames lie, and the margins that they share.
#[derive(Clone, Copy, Default)]
struct Track {
    start: f64,
    length: f64,
    before: f64,
    after: f64,
}

impl<'a> GridLayout<'a> {
    fn new(grid: &'a PanelGrid, panel_size: [f64; 2]) -> Self {
        let track = |length| Track { length, ..Track::default() };
        let mut tracks = [
            vec![track(panel_size[0]); grid.columns],
            grid.row_heights.iter().map(|height| track(height * panel_size[1])).collect(),
        ];
        let gaps = grid
            .shares_axis
            .map(|shares_axis| if shares_axis { SHARED_AXIS_GAP } else { PANEL_GAP });
        // A tick label at the low end of an axis, often 0, may extend into the gap between panels.
        // Labels at the high end must leave room for it.
        let last = if grid.columns == 1 { 10.0 } else { (gaps[0] - 10.0).min(2.0) };
        let overhang = [[7.0, last], [4.0, (gaps[1] - 6.0).min(4.0)]];
        let mut panels = Vec::new();
        for (index, cell) in grid.cells.iter().enumerate() {
            let Some(panel) = cell else { continue };
            let place = [index % grid.columns, index / grid.columns];
            let panel = panel.typeset([0, 1].map(|i| tracks[i][place[i]].length), overhang);
            let mut margins = panel.margins();
            if index.checked_sub(grid.columns).is_some_and(|above| grid.cells[above].is_none()) {
                margins.before[1] = 0.0;
            }
            for axis in 0..2 {
                let track = &mut tracks[axis][place[axis]];
                track.before = track.before.max(margins.before[axis]);
                track.after = track.after.max(margins.after[axis]);
            }
            panels.push((place, panel));
        }
        let width = arrange(&mut tracks[0], BORDER, gaps[0]) + BORDER + (last - 5.0).max(0.0);
        let (legend, legend_is_inset) = legend(grid, &tracks[0], panel_size);
        let top = BORDER
            + if grid.title.is_some() { TITLE_DEPTH } else { 0.0 }
            + if legend_is_inset { 0.0 } else { legend.size[1] };
        let notes: Vec<_> =
            grid.notes.iter().flat_map(|note| wrapped(note, width - 2.0 * BORDER)).collect();
        let height =
            arrange(&mut tracks[1], top, gaps[1]) + notes.len() as f64 * NOTE_PITCH + BORDER;
        Self {
            grid,
            panel_size,
            panels,
            tracks,
            legend,
            legend_is_inset,
            notes,
            size: [width, height],
        }
    }

    /// Draws in the middle of a page that is at least as large.
    fn draw(&self, page: [f64; 2]) -> Scene {
        let mut scene = Scene { size: page, ..Scene::default() };
        let origin = [0, 1].map(|axis| (page[axis] - self.size[axis]) / 2.0);
        for (place, panel) in &self.panels {
            let tracks = [0, 1].map(|axis| self.tracks[axis][place[axis]]);
            let corner = [0, 1].map(|axis| origin[axis] + tracks[axis].start);
            let frame = Rect::at(corner, tracks.map(|track| track.length));
            let shared =
                Margins { before: tracks.map(|t| t.before), after: tracks.map(|t| t.after) };
            panel.draw(&mut scene, frame, shared);
            let (own, pad) = (panel.margins(), SHARED_AXIS_GAP / 2.0);
            let before = [shared.before[0], own.before[1]];
            let min = [0, 1].map(|i| (frame.min[i] - before[i] - pad).max(0.0));
            let mut after = shared.after.map(|margin| margin + pad);
            if own.before[0] > 0.0 {
                // The lowest tick label may hang into the gap. Stop just short of the next frame.
                after[1] = after[1].max(SHARED_AXIS_GAP - 0.5);
            }
            let max = [0, 1].map(|i| (frame.max[i] + after[i]).min(page[i]));
            scene.panels.push((place[1], place[0], Rect { min, max }));
        }
        let [left, right] = span(&self.tracks[0]).map(|x| origin[0] + x);
        let mut top = origin[1] + BORDER;
        if let Some(title) = &self.grid.title {
            draw_title(&mut scene, title, [left, right], top);
            top += TITLE_DEPTH;
        }
        let corner = match self.legend_is_inset {
            true => [right - self.legend.size[0], origin[1] + self.tracks[1][0].start],
            false => [(left + right - self.legend.size[0]) / 2.0, top],
        };
        self.legend.draw(&mut scene, corner);
        for (index, note) in self.notes.iter().rev().enumerate() {
            let baseline = origin[1] + self.size[1] - BORDER - 1.0 - index as f64 * NOTE_PITCH;
            scene.text(note, [origin[0] + BORDER, baseline], Anchor::Start, Colour::GREY);
        }
        scene
    }
}

pub(in crate::plot) fn draw_title(
    scene: &mut Scene,
    title: &str,
    [left, right]: [f64; 2],
    top: f64,
) {
    let title = Label::new(title, TITLE_SIZE).fitted_to(right - left);
    scene.text(&title, [(left + right) / 2.0, top + TITLE_SIZE], Anchor::Middle, Colour::BLACK);
}

/// Places the tracks one after another, and returns where the last one's margin ends.
fn arrange(tracks: &mut [Track], start: f64, gap: f64) -> f64 {
    let end = tracks.iter_mut().fold(start, |position, track| {
        track.start = position + track.before;
        track.start + track.length + track.after + gap
    });
    end - gap
}

/// From the start of the first frame to the end of the last.
fn span(tracks: &[Track]) -> [f64; 2] {
    let last = tracks[tracks.len() - 1];
    [tracks[0].start, last.start + last.length]
}

/// The legend, and whether it goes in the empty top right.
fn legend(grid: &PanelGrid, columns: &[Track], panel_size: [f64; 2]) -> (Legend, bool) {
    let [left, right] = span(columns);
    if grid.columns > 1 && matches!(grid.cells.get(1), Some(None)) {
        let titles = grid.cells[0].as_ref().map_or(0, |panel| panel.titles.len());
        let font_size = LABEL_SIZE * ((right - left) / 450.0).clamp(0.9, 2.0);
        let legend = Legend::new(&grid.legend, font_size, f64::INFINITY, true);
        // The legend must fit a block of empty cells in the corner, less the space for panel
        // titles.
        let fits = |wide: usize| {
            let height = (grid.columns - wide) as f64 * panel_size[1] - 30.0 * titles as f64;
            legend.size[0] <= wide as f64 * panel_size[0] - 4.0 && legend.size[1] <= height
        };
        if (1..grid.columns).any(fits) {
            return (legend, true);
        }
    }
    (Legend::new(&grid.legend, 0.9 * LABEL_SIZE, right - left, false), false)
}

/// Breaks plain text into lines at spaces.
fn wrapped(text: &str, width: f64) -> Vec<Label> {
    let label = |line: &str| Label::new(&crate::plot::text::escape_tex(line), TICK_SIZE);
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if label(&format!("{line} {word}")).width <= width => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| label(line).fitted_to(width)).collect()
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;

    #[test]
    fn a_cropped_panel_keeps_the_gap_that_its_lowest_label_hangs_into() {
        let data = Dataset::load("datasets/gaussian_x1.csv").unwrap();
        let fit = curve_fit("gaussian(x, centre, area, sigma)", &data).unwrap();
        let png = fit.samples().corner().dpi(30).to_png().unwrap();
        let reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().unwrap();
        let chunks = &reader.info().uncompressed_latin1_text;
        let bottom = |place: &str| -> f64 {
            let mut lines = chunks.iter().flat_map(|chunk| chunk.text.lines());
            let line = lines.find(|line| line.starts_with(place)).unwrap();
            line.rsplit(' ').next().unwrap().parse().unwrap()
        };
        // The panel on the diagonal has no labels on its y axis.
        assert!(bottom("1 0 ") > bottom("1 1 "));
    }
}
