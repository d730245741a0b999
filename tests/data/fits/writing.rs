//! What is written is read back exactly.

use autofit::HeaderValue;
use proptest::collection::vec;
use proptest::num::f64::{ANY, NORMAL, SUBNORMAL, ZERO};
use proptest::prelude::*;

use super::*;
use crate::support::{assert_refused, seeded};

fn header_values() -> impl Strategy<Value = HeaderValue> {
    let text = "[ -~]{0,200}|['& a/]{55,150}".prop_map(|text| text.trim_end().into());
    prop_oneof![
        any::<bool>().prop_map(HeaderValue::from),
        any::<i64>().prop_map(HeaderValue::from),
        (NORMAL | SUBNORMAL | ZERO).prop_map(HeaderValue::from),
        text.prop_map(HeaderValue::Text),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn keywords_come_back(keyword in "Q[a-zA-Z0-9_ .-]{0,30}", value in header_values()) {
        let file = FitsFile::new().with_keyword(&keyword, "old")?.with_keyword(&keyword, value.clone())?;
        let read = open(&bytes_of(&file))?;
        prop_assert_eq!(read.header(0)?.value(&keyword)?, value);
        prop_assert_eq!(read, file);
    }

    #[test]
    fn arrays_come_back_in_any_layout(values in vec(ANY, 24), rows in 1..=4usize) {
        let array = Array2::from_shape_vec((rows, 24 / rows), values)?.reversed_axes();
        let read = open(&bytes_of(&FitsFile::new().with_array("A", &array)?))?.array("A")?;
        let bits = |value: f64| (!value.is_nan()).then_some(value.to_bits());
        prop_assert_eq!(read.mapv(bits), array.mapv(bits).into_dyn());
    }
}

#[test]
fn an_image_comes_back_with_its_noise() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("new/star.fits");
    let plain = Image::new(array![[0.1, 2.0, -3e300]], None)?;
    for image in [plain.clone().with_noise(0.3)?, plain] {
        image.save_fits(&path)?;
        let read = Image::load(&path)?;
        assert_eq!((read.data, read.noise), (image.data, image.noise));
    }
    Ok(())
}

#[test]
fn a_name_that_is_used_again_gets_the_next_version() -> Result<()> {
    let file = FitsFile::new().with_array("sci", &[1.0])?.with_array("SCI", &[2.0])?;
    assert_eq!([file.array(("SCI", 1))?[0], file.array(("SCI", 2))?[0]], [1.0, 2.0]);
    Ok(())
}

#[test]
fn a_loaded_file_announces_the_extensions_that_it_gains() -> Result<()> {
    let alone = edited(bytes_of(&Image::new(array![[1.0]], None)?.to_fits()?), "EXTEND", "");
    let header = open(&alone)?.with_array("MODEL", &[2.0])?.header("SCI")?;
    assert_eq!(header.keywords()[4..], ["NAXIS2", "EXTEND", "EXTNAME"]);
    Ok(())
}

#[test]
fn what_would_make_an_invalid_file_is_refused() {
    let file = FitsFile::new;
    for keyword in ["naxis1", "BZERO", "END", "HIERARCH BITPIX"] {
        assert_refused(file().with_keyword(keyword, 2), &["cannot be set"]);
    }
    assert_refused(file().with_keyword("A", f64::NAN), &["NaN"]);
    assert_refused(file().with_keyword("A=B", 1), &["without `=`"]);
    assert_refused(file().with_keyword("OBSERVER", "Ångström"), &["ASCII", "Ångström"]);
    assert_refused(file().with_keyword("A", "two\nlines"), &["ASCII"]);
    assert_refused(file().with_keyword(&"K".repeat(70), "text"), &["no room"]);
    assert_refused(file().with_array("", &[1.0]), &["from 1 to 68"]);
    assert_refused(file().with_array("A", &Array2::zeros((0, 3))), &["no pixels"]);
    assert_refused(file().save("unwritten.fits.gz"), &["uncompressed"]);
}
