//! Tables and spectra.

use super::*;
use crate::support::{assert_refused, dataset, load};

#[test]
pub(super) fn every_kind_of_table_has_the_columns_that_astropy_was_given() -> Result<()> {
    let file = open(&astropy_bytes("tables"))?;
    for (extension, columns) in expected("tables") {
        let (table, columns) = (file.table(extension.as_str())?, columns.as_object().unwrap());
        assert_eq!(table.names(), Vec::from_iter(columns.keys().cloned()), "{extension}");
        assert_eq!(table.warnings().len(), usize::from(extension == "ORDERS"), "{table}");
        for (name, values) in columns {
            if values[0].is_string() {
                assert_eq!(&json!(table.texts(name.as_str())?), values, "{name}");
            } else {
                let error = if extension.contains("LOG") { 1e-14 } else { 0.0 };
                assert_numbers(&table.numbers(name.as_str())?.to_vec(), values, error, name);
            }
        }
    }
    assert_eq!(file.table("PLAIN")?.unit("time")?.as_deref(), Some("d"));
    assert!(file.table("ODD")?.to_string().contains(r#"other columns: "stamp""#));
    Ok(())
}

#[test]
fn the_offset_of_a_complex_column_is_real() -> Result<()> {
    let bytes = edited(astropy_bytes("tables"), "TDIM5", "TZERO2  = 10.0");
    let bytes = edited(bytes, "TDIM4   = '(2,2)", "TSCAL2  = 2.0");
    let table = open(&bytes)?.table("ODD")?;
    assert_eq!(table.numbers("z_real")?, array![12.0, 16.0]);
    assert_eq!(table.numbers("z_imag")?, array![4.0, -8.0]);
    Ok(())
}

fn spectrum(keywords: &[(&str, autofit::HeaderValue)]) -> Result<FitsFile> {
    let file = FitsFile::new().with_array("FLUX", &[5.0, 6.0, 8.0])?;
    keywords.iter().try_fold(file, |file, (key, value)| file.with_keyword(key, value.clone()))
}

#[test]
fn the_axis_of_a_spectrum_is_right_or_spoken() -> Result<()> {
    let linear = [("CRVAL1", 4000.0.into()), ("CDELT1", 2.0.into()), ("CRPIX1", 1.into())];
    let with = |more: &[_]| spectrum(&[&linear[..], more].concat())?.table(1);
    let warning = |more: &[_]| with(more).map(|table| table.warnings().concat());
    assert_eq!(warning(&[("CTYPE1", "LINEAR".into()), ("DC-FLAG", 0.into())])?, "");
    assert!(warning(&[("CD1_1", 3.0.into())])?.contains("disagree"));
    assert!(warning(&[("CTYPE1", "LOGLAM".into())])?.contains("logarithm"));
    assert!(warning(&[("CRVAL1", 3.58.into()), ("CDELT1", 1e-4.into())])?.contains("logarithm"));
    assert!(spectrum(&linear[..2])?.table(1)?.warnings()[0].contains("no CRPIX1"));
    for kind in ["WAVE-TAB", "WAVE-F2W", "MULTISPE"] {
        assert_refused(with(&[("CTYPE1", kind.into())]), &["extension 1", kind]);
    }
    assert_refused(with(&[("DC-FLAG", 2.into())]), &["DC-FLAG"]);
    assert_eq!(spectrum(&[])?.table(1)?.numbers("x")?, array![0.0, 1.0, 2.0]);

    let deep =
        FitsFile::new().with_array("A", &Array2::ones((3, 1)))?.with_keyword("CRVAL2", 10)?;
    let deep = deep.with_keyword("CD2_2", 0.5)?.with_keyword("CRPIX2", 2)?;
    assert_eq!(deep.table(1)?.numbers("x")?, array![9.5, 10.0, 10.5]);
    Ok(())
}

#[test]
fn ascii_fields_follow_the_rules_of_fortran() -> Result<()> {
    let with = |cell: &str| {
        let mut bytes = astropy_bytes("tables");
        let at = bytes.windows(9).position(|field| field == b"  -20.500").unwrap();
        bytes[at..at + 9].copy_from_slice(format!("{cell:>9}").as_bytes());
        open(&bytes)?.table("ASCII")
    };
    assert_eq!(with("1.5-100")?.numbers("fixed")?[1], 1.5e-100);
    assert!(with("")?.numbers("fixed")?[1].is_nan());
    assert_eq!(with("1250")?.numbers("fixed")?[1], 1.25);
    assert!(with("1250")?.warnings().concat().contains("no decimal point"));
    assert_refused(with("*****"), &[r#"row 2 of "fixed""#]);
    Ok(())
}

#[test]
fn a_dataset_comes_from_the_only_table_or_spectrum() -> Result<()> {
    let file = spectrum(&[])?.with_array("IVAR", &[4.0, 1.0, 0.25])?;
    let file = file.with_array("WAVE", &[1.0, 2.0, 4.0])?;
    let expected = dataset(&[1.0, 2.0, 4.0], &[5.0, 6.0, 8.0], &[0.5, 1.0, 2.0]);
    assert_eq!(load(bytes_of(&file))?, expected);

    let bytes = bytes_of(&file.clone().with_table("COPY", &file.table("FLUX")?)?);
    assert_refused(load(&bytes), &["FLUX", r#""COPY" [a table of 3 rows]"#, "`extension()`"]);
    assert_eq!(with_file(bytes, |file| file.extension("copy").dataset())?, expected);
    Ok(())
}
