//! JSON, `.npy`, `.xlsx`, folders and images.

use std::fs;
use std::io::{Cursor, Write};

use autofit::prelude::*;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::support::{assert_refused, dataset, load, with_file};

fn expected() -> Dataset {
    dataset(&[1.0, 2.0], &[5.5, 1.234], &[])
}

#[test]
fn json_in_its_usual_shapes() {
    for text in [
        "[[1, 5.5], [2, 1.234]]",
        r#"[["y", "x"], ["5.5", 1], ["1.234", 2]]"#,
        r#"{"name": "a", "tags": ["b"], "y": [5.5, 1.234], "x": [1, 2]}"#,
        r#"[{"y": 5.5, "x": 1}, {"x": 2, "y": 1.234}]"#,
        "{\"x\": 1, \"y\": 5.5}\n{\"x\": 2, \"y\": 1.234}\n",
        r#"{"x": {"0": 1, "1": 2}, "y": {"0": 5.5, "1": 1.234}}"#,
        r#"{"columns": ["y", "x"], "index": [0, 1], "data": [[5.5, 1], [1.234, 2]]}"#,
        r#"{"y": {"1": 5.5, "2": 1.234}}"#,
        r#"{"columns": ["y"], "index": [1, 2], "data": [[5.5], [1.234]]}"#,
        r#"{"x": {"7": 1, "9": 2}, "y": {"7": 5.5, "9": 1.234}}"#,
        r#"{"meta": {"gain": 2}, "data": [[1, 5.5], [2, 1.234]]}"#,
    ] {
        assert_eq!(load(text), Ok(expected()), "{text}");
    }
    let one_noise = r#"{"x": [1, 2], "y": [5.5, 1.234], "noise": 0.5}"#;
    assert_eq!(load(one_noise), expected().with_noise(0.5));
    assert_refused(load(r#"{"x": [1, 2], "y": [5]}"#), &["\"y\" has 1", "\"x\" has 2"]);
    assert_refused(load("[NaN, 1]"), &["row 1", "missing"]);
    assert_refused(load("[[1, 2], [3]]"), &["row 2"]);
    assert_refused(load("[1,\n2,]"), &["line 2"]);
}

fn npy(kind: &str, by_column: &str, shape: &str, body: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': {kind}, 'fortran_order': {by_column}, 'shape': {shape}, }}\n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes()]
        .concat()
        .into_iter()
        .chain(body)
        .collect()
}

#[test]
fn npy_in_either_order_and_of_any_real_type() {
    let doubles =
        |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let by_row = doubles(&[1.0, 5.5, 2.0, 1.234]);
    let records = "[('time', '<f8'), ('flux', '<f8')]";
    assert_eq!(load(npy("'<f8'", "False", "(2, 2)", by_row.clone())), Ok(expected()));
    assert_eq!(
        load(npy("'<f8'", "True", "(2, 2)", doubles(&[1.0, 2.0, 5.5, 1.234]))),
        Ok(expected())
    );
    assert_eq!(load(npy(records, "False", "(2,)", by_row.clone())), Ok(expected()));
    assert_eq!(load(npy("'>i2'", "False", "(1,)", (-300i16).to_be_bytes())).unwrap().y[0], -300.0);
    assert_eq!(load(npy("'<f4'", "False", "(1,)", 0.25f32.to_le_bytes())).unwrap().y[0], 0.25);

    let rows = load(npy("'|u1'", "False", "(2, 5)", [1, 2, 3, 4, 5, 9, 200, 7, 8, 6])).unwrap();
    assert_eq!((rows.x[1], rows.y[1], rows.len()), (2.0, 200.0, 5));

    assert_refused(load(npy("'<c16'", "False", "(2,)", by_row.clone())), &["<c16"]);
    assert_refused(load(npy("'<f8'", "False", "(1, 2, 2)", by_row.clone())), &["[1, 2, 2]"]);
    assert_refused(
        load(npy("'<f8'", "False", "(99999999999, 99999999999)", by_row)),
        &["cut short"],
    );
}

/// A workbook with these sheets, each a list of cells by their address.
fn xlsx(sheets: &[(&str, &[(&str, &str)])]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |path: &str, content: String| {
        archive.start_file(path, SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    };
    let relation = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{RELATION}/{kind}" Target="{target}"/>"#)
    };
    let cell = |(address, value): &(&str, &str)| match value.parse::<f64>() {
        Ok(_) => format!(r#"<c r="{address}"><v>{value}</v></c>"#),
        Err(_) => format!(r#"<c r="{address}" t="inlineStr"><is><t>{value}</t></is></c>"#),
    };
    let (mut listed, mut relations) = (String::new(), String::new());
    for (name, cells) in sheets {
        listed += &format!(r#"<sheet name="{name}" sheetId="1" r:id="{name}"/>"#);
        relations += &relation(name, "worksheet", &format!("worksheets/{name}.xml"));
        let cells: String = cells.iter().map(cell).collect();
        let sheet = format!("<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>");
        add(&format!("xl/worksheets/{name}.xml"), sheet);
    }
    let root = relation("book", "officeDocument", "xl/workbook.xml");
    add("[Content_Types].xml", "<Types/>".into());
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{relations}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{listed}</sheets></workbook>"#),
    );
    archive.finish().unwrap().into_inner()
}

const SHEET: [(&str, &str); 7] = [
    ("A1", "Run 7"),
    ("B3", "y"),
    ("C3", "x"),
    ("B4", "5.5"),
    ("C4", "1"),
    ("B6", "1.234"),
    ("C6", "2"),
];

#[test]
fn xlsx_takes_the_one_sheet_with_a_table() {
    let notes = [("A1", "version"), ("B1", "3")];
    assert_eq!(load(xlsx(&[("notes", &notes), ("data", &SHEET)])), Ok(expected()));
    let two = xlsx(&[("a", &SHEET), ("b", &SHEET)]);
    assert_refused(load(&two), &["\"a\", \"b\"", "`sheet`"]);
    assert_eq!(with_file(&two, |file| file.sheet("B").dataset()), Ok(expected()));
    assert_refused(
        load(xlsx(&[("a", &SHEET[..6])])),
        &["sheet \"a\"", "row 6, column 3", "missing"],
    );
    assert_refused(load(&two[..two.len() / 2]), &["damaged"]);
}

#[test]
fn xlsx_that_would_fill_the_memory_is_refused() {
    let addresses: Vec<_> = (1..20_000).map(|row| format!("XFD{row}")).collect();
    let sparse: Vec<_> = addresses.iter().map(|address| (address.as_str(), "1")).collect();
    assert_refused(load(xlsx(&[("a", &sparse)])), &["256 MiB"]);

    // The first entry of the central directory claims 2 GiB.
    let mut bomb = xlsx(&[("a", &SHEET)]);
    let entry = bomb.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    bomb[entry + 24..entry + 28].copy_from_slice(&(1u32 << 31).to_le_bytes());
    assert_refused(load(bomb), &["unpacked", "256 MiB"]);
}

#[test]
fn a_folder_is_replaced_whole_and_its_files_must_agree() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert_refused(Dataset::load(folder), &["no data.json"]);
    for data in [expected().with_noise(0.1).unwrap(), dataset(&[0.0, 1.0], &[3.0, 4.0], &[])] {
        data.save_folder(folder).unwrap();
        assert_eq!(Dataset::load(folder), Ok(data));
    }
    fs::write(folder.join("noise_map.json"), "[1, 1, 1]").unwrap();
    assert_refused(Dataset::load(folder), &["noise_map.json", "3 values", "2 in"]);
    fs::write(folder.join("noise_map.json"), "[1, 0]").unwrap();
    assert_refused(Dataset::load(folder), &["noise_map.json", "row 2", "above 0"]);
}

#[test]
fn images_load_as_grids() {
    let grid = array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
    for bytes in [
        "1,2,3\n4,5,6\n".into(),
        ",0,1,2\n0,1,2,3\n1,4,5,6\n".into(),
        "[[1, 2, 3], [4, 5, 6]]".into(),
        npy("'|u1'", "True", "(2, 3)", [1, 4, 2, 5, 3, 6]),
    ] {
        assert_eq!(with_file(bytes, |file| file.image()).unwrap().data, grid);
    }
    let gapped = with_file("1,2,3\n,,\n4,5,6\n7,8,9\n", |file| file.image());
    assert_refused(gapped, &["line 2", "NaN"]);
    let holed = "1,2,3\n4,,6\n";
    assert_refused(with_file(holed, |file| file.image()), &["line 2, column 2"]);
    assert!(with_file(holed, |file| file.skip_missing().image()).unwrap().data[[1, 1]].is_nan());

    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data.json"), "[[0, 1], [0, 2]]").unwrap();
    fs::write(folder.path().join("noise_map.json"), "[[1, 2], [3, 4]]").unwrap();
    assert_eq!(Image::load(folder.path()).unwrap().noise, Some(array![[1.0, 2.0], [3.0, 4.0]]));
    assert_refused(Dataset::load(folder.path()), &["Image::load"]);
}
