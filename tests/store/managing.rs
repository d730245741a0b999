//! Deleting, renaming, re-tagging and copying fits, and compacting a database.

use std::fs;
use std::sync::Mutex;

use autofit::Result;
use autofit::prelude::*;

use crate::common::*;
use crate::pyautofit_support;

/// Saves a value, and runs `during` at its first likelihood call after the fit's first update.
struct Watched<'a> {
    points: Points,
    is_updated: Mutex<bool>,
    during: Mutex<Option<Box<dyn FnOnce() + Send + 'a>>>,
}

impl Analysis<Line> for Watched<'_> {
    fn log_likelihood(&self, line: &Line) -> f64 {
        if *self.is_updated.lock().unwrap()
            && let Some(during) = self.during.lock().unwrap().take()
        {
            during();
        }
        self.points.log_likelihood(line)
    }

    fn save_attributes(&self, output: &mut Output) -> Result<()> {
        output.save_array("data/y", &self.points.y)
    }

    fn on_update(&self, _: &FitResult<Line>, _: &mut Output) -> Result<()> {
        *self.is_updated.lock().unwrap() = true;
        Ok(())
    }
}

fn fit_watched(search: DynestyStatic, during: impl FnOnce() + Send) -> FitResult<Line> {
    let during = Mutex::new(Some(Box::new(during) as _));
    let watched = Watched { points: Points::new(1.0), is_updated: false.into(), during };
    let result = stored(search.update_every_iterations(100).fit(&line(), &watched));
    assert!(watched.during.lock().unwrap().is_none());
    result
}

fn tagged(scratch: &Scratch, tag: &str) -> Aggregator {
    scratch.aggregator().query(unique_tag().eq(tag))
}

/// The search loads this result, and stores no other fit.
#[track_caller]
fn assert_loads(scratch: &Scratch, search: DynestyStatic, slope: f64, expected: &FitResult<Line>) {
    let (points, count) = (Points::new(slope), scratch.aggregator().len().unwrap());
    assert_same(&stored(search.fit(&line(), &points)), expected);
    assert!(points.calls() <= PROBES, "it ran again");
    assert_eq!(scratch.aggregator().len().unwrap(), count);
}

fn copy_to(chosen: &Aggregator, target: &Scratch) -> Result<[usize; 3]> {
    let added = match target.is_database {
        true => chosen.copy_to_database(target.path())?,
        false => chosen.copy_to_directory(target.path())?,
    };
    Ok([added.new_fits(), added.updated_fits(), added.known_fits()])
}

#[test]
fn nothing_is_deleted_until_the_list_is_confirmed() {
    for scratch in Scratch::both() {
        let kept = scratch.fit("low", 1.0);
        scratch.fit("<high>", 5.0);
        let (all, before) = (scratch.aggregator(), scratch.snapshot());
        let deletion = all.query(param("slope").gt(3.0)).delete().unwrap();
        let list = deletion.to_string();
        assert!(list.contains("1 fit in") && list.contains("<high>") && !list.contains("low"));
        assert_eq!(deletion.fits().next().unwrap().unwrap().unique_tag(), "<high>");
        assert!(before == scratch.snapshot());

        // It matches the query, but is not on the list.
        scratch.fit("later", 6.0);
        assert_eq!((deletion.confirm(), deletion.confirm()), (Ok(1), Ok(0)));
        assert_eq!(tags(&scratch.aggregator()), ["later", "low"]);
        assert_eq!(all.query(unique_tag().eq("<high>")).len(), Ok(0));
        assert_loads(&scratch, scratch.keep(nested()).unique_tag("low"), 1.0, &kept);

        assert_eq!(scratch.aggregator().delete().unwrap().confirm(), Ok(2));
        match scratch.is_database {
            true => assert_eq!(scratch.snapshot().len(), 1),
            false => assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0),
        }
    }
}

