//! Profile likelihoods: confidence intervals that assume no Gaussian shape and use no prior.

use std::fmt;

use itertools::Itertools;

use super::inherited_warnings;
use super::intervals::{self, ProfileInterval};
use super::maximum::{
    InformationCriteria, MAX_PARAMETERS, NOTABLE_SHORTFALL, confirm_analysis, with_maximiser,
};
use crate::error::{Error, Result};
use crate::fit::{Analysis, DynAnalysis, FitResult, TypedAnalysis};
use crate::model::{Component, Plan, unknown_path};
use crate::plot::Figure;
use crate::samples::{Warning, WarningKind, with_error};
use crate::search::{LEVELS, ProfileCurve, Profiles, profiles};
use crate::text::{Align, Report, TextTable, compact};

/// The most parameters that are profiled without being named.
const MAX_UNNAMED: usize = 20;

/// The profile likelihood of each parameter, which gives confidence intervals that assume no shape.
/// It holds the highest likelihood at each value of the parameter, out to 3σ.
///
/// The other free parameters are fitted again at each value, within their priors' limits and the
/// model's assertions. The priors' shapes play no part.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// let interval = result.profile_likelihood(&analysis)?.interval("sigma", 2.0)?;
/// assert!(interval.lower() < 10.0 && 10.0 < interval.upper());
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ProfileLikelihood {
    parameters: Vec<ProfiledParameter>,
    best_fit: Vec<(String, f64)>,
    max_log_likelihood: f64,
    warnings: Vec<Warning>,
}

#[derive(Clone, Debug)]
struct ProfiledParameter {
    path: String,
    label: String,
    curve: ProfileCurve,
}

impl<T> FitResult<T> {
    /// The profile likelihood of every free parameter.
    ///
    /// # Errors
    /// As for [`profile_likelihood_of`](Self::profile_likelihood_of), and if there are over 20.
    pub fn profile_likelihood<A>(&self, analysis: &A) -> Result<ProfileLikelihood>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let paths = self.model().paths();
        if paths.len() > MAX_UNNAMED {
            return Err(Error::setting(format!(
                "profiles of all {} free parameters would take very long: name those that you need \
                 with `profile_likelihood_of`",
                paths.len()
            )));
        }
        self.profile_likelihood_of(analysis, paths)
    }

    /// The profile likelihood of each of these free parameters.
    ///
    /// # Errors
    /// If a path is not that of a free parameter, the model has an integer parameter or over 100
    /// free ones, or the likelihood fails, has no maximum, or is not the one that was fitted.
    pub fn profile_likelihood_of<A>(
        &self,
        analysis: &A,
        paths: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<ProfileLikelihood>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let paths = Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned()));
        let target = TypedAnalysis { model: &self.model(), analysis };
        ProfileLikelihood::new(&self.untyped(), &target, &paths)
    }
}

impl ProfileLikelihood {
    fn new(result: &FitResult, target: &dyn DynAnalysis, paths: &[String]) -> Result<Self> {
        let samples = result.samples();
        let plan = samples.plan();
        let indices = free_indices(plan, paths)?;
        confirm_analysis(result, target)?;
        let Profiles { curves, nearest, peak, parameters: best } =
            with_maximiser(result, target, &|maximiser| profiles(maximiser, &indices))?;

        let mut warnings =
            inherited_warnings(result, &[WarningKind::PoorFit, WarningKind::SeveralModes]);
        warnings.extend(InformationCriteria::hierarchy_warning(plan));
        // A sampler's best point is expected to be a little short of its own peak.
        let claimed = if samples.is_laplace() {
            samples.best_log_likelihood()
        } else {
            nearest.log_likelihood()
        };
        if peak.log_likelihood() - claimed > NOTABLE_SHORTFALL {
            let message = format!(
                "There is a better maximum than the fit's, higher by {} in ln L, at {}. The \
                 intervals are about that one. To fit again from there, give this profile's \
                 `best_fit()` to a search's `start_at`.",
                compact(peak.log_likelihood() - claimed, 3),
                plan.describe_briefly(&best)
            );
            warnings.push(Warning::new(WarningKind::UnreliableMaximum, message));
        }
        warnings.extend(curves.iter().flat_map(|curve| intervals::warnings(curve, plan)));
        let named = |curve: ProfileCurve| ProfiledParameter {
            path: plan.free_paths()[curve.index].clone(),
            label: plan.value_labels()[plan.free_slots()[curve.index]].clone(),
            curve,
        };
        Ok(Self {
            parameters: curves.into_iter().map(named).collect(),
            best_fit: plan.free_paths().iter().cloned().zip(best).collect(),
            max_log_likelihood: peak.log_likelihood(),
            warnings,
        })
    }

