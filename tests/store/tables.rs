//! Every column of a table against an independent calculation.

use autofit::prelude::*;

use crate::common::*;

/// A gamma density of shape 2, whose median is 1.68 times its mode.
fn skewed(scratch: &Scratch, tag: &str, scale: f64, store_samples: bool) -> Samples<Decay> {
    struct Gamma(f64);
    impl Analysis<Decay> for Gamma {
        fn log_likelihood(&self, decay: &Decay) -> f64 {
            decay.rate.ln() - decay.rate / self.0
        }
        fn latents(&self, decay: &Decay, latents: &mut Latents) {
            latents.push("lifetime", 1.0 / decay.rate);
        }
    }
    let search = scratch
        .keep(nested().nlive(300))
        .name("decay")
        .unique_tag(tag)
        .store_samples(store_samples);
    stored(search.info(json!({"scale": scale, "flag": true})).fit(&Model::new(), &Gamma(scale)))
        .samples()
}

fn quantile(values: &Array1<f64>, weights: &Array1<f64>, share: f64) -> f64 {
    let mut pairs: Vec<_> = values.iter().zip(weights).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(b.0));
    let mut below = 0.0;
    *pairs
        .iter()
        .find(|(_, weight)| {
            below += *weight;
            below >= share
        })
        .unwrap()
        .0
}

