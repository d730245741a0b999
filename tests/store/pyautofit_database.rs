//! Databases with the tables and columns of PyAutoFit's.

use std::fs;

use autofit::Result;
use autofit::prelude::*;
use rusqlite::{Connection, params};

use crate::common::*;
use crate::pyautofit_support::*;

const SCHEMA: &str = "
    PRAGMA page_size = 512;
    CREATE TABLE fit (id TEXT PRIMARY KEY, is_complete, parent_id, is_grid_search, unique_tag, name,
                      path_prefix, model_id);
    CREATE TABLE object (id INTEGER PRIMARY KEY, type, parent_id, name, class_path, samples_for_id,
                         latent_samples_for_id);
    CREATE TABLE json (id INTEGER PRIMARY KEY, name, string, fit_id);
    CREATE TABLE array (id INTEGER PRIMARY KEY, bytes, _dtype, _shape, fit_id);
    CREATE TABLE value (id INTEGER PRIMARY KEY, value FLOAT);
    CREATE TABLE string_value (id INTEGER PRIMARY KEY, value);
    CREATE TABLE pickle (id INTEGER PRIMARY KEY, name, string, fit_id);";

fn add_fit(connection: &Connection, tag: &str, widths: &[f64]) -> rusqlite::Result<()> {
    let object = |kind: &str, parent: Option<i64>, name: &str, class: &str| {
        let sql = "INSERT INTO object (type, parent_id, name, class_path) VALUES (?, ?, ?, ?)";
        connection.execute(sql, (kind, parent, name, class)).map(|_| connection.last_insert_rowid())
    };
    let array = |parent: Option<i64>, name: &str, numbers: &[f64], shape: String| {
        let bytes: Vec<_> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        let row = params![
            object("array", parent, name, "")?,
            bytes,
            shape,
            parent.is_none().then_some(tag)
        ];
        connection.execute("INSERT INTO array VALUES (?, ?, 'numpy.float64', ?, ?)", row)
    };
    let model = object("collection_prior_model", None, "", "")?;
    let peak = object("prior_model", Some(model), "peak", "my.Peak")?;
    let prior = object("prior", Some(peak), "width", "autofit.LogGaussianPrior")?;
    for (name, number) in [("mean", -1e-5), ("sigma", widths.len() as f64), ("id_", 7.0)] {
        let id = object("value", Some(prior), name, "")?;
        connection.execute("INSERT INTO value VALUES (?, ?)", (id, number))?;
    }
    connection
        .execute("INSERT INTO fit VALUES (?1, 1, NULL, NULL, ?1, 'fit', '.', ?2)", (tag, model))?;
    connection.execute("INSERT INTO pickle VALUES (NULL, 'object', x'8004', ?)", [tag])?;
    for (name, json) in documents(tag) {
        connection
            .execute("INSERT INTO json VALUES (NULL, ?, ?, ?)", (name, json.to_string(), tag))?;
    }
    array(None, "grid", &[1.0, 2.0, 3.0, f64::INFINITY], "2,2".into())?;

    let samples = object("instance", None, "", "autofit.EfficientSamples")?;
    connection.execute("UPDATE object SET samples_for_id = ? WHERE id = ?", (tag, samples))?;
    let key = object(
        "collection",
        Some(object("collection", Some(samples), "_keys", "list")?),
        "0",
        "tuple",
    )?;
    for (position, part) in [("1", "wing"), ("0", "peak")] {
        let id = object("string_value", Some(key), position, "")?;
        connection.execute("INSERT INTO string_value VALUES (?, ?)", (id, part))?;
    }
    let count = widths.len();
    array(Some(samples), "_values", widths, format!("{count},1"))?;
    array(Some(samples), "_log_likelihoods", &vec![-1.0; count], count.to_string())?;
    array(Some(samples), "_weights", &vec![0.5; count], count.to_string()).map(drop)
}

