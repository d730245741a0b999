//! A fit goes on from an earlier one without repeating its calls, and its answer is right.

use std::f64::consts::TAU;

use autofit::prelude::*;
use autofit::{StopReason, WarningKind};

use crate::common::*;

fn quiet<S: Search>(search: S) -> S {
    search.threads(1).quiet().figures(false)
}

/// Fits, and checks that no call of the earlier fit was made again.
#[track_caller]
fn go_on(search: impl Search, earlier: &FitResult<Line>) -> FitResult<Line> {
    let points = Points::new(2.0);
    let result = stored(quiet(search).continue_from(earlier).fit(&line(), &points));
    let added = result.likelihood_calls() + 1 - earlier.likelihood_calls();
    let check = PROBES.max(10 + earlier.likelihood_calls() / 50);
    assert!((added..=added + check).contains(&points.calls()), "{} for {added}", points.calls());
    result
}

/// Stops the search in each of its stages, the second opinion too.
fn ends_as_an_unbroken_fit(search: impl Search) {
    let search = quiet(search).seed(3);
    let expected = search.fit(&line(), &Points::new(2.0)).unwrap();
    let limited =
        |share: f64| search.clone().max_calls((share * expected.likelihood_calls() as f64) as u64);
    let mut result = limited(0.12).fit(&line(), &Points::new(2.0)).unwrap();
    for share in [0.3, 0.31, 0.55, 0.8, 0.93, 0.99] {
        result = go_on(limited(share), &result);
        assert_eq!(result.stop_reason(), StopReason::CallLimit);
    }
    assert_same(&result, &limited(0.99).fit(&line(), &Points::new(2.0)).unwrap());
    assert_same(&go_on(search, &result), &expected);
}

#[test]
fn nested_sampling_goes_on_from_a_call_limit() {
    ends_as_an_unbroken_fit(DynestyStatic::new().nlive(60));
    ends_as_an_unbroken_fit(DynestyStatic::new().nlive(40).proposal(Proposal::Slice));
    ends_as_an_unbroken_fit(DynestyDynamic::new().nlive(40).n_effective(600));
    ends_as_an_unbroken_fit(Nautilus::new().n_live(100).n_networks(1).n_eff(500));
}

#[test]
fn chains_and_particles_go_on_from_a_call_limit() {
    ends_as_an_unbroken_fit(Emcee::new().nwalkers(12));
    ends_as_an_unbroken_fit(Nuts::new().draws(300));
    ends_as_an_unbroken_fit(Smc::new().particles(50));
}

#[test]
fn the_search_that_chooses_goes_on_from_a_call_limit() {
    ends_as_an_unbroken_fit(AutoSearch::new());
}

#[test]
fn optimisers_go_on_from_a_call_limit() {
    ends_as_an_unbroken_fit(Lbfgs::new());

    let curve = CurveFit::new(&Dataset::load("datasets/gaussian_x1").unwrap()).unwrap();
    let (model, search) = (Model::<Gaussian>::new(), quiet(LeastSquares::new()).seed(3));
    let expected = search.fit(&model, &curve).unwrap();
    let stopped = search.clone().max_calls(expected.likelihood_calls() - 3).fit(&model, &curve);
    assert_same(&search.continue_from(&stopped.unwrap()).fit(&model, &curve).unwrap(), &expected);
}

/// Each search stores its points in its own coordinates, and must give them back as they were
/// evaluated at every stage, or an unchanged likelihood would be refused.
#[test]
fn every_kind_of_prior_passes_the_check_at_every_stage() {
    fn check(search: impl Search, last: Prior) {
        let mut model = Model::<[f64; 4]>::new();
        model.set("0", Prior::uniform(0.0, TAU).periodic()).unwrap();
        model.set("1", Prior::log_uniform(1e-12, 1e-6)).unwrap();
        model.set("2", Prior::gaussian(0.0, 2.0).with_limits(-1.0, f64::INFINITY)).unwrap();
        model.set("3", last).unwrap();
        model.add_assertion(param("2").lt(param("3"))).unwrap();
        let curved = |&[angle, scale, x, y]: &[f64; 4]| match x > 2.5 {
            true => f64::NAN,
            false => 9.0 * angle.cos() - (scale * 1e9 - 2.0).powi(2) - 4.0 * (y - x * x).powi(2),
        };
        let limited = |calls| quiet(search.clone()).seed(1).max_calls(calls);
        let mut result = limited(600).fit(&model, &curved).unwrap();
        for calls in [1_500, 4_000, 10_000, 25_000] {
            if result.stop_reason() == StopReason::CallLimit {
                result = limited(calls).continue_from(&result).fit(&model, &curved).unwrap();
            }
        }
        let scratch = Scratch::folder();
        let unbroken = || stored(scratch.keep(limited(25_000)).fit(&model, &curved));
        assert_same(&result, &unbroken());
        assert_same(&result, &unbroken());
    }
    let (whole, real) = (|| Prior::integer(0.0, 6.0), || Prior::uniform(0.0, 6.0));
    check(DynestyStatic::new().nlive(100), whole());
    check(Nautilus::new().n_live(200).n_networks(0).n_eff(1_000), whole());
    check(Emcee::new().nwalkers(8), whole());
    check(Smc::new().particles(50), whole());
    check(Nuts::new(), real());
    check(Lbfgs::new(), real());
}

