//! Every operation of `Real`, against `f64` and against differences.

use autofit::math::Scalar;
use autofit::ndarray::{ArrayView1, ArrayView2};
use autofit::prelude::*;
use autofit::statrs::function::{erf, gamma};
use num_traits::{Float, FromPrimitive, Num, NumCast, One, ToPrimitive, Zero};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_close, assert_gradient, check, seeded};

/// Numbers of either sign that are away from 0.
fn signed() -> impl Strategy<Value = f64> {
    prop_oneof![-3.0..-0.2, 0.2..3.0]
}

/// Checks each method, both as `Real`'s own and through `Float`. Its argument is scaled first, so
/// that the chain rule is tested too.
macro_rules! methods {
    ($at:expr; $($name:ident),*) => {$(
        check!([2.0 * $at], |x| (0.5 * x[0]).$name());
        check!([2.0 * $at], |x| Float::$name(0.5 * x[0]));
    )*};
}

macro_rules! operator {
    ($a:ident $operator:tt $b:ident, $assign:tt) => {
        check!([$a, $b], |x| x[0] $operator x[1]);
        check!([$a, $b], |x| -x[0] $operator (2.0 * x[1]));
        check!([$a, $b], |x| (&x[0] $operator x[1]) * (x[0] $operator &x[1]) + (&x[0] $operator &x[1]));
        check!([$a], |x| x[0] $operator $b);
        check!([$a], |x| (&x[0] $operator $b) * (x[0] $operator &$b) + (&x[0] $operator &$b));
        check!([$b], |x| $a $operator x[0]);
        check!([$b], |x| (&$a $operator x[0]) * ($a $operator &x[0]) + (&$a $operator &x[0]));
        check!([$a, $b], |x| {
            let mut results = [x[0]; 4];
            results[0] $assign x[1];
            results[1] $assign &x[1];
            results[2] $assign $b;
            results[3] $assign &$b;
            results.iter().sum()
        });
    };
}

fn nested_sums<S: Scalar>(x: &[S]) -> S {
    x.iter().map(|a| x.iter().map(|b| (*a - *b * 0.5).cos()).sum::<S>().sin()).sum()
}

fn branching<S: Scalar>(x: &[S]) -> S {
    let (mut state, mut total) = (x[0], S::constant(0.0));
    for _ in 0..6 {
        state = if state.abs() > 1.0 { state * x[1].sin() } else { state * 3.0 + x[1] };
        total += state.tanh();
    }
    while total.abs() < 2.0 {
        total += x[1].abs();
    }
    total
}

