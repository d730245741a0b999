//! Users' text stays text, in folders, zips and SQL.

use std::fs;
use std::io::Write;

use autofit::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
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

/// A link gives one folder two names, as a file system does that ignores case or the form of accents.
#[cfg(unix)]
#[test]
fn a_fit_is_not_taken_for_one_whose_folder_it_shares() {
    let cases = [
        (["", "Line"], ["", "line"], ["Line", "line"]),
        (["", "caf\u{e9}"], ["", "cafe\u{301}"], ["caf\u{e9}", "cafe\u{301}"]),
        (["North/a", "line"], ["north/a", "line"], ["North", "north"]),
    ];
    for (first, second, [folder, alias]) in cases {
        let scratch = Scratch::folder();
        let search =
            |[prefix, name]: [&str; 2]| scratch.keep(nested()).path_prefix(prefix).name(name);
        stored(search(first).fit(&line(), &Points::new(2.0)));
        std::os::unix::fs::symlink(folder, scratch.path().join(alias)).ok();
        let before = scratch.snapshot();
        for search in [search(second), search(second).overwrite()] {
            assert_error(search.fit(&line(), &Points::new(2.0)), &[folder, alias, "ignores case"]);
        }
        assert!(before == scratch.snapshot());
    }
}

#[cfg(unix)]
#[test]
fn tags_that_share_a_folder_keep_their_own_fits() {
    let scratch = Scratch::folder();
    let first = scratch.fit("Star", 1.0);
    std::os::unix::fs::symlink("Star", scratch.path().join("star")).ok();
    stored(scratch.keep(nested()).unique_tag("star").overwrite().fit(&line(), &Points::new(2.0)));
    assert_same(&scratch.fit("Star", 1.0), &first);
    assert_eq!(scratch.aggregator().len().unwrap(), 2);
}

#[test]
fn a_prefix_may_become_part_of_the_output_folder() {
    let scratch = Scratch::folder();
    let first = stored(scratch.keep(nested()).path_prefix("a/b").fit(&line(), &Points::new(2.0)));
    let search = nested().name("line").output_dir(scratch.path().join("a")).path_prefix("b");
    assert_same(&stored(search.fit(&line(), &Points::new(2.0))), &first);
}

/// Has a latent variable and a saved value of each name.
struct Named(Vec<String>, Vec<String>);

impl Analysis<Collection<Decay>> for Named {
    fn log_likelihood(&self, _: &Collection<Decay>) -> f64 {
        0.0
    }

    fn latents(&self, _: &Collection<Decay>, latents: &mut Latents) {
        self.0.iter().zip(0..).for_each(|(name, value)| latents.push(name, f64::from(value)));
    }

    fn save_attributes(&self, output: &mut Output) -> autofit::Result<()> {
        self.1.iter().try_for_each(|name| output.save_json(name, name))
    }
}

/// Uses each name for everything that accepts it, and reads all of them back from both stores.
fn assert_round_trip(names: &[&str]) {
    let mut model = Model::<Collection<Decay>>::new();
    let mut latents = Vec::new();
    for (at, &name) in names.iter().enumerate() {
        let is_taken = match at % 3 {
            0 => model.add(name, Model::<Decay>::new()).is_ok(),
            1 => model.add_parameter(name, Prior::uniform(0.0, 1.0)).is_ok(),
            _ => false,
        };
        latents.extend((!is_taken).then(|| name.to_owned()));
    }
    model.add("last", Model::<Decay>::new()).unwrap();
    model.add("tied", Model::<Decay>::new()).unwrap();
    let paths = model.paths();
    model.set("tied.rate", param(&paths[0]) * 2.0).unwrap();
    let saved = Vec::from_iter(names.iter().map(|name| name.replace('/', "|")));
    let analysis = Named(latents, saved);
    for scratch in Scratch::both() {
        let search = scratch.keep(nested()).test_mode().name(names[0]).unique_tag(names[1]);
        let samples = stored(search.fit(&model, &analysis)).samples();
        let (fit, file) = (scratch.only_fit(), scratch.root.join("samples.csv"));
        samples.save_csv(&file).unwrap();
        let copies = [
            stored(search.fit(&model, &analysis)).samples().untyped(),
            fit.samples().unwrap(),
            Samples::load_csv(&model, &file).unwrap().untyped(),
        ];
        for path in paths.iter().chain(&analysis.0) {
            assert!(
                copies.iter().all(|copy| copy.column(path) == samples.column(path)),
                "{path:?}"
            );
            assert_eq!(fit.summary().unwrap().estimate(path, 1.0), samples.estimate(path, 1.0));
        }
        assert_eq!([fit.name(), fit.unique_tag()], names[..2]);
        assert_eq!(fit.model().to_json(), model.to_json());
        let listed = fit.saved_names().unwrap();
        for name in &analysis.1 {
            assert!(listed.contains(name), "{name:?} is not in {listed:?}");
            assert_eq!(fit.value(name).unwrap(), json!(name));
        }
    }
}

#[test]
fn awkward_names_come_back() {
    assert_round_trip(&[" H alpha", "'core'", " sum ", "'wing'", "H beta ", "'=x", "=x", "''=x"]);
    assert_round_trip(&["\u{feff}a", "weight", "log_likelihood", "a:b", "a%3Ab", "\"", " ", "-1"]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn any_name_that_can_be_stored_comes_back(
        names in prop::collection::btree_set(r#"([ '"=+@,;#%a0_*`\\/\t\n\r\x00\xA0\u{FEFF}-]|\PC){1,4}"#, 12)
            .prop_map(Vec::from_iter).prop_shuffle()
    ) {
        assert_round_trip(&Vec::from_iter(names.iter().map(String::as_str)));
    }
}
