//! A whole file in memory, to look into or to build.

use std::fmt;
use std::path::Path;

use ndarray::{ArrayD, ArrayViewD, AsArray, Dimension};

use super::card::{HeaderValue, normal_keyword};
use super::extension::{ExtensionChoice, location};
use super::hdu::{self, Hdu, HduKind};
use super::header::FitsHeader;
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::text::{Align, Report, TextTable, WarningText};

/// Keywords that say how an array is laid out, or that a change to its header would falsify. These
/// and the next are given without their numbers.
const LAYOUT: [&str; 8] =
    ["SIMPLE", "XTENSION", "BITPIX", "NAXIS", "PCOUNT", "GCOUNT", "EXTEND", "CHECKSUM"];

/// Other keywords that decide how a file is read.
const RESERVED: [&str; 21] = [
    "END", "CONTINUE", "HIERARCH", "GROUPS", "EXTNAME", "EXTVER", "BSCALE", "BZERO", "BLANK",
    "DATASUM", "TFIELDS", "THEAP", "TTYPE", "TFORM", "TBCOL", "TSCAL", "TZERO", "TNULL", "TDIM",
    "ZIMAGE", "ZTABLE",
];

/// The longest name that fits on one line of a header, as the standard asks of names.
const MAX_NAME: usize = 68;

/// A FITS file: headers, arrays and tables in numbered and named extensions.
///
/// [`Image::load`](crate::Image::load) and [`Dataset::load`](crate::Dataset::load) read FITS without
/// it. Use it for headers and other arrays, and to write several extensions.
///
/// ```
/// use autofit::prelude::*;
///
/// let file = FitsFile::new()
///     .with_keyword("OBJECT", "M 31")?
///     .with_array("MODEL", &array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])?
///     .with_keyword("EXPTIME", 300.0)?;
/// assert_eq!(file.header(0)?.text("OBJECT")?, "M 31");
/// assert_eq!(file.header("MODEL")?.number("NAXIS1")?, 3.0);
/// assert_eq!(file.array("MODEL")?[[1, 0]], 4.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct FitsFile {
    /// The first is the primary one.
    pub(super) hdus: Vec<Hdu<'static>>,
    /// Where it was read from, for messages.
    pub(in crate::data) source: Option<String>,
    warnings: Vec<WarningText>,
}

impl FitsFile {
    /// A file with a primary header and nothing else.
    pub fn new() -> Self {
        let header = Hdu::first_keywords(None, 8, &[]).expect("the fixed keywords are valid");
        let primary =
            Hdu { header, data: Vec::new().into(), kind: HduKind::Image, axes: Vec::new() };
        Self { hdus: vec![primary], source: None, warnings: Vec::new() }
    }

    pub(super) fn of_primary_array(name: &str, array: ArrayViewD<f64>) -> Result<Self> {
        Self { hdus: Vec::new(), ..Self::new() }.with_hdu(name, Hdu::of_array(array, true)?)
    }

    /// Messages about its extensions will name `source`.
    pub(crate) fn from_bytes(bytes: &[u8], source: String) -> Result<Self> {
        let hdus = hdu::split(bytes)?.into_iter().map(Hdu::into_owned).collect();
        Ok(Self { hdus, source: Some(source), warnings: Vec::new() })
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.hdus.iter().for_each(|hdu| hdu.write_to(&mut bytes));
        bytes
    }

