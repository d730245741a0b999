//! The methods that plot samples, and the options of those figures.

use super::arguments::require;
use crate::error::Result;
use crate::plot::figure::{Figure, FigureContent};
use crate::plot::posterior::SamplePlotKind::{
    Autocorrelation, Corner, Densities, Forest, Run, Trace,
};
use crate::plot::posterior::{ParameterSetting, SamplePlot, SamplePlotKind};
use crate::plot::style::SeriesStyle;
use crate::samples::Samples;
use crate::text::grouped;

const DENSITIES: &[SamplePlotKind] = &[Corner, Densities];
const POSTERIORS: &[SamplePlotKind] = &[Corner, Densities, Forest];
const WITH_AXES: &[SamplePlotKind] = &[Corner, Densities, Trace];
const WITH_VALUES: &[SamplePlotKind] = &[Corner, Densities, Forest, Trace];
const BY_PARAMETER: &[SamplePlotKind] = &[Corner, Densities, Forest, Trace, Autocorrelation];

impl<T> Samples<T> {
    /// Each parameter's density and each pair's contours, which hold 68.3% and 95.4% of the weight.
    ///
    /// Over each density are its median and 1σ errors, which it also shows as a line and a shade.
    pub fn corner(&self) -> Figure {
        figure(Corner, self.untyped())
    }

    /// The density of each parameter, as on the diagonal of the [`corner`](Self::corner) plot.
    pub fn pdf_1d(&self) -> Figure {
        figure(Densities, self.untyped())
    }

    /// A row for each parameter, with its median and its 1σ and 2σ intervals. It shows up to 400,
    /// so it suits models that are too large for a [`corner`](Self::corner) plot.
    ///
    /// The rows share one axis, unless that would hide the intervals of over a tenth of them. Then
    /// each has [its own scale](Figure::separate_scales).
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let model = Model::array(50, Prior::uniform(-10.0, 10.0))?;
    /// let points = Array2::from_shape_fn((200, 50), |(row, i)| (row as f64).sin() + 0.1 * i as f64);
    /// let samples = Samples::from_arrays(&model, &points, &Array1::zeros(200), &Array1::ones(200))?;
    /// assert!(samples.forest().truth("7", 0.7).to_svg()?.contains("true value"));
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn forest(&self) -> Figure {
        figure(Forest, self.untyped())
    }

    /// The path of every walker or chain of an MCMC run. Emcee's burn-in is shaded, and the
    /// divergences of `Nuts` are marked.
    pub fn trace(&self) -> Figure {
        figure(Trace, self.untyped())
    }

    /// How quickly the walkers of an MCMC run forget where they were, after the burn-in.
    pub fn autocorrelation(&self) -> Figure {
        figure(Autocorrelation, self.untyped())
    }

    /// The live points, likelihood, posterior weight and evidence over a nested-sampling run.
    pub fn run_plot(&self) -> Figure {
        figure(Run, self.untyped())
    }
}

impl Samples {
    /// A forest plot, if there are too many quantities for a corner plot. If there are too many
    /// even for that, it has the first and the last, where the shared and latent ones are.
    pub(crate) fn overview(&self) -> Option<Figure> {
        const LAST_ROWS: usize = 80;
        let mut paths = [self.paths(), self.latent_names()].concat();
        let (count, most) = (paths.len(), Forest.max_parameters());
        if count <= most {
            return (count > Corner.max_parameters()).then(|| self.forest());
        }
        let (first, total) = (most - LAST_ROWS, grouped(count as u64));
        paths.drain(first..count - LAST_ROWS);
        let title = format!("The first {first} and the last {LAST_ROWS} of {total} parameters");
        Some(self.forest().parameters(paths).title(title))
    }
}

fn figure(kind: SamplePlotKind, samples: Samples) -> Figure {
    Figure::from_content(Ok(FigureContent::Samples(Box::new(SamplePlot::new(kind, samples)))))
}

/// Options for corner, density, forest, trace and autocorrelation plots.
impl Figure {
    /// Draws only these parameters, components or latent variables, in this order.
    pub fn parameters(self, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let paths: Vec<String> = paths.into_iter().map(|path| path.as_ref().into()).collect();
        let checked = require(!paths.is_empty(), "give at least one path".into());
        self.edit_plot("parameters", BY_PARAMETER, checked, |plot| {
            plot.selected_paths = Some(paths)
        })
    }

    /// The name to show for a parameter, in place of the model's label.
    pub fn label(self, path: impl AsRef<str>, text: impl Into<String>) -> Self {
        self.set("label", BY_PARAMETER, Ok(()), path.as_ref(), ParameterSetting::Label(text.into()))
    }

