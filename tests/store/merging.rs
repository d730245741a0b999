//! Adding folders and databases: no duplicates, and no result lost.

use autofit::Added;
use autofit::prelude::*;

use crate::common::*;

fn counts(added: autofit::Result<Added>) -> [usize; 4] {
    let added = added.unwrap();
    [added.new_fits(), added.updated_fits(), added.known_fits(), added.skipped().len()]
}

fn add(target: &Aggregator, source: &Scratch) -> [usize; 4] {
    counts(if source.is_database {
        target.add_database(source.path())
    } else {
        target.add_directory(source.path())
    })
}

#[test]
fn adding_is_repeatable_and_follows_the_source() {
    for (source, target) in Scratch::both().into_iter().chain(Scratch::both()).zip([
        Scratch::database(),
        Scratch::database(),
        Scratch::folder(),
        Scratch::folder(),
    ]) {
        target.fit("own", 0.0);
        let (aggregator, first) = (target.aggregator(), source.fit("a", 1.0));
        let unfinished = source.keep(nested()).unique_tag("b").update_every_iterations(40);
        unfinished.fit(&line(), &Points::new(2.0).failing_after(300)).unwrap_err();
        let before = source.snapshot();
        assert_eq!(add(&aggregator, &source), [2, 0, 0, 0]);
        assert_eq!(add(&aggregator, &source), [0, 0, 2, 0]);
        assert!(before == source.snapshot());
        assert_eq!(tags(&aggregator.completed_only()), ["a", "own"]);
        assert_eq!(bits(&aggregator.samples().next().unwrap().unwrap()), bits(&first.samples()));

        source.fit("b", 2.0);
        stored(source.keep(nested()).unique_tag("a").overwrite().fit(&line(), &Points::new(7.0)));
        assert_eq!(add(&aggregator, &source), [0, 2, 0, 0]);
        assert_eq!(tags(&aggregator.completed_only()), ["a", "b", "own"]);
        assert_eq!(tags(&aggregator.query(param("slope").gt(6.0))), ["a"]);
        assert_eq!(add(&aggregator, &target), [0, 0, if target.is_database { 3 } else { 1 }, 0]);
    }
}

#[test]
fn an_imported_fit_stands_alone_and_loads_or_resumes() {
    let (source, target) = (Scratch::folder(), Scratch::database());
    let finished = source.fit("a", 1.0);
    let search = nested().unique_tag("b").update_every_iterations(40);
    source.keep(search.clone()).fit(&line(), &Points::new(2.0).failing_after(400)).unwrap_err();
    add(&Aggregator::create_database(target.path()).unwrap(), &source);
    drop(source);

    let points = Points::new(1.0);
    assert_same(&stored(target.keep(nested()).unique_tag("a").fit(&line(), &points)), &finished);
    assert!(points.calls() <= PROBES);
    let points = Points::new(2.0);
    let resumed = stored(target.keep(search).fit(&line(), &points));
    assert!(points.calls() < resumed.likelihood_calls() - 200 + PROBES);
}

#[test]
fn two_results_under_the_same_names_are_not_confused() {
    let [left, right] = [Scratch::database(), Scratch::database()];
    for (tag, slope) in [("same", 1.0), ("clash", 2.0)] {
        left.fit(tag, slope);
    }
    for (tag, slope) in [("same", 1.0), ("clash", 5.0), ("new", 3.0)] {
        right.fit(tag, slope);
    }
    let added = left.aggregator().add_database(right.path()).unwrap();
    assert!(added.skipped()[0].to_string().contains("clash/line/"));
    assert_eq!(counts(Ok(added)), [1, 0, 1, 1]);
    assert_eq!(left.aggregator().query(param("slope").gt(4.0)).len().unwrap(), 0);

    // Folders can hold both, so both are shown.
    let scratch = Scratch::folder();
    for (folder, slope) in [("monday", 2.0), ("tuesday", 5.0), ("copy", 5.0)] {
        stored(
            nested()
                .name("line")
                .output_dir(scratch.path().join(folder))
                .fit(&line(), &Points::new(slope)),
        );
    }
    assert_eq!(scratch.aggregator().len().unwrap(), 2);
}

#[test]
fn a_damaged_fit_is_skipped_and_the_rest_are_added() {
    let (source, target) = (Scratch::folder(), Scratch::database());
    for tag in ["a", "b"] {
        source.fit(tag, 1.0);
    }
    let file =
        source.aggregator().fits().next().unwrap().unwrap().location().join("files/samples.csv");
    std::fs::write(file, "slope").unwrap();
    let aggregator = Aggregator::create_database(target.path()).unwrap();
    assert_eq!(add(&aggregator, &source), [1, 0, 0, 1]);
    assert_eq!(tags(&aggregator), ["b"]);
}

#[test]
fn a_mended_folder_is_found_under_its_names_when_added_again() {
    let scratch = Scratch::folder();
    scratch.fit("a", 1.0);
    let file = scratch.only_fit().location().join("files/fit.json");
    let whole = std::fs::read(&file).unwrap();
    std::fs::write(&file, "").unwrap();
    let aggregator = scratch.aggregator();
    std::fs::write(&file, whole).unwrap();
    assert_eq!(add(&aggregator, &scratch), [1, 0, 0, 0]);
    assert_eq!(tags(&aggregator), ["a"]);
    assert_eq!(tags(&aggregator.query(unique_tag().eq("a"))), ["a"]);
}

#[test]
fn a_fit_that_cannot_be_read_is_replaced_only_from_where_it_came() {
    let [source, target] = [Scratch::database(), Scratch::database()];
    target.fit("own", 1.0);
    source.fit("copied", 2.0);
    add(&target.aggregator(), &source);
    source.fit("own", 5.0);
    target.sql("UPDATE details SET probes = 'torn'");
    assert_eq!(add(&target.aggregator(), &source), [0, 1, 0, 1]);
    assert_eq!(target.aggregator().query(param("slope").gt(4.0)).len().unwrap(), 0);
}
