//! Whole tables: their columns, filters, groups and predictors.

use autofit::Result;
use autofit::prelude::*;

use crate::support::{assert_close, assert_refused, assert_warned, dataset, table, with_file};

const TEXT: &str = "\
date,site,dose,air temp. (°C),level (m),err (m)
2031-03-01,north,0.5,11,5,0.5
2031-03-02,\"<b>, \"\"s\"\"\",0.5,12,7,1
2031-03-04,north,1,,6,0.5
2031-03-08,,1,14,9,2
";

#[test]
fn columns_are_numbers_text_or_dates() -> Result<()> {
    let table = table(TEXT)?;
    assert_eq!(table.names(), ["date", "site", "dose", "air temp.", "level", "err"]);
    assert_eq!([table.unit("level")?, table.unit(3)?], [Some("m".into()), None]);
    assert_eq!(table.texts("site")?, ["north", "<b>, \"s\"", "north", ""]);
    assert_eq!(table.texts("date")?[3], "2031-03-08");
    assert_eq!(
        table.array(["date", "LEVEL"])?,
        array![[0.0, 5.0], [1.0, 7.0], [3.0, 6.0], [7.0, 9.0]]
    );
    assert!(table.numbers("air temp.")?[2].is_nan());
    assert_refused(table.numbers("site"), &["line 2, column 2", "\"north\""]);
    assert_refused(table.numbers("depth"), &["\"depth\"", "column 5 \"level (m)\""]);
    let shown = table.to_string();
    assert!(shown.contains("4 rows and 6 columns") && shown.contains("1 in air temp."), "{shown}");
    assert_eq!(with_file("id,y\n007,1\n", |file| file.as_text("id").table())?.texts(1)?, ["007"]);
    Ok(())
}

#[test]
fn a_faulty_cell_leaves_its_column_as_text() -> Result<()> {
    let table = table("x,y,z\n1,5,1\n2,6,2 V\n3,7,3\n")?;
    assert_warned(table.warnings(), &["line 3, column 3", "as text"]);
    assert_eq!((table.texts("z")?[1].as_str(), table.dataset()?.len()), ("2 V", 3));
    Ok(())
}

#[test]
fn rows_are_filtered_and_keep_their_lines_and_origin() -> Result<()> {
    let table = table(TEXT)?.x("date").y("level");
    let start = table.date_to_number("date", "2031-03-02 12:00")?;
    let late = table.filter(table.numbers("date")?.mapv(|date| date > start))?;
    assert_eq!(late.dataset()?, dataset(&[3.0, 7.0], &[6.0, 9.0], &[0.5, 2.0]));
    assert_refused(late.y("air temp.").no_noise().dataset(), &["line 4, column 4"]);
    for (column, value, rows) in
        [("site", "north", 2), ("dose", "1.0", 2), ("date", "2031-03-04", 1)]
    {
        assert_eq!(table.filter_equal(column, value)?.len(), rows);
    }
    assert_refused(table.filter_equal("site", "North"), &["\"North\"", "\"north\""]);
    assert_refused(table.filter([true]), &["1 values", "4 rows"]);
    assert_refused(table.filter(std::iter::repeat(true)), &["more values"]);
    assert_refused(table.filter([false; 4])?.dataset(), &["no rows"]);
    Ok(())
}

#[test]
fn columns_are_added_and_replaced() -> Result<()> {
    let table = table(TEXT)?;
    let wider = table.with_column("rise (cm)", (table.numbers("level")? - 5.0) * 100.0)?;
    let data = wider.x("dose").y("rise").no_noise().dataset()?;
    assert_eq!((data.y_label(), data.y), ("rise (cm)".into(), array![0.0, 200.0, 100.0, 400.0]));
    let replaced = table.with_text_column("site", ["a", "b", "a", "b"])?;
    assert_eq!((replaced.names(), replaced.group_by("site")?.len()), (table.names(), 2));
    assert_refused(table.with_column("a", vec![1.0]), &["1 values", "4 rows"]);
    Ok(())
}

