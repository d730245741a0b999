//! Small files of kinds that are easy to misread, and what `expected.tsv` asks of each.

use autofit::prelude::*;

use crate::support::fixture;

/// The cause and the option that the error or the warning must name.
fn phrases(file: &str) -> &'static [&'static str] {
    match file {
        "weightcol.csv" => &["\"weight\"", "\"cage\"", ".y("],
        "blocks.jdx" => &["tables", "line 14", "`lines(14..)`"],
        "shiftedheader.csv" => &["4 names", "5 values", "`header(1)`"],
        "wideguess.mpt" => &["\"freq/Hz\"", "\"Re(Z)/Ohm\"", "`x(..)`", "`y(..)`"],
        "sentinel.csv" => &["line 6", "-999", "`skip_missing()`"],
        "packeddate.csv" => &["YYYYMMDD", "`as_numbers(1)`"],
        "ecsvunits.ecsv" => &["(mJy)", "(Jy)", "`with_column`"],
        "jcamp.jdx" => &["JCAMP-DX", "`lines`"],
        "thirdasnoise.csv" => &["\"rep2\"", "`no_noise()`"],
        "extraname.txt" => &["6 of them", "5 values", "`header(1)`"],
        "missingmark.csv" => &["line 5", "`skip_missing()`"],
        _ => &[],
    }
}

#[test]
fn each_file_loads_in_silence_or_says_why_not() {
    let expected = std::fs::read_to_string(fixture("cases/expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = expected.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    assert_eq!(rows.len(), 24);
    for row in rows {
        let (file, outcome) = (row[0], row[1]);
        let result = Dataset::load(fixture("cases").join(file));
        let said =
            result.as_ref().map_or_else(|error| error.to_string(), |data| data.warnings().concat());
        if outcome == "say" || (outcome == "either" && !said.is_empty()) {
            let is_named = phrases(file).iter().all(|phrase| said.contains(phrase));
            assert!(is_named && !phrases(file).is_empty(), "{file}: {said}");
            continue;
        }
        assert_eq!(said, "", "{file}");
        let (data, number) = (result.unwrap(), |at: usize| row[at].parse::<f64>().ok());
        let noise = data.noise.as_ref().map(|noise| noise[0]);
        let found = [Some(data.len() as f64), Some(data.y[0]), data.y.last().copied(), noise];
        assert_eq!(found, [2, 4, 5, 6].map(number), "{file}");
        assert_eq!(data.x[0], number(3).unwrap_or(0.0), "{file}");
    }
}

#[test]
fn the_option_that_is_named_settles_it() -> autofit::Result<()> {
    let file = |name: &str| DataFile::new(fixture("cases").join(name));
    for (file, rows, last_x) in [
        (file("weightcol.csv").y("weight"), 6, 9.5),
        (file("blocks.jdx").lines(14..), 6, 9.5),
        (file("shiftedheader.csv").x(2).y(3), 6, 9.5),
        (file("wideguess.mpt").x(1).y(2), 6, 31.25),
        (file("packeddate.csv").as_dates(1, "%Y%m%d"), 6, 5.0),
        (file("packeddate.csv").as_numbers(1), 6, 20310203.0),
        (file("thirdasnoise.csv").no_noise(), 6, 9.5),
        (file("extraname.txt").header(1).x("redshift"), 6, 9.5),
        (file("sentinel.csv").skip_missing(), 5, 1995.0),
        (file("missingmark.csv").skip_missing(), 5, 2005.0),
    ] {
        let data = file.dataset()?;
        assert_eq!((data.len(), data.y[0], data.x[rows - 1]), (rows, 10.2, last_x), "{data}");
        assert_eq!(data.warnings().len(), 6 - rows, "{data}");
    }
    let table = file("ecsvunits.ecsv").table()?;
    let data =
        table.with_column("flux_err (Jy)", table.numbers("flux_err")? / 1000.0)?.dataset()?;
    assert_eq!((data.warnings().len(), data.noise.unwrap()[0]), (0, 0.4));
    Ok(())
}
