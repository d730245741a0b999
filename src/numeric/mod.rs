//! General numerical code, which knows nothing of models or fits.

pub(crate) mod circle;
pub(crate) mod linalg;
pub(crate) mod normal;
pub(crate) mod order;
pub(crate) mod pareto;
pub(crate) mod qr;
pub(crate) mod quadratic;
pub(crate) mod random;
pub(crate) mod square;
pub(crate) mod weights;
