//! Formulas: what they compute, their derivatives, and the mistakes that they point at.

use std::f64::consts::PI;

use autofit::Sine;
use autofit::prelude::*;
use proptest::prelude::*;

use crate::support::{assert_close, assert_refused, seeded};

const VALUES: [(&str, f64); 2] = [("a", 0.7), ("b", -1.3)];

/// Both parameters appear, whatever the text.
fn formula(text: &str, [a, b]: [f64; 2]) -> Formula {
    Formula::new(format!("0 * (a + b + x) + ({text})"), [("a", a), ("b", b)]).unwrap()
}

fn at(text: &str, x: f64) -> f64 {
    formula(text, VALUES.map(|(_, value)| value)).evaluate(&array![x])[0]
}

/// An expression as text, and as Rust computes it.
#[derive(Clone, Debug)]
enum Tree {
    Leaf(usize),
    Number(f64),
    Function(usize, Box<Tree>),
    Operator(usize, Box<Tree>, Box<Tree>),
}

/// Each is smooth and finite for every argument. `@` stands for that.
#[expect(clippy::type_complexity)]
const FUNCTIONS: [(&str, fn(f64) -> f64); 19] = [
    ("-@", |u| -u),
    ("@^2", |u| u * u),
    ("@**3", |u| u * u * u),
    ("(2 + sin(@))^-2", |u| (2.0 + u.sin()).powi(-2)),
    ("sin(@)", f64::sin),
    ("cos(@)", f64::cos),
    ("tan(tanh(@))", |u| u.tanh().tan()),
    ("atan(@)", f64::atan),
    ("exp(-@^2)", |u| (-u * u).exp()),
    ("expm1(sin(@))", |u| u.sin().exp_m1()),
    ("ln(1 + @^2)", |u| (1.0 + u * u).ln()),
    ("log1p(@^2)", |u| (u * u).ln_1p()),
    ("log10(2 + cos(@))", |u| (2.0 + u.cos()).log10()),
    ("sqrt(1 + @^2)", |u| u.hypot(1.0)),
    ("asin(sin(@) / 2) - acos(cos(@) / 3)", |u| (u.sin() / 2.0).asin() - (u.cos() / 3.0).acos()),
    ("sinh(sin(@)) * cosh(cos(@))", |u| u.sin().sinh() * u.cos().cosh()),
    ("erf(@) + 2 * erfc(@) + erf(@)", |_| 2.0),
    ("gamma(3 + sin(@)) / gamma(2 + sin(@))", |u| 2.0 + u.sin()),
    ("abs(-2 - sin(@))", |u| 2.0 + u.sin()),
];

#[expect(clippy::type_complexity)]
const OPERATORS: [(&str, fn(f64, f64) -> f64); 6] = [
    ("@ + #", |a, b| a + b),
    ("@ - #", |a, b| a - b),
    ("@ * #", |a, b| a * b),
    ("@ / (2 + cos(#))", |a, b| a / (2.0 + b.cos())),
    ("(2 + sin(@))^sin(#)", |a, b| (2.0 + a.sin()).powf(b.sin())),
    ("atan2(@, 2 + cos(#))", |a, b| a.atan2(2.0 + b.cos())),
];

impl Tree {
    fn text(&self) -> String {
        let inner = |tree: &Self| format!("({})", tree.text());
        match self {
            Self::Leaf(index) => ["a", "b", "x"][*index].into(),
            Self::Number(number) => number.to_string(),
            Self::Function(index, u) => FUNCTIONS[*index].0.replace('@', &inner(u)),
            Self::Operator(index, a, b) => {
                OPERATORS[*index].0.replace('@', &inner(a)).replace('#', &inner(b))
            }
        }
    }

    fn value(&self, leaves: [f64; 3]) -> f64 {
        match self {
            Self::Leaf(index) => leaves[*index],
            Self::Number(number) => *number,
            Self::Function(index, u) => FUNCTIONS[*index].1(u.value(leaves)),
            Self::Operator(index, a, b) => OPERATORS[*index].1(a.value(leaves), b.value(leaves)),
        }
    }
}

