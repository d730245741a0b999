//! Kills fits at every call that changes a file, runs 32 writers beside outside readers, and times
//! the storing of quick fits. It stops at the first fit that is lost or damaged.
//!
//! `cargo bench --bench durability` needs Linux, `cc` and `python3`. Add `-- kills`, `-- writers` or
//! `-- cost` for one part.

#[cfg(target_os = "linux")]
#[path = "../tests/store/children.rs"]
mod children;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/store/common.rs"]
mod common;

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("This benchmark needs Linux.");
}

#[cfg(target_os = "linux")]
fn main() {
    linux::main();
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io::{BufRead, BufReader};
    use std::process::{Child, Command, Stdio};
    use std::time::{Duration, Instant};

    use autofit::prelude::*;

    use crate::children::*;
    use crate::common::*;

    const WRITERS: usize = 32;
    const FITS_EACH: usize = 10;
    const TIMED_FITS: usize = 500;

    /// Keeps one cursor open, or queries over and over, until its input is closed.
    const READER: &str = r#"
import select, sqlite3, sys
connection = sqlite3.connect(sys.argv[1], timeout=120)
if sys.argv[2] == "cursor":
    cursor = connection.execute("SELECT * FROM estimates")
    cursor.fetchone()
print(flush=True)
while not select.select([sys.stdin], [], [], 0.01)[0]:
    if sys.argv[2] == "queries":
        [(torn,)] = connection.execute(
            "SELECT count(*) FROM fits WHERE is_complete AND id NOT IN (SELECT fit_id FROM estimates)")
        assert torn == 0
"#;

    pub fn main() {
        if let Some((scratch, task)) = assignment() {
            return match task.strip_prefix("write ") {
                Some(writer) => (0..FITS_EACH).for_each(|fit| {
                    scratch.fit(&format!("{writer}_{fit}"), fit as f64);
                }),
                None => perform(&scratch, &task),
            };
        }
        let chosen = std::env::args().skip(1).find(|word| !word.starts_with('-'));
        for (name, part) in [("cost", cost as fn()), ("writers", writers), ("kills", kills)] {
            if chosen.as_ref().is_none_or(|chosen| chosen == name) {
                part();
            }
        }
    }

    fn cost() {
        println!("Milliseconds for each of {TIMED_FITS} quick fits, one after another");
        let time = |title: &str, keep: &dyn Fn(DynestyStatic) -> DynestyStatic| {
            let began = Instant::now();
            for index in 0..TIMED_FITS {
                stored(
                    keep(nested().unique_tag(index.to_string())).fit(&line(), &Points::new(2.0)),
                );
            }
            println!("  {title:24}{:6.2}", began.elapsed().as_secs_f64() * 1e3 / TIMED_FITS as f64);
        };
        time("not stored", &|search| search);
        for (kind, scratch) in ["folder", "database"].iter().zip(Scratch::both()) {
            time(&format!("into a {kind}"), &|search| scratch.keep(search));
            time("  loaded again", &|search| scratch.keep(search));
        }
    }

    fn start_reader(scratch: &Scratch, habit: &str) -> Child {
        let mut python = Command::new("python3");
        python.args(["-c", READER]).arg(scratch.path()).arg(habit);
        let mut reader = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(reader.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
        reader
    }

    fn writers() {
        println!(
            "{WRITERS} writers of {FITS_EACH} fits each, beside an aggregator and Python's sqlite3"
        );
        let expected: Vec<_> = (0..FITS_EACH).map(|fit| expected_bits(fit as f64)).collect();
        let cases: [(_, _, &[&str]); 5] = [
            ("folder", "", &[]),
            ("log", "wal", &["queries", "queries"]),
            ("log, open cursor", "wal", &["queries", "cursor"]),
            ("journal", "delete", &["queries", "queries"]),
            ("journal, open cursor", "delete", &["queries", "cursor"]),
        ];
        for (title, mode, habits) in cases {
            let scratch = if mode.is_empty() { Scratch::folder() } else { Scratch::database() };
            messages(command(&[], &scratch, "old first").env(MODE, mode));
            let readers: Vec<_> =
                habits.iter().map(|habit| start_reader(&scratch, habit)).collect();
            let began = Instant::now();
            let start =
                |writer| command(&[], &scratch, &format!("write {writer}")).env(MODE, mode).spawn();
            let mut writers: Vec<_> = (0..WRITERS).map(|writer| start(writer).unwrap()).collect();
            let mut slowest_query = Duration::ZERO;
            while writers.iter_mut().any(|writer| writer.try_wait().unwrap().is_none()) {
                let asked = Instant::now();
                messages(command(&[], &scratch, "count").env(MODE, mode));
                slowest_query = slowest_query.max(asked.elapsed());
                std::thread::sleep(Duration::from_millis(100));
            }
            let (time, mut waits) = (began.elapsed(), 0);
            for child in writers.into_iter().chain(readers) {
                let output = child.wait_with_output().unwrap();
                let said = String::from_utf8_lossy(&output.stderr);
                assert!(output.status.success(), "{said}");
                waits += said.matches("Waiting").count();
            }
            let written = scratch.aggregator().query(unique_tag().ne("first")).completed_only();
            let found: Vec<_> = written.samples().map(|samples| bits(&samples.unwrap())).collect();
            assert!(found == vec![expected.clone(); WRITERS].concat(), "{title}: fits were lost");
            println!(
                "  {title:24}{} fits whole in {time:.1?}; {waits} waits announced; slowest query {slowest_query:.1?}",
                found.len()
            );
        }
    }

    fn kills() {
        use Setting::*;
        let tools = tempfile::tempdir().unwrap();
        let library = fault_library(tools.path());
        let calls = ["rename", "sync", "remove", "mkdir", "truncate", "write"];
        println!("Kills of a new fit and of an overwrite, before each call of a kind");
        println!("  {:24}{}", "", calls.map(|call| format!("{call:>9}")).concat());
        let mut total = 0;
        for setting in
            [Folder, Database, DatabaseWithCursor, Journal, JournalWithCursor, JournalAfterCursor]
        {
            // SQLite writes a page at a time, so its writes are covered once for the log and once for
            // the journal.
            let is_tried = |call| call != "write" || matches!(setting, Folder | Database | Journal);
            let counts = calls.map(|call| {
                let kill = |overwrites| setting.kill_at_every(call, overwrites, &library);
                is_tried(call).then(|| kill(false) + kill(true))
            });
            total += counts.iter().flatten().sum::<usize>();
            let cells = counts.map(|count| count.map_or("-".into(), |count| count.to_string()));
            println!(
                "  {:24}{}",
                format!("{setting:?}"),
                cells.map(|cell| format!("{cell:>9}")).concat()
            );
        }
        println!("  {total} kills, and nothing lost");
    }
}
