//! The points at which a formula is evaluated.

use std::borrow::Cow;

use ndarray::Array1;

/// The values of x, and of any further predictors. It is no part of the API.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) named: &'a [(String, Array1<f64>)],
}

impl<'a> Points<'a> {
    pub(crate) fn along(x: &'a [f64]) -> Self {
        Self { x, named: &[] }
    }

    /// The values of a formula's predictors, or `None` if one is missing. The first is x, unless
    /// another has its name.
    pub(crate) fn columns(&self, names: &[String]) -> Option<Cow<'_, [&'a [f64]]>> {
        if self.named.is_empty() && names.len() == 1 {
            return Some(Cow::Borrowed(std::slice::from_ref(&self.x)));
        }
        let column = |(position, name): (usize, &String)| match self
            .named
            .iter()
            .find(|(known, _)| known == name)
        {
            Some((_, values)) => values.as_slice(),
            None => (position == 0 || name == "x").then_some(self.x),
        };
        names.iter().enumerate().map(column).collect()
    }
}
