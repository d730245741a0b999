use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use autofit::prelude::*;
use autofit::{SensitivityMap, WarningKind};

use crate::{Point, assert_fails, assert_near, at, nested};

type Line = (Constant, Gaussian);
/// A place, and the gains in ln Z and in the highest ln L.
type ExactCell = ([usize; 2], (f64, f64));

const NOISE: f64 = 0.2;
/// Of the Gaussian priors of the level and of the line's area, whose means are 0.
const WIDTHS: [f64; 2] = [2.0, 5.0];
const TRUTH: Line =
    (Constant { level: 1.0 }, Gaussian { centre: 0.0, normalization: 1.0, sigma: 2.0 });

/// The line's place and width are known, so the model is linear.
fn linear(prior: impl Fn(f64) -> Prior) -> Sensitivity<Constant, Line> {
    let (mut without, mut with) = (Model::<Constant>::new(), Model::<Line>::new());
    without.set("level", prior(WIDTHS[0])).unwrap();
    with.put("0", without.clone()).unwrap();
    with.set("1.normalization", prior(WIDTHS[1])).unwrap();
    with.set("1.centre", 0.0).unwrap();
    with.set("1.sigma", 2.0).unwrap();
    Sensitivity::new(&without, &with, &TRUTH)
}

fn spectrum(truth: &Line, seed: u64) -> autofit::Result<Dataset> {
    Dataset::simulate(truth, Array1::range(0.0, 20.0, 1.0), NOISE, seed)
}

/// The gains in ln Z and in the highest ln L, from the normal equations.
fn exact_gains(truth: &Line, seed: u64) -> (f64, f64) {
    let (data, shape) =
        (spectrum(truth, seed).unwrap(), Gaussian { normalization: 1.0, ..truth.1 });
    let (y, line) = (&data.y / NOISE, shape.evaluate(&data.x) / NOISE);
    let flat = Array1::from_elem(y.len(), 1.0 / NOISE);
    // The line's precision and projection, once the level is integrated out or maximised.
    let reduced = |[level, area]: [f64; 2]| {
        let (own, cross) = (flat.dot(&flat) + level, flat.dot(&line));
        let precision = line.dot(&line) + area - cross * cross / own;
        (precision, line.dot(&y) - cross * flat.dot(&y) / own)
    };
    let ((precision, projection), (bare, bare_projection)) =
        (reduced(WIDTHS.map(|width| width.powi(-2))), reduced([0.0; 2]));
    let occam = 0.5 * (precision * WIDTHS[1].powi(2)).ln();
    (0.5 * projection.powi(2) / precision - occam, 0.5 * bare_projection.powi(2) / bare)
}

/// The map over three places and four areas, and each cell's place and exact gains.
fn linear_map(
    search: &impl Workflows,
    prior: impl Fn(f64) -> Prior,
) -> (SensitivityMap, Vec<ExactCell>) {
    let (centres, areas) = ([0.0, 4.0, 10.0], [0.0, 1.0, 2.0, 6.0]);
    let sensitivity = linear(prior).axis("1.centre", centres).axis("1.normalization", areas);
    let exact = Mutex::new(Vec::new());
    let map = search.fit_sensitivity(&sensitivity, |truth, seed| {
        let place = [(&centres[..], truth.1.centre), (&areas[..], truth.1.normalization)]
            .map(|(values, value)| values.iter().position(|own| *own == value).unwrap());
        exact.lock().unwrap().push((place, exact_gains(truth, seed)));
        CurveFit::new(&spectrum(truth, seed)?)
    });
    (map.unwrap(), exact.into_inner().unwrap())
}

/// How many of its errors each converged cell's gain in ln Z is from the exact one.
fn evidence_pulls(search: &impl Workflows) -> Vec<f64> {
    let (map, exact) = linear_map(search, |width| Prior::gaussian(0.0, width));
    assert_eq!(exact.len(), 12, "each cell is simulated once");
    let (gains, errors) =
        (map.log_evidence_gains().unwrap(), map.log_evidence_gain_errors().unwrap());
    let pulls = exact.iter().map(|(place, (gain, _))| (gains[*place] - gain) / errors[*place]);
    pulls.filter(|pull| !pull.is_nan()).collect()
}

fn mean_and_root_mean_square(values: &[f64]) -> (f64, f64) {
    let mean = |power| values.iter().map(|x| x.powi(power)).sum::<f64>() / values.len() as f64;
    (mean(1), mean(2).sqrt())
}

#[test]
fn the_gain_in_evidence_is_that_of_a_linear_model() {
    let pulls = evidence_pulls(&nested(100));
    let (mean, spread) = mean_and_root_mean_square(&pulls);
    assert_eq!(pulls.len(), 12);
    assert_near(mean, 0.0, 3.5 / 12f64.sqrt());
    assert_near(spread, 1.0, 3.5 / 24f64.sqrt());
}

