//! Kills at chosen calls, and power cuts.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::children::*;
use crate::common::*;
use crate::names::write_zip;

#[test]
fn a_kill_at_any_rename_leaves_a_whole_fit() {
    let tools = tempfile::tempdir().unwrap();
    let kills = Setting::Folder.kill_at_every("rename", true, &fault_library(tools.path()));
    assert!(kills > 10, "{kills}");
}

#[test]
fn a_kill_at_any_commit_to_a_database_leaves_a_whole_fit() {
    let tools = tempfile::tempdir().unwrap();
    let kills = Setting::Database.kill_at_every("sync", true, &fault_library(tools.path()));
    assert!(kills > 5, "{kills}");
}

#[test]
fn a_kill_while_fits_are_taken_in_loses_none() {
    let tools = tempfile::tempdir().unwrap();
    let library = fault_library(tools.path());
    let kills = Setting::JournalAfterCursor.kill_at_every("remove", false, &library);
    assert!(kills > 5, "{kills}");
}

/// Replays the calls of a quick fit, keeping track of what a power cut could still lose.
#[test]
fn a_quick_fit_is_synced_before_it_is_committed() {
    let tools = tempfile::tempdir().unwrap();
    let (library, log) = (fault_library(tools.path()), tools.path().join("log"));
    for scratch in Scratch::both() {
        fs::write(&log, "").unwrap();
        messages(
            command(&[], &scratch, "new fit").env("LD_PRELOAD", &library).env("FAULT_LOG", &log),
        );
        let calls = fs::read_to_string(&log).unwrap();
        let (mut unsynced, mut commits) = (BTreeSet::<&Path>::new(), 0);
        for (call, path) in calls.lines().map(|line| line.split_once(' ').unwrap()) {
            let (path, parent) = (Path::new(path), Path::new(path).parent().unwrap());
            match call {
                "write" if !path.ends_with("fits.sqlite-shm") => {
                    unsynced.insert(path);
                    unsynced.extend(Some(parent).filter(|_| !scratch.is_database));
                }
                "mkdir" => drop(unsynced.insert(parent)),
                "sync" => drop(unsynced.remove(path)),
                "rename" if path.ends_with(".staged") => {
                    unsynced.remove(parent);
                    assert_eq!(unsynced, BTreeSet::new());
                    unsynced.insert(path.parent().unwrap());
                    commits += 1;
                }
                "remove" if path.ends_with("fits.sqlite-wal") => {
                    assert!(!unsynced.contains(&*scratch.path()));
                    commits += 1;
                }
                _ => {}
            }
        }
        assert_eq!(unsynced, BTreeSet::new());
        assert!(commits >= 2);
    }
}

#[test]
fn a_fit_that_a_power_cut_left_empty_was_never_written() {
    for size in [0, 512] {
        let scratch = Scratch::folder();
        let results = ["a", "b"].map(|tag| scratch.fit(tag, 2.0));
        let folder = scratch.aggregator().fits().next().unwrap().unwrap().location();
        for name in snapshot(&folder).into_keys().chain([".lock".into()]) {
            fs::write(folder.join(name), vec![0; size]).unwrap();
        }
        assert_eq!(tags(&scratch.aggregator()), ["b"]);
        assert_same(&scratch.fit("a", 2.0), &results[0]);
        assert!(scratch.aggregator().samples().map(Result::unwrap).count() == 2);
    }
}

#[test]
fn a_change_that_was_not_moved_into_place_is_read_from_a_zip() {
    let [old, new] = [5.0, 2.0].map(|slope| {
        let scratch = Scratch::folder();
        scratch.fit("", slope);
        snapshot(&scratch.only_fit().location())
    });
    let mut files = old.clone();
    files.extend(new.into_iter().map(|(name, bytes)| (format!(".committed/write/{name}"), bytes)));
    files.extend(old.into_iter().map(|(name, bytes)| (format!(".staged/write/{name}"), bytes)));
    files.insert("files/gone.json".into(), b"1".into());
    files.insert(".committed/remove/files/gone.json".into(), Vec::new());
    let scratch = Scratch::folder();
    fs::create_dir(scratch.path()).unwrap();
    write_zip(&scratch.path().join("fit.zip"), files);
    assert!(bits(&scratch.only_fit().samples().unwrap()) == expected_bits(2.0));
    assert!(scratch.only_fit().saved_names().unwrap().is_empty());
}
