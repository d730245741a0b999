//! The Rust half of `scripts/interop_data.py`, which describes the files that the two exchange.

use std::fs;
use std::path::{Path, PathBuf};

use autofit::Result;
use autofit::prelude::*;
use autofit::serde_json::{self, Value};

fn exchange(side: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("AUTOFIT_INTEROP").expect("run scripts/interop")).join(side)
}

fn table_arrays(data: &Dataset) -> Value {
    let noise = data.noise.as_ref().map(|noise| noise.to_vec());
    json!({"x": data.x.to_vec(), "y": data.y.to_vec(), "noise": noise})
}

fn image_arrays(image: &Image) -> Value {
    json!({"image": Vec::from_iter(image.data.rows().into_iter().map(|row| row.to_vec()))})
}

#[test]
#[ignore = "run by scripts/interop"]
fn interop_their_files_load_with_their_values() -> Result<()> {
    let mut count = 0;
    for entry in fs::read_dir(exchange("theirs"))? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "expected") {
            let expected: Value = serde_json::from_slice(&fs::read(&path)?).unwrap();
            let file = path.with_extension("");
            let found = match expected.get("image") {
                Some(_) => image_arrays(&Image::load(&file)?),
                None => table_arrays(&Dataset::load(&file)?),
            };
            assert_eq!(found, expected, "{}", file.display());
            count += 1;
        }
    }
    assert!(count > 0);
    Ok(())
}

/// Saves one of our files, and beside it the arrays that Python must find there.
fn offer(name: &str, arrays: Value, save: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let file = exchange("ours").join(name);
    save(&file)?;
    Ok(fs::write(file.with_added_extension("expected"), arrays.to_string())?)
}

#[test]
#[ignore = "run by scripts/interop"]
fn interop_our_files_are_written() -> Result<()> {
    let x = Array1::linspace(0.0, 1.0, 7);
    let data = Dataset::new(x.clone(), x.mapv(f64::exp) * 1e-12, x + 0.1)?;
    offer("dataset.csv", table_arrays(&data), |file| data.save_csv(file))?;
    offer("dataset.fits", table_arrays(&data), |file| data.save_fits(file))?;

    let table = DataTable::load("datasets/wells.csv")?.filter_equal("well", "church")?;
    let (depth, well) = (table.numbers("depth")?.to_vec(), table.texts("well")?);
    let columns =
        |name: &str| json!({name: depth, "well": well, "date": table.texts("date").unwrap()});
    offer("table.csv", columns("depth (m)"), |file| table.save_csv(file))?;
    offer("table.fits", columns("depth"), |file| table.save_fits(file))
}
