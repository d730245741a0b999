//! An image beside its model and the residuals.

use ndarray::Array2;

use super::Chart;
use super::heat_map::Layer;
use crate::data::{Image, ImageFit, ImageProfile};
use crate::error::{Error, Result};
use crate::plot::figure::Figure;

impl Image {
    /// The pixels, with a colour bar.
    pub fn plot(&self) -> Figure {
        Figure::heat_map(&self.data).x_label("$x$").y_label("$y$")
    }

    /// The data, a `model` of the same shape, and the residuals, side by side.
    pub fn plot_model(&self, model: &Array2<f64>) -> Figure {
        Figure::of_chart(comparison(&self.data, model.clone(), self.noise.clone()))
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
        let scatter = self.scatter(&model, profile);
        for (value, noise, scatter) in itertools::izip!(&mut data, &mut noise, scatter) {
            (*value, *noise) = scatter.map_or((f64::NAN, f64::NAN), |sigma| (*value, sigma));
        }
        let noise = noise.iter().any(|sigma| *sigma > 0.0).then_some(noise);
        Figure::of_chart(comparison(&data, model, noise)).x_label("$x$").y_label("$y$")
    }
}

fn comparison(data: &Array2<f64>, model: Array2<f64>, noise: Option<Array2<f64>>) -> Result<Chart> {
    for (name, other) in [("model", Some(&model)), ("noise", noise.as_ref())] {
        if let Some(shape) = other.map(Array2::dim).filter(|shape| *shape != data.dim()) {
            let expected = data.dim();
            return Err(Error::plot(format!(
                "the {name} has shape {shape:?} but the data {expected:?}"
            )));
        }
    }
    let residuals = Array2::from_shape_fn(data.dim(), |pixel| {
        (data[pixel] - model[pixel]) / noise.as_ref().map_or(1.0, |noise| noise[pixel])
    });
    let heading = if noise.is_some() { r"residual / $\sigma$" } else { "residual" };
    let layers = vec![
        Layer::new(data.clone(), Some("data")),
        Layer::new(model, Some("model")),
        Layer::new(residuals, Some(heading)).of_residuals(),
    ];
    Ok(Chart { layers, ..Chart::default() })
}
