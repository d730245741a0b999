//! Data with a fitted curve, its parts, its posterior band and the residuals.

use itertools::{Itertools, izip};
use ndarray::Array1;

use super::measurements::Measurements;
use super::series::{Series, SeriesData};
use super::spec::{Chart, SubPanel};
use crate::data::{CurveFit, Dataset, Profile, Reading};
use crate::error::{Error, Result};
use crate::model::Component;
use crate::numeric::order::argsort;
use crate::plot::colour::Colour;
use crate::plot::layout::AxisScale;
use crate::plot::style::SeriesStyle;
use crate::plot::text::escape_tex;
use crate::samples::Samples;

const DATA_COLOUR: Colour = Colour { rgb: [45; 3], opacity: 1.0 };
const MASKED_COLOUR: Colour = Colour { rgb: [190; 3], opacity: 1.0 };

/// Among the residuals, a limit that the model keeps by more σ than this is drawn here.
const SLACK_LIMIT: f64 = 4.0;

/// The number of posterior draws for a band. With 500, its 1σ edges are accurate to 0.07σ.
const POSTERIOR_DRAWS: usize = 500;

/// The measurements alone.
pub(in crate::plot) fn dataset_chart(data: &Dataset) -> Result<Chart> {
    let forms = Measurements::of(data, 0.0)?.forms(&(0..data.len()).collect_vec())?;
    // The values come last, so that a style applies to them.
    let series = forms.into_iter().rev().map(|form| Series::new(form, 0)).collect();
    Ok(Chart { series, ..Chart::default() })
}

/// Series of one colour, of which the first has the name.
fn coloured(forms: Vec<SeriesData>, colour: Colour, mut name: Option<&str>) -> Vec<Series> {
    let series = forms.into_iter().map(|form| Series::coloured(form, colour));
    series.map(|one| name.take().into_iter().fold(one, Series::named)).collect()
}

pub(in crate::plot) struct FitPlot<'a> {
    pub data: &'a Dataset,
    pub analysis: Option<&'a CurveFit>,
}

