//! A diagram as a scene.

use itertools::{Itertools, izip};

use super::columns::Columns;
use super::fold::Diagram;
use super::graph::VariableKind;
use super::rows::Rows;
use super::shape::{ARROW_PITCH, NodeShape, plain, rounded, wrapped};
use crate::numeric::order::{extent, sort_by_number};
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect};
use crate::plot::layout::font_size::{TICK_SIZE, TITLE_SIZE};
use crate::plot::render::{Anchor, Pen, Scene};
use crate::plot::text::Label;

const BORDER: f64 = 8.0;
const MIN_WIDTH: f64 = 240.0;
/// The least and the most between two rows.
const ROW_GAP: [f64; 2] = [34.0, 80.0];
/// Above a plate's first row, and below its last, where its caption is.
const PLATE_MARGINS: [f64; 2] = [9.0, 20.0];
const MAX_CAPTION_WIDTH: f64 = 220.0;
/// From one line of the legend or the notes to the next.
const LINE_PITCH: f64 = 15.0;
const SWATCH: [f64; 2] = [16.0, 10.0];
/// The length and the half width of an arrow's head.
const HEAD: [f64; 2] = [5.5, 2.3];
const ARROW: Colour = Colour::GREY;

struct DiagramLayout<'a> {
    diagram: &'a Diagram,
    rows: Rows,
    columns: Columns,
    shapes: Vec<NodeShape>,
    captions: Vec<Label>,
    /// The top and the bottom of each row.
    bands: Vec<[f64; 2]>,
    /// Where the graph's top left corner is on the page.
    origin: Point,
}

impl Diagram {
    /// A scene of the given proportions, or of the diagram's natural size.
    pub fn scene(&self, title: Option<&str>, size: Option<[f64; 2]>, palette: &[Colour]) -> Scene {
        let mut layout = DiagramLayout::new(self);
        let is_shown = |kind: &VariableKind| self.nodes.iter().any(|node| node.kind == *kind);
        let legend = VariableKind::ALL.into_iter().filter(is_shown);
        let legend = legend.map(|kind| (kind, plain(kind.name(), TICK_SIZE))).collect_vec();
        let step = |label: &Label| SWATCH[0] + label.width + 14.0;
        let legend_width = legend.iter().map(|(_, label)| step(label)).sum::<f64>() - 10.0;
        let width = layout.columns.width.max(legend_width).max(MIN_WIDTH);
        let notes = self.notes.iter().flat_map(|note| wrapped(note, width, 3)).collect_vec();
        let title_depth = if title.is_some() { 2.0 * TITLE_SIZE } else { 0.0 };
        let height = title_depth + layout.height() + LINE_PITCH * (1.2 + notes.len() as f64);

        let least = [width, height].map(|side| side + 2.0 * BORDER);
        let page = size.map_or(least, |size| {
            size.map(|side| side * f64::max(least[0] / size[0], least[1] / size[1]).max(1.0))
        });
        let mut scene = Scene { size: page, ..Scene::default() };
        let (middle, top) = (page[0] / 2.0, (page[1] - height) / 2.0);
        if let Some(title) = title {
            let title = Label::new(title, TITLE_SIZE).fitted_to(width);
            scene.text(&title, [middle, top + TITLE_SIZE], Anchor::Middle, Colour::BLACK);
        }
        layout.origin = [middle - layout.columns.width / 2.0, top + title_depth];
        layout.draw(&mut scene, palette);

        let mut at =
            [middle - legend_width / 2.0, layout.origin[1] + layout.height() + 1.1 * LINE_PITCH];
        for (kind, label) in &legend {
            kind.draw(&mut scene, Rect::at([at[0], at[1] - 8.0], SWATCH), palette);
            scene.text(label, [at[0] + SWATCH[0] + 4.0, at[1]], Anchor::Start, Colour::BLACK);
            at[0] += step(label);
        }
        for note in &notes {
            at[1] += LINE_PITCH;
            scene.text(note, [middle, at[1]], Anchor::Middle, Colour::GREY);
        }
        scene
    }
}

impl<'a> DiagramLayout<'a> {
    fn new(diagram: &'a Diagram) -> Self {
        let (rows, shapes) =
            (Rows::new(diagram), diagram.nodes.iter().map(NodeShape::new).collect_vec());
        let caption = |text: &String| plain(text, TICK_SIZE).fitted_to(MAX_CAPTION_WIDTH);
        let captions = diagram.plates.iter().map(caption).collect_vec();
        let widths = shapes.iter().map(|shape| shape.size[0]).pad_using(rows.slots.len(), |_| 0.0);
        let caption_widths = captions.iter().map(|label| label.width).collect_vec();
        let columns = Columns::new(&rows, &widths.collect_vec(), &caption_widths);
        let (mut bands, mut top) = (Vec::new(), PLATE_MARGINS[0]);
        for row in 0..rows.count {
            let own = izip!(&rows.slots, &shapes).filter(|(slot, _)| slot.row == row);
            let height = own.map(|(_, shape)| shape.size[1]).fold(0.0, f64::max);
            bands.push([top, top + height]);
            // Arrows that go far sideways need more room, or they lie too flat to be told apart.
            let leaving = rows.links.iter().filter(|(from, _)| rows.slots[*from].row == row);
            let reach =
                leaving.map(|(from, to)| (columns.centres[*from] - columns.centres[*to]).abs());
            top += height + (0.15 * reach.fold(0.0, f64::max)).clamp(ROW_GAP[0], ROW_GAP[1]);
        }
        Self { diagram, rows, columns, shapes, captions, bands, origin: [0.0; 2] }
    }

