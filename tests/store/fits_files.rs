//! FITS files saved with fits, and gathered from many.

use autofit::Result;
use autofit::prelude::*;

use crate::common::*;

struct Saver(Option<FitsFile>);

impl Analysis<Decay> for Saver {
    fn log_likelihood(&self, decay: &Decay) -> f64 {
        -(decay.rate - 5.0).powi(2)
    }

    fn save_results(&self, _: &FitResult<Decay>, output: &mut Output) -> Result<()> {
        self.0.iter().try_for_each(|file| output.save_fits("maps/best", file))
    }
}

fn maps(level: f64, noise: Option<f64>) -> Result<FitsFile> {
    let filled = |value| Array2::from_elem((2, 3), value);
    let file = Image::new(filled(level), noise.map(filled))?.to_fits()?;
    file.with_array("MODEL", &filled(-level))?.with_keyword("BUNIT", "Jy")
}

fn fit(scratch: &Scratch, tag: &str, file: Option<FitsFile>) {
    let search = scratch.keep(Lbfgs::new().seed(1).threads(1).quiet().figures(false));
    stored(search.unique_tag(tag).fit(&Model::new(), &Saver(file)));
}

#[test]
fn a_saved_file_comes_back_by_name() -> Result<()> {
    for scratch in Scratch::both() {
        let file = maps(1.0, Some(0.5))?;
        fit(&scratch, "a", Some(file.clone()));
        let stored = scratch.only_fit();
        assert_eq!(stored.saved_names()?, ["maps/best"]);
        for name in ["maps/best", "best", "best.fits"] {
            assert_eq!(stored.fits_file(name)?, file);
        }
        assert!(stored.fits_file("worst").unwrap_err().to_string().contains("It has maps/best"));
        let absent = stored.fits_file("best")?.array("PSF").unwrap_err();
        assert!(absent.to_string().contains("files/maps/best.fits"), "{absent}");
    }
    Ok(())
}

#[test]
fn gathering_keeps_headers_and_says_which_fits_lack_what() -> Result<()> {
    for scratch in Scratch::both() {
        fit(&scratch, "a", Some(maps(1.0, None)?));
        fit(&scratch, "b", None);
        fit(&scratch, "cé", Some(maps(3.0, Some(0.5))?));
        let fits = scratch.aggregator();
        let gathered = fits.gather_fits("best", &["sci", "ERR", "MODEL"])?;
        let warnings = gathered.warnings();
        assert!(warnings[0].starts_with(r#""SCI" is missing for 1 of 3 fits: b."#), "{warnings:?}");
        assert!(warnings[1].contains("2 of 3 fits: a and b") && warnings.len() == 3);

        let path = scratch.root.join("gathered.fits");
        gathered.save(&path)?;
        let read = FitsFile::load(path)?;
        assert_eq!(read.names(), ["", "SCI", "MODEL", "SCI", "ERR", "MODEL", "FIT_INDEX"]);
        let (first, third) = (read.image(("SCI", 1))?, read.image(("SCI", 3))?);
        assert_eq!((first.data.sum(), first.noise), (6.0, None));
        assert_eq!((third.data.sum(), third.noise.unwrap().sum()), (18.0, 3.0));
        let header = read.header(("MODEL", 3))?;
        assert_eq!([header.text("BUNIT")?, header.text("FITTAG")?], ["Jy", r"c\u{e9}"]);
        assert_eq!(read.table("FIT_INDEX")?.texts("missing")?, ["ERR", "SCI, ERR, MODEL", ""]);

        let error = fits.gather_fits("best", &["SCI", "PSF"]).unwrap_err().to_string();
        assert!(error.contains(r#"no fit gives "PSF""#) && error.contains("MODEL"), "{error}");
        assert!(fits.gather_fits("best", &[]).is_err());
    }
    Ok(())
}
