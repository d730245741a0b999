//! Fits under a real `mpirun`, with every rank on this machine: `cargo test --features mpi --test mpi`.
//!
//! Each test starts this program again as the ranks, which play one of the scenes.

mod scenes;

use std::path::{Path, PathBuf};
use std::process::Command;

use autofit::prelude::*;

struct Played {
    succeeded: bool,
    /// One line from each rank that reached the end.
    answers: Vec<String>,
    errors: String,
}

/// Makes every send wait until it is received, as MPI allows and Open MPI does not for short ones.
const UNBUFFERED: &str = r#"
    #include <mpi.h>
    int MPI_Send(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm group) {
        return PMPI_Ssend(data, count, type, to, tag, group);
    }
    int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm group,
                  MPI_Request *request) {
        return PMPI_Issend(data, count, type, to, tag, group, request);
    }
"#;

fn unbuffered_library(folder: &Path) -> PathBuf {
    let [source, library] = ["unbuffered.c", "unbuffered.so"].map(|name| folder.join(name));
    std::fs::write(&source, UNBUFFERED).unwrap();
    let built =
        Command::new("mpicc").args(["-shared", "-fPIC", "-o"]).args([&library, &source]).status();
    assert!(built.expect("Open MPI's mpicc is installed").success());
    library
}

fn play(scene: &str, ranks: usize, folder: &Path) -> Played {
    play_with(&[], scene, ranks, folder)
}

fn play_with(options: &[&str], scene: &str, ranks: usize, folder: &Path) -> Played {
    let output = Command::new("mpirun")
        .args(options)
        .args(["--oversubscribe", "--timeout", "120", "-n", &ranks.to_string()])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", "scenes::rank", "--ignored", "--nocapture"])
        .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")])
        .envs([
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ])
        .env("SCENE", scene)
        .current_dir(folder)
        .output()
        .expect("Open MPI's mpirun is installed");
    let errors = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(!errors.contains("time limit"), "it hung: {errors}");
    let read = |rank| {
        let path = folder.join(format!("answer_{rank}"));
        std::fs::read_to_string(&path).ok().inspect(|_| std::fs::remove_file(&path).unwrap())
    };
    Played {
        succeeded: output.status.success(),
        answers: (0..ranks).filter_map(read).collect(),
        errors,
    }
}

fn answers(scene: &str, ranks: usize, folder: &Path) -> Vec<String> {
    let played = play(scene, ranks, folder);
    assert!(played.succeeded && played.answers.len() == ranks, "{}", played.errors);
    played.answers
}

#[test]
fn every_rank_gets_the_answer_of_one_rank() {
    let folder = tempfile::tempdir().unwrap();
    for scene in ["searches", "grid", "batch", "sensitivity", "slow calls", "batches"] {
        let alone = answers(scene, 1, folder.path()).remove(0);
        for ranks in [2, 3] {
            assert_eq!(answers(scene, ranks, folder.path()), vec![alone.clone(); ranks], "{scene}");
        }
    }
}

#[test]
fn a_batch_is_stored_once_with_its_failure_reported() {
    let folder = tempfile::tempdir().unwrap();
    assert!(answers("stored batch", 3, folder.path())[2].contains("1 failed"));
    let stored = Aggregator::from_database(folder.path().join("fits.sqlite")).unwrap();
    assert_eq!(stored.query(is_complete()).len().unwrap(), scenes::DATASETS - 1);
}

#[test]
fn a_failure_on_one_rank_ends_the_job_with_a_message() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("panic", "rank 1: the likelihood panicked at"),
        ("short batch", "rank 1: the analysis returned 1 log likelihoods"),
        ("early exit", "rank 1 left the program"),
        ("other data", "rank 1 has another model, search or likelihood"),
        ("other data, mostly forbidden", "rank 1 has another model, search or likelihood"),
        ("other settings", "rank 1 has another model, search or likelihood"),
    ];
    for (scene, words) in cases {
        let played = play(scene, 3, folder.path());
        assert!(!played.succeeded && played.errors.contains(words), "{scene}: {}", played.errors);
    }
}

#[test]
fn a_fit_of_a_batch_goes_on_from_its_call_limit_and_an_edit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(answers("going on", 3, folder.path()), ["true, true"; 3]);
}

#[test]
fn a_killed_fit_resumes_on_another_number_of_ranks() {
    let [killed, untouched] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    assert!(!play("killed", 3, killed.path()).succeeded);
    let resumed = play("stored", 2, killed.path());
    assert!(resumed.errors.contains("resum"), "{}", resumed.errors);
    assert_eq!(resumed.answers[0], answers("stored", 1, untouched.path())[0]);
}

#[test]
fn no_two_ranks_both_send_before_they_receive() {
    let folder = tempfile::tempdir().unwrap();
    let preload = format!("LD_PRELOAD={}", unbuffered_library(folder.path()).display());
    let [whole, cut] =
        ["quick", "early exit"].map(|scene| play_with(&["-x", &preload], scene, 3, folder.path()));
    assert!(whole.succeeded && whole.answers.len() == 3, "{}", whole.errors);
    assert!(cut.errors.contains("rank 1 left the program"), "{}", cut.errors);
}