#[test]
fn a_fit_that_changed_after_it_was_listed_stays() {
    for scratch in Scratch::both() {
        scratch.fit("a", 1.0);
        scratch.fit("b", 1.0);
        let deletion = scratch.aggregator().delete().unwrap();
        stored(scratch.keep(nested()).unique_tag("b").overwrite().fit(&line(), &Points::new(4.0)));
        assert_error(deletion.confirm(), &["deleted: 1, not deleted: 1", "b/line/", "has changed"]);
        assert_eq!(tags(&scratch.aggregator()), ["b"]);
    }
}

#[test]
fn a_running_fit_is_never_touched() {
    for scratch in Scratch::both() {
        let source = Scratch::database();
        source.fit("a", 1.0);
        scratch.fit("b", 1.0);
        let search = scratch.keep(nested()).unique_tag("a");
        let result = fit_watched(search.clone(), || {
            let deletion = tagged(&scratch, "a").delete().unwrap();
            assert_error(Err::<(), _>(deletion.kept().remove(0)), &["a/line/", "running"]);
            assert_eq!(deletion.confirm(), Ok(0));
            assert_error(scratch.aggregator().rename("new"), &["no fit was changed", "running"]);
            assert_error(tagged(&scratch, "b").retag("a"), &["running"]);
            assert_error(copy_to(&source.aggregator(), &scratch), &["running"]);
        });
        assert_eq!(scratch.aggregator().query(search_name().eq("line")).len(), Ok(2));

        // This one begins after the list is made.
        let deletion = tagged(&scratch, "a").delete().unwrap();
        let again =
            fit_watched(search.overwrite(), || assert_error(deletion.confirm(), &["running"]));
        assert_same(&again, &result);
        assert_eq!(tags(&scratch.aggregator()), ["a", "b"]);
    }
}

#[test]
fn the_users_files_and_pyautofits_stay() {
    let scratch = Scratch::folder();
    fit_watched(scratch.keep(nested()).unique_tag("ours"), || {});
    let folder = scratch.only_fit().location();
    scratch.fit("torn", 1.0);
    let torn = tagged(&scratch, "torn").fits().next().unwrap().unwrap().location();
    fs::write(torn.join("files/fit.json"), "{").unwrap();
    let mine = ["notes.txt", "files/notes.txt", "image/paper.pdf", "mine/a.json", "../../list.csv"];
    let files = mine.map(|name| (name.to_owned(), b"mine".to_vec())).into();
    pyautofit_support::write_folder(&folder, &files);
    let theirs = pyautofit_support::folder("theirs", 1.0);
    pyautofit_support::write_folder(&scratch.path().join("python"), &theirs);

    let mut expected = scratch.snapshot();
    assert_error(
        tagged(&scratch, "theirs").query(is_complete()).slice(1..).rename("x"),
        &["PyAutoFit's"],
    );
    assert!(expected == scratch.snapshot());
    let deletion = scratch.aggregator().delete().unwrap();
    assert_eq!((deletion.len(), deletion.kept().len()), (1, 2));
    assert!(
        ["PyAutoFit's", "fit.json", "image/paper.pdf"]
            .iter()
            .all(|part| deletion.to_string().contains(part))
    );
    assert_eq!(deletion.confirm(), Ok(1));
    expected.retain(|name, content| !name.starts_with("output/ours") || content == b"mine");
    assert_eq!(Vec::from_iter(scratch.snapshot().keys()), Vec::from_iter(expected.keys()));
}

#[test]
fn the_list_says_when_it_reaches_into_an_added_store() {
    let [folders, database] = Scratch::both();
    folders.fit("a", 1.0);
    database.fit("b", 1.0);
    let all = folders.aggregator();
    assert!(!all.delete().unwrap().to_string().contains("outside"));
    all.add_database(database.path()).unwrap();
    assert_eq!(all.rename("new"), Ok(2));
    let deletion = all.delete().unwrap();
    assert!(["outside", "fits.sqlite"].iter().all(|part| deletion.to_string().contains(part)));
    assert_eq!(deletion.confirm(), Ok(2));
    assert_eq!((all.len(), database.aggregator().len()), (Ok(0), Ok(0)));
}

