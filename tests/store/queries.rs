//! Filtering, ordering and slicing agree with the same steps on a `Vec`, in either store.

use std::cmp::Ordering;

use autofit::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::common::*;

/// Fits that differ in every way, and that each lack something.
fn populate(scratch: &Scratch) {
    for index in 0..14 {
        let info = match index % 4 {
            0 => json!({"depth": index / 4, "band": "g", "camera": {"cooled": true}}),
            1 => json!({"depth": 0.5 * f64::from(index), "band": "r", "camera": {"cooled": false}}),
            2 => json!({"depth": "unknown", "band": null}),
            _ => json!({}),
        };
        let name = ["first", "second"][index as usize % 2];
        let tag = format!("star_{}", index * 5 % 7);
        let (slope, prefix) = (f64::from(index % 6), ["", "north"][index as usize / 10]);
        let search = scratch
            .keep(nested())
            .name(name)
            .unique_tag(&tag)
            .path_prefix(prefix)
            .info(info.clone());
        match index % 7 {
            0 => drop(search.fit(&line(), &Points::new(slope).failing_after(0)).unwrap_err()),
            1 => drop(stored(search.test_mode().fit(&line(), &Points::new(slope)))),
            2 | 3 => drop(stored(
                search.fit(&Model::new(), &|decay: &Decay| -(decay.rate - slope).powi(2)),
            )),
            4 => {
                let walkers = Emcee::new().nwalkers(8).nsteps(40).seed(1).quiet().figures(false);
                stored(
                    scratch
                        .keep(walkers)
                        .name(name)
                        .unique_tag(tag)
                        .info(info)
                        .fit(&line(), &Points::new(slope)),
                );
            }
            _ => drop(stored(search.fit(&line(), &Points::new(slope)))),
        }
    }
}

/// Numbers come before texts.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
enum Datum {
    Number(f64),
    Text(String),
}

type Predicate = Box<dyn Fn(&StoredFit) -> bool>;
type Reading = fn(&StoredFit) -> Option<Datum>;

fn statistic(fit: &StoredFit, path: &str, which: Statistic) -> Option<f64> {
    fit.summary().ok()?.value(path, which).ok()
}

fn best(fit: &StoredFit, path: &str) -> Option<f64> {
    statistic(fit, path, Statistic::MaxLogLikelihood)
}

fn from_json(value: &serde_json::Value) -> Option<Datum> {
    let number = value.as_f64().or(value.as_bool().map(f64::from));
    number.map(Datum::Number).or(value.as_str().map(|text| Datum::Text(text.into())))
}

/// Each key, with a reading of it that uses no SQL, and whether it is ever a number or a text.
fn keys() -> Vec<(Expr, Reading, [bool; 2])> {
    let (number, text, either) = ([true, false], [false, true], [true, true]);
    vec![
        (param("slope"), |fit| best(fit, "slope").map(Datum::Number), number),
        (param("rate"), |fit| best(fit, "rate").map(Datum::Number), number),
        (param("at_ten"), |fit| best(fit, "at_ten").map(Datum::Number), number),
        (
            median("slope"),
            |fit| statistic(fit, "slope", Statistic::MedianPdf).map(Datum::Number),
            number,
        ),
        (
            (param("slope") - 2.0).sqrt() / param("offset"),
            |fit| {
                Some((best(fit, "slope")? - 2.0).sqrt() / best(fit, "offset")?)
                    .filter(|x| !x.is_nan())
                    .map(Datum::Number)
            },
            number,
        ),
        (
            -log_evidence(),
            |fit| fit.summary().ok()?.log_evidence().map(|x| Datum::Number(-x)),
            number,
        ),
        (log_evidence(), |fit| fit.summary().ok()?.log_evidence().map(Datum::Number), number),
        (
            best_log_likelihood(),
            |fit| Some(Datum::Number(fit.summary().ok()?.best_log_likelihood())),
            number,
        ),
        (info("depth"), |fit| from_json(&fit.info()["depth"]), either),
        (
            info("depth") * 2.0,
            |fit| fit.info()["depth"].as_f64().map(|x| Datum::Number(2.0 * x)),
            number,
        ),
        (info("band"), |fit| from_json(&fit.info()["band"]), either),
        (info("camera.cooled"), |fit| from_json(&fit.info()["camera"]["cooled"]), either),
        (unique_tag(), |fit| Some(Datum::Text(fit.unique_tag())), text),
        (search_name(), |fit| Some(Datum::Text(fit.name())), text),
        (path_prefix(), |fit| Some(Datum::Text(fit.path_prefix())), text),
        (search_type(), |fit| Some(Datum::Text(fit.search().search_type())), text),
        (
            component_type(""),
            |fit| {
                Some(Datum::Text(
                    if fit.model().paths() == ["rate"] { "Decay" } else { "Line" }.into(),
                ))
            },
            text,
        ),
    ]
}

