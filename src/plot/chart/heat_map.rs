//! Arrays as images with a colour bar.

use std::sync::Arc;

use itertools::Itertools;

use super::spec::{Chart, ColourScale, HeatMap, PANEL_SIZE, with_negatives};
use crate::error::{Error, Result};
use crate::plot::colour::{Colour, ColourMap};
use crate::plot::layout::{Axis, AxisScale, ColourBar, Mark, Panel, PanelGrid, PanelTitle};
use crate::plot::render::{Bitmap, ColourMesh};

/// The colour of a cell that has no value.
const MISSING: [u8; 3] = [205; 3];

impl ColourScale {
    fn bar(&self, heat_maps: &[&HeatMap]) -> Result<ColourBar> {
        let mut values = Vec::new();
        heat_maps.iter().for_each(|heat_map| values.extend(heat_map.values.iter()));
        let is_centred = self.map == ColourMap::Diverging && !self.log;
        let scale = match self.range {
            Some([low, high]) => AxisScale::new(low, high, self.log),
            None if is_centred => AxisScale::around(&with_negatives(values), false, 0.0),
            None => AxisScale::around(&values, self.log, 0.0),
        };
        let scale = scale.map_err(|error| error.within("the colour bar"))?;
        Ok(ColourBar { axis: Axis::new(scale, &self.label), map: self.map })
    }
}

impl Chart {
    pub(super) fn heat_map_panels(&self, palette: &[Colour]) -> Result<PanelGrid> {
        let sharing = self.heat_maps.iter().filter(|heat_map| !heat_map.is_residual).collect_vec();
        let shared = self.colour_scale.bar(&sharing)?;
        let (rows, columns) = self.heat_maps[0].values.dim();
        if rows == 0 || columns == 0 {
            return Err(Error::plot(format!("an array of shape ({rows}, {columns}) has no cell")));
        }
        let edges = [(0, columns), (1, rows)].map(|(axis, cells)| {
            let pixel_edges = || (0..=cells).map(|edge| edge as f64 - 0.5).collect_vec();
            self.axes[axis].edges.clone().unwrap_or_else(pixel_edges)
        });
        let x = self.axes[0].axis('x', &edges[0], 0.0)?;
        let y = self.axes[1].axis('y', &edges[1], 0.0)?;
        let mut cells = Vec::new();
        for (index, heat_map) in self.heat_maps.iter().enumerate() {
            let diverging = ColourScale { map: ColourMap::Diverging, ..ColourScale::default() };
            let bar =
                if heat_map.is_residual { diverging.bar(&[heat_map])? } else { shared.clone() };
            let colour = |value: &f64| {
                if value.is_nan() {
                    MISSING
                } else {
                    bar.map.at(bar.axis.scale.fraction(*value)).rgb
                }
            };
            let colours =
                Arc::new(Bitmap::new(columns, heat_map.values.iter().map(colour).collect()));
            let mut marks = vec![Mark::Image(ColourMesh { colours, edges: edges.clone() })];
            marks.extend(self.series.iter().flat_map(|series| series.marks(palette, x.scale)));
            let mut panel = Panel::new(x.clone(), y.clone().labelled(index == 0), marks);
            panel.titles.extend(heat_map.title.map(PanelTitle::named));
            let next_shares_it =
                self.heat_maps.get(index + 1).is_some_and(|next| !next.is_residual);
            panel.colour_bar = (!next_shares_it).then_some(bar);
            cells.push(Some(panel.named(&[heat_map.name()])));
        }
        // Pixels are square, unless the panel would be very long and thin.
        let aspect = (y.scale.high - y.scale.low) / (x.scale.high - x.scale.low);
        let keeps_aspect =
            self.axes.iter().all(|axis| axis.edges.is_none()) && (0.25..=4.0).contains(&aspect);
        let aspect = if keeps_aspect { aspect } else { 0.8 };
        let side = if self.heat_maps.len() == 1 { 1.15 * PANEL_SIZE[1] } else { 135.0 };
        let panel_size = [side / aspect.max(1.0).sqrt(), side * aspect / aspect.max(1.0).sqrt()];
        Ok(PanelGrid { keeps_aspect, ..PanelGrid::new(self.heat_maps.len(), cells, panel_size) })
    }
}
