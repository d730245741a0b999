//! A finished fit loads at once, but never as the answer to another question.

use autofit::prelude::*;
use autofit::{ErrorKind, StopReason};

use crate::common::*;

#[test]
fn a_finished_fit_loads_without_searching_or_writing() {
    for scratch in Scratch::both() {
        let first = scratch.fit("a", 2.0);
        let (before, points) = (scratch.snapshot(), Points::new(2.0));
        let again = stored(scratch.keep(nested()).unique_tag("a").fit(&line(), &points));
        assert!((1..=PROBES).contains(&points.calls()));
        assert_same(&first, &again);
        assert_eq!(first.info(), again.info());
        assert_eq!(
            first.samples().run_plot().to_svg().unwrap(),
            again.samples().run_plot().to_svg().unwrap()
        );
        assert!(before == scratch.snapshot());
    }
}

#[test]
fn an_unseeded_fit_is_found_again() {
    for scratch in Scratch::both() {
        let search = scratch.keep(DynestyStatic::new().nlive(40).quiet().figures(false));
        let fit = || stored(search.fit(&line(), &Points::new(2.0)));
        assert_same(&fit(), &fit());
    }
}

#[test]
fn the_smallest_change_to_data_or_likelihood_is_refused() {
    let points = Points::new(2.0);
    let nudged = |index: usize| {
        let mut points = Points::new(2.0);
        points.y[index] += 1e-8;
        points
    };
    let (first, middle) = (nudged(0), nudged(2));
    let original = |line: &Line| points.log_likelihood(line);
    let edits: [&(dyn Fn(&Line) -> f64 + Sync); 6] = [
        &|line| first.log_likelihood(line),
        &|line| middle.log_likelihood(line),
        &|line| original(line) + 1e-8,
        &|line| original(line) * (1.0 + 1e-10),
        // These leave the best fit as it was.
        &|line| if line.slope > 2.3 { f64::NEG_INFINITY } else { original(line) },
        &|line| if line.offset < 0.5 { f64::NAN } else { original(line) },
    ];
    for scratch in Scratch::both() {
        let search = scratch.keep(nested());
        stored(search.fit(&line(), &points));
        let before = scratch.snapshot();
        for edit in edits {
            let outcome = search.fit(&line(), &edit);
            assert_eq!(outcome.as_ref().unwrap_err().kind(), ErrorKind::Store);
            assert_error(outcome, &["has changed", "slope = ", "unique_tag", ".overwrite()"]);
        }
        assert!(before == scratch.snapshot());
    }
}

#[test]
fn lifting_a_cut_is_a_change_too() {
    let (scratch, points) = (Scratch::folder(), Points::new(2.0));
    let cut = |line: &Line| if line.slope < 2.0 { f64::NAN } else { points.log_likelihood(line) };
    let search = scratch.keep(nested());
    assert_same(&stored(search.fit(&line(), &cut)), &stored(search.fit(&line(), &cut)));
    assert_error(search.fit(&line(), &points), &["was -inf"]);
}

#[test]
fn rounding_in_the_last_digit_is_no_change() {
    let (scratch, points) = (Scratch::folder(), Points::new(2.0));
    let rounded = |line: &Line| points.log_likelihood(line).next_up().next_up();
    let first =
        stored(scratch.keep(nested()).fit(&line(), &|line: &Line| points.log_likelihood(line)));
    assert_same(&first, &stored(scratch.keep(nested()).fit(&line(), &rounded)));
}

#[test]
fn an_overwrite_replaces_the_fit_only_once_it_has_ended() {
    for scratch in Scratch::both() {
        let old = scratch.fit("", 2.0);
        let search = scratch.keep(nested()).overwrite().update_every_iterations(60);
        let expected = nested().fit(&line(), &Points::new(5.0)).unwrap();
        let most = expected.likelihood_calls() * 3 / 4;
        search.fit(&line(), &Points::new(5.0).failing_after(most)).unwrap_err();
        assert_eq!(bits(&scratch.only_fit().samples().unwrap()), bits(&old.samples()));
        assert_same(&scratch.fit("", 2.0), &old);

        let points = Points::new(5.0);
        assert_same(&stored(search.fit(&line(), &points)), &expected);
        assert!(points.calls() < most, "the overwrite did not resume");
        assert_eq!(bits(&scratch.only_fit().samples().unwrap()), bits(&expected.samples()));
        assert!(scratch.snapshot().keys().all(|name| !name.ends_with(".checkpoint")));

        let points = Points::new(5.0);
        stored(search.fit(&line(), &points));
        assert_eq!(points.calls(), expected.likelihood_calls());
    }
}