    /// The interval within which 2 Δ ln L, which is Δχ² for known Gaussian noise, is below `sigma`².
    ///
    /// Its ends are solved for at 1, 2 and 3σ, and interpolated elsewhere.
    ///
    /// # Errors
    /// If the parameter was not profiled, or `sigma` is not above 0 and at most 3.
    pub fn interval(&self, path: impl AsRef<str>, sigma: f64) -> Result<ProfileInterval> {
        if !(sigma > 0.0 && sigma <= LEVELS[2]) {
            return Err(Error::setting(format!(
                "sigma must be above 0 and at most 3, but it is {sigma}"
            )));
        }
        Ok(ProfileInterval::new(&self.find(path.as_ref())?.curve, sigma))
    }

    /// Values of a parameter in rising order, each with its 2 Δ ln L from the maximum.
    ///
    /// # Errors
    /// If the parameter was not profiled.
    pub fn curve(&self, path: impl AsRef<str>) -> Result<Vec<(f64, f64)>> {
        Ok(self.find(path.as_ref())?.points())
    }

    /// Every free parameter at the maximum, in the form that `start_at` takes.
    pub fn best_fit(&self) -> Vec<(String, f64)> {
        self.best_fit.clone()
    }

    /// The log likelihood at the maximum.
    pub fn best_log_likelihood(&self) -> f64 {
        self.max_log_likelihood
    }

    /// The reasons to doubt the intervals, and each end that the data do not set.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    /// 2 Δ ln L against each parameter, with lines at 1, 2 and 3σ.
    pub fn plot(&self) -> Figure {
        let panel = |parameter: &ProfiledParameter| {
            let (x, y): (Vec<_>, Vec<_>) = parameter.points().into_iter().unzip();
            let spans_decades = x[0] > 0.0 && x[x.len() - 1] > 100.0 * x[0];
            let figure = LEVELS
                .iter()
                .fold(Figure::new(), |figure, s| figure.horizontal_line(s * s).dashed());
            let figure = figure.line(x, y).y_range(-0.3, 10.0).y_label(r"$2\,\Delta\ln L$");
            let figure = figure.x_label(format!("${}$", parameter.label));
            if spans_decades { figure.log_x() } else { figure }
        };
        Figure::grid(self.parameters.iter().map(panel).collect())
    }

    fn find(&self, path: &str) -> Result<&ProfiledParameter> {
        self.parameters.iter().find(|parameter| parameter.path == path).ok_or_else(|| {
            let known =
                self.parameters.iter().map(|parameter| format!("`{}`", parameter.path)).join(", ");
            Error::setting(format!("`{path}` was not profiled: choose one of {known}"))
        })
    }

    pub(crate) fn report(&self) -> Report {
        let mut report = Report::titled("Profile-likelihood intervals");
        self.warnings.iter().for_each(|warning| report.warning(warning.text()));
        let numbers = ["best fit", "1σ", "2σ", "3σ"].map(|heading| (heading, Align::Right));
        let mut table = TextTable::new([("parameter", Align::Left)].into_iter().chain(numbers));
        for ProfiledParameter { path, curve, .. } in &self.parameters {
            let digits = ProfileInterval::new(curve, 1.0).rounded();
            let intervals = LEVELS.map(|sigma| ProfileInterval::new(curve, sigma).text(&digits));
            table.push(
                [path.clone(), digits.format_like(curve.best())].into_iter().chain(intervals),
            );
        }
        report.table(table);
        report.paragraph(format!(
            "The ends are where ln L is 0.5, 2 and 4.5 below its maximum, {}.",
            with_error(self.max_log_likelihood, None)
        ));
        report
    }
}

impl ProfiledParameter {
    fn points(&self) -> Vec<(f64, f64)> {
        let [below, above] = &self.curve.branches;
        let points = below.points.iter().rev().chain(&above.points[1..]);
        points.map(|[value, root]| (*value, root * root)).collect()
    }
}

fn free_indices(plan: &Plan, paths: &[String]) -> Result<Vec<usize>> {
    let free = plan.free_paths();
    if paths.is_empty() {
        return Err(Error::setting("name at least one parameter to profile"));
    }
    if free.len() > MAX_PARAMETERS {
        return Err(Error::setting(format!(
            "a profile takes at most {MAX_PARAMETERS} free parameters, and the model has {}. Fix \
             some, or quote the posterior",
            free.len()
        )));
    }
    if let Some(index) = (0..free.len()).find(|index| plan.is_integer(*index)) {
        return Err(Error::setting(format!(
            "`{}` is an integer, which an optimiser cannot follow. Fix it at each value in turn, or \
             quote the posterior",
            free[index]
        )));
    }
    let index = |path: &String| match free.iter().position(|known| known == path) {
        Some(index) => Ok(index),
        None if plan.value_paths().contains(path) => Err(Error::setting(format!(
            "`{path}` is fixed or tied, so it has no profile. Give it a prior, and tie another \
             parameter to it instead"
        ))),
        None => Err(unknown_path(path, free.iter().map(String::as_str))),
    };
    paths.iter().unique().map(index).collect()
}

impl fmt::Display for ProfileLikelihood {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