fn any_tree() -> impl Strategy<Value = Tree> {
    let number = prop_oneof![Just(0.0), Just(1.0), Just(-1.0), -2.0..2.0].prop_map(Tree::Number);
    prop_oneof![3 => (0..3usize).prop_map(Tree::Leaf), 1 => number].prop_recursive(
        4,
        20,
        2,
        |inner| {
            prop_oneof![
                (0..FUNCTIONS.len(), inner.clone())
                    .prop_map(|(at, u)| Tree::Function(at, u.into())),
                (0..OPERATORS.len(), inner.clone(), inner).prop_map(|(at, a, b)| Tree::Operator(
                    at,
                    a.into(),
                    b.into()
                )),
            ]
        },
    )
}

proptest! {
    #![proptest_config(seeded(400))]

    /// The lengths cover part of a register, and more than one block.
    #[test]
    fn a_formula_computes_what_rust_does(
        tree in any_tree(), a in -1.5..1.5, b in -1.5..1.5, points in prop_oneof![1..20usize, Just(300)],
    ) {
        let x = Array1::linspace(-1.0, 1.3, points);
        for (x, found) in x.iter().zip(formula(&tree.text(), [a, b]).evaluate(&x)) {
            let expected = tree.value([a, b, *x]);
            prop_assert!((found - expected).abs() <= 1e-9 * (1.0 + expected.abs()), "{found} is not {expected}");
        }
    }

    #[test]
    fn derivatives_agree_with_differences(tree in any_tree(), a in -1.5..1.5, b in -1.5..1.5) {
        let (x, weights, step) = ([-0.9, 0.2, 1.1], [1.0, -2.0, 0.5], 1e-6);
        let sum = |a, b| x.iter().zip(weights).map(|(x, w)| w * tree.value([a, b, *x])).sum::<f64>();
        let mut gradient = formula(&tree.text(), [0.0; 2]);
        prop_assert!(formula(&tree.text(), [a, b]).add_gradient(&x, &weights, 0.0, &mut gradient));
        let differences = [sum(a + step, b) - sum(a - step, b), sum(a, b + step) - sum(a, b - step)];
        for ((_, found), difference) in gradient.iter().zip(differences) {
            let expected = difference / (2.0 * step);
            let tolerance = 1e-6 * (1.0 + expected.abs() + sum(a, b).abs());
            prop_assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn any_text_is_a_formula_or_an_error_with_a_caret(
        words in prop::collection::vec(prop::sample::select(&[
            "x", "a", "é", "e", "pi", "2", "1e", ".5", "-", "+", "*", "/", "^", "**", "(", ")", ",", "=",
            "<", ">=", "&", "!", "`", " ", "\n", "exp(", "if(", "polynomial(", "white_noise(", "y(",
            "voigt(", "_product(", "inf", "formula",
        ][..]), 0..12),
    ) {
        match Model::formula(words.concat()) {
            Ok(model) => {
                let curve = model.instance_from_vector(&vec![0.5; model.paths().len()]).unwrap();
                prop_assert_eq!(curve.evaluate(&array![1.0, 2.0]).len(), 2);
                curve.parts().iter().for_each(|(_, part)| drop(part.evaluate(&array![1.0])));
            }
            Err(error) => prop_assert!(error.to_string().ends_with('^'), "{error}"),
        }
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("-2^2", -4.0),
        ("-2 ** 2", -4.0),
        ("2^3^2", 512.0),
        ("2^-x * 8", 1.0),
        ("1 - x - 1", -3.0),
        ("18 / x / 2", 3.0),
        ("(-x)^3", -27.0),
        ("(a - 2.7)^(x - 1)", 4.0),
        ("+x * -.5e1", -15.0),
        ("sqrt (x + 1)^3", 8.0),
        ("log(x) / ln(x) + log2(8)", 4.0),
        ("π - pi", 0.0),
        ("(x > 2 & !(x > 4)) + 2 * (x < 1 | x == 3) + 4 * (x != 3)", 3.0),
        ("if(x >= 3, 5, sqrt(-x)) + min(x, 2) + max(x, 4)", 11.0),
        ("floor(x / 2) * sign(b)", -1.0),
    ];
    for (text, expected) in cases {
        assert!((at(text, 3.0) - expected).abs() < 1e-12, "{text} is {}", at(text, 3.0));
    }
}

#[test]
fn terms_are_the_built_in_profiles() {
    let (centre, normalization, position, height) = (0.7, 2.0, 0.7, 2.0);
    let cases: [(&str, &dyn Profile); 11] = [
        ("gaussian(x, a, 2, 0.3)", &Gaussian { centre, normalization, sigma: 0.3 }),
        ("exponential(x, a, 2, 0.3)", &Exponential { centre, normalization, rate: 0.3 }),
        ("lorentzian(x, a, 2, 0.3)", &Lorentzian { centre, normalization, gamma: 0.3 }),
        ("voigt(x, a, 2, 0.3, a)", &Voigt { centre, normalization, sigma: 0.3, gamma: 0.7 }),
        ("power_law(x, 2, b)", &PowerLaw { normalization, index: -1.3, pivot: 1.0 }),
        ("polynomial(x, a, b, 2)", &Polynomial { coefficients: vec![0.7, -1.3, 2.0], origin: 0.0 }),
        ("sine(x, 2, a, b)", &Sine { amplitude: 2.0, period: 0.7, phase: -1.3, origin: 0.0 }),
        ("step(x, a, 2)", &autofit::Step { position, height }),
        ("logistic(x, a, 2, 0.3)", &autofit::Logistic { centre, height, width: 0.3 }),
        ("decay(x - a, 2, 0.3)", &autofit::Decay { onset: 0.7, amplitude: 2.0, lifetime: 0.3 }),
        ("constant(a)", &Constant { level: 0.7 }),
    ];
    for (text, profile) in cases {
        for x in [0.1, 0.7, 1.9] {
            assert!((at(text, x) - profile.evaluate(&array![x])[0]).abs() < 1e-13, "{text} at {x}");
        }
    }
    assert!(at("gaussian(x, a, 2, b)", 1.0).is_nan());
}

#[test]
fn derivatives_are_finite_where_the_curve_is_flat_or_a_branch_is_not_taken() {
    let x = [0.0, 2.0];
    let cases = [
        ("x^a", 2f64.powf(0.7) * 2f64.ln()),
        ("sqrt(a * x)", 1.0 / 1.4f64.sqrt()),
        ("if(x > 1, ln(a * x - 1), 3)", 5.0),
        ("1 / (1 + exp(a * (2000 - 1000 * x)))", 0.0),
        (
            "voigt(x, 1, 1, a, 0)",
            2.0 * (-0.5 / 0.49f64).exp() / (2.0 * PI).sqrt() * (1.0 / 0.49 - 1.0) / 0.49,
        ),
    ];
    for (text, expected) in cases {
        let mut gradient = formula(text, [0.0; 2]);
        formula(text, [0.7, 1.0]).add_gradient(&x, &[1.0; 2], 0.0, &mut gradient);
        assert_close(gradient.get("a").unwrap(), expected, 1e-10);
    }
}

#[test]
fn a_narrow_peak_far_from_0_keeps_its_digits() {
    for text in ["exp(-((x - m) / s)^2)", "exp(-((m - x) / s)^2)"] {
        let (centre, x) = (2_459_000.125, 2_459_000.125 + 1.0 / 1024.0);
        let peak = Formula::new(text, [("m", centre), ("s", 0.001)]).unwrap();
        assert_close(peak.evaluate(&array![x])[0], (-(1000.0 / 1024f64).powi(2)).exp(), 1e-14);
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    let cases = [
        ("a * exp(-x / tau", 16, "expected `)`"),
        ("a * x)", 5, "a `(` for the `)`"),
        ("2x + c", 0, "`*` between"),
        ("a x", 2, "an operator"),
        ("a * exp[-x]", 7, "an operator"),
        ("0,5 * x", 1, "a point for decimals"),
        ("a * epx(x)", 4, "the nearest is `exp`"),
        ("a(x + 1)", 0, "`a * (…)`"),
        ("τ * gaussian(x, m, s)", 4, "`gaussian(x, centre, normalization, sigma)` is given 3"),
        ("a * e^(-x)", 4, "`exp(…)`"),
        ("a * (1 < x < 2)", 11, "`(a < x & x < b)`"),
        ("if(x, a, b)", 0, "must be a comparison"),
        ("ln(y) = a * x", 0, "transform the data"),
        ("a * exp(-t / tau)", 0, "`y(t) = a * t + b`"),
        ("a * x * white_noise(s)", 8, "added once"),
        ("a.b * x", 0, "cannot be a name"),
        ("1e999 * x", 0, "too large"),
        ("", 0, "a number or a name"),
    ];
    for (text, column, phrase) in cases {
        let pointer = format!("\n    {text}\n    {}^", " ".repeat(column));
        assert_refused(Model::formula(text), &[phrase, &pointer]);
    }
}

#[test]
fn text_past_the_limits_is_refused() {
    let nested = |depth| format!("a * {}x{}", "sin(".repeat(depth), ")".repeat(depth));
    assert!(Model::formula(nested(50)).is_ok());
    assert_refused(Model::formula(nested(51)), &["nested over 50 deep"]);
    assert!(Model::formula(format!("a{}", "+x".repeat(4999))).is_ok());
    assert_refused(Model::formula("(".repeat(10_000_000)), &["over 10,000 characters"]);
    let many = Vec::from_iter((0..201).map(|index| format!("a{index} * x")));
    assert_refused(Model::formula(many.join(" + ")), &["over 200 parameters"]);
}

#[test]
fn parts_are_the_terms_at_the_present_values() {
    let model = Model::formula("y = a * (x + 1) - b * x^2 + white_noise(s)").unwrap();
    assert_eq!(model.paths(), ["a", "b", "s"]);
    let curve = model.instance_from_vector(&[2.0, 3.0, 0.5]).unwrap();
    let parts =
        curve.parts().into_iter().map(|(name, part)| (name, part.evaluate(&array![2.0])[0]));
    assert_eq!(Vec::from_iter(parts), [("a * (x + 1)".into(), 6.0), ("- b * x^2".into(), -12.0)]);
    assert_eq!(curve.extra_variance(), 0.25);
}

#[test]
fn a_formula_model_is_saved_tied_and_nested_like_any_other() {
    let mut line = Model::formula("a * x + b").unwrap();
    assert_refused(line.check(), &["no prior for `a` and `b`"]);
    assert_refused(line.random_instance(1), &["no prior"]);
    line.set("b", param("a") * 2.0).unwrap();
    let loaded = Model::<Formula>::from_json(&line.to_json()).unwrap();
    assert_eq!(loaded, line);
    assert_refused(loaded.check(), &["no prior for `a`;"]);

    let mut sum = Model::<(Formula, Constant)>::new();
    assert_refused(sum.instance_from_vector(&[1.0]), &["Model::formula"]);
    sum.put("0", line.clone()).unwrap();
    let curve = sum.instance_from_vector(&[1.5, 10.0]).unwrap();
    assert_eq!(curve.evaluate(&array![2.0]), array![16.0]);

    line.set("formula", "c * x").unwrap();
    assert_refused(line.instance_from_vector(&[1.0]), &["make it again"]);
}

#[test]
fn further_predictors_come_from_the_dataset() {
    let data = Dataset::new(vec![1.0, 2.0], vec![0.0, 0.0], array![1.0, 1.0]).unwrap();
    let plane = Formula::new("y(t, z) = a * t + b * z", VALUES).unwrap();
    assert_refused(CurveFit::new(&data).unwrap().check(&plane), &["with_predictor(\"z\""]);

    let data = data.with_predictor("z", vec![10.0, 0.0]).unwrap();
    let analysis = CurveFit::new(&data).unwrap();
    let model = analysis.model_data(&(plane.clone(), Constant { level: 1.0 }));
    assert_close(model[0], 0.7 - 13.0 + 1.0, 1e-14);
    let mut gradient = Formula::new("y(t, z) = a * t + b * z", [("a", 0.0), ("b", 0.0)]).unwrap();
    analysis.log_likelihood_with_gradient(&plane, &mut gradient).unwrap();
    assert_close(gradient.get("b").unwrap(), 123.0, 1e-12);
    assert!(data.plot_fit(&plane).to_svg().unwrap().contains("<svg"));

    let clash = Formula::new("a * x + z", [("a", 1.0), ("z", 1.0)]).unwrap();
    assert_refused(analysis.check(&clash), &["`y(x, z) =`"]);
}
