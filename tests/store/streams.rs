//! Streams are lazy and owned, and give what was fitted.

use autofit::prelude::*;

use crate::common::*;

#[test]
fn every_stream_gives_what_was_stored() {
    for scratch in Scratch::both() {
        let mut model = line();
        model.set("offset", param("slope") * 0.5).unwrap();
        let info = json!({"exposure": 1000.0, "bands": ["g", "r"]});
        let search =
            scratch.keep(Emcee::new().nwalkers(8).nsteps(200).seed(5).quiet().figures(false));
        let result = stored(search.info(info.clone()).fit(&model, &Points::new(2.0)));
        let (aggregator, expected) = (scratch.aggregator(), result.samples());

        let samples = aggregator.samples().next().unwrap().unwrap();
        assert_eq!(bits(&samples), bits(&expected));
        assert_eq!(
            samples.typed::<Line>().unwrap().median_pdf().offset,
            expected.median_pdf().offset
        );
        assert_eq!(samples.trace().to_svg().unwrap(), expected.trace().to_svg().unwrap());
        let summary = aggregator.summaries().next().unwrap().unwrap();
        for path in ["slope", "offset", "at_ten"] {
            assert_eq!(summary.estimate(path, 1.0).unwrap(), expected.estimate(path, 1.0).unwrap());
        }
        assert_eq!(aggregator.models().next().unwrap().unwrap().to_json(), model.to_json());
        assert_eq!(aggregator.infos().next().unwrap().unwrap(), info);
        assert_eq!(aggregator.covariances().next().unwrap().unwrap(), expected.covariance());
        let search = aggregator.searches().next().unwrap().unwrap();
        assert_eq!(
            (search.search_type().as_str(), &search.settings()["nwalkers"]),
            ("Emcee", &json!(8))
        );
        assert_eq!(scratch.only_fit().warnings(), result.warnings());
    }
}

#[test]
fn a_half_used_stream_outlives_its_aggregator_and_blocks_no_writer() {
    let scratch = Scratch::database();
    for tag in ["a", "c"] {
        scratch.fit(tag, 1.0);
    }
    let mut stream = scratch.aggregator().samples();
    stream.next().unwrap().unwrap();
    scratch.fit("b", 1.0);
    let rest = std::thread::spawn(move || stream.map(Result::unwrap).count());
    assert_eq!(rest.join().unwrap(), 1);
}

#[test]
fn summaries_read_no_sample() {
    let scratch = Scratch::database();
    scratch.fit("a", 1.0);
    scratch.sql("DROP TABLE files");
    assert!(scratch.aggregator().summaries().next().unwrap().is_ok());
}

#[test]
fn pages_join_without_a_gap_or_a_repeat() {
    let scratch = Scratch::database();
    scratch.fit("0000", 1.0);
    scratch.sql(
        "WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
         INSERT INTO fits (id, path_prefix, unique_tag, name, identifier, model_id, search_type, is_complete, log_evidence)
         SELECT i, '', printf('%04d', 3001 - i), 'line', '', 1, 'Emcee', 0, 3001 - i FROM n;
         INSERT INTO details SELECT id, '{}', '{}', NULL, '[]', NULL FROM fits WHERE id > 1",
    );
    let all: Vec<_> = (0..3000).map(|index| format!("{index:04}")).collect();
    let aggregator = scratch.aggregator();
    assert_eq!(tags(&aggregator), all);
    let every = aggregator.fits().step_by(700).map(|fit| fit.unwrap().unique_tag());
    assert!(every.eq(all.iter().step_by(700).cloned()));
    // Each bound alone is beyond the first limit on candidates.
    assert_eq!(
        tags(&aggregator.query(log_evidence().gt(400) & search_name().eq("line"))),
        all[401..]
    );
    let any_of_many =
        all[1000..].iter().map(|tag| unique_tag().eq(tag)).reduce(|a, b| a | b).unwrap();
    assert_eq!(aggregator.query(any_of_many).len().unwrap(), 2000);
}

