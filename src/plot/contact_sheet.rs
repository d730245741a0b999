//! A labelled grid of finished images.

use std::sync::Arc;

use super::layout::{Axis, AxisScale, Mark, Panel, PanelGrid, PanelTitle};
use super::render::{Bitmap, ColourMesh};
use super::text::escape_tex;
use crate::error::{Error, Result};

#[derive(Clone)]
pub(super) struct ContactSheet {
    column_labels: Vec<String>,
    rows: Vec<(String, Vec<Option<Arc<Bitmap>>>)>,
}

impl ContactSheet {
    pub fn new(column_labels: Vec<String>, rows: Vec<(String, Vec<Option<Bitmap>>)>) -> Self {
        let shared =
            |images: Vec<Option<Bitmap>>| images.into_iter().map(|i| i.map(Arc::new)).collect();
        let rows = rows.into_iter().map(|(label, images)| (label, shared(images))).collect();
        Self { column_labels, rows }
    }

    pub fn panel_grid(&self) -> Result<PanelGrid> {
        let images = || self.rows.iter().flat_map(|(_, images)| images.iter().flatten());
        let largest =
            |axis: usize| images().map(|image| image.size()[axis] as f64).reduce(f64::max);
        let (Some(width), Some(height), false) =
            (largest(0), largest(1), self.column_labels.is_empty())
        else {
            return Err(Error::plot("a contact sheet needs at least one image"));
        };
        // At the default 192 dpi, images are shown pixel for pixel. Very small ones are enlarged.
        let tile = [width, height].map(|side| (side * 72.0 / 192.0).max(110.0));
        // A single column is wrapped into a grid, with each row's label over its image.
        let is_list = self.column_labels.len() == 1;
        let mut cells = Vec::new();
        for (row, (label, images)) in self.rows.iter().enumerate() {
            for (column, heading) in self.column_labels.iter().enumerate() {
                let marks =
                    images.get(column).into_iter().flatten().map(|image| centred(image, tile));
                let y = Axis { name: escape_tex(label), ..Axis::blank(AxisScale::UNIT) };
                let y = y.labelled(column == 0 && !is_list);
                let mut panel = Panel::new(Axis::blank(AxisScale::UNIT), y, marks.collect());
                let heading = if is_list { Some(label) } else { (row == 0).then_some(heading) };
                panel.titles.extend(
                    heading
                        .filter(|text| !text.is_empty())
                        .map(|text| PanelTitle::named(escape_tex(text))),
                );
                cells.push(Some(panel));
            }
        }
        let columns = if is_list {
            (cells.len() as f64).sqrt().ceil() as usize
        } else {
            self.column_labels.len()
        };
        let grid = PanelGrid::new(columns, cells, tile);
        Ok(PanelGrid { shares_axis: [true; 2], keeps_aspect: true, ..grid })
    }
}

/// The image, centred and scaled to fit the tile with its aspect ratio kept.
fn centred(image: &Arc<Bitmap>, tile: [f64; 2]) -> Mark {
    let size = image.size();
    let zoom = (tile[0] / size[0] as f64).min(tile[1] / size[1] as f64);
    let edges = |axis: usize, direction: f64| {
        let step = direction * zoom / tile[axis];
        (0..=size[axis]).map(|edge| 0.5 + step * (edge as f64 - size[axis] as f64 / 2.0)).collect()
    };
    Mark::Image(ColourMesh { colours: image.clone(), edges: [edges(0, 1.0), edges(1, -1.0)] })
}
