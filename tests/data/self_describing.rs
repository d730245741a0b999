//! ECSV, IPAC, MRT, FITS, gzip, `.npz` and pandas's JSON, and the formats that are refused by name.

use std::io::Write;

use autofit::Result;
use autofit::prelude::*;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::{assert_refused, assert_warned, dataset, fixture, load, table, with_file};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// astropy, NumPy and pandas wrote these, each with x as numbers or as dates.
#[test]
fn files_of_other_programs_give_the_same_numbers() -> Result<()> {
    let y = array![10.2, 14.8, 21.1, 17.3, 12.9, 10.7];
    let noise = array![0.4, 0.5, 0.6, 0.55, 0.45, 0.42];
    let files = std::fs::read_dir(fixture("written"))?.collect::<Vec<_>>();
    assert!(files.len() > 10);
    for file in files {
        let data = Dataset::load(file?.path())?;
        let x = match data.x_label().ends_with("(days since 2031-03-01)") {
            true => array![0.0, 1.0, 4.0, 8.0, 9.0, 19.0],
            false => array![1.5, 2.5, 4.0, 5.5, 7.0, 9.5],
        };
        assert_eq!(data.x, x, "{data}");
        // Some are in single precision.
        let errors =
            (&data.y / &y - 1.0).abs() + (data.noise.as_ref().unwrap() / &noise - 1.0).abs();
        assert!(errors.iter().all(|error| *error < 2.0 * f64::from(f32::EPSILON)), "{data}");
    }
    Ok(())
}

pub const ECSV: &str = "\
# %ECSV 1.0
# ---
# delimiter: ','
# datatype:
# - {name: id, datatype: string, description: 'It''s a name, unit: none'}
# -
#   name: t
#   unit: \"\\xB5s\"
#   datatype: float64
#   meta:
#     name: other
# - {name: flux, description: the star's flux,
#     unit: erg / (s cm2), datatype: float64}
# - {name: flux.mask, datatype: bool}
# meta: {a: 1}
id,t,flux,flux.mask
007,1.5,5,False
\"1,\"\"
2\",2.5,0,True
# a remark
3,,7,False
";

#[test]
fn ecsv_has_units_types_and_masks() -> Result<()> {
    let read = table(ECSV)?;
    assert_eq!(read.texts("id")?, ["007", "1,\"\n2", "3"]);
    assert_eq!([read.texts("t")?, read.texts("flux")?], [["1.5", "2.5", ""], ["5", "", "7"]]);
    assert_eq!(
        [read.unit("t")?, read.unit("flux")?],
        ["µs", "erg / (s cm2)"].map(|unit| Some(unit.into()))
    );
    assert_refused(read.dataset(), &["line 18, column 3", "missing"]);
    assert_refused(table(ECSV.replace("3,,7", "3,7")), &["line 21", "3 values", "4 columns"]);
    assert_warned(table(ECSV.replace("007", "#07"))?.warnings(), &["line 17", "comment"]);
    Ok(())
}

pub const IPAC: &str = "\
\\fixlen = T
\\ A comment with 3 numbers, 1 and 2
|  name |---time--|  flux |
|  char |    d    |  real |
|       |    s    |   mJy |
|  null |   null  |  -999 |
 a b c        1.5     5
 null         2.5    -999
              3.5     7.5
";

#[test]
fn ipac_values_lie_between_the_bars() -> Result<()> {
    let read = table(IPAC)?;
    assert_eq!([read.texts("name")?, read.texts("flux")?], [["a b c", "", ""], ["5", "", "7.5"]]);
    assert_eq!(read.skip_missing().dataset()?.x_label(), "time (s)");
    assert_refused(table(IPAC.replace("3.5     7.5", "3.5  1234567.5")), &["line 9", "runs over"]);
    let expected = Ok(dataset(&[5000.0, 6000.0], &[1.0, 2.0], &[]));
    assert_eq!(load("| wave | flux |\n| double | double |\n 5000 1.0\n 6000 2.0\n"), expected);
    assert_eq!(load("|   wave  |  flux |\n 5000 1.0\n 6000 2.0\n"), expected);
    Ok(())
}

pub const MRT: &str = "\
Title: 3 stars
================================================================================
Byte-by-byte Description of file: table1.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label  Explanations
--------------------------------------------------------------------------------
   1-  3 A3     ---     Name   Name, which goes on to
                                2 lines
   4-  6 F3.1   d       Time   Time
       8 A1     ---   l_Flux   Limit flag on Flux
   9- 13 F5.1   mJy     Flux   [0/100]?=-99.9 Flux
  15- 17 F3.1   mJy   e_Flux   ? Lower error
  19- 21 F3.1   mJy   E_Flux   ? Upper error
--------------------------------------------------------------------------------
Note (1): 1 2 3
--------------------------------------------------------------------------------
a 11.5   10.2 0.4 0.6
b 22.5 <  1.8 0.6 0.6
c 33.5  -99.9
";