    fn height(&self) -> f64 {
        let margin = if self.captions.is_empty() { 4.0 } else { PLATE_MARGINS[1] };
        self.bands.last().map_or(0.0, |[_, bottom]| bottom + margin)
    }

    /// That of an arrow's slot has no size.
    fn frame(&self, slot: usize) -> Rect {
        let size = self.shapes.get(slot).map_or([0.0; 2], |shape| shape.size);
        let [top, bottom] = self.band(slot);
        let centre = [self.origin[0] + self.columns.centres[slot], top.midpoint(bottom)];
        Rect::at([0, 1].map(|axis| centre[axis] - size[axis] / 2.0), size)
    }

    fn band(&self, slot: usize) -> [f64; 2] {
        self.bands[self.rows.slots[slot].row].map(|y| self.origin[1] + y)
    }

    fn draw(&self, scene: &mut Scene, palette: &[Colour]) {
        let (shade, mut captions) = (Colour::GREY.tint(0.06), Vec::new());
        for (plate, caption) in self.captions.iter().enumerate() {
            let nodes = self.diagram.nodes.iter().positions(|node| node.plate == Some(plate));
            let Some((top, bottom)) = extent(nodes.flat_map(|node| self.band(node))) else {
                continue;
            };
            let [left, right] = self.columns.lanes[plate].map(|x| self.origin[0] + x);
            let frame = Rect {
                min: [left, top - PLATE_MARGINS[0]],
                max: [right, bottom + PLATE_MARGINS[1]],
            };
            scene.fill(vec![rounded(frame, 4.0)], shade);
            scene.stroke(rounded(frame, 4.0), Pen::solid(Colour::GREY.tint(0.7), 0.7));
            captions.push((caption, [right - 5.0 - caption.width, frame.max[1] - 5.5]));
        }
        for slot in 0..self.rows.slots.len() {
            self.draw_arrows_to(scene, slot);
        }
        // An arrow that leaves a plate passes behind its caption.
        for (caption, [x, y]) in captions {
            let behind =
                Rect::at([x - 1.0, y - caption.size], [caption.width + 2.0, 1.3 * caption.size]);
            scene.fill(vec![behind.corners()], shade);
            scene.text(caption, [x, y], Anchor::Start, Colour::BLACK);
        }
        for (node, shape) in self.shapes.iter().enumerate() {
            shape.draw(scene, self.frame(node), palette);
        }
    }

    /// An arrow runs straight down through a row, and curves only between two, so it meets no box.
    fn draw_arrows_to(&self, scene: &mut Scene, slot: usize) {
        const STEPS: u8 = 20;
        let links = self.rows.links.iter().filter(|(_, to)| *to == slot);
        let mut sources = links.map(|(from, _)| *from).collect_vec();
        sort_by_number(&mut sources, |from| self.columns.centres[*from]);
        let (frame, count) = (self.frame(slot), sources.len() as f64);
        let head = if slot < self.shapes.len() { HEAD[0] } else { 0.0 };
        for (order, from) in sources.into_iter().enumerate() {
            let start = [self.frame(from).centre()[0], self.frame(from).max[1]];
            let tip = [
                frame.centre()[0] + ARROW_PITCH * (order as f64 - (count - 1.0) / 2.0),
                frame.min[1],
            ];
            let (top, bottom) = (self.band(from)[1], self.band(slot)[0] - head);
            // A cubic Bézier curve that leaves and arrives vertically.
            let curve = (0..=STEPS).map(|step| {
                let t = f64::from(step) / f64::from(STEPS);
                let [across, down] = [t * t * (3.0 - 2.0 * t), t * (1.5 - 1.5 * t + t * t)];
                [start[0] + across * (tip[0] - start[0]), top + down * (bottom - top)]
            });
            let path = [start].into_iter().chain(curve).chain([[tip[0], tip[1] - head]]);
            scene.stroke(path.dedup().collect(), Pen::solid(ARROW, 0.8));
            if head > 0.0 {
                let barb = |side: f64| [tip[0] + side * HEAD[1], tip[1] - head];
                scene.fill(vec![vec![tip, barb(-1.0), barb(1.0)]], ARROW);
            }
        }
    }
}
