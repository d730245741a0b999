//! A fit with a model of version 2, which waits in `v2/fits.sqlite-waiting` beside `v1/fits.sqlite`.

use std::path::{Path, PathBuf};

use autofit::Result;
use autofit::prelude::*;
use rusqlite::Connection;

use crate::{fixtures_of, named, new_fixtures};

#[derive(Component, Clone, Debug)]
struct Count {
    #[prior(integer(1, 9))]
    count: f64,
    level: Real,
}

struct Measured;

fn map() -> Result<FitsFile> {
    FitsFile::new().with_array("MODEL", &array![[1.0, 2.5]])?.with_keyword("OBJECT", "M 31")
}

impl Analysis<Count> for Measured {
    fn log_likelihood(&self, Count { count, level }: &Count) -> f64 {
        -8.0 * (count - 4.0).powi(2) - 0.5 * (level.value() - 4.0).powi(2)
    }

    fn save_attributes(&self, output: &mut Output) -> Result<()> {
        output.save_fits("map", &map()?)
    }
}

fn model() -> Result<Model<Count>> {
    let mut model = Model::<Count>::new();
    model.set("level", DependentPrior::gaussian(param("count"), 1.0))?;
    Ok(model)
}

fn fit(file: &Path) -> Result<FitResult<Count>> {
    named(DynestyStatic::new().nlive(30), "count").database(file).fit(&model()?, &Measured)
}

fn old_database_in(folder: &Path) -> Result<PathBuf> {
    let file = folder.join("fits.sqlite");
    std::fs::write(&file, include_bytes!("v1/fits.sqlite"))?;
    Ok(file)
}

fn run_sql(file: &Path, sql: &str) -> Connection {
    let connection = Connection::open(file).unwrap();
    connection.execute_batch(sql).unwrap();
    connection
}

fn waiting_file(folder: &Path) -> Result<PathBuf> {
    Ok(folder.join("fits.sqlite-waiting").read_dir()?.next().unwrap()?.path())
}

#[test]
#[ignore = "writes fits.sqlite-waiting/ into the folder that AUTOFIT_FIXTURES names"]
fn write_waiting_fixture() -> Result<()> {
    let file = old_database_in(&new_fixtures())?;
    let cursor = run_sql(&file, "BEGIN; SELECT * FROM fits");
    fit(&file)?;
    drop(cursor);
    Ok(std::fs::remove_file(file)?)
}

#[test]
fn a_waiting_fit_is_found_there_and_then_moved_in_whole() -> Result<()> {
    let folder = fixtures_of("v2");
    let file = old_database_in(folder.path())?;
    let before = std::fs::read(waiting_file(folder.path())?)?;
    let cursor = run_sql(&file, "BEGIN; SELECT * FROM fits");
    let loaded = fit(&file)?;
    assert!(std::fs::read(waiting_file(folder.path())?)? == before, "it was fitted again");
    drop(cursor);

    let stored = Aggregator::from_database(&file)?;
    assert!(stored.len()? == 2 && waiting_file(folder.path()).is_err());
    let version = run_sql(&file, "").query_one("PRAGMA user_version", [], |row| row.get(0));
    assert_eq!(version, Ok(2));
    let moved = stored.query(search_name().eq("count")).fits().next().unwrap()?;
    assert_eq!((moved.model().typed::<Count>()?, moved.fits_file("map")?), (model()?, map()?));
    assert_eq!(moved.samples()?.parameters(), loaded.samples().parameters());
    assert_eq!(moved.samples()?.estimate("count", 1.0)?.median(), 4.0);
    Ok(())
}

#[test]
fn a_newer_waiting_fit_is_refused_untouched() -> Result<()> {
    let folder = fixtures_of("v2");
    let (file, waiting) = (old_database_in(folder.path())?, waiting_file(folder.path())?);
    run_sql(&waiting, "PRAGMA user_version = 3");
    let before = std::fs::read(&waiting)?;
    assert_eq!(Aggregator::from_database(&file)?.len()?, 1);
    assert!(fit(&file).unwrap_err().to_string().contains("format version 3"));
    assert!(std::fs::read(&waiting)? == before);
    Ok(())
}
