//! An RGB image, with the positions of its panels.

use std::fmt;
use std::ops::Range;

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::plot::geometry::Rect;

#[derive(Clone, PartialEq)]
pub(crate) struct Bitmap {
    width: usize,
    /// Row by row from the top. Never empty.
    pixels: Vec<[u8; 3]>,
    /// The row and column of each panel, and its extent in fractions of the image.
    pub(super) panels: Vec<(usize, usize, Rect)>,
}

impl Bitmap {
    /// The most pixels that an image may have.
    pub(in crate::plot) const MAX_PIXELS: u64 = 100_000_000;

    pub(in crate::plot) fn new(width: usize, pixels: Vec<[u8; 3]>) -> Self {
        Self { width, pixels, panels: Vec::new() }
    }

    pub(super) fn white([width, height]: [usize; 2]) -> Self {
        Self::new(width, vec![[255; 3]; width * height])
    }

    /// The width and the height.
    pub fn size(&self) -> [usize; 2] {
        [self.width, self.pixels.len() / self.width]
    }

    pub(in crate::plot) fn pixels(&self) -> &[[u8; 3]] {
        &self.pixels
    }

    pub(super) fn pixels_mut(&mut self) -> &mut [[u8; 3]] {
        &mut self.pixels
    }

    /// The part within `[left, top, right, bottom]`, given as fractions of the image.
    pub fn crop(&self, region: [f64; 4]) -> Result<Self> {
        let [left, top, right, bottom] = region;
        if !(region.iter().all(|edge| (0.0..=1.0).contains(edge)) && left < right && top < bottom) {
            return Err(Error::plot(format!(
                "cannot crop an image to {region:?}: give left < right and top < bottom, as \
                 fractions between 0 and 1"
            )));
        }
        let [width, height] = self.size();
        let span = |from: f64, to: f64, side: usize| {
            let start = ((from * side as f64).round() as usize).min(side - 1);
            start..((to * side as f64).round() as usize).max(start + 1)
        };
        let (columns, rows) = (span(left, right, width), span(top, bottom, height));
        let kept = rows.flat_map(|row| &self.pixels[row * width..][columns.clone()]);
        Ok(Self::new(columns.len(), kept.copied().collect()))
    }

    /// One panel of a figure drawn by this crate, with its labels, counting from 0 at the top left.
    pub fn panel(&self, row: usize, column: usize) -> Result<Self> {
        match self.panels.iter().find(|panel| (panel.0, panel.1) == (row, column)) {
            Some((.., Rect { min, max })) => self.crop([min[0], min[1], max[0], max[1]]),
            None if self.panels.is_empty() => {
                Err(Error::plot("the image does not record its panels: crop it by fractions"))
            }
            None => Err(Error::plot(format!(
                "the image has no panel at row {row}, column {column}: its panels are {}",
                self.panels.iter().map(|(row, column, _)| format!("({row}, {column})")).join(", ")
            ))),
        }
    }

    /// The image reduced, if need be, so that neither side is longer than `longest` pixels.
    pub fn shrunk_to(self, longest: usize) -> Self {
        let old = self.size();
        let factor = longest as f64 / old[0].max(old[1]) as f64;
        if factor >= 1.0 {
            return self;
        }
        let new = old.map(|side| ((side as f64 * factor).round() as usize).max(1));
        let edges = [0, 1].map(|axis| {
            (0..=old[axis]).map(|edge| (edge * new[axis]) as f64 / old[axis] as f64).collect()
        });
        self.resampled(&edges, new)
    }

    /// Resamples to `size`. `edges` gives the edges of the old columns and rows, in new pixels. A
    /// new pixel is the mean of the old pixels whose centres it contains. If it contains none, it
    /// copies the old pixel under its own centre.
    pub(super) fn resampled(&self, edges: &[Vec<f64>; 2], size: [usize; 2]) -> Self {
        let [columns, rows] = [0, 1].map(|axis| sources(&edges[axis], size[axis]));
        let mean = |(rows, columns): (&Range<usize>, &Range<usize>)| {
            let mut sum = [0; 3];
            for row in rows.clone() {
                for pixel in &self.pixels[row * self.width..][columns.clone()] {
                    (0..3).for_each(|channel| sum[channel] += usize::from(pixel[channel]));
                }
            }
            let count = rows.len() * columns.len();
            sum.map(|total| (total + count / 2).checked_div(count).map_or(255, |mean| mean as u8))
        };
        Self::new(size[0], rows.iter().cartesian_product(&columns).map(mean).collect())
    }
}

/// The old cells that each of `count` new pixels shows.
fn sources(edges: &[f64], count: usize) -> Vec<Range<usize>> {
    let sign = if edges.first() <= edges.last() { 1.0 } else { -1.0 };
    let centres: Vec<_> = edges.iter().tuple_windows().map(|(a, b)| (a + b) / 2.0).collect();
    let rank = |list: &[f64], at: f64| list.partition_point(|x| x * sign < at * sign);
    let source = |pixel: usize| {
        let [a, b] = [pixel, pixel + 1].map(|edge| rank(&centres, edge as f64));
        let under = rank(edges, pixel as f64 + 0.5);
        if a != b { a.min(b)..a.max(b) } else { under.saturating_sub(1)..under.min(centres.len()) }
    };
    (0..count).map(source).collect()
}

impl fmt::Debug for Bitmap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bitmap({:?})", self.size())
    }
}
