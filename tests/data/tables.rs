//! Ordinary ways of saving a table, which must all give the same numbers.

use autofit::prelude::*;

use crate::support::{dataset, load, with_file};

#[track_caller]
fn assert_all_give(expected: &Dataset, texts: &[&str]) {
    for text in texts {
        assert_eq!(load(text).as_ref(), Ok(expected), "{text:?}");
    }
}

fn with_noise() -> Dataset {
    dataset(&[1.5, 2.5], &[5.0, -4.25], &[0.1, 0.2])
}

fn without_noise() -> Dataset {
    dataset(&[1.5, 2.5], &[5.0, -4.25], &[])
}

#[test]
fn separators_and_line_ends() {
    assert_all_give(
        &with_noise(),
        &[
            "x,y,noise\n1.5,5,0.1\n2.5,-4.25,0.2\n",
            "x,y,noise\r\n1.5,5,0.1\r2.5,-4.25,0.2\r\n\r\n\u{1A}",
            "x\ty\tnoise\n1.5\t5\t0.1\n2.5\t-4.25\t0.2",
            "1.5\t\t5\t0.1\n2.5\t-4.25\t0.2",
            "  1.5      5   .1\n  2.5  -4.25   .2\n",
            "X , Y , Noise \n 1.5 , 5 , 0.1\n \n,,\n 2.5 , -4.25 , 0.2\n,,\n",
            "x,y,noise\n1.5,5,0.1,\n2.5,-4.25,0.2,\n",
            "# x y noise\n1.5,5,0.1,\n2.5,-4.25,0.2,\n",
            "sep=;\nx;y;noise\n1.5;5;0.1\n2.5;-4.25;0.2\n",
            "```\n| x | y | err |\n|---|---|---|\n| 1.5 | 5 | 0.1 |\n| 2.5 | -4.25 | 0.2 |\n```",
            "1.5 5 ± 0.1\n2.5 -4.25 ± 0.2\n",
            "star 12\t1.5\t5\t0.1\nstar 13\t2.5\t-4.25\t0.2\n",
        ],
    );
}

#[test]
fn ways_to_write_numbers() {
    assert_all_give(
        &with_noise(),
        &[
            "x;y;noise\n1,5;5;0,1\n2,5;-4,25;0,2\n",
            "1,5 5 0,1\n2,5 -4,25 2,0E-01\n",
            "\"x\",\"y\",\"noise\"\n\"1,5\", \"5\", \"0,1\"\n\"2,5\", \"-4,25\", \"0,2\"\n",
            "0.15D+01 +5. 1d-1\n2.5D0 \u{2212}4.25 2e\u{2212}1\n",
        ],
    );
    assert_all_give(
        &dataset(&[1.0, 2.0], &[1234.0, 2345.5], &[]),
        &[
            "x,y\n1,\"1,234\"\n2,\"2,345.5\"\n",
            "x;y\n1;1.234\n2;2.345,5\n",
            "x;y\n1;1\u{A0}234\n2;2\u{202F}345,5\n",
            "x;y\n1;1'234\n2;2'345.5\n",
        ],
    );
    assert_all_give(&dataset(&[1.0, 2.0], &[1.234, 2.5], &[]), &["x;y\n1;1,234\n2;2,5\n"]);
}

#[test]
fn encodings() {
    let text = "λ (µm),flux,σ\n1.5,5,0.1\n2.5,-4.25,0.2\n";
    let marked = format!("\u{FEFF}{text}");
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    for bytes in [marked.clone().into(), little(&marked), big(&marked), little(text), big(text)] {
        let data = load(bytes).unwrap();
        assert_eq!((&data, data.x_label()), (&with_noise(), "λ (µm)".into()));
    }
    let western = load(b"t (\xB5s),y\n1.5,5\n2.5,\x964.25\n").unwrap();
    assert_eq!((&western, western.x_label()), (&without_noise(), "t (µs)".into()));
    assert!(western.to_string().contains("windows-1252"));
    let read = |file: DataFile| file.encoding("windows-1251").y("ток").dataset();
    assert_eq!(with_file(b"t,\xF2\xEE\xEA\n1.5,5\n2.5,-4.25\n", read), Ok(without_noise()));
}

#[test]
fn what_lies_above_and_below_the_numbers() {
    let above = [
        "# a comment\n# y x\n",
        "% y x\n! (V) (s)\n",
        "# Column 1: flux\n# Column 2: time\n",
        "Title\n\n14 Observations\n b1 = 500 250 2.3E+02\n\nData:  y    x\n",
        "flux (Jy)  time (s)\n---------  --------\n",
        "Measured Measured\nflux wavelength\ncounts nm\n",
        &format!("y x\n{}", "# 9 0.5\n".repeat(30)),
        &format!("{}y x\n", "gain 2.5\n".repeat(500)),
    ];
    for above in above {
        assert_all_give(&without_noise(), &[&format!("{above}5 1.5\n-4.25 2.5\n")]);
    }
    assert_all_give(
        &without_noise(),
        &[
            "Sample,A\nGain,2\nDate,2020-01-01\n\nWavelength,Abs\n1.5,5\n2.5,-4.25\n",
            "[Header]\nPoints=2\n[Data]\nx;y\n1.5;5\n2.5;-4.25\n[End]\n",
            ">>>>>Begin Spectral Data<<<<<\n1.5\t5\n2.5\t-4.25\n>>>>>End Spectral Data<<<<<\n",
            "2\n1.5 5  # cloudy, 7\n# 2 9\n2.5 -4.25\n",
            "\"time\n(s)\",y,note\n1.5,5,\"two\nlines\"\n2.5,-4.25\n",
            "x,y,note\n1.5,5,\"\n2.5,-4.25,\"\n",
        ],
    );
    assert_all_give(&with_noise(), &["# Some test data\n1.5 5 0.1\n2.5 -4.25 0.2\n"]);
}

