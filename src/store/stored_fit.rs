//! The public view of one stored fit.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use ndarray::{Array2, ArrayD};
use serde_json::Value;

use super::encoding::parse_python_json;
use super::layout::is_attachment;
use super::output::given_name;
use super::samples::{read_covariance, read_samples};
use super::{
    FitLocation, FitRecord, StoredSearch, attachments, first_release, info_entries, plain_text,
    pyautofit,
};
use crate::data::{FitsFile, GoodnessOfFit};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::plot::{Bitmap, Figure};
use crate::samples::{Samples, SamplesSummary, StopReason, Warning};
use crate::text::{Report, TextTable};

/// A figure that any fit with samples has, whether or not it was drawn when the fit was stored.
pub(crate) type DefaultFigure = (&'static str, fn(&Samples) -> Figure);

pub(crate) const DEFAULT_FIGURES: [DefaultFigure; 2] =
    [("search/corner", |samples| samples.corner()), ("search/pdf_1d", |samples| samples.pdf_1d())];

/// PyAutoFit's analyses also keep FITS files beside their figures.
const FITS_FOLDERS: [&str; 2] = ["files/", "image/"];

/// One fit in a folder or a database, as [`Aggregator::fits`](crate::Aggregator::fits) gives it.
///
/// Its names, model, info and summary are in memory. Samples and saved values are read when asked for.
///
/// ```
/// use autofit::prelude::*;
/// # let scratch = tempfile::tempdir().unwrap();
/// # let path = scratch.path().join("fits.sqlite");
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let search = Lbfgs::new().seed(1).name("peak").database(&path);
/// search.fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// let fit = Aggregator::from_database(&path)?.fits().next().unwrap()?;
/// assert_eq!(fit.name(), "peak");
/// assert!((fit.samples()?.typed::<Gaussian>()?.median_pdf().centre - 50.0).abs() < 0.5);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct StoredFit {
    pub(crate) record: Arc<FitRecord>,
    pub(crate) place: FitLocation,
}

impl StoredFit {
    pub(super) fn new(record: FitRecord, place: FitLocation) -> Self {
        Self { record: Arc::new(record), place }
    }

    /// The search's name.
    pub fn name(&self) -> String {
        self.record.address.name.clone()
    }

    /// The search's unique tag, which is empty if it had none.
    pub fn unique_tag(&self) -> String {
        self.record.address.unique_tag.clone()
    }

    /// The search's path prefix, which is empty if it had none.
    pub fn path_prefix(&self) -> String {
        self.record.address.path_prefix.clone()
    }

    /// The hash of its model, search and tag.
    pub fn identifier(&self) -> String {
        self.record.address.identifier.clone()
    }

    /// The folder, zip or database that it is in.
    pub fn location(&self) -> PathBuf {
        self.place.path().into()
    }

    /// Whether the search ran to its own end. One cut short by a call limit or test mode did not.
    pub fn is_complete(&self) -> bool {
        self.record.is_complete
    }

    /// Whether the search converged. PyAutoFit does not record it.
    pub fn converged(&self) -> Option<bool> {
        self.record.run.as_ref().map(|run| run.converged)
    }

    /// The seed that repeats the fit, once it has a result.
    pub fn seed(&self) -> Option<u64> {
        self.record.run.as_ref().map(|run| run.seed)
    }

    /// The reasons to doubt its result, with the advice to fit again if an earlier release stored
    /// it and today's checks might not pass it.
    pub fn warnings(&self) -> Vec<Warning> {
        let stored = self.record.run.iter().flat_map(|run| run.warnings.clone());
        stored.chain(self.refit_warning()).collect()
    }

    pub(crate) fn refit_warning(&self) -> Option<Warning> {
        first_release::refit_warning(&self.record, &self.place)
    }

    /// The numbers that its search reported of its own working, by name.
    pub fn diagnostics(&self) -> Vec<(String, f64)> {
        self.record.run.as_ref().map_or_else(Vec::new, |run| run.diagnostics.to_vec())
    }

    /// χ² or the deviance of its best fit, and the tests of its residuals, if they were stored.
    pub fn goodness_of_fit(&self) -> Option<GoodnessOfFit> {
        self.record.run.as_ref()?.goodness_of_fit
    }

    pub(crate) fn is_poor(&self) -> bool {
        self.goodness_of_fit().is_some_and(|goodness| goodness.is_poor())
    }

    /// The model that was fitted.
    pub fn model(&self) -> Model {
        self.record.model.clone()
    }

    /// The search's type and settings.
    pub fn search(&self) -> StoredSearch {
        self.record.search.clone()
    }

    /// The search's info, which is null if it had none.
    pub fn info(&self) -> Value {
        self.record.info.clone()
    }

    /// The best fit, medians and errors. An unfinished fit has those of its last update, if any.
    pub fn summary(&self) -> Result<SamplesSummary> {
        self.record
            .summary
            .clone()
            .ok_or_else(|| self.missing_error("result yet. Skip such fits with completed_only"))
    }

    /// Reads the samples.
    pub fn samples(&self) -> Result<Samples> {
        self.summary()?;
        self.samples_if_stored()?
            .ok_or_else(|| self.missing_error("samples: they were not stored. Use its summary"))
    }

    pub(crate) fn samples_if_stored(&self) -> Result<Option<Samples>> {
        if self.record.summary.is_none() {
            return Ok(None);
        }
        let read = || read_samples(&mut self.place.open()?, &self.record);
        // Retry, since a running fit may replace its files between two reads.
        read().or_else(|_| read()).or_else(|_| read())
    }