#[test]
fn a_damaged_row_can_be_deleted() {
    let scratch = Scratch::database();
    scratch.fit("a", 1.0);
    scratch.sql("UPDATE details SET probes = 'torn'");
    assert_error(scratch.aggregator().rename("new"), &["damaged"]);
    assert_eq!(scratch.aggregator().delete().unwrap().confirm(), Ok(1));
    assert_eq!(scratch.aggregator().len(), Ok(0));
}

#[test]
fn a_search_with_the_new_names_loads_the_fit() {
    for scratch in Scratch::both() {
        let search = scratch.keep(nested()).path_prefix("survey/north").info(json!({"gain": 2}));
        let result = fit_watched(search.clone(), || {});
        if !scratch.is_database {
            fs::write(scratch.only_fit().location().join("notes.txt"), "mine").unwrap();
        }
        let all = scratch.aggregator();
        assert_eq!((all.rename("../Hα"), all.rename("../Hα")), (Ok(1), Ok(0)));
        assert_eq!(all.retag("NGC 1275: 'core'"), Ok(1));
        assert_eq!(tags(&all.query(search_name().eq("../Hα"))), ["NGC 1275: 'core'"]);
        let fit = all.fits().next().unwrap().unwrap();
        assert_eq!((fit.array("y").unwrap().len(), fit.info()), (5, json!({"gain": 2})));

        // It is just where a new fit of those names would be.
        let renamed = search.name("../Hα").unique_tag("NGC 1275: 'core'");
        assert_eq!(scratch.only_fit().identifier(), fit.identifier());
        let moved = scratch.snapshot();
        let watched =
            Watched { points: Points::new(1.0), is_updated: false.into(), during: None.into() };
        assert_same(&stored(renamed.fit(&line(), &watched)), &result);
        assert!(watched.points.calls() <= PROBES);
        assert!(moved.keys().eq(scratch.snapshot().keys()));
        if !scratch.is_database {
            assert_eq!(fs::read(fit.location().join("notes.txt")).unwrap(), b"mine");
            let identity = fs::read_to_string(fit.location().join(".identifier")).unwrap();
            assert!(identity.contains("NGC 1275"));
            assert_eq!(fs::read_dir(scratch.path().join("survey/north")).unwrap().count(), 1);
        }
        assert_error(all.rename(""), &["cannot be empty"]);
    }
}

#[test]
fn an_interrupted_fit_resumes_under_its_new_tag() {
    let whole = nested().fit(&line(), &Points::new(2.0)).unwrap();
    for scratch in Scratch::both() {
        let search = scratch.keep(nested()).update_every_iterations(40);
        search
            .clone()
            .unique_tag("a")
            .fit(&line(), &Points::new(2.0).failing_after(400))
            .unwrap_err();
        assert_eq!(scratch.aggregator().retag(""), Ok(1));
        let points = Points::new(2.0);
        assert_same(&stored(search.fit(&line(), &points)), &whole);
        assert!(points.calls() < whole.likelihood_calls(), "it began again");
    }
}

#[test]
fn a_collision_changes_nothing() {
    for scratch in Scratch::both() {
        for (tag, slope) in [("a", 1.0), ("b", 2.0), ("c", 3.0)] {
            scratch.fit(tag, slope);
        }
        stored(scratch.keep(nested()).name("old").unique_tag("c").fit(&line(), &Points::new(3.0)));
        stored(scratch.keep(nested()).seed(2).unique_tag("d").fit(&line(), &Points::new(4.0)));
        let (all, before) = (scratch.aggregator(), scratch.snapshot());
        let a_then_b = |tag: &str| match tag {
            "a" => "free".into(),
            "b" => "c".into(),
            _ => tag.into(),
        };
        assert_error(
            all.retag_with(a_then_b),
            &["no fit was changed", "b/line/", "stored already"],
        );
        assert_error(all.retag("free"), &["\"a\" and \"b\"", "retag_with"]);
        assert_error(all.rename("new"), &["\"line\" and \"old\"", "rename_with"]);
        assert_error(all.query(search_name().eq("old")).rename("line"), &["stored already"]);
        assert_error(tagged(&scratch, "d").retag("a"), &["another seed"]);
        assert!(before == scratch.snapshot());
    }
}

