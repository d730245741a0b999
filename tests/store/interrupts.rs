//! The stop button and Ctrl-C. An interrupt reaches a whole process, so each test runs in its own.

use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::sleep;
use std::time::Duration;
use std::{env, fs};

use autofit::prelude::*;
use autofit::{ErrorKind, Result, StopReason};

use crate::common::*;

const REQUEST_FILE: &str = "AUTOFIT_INTERRUPT_FILE";

/// Runs the calling test again in a child, and there returns `None`.
fn in_child(prepare: impl FnOnce(&mut Command) -> &mut Command) -> Option<Output> {
    if env::var_os("IS_CHILD").is_some() {
        return None;
    }
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    Some(prepare(command.env("IS_CHILD", "1")).output().unwrap())
}

fn under_launcher(test: fn()) {
    let folder = tempfile::tempdir().unwrap();
    match in_child(|child| child.env(REQUEST_FILE, folder.path().join("interrupt"))) {
        None => test(),
        Some(output) => {
            let text =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            assert!(output.status.success() && text.contains("1 passed"), "{text}");
        }
    }
}

fn request_file() -> PathBuf {
    env::var_os(REQUEST_FILE).unwrap().into()
}

/// Does what the launcher does, and waits until the request has been answered.
fn press_stop() {
    fs::write(request_file(), "").unwrap();
    while fs::read(request_file()).unwrap().is_empty() {
        sleep(Duration::from_millis(5));
    }
}

/// The same, in a call so slow that its batch is abandoned.
fn slow_stop() {
    press_stop();
    sleep(Duration::from_millis(400));
}

fn end_cell() {
    fs::remove_file(request_file()).unwrap();
}

/// Runs `action` within the call of this number. Its clones share the count.
#[derive(Clone)]
struct AtCall {
    number: u64,
    action: fn(),
    calls: Arc<AtomicU64>,
}

fn at_call(number: u64, action: fn()) -> AtCall {
    AtCall { number, action, calls: Arc::default() }
}

impl AtCall {
    fn calls(&self) -> u64 {
        self.calls.load(Ordering::Relaxed)
    }
}

impl Analysis<Line> for AtCall {
    fn log_likelihood(&self, line: &Line) -> f64 {
        if self.calls.fetch_add(1, Ordering::Relaxed) + 1 == self.number {
            (self.action)();
        }
        -8.0 * ((line.slope - 2.0).powi(2) + (line.offset - 1.0).powi(2))
    }
}

fn undisturbed() -> AtCall {
    at_call(0, || {})
}

#[track_caller]
fn assert_interrupted<T>(result: &FitResult<T>) {
    assert!(result.stop_reason() == StopReason::Interrupted && !result.converged(), "{result}");
    assert!(result.warnings()[0].to_string().contains("interrupted"), "{result}");
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>) {
    assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::Interrupted));
}

/// The last stop falls in the second opinion of a sampler.
fn stops_and_goes_on(search: impl Search, scratch: Scratch) {
    let search = search.seed(3).threads(1).quiet().figures(false);
    let expected = search.fit(&line(), &undisturbed()).unwrap();
    let (calls, search) = (expected.likelihood_calls(), scratch.keep(search));
    let mut done = 0;
    for target in [calls / 3, calls - calls / 20] {
        let partial = stored(search.fit(&line(), &at_call(target - done, press_stop)));
        assert_interrupted(&partial);
        assert!(partial.samples().corner().to_svg().is_ok());
        assert!(!scratch.only_fit().is_complete());
        assert_refused(search.fit(&line(), &undisturbed()));
        end_cell();
        done = partial.likelihood_calls();
    }
    assert_same(&stored(search.fit(&line(), &undisturbed())), &expected);
    assert!(scratch.only_fit().is_complete());
}

