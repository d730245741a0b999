//! The arrays and headers that astropy writes.

use autofit::{HeaderValue, Result};

use super::*;
use crate::support::assert_refused;

#[test]
pub(super) fn every_kind_of_array_has_the_shape_and_values_that_astropy_reads() -> Result<()> {
    for source in ["arrays", "tiles"] {
        let file = open(&astropy_bytes(source))?;
        for (name, expected) in expected(source) {
            let array = file.array(name.as_str())?;
            assert_eq!(json!(array.shape()), expected["shape"], "{name}");
            let values = array.as_slice().unwrap();
            let last = values.len() - expected["values"].as_array().unwrap().len();
            assert_numbers(&values[last..], &expected["values"], 0.0, &name);
        }
    }
    Ok(())
}

#[test]
fn other_compressions_are_refused_by_name() -> Result<()> {
    let file = open(&astropy_bytes("tiles"))?;
    for codec in ["HCOMPRESS_1", "PLIO_1"] {
        assert_refused(file.array(codec), &["sample.dat", &format!("with {codec}"), "funpack"]);
    }
    Ok(())
}

#[test]
pub(super) fn headers_give_their_values_and_comments() -> Result<()> {
    let header = open(&astropy_bytes("arrays"))?.header(0)?;
    let story = format!("It's {}&", "a long 'quoted' story & more, ".repeat(6));
    assert_eq!(header.text("story")?, story);
    assert_eq!(header.text("HIERARCH ESO OBS STORY")?, story);
    assert_eq!(header.value("eso det gain")?, HeaderValue::Integer(2));
    assert_eq!(header.value("FLAT")?, HeaderValue::Logical(true));
    assert_eq!(header.number("EXPTIME")?, 1.5e-7);
    assert_eq!(header.comment("EXPTIME")?, "[s] the time / exposure");
    assert_eq!(header.text("HISTORY")?, "bias = 3\nflat");
    assert_eq!(header.keywords()[..3], ["SIMPLE", "BITPIX", "NAXIS"]);
    assert_refused(header.number("UNSET"), &["no value for UNSET"]);
    assert_refused(header.number("EXPTIM"), &["but has EXPTIME"]);
    assert_refused(header.number("FLAT"), &["FLAT is T, not a number"]);

    let twice = edited(astropy_bytes("arrays"), "FLAT", "EXPTIME = 2.5D1");
    assert_refused(open(&twice)?.header(0)?.number("EXPTIME"), &["both 1.5E-7 and 25.0"]);
    Ok(())
}

#[test]
fn extensions_are_found_by_name_version_or_number() -> Result<()> {
    let file = open(&astropy_bytes("images"))?;
    assert_eq!(file.names()[..3], ["", "SCI", "UNCERT"]);
    assert_eq!(file.header(("uncert", 2))?, file.header(4)?);
    assert_eq!(file.header("PRIMARY")?, file.header(0)?);
    assert_refused(file.array("SCI"), &["could be", r#"3 ("SCI", 2) [an image of 2 × 3]"#]);
    assert_refused(file.array(7), &["sample.dat", "no extension 7", "UNCERT"]);
    assert_refused(file.array(0), &["extension 0", "no data"]);
    Ok(())
}