#[test]
fn groups_feed_sequential_and_joint_fits() -> Result<()> {
    let table = table(TEXT)?.x("date").y("level");
    let sites = table.group_by("site")?;
    assert_eq!(sites.names(), ["north", "<b>, \"s\"", "(missing)"]);
    assert_eq!(sites.datasets()?[0].1, dataset(&[0.0, 3.0], &[5.0, 6.0], &[0.5, 0.5]));
    assert_eq!(sites.table("north")?.dataset()?, sites.datasets()?[0].1);
    assert_eq!(sites.group_by("dose")?.names()[..2], ["north, 0.5", "north, 1"]);
    assert_refused(sites.table("south"), &["\"south\"", "\"north\""]);

    // The best level is the weighted mean, which the optimiser finds to far within its error.
    let mean = |y: &[f64], weights: &[f64]| {
        y.iter().zip(weights).map(|(y, weight)| y * weight).sum::<f64>()
            / weights.iter().sum::<f64>()
    };
    let (doses, search) = (table.group_by("dose")?, Lbfgs::new().seed(1).quiet());
    let mut model = Model::<Constant>::new();
    model.set("level", Prior::uniform(0.0, 20.0))?;
    let batch = search.fit_sequential(&model, doses.curve_fits()?)?;
    let means = [("0.5", mean(&[5.0, 7.0], &[4.0, 1.0])), ("1", mean(&[6.0, 9.0], &[4.0, 0.25]))];
    assert_eq!(batch.summaries().len(), 2);
    for ((tag, summary), (name, mean)) in batch.summaries().into_iter().zip(means) {
        assert_eq!(tag, name);
        assert_close(summary.max_log_likelihood().level, mean, 1e-3);
    }
    let mut joint = Joint::new();
    joint.add_all(&model, doses.curve_fits()?)?;
    assert_eq!(joint.model()?.paths(), ["0_5.level", "1.level"]);
    joint.share("level")?;
    let level = search.fit_joint(&joint)?.samples().value("level", Statistic::MaxLogLikelihood)?;
    assert_close(level, mean(&[5.0, 7.0, 6.0, 9.0], &[4.0, 1.0, 4.0, 0.25]), 1e-3);
    Ok(())
}

#[test]
fn predictors_reach_the_dataset_by_name() -> Result<()> {
    let chosen = table(TEXT)?.x("date").y("level").predictors(["air temp.", "dose"]);
    assert_refused(chosen.dataset(), &["line 4, column 4"]);
    let data = chosen.skip_missing().dataset()?;
    assert_eq!(data.predictor("air_temp"), Some(&array![11.0, 12.0, 14.0]));
    assert_eq!(
        (data.predictor("dose"), &data.x),
        (Some(&array![0.5, 0.5, 1.0]), &array![0.0, 1.0, 7.0])
    );

    let data = with_file("u,v,w\n1,2,3\n4,5,6\n", |file| file.predictors(["u", "v"]).dataset())?;
    assert_eq!((data.predictor("u"), &data.y), (Some(&data.x), &array![3.0, 6.0]));
    let data = with_file("z,x,y\n1,2,3\n", |file| file.predictors(["z", "x"]).dataset())?;
    assert_eq!(
        (data.x[0], data.predictor("z"), data.warnings()),
        (2.0, Some(&array![1.0]), vec![])
    );
    Ok(())
}

#[test]
fn a_formula_uses_several_columns() -> Result<()> {
    let rows = (0..12).map(|row| {
        let (u, v) = (f64::from(row), f64::from(row * row % 7));
        format!("{u},{v},{},0.1\n", 2.0 * u - 3.0 * v)
    });
    let text = format!("u,v,w,dw\n{}", rows.collect::<String>());
    let fit = curve_fit("a * u + b * v", &table(text)?.predictors(["u", "v"]).dataset()?)?;
    // The data are exact, and the errors of a and b are about 0.01.
    assert_close(fit.samples().value("a", Statistic::MaxLogLikelihood)?, 2.0, 1e-4);
    assert_close(fit.samples().value("b", Statistic::MaxLogLikelihood)?, -3.0, 1e-4);
    assert!(fit.warnings().iter().any(|warning| warning.to_string().contains("\"dw\" was taken")));
    Ok(())
}

#[test]
fn a_saved_table_loads_back() -> Result<()> {
    let (table, folder) = (table(TEXT)?, tempfile::tempdir()?);
    let [csv, fits] = ["a.csv", "a.fits"].map(|name| folder.path().join(name));
    table.save_csv(&csv)?;
    table.save_fits(&fits)?;
    for loaded in
        [DataTable::load(csv)?, DataTable::load(&fits)?, autofit::FitsFile::load(&fits)?.table(1)?]
    {
        assert_eq!((loaded.names(), loaded.unit("level")?), (table.names(), table.unit("level")?));
        for column in table.names() {
            assert_eq!(loaded.texts(column.as_str())?, table.texts(column)?);
        }
    }
    Ok(())
}
