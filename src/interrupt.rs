//! Requests to stop early, from a notebook's stop button or from Ctrl-C.
//!
//! The notebook's launcher asks by making a file, and takes a byte written into it as the answer
//! that a fit will stop. With no answer it ends the process. It removes the file when the cell ends.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::error::{Error, ErrorKind, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// After an interrupt, a batch of calls goes on until it is this old. If it ends by then, the search
/// can be saved with no call lost.
const LONGEST_FINISHED_BATCH: Duration = Duration::from_millis(300);

static SHARED: LazyLock<Shared> = LazyLock::new(|| Shared {
    request_file: std::env::var_os("AUTOFIT_INTERRUPT_FILE").map(PathBuf::from),
    is_requested: Arc::default(),
    ctrl_c_ends_process: Arc::new(AtomicBool::new(true)),
    activity: Mutex::default(),
});

struct Shared {
    request_file: Option<PathBuf>,
    is_requested: Arc<AtomicBool>,
    ctrl_c_ends_process: Arc<AtomicBool>,
    activity: Mutex<Activity>,
}

#[derive(Default)]
struct Activity {
    /// The [`Interruptible`]s that are alive.
    running: usize,
    is_polling: bool,
    catches_ctrl_c: bool,
}

impl Shared {
    fn activity(&self) -> MutexGuard<'_, Activity> {
        self.activity.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read_request(&self) {
        let Some(path) = &self.request_file else { return };
        let file = OpenOptions::new().write(true).open(path);
        self.is_requested.store(file.is_ok(), Relaxed);
        // Unanswered, the launcher ends the process, so a failure needs no other report.
        let _ = file.and_then(|mut file| file.write_all(b"1"));
    }

    /// A thread polls, so that the launcher is answered even during a long likelihood call.
    fn poll_while_running(&self) {
        loop {
            std::thread::sleep(POLL_INTERVAL);
            let mut activity = self.activity();
            if activity.running == 0 {
                activity.is_polling = false;
                return;
            }
            self.read_request();
        }
    }

    fn choose_effect_of_ctrl_c(&self, activity: &Activity) {
        let is_caught = activity.running > 0 && !self.is_requested.load(Relaxed);
        self.ctrl_c_ends_process.store(!is_caught, Relaxed);
    }
}

/// Makes Ctrl-C stop the running fit, and not the whole program.
///
/// The fit returns its result so far, with [`StopReason::Interrupted`](crate::StopReason), and a
/// named one goes on from there when it is run again. Later fits fail with
/// [`ErrorKind::Interrupted`] until this is called again, so that a loop of fits ends too. A second
/// Ctrl-C ends the program, as does one outside a fit or during a fit over MPI.
///
/// A notebook does not need this: its stop button does the same.
///
/// ```no_run
/// use autofit::prelude::*;
///
/// autofit::catch_ctrl_c()?;
/// let data = Dataset::load("spectrum.csv")?;
/// let result = Nautilus::new().name("line").fit(&Model::<Gaussian>::new(), &CurveFit::new(&data)?)?;
/// result.samples().corner().save("so_far.png")?;
/// # Ok::<(), autofit::Error>(())
/// ```
///
/// # Errors
/// If the operating system refuses the signal handler.
pub fn catch_ctrl_c() -> Result<()> {
    let mut activity = SHARED.activity();
    if !activity.catches_ctrl_c {
        let ends_process = || Arc::clone(&SHARED.ctrl_c_ends_process);
        // The actions run in this order, so only a second signal finds the last flag set.
        flag::register_conditional_default(SIGINT, ends_process())
            .and_then(|_| flag::register(SIGINT, Arc::clone(&SHARED.is_requested)))
            .and_then(|_| flag::register(SIGINT, ends_process()))
            .map_err(|cause| {
                Error::setting(format!("cannot catch Ctrl-C: {cause}")).with_source(cause)
            })?;
        activity.catches_ctrl_c = true;
    }
    SHARED.is_requested.store(false, Relaxed);
    SHARED.choose_effect_of_ctrl_c(&activity);
    Ok(())
}

/// While one is alive, an interrupt is a request that the work must poll for.
pub(crate) struct Interruptible(());

impl Interruptible {
    /// Fails if there has been an interrupt already.
    pub fn begin() -> Result<Self> {
        let mut activity = SHARED.activity();
        activity.running += 1;
        SHARED.read_request();
        SHARED.choose_effect_of_ctrl_c(&activity);
        if SHARED.request_file.is_some() && !activity.is_polling {
            let thread = std::thread::Builder::new().spawn(|| SHARED.poll_while_running());
            activity.is_polling = thread.is_ok();
        }
        drop(activity);
        let this = Self(());
        check().map(|()| this)
    }

    /// Work over MPI is not interruptible, since other ranks would wait for ever for one that had
    /// stopped.
    pub fn begin_unless(uses_mpi: bool) -> Result<Option<Self>> {
        (!uses_mpi).then(Self::begin).transpose()
    }
}

impl Drop for Interruptible {
    fn drop(&mut self) {
        let mut activity = SHARED.activity();
        activity.running -= 1;
        SHARED.choose_effect_of_ctrl_c(&activity);
    }
}

#[inline]
pub(crate) fn is_requested() -> bool {
    SHARED.is_requested.load(Relaxed)
}

/// Fails if a batch of likelihood calls must be abandoned. Cheap enough to ask before every call.
#[inline]
pub(crate) fn check_batch(began: Instant) -> Result<()> {
    if is_requested() { check_batch_after_request(began) } else { Ok(()) }
}

#[cold]
fn check_batch_after_request(began: Instant) -> Result<()> {
    match began.elapsed() > LONGEST_FINISHED_BATCH && SHARED.activity().running > 0 {
        true => check(),
        false => Ok(()),
    }
}

/// Fails if there has been an interrupt.
pub(crate) fn check() -> Result<()> {
    match is_requested() {
        true => Err(error("before there was any result")),
        false => Ok(()),
    }
}

/// `when` follows the word "interrupted".
pub(crate) fn error(when: &str) -> Error {
    Error::new(ErrorKind::Interrupted, format!("interrupted {when}. Run it again"))
}
