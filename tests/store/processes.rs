//! Kills, other processes and full disks. Each child is this test program, running one test below.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::Mutex;
use std::sync::mpsc::channel;
use std::time::Duration;
use std::{fs, thread};

use autofit::prelude::*;
use rand::{RngExt, SeedableRng};

use crate::children::{assignment, command, perform};
use crate::common::*;

const WRITERS: usize = 8;
const FITS_EACH: usize = 6;

fn spawn(launcher: &[&str], scratch: &Scratch, task: &str) -> Child {
    command(launcher, scratch, task).stderr(Stdio::inherit()).spawn().unwrap()
}

fn succeeds(child: Child) {
    assert!(child.wait_with_output().unwrap().status.success());
}

/// Says when each update begins, which is just before it is written.
struct Talkative(Points);

impl Analysis<Line> for Talkative {
    fn log_likelihood(&self, line: &Line) -> f64 {
        self.0.log_likelihood(line)
    }

    fn on_update(&self, _: &FitResult<Line>, _: &mut Output) -> autofit::Result<()> {
        println!("update");
        Ok(())
    }

    fn save_results(&self, result: &FitResult<Line>, output: &mut Output) -> autofit::Result<()> {
        self.on_update(result, output)
    }
}

#[test]
#[ignore = "the other tests here run it, as a child process"]
fn child() {
    let Some((scratch, task)) = assignment() else { return };
    let (search, points) = (scratch.keep(nested()), Talkative(Points::new(2.0)));
    match task.split_once(' ').unwrap_or((&task, "")) {
        ("fit", tag) => {
            drop(stored(search.unique_tag(tag).update_every_iterations(70).fit(&line(), &points)))
        }
        #[cfg(target_os = "linux")]
        ("manage", action) => crate::managing_kills::perform(&scratch, action),
        ("overwrite", tag) => {
            stored(
                search
                    .unique_tag(tag)
                    .overwrite()
                    .update_every_iterations(70)
                    .fit(&line(), &points),
            );
        }
        ("write", writer) => {
            (0..FITS_EACH).for_each(|fit| drop(scratch.fit(&format!("{writer}_{fit}"), fit as f64)))
        }
        ("fill", _) => {
            let search = search.overwrite().update_every_iterations(100);
            let result = search.fit(&line(), &Points::new(5.0)).unwrap();
            assert!(not_stored(&result).unwrap().contains("in memory only"));
            assert_eq!(
                bits(&result.samples()),
                bits(&nested().fit(&line(), &Points::new(5.0)).unwrap().samples())
            );
        }
        ("unnamed", _) => {
            drop(stored(nested().unique_tag("a").update_every_iterations(50).fit(&line(), &points)))
        }
        ("default", _) => drop(stored(nested().name("line").fit(&line(), &points))),
        _ => perform(&scratch, &task),
    }
}

/// Fits are killed until they finish, and then overwritten and killed until they finish again.
fn survives_kills(scratch: &Scratch, kills: usize) {
    let expected = bits(&nested().fit(&line(), &Points::new(2.0)).unwrap().samples());
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut killed, mut round) = (0, 0);
    while killed < kills {
        let (is_overwrite, tag) = (round % 2 == 1, (round / 2).to_string());
        let mut child = spawn(
            &[],
            scratch,
            &format!("{} {tag}", if is_overwrite { "overwrite" } else { "fit" }),
        );
        let mut updates = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .filter(|line| line.as_ref().unwrap().ends_with("update"));
        updates.nth(rng.random_range(0..2));
        // From 0.1 to 25 ms, so that some land inside the writing on a fast disk or a slow one.
        thread::sleep(Duration::from_secs_f64(1e-4 * 250_f64.powf(rng.random())));
        child.kill().unwrap();
        let status = child.wait().unwrap();
        assert_ne!(status.code(), Some(101), "the child could not go on after {killed} kills");
        killed += usize::from(!status.success());
        if !scratch.path().exists() {
            continue;
        }
        let fit =
            scratch.aggregator().query(unique_tag().eq(&tag)).fits().next().transpose().unwrap();
        let samples =
            fit.as_ref().filter(|fit| fit.seed().is_some()).map(|fit| fit.samples().unwrap());
        let is_complete = fit.is_some_and(|fit| fit.is_complete());
        assert!(is_complete || !is_overwrite, "an overwrite lost the old fit");
        assert!(!is_complete || bits(&samples.unwrap()) == expected);
        round += usize::from(is_complete && (!is_overwrite || status.success() || killed % 8 == 0));
    }
    for tag in 0..=round / 2 {
        assert!(bits(&scratch.fit(&tag.to_string(), 2.0).samples()) == expected);
    }
}

