//! What is written, and where.

use autofit::prelude::*;
use serde_json::Value;

use crate::common::*;

#[test]
fn a_folder_has_pyautofits_file_names_in_strict_json_and_plain_csv() {
    let scratch = Scratch::folder();
    let mut model = line();
    model.set("slope", Prior::gaussian(0.0, 5.0).with_limits(0.0, f64::INFINITY)).unwrap();
    let search =
        scratch.keep(nested()).path_prefix("./survey//north/").unique_tag("star").figures(true);
    let result = stored(search.info(json!({"exposure": 10})).fit(&model, &Points::new(2.0)));

    let fit = scratch.only_fit();
    assert_eq!(fit.path_prefix(), "survey/north");
    assert!(
        fit.location().ends_with(format!("output/survey/north/star/line/{}", fit.identifier()))
    );
    let files = snapshot(&fit.location());
    let expected = ".completed .identifier files/covariance.csv files/fit.json files/info.json \
        files/latent/latent_summary.json files/latent/samples.csv files/model.json files/samples.csv \
        files/samples_info.json files/samples_summary.json files/search.json \
        files/search_internal/history.bin files/search_internal/state.bin image/search/corner.png \
        image/search/pdf_1d.png model.info model.results search.summary";
    assert_eq!(Vec::from_iter(files.keys()), Vec::from_iter(expected.split(' ')));
    assert_eq!(files.len(), scratch.snapshot().len());
    for (name, content) in files.iter().filter(|(name, _)| name.ends_with(".json")) {
        assert!(serde_json::from_slice::<Value>(content).is_ok(), "{name}");
    }
    assert_eq!(files["model.results"], result.info().as_bytes());

    let mut lines = str::from_utf8(&files["files/samples.csv"]).unwrap().lines();
    assert_eq!(lines.next(), Some("slope,offset,log_likelihood,log_prior,log_posterior,weight"));
    let rows: Vec<Vec<f64>> =
        lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    let column = |index: usize| Array1::from_iter(rows.iter().map(|row| row[index]));
    assert_eq!(column(0), result.samples().column("slope").unwrap());
    assert_eq!(column(4), result.samples().log_posteriors());
    assert!((column(5).sum() - 1.0).abs() < 1e-12);
}

#[test]
fn a_database_is_one_file_that_plain_sql_can_read() {
    let scratch = Scratch::database();
    let results = [scratch.fit("a", 1.0), scratch.fit("b", 4.0)];
    assert_eq!(Vec::from_iter(scratch.snapshot().keys()), ["fits.sqlite"]);

    let connection = rusqlite::Connection::open(scratch.path()).unwrap();
    let sql = "SELECT unique_tag, median, log_evidence FROM fits JOIN estimates ON fit_id = id
               WHERE path = 'slope' AND best_fit > 3";
    let row: (String, f64, f64) = connection.query_one(sql, [], |row| row.try_into()).unwrap();
    let samples = results[1].samples();
    assert_eq!(row, ("b".into(), samples.median_pdf().slope, samples.log_evidence().unwrap()));
}

#[test]
fn the_documented_schema_is_the_real_one() {
    let (page, schema) = (
        include_str!("../../docs/formats.md"),
        include_str!("../../src/store/database/schema.sql"),
    );
    for table in schema.split("CREATE TABLE ").skip(1) {
        let mut lines = table.lines();
        let name = lines.next().unwrap().trim_end_matches(" (");
        let section =
            page.split(&format!("### `{name}`")).nth(1).expect(name).split("\n#").next().unwrap();
        for column in lines
            .map_while(|line| line.strip_prefix("    "))
            .filter(|line| !line.starts_with("PRIMARY"))
        {
            let column = column.split([' ', ',']).next().unwrap();
            assert!(section.contains(&format!("`{column}`")), "{name}.{column}");
        }
    }
}

#[test]
fn a_place_without_a_name_is_an_error_and_not_a_lost_fit() {
    let scratch = Scratch::folder();
    let fit = |search: DynestyStatic| search.fit(&line(), &Points::new(1.0));
    assert_error(fit(nested().database(scratch.path())), &[".name("]);
    assert_error(fit(nested().output_dir(scratch.path())), &[".name("]);
    assert_error(fit(scratch.keep(nested()).name("")), &[".name("]);
    assert_error(fit(scratch.keep(nested()).database(scratch.path())), &["both"]);
    assert_error(fit(scratch.keep(nested()).info(json!(3))), &["JSON object"]);
    assert!(scratch.snapshot().is_empty());
}

#[test]
fn a_mistyped_path_is_an_error_and_makes_nothing() {
    let scratch = Scratch::database();
    assert_error(Aggregator::from_database(scratch.path()), &["fits.sqlite", "create_database"]);
    assert_error(Aggregator::from_directory(scratch.root.join("outptu")), &["outptu"]);
    assert_error(Aggregator::from_database(&scratch.root), &["from_directory"]);
    assert!(scratch.snapshot().is_empty());

    let empty = Aggregator::create_database(scratch.path()).unwrap();
    assert_eq!(empty.query(param("slope").lt(1.0)).len().unwrap(), 0);
    assert_error(Aggregator::from_directory(scratch.path()), &["from_database"]);
    assert_error(empty.add_directory(scratch.root.join("outptu")), &["outptu"]);
}

#[test]
fn without_samples_the_summary_and_covariance_are_still_there() {
    for scratch in Scratch::both() {
        let result =
            stored(scratch.keep(nested()).store_samples(false).fit(&line(), &Points::new(2.0)));
        let fit = scratch.only_fit();
        assert_error(fit.samples(), &["not stored", "summary"]);
        assert_eq!(fit.covariance().unwrap(), result.samples().covariance());
        assert_eq!(fit.summary().unwrap().to_string(), result.samples().summary().to_string());
        assert!(
            scratch
                .snapshot()
                .keys()
                .all(|name| !name.ends_with("samples.csv") && !name.ends_with(".bin"))
        );
    }
}

#[test]
fn a_parameter_may_be_called_weight() {
    #[derive(Component, Clone)]
    struct Scales {
        #[prior(uniform(0.0, 1.0))]
        weight: f64,
    }
    let (scratch, model) = (Scratch::folder(), Model::<Scales>::new());
    let samples =
        stored(scratch.keep(nested()).fit(&model, &|scales: &Scales| -scales.weight)).samples();
    assert_eq!(bits(&scratch.only_fit().samples().unwrap()), bits(&samples));

    let file = scratch.root.join("samples.csv");
    samples.save_csv(&file).unwrap();
    let loaded = Samples::load_csv(&model, &file).unwrap();
    assert_eq!((loaded.parameters(), loaded.weights()), (samples.parameters(), samples.weights()));
    assert_error(Samples::load_csv(&line(), &file), &["samples.csv", "weight"]);
}
