//! A process that is killed while it changes stored fits loses none of them.

use autofit::prelude::*;

use crate::children::{command, expected_bits, fault_library};
use crate::common::*;

/// What the child does, to the fit with the tag `a`.
pub fn perform(scratch: &Scratch, action: &str) {
    let chosen = scratch.aggregator().query(unique_tag().eq("a"));
    match action {
        "retag" => assert!(chosen.retag("b").unwrap() <= 1),
        "delete" => assert!(chosen.delete().unwrap().confirm().unwrap() <= 1),
        "copy" => drop(chosen.copy_to_directory(scratch.root.join("copies")).unwrap()),
        _ => chosen.compact().map(drop).unwrap(),
    }
}

/// Kills the action before each of these calls in turn, and then repeats it. Returns how often.
fn kill_at_every(calls: &str, action: &str, template: Scratch) -> usize {
    let tools = tempfile::tempdir().unwrap();
    let (library, expected) = (fault_library(tools.path()), expected_bits(1.0));
    for tag in ["a", "other"] {
        template.fit(tag, 1.0);
    }
    let whole_fits = |all: &Aggregator| {
        assert!(all.samples().all(|samples| bits(&samples.unwrap()) == expected));
        tags(all).join(" ")
    };
    let (between, after): (&[_], _) = match action {
        "retag" => (&["a other", "a b other", "b other"], "b other"),
        "delete" => (&["a other", "other"], "other"),
        _ => (&["a other"], "a other"),
    };
    let is_killed_at = |number: &usize| {
        let scratch = template.copy();
        let mut victim = command(&[], &scratch, &format!("manage {action}"));
        victim.env("LD_PRELOAD", &library).env("KILL_CALLS", format!(",{calls},"));
        let status = victim.env("KILL_AT", number.to_string()).output().unwrap().status;
        assert!(matches!(status.code(), Some(0) | None), "{victim:?}: {status}");
        assert!(between.contains(&&*whole_fits(&scratch.aggregator())), "{victim:?}");

        perform(&scratch, action);
        assert_eq!(whole_fits(&scratch.aggregator()), after, "{victim:?}");
        if action == "copy" {
            let copies = Aggregator::from_directory(scratch.root.join("copies")).unwrap();
            assert_eq!(whole_fits(&copies), "a", "{victim:?}");
        }
        !status.success()
    };
    (1..).take_while(is_killed_at).count()
}

#[test]
fn a_folder_that_is_given_another_tag_survives_a_kill_at_every_rename() {
    assert!(kill_at_every("rename", "retag", Scratch::folder()) > 10);
}

#[test]
#[ignore = "it takes minutes"]
fn every_change_survives_a_kill_at_every_call() {
    let calls = "rename,sync,remove,mkdir,truncate,write";
    for action in ["retag", "delete", "copy", "compact"] {
        let stores = Scratch::both().into_iter();
        for scratch in stores.filter(|scratch| scratch.is_database || action != "compact") {
            let kills = kill_at_every(calls, action, scratch);
            println!("{action}: {kills} kills");
            assert!(kills > 0);
        }
    }
}
