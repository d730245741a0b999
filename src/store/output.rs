//! What an analysis saves with a fit.

use itertools::Itertools;
use ndarray::{ArrayViewD, AsArray, Dimension};
use serde::Serialize;
use serde_json::{Value, json};

use super::address::file_name;
use super::encoding::{JsonFloat, unencodable};
use super::layout::{Files, is_attachment};
use crate::data::FitsFile;
use crate::error::{Error, Result};
use crate::plot::Figure;

/// Takes the values, arrays, FITS files and figures that an [`Analysis`](crate::Analysis) saves with a fit.
///
/// Each goes under a name, by which an [`Aggregator`](crate::Aggregator) finds it again. A `/` in a
/// name makes a subfolder. Saving under a name again replaces what it held.
///
/// ```
/// use autofit::prelude::*;
/// # let scratch = tempfile::tempdir().unwrap();
/// # let path = scratch.path().join("fits.sqlite");
///
/// struct Measured(f64);
///
/// impl Analysis<Constant> for Measured {
///     fn log_likelihood(&self, constant: &Constant) -> f64 {
///         -0.5 * (constant.level - self.0).powi(2)
///     }
///
///     fn save_attributes(&self, output: &mut Output) -> autofit::Result<()> {
///         output.save_json("measured", &self.0)
///     }
/// }
///
/// let search = Lbfgs::new().seed(1).name("level").database(&path);
/// search.fit(&Model::<Constant>::new(), &Measured(4.5))?;
///
/// let saved = Aggregator::from_database(&path)?.values("measured").next().unwrap()?;
/// assert_eq!(saved, json!(4.5));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Debug)]
pub struct Output {
    pub(crate) files: Files,
    /// Where figures go, under `image/`. With none, they are not drawn.
    pub(crate) image_folder: Option<&'static str>,
    /// Whether to spend time drawing the default figures.
    pub(crate) wants_default_figures: bool,
    /// Empty, or ending in a slash.
    pub(crate) subfolder: String,
}

impl Output {
    /// Saves any serialisable value, as `files/<name>.json`.
    ///
    /// NaN and infinities become `null`. [`save_array`](Self::save_array) keeps them.
    pub fn save_json(&mut self, name: &str, value: &impl Serialize) -> Result<()> {
        self.save_text(name, serde_json::to_string_pretty(value))
    }

    /// Saves an array of any shape, or a slice, as nested lists in `files/<name>.json`.
    ///
    /// NaN and infinities are kept, as text.
    pub fn save_array<'a, D: Dimension>(
        &mut self,
        name: &str,
        array: impl AsArray<'a, f64, D>,
    ) -> Result<()> {
        self.save_json(name, &nested(array.into().into_dyn()))
    }

    /// Saves a FITS file as `files/<name>.fits`.
    pub fn save_fits(&mut self, name: &str, file: &FitsFile) -> Result<()> {
        self.save(
            name.strip_suffix(".fits").unwrap_or(name),
            "files/",
            ".fits",
            Ok(file.to_bytes()),
        )
    }

    /// Saves a figure as `image/<name>.png`, unless the search's figures are off.
    pub fn save_figure(&mut self, name: &str, figure: &Figure) -> Result<()> {
        match self.image_folder {
            Some(folder) => self.save(name, &format!("image/{folder}"), ".png", figure.to_png()),
            None => Ok(()),
        }
    }

    /// Saves a default figure if those are wanted. A failure to draw it is ignored.
    pub(crate) fn save_default_figure(&mut self, name: &str, figure: &dyn Fn() -> Figure) {
        if self.wants_default_figures {
            self.save_figure(name, &figure()).ok();
        }
    }

    /// Puts whatever `work` saves in a subfolder of this name.
    pub(crate) fn within(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let inner = format!("{}{}/", self.subfolder, file_name(name));
        let outer = std::mem::replace(&mut self.subfolder, inner);
        let outcome = work(self);
        self.subfolder = outer;
        outcome
    }

    fn save_text(&mut self, name: &str, json: serde_json::Result<String>) -> Result<()> {
        self.save(
            name,
            "files/",
            ".json",
            json.map(|json| (json + "\n").into()).map_err(unencodable),
        )
    }

    fn save(
        &mut self,
        name: &str,
        folder: &str,
        extension: &str,
        content: Result<Vec<u8>>,
    ) -> Result<()> {
        let file = format!("{folder}{}{}{extension}", self.subfolder, saved_name(name));
        if !is_attachment(&file) {
            return Err(Error::setting(format!(
                "cannot save {name:?}: the name is empty, or is that of one of a fit's own files. Choose another"
            )));
        }
        self.files
            .insert(file, content.map_err(|error| error.within(format!("cannot save {name:?}")))?);
        Ok(())
    }
}

/// The name of a saved value as a relative path, without its extension.
pub(super) fn saved_name(name: &str) -> String {
    name.split('/').map(file_name).join("/")
}

/// The name that a value was saved under, or the stem of its file if that cannot be told.
pub(super) fn given_name(stem: &str) -> String {
    let unescape = || {
        let mut pieces = stem.split('%');
        let mut bytes = Vec::from(pieces.next()?);
        for piece in pieces {
            let (code, rest) = piece.split_at_checked(2)?;
            bytes.push(u8::from_str_radix(code, 16).ok()?);
            bytes.extend(rest.bytes());
        }
        String::from_utf8(bytes).ok()
    };
    unescape().filter(|name| saved_name(name) == stem).unwrap_or_else(|| stem.into())
}

fn nested(array: ArrayViewD<f64>) -> Value {
    match array.ndim() {
        0 => json!(array.first().copied().map(JsonFloat)),
        _ => array.outer_iter().map(nested).collect(),
    }
}