#[test]
fn a_move_that_was_cut_short_is_completed_by_asking_again() {
    let scratch = Scratch::folder();
    let result = scratch.fit("a", 1.0);
    let old = scratch.snapshot();
    scratch.aggregator().retag("b").unwrap();
    let new = scratch.snapshot();
    // The new folder has been written, and the old one is still there.
    pyautofit_support::write_folder(&scratch.root, &old);
    for tag in ["a", "b"] {
        assert_loads(&scratch, scratch.keep(nested()).unique_tag(tag), 1.0, &result);
    }
    let all = scratch.aggregator();
    assert_eq!((all.retag("b"), tags(&all)), (Ok(1), vec!["b".to_owned()]));
    assert!(new == scratch.snapshot());
}

#[test]
fn a_deletion_that_was_cut_short_is_completed_by_the_next_reader() {
    let scratch = Scratch::folder();
    scratch.fit("a", 1.0);
    let folder = scratch.only_fit().location();
    let removals = snapshot(&folder).into_keys().map(|name| (name, Vec::new())).collect();
    pyautofit_support::write_folder(&folder.join(".committed/remove"), &removals);
    assert_eq!(scratch.aggregator().len(), Ok(0));
    assert!(scratch.snapshot().is_empty());
}

#[test]
fn a_batch_finds_its_fits_under_their_new_tags() {
    for (scratch, copy) in Scratch::both().into_iter().zip([Scratch::database(), Scratch::folder()])
    {
        let batch = |search: DynestyStatic, tags: [&str; 2]| {
            let items = [(tags[0], Points::new(1.0)), (tags[1], Points::new(2.0))];
            let batch = search.fit_sequential(&line(), items).unwrap();
            assert!(batch.failures().is_empty());
        };
        let runs = |store: &Scratch| {
            let fits = store.aggregator().fits().map(Result::unwrap);
            fits.map(|fit| (fit.seed(), bits(&fit.samples().unwrap()))).collect::<Vec<_>>()
        };
        batch(scratch.keep(nested()).unique_tag("night"), ["a", "b/1"]);
        let first = runs(&scratch);
        assert_error(tagged(&scratch, "night/a").retag("night/b/1"), &["another seed"]);

        scratch.aggregator().retag_with(|tag| tag.replace("night/", "dawn/")).unwrap();
        batch(scratch.keep(nested()).unique_tag("dawn"), ["a", "b/1"]);
        tagged(&scratch, "dawn/b/1").retag("dawn/z").unwrap();
        scratch.aggregator().rename("new").unwrap();
        let search = |store: &Scratch| store.keep(nested()).name("new").unique_tag("dawn");
        batch(search(&scratch), ["a", "z"]);
        batch(search(&scratch).overwrite(), ["a", "z"]);
        copy_to(&scratch.aggregator(), &copy).unwrap();
        batch(search(&copy), ["a", "z"]);
        assert!(runs(&scratch) == first && runs(&copy) == first);

        batch(search(&copy).seed(2), ["a", "z"]);
        assert_eq!(copy.aggregator().len(), Ok(4));
    }
}

#[test]
fn a_grid_finds_its_cells_under_their_new_tag() {
    let scratch = Scratch::database();
    let grid = |tag: &str, points: &Points| {
        let search = scratch.keep(nested()).unique_tag(tag);
        search.fit_grid(&line(), points, [("slope", 2)]).unwrap().log_evidences()
    };
    let (points, again) = (Points::new(0.1), Points::new(0.1));
    let first = grid("old", &points);
    let cells = scratch.aggregator().query(unique_tag().starts_with("old/"));
    assert_eq!(cells.retag_with(|tag| tag.replace("old", "new")), Ok(2));
    assert_eq!(grid("new", &again), first);
    assert!(again.calls() <= 2 * PROBES);
}