#[test]
fn every_search_stops_and_goes_on_to_the_same_result() {
    under_launcher(|| {
        stops_and_goes_on(DynestyStatic::new().nlive(60), Scratch::folder());
        stops_and_goes_on(DynestyDynamic::new().nlive(40).n_effective(600), Scratch::database());
        stops_and_goes_on(Emcee::new().nwalkers(12), Scratch::folder());
        stops_and_goes_on(
            Nautilus::new().n_live(100).n_networks(1).n_eff(2000),
            Scratch::database(),
        );
        stops_and_goes_on(Nuts::new(), Scratch::folder());
        stops_and_goes_on(Smc::new().particles(200), Scratch::database());
    });
}

#[test]
fn no_call_starts_after_a_slow_one() {
    under_launcher(|| {
        // In the first batch, whose points the search never learns of, and in a later one.
        for (number, threads) in [(1, 2), (10, 1), (300, 1)] {
            let (scratch, analysis) = (Scratch::folder(), at_call(number, slow_stop));
            let search = scratch.keep(nested().threads(threads));
            let partial = stored(search.fit(&line(), &analysis));
            assert_interrupted(&partial);
            assert_eq!((analysis.calls(), partial.likelihood_calls()), (number, number));
            end_cell();
            let expected = nested().fit(&line(), &undisturbed()).unwrap();
            assert_same(&stored(search.fit(&line(), &undisturbed())), &expected);
        }
    });
}

#[test]
fn an_unnamed_fit_goes_on_from_its_result_even_if_a_slow_batch_was_abandoned() {
    under_launcher(|| {
        let expected = nested().fit(&line(), &undisturbed()).unwrap();
        let stopped = at_call(300, || {
            press_stop();
            sleep(Duration::from_millis(400));
        });
        let slow = |line: &Line| {
            sleep(Duration::from_millis(if stopped.calls() > 200 { 3 } else { 0 }));
            stopped.log_likelihood(line)
        };
        let quick = nested().fit(&line(), &at_call(300, press_stop)).unwrap();
        end_cell();
        let abandoned = nested().fit(&line(), &slow).unwrap();
        end_cell();
        assert_eq!(abandoned.likelihood_calls(), 300);
        for partial in [quick, abandoned] {
            assert_interrupted(&partial);
            let whole = nested().continue_from(&partial).fit(&line(), &undisturbed());
            assert_same(&whole.unwrap(), &expected);
        }
    });
}

#[test]
fn a_fit_that_goes_on_can_be_stopped_again_at_once() {
    under_launcher(|| {
        let first = nested().max_calls(300).fit(&line(), &undisturbed()).unwrap();
        let counted = undisturbed();
        let whole = nested().continue_from(&first).fit(&line(), &counted).unwrap();
        let checks = counted.calls() - (whole.likelihood_calls() - first.likelihood_calls());
        let stopped = at_call(checks + 2, slow_stop);
        let second = nested().continue_from(&first).fit(&line(), &stopped).unwrap();
        assert_interrupted(&second);
        end_cell();
        assert_same(&nested().continue_from(&second).fit(&line(), &undisturbed()).unwrap(), &whole);
    });
}

#[test]
fn a_batch_keeps_its_finished_fits() {
    under_launcher(|| {
        let scratch = Scratch::database();
        let search = scratch.keep(nested());
        let items = |stopped: AtCall| {
            [("a", undisturbed()), ("b", stopped), ("c", undisturbed()), ("d", undisturbed())]
        };
        let batch = search.fit_sequential(&line(), items(at_call(200, press_stop))).unwrap();
        assert_eq!(batch.summaries().len(), 2);
        assert_interrupted(&batch.result("b").unwrap());
        assert!(batch.to_string().contains("interrupted, so 2 fits have no result"), "{batch}");
        end_cell();
        assert_eq!(
            search.fit_sequential(&line(), items(undisturbed())).unwrap().summaries().len(),
            4
        );
        assert_eq!(scratch.aggregator().query(is_complete()).len().unwrap(), 4);
    });
}

