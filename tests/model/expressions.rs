use autofit::prelude::*;
use proptest::prelude::*;

use crate::{assert_refused, seeded};

/// The paths `0`, `1` and `2` look like numbers, which is the hard case for the stored text.
type Three = (f64, f64, f64);

const POINT: [f64; 2] = [0.7, -1.3];

fn three() -> Model<Three> {
    let mut model = Model::new();
    model.set("", Prior::uniform(-2.0, 2.0)).unwrap();
    model
}

/// An expression of `paths`, and its value when they are at `POINT`.
pub fn any_expr(paths: [&'static str; 2]) -> impl Strategy<Value = (Expr, f64)> {
    let number = prop_oneof![-5.0..5.0, prop::num::f64::NORMAL, Just(-0.0), Just(2.0)];
    let leaf = prop_oneof![
        (0..2usize).prop_map(move |index| (param(paths[index]), POINT[index])),
        number.prop_map(|number: f64| (Expr::from(number), number)),
    ];
    leaf.prop_recursive(5, 24, 2, |inner| {
        (0..13, inner.clone(), inner).prop_map(|(operator, (a, x), (b, y))| match operator {
            0 => (a + b, x + y),
            1 => (a - b, x - y),
            2 => (a * b, x * y),
            3 => (a / b, x / y),
            4 => (a.pow(b), x.powf(y)),
            5 => (-a, -x),
            6 => (a.abs(), x.abs()),
            7 => (a.sqrt(), x.sqrt()),
            8 => (a.exp(), x.exp()),
            9 => (a.ln(), x.ln()),
            10 => (a.log10(), x.log10()),
            11 => (a.sin(), x.sin()),
            _ => (a.cos(), x.cos()),
        })
    })
}

/// A condition on `paths`, and whether it holds at `POINT`.
pub fn any_condition(paths: [&'static str; 2]) -> impl Strategy<Value = (Condition, bool)> {
    let side = || any_expr(paths).prop_filter("a number", |(_, value)| !value.is_nan());
    let comparison = (0..5, side(), side()).prop_map(|(operator, (a, x), (b, y))| match operator {
        0 => (a.lt(b), x < y),
        1 => (a.le(b), x <= y),
        2 => (a.gt(b), x > y),
        3 => (a.ge(b), x >= y),
        _ => (a.ne(b), x != y),
    });
    comparison.prop_recursive(3, 8, 2, |inner| {
        (0..3, inner.clone(), inner).prop_map(|(operator, (a, x), (b, y))| match operator {
            0 => (a & b, x & y),
            1 => (a | b, x | y),
            _ => (!a, !x),
        })
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_tie_computes_what_rust_does((expr, expected) in any_expr(["0", "1"])) {
        let mut model = three();
        model.set("2", expr).unwrap();
        prop_assert_eq!(&Model::<Three>::from_json(&model.to_json()).unwrap(), &model);
        let found = model.instance_from_vector(&POINT).ok().map(|instance| instance.2);
        prop_assert_eq!(found, Some(expected).filter(|value| value.is_finite()));
        prop_assert_eq!(model.log_prior(&POINT).is_ok_and(f64::is_finite), expected.is_finite());
    }

    #[test]
    fn an_assertion_allows_what_rust_does((condition, holds) in any_condition(["0", "1"])) {
        let mut model = three();
        model.set("2", 0.0).unwrap();
        model.add_assertion(condition).unwrap();
        prop_assert_eq!(model.log_prior(&POINT).is_ok_and(f64::is_finite), holds);
    }

    #[test]
    fn any_text_is_read_or_refused(text in r"(`[01]`|pow\(|abs\(|inf|1e-|[-+*/()!<=&|, 2é`]){0,12}") {
        let document = json!({"format": "autofit-model", "version": 1, "model": {"items": [
            {"fixed": 1}, {"fixed": 2}, {"tied": text},
        ]}});
        if let Ok(model) = Model::<Three>::from_json(&document.to_string()) {
            prop_assert_eq!(Model::<Three>::from_json(&model.to_json()).unwrap(), model);
        }
    }
}

#[test]
fn text_has_only_the_brackets_that_it_needs() {
    let (a, b) = (&param("a"), &param("b.0"));
    assert_eq!((a - (b - 1) * 2.5).to_string(), "a - (b.0 - 1) * 2.5");
    assert_eq!((1e-12 / (a * b) + -a.clone()).to_string(), "1e-12 / (a * b.0) + -a");
    assert_eq!(
        (!a.lt(3.0) & (b.ge(a) | a.eq("x"))).to_string(),
        r#"!(a < 3) & (b.0 >= a | a == "x")"#
    );
    assert_eq!([a, b, a].into_iter().cloned().sum::<Expr>().to_string(), "a + b.0 + a");
}

#[test]
fn a_point_where_a_tie_is_not_finite_is_forbidden() {
    let mut model = three();
    model.set("2", param("1").sqrt()).unwrap();
    assert_eq!(model.log_prior(&POINT).unwrap(), f64::NEG_INFINITY);
    assert_refused(model.instance_from_vector(&POINT), &["`2`", "NaN", "1 = -1.3"]);
    assert!((0..50).all(|seed| model.random_instance(seed).unwrap().1 >= 0.0));
}

#[test]
fn negation_does_not_let_nan_through() {
    let mut model = three();
    model.add_assertion(!param("1").ln().gt(0.0)).unwrap();
    assert_eq!(model.log_prior(&[0.0, -1.0, 0.0]).unwrap(), f64::NEG_INFINITY);
    assert!(model.log_prior(&[0.0, 0.5, 0.0]).unwrap().is_finite());
}
