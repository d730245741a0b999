//! Users' text stays text, in folders, zips and SQL.

use std::fs;
use std::io::Write;

use autofit::prelude::*;
use zip::write::SimpleFileOptions;

use crate::common::*;

#[test]
fn any_tag_name_or_prefix_stays_inside_and_comes_back() {
    let long = "長".repeat(200);
    let texts = [
        "../../up",
        "..",
        "/abs",
        "a/b",
        "a%2Fb",
        "x'); DROP TABLE fits;--",
        "\"q\"",
        "звезда ★",
        "a\nb\0",
        "CON",
        &long,
    ];
    for scratch in Scratch::both() {
        for text in texts {
            let search =
                scratch.keep(nested()).test_mode().name(text).unique_tag(text).path_prefix(text);
            stored(search.info(json!({ text: text })).fit(&line(), &Points::new(1.0)));
        }
        let inside = if scratch.is_database { "fits.sqlite" } else { "output/" };
        assert!(scratch.snapshot().keys().all(|name| name.starts_with(inside)));
        let aggregator = scratch.aggregator();
        assert_eq!(aggregator.len().unwrap(), texts.len());
        for text in texts {
            let found = aggregator
                .query(unique_tag().eq(text) & search_name().eq(text) & info(text).eq(text));
            assert_eq!(tags(&found), [text]);
            assert!(found.samples().all(|samples| samples.is_ok()));
        }
    }
}

pub fn write_zip(path: &std::path::Path, files: impl IntoIterator<Item = (String, Vec<u8>)>) {
    let mut archive = zip::ZipWriter::new(fs::File::create(path).unwrap());
    for (name, content) in files {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(&content).unwrap();
    }
    archive.finish().unwrap();
}

#[test]
fn odd_entries_of_a_zip_lead_nowhere() {
    let source = Scratch::folder();
    let result = source.fit("a", 2.0);
    let mut files = snapshot(&source.only_fit().location());
    for name in [
        "../out.json",
        "files/../../out.json",
        "files/..\\out.json",
        "/out.json",
        "files/д'\"а.json",
    ] {
        files.insert(name.into(), b"1".into());
    }
    let scratch = Scratch::folder();
    fs::create_dir(scratch.path()).unwrap();
    write_zip(&scratch.path().join("it's ★.zip"), files);
    let before = scratch.snapshot();

    let copy = Scratch::database();
    Aggregator::create_database(copy.path()).unwrap().add_directory(scratch.path()).unwrap();
    for fit in [scratch.only_fit(), copy.only_fit()] {
        assert_eq!(bits(&fit.samples().unwrap()), bits(&result.samples()));
        assert_eq!(fit.saved_names().unwrap(), ["д'\"а"]);
        assert_eq!(fit.value("д'\"а").unwrap(), 1);
        assert_error(fit.value("../out"), &["no value named"]);
    }
    assert!(before == scratch.snapshot());
}

#[test]
fn a_zip_of_a_whole_tree_is_read_like_the_tree() {
    let scratch = Scratch::folder();
    for tag in ["a", "b"] {
        scratch.fit(tag, 2.0);
    }
    let file = scratch.root.join("all.zip");
    write_zip(&file, scratch.snapshot());
    assert_eq!(tags(&Aggregator::from_directory(&file).unwrap()), ["a", "b"]);
    assert_eq!(tags(&Aggregator::from_directory(&scratch.root).unwrap()), ["a", "b"]);
}

#[cfg(unix)]
#[test]
fn a_loop_of_links_is_walked_once() {
    let scratch = Scratch::folder();
    scratch.fit("a", 2.0);
    std::os::unix::fs::symlink(scratch.path(), scratch.path().join("a/loop")).unwrap();
    assert_eq!(tags(&scratch.aggregator()), ["a"]);
}
