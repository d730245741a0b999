//! FITS: astropy's files, ours, and damaged ones.

mod arrays;
mod damage;
mod images;
mod interop;
mod tables;
mod writing;

use std::fs::{self, File};
use std::io::Read;
use std::path::PathBuf;

use autofit::Result;
use autofit::prelude::*;
use autofit::serde_json::{self, Value};
use flate2::read::GzDecoder;

use crate::support::with_file;

/// What `scripts/interop_fits.py` wrote: just now if `scripts/interop` is running, or else the copy.
fn astropy_path(name: &str) -> PathBuf {
    let fresh = std::env::var_os("AUTOFIT_INTEROP").map(|path| PathBuf::from(path).join("astropy"));
    fresh.unwrap_or_else(|| "tests/data/fits/astropy".into()).join(name)
}

fn astropy_bytes(name: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let file = File::open(astropy_path(&format!("{name}.fits.gz"))).unwrap();
    GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
    bytes
}

fn expected(name: &str) -> serde_json::Map<String, Value> {
    serde_json::from_slice(&fs::read(astropy_path(&format!("{name}.json"))).unwrap()).unwrap()
}

fn open(bytes: &[u8]) -> Result<FitsFile> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("sample.dat");
    fs::write(&path, bytes)?;
    FitsFile::load(path)
}

fn bytes_of(file: &FitsFile) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sample.fits");
    file.save(&path).unwrap();
    fs::read(path).unwrap()
}

fn load_image(file: &FitsFile, options: fn(DataFile) -> DataFile) -> Result<Image> {
    with_file(bytes_of(file), |file| options(file).image())
}

/// Rewrites the first header line that starts with `start`.
fn edited(mut bytes: Vec<u8>, start: &str, line: &str) -> Vec<u8> {
    let record = bytes.chunks_mut(80).find(|record| record.starts_with(start.as_bytes()));
    record.expect(start).copy_from_slice(format!("{line:80}").as_bytes());
    bytes
}

/// `expected` is a list in which null stands for NaN.
#[track_caller]
fn assert_numbers(found: &[f64], expected: &Value, relative_error: f64, what: &str) {
    let expected = expected.as_array().unwrap();
    assert_eq!(found.len(), expected.len(), "{what}");
    for (found, expected) in found.iter().zip(expected) {
        let is_right = match expected.as_f64() {
            Some(expected) => (found - expected).abs() <= relative_error * expected.abs(),
            None => found.is_nan(),
        };
        assert!(is_right, "{what}: {found} is not {expected}");
    }
}