#[test]
fn a_database_made_again_does_not_answer_for_the_old_ones_fits() {
    let scratch = Scratch::database();
    scratch.fit("old", 1.0);
    let (fit, table) = (scratch.only_fit(), scratch.aggregator().table().unwrap());
    std::fs::remove_file(scratch.path()).unwrap();
    scratch.fit("new", 5.0);
    assert_error(fit.samples(), &["old/line", "deleted"]);
    let table = table.column("slope", param("slope")).unwrap();
    assert!(table.numbers("slope").unwrap()[0].is_nan() && table.warnings()[0].contains("deleted"));
}

/// Enough fits for threads, for several limits on candidates, and for the top of an index. Their
/// tags are scattered over their ids, and every 500th has no result.
fn crowded() -> Scratch {
    let scratch = Scratch::database();
    scratch.fit("x", 1.0);
    scratch.sql(
        "WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 5001)
         INSERT INTO fits SELECT i, '', printf('%04d', i * 1237 % 5000), 'line', '', 1, 'Emcee', 1, 1,
           i * 1237 % 5000, 0, 0, 50, iif(i * 1237 % 500 = 499, NULL, 50), 0 FROM n;
         INSERT INTO details SELECT id, '{}', '{}', NULL, '[]', NULL FROM fits WHERE id > 1;
         INSERT INTO estimates SELECT id, path, position, kind, CAST(log_evidence AS INT) / 7, median,
           lower_1, upper_1, lower_3, upper_3 FROM fits, estimates WHERE id > 1 AND total_samples;
         INSERT INTO info SELECT id, 'by_' || column1, log_evidence % column1 FROM fits, (VALUES (2), (9), (11));
         DELETE FROM fits WHERE id = 1",
    );
    scratch
}

#[test]
fn summaries_come_in_order_and_each_failure_names_its_fit() {
    let scratch = crowded();
    let summaries = scratch.aggregator().summaries();
    scratch.sql(
        "DELETE FROM fits WHERE unique_tag = '0007';
         UPDATE fits SET is_laplace = 'torn' WHERE unique_tag = '4008'",
    );
    assert_eq!(summaries.len(), 5000);
    for (index, summary) in summaries.enumerate() {
        match index {
            7 => assert_error(summary, &["deleted"]),
            4008 => assert_error(summary, &["4008/line", "damaged"]),
            _ if index % 500 == 499 => {
                assert_error(summary, &[&format!("{index}/line"), "no result"])
            }
            _ => assert_eq!(summary.unwrap().log_evidence(), Some(index as f64)),
        }
    }
}

#[test]
fn short_cuts_through_the_indexes_change_no_answer() {
    let scratch = crowded();
    let all = scratch.aggregator();
    let conditions = [
        is_complete(),
        info("by_2").eq(1) & is_complete(),
        info("by_2").eq(1) & info("by_9").eq(4) & info("by_11").lt(2) & param("slope").gt(100),
        (info("by_9").eq(0) | info("by_11").eq(0)) & unique_tag().starts_with("49"),
        unique_tag().contains("77"),
    ];
    for condition in conditions {
        // Neither a negation nor arithmetic uses an index.
        let (quick, slow) = (all.query(condition.clone()), all.query(!!condition));
        assert_eq!(quick.len(), slow.len());
        for key in [param("slope"), info("by_9"), log_evidence()] {
            for order in [Aggregator::order_by, Aggregator::order_by_descending] {
                let top = tags(&order(&quick, key.clone()).slice(3..12));
                assert_eq!(top, tags(&order(&slow, key.clone() + 0.0).slice(3..12)));
                assert_eq!(top.len(), 9);
            }
        }
    }
}

#[test]
fn starts_with_is_that_of_a_text() {
    let scratch = Scratch::database();
    scratch.fit("", 1.0);
    let mut texts =
        ["", "a", "a/", "a/b", "a0", "aé", "A", "\u{d7ff}", "\u{e000}", "a\u{10ffff}", "b"];
    for text in &texts[1..] {
        scratch.sql(&format!(
            "INSERT INTO fits (path_prefix, unique_tag, name, identifier) VALUES ('', '{text}', 'line', '')"
        ));
    }
    texts.sort();
    for start in texts {
        let chosen = scratch.aggregator().query(unique_tag().starts_with(start));
        let expected = texts.into_iter().filter(|text| text.starts_with(start));
        let table = chosen.table_by_dataset().unwrap();
        assert_eq!(table.texts("dataset").unwrap(), Vec::from_iter(expected));
    }
}