#[test]
fn a_folder_survives_kills_at_random_moments() {
    survives_kills(&Scratch::folder(), 50);
}

#[test]
fn a_database_survives_kills_at_random_moments() {
    survives_kills(&Scratch::database(), 50);
}

#[test]
fn eight_writers_and_a_reader_share_a_database() {
    let scratch = Scratch::database();
    let mut writers: Vec<_> =
        (0..WRITERS).map(|writer| spawn(&[], &scratch, &format!("write {writer}"))).collect();
    let mut seen = 0;
    while writers.iter_mut().any(|writer| writer.try_wait().unwrap().is_none()) {
        if scratch.path().exists() {
            let aggregator = scratch.aggregator();
            let count = aggregator.summaries().map(Result::unwrap).count();
            assert!(count >= std::mem::replace(&mut seen, count));
            assert!(aggregator.slice(..2).samples().all(|samples| samples.is_ok()));
        }
        thread::sleep(Duration::from_millis(5));
    }
    writers.into_iter().for_each(succeeds);
    let expected: Vec<_> = (0..FITS_EACH)
        .map(|fit| bits(&nested().fit(&line(), &Points::new(fit as f64)).unwrap().samples()))
        .collect();
    let found: Vec<_> = scratch
        .aggregator()
        .completed_only()
        .samples()
        .map(|samples| bits(&samples.unwrap()))
        .collect();
    assert!(found == vec![expected; WRITERS].concat());
    assert_eq!(scratch.snapshot().len(), 1);
}

#[test]
fn processes_on_the_same_fit_take_turns() {
    for scratch in Scratch::both() {
        let children: Vec<_> = (0..3).map(|_| spawn(&[], &scratch, "fit same")).collect();
        children.into_iter().for_each(succeeds);
        assert_same(&scratch.fit("same", 2.0), &nested().fit(&line(), &Points::new(2.0)).unwrap());
        assert!(scratch.only_fit().is_complete());
    }
}

#[test]
fn a_fit_that_stays_in_use_is_an_error() {
    let scratch = Scratch::database();
    let ((started, has_started), (release, is_released)) = (channel(), channel::<()>());
    let (is_released, points) = (Mutex::new(is_released), Points::new(2.0));
    let blocked = |line: &Line| {
        started.send(()).unwrap();
        is_released.lock().unwrap().recv().ok();
        points.log_likelihood(line)
    };
    thread::scope(|scope| {
        let first = scope.spawn(|| stored(scratch.keep(nested()).fit(&line(), &blocked)));
        has_started.recv().unwrap();
        let second = scratch.keep(nested()).fit(&line(), &points);
        drop(release);
        assert_error(second, &["another process or thread", "unique_tag"]);
        assert_eq!(
            bits(&first.join().unwrap().samples()),
            bits(&scratch.only_fit().samples().unwrap())
        );
    });
}

#[cfg(unix)]
#[test]
fn a_full_disk_gives_the_result_and_keeps_what_was_stored() {
    // Writing past 2 KiB then fails as it does on a full disk.
    let limited = ["sh", "-c", r#"trap "" XFSZ; ulimit -f 4; exec "$@""#, "sh"];
    for scratch in Scratch::both() {
        let old = scratch.fit("", 2.0);
        succeeds(spawn(&limited, &scratch, "fill"));
        assert_same(&scratch.fit("", 2.0), &old);
    }
    for scratch in Scratch::both() {
        succeeds(spawn(&limited, &scratch, "fill"));
        scratch.fit("", 5.0);
    }
}

#[test]
fn an_unwritable_place_gives_the_result_with_a_warning() {
    let scratch = Scratch::folder();
    fs::write(scratch.path(), "a file where a folder should be").unwrap();
    let expected = nested().fit(&line(), &Points::new(2.0)).unwrap();
    for search in
        [scratch.keep(nested()), nested().name("line").database(scratch.path().join("fits.sqlite"))]
    {
        let result = search.update_every_iterations(100).fit(&line(), &Points::new(2.0)).unwrap();
        assert!(not_stored(&result).unwrap().contains("output"));
        assert_eq!(bits(&result.samples()), bits(&expected.samples()));
    }
}

#[test]
fn only_a_named_fit_writes_and_by_default_under_output() {
    let scratch = Scratch::folder();
    succeeds(spawn(&[], &scratch, "unnamed"));
    assert_eq!(fs::read_dir(&scratch.root).unwrap().count(), 0);
    succeeds(spawn(&[], &scratch, "default"));
    assert!(scratch.only_fit().is_complete());
}
