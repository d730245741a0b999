//! What an analysis saves before, during and after its fit.

use std::sync::Mutex;

use autofit::prelude::*;
use autofit::{Result, StopReason};

use crate::common::*;

struct Saver {
    points: Points,
    /// Each hook that was called, with the likelihood calls made by then.
    log: Mutex<Vec<(String, u64)>>,
}

impl Saver {
    fn new(points: Points) -> Self {
        Self { points, log: Mutex::default() }
    }

    fn note(&self, event: impl Into<String>) {
        self.log.lock().unwrap().push((event.into(), self.points.calls()));
    }
}

impl Analysis<Line> for Saver {
    fn log_likelihood(&self, line: &Line) -> f64 {
        self.points.log_likelihood(line)
    }

    fn save_attributes(&self, output: &mut Output) -> Result<()> {
        self.note("before");
        output.save_array("dataset/data", &self.points.y)?;
        output
            .save_array("mask", &array![[1.0, f64::NAN, 3.0], [f64::NEG_INFINITY, 5.0, 6.0]].t())?;
        output.save_json("../origin", &json!({"telescope": "small"}))
    }

    fn visualize(&self, line: &Line, output: &mut Output) -> Result<()> {
        self.note(format!("draw {:.0}", line.slope));
        output
            .save_figure("line", &Figure::new().line([0.0, 1.0], [line.offset, line.slope]).dpi(30))
    }

    fn on_update(&self, so_far: &FitResult<Line>, output: &mut Output) -> Result<()> {
        assert_eq!(so_far.stop_reason(), StopReason::Running);
        self.note("update");
        output.save_json(&format!("steps/{}", so_far.likelihood_calls()), &so_far.samples().len())
    }

    fn save_results(&self, result: &FitResult<Line>, output: &mut Output) -> Result<()> {
        self.note("after");
        output.save_json("slope", &result.samples().median_pdf().slope)
    }
}

fn search(scratch: &Scratch) -> DynestyStatic {
    scratch.keep(DynestyStatic::new().nlive(40).seed(1).quiet())
}

#[test]
fn saved_values_come_back_by_name() {
    for scratch in Scratch::both() {
        let saver = Saver::new(Points::new(2.0));
        let result = stored(scratch.keep(nested()).fit(&line(), &saver));
        let (fit, aggregator) = (scratch.only_fit(), scratch.aggregator());
        assert_eq!(
            aggregator.values("slope").next().unwrap().unwrap(),
            result.samples().median_pdf().slope
        );
        assert_eq!(fit.value("../origin").unwrap()["telescope"], "small");
        for name in ["data", "dataset/data", "dataset.data"] {
            assert_eq!(
                aggregator.arrays(name).next().unwrap().unwrap().as_slice().unwrap(),
                saver.points.y
            );
        }
        let mask = fit.array("mask").unwrap();
        assert_eq!(
            (mask.shape(), mask[[0, 1]], mask[[2, 0]]),
            (&[3, 2][..], f64::NEG_INFINITY, 3.0)
        );
        assert!(mask[[1, 0]].is_nan());
        assert_error(fit.value("dta"), &["dta", "dataset/data"]);
        assert_error(fit.array("origin"), &["not an array"]);
        assert_error(fit.figure("line"), &["no figure named"]);

        let again = Saver::new(Points::new(2.0));
        stored(scratch.keep(nested()).info(json!({"new": true})).fit(&line(), &again));
        assert!(again.log.into_inner().unwrap().is_empty());
        assert_eq!(scratch.only_fit().saved_names().unwrap(), fit.saved_names().unwrap());

        stored(scratch.keep(nested()).overwrite().fit(&line(), &Points::new(3.0)));
        assert!(scratch.only_fit().saved_names().unwrap().is_empty());
    }
}