#[derive(Clone, Debug)]
enum Test {
    /// A key, an operator, and a number or a text for the other side.
    Compare(usize, usize, f64, &'static str, bool),
    Complete,
    Converged,
    Not(Box<Test>),
    And(Box<Test>, Box<Test>),
    Or(Box<Test>, Box<Test>),
}

impl Test {
    /// The condition, and the same thing in plain Rust.
    fn both(&self) -> (Condition, Predicate) {
        match self {
            Self::Complete => (is_complete(), Box::new(StoredFit::is_complete)),
            Self::Converged => (converged(), Box::new(|fit| fit.converged() == Some(true))),
            Self::Not(inner) => {
                let (condition, holds) = inner.both();
                (!condition, Box::new(move |fit| !holds(fit)))
            }
            Self::And(a, b) | Self::Or(a, b) => {
                let ((a, a_holds), (b, b_holds)) = (a.both(), b.both());
                match self {
                    Self::And(..) => (a & b, Box::new(move |fit| a_holds(fit) && b_holds(fit))),
                    _ => (a | b, Box::new(move |fit| a_holds(fit) || b_holds(fit))),
                }
            }
            &Self::Compare(key, operator, number, text, prefers_text) => {
                let (key, read, [is_number, is_text]) = keys().swap_remove(key);
                let is_text = is_text && (prefers_text || !is_number);
                let (other, datum) = if is_text {
                    (text.into(), Datum::Text(text.into()))
                } else {
                    (Expr::from(number), Datum::Number(number))
                };
                if operator == 7 && is_text {
                    return (
                        key.contains(text),
                        Box::new(
                            move |fit| matches!(read(fit), Some(Datum::Text(whole)) if whole.contains(text)),
                        ),
                    );
                }
                let (condition, holds): (_, fn(Option<Ordering>) -> bool) = match operator {
                    0 => (key.lt(other), |order| order.is_some_and(Ordering::is_lt)),
                    1 => (key.le(other), |order| order.is_some_and(Ordering::is_le)),
                    2 => (key.gt(other), |order| order.is_some_and(Ordering::is_gt)),
                    3 => (key.ge(other), |order| order.is_some_and(Ordering::is_ge)),
                    4 => (key.ne(other), |order| order != Some(Ordering::Equal)),
                    5 => (other.lt(key), |order| order.is_some_and(Ordering::is_gt)),
                    _ => (key.eq(other), |order| order == Some(Ordering::Equal)),
                };
                let alike = move |found: &Datum| matches!(found, Datum::Text(_)) == is_text;
                (
                    condition,
                    Box::new(move |fit| {
                        holds(read(fit).filter(alike).and_then(|found| found.partial_cmp(&datum)))
                    }),
                )
            }
        }
    }
}

#[derive(Clone, Debug)]
enum Step {
    Filter(Test),
    Order(usize, bool),
    Slice(usize, usize),
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let texts = vec!["star_3", "star_", "first", "g", "unknown", "", "Emcee", "Line", "%", "r"];
    let numbers = (-14..14).prop_map(|halves| 0.5 * f64::from(halves));
    let compare = (0..keys().len(), 0..8usize, numbers, prop::sample::select(texts), any::<bool>());
    let leaf = prop_oneof![
        12 => compare.prop_map(|(key, operator, number, text, prefers)| Test::Compare(key, operator, number, text, prefers)),
        1 => Just(Test::Complete),
        1 => Just(Test::Converged),
    ];
    let test = leaf.prop_recursive(3, 8, 2, |inner| {
        let pair = (inner.clone().prop_map(Box::new), inner.clone().prop_map(Box::new));
        prop_oneof![
            inner.prop_map(|test| Test::Not(Box::new(test))),
            pair.clone().prop_map(|(a, b)| Test::And(a, b)),
            pair.prop_map(|(a, b)| Test::Or(a, b)),
        ]
    });
    let step = prop_oneof![
        2 => test.prop_map(Step::Filter),
        2 => (0..keys().len(), any::<bool>()).prop_map(|(key, descends)| Step::Order(key, descends)),
        1 => (0..4usize, 2..16usize).prop_map(|(start, end)| Step::Slice(start, end)),
    ];
    prop::collection::vec(step, 1..5)
}

fn apply(step: &Step, aggregator: &Aggregator, fits: &mut Vec<StoredFit>) -> Aggregator {
    match *step {
        Step::Filter(ref test) => {
            let (condition, holds) = test.both();
            fits.retain(holds);
            aggregator.query(condition)
        }
        Step::Order(key, descends) => {
            let (key, read, _) = keys().swap_remove(key);
            fits.sort_by(|a, b| match (read(a), read(b)) {
                (Some(a), Some(b)) => {
                    if descends { b.partial_cmp(&a) } else { a.partial_cmp(&b) }.unwrap()
                }
                (a, b) => a.is_none().cmp(&b.is_none()),
            });
            if descends { aggregator.order_by_descending(key) } else { aggregator.order_by(key) }
        }
        Step::Slice(start, end) => {
            *fits = fits.drain(..).take(end).skip(start).collect();
            aggregator.slice(start..end)
        }
    }
}

fn address(fit: &StoredFit) -> [String; 4] {
    [fit.path_prefix(), fit.unique_tag(), fit.name(), fit.identifier()]
}

#[test]
fn any_steps_agree_with_a_vec() {
    let scratches = Scratch::both();
    scratches.iter().for_each(populate);
    let stores = scratches.each_ref().map(|scratch| {
        (scratch.aggregator(), scratch.aggregator().fits().map(Result::unwrap).collect::<Vec<_>>())
    });
    let [folders, database] =
        stores.each_ref().map(|(_, fits)| fits.iter().map(address).collect::<Vec<_>>());
    assert!(folders.len() == 14 && folders.is_sorted() && folders == database);

    let config = ProptestConfig {
        cases: 600,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    let check = |steps: Vec<Step>| {
        for (aggregator, fits) in &stores {
            let mut fits = fits.clone();
            let chosen = steps
                .iter()
                .fold(aggregator.clone(), |chosen, step| apply(step, &chosen, &mut fits));
            prop_assert_eq!(chosen.len().unwrap(), fits.len());
            let found: Vec<_> = chosen.fits().map(|fit| address(&fit.unwrap())).collect();
            prop_assert_eq!(found, fits.iter().map(address).collect::<Vec<_>>());
        }
        Ok(())
    };
    TestRunner::new(config).run(&steps(), check).unwrap();
}

#[test]
fn slips_in_a_query_are_errors() {
    for scratch in Scratch::both() {
        stored(scratch.keep(nested()).info(json!({"exposure": 1})).fit(&line(), &Points::new(1.0)));
        let count = |condition| scratch.aggregator().query(condition).len();
        assert_error(count(!param("slpoe").lt(3.0)), &["slpoe", "`slope`"]);
        assert_error(count(median("at_tne").lt(3.0)), &["`at_ten`"]);
        assert_error(count(info("exposur").lt(3.0)), &["nearest are: exposure"]);
        assert_error(count(component_type("peak").eq("Line")), &["peak"]);
        assert_error(count(unique_tag().eq(17)), &["text with a number"]);
        assert_error(count(param("slope").lt("offset")), &["param("]);
        assert_error(count((unique_tag() * 2.0).gt(1.0)), &["arithmetic"]);
        assert_error(count(param("slope").lt(f64::NAN)), &["NaN"]);
        assert_error(
            count((0..100_000).fold(is_complete(), |condition, _| !condition)),
            &["nested"],
        );
        assert_error(scratch.aggregator().order_by(param("slpoe")).len(), &["slpoe"]);
        assert_error(
            scratch.aggregator().query(param("slpoe").lt(3.0)).samples().next().unwrap(),
            &["slpoe"],
        );
    }
    assert_error(line().add_assertion(unique_tag().eq("a")), &["only a query"]);
}

#[test]
fn catalogue_numbers_keep_every_digit() {
    let (scratch, source): (_, i64) = (Scratch::database(), 5_853_498_713_190_525_697);
    for (tag, id) in [("a", source), ("b", source + 1)] {
        let search =
            scratch.keep(nested()).test_mode().unique_tag(tag).info(json!({ "source": id }));
        stored(search.fit(&line(), &Points::new(1.0)));
    }
    let found = scratch.aggregator().query(info("source").eq(source + 1));
    assert_eq!(tags(&found), ["b"]);
    assert!(
        found
            .table()
            .unwrap()
            .column("id", info("source"))
            .unwrap()
            .to_csv()
            .ends_with(",5853498713190525698\n")
    );
}

#[test]
fn a_query_too_long_for_sqlite_says_what_to_do() {
    let scratch = Scratch::database();
    scratch.fit("7", 1.0);
    let any_of = |count: usize| {
        let tests = (0..count).map(|tag| unique_tag().eq(tag.to_string()));
        scratch.aggregator().query(tests.reduce(|all, one| all | one).unwrap()).len()
    };
    assert_eq!(any_of(2_000).unwrap(), 1);
    assert_error(any_of(33_000), &["at most 32000", "Split it"]);
}