    /// The covariance of the free parameters, in the model's order.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        let stored = read_covariance(&mut self.place.open()?, &self.record.model)?;
        stored.map_or_else(|| Ok(self.samples()?.covariance()), Ok)
    }

    /// The names of the values, arrays, figures and FITS files saved with it.
    pub fn saved_names(&self) -> Result<Vec<String>> {
        let mut files = self.place.open()?.list()?;
        files.retain(|file| is_attachment(file));
        let stems = [
            attachments::stems(&files, "files/", ".json"),
            attachments::stems(&files, "image/", ".png"),
            attachments::stems(&files, FITS_FOLDERS[0], ".fits"),
            attachments::stems(&files, FITS_FOLDERS[1], ".fits"),
        ];
        Ok(stems.concat().into_iter().map(|(_, stem)| given_name(stem)).collect())
    }

    /// A value saved as JSON. The last part of its name is enough: `data` finds `dataset/data`.
    pub fn value(&self, name: &str) -> Result<Value> {
        if name == "info" {
            return Ok(self.info());
        }
        let mut files = self.place.open()?;
        let Some(file) = attachments::find_value(files.list()?, name)? else {
            drop(files);
            return Err(self.missing_attachment_error("value", name));
        };
        files.required(&file, parse_python_json)
    }

    /// A value saved as an array, or as nested lists of numbers.
    pub fn array(&self, name: &str) -> Result<ArrayD<f64>> {
        let array = attachments::array(&pyautofit::strip_type_wrappers(self.value(name)?));
        array.ok_or_else(|| {
            Error::store(format!("{}: {name:?} is not an array of numbers", self.place))
        })
    }

    /// A saved FITS file, found by its name as a [`value`](Self::value) is.
    pub fn fits_file(&self, name: &str) -> Result<FitsFile> {
        let mut files = self.place.open()?;
        let names = files.list()?;
        for folder in FITS_FOLDERS {
            if let Some(file) = attachments::find(&names, folder, ".fits", name)? {
                let source = format!("{}: {file}", self.place);
                return files.required(file, |bytes| FitsFile::from_bytes(bytes, source));
            }
        }
        drop(files);
        Err(self.missing_attachment_error("FITS file", name))
    }

    /// A saved figure. `corner` and `pdf_1d` are drawn from the samples if they were not saved.
    pub fn figure(&self, name: &str) -> Result<Figure> {
        let bitmap =
            self.bitmap(name)?.ok_or_else(|| self.missing_attachment_error("figure", name))?;
        Ok(Figure::contact_sheet(vec![String::new()], vec![(String::new(), vec![Some(bitmap)])]))
    }

    pub(crate) fn bitmap(&self, name: &str) -> Result<Option<Bitmap>> {
        let mut files = self.place.open()?;
        if let Some(file) = attachments::find(&files.list()?, "image/", ".png", name)? {
            return files.optional(file, Bitmap::from_png);
        }
        drop(files);
        let is_named = |(path, _): &&DefaultFigure| {
            *path == name || path.strip_prefix("search/") == Some(name)
        };
        let forest: DefaultFigure = ("search/forest", |samples| samples.forest());
        let Some((_, draw)) = DEFAULT_FIGURES.iter().chain([&forest]).find(is_named).copied()
        else {
            return Ok(None);
        };
        self.samples_if_stored()?
            .map(|samples| Bitmap::from_png(&draw(&samples).to_png()?))
            .transpose()
    }

    fn missing_error(&self, what: &str) -> Error {
        Error::store(format!("{}: this fit has no {what}", self.place))
    }

    pub(crate) fn missing_attachment_error(&self, kind: &str, name: &str) -> Error {
        let saved = match self.saved_names() {
            Ok(names) if names.is_empty() => "Nothing was saved with it".into(),
            Ok(names) => format!("It has {}", names.iter().take(20).join(", ")),
            Err(error) => return error,
        };
        self.missing_error(&format!("{kind} named {name:?}. {saved}"))
    }

    /// Whether the fit is complete, and not known to be unconverged.
    pub(crate) fn is_final(&self) -> bool {
        self.is_complete() && self.converged() != Some(false)
    }

    /// The fit's status in a word or two, for tables.
    pub(crate) fn status(&self) -> &'static str {
        match self.record.run.as_ref().map(|run| (run.stop_reason, run.converged)) {
            Some((StopReason::CallLimit, _)) => "call limit",
            Some((StopReason::TestMode, _)) => "test mode",
            _ if !self.is_complete() => "unfinished",
            Some((_, false)) => "not converged",
            _ if self.is_poor() => "poor fit",
            _ if self.refit_warning().is_some() => "unchecked",
            _ => "complete",
        }
    }

    pub(crate) fn report(&self) -> Report {
        let mut facts = TextTable::key_value();
        facts.push(["search", &self.record.search.search_type]);
        facts.push(["status", self.status()]);
        self.goodness_of_fit().iter().for_each(|goodness| goodness.add_to(&mut facts));
        for (key, value) in info_entries(&self.record.info).into_iter().take(20) {
            facts.push([key, plain_text(value)]);
        }
        let mut report = Report::titled(self.record.address.to_string());
        report.table(facts);
        let choice = self.record.run.iter().flat_map(|run| &run.choice);
        choice.for_each(|choice| report.paragraph(&choice.reason));
        self.warnings().iter().for_each(|warning| report.warning(warning.text()));
        self.record.summary.iter().for_each(|summary| report.append(summary.report()));
        report
    }
}

impl fmt::Display for StoredFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for StoredFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "StoredFit({})", self.place)
    }
}