#[test]
fn mrt_has_nulls_limits_and_unequal_errors() -> Result<()> {
    let expected = dataset(&[1.5, 2.5], &[10.2, 1.8], &[])
        .with_unequal_noise(vec![0.4, 0.6], vec![0.6, 0.6])?
        .with_upper_limits([false, true])?;
    assert_eq!(with_file(MRT, |file| file.skip_missing().dataset())?, expected);
    assert_refused(load(MRT), &["line 19, column 4", "-99.9"]);
    assert_refused(table(MRT.replace("c 33.5", "c 33.55")), &["line 19", "\"Time\"", "separator"]);
    assert_refused(table(MRT.repeat(2)), &["ReadMe"]);
    Ok(())
}

#[test]
fn gzip_is_unpacked_within_the_limit() {
    let expected = Ok(dataset(&[1.0, 2.0], &[5.0, 6.0], &[]));
    assert_eq!(load([gzip(b"x,y\n1,5\n"), gzip(b"2,6\n")].concat()), expected);
    let packed = gzip(b"x,y\n1,5\n2,6\n");
    assert_refused(load(&packed[..packed.len() - 4]), &["gzip", "cut short"]);
    assert_refused(load(gzip(&packed)), &["more than once"]);
    assert_refused(load(gzip(&vec![b'1'; 1 << 20]).repeat(257)), &["unpacked", "256 MiB"]);
    assert_refused(load(gzip(&vec![b'\n'; 1 << 20]).repeat(24)), &["25,000,000 lines"]);
}

#[test]
fn one_array_or_entry_can_be_chosen() -> Result<()> {
    let file = DataFile::new(fixture("written/numpy_extras.npz"));
    assert!(file.dataset()?.to_string().contains("not columns of this table: \"cov\"; \"p\""));
    assert_eq!(file.clone().key("cov").image()?.data, Array2::<f64>::eye(6));
    assert_refused(file.key("other").table(), &["\"other\"", "\"cov\""]);

    let two = r#"{"a": [[1, 5], [2, 6]], "b": {"x": [3], "y": [7]}}"#;
    assert_refused(load(two), &["\"a\"; \"b\"", "`key`"]);
    assert_eq!(with_file(two, |file| file.key("b").dataset())?, dataset(&[3.0], &[7.0], &[]));
    Ok(())
}

#[test]
fn more_forms_of_json() -> Result<()> {
    for text in [
        r#"{"0": {"x": 1, "y": 5.5}, "1": {"x": 2, "y": 6}}"#,
        r#"{"a": {"x": 1, "y": 5.5}, "b": {"x": 2, "y": 6}}"#,
        r#"{"x": {"a": 1, "b": 2}, "y": {"a": 5.5, "b": 6}}"#,
        r#"{"1": 5.5, "2": 6}"#,
        r#"{"name": "flux", "index": [1, 2], "data": [5.5, 6]}"#,
        r#"{"schema": {"fields": [{"name": "x"}]}, "data": [{"x": 1, "y": 5.5}, {"x": 2, "y": 6}]}"#,
        r#"[{"x": 1, "y": 5.5, "note": "NaN \" Infinity", "z": -Infinity}, {"x": 2, "y": 6}]"#,
    ] {
        assert_eq!(load(text), Ok(dataset(&[1.0, 2.0], &[5.5, 6.0], &[])), "{text}");
    }
    let read =
        table(r#"{"site": ["a", "NaN"], "id": [1, 9007199254740993], "y": [NaN, Infinity]}"#)?;
    assert_eq!([read.texts("site")?, read.texts("y")?], [["a", "NaN"], ["", "inf"]]);
    assert_refused(read.group_by("id"), &["too long", "`as_text(2)`"]);
    assert_refused(load(r#"[{"x": 1, "x": 2}]"#), &["\"x\" appears twice"]);
    assert_refused(load(r#"{"x": [1], "x": [2]}"#), &["\"x\" appears twice"]);
    assert_refused(
        load(format!("{}[1]{}", r#"{"a":"#.repeat(5000), "}".repeat(5000))),
        &["too deep"],
    );
    Ok(())
}

#[test]
fn other_formats_are_refused_by_name() {
    for (start, name, advice) in [
        (&b"\x89HDF\r\n\x1A\n"[..], "HDF5", "numpy.savez"),
        (b"PAR1\x15\x04", "Parquet", "read_parquet"),
        (b"\xD0\xCF\x11\xE0\xA1", ".xls", ".xlsx"),
        (b"MATLAB 5.0 MAT-file", "MATLAB", "writetable"),
        (b"CDF\x01\0\0", "netCDF", "xarray"),
        (b"\x80\x04\x95", "pickle", "to_csv"),
        (&gzip(b"X\n\0\0\0\x03"), "R data", "write.csv"),
        (b"<?xml version=\"1.0\"?>\n<VOTABLE version=\"1.4\">", "VOTable", "astropy"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS", "git lfs pull"),
    ] {
        assert_refused(load(start), &["sample.dat", name, advice]);
    }
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
    assert_refused(load(archive.finish().unwrap().into_inner()), &[".ods", ".xlsx"]);
}
