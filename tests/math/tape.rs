//! A gradient is right or NaN, whatever is done with the tape.

use std::panic::catch_unwind;
use std::thread;

use autofit::math::{Cholesky, dot, log_sum_exp, normal_lpdf, normal_lpdf_sum};
use autofit::prelude::*;

fn product(x: &[Real]) -> Real {
    x[0] * x[1]
}

#[track_caller]
fn assert_unknown((_, gradient): (f64, Vec<f64>)) {
    assert!(gradient.iter().all(|derivative| derivative.is_nan()), "{gradient:?}");
}

#[test]
fn an_unused_nan_does_not_spread() {
    let found = Real::gradient(&[2.0, 3.0], |x| {
        let root = (x[0] - x[1]).sqrt() * x[0] + x[1] / (x[0] - 2.0);
        if root.is_nan() { product(x).max(root) } else { root }
    });
    assert_eq!(found, (6.0, vec![3.0, 2.0]));
}

#[test]
fn a_real_from_an_earlier_recording_gives_nan() {
    let mut kept = Vec::new();
    Real::gradient(&[2.0, 3.0], |x| {
        kept = vec![x[0], x[1].exp(), product(x)];
        kept[2]
    });
    let uses: [fn(Real, Real) -> Real; 9] = [
        |_, old| old,
        |new, old| new * old,
        |new, old| old.sin() + new,
        |new, old| old * old + new,
        |new, old| [old, new, new].iter().sum(),
        |new, old| dot([new, old], [1.0, 2.0]),
        |new, old| log_sum_exp([new, old]),
        |new, old| normal_lpdf(1.0, new, old) + normal_lpdf_sum([1.0], [old], new),
        |new, old| Cholesky::new([[old]]).solve([new])[0],
    ];
    for (old, combine) in itertools::iproduct!(kept, uses) {
        let found = Real::gradient(&[5.0, 7.0], |x| combine(product(x), old));
        assert_eq!(found.0, combine(35.0.into(), old.value().into()).value());
        assert_unknown(found);
        assert_unknown(Real::gradient(&[5.0], |x| x[0] * combine(old, old)));
    }
}

#[test]
fn reals_that_are_combined_on_another_thread_give_nan() {
    let elsewhere = |work: fn(&[Real]) -> Real| {
        Real::gradient(&[2.0, 3.0], |x| {
            x[0] + thread::scope(|scope| scope.spawn(|| work(x)).join().unwrap())
        })
    };
    assert_unknown(elsewhere(product));
    assert_unknown(elsewhere(|x| x.iter().sum()));
    assert_unknown(elsewhere(|x| {
        let mut inner = Real::default();
        Real::gradient(&[1.0, 1.0], |own| {
            inner = product(x) + product(own);
            inner
        });
        inner
    }));
    // A function of one number needs no tape.
    assert_eq!(elsewhere(|x| x[1].powi(2)), (11.0, vec![1.0, 6.0]));
}

#[test]
fn recordings_nest() {
    let found = Real::gradient(&[2.0, 3.0], |x| {
        let term = |outer: &Real| {
            let (value, inner) = Real::gradient(&[outer.value(), 10.0], product);
            assert_unknown(Real::gradient(&[1.0], |own| own[0] * outer));
            Real::from_partials(value, [(*outer, inner[0])])
        };
        product(x) + x.iter().map(term).sum::<Real>()
    });
    assert_eq!(found, (56.0, vec![13.0, 12.0]));
}

#[test]
fn a_panic_leaves_the_tape_usable() {
    let fail = || {
        let failed = catch_unwind(|| {
            Real::gradient(&[1.0, 4.0, 9.0], |x| (0..4).map(|at| x[at] * x[0]).sum())
        });
        assert!(failed.is_err());
    };
    fail();
    let found = Real::gradient(&[2.0, 3.0], |x| {
        let before = product(x);
        fail();
        before + product(x)
    });
    assert_eq!(found, (12.0, vec![6.0, 4.0]));
}

#[test]
fn the_tape_grows() {
    let long = |x: &[Real]| (0..50_000).fold(x[0], |sum, _| sum + product(x));
    assert_eq!(Real::gradient(&[2.0, 3.0], long), (300_002.0, vec![150_001.0, 100_000.0]));
    assert_eq!(Real::gradient(&[2.0], |_| 1.0.into()), (1.0, vec![0.0]));
}

#[test]
fn a_recording_longer_than_the_tape_is_whole() {
    let steps = 700_000;
    let long = |x: &[Real]| (0..steps).fold(x[0], |sum, _| sum + x[1]);
    assert_eq!(Real::gradient(&[1.0, 2.0], long), (1_400_001.0, vec![1.0, 700_000.0]));
}
