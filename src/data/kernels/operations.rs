//! The functions and operators that a formula is made of, and what each does to one number.

use pulp::Scalar;

use super::faddeeva;
use super::lanes::Lanes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Abs,
    Sign,
    Floor,
    /// Its argument if that is above 0, and otherwise NaN.
    Positive,
    Sqrt,
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Erf,
    Erfc,
    Gamma,
    Digamma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Multiply,
    /// A product that is 0 if either factor is, even if the other is infinite or NaN.
    MultiplyOrZero,
    Divide,
    Power,
    /// 1 if it holds, and 0 if not.
    Less,
    Atan2,
    /// Re w(a + ib) of the Faddeeva function. b is the same at every point.
    Voigt,
    /// Its derivatives by a and by b.
    VoigtByOffset,
    VoigtByDamping,
}

impl Function {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Floor => x.floor(),
            Self::Positive if x > 0.0 => x,
            Self::Positive => f64::NAN,
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::ExpM1 => x.exp_m1(),
            Self::Ln => x.ln(),
            Self::Ln1p => x.ln_1p(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Erf => libm::erf(x),
            Self::Erfc => libm::erfc(x),
            Self::Gamma => libm::tgamma(x),
            Self::Digamma => statrs::function::gamma::digamma(x),
        }
    }
}

impl Operator {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let lane = Lanes { simd: Scalar::new(), values: a };
        match self {
            Self::Add => a + b,
            Self::MultiplyOrZero if a == 0.0 || b == 0.0 => 0.0,
            Self::Multiply | Self::MultiplyOrZero => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Less => a.partial_cmp(&b).map_or(f64::NAN, |order| order.is_lt().into()),
            Self::Atan2 => a.atan2(b),
            Self::Voigt => faddeeva::real_part(lane, b).values,
            Self::VoigtByOffset => faddeeva::real_part_and_gradient(lane, b)[1].values,
            Self::VoigtByDamping => faddeeva::real_part_and_gradient(lane, b)[2].values,
        }
    }
}
