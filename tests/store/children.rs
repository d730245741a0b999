//! Child processes that use a store, and may be killed at a chosen call. `benches/durability.rs`
//! shares this file. Each child is the running program again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use autofit::prelude::*;
use rusqlite::Connection;

use crate::common::*;

pub const MODE: &str = "AUTOFIT_JOURNAL_MODE";
/// The slope in the data of the fit that is killed, and in those of the fits that were there before.
const NEW: f64 = 2.0;
const OLD: f64 = 5.0;

/// `launcher` is a command that runs the program and arguments that follow it.
pub fn command(launcher: &[&str], scratch: &Scratch, task: &str) -> Command {
    let program = env::current_exe().unwrap();
    let mut words = launcher.iter().map(Path::new).chain([program.as_path()]);
    let mut command = Command::new(words.next().unwrap());
    command
        .args(words)
        .args(["--exact", "processes::child", "--ignored", "--nocapture"])
        .envs([("CHILD_TASK", task.as_ref()), ("CHILD_STORE", scratch.path().as_os_str())])
        .current_dir(&scratch.root)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// Runs a child that must succeed, and returns what it told the user.
#[track_caller]
pub fn messages(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{command:?}\n{messages}");
    messages
}

/// The store and the task of this process, if it is a child.
pub fn assignment() -> Option<(Scratch, String)> {
    Some((Scratch::existing(env::var_os("CHILD_STORE")?.as_ref()), env::var("CHILD_TASK").ok()?))
}

pub fn perform(scratch: &Scratch, task: &str) {
    match task.split_once(' ').unwrap_or((task, "")) {
        ("old", tag) => drop(scratch.fit(tag, OLD)),
        ("new", kind) => drop(fit_new(scratch, kind == "overwrite")),
        ("check", kind) => check_after_kill(scratch, kind == "overwrite"),
        ("read", _) => assert!(!finished(scratch).is_empty()),
        ("count", _) => assert!(scratch.aggregator().len().unwrap() > 0),
        ("load", outcome) => load(scratch, outcome == "refused"),
        _ => panic!("unknown task {task}"),
    }
}

/// Reads and loads the fits `a` and `b`, from a store that may not take new ones.
fn load(scratch: &Scratch, is_read_only: bool) {
    let expected = expected_bits(OLD);
    assert!(finished(scratch) == ["a", "b"].map(|tag| (tag.into(), expected.clone())).into());
    assert!(bits(&scratch.fit("b", OLD).samples()) == expected);
    if is_read_only {
        let result = scratch.keep(nested()).fit(&line(), &Points::new(NEW)).unwrap();
        let warning = not_stored(&result).unwrap();
        assert!(warning.contains("Permission denied") && !warning.contains("space"), "{warning}");
    }
}

/// Saves a value before its search, which only the first of its writes holds.
struct Annotated(Points);

impl Analysis<Line> for Annotated {
    fn log_likelihood(&self, line: &Line) -> f64 {
        self.0.log_likelihood(line)
    }

    fn save_attributes(&self, output: &mut Output) -> autofit::Result<()> {
        output.save_json("data/y", &self.0.y)
    }
}

fn fit_new(scratch: &Scratch, overwrites: bool) -> FitResult<Line> {
    let search = scratch.keep(nested()).unique_tag("killed").update_every_iterations(150);
    let search = if overwrites { search.overwrite() } else { search };
    stored(search.fit(&line(), &Annotated(Points::new(NEW))))
}

pub fn expected_bits(slope: f64) -> Vec<u64> {
    bits(&nested().fit(&line(), &Points::new(slope)).unwrap().samples())
}

/// The samples of each finished fit, by tag. Every fit must be readable.
fn finished(scratch: &Scratch) -> BTreeMap<String, Vec<u64>> {
    let fits = scratch.aggregator().fits().map(Result::unwrap).filter(|fit| fit.seed().is_some());
    let fits = fits.map(|fit| (bits(&fit.samples().unwrap()), fit));
    fits.filter(|(_, fit)| fit.is_complete()).map(|(bits, fit)| (fit.unique_tag(), bits)).collect()
}

fn assert_none_left(scratch: &Scratch, endings: &[&str]) {
    let mut pending = vec![scratch.root.clone()];
    while let Some(path) = pending.pop() {
        let name = path.to_str().unwrap();
        assert!(!endings.iter().any(|ending| name.ends_with(ending)), "{name} is left");
        pending
            .extend(fs::read_dir(&path).into_iter().flatten().map(|entry| entry.unwrap().path()));
    }
}

/// An aggregator and a second run each meet the store just as the kill left it.
fn check_after_kill(scratch: &Scratch, overwrites: bool) {
    let (old, new) = (expected_bits(OLD), expected_bits(NEW));
    let copy = scratch.copy();
    let mut found = finished(&copy);
    assert_none_left(&copy, &[".committed", "-waiting"]);
    match found.remove("killed") {
        Some(bits) => assert!(bits == new || (overwrites && bits == old)),
        None => assert!(!overwrites, "an overwrite lost the old fit"),
    }
    assert!(!found.is_empty() && found.values().all(|bits| *bits == old));

    assert!(bits(&fit_new(scratch, overwrites).samples()) == new);
    assert_none_left(
        scratch,
        &[".committed", ".staged", ".checkpoint", "-waiting", "-wal", "-shm"],
    );
    found.insert("killed".into(), new);
    assert!(finished(scratch) == found);
    let fit = scratch.aggregator().query(unique_tag().eq("killed")).fits().next().unwrap().unwrap();
    assert_eq!(fit.value("data/y").unwrap(), json!(Points::new(NEW).y));
    if scratch.is_database {
        let connection = Connection::open(scratch.path()).unwrap();
        let verdict = connection.query_one("PRAGMA integrity_check", [], |row| row.get(0));
        assert_eq!(verdict, Ok("ok".to_owned()));
    } else {
        assert!(fit.location().join("files/samples.csv").exists());
    }
}

/// Builds `faults.c`, to be preloaded.
pub fn fault_library(folder: &Path) -> PathBuf {
    let [source, library] = ["faults.c", "faults.so"].map(|name| folder.join(name));
    fs::write(&source, include_str!("faults.c")).unwrap();
    messages(
        Command::new("cc").args(["-shared", "-fPIC", "-o"]).args([&library, &source]).arg("-ldl"),
    );
    library
}

/// The state of a store when a fit is started, and killed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(dead_code, reason = "only the benchmark uses them all")]
pub enum Setting {
    Folder,
    Database,
    DatabaseWithCursor,
    /// As on a network file system.
    Journal,
    /// The fit is stored beside the database.
    JournalWithCursor,
    /// The fit takes in those that wait, and changes the journal to a log.
    JournalAfterCursor,
}

impl Setting {
    /// A store with the fits that were there before.
    fn prepare(self, overwrites: bool) -> Scratch {
        let scratch = if self == Self::Folder { Scratch::folder() } else { Scratch::database() };
        let is_journal = !matches!(self, Self::Database | Self::DatabaseWithCursor);
        let add = |tag| {
            let mode = if is_journal { "delete" } else { "wal" };
            messages(command(&[], &scratch, &format!("old {tag}")).env(MODE, mode))
        };
        add("bystander");
        if overwrites {
            add("killed");
        }
        if matches!(self, Self::JournalWithCursor | Self::JournalAfterCursor) {
            let _cursor = scratch.open_cursor();
            scratch.skip_first_wait();
            add("waiting");
        }
        scratch
    }

    /// Kills a fit before each of these calls in turn, and checks what is left. Returns how often.
    pub fn kill_at_every(self, calls: &str, overwrites: bool, library: &Path) -> usize {
        let template = self.prepare(overwrites);
        let expected = tags(&template.copy().aggregator());
        let kind = if overwrites { "overwrite" } else { "fit" };
        let mode =
            if matches!(self, Self::Journal | Self::JournalWithCursor) { "delete" } else { "wal" };
        let is_killed_at = |number: &usize| {
            let scratch = template.copy();
            let has_cursor = matches!(self, Self::DatabaseWithCursor | Self::JournalWithCursor);
            let cursor = has_cursor.then(|| scratch.open_cursor());
            let mut victim = command(&[], &scratch, &format!("new {kind}"));
            victim.env(MODE, mode).env("LD_PRELOAD", library);
            victim.env("KILL_CALLS", format!(",{calls},")).env("KILL_AT", number.to_string());
            let status = victim.output().unwrap().status;
            assert!(matches!(status.code(), Some(0) | None), "{victim:?}: {status}");
            drop(cursor);
            // A failure prints the command, and so this variable.
            let mut check = command(&[], &scratch, &format!("check {kind}"));
            messages(check.env(MODE, mode).env("KILLED_AT", format!("{self:?} {calls} {number}")));
            let found = tags(&scratch.aggregator());
            assert!(expected.iter().all(|tag| found.contains(tag)), "{victim:?} lost a fit");
            !status.success()
        };
        (1..).take_while(is_killed_at).count()
    }
}
