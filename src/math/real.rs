//! `Real`, the number that carries derivatives, and its arithmetic.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use super::tape::{self, NodeId, Recording};

/// A number that remembers how it was computed, so that [`autofit::autodiff`](crate::autodiff) can
/// find a gradient.
///
/// Give a component fields of this type in place of `f64`. It has the operators and the usual
/// methods of `f64`, and mixes with it on either side of `+ - * /`. In a comparison the `Real` comes
/// first, as in `start > 2.0`. A constant is `Real::from(1.0)`.
///
/// ```
/// use autofit::prelude::*;
///
/// let (value, gradient) = Real::gradient(&[3.0, 2.0], |x| x[0] * x[1].powi(2) + 1.0);
/// assert_eq!((value, gradient), (13.0, vec![4.0, 12.0]));
/// ```
#[derive(Clone, Copy, Default)]
pub struct Real {
    value: f64,
    /// The derivative with respect to `node`. A function of one `Real` changes only this, and so
    /// records nothing.
    slope: f64,
    node: NodeId,
}

impl Real {
    /// The plain number. Whatever is computed from it adds nothing to a gradient.
    #[inline]
    pub fn value(self) -> f64 {
        self.value
    }

    /// The result of a step whose derivatives you know: its value, and each of its inputs with the
    /// derivative by that input. Use it round code that takes only `f64`.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let cube = |x: Real| Real::from_partials(x.value().powi(3), [(x, 3.0 * x.value().powi(2))]);
    /// assert_eq!(Real::gradient(&[2.0], |x| cube(x[0])), (8.0, vec![12.0]));
    /// ```
    #[inline]
    pub fn from_partials(value: f64, partials: impl IntoIterator<Item = (Real, f64)>) -> Self {
        let add = |step: Step, (input, partial)| step.with_input(input, partial);
        partials.into_iter().fold(Step::default(), add).finish(value)
    }

    /// The value of a function at a point, and its gradient there.
    ///
    /// The gradient is NaN if the function combines `Real`s on another thread, or uses one that it
    /// kept from an earlier call.
    pub fn gradient(point: &[f64], mut function: impl FnMut(&[Real]) -> Real) -> (f64, Vec<f64>) {
        let (output, mut recorder) = Recorder::record(&mut |recorder| {
            function(&Vec::from_iter(point.iter().map(|value| recorder.input(*value))))
        });
        let known = recorder.gradient(output).map(|gradient| gradient[..point.len()].to_vec());
        (output.value, known.unwrap_or_else(|| vec![f64::NAN; point.len()]))
    }

    /// A function of this number alone. The derivative is not computed for a constant.
    #[inline(always)]
    pub(super) fn map(self, value: f64, derivative: impl FnOnce() -> f64) -> Self {
        let slope = if self.is_constant() { 0.0 } else { self.slope * derivative() };
        Self { value, slope, node: self.node }
    }

    /// A function of this number and another, with its derivative by each.
    #[inline(always)]
    pub(super) fn combine(self, other: Self, value: f64, partials: [f64; 2]) -> Self {
        let slopes = [self.slope * partials[0], other.slope * partials[1]];
        if other.is_constant() {
            Self { value, slope: slopes[0], node: self.node }
        } else if self.is_constant() {
            Self { value, slope: slopes[1], node: other.node }
        } else {
            let node =
                tape::push(NodeId::CONSTANT, [(self.node, slopes[0]), (other.node, slopes[1])]);
            Self { value, slope: 1.0, node }
        }
    }

    #[inline]
    pub(super) fn is_constant(self) -> bool {
        self.node == NodeId::CONSTANT
    }

    /// A product with a plain 0 is a constant. Indicator variables make that common.
    #[inline(always)]
    fn scaled(self, value: f64, derivative: f64) -> Self {
        let node = if derivative == 0.0 { NodeId::CONSTANT } else { self.node };
        Self { value, slope: self.slope * derivative, node }
    }
}

/// One step on the tape, with any number of inputs. Other steps may be recorded while it is built.
#[derive(Default)]
pub(super) struct Step {
    node: NodeId,
    /// The latest input and its derivative, held back in case the next input is the same. Data that
    /// are sorted by group then need one entry on the tape for each group.
    latest: (NodeId, f64),
}

impl Step {
    #[inline(always)]
    pub fn with_input(self, input: Real, partial: f64) -> Self {
        let latest = (input.node, input.slope * partial);
        if input.is_constant() {
            self
        } else if input.node == self.latest.0 {
            Self { latest: (input.node, self.latest.1 + latest.1), ..self }
        } else {
            Self { node: self.recorded(), latest }
        }
    }

    /// As `with_input`, but the derivative is not computed for a constant.
    #[inline]
    pub fn with_derivative(self, input: Real, derivative: impl FnOnce() -> f64) -> Self {
        if input.is_constant() { self } else { self.with_input(input, derivative()) }
    }

    #[inline]
    pub fn finish(self, value: f64) -> Real {
        Real { value, slope: 1.0, node: self.recorded() }
    }

    #[inline(always)]
    fn recorded(self) -> NodeId {
        if self.latest.0 == NodeId::CONSTANT {
            self.node
        } else {
            tape::push(self.node, [self.latest])
        }
    }
}

