//! The identifier follows whatever changes the result, and nothing else.

use std::collections::HashSet;
use std::time::Duration;

use autofit::prelude::*;

use crate::common::*;

fn identifier_of(search: impl Search, model: &Model<Line>) -> String {
    let scratch = Scratch::folder();
    // The record is written before the first call.
    scratch
        .keep(search)
        .quiet()
        .figures(false)
        .fit(model, &Points::new(1.0).failing_after(0))
        .unwrap_err();
    scratch.only_fit().identifier()
}

fn edited(edit: impl FnOnce(&mut Model<Line>) -> autofit::Result<()>) -> Model<Line> {
    let mut model = line();
    edit(&mut model).unwrap();
    model
}

#[test]
fn it_changes_with_the_model_the_tag_and_the_settings() {
    let models = [
        line(),
        edited(|model| model.set("slope", Prior::uniform(1.0, 10.0))),
        edited(|model| model.set("slope", Prior::log_uniform(1.0, 10.0))),
        edited(|model| model.set("slope", Prior::uniform(1.0, 10.0_f64.next_up()))),
        edited(|model| model.set("slope", Prior::uniform(1.0, 10.0).periodic())),
        edited(|model| model.set("slope", Prior::gaussian(1.0, 10.0))),
        edited(|model| {
            model.set("slope", Prior::gaussian(1.0, 10.0).with_limits(0.0, f64::INFINITY))
        }),
        edited(|model| model.set("slope", 1.0)),
        edited(|model| model.set("slope", 1.0_f64.next_up())),
        edited(|model| model.set("slope", param("offset"))),
        edited(|model| model.set("slope", param("offset") * 2.0)),
        edited(|model| model.add_assertion(param("slope").lt(param("offset")))),
        edited(|model| model.add_assertion(param("slope").gt(param("offset")))),
    ];
    let searches = [
        nested().unique_tag("a"),
        nested().unique_tag("b"),
        nested().nlive(41),
        nested().dlogz(0.3),
        nested().seed(2),
        nested().max_calls(500),
        nested().test_mode(),
        DynestyStatic::new().nlive(40),
    ];
    let mut all: Vec<_> = models.iter().map(|model| identifier_of(nested(), model)).collect();
    all.extend(searches.map(|search| identifier_of(search, &line())));
    all.push(identifier_of(DynestyDynamic::new().nlive(40).seed(1), &line()));
    let walkers = Emcee::new().seed(1);
    all.extend(
        [walkers.clone().nsteps(77), walkers.clone().start_at([("slope", 1.0)]), walkers]
            .map(|search| identifier_of(search, &line())),
    );
    assert_eq!(HashSet::<_>::from_iter(&all).len(), all.len(), "{all:#?}");
}

#[test]
fn it_ignores_threads_progress_labels_and_what_is_kept() {
    let plain = identifier_of(nested(), &line());
    let searches = [
        nested().threads(3),
        nested().update_every(Duration::from_secs(1)).update_every_iterations(5),
        nested().info(json!({"a": 1})),
        nested().path_prefix("elsewhere"),
        nested().store_samples(false).overwrite(),
    ];
    for search in searches {
        assert_eq!(identifier_of(search, &line()), plain);
    }
    assert_eq!(identifier_of(nested(), &edited(|model| model.set_label("slope", "m"))), plain);
}

/// So nothing of the process or the compiler, such as an address or a type's full name, can be in it.
#[test]
fn it_is_the_published_hash_of_the_text_in_the_folder() {
    let scratch = Scratch::folder();
    scratch.fit("a", 1.0);
    let fit = scratch.only_fit();
    let text = std::fs::read_to_string(fit.location().join(".identifier")).unwrap();
    assert_eq!(format!("{:032x}", xxhash_rust::xxh3::xxh3_128(text.as_bytes())), fit.identifier());
    assert!(text.starts_with("search DynestyStatic\n") && !text.contains("::"), "{text}");
}

#[test]
fn its_numbers_have_one_spelling_at_any_size() {
    let scratch = Scratch::folder();
    let model = edited(|model| {
        model.set("slope", Prior::log_uniform(2.5e-6, 1e40))?;
        model.set("offset", Prior::uniform(1e-5, 1e15))
    });
    scratch.keep(nested()).fit(&model, &Points::new(1.0).failing_after(0)).unwrap_err();
    let text = std::fs::read_to_string(scratch.only_fit().location().join(".identifier")).unwrap();
    for limits in [r#"2.5e-6,"upper":1e40}"#, r#"0.00001,"upper":1000000000000000.0}"#] {
        assert!(text.contains(limits), "{text}");
    }
}
