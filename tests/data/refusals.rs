//! What is wrong or ambiguous is an error that gives the place and the remedy.

use autofit::prelude::*;

use crate::support::{assert_refused, dataset, load, with_file};

#[test]
fn numbers_that_can_be_read_two_ways() {
    let text = "x;y\n1;1,234\n";
    assert_refused(
        load(text),
        &["sample.dat", "line 2, column 2", "decimal_comma", "decimal_point"],
    );
    assert_eq!(with_file(text, |file| file.decimal_comma().dataset()).unwrap().y[0], 1.234);
    assert_eq!(with_file(text, |file| file.decimal_point().dataset()).unwrap().y[0], 1234.0);

    for text in ["x,y\n1,5.5\n2,\"1,234\"\n", "x;y\n1;987\n2;1.234\n", "x\ty\n1\t987\n2\t1.234"] {
        assert_refused(load(text), &["line 3, column 2", "two ways"]);
    }
    assert_refused(load("x;y\n1;1.5\n2;2,5\n"), &["line 3, column 2", "line 2, column 2"]);
    for text in ["x,y\n1,2,5\n2,3,5\n", "volts\n1,5\n2,5\n", "1,05\n2,5\n", "\"x,y\"\n\"1,5\"\n"] {
        assert_refused(load(text), &["line 1", "separator"]);
    }
    let one_column = with_file("volts\n1,5\n2,5\n", |file| file.separator(' ').dataset());
    assert_eq!(one_column, Ok(dataset(&[0.0, 1.0], &[1.5, 2.5], &[])));
}

#[test]
fn a_bad_cell_is_found_in_any_row_and_column() {
    let faults =
        ["", "NaN", "n/a", "#DIV/0!", "inf", "1e999", "about 3", "3 V", "(3)", "3-", "1,2,3"];
    for (header, separator) in itertools::iproduct!(["x,y,noise\n", ""], [",", ";", "\t", " "]) {
        for (fault, row, column) in itertools::iproduct!(faults, 0..4, 0..3) {
            let mut rows = ["1", "2", "3", "4"].map(|x| [x, "5.5", "0.25"]);
            rows[row][column] = fault;
            let body = rows.map(|cells| cells.join(separator)).join("\n");
            let line = format!("line {}", row + 1 + header.lines().count());
            let text = header.replace(',', separator) + &body;
            assert!(load(&text).is_err_and(|error| error.to_string().contains(&line)), "{text:?}");
        }
    }
}

#[test]
fn rows_are_never_dropped() {
    for (text, phrases) in [
        ("x,y\n1,5\nx,y\n2,4\n", ["line 3, column 1", "`lines`"]),
        ("x,y\n1,5\n2,4\n3,3\n\na,b,c\n1,2,3\n2,3,4\n", ["line 2", "another at line 7"]),
        ("name,x,y\na,1,5\nb,2,4\nTotal,3,9\n", ["line 4", "lines(..4)"]),
        ("0,1\n1.5,5.0\n2.5,4.0\n", ["line 1", "lines(2..)"]),
        ("x,y\nNaN,NaN\n1,5\n", ["line 2, column 1", "skip_missing"]),
        ("flux\n1\n\n2\n3\n", ["line 3", "no_x"]),
        ("flux,err\n1,0.1\n,\n2,0.1\n3,0.1\n", ["line 3", "no_x"]),
        ("flux\n\n2\n3\n", ["line 1", "lines(3..)"]),
        ("flux\nabout 1\n2\n3\n", ["line 2", "lines(3..)"]),
    ] {
        assert_refused(load(text), &phrases);
    }
}

#[test]
fn noise_must_be_a_positive_standard_deviation() {
    assert_refused(load("1 5 0.1\n2 4 0\n"), &["line 2, column 3", "above 0", "no_noise"]);
    assert_refused(load("1 5 -0.1\n"), &["line 1, column 3", "-0.1"]);
    for names in ["flux,rel_err", "flux,err (%)", "flux (Jy),err (mJy)", "flux,2sigma"] {
        assert_refused(load(format!("x,{names}\n1,5,0.1\n")), &["column 3", "`noise(..)`"]);
    }
    assert_refused(load("x,y,err_lo,err_hi\n1,5,4,7\n"), &["err_lo", "err_hi", "ends"]);
}

#[test]
fn columns_whose_roles_are_unclear() {
    for text in [
        "time,voltage,current\n1,5,2\n2,4,2\n",
        "1 5 0.1 0.2\n3 4 0.1 0.2\n",
        "0 10 5.5\n1 20 4.2\n2 30 7\n3 40 1\n4 50 2\n",
        "value,frequency\n1,5\n2,9\n3,2\n",
        "# Flux measurements\n1 4\n2 5\n",
        "energy,sigma\n1,5\n2,9\n3,2\n",
        "strain,sigma\n1,5\n2,9\n3,2\n4,3\n5,1\n",
        "y x1 x2\n1 5 2\n2 4 3\n",
    ] {
        assert_refused(load(text), &["not clear", "column 2", ".x(1).y(2)"]);
    }
    assert_refused(load("2020-W01,1.5,0.1\n"), &["line 1, column 1", "no_x"]);
    assert_refused(load("x,y\n1.5,5.5 V\n2.5,4.5 V\n"), &["line 2, column 2", "5 V"]);
}

#[test]
fn wrong_options() {
    let read =
        |choose: fn(DataFile) -> DataFile| with_file("x,y\n1,5\n", |file| choose(file).dataset());
    assert_refused(read(|file| file.y("flux")), &["\"flux\"", "column 2 \"y\""]);
    assert_refused(read(|file| file.x(0)), &["count from 1"]);
    assert_refused(read(|file| file.x(2).y("y")), &["twice"]);
    assert_refused(read(|file| file.lines(9..)), &["no rows"]);
    assert_refused(read(|file| file.sheet("a")), &["`sheet`"]);
    assert_refused(read(|file| file.encoding("runic")), &["runic"]);
}

#[test]
fn files_that_hold_no_table() {
    assert_refused(load(""), &["sample.dat", "empty"]);
    assert_refused(load("x,y\n"), &["no rows of numbers"]);
    assert_refused(load(b"1 2\n3 4\n5 6\n7\0"), &["line 4", "binary"]);
    assert_refused(load(b"\x1F\x8B\x08"), &["gzip"]);
    assert_refused(Dataset::load("no/such.csv"), &["cannot read no/such.csv"]);

    let huge = tempfile::NamedTempFile::new().unwrap();
    huge.as_file().set_len(1 << 30).unwrap();
    assert_refused(Dataset::load(huge.path()), &["256 MiB"]);
}

#[test]
fn arrays_are_checked_when_given_and_when_used() {
    assert_refused(Dataset::new(vec![1.0], vec![1.0, 2.0], None), &["x has 1 values but y has 2"]);
    assert_refused(Dataset::new(vec![1.0], vec![f64::NAN], None), &["y[0] is NaN"]);
    let mut data = dataset(&[1.0], &[1.0], &[]);
    assert_refused(data.clone().with_noise(f64::NAN), &["noise[0]"]);
    data.noise = Some(array![0.0]);
    assert_refused(CurveFit::new(&data), &["noise[0] is 0"]);
    assert_refused(Image::new(Array2::ones((2, 3)), Array2::ones((3, 2))), &["(3, 2)", "(2, 3)"]);
}
