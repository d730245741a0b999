//! Telling the measurements from the arrays that go with them: noise, weights and flags.
//!
//! The standard has no rule for this, so it follows the names that observatories and astropy use.

use itertools::Itertools;

use super::extension::{ExtensionChoice, Remarks, listing, location};
use super::hdu::Hdu;
use crate::error::{Error, Result};

/// Where the noise of an array is to come from.
#[derive(Clone, Debug, Default)]
pub(in crate::data) enum NoiseChoice {
    #[default]
    Detect,
    Absent,
    Extension(ExtensionChoice),
}

/// What an array holds. The kinds of noise come first, in order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Sigma,
    Variance,
    InverseVariance,
    /// Proportional to the inverse variance at best, so never used.
    Weight,
    Flags,
    Wavelengths,
    Ancillary,
    Science,
    Unknown,
}

const NAMES: [(Role, &str); 8] = [
    (
        Role::Sigma,
        "ERR ERRS ERROR ERRORS SIGMA NOISE NOISE_MAP NOISEMAP RMS STDDEV UNC UNCERT UNCERTAINTY",
    ),
    (Role::Variance, "VAR VARIANCE STAT"),
    (Role::InverseVariance, "IVAR INVVAR INVERSE_VARIANCE INV_VAR"),
    (Role::Weight, "WHT WGT WEIGHT WEIGHTS WEIGHT_MAP"),
    (Role::Flags, "DQ MASK FLAGS QUAL QUALITY BPM"),
    (Role::Wavelengths, "WAVE WAVELENGTH LAMBDA"),
    (Role::Ancillary, "PSF KERNEL"),
    (Role::Science, "SCI SCIENCE DATA IMAGE FLUX"),
];

/// Keywords that state the kind of noise, which a name such as UNCERT leaves open: astropy's, then
/// ESO's.
const DECLARATIONS: [(&str, &str, Role); 7] = [
    ("UTYPE", "StdDevUncertainty", Role::Sigma),
    ("UTYPE", "VarianceUncertainty", Role::Variance),
    ("UTYPE", "InverseVariance", Role::InverseVariance),
    ("HDUCLAS3", "RMSE", Role::Sigma),
    ("HDUCLAS3", "MSE", Role::Variance),
    ("HDUCLAS3", "INVMSE", Role::InverseVariance),
    ("HDUCLAS3", "INVRMSE", Role::Weight),
];

/// An array's role, and what comes before it in a name such as `CHIP1.ERR` or `FLUX_ERR`.
fn classify(hdu: &Hdu) -> (Role, String) {
    let name = hdu.name().to_ascii_uppercase();
    let splits =
        name.match_indices(['_', '.', '-', ' ']).map(|(at, _)| (&name[..at], &name[at + 1..]));
    let (role, owner) = std::iter::once(("", name.as_str()))
        .chain(splits)
        .find_map(|(owner, word)| {
            let (role, _) = NAMES.iter().find(|(_, names)| names.split(' ').contains(&word))?;
            Some((*role, owner))
        })
        .unwrap_or((Role::Unknown, ""));
    let declared = DECLARATIONS.iter().find(|(keyword, value, _)| {
        hdu.header.label(keyword).is_some_and(|label| label.eq_ignore_ascii_case(value))
    });
    (declared.map_or(role, |(_, _, role)| *role), owner.into())
}

fn role(hdu: &Hdu) -> Role {
    classify(hdu).0
}

/// The extension with the measurements, among those that are `suitable`, which hold a `thing`.
pub(super) fn choose(
    hdus: &[Hdu],
    choice: Option<&ExtensionChoice>,
    thing: &str,
    suitable: &dyn Fn(&Hdu) -> bool,
) -> Result<usize> {
    if let Some(choice) = choice {
        return choice.find(hdus);
    }
    let all = hdus.iter().positions(|hdu| !hdu.is_empty() && suitable(hdu)).collect_vec();
    let with =
        |keep: &dyn Fn(&Hdu) -> bool| all.iter().copied().filter(|n| keep(&hdus[*n])).collect_vec();
    let measured = with(&|hdu| !hdu.is_image() || role(hdu) >= Role::Science);
    let named = with(&|hdu| !hdu.is_image() || role(hdu) == Role::Science);
    let is_alone = hdus.iter().filter(|hdu| !hdu.is_empty()).count() == 1;
    match (&all[..], &measured[..], &named[..]) {
        ([only], _, _) if is_alone => Ok(*only),
        (_, [only], _) => Ok(*only),
        (_, _, [only]) if hdus[*only].is_image() => Ok(*only),
        ([], _, _) => Err(Error::data(format!(
            "there is no {thing} in the file, which has {}. `Image::load` reads an image, \
             `Dataset::load` a table or a spectrum, and `FitsFile::array` any array",
            listing(hdus, 0..hdus.len())
        ))),
        _ => Err(Error::data(format!(
            "it is not clear which {thing} to read, among {}. Choose with DataFile's `extension()`",
            listing(hdus, all.into_iter())
        ))),
    }
}

/// The arrays that go with the measurements in one extension.
pub(super) struct Companions<'a> {
    hdus: &'a [Hdu<'a>],
    data: usize,
    members: Vec<(Role, usize)>,
}

