//! Bayes factors.

use autofit::prelude::*;

use crate::{Point, assert_fails, assert_near, at, log_normal, nested};

#[test]
fn bayes_factors_are_right_and_doubtful_fits_are_never_ranked() {
    let (free, mut fixed, analysis) =
        (Model::<Point>::new(), Model::<Point>::new(), at(0.0, 1.0, 1.0));
    fixed.set("y", 0.0).unwrap();
    let comparison = Comparison::new()
        .with("free", &nested(300).fit(&free, &analysis).unwrap())
        .with("chain", &Emcee::new().nsteps(100).seed(1).quiet().fit(&free, &analysis).unwrap())
        .with("short", &nested(50).max_calls(150).fit(&fixed, &analysis).unwrap())
        .with("fixed", &nested(300).fit(&fixed, &analysis).unwrap());

    let factor = comparison.log_bayes_factor("fixed", "free").unwrap();
    assert_near(factor.median(), log_normal(0.0, 1.0, 1.0) + 20f64.ln(), 3.5 * factor.errors().0);
    // The errors of the two are √(H/300), with H = 1.58 for each free parameter.
    assert_near(factor.errors().1, (3.0 * 1.58 / 300f64).sqrt(), 0.03);
    assert_fails(comparison.log_bayes_factor("chain", "free"), "on a nested search, such as");
    assert_fails(comparison.log_bayes_factor("free", "short"), "far off: raise max_calls");
    assert_fails(comparison.log_bayes_factor("free", "other"), "exactly one");

    let text = comparison.to_string();
    let row = |name| text.lines().find(|line| line.starts_with(name)).unwrap();
    assert!(row("fixed").contains("best") && row("free").contains('±'));
    assert!(row("chain").contains("not ranked") && row("short").contains("not ranked"));
}

#[test]
fn a_fit_that_has_finished_is_not_told_to_finish() {
    let rounded_away = |point: &Point| 1e15 + at(0.0, 0.0, 1.0)(point);
    let result = nested(50).fit(&Model::<Point>::new(), &rounded_away).unwrap();
    let comparison = Comparison::new().with("only", &result);
    assert_fails(comparison.log_bayes_factor("only", "only"), "see the warnings of its fit");
}