#[test]
#[ignore = "prints figures of docs/workflows.md"]
fn sensitivity_rates() {
    let pulls: Vec<_> = (0..50).flat_map(|seed| evidence_pulls(&nested(200).seed(seed))).collect();
    let ((mean, spread), count) = (mean_and_root_mean_square(&pulls), pulls.len() as f64);
    println!("{count} of 600 cells converged; errors from exact: mean {mean:.3}, rms {spread:.3}");
    assert_near(mean, 0.0, 3.5 / count.sqrt());
}

#[test]
fn an_optimiser_gives_the_exact_gain_in_likelihood_and_no_evidence() {
    let search = LeastSquares::new().seed(1).quiet();
    let (map, exact) = linear_map(&search, |width| Prior::uniform(-9.0 * width, 9.0 * width));
    for (place, (_, gain)) in exact {
        assert_near(map.log_likelihood_gains()[place], gain, 1e-6);
    }
    assert_fails(map.log_evidence_gains(), "gives no evidence");
    assert!(map.plot().to_svg().unwrap().contains("gain in max ln L"));
    // The fits without the line are poor, as they should be.
    assert_eq!(map.warnings(), []);
}

/// `y` is the perturbation.
fn point_models() -> (Model<Point>, Model<Point>) {
    let mut without = Model::new();
    without.set("y", 0.0).unwrap();
    (without, Model::new())
}

fn points() -> Sensitivity<Point, Point> {
    let (without, with) = point_models();
    Sensitivity::new(&without, &with, &Point { x: 1.0, y: 0.0 })
}

fn optimiser() -> Lbfgs {
    Lbfgs::new().seed(1).quiet()
}

#[test]
fn masked_failed_and_unconverged_cells_are_blank() {
    let sensitivity =
        points().axis("x", [1.0, 2.0]).axis("y", [1.0, 2.0, 3.0]).mask(|p| p.x + p.y == 2.0);
    let calls = AtomicU64::new(0);
    let map = optimiser().fit_sensitivity(&sensitivity, |truth, _| {
        let (exact, calls, place) = (at(truth.x, truth.y, 0.5), &calls, (truth.x, truth.y));
        match place {
            (1.0, 1.0) => unreachable!("it is masked"),
            (1.0, 2.0) => Err(autofit::Error::other("the telescope is shut")),
            (1.0, 3.0) => panic!("the simulator broke"),
            _ => Ok(move |point: &Point| match place {
                (2.0, 1.0) => exact(point) + (calls.fetch_add(1, Relaxed) as f64).sin(),
                _ => exact(point),
            }),
        }
    });
    let map = map.unwrap();
    let gains = map.log_likelihood_gains();
    assert!(gains.iter().take(4).all(|gain| gain.is_nan()), "{gains}");
    assert_near(gains[[1, 1]], 8.0, 1e-6);
    assert_near(gains[[1, 2]], 18.0, 1e-6);
    let failed: Vec<_> = map.failures().into_iter().map(|(place, _)| place).collect();
    assert_eq!((failed, map.unconverged()), (vec![vec![0, 1], vec![0, 2]], vec![vec![1, 0]]));
    assert_fails(map.cell(&[0, 0]), "is masked");
    assert_fails(map.cell(&[0, 1]), "the telescope is shut");
    assert_fails(map.cell(&[2, 0]), "has no cell");
    assert_near(map.cell(&[1, 2]).unwrap().1.median_pdf().get("y").unwrap(), 3.0, 0.05);
    assert!(map.to_string().contains("2 × 3 cells, 2 failed, 1 masked, 1 not converged"), "{map}");
    assert!(map.plot().to_svg().unwrap().contains("no converged fit"));

    let folder = tempfile::tempdir().unwrap();
    map.save_csv(folder.path().join("map.csv")).unwrap();
    let text = std::fs::read_to_string(folder.path().join("map.csv")).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(
        lines[1..5],
        ["1,1,,,,masked", "1,2,,,,failed", "1,3,,,,failed", "2,1,,,,not converged"]
    );
}

#[test]
fn a_search_that_misses_the_injected_peak_gives_no_number() {
    let sensitivity = points().axis("y", [3.0, 30.0]);
    let map = nested(100).fit_sensitivity(&sensitivity, |truth, _| {
        let (broad, needle) = (at(0.0, 0.0, 1.0), at(truth.x, truth.y, 1e-6));
        Ok(move |point: &Point| broad(point).max(needle(point) + 50.0))
    });
    let map = map.unwrap();
    assert_eq!(map.unconverged(), [[0]]);
    assert!(map.log_evidence_gains().unwrap()[[0]].is_nan());
    assert!(map.to_string().contains("missed that peak"), "{map}");
    // The second truth is outside the prior.
    assert!(map.warnings().iter().any(|warning| warning.kind() == WarningKind::PriorMissesData));
}

