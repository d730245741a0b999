//! Instrument blurring: oversample, convolve with a point-spread function, and bin down.
//!
//! Binning is itself a convolution, so it is folded into the kernel, and the output is computed
//! only at the pixels. Splitting the fine samples and the weights by their index modulo n turns one
//! strided convolution into n contiguous ones (a polyphase filter).

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::dataset::{FINITE, require};
use super::kernels::add_convolution;
use super::scratch::with_zeros;
use super::{ImageProfile, Profile};
use crate::error::{Error, Result};

const MAX_OVERSAMPLING: usize = 256;

/// Gives a [`Profile`] as an instrument would record it in evenly spaced pixels.
///
/// Each pixel holds the mean of the blurred profile over its width, so flux is conserved. The
/// profile is evaluated beyond both ends, so light from there is included.
///
/// ```
/// use autofit::prelude::*;
///
/// let x = Array1::linspace(0.0, 20.0, 41);
/// let blur = Blur::new(&x, &array![1.0, 4.0, 6.0, 4.0, 1.0], 3)?;
/// let line = blur.evaluate(&Gaussian { centre: 10.0, normalization: 7.0, sigma: 0.3 });
/// assert!((0.5 * line.sum() - 7.0).abs() < 1e-9);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Blur {
    /// The centres of the pixels.
    pub(super) x: Array1<f64>,
    filter: PolyphaseFilter,
}

impl Blur {
    /// For pixels centred on `x`.
    ///
    /// `psf` is the response to a point source, sampled `oversampling` times in each pixel, in the
    /// order of `x`. It has an odd length with the source in the middle, and is scaled to sum to 1.
    /// An `oversampling` of 1 is plain convolution, and a `psf` of `[1.0]` only averages over pixels.
    pub fn new(x: &Array1<f64>, psf: &Array1<f64>, oversampling: usize) -> Result<Self> {
        let step = even_step(x)?;
        let mut filter =
            PolyphaseFilter::new(psf.view().insert_axis(Axis(0)), (1, x.len()), (1, oversampling))?;
        filter.x.iter_mut().for_each(|position| *position = x[0] + step * *position);
        Ok(Self { x: x.clone(), filter })
    }

    /// The blurred profile in each pixel.
    pub fn evaluate(&self, profile: &dyn Profile) -> Array1<f64> {
        let mut pixels = vec![0.0; self.x.len()];
        self.add_to(profile, &mut pixels);
        pixels.into()
    }

    pub(super) fn description(&self) -> String {
        let PolyphaseFilter { psf_shape: (_, samples), factors: (_, factor), .. } = self.filter;
        format!("PSF of length {samples} at oversampling {factor}")
    }

    pub(super) fn add_to(&self, profile: &dyn Profile, out: &mut [f64]) {
        self.filter.add_to(&|x, _, row| profile.add_to(x, row), out);
    }

    /// Gives `visit` the fine samples, and the derivative by each of Σ weight × pixel.
    pub(super) fn adjoint(&self, weights: &[f64], visit: &mut RowOfWeights) -> bool {
        self.filter.adjoint(weights, visit)
    }
}

/// The spacing of `x`, which may be rounded in a file but must be even.
fn even_step(x: &Array1<f64>) -> Result<f64> {
    require("x", x.indexed_iter(), FINITE)?;
    if x.len() < 2 || x[0] == x[x.len() - 1] {
        return Err(Error::data("blurring needs at least two pixels, at different x"));
    }
    let step = (x[x.len() - 1] - x[0]) / (x.len() - 1) as f64;
    let even = |index: usize| x[0] + step * index as f64;
    match (0..x.len()).find(|&index| (x[index] - even(index)).abs() > 0.01 * step.abs()) {
        Some(index) => Err(Error::data(format!(
            "blurring needs evenly spaced x, but x[{index}] is {} and not {}; keep every pixel and \
             mask the bad ones, or fit in a coordinate in which the pixels are even",
            x[index],
            even(index)
        ))),
        None => Ok(step),
    }
}

/// Blurs an [`ImageProfile`] with a point spread function, to give the image that an instrument
/// would record. [`Blur`] does the same for a curve.
///
/// ```
/// use autofit::prelude::*;
///
/// let blur = ImageBlur::new((21, 21), &Array2::ones((3, 3)), 1)?;
/// let star = Gaussian2d { centre_x: 10.0, centre_y: 10.0, normalization: 7.0, sigma: 1.5 };
/// assert!((blur.evaluate(&star).sum() - 7.0).abs() < 1e-6);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ImageBlur {
    shape: (usize, usize),
    filter: PolyphaseFilter,
}

