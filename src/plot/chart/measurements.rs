//! A dataset's points, with their error bars and the arrows of limits.

use itertools::Itertools;
use ndarray::Array1;

use super::series::{SeriesData, bar_ends, check_lengths};
use crate::data::{Dataset, Reading};
use crate::error::Result;

/// Points of a dataset as they are to be drawn. Each list covers the whole dataset.
pub(super) struct Measurements<'a> {
    pub data: &'a Dataset,
    pub y: Vec<f64>,
    pub x_errors: Option<Vec<f64>>,
    /// The lower and the upper errors.
    pub y_errors: Option<[Vec<f64>; 2]>,
}

impl<'a> Measurements<'a> {
    /// With the dataset's own errors, and an `extra` one added in quadrature to those in y.
    pub fn of(data: &'a Dataset, extra: f64) -> Result<Self> {
        let mut lengths = vec![("x", data.x.len()), ("y", data.len())];
        lengths.extend(data.noise.as_ref().map(|noise| ("noise", noise.len())));
        lengths.extend(data.unequal_noise().map(|(lower, _)| ("the unequal noise", lower.len())));
        lengths.extend(data.x_noise().map(|noise| ("x_noise", noise.len())));
        check_lengths(&lengths)?;
        // A negative error keeps its sign, so that it is reported.
        let widened = |errors: &Array1<f64>| errors.mapv(|e| e.hypot(extra).copysign(e)).to_vec();
        let stated = data.unequal_noise().or(data.noise.as_ref().map(|noise| (noise, noise)));
        let y_errors = match stated {
            Some((lower, upper)) => Some([widened(lower), widened(upper)]),
            None => (extra > 0.0).then(|| [vec![extra; data.len()], vec![extra; data.len()]]),
        };
        Ok(Self {
            data,
            y: data.y.to_vec(),
            x_errors: data.x_noise().map(|noise| noise.to_vec()),
            y_errors,
        })
    }

    /// Other values at the same x, with no error bars.
    pub fn bare(data: &'a Dataset, y: Vec<f64>) -> Self {
        Self { data, y, x_errors: None, y_errors: None }
    }

    /// The measured values among these points, and then any upper and any lower limits.
    pub fn forms(&self, indices: &[usize]) -> Result<Vec<SeriesData>> {
        let mut forms = Vec::new();
        for reading in [Reading::Value, Reading::UpperLimit, Reading::LowerLimit] {
            let own = indices.iter().filter(|i| self.data.reading(**i) == reading).collect_vec();
            let pick = |values: &[f64]| own.iter().map(|i| values[**i]).collect_vec();
            let points = own.iter().map(|i| [self.data.x[**i], self.y[**i]]).collect_vec();
            let x_bars = match &self.x_errors {
                Some(errors) => bar_ends(&points, 0, &pick(errors), &pick(errors))?,
                None => Vec::new(),
            };
            if reading == Reading::Value {
                let y_bars = match &self.y_errors {
                    Some([lower, upper]) => bar_ends(&points, 1, &pick(lower), &pick(upper))?,
                    None => Vec::new(),
                };
                forms.push(SeriesData::Points(points, [x_bars, y_bars]));
            } else if !points.is_empty() {
                let are_upper = reading == Reading::UpperLimit;
                forms.push(SeriesData::Limits { points, x_bars, are_upper });
            }
        }
        Ok(forms)
    }
}