impl FitPlot<'_> {
    pub fn posterior_chart<T: Component + Profile>(&self, samples: &Samples<T>) -> Result<Chart> {
        let draws = samples.draw(POSTERIOR_DRAWS, 0);
        let draws = draws.iter().map(|draw| draw as &dyn Profile).collect_vec();
        self.chart(&samples.max_log_likelihood(), &draws)
    }

    pub fn chart(&self, best: &dyn Profile, draws: &[&dyn Profile]) -> Result<Chart> {
        let stated = Measurements::of(self.data, best.extra_variance().sqrt())?;
        // Data that no likelihood accepts, such as those with a NaN, are still drawn.
        let own = self.analysis.is_none().then(|| CurveFit::new(self.data).ok()).flatten();
        let analysis = self.analysis.or(own.as_ref());
        let has_kernels = !best.noise_kernels().is_empty();
        if let Some(analysis) = analysis.filter(|_| has_kernels) {
            analysis.check_profile(best)?;
        }
        let curves = CurveEvaluator::new(self.data, analysis, best)?;
        let fitted = curves.evaluate(best);
        if !fitted.iter().any(|value| value.is_finite()) {
            return Err(Error::plot(
                "the profile is NaN or infinite at every x: check its parameters",
            ));
        }
        let (mut chart, residuals) = self.measurements(stated, analysis, best)?;
        let line = |y_values: Vec<f64>| {
            let points = izip!(&curves.x, y_values).map(|(x, y)| [*x, y]).collect();
            match curves.has_other_predictors {
                true => SeriesData::Points(points, Default::default()),
                false => SeriesData::Line(points),
            }
        };
        let span = AxisScale::around(&self.data.y.to_vec(), false, 1.0)?;
        let mut distant = Vec::new();
        let parts = best.parts().into_iter().map(|(name, part)| (name, curves.evaluate(part)));
        let parts = parts.filter(|(_, y_values)| y_values.iter().any(|y| *y != 0.0)).collect_vec();
        let has_parts = parts.len() > 1 && !curves.has_other_predictors;
        let noise_colour_index = if has_parts { parts.len() + 1 } else { 1 };
        for (colour_index, (name, y_values)) in parts.into_iter().enumerate().filter(|_| has_parts)
        {
            // A part far from the data, such as a cycle about a high baseline, gets its own panel.
            let is_near = y_values.iter().all(|y| !y.is_finite() || span.contains(*y));
            let is_position = name.parse::<usize>().is_ok();
            let name = if is_position { format!("part {name}") } else { escape_tex(&name) };
            let style = SeriesStyle { name: Some(name), colour: None, dashed: is_near };
            let series =
                Series { style, is_part: true, ..Series::new(line(y_values), colour_index + 1) };
            if is_near { chart.series.push(series) } else { distant.push(series) }
        }
        chart.series.splice(0..0, curves.bands(draws));
        if let Some(analysis) = analysis.filter(|_| has_kernels) {
            let sums = izip!(&fitted, analysis.noise_mean(best, &curves.x)).map(|(a, b)| a + b);
            let series = Series::new(line(sums.collect()), noise_colour_index);
            chart.series.push(series.named("with correlated noise"));
        }
        chart.series.push(Series::new(line(fitted), 0).named(if draws.is_empty() {
            "fit"
        } else {
            "best fit"
        }));
        if !distant.is_empty() {
            chart.sub_panels.push(SubPanel {
                name: "parts",
                label: "parts".into(),
                series: distant,
                is_symmetric: false,
            });
        }
        chart.sub_panels.push(residuals);
        Ok(chart)
    }

    /// A chart of the data alone, and the panel of residuals.
    fn measurements(
        &self,
        mut stated: Measurements,
        analysis: Option<&CurveFit>,
        profile: &dyn Profile,
    ) -> Result<(Chart, SubPanel)> {
        let Dataset { x, y, .. } = self.data;
        let model = analysis.map_or_else(|| profile.evaluate(x), |fit| fit.model_data(profile));
        let scatter = analysis.map(|fit| fit.noise_scales(&model, profile)).unwrap_or_else(|| {
            let known = |index: usize| stated.y_errors.as_ref().map_or(0.0, |[own, _]| own[index]);
            (0..y.len()).map(|index| Some(known(index))).collect()
        });
        let (kept, masked): (Vec<_>, Vec<_>) =
            (0..y.len()).partition(|index| scatter[*index].is_some());
        let sigmas = scatter.into_iter().map(|sigma| sigma.unwrap_or(0.0)).collect_vec();
        let mut has_noise = sigmas.iter().any(|sigma| *sigma > 0.0);
        let mut residuals = izip!(y, &model).map(|(y, model)| y - model).collect_vec();
        izip!(&mut residuals, &sigmas)
            .filter(|(r, _)| has_noise && **r != 0.0)
            .for_each(|(r, sigma)| *r /= sigma);
        let mut label = if has_noise { r"residual / $\sigma$" } else { "residual" };
        let tested = analysis.filter(|fit| fit.check_profile(profile).is_ok());
        if let Some(tested) = tested.map(|fit| fit.residuals_of(profile))
            && let Some(scores) = tested.scores()
        {
            izip!(&kept, scores).for_each(|(index, score)| residuals[*index] = score);
            has_noise = true;
            label = if tested.are_whitened { "whitened" } else { label };
        }
        if analysis.is_some_and(CurveFit::is_poisson) {
            stated.y_errors = has_noise.then(|| [sigmas.clone(), sigmas]);
        }
        let mut series = Vec::new();
        if !masked.is_empty() {
            let forms = Measurements::bare(self.data, y.to_vec()).forms(&masked)?;
            series.extend(coloured(forms, MASKED_COLOUR, Some("masked")));
        }
        series.extend(coloured(stated.forms(&kept)?, DATA_COLOUR, Some("data")));
        let stripe = |sigma: f64| {
            Series::coloured(SeriesData::HorizontalSpan([-sigma, sigma]), Colour::GREY.tint(0.55))
        };
        let mut below = [2.0, 1.0].into_iter().filter(|_| has_noise).map(stripe).collect_vec();
        below.push(Series::new(SeriesData::Horizontal(0.0), 0));
        // A limit that the model keeps by a wide margin must not set the scale of the panel.
        for (index, residual) in residuals.iter_mut().enumerate().filter(|_| has_noise) {
            match self.data.reading(index) {
                Reading::UpperLimit if *residual > SLACK_LIMIT => *residual = SLACK_LIMIT,
                Reading::LowerLimit if *residual < -SLACK_LIMIT => *residual = -SLACK_LIMIT,
                _ => {}
            }
        }
        let forms = Measurements::bare(self.data, residuals).forms(&kept)?;
        below.extend(coloured(forms, DATA_COLOUR, None));
        Ok((
            Chart { series, ..Chart::default() },
            SubPanel { name: "residuals", label: label.into(), series: below, is_symmetric: true },
        ))
    }
}

