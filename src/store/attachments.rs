//! Finds and decodes what an analysis saved with a fit.

use itertools::Itertools;
use ndarray::ArrayD;
use serde_json::Value;

use super::encoding::parse_python_json;
use super::layout::{SAMPLES_INFO, is_attachment};
use super::output::saved_name;
use super::pyautofit::strip_type_wrappers;
use crate::error::{Error, Result};
use crate::model::json_number;

/// The file among `files` that `name` stands for: `data`, `dataset/data` or `dataset.data`.
pub(super) fn find<'a>(
    files: &'a [String],
    folder: &str,
    extension: &str,
    name: &str,
) -> Result<Option<&'a str>> {
    let wanted = saved_name(name.strip_suffix(extension).unwrap_or(name));
    let stems = stems(files, folder, extension);
    // Another program's file, or one whose name was cut, goes by the name that it has on the disk.
    for exact in [&saved_name(name), name] {
        if let Some((file, _)) = stems.iter().find(|(_, stem)| *stem == exact) {
            return Ok(Some(file));
        }
    }
    let mut candidates = Vec::new();
    for (file, stem) in stems {
        if stem == wanted
            || stem.replace('/', ".") == wanted
            || stem.ends_with(&format!("/{wanted}"))
        {
            candidates.push((file, stem));
        }
    }
    if let Some((file, _)) = candidates.iter().find(|(_, stem)| *stem == wanted) {
        return Ok(Some(file));
    }
    // A short name must not match a figure of the start point instead of the fit's.
    candidates.retain(|(file, _)| !file.starts_with("image/start/"));
    match candidates[..] {
        [] => Ok(None),
        [(file, _)] => Ok(Some(file)),
        _ => {
            let names = candidates.iter().map(|(_, stem)| stem).join(" or ");
            Err(Error::setting(format!("{name:?} could be {names}. Give the whole name")))
        }
    }
}

/// The file of the JSON value that `name` stands for, among all of a fit's files.
pub(super) fn find_value(mut files: Vec<String>, name: &str) -> Result<Option<String>> {
    files.retain(|file| is_attachment(file) || file == SAMPLES_INFO);
    Ok(find(&files, "files/", ".json", name)?.map(String::from))
}

/// JSON that Python may have written, without the wrappers that PyAutoFit puts around values.
pub(crate) fn plain_json(text: &[u8]) -> Result<Value> {
    parse_python_json(text).map(strip_type_wrappers)
}

/// Each file of one kind, with its name inside `folder` and without its extension.
pub(super) fn stems<'a>(
    files: &'a [String],
    folder: &str,
    extension: &str,
) -> Vec<(&'a str, &'a str)> {
    let stem = |file: &'a String| {
        Some((file.as_str(), file.strip_prefix(folder)?.strip_suffix(extension)?))
    };
    files.iter().filter_map(stem).collect()
}

/// Nested lists of numbers, which must be of equal lengths.
pub(super) fn array(value: &Value) -> Option<ArrayD<f64>> {
    fn gather(value: &Value, shape: &[usize], numbers: &mut Vec<f64>) -> Option<()> {
        let Some((length, inner)) = shape.split_first() else {
            numbers.push(if value.is_null() { f64::NAN } else { json_number(value)? });
            return Some(());
        };
        let items = value.as_array().filter(|items| items.len() == *length)?;
        items.iter().try_for_each(|item| gather(item, inner, numbers))
    }
    let levels = std::iter::successors(value.as_array(), |items| items.first()?.as_array());
    let shape: Vec<_> = levels.map(Vec::len).collect();
    let mut numbers = Vec::new();
    gather(value, &shape, &mut numbers)?;
    ArrayD::from_shape_vec(shape, numbers).ok()
}