#[test]
fn the_start_point_is_stored_before_the_first_call() {
    for scratch in Scratch::both() {
        let saver = Saver::new(Points::new(2.0).failing_after(0));
        let search = scratch.keep(Emcee::new().start_at([("slope", 7.0)]).seed(1).quiet());
        struct Peeking<'a>(&'a Saver, &'a Scratch);
        impl Analysis<Line> for Peeking<'_> {
            fn log_likelihood(&self, line: &Line) -> f64 {
                self.0.note(self.1.only_fit().saved_names().unwrap().join(" "));
                self.0.log_likelihood(line)
            }
            fn visualize(&self, line: &Line, output: &mut Output) -> Result<()> {
                self.0.visualize(line, output)
            }
        }
        search.fit(&line(), &Peeking(&saver, &scratch)).unwrap_err();
        assert_eq!(
            saver.log.into_inner().unwrap(),
            [("draw 7".into(), 0), ("start/line".into(), 0)]
        );
        assert_error(scratch.only_fit().figure("line"), &["no figure named"]);
        assert_error(scratch.only_fit().summary(), &["no result yet", "completed_only"]);
    }
}

#[test]
fn hooks_run_in_order_and_updates_outlast_an_interruption() {
    let scratch = Scratch::database();
    let search = search(&scratch).update_every_iterations(100);
    let savers = [Saver::new(Points::new(2.0).failing_after(400)), Saver::new(Points::new(2.0))];
    search.fit(&line(), &savers[0]).unwrap_err();
    stored(search.fit(&line(), &savers[1]));
    let [first, second] = savers.map(|saver| {
        saver.log.into_inner().unwrap().into_iter().map(|(event, _)| event).collect::<Vec<_>>()
    });
    assert_eq!(first[..2], ["before", "draw 0"]);
    // The best fit so far may be anywhere.
    assert!(first[2].starts_with("draw") && first[3] == "update", "{first:?}");
    assert_eq!(second[second.len() - 2..], ["draw 2", "after"]);
    let names = scratch.only_fit().saved_names().unwrap();
    let updates = first.iter().chain(&second).filter(|event| *event == "update").count();
    assert_eq!(names.iter().filter(|name| name.starts_with("steps/")).count(), updates);
    assert!(names.ends_with(&["line".into(), "start/line".into()]));
}

#[test]
fn an_unnamed_fit_calls_only_the_update_hook_and_only_when_asked() {
    let saver = Saver::new(Points::new(2.0));
    stored(nested().fit(&line(), &saver));
    assert!(saver.log.lock().unwrap().is_empty());
    stored(nested().update_every_iterations(100).fit(&line(), &saver));
    let log = saver.log.into_inner().unwrap();
    assert!(log.len() >= 2 && log.iter().all(|(event, _)| event == "update"));
}

#[test]
fn a_failing_hook_costs_no_fit() {
    struct Clumsy(Points, &'static str);
    impl Analysis<Line> for Clumsy {
        fn log_likelihood(&self, line: &Line) -> f64 {
            self.0.log_likelihood(line)
        }
        fn save_attributes(&self, output: &mut Output) -> Result<()> {
            output.save_json(self.1, &1)
        }
        fn save_results(&self, _: &FitResult<Line>, _: &mut Output) -> Result<()> {
            std::panic::resume_unwind(Box::new("index out of bounds"))
        }
    }
    let scratch = Scratch::database();
    for name in ["model", "Samples_Info", "", "latent/latent_summary"] {
        let early = Clumsy(Points::new(2.0), name);
        assert_error(search(&scratch).fit(&line(), &early), &["save_attributes", "Choose another"]);
        assert_eq!(early.0.calls(), 0);
    }
    let result = search(&scratch).fit(&line(), &Clumsy(Points::new(2.0), "fine")).unwrap();
    assert!(not_stored(&result).unwrap().contains("index out of bounds"));
    assert_eq!(bits(&scratch.only_fit().samples().unwrap()), bits(&result.samples()));
}
