//! Telling the measurements from the arrays that go with them: noise, weights and flags.
//!
//! The standard has no rule for this, so it follows the names that observatories and astropy use.

use itertools::Itertools;

use super::extension::{ExtensionChoice, Remarks, listing};
use super::hdu::Hdu;
use crate::error::{Error, Result};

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
    (Role::Ancillary, "PSF PSFIMAGE KERNEL"),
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
pub(super) fn classify(hdu: &Hdu) -> (Role, String) {
    // fpack and astropy give this name to an image that had none.
    let name = Some(hdu.name().to_ascii_uppercase()).filter(|name| name != "COMPRESSED_IMAGE");
    let name = name.unwrap_or_default();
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

pub(super) fn role(hdu: &Hdu) -> Role {
    classify(hdu).0
}

/// The extension with the measurements, among those that are `suitable`, which hold a `thing`.
pub(super) fn choose(
    hdus: &[Hdu],
    choice: Option<&ExtensionChoice>,
    thing: &str,
    suitable: &dyn Fn(&Hdu) -> bool,
    remarks: &mut Remarks,
) -> Result<usize> {
    if let Some(choice) = choice {
        return choice.find(hdus);
    }
    let those = |numbers: &[usize], keep: &dyn Fn(usize, &Hdu) -> bool| {
        numbers.iter().copied().filter(|number| keep(*number, &hdus[*number])).collect_vec()
    };
    let filled = hdus.iter().positions(|hdu| !hdu.is_empty()).collect_vec();
    let candidates = those(&filled, &|_, hdu| suitable(hdu));
    let measured = those(&candidates, &|_, hdu| !hdu.is_image() || role(hdu) >= Role::Science);
    // SCI is preferred to a MODEL beside it, but not to a table or to the primary array.
    let is_science = |hdu: &Hdu| hdu.is_image() && classify(hdu) == (Role::Science, String::new());
    let likely = those(&measured, &|number, hdu| number == 0 || !hdu.is_image() || is_science(hdu));
    let chosen = match (&candidates[..], &measured[..], &likely[..]) {
        ([only], _, _) if filled.len() == 1 => *only,
        (_, [only], _) => *only,
        (_, _, [only]) if is_science(&hdus[*only]) => *only,
        ([], _, _) => {
            return Err(Error::data(format!(
                "there is no {thing} in the file, which has {}. `Image::load` reads an image, \
                 `Dataset::load` a table or a spectrum, and `FitsFile::array` any array",
                listing(hdus, 0..hdus.len())
            )));
        }
        _ => {
            return Err(Error::data(format!(
                "it is not clear which {thing} to read, among {}. Choose with DataFile's \
                 `extension()`",
                listing(hdus, candidates.into_iter())
            )));
        }
    };
    let others = those(&filled, &|number, hdu| {
        number != chosen && (!hdu.is_image() || role(hdu) >= Role::Ancillary)
    });
    if !others.is_empty() {
        remarks.notes.push(format!("The file also has {}.", listing(hdus, others.into_iter())));
    }
    Ok(chosen)
}