impl<'a> Companions<'a> {
    pub fn of(hdus: &'a [Hdu<'a>], data: usize) -> Self {
        let (own_role, own_prefix) = classify(&hdus[data]);
        let (own_name, version) = (hdus[data].name().to_ascii_uppercase(), hdus[data].version());
        let arrays = (0..hdus.len())
            .filter(|&number| number != data && hdus[number].is_image())
            .filter(|&number| hdus[number].version() == version)
            .map(|number| (classify(&hdus[number]), number))
            .collect_vec();
        // A plain ERR is not the noise of a MODEL that lies beside SCI, nor of one of two images.
        let has_rival = arrays.iter().any(|((role, prefix), number)| {
            (Role::Science..=own_role).contains(role)
                && *prefix == own_prefix
                && hdus[*number].long_axes() == hdus[data].long_axes()
        });
        let is_principal = own_role >= Role::Science && !has_rival;
        let members = arrays.into_iter().filter(|((role, prefix), _)| {
            let is_named_after_it = !prefix.is_empty() && *prefix == own_name;
            *role < Role::Ancillary
                && (is_named_after_it || (is_principal && *prefix == own_prefix))
        });
        Self {
            hdus,
            data,
            members: members.map(|((role, _), number)| (role, number)).sorted().collect(),
        }
    }

    fn has_same_shape(&self, number: usize) -> bool {
        !self.hdus[number].is_empty()
            && self.hdus[number].long_axes() == self.hdus[self.data].long_axes()
    }

    /// Those of one role that have the shape of the data.
    pub fn with_role(&self, wanted: Role) -> Vec<usize> {
        let members = self.members.iter().filter(|(role, _)| *role == wanted);
        members.map(|(_, number)| *number).filter(|number| self.has_same_shape(*number)).collect()
    }

    /// The standard deviations, and where they came from. They are infinite where an inverse
    /// variance is 0.
    pub fn noise(
        &self,
        choice: &NoiseChoice,
        remarks: &mut Remarks,
    ) -> Result<Option<(Vec<f64>, String)>> {
        let number = match choice {
            NoiseChoice::Absent => None,
            NoiseChoice::Detect => self.detect_noise(remarks)?,
            NoiseChoice::Extension(choice) => Some(choice.find(self.hdus)?),
        };
        let Some(number) = number else { return Ok(None) };
        let place = location(self.hdus, number);
        self.read_noise(number, &place, remarks).map(Some).map_err(|error| error.within(&place))
    }

    fn detect_noise(&self, remarks: &mut Remarks) -> Result<Option<usize>> {
        for role in [Role::Sigma, Role::Variance, Role::InverseVariance] {
            match self.with_role(role)[..] {
                [] => {}
                [number] => return Ok(Some(number)),
                ref several => {
                    return Err(Error::data(format!(
                        "the noise could be {}. For an image, choose with DataFile's `noise()` or \
                         `no_noise()`; `FitsFile::array` reads any of them",
                        listing(self.hdus, several.iter().copied())
                    )));
                }
            }
        }
        if let Some(&(role, number)) = self.members.iter().find(|(role, _)| *role <= Role::Weight) {
            let why =
                if role == Role::Weight { WEIGHTS } else { "its shape is not that of the data" };
            let place = location(self.hdus, number);
            remarks.warnings.push(format!("No noise was read from {place}: {why}."));
        }
        Ok(None)
    }

    fn read_noise(
        &self,
        number: usize,
        place: &str,
        remarks: &mut Remarks,
    ) -> Result<(Vec<f64>, String)> {
        let (hdu, data) = (&self.hdus[number], &self.hdus[self.data]);
        let mut values = hdu.pixels()?;
        if !self.has_same_shape(number) {
            let (found, wanted) = (hdu.description(), data.description());
            return Err(Error::data(format!("the noise is {found}, but the data are {wanted}")));
        }
        remarks.warnings.extend(hdu.checksum_warning());
        let (convert, formula, kind): (fn(f64) -> f64, _, _) = match role(hdu) {
            Role::Weight => return Err(Error::data(WEIGHTS)),
            Role::Variance => (f64::sqrt, "the square root", "a variance"),
            Role::InverseVariance => {
                (|value| value.sqrt().recip(), "1 over the square root", "an inverse variance")
            }
            _ => {
                if let [Some(unit), Some(wanted)] = [hdu, data].map(|hdu| hdu.header.label("BUNIT"))
                    && !unit.eq_ignore_ascii_case(&wanted)
                {
                    remarks.warnings.push(format!(
                        "The noise in {place} has the unit {unit:?}, but the data {wanted:?}. It \
                         was taken as it is, for a standard deviation in the unit of the data."
                    ));
                }
                return Ok((values, place.into()));
            }
        };
        values.iter_mut().for_each(|value| *value = convert(*value));
        remarks.notes.push(format!("The noise is {formula} of {place}, which holds {kind}."));
        Ok((values, format!("{formula} of {place}")))
    }

    /// Flags mean different things to each instrument, so they are pointed out and not applied.
    pub fn point_out_flags(&self, data: &[f64], remarks: &mut Remarks) {
        let Some(&number) = self.with_role(Role::Flags).first() else { return };
        let count = match self.hdus[number].pixels() {
            Ok(flags) => flags
                .iter()
                .zip(data)
                .filter(|(flag, value)| **flag != 0.0 && !value.is_nan())
                .count(),
            Err(error) => {
                let place = location(self.hdus, number);
                return remarks
                    .warnings
                    .push(format!("The flags in {place} were not used: {error}."));
            }
        };
        if count > 0 {
            remarks.warnings.push(format!(
                "{count} of {} values are flagged in {}, and were kept. To leave them out, read it \
                 with `FitsFile::array` and give the fit a mask with `with_mask`.",
                data.len(),
                location(self.hdus, number)
            ));
        }
    }
}

const WEIGHTS: &str = "it holds weights, whose scale a file does not state. Read it with \
                       `FitsFile::array`, and work out the noise as its makers describe";