impl ImageBlur {
    /// For an image of `shape` (rows, columns).
    ///
    /// `psf` is the image of a point source, sampled `oversampling` times along each side of a
    /// pixel. Its sides are odd with the source in the middle, and it is scaled to sum to 1.
    pub fn new(shape: (usize, usize), psf: &Array2<f64>, oversampling: usize) -> Result<Self> {
        if shape.0 == 0 || shape.1 == 0 {
            return Err(Error::data(format!("an image of shape {shape:?} has no pixel to blur")));
        }
        Ok(Self {
            shape,
            filter: PolyphaseFilter::new(psf.view(), shape, (oversampling, oversampling))?,
        })
    }

    /// No blur: the profile at the centre of each pixel.
    pub(super) fn sharp(shape: (usize, usize)) -> Result<Self> {
        Self::new(shape, &Array2::ones((1, 1)), 1)
    }

    /// The blurred profile in each pixel.
    pub fn evaluate(&self, profile: &dyn ImageProfile) -> Array2<f64> {
        let mut pixels = vec![0.0; self.shape.0 * self.shape.1];
        self.add_to(profile, &mut pixels);
        Array2::from_shape_fn(self.shape, |(row, column)| pixels[row * self.shape.1 + column])
    }

    /// A short description, or `None` if there is no blurring or oversampling.
    pub(super) fn description(&self) -> Option<String> {
        let PolyphaseFilter { psf_shape: (rows, columns), factors: (_, factor), .. } = self.filter;
        ((rows, columns, factor) != (1, 1, 1))
            .then(|| format!("PSF of {rows} × {columns} at oversampling {factor}"))
    }

    pub(super) fn add_to(&self, profile: &dyn ImageProfile, out: &mut [f64]) {
        self.filter.add_to(&|x, y, row| profile.add_to_row(x, y, row), out);
    }

    /// Gives `visit` each row of fine samples, and the derivative by each of Σ weight × pixel.
    pub(super) fn adjoint(&self, weights: &[f64], visit: &mut RowOfWeights) -> bool {
        self.filter.adjoint(weights, visit)
    }
}

/// Adds a profile's values along one row of the fine grid: (x, y, out).
type RowOfProfile<'a> = dyn Fn(&[f64], f64, &mut [f64]) + 'a;

/// Takes the weights along one row of the fine grid: (x, y, weights). It returns false to give up.
pub(super) type RowOfWeights<'a> = dyn FnMut(&[f64], f64, &[f64]) -> bool + 'a;

/// Blurring and binning in two dimensions. A curve is an image of one row.
#[derive(Clone, Debug)]
struct PolyphaseFilter {
    /// The fine grid, with its margins.
    x: Vec<f64>,
    y: Vec<f64>,
    columns: usize,
    psf_shape: (usize, usize),
    /// Fine samples in a pixel, down and across.
    factors: (usize, usize),
    /// A convolution kernel for each fine row that contributes to a pixel, and each phase in that
    /// row.
    weights: Vec<Vec<Vec<f64>>>,
    /// The same kernels, each reversed.
    adjoint_weights: Vec<Vec<Vec<f64>>>,
}