fn with_ndarray<S: Scalar + autofit::ndarray::ScalarOperand>(x: &[S]) -> S {
    let matrix = ArrayView2::from_shape((2, 3), &x[..6]).unwrap();
    let vector = ArrayView1::from(&x[6..9]);
    let product = matrix.dot(&vector);
    let square = matrix.dot(&matrix.t());
    product.dot(&product) + (&square * x[0]).sum() + ArrayView1::from(x).sum() + vector.product()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn operators(a in signed(), b in signed()) {
        operator!(a + b, +=);
        operator!(a - b, -=);
        operator!(a * b, *=);
        operator!(a / b, /=);
        check!([a], |x| -&x[0] * x[0] / (x[0] + 5.0) - x[0]);
        let is_smooth = |ratio: f64| (ratio - ratio.round()).abs() > 1e-3;
        if is_smooth(a / b) && is_smooth(0.5 * a / b) {
            operator!(a % b, %=);
        }
    }

    #[test]
    fn functions_of_one_number(any in signed(), positive in 0.05..20.0_f64, unit in -0.95..0.95_f64) {
        methods!(any; abs, recip, cbrt, exp, exp2, exp_m1, sin, cos, atan, sinh, cosh, tanh, asinh);
        methods!(any; to_degrees, to_radians, signum);
        methods!(positive; sqrt, ln, log2, log10);
        methods!(unit; ln_1p, tan, asin, acos, atanh);
        methods!(positive + 1.0; acosh);
        if (2.0 * any - (2.0 * any).round()).abs() > 1e-3 {
            methods!(any; floor, ceil, round, trunc, fract);
        }
        check!([any], |x| x[0].sin_cos().0 + 2.0 * Float::sin_cos(x[0]).1);
    }

    #[test]
    fn special_functions(any in signed(), positive in 0.05..20.0_f64) {
        assert_gradient(&[any], &|x| x[0].erf(), &|x| Scalar::erf(x[0]));
        check!([any], |x| Scalar::erf(x[0]));
        assert_gradient(&[any], &|x| x[0].erfc(), &|x| Scalar::erfc(x[0]));
        check!([any], |x| Scalar::erfc(x[0]));
        assert_gradient(&[positive], &|x| x[0].ln_gamma(), &|x| Scalar::ln_gamma(x[0]));
        check!([positive], |x| Scalar::ln_gamma(x[0]));
        check!([-0.9 + 0.04 * positive], |x| Scalar::ln_gamma(x[0]));
        // The error function of statrs is good to ten digits.
        assert_close(Real::constant(any).erf().value(), erf::erf(any), 1e-9);
        assert_close(Real::constant(any).erfc().value(), erf::erfc(any), 1e-9);
        assert_close(Real::constant(positive).ln_gamma().value(), gamma::ln_gamma(positive), 1e-13);
    }

    #[test]
    fn functions_of_several(a in signed(), b in signed(), c in signed(), power in -4..5_i32) {
        let (base, other) = (a.abs(), 1.0 + b.abs());
        check!([a], |x| x[0].powi(power) + Float::powi(x[0], power));
        check!([a], |x| x[0].powf(3.0));
        check!([base, b], |x| x[0].powf(x[1]) + Float::powf(x[0], x[1]));
        check!([base, other], |x| x[0].log(x[1]) + Float::log(x[0], x[1]) + x[0].log(other));
        check!([a, b], |x| x[0].hypot(x[1]) + Float::hypot(x[0], x[1]) + x[0].hypot(c));
        check!([a, b], |x| x[0].atan2(x[1]) + Float::atan2(x[0], x[1]) + x[0].atan2(c));
        check!([a, b, c], |x| x[0].mul_add(x[1], x[2]));
        check!([a, b, c], |x| Float::mul_add(x[0], x[1], x[2]) + x[0].mul_add(b, c));
        check!([a, b], |x| Float::copysign(x[0], x[1]));
        prop_assume!([a - b, a - c, b - c].iter().all(|gap| gap.abs() > 1e-3));
        check!([a, b], |x| x[0].max(x[1]) + 2.0 * Float::max(x[0], x[1]) + x[0].max(c));
        check!([a, b], |x| x[0].min(x[1]) + 2.0 * Float::min(x[0], x[1]) + x[0].min(c));
        check!([a, b], |x| Float::abs_sub(x[0], x[1]));
        check!([a, b.min(c), b.max(c)], |x| x[0].clamp(x[1], x[2]) + Float::clamp(x[0], x[1], x[2]));
    }

    #[test]
    fn sums_and_products(point in vec(-1.5..1.5, 0..8)) {
        check!(point, |x| x.iter().sum());
        check!(point, |x| x.iter().product());
        check!(point, |x| x.iter().zip(x.iter().rev()).map(|(a, b)| (a * b).sin()).sum());
        assert_gradient(&point, &nested_sums, &nested_sums);
    }

    #[test]
    fn loops_and_branches(a in signed(), b in signed()) {
        assert_gradient(&[a, b], &branching, &branching);
    }

    #[test]
    fn ndarray_computes_with_it(point in vec(prop_oneof![-2.0..2.0, Just(0.0), Just(1.0)], 20)) {
        // ndarray multiplies matrices of f64 in another order, so the differences are of constants.
        let constant = |x: &[f64]| with_ndarray(&Vec::from_iter(x.iter().map(|x| Real::constant(*x)))).value();
        assert_gradient(&point, &with_ndarray, &constant);
        assert_close(constant(&point), with_ndarray(&point), 1e-12);
    }

    #[test]
    fn questions_have_the_answers_of_f64(a in proptest::num::f64::ANY, b in proptest::num::f64::ANY) {
        let (x, y) = (Real::constant(a), Real::constant(b));
        macro_rules! same {
            ($($name:ident),*) => {$(assert_eq!(Float::$name(x), Float::$name(a));)*};
        }
        same!(is_nan, is_infinite, is_finite, is_normal, is_subnormal, classify, integer_decode);
        same!(is_sign_positive, is_sign_negative);
        assert_eq!([x.is_nan(), x.is_finite(), x.is_infinite()], [a.is_nan(), a.is_finite(), a.is_infinite()]);
        assert_eq!([x.partial_cmp(&y), x.partial_cmp(&b)], [a.partial_cmp(&b); 2]);
        assert_eq!([x == y, x == b, x == a], [a == b, a == b, !a.is_nan()]);
        assert_eq!((x.to_i64(), x.to_u64()), (a.to_i64(), a.to_u64()));
        assert_eq!(x.to_f64().map(f64::to_bits), Some(a.to_bits()));
        assert_eq!(format!("{x} {x:?} {x:.2e}"), format!("{a} {a:?} {a:.2e}"));
    }
}

