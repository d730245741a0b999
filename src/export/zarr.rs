//! An uncompressed Zarr folder of version 3: JSON for each group and array, and raw numbers.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::FORMAT;
use crate::error::{Error, Result};
use crate::file::write_file;

pub(super) const METADATA: &str = "zarr.json";
/// The attribute of the root that marks an export, and holds its version.
const MARKER: &str = "autofit_format";

/// The elements of an array, in row-major order.
pub(super) enum Elements {
    Floats(Vec<f64>),
    Integers(Vec<i64>),
    Flags(Vec<bool>),
}

/// Groups of arrays, which are written together once all are known.
#[derive(Default)]
pub(super) struct ZarrTree {
    /// The metadata of each node, by its path.
    nodes: Map<String, Value>,
    /// Each array is one chunk.
    chunks: Vec<(String, Elements)>,
}

impl ZarrTree {
    pub fn add_group(&mut self, name: &str, attributes: &Map<String, Value>) {
        self.nodes.insert(name.into(), group(attributes));
    }

    /// `name` must be safe as a file name.
    pub fn add_array(
        &mut self,
        (group, name): (&str, &str),
        dimensions: &[(String, usize)],
        elements: Elements,
        attributes: Value,
    ) {
        let (names, shape): (Vec<_>, Vec<_>) = dimensions.iter().cloned().unzip();
        let (data_type, fill_value) = match elements {
            Elements::Floats(_) => ("float64", json!("NaN")),
            Elements::Integers(_) => ("int64", json!(0)),
            Elements::Flags(_) => ("bool", json!(false)),
        };
        let metadata = json!({
            "zarr_format": 3,
            "node_type": "array",
            "shape": shape,
            "data_type": data_type,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": fill_value,
            "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
            "dimension_names": names,
            "attributes": attributes,
        });
        self.nodes.insert(format!("{group}/{name}"), metadata);
        self.chunks.push((format!("{group}/{name}/c{}", ".0".repeat(shape.len())), elements));
    }

    /// Replaces an earlier export. The root lists its nodes last, so that an interrupted export
    /// opens as empty and can be replaced in its turn.
    pub fn save(self, folder: &Path, mut attributes: Map<String, Value>) -> Result<()> {
        let earlier = earlier_groups(folder)?;
        attributes.insert(MARKER.into(), FORMAT.into());
        let write_root = |nodes: &Map<String, Value>| {
            let mut root = group(&attributes);
            root["consolidated_metadata"] =
                json!({"kind": "inline", "must_understand": false, "metadata": nodes});
            write_file(&folder.join(METADATA), format!("{root:#}\n").as_bytes())
        };
        write_root(&Map::new())?;
        for group in earlier {
            fs::remove_dir_all(&group).map_err(|cause| Error::io("replace", &group, cause))?;
        }
        for (path, elements) in self.chunks {
            let bytes: Vec<u8> = match elements {
                Elements::Floats(all) => all.into_iter().flat_map(f64::to_le_bytes).collect(),
                Elements::Integers(all) => all.into_iter().flat_map(i64::to_le_bytes).collect(),
                Elements::Flags(all) => all.into_iter().map(u8::from).collect(),
            };
            let file = folder.join(path);
            if file.exists() {
                let cause = "this disk takes two parameters' names for one. Save to another disk";
                return Err(Error::io("write", &file, cause));
            }
            write_file(&file, &bytes)?;
        }
        for (path, metadata) in &self.nodes {
            write_file(&folder.join(path).join(METADATA), format!("{metadata:#}\n").as_bytes())?;
        }
        write_root(&self.nodes)
    }
}

fn group(attributes: &Map<String, Value>) -> Value {
    json!({"zarr_format": 3, "node_type": "group", "attributes": attributes})
}

/// The folders that an earlier export left here. Anything else at this path is an error.
fn earlier_groups(folder: &Path) -> Result<Vec<PathBuf>> {
    let refusal = |reason: String| {
        let folder = folder.display();
        Error::setting(format!("{folder} {reason}, so it was left untouched. Give another path"))
    };
    match fs::metadata(folder) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        Ok(found) if !found.is_dir() => return Err(refusal("is a file, not a folder".into())),
        _ => {}
    }
    let entries = visible_entries(folder)?;
    let root = fs::read(folder.join(METADATA)).ok();
    let root: Value = root.and_then(|text| serde_json::from_slice(&text).ok()).unwrap_or_default();
    match root["attributes"][MARKER].as_u64() {
        None if entries.is_empty() => return Ok(entries),
        None => return Err(refusal("is not a folder that save_arviz wrote".into())),
        Some(format) if format > FORMAT.into() => {
            return Err(refusal("was written by a newer autofit".into()));
        }
        Some(_) => {}
    }
    if let Some(file) = foreign_entry(folder, 0)? {
        return Err(refusal(format!("holds {}, which save_arviz did not write", file.display())));
    }
    Ok(entries.into_iter().filter(|entry| entry.is_dir()).collect())
}

/// The first entry that is no group, array, chunk or metadata in its proper place.
fn foreign_entry(folder: &Path, depth: usize) -> Result<Option<PathBuf>> {
    const ARRAY_DEPTH: usize = 2;
    for entry in visible_entries(folder)? {
        let name = entry.file_name().unwrap_or_default().to_string_lossy();
        let is_chunk = depth == ARRAY_DEPTH && name.trim_end_matches(".0") == "c";
        let found = match entry.is_dir() {
            true if depth < ARRAY_DEPTH && !entry.is_symlink() => foreign_entry(&entry, depth + 1)?,
            false if is_chunk || name == METADATA => None,
            _ => Some(entry),
        };
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}

/// File browsers and Jupyter leave hidden files of their own.
fn visible_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let is_visible = |entry: &fs::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
    let entries = fs::read_dir(folder)
        .and_then(|entries| entries.filter_ok(is_visible).map_ok(|entry| entry.path()).collect());
    entries.map_err(|cause| Error::io("read", folder, cause))
}