/// Records one evaluation, for as long as it lives.
pub(crate) struct Recorder(Recording);

impl Recorder {
    /// Records an evaluation, which is repeated if the tape proves too short.
    #[inline]
    pub fn record(evaluate: &mut dyn FnMut(&Self) -> Real) -> (Real, Self) {
        loop {
            let recorder = Self(Recording::begin());
            let output = evaluate(&recorder);
            if !recorder.0.grow_if_full() {
                return (output, recorder);
            }
        }
    }

    /// All inputs must be made before any is used.
    #[inline]
    pub fn input(&self, value: f64) -> Real {
        Real { value, slope: 1.0, node: self.0.input() }
    }

    /// A list that begins with the derivative by each input. `None` if part of the evaluation was
    /// not recorded here.
    pub fn gradient(&mut self, output: Real) -> Option<&[f64]> {
        self.0.gradient(output.node, output.slope)
    }
}

impl From<f64> for Real {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0, node: NodeId::CONSTANT }
    }
}

/// Defines an operator from its derivatives by the left and right operands, given both and the result.
macro_rules! operator {
    ($trait:ident $method:ident, $assign:ident $assign_method:ident, $partials:expr) => {
        operator!(@pair $trait $method, Real, Real, |a, b| {
            let value = a.value.$method(b.value);
            a.combine(b, value, $partials(a.value, b.value, value))
        });
        operator!(@pair $trait $method, Real, f64, |a, b| {
            let value = a.value.$method(b);
            a.scaled(value, $partials(a.value, b, value)[0])
        });
        operator!(@pair $trait $method, f64, Real, |a, b| {
            let value = a.$method(b.value);
            b.scaled(value, $partials(a, b.value, value)[1])
        });
        operator!(@assign $assign $assign_method $method, Real, &Real, f64, &f64);
    };
    (@pair $trait:ident $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        operator!(@one $trait $method, $left, $right, |$a, $b| $body);
        operator!(@one $trait $method, &$left, $right, |a, b| (*a).$method(b));
        operator!(@one $trait $method, $left, &$right, |a, b| a.$method(*b));
        operator!(@one $trait $method, &$left, &$right, |a, b| (*a).$method(*b));
    };
    (@one $trait:ident $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl $trait<$right> for $left {
            type Output = Real;

            #[inline(always)]
            fn $method(self, $b: $right) -> Real {
                let $a = self;
                $body
            }
        }
    };
    (@assign $trait:ident $assign_method:ident $method:ident, $($right:ty),*) => {$(
        impl $trait<$right> for Real {
            #[inline(always)]
            fn $assign_method(&mut self, other: $right) {
                *self = (*self).$method(other);
            }
        }
    )*};
}

operator!(Add add, AddAssign add_assign, |_, _, _| [1.0, 1.0]);
operator!(Sub sub, SubAssign sub_assign, |_, _, _| [1.0, -1.0]);
operator!(Mul mul, MulAssign mul_assign, |a: f64, b: f64, _| [b, a]);
operator!(Div div, DivAssign div_assign, |_, b: f64, ratio: f64| [b.recip(), -ratio * b.recip()]);
operator!(Rem rem, RemAssign rem_assign, |a: f64, b: f64, rest: f64| [1.0, ((rest - a) / b).round()]);

impl Neg for Real {
    type Output = Real;

    #[inline]
    fn neg(self) -> Real {
        self.scaled(-self.value, -1.0)
    }
}

impl Neg for &Real {
    type Output = Real;

    #[inline]
    fn neg(self) -> Real {
        -*self
    }
}

impl Sum for Real {
    /// One step on the tape, however many terms there are.
    #[inline]
    fn sum<I: Iterator<Item = Real>>(terms: I) -> Self {
        let add =
            |(sum, step): (f64, Step), term: Real| (sum + term.value, step.with_input(term, 1.0));
        let (sum, step) = terms.fold((0.0, Step::default()), add);
        step.finish(sum)
    }
}

impl<'a> Sum<&'a Real> for Real {
    #[inline]
    fn sum<I: Iterator<Item = &'a Real>>(terms: I) -> Self {
        terms.copied().sum()
    }
}

impl Product for Real {
    #[inline]
    fn product<I: Iterator<Item = Real>>(factors: I) -> Self {
        factors.fold(Self::from(1.0), Mul::mul)
    }
}

impl<'a> Product<&'a Real> for Real {
    #[inline]
    fn product<I: Iterator<Item = &'a Real>>(factors: I) -> Self {
        factors.copied().product()
    }
}

// `f64` gets no comparison with `Real`. A second one would stop the compiler from inferring the
// right side of `x < text.parse()?`, in programs that have no `Real` at all.
impl PartialEq for Real {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl PartialEq<f64> for Real {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        self.value == *other
    }
}

impl PartialOrd for Real {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

impl PartialOrd<f64> for Real {
    #[inline]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.value.partial_cmp(other)
    }
}

macro_rules! format_as_value {
    ($($format:ident),*) => {$(
        impl fmt::$format for Real {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::$format::fmt(&self.value, f)
            }
        }
    )*};
}

format_as_value!(Debug, Display, LowerExp);
