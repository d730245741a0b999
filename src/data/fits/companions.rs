//! The noise and the flags that go with an array.

use itertools::Itertools;

use super::extension::{ExtensionChoice, Remarks, listing, location};
use super::hdu::Hdu;
use super::roles::{Role, classify, role};
use crate::error::{Error, Result};
use crate::numeric::order::sort_with;

/// Where the noise of an array is to come from.
#[derive(Clone, Debug, Default)]
pub(in crate::data) enum NoiseChoice {
    #[default]
    Detect,
    Absent,
    Extension(ExtensionChoice),
}

/// The arrays that go with the measurements in one extension.
pub(super) struct Companions<'a> {
    hdus: &'a [Hdu<'a>],
    data: usize,
    members: Vec<(Role, usize)>,
}

impl<'a> Companions<'a> {
    pub fn of(hdus: &'a [Hdu<'a>], data: usize) -> Self {
        // A primary array becomes an extension when it is tile-compressed.
        let is_primary = data == 0 || hdus[data].header.is_set("ZSIMPLE");
        let (own_role, own_prefix) = match classify(&hdus[data]) {
            (Role::Unknown, prefix) if is_primary => (Role::Science, prefix),
            class => class,
        };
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
        let mut members = members.map(|((role, _), number)| (role, number)).collect_vec();
        sort_with(&mut members, Ord::cmp);
        Self { hdus, data, members }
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
            role => {
                let name = hdu.name().to_ascii_uppercase();
                let is_suspect = ["VAR", "WHT", "WEIGHT"].iter().any(|word| name.contains(word));
                if role != Role::Sigma && is_suspect {
                    remarks.warnings.push(format!(
                        "{place} was taken as a standard deviation, though its name suggests a \
                         variance or a weight. If it is one, convert it from `FitsFile::array`."
                    ));
                }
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
