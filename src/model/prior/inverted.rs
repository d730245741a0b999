//! Any distribution between limits, with its quantiles found by solving its tail weights.
//!
//! The quantile functions of statrs take only the weight below, which near 1 has lost its digits.

use super::check::require;

/// A distribution at location 0 and scale 1. It is asked only about points strictly inside it.
pub(super) trait Standard: Send + Sync {
    fn support(&self) -> (f64, f64);
    fn below(&self, z: f64) -> f64;
    fn above(&self, z: f64) -> f64;
    fn log_density(&self, z: f64) -> f64;
}

/// The number of equal parts of the unit interval whose ends are solved ahead of time.
const CELLS: usize = 32;

pub(super) struct Inverted {
    standard: Box<dyn Standard>,
    location: f64,
    scale: f64,
    limits: (f64, f64),
    /// The whole distribution's weights below and above each limit.
    below: (f64, f64),
    above: (f64, f64),
    weight: f64,
    log_normalisation: f64,
    /// The standard quantiles at the ends of the cells.
    knots: Vec<f64>,
}

impl Inverted {
    pub fn new(
        standard: Box<dyn Standard>,
        location: f64,
        scale: f64,
        cut: (f64, f64),
    ) -> Result<Self, String> {
        require(scale > 0.0 && scale.is_finite(), "its scale or rate must be above 0")?;
        let (start, end) = standard.support();
        let limits = (cut.0.max(location + scale * start), cut.1.min(location + scale * end));
        let (start, end) =
            (start.max((cut.0 - location) / scale), end.min((cut.1 - location) / scale));
        let (lower, upper) = (tails(&*standard, start), tails(&*standard, end));
        let (below, above) = ((lower.0, upper.0), (lower.1, upper.1));
        let weight = if below.1 < above.0 { below.1 - below.0 } else { above.0 - above.1 };
        require(weight > 1e-280, "it has no weight between its limits")?;
        require(
            weight > 1e-8 * below.1.min(above.0),
            "it is flat between limits so close together; use a uniform prior",
        )?;
        let (knots, log_normalisation) = (Vec::new(), -scale.ln() - weight.ln());
        let inverted = Self {
            standard,
            location,
            scale,
            limits,
            below,
            above,
            weight,
            log_normalisation,
            knots,
        };
        let mut knots = vec![start];
        for cell in 1..CELLS {
            knots.push(inverted.solve(cell as f64 / CELLS as f64, knots[cell - 1], end, f64::NAN));
        }
        knots.push(end);
        Ok(Self { knots, ..inverted })
    }

    pub fn limits(&self) -> (f64, f64) {
        self.limits
    }

    pub fn value_at(&self, unit: f64) -> f64 {
        if unit.is_nan() {
            return unit;
        }
        let position = unit.clamp(0.0, 1.0) * CELLS as f64;
        let cell = (position as usize).min(CELLS - 1);
        let (start, end) = (self.knots[cell], self.knots[cell + 1]);
        let guess = start + (position - cell as f64) * (end - start);
        self.location + self.scale * self.solve(unit.clamp(0.0, 1.0), start, end, guess)
    }

    pub fn unit_of(&self, value: f64) -> f64 {
        let (below, above) = tails(&*self.standard, (value - self.location) / self.scale);
        (if below < above { below - self.below.0 } else { self.above.0 - above }) / self.weight
    }

    pub fn log_density(&self, value: f64) -> f64 {
        let (start, end) = self.standard.support();
        let z = ((value - self.location) / self.scale).clamp(start.next_up(), end.next_down());
        // Far out, statrs can multiply 0 by ∞.
        self.standard.log_density(z).max(f64::NEG_INFINITY) + self.log_normalisation
    }

    /// The standard quantile, by Newton's method on the log of the smaller tail. It bisects
    /// whenever that leaves the bracket or makes slow progress, so it always ends.
    fn solve(&self, unit: f64, mut start: f64, mut end: f64, guess: f64) -> f64 {
        let mix = |(first, second): (f64, f64)| (1.0 - unit) * first + unit * second;
        let is_low = mix(self.below) < mix(self.above);
        let target = if is_low { mix(self.below) } else { mix(self.above) }.ln();
        let (mut z, mut last_miss) = (guess, f64::INFINITY);
        loop {
            if !(start < z && z < end) {
                z = midpoint(start, end);
                last_miss = f64::INFINITY;
                if !(start < z && z < end) {
                    return if is_low { end } else { start };
                }
            }
            let tail = if is_low { self.standard.below(z) } else { self.standard.above(z) }.ln();
            let miss = if is_low { tail - target } else { target - tail };
            *(if miss < 0.0 { &mut start } else { &mut end }) = z;
            let next = z - miss * (tail - self.standard.log_density(z)).exp();
            if miss.abs() < 1e-9 {
                return if (start..=end).contains(&next) { next } else { z };
            }
            z = if miss.abs() < 0.5 * last_miss { next } else { f64::NAN };
            last_miss = miss.abs();
        }
    }
}

/// The weights below and above any point.
fn tails(standard: &dyn Standard, z: f64) -> (f64, f64) {
    match standard.support() {
        _ if z.is_nan() => (z, z),
        (start, _) if z <= start => (0.0, 1.0),
        (_, end) if z >= end => (1.0, 0.0),
        _ => (standard.below(z), standard.above(z)),
    }
}

/// The middle one of the 64-bit numbers between two, so that 64 halvings close any bracket.
fn midpoint(start: f64, end: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits().cast_signed() * if x < 0.0 { -1 } else { 1 };
    let middle = rank(start).midpoint(rank(end));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}
