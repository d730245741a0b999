//! The methods that plot datasets, images and their fits.

use ndarray::Array2;

use crate::data::{
    CurveFit, Dataset, Image, ImageFit, ImageProfile, MultiFit, MultiProfile, Profile,
};
use crate::error::Result;
use crate::model::Component;
use crate::plot::chart::{Chart, FitPlot, dataset_chart, image_comparison};
use crate::plot::figure::Figure;
use crate::plot::text::escape_tex;
use crate::samples::Samples;

impl Dataset {
    /// The measurements, with error bars if their noise is known and arrows for limits.
    pub fn plot(&self) -> Figure {
        labelled(dataset_chart(self), self)
    }

    /// The measurements with a curve through them, its separate parts, and the residuals below.
    ///
    /// The error bars include any independent noise that the profile fits. Its correlated noise is
    /// a second curve. To show a mask, a blur or a fit of errors in x, use [`CurveFit::plot_fit`].
    pub fn plot_fit(&self, profile: &dyn Profile) -> Figure {
        labelled(FitPlot { data: self, analysis: None }.chart(profile, &[]), self)
    }

    /// [`plot_fit`](Self::plot_fit) of the best fit, in bands that hold 68% and 95% of the
    /// posterior's curves at each x.
    pub fn plot_posterior<T>(&self, samples: &Samples<T>) -> Figure
    where
        T: Component + Profile,
    {
        labelled(FitPlot { data: self, analysis: None }.posterior_chart(samples), self)
    }
}

impl CurveFit {
    /// [`Dataset::plot_fit`] as this likelihood sees it: blurred, with masked points in grey, and
    /// with the model's own scatter for counts.
    pub fn plot_fit(&self, profile: &dyn Profile) -> Figure {
        labelled(
            FitPlot { data: self.dataset(), analysis: Some(self) }.chart(profile, &[]),
            self.dataset(),
        )
    }

    /// [`Dataset::plot_posterior`] as this likelihood sees it.
    pub fn plot_posterior<T>(&self, samples: &Samples<T>) -> Figure
    where
        T: Component + Profile,
    {
        labelled(
            FitPlot { data: self.dataset(), analysis: Some(self) }.posterior_chart(samples),
            self.dataset(),
        )
    }
}

impl MultiFit {
    /// [`CurveFit::plot_fit`] of the output of this name.
    pub fn plot_fit(&self, profile: &dyn MultiProfile, output: &str) -> Figure {
        match self.output(profile, output) {
            Ok((analysis, curve)) => analysis.plot_fit(&curve).y_label(escape_tex(output)),
            Err(error) => Figure::from_chart(Err(error)),
        }
    }
}

impl Image {
    /// The pixels, with a colour bar.
    pub fn plot(&self) -> Figure {
        Figure::heat_map(&self.data).x_label("$x$").y_label("$y$")
    }

    /// The data, a `model` of the same shape, and the residuals, side by side.
    pub fn plot_model(&self, model: &Array2<f64>) -> Figure {
        Figure::from_chart(image_comparison(&self.data, model.clone(), self.noise.clone()))
            .x_label("$x$")
            .y_label("$y$")
    }
}

impl ImageFit {
    /// The data, the model as the likelihood sees it, and the residuals, with masked pixels grey.
    pub fn plot_fit(&self, profile: &dyn ImageProfile) -> Figure {
        let model = self.model_data(profile);
        let mut data = self.image().data.clone();
        let mut noise = Array2::zeros(data.dim());
        let scatter = self.noise_scales(&model, profile);
        for (value, noise, scatter) in itertools::izip!(&mut data, &mut noise, scatter) {
            (*value, *noise) = scatter.map_or((f64::NAN, f64::NAN), |sigma| (*value, sigma));
        }
        let noise = noise.iter().any(|sigma| *sigma > 0.0).then_some(noise);
        Figure::from_chart(image_comparison(&data, model, noise)).x_label("$x$").y_label("$y$")
    }
}

pub(super) fn labelled(chart: Result<Chart>, data: &Dataset) -> Figure {
    let markup =
        |name: &str| if matches!(name, "x" | "y") { format!("${name}$") } else { escape_tex(name) };
    let (dates, mut x_label) = (data.time_axis(), data.x_label());
    if let Some(axis) = dates {
        // The ticks are dates, so the unit is that of the model's x alone.
        x_label = x_label.replace(&format!("({axis})"), &format!("(x is in {axis})"));
    }
    let chart = chart.map(|mut chart| {
        chart.axes[0].dates = dates;
        chart
    });
    Figure::from_chart(chart).x_label(markup(&x_label)).y_label(markup(&data.y_label()))
}
