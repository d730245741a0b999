//! A parameter against the coordinate of its series.

use itertools::{Itertools, multiunzip};

use super::curve::Curve;
use super::epoch::{Epoch, Moments};
use crate::error::Result;
use crate::plot::{Figure, escape_tex};
use crate::samples::Estimate;

/// Even steps along the curve, to which the fits' own coordinates are added.
const STEPS: usize = 120;
/// The draws that give the band of a tied parameter at each step.
const DRAWS: usize = 1000;

impl Curve {
    pub(super) fn figure(&self, path: &str) -> Result<Figure> {
        let (series, plan) = (&self.series, &self.series.epochs[0].plan);
        let slot = plan.slot(path)?;
        let free = plan.free_index(slot);
        // A free parameter is drawn from its moments, in which an angle is unwrapped.
        let of_moments = |moments: &Moments, index: usize| {
            let (centre, error) = (moments.centre[index], moments.deviation(index));
            Estimate::new(centre, centre - error, centre + error)
        };
        let of_fit = |epoch: &Epoch| match free {
            Some(index) => Ok(of_moments(&epoch.moments, index)),
            None => epoch.summary.estimate(path, 1.0),
        };
        let of_curve = |at: &f64| {
            let estimate = match free {
                Some(index) => Ok(of_moments(&self.moments(*at), index)),
                None => self.point(*at).and_then(|point| point.estimate(path, 1.0, DRAWS)),
            };
            estimate.map_or([f64::NAN; 3], |e| [e.lower(), e.median(), e.upper()]).into()
        };

        let (low, high) = series.range();
        let steps = (1..STEPS).map(|step| low + (high - low) * step as f64 / STEPS as f64);
        let x = steps.merge(series.coordinates.iter().copied()).dedup().collect_vec();
        let (lower, middle, upper): (Vec<f64>, Vec<f64>, Vec<f64>) =
            multiunzip(x.iter().map(|at| -> (f64, f64, f64) { of_curve(at) }));
        let fits: Vec<Estimate> = series.epochs.iter().map(of_fit).try_collect()?;
        let (minus, plus): (Vec<f64>, Vec<f64>) = fits.iter().map(Estimate::errors).unzip();
        Ok(Figure::new()
            .band(&x, lower, upper)
            .line(&x, middle)
            .named(self.name().to_lowercase())
            .error_bars(&series.coordinates, fits.iter().map(Estimate::median), minus, plus)
            .colour("black")
            .named("fits")
            .x_label(escape_tex(&series.label))
            .y_label(format!("${}$", plan.value_labels()[slot])))
    }
}
