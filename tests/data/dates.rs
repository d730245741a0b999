//! Dates and times as x.

use autofit::Result;
use autofit::prelude::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{assert_refused, assert_warned, load, seeded, table, with_file};

fn file(dates: &[&str]) -> String {
    dates
        .iter()
        .fold("when,level\n".into(), |text: String, date| text + &format!("\"{date}\",1.5\n"))
}

#[test]
fn the_usual_ways_to_write_them() -> Result<()> {
    for dates in [
        ["2032-02-28", "2032-03-01 12:00"],
        ["2032/2/28 0:00", "2032/3/1 12:00:00.000"],
        ["28.02.2032", "01.03.2032 12:00"],
        ["2/28/2032 12:00:00 AM", "3/1/2032 12:00:00 PM"],
        ["28 Feb 2032", "1-MAR-2032 12:00"],
        ["Saturday, February 28, 2032", "Mar 1st, 2032 12:00"],
        ["2032-02-28T00:00:00Z", "2032-03-01T17:30:00+05:30"],
        ["2032-02-27T19:00-0500", "2032-03-01 12:00:00 UTC"],
    ] {
        let data = load(file(&dates))?;
        assert_eq!((&data.x, data.warnings()), (&array![0.0, 2.5], vec![]), "{dates:?}");
        assert_eq!(data.x_label(), "when (days since 2032-02-28)");
    }
    assert_eq!(load(file(&["2032-02", "Mar 2032"]))?.x, array![0.0, 29.0]);
    for text in [
        "Date,Time,level\n2032-02-28,00:00,1\n2032-03-01,12:00,2\n",
        "time level\n2032-02-28 00:00:00 1\n2032-03-01 12:00:00 2\n",
        "2/28/2032 12:00:00 AM 1\n3/1/2032 12:00:00 PM 2\n",
        "Gain,2\ndate,level\n2032-02-28,1\n2032-03-01 12:00,2\n",
    ] {
        let data = load(text)?;
        assert_eq!((&data.x, &data.y), (&array![0.0, 2.5], &array![1.0, 2.0]), "{text}");
        assert!(data.warnings().is_empty(), "{data}");
    }
    Ok(())
}

#[test]
fn an_order_that_could_go_either_way_is_an_error() -> Result<()> {
    let text = file(&["01/01/2031", "01/02/2031"]);
    assert_refused(load(&text), &["line 3", "1 February 2031", "2 January 2031", "`day_first()`"]);
    assert_warned(table(&text)?.warnings(), &["`month_first()`", "as text"]);
    assert_eq!(with_file(&text, |file| file.day_first().dataset())?.x[1], 31.0);
    assert_eq!(with_file(&text, |file| file.month_first().dataset())?.x[1], 1.0);
    assert_refused(load(file(&["25/03/21"])), &["25 March 2021", "21 March 2025"]);
    assert_refused(
        load(file(&["13/01/2031", "01/14/2031"])),
        &["line 3", "no day of the calendar"],
    );
    Ok(())
}

#[test]
fn faults_are_named() -> Result<()> {
    assert_refused(load(file(&["2031-02-28", "2031-02-29"])), &["line 3", "2031-02-29"]);
    assert_refused(load(file(&["2031-02-28", "soon"])), &["line 3", "\"soon\"", "`as_dates`"]);
    assert_refused(load(file(&["2031-02-28", "NaT"])), &["line 3", "missing"]);
    assert_refused(
        load(file(&["2031-02-28 10:00Z", "2031-02-28 11:00"])),
        &["line 3", "time zone"],
    );
    assert_refused(load(file(&["2031-02-28 10:00 CST"])), &["line 2", "`as_dates`"]);
    assert_refused(load(file(&["2001-02", "2002-03"])), &["line 2", "not a number or a date"]);
    assert_warned(load(file(&["3/14/68", "3/14/69"]))?.warnings(), &["two digits", "1969 to 2068"]);
    assert_refused(
        with_file("x,y\n1,2\n", |file| file.time_origin("2031-01-01").table()),
        &["as_dates"],
    );
    for origin in ["1/2/2031", "2031-01-01T00:00+02:00"] {
        assert_refused(
            with_file(file(&["2031-02-28"]), |file| file.time_origin(origin).table()),
            &[origin],
        );
    }
    Ok(())
}

