//! Folders in PyAutoFit's layout, whose numbers do not mean what their names say.

use std::fs;

use autofit::Result;
use autofit::prelude::*;
use autofit::serde_json::Value;

use crate::common::*;
use crate::pyautofit_support::*;

/// A fit of one parameter, `x`, whose samples lie evenly between 0 and 1 with the best at 0.4.
struct Folder {
    search: &'static str,
    samples_class: &'static str,
    /// The median, and the ends of its "1σ" interval.
    estimate: Option<[f64; 3]>,
    has_samples: bool,
}

impl Folder {
    /// The fit as it is read in place, and from a database that it was added to.
    fn read(&self, check: impl Fn(StoredFit) -> Result<()>) -> Result<()> {
        let (scratch, copy) = (Scratch::folder(), Scratch::database());
        let write = |name: &str, content: String| {
            let path = scratch.path().join("fit").join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        };
        let instance = |class: &str, arguments: Value| json!({"type": "instance", "class_path": format!("autofit.{class}"), "arguments": arguments});
        let by_path = |value: Value| json!({"type": "dict", "arguments": {"x": value}});
        let sample = |x: f64| {
            instance("Sample", json!({"log_likelihood": 0.0, "kwargs": by_path(json!(x))}))
        };
        let prior = json!({"type": "Uniform", "id": 0, "lower_limit": 0.0, "upper_limit": 1.0});
        let kernel = json!({"type": "function", "class_path": "kernels.box"});
        let model = json!({"type": "collection", "arguments": {"x": prior, "kernel": kernel}});
        let mut summary = json!({"max_log_likelihood_sample": sample(0.4)});
        if let Some([median, lower, upper]) = self.estimate {
            let upper = json!({"type": "np.number", "dtype": "float32", "value": upper});
            summary["median_pdf_sample"] = sample(median);
            summary["values_at_sigma_1"] =
                by_path(json!({"type": "tuple", "values": [lower, upper]}));
        }
        write(".completed", String::new());
        write("files/model.json", model.to_string());
        write("files/search.json", instance(self.search, json!({"name": "fit"})).to_string());
        write("files/samples_summary.json", instance("SamplesSummary", summary).to_string());
        if self.has_samples {
            let facts = json!({"class_path": format!("autofit.{}", self.samples_class)});
            write("files/samples_info.json", facts.to_string());
            write("files/covariance.csv", String::new());
            let row = |x: f64| format!("{x}, {}, 1.0\r\n", -(x - 0.4).abs());
            let rows: String = (0..=1000).map(|step| row(f64::from(step) / 1000.0)).collect();
            write("files/samples.csv", format!("x, log_likelihood, weight\r\n{rows}"));
        }
        let added = Aggregator::create_database(copy.path())?.add_directory(scratch.path())?;
        assert_eq!(added.skipped(), []);
        check(scratch.only_fit())?;
        check(copy.only_fit())
    }
}

const CHAINS: Folder = Folder {
    search: "Emcee",
    samples_class: "SamplesMCMC",
    estimate: Some([0.5, 0.317, 0.683]),
    has_samples: true,
};
const NESTED: Folder = Folder { search: "Nautilus", samples_class: "SamplesNest", ..CHAINS };

#[test]
fn the_intervals_of_chains_come_from_their_samples_or_are_blank() -> Result<()> {
    CHAINS.read(|fit| {
        // The samples are 0.001 apart.
        let x = fit.summary()?.estimate("x", 1.0)?;
        assert!((x.lower() - 0.1587).abs() < 1e-3 && (x.upper() - 0.8413).abs() < 1e-3, "{x}");
        Ok(())
    })?;
    Folder { has_samples: false, ..CHAINS }.read(|fit| {
        let x = fit.summary()?.estimate("x", 1.0)?;
        assert!(x.median() == 0.5 && x.lower().is_nan() && x.upper().is_nan(), "{x}");
        Ok(())
    })
}

#[test]
fn nested_intervals_are_kept_unless_one_sample_had_all_the_weight() -> Result<()> {
    NESTED.read(|fit| {
        let x = fit.summary()?.estimate("x", 1.0)?;
        assert_eq!([x.median(), x.lower(), x.upper()], [0.5, 0.317, 0.683]);
        Ok(())
    })?;
    Folder { estimate: Some([0.4, 0.1, 0.9]), ..NESTED }.read(|fit| {
        assert!(fit.summary()?.estimate("x", 1.0)?.lower().is_nan());
        Ok(())
    })
}

#[test]
fn the_empty_covariance_of_one_parameter_is_computed() -> Result<()> {
    NESTED.read(|fit| {
        assert!((fit.covariance()?[[0, 0]] - 1.0 / 12.0).abs() < 1e-3);
        Ok(())
    })
}

#[test]
fn the_steps_of_an_optimiser_are_no_posterior() -> Result<()> {
    Folder { search: "LBFGS", samples_class: "Samples", estimate: None, ..CHAINS }.read(|fit| {
        assert_error(fit.summary()?.estimate("x", 1.0), &["no median"]);
        assert!(fit.to_string().contains("Samples: 1,001"), "{fit}");
        let samples = fit.samples()?;
        assert_eq!((samples.len(), samples.effective_sample_size()), (1001, 1.0));
        assert_eq!(samples.median_pdf().get("x")?, 0.4);
        Ok(())
    })
}

#[test]
fn the_numbers_of_a_log_gaussian_prior_come_from_model_info() -> Result<()> {
    let (scratch, mut files) = (Scratch::folder(), folder("a", 0.25));
    write_folder(&scratch.path(), &files);
    assert_prior(&scratch.only_fit().model(), 0.25);
    assert_prior(&Model::load(scratch.path().join("files/model.json"))?, 0.25);

    let info = String::from_utf8(files["model.info"].clone()).unwrap();
    for faulty in [String::new(), info.replace("[7]", "[8]"), info.replacen("0.25", "0.5", 1)] {
        files.insert("model.info".into(), faulty.into());
        write_folder(&scratch.path(), &files);
        assert_error(scratch.aggregator().fits().next().unwrap(), &["peak.width", "model.info"]);
    }
    Ok(())
}

#[test]
fn a_damaged_file_never_panics() {
    let (scratch, files) = (Scratch::folder(), folder("a", 0.25));
    for (name, content) in files.iter().filter(|(_, content)| !content.is_empty()) {
        write_folder(&scratch.path(), &files);
        let model = scratch.only_fit().model();
        for_damaged_copies(content, 60, |bytes| {
            fs::write(scratch.path().join(name), bytes).unwrap();
            read_everything(Aggregator::from_directory(scratch.path()));
            drop(Samples::load_csv(&model, scratch.path().join("files/samples.csv")));
        });
    }
}
