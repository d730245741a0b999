//! Parameters of built-in components that a likelihood must not ignore.

use crate::model::{Model, join_path};

/// One such parameter of a model.
pub(crate) struct RequiredParameter {
    pub path: String,
    /// The rest of an error message that begins with its path.
    pub if_ignored: &'static str,
}

/// The type system cannot see that a user's `Profile` holds a `WhiteNoise` and leaves its own
/// `extra_variance` at 0.
pub(crate) fn required_parameters(model: &Model) -> Vec<RequiredParameter> {
    let noises = model.component_types().into_iter().filter(|(_, name)| name == "WhiteNoise");
    let sigma = |(path, _): (String, String)| RequiredParameter {
        path: join_path(&path, "sigma"),
        if_ignored: "is the σ of a WhiteNoise, but has no effect on the likelihood; in a Profile of \
                     your own that holds it, return its `extra_variance()` from yours (in an \
                     ImageProfile, `extra_pixel_variance()`), or else fix it at 0 or take it out of \
                     the model",
    };
    noises.map(sigma).collect()
}
