//! Arrays as images with a colour bar.

use std::sync::Arc;

use itertools::Itertools;

use super::spec::{Chart, ColourScale, Layer, PANEL_SIZE, mirrored};
use crate::error::{Error, Result};
use crate::plot::colour::{Colour, ColourMap};
use crate::plot::layout::{Axis, ColourBar, Heading, Mark, Panel, Scale, Sheet};
use crate::plot::render::{Bitmap, Cells};

/// The colour of a cell that has no value.
const MISSING: [u8; 3] = [205; 3];

impl ColourScale {
    fn bar(&self, layers: &[&Layer]) -> Result<ColourBar> {
        let mut values = Vec::new();
        layers.iter().for_each(|layer| values.extend(layer.values.iter()));
        let is_centred = self.map == ColourMap::Diverging && !self.log;
        let scale = match self.range {
            Some([low, high]) => Scale::new(low, high, self.log),
            None if is_centred => Scale::around(&mirrored(values), false, 0.0),
            None => Scale::around(&values, self.log, 0.0),
        };
        let scale = scale.map_err(|error| error.within("the colour bar"))?;
        Ok(ColourBar { axis: Axis::new(scale, &self.label), map: self.map })
    }
}

impl Chart {
    pub(super) fn maps(&self, palette: &[Colour]) -> Result<Sheet> {
        let sharing = self.layers.iter().filter(|layer| !layer.is_residual).collect_vec();
        let shared = self.colour_scale.bar(&sharing)?;
        let (rows, columns) = self.layers[0].values.dim();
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
        for (index, layer) in self.layers.iter().enumerate() {
            let diverging = ColourScale { map: ColourMap::Diverging, ..ColourScale::default() };
            let bar = if layer.is_residual { diverging.bar(&[layer])? } else { shared.clone() };
            let colour = |value: &f64| {
                if value.is_nan() {
                    MISSING
                } else {
                    bar.map.at(bar.axis.scale.fraction(*value)).rgb
                }
            };
            let colours = Arc::new(Bitmap::new(columns, layer.values.iter().map(colour).collect()));
            let mut marks = vec![Mark::Image(Cells { colours, edges: edges.clone() })];
            marks.extend(self.series.iter().flat_map(|series| series.marks(palette, x.scale)));
            let mut panel = Panel::new(x.clone(), y.clone().labelled(index == 0), marks);
            panel.headings.extend(layer.heading.map(Heading::named));
            let next_shares_it = self.layers.get(index + 1).is_some_and(|next| !next.is_residual);
            panel.colour_bar = (!next_shares_it).then_some(bar);
            cells.push(Some(panel));
        }
        // Pixels are square, unless that would make a sliver.
        let aspect = (y.scale.high - y.scale.low) / (x.scale.high - x.scale.low);
        let keeps_shape =
            self.axes.iter().all(|axis| axis.edges.is_none()) && (0.25..=4.0).contains(&aspect);
        let aspect = if keeps_shape { aspect } else { 0.8 };
        let side = if self.layers.len() == 1 { 1.15 * PANEL_SIZE[1] } else { 135.0 };
        let panel_size = [side / aspect.max(1.0).sqrt(), side * aspect / aspect.max(1.0).sqrt()];
        Ok(Sheet { keeps_shape, ..Sheet::new(self.layers.len(), cells, panel_size) })
    }
}