#[test]
fn columns_by_name_in_any_order() {
    for [x, y, noise] in [
        ["X", "Y", "SIGMA"],
        ["Wavelength [nm]", "Intensity [a.u.]", "Uncertainty"],
        ["time_s", "fluxDensity", "flux_err"],
        ["HJD", "Vmag", "e_Vmag"],
        ["x_value", "y_value", "yerr"],
        ["year", "co2", "co2 error"],
        ["T (K)", "Cp (J/K)", "dCp (J/K)"],
    ] {
        assert_all_give(
            &with_noise(),
            &[
                &format!("{x},{y},{noise}\n1.5,5,0.1\n2.5,-4.25,0.2\n"),
                &format!("{noise},{y},{x}\n0.1,5,1.5\n0.2,-4.25,2.5\n"),
            ],
        );
    }
    assert_all_give(
        &with_noise(),
        &[
            "time,temp,co2,co2_err\n1.5,9,5,0.1\n2.5,9,-4.25,0.2\n",
            "date,mjd,flux_model,flux,err\n2020-01-01,1.5,9,5,0.1\n2020-01-02,2.5,9,-4.25,0.2\n",
            "x,1.5,2.5\ny,5,-4.25\nnoise,0.1,0.2\n",
        ],
    );
}

#[test]
fn other_columns_are_not_taken_for_noise() {
    for third in ["z", "variance", "weight"] {
        let data = load(format!("x,y,{third}\n1.5,5,0.1\n2.5,-4.25,0.2\n")).unwrap();
        assert_eq!(data, without_noise());
        assert!(data.to_string().contains(&format!("Not used: column 3 \"{third}\"")));
    }
    let by_position = load("a,b,c\n1.5,5,0.1\n2.5,-4.25,0.2\n").unwrap();
    assert_eq!(by_position, with_noise());
    assert!(by_position.to_string().contains("Warning: column 3 \"c\" was taken as the noise"));
    assert!(by_position.to_string().contains("[see docs/warnings.md#guessed-data]"));
}

#[test]
fn index_columns() {
    assert_all_give(
        &without_noise(),
        &[
            ",a,b\n7,1.5,5\n9,2.5,-4.25\n",
            ",,a,b\n,0,1.5,5\n,1,2.5,-4.25\n",
            ",0,1\n0,1.5,5\n1,2.5,-4.25\n",
            "#,a,b\n1,1.5,5\n2,2.5,-4.25\n",
            "Index,a,b\n1,1.5,5\n2,2.5,-4.25\n",
            "\"x\" \"y\"\n\"1\" 1.5 5\n\"2\" 2.5 -4.25\n",
            "     x     y\n0  1.5     5\n1  2.5 -4.25\n",
        ],
    );
    let counted = dataset(&[0.0, 1.0], &[5.0, -4.25], &[]);
    assert_all_give(&counted, &["5\n-4.25\n", "flux\n5\n-4.25\n", ",0\n0,5\n1,-4.25\n"]);
}

#[test]
fn the_user_chooses() {
    let text = "a,Volts (V),err,b,err\n1.5,5,0.1,8,3\n2.5,-4.25,0.2,9,4\n";
    assert_eq!(with_file(text, |file| file.x("A").y("volts").dataset()), Ok(with_noise()));
    assert_eq!(with_file(text, |file| file.x(1).y(2).no_noise().dataset()), Ok(without_noise()));
    let other = with_file(text, |file| file.no_x().y("b").dataset());
    assert_eq!(other, Ok(dataset(&[0.0, 1.0], &[8.0, 9.0], &[3.0, 4.0])));

    let long = format!("y,x\n{}5,1.5\n-4.25,2.5\nsum,4\n", "7,0.5\n".repeat(20));
    assert_eq!(with_file(long, |file| file.lines(22..24).dataset()), Ok(without_noise()));
    let read = |file: DataFile| file.separator('&').transposed().dataset();
    assert_eq!(with_file("1.5 & 2.5\n5 & -4.25", read), Ok(without_noise()));
}

#[test]
fn skipped_points_are_reported_and_keep_their_x() {
    let text = "y,noise\n5,0.1\nNaN,0.1\n7,0\n-4.25,0.2\n";
    let data = with_file(text, |file| file.skip_missing().dataset()).unwrap();
    assert_eq!(data, dataset(&[0.0, 3.0], &[5.0, -4.25], &[0.1, 0.2]));
    let shown = data.to_string();
    assert!(shown.contains("2 of 4 points were left out, for line 3, column 1"), "{shown}");
    assert!(shown.contains("[see docs/warnings.md#unused-data]"), "{shown}");
}

#[test]
fn a_row_of_units_may_leave_cells_empty() {
    let text = "BJD,SNR,RV,RV_err,airmass,flag\nd,,m/s,m/s,,\n\
                2459945.18862,110,-3.1,2.0,1.9,OK\n2460059.71,75,0.8,1.6,1.7,OK\n";
    for separator in [",", ";", "\t"] {
        let data = with_file(text.replace(',', separator), |file| file.y("RV").dataset()).unwrap();
        assert_eq!([data.x_label(), data.y_label()], ["BJD (d)", "RV (m/s)"], "{separator:?}");
        assert_eq!(data.noise, Some(array![2.0, 1.6]));
    }
}

#[test]
fn the_limits_of_julian_dates_are_shown_in_full() {
    let shown = dataset(&[2459945.18862, 2460059.71], &[1.0, 2.0], &[]).to_string();
    assert!(shown.contains("2459945.2") && shown.contains("2460059.7"), "{shown}");
}