#[test]
fn on_a_skewed_posterior_each_column_is_what_it_says() -> autofit::Result<()> {
    let (tail_1, tail_3) = (0.158_655_253_931_457, 0.001_349_898_031_630);
    for scratch in Scratch::both() {
        let fits = [("a", 0.5), ("b", 1.0)]
            .map(|(tag, scale)| (scale, skewed(&scratch, tag, scale, true)));
        let table = (scratch.aggregator().table()?)
            .column("best", param("rate"))?
            .column("median", median("rate"))?
            .column("scale", info("scale"))?
            .column("flag", info("flag"))?
            .column("ln Z", log_evidence())?
            .column("ratio", median("rate") / info("scale"))?
            .values_at_sigma("rate", "rate", 1.0)?
            .values_at_sigma("rate", "rate", 3.0)?
            .errors_at_sigma("rate", "rate", 3.0)?
            .errors_at_sigma("life", "lifetime", 1.0)?
            .of_best_fit("best²", |decay: &Decay| decay.rate.powi(2))?
            .of_median("median²", |decay: &Decay| decay.rate.powi(2))?
            .of_samples("cube", |samples: &Samples<Decay>| {
                samples.derived(1.0, |decay| decay.rate.powi(3))
            })?;
        assert!(table.warnings().is_empty(), "{table}");
        assert_eq!(table.texts("flag")?, ["true", "true"]);

        // Read from the text, so that the CSV is what is tested.
        let csv = table.to_csv();
        let lines: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
        for (cells, (scale, samples)) in lines[1..].iter().zip(&fits) {
            let (rates, weights, likelihoods) =
                (samples.column("rate")?, samples.weights(), samples.log_likelihoods());
            let best = *rates.iter().zip(&likelihoods).max_by(|a, b| a.1.total_cmp(b.1)).unwrap().0;
            let at = |share| quantile(&rates, &weights, share);
            assert!(at(0.5) > 1.4 * best && at(1.0 - tail_3) > 2.0 * at(1.0 - tail_1));
            let expected = [
                ("best", best),
                ("median", at(0.5)),
                ("scale", *scale),
                ("ln Z", samples.log_evidence().unwrap()),
                ("ratio", at(0.5) / scale),
                ("rate_median", at(0.5)),
                ("rate_lower_1sigma", at(tail_1)),
                ("rate_upper_1sigma", at(1.0 - tail_1)),
                ("rate_lower_3sigma", at(tail_3)),
                ("rate_upper_3sigma", at(1.0 - tail_3)),
                ("rate_minus_3sigma", at(0.5) - at(tail_3)),
                ("rate_plus_3sigma", at(1.0 - tail_3) - at(0.5)),
                ("life_median", 1.0 / at(0.5)),
                ("life_minus_1sigma", 1.0 / at(0.5) - 1.0 / at(1.0 - tail_1)),
                ("life_plus_1sigma", 1.0 / at(tail_1) - 1.0 / at(0.5)),
                ("best²", best.powi(2)),
                ("median²", at(0.5).powi(2)),
                ("cube_median", at(0.5).powi(3)),
                ("cube_lower", at(tail_1).powi(3)),
                ("cube_upper", at(1.0 - tail_1).powi(3)),
            ];
            assert_eq!(lines[0].len(), expected.len() + ["unique_tag", "name", "flag"].len());
            for (heading, value) in expected {
                let cell = cells[lines[0].iter().position(|name| *name == heading).unwrap()];
                assert_eq!(cell.parse::<f64>().unwrap(), value, "{heading}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_column_that_no_fit_has_is_an_error() -> autofit::Result<()> {
    let scratch = Scratch::database();
    scratch.fit("a", 1.0);
    skewed(&scratch, "a", 1.0, true);
    let lines = scratch.aggregator().query(search_name().eq("line")).table()?;
    assert_error(lines.clone().column("x", param("slpoe")), &["`slope`"]);
    assert_error(lines.clone().errors_at_sigma("x", "slpoe", 1.0), &["`slope`"]);
    assert_error(lines.clone().column("x", median("rate")), &["blank", "rate"]);
    assert_error(lines.clone().values_at_sigma("x", "rate", 1.0), &["blank", "rate"]);
    assert_error(lines.clone().column("x", info("scale")), &["blank", "scale"]);
    assert_error(lines.clone().of_median("x", |decay: &Decay| decay.rate), &["blank", "rate"]);
    assert_error(lines.clone().errors_at_sigma("x", "slope", 2.0), &["1σ and 3σ"]);
    assert_error(lines.clone().column("name", param("slope")), &["already"]);
    assert_error(lines.from_search("lien"), &["lien", "line"]);
    Ok(())
}

#[test]
fn fits_without_samples_give_blanks_and_one_warning() -> autofit::Result<()> {
    let scratch = Scratch::folder();
    for (tag, store) in [("a", false), ("b", true), ("c", false)] {
        skewed(&scratch, tag, 1.0, store);
    }
    let rate = |samples: &Samples| samples.estimate("rate", 2.0);
    let table = scratch.aggregator().table()?.of_samples("x", rate)?.of_samples("y", rate)?;
    assert_eq!(table.numbers("x_upper")?.map(|x| x.is_nan()).to_vec(), [true, false, true]);
    assert!(table.to_csv().contains("\na,decay,,,,,,\n"));
    assert_eq!(table.warnings(), ["Cells are blank where a fit has no stored samples: a, c."]);
    Ok(())
}

#[test]
fn a_row_for_each_dataset_joins_differently_named_searches() -> autofit::Result<()> {
    for scratch in Scratch::both() {
        let slopes = [("a", 1.0), ("b", 4.0)]
            .map(|(tag, slope)| scratch.fit(tag, slope).samples().median_pdf().slope);
        let rates = [("b", 0.5), ("c", 1.0)]
            .map(|(tag, scale)| skewed(&scratch, tag, scale, true).median_pdf().rate);
        let table = scratch.aggregator().table_by_dataset()?;
        assert_error(
            table.clone().column("z", log_evidence()),
            &["\"b\" has two fits", "from_search"],
        );
        let table = table
            .from_search("line")?
            .column("m", median("slope"))?
            .from_search("decay")?
            .column("r", median("rate"))?;
        let expected = format!(
            "dataset,m,r\na,{},\nb,{},{}\nc,,{}\n",
            slopes[0], slopes[1], rates[0], rates[1]
        );
        let file = scratch.root.join("tables/all.csv");
        table.save_csv(&file)?;
        assert_eq!(std::fs::read_to_string(file).unwrap(), expected);

        stored(scratch.keep(nested()).unique_tag("a").test_mode().fit(&line(), &Points::new(1.0)));
        assert_error(
            scratch.aggregator().table_by_dataset()?.from_search("line"),
            &["completed_only"],
        );
        let by_fit = scratch.aggregator().table()?.column("m", median("slope"))?;
        assert!(by_fit.headings().contains(&"identifier".into()));
        assert!(by_fit.warnings()[0].contains("not to be trusted"));
    }
    Ok(())
}

#[test]
fn text_that_looks_like_a_formula_stays_text() -> autofit::Result<()> {
    let scratch = Scratch::database();
    let info_of = json!({"note": "@SUM(A1), \"x\"\n", "sign": " +1", "depth": -2.5});
    stored(scratch.keep(nested()).unique_tag("=1+1").info(info_of).fit(&line(), &Points::new(1.0)));
    let table = scratch
        .aggregator()
        .table()?
        .column("-note", info("note"))?
        .column("s", info("sign"))?
        .column("d", info("depth"))?;
    assert_eq!(
        table.to_csv(),
        "unique_tag,name,'-note,s,d\n'=1+1,line,\"'@SUM(A1), \"\"x\"\"\n\",' +1,-2.5\n"
    );
    assert_eq!(table.texts("unique_tag")?, ["=1+1"]);
    Ok(())
}
