//! A finished profile, and the intervals that it gives.

/// The intervals, in sigmas, whose ends are solved for. Others are interpolated.
pub(crate) const LEVELS: [f64; 3] = [1.0, 2.0, 3.0];

/// What ends a [`ProfileInterval`](crate::ProfileInterval) on one side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IntervalEnd {
    /// The likelihood has fallen far enough: the data set this end.
    Closed,
    /// The prior ends first.
    PriorLimit,
    /// An assertion, or a likelihood of −∞ or NaN, forbids going further.
    Forbidden,
    /// The likelihood had not fallen far enough where the search gave up. The end is given as the
    /// prior's limit, which may be infinite, or as half a period from the best fit.
    Open,
}

/// The profile on one side of the maximum.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    /// From the maximum outwards: the parameter, and the root √(2 Δ ln L).
    pub points: Vec<[f64; 2]>,
    /// Why it goes no further, and the end of any interval that it does not close.
    pub end: IntervalEnd,
    pub limit: f64,
}

impl Branch {
    /// The outermost value at which the root rises through `sigma`.
    pub fn bound(&self, sigma: f64) -> (f64, IntervalEnd) {
        let inside = self.points.iter().rposition(|[_, root]| *root < sigma).unwrap_or(0);
        let Some(&[outer, high]) = self.points.get(inside + 1) else {
            return (self.limit, self.end);
        };
        let [inner, low] = self.points[inside];
        (inner + (outer - inner) * (sigma - low) / (high - low), IntervalEnd::Closed)
    }

    /// Whether the root rises through `sigma` and falls back, by more than the optimiser's error.
    pub fn has_gap(&self, sigma: f64) -> bool {
        let roots = self.points.iter().map(|[_, root]| *root);
        roots.skip_while(|root| *root < sigma + 0.02).any(|root| root < sigma - 0.02)
    }
}

/// The profile likelihood of one free parameter.
#[derive(Clone, Debug)]
pub(crate) struct ProfileCurve {
    pub index: usize,
    /// Below the maximum, and above it.
    pub branches: [Branch; 2],
    /// Whether the other parameters reached a maximum at every point.
    pub has_converged: bool,
    /// Another parameter that is at its prior's limit, and the least root at which it is.
    pub pinned: Option<(usize, f64)>,
    /// A sample's value that belongs in an interval but lies outside it, and that interval's sigma.
    pub stray: Option<(f64, f64)>,
}

impl ProfileCurve {
    pub fn best(&self) -> f64 {
        self.branches[0].points[0][0]
    }
}