#[test]
fn a_grid_leaves_unfinished_cells_blank() {
    under_launcher(|| {
        let whole = nested().fit_grid(&line(), &undisturbed(), [("slope", 4)]).unwrap();
        let stop_at = whole.cell(&[0]).unwrap().likelihood_calls() + 200;
        let grid =
            nested().fit_grid(&line(), &at_call(stop_at, press_stop), [("slope", 4)]).unwrap();
        let evidences = grid.log_evidences().unwrap();
        assert_eq!(evidences[0], whole.log_evidences().unwrap()[0]);
        assert!(evidences.iter().skip(1).all(|value| value.is_nan()), "{evidences}");
        assert_eq!(grid.best_cell(), [0]);
        assert_interrupted(&grid.whole().unwrap());
        assert_error(grid.cell(&[1]), &["interrupt"]);
        assert!(grid.plot().to_svg().is_ok());
    });
}

#[test]
fn a_sensitivity_map_leaves_unfinished_cells_blank_and_goes_on() {
    under_launcher(|| {
        let scratch = Scratch::database();
        let truth = line().instance_from_prior_medians().unwrap();
        let cells = Sensitivity::new(&line(), &line(), &truth).axis("slope", [1.0, 2.0, 3.0]);
        let map = |stop_at: f64| {
            let map = scratch.keep(nested()).fit_sensitivity(&cells, |truth, _| {
                assert!(truth.slope <= stop_at, "nothing is simulated after an interrupt");
                Ok(if truth.slope == stop_at { at_call(200, press_stop) } else { undisturbed() })
            });
            map.unwrap()
        };
        let partial = map(2.0);
        assert!(partial.to_string().contains("3 cells, 2 not run"), "{partial}");
        assert_refused(partial.cell(&[1]));
        end_cell();
        let (partial, whole) = (partial.log_likelihood_gains(), map(4.0).log_likelihood_gains());
        assert!(partial[0] == whole[0] && partial[1].is_nan() && whole.sum().is_finite());
    });
}

#[test]
fn expectation_propagation_gives_its_last_whole_sweep() {
    under_launcher(|| {
        let fit = |analysis: &AtCall, sweeps| {
            let mut joint = Joint::new();
            joint.add("a", &line(), analysis.clone()).unwrap();
            joint.add("b", &line(), analysis.clone()).unwrap();
            joint.share("slope").unwrap();
            nested().fit_ep(&joint, EpOptions::new().max_sweeps(sweeps))
        };
        let one_sweep = undisturbed();
        fit(&one_sweep, 1).unwrap();
        let partial = fit(&at_call(one_sweep.calls() + 200, press_stop), 5).unwrap();
        assert_interrupted(&partial.globals());
        assert!(partial.sweeps() == 1 && partial.globals().samples().log_evidence().is_none());
        end_cell();
        assert_refused(fit(&at_call(200, press_stop), 5));
    });
}

#[test]
fn an_audit_ends_with_an_error() {
    under_launcher(|| {
        let result = nested().fit(&line(), &undisturbed()).unwrap();
        assert_refused(result.audit(&at_call(50, press_stop)));
    });
}

#[cfg(unix)]
mod ctrl_c {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    fn press() {
        let kill = format!("kill -INT {}", std::process::id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        sleep(Duration::from_millis(200));
    }

    /// The child must print `expected`, and then be ended by the signal.
    fn ends_after(expected: &str, test: fn()) {
        let Some(output) = in_child(|child| child) else { return test() };
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.signal() == Some(2) && text.contains(expected), "{text}");
    }

    #[test]
    fn it_stops_a_fit_and_outside_one_ends_the_program() {
        ends_after("all as it should be", || {
            autofit::catch_ctrl_c().unwrap();
            assert_interrupted(&nested().fit(&line(), &at_call(300, press)).unwrap());
            assert_refused(nested().fit(&line(), &undisturbed()));
            autofit::catch_ctrl_c().unwrap();
            let result = nested().fit(&line(), &undisturbed()).unwrap();
            assert_eq!(result.stop_reason(), StopReason::Finished);
            println!("all as it should be");
            press();
        });
    }

    #[test]
    fn a_second_ends_the_program() {
        ends_after("survived the first", || {
            autofit::catch_ctrl_c().unwrap();
            let twice = || {
                press();
                println!("survived the first");
                press();
            };
            let _ = nested().fit(&line(), &at_call(300, twice));
        });
    }
}
