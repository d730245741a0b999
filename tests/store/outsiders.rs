//! Other programs that have a database open, and stores that cannot be written.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use autofit::prelude::*;
use rusqlite::Connection;

use crate::children::*;
use crate::common::*;

fn journal_mode(scratch: &Scratch) -> String {
    let connection = Connection::open(scratch.path()).unwrap();
    connection.query_one("PRAGMA journal_mode", [], |row| row.get(0)).unwrap()
}

fn rows_in(file: &Path) -> i64 {
    Connection::open(file)
        .unwrap()
        .query_one("SELECT count(*) FROM fits", [], |row| row.get(0))
        .unwrap()
}

fn rows_in_a_copy_of_the_file_alone(scratch: &Scratch) -> i64 {
    let copy = Scratch::database();
    // By another process, since closing a file drops all of this one's locks on it.
    messages(std::process::Command::new("cp").args([scratch.path(), copy.path()]));
    rows_in(&copy.path())
}

#[test]
fn an_open_cursor_blocks_neither_a_fit_nor_a_query() {
    let scratch = Scratch::database();
    scratch.fit("a", 1.0);
    let cursor = scratch.open_cursor();
    let [first, second] =
        ["old b", "old c"].map(|task| messages(&mut command(&[], &scratch, task)));
    assert!(first.contains("needs that file too") && !first.contains("Waiting"), "{first}");
    assert_eq!(second, "");
    assert_eq!(tags(&scratch.aggregator()), ["a", "b", "c"]);
    assert_eq!((rows_in(&scratch.path()), rows_in_a_copy_of_the_file_alone(&scratch)), (3, 1));

    // A connection without a cursor holds nothing back.
    cursor.execute_batch("COMMIT").unwrap();
    assert_eq!(messages(&mut command(&[], &scratch, "old d")), "");
    assert_eq!(rows_in_a_copy_of_the_file_alone(&scratch), 4);
    drop(cursor);
    assert_eq!(Vec::from_iter(scratch.snapshot().keys()), ["fits.sqlite"]);
}

#[test]
fn a_fit_waits_beside_an_old_database_that_has_a_cursor_open() {
    let scratch = Scratch::database();
    fs::write(scratch.path(), include_bytes!("../formats/v1/fits.sqlite")).unwrap();
    let (aggregator, cursor) = (scratch.aggregator(), scratch.open_cursor());
    let mut child = command(&[], &scratch, "old a").spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let notice = lines.next().unwrap();
    assert!(notice.starts_with("Waiting") && notice.contains("is reading it"), "{notice}");
    assert_eq!(tags(&aggregator), ["bench 1"]);
    assert!(lines.next().unwrap().contains("-waiting folder"));
    assert!(child.wait().unwrap().success());

    let warning = messages(&mut command(&[], &scratch, "read"));
    assert!(
        warning.contains("queries do not see") && warning.contains("is reading it"),
        "{warning}"
    );
    let points = Points::new(5.0);
    let loaded = stored(scratch.keep(nested()).unique_tag("a").fit(&line(), &points));
    assert!(points.calls() < loaded.likelihood_calls(), "it ran again");

    drop(cursor);
    assert_eq!(tags(&aggregator), ["a", "bench 1"]);
    assert_eq!(Vec::from_iter(scratch.snapshot().keys()), ["fits.sqlite"]);
    assert_eq!(journal_mode(&scratch), "wal");
}

#[test]
fn a_fit_resumes_beside_a_database_that_another_is_writing() {
    let scratch = Scratch::database();
    let search = scratch.keep(nested()).update_every_iterations(150);
    search.fit(&line(), &Points::new(2.0).failing_after(400)).unwrap_err();
    let outsider = Connection::open(scratch.path()).unwrap();
    outsider.execute_batch("BEGIN IMMEDIATE").unwrap();
    scratch.skip_first_wait();
    stored(search.fit(&line(), &Points::new(2.0)));
    assert!(!scratch.only_fit().is_complete());
    drop(outsider);
    assert!(bits(&scratch.only_fit().samples().unwrap()) == expected_bits(2.0));
}

#[test]
fn a_database_that_other_machines_may_open_gives_up_its_log() {
    let scratch = Scratch::database();
    scratch.fit("a", 5.0);
    let on_network = |task| messages(command(&[], &scratch, task).env(MODE, "delete"));
    let cursor = scratch.open_cursor();
    on_network("read");
    drop(cursor);
    for task in ["read", "old b"] {
        scratch.sql("PRAGMA journal_mode = WAL");
        assert_eq!(on_network(task), "");
        assert_eq!(Vec::from_iter(scratch.snapshot().keys()), ["fits.sqlite"]);
        assert_eq!(journal_mode(&scratch), "delete");
    }
    let refusal = command(&[], &scratch, "read").env(MODE, "fast").output().unwrap().stderr;
    assert!(String::from_utf8(refusal).unwrap().contains("Set it to wal or delete"));
}

/// Takes the right to write from the files, the folders or both, and reads the fits `a` and `b`.
fn assert_opens_read_only(source: &Scratch) {
    for (files, folders) in [(true, false), (false, true), (true, true)] {
        let scratch = source.copy();
        let before = scratch.snapshot();
        let protect = |is_on: bool| {
            for name in before.keys() {
                for path in Path::new(name).ancestors().map(|part| scratch.root.join(part)) {
                    let is_protected = is_on && if path.is_dir() { folders } else { files };
                    let mode = if is_protected { 0o555 } else { 0o755 };
                    fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap();
                }
            }
        };
        protect(true);
        // Root ignores permissions, unless it gives up that privilege.
        let unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"];
        let is_root = scratch.root.metadata().unwrap().uid() == 0;
        let launcher = if is_root { &unprivileged[..] } else { &[] };
        let temporary = tempfile::tempdir().unwrap();
        let task = if files && folders { "load refused" } else { "load" };
        messages(command(launcher, &scratch, task).env("TMPDIR", temporary.path()));
        protect(false);
        assert_eq!(fs::read_dir(temporary.path()).unwrap().count(), 0);
        assert!(!files || scratch.snapshot().keys().all(|name| before.contains_key(name)));
        assert!(!(files && folders) || scratch.snapshot() == before);
    }
}

#[test]
fn a_read_only_store_opens() {
    for scratch in Scratch::both() {
        scratch.fit("a", 5.0);
        scratch.fit("b", 5.0);
        assert_opens_read_only(&scratch);
    }
}

#[test]
fn a_read_only_database_opens_with_a_fit_still_in_its_log() {
    let scratch = Scratch::database();
    scratch.fit("a", 5.0);
    let _cursor = scratch.open_cursor();
    scratch.fit("b", 5.0);
    let left = scratch.copy();
    assert_eq!(rows_in_a_copy_of_the_file_alone(&left), 1);
    assert_opens_read_only(&left);
    fs::remove_file(left.root.join("fits.sqlite-shm")).unwrap();
    assert_opens_read_only(&left);
}

#[test]
fn a_read_only_database_opens_with_a_change_half_written() {
    let scratch = Scratch::database();
    scratch.fit("a", 5.0);
    scratch.fit("b", 5.0);
    let writer = Connection::open(scratch.path()).unwrap();
    writer.execute_batch("PRAGMA journal_mode = DELETE").unwrap();
    assert_opens_read_only(&scratch);
    writer.execute_batch("BEGIN; DELETE FROM fits").unwrap();
    writer.cache_flush().unwrap();
    let left = scratch.copy();
    assert!(left.root.join("fits.sqlite-journal").exists());
    assert_opens_read_only(&left);
}
