//! Every parser, fed files that are cut and altered.

use std::fs;
use std::io::{Cursor, Read, Write};
use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::self_describing::{ECSV, IPAC, MRT};
use crate::support::{fixture, seeded, with_file};

static FILES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let folders = ["cases", "written"].map(|folder| fs::read_dir(fixture(folder)).unwrap());
    let mut paths: Vec<_> =
        folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let dates = "d,t,y,e_y,E_y,ul\n1/13/31,1:30 PM,<5,1,2,0\n2 Mar 2031,23:59:60.5+01:00,6,1,2,1\n";
    let texts = [ECSV, IPAC, MRT, dates].repeat(3).into_iter().map(Vec::from);
    paths.iter().map(|path| fs::read(path).unwrap()).chain(texts).collect()
});

const SCRAPS: [&str; 26] = [
    "",
    "0",
    "9",
    "99999999999999999999",
    "-",
    "\n",
    " ",
    ",",
    "\"",
    "'",
    "#",
    "|",
    "\\",
    ":",
    "/",
    "{",
    "}",
    "[",
    "]",
    "(",
    "<",
    "é",
    "\0",
    "NaN",
    "1e999",
    "\u{FEFF}",
];

/// A place, how many bytes to take out there, and what to put in.
type Edit = (Index, usize, &'static str);

fn edited(mut bytes: Vec<u8>, edits: &[Edit]) -> Vec<u8> {
    for (place, length, scrap) in edits {
        let start = place.index(bytes.len() + 1);
        // The longest cuts the file, and the next keeps its length, as binary formats need.
        let length = [0, 1, 7, scrap.len(), scrap.len(), usize::MAX][*length];
        bytes.splice(start..start.saturating_add(length).min(bytes.len()), scrap.bytes());
    }
    bytes
}

/// An archive's checksums would stop any change from reaching its parser, so it is packed again.
fn edited_inside(bytes: &[u8], part: Index, edits: &[Edit]) -> Option<Vec<u8>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let mut packed = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for index in 0..archive.len() {
        let edits = if index == part.index(archive.len()) { edits } else { &[] };
        let (mut file, mut content) = (archive.by_index(index).unwrap(), Vec::new());
        file.read_to_end(&mut content).unwrap();
        packed.start_file(file.name().unwrap(), stored).unwrap();
        packed.write_all(&edited(content, edits)).unwrap();
    }
    Some(packed.finish().unwrap().into_inner())
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_damaged_file_gives_a_sound_table_or_an_error(
        (file, part, is_inside) in any::<(Index, Index, bool)>(),
        edits in vec((any::<Index>(), 0..6usize, select(&SCRAPS)), 1..4),
    ) {
        let bytes = file.get(&FILES);
        let inside = edited_inside(bytes, part, &edits).filter(|_| is_inside);
        let bytes = inside.unwrap_or_else(|| edited(bytes.clone(), &edits));
        with_file(&bytes, |file| {
            let check = |error: autofit::Error| assert!(error.to_string().contains("sample.dat"), "{error}");
            file.clone().skip_missing().image().map_or_else(check, drop);
            let Ok(table) = file.skip_missing().table().map_err(check) else { return };
            assert!(!table.is_empty() && !table.to_string().is_empty());
            // No file this small can hold more cells than it has bytes, unless it is compressed.
            assert!(table.len() * table.names().len() <= 4 * bytes.len());
            table.dataset().map_or_else(check, |data| assert!(!data.is_empty()));
            table.group_by(1).and_then(|groups| groups.datasets()).map_or_else(check, drop);
        });
    }
}
