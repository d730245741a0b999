//! The Rust half of `scripts/interop_fits.py`.

use super::*;

#[test]
#[ignore = "run by scripts/interop"]
fn interop_the_installed_astropy_writes_what_we_read() -> Result<()> {
    arrays::every_kind_of_array_has_the_shape_and_values_that_astropy_reads()?;
    arrays::headers_give_their_values_and_comments()?;
    images::each_uncertainty_of_astropy_gives_the_standard_deviation()?;
    tables::every_kind_of_table_has_the_columns_that_astropy_was_given()
}

struct Saver(Image);

impl Analysis<Constant> for Saver {
    fn log_likelihood(&self, constant: &Constant) -> f64 {
        -constant.level.powi(2)
    }

    fn save_attributes(&self, output: &mut Output) -> Result<()> {
        output.save_fits("data", &self.0.to_fits()?)
    }
}

#[test]
#[ignore = "run by scripts/interop"]
fn interop_our_fits_files_are_written() -> Result<()> {
    let exchange = std::env::var_os("AUTOFIT_INTEROP").expect("run scripts/interop");
    let folder = PathBuf::from(exchange).join("our_fits");
    let plain = Image::new(array![[0.1, f64::NAN, -3e300], [4.0, 5.0, 6.0]], None)?;
    let image = plain.clone().with_noise(0.5)?;
    image.save_fits(folder.join("image.fits"))?;

    let story = format!("It's {}&", "a long 'quoted' story & more, ".repeat(6));
    let cube = Array1::range(0.0, 24.0, 1.0).into_shape_with_order((2, 3, 4)).unwrap();
    FitsFile::new()
        .with_keyword("STORY", story.as_str())?
        .with_keyword("ESO OBS STORY", story)?
        .with_keyword("SMALL", -1.2345678901234567e-300)?
        .with_keyword("COUNT", 3)?
        .with_keyword("FLAT", true)?
        .with_keyword("EMPTY", "")?
        .with_keyword("exposure_time", 1e21)?
        .with_keyword("HISTORY", "x".repeat(100))?
        .with_array("cube", &[1.0])?
        .with_array("cube", &cube)?
        .with_table("SOURCES", &open(&astropy_bytes("tables"))?.table("PLAIN")?)?
        .save(folder.join("several.fits"))?;

    let mut model = Model::<Constant>::new();
    model.set("level", Prior::uniform(-1.0, 1.0))?;
    for (tag, image) in [("a", plain), ("b", image)] {
        let search = Lbfgs::new().name("flat").unique_tag(tag).seed(1).quiet().figures(false);
        search.output_dir(folder.join("output")).fit(&model, &Saver(image))?;
    }
    let fits = Aggregator::from_directory(folder.join("output"))?;
    fits.gather_fits("data", &["SCI", "ERR"])?.save(folder.join("gathered.fits"))
}
