//! A one-dimensional array as the columns x, y and noise, with x from its world coordinates
//! (section 8).

use super::companions::{Companions, NoiseChoice};
use super::extension::{Remarks, location};
use super::hdu::Hdu;
use super::header::FitsHeader;
use super::roles::Role;
use super::table::{FitsColumn, FitsValues};
use crate::error::{Error, Result};

pub(super) fn is_spectrum(hdu: &Hdu) -> bool {
    hdu.is_image() && !hdu.is_empty() && hdu.long_axes().len() <= 1
}

pub(super) fn columns(
    hdus: &[Hdu],
    number: usize,
    remarks: &mut Remarks,
) -> Result<Vec<FitsColumn>> {
    let (hdu, companions) = (&hdus[number], Companions::of(hdus, number));
    let (values, unit) = (hdu.pixels()?, hdu.header.label("BUNIT"));
    let x = match companions.with_role(Role::Wavelengths)[..] {
        [source] => {
            remarks.notes.push(format!("The wavelengths are {}.", location(hdus, source)));
            numbers("wavelength", hdus[source].header.label("BUNIT"), hdus[source].pixels()?)
        }
        _ => coordinates(hdu, values.len(), remarks)?,
    };
    let noise = companions.noise(&NoiseChoice::Detect, remarks)?;
    companions.point_out_flags(&values, remarks);
    let mut columns = vec![x, numbers("y", unit.clone(), values)];
    if let Some((mut noise, _)) = noise {
        noise.iter_mut().filter(|sigma| sigma.is_infinite()).for_each(|sigma| *sigma = f64::NAN);
        columns.push(numbers("noise", unit, noise));
    }
    Ok(columns)
}

fn numbers(name: &str, unit: Option<String>, values: Vec<f64>) -> FitsColumn {
    FitsColumn { name: name.into(), unit, values: FitsValues::Numbers(values) }
}

fn coordinates(hdu: &Hdu, length: usize, remarks: &mut Remarks) -> Result<FitsColumn> {
    let header = &hdu.header;
    let axis = 1 + hdu.axes.iter().position(|length| *length > 1).unwrap_or(0);
    let kind = header.label(&format!("CTYPE{axis}")).unwrap_or_default().to_ascii_uppercase();
    let unit = header.label(&format!("CUNIT{axis}"));
    let iraf_flag = header.optional_number("DC-FLAG")?.unwrap_or(0.0);
    // A standard type is four letters, a hyphen, and the code of a non-linear algorithm.
    let algorithm =
        kind.get(4..).and_then(|end| end.strip_prefix('-')).filter(|code| code.len() == 3);
    let refuse = |what: String| {
        Error::data(format!(
            "its x axis is {what}, which is not read. Save x and the values as a table, or read \
             the values alone with `FitsFile::array`"
        ))
    };
    if kind.starts_with("MULTISPE") || algorithm.is_some_and(|code| code != "LOG") {
        return Err(refuse(format!("of the non-linear type {kind:?}")));
    }
    if iraf_flag > 1.0 || (iraf_flag == 1.0 && algorithm.is_some()) {
        return Err(refuse(format!("of the type {kind:?} with DC-FLAG = {iraf_flag}")));
    }
    let Some(LinearAxis { reference, first, step }) = LinearAxis::new(hdu, axis, remarks)? else {
        remarks
            .notes
            .push("The header gives no coordinates, so x counts the values from 0.".into());
        return Ok(numbers("x", None, (0..length).map(|index| index as f64).collect()));
    };

    let offsets = (0..length).map(|index| first + step * index as f64);
    let values = if iraf_flag == 1.0 {
        remarks.notes.push("DC-FLAG is 1, so x is 10 to the power of the header's axis.".into());
        offsets.map(|offset| 10_f64.powf(reference + offset)).collect()
    } else if algorithm.is_some() {
        offsets.map(|offset| reference * (offset / reference).exp()).collect()
    } else {
        offsets.map(|offset| reference + offset).collect()
    };
    // Optical wavelengths in Å have a log₁₀ or ln between 3 and 10, in steps far below 0.001.
    let could_be_angstroms =
        unit.as_ref().is_none_or(|unit| unit.to_ascii_lowercase().starts_with("ang"));
    let looks_logarithmic =
        could_be_angstroms && (3.0..10.0).contains(&reference) && step.abs() < 1e-3;
    let says_logarithmic = algorithm.is_none() && (kind.contains("LOG") || kind.contains("LN"));
    if iraf_flag != 1.0 && (looks_logarithmic || says_logarithmic) {
        remarks.warnings.push(format!(
            "x may be a logarithm: CRVAL{axis} is {reference}, the step {step} and CTYPE{axis} \
             {kind:?}, but no DC-FLAG says so. If it is, convert x yourself."
        ));
    }
    let name = match kind.get(..4) {
        Some("WAVE" | "AWAV") => "wavelength",
        Some("FREQ") => "frequency",
        _ => "x",
    };
    Ok(numbers(name, unit, values))
}

/// The linear part of a coordinate: `reference + first + step × index`, with the index from 0.
struct LinearAxis {
    reference: f64,
    first: f64,
    step: f64,
}

impl LinearAxis {
    fn new(hdu: &Hdu, axis: usize, remarks: &mut Remarks) -> Result<Option<Self>> {
        let header = &hdu.header;
        let number = |key: &str, axis: usize| header.optional_number(&format!("{key}{axis}"));
        let (reference, delta) = (number("CRVAL", axis)?, number("CDELT", axis)?);
        let (pc, cd) = (matrix(header, "PC", axis, axis)?, matrix(header, "CD", axis, axis)?);
        if [reference, delta, pc, cd].iter().all(Option::is_none) {
            return Ok(None);
        }
        let uses_cd = cd.is_some() && pc.is_none();
        let element = |other: usize| -> Result<f64> {
            let identity = if other == axis { 1.0 } else { 0.0 };
            Ok(match uses_cd {
                true => matrix(header, "CD", axis, other)?.unwrap_or(0.0),
                false => {
                    delta.unwrap_or(1.0) * matrix(header, "PC", axis, other)?.unwrap_or(identity)
                }
            })
        };
        let step = element(axis)?;
        if step == 0.0 {
            return Err(Error::data("the header gives its x axis a step of 0"));
        }
        let rival = if uses_cd { delta.filter(|delta| *delta != 1.0) } else { cd };
        if let Some(rival) = rival.filter(|rival| (rival / step - 1.0).abs() > 1e-6) {
            remarks.warnings.push(format!(
                "CDELT{axis} and CD{axis}_{axis} disagree. The step in x was taken as {step}, and \
                 not {rival}."
            ));
        }
        let needs = [
            ("CRVAL", reference, 0),
            ("CDELT", delta.or(cd).or(pc), 1),
            ("CRPIX", number("CRPIX", axis)?, 0),
        ];
        for (key, _, default) in needs.iter().filter(|(_, value, _)| value.is_none()) {
            remarks.warnings.push(format!(
                "The header has no {key}{axis}, so x rests on the standard's default of {default}, \
                 which the file's writer may not have meant."
            ));
        }
        // Pixels count from 1, and every other axis is at its only pixel.
        let mut first = 0.0;
        for other in 1..=hdu.axes.len() {
            first += element(other)? * (1.0 - number("CRPIX", other)?.unwrap_or(0.0));
        }
        Ok(Some(Self { reference: reference.unwrap_or(0.0), first, step }))
    }
}

fn matrix(header: &FitsHeader, name: &str, row: usize, column: usize) -> Result<Option<f64>> {
    header.optional_number(&format!("{name}{row}_{column}"))
}
