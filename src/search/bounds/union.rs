//! Several ellipsoids around separate or curved groups of points (Feroz et al. 2009).

use serde::{Deserialize, Serialize};

use super::ellipsoid::{Ellipsoid, Margin};
use super::split::split;
use crate::numeric::random::Rng;
use crate::numeric::weights::log_sum_exp;

/// A split is kept only if it leaves at most this share of the volume.
const MAX_SPLIT_VOLUME: f64 = 0.7;

#[derive(Serialize, Deserialize)]
pub(crate) struct EllipsoidUnion {
    ellipsoids: Vec<Ellipsoid>,
    /// Cumulative shares of the summed envelope volume.
    cumulative: Vec<f64>,
    log_envelope_volume: f64,
}

impl EllipsoidUnion {
    /// Encloses the region, of about `log_volume`, that uniformly drawn `points` came from.
    pub fn around(points: &[f64], dim: usize, log_volume: f64, margin: Margin) -> Option<Self> {
        let log_volume_each = log_volume - ((points.len() / dim) as f64).ln();
        let ellipsoids = Decomposition { dim, log_volume_each, margin }.of(points)?;
        let log_envelope_volume = log_summed_volume(&ellipsoids);
        let running_share = |sum: &mut f64, ellipsoid: &Ellipsoid| {
            *sum += (ellipsoid.log_envelope_volume() - log_envelope_volume).exp();
            Some(*sum)
        };
        let cumulative = ellipsoids.iter().scan(0.0, running_share).collect();
        Some(Self { ellipsoids, cumulative, log_envelope_volume })
    }

    /// The log of the volume that [`Self::try_draw`] proposes from. That volume times the
    /// acceptance rate is the volume of the union within the cube.
    pub fn log_envelope_volume(&self) -> f64 {
        self.log_envelope_volume
    }

    pub fn ellipsoids(&self) -> &[Ellipsoid] {
        &self.ellipsoids
    }

    /// One attempt at a uniform point that lies in both the union and the unit cube.
    pub fn try_draw(&self, rng: &mut Rng, point: &mut [f64]) -> bool {
        let pick = rng.uniform();
        let chosen = self.cumulative.partition_point(|&share| share < pick);
        let chosen = chosen.min(self.ellipsoids.len() - 1);
        // An overlap belongs to the first ellipsoid that covers it, so it is not drawn twice.
        self.ellipsoids[chosen].try_draw(rng, point)
            && !self.ellipsoids[..chosen].iter().any(|earlier| earlier.contains(point))
    }
}

struct Decomposition {
    dim: usize,
    log_volume_each: f64,
    margin: Margin,
}

impl Decomposition {
    fn of(&self, points: &[f64]) -> Option<Vec<Ellipsoid>> {
        let count = (points.len() / self.dim) as f64;
        let log_expected = self.log_volume_each + count.ln();
        let whole = Ellipsoid::enclosing(points, self.dim, log_expected, self.margin(count))?;
        let log_to_beat = whole.log_envelope_volume() + MAX_SPLIT_VOLUME.ln();
        // Two ellipsoids never fit real points perfectly, so one that is already tight is not
        // split.
        let could_gain = log_expected + (1.3 * self.margin(count / 2.0).factor).ln() < log_to_beat;
        let parts = could_gain.then(|| self.of_parts(points)).flatten();
        Some(parts.filter(|parts| log_summed_volume(parts) < log_to_beat).unwrap_or(vec![whole]))
    }

    fn of_parts(&self, points: &[f64]) -> Option<Vec<Ellipsoid>> {
        let [first, second] = split(points, self.dim, 2 * self.dim + 3)?;
        let mut ellipsoids = self.of(&first)?;
        ellipsoids.extend(self.of(&second)?);
        Some(ellipsoids)
    }

    /// The fewer the points, the more of their region lies beyond the outermost.
    fn margin(&self, count: f64) -> Margin {
        Margin {
            factor: self.margin.factor * (1.0 + 10.0 * self.dim as f64 / count),
            ..self.margin
        }
    }
}

fn log_summed_volume(ellipsoids: &[Ellipsoid]) -> f64 {
    log_sum_exp(ellipsoids.iter().map(Ellipsoid::log_envelope_volume))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Uniform on a ring of radii 0.28 and 0.3, which no single ellipse fits.
    fn ring(rng: &mut Rng, count: usize) -> Vec<f64> {
        let point = |_| {
            let radius = (0.28f64.powi(2) + rng.uniform() * (0.09 - 0.28f64.powi(2))).sqrt();
            let (sin, cos) = (rng.uniform() * std::f64::consts::TAU).sin_cos();
            [0.5 + radius * cos, 0.5 + radius * sin]
        };
        (0..count).flat_map(point).collect()
    }

    #[test]
    fn covers_a_ring_tightly_and_draws_uniformly_where_ellipsoids_overlap() {
        let rng = &mut Rng::new(1);
        let area = std::f64::consts::PI * (0.09 - 0.28f64.powi(2));
        let margin = Margin { factor: 1.25, tail_lengths: 0.0 };
        let union = EllipsoidUnion::around(&ring(rng, 1000), 2, area.ln(), margin).unwrap();
        let is_outside = |point: &&[f64]| !union.ellipsoids.iter().any(|one| one.contains(point));
        let missed = ring(rng, 10_000).chunks(2).filter(is_outside).count();
        assert!(missed < 10, "{missed} of 10,000 fresh points fall outside");

        let (tries, mut point) = (200_000, [0.0; 2]);
        let on_ring =
            |point: [f64; 2]| (0.28..0.3).contains(&(point[0] - 0.5).hypot(point[1] - 0.5));
        let hits = (0..tries).filter(|_| union.try_draw(rng, &mut point) && on_ring(point)).count();
        let envelope = union.log_envelope_volume().exp();
        assert!(envelope < 5.0 * area);
        let measured = envelope * hits as f64 / tries as f64;
        assert!((measured / area - 1.0).abs() < 4.0 / (hits as f64).sqrt());
    }
}
