//! One invented fit with a log-Gaussian prior, as PyAutoFit would store it, and ways to damage files.

use std::collections::BTreeMap;
use std::path::Path;

use autofit::Result;
use autofit::prelude::*;
use autofit::serde_json::Value;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub const WIDTHS: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 5.0];

/// By the names that PyAutoFit gives them.
pub fn documents(tag: &str) -> [(&'static str, Value); 5] {
    let instance = |class: &str, arguments: Value| json!({"type": "instance", "class_path": format!("autofit.{class}"), "arguments": arguments});
    let by_path = |value: Value| json!({"type": "dict", "arguments": {"peak.width": value}});
    let sample =
        |x: f64| instance("Sample", json!({"log_likelihood": 0.0, "kwargs": by_path(json!(x))}));
    let prior = json!({"type": "LogGaussian", "id": 7});
    let peak = json!({"type": "model", "class_path": "my.Peak", "arguments": {"width": prior, "wing": prior}});
    let summary = json!({
        "max_log_likelihood_sample": sample(2.0),
        "median_pdf_sample": sample(3.0),
        "values_at_sigma_1": by_path(json!({"type": "tuple", "values": [1.5, 4.5]})),
        "log_evidence": -2.5,
    });
    [
        ("model", json!({"type": "collection", "arguments": {"peak": peak}})),
        ("search", instance("DynestyStatic", json!({"name": "fit", "unique_tag": tag}))),
        ("samples_summary", instance("SamplesSummary", summary)),
        ("samples_info", json!({"log_evidence": -2.5, "total_samples": 5})),
        ("info", json!({"gain": 2})),
    ]
}

pub fn folder(tag: &str, sigma: f64) -> BTreeMap<String, Vec<u8>> {
    let line =
        |name| format!("    {name}   LogGaussianPrior [7], mean = -1e-05, sigma = {sigma}\r\n");
    let rows: String = WIDTHS.map(|x| format!("{x}, {}, 1\n", -(x - 2.0).abs())).concat();
    let texts = [
        (".completed".to_owned(), String::new()),
        ("model.info".into(), format!("peak\r\n{}{}", line("width"), line("wing"))),
        ("files/samples.csv".into(), format!("peak.width, log_likelihood, weight\n{rows}")),
    ];
    let documents =
        documents(tag).map(|(name, json)| (format!("files/{name}.json"), json.to_string()));
    texts.into_iter().chain(documents).map(|(name, text)| (name, text.into_bytes())).collect()
}

pub fn write_folder(root: &Path, files: &BTreeMap<String, Vec<u8>>) {
    for (name, content) in files {
        std::fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
        std::fs::write(root.join(name), content).unwrap();
    }
}

#[track_caller]
pub fn assert_prior(model: &Model, sigma: f64) {
    assert_eq!(model.get("peak.width").unwrap(), Prior::log_gaussian(-1e-5, sigma).into());
}

/// Reads all that can be read. Errors are fine, since the callers look only for panics and hangs.
pub fn read_everything(aggregator: Result<Aggregator>) {
    for fit in aggregator.iter().flat_map(Aggregator::fits).flatten() {
        drop((fit.to_string(), fit.samples(), fit.covariance()));
        fit.saved_names().iter().flatten().for_each(|name| drop(fit.array(name)));
    }
}

/// Calls `read` with seeded copies of `bytes` that are altered, and sometimes cut. Zeros are mostly
/// padding, and are left alone.
pub fn for_damaged_copies(bytes: &[u8], cases: u32, read: impl Fn(&[u8])) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let used: Vec<_> = (0..bytes.len()).filter(|at| bytes[*at] != 0).collect();
    let byte = prop_oneof![any::<u8>(), prop::sample::select(b"0129-.e,\n".to_vec())];
    let changes = prop::collection::vec((any::<Index>(), byte), 0..4);
    let damage = (changes, prop::option::weighted(0.2, any::<Index>()));
    let outcome = TestRunner::new(config).run(&damage, |(changes, cut)| {
        let mut copy = bytes.to_vec();
        changes.into_iter().for_each(|(at, byte)| copy[*at.get(&used)] = byte);
        copy.truncate(cut.map_or(bytes.len(), |cut| cut.index(bytes.len())));
        read(&copy);
        Ok(())
    });
    outcome.unwrap();
}