/// How far ln Z, if there is one, and the mean slope are from the truth, in their stated errors.
fn deviations(result: &FitResult<Line>) -> (Option<f64>, f64) {
    let (samples, sigma) = (result.samples(), 40f64.sqrt().recip());
    let log_evidence = -1.12 + (TAU / 800f64.sqrt() / 400.0).ln();
    let stated = samples.log_evidence().zip(samples.log_evidence_error());
    let mean = samples.column("slope").unwrap().dot(&samples.weights());
    (
        stated.map(|(value, error)| (value - log_evidence) / error),
        (mean - 2.0) / sigma * samples.effective_sample_size().sqrt(),
    )
}

/// A short fit, and a longer one that goes on from it.
fn extended<S: Search>([short, long]: [S; 2], seed: u64) -> [FitResult<Line>; 2] {
    let short = quiet(short).seed(seed).fit(&line(), &Points::new(2.0)).unwrap();
    let long = go_on(long, &short);
    [short, long]
}

/// Calls the function with pairs of searches, of which the second asks for about four times as much.
macro_rules! for_each_pair {
    ($function:ident($argument:expr)) => {
        $function([50, 200].map(|n| DynestyStatic::new().nlive(n)), $argument);
        $function(
            [50, 200].map(|n| DynestyStatic::new().nlive(n).proposal(Proposal::Slice)),
            $argument,
        );
        $function([500, 2000].map(|n| DynestyDynamic::new().nlive(50).n_effective(n)), $argument);
        $function(
            [500, 2000].map(|n| Nautilus::new().n_live(200).n_networks(0).n_eff(n)),
            $argument,
        );
        $function([500, 2000].map(|n| Emcee::new().nwalkers(12).nsteps(n)), $argument);
        $function([250, 1000].map(|n| Nuts::new().draws(n)), $argument);
    };
}

#[test]
fn a_finished_fit_gains_samples_and_is_right() {
    fn check(searches: [impl Search; 2], seed: u64) {
        let [short, long] = extended(searches, seed);
        let [before, after] = [&short, &long].map(|fit| fit.samples().effective_sample_size());
        assert!(long.converged() && after > 2.0 * before, "{short}\n{long}");
        let (evidence, mean) = deviations(&long);
        assert!(evidence.unwrap_or(0.0).abs() < 4.0 && mean.abs() < 4.0, "{long}");
        assert_eq!(long.seed(), seed);
    }
    for_each_pair!(check(1));
}

/// The mean and the root mean square.
fn moments(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let values = Array1::from_iter(values);
    [values.mean().unwrap_or(0.0), values.pow2().mean().unwrap_or(0.0).sqrt()]
}

#[test]
fn added_live_points_shrink_the_error_of_the_evidence_honestly() {
    const FITS: u64 = 40;
    let fit = |seed| {
        let [short, long] = extended([25, 100].map(|n| DynestyStatic::new().nlive(n)), seed);
        let [before, after] =
            [&short, &long].map(|fit| fit.samples().log_evidence_error().unwrap());
        (after / before, deviations(&long).0.unwrap())
    };
    let (ratios, deviations): (Vec<_>, Vec<_>) = (0..FITS).map(fit).unzip();
    assert!((moments(ratios.into_iter())[0] - 0.5).abs() < 0.1);
    let ([mean, scatter], error) = (moments(deviations.into_iter()), (FITS as f64).sqrt().recip());
    assert!(mean.abs() < 3.5 * error, "{mean}");
    assert!((scatter - 1.0).abs() < 3.5 * error / 2f64.sqrt(), "{scatter}");
}