#[test]
fn constants_are_those_of_f64() {
    macro_rules! same {
        ($($name:ident),*) => {$(
            assert_eq!(Real::$name().value().to_bits(), <f64 as Float>::$name().to_bits());
        )*};
    }
    same!(nan, infinity, neg_infinity, neg_zero, min_value, min_positive_value, max_value, epsilon);
    assert_eq!([Real::zero(), Real::default(), Real::one()], [0.0, 0.0, 1.0]);
    let twos = [Real::from_i64(2), Real::from_u64(2), Real::from_f64(2.0), NumCast::from(2)];
    assert_eq!(twos, [Real::from_str_radix("10", 2).ok(); 4]);
    assert_eq!(twos[0].unwrap(), 2.0);
}

#[test]
fn a_variable_is_never_taken_for_zero_or_one() {
    assert!(Real::zero().is_zero() && Real::one().is_one());
    Real::gradient(&[0.0, 1.0], |x| {
        assert!(!x[0].is_zero() && !x[1].is_one());
        x[0]
    });
}

#[test]
fn derivatives_at_zero() {
    let at_zero = |function: fn(Real) -> Real| Real::gradient(&[0.0], |x| function(x[0])).1[0];
    assert_eq!(
        [at_zero(|x| x.powi(0)), at_zero(|x| x.powi(1)), at_zero(|x| x.powi(2))],
        [0.0, 1.0, 0.0]
    );
    assert_eq!(
        [at_zero(|x| x.powf(0.0)), at_zero(|x| x.powf(1.0)), at_zero(|x| x.powf(1.5))],
        [0.0, 1.0, 0.0]
    );
    assert_eq!([at_zero(|x| x.abs()), at_zero(|x| x.hypot(x))], [0.0; 2]);
    assert_eq!(at_zero(|x| x.powf(x + 2.0)), 0.0);
}

#[test]
fn nan_is_not_hidden() {
    let (nan, one) = (Real::nan(), Real::one());
    assert!(
        [nan.clamp(0.0, 2.0), one.clamp(nan, 2.0), one.clamp(3.0, 2.0)].iter().all(|x| x.is_nan())
    );
    assert!(nan.abs_sub(one).is_nan() && one.abs_sub(nan).is_nan());
    assert_eq!([nan.max(one), one.max(nan), nan.min(one), one.min(nan)], [1.0; 4]);
}