    /// The ends of a parameter's axis. Densities, contours and estimates still use all the samples.
    pub fn range(self, path: impl AsRef<str>, low: f64, high: f64) -> Self {
        self.set("range", WITH_AXES, Ok(()), path.as_ref(), ParameterSetting::Range([low, high]))
    }

    /// Draws a parameter on a log axis, with the density of its logarithm.
    ///
    /// That is the default where the prior is logarithmic and the posterior spans a factor of 30.
    pub fn log(self, path: impl AsRef<str>) -> Self {
        self.set("log", WITH_AXES, Ok(()), path.as_ref(), ParameterSetting::Log(true))
    }

    /// Draws a parameter on a linear axis.
    pub fn linear(self, path: impl AsRef<str>) -> Self {
        self.set("linear", WITH_AXES, Ok(()), path.as_ref(), ParameterSetting::Log(false))
    }

    /// Marks a parameter's true value, and widens its axis to show it.
    pub fn truth(self, path: impl AsRef<str>, value: f64) -> Self {
        let path = path.as_ref();
        let checked = require(value.is_finite(), format!("{path} must be finite, not {value}"));
        self.set("truth", WITH_VALUES, checked, path, ParameterSetting::Truth(value))
    }

    /// The shares of the weight that a corner plot's contours enclose, such as `[0.5, 0.9]`.
    pub fn levels(self, shares: impl IntoIterator<Item = f64>) -> Self {
        let mut shares: Vec<_> = shares.into_iter().collect();
        let is_valid =
            (1..=8).contains(&shares.len()) && shares.iter().all(|p| (0.01..=0.998).contains(p));
        let checked = require(
            is_valid,
            format!(
                "give 1 to 8 shares of the weight from 0.01 to 0.998, such as [0.68, 0.95], not {shares:?}"
            ),
        );
        shares.sort_by(f64::total_cmp);
        self.edit_plot("levels", &[Corner], checked, |plot| plot.levels = shares)
    }

    /// Draws the first result's priors over the densities, on the same scale and without assertions.
    pub fn with_priors(self) -> Self {
        self.edit_plot("with_priors", DENSITIES, Ok(()), |plot| plot.shows_priors = true)
    }

    /// Marks on a corner plot the draws of `Nuts` whose trajectories diverged. Where they gather,
    /// the posterior is too sharply curved for the sampler to follow.
    pub fn with_divergences(self) -> Self {
        self.edit_plot("with_divergences", &[Corner], Ok(()), |plot| plot.shows_divergences = true)
    }

    /// Puts all the rows of a forest plot on one axis, however their scales differ.
    pub fn shared_scale(self) -> Self {
        self.edit_plot("shared_scale", &[Forest], Ok(()), |plot| plot.shares_scale = Some(true))
    }

    /// Draws each row of a forest plot about its own median and in units of its own 1σ error, with
    /// those numbers beside it.
    pub fn separate_scales(self) -> Self {
        self.edit_plot("separate_scales", &[Forest], Ok(()), |plot| plot.shares_scale = Some(false))
    }

    /// Leaves out the medians and errors over the densities, or beside a forest plot.
    ///
    /// Densities of more than four results never have them.
    pub fn without_estimates(self) -> Self {
        self.edit_plot("without_estimates", POSTERIORS, Ok(()), |plot| plot.shows_estimates = false)
    }

    /// Adds another result, of any model, in the next colour. Parameters are matched by path.
    pub fn overlay<T>(self, samples: &Samples<T>) -> Self {
        let result = (samples.untyped(), SeriesStyle::default());
        self.edit_plot("overlay", POSTERIORS, Ok(()), |plot| plot.results.push(result))
    }

    /// How many densities or autocorrelations stand in a row, or how many columns a forest plot has.
    pub fn columns(self, count: usize) -> Self {
        let checked = require(count > 0, "give at least 1".into());
        let kinds = &[Densities, Forest, Autocorrelation];
        self.edit_plot("columns", kinds, checked, |plot| plot.columns = Some(count))
    }

    fn set(
        self,
        option: &str,
        kinds: &[SamplePlotKind],
        checked: Result<()>,
        path: &str,
        setting: ParameterSetting,
    ) -> Self {
        self.edit_plot(option, kinds, checked, |plot| plot.settings.push((path.into(), setting)))
    }

    fn edit_plot(
        self,
        option: &str,
        kinds: &[SamplePlotKind],
        checked: Result<()>,
        change: impl FnOnce(&mut SamplePlot),
    ) -> Self {
        self.edit(option, |content| match content {
            FigureContent::Samples(plot) if kinds.contains(&plot.kind) => {
                Some(checked.map(|()| change(plot)))
            }
            _ => None,
        })
    }
}
