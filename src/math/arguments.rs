//! The numbers that the tools take, and the type of a result that mixes them.
//!
//! These traits are not exported, so they cannot be implemented or called from outside.

use super::{Real, Scalar};

/// A scalar, or a reference to one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `f64` or a `Real`",
    note = "write a whole number as `1.0`, or convert it with `as f64`"
)]
pub trait Number: Copy {
    type Scalar: Scalar;

    fn to_real(self) -> Real;
}

impl Number for f64 {
    type Scalar = f64;

    #[inline]
    fn to_real(self) -> Real {
        self.into()
    }
}

impl Number for Real {
    type Scalar = Real;

    #[inline]
    fn to_real(self) -> Real {
        self
    }
}

impl<N: Number> Number for &N {
    type Scalar = N::Scalar;

    #[inline]
    fn to_real(self) -> Real {
        (*self).to_real()
    }
}

/// The type of a result that depends on two scalars.
///
/// `Scalar` requires it with `f64` and with itself, so generic code gets its own type back.
pub trait Mix<Other> {
    type Mixed: Scalar;
}

impl<S: Scalar> Mix<S> for f64 {
    type Mixed = S;
}

impl<S: Scalar> Mix<S> for Real {
    type Mixed = Real;
}

/// A tuple of numbers.
pub trait Promote {
    type Output: Scalar;
}

/// `Real` if any type in the tuple is, and otherwise `f64`.
pub type Promoted<T> = <T as Promote>::Output;

impl<A: Number<Scalar: Mix<B::Scalar>>, B: Number> Promote for (A, B) {
    type Output = <A::Scalar as Mix<B::Scalar>>::Mixed;
}

impl<A, B, C> Promote for (A, B, C)
where
    (A, B): Promote,
    (Promoted<(A, B)>, C): Promote,
{
    type Output = Promoted<(Promoted<(A, B)>, C)>;
}

impl<A, B, C, D> Promote for (A, B, C, D)
where
    (A, B, C): Promote,
    (Promoted<(A, B, C)>, D): Promote,
{
    type Output = Promoted<(Promoted<(A, B, C)>, D)>;
}

/// A number of events.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a count",
    note = "a count is an integer, a `bool` or an `f64`; it has no derivative, so it is not a `Real`"
)]
pub trait Count: Copy {
    /// NaN unless it is a whole number from 0 up.
    fn to_count(self) -> f64;
}

impl Count for f64 {
    #[inline]
    fn to_count(self) -> f64 {
        if self >= 0.0 && self.fract() == 0.0 { self } else { f64::NAN }
    }
}

impl Count for bool {
    #[inline]
    fn to_count(self) -> f64 {
        self.into()
    }
}

impl<C: Count> Count for &C {
    #[inline]
    fn to_count(self) -> f64 {
        (*self).to_count()
    }
}

macro_rules! integer_counts {
    ($($integer:ty),*) => {$(
        impl Count for $integer {
            #[inline]
            fn to_count(self) -> f64 {
                let count = self as f64;
                if count >= 0.0 { count } else { f64::NAN }
            }
        }
    )*};
}

integer_counts!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
