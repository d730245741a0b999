//! Parameters of built-in components that a likelihood must not ignore.

use crate::model::{Model, join_path};

/// One such parameter of a model.
pub(crate) struct RequiredParameter {
    pub path: String,
    /// The rest of an error message that begins with its path.
    pub if_ignored: &'static str,
}

const WHITE_NOISE: &str = "is the σ of a WhiteNoise, but has no effect on the likelihood; in a \
    Profile of your own that holds it, return its `extra_variance()` from yours (in an \
    ImageProfile, `extra_pixel_variance()`; in a MultiProfile or ComplexProfile, return it from \
    `output_noise` or `part_noise`), or else fix it at 0 or take it out of the model";
const CORRELATED_NOISE: &str = "is the σ of correlated noise, but has no effect on the \
    likelihood; in a Profile of your own that holds it, return its `noise_kernels()` from yours \
    (in a MultiProfile or ComplexProfile, return it from `output_noise` or `part_noise`; an image \
    cannot have it), or else fix it at 0 or take it out of the model";

/// The type system cannot see that a user's `Profile` holds a noise and does not pass it on.
pub(crate) fn required_parameters(model: &Model) -> Vec<RequiredParameter> {
    let sigma = |(path, name): (String, String)| {
        let if_ignored = match name.as_str() {
            "WhiteNoise" => WHITE_NOISE,
            "ExponentialNoise" | "Matern32Noise" | "OscillatorNoise" => CORRELATED_NOISE,
            _ => return None,
        };
        Some(RequiredParameter { path: join_path(&path, "sigma"), if_ignored })
    };
    model.component_types().into_iter().filter_map(sigma).collect()
}