#[test]
#[ignore = "measures the rates in docs/storage.md"]
fn rates_of_error_after_going_on() {
    fn measure<S: Search>(searches: [S; 2], fits: u64) {
        let going_on = |seed| extended(searches.clone(), seed)[1].clone();
        let unbroken =
            |seed| quiet(searches[1].clone()).seed(seed).fit(&line(), &Points::new(2.0)).unwrap();
        for (way, fit) in [("going on", &going_on as &dyn Fn(u64) -> _), ("unbroken", &unbroken)] {
            let results = Vec::from_iter((0..fits).map(fit));
            println!(
                "{} {way}: {} converged; mean and rms deviation of ln Z {:.2?}, of the mean {:.2?}",
                std::any::type_name::<S>(),
                results.iter().filter(|result| result.converged()).count(),
                moments(results.iter().filter_map(|result| deviations(result).0)),
                moments(results.iter().map(|result| deviations(result).1)),
            );
        }
    }
    for_each_pair!(measure(300));

    // In eight dimensions the added points come from chains that start at the earlier ones.
    let mut model = Model::<[f64; 8]>::new();
    model.set("", Prior::uniform(-10.0, 10.0)).unwrap();
    let ball = |x: &[f64; 8]| -0.5 * x.iter().map(|x| x * x).sum::<f64>();
    let search = |nlive| quiet(DynestyStatic::new().nlive(nlive).proposal(Proposal::Slice));
    let deviation = |seed| {
        let short = search(50).seed(seed).fit(&model, &ball).unwrap();
        let samples = search(200).continue_from(&short).fit(&model, &ball).unwrap().samples();
        let miss = samples.log_evidence().unwrap() - 4.0 * (TAU / 400.0).ln();
        miss / samples.log_evidence_error().unwrap()
    };
    println!("ln Z in eight dimensions, going on: {:.2?}", moments((0..100).map(deviation)));
}

#[test]
fn more_steps_give_the_chains_of_a_longer_run() {
    let searches = [100, 700].map(|steps| quiet(Emcee::new().nwalkers(12).nsteps(steps)));
    let [short, long] = extended(searches.clone(), 1);
    let expected = searches[1].clone().seed(1).fit(&line(), &Points::new(2.0)).unwrap();
    assert!(!short.converged() && bits(&long.samples()) == bits(&expected.samples()));

    // The remedy of a short chain is to leave its length out, and a length may be given again.
    let open = go_on(Emcee::new().nwalkers(12), &short);
    assert!(open.converged(), "{open}");
    assert!(go_on(Emcee::new().nwalkers(12).nsteps(5_000), &open).converged());
    assert!(
        go_on(Nuts::new(), &extended([20, 30].map(|n| Nuts::new().draws(n)), 1)[1]).converged()
    );
}

#[test]
fn a_missed_mode_is_not_forgotten() {
    let mirrored =
        |line: &Line| -50.0 * ((line.slope.abs() - 6.0).powi(2) + (line.offset - 1.0).powi(2));
    let search = |steps| {
        quiet(Emcee::new().nwalkers(12).start_at([("slope", 6.0), ("offset", 1.0)]).nsteps(steps))
    };
    let mut result = search(1_000).seed(1).fit(&line(), &mirrored).unwrap();
    for steps in [1_000, 1_001, 1_500] {
        result = search(steps).continue_from(&result).fit(&line(), &mirrored).unwrap();
        let kinds = Vec::from_iter(result.warnings().iter().map(|warning| warning.kind()));
        assert!(!result.converged() && kinds == [WarningKind::SeveralModes], "{result}");
    }
}

#[test]
fn a_stored_fit_goes_on_and_is_left_as_it_was() {
    let expected = nested().fit(&line(), &Points::new(2.0)).unwrap();
    for scratch in Scratch::both() {
        let short = scratch.keep(nested().max_calls(300));
        stored(short.fit(&line(), &Points::new(2.0)));
        // New info makes it be written again, which must keep its state.
        let loaded = stored(short.info(json!({"night": 2})).fit(&line(), &Points::new(2.0)));
        assert_same(&go_on(nested(), &loaded), &expected);

        let copy = Aggregator::create_database(scratch.root.join("copy.sqlite")).unwrap();
        let add =
            if scratch.is_database { Aggregator::add_database } else { Aggregator::add_directory };
        add(&copy, scratch.path()).unwrap();
        let search = scratch.keep(nested()).continue_from(&copy.fits().next().unwrap().unwrap());
        assert_same(&stored(search.fit(&line(), &Points::new(2.0))), &expected);
        // It is now stored like any fit with these settings.
        for search in [search, scratch.keep(nested())] {
            let points = Points::new(2.0);
            assert_same(&stored(search.fit(&line(), &points)), &expected);
            assert!(points.calls() <= PROBES);
        }
        let first = scratch.aggregator().query(!is_complete()).samples().next().unwrap().unwrap();
        assert_eq!(bits(&first), bits(&loaded.samples()));
    }
}

