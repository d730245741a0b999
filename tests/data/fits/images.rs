//! Finding an image and its noise among the extensions.

use super::*;
use crate::support::assert_refused;

/// A file of 2 × 3 arrays, each filled with one value.
fn filled(extensions: &[(&str, f64)]) -> FitsFile {
    let add = |file: FitsFile, (name, value): &(&str, f64)| {
        file.with_array(name, &Array2::from_elem((2, 3), *value)).unwrap()
    };
    extensions.iter().fold(FitsFile::new(), add)
}

fn corner(image: &Image) -> (f64, Option<f64>) {
    (image.data[[0, 0]], image.noise.as_ref().map(|noise| noise[[0, 0]]))
}

#[test]
pub(super) fn each_uncertainty_of_astropy_gives_the_standard_deviation() -> Result<()> {
    let expected = expected("images");
    for version in 1..=3 {
        let image =
            with_file(astropy_bytes("images"), |file| file.extension(("SCI", version)).image())?;
        assert_numbers(image.data.as_slice().unwrap(), &expected["data"], 0.0, "data");
        assert_eq!(image.to_string().contains("variance"), version > 1);
        assert!(!image.to_string().contains("Warning"), "{image}");
        assert_numbers(
            image.noise.unwrap().as_slice().unwrap(),
            &expected["noise"],
            1e-15,
            "noise",
        );
    }
    let unchosen = with_file(astropy_bytes("images"), |file| file.image());
    assert_refused(unchosen, &["sample.dat", r#"("SCI", 3)"#, "`extension()`"]);
    Ok(())
}

#[test]
fn rows_are_in_the_order_of_the_file_and_degenerate_axes_are_dropped() -> Result<()> {
    let file = open(&astropy_bytes("arrays"))?;
    assert_eq!(file.image(0)?.data, array![[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]]);
    assert_eq!(file.image("AXES4")?.data.dim(), (2, 3));
    assert!(file.image("SCALED")?.to_string().contains("1 of 6 pixels have no measurement"));
    assert_refused(file.image("AXES3"), &["an image of 2 × 3 × 4", "FitsFile::array"]);
    assert_refused(file.image("AXES1"), &["an array of length 5"]);
    Ok(())
}

#[test]
fn a_compressed_image_with_no_name_keeps_its_noise() -> Result<()> {
    let tiles = astropy_bytes("tiles");
    // Among other images of its shape, the noise is that of the one that was the primary array.
    let primary = edited(tiles, "EXTNAME = 'DEFAULT", "EXTNAME = 'COMPRESSED_IMAGE'");
    let primary = edited(primary, "ZTENSION", "ZSIMPLE = T");
    let file = open(&primary)?.with_array("ERR", &Array2::from_elem((7, 45), 4.0))?;
    assert_eq!(corner(&file.image(1)?).1, Some(4.0));
    assert_eq!(corner(&file.image("DOUBLE")?).1, None);

    let alone = load_image(&filled(&[("COMPRESSED_IMAGE", 7.0), ("VAR", 4.0)]), |file| file)?;
    assert_eq!(corner(&alone), (7.0, Some(2.0)));
    Ok(())
}

#[test]
fn the_noise_is_found_converted_or_spoken_of() -> Result<()> {
    type Case = (&'static [(&'static str, f64)], Option<f64>, &'static str);
    let cases: [Case; 9] = [
        (&[("ERR", 4.0), ("SCI", 7.0)], Some(4.0), r#"extension 1 "ERR""#),
        (&[("M31", 7.0), ("NOISE_MAP", 4.0), ("PSF", 1.0)], Some(4.0), "NOISE_MAP"),
        (&[("SCI", 7.0), ("VAR", 4.0)], Some(2.0), "holds a variance"),
        (&[("FLUX", 7.0), ("FLUX_IVAR", 4.0)], Some(0.5), "holds an inverse variance"),
        (&[("SCI", 7.0), ("VAR", 9.0), ("ERR", 4.0), ("WHT", 1.0)], Some(4.0), "ERR"),
        (&[("SCI", 7.0), ("WHT", 4.0)], None, "Warning: No noise was read"),
        (&[("SCI", 7.0), ("VAR_POISSON", 4.0)], None, "also has extension 2"),
        (&[("SCI", 7.0), ("SKY_ERR", 4.0), ("SKY", 1.0)], None, "also has extension 3"),
        (&[("SCI", 7.0), ("DQ", 4.0)], None, "Warning: 6 of 6 values are flagged"),
    ];
    for (extensions, noise, phrase) in cases {
        let image = load_image(&filled(extensions), |file| file)?;
        assert_eq!(corner(&image), (7.0, noise), "{extensions:?}");
        assert!(image.to_string().contains(phrase), "{image}");
    }
    let squared = filled(&[("DATA", 7.0), ("ERRS", 4.0)]).with_keyword("HDUCLAS3", "MSE")?;
    assert_eq!(corner(&squared.image("DATA")?), (7.0, Some(2.0)));
    let in_jansky = filled(&[("SCI", 7.0)]).with_keyword("BUNIT", "Jy")?;
    let noise = Array2::ones((2, 3));
    let mixed = in_jansky.clone().with_array("ERR", &noise)?.with_keyword("BUNIT", "Jy2")?;
    assert!(mixed.image("SCI")?.to_string().contains(r#"has the unit "Jy2""#));
    let misshapen = in_jansky.with_array("ERR", noise.t())?.image("SCI")?;
    assert!(misshapen.noise.is_none() && misshapen.to_string().contains("its shape"));
    Ok(())
}

#[test]
fn noise_goes_only_with_its_own_image() -> Result<()> {
    let file = filled(&[("SCI", 7.0), ("MODEL", 6.0), ("ERR", 4.0)]);
    assert_eq!(corner(&file.image("MODEL")?), (6.0, None));
    assert_eq!(corner(&file.image("ERR")?), (4.0, None));
    let chips = filled(&[("A.SCI", 1.0), ("A.ERR", 2.0), ("B.SCI", 3.0), ("B.ERR", 4.0)]);
    assert_eq!(corner(&chips.image("B.SCI")?), (3.0, Some(4.0)));
    Ok(())
}

#[test]
fn what_is_unclear_is_an_error_that_an_option_settles() -> Result<()> {
    let file = filled(&[("SCI", 7.0), ("ERR", 4.0), ("RMS", 3.0), ("VAR", 25.0), ("WHT", 1.0)]);
    assert_refused(load_image(&file, |file| file), &["ERR", "RMS", "`noise()`"]);
    assert_eq!(corner(&load_image(&file, |file| file.noise(3))?), (7.0, Some(3.0)));
    assert_eq!(corner(&load_image(&file, |file| file.noise("var"))?), (7.0, Some(5.0)));
    assert_eq!(corner(&load_image(&file, DataFile::no_noise)?), (7.0, None));
    assert_refused(load_image(&file, |file| file.noise("WHT")), &["holds weights"]);
    let partial = filled(&[("SCI", 7.0), ("VAR_POISSON", 4.0)]);
    assert!(
        load_image(&partial, |file| file.noise(2))?.to_string().contains("suggests a variance")
    );
    assert_refused(load_image(&file, DataFile::transposed), &["`transposed` does not apply"]);
    assert_refused(load_image(&filled(&[("G", 1.0), ("R", 2.0)]), |file| file), &["not clear"]);
    let modelled = filled(&[("M31", 1.0), ("MODEL_DATA", 2.0)]);
    assert_refused(load_image(&modelled, |file| file), &["not clear"]);
    assert_refused(load_image(&FitsFile::new(), |file| file), &["no image"]);
    assert_refused(with_file("1 2\n3 4", |file| file.extension(1).image()), &["`extension`"]);
    Ok(())
}

#[test]
fn pixels_that_a_fit_cannot_use_are_declared_or_refused() -> Result<()> {
    let data = FitsFile::new().with_array("SCI", &array![[1.0, f64::NAN], [3.0, 4.0]])?;
    let noise = array![[1.0, 0.0], [0.0, 1.0]];
    let file = data.clone().with_array("ERR", &noise)?;
    assert_refused(load_image(&file, |file| file), &["pixel [1, 0]", "noise 0", "skip_missing"]);
    let skipped = load_image(&file, DataFile::skip_missing)?;
    let unweighted = data.with_array("IVAR", &noise)?.image("SCI")?;
    for image in [skipped, unweighted] {
        assert_eq!(image.data.mapv(f64::is_nan), array![[false, true], [true, false]]);
        assert!(ImageFit::new(&image).is_ok());
    }
    Ok(())
}