#[test]
fn an_interrupted_overwrite_does_not_resume_with_yet_other_data() {
    for scratch in Scratch::both() {
        scratch.fit("", 2.0);
        let search = scratch.keep(nested()).overwrite().update_every_iterations(60);
        search.fit(&line(), &Points::new(5.0).failing_after(400)).unwrap_err();
        let expected = nested().fit(&line(), &Points::new(-3.0)).unwrap();
        assert_same(&stored(search.fit(&line(), &Points::new(-3.0))), &expected);
    }
}

#[test]
fn a_fit_that_was_cut_short_is_not_the_answer_of_a_full_run() {
    for scratch in Scratch::both() {
        let fit =
            |search: DynestyStatic| stored(scratch.keep(search).fit(&line(), &Points::new(2.0)));
        let limited = fit(nested().max_calls(200));
        assert_eq!(fit(nested().test_mode()).stop_reason(), StopReason::TestMode);
        assert_eq!(scratch.aggregator().completed_only().len().unwrap(), 0);
        assert_eq!(fit(nested()).stop_reason(), StopReason::Finished);
        assert_same(&fit(nested().max_calls(200)), &limited);
        assert_eq!(
            (
                scratch.aggregator().len().unwrap(),
                scratch.aggregator().completed_only().len().unwrap()
            ),
            (3, 1)
        );
    }
}

#[test]
fn new_info_and_labels_reach_the_store() {
    for scratch in Scratch::both() {
        let first = stored(
            scratch.keep(nested()).info(json!({"exposure": 1})).fit(&line(), &Points::new(2.0)),
        );
        let (mut model, points) = (line(), Points::new(2.0));
        model.set_label("slope", "m").unwrap();
        assert_same(
            &stored(scratch.keep(nested()).info(json!({"exposure": 2})).fit(&model, &points)),
            &first,
        );
        assert!(points.calls() <= PROBES);
        // No info is not new info.
        assert_same(&stored(scratch.keep(nested()).fit(&model, &points)), &first);
        assert_eq!(scratch.only_fit().info(), json!({"exposure": 2}));
        assert_eq!(scratch.only_fit().model().to_json(), model.to_json());
        assert_eq!(scratch.aggregator().query(info("exposure").eq(2)).len().unwrap(), 1);
    }
}

#[test]
fn edited_latents_are_computed_again() {
    struct Edited(Points);
    impl Analysis<Line> for Edited {
        fn log_likelihood(&self, line: &Line) -> f64 {
            self.0.log_likelihood(line)
        }
        fn latents(&self, line: &Line, latents: &mut Latents) {
            latents.push("at_ten", -line.slope);
        }
    }
    for scratch in Scratch::both() {
        let slopes = scratch.fit("", 2.0).samples().column("slope").unwrap();
        let edited = Edited(Points::new(2.0));
        let again = stored(scratch.keep(nested()).fit(&line(), &edited));
        assert!(edited.0.calls() <= PROBES);
        assert_eq!(again.samples().column("at_ten").unwrap(), -&slopes);
        assert_eq!(scratch.only_fit().samples().unwrap().column("at_ten").unwrap(), -&slopes);
        assert_eq!(scratch.aggregator().query(median("at_ten").lt(0.0)).len().unwrap(), 1);
    }
}

#[test]
fn a_fit_without_samples_is_repeated_with_its_seed() {
    for scratch in Scratch::both() {
        let search = scratch.keep(DynestyStatic::new().nlive(40).quiet().figures(false));
        let first = stored(search.clone().store_samples(false).fit(&line(), &Points::new(2.0)));
        assert_error(search.fit(&line(), &Points::new(3.0)), &["has changed"]);
        assert_same(&stored(search.fit(&line(), &Points::new(2.0))), &first);
        assert_eq!(bits(&scratch.only_fit().samples().unwrap()), bits(&first.samples()));
    }
}