/// Evaluates profiles for drawing.
struct CurveEvaluator<'a> {
    /// In increasing order.
    x: Array1<f64>,
    /// A model with a blur or other predictors can be evaluated only at the data's points. The
    /// indices sort those.
    at_data: Option<(&'a CurveFit, Vec<usize>)>,
    /// If so, the model is no curve along x, and is drawn as points.
    has_other_predictors: bool,
}

impl<'a> CurveEvaluator<'a> {
    fn new(data: &Dataset, analysis: Option<&'a CurveFit>, best: &dyn Profile) -> Result<Self> {
        const STEPS: u16 = 1200;
        let x = data.x.to_vec();
        let order = argsort(&x);
        let differs =
            |fit: &CurveFit| !fit.is_blurred() && fit.model_data(best) != best.evaluate(&data.x);
        let has_other_predictors = !data.predictors().is_empty() && analysis.is_some_and(differs);
        if let Some(analysis) = analysis.filter(|fit| fit.is_blurred() || has_other_predictors) {
            let x = order.iter().map(|i| x[*i]).collect();
            return Ok(Self { x, at_data: Some((analysis, order)), has_other_predictors });
        }
        // Use an even grid plus the data's x values, to catch narrow features where data are dense.
        let scale = AxisScale::around(&x, false, 0.0)?;
        let geometric = (scale.low > 0.0 && scale.high > 10.0 * scale.low)
            .then_some(AxisScale { log: true, ..scale });
        let own = order.iter().step_by(x.len().div_ceil(4000));
        let mut all = own.map(|i| x[*i]).filter(|x| x.is_finite()).collect_vec();
        for scale in [scale].into_iter().chain(geometric) {
            all.extend((0..=STEPS).map(|i| scale.value(f64::from(i) / f64::from(STEPS))));
        }
        all.sort_by(f64::total_cmp);
        all.dedup();
        Ok(Self { x: all.into(), at_data: None, has_other_predictors })
    }

    fn evaluate(&self, profile: &dyn Profile) -> Vec<f64> {
        let Some((analysis, order)) = &self.at_data else {
            return profile.evaluate(&self.x).to_vec();
        };
        let model = analysis.model_data(profile);
        order.iter().map(|index| model[*index]).collect()
    }

    fn bands(&self, draws: &[&dyn Profile]) -> Vec<Series> {
        if draws.is_empty() || self.has_other_predictors {
            return Vec::new();
        }
        // A long blurred spectrum has far more points than a band can show.
        let stride = self.x.len().div_ceil(8000);
        let thinned =
            |draw: &&dyn Profile| self.evaluate(*draw).into_iter().step_by(stride).collect_vec();
        let curves = draws.iter().map(thinned).collect_vec();
        let mut bands = [Vec::new(), Vec::new()];
        for (index, x) in self.x.iter().step_by(stride).enumerate() {
            let mut y_values = curves.iter().map(|curve| curve[index]).collect_vec();
            y_values.sort_by(f64::total_cmp);
            for (rows, tail) in izip!(&mut bands, [0.02275, 0.15866]) {
                let rank = (tail * y_values.len() as f64) as usize;
                rows.push([*x, y_values[rank], y_values[y_values.len() - 1 - rank]]);
            }
        }
        let [outer, inner] = bands.map(|rows| Series::new(SeriesData::Band(rows), 0));
        vec![outer, inner.named("68% and 95% bands")]
    }
}
