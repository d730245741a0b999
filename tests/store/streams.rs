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
