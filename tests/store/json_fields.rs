//! Queries and columns from a fit's saved JSON, and from a JSON file beside each dataset.

use std::fs;

use autofit::Result;
use autofit::prelude::*;
use autofit::serde_json::Value;

use crate::common::*;

struct Saving(Value);

impl Analysis<Decay> for Saving {
    fn log_likelihood(&self, decay: &Decay) -> f64 {
        -0.5 * (decay.rate - 5.0).powi(2)
    }

    fn save_attributes(&self, output: &mut Output) -> Result<()> {
        if !self.0.is_null() {
            output.save_json("lens/derived", &self.0)?;
            output.save_array("limits", &[1.5, f64::INFINITY, f64::NAN])?;
        }
        Ok(())
    }
}

fn survey(scratch: &Scratch) -> Aggregator {
    let saved = [
        ("a", json!({"mass": {"radius": 0.1}, "kind": "ring", "ok": true, "id": u64::MAX})),
        ("b", json!({"mass": {"radius": 2}, "kind": "arc", "ok": false, "x.y": [7, 8]})),
        ("c", json!({"mass": {"radius": 1.5}, "kind": 3})),
        ("d", Value::Null),
    ];
    for (tag, value) in saved {
        let search = scratch.keep(nested()).unique_tag(tag).info(json!({"gain": 2}));
        stored(search.fit(&Model::<Decay>::new(), &Saving(value)));
    }
    scratch.aggregator()
}

fn write(scratch: &Scratch, name: &str, text: &str) {
    let path = scratch.root.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

#[test]
fn saved_values_are_queried_sorted_and_tabulated() {
    for scratch in Scratch::both() {
        let (all, field) = (survey(&scratch), |key| saved_json("derived", key));
        let radius = || field("mass.radius");
        let chosen = |condition| tags(&all.query(condition)).concat();
        assert_eq!(chosen(radius().gt(1.0)), "bc");
        assert_eq!(chosen(!radius().gt(1.0)), "ad");
        assert_eq!(chosen(radius().eq(0.1) | unique_tag().eq("d")), "ad");
        assert_eq!(chosen((radius() * info("gain")).eq(3.0) & param("rate").gt(1.0)), "c");
        assert_eq!(chosen(field("kind").contains("r") & field("ok").eq(true)), "a");
        assert_eq!(chosen(field("kind").lt(5) | field("x.y.1").eq(8)), "bc");
        assert_eq!(chosen(field("x.y.0").eq(7) & unique_tag().eq("a")), "");
        assert_eq!(chosen(saved_json("limits", "1").gt(1e300)), "abc");
        assert_eq!(chosen(saved_json("info", "gain").eq(2)), "abcd");
        assert_eq!(tags(&all.order_by_descending(radius())).concat(), "bcad");
        assert_eq!(tags(&all.order_by(radius()).slice(1..).query(radius().lt(2))).concat(), "c");

        let table = all.table().unwrap().column("radius", radius()).unwrap();
        let table =
            table.column("twice", radius() * 2.0).unwrap().column("ok", field("ok")).unwrap();
        let table = table.column("id", field("id")).unwrap();
        let table = table.column("top", saved_json("limits", "1")).unwrap();
        let rows = [
            "unique_tag,name,radius,twice,ok,id,top",
            "a,line,0.1,0.2,true,18446744073709551615,inf",
            "b,line,2,4.0,false,,inf",
            "c,line,1.5,3.0,,,inf",
            "d,line,,,,,",
        ];
        assert_eq!(Vec::from_iter(table.to_csv().lines()), rows);
        assert!(table.to_string().contains("no such JSON file: d."));
        assert!(all.plot("rate", radius()).is_ok());

        assert_error(all.query(field("mass.radios").gt(0)).len(), &["mass.radios", "mass.radius"]);
        assert_error(all.query(field("mass").gt(0)).len(), &["number, text or boolean"]);
        assert_error(
            table.column("x", saved_json("derive", "ok")),
            &["nothing was saved", "derive"],
        );
    }
}

#[test]
fn a_damaged_file_is_named_and_can_be_left_out() {
    for scratch in Scratch::both() {
        let all = survey(&scratch);
        match scratch.is_database {
            true => scratch
                .sql("UPDATE files SET content = '{' WHERE fit_id = 2 AND name LIKE '%derived%'"),
            false => {
                let folder = all.fits().nth(1).unwrap().unwrap().location();
                fs::write(folder.join("files/lens/derived.json"), "{").unwrap();
            }
        }
        let radius = || saved_json("lens/derived", "mass.radius");
        let wide = all.query(radius().gt(1.0));
        assert_error(wide.len(), &["b/line/", "derived.json", "damaged"]);
        assert_error(wide.delete(), &["damaged"]);
        assert_eq!(tags(&wide.query(unique_tag().ne("b"))), ["c"]);
        let table = all.table().unwrap().column("radius", radius()).unwrap();
        assert_eq!(table.texts("radius").unwrap(), ["0.1", "", "1.5", ""]);
        assert!(table.to_string().contains("a JSON file cannot be read: b."));
    }
}

#[test]
fn each_dataset_has_its_own_file() {
    let scratch = Scratch::database();
    for (prefix, tag) in
        [("", "a"), ("", "{name}"), ("b/c", ""), ("", ".."), ("", ""), ("", "lost")]
    {
        let search = scratch.keep(nested()).path_prefix(prefix).unique_tag(tag);
        stored(search.fit(&Model::<Decay>::new(), &Saving(Value::Null)));
    }
    write(&scratch, "data/a/info.json", "\u{feff}{\"z\": 0.5, \"seeing\": NaN}");
    write(&scratch, "data/{name}/info.json", r#"{"z": 1.5, "seeing": 0.8}"#);
    write(&scratch, "data/b/c/info.json", r#"{"type": "dict", "arguments": {"z": 2.5}}"#);
    for other in ["info.json", "data/info.json", "data/line/info.json"] {
        write(&scratch, other, r#"{"z": 99}"#);
    }
    let (all, path) = (scratch.aggregator(), scratch.root.join("data/{dataset}/info.json"));
    let table = all.table_by_dataset().unwrap().column("z", dataset_json(&path, "z")).unwrap();
    let table = table.column("seeing", dataset_json(&path, "seeing")).unwrap();
    assert_eq!(table.texts("dataset").unwrap(), ["", "..", "a", "lost", "{name}", "b/c"]);
    assert_eq!(table.texts("z").unwrap(), ["", "", "0.5", "", "1.5", "2.5"]);
    assert_eq!(table.texts("seeing").unwrap(), ["", "", "", "", "0.8", ""]);

    let far = all.query(dataset_json(&path, "z").gt(1.0));
    assert_eq!(far.len(), Ok(2));
    write(&scratch, "data/a/info.json", r#"{"z": 3}"#);
    assert_eq!(far.len(), Ok(3));

    let count = |path: &str| all.query(dataset_json(scratch.root.join(path), "z").gt(0)).len();
    assert_error(count("data/info.json"), &["same for every fit", "{dataset}"]);
    assert_error(count("dat/{name}/info.json"), &["there is no file", "dat/line/info.json"]);
    assert_error(count("data/{name}"), &["not a file"]);
}
