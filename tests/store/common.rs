//! A small problem, and a scratch store of either kind.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use autofit::prelude::*;
use autofit::{Result, WarningKind};
use tempfile::TempDir;

#[derive(Component, Clone, Debug)]
pub struct Line {
    #[prior(uniform(-10.0, 10.0))]
    pub slope: f64,
    #[prior(uniform(-10.0, 10.0))]
    pub offset: f64,
}

#[derive(Component, Clone, Debug)]
pub struct Decay {
    #[prior(uniform(0.0, 20.0))]
    pub rate: f64,
}

pub fn line() -> Model<Line> {
    Model::new()
}

/// Points on a line, which counts its calls and can be made to fail after some.
pub struct Points {
    pub y: Vec<f64>,
    pub fails_after: u64,
    calls: AtomicU64,
}

impl Points {
    pub fn new(slope: f64) -> Self {
        let y = (-2..=2).map(|x| slope * f64::from(x) + 1.0 + 0.2 * f64::from(x * x - 2)).collect();
        Self { y, fails_after: u64::MAX, calls: AtomicU64::new(0) }
    }

    pub fn failing_after(self, calls: u64) -> Self {
        Self { fails_after: calls, ..self }
    }

    pub fn calls(&self) -> u64 {
        self.calls.load(Ordering::Relaxed)
    }
}

impl Analysis<Line> for Points {
    fn log_likelihood(&self, line: &Line) -> f64 {
        if self.calls.fetch_add(1, Ordering::Relaxed) >= self.fails_after {
            // A panic that prints nothing.
            std::panic::resume_unwind(Box::new("interrupted"));
        }
        let misfit = |(x, y): (i32, &f64)| (y - line.slope * f64::from(x) - line.offset).powi(2);
        -2.0 * (-2..).zip(&self.y).map(misfit).sum::<f64>()
    }

    fn latents(&self, line: &Line, latents: &mut Latents) {
        latents.push("at_ten", 10.0 * line.slope + line.offset);
    }
}

/// The most calls that checking a stored fit of up to 10,000 calls may take.
pub const PROBES: u64 = 210;

pub fn nested() -> DynestyStatic {
    DynestyStatic::new().nlive(40).seed(1).threads(1).quiet().figures(false)
}

pub struct Scratch {
    pub root: PathBuf,
    pub is_database: bool,
    _guard: Option<TempDir>,
}

impl Scratch {
    pub fn folder() -> Self {
        let guard = tempfile::tempdir().unwrap();
        Self { root: guard.path().to_owned(), is_database: false, _guard: Some(guard) }
    }

    pub fn database() -> Self {
        Self { is_database: true, ..Self::folder() }
    }

    pub fn both() -> [Self; 2] {
        [Self::folder(), Self::database()]
    }

    /// The same store, as another process sees it.
    pub fn existing(path: &Path) -> Self {
        Self {
            root: path.parent().unwrap().to_owned(),
            is_database: path.extension().is_some(),
            _guard: None,
        }
    }

    pub fn path(&self) -> PathBuf {
        self.root.join(if self.is_database { "fits.sqlite" } else { "output" })
    }

    /// The search, named `line` and stored here.
    pub fn keep<S: Search>(&self, search: S) -> S {
        let search = search.name("line");
        if self.is_database { search.database(self.path()) } else { search.output_dir(self.path()) }
    }

    pub fn fit(&self, tag: &str, slope: f64) -> FitResult<Line> {
        stored(self.keep(nested()).unique_tag(tag).fit(&line(), &Points::new(slope)))
    }

    pub fn aggregator(&self) -> Aggregator {
        let open =
            if self.is_database { Aggregator::from_database } else { Aggregator::from_directory };
        open(self.path()).unwrap()
    }

    pub fn only_fit(&self) -> StoredFit {
        let mut fits = self.aggregator().fits();
        assert_eq!(fits.len(), 1);
        fits.next().unwrap().unwrap()
    }

    pub fn sql(&self, statements: &str) {
        rusqlite::Connection::open(self.path()).unwrap().execute_batch(statements).unwrap();
    }

    /// Another program's connection, in the middle of a query.
    pub fn open_cursor(&self) -> rusqlite::Connection {
        let connection = rusqlite::Connection::open(self.path()).unwrap();
        connection.execute_batch("BEGIN; SELECT count(*) FROM fits").unwrap();
        connection
    }

    /// Leaves a locked database as a fit does that has already waited for it.
    pub fn skip_first_wait(&self) {
        let folder = self.root.join("fits.sqlite-waiting");
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join("0.sqlite"), "").unwrap();
    }

    pub fn copy(&self) -> Self {
        let copy = Self { is_database: self.is_database, ..Self::folder() };
        for (name, content) in self.snapshot() {
            let path = copy.root.join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        copy
    }

    pub fn snapshot(&self) -> BTreeMap<String, Vec<u8>> {
        snapshot(&self.root)
    }
}

/// Every file under a folder, by its relative path.
pub fn snapshot(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let (mut files, mut pending) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            let name = path.strip_prefix(root).unwrap().to_str().unwrap().replace('\\', "/");
            files.insert(name, fs::read(path).unwrap());
        }
    }
    files
}

pub fn not_stored<T>(result: &FitResult<T>) -> Option<String> {
    let warning =
        result.warnings().into_iter().find(|warning| warning.kind() == WarningKind::NotStored);
    warning.map(|warning| warning.to_string())
}

#[track_caller]
pub fn stored<T>(result: Result<FitResult<T>>) -> FitResult<T> {
    let result = result.unwrap();
    assert_eq!(not_stored(&result), None);
    result
}

/// Every number of the samples, to the last bit.
pub fn bits<T>(samples: &Samples<T>) -> Vec<u64> {
    let evidence = [
        samples.log_evidence(),
        samples.log_evidence_error(),
        Some(samples.effective_sample_size()),
    ];
    let columns = [samples.log_likelihoods(), samples.weights()].into_iter().flatten();
    samples
        .parameters()
        .into_iter()
        .chain(columns)
        .chain(evidence.into_iter().flatten())
        .map(f64::to_bits)
        .collect()
}

#[track_caller]
pub fn assert_same<T>(a: &FitResult<T>, b: &FitResult<T>) {
    assert!(bits(&a.samples()) == bits(&b.samples()), "{a}\ndiffers from\n{b}");
    let facts = |result: &FitResult<T>| {
        (result.seed(), result.likelihood_calls(), result.stop_reason(), result.converged())
    };
    assert_eq!(facts(a), facts(b));
    assert_eq!(a.warnings(), b.warnings());
}

#[track_caller]
pub fn assert_error<T: Debug>(outcome: Result<T>, parts: &[&str]) {
    let message = outcome.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} are not all in: {message}");
}

pub fn tags(aggregator: &Aggregator) -> Vec<String> {
    aggregator.fits().map(|fit| fit.unwrap().unique_tag()).collect()
}
