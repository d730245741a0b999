//! Damaged files, foreign files and files of a newer format.

use std::fs;

use autofit::prelude::*;

use crate::common::*;

fn errors<T>(items: impl Iterator<Item = autofit::Result<T>>) -> Vec<Option<String>> {
    items.map(|item| item.err().map(|error| error.to_string())).collect()
}

#[test]
fn each_damaged_file_is_named_and_the_other_fits_still_come() {
    let scratch = Scratch::folder();
    let results = ["a", "b", "c"].map(|tag| scratch.fit(tag, 2.0));
    let folder = scratch.aggregator().fits().nth(1).unwrap().unwrap().location();
    let search = scratch.keep(nested()).unique_tag("b");
    let is_read = |name: &&String| {
        name.starts_with("files/")
            && !name.ends_with("covariance.csv")
            && !name.ends_with("state.bin")
    };
    let files = snapshot(&folder);
    for name in files.keys().filter(is_read) {
        let whole = &files[name];
        // Cut at the end of a line, so that a table still looks like one.
        let half = whole[..whole.len() / 2]
            .iter()
            .rposition(|byte| *byte == b'\n')
            .map_or(0, |end| end + 1);
        fs::write(folder.join(name), &whole[..half]).unwrap();

        let found: Vec<_> = errors(scratch.aggregator().samples()).into_iter().collect();
        let failures: Vec<_> = found.iter().flatten().collect();
        assert_eq!((found.len(), failures.len()), (3, 1), "{name}");
        assert!(failures[0].contains(folder.join(name).to_str().unwrap()), "{failures:?}");
        assert_error(search.fit(&line(), &Points::new(2.0)), &[name, ".overwrite()"]);
        fs::write(folder.join(name), whole).unwrap();
    }
    fs::remove_file(folder.join("files/fit.json")).unwrap();
    assert_error(search.fit(&line(), &Points::new(2.0)), &["fit.json", "missing"]);
    assert_same(&stored(search.overwrite().fit(&line(), &Points::new(2.0))), &results[1]);
    assert_eq!(errors(scratch.aggregator().samples()), [None, None, None]);
}

#[test]
fn one_changed_digit_shows_but_other_line_endings_do_not() {
    let scratch = Scratch::folder();
    let result = scratch.fit("", 2.0);
    let file = scratch.only_fit().location().join("files/samples.csv");
    let text = fs::read_to_string(&file).unwrap();
    fs::write(&file, text.replace('\n', "\r\n")).unwrap();
    assert_same(&scratch.fit("", 2.0), &result);
    fs::write(&file, text.replacen("\n2.", "\n3.", 1)).unwrap();
    assert_error(scratch.only_fit().samples(), &["samples.csv", "damaged"]);
}

#[test]
fn a_query_keeps_a_damaged_fit_that_it_cannot_rule_out() {
    let scratch = Scratch::folder();
    for (tag, slope) in [("a", 1.0), ("b", 2.0), ("c", 3.0)] {
        scratch.fit(tag, slope);
    }
    let folder = scratch.aggregator().fits().nth(1).unwrap().unwrap().location();
    fs::write(folder.join("files/samples_summary.json"), "").unwrap();
    let aggregator = scratch.aggregator();
    let outcomes = |condition| {
        aggregator.query(condition).summaries().map(|item| item.is_ok()).collect::<Vec<_>>()
    };
    assert_eq!(outcomes(param("slope").gt(2.5)), [false, true]);
    assert_eq!(outcomes(!param("slope").gt(2.5)), [true, false]);
    assert_eq!(outcomes(param("slope").gt(2.5) & unique_tag().ne("b")), [true]);
    assert!(aggregator.to_string().contains("samples_summary.json"));

    let table = aggregator.table().unwrap().column("slope", param("slope")).unwrap();
    assert!(table.numbers("slope").unwrap()[1].is_nan());
    assert!(table.warnings().len() == 1 && table.warnings()[0].contains("samples_summary.json"));
}

