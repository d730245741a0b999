//! Models in files: our own JSON, PyAutoFit's, and files of defaults.

mod defaults;
mod dependent;
mod json;
mod prior;
mod pyautofit;
mod read;
mod write;

use std::path::Path;

use json::read_file;
pub(crate) use json::{json_number, strict_json};
pub(crate) use pyautofit::pyautofit_extra;

use super::tree::{ModelSchema, ParameterTree};
use super::{Component, Model};
use crate::Result;
use crate::file::write_file;

impl<T> Model<T> {
    /// The whole model as strict, versioned JSON.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", write::document(self.tree()))
    }

    /// Reads what [`Self::to_json`] wrote, or a model that PyAutoFit wrote.
    ///
    /// `T` needs the same paths and shapes, and the error lists those that differ.
    /// [`Instance`](super::Instance) takes any model.
    pub fn from_json(text: &str) -> Result<Self>
    where
        T: Component,
    {
        untyped(parse(text, "")?).typed()
    }

    /// Writes [`Self::to_json`] to a file, making its folder if need be.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), self.to_json().as_bytes())
    }

    /// Reads a file as [`Self::from_json`] does. For a `files/model.json` of PyAutoFit's, the
    /// numbers of its log-Gaussian priors come from the `model.info` of that fit.
    pub fn load(path: impl AsRef<Path>) -> Result<Self>
    where
        T: Component,
    {
        let path = path.as_ref();
        let model = parse(&read_file(path)?, &model_info_beside(path).unwrap_or_default());
        model.and_then(|tree| untyped(tree).typed()).map_err(|error| error.within(path.display()))
    }

    /// The version that [`Self::to_json`] writes.
    pub(crate) fn file_version(&self) -> u32 {
        write::version(self.tree())
    }

    /// JSON that identifies the model. It covers everything that affects a fit's result, and
    /// nothing else.
    pub(crate) fn identity(&self) -> serde_json::Value {
        write::identity(self.tree())
    }
}

impl Model {
    pub(crate) fn from_pyautofit(text: &str, info: &str) -> Result<Self> {
        pyautofit::tree(strict_json(text)?, info).map(untyped)
    }
}

fn untyped(tree: ParameterTree) -> Model {
    Model::of(tree, ModelSchema::untyped())
}

fn model_info_beside(path: &Path) -> Option<String> {
    let path = std::path::absolute(path).ok().filter(|path| path.ends_with("files/model.json"))?;
    read_file(&path.parent()?.with_file_name("model.info")).ok()
}

fn parse(text: &str, pyautofit_info: &str) -> Result<ParameterTree> {
    let document = strict_json(text)?;
    if document.get("format").is_none() && document.get("type").is_some() {
        pyautofit::tree(document, pyautofit_info)
    } else {
        read::tree(&document)
    }
}
