//! Guesses, missing values, several tables, errors of x, unequal errors and limits.

use autofit::algorithm::Rng;
use autofit::prelude::*;
use autofit::{Result, WarningKind};

use crate::support::{assert_refused, assert_warned, dataset, load, table, with_file};

const THREE: &str = "1,5,0.1\n2,9,0.2\n3,4,0.1\n";
const FOUR: &str = "1,5,0.1,7\n2,9,0.2,6\n3,4,0.1,8\n";

#[test]
fn safe_names_load_in_silence() -> Result<()> {
    for text in [
        "a,b\n1,5\n2,9\n3,4\n".into(),
        format!("time,flux,airmass\n{THREE}"),
        format!("time,temp,flag\n{THREE}"),
        format!("x,y,dy\n{THREE}"),
        format!("mjd,rv,rv_err,snr\n{FOUR}"),
        format!("wavelength,flux,error,sky\n{FOUR}"),
    ] {
        let data = load(&text)?;
        assert_eq!((&data.y, data.warnings()), (&array![5.0, 9.0, 4.0], vec![]), "{text}");
    }
    Ok(())
}

#[test]
fn a_guess_is_spoken_until_the_user_chooses() -> Result<()> {
    type Choose = fn(DataFile) -> DataFile;
    let long = "1,a,5\n2,a,6\n3,a,7\n1,b,2\n2,b,3\n3,b,4\n";
    let cases: [(String, &str, Choose); 10] = [
        ("year,time\n2031,2:10:05\n2032,2:08:44\n".into(), "\"time", |file| file.x(1).y(2)),
        (THREE.into(), "position", |file| file.noise(3)),
        ("a,b\n2,5\n1,9\n3,4\n".into(), "not in order", |file| file.x(1).y(2)),
        (format!("day,cage,weight\n{THREE}"), "\"weight\"", |file| file.y(3)),
        (format!("time,temp,count\n{THREE}"), "\"temp\"", |file| file.y(2)),
        (format!("time,o,do\n{THREE}"), "something else", |file| file.no_noise()),
        ("time,flux,bkg,err\n1,5,7,0.1\n".into(), "\"bkg\"", |file| file.noise(4)),
        ("date,year,value\n2031-01-01,2031,5\n2031-01-02,2031,6\n".into(), "\"date", |file| {
            file.x(1)
        }),
        (format!("time,site,level\n{long}"), "`group_by(2)`", |file| file.x(1)),
        ("label,x,y\na,1,5\n#b,2,6\nc,3,7\n".into(), "line 3", |file| file.lines(2..)),
    ];
    for (text, phrase, choose) in cases {
        assert_warned(load(&text)?.warnings(), &[phrase]);
        assert_eq!(with_file(&text, |file| choose(file).dataset())?.warnings(), [""; 0], "{text}");
    }
    Ok(())
}

#[test]
fn the_result_of_a_fit_repeats_the_guesses() -> Result<()> {
    let guesses = |warnings: Vec<autofit::Warning>| {
        let guesses = warnings.iter().filter(|warning| warning.kind() == WarningKind::GuessedData);
        guesses.map(|warning| warning.to_string()).collect::<Vec<_>>()
    };
    let (data, model, search) =
        (load(THREE)?, Model::<Constant>::new(), Lbfgs::new().seed(1).quiet());
    for search in [search.clone(), search.clone().test_mode()] {
        let result = search.fit(&model, &CurveFit::new(&data)?)?;
        assert_warned(guesses(result.warnings()), &["sample.dat", "column 3", "position"]);
    }
    let mut joint = Joint::new();
    joint.add_all(&model, [("a", CurveFit::new(&data)?), ("b", CurveFit::new(&data)?)])?;
    assert_warned(guesses(search.fit_joint(&joint)?.warnings()), &["column 3"]);
    let replaced = CurveFit::new(&data.with_noise(2.0)?)?;
    assert!(guesses(search.fit(&model, &replaced)?.warnings()).is_empty());
    Ok(())
}

#[test]
fn several_tables_are_not_joined() -> Result<()> {
    let block = "1,5\n2,6\n3,7\n";
    for between in ["\n", "\n\n", "# run 2\n"] {
        let text = format!("x,y\n{block}{between}{block}");
        assert_refused(table(&text), &["tables", "ends at line 4", "`lines("]);
        assert_eq!(with_file(&text, |file| file.lines(2..).dataset())?.len(), 6);
    }
    assert_refused(
        table("date,a\n2031-01-01,1\nwhen,b\n2031-01-02,2\n"),
        &["line 3", "another table"],
    );
    assert_warned(table(format!("# x y\n{block}# x y\n4,8\n"))?.warnings(), &["line 5", "tables"]);
    let earlier = format!("name,a,b\n{}\nx,y\n{block}", "p,1,2\n".repeat(4));
    assert_warned(table(earlier)?.warnings(), &["line 2", "another"]);

    let paged = table(format!("x,y\n{block}\n4,8\n5,9\n6,1\n"))?;
    let labelled = table("site,x,y\na,1,5\na,2,6\na,3,7\n\nb,1,5\nb,2,6\nb,3,7\n")?;
    assert_eq!([paged, labelled].map(|table| (table.len(), table.warnings().len())), [(6, 0); 2]);
    Ok(())
}

