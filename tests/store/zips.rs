//! Zips inside zips, zips from Windows, and paths that hold no fit.

use std::collections::BTreeMap;
use std::fs;

use autofit::Result;
use autofit::prelude::*;

use crate::common::*;
use crate::names::write_zip;
use crate::pyautofit_support::*;

fn zipped(files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let scratch = Scratch::folder();
    write_zip(&scratch.path(), files);
    fs::read(scratch.path()).unwrap()
}

fn under(prefix: &str, files: BTreeMap<String, Vec<u8>>) -> BTreeMap<String, Vec<u8>> {
    files.into_iter().map(|(name, content)| (format!("{prefix}{name}"), content)).collect()
}

fn open(scratch: &Scratch, bytes: &[u8]) -> Result<Aggregator> {
    let file = scratch.root.join("all.zip");
    fs::write(&file, bytes)?;
    Aggregator::from_directory(file)
}

/// A fit as a folder, a zip and both, and one whose folder has lost its result.
fn tree() -> BTreeMap<String, Vec<u8>> {
    let mut files = under("out/a/", folder("a", 1.0));
    files.extend(under("out/c/", folder("c", 3.0)));
    files.extend(under("out/d/", folder("d", 4.0)));
    files.remove("out/d/files/samples_summary.json");
    for (tag, sigma) in [("b", 2.0), ("c", 3.0), ("d", 4.0)] {
        files.insert(format!("out/{tag}.zip"), zipped(folder(tag, sigma)));
    }
    files.insert("out/a/files/saved.zip".into(), zipped(folder("saved", 9.0)));
    files.insert("out/notes.zip".into(), b"no zip".into());
    files
}

#[test]
fn zips_inside_zips_are_read_with_either_slash() -> Result<()> {
    for slash in ["/", "\\"] {
        let inner = zipped(tree().into_iter().map(|(name, file)| (name.replace('/', slash), file)));
        let outer = zipped([(format!("backup{slash}out.ZIP"), inner.clone())]);
        for bytes in [inner, outer] {
            let scratch = Scratch::folder();
            let aggregator = open(&scratch, &bytes)?;
            assert_eq!(tags(&aggregator.completed_only()), ["a", "b", "c", "d"]);
            assert_eq!(aggregator.add_directory(&scratch.root)?.known_fits(), 4);
            for (fit, sigma) in aggregator.fits().zip(1..) {
                let fit = fit?;
                assert_prior(&fit.model(), sigma.into());
                assert_eq!(fit.samples()?.column("peak.wing")?.to_vec(), WIDTHS);
            }
        }
    }
    Ok(())
}

#[test]
fn zips_too_deep_or_too_large_are_refused() -> Result<()> {
    let (scratch, wrap) = (Scratch::folder(), |bytes| zipped([("in.zip".to_owned(), bytes)]));
    let deepest = wrap(wrap(wrap(zipped(folder("a", 1.0)))));
    assert_eq!(tags(&open(&scratch, &deepest)?), ["a"]);
    let refused = open(&scratch, &wrap(deepest))?.fits().next().unwrap();
    assert_error(refused, &["all.zip/in.zip/in.zip/in.zip/in.zip", "4 deep"]);

    // The unpacked size of an entry is 24 bytes into its record in the zip's directory.
    let claiming = |size: u32| {
        let mut bytes = zipped(["1.zip", "2.zip", "3.zip"].map(|name| (name.to_owned(), vec![0])));
        for at in 0..bytes.len() {
            if bytes[at..].starts_with(b"PK\x01\x02") {
                bytes[at + 24..at + 28].copy_from_slice(&size.to_le_bytes());
            }
        }
        Ok::<_, autofit::Error>(open(&scratch, &bytes)?.fits().next().unwrap())
    };
    assert_error(claiming(2 << 30)?, &["1.zip", "more than 1 GiB"]);
    assert_error(claiming(400 << 20)?, &["3.zip", "the rest were not read"]);
    Ok(())
}

#[test]
fn a_path_that_yields_no_fit_says_why() -> Result<()> {
    for (name, reason) in [
        ("", "no files"),
        ("notes.txt", "files/search.json"),
        ("a/database.sqlite", "from_database"),
        ("output.tar.gz", "unpack"),
        ("cut.zip", "damaged"),
        ("a/pickles/model.pickle", "pickles"),
        ("search.json", "part of a fit"),
        (".trash/files/search.json", "hidden"),
    ] {
        let (scratch, copy) = (Scratch::folder(), Scratch::database());
        let files = BTreeMap::from_iter((!name.is_empty()).then(|| (name.to_owned(), vec![1])));
        write_folder(&scratch.root, &files);
        let aggregator = Aggregator::from_directory(&scratch.root)?;
        let added = Aggregator::create_database(copy.path())?.add_directory(&scratch.root)?;
        let mut reports = vec![aggregator.to_string(), added.to_string()];
        if !name.starts_with('.') {
            reports.push(open(&copy, &zipped(files))?.to_string());
        }
        for report in reports {
            let report = report.split_whitespace().collect::<Vec<_>>().join(" ");
            assert!(report.contains("There is no fit") && report.contains(reason), "{report}");
        }
        write_folder(&scratch.path(), &folder("a", 1.0));
        aggregator.add_directory(&scratch.root)?;
        assert!(!aggregator.to_string().contains("no fit"));
    }
    Ok(())
}

#[test]
fn a_damaged_zip_never_panics() {
    let scratch = Scratch::folder();
    for_damaged_copies(&zipped(tree()), 150, |bytes| read_everything(open(&scratch, bytes)));
    for_damaged_copies(&zipped(folder("a", 1.0)), 150, |inner| {
        read_everything(open(&scratch, &zipped([("a.zip".to_owned(), inner.to_vec())])));
    });
}
