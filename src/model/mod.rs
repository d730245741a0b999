//! Priors, expressions, the parameter tree, and the flat plan that fills an instance from a vector.
