//! Runs a fit, keeping its record and checkpoint up to date if it has a name.

use std::time::{Duration, Instant};

use serde_json::Value;

use super::hooks::Hooks;
use super::identity::Identity;
use super::pending::{Fitted, Pending, with_warnings};
use super::probes::{EARLY, outermost, probe};
use super::recall::{Past, Recalled, recall};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::driver::{Observer, drive};
use crate::fit::evaluate::Evaluator;
use crate::fit::session::Session;
use crate::fit::verdict::conclude;
use crate::fit::{FitResult, Job, announce};
use crate::samples::StopReason;
use crate::store::{Checkpoint, CheckpointSlot, EncodedFit, FitContents, FitRecord, Lock, Probe};
use crate::text::grouped;

/// Checkpoints come at a twentieth of the time run so far, between these limits, and never so often
/// that they take more than a twentieth of it.
const CHECKPOINT_SHARE: u32 = 20;
const CHECKPOINT_INTERVAL: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(60)];
/// Probes taken from the latest points, beside the early ones and the best.
const LATE_PROBES: usize = 4;

pub(in crate::fit) fn fit(job: &Job, evaluator: &mut dyn Evaluator) -> Result<Fitted> {
    let Some(identity) = Identity::of(job)? else { return unnamed(job, evaluator) };
    // A store that cannot be written may still be read, and one that cannot be read stops no fit.
    let mut lock = unless_refused(identity.store.lock(&identity.address))?;
    let recalled = unless_refused(recall(job, &identity, evaluator))?.unwrap_or_else(|error| {
        lock = Err(error);
        Recalled::default()
    });
    let Recalled { past, is_protected, info, probes } = recalled;
    let options = &job.search.options;
    let mut keeper = Keeper {
        job,
        hooks: Hooks::new(
            job,
            options.figures != Some(false),
            options.figures.unwrap_or(identity.store.is_folder()),
        ),
        info: options.info.clone().or(info).unwrap_or_default(),
        is_protected,
        is_written: !is_protected && matches!(past, Past::Session(_) | Past::Result { .. }),
        slot: if options.overwrite || is_protected {
            CheckpointSlot::Overwrite
        } else {
            CheckpointSlot::Ordinary
        },
        early_probes: probes,
        next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL[0],
        has_warned: false,
        identity,
        lock,
    };
    match past {
        Past::Result { result, is_outdated: false } => Ok(Fitted::unstored(result)),
        Past::Result { result, is_outdated: true } => {
            let probes = std::mem::take(&mut keeper.early_probes);
            Ok(keeper.finish(result, probes, true))
        }
        Past::Session(session) => {
            keeper.say(&format!("resuming after {} calls", grouped(session.tally.calls)));
            keeper.run(*session, evaluator)
        }
        Past::Seed(seed) => {
            keeper.say("it was stored without its samples, so it runs again with the same seed");
            keeper.run(job.start(Some(seed))?, evaluator)
        }
        Past::Nothing => keeper.run(job.start(None)?, evaluator),
    }
}

/// Moves a refusal by the operating system inside, where it does not end the fit.
fn unless_refused<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::Io => Err(error),
        outcome => Ok(outcome),
    }
}

/// Nothing is saved, but a user who sets an interval still has the update hook called.
fn unnamed(job: &Job, evaluator: &mut dyn Evaluator) -> Result<Fitted> {
    struct Watcher<'a>(&'a Job<'a>, Hooks<'a>);

    impl Observer for Watcher<'_> {
        fn update(&mut self, session: &Session) -> Result<()> {
            let options = &self.0.search.options;
            if options.update_time.is_some() || options.update_iterations.is_some() {
                self.1.at_update(&conclude(self.0, session, StopReason::Running)?, best(session));
                self.1.files().clear();
            }
            Ok(())
        }
    }

    let (mut session, mut watcher) =
        (job.start(None)?, Watcher(job, Hooks::new(job, false, false)));
    let stop = drive(job, &mut session, evaluator, &mut watcher)?;
    Ok(Fitted::unstored(with_warnings(&conclude(job, &session, stop)?, watcher.1.warnings())))
}

struct Keeper<'a> {
    job: &'a Job<'a>,
    identity: Identity,
    /// Or why nothing can be written.
    lock: Result<Lock>,
    hooks: Hooks<'a>,
    info: Value,
    /// Until the end, only checkpoints are written.
    is_protected: bool,
    /// The store has a record of this very run, whose attachments are to be kept.
    is_written: bool,
    slot: CheckpointSlot,
    early_probes: Vec<Probe>,
    next_checkpoint: Instant,
    has_warned: bool,
}