#[test]
fn a_copy_loads_or_resumes_in_either_kind_of_store() {
    for source in Scratch::both() {
        let finished = source.fit("a", 1.0);
        let unfinished = nested().unique_tag("b").update_every_iterations(40);
        source
            .keep(unfinished.clone())
            .fit(&line(), &Points::new(2.0).failing_after(400))
            .unwrap_err();
        fit_watched(source.keep(nested()).unique_tag("c"), || {});
        source.fit("left", 3.0);
        let (chosen, before) = (source.aggregator().slice(..3), source.snapshot());
        assert_eq!(copy_to(&chosen, &source), Ok([0, 0, 3]));
        for target in Scratch::both() {
            assert_eq!(copy_to(&chosen, &target), Ok([3, 0, 0]));
            assert_eq!(copy_to(&chosen, &target), Ok([0, 0, 3]));
            assert_eq!(tags(&target.aggregator()), ["a", "b", "c"]);
            assert_eq!(tagged(&target, "c").arrays("y").next().unwrap().unwrap().len(), 5);
            if !source.is_database && !target.is_database {
                assert!(target.snapshot().iter().all(|(name, content)| before[name] == *content));
            }
            assert_loads(&target, target.keep(nested()).unique_tag("a"), 1.0, &finished);
            let points = Points::new(2.0);
            let resumed = stored(target.keep(unfinished.clone()).fit(&line(), &points));
            assert!(points.calls() < resumed.likelihood_calls(), "it began again");
        }
        assert!(before == source.snapshot());
    }
}

#[test]
fn a_copy_never_replaces_another_result() {
    for target in Scratch::both() {
        let source = Scratch::folder();
        let first = source.fit("a", 1.0);
        let opened_early = source.aggregator();
        copy_to(&opened_early, &target).unwrap();
        stored(source.keep(nested()).unique_tag("a").overwrite().fit(&line(), &Points::new(5.0)));
        assert_error(copy_to(&opened_early, &target), &["another result"]);
        source.fit("b", 2.0);
        assert_error(copy_to(&source.aggregator(), &target), &["1 of 2 fits", "another result"]);
        assert_eq!(tags(&target.aggregator()), ["a", "b"]);
        assert_loads(&target, target.keep(nested()).unique_tag("a"), 1.0, &first);
    }
}

#[test]
fn a_copy_that_would_hold_less_is_an_error() {
    for target in Scratch::both() {
        let source = Scratch::folder();
        stored(
            target
                .keep(nested())
                .unique_tag("a")
                .store_samples(false)
                .fit(&line(), &Points::new(1.0)),
        );
        source.fit("a", 1.0);
        assert_error(copy_to(&source.aggregator(), &target), &["the other lacks"]);

        let unfinished = nested().unique_tag("b").update_every_iterations(40).overwrite();
        let run = |calls| {
            source.keep(unfinished.clone()).fit(&line(), &Points::new(2.0).failing_after(calls))
        };
        run(400).unwrap_err();
        assert_eq!(copy_to(&tagged(&source, "b"), &target), Ok([1, 0, 0]));
        assert_eq!(copy_to(&tagged(&source, "b"), &target), Ok([0, 0, 1]));
        run(PROBES + 200).unwrap_err();
        assert_error(copy_to(&tagged(&source, "b"), &target), &["the other lacks"]);
        let copied = tagged(&target, "b").fits().next().unwrap().unwrap();
        stored(nested().continue_from(&copied).fit(&line(), &Points::new(2.0)));
    }
}

#[test]
fn a_fit_and_its_backup_are_not_mistaken_for_each_other() {
    let scratch = Scratch::folder();
    scratch.fit("a", 1.0);
    scratch.aggregator().copy_to_directory(scratch.path().join("_backup")).unwrap();
    let deletion = scratch.aggregator().delete().unwrap();
    assert!(
        deletion.is_empty() && deletion.kept()[0].to_string().contains("_backup"),
        "{deletion}"
    );
}

