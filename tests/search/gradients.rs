//! Gradients on their way from an analysis to a search: their sources, their check, and their use.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use autofit::ErrorKind;
use autofit::math::{normal_lpdf, normal_lpdf_sum};
use autofit::prelude::*;

use crate::harness::LIMIT;

#[derive(Component, Clone, Debug)]
struct Line {
    #[prior(gaussian(0, 10))]
    slope: Real,
    #[prior(uniform(-10, 10))]
    offset: Real,
}

const X: [f64; 4] = [-3.0, -1.0, 1.0, 3.0];
const Y: [f64; 4] = [-5.0, -1.0, 3.0, 7.0];
const NOISE: f64 = 0.1;

fn of_line(slope: Real, offset: Real) -> Real {
    normal_lpdf_sum(Y, X.map(|x| slope * x + offset), NOISE)
}

/// The slope is 2 ± 0.1/√20, and the offset 1 ± 0.05.
#[track_caller]
fn assert_is_the_line<T>(result: &FitResult<T>) {
    assert!(result.converged(), "{result}");
    let samples = result.samples();
    let error = samples.effective_sample_size().sqrt().recip();
    for (path, mean, sd) in [("slope", 2.0, NOISE / 20f64.sqrt()), ("offset", 1.0, NOISE / 2.0)] {
        let found = [Statistic::Mean, Statistic::StandardDeviation]
            .map(|s| samples.value(path, s).unwrap());
        assert!((found[0] - mean).abs() < LIMIT * error * sd, "{result}");
        // Chains are up to twice as slow in a square as in the value itself, and nested weights noisy.
        assert!((found[1] / sd - 1.0).abs() < LIMIT * error * 1.2, "{result}");
    }
}

#[test]
fn a_model_of_reals_suits_every_search() {
    let (model, analysis) =
        (Model::<Line>::new(), autodiff(|line: &Line| of_line(line.slope, line.offset)));
    macro_rules! fits {
        ($($search:ident),*) => {$(
            assert_is_the_line(&$search::new().seed(1).quiet().fit(&model, &analysis).unwrap());
        )*};
    }
    fits!(Nuts, Smc, Lbfgs, Emcee, DynestyStatic, DynestyDynamic, Nautilus);
}

#[test]
fn gradients_pass_through_ties() {
    let mut model = Model::<Line>::new();
    model.add_parameter("log_slope", Prior::uniform(-3.0, 3.0)).unwrap();
    model.set("slope", param("log_slope").exp()).unwrap();
    let result = Nuts::new()
        .seed(1)
        .quiet()
        .fit(&model, &autodiff(|l: &Line| of_line(l.slope, l.offset)))
        .unwrap();
    assert_is_the_line(&result);
    assert!(result.likelihood_calls() < 30_000, "{result}");
}

/// Its derivative by the offset is multiplied by the number that it holds.
struct ByHand(f64);

#[derive(Component, Clone, Debug)]
struct PlainLine {
    #[prior(gaussian(0, 10))]
    slope: f64,
    #[prior(uniform(-10, 10))]
    offset: f64,
}

impl Analysis<PlainLine> for ByHand {
    fn log_likelihood(&self, line: &PlainLine) -> f64 {
        of_line(line.slope.into(), line.offset.into()).value()
    }

    fn log_likelihood_with_gradient(
        &self,
        line: &PlainLine,
        gradient: &mut PlainLine,
    ) -> Option<f64> {
        for (x, y) in X.into_iter().zip(Y) {
            let pull = (y - line.slope * x - line.offset) / (NOISE * NOISE);
            gradient.slope += pull * x;
            gradient.offset += pull * self.0;
        }
        Some(self.log_likelihood(line))
    }
}

