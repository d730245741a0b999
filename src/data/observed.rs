//! The data that an analysis fits, as the checks of a model see them.

use std::fmt;
use std::sync::Arc;

use ndarray::Array1;
use serde::{Deserialize, Serialize};

use super::{Dataset, Image, Reading};
use crate::text::compact;

/// The values that an analysis fits. An analysis of your own returns them from
/// [`Analysis::observed`](crate::Analysis::observed), so that BIC can count them and predictive
/// checks can compare simulations with them.
///
/// ```
/// use autofit::prelude::*;
///
/// struct Readings(Vec<f64>);
///
/// impl Analysis<Constant> for Readings {
///     fn log_likelihood(&self, constant: &Constant) -> f64 {
///         self.0.iter().map(|y| -0.5 * (y - constant.level).powi(2)).sum()
///     }
///
///     fn observed(&self) -> Option<Observed> {
///         Some(Observed::new(self.0.clone()))
///     }
/// }
///
/// let analysis = Readings(vec![4.0, 6.0, 5.0]);
/// let result = Lbfgs::new().seed(1).fit(&Model::<Constant>::new(), &analysis)?;
/// assert!(result.fit_report(&analysis)?.bic().is_some());
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct Observed {
    pub(crate) values: Array1<f64>,
    /// The index of each value among all the data, masked or not.
    pub(crate) indices: Vec<usize>,
    /// Whether each is a measurement or a limit.
    pub(crate) readings: Vec<Reading>,
    pub(crate) layout: Layout,
}

/// What the values are a part of.
#[derive(Clone)]
pub(crate) enum Layout {
    List,
    Curve(Arc<Dataset>),
    Image {
        shape: (usize, usize),
    },
    /// Named curves, whose points follow one another.
    Outputs(Vec<(String, Observed)>),
}

impl Observed {
    /// Values in the order of [`Analysis::simulate`](crate::Analysis::simulate). Figures show them
    /// against their index.
    pub fn new(values: impl Into<Array1<f64>>) -> Self {
        let values = values.into();
        let (indices, readings) = ((0..values.len()).collect(), vec![Reading::Value; values.len()]);
        Self { values, indices, readings, layout: Layout::List }
    }

    pub(super) fn of_curve(dataset: &Arc<Dataset>, indices: Vec<usize>) -> Self {
        let values = indices.iter().map(|index| dataset.y[*index]).collect();
        let readings = indices.iter().map(|index| dataset.reading(*index)).collect();
        Self { values, indices, readings, layout: Layout::Curve(dataset.clone()) }
    }

    pub(super) fn of_image(image: &Image, indices: Vec<usize>) -> Self {
        let shape = image.data.dim();
        let values = indices.iter().map(|index| image.data[(index / shape.1, index % shape.1)]);
        let values = Array1::from_iter(values);
        Self { indices, layout: Layout::Image { shape }, ..Self::new(values) }
    }

    pub(super) fn of_outputs(outputs: Vec<(String, Self)>) -> Self {
        let (mut values, mut indices, mut readings, mut before) = (vec![], vec![], vec![], 0);
        for (_, output) in &outputs {
            values.extend(&output.values);
            indices.extend(output.indices.iter().map(|index| before + index));
            readings.extend(&output.readings);
            if let Layout::Curve(dataset) = &output.layout {
                before += dataset.len();
            }
        }
        Self {
            values: Array1::from_vec(values),
            indices,
            readings,
            layout: Layout::Outputs(outputs),
        }
    }

    /// The places among the values of those that are read in this way.
    pub(crate) fn entries(&self, reading: Reading) -> Vec<usize> {
        (0..self.values.len()).filter(|entry| self.readings[*entry] == reading).collect()
    }

    /// The fitted values, without any that are masked.
    pub fn values(&self) -> Array1<f64> {
        self.values.clone()
    }

    /// Where each value is drawn: at its x, or else at its index.
    pub(crate) fn positions(&self) -> Vec<f64> {
        let position = |index: &usize| match &self.layout {
            Layout::Curve(dataset) => dataset.x[*index],
            _ => *index as f64,
        };
        self.indices.iter().map(position).collect()
    }

    /// Names one of the values for a reader: `12 (x = 3.5)`.
    pub(crate) fn describe(&self, entry: usize) -> String {
        let index = self.indices[entry];
        match &self.layout {
            Layout::List => index.to_string(),
            Layout::Outputs(outputs) => {
                let mut all = outputs.iter().flat_map(|(name, own)| {
                    (0..own.values.len()).map(move |entry| (name, own, entry))
                });
                let within =
                    all.nth(entry).map(|(name, own, at)| format!("{name} {}", own.describe(at)));
                format!("{index}: {}", within.unwrap_or_default())
            }
            Layout::Curve(dataset) => format!("{index} (x = {})", compact(dataset.x[index], 10)),
            Layout::Image { shape: (_, columns) } => {
                format!("{index} (row {}, column {})", index / columns, index % columns)
            }
        }
    }

    pub(crate) fn fingerprint(&self) -> DataFingerprint {
        let hash = |key: u64| xxhash_rust::xxh3::xxh3_64(&key.to_le_bytes()) as u32;
        let hash = self.keys().map(hash).fold(0, u32::wrapping_add);
        DataFingerprint { points: self.values.len(), hash }
    }

    /// Whether the two have the same values in the same order.
    pub(crate) fn pairs_with(&self, other: &Self) -> bool {
        self.keys().eq(other.keys())
    }

    /// Each value's leading 7 digits or so, so that rounding in a file does not make other data, and
    /// whether it is a limit. Stored fingerprints depend on these.
    fn keys(&self) -> impl Iterator<Item = u64> {
        self.values.iter().zip(&self.readings).map(|(value, reading)| {
            let kind: u64 = match reading {
                Reading::Value => 0,
                Reading::UpperLimit => 1,
                Reading::LowerLimit => 2,
            };
            (kind << 62) | ((value + 0.0).to_bits().wrapping_add(1 << 27) >> 28)
        })
    }
}

impl fmt::Debug for Observed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observed").field("values", &self.values).finish_non_exhaustive()
    }
}

/// Tells whether two fits are of the same values, in any order. It is stored with a fit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DataFingerprint {
    pub points: usize,
    hash: u32,
}