#[test]
fn fitting_again_keeps_the_users_files() {
    let scratch = Scratch::folder();
    scratch.fit("a", 1.0);
    let notes = scratch.only_fit().location().join("files/notes.txt");
    fs::write(&notes, "mine").unwrap();
    stored(scratch.keep(nested()).unique_tag("a").overwrite().fit(&line(), &Points::new(2.0)));
    assert!(notes.exists());
}

#[test]
fn a_copy_of_pyautofits_fit_is_ours_to_change() {
    let source = Scratch::folder();
    let mut files = pyautofit_support::folder("a", 1.0);
    pyautofit_support::write_folder(&source.path().join("a"), &files);
    files = pyautofit_support::folder("no samples", 1.0);
    files.remove("files/samples.csv");
    pyautofit_support::write_folder(&source.path().join("b"), &files);
    for target in Scratch::both() {
        assert_eq!(copy_to(&source.aggregator(), &target), Ok([2, 0, 0]));
        assert_eq!(target.aggregator().retag_with(str::to_uppercase), Ok(2));
        let copies = target.aggregator();
        assert_eq!(tags(&copies.query(median("peak.width").eq(3.0))), ["A", "NO SAMPLES"]);
        let mut samples = copies.samples();
        assert_eq!(samples.next().unwrap().unwrap().len(), pyautofit_support::WIDTHS.len());
        assert_error(samples.next().unwrap(), &["not stored"]);
        assert_eq!(copies.delete().unwrap().confirm(), Ok(2));
    }
}

#[test]
fn many_fits_are_changed_in_several_batches_and_their_space_comes_back() {
    let scratch = Scratch::database();
    let result = scratch.fit("a", 1.0);
    let mut other = line();
    other.set("offset", 1.0).unwrap();
    stored(scratch.keep(nested()).unique_tag("other").fit(&other, &Points::new(1.0)));
    scratch.sql(
        "CREATE TEMP TABLE new AS
           WITH RECURSIVE n(i) AS (SELECT 3 UNION ALL SELECT i + 1 FROM n WHERE i < 152) SELECT i FROM n;
         INSERT INTO fits SELECT i, 'copy_' || i, unique_tag, name, identifier, model_id, search_type,
           is_complete, converged, log_evidence, log_evidence_error, max_log_likelihood,
           effective_sample_size, total_samples, is_laplace FROM new, fits WHERE id = 1;
         INSERT INTO details SELECT i, settings, info, run, probes, origin FROM new, details WHERE fit_id = 1;
         INSERT INTO estimates SELECT i, path, position, kind, best_fit, median, lower_1, upper_1,
           lower_3, upper_3 FROM new, estimates WHERE fit_id = 1;
         INSERT INTO files SELECT i, name, content FROM new, files WHERE fit_id = 1;
         PRAGMA foreign_keys = OFF; DELETE FROM fits WHERE id = 2;",
    );
    let all = scratch.aggregator();
    assert_eq!(all.query(path_prefix().starts_with("copy_")).retag("b"), Ok(150));
    assert_loads(
        &scratch,
        scratch.keep(nested()).path_prefix("copy_152").unique_tag("b"),
        1.0,
        &result,
    );
    assert_eq!(tagged(&scratch, "b").delete().unwrap().confirm(), Ok(150));

    let size = || scratch.path().metadata().unwrap().len();
    let before = size();
    assert_eq!(all.compact(), Ok(before - size()));
    assert!(size() < before / 10);
    let connection = rusqlite::Connection::open(scratch.path()).unwrap();
    let orphans = "SELECT count(*) FROM files WHERE fit_id != 1";
    assert_eq!(connection.query_one(orphans, [], |row| row.get(0)), Ok(0));
    assert_loads(&scratch, scratch.keep(nested()).unique_tag("a"), 1.0, &result);

    let folders = Scratch::folder();
    assert_error(Aggregator::from_directory(&folders.root).unwrap().compact(), &["not a database"]);
}