impl Keeper<'_> {
    fn run(mut self, mut session: Session, evaluator: &mut dyn Evaluator) -> Result<Fitted> {
        self.hooks.before()?;
        // A transaction costs as much as a quick fit, so a database waits unless there is a figure to show.
        if self.identity.store.is_folder()
            || self.hooks.files().keys().any(|name| name.starts_with("image/"))
        {
            self.write_start();
        }
        let stop = drive(self.job, &mut session, evaluator, &mut self)
            .inspect_err(|_| self.write_start())?;
        let result = conclude(self.job, &session, stop)?;
        self.hooks.after(&result, best(&session));
        let result = with_warnings(&result, self.hooks.warnings());
        let samples = result.samples();
        let probes =
            self.probes(&session, (&samples.draws().parameters, &samples.draws().log_likelihoods));
        let stores_samples = !self.job.search.options.leaves_out_samples;
        Ok(self.finish(result, probes, stores_samples))
    }

    fn finish(mut self, result: FitResult, probes: Vec<Probe>, stores_samples: bool) -> Fitted {
        let entry = self.entry(Some(&result), probes, stores_samples);
        let store = self.identity.store;
        Fitted {
            result,
            pending: Some(self.lock.and_then(|_lock| Ok(Pending { store, entry: entry?, _lock }))),
        }
    }

    fn write_start(&mut self) {
        if !self.is_written && !self.is_protected {
            // If this fails, so will the first checkpoint, which reports it.
            self.write(None, None).ok();
        }
    }

    /// Writes the checkpoint and, at an update, the result so far.
    fn save(&mut self, session: &Session, result: Option<&FitResult>) {
        let began = Instant::now();
        let written = session.save().and_then(|saved| {
            let checkpoint =
                Checkpoint { probes: self.probes(session, session.last_batch()), session: saved };
            self.write(result, Some(&checkpoint))
        });
        if let Err(error) = written
            && !std::mem::replace(&mut self.has_warned, true)
        {
            self.say(&format!("warning: the fit goes on, but without a checkpoint: {error}"));
        }
        let [shortest, longest] = CHECKPOINT_INTERVAL;
        let interval = (session.tally.wall_time / CHECKPOINT_SHARE).clamp(shortest, longest);
        let cost = if result.is_some() { Duration::ZERO } else { began.elapsed() };
        self.next_checkpoint = Instant::now() + interval.max(cost * CHECKPOINT_SHARE);
    }

    fn write(&mut self, result: Option<&FitResult>, checkpoint: Option<&Checkpoint>) -> Result<()> {
        self.lock.as_ref().map_err(Error::clone)?;
        if let Some(checkpoint) = checkpoint
            && (self.is_protected || (self.is_written && result.is_none()))
        {
            return self.identity.store.write_checkpoint(
                &self.identity.address,
                self.slot,
                checkpoint,
            );
        }
        let mut entry =
            self.entry(result, Vec::new(), !self.job.search.options.leaves_out_samples)?;
        if let Some(checkpoint) = checkpoint {
            entry.add_checkpoint(self.slot, checkpoint);
        }
        self.identity.store.write(&[&entry])?;
        self.is_written = true;
        self.hooks.files().clear();
        Ok(())
    }

    fn entry(
        &mut self,
        result: Option<&FitResult>,
        probes: Vec<Probe>,
        stores_samples: bool,
    ) -> Result<EncodedFit> {
        let samples = result.map(FitResult::samples);
        let record = FitRecord {
            address: self.identity.address.clone(),
            model: self.job.model.clone(),
            search: self.identity.search.clone(),
            info: self.info.clone(),
            is_complete: result.is_some_and(|result| {
                matches!(result.stop_reason(), StopReason::Finished | StopReason::Stalled)
            }),
            summary: samples.as_ref().map(|samples| samples.summary()),
            run: result.map(|result| result.run().clone()),
            probes,
        };
        let texts = result.filter(|_| self.identity.store.is_folder()).map(|result| {
            let (calls, timing) = (grouped(result.likelihood_calls()), result.timing());
            let ending = format!(
                "{}, with seed {}, after {calls} calls and {timing}.",
                result.stop_reason(),
                result.seed()
            );
            [result.info(), format!("{}\nThe search: {ending}\n", self.identity.search)]
        });
        let contents = FitContents {
            samples: samples.as_ref(),
            stores_samples,
            attachments: self.hooks.files().clone(),
            keeps_attachments: self.is_written,
            identity: &self.identity.text,
            texts,
        };
        EncodedFit::new(&self.identity.store, record, contents)
    }

    fn probes(&self, session: &Session, (points, log_likelihoods): (&[f64], &[f64])) -> Vec<Probe> {
        let best = session.tally.best.iter().map(|(point, peak)| probe(point, *peak));
        self.early_probes
            .iter()
            .cloned()
            .chain(outermost(points, log_likelihoods, LATE_PROBES))
            .chain(best)
            .collect()
    }

    fn say(&self, news: &str) {
        if !self.job.search.options.quiet {
            announce(&format!("{}: {news}", self.job.title()));
        }
    }
}

impl Observer for Keeper<'_> {
    fn batch(&mut self, session: &Session, now: Instant) {
        if self.early_probes.is_empty() {
            let (points, log_likelihoods) = session.last_batch();
            self.early_probes = outermost(points, log_likelihoods, EARLY);
        }
        // Forbidden points alone would vouch for almost any likelihood.
        if now >= self.next_checkpoint && session.tally.best.is_some() {
            self.save(session, None);
        }
    }

    fn update(&mut self, session: &Session) -> Result<()> {
        let result = conclude(self.job, session, StopReason::Running)?;
        self.hooks.at_update(&result, best(session));
        self.save(session, Some(&result));
        Ok(())
    }
}

/// Updates and results come only once there is a best point.
fn best(session: &Session) -> &[f64] {
    session.tally.best.as_ref().map_or(&[], |(point, _)| point)
}
