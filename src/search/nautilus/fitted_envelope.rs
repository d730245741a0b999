//! An envelope in coordinates that straighten the live points.
//!
//! A prior's transform bends a thin ridge in the unit cube, where ellipsoids then fit it badly. In
//! other coordinates the prior is not uniform, so points are drawn from Gaussians and thinned to the
//! prior by rejection. A piece of the envelope is the region in which its Gaussian, times a
//! constant, lies above the prior's density, which is just where that rejection is exact. Under a
//! flat prior that is an ellipsoid. It is open along directions in which the points still follow a
//! Gaussian prior.

use std::f64::consts::TAU;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::Plan;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::random::Rng;
use crate::numeric::weights::log_sum_exp;
use crate::search::mcmc::{Coordinates, GaussianComponent, Geometry};

/// The factors to try on the variance of a piece's Gaussian. A wider one reaches outliers with
/// fewer rejections.
const INFLATIONS: [f64; 9] = [1.0, 1.2, 1.5, 2.0, 3.0, 4.5, 7.0, 12.0, 25.0];

#[derive(Serialize, Deserialize)]
pub(super) struct FittedEnvelope {
    coordinates: Coordinates,
    pieces: Vec<Piece>,
    /// Each piece's share of the proposals.
    shares: Vec<f64>,
    log_volume: f64,
}

#[derive(Serialize, Deserialize)]
struct Piece {
    gaussian: GaussianComponent,
    inflation: f64,
    /// The log of the height to which the Gaussian's peak is scaled.
    log_height: f64,
}

/// A point's squared Mahalanobis distance, and the prior's log density there.
type Member = (f64, f64);

impl Piece {
    /// The one that holds its members with the fewest rejections, enlarged by a factor in volume.
    fn enclosing(gaussian: &GaussianComponent, members: &[Member], enlarge: f64) -> Option<Self> {
        let (dim, count) = (gaussian.mean.len() as f64, gaussian.weight);
        // The distance from a fit without that point, by the Sherman–Morrison formula.
        let left_out = |distance: f64| count * distance / (count - 1.0 - distance).max(0.1 * count);
        // The fewer the points, the more of their region lies beyond the outermost.
        let margin = (enlarge * (1.0 + 10.0 * dim / count)).powf(2.0 / dim);
        let with = |inflation: f64| {
            let needed =
                |&(distance, log_prior): &Member| log_prior + 0.5 * left_out(distance) / inflation;
            (inflation, members.iter().map(needed).fold(f64::NEG_INFINITY, f64::max))
        };
        let cost = |&(inflation, log_height): &(f64, f64)| log_height + 0.5 * dim * inflation.ln();
        let (inflation, log_height) =
            INFLATIONS.map(with).into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        let piece = Self { gaussian: gaussian.clone(), inflation: inflation * margin, log_height };
        piece.log_volume().is_finite().then_some(piece)
    }

    /// The log of the integral of the scaled Gaussian.
    fn log_volume(&self) -> f64 {
        let half_dim = self.gaussian.mean.len() as f64 / 2.0;
        self.log_height + self.gaussian.log_determinant + half_dim * (TAU * self.inflation).ln()
    }

    #[inline]
    fn contains(&self, position: &[f64], log_prior: f64, whitened: &mut [f64]) -> bool {
        self.gaussian.whiten(position, whitened);
        log_prior + 0.5 * vectorised_dot(whitened, whitened) / self.inflation <= self.log_height
    }
}

impl FittedEnvelope {
    /// Encloses points, given as free parameters, to which the geometry was fitted.
    pub fn around(geometry: &Geometry, values: &[f64], plan: &Plan, enlarge: f64) -> Option<Self> {
        let (coordinates, gaussians) = (geometry.coordinates.clone(), geometry.components());
        let (mut members, mut scratch) = (vec![Vec::new(); gaussians.len()], vec![0.0; plan.dim()]);
        for position in coordinates.positions(plan, values).chunks_exact(plan.dim()) {
            let densities = gaussians.iter().map(|one| one.whiten(position, &mut scratch));
            let densest = densities.position_max_by(f64::total_cmp)?;
            let log_prior = coordinates.parameters_and_log_prior(plan, position, &mut scratch);
            gaussians[densest].whiten(position, &mut scratch);
            members[densest].push((vectorised_dot(&scratch, &scratch), log_prior));
        }
        let pieces: Vec<Piece> = (gaussians.iter().zip(&members))
            .filter(|(_, members)| !members.is_empty())
            .map(|(gaussian, members)| Piece::enclosing(gaussian, members, enlarge))
            .collect::<Option<_>>()?;
        let log_volume = log_sum_exp(pieces.iter().map(Piece::log_volume));
        let shares = pieces.iter().map(|piece| (piece.log_volume() - log_volume).exp()).collect();
        Some(Self { coordinates, pieces, shares, log_volume })
    }

    pub fn log_volume(&self) -> f64 {
        self.log_volume
    }

    pub fn piece_count(&self) -> usize {
        self.pieces.len()
    }

    pub fn positions(&self, plan: &Plan, values: &[f64]) -> Vec<f64> {
        self.coordinates.positions(plan, values)
    }

    pub fn unit_at(&self, plan: &Plan, position: &[f64], unit: &mut [f64]) {
        self.coordinates.parameters_and_log_prior(plan, position, unit);
        unit.copy_from_slice(&plan.unit_of(unit));
    }

    pub fn straighten(&self, piece: usize, position: &mut [f64]) {
        self.pieces[piece].gaussian.straighten(position);
    }

    #[inline]
    pub fn pieces_at(
        &self,
        plan: &Plan,
        position: &[f64],
        scratch: &mut [f64],
    ) -> impl Iterator<Item = usize> {
        let log_prior = self.coordinates.parameters_and_log_prior(plan, position, scratch);
        self.pieces.iter().positions(move |piece| piece.contains(position, log_prior, scratch))
    }

    pub fn try_draw(
        &self,
        plan: &Plan,
        rng: &mut Rng,
        position: &mut [f64],
        scratch: &mut [f64],
    ) -> Option<usize> {
        let chosen = rng.weighted(self.shares.iter().copied());
        let Piece { gaussian, inflation, log_height } = &self.pieces[chosen];
        position.fill_with(|| rng.normal());
        let log_proposal = log_height - 0.5 * vectorised_dot(position, position);
        gaussian.unwhiten(inflation.sqrt(), position);
        let log_prior = self.coordinates.parameters_and_log_prior(plan, position, scratch);
        // An overlap belongs to the first piece that covers it, so it is not drawn twice.
        let is_kept = log_prior <= log_proposal
            && log_proposal - log_prior < rng.exponential()
            && !self.pieces[..chosen].iter().any(|one| one.contains(position, log_prior, scratch));
        is_kept.then_some(chosen)
    }
}