/// A fit with all its samples, one with only its best two, and rows that are no fits.
fn database() -> Scratch {
    let scratch = Scratch::database();
    scratch.sql(SCHEMA);
    let connection = Connection::open(scratch.path()).unwrap();
    connection.execute_batch("BEGIN").unwrap();
    add_fit(&connection, "all", &WIDTHS).unwrap();
    add_fit(&connection, "best", &WIDTHS[..2]).unwrap();
    let others = "INSERT INTO fit (id, is_grid_search, parent_id) VALUES ('grid', 1, NULL), ('all_0', NULL, 'all'); COMMIT";
    connection.execute_batch(others).unwrap();
    scratch
}

#[test]
fn its_fits_are_read_and_copied_and_it_never_changes() -> Result<()> {
    let (scratch, copy) = (database(), Scratch::database());
    let before = scratch.snapshot();
    let copied = Aggregator::create_database(copy.path())?;
    assert_eq!(copied.add_database(scratch.path())?.new_fits(), 2);
    assert_eq!(copied.add_database(scratch.path())?.known_fits(), 2);
    for aggregator in [scratch.aggregator(), copied] {
        let chosen = aggregator.query(median("peak.width").eq(3.0) & info("gain").eq(2));
        let [all, best] = chosen.fits().collect::<Result<Vec<_>>>()?.try_into().unwrap();
        assert_eq!(all.identifier(), "all");
        assert_eq!(all.samples()?.column("peak.width")?.to_vec(), WIDTHS);
        assert_eq!(all.samples()?.log_evidence(), Some(-2.5));
        assert_eq!(all.saved_names()?, ["grid"]);
        assert_eq!(all.array("grid")?, array![[1.0, 2.0], [3.0, f64::INFINITY]].into_dyn());
        assert_prior(&all.model(), 5.0);
        assert_prior(&best.model(), 2.0);
        assert_eq!(best.summary()?.estimate("peak.width", 1.0)?.upper(), 4.5);
        assert_error(best.samples(), &["not stored"]);
    }
    scratch.aggregator().add_database(copy.path())?;
    assert_error(Aggregator::create_database(scratch.path()), &["PyAutoFit", "from_database"]);
    assert!(before == scratch.snapshot());
    Ok(())
}

#[test]
fn what_cannot_be_read_of_it_is_named() -> Result<()> {
    let scratch = database();
    let earlier = scratch.aggregator().fits().next().unwrap()?;
    scratch.sql("UPDATE array SET _shape = '1000000000000,0' WHERE _shape = '2,2'");
    assert_error(earlier.array("grid"), &["fits.sqlite", "grid", "shape"]);
    scratch.sql("UPDATE object SET samples_for_id = 'other' WHERE samples_for_id = 'all'");
    assert_error(earlier.samples(), &["has changed"]);

    scratch.sql("DELETE FROM json WHERE fit_id = 'all' AND name = 'model'");
    scratch.sql("UPDATE object SET parent_id = id + 2 WHERE type = 'collection_prior_model'");
    let [all, best] = scratch.aggregator().fits().collect::<Vec<_>>().try_into().unwrap();
    assert_error(all, &["fits.sqlite: all", "model.json", "missing"]);
    assert_prior(&best?.model(), 2.0);

    scratch.sql("DELETE FROM fit");
    assert!(scratch.aggregator().to_string().contains("stored none"));
    scratch.sql("DROP TABLE json");
    assert_error(Aggregator::from_database(scratch.path()), &["old PyAutoFit", "pickles"]);
    Ok(())
}

#[test]
fn a_damaged_one_never_panics_and_is_left_as_it_is() {
    let scratch = database();
    for_damaged_copies(&fs::read(scratch.path()).unwrap(), 400, |bytes| {
        fs::write(scratch.path(), bytes).unwrap();
        read_everything(Aggregator::from_database(scratch.path()));
        assert!(fs::read(scratch.path()).unwrap() == bytes);
    });
}