#[test]
fn a_gradient_by_hand_is_used_and_its_unknown_entries_are_differenced() {
    let fit = |factor| Nuts::new().seed(1).quiet().fit(&Model::new(), &ByHand(factor)).unwrap();
    let (exact, partial) = (fit(1.0), fit(f64::NAN));
    assert_is_the_line(&exact);
    assert_is_the_line(&partial);
    let ratio = partial.likelihood_calls() as f64 / exact.likelihood_calls() as f64;
    assert!((2.0..4.0).contains(&ratio), "one derivative adds two calls to each one, not {ratio}");
}

#[test]
fn a_wrong_derivative_is_refused_by_name() {
    for factor in [0.0, -1.0, 0.5, 1.05] {
        let analysis = ByHand(factor);
        let errors = [
            Nuts::new().fit(&Model::new(), &analysis).unwrap_err(),
            Smc::new().fit(&Model::new(), &analysis).unwrap_err(),
            Lbfgs::new().fit(&Model::new(), &analysis).unwrap_err(),
        ];
        for error in errors {
            assert!(
                error.kind() == ErrorKind::Likelihood && error.to_string().contains("by `offset`"),
                "{error}"
            );
        }
    }
    let hidden = autodiff(|line: &Line| of_line(line.slope.value().into(), line.offset));
    let error = Nuts::new().fit(&Model::new(), &hidden).unwrap_err().to_string();
    assert!(error.contains("by `slope`") && error.contains(".value()"), "{error}");
}

#[test]
fn a_right_gradient_is_never_refused() {
    // Kinks, huge values, and peaks that fall between the points, all under very wide priors.
    let truth =
        (Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 }, Constant { level: 1.0 });
    for seed in 0..20 {
        let noise = 10f64.powi(seed % 7 - 5);
        let data =
            Dataset::simulate(&truth, Array1::range(0.0, 100.0, 0.5 + f64::from(seed)), noise, 1)
                .unwrap();
        let mut model = Model::<(Gaussian, Exponential, Lorentzian, Voigt, WhiteNoise)>::new();
        model.set("0.sigma", Prior::log_uniform(10f64.powi(-seed), 30.0)).unwrap();
        let analysis =
            if seed % 2 == 0 { CurveFit::new(&data) } else { CurveFit::student_t(&data, 4.0) };
        Lbfgs::new().seed(1).test_mode().quiet().fit(&model, &analysis.unwrap()).unwrap();
    }
}

#[test]
fn a_field_of_f64_among_reals_is_differenced() {
    #[derive(Component, Clone, Debug)]
    struct Mixed {
        #[prior(gaussian(0, 10))]
        slope: f64,
        #[prior(uniform(-10, 10))]
        offset: Real,
    }
    let analysis = autodiff(|line: &Mixed| of_line(line.slope.into(), line.offset));
    assert_is_the_line(&Nuts::new().seed(1).quiet().fit(&Model::new(), &analysis).unwrap());
}

#[test]
fn a_likelihood_that_computes_on_another_thread_is_differenced() {
    let elsewhere = Mutex::new(0);
    let analysis = autodiff(|line: &Line| {
        *elsewhere.lock().unwrap() += 1;
        std::thread::scope(|scope| scope.spawn(|| of_line(line.slope, line.offset)).join().unwrap())
    });
    assert_is_the_line(
        &Lbfgs::new().starts(2).draws(400).seed(1).quiet().fit(&Model::new(), &analysis).unwrap(),
    );
    assert!(*elsewhere.lock().unwrap() > 400);
}

#[test]
fn the_optimiser_needs_far_fewer_calls_with_a_gradient() {
    let chain = |x: &[Real; 40]| {
        normal_lpdf(1.0, x[0], 0.1)
            + x.windows(2).map(|x| normal_lpdf(0.1, x[1] - x[0], 0.01)).sum::<Real>()
    };
    let mut model = Model::<[Real; 40]>::new();
    model.set("", Prior::uniform(-10.0, 10.0)).unwrap();
    let search = Lbfgs::new().seed(1).quiet();
    let exact = search.fit(&model, &autodiff(chain)).unwrap();
    let differenced = search.fit(&model, &|x: &[Real; 40]| chain(x).value()).unwrap();
    assert!(
        exact.converged() && (exact.samples().max_log_likelihood()[39].value() - 4.9).abs() < 1e-5,
        "{exact}"
    );
    assert!(3 * exact.likelihood_calls() < differenced.likelihood_calls(), "{exact}{differenced}");
}