#[test]
fn a_stored_map_resumes_on_the_same_data_and_keeps_its_cells_in_a_finer_grid() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("fits.sqlite");
    let run = |search: Lbfgs, sensitivity: Sensitivity<Point, Point>| {
        let calls = AtomicU64::new(0);
        let map = search.fit_sensitivity(&sensitivity, |truth, seed| {
            let (exact, calls) = (at(truth.x, truth.y + seed as f64 / 1e10, 0.5), &calls);
            Ok(move |point: &Point| exact(point) + 0.0 * calls.fetch_add(1, Relaxed) as f64)
        });
        (map.unwrap().log_likelihood_gains(), calls.into_inner())
    };
    // With no seed of its own.
    let stored = || Lbfgs::new().quiet().name("map").database(&file);
    let (first, calls) = run(stored(), points().axis("y", [1.0, 3.0]));
    let (again, few_calls) = run(stored(), points().axis("y", [1.0, 3.0]));
    assert!(first == again && few_calls < calls, "{calls} and then {few_calls} calls");
    let (finer, _) = run(stored(), points().axis("y", [1.0, 2.0, 3.0]));
    assert_eq!((finer[[0]], finer[[2]]), (first[[0]], first[[1]]));
    let fits = Aggregator::from_database(&file).unwrap();
    assert_eq!(fits.len().unwrap(), 6);
    assert_eq!(fits.query(info("truth.y").eq(2.0)).len().unwrap(), 2);

    // Another truth has fits of its own.
    let (without, with) = point_models();
    run(stored(), Sensitivity::new(&without, &with, &Point { x: 2.0, y: 0.0 }).axis("y", [1.0]));
    assert_eq!(fits.len().unwrap(), 8);

    let seeded = |seed, threads| {
        run(optimiser().seed(seed).threads(threads), points().axis("y", [1.0, 3.0])).0
    };
    assert_eq!(seeded(1, 1), seeded(1, 3));
    assert_ne!(seeded(1, 1), seeded(2, 1));
}

#[test]
fn ties_hold_in_the_truth_and_priors_can_be_cut_to_the_cells() {
    let (without, mut with) = point_models();
    with.add_parameter("half", Prior::uniform(0.0, 5.0)).unwrap();
    with.set("y", 2.0 * param("half")).unwrap();
    let tied = Sensitivity::new(&without, &with, &Point { x: 1.0, y: 0.0 });
    let simulate = |truth: &Point, _| Ok(at(truth.x, truth.y, 0.5));
    let sensitivity = tied.clone().axis("half", [0.5, 1.0, 2.0]).within_cells();
    let map = optimiser().fit_sensitivity(&sensitivity, simulate).unwrap();
    assert_near(map.log_likelihood_gains()[[2]], 32.0, 1e-6);
    // The values are even on a logarithmic scale.
    let prior = map.cell(&[1]).unwrap().1.model().get("half").unwrap();
    let autofit::Assignment::Free(prior) = prior else { panic!("{prior}") };
    assert_near(prior.limits().0, 0.5f64.sqrt(), 1e-12);
    assert_near(prior.limits().1, 2f64.sqrt(), 1e-12);

    let fit = |sensitivity| optimiser().fit_sensitivity(&sensitivity, simulate);
    assert_fails(fit(tied.clone().axis("x", [1.0])), "`half` is an extra parameter");
    assert_fails(fit(tied.axis("y", [1.0])), "`y` is tied");
}

#[test]
fn bad_maps_are_refused() {
    let fit = |sensitivity| {
        optimiser().fit_sensitivity(&sensitivity, |p: &Point, _| Ok(at(p.x, p.y, 1.0)))
    };
    assert_fails(fit(points()), "at least one axis");
    assert_fails(fit(points().axis("y", std::iter::repeat(1.0))), "100000 cells");
    assert_fails(fit(points().axis("z", [1.0])), "`z`");
    assert_fails(fit(points().axis("y", [1.0]).axis("y", [2.0])), "twice");
    assert_fails(fit(points().axis("y", [2.0, 1.0])), "rising order");
    assert_fails(fit(points().axis("y", [f64::NAN])), "not finite");
    assert_fails(fit(points().axis("y", [1.0]).mask(|_| true)), "every cell is masked");
    assert_fails(fit(points().axis("y", [1.0, 20.0]).within_cells()), "outside its prior");
    let (fixed, _) = point_models();
    let other_truth = Sensitivity::new(&fixed, &fixed, &Point { x: 1.0, y: 2.0 });
    assert_fails(fit(other_truth.axis("x", [1.0])), "`y` is 2 in the truth, but fixed at 0");

    let list = Model::array(2, Prior::uniform(0.0, 1.0)).unwrap();
    let longer = Sensitivity::new(&list, &list, &Array1::zeros(3)).axis("0", [0.5]);
    let outcome = optimiser().fit_sensitivity(&longer, |_, _| Ok(|x: &Array1<f64>| -x.sum()));
    assert_fails(outcome, "the truth has 3 parameters");
    let broken = optimiser()
        .fit_sensitivity(&points().axis("y", [1.0]), |_, _| Ok(|_: &Point| f64::INFINITY));
    assert_fails(broken, "no cell was fitted");
}