impl PolyphaseFilter {
    fn new(psf: ArrayView2<f64>, shape: (usize, usize), factors: (usize, usize)) -> Result<Self> {
        let (down, across) = factors;
        if !(1..=MAX_OVERSAMPLING).contains(&across) {
            return Err(Error::setting(format!(
                "oversampling must be from 1 to {MAX_OVERSAMPLING}, not {across}"
            )));
        }
        if let Some(side) = psf.shape().iter().find(|side| side.is_multiple_of(2)) {
            return Err(Error::setting(format!(
                "the point-spread function is {side} samples wide, so it has no middle; \
                 pad or trim it to an odd number, with the source in the middle"
            )));
        }
        let total = psf.sum();
        if !(total.is_normal() && total > 0.0) {
            return Err(Error::setting(format!(
                "the point-spread function must be finite and sum to more than 0, not {total}"
            )));
        }

        // How much each fine sample adds to a pixel: the mirrored PSF, summed over the pixel.
        let (rows, columns) = psf.dim();
        let mut response = vec![vec![0.0; columns + across - 1]; rows + down - 1];
        for (row, column) in itertools::iproduct!(0..rows, 0..columns) {
            let mirrored = psf[[rows - 1 - row, columns - 1 - column]];
            let share = mirrored / (total * (down * across) as f64);
            for sums in &mut response[row..row + down] {
                sums[column..column + across].iter_mut().for_each(|sum| *sum += share);
            }
        }
        let phases = |row: &Vec<f64>| {
            let kernel = |phase| row.iter().skip(phase).step_by(across).rev().copied().collect();
            (0..across).map(kernel).collect()
        };
        let weights: Vec<Vec<Vec<f64>>> = response.iter().map(phases).collect();
        let mut adjoint_weights = weights.clone();
        adjoint_weights.iter_mut().flatten().for_each(|kernel| kernel.reverse());
        Ok(Self {
            x: fine_grid(shape.1, across, columns),
            y: fine_grid(shape.0, down, rows),
            columns: shape.1,
            psf_shape: psf.dim(),
            factors,
            weights,
            adjoint_weights,
        })
    }

    fn add_to(&self, profile: &RowOfProfile, out: &mut [f64]) {
        let (down, across) = self.factors;
        let last_row = out.len() / self.columns - 1;
        with_zeros(2 * self.x.len(), |buffer| {
            let (fine, spare) = buffer.split_at_mut(self.x.len());
            for (fine_row, &y) in self.y.iter().enumerate() {
                fine.fill(0.0);
                profile(&self.x, y, fine);
                let first_row = (fine_row + 1).saturating_sub(self.weights.len()).div_ceil(down);
                for phase in 0..across {
                    let samples = &mut spare[..(fine.len() - phase).div_ceil(across)];
                    for (index, sample) in samples.iter_mut().enumerate() {
                        *sample = fine[phase + index * across];
                    }
                    for row in first_row..=last_row.min(fine_row / down) {
                        let pixels = &mut out[row * self.columns..][..self.columns];
                        add_convolution(
                            samples,
                            &self.weights[fine_row - row * down][phase],
                            pixels,
                        );
                    }
                }
            }
        });
    }

    /// The transpose of `add_to`: it spreads the pixels' weights over the fine grid, by a full
    /// convolution with each reversed kernel. False if `visit` gave up.
    fn adjoint(&self, pixel_weights: &[f64], visit: &mut RowOfWeights) -> bool {
        let (down, across) = self.factors;
        let rows = pixel_weights.len() / self.columns;
        // Zeros between the rows make a "valid" convolution a full one. Phase 0 has the longest kernel.
        let margin = self.weights[0][0].len() - 1;
        let stride = self.columns + margin;
        with_zeros(2 * self.x.len() + rows * stride + margin, |buffer| {
            let (fine, rest) = buffer.split_at_mut(self.x.len());
            let (spare, padded) = rest.split_at_mut(self.x.len());
            for (row, weights) in pixel_weights.chunks_exact(self.columns).enumerate() {
                padded[margin + row * stride..][..self.columns].copy_from_slice(weights);
            }
            self.y.iter().enumerate().all(|(fine_row, &y)| {
                let first_row = (fine_row + 1).saturating_sub(self.weights.len()).div_ceil(down);
                for phase in 0..across {
                    let samples = &mut spare[..(fine.len() - phase).div_ceil(across)];
                    samples.fill(0.0);
                    for row in first_row..rows.min(fine_row / down + 1) {
                        let kernel = &self.adjoint_weights[fine_row - row * down][phase];
                        let reach = kernel.len() - 1;
                        let signal = &padded[margin + row * stride - reach..];
                        add_convolution(&signal[..self.columns + 2 * reach], kernel, samples);
                    }
                    for (index, sample) in samples.iter().enumerate() {
                        fine[phase + index * across] = *sample;
                    }
                }
                visit(&self.x, y, fine)
            })
        })
    }
}

/// The centres of the fine samples, in pixels, with a margin of half the PSF on each side.
fn fine_grid(pixels: usize, factor: usize, psf_width: usize) -> Vec<f64> {
    let first_centre = (psf_width + factor - 2) as f64 / 2.0;
    let samples = pixels * factor + psf_width - 1;
    (0..samples).map(|index| (index as f64 - first_centre) / factor as f64).collect()
}