#[test]
fn a_fit_that_is_killed_as_it_goes_on_loses_nothing() {
    let search = |nlive| nested().nlive(nlive);
    let short = search(40).fit(&line(), &Points::new(2.0)).unwrap();
    let expected = go_on(search(200), &short);
    let added = expected.likelihood_calls() - short.likelihood_calls();
    for scratch in Scratch::both() {
        let long = scratch.keep(search(200));
        let killed_after = |search: DynestyStatic, calls| {
            let points = Points::new(2.0).failing_after(calls);
            assert_error(search.fit(&line(), &points), &["interrupted"]);
        };
        // The earlier fit was in memory only, and yet is not needed again.
        killed_after(long.clone().continue_from(&short), PROBES + 100);
        killed_after(long.clone().continue_from(&short).update_every_iterations(50), added / 2);
        let points = Points::new(2.0);
        assert_same(&stored(long.fit(&line(), &points)), &expected);
        assert!(points.calls() < added * 3 / 4 + PROBES);
    }
}

#[test]
fn one_fit_of_a_batch_goes_on_from_its_call_limit() {
    let items = || [("star", Points::new(2.0))];
    let fit = |search: DynestyStatic| search.fit_sequential(&line(), items());
    let star = |search| fit(search).unwrap().result("star").unwrap();
    let (stopped, expected) = (star(nested().max_calls(300)), star(nested()));
    assert_same(&go_on(DynestyStatic::new().nlive(40), &stopped), &expected);
    assert_error(fit(nested().continue_from(&stopped)), &["workflow makes many"]);
    let more = DynestyStatic::new().nlive(80).continue_from(&expected);
    assert_error(more.fit(&line(), &Points::new(2.0)), &["kept no state", "workflow"]);
}

#[test]
fn what_cannot_go_on_is_refused_with_the_remedy() {
    #[track_caller]
    fn refuses(search: impl Search, earlier: &FitResult<Line>, words: &str) {
        let outcome = quiet(search).continue_from(earlier).fit(&line(), &Points::new(2.0));
        assert_error(outcome, &[words, "Leave out continue_from"]);
    }
    fn fit(search: impl Search) -> FitResult<Line> {
        quiet(search).seed(1).fit(&line(), &Points::new(2.0)).unwrap()
    }
    let (stopped, finished) = (fit(nested().max_calls(300)), fit(nested()));
    refuses(Emcee::new(), &stopped, "made by DynestyStatic");
    refuses(nested().dlogz(0.5), &stopped, "`dlogz` was 0.2 and is now 0.5");
    refuses(nested().seed(2), &stopped, "its seed is 1");
    refuses(nested().max_calls(200), &stopped, "count towards max_calls(200)");
    refuses(nested().nlive(80), &stopped, "Go on with nlive(40) first");
    refuses(nested().nlive(30), &finished, "Give 48 or more");
    refuses(nested().nlive(usize::MAX), &finished, "to 10,000,000 live points");
    refuses(nested(), &fit(nested().test_mode()), "test mode");
    refuses(Emcee::new().nsteps(10), &fit(Emcee::new().nsteps(20)), "taken 20 steps");
    refuses(Nuts::new().draws(10), &fit(Nuts::new().draws(20)), "run to 20 draws");
    refuses(Lbfgs::new().draws(2_000), &fit(Lbfgs::new()), "Lbfgs cannot add to a finished fit");

    let (search, mut other) = (nested().continue_from(&stopped), line());
    assert_error(search.fit(&line(), &Points::new(2.001)), &["has changed"]);
    other.set("slope", Prior::uniform(-9.0, 9.0)).unwrap();
    assert_error(search.fit(&other, &Points::new(2.0)), &["other priors"]);
}

#[test]
fn a_pipeline_that_goes_on_can_be_tried_in_test_mode() {
    let first = nested().test_mode().fit(&line(), &Points::new(2.0)).unwrap();
    let second = nested().nlive(80).test_mode().continue_from(&first);
    assert_eq!(second.fit(&line(), &Points::new(2.0)).unwrap().stop_reason(), StopReason::TestMode);
}

#[test]
fn a_damaged_state_is_named_and_does_not_keep_the_fit_from_loading() {
    let scratch = Scratch::folder();
    let first = scratch.fit("", 2.0);
    let file = scratch.only_fit().location().join("files/search_internal/state.bin");
    std::fs::write(file, "torn").unwrap();
    assert_same(&scratch.fit("", 2.0), &first);
    let search = nested().nlive(80).continue_from(&scratch.only_fit());
    assert_error(search.fit(&line(), &Points::new(2.0)), &["state.bin", "damaged"]);
}