#[test]
fn threads_do_not_change_the_samples() {
    fn check(search: impl Search) {
        let run = |threads| {
            let (calls, elsewhere, main) =
                (AtomicU64::new(0), AtomicU64::new(0), std::thread::current().id());
            let analysis = autodiff(|line: &Line| {
                // Threads are woken only for slow calls, so some stretches are slow.
                if calls.fetch_add(1, Ordering::Relaxed) % 10_000 < 1_000 {
                    std::thread::sleep(std::time::Duration::from_micros(100));
                }
                elsewhere
                    .fetch_add(u64::from(std::thread::current().id() != main), Ordering::Relaxed);
                of_line(line.slope, line.offset)
            });
            let result = search
                .clone()
                .seed(1)
                .threads(threads)
                .quiet()
                .fit(&Model::new(), &analysis)
                .unwrap();
            assert_eq!(elsewhere.load(Ordering::Relaxed) > 0, threads > 1);
            (
                result.samples().parameters(),
                result.samples().log_evidence(),
                result.likelihood_calls(),
            )
        };
        assert!(run(1) == run(3));
    }
    check(Nuts::new());
    check(Smc::new().particles(100));
}

#[test]
fn datasets_that_share_a_parameter_have_a_joint_gradient() {
    let of = |y: f64| {
        autodiff(move |line: &Line| {
            normal_lpdf(y, line.slope, 1.0) + normal_lpdf(y, line.offset, 0.1)
        })
    };
    let mut joint = Joint::new();
    for (name, y) in [("a", 1.0), ("b", 3.0)] {
        joint.add(name, &Model::<Line>::new(), of(y)).unwrap();
    }
    joint.share("slope").unwrap();
    let result = Nuts::new().seed(1).quiet().fit_joint(&joint).unwrap();
    let (samples, precision) = (result.samples(), 2.01f64);
    let error = (precision * samples.effective_sample_size()).sqrt().recip();
    assert!(
        (samples.value("slope", Statistic::Mean).unwrap() - 4.0 / precision).abs() < LIMIT * error
    );
    assert!(result.converged() && result.likelihood_calls() < 40_000, "{result}");
}

/// The search must not take the zeros that stand in for NaN as a sign of the maximum.
#[test]
fn the_optimiser_takes_differences_where_a_derivative_is_nan() {
    struct Patchy;
    impl Analysis<[f64; 2]> for Patchy {
        fn log_likelihood(&self, [a, b]: &[f64; 2]) -> f64 {
            -50.0 * (b - a * a).powi(2) - (a - 1.0).powi(2)
        }

        fn log_likelihood_with_gradient(&self, at: &[f64; 2], out: &mut [f64; 2]) -> Option<f64> {
            let ([a, b], is_known) = (*at, !(-0.5..0.9).contains(&at[0]));
            let pull = if is_known { 100.0 * (b - a * a) } else { f64::NAN };
            *out = [2.0 * a * pull - 2.0 * (a - 1.0), -pull];
            Some(self.log_likelihood(at))
        }
    }
    let mut model = Model::<[f64; 2]>::new();
    model.set("", Prior::uniform(-10.0, 10.0)).unwrap();
    let search = Lbfgs::new().starts(1).start_at([("0", -1.0), ("1", 1.0)]).seed(1).quiet();
    let best = search.fit(&model, &Patchy).unwrap().samples().max_log_likelihood();
    assert!((best[0] - 1.0).abs() < 1e-4, "{best:?}");
}