#[test]
fn the_origin_and_unit_can_be_chosen() -> Result<()> {
    let read =
        |file: DataFile| file.time_origin("2031-03-01 06:00").time_unit(TimeUnit::Hours).dataset();
    for text in
        [file(&["2031-03-01", "2031-03-02"]), "t (days since 2031-02-28),y\n1,5\n2,6\n".into()]
    {
        let data = with_file(text, read)?;
        assert_eq!(data.x, array![-6.0, 18.0]);
        assert!(data.x_label().ends_with("(hours since 2031-03-01 06:00:00)"));
    }
    let spans = table("start,end,y\n2031-03-01,2031-03-05,1\n")?;
    assert_eq!(spans.numbers("end")? - spans.numbers("start")?, array![4.0]);
    Ok(())
}

#[test]
fn times_without_dates_and_dates_as_numbers() -> Result<()> {
    let data = load(file(&["0:00:01.5", "25:01:00"]))?;
    assert_eq!((data.x_label(), data.x), ("when (seconds)".into(), array![1.5, 90060.0]));
    assert_warned(load(file(&["23:59:00", "00:01:00"]))?.warnings(), &["midnight"]);
    assert_warned(load(file(&["01:30", "02:00"]))?.warnings(), &["hours and minutes", "%M:%S"]);
    assert_warned(load("month,y\n203112,1\n203201,2\n")?.warnings(), &["YYYYMM", "`as_dates(1"]);
    assert_warned(load("20311230 1\n20311231 2\n20320101 3\n")?.warnings(), &["YYYYMMDD"]);
    let counted = "date,y\n47908,1\n";
    assert_warned(load(counted)?.warnings(), &["spreadsheet"]);
    let read = with_file(counted, |file| file.as_dates(1, "spreadsheet").table())?;
    assert_eq!(read.texts(1)?, ["2031-03-01"]);
    for (format, cells, x) in [
        ("%M:%S", ["01:30", "02:00"], [90.0, 120.0]),
        ("%Y%m", ["203112", "203201"], [0.0, 31.0]),
        ("%Y-%j", ["2031-365", "2032-002"], [0.0, 2.0]),
        ("spreadsheet", ["47908", "47909.5"], [0.0, 1.5]),
        ("unix", ["86400", "129600"], [0.0, 0.5]),
        ("unix_ms", ["-86400000", "43200000"], [0.0, 1.5]),
    ] {
        let data = with_file(file(&cells), |file| file.as_dates("when", format).dataset())?;
        assert_eq!((data.x.to_vec(), data.warnings()), (x.to_vec(), vec![]), "{format}");
    }
    Ok(())
}

#[test]
fn the_axis_of_a_plot_has_dates() -> Result<()> {
    let data = load("date,y\n2031-03-01,1\n2031-08-01,2\n")?;
    let folder = tempfile::tempdir()?;
    let plain = Dataset::new(data.x.clone(), data.y.clone(), None)?;
    let drawn = |figure: Figure| -> Result<Vec<u8>> {
        figure.x_label("").y_label("").save(folder.path().join("plot.svg"))?;
        Ok(std::fs::read(folder.path().join("plot.svg"))?)
    };
    let level = Constant { level: 1.0 };
    assert_ne!(drawn(data.plot())?, drawn(plain.plot())?);
    assert_ne!(drawn(data.plot_fit(&level))?, drawn(plain.plot_fit(&level))?);
    Ok(())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_moments_come_back_to_the_second(
        seconds in vec(0..4_000_000_000i64, 1..6),
        format in select(&["%FT%T", "%d/%m/%Y %T", "%-d.%-m.%Y %-H:%M:%S", "%b %-d, %Y %-I:%M:%S %p"]),
    ) {
        let start = jiff::civil::date(1940, 1, 1).at(0, 0, 0, 0);
        let moment = |second: &i64| start + jiff::SignedDuration::from_secs(*second);
        let dates: Vec<_> = seconds.iter().map(|second| moment(second).strftime(format).to_string()).collect();
        let text = file(&dates.iter().map(String::as_str).collect::<Vec<_>>());
        let read = |file: DataFile| file.day_first().time_origin("1940-01-01").time_unit(TimeUnit::Seconds).dataset();
        let x = with_file(text, read).unwrap().x.mapv(|x| x as i64);
        prop_assert_eq!(x.to_vec(), seconds);
    }
}
