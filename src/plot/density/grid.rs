//! Values on the nodes of a regular grid. A grid of one row is one-dimensional.

use itertools::izip;

/// The number of nodes beyond each end of the binned range. They let a contour close outside it.
pub(super) const PADDING: usize = 2;

#[derive(Clone)]
pub(super) struct NodeGrid {
    pub size: [usize; 2],
    /// Row by row.
    pub values: Vec<f32>,
}

impl NodeGrid {
    pub fn zeros(size: [usize; 2]) -> Self {
        Self { size, values: vec![0.0; size[0] * size[1]] }
    }

    pub fn from_fn(size: [usize; 2], value: impl Fn(usize, usize) -> f32) -> Self {
        let mut values = Vec::with_capacity(size[0] * size[1]);
        for row in 0..size[1] {
            values.extend((0..size[0]).map(|column| value(column, row)));
        }
        Self { size, values }
    }

    pub fn dimensions(&self) -> usize {
        if self.size[1] == 1 { 1 } else { 2 }
    }

    pub fn combined(mut self, other: &Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        izip!(&mut self.values, &other.values).for_each(|(a, b)| *a = combine(*a, *b));
        self
    }

    /// Convolves with a Gaussian of these widths, in cells, taking all beyond the grid as 0.
    pub fn blurred(&self, widths: [f64; 2]) -> Self {
        let [columns, rows] = self.size;
        let mut across = Self::zeros(self.size);
        let weights = kernel(widths[0], columns);
        let radius = weights.len() / 2;
        let mut padded = vec![0.0; columns + 2 * radius];
        for (source, target) in self.values.chunks(columns).zip(across.values.chunks_mut(columns)) {
            if source.iter().any(|value| *value != 0.0) {
                padded[radius..radius + columns].copy_from_slice(source);
                correlate(&padded, 1, &weights, target);
            }
        }
        if rows == 1 {
            return across;
        }
        let weights = kernel(widths[1], rows);
        let margin = vec![0.0; weights.len() / 2 * columns];
        let padded = [&margin[..], &across.values, &margin].concat();
        correlate(&padded, columns, &weights, &mut across.values);
        across
    }
}

fn kernel(width: f64, nodes: usize) -> Vec<f32> {
    let radius = ((3.5 * width).ceil() as usize).min(nodes) as i32;
    let heights: Vec<_> =
        (-radius..=radius).map(|i| (-0.5 * (f64::from(i) / width).powi(2)).exp()).collect();
    let total: f64 = heights.iter().sum();
    heights.iter().map(|height| (height / total) as f32).collect()
}

/// `target[i] = Σ weights[k] × source[i + k × stride]`, in blocks that stay in vector registers.
fn correlate(source: &[f32], stride: usize, weights: &[f32], target: &mut [f32]) {
    const BLOCK: usize = 32;
    let (blocks, rest) = target.as_chunks_mut::<BLOCK>();
    debug_assert!(rest.is_empty(), "rows are whole blocks");
    for (index, block) in blocks.iter_mut().enumerate() {
        let mut sums = [0.0; BLOCK];
        let mut start = index * BLOCK;
        for weight in weights {
            let values = &source[start..start + BLOCK];
            izip!(&mut sums, values).for_each(|(sum, value)| *sum += weight * value);
            start += stride;
        }
        *block = sums;
    }
}

/// Evenly spaced nodes that cover a range, with padding at each end.
#[derive(Clone, Copy)]
pub(super) struct GridAxis {
    pub count: usize,
    pub step: f64,
    first: f64,
}

impl GridAxis {
    /// `count` is a multiple of 32.
    pub fn new([low, high]: [f64; 2], count: usize) -> Self {
        let step = (high - low) / (count - 1 - 2 * PADDING) as f64;
        Self { count, step, first: low - PADDING as f64 * step }
    }

    pub fn at(&self, node: f64) -> f64 {
        self.first + node * self.step
    }

    /// A function from a position to the node below it, and the fraction of a sample's weight that
    /// goes to the node above.
    #[inline]
    pub fn locator(&self) -> impl Fn(f32) -> Option<(usize, f32)> + use<> {
        let (first, per_step) = (self.first as f32, self.step.recip() as f32);
        let end = (self.count - 2) as f32;
        move |position| {
            let coordinate = (position - first) * per_step;
            let node = coordinate as i32;
            (1.0..end).contains(&coordinate).then_some((node as usize, coordinate - node as f32))
        }
    }
}

/// The fraction of a node's triangular binning kernel that lies between the limits, when nodes are
/// `step` apart.
pub(super) fn fraction_within([low, high]: [f64; 2], position: f64, step: f64) -> f32 {
    let inside = |depth: f64| {
        let depth = (depth / step).clamp(-1.0, 1.0);
        0.5 + depth - 0.5 * depth * depth.abs()
    };
    (inside(position - low) * inside(high - position)) as f32
}
