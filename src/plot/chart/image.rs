//! An image beside its model and the residuals.

use ndarray::Array2;

use super::spec::{Chart, HeatMap};
use crate::error::{Error, Result};

pub(in crate::plot) fn image_comparison(
    data: &Array2<f64>,
    model: Array2<f64>,
    noise: Option<Array2<f64>>,
) -> Result<Chart> {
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
    let title = if noise.is_some() { r"residual / $\sigma$" } else { "residual" };
    let heat_maps = vec![
        HeatMap::new(data.clone(), Some("data")),
        HeatMap::new(model, Some("model")),
        HeatMap::new(residuals, Some(title)).into_residuals(),
    ];
    Ok(Chart { heat_maps, ..Chart::default() })
}
