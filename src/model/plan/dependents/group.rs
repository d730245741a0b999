//! Parameters that have one conditional prior, whose arguments are evaluated once for them all.

use crate::math::Scalar;
use crate::model::dependent::{ConditionalFamily, Link};

/// Which coordinates the parameters of a hierarchy have.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Centring {
    AsStated,
    NonCentred,
}

pub(super) struct Group {
    pub family: ConditionalFamily,
    pub is_centred: bool,
    /// Where on the stack each of the [`Arguments`] is: the shift, the spread, its log, and the
    /// two shapes.
    pub places: [usize; 5],
    /// Indices of free parameters.
    pub members: Vec<usize>,
}

/// The terms are those of [`ConditionalFamily`].
pub(super) struct Arguments<S> {
    shift: S,
    spread: S,
    log_spread: S,
    shapes: [S; 2],
}

impl Arguments<f64> {
    pub const STANDARD: Self = Self { shift: 0.0, spread: 1.0, log_spread: 0.0, shapes: [1.0; 2] };

    fn standardised(&self, coordinate: f64) -> f64 {
        (coordinate - self.shift) / self.spread
    }
}

impl Group {
    /// `None` if they are impossible.
    pub fn arguments<S: Scalar>(&self, stack: &[S]) -> Option<Arguments<S>> {
        let [shift, spread, log_spread, a, b] = self.places.map(|place| stack[place]);
        let is_positive = |argument: &S| *argument > 0.0 && argument.is_finite();
        (shift.is_finite() && [spread, a, b].iter().all(is_positive)).then_some(Arguments {
            shift,
            spread,
            log_spread,
            shapes: [a, b],
        })
    }

    pub fn transform(&self, arguments: &Arguments<f64>, unit: &[f64], free: &mut [f64]) {
        let (link, quantiles) = (self.family.link(), self.family.quantiles(arguments.shapes));
        for &index in &self.members {
            let standard = quantiles.value_at(unit[index]);
            free[index] = link.value(arguments.shift + arguments.spread * standard);
        }
    }

    pub fn write_units(&self, arguments: &Arguments<f64>, free: &[f64], unit: &mut [f64]) {
        let (link, quantiles) = (self.family.link(), self.family.quantiles(arguments.shapes));
        for &index in &self.members {
            unit[index] = quantiles.unit_of(arguments.standardised(link.coordinate(free[index])));
        }
    }

    /// Not finite outside the support.
    pub fn log_density<S: Scalar>(&self, arguments: &Arguments<S>, free: &[S]) -> S {
        let link = self.family.link();
        let coordinates = self.members.iter().map(|index| link.coordinate(free[*index]));
        let log_jacobian: S = coordinates.clone().map(|at| link.log_jacobian(at)).sum();
        self.log_density_of_coordinates(arguments, coordinates) - log_jacobian
    }

    pub fn constrain<S: Scalar>(
        &self,
        arguments: &Arguments<S>,
        centring: Centring,
        free: &mut [S],
    ) -> S {
        let Arguments { shift, spread, shapes, .. } = *arguments;
        let (link, given) = (self.family.link(), self.members.iter().map(|index| free[*index]));
        if self.is_centred && centring == Centring::AsStated {
            let log_density = self.log_density_of_coordinates(arguments, given);
            if link != Link::Identity {
                self.members.iter().for_each(|&index| free[index] = link.value(free[index]));
            }
            return log_density;
        }
        let kernels: S = given.map(|standard| self.family.log_kernel(standard, shapes)).sum();
        for &index in &self.members {
            free[index] = link.value(shift + spread * free[index]);
        }
        kernels + self.family.log_constant(shapes) * self.members.len() as f64
    }

    pub fn unconstrain(
        &self,
        arguments: &Arguments<f64>,
        centring: Centring,
        values: &[f64],
        free: &mut [f64],
    ) {
        let is_centred = self.is_centred && centring == Centring::AsStated;
        for &index in &self.members {
            let at = self.family.link().coordinate(values[index]);
            free[index] = if is_centred { at } else { arguments.standardised(at) };
        }
    }

    fn log_density_of_coordinates<S: Scalar>(
        &self,
        arguments: &Arguments<S>,
        coordinates: impl Iterator<Item = S>,
    ) -> S {
        let Arguments { shift, spread, log_spread, shapes } = *arguments;
        let per_spread = spread.recip();
        let kernels: S = match self.family {
            // The spread's derivative comes from one factor, of value 1, outside the sum. That
            // saves a step on the tape for each member.
            ConditionalFamily::Gaussian | ConditionalFamily::LogGaussian => {
                let squares = coordinates.map(|at| ((at - shift) * per_spread.value()).powi(2));
                squares.sum::<S>() * (spread / spread.value()).powi(-2) * -0.5
            }
            family => {
                coordinates.map(|at| family.log_kernel((at - shift) * per_spread, shapes)).sum()
            }
        };
        kernels + (self.family.log_constant(shapes) - log_spread) * self.members.len() as f64
    }
}
