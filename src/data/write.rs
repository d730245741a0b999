//! Saving a dataset in the forms that `Dataset::load` reads back exactly.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use ndarray::Array1;
use serde_json::Value;

use super::Dataset;
use super::read::{DATA_FILE, NOISE_FILE, X_FILE};
use crate::error::{Error, Result};
use crate::file::write_file;

impl Dataset {
    /// Writes the columns `x`, `y` and `noise` with all their digits.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        self.check()?;
        let mut text = String::from(if self.noise.is_some() { "x,y,noise\n" } else { "x,y\n" });
        for (index, (x, y)) in self.x.iter().zip(&self.y).enumerate() {
            text += &match &self.noise {
                Some(noise) => format!("{x:?},{y:?},{:?}\n", noise[index]),
                None => format!("{x:?},{y:?}\n"),
            };
        }
        write_file(path.as_ref(), text.as_bytes())
    }

    /// Writes `data.json` and `noise_map.json`, as PyAutoFit's tutorials do, and `x.json` unless x
    /// is 0, 1, 2, … It replaces any dataset that the folder held.
    pub fn save_folder(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.check()?;
        let x_is_index = self.x.indexed_iter().all(|(index, x)| *x == index as f64);
        let folder = folder.as_ref();
        replace(&folder.join(DATA_FILE), Some(&self.y))?;
        replace(&folder.join(NOISE_FILE), self.noise.as_ref())?;
        replace(&folder.join(X_FILE), (!x_is_index).then_some(&self.x))
    }
}

/// Writes `values`, or with none removes any old file, which would be read as part of the new
/// dataset.
fn replace(path: &Path, values: Option<&Array1<f64>>) -> Result<()> {
    match values {
        Some(values) => write_file(path, format!("{}\n", Value::from(values.to_vec())).as_bytes()),
        None => match fs::remove_file(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(Error::io("remove", path, error))
            }
            _ => Ok(()),
        },
    }
}
