use std::fmt::Debug;
use std::path::{Path, PathBuf};

use autofit::Result;
use autofit::prelude::*;
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Writes `bytes` to a file called `sample.dat`, and hands it to `read`.
pub fn with_file<T>(bytes: impl AsRef<[u8]>, read: impl FnOnce(DataFile) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sample.dat");
    std::fs::write(&path, bytes).unwrap();
    read(DataFile::new(path))
}

pub fn load(bytes: impl AsRef<[u8]>) -> Result<Dataset> {
    with_file(bytes, |file| file.dataset())
}

pub fn table(bytes: impl AsRef<[u8]>) -> Result<DataTable> {
    with_file(bytes, |file| file.table())
}

/// The path of a file under `tests/data/files`.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/files").join(name)
}

/// Asserts that there is one warning, and that it has these phrases.
#[track_caller]
pub fn assert_warned(warnings: Vec<String>, phrases: &[&str]) {
    let [warning] = &warnings[..] else {
        panic!("not one warning about {phrases:?}: {warnings:?}")
    };
    for phrase in phrases {
        assert!(warning.contains(phrase), "{phrase:?} is not in: {warning}");
    }
}

pub fn dataset(x: &[f64], y: &[f64], noise: &[f64]) -> Dataset {
    let noise = (!noise.is_empty()).then(|| Array1::from(noise.to_vec()));
    Dataset::new(x.to_vec(), y.to_vec(), noise).unwrap()
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T>, phrases: &[&str]) {
    let message = result.expect_err(&format!("no error about {phrases:?}")).to_string();
    for phrase in phrases {
        assert!(message.contains(phrase), "{phrase:?} is not in: {message}");
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}