#[test]
fn a_header_of_numbers_is_pointed_out() -> Result<()> {
    let text = "site,2030,2031,2032,2033\na,1,5,2,7\nb,3,1,4,1\n";
    assert_warned(table(text)?.warnings(), &["`header(1)`"]);
    assert_eq!(with_file(text, |file| file.header(1).table())?.numbers("2031")?, array![5.0, 1.0]);
    Ok(())
}

#[test]
fn declared_and_named_missing_values_are_missing() -> Result<()> {
    let rows = "x,y\n1,5\n2,-99.990\n3,6\n";
    for remark in
        ["# Missing months are denoted by -99.99.", "-99.99 = no data", "_FillValue: -99.99"]
    {
        assert_eq!(table(format!("{remark}\n{rows}"))?.texts("y")?, ["5", "", "6"], "{remark}");
    }
    for remark in ["# missing: 5", "# none missing, lowest value 5"] {
        assert_eq!(table(format!("{remark}\n{rows}"))?.texts("y")?[0], "5");
    }
    assert_eq!(table("# 999 rows, none missing\nx\n998\n999\n")?.texts("x")?[1], "999");
    assert_eq!(table(format!("# missing value = 5\n{rows}"))?.texts("y")?[0], "");
    assert_warned(
        load(rows)?.warnings(),
        &["line 3", "`missing([\"-99.99\"])`", "`as_numbers(2)`"],
    );
    assert_eq!(with_file(rows, |file| file.missing([-99.99]).skip_missing().dataset())?.len(), 2);
    assert!(with_file(rows, |file| file.as_numbers("y").dataset())?.warnings().is_empty());
    assert!(table(rows)?.filter([true, false, true])?.dataset()?.warnings().is_empty());

    let words = "site,y\na,ND\nb,5\nc,6\nd,ND\ne,7\n";
    assert_eq!(
        with_file(words, |file| file.missing(["ND"]).table())?.texts("y")?,
        ["", "5", "6", "", "7"]
    );
    assert!(table(words)?.warnings()[0].contains("line 2"));
    Ok(())
}

/// docs/data.md gives these counts.
#[test]
fn stand_ins_are_seldom_missed_or_imagined() -> Result<()> {
    const COLUMNS: usize = 2000;
    let mut rng = Rng::new(1);
    let mut read = table(format!("x\n{}", "1\n".repeat(50)))?;
    let (mut imagined, mut missed, mut apart) = (0, 0, 0);
    for index in 0..COLUMNS {
        // Normal and log-normal values from 1 to 10,000 in size, in whole numbers or tenths.
        let (size, step) = (10f64.powf(4.0 * rng.uniform()), [1.0, 10.0][index / 2 % 2]);
        let mut values = Array1::from_shape_fn(50, |_| {
            let value = if index % 2 == 0 { rng.normal() } else { rng.normal().exp() };
            (size * value * step).round() / step
        });
        read = read.with_column("y", values.clone())?;
        let stand_in = [-99.0, -99.99, -999.0, 9999.0][index / 4 % 4];
        imagined += read.warnings().len();
        if values.iter().all(|value| value / stand_in < 1.0) {
            values[7] = stand_in;
            apart += 1;
            missed += usize::from(read.with_column("y", values)?.warnings().is_empty());
        }
    }
    println!("{imagined} of {COLUMNS} imagined, {missed} of {apart} missed");
    // A stand-in is missed within three times the largest value, which is half a decade in four,
    // and that holds for three of the eight pairs of stand-in and distribution: 4.5% in all.
    assert!(imagined <= COLUMNS / 200 && missed <= COLUMNS / 16, "{imagined}, {missed}");
    Ok(())
}

fn plain() -> Dataset {
    dataset(&[1.0, 2.0], &[5.0, 1.8], &[0.1, 0.6])
}

#[test]
fn errors_of_x_are_taken() -> Result<()> {
    let rows = "1,0.3,5,0.1\n2,0,1.8,0.6\n";
    for names in ["x,xerr,y,yerr", "x,dx,y,dy", "time,time_err,flux,flux_err", "t,e_t,flux,e_flux"]
    {
        assert_eq!(
            load(format!("{names}\n{rows}"))?,
            plain().with_x_noise(vec![0.3, 0.0])?,
            "{names}"
        );
    }
    for names in ["time,dtime,flux,err", "t (s),t_err (ms),flux,err"] {
        let (text, remedy) = (format!("{names}\n{rows}"), ["`x_noise(2)`", "`no_x_noise()`"]);
        assert_eq!(load(&text)?, plain());
        assert_warned(load(&text)?.warnings(), &remedy);
        assert!(with_file(&text, |file| file.x_noise(2).dataset())?.x_noise().is_some());
        assert!(with_file(&text, |file| file.no_x_noise().dataset())?.warnings().is_empty());
    }
    Ok(())
}