    /// Writes the file, replacing any that is there. It is not compressed, so a name that ends in
    /// `.gz` is refused.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            let advice = "FITS is written uncompressed, so take `.gz` off the name";
            return Err(Error::setting(advice).within(path.display()));
        }
        write_file(path, &self.to_bytes())
    }

    /// The name of each extension, from number 0. It is empty for one that has none.
    pub fn names(&self) -> Vec<String> {
        self.hdus.iter().map(Hdu::name).collect()
    }

    /// The header of an extension. The primary header is number 0.
    pub fn header(&self, extension: impl Into<ExtensionChoice>) -> Result<FitsHeader> {
        Ok(self.hdus[self.find(&extension.into())?].header.clone())
    }

    /// The array of an extension, with the shape and indices that astropy gives it: the last axis
    /// is NAXIS1. `BSCALE` and `BZERO` are applied, and `BLANK` becomes NaN.
    pub fn array(&self, extension: impl Into<ExtensionChoice>) -> Result<ArrayD<f64>> {
        self.numbered_array(self.find(&extension.into())?)
    }

    fn numbered_array(&self, number: usize) -> Result<ArrayD<f64>> {
        let hdu = &self.hdus[number];
        let pixels = hdu.pixels();
        let pixels =
            pixels.map_err(|error| self.locate(error.within(location(&self.hdus, number))));
        let shape: Vec<usize> = hdu.axes.iter().rev().copied().collect();
        ArrayD::from_shape_vec(shape, pixels?).map_err(Error::other)
    }

    /// Adds an array of any shape as an extension of 64-bit floats. Its name is put in capitals, and
    /// one that is used again gets the next version, as in `("SCI", 2)`.
    pub fn with_array<'a, D: Dimension>(
        self,
        name: &str,
        array: impl AsArray<'a, f64, D>,
    ) -> Result<Self> {
        self.with_hdu(name, Hdu::of_array(array.into().into_dyn(), false)?)
    }

    /// Sets a keyword of the last extension, which in a new file is the primary header. `COMMENT`
    /// and `HISTORY` add lines. Text may be of any length, but must be ASCII.
    pub fn with_keyword(mut self, keyword: &str, value: impl Into<HeaderValue>) -> Result<Self> {
        self.set_keyword(keyword, value.into())?;
        Ok(self)
    }

    pub(crate) fn set_keyword(&mut self, keyword: &str, value: HeaderValue) -> Result<()> {
        let keyword = normal_keyword(keyword);
        if is_among(&LAYOUT, &keyword) || is_among(&RESERVED, &keyword) {
            return Err(Error::setting(format!(
                "{keyword} says how a FITS file is laid out, so it cannot be set by hand"
            )));
        }
        let last = self.hdus.len() - 1;
        let header = &mut self.hdus[last].header;
        header.set(&keyword, value)?;
        header.remove("CHECKSUM");
        Ok(())
    }

    pub(super) fn with_hdu(mut self, name: &str, hdu: Hdu<'static>) -> Result<Self> {
        let name = name.trim().to_ascii_uppercase();
        let namesakes = self.hdus.iter().filter(|other| other.name().eq_ignore_ascii_case(&name));
        let version = namesakes.map(|other| other.version().saturating_add(1)).max();
        self.push(hdu, &name, version)?;
        Ok(self)
    }

    fn push(&mut self, mut hdu: Hdu<'static>, name: &str, version: Option<usize>) -> Result<()> {
        check_name("an extension", name)?;
        hdu.header.set("EXTNAME", name.into())?;
        if let Some(version) = version {
            hdu.header.set("EXTVER", version.into())?;
        }
        // A file that was loaded may not yet announce its extensions.
        let is_silent = |first: &&mut Hdu| first.is_image() && !first.header.is_set("EXTEND");
        if let Some(primary) = self.hdus.first_mut().filter(is_silent) {
            lay_out_as(primary, None)?;
        }
        self.hdus.push(hdu);
        Ok(())
    }

    /// Adds a copy of an extension of `other`, with its header, as this name and version. Returns
    /// the size of its data.
    pub(crate) fn copy_extension(
        &mut self,
        other: &Self,
        name: &str,
        version: usize,
    ) -> Result<usize> {
        let number = other.find(&name.into())?;
        let mut hdu = other.hdus[number].clone();
        if number == 0 {
            if hdu.kind != HduKind::Image {
                return Err(other.locate(Error::data(format!("{name:?} is {}", hdu.description()))));
            }
            lay_out_as(&mut hdu, Some("IMAGE"))?;
        }
        hdu.header.remove("CHECKSUM");
        let size = hdu.data.len();
        self.push(hdu, name, Some(version))?;
        Ok(size)
    }

    /// Prints them, since a file that is saved at once is never shown.
    pub(crate) fn with_warnings(self, warnings: Vec<WarningText>) -> Self {
        warnings.iter().for_each(WarningText::print);
        Self { warnings, ..self }
    }

    /// What [`Aggregator::gather_fits`](crate::Aggregator::gather_fits) found wanting, if it made
    /// this file.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(WarningText::message).collect()
    }

    pub(super) fn find(&self, choice: &ExtensionChoice) -> Result<usize> {
        choice.find(&self.hdus).map_err(|error| self.locate(error))
    }

    pub(super) fn locate(&self, error: Error) -> Error {
        match &self.source {
            Some(source) => error.within(source),
            None => error,
        }
    }

    pub(crate) fn report(&self) -> Report {
        const MOST_SHOWN: usize = 50;
        let (left, right) = (Align::Left, Align::Right);
        let mut table = TextTable::new([
            ("extension", right),
            ("name", left),
            ("version", right),
            ("holds", left),
        ]);
        for (number, hdu) in self.hdus.iter().enumerate().take(MOST_SHOWN) {
            table.push([
                number.to_string(),
                hdu.name(),
                hdu.version().to_string(),
                hdu.description(),
            ]);
        }
        let source = self.source.as_ref().map(|source| format!(" {source}")).unwrap_or_default();
        let mut report = Report::titled(format!("FITS file{source}"));
        report.table(table);
        if self.hdus.len() > MOST_SHOWN {
            report.paragraph(format!("There are {} more.", self.hdus.len() - MOST_SHOWN));
        }
        self.warnings.iter().for_each(|warning| report.warning(warning.clone()));
        report
    }
}

/// Starts an array's header afresh, as that of an extension or, with `None`, as the primary one.
fn lay_out_as(hdu: &mut Hdu, xtension: Option<&str>) -> Result<()> {
    let bitpix = hdu.header.number("BITPIX")? as i64;
    let mut header = Hdu::first_keywords(xtension, bitpix, &hdu.axes)?;
    header.extend_from(&hdu.header, &|keyword| !is_among(&LAYOUT, keyword));
    hdu.header = header;
    Ok(())
}

fn is_among(keywords: &[&str], keyword: &str) -> bool {
    keywords.contains(&keyword.trim_end_matches(|letter: char| letter.is_ascii_digit()))
}

pub(super) fn check_name(owner: &str, name: &str) -> Result<()> {
    if !(1..=MAX_NAME).contains(&name.trim().replace('\'', "''").len()) {
        return Err(Error::setting(format!(
            "in FITS the name of {owner} has from 1 to {MAX_NAME} characters, so change {name:?}"
        )));
    }
    Ok(())
}

impl Default for FitsFile {
    fn default() -> Self {
        Self::new()
    }
}

/// Files are equal when their headers and data are, wherever they came from.
impl PartialEq for FitsFile {
    fn eq(&self, other: &Self) -> bool {
        self.hdus == other.hdus
    }
}

impl fmt::Display for FitsFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for FitsFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FitsFile({:?})", self.names())
    }
}
