//! One model, many datasets.

use std::sync::atomic::{AtomicUsize, Ordering};

use autofit::prelude::*;

use crate::{Point, assert_fails, assert_moments, at, nested};

fn items(range: std::ops::Range<i32>) -> impl Iterator<Item = (String, impl Analysis<Point>)> {
    range.map(|index| (format!("star_{index}"), at(index.into(), 0.0, 0.5)))
}

#[test]
fn each_dataset_gets_its_own_fit_whatever_the_threads_and_the_other_datasets() {
    let model = Model::<Point>::new();
    let all = nested(100).threads(3).fit_sequential(&model, items(0..5)).unwrap();
    let some = nested(100).threads(1).fit_sequential(&model, items(3..5)).unwrap();
    for (index, (tag, summary)) in all.summaries().into_iter().enumerate() {
        let samples = all.result(&tag).unwrap().samples();
        assert_moments(&samples, "x", (index as f64, 0.5));
        assert_eq!(summary.median_pdf(), samples.median_pdf());
    }
    let parameters = |batch: &Batch<Point>| batch.result("star_4").unwrap().samples().parameters();
    assert_eq!(parameters(&all), parameters(&some));
    assert_ne!(all.result("star_3").unwrap().seed(), all.result("star_4").unwrap().seed());
    assert!(all.to_string().contains("5 fits, 5 converged, 0 failed"));
}

#[test]
fn a_failure_is_reported_and_stops_nothing() {
    let item = |index: u8| {
        let likelihood = move |point: &Point| {
            assert!(index != 1, "bad pixel");
            at(0.0, 0.0, 1.0)(point)
        };
        (index.to_string(), likelihood)
    };
    let batch = nested(50).fit_sequential(&Model::<Point>::new(), (0..3).map(item)).unwrap();
    assert_eq!(batch.summaries().len(), 2);
    assert_eq!(batch.failures()[0].0, "1");
    assert_fails(batch.result("1"), "bad pixel");
    assert!(batch.to_string().contains("Warning: The fit of `1` failed"));
}

#[test]
fn unconverged_fits_are_listed() {
    let batch =
        nested(50).max_calls(200).fit_sequential(&Model::<Point>::new(), items(0..3)).unwrap();
    assert_eq!(batch.unconverged(), ["star_0", "star_1", "star_2"]);
    assert!(batch.warnings().len() >= 3);
    let text = batch.to_string();
    assert!(text.contains("`star_0` (and likewise 2 more): The search reached its call limit"));
    // A workflow refuses continue_from, so the remedy leaves it out.
    assert!(text.contains("Raise max_calls. [see docs/warnings.md#not-converged]\n"), "{text}");
}

#[test]
fn a_mistake_that_is_no_datasets_own_is_one_error() {
    let model = Model::<Point>::new();
    assert_fails(nested(0).fit_sequential(&model, items(0..3)), "nlive");
    assert_fails(nested(50).threads(0).fit_sequential(&model, items(0..3)), "threads");
    assert_fails(nested(50).database("unnamed.sqlite").fit_sequential(&model, items(0..3)), "name");
    assert_fails(nested(50).fit_sequential(&model, items(0..0)), "no dataset");
    assert_fails(nested(50).fit_sequential(&model, items(0..2).chain(items(1..2))), "star_1");
}

#[test]
fn running_it_again_does_only_what_is_missing() {
    let folder = tempfile::tempdir().unwrap();
    let database = folder.path().join("fits.sqlite");
    let calls = [0; 6].map(AtomicUsize::new);
    let run = |count: usize| {
        calls.iter().for_each(|calls| calls.store(0, Ordering::Relaxed));
        let item = |index: usize| {
            let calls = &calls[index];
            let counted = move |point: &Point| {
                calls.fetch_add(1, Ordering::Relaxed);
                at(index as f64, 0.0, 0.5)(point)
            };
            (format!("star_{index}"), counted, json!({ "index": index }))
        };
        // With no seed, too.
        let search =
            DynestyStatic::new().nlive(60).quiet().name("survey").info(json!({ "night": 1 }));
        search
            .database(&database)
            .fit_sequential(&Model::<Point>::new(), (0..count).map(item))
            .unwrap()
    };
    let (first, second) = (run(4), run(6));
    let was_searched = calls.each_ref().map(|calls| calls.load(Ordering::Relaxed) > 210);
    assert_eq!(was_searched, [false, false, false, false, true, true]);
    assert_eq!(first.summaries()[3].1.median_pdf(), second.summaries()[3].1.median_pdf());
    assert_fails(second.result("star_0"), "Aggregator");

    let stored = Aggregator::from_database(&database).unwrap();
    assert_eq!(stored.query(info("night").eq(1)).len().unwrap(), 6);
    assert_eq!(stored.query(info("index").eq(2) & unique_tag().eq("star_2")).len().unwrap(), 1);
}

#[test]
fn the_table_has_twenty_rows_and_a_page_takes_it_by_value() {
    let batch =
        nested(50).test_mode().fit_sequential(&Model::<Point>::new(), items(0..22)).unwrap();
    let result = batch.result("star_0").unwrap();
    let text = Page::new().with(batch).with(result.samples()).with(result).to_string();
    assert_eq!(text.lines().filter(|line| line.starts_with("star_")).count(), 20);
    assert!(text.contains("… and 2 more.") && text.contains("likelihood calls"), "{text}");
}