#[test]
fn unequal_errors_are_taken_in_either_order() -> Result<()> {
    let expected = plain().with_unequal_noise(vec![0.1, 0.6], vec![0.2, 0.7])?;
    for [lower, upper] in [
        ["err_lo", "err_hi"],
        ["flux_err_minus", "flux_err_plus"],
        ["LowerError", "UpperError"],
        ["e_flux", "E_flux"],
        ["err-", "err+"],
        ["yerrlow", "yerrhigh"],
    ] {
        assert_eq!(
            load(format!("t,flux,{lower},{upper}\n1,5,0.1,0.2\n2,1.8,0.6,0.7\n"))?,
            expected
        );
        assert_eq!(
            load(format!("t,flux,{upper},{lower}\n1,5,0.2,-0.1\n2,1.8,0.7,-0.6\n"))?,
            expected
        );
    }
    let chosen = |file: DataFile| file.x(1).unequal_noise(4, 3).dataset();
    assert_eq!(with_file("1,5,0.2,0.1\n2,1.8,0.7,0.6\n", chosen)?, expected);
    Ok(())
}

#[test]
fn limits_are_taken_from_signs_and_flags() -> Result<()> {
    let expected = plain().with_upper_limits([false, true])?;
    for text in [
        "x,y,noise\n1,5,0.1\n2,<1.8,0.6\n",
        "x;y;noise\n1;5;0,1\n2;≤ 1,8;0,6\n",
        "t,flux,err,is_upper_limit\n1,5,0.1,False\n2,1.8,0.6,True\n",
        "t,flux,flux_ul,err\n1,5,0,0.1\n2,1.8,1,0.6\n",
        "t,sign,flux,err\n1,,5,0.1\n2,<,1.8,0.6\n",
        r#"{"x": [1, 2], "y": [5, "<1.8"], "noise": [0.1, 0.6]}"#,
    ] {
        assert_eq!((load(text)?, load(text)?.warnings()), (expected.clone(), vec![]), "{text}");
    }
    let unclear = "t,flux,err,censored\n1,5,0.1,0\n2,1.8,0.6,1\n";
    assert_warned(load(unclear)?.warnings(), &["\"censored\"", "`upper_limits(4)`"]);
    assert_eq!(with_file(unclear, |file| file.upper_limits(4).dataset())?, expected);
    assert!(with_file(unclear, |file| file.no_limit_flags().dataset())?.warnings().is_empty());
    assert_refused(load("x,y\n<1,5\n2,6\n"), &["line 2, column 1", "only y"]);
    let bare = with_file("x,y,noise\n1,5,0.1\n2,<1.8,\n", |file| file.skip_missing().dataset());
    assert_refused(bare, &["line 3, column 3", "limit needs the noise"]);

    let read = table("x,flux\n1,>5\n2,<1.8\n")?;
    assert_refused(read.with_column("flux", vec![1.0, 2.0]), &["limits"]);
    let doubled = read.with_column("y", read.numbers("flux")? * 2.0)?.y("y");
    let expected = dataset(&[1.0, 2.0], &[10.0, 3.6], &[]).with_upper_limits([false, true])?;
    assert_eq!(
        doubled.upper_limits("flux").lower_limits("flux").dataset()?,
        expected.with_lower_limits([true, false])?
    );
    Ok(())
}

#[test]
fn all_of_a_dataset_is_saved() -> Result<()> {
    let dated = load("date,y\n2031-03-01 06:00,<5\n2031-03-02,>1.8\n")?;
    let data = dated
        .with_unequal_noise(vec![0.1, 0.6], vec![7.0, 8.0])?
        .with_x_noise(vec![0.3, 0.0])?
        .with_predictor("depth", vec![1e-300, -2.0])?;
    let folder = tempfile::tempdir()?;
    let [csv, fits] = ["a.csv", "a.fits"].map(|name| folder.path().join(name));
    data.save_csv(&csv)?;
    data.save_fits(&fits)?;
    for loaded in [Dataset::load(csv)?, Dataset::load(fits)?] {
        assert_eq!((&loaded, loaded.warnings()), (&data, vec![]));
        assert_eq!(loaded.x_label(), "x (days since 2031-03-01)");
    }
    assert_refused(data.save_folder(folder.path()), &["`save_csv`"]);
    Ok(())
}