#[test]
fn a_damaged_row_is_named_and_the_other_fits_still_come() {
    let edits = [
        "UPDATE files SET content = substr(content, 33) WHERE fit_id = 2 AND name = 'files/samples.f64'",
        "DELETE FROM files WHERE fit_id = 2 AND name = 'files/samples.f64'",
        "DELETE FROM estimates WHERE fit_id = 2 AND path = 'slope'",
        "UPDATE estimates SET median = 'text' WHERE fit_id = 2",
        "UPDATE fits SET model_id = 99 WHERE id = 2",
    ];
    let scratch = Scratch::database();
    for tag in ["a", "b", "c"] {
        scratch.fit(tag, 2.0);
    }
    let search = scratch.keep(nested()).unique_tag("b");
    for edit in edits {
        scratch.sql(edit);
        let found = errors(scratch.aggregator().samples());
        assert!(
            matches!(&found[..], [None, Some(error), None] if error.contains("fits.sqlite: b/line/")),
            "{found:?}"
        );
        assert_error(search.fit(&line(), &Points::new(2.0)), &["b/line/", ".overwrite()"]);
        stored(search.clone().overwrite().fit(&line(), &Points::new(2.0)));
    }
    assert_eq!(errors(scratch.aggregator().samples()), [None, None, None]);
}

#[test]
fn a_damaged_checkpoint_is_named_with_a_way_forward() {
    let scratch = Scratch::folder();
    let search = scratch.keep(nested()).update_every_iterations(40);
    search.fit(&line(), &Points::new(2.0).failing_after(300)).unwrap_err();
    let file = scratch.only_fit().location().join("search.checkpoint");
    let whole = fs::read(&file).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for content in [&[], &whole[..10], &whole[..20], &whole[..whole.len() - 1], &flipped] {
        fs::write(&file, content).unwrap();
        assert_error(
            search.fit(&line(), &Points::new(2.0)),
            &["search.checkpoint", "damaged", ".overwrite()"],
        );
    }
    stored(search.overwrite().fit(&line(), &Points::new(2.0)));
}

fn assert_refused_untouched(scratch: &Scratch, parts: &[&str]) {
    let before = scratch.snapshot();
    for search in [nested(), nested().overwrite()] {
        assert_error(scratch.keep(search).fit(&line(), &Points::new(2.0)), parts);
    }
    if scratch.is_database {
        assert_error(Aggregator::from_database(scratch.path()), parts);
        assert_error(Aggregator::create_database(scratch.path()), parts);
    }
    assert!(before == scratch.snapshot());
}

#[test]
fn a_newer_format_is_refused_untouched() {
    let parts = ["format version 3", "newer autofit"];
    let scratch = Scratch::database();
    scratch.fit("", 2.0);
    scratch.sql("PRAGMA user_version = 3");
    assert_refused_untouched(&scratch, &parts);

    let scratch = Scratch::folder();
    scratch.fit("", 2.0);
    fs::write(scratch.only_fit().location().join("files/fit.json"), r#"{"format": 3}"#).unwrap();
    assert_refused_untouched(&scratch, &parts);
    assert_error(scratch.aggregator().fits().next().unwrap(), &parts);

    let scratch = Scratch::folder();
    scratch.keep(nested()).fit(&line(), &Points::new(2.0).failing_after(0)).unwrap_err();
    fs::write(scratch.only_fit().location().join("search.checkpoint"), b"autofit\0\x03\0\0\0")
        .unwrap();
    assert_refused_untouched(&scratch, &parts);
}

#[test]
fn what_a_later_release_adds_is_passed_over() {
    for scratch in Scratch::both() {
        let result = scratch.fit("", 2.0);
        if scratch.is_database {
            for table in ["models", "components", "fits", "details", "estimates", "info", "files"] {
                scratch.sql(&format!("ALTER TABLE {table} ADD COLUMN later"));
            }
            scratch.sql(
                "CREATE TABLE later (x); UPDATE details SET run = json_set(run, '$.later', 1)",
            );
        } else {
            for name in ["fit", "search", "samples_info", "samples_summary"] {
                let file = scratch.only_fit().location().join(format!("files/{name}.json"));
                let text = fs::read_to_string(&file).unwrap();
                let text = text.replacen('{', r#"{"later": 1,"#, 1);
                fs::write(file, text.replace(r#""converged""#, r#""later": 1, "converged""#))
                    .unwrap();
            }
        }
        assert_same(&scratch.fit("", 2.0), &result);
        let other = scratch.keep(nested()).info(json!({"depth": 1}));
        stored(other.fit(&Model::new(), &|decay: &Decay| -(decay.rate - 5.0).powi(2)));
        assert_eq!(errors(scratch.aggregator().samples()), [None, None]);
    }
}

#[test]
fn someone_elses_file_is_refused_untouched() {
    let scratch = Scratch::database();
    scratch.sql("CREATE TABLE fit (id TEXT)");
    assert_refused_untouched(&scratch, &["fits.sqlite", "autofit did not write"]);
    fs::write(scratch.path(), "x,y\n1,2\n".repeat(50)).unwrap();
    assert_refused_untouched(&scratch, &["fits.sqlite", "not a SQLite database"]);
}
