//! The points that a search asks for, and what it is told of them.

use std::slice::ChunksExact;

/// The points whose likelihoods a search needs next. A search fills it in
/// [`State::ask`](crate::algorithm::State::ask).
#[derive(Debug)]
pub struct Request {
    /// One after another. A search of this crate that appends here vouches that the model allows them.
    pub(crate) points: Vec<f64>,
    pub(crate) dim: usize,
    /// Some came through `push`, so the driver must check them.
    pub(crate) needs_check: bool,
    pub(crate) wrong_length: Option<usize>,
    pub(crate) wants_gradients: bool,
    /// A derivative that is NaN stays so, for a search that can do better than to take it as 0.
    pub(crate) keeps_nan: bool,
    pub(crate) wants_triangles: bool,
    /// The fit's limit on threads, for a search with work of its own to share among them.
    pub(crate) max_threads: Option<usize>,
    has_exact_gradients: bool,
}

impl Request {
    pub(crate) fn new(dim: usize, has_exact_gradients: bool) -> Self {
        let points = Vec::new();
        Self {
            points,
            dim,
            needs_check: false,
            wrong_length: None,
            wants_gradients: false,
            keeps_nan: false,
            wants_triangles: false,
            max_threads: Some(1),
            has_exact_gradients,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.points.clear();
        *self = Self {
            points: std::mem::take(&mut self.points),
            ..Self::new(self.dim, self.has_exact_gradients)
        };
    }

    /// Adds a point. One that is outside the priors, or breaks an assertion, costs no call and is
    /// told −∞. One of the wrong length ends the fit with an error.
    pub fn push(&mut self, point: &[f64]) {
        self.needs_check = true;
        match point.len() == self.dim {
            true => self.points.extend_from_slice(point),
            false => self.wrong_length = Some(point.len()),
        }
    }

    /// Also asks for the gradient of the log likelihood at every point of this request.
    ///
    /// Each derivative that the analysis does not give is a central difference, at two more calls.
    pub fn include_gradients(&mut self) {
        self.wants_gradients = true;
    }

    /// Asks, in place of gradients, for the triangle of the Jacobian and the residuals at each point.
    pub(crate) fn include_triangles(&mut self) {
        self.wants_triangles = true;
    }

    /// Whether a gradient costs only one call. See also
    /// [`Algorithm::uses_gradients`](crate::algorithm::Algorithm::uses_gradients).
    pub fn has_exact_gradients(&self) -> bool {
        self.has_exact_gradients
    }
}

/// The log likelihoods of the points in a [`Request`], which a search receives in
/// [`State::tell`](crate::algorithm::State::tell).
#[derive(Clone, Copy, Debug)]
pub struct Evaluations<'a> {
    pub(crate) points: &'a [f64],
    pub(crate) log_likelihoods: &'a [f64],
    pub(crate) gradients: &'a [f64],
    pub(crate) dim: usize,
}

impl<'a> Evaluations<'a> {
    /// For a step of a search that needed no likelihood.
    pub(crate) const NONE: Self =
        Self { points: &[], log_likelihoods: &[], gradients: &[], dim: 1 };

    /// The points, in the order in which they were pushed.
    pub fn points(self) -> ChunksExact<'a, f64> {
        self.points.chunks_exact(self.dim)
    }

    /// One for each point: finite or −∞, and never NaN.
    pub fn log_likelihoods(self) -> &'a [f64] {
        self.log_likelihoods
    }

    /// The gradient of the log likelihood at each point, or none if they were not asked for.
    /// Where the log likelihood is −∞, it is all zeros.
    pub fn gradients(self) -> ChunksExact<'a, f64> {
        self.gradients.chunks_exact(self.dim)
    }

    /// The entries of each triangle, which take the place of the gradients.
    pub(crate) fn triangles(self) -> ChunksExact<'a, f64> {
        self.gradients.chunks_exact((self.dim + 1).pow(2))
    }
}
