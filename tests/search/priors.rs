//! Fits with integers, tabulated densities and dependent priors, against closed forms.

use std::f64::consts::PI;

use autofit::prelude::*;
use autofit::statrs::function::factorial::ln_binomial;
use autofit::statrs::function::gamma::ln_gamma;
use autofit::{Assignment, WarningKind};

use crate::harness::problems::{cube, log_normal, model_of};
use crate::harness::{LIMIT, mean_of, owes_evidence};

type Fit = FitResult<Vec<f64>>;

fn fit(
    search: &impl Search,
    model: &Model<Vec<f64>>,
    log_likelihood: impl Fn(&[f64]) -> f64 + Send + Sync,
) -> Fit {
    let search = search.clone().seed(1).threads(1).quiet();
    let result = search.fit(model, &|x: &Vec<f64>| log_likelihood(x)).unwrap();
    assert!(result.converged(), "{result}");
    assert!(result.samples().log_evidence().is_some() || !owes_evidence(&search));
    result
}

fn vector(length: usize, prior: impl Into<Assignment>) -> Model<Vec<f64>> {
    let mut model = cube(length, 0.0, 1.0);
    model.set("", prior).unwrap();
    model
}

/// A quantity of known mean and standard deviation has that mean, to within its sampling error.
#[track_caller]
fn assert_mean(result: &Fit, quantity: impl Fn(&[f64]) -> f64, (mean, sd): (f64, f64)) {
    let samples = result.samples();
    let (found, error) = (mean_of(&samples, quantity), sd / samples.effective_sample_size().sqrt());
    // Half a standard error more than elsewhere, since these tests make some hundreds of checks.
    assert!(
        (found - mean).abs() <= (LIMIT + 0.5) * error,
        "{found} is not {mean} ± {error}: {result}"
    );
}

#[track_caller]
fn assert_share(result: &Fit, holds: impl Fn(&[f64]) -> bool, share: f64) {
    assert_mean(result, |x| f64::from(holds(x)), (share, (share * (1.0 - share)).sqrt()));
}

/// A quantity has the quartiles of a distribution.
#[track_caller]
fn assert_follows(result: &Fit, quantity: impl Fn(&[f64]) -> f64, distribution: &Prior) {
    for share in [0.25, 0.75] {
        let quantile = distribution.value_at(share);
        assert_share(result, |x| quantity(x) <= quantile, share);
    }
}

#[track_caller]
fn assert_evidence(result: &Fit, wanted: f64) {
    let samples = result.samples();
    if let Some((found, error)) = samples.log_evidence().zip(samples.log_evidence_error()) {
        assert!(
            (found - wanted).abs() <= LIMIT * error + 1e-9,
            "{found} ± {error} is not {wanted}"
        );
    }
}

#[track_caller]
fn assert_no_warning(result: &Fit) {
    assert!(result.warnings().is_empty(), "{result}");
}

pub fn returns_each_ordinary_prior(search: &impl Search) {
    let priors = [
        Prior::half_normal(2.0),
        Prior::cauchy(1.0, 2.0),
        Prior::half_cauchy(5.0),
        Prior::student_t(3.0, 1.0, 2.0),
        Prior::exponential(2.0),
        Prior::gamma(3.0, 2.0),
        Prior::inverse_gamma(3.0, 2.0),
        Prior::beta(2.0, 5.0),
        Prior::tabulated([0.0, 1.0, 4.0], [1.0, 3.0, 0.0]),
    ];
    for priors in priors.chunks(3) {
        let result = fit(search, &model_of(priors.to_vec()), |_| 0.0);
        priors.iter().enumerate().for_each(|(at, prior)| assert_follows(&result, |x| x[at], prior));
        assert_evidence(&result, 0.0);
    }
}

pub fn returns_each_conditional_prior(search: &impl Search) {
    let s = &param("0");
    type Given = fn(f64) -> Prior;
    let pairs: [(DependentPrior, Given); 10] = [
        (DependentPrior::gaussian(s, s), |s| Prior::gaussian(s, s)),
        (DependentPrior::log_gaussian(s, s * 0.5), |s| Prior::log_gaussian(s, s * 0.5)),
        (DependentPrior::student_t(4, s, s).non_centred(), |s| Prior::student_t(4.0, s, s)),
        (DependentPrior::cauchy(s, 1), |s| Prior::cauchy(s, 1.0)),
        (DependentPrior::half_normal(s), Prior::half_normal),
        (DependentPrior::half_cauchy(s), Prior::half_cauchy),
        (DependentPrior::exponential(s).non_centred(), Prior::exponential),
        (DependentPrior::gamma(s, 2), |s| Prior::gamma(s, 2.0)),
        (DependentPrior::inverse_gamma(3, s), |s| Prior::inverse_gamma(3.0, s)),
        (DependentPrior::beta(s, 2), |s| Prior::beta(s, 2.0)),
    ];
    for (prior, given) in pairs {
        let mut model = cube(2, 1.0, 3.0);
        model.set("1", prior).unwrap();
        let result = fit(search, &model, |_| 0.0);
        assert_follows(&result, |x| x[0], &Prior::uniform(1.0, 3.0));
        let conditionals = Vec::from_iter((0..100).map(|i| given(1.01 + 0.02 * f64::from(i))));
        for value in [0.25, 0.75].map(|share| given(2.0).value_at(share)) {
            let share = conditionals.iter().map(|prior| prior.unit_of(value)).sum::<f64>() / 100.0;
            assert_share(&result, |x| x[1] < value, share);
        }
        assert_evidence(&result, 0.0);
    }
}

pub fn returns_each_prior_of_a_vector(search: &impl Search) {
    let ordered = vector(3, DependentPrior::ordered(Prior::log_uniform(1.0, 1f64.exp())));
    let result = fit(search, &ordered, |_| 0.0);
    for (at, rank) in [1.0, 2.0, 3.0].into_iter().enumerate() {
        assert_follows(&result, |x| x[at].ln(), &Prior::beta(rank, 4.0 - rank));
    }
    assert_no_warning(&result);

    let result = fit(search, &vector(3, DependentPrior::dirichlet([1.0, 2.0, 3.0])), |_| 0.0);
    assert_follows(&result, |x| x[0], &Prior::beta(1.0, 5.0));
    assert_follows(&result, |x| 1.0 - x[0] - x[1], &Prior::beta(3.0, 3.0));
    assert_no_warning(&result);

    let normal =
        DependentPrior::multivariate_normal([1.0, 2.0], &array![[1.0, 0.999], [0.999, 1.0]]);
    let result = fit(search, &vector(2, normal), |_| 0.0);
    assert_follows(&result, |x| x[1], &Prior::gaussian(2.0, 1.0));
    assert_follows(&result, |x| x[1] - x[0], &Prior::gaussian(1.0, 0.002f64.sqrt()));
    assert_no_warning(&result);
}

/// Half of the scale's prior is impossible, and is cut away.
pub fn renormalises_for_an_impossible_argument(search: &impl Search) {
    let mut model = cube(2, -1.0, 1.0);
    model.set("1", DependentPrior::gaussian(0, param("0")).non_centred()).unwrap();
    let result = fit(search, &model, |x| (3.0 * x[0] * x[0]).ln());
    assert_follows(&result, |x| x[0], &Prior::beta(3.0, 1.0));
    assert_evidence(&result, 0.0);
}

pub fn fits_a_simplex_of_ten(search: &impl Search) {
    const COUNTS: [f64; 10] = [3.0, 11.0, 25.0, 7.0, 4.0, 16.0, 9.0, 13.0, 5.0, 7.0];
    let model = vector(10, DependentPrior::dirichlet([1.0; 10]));
    let result = fit(search, &model, |x| x.iter().zip(COUNTS).map(|(p, n)| n * p.ln()).sum());
    for (at, count) in COUNTS.into_iter().enumerate() {
        let share = |x: &[f64]| x.get(at).copied().unwrap_or(1.0 - x.iter().sum::<f64>());
        assert_follows(&result, share, &Prior::beta(count + 1.0, 109.0 - count));
    }
    let log_factorials: f64 = COUNTS.iter().map(|count| ln_gamma(count + 1.0)).sum();
    assert_evidence(&result, ln_gamma(10.0) + log_factorials - ln_gamma(110.0));
    assert_no_warning(&result);
}

/// The parameters are μ, τ and four values drawn from N(μ, τ), each measured with an error of 1.
/// Given τ everything is Gaussian, so the answers are sums over τ alone.
pub fn fits_a_hierarchy(search: &impl Search, is_centred: bool) {
    const DATA: [f64; 4] = [-4.0, 0.5, 3.0, 7.5];
    let parent = DependentPrior::gaussian(param("0"), param("1"));
    let mut model = model_of([Prior::gaussian(0.0, 5.0), Prior::half_cauchy(5.0)]);
    model.resize("", 6).unwrap();
    for path in ["2", "3", "4", "5"] {
        model
            .set(path, if is_centred { parent.clone() } else { parent.clone().non_centred() })
            .unwrap();
    }
    let result =
        fit(search, &model, |x| x[2..].iter().zip(DATA).map(|(x, y)| log_normal(y, *x, 1.0)).sum());

    let hyperprior = Prior::half_cauchy(5.0);
    let (mut evidence, mut below_four, mut moments) = (0.0, 0.0, [0.0; 2]);
    for step in 0..4000 {
        let tau = hyperprior.value_at((f64::from(step) + 0.5) / 4000.0);
        let variance = 1.0 + tau * tau;
        let precision = 1.0 / 25.0 + 4.0 / variance;
        let mu = DATA.iter().sum::<f64>() / variance / precision;
        let at_mu: f64 = DATA.iter().map(|y| log_normal(*y, mu, variance.sqrt())).sum();
        let weight =
            (at_mu + log_normal(mu, 0.0, 5.0)).exp() * (2.0 * PI / precision).sqrt() / 4000.0;
        let last = (DATA[3] * tau * tau + mu) / variance;
        let last_variance = tau * tau / variance + 1.0 / (precision * variance * variance);
        evidence += weight;
        below_four += weight * f64::from(tau < 4.0);
        moments = [moments[0] + weight * last, moments[1] + weight * (last * last + last_variance)];
    }
    let [mean, square] = moments.map(|moment| moment / evidence);
    assert_mean(&result, |x| x[5], (mean, (square - mean * mean).sqrt()));
    assert_share(&result, |x| x[1] < 4.0, below_four / evidence);
    assert_evidence(&result, evidence.ln());
    assert_no_warning(&result);
}

/// Only the first parameter is measured, so the second follows it through the prior.
pub fn fits_a_multivariate_normal(search: &impl Search) {
    let prior = DependentPrior::multivariate_normal([0.0, 1.0], &array![[4.0, 3.0], [3.0, 4.0]]);
    let result = fit(search, &vector(2, prior), |x| log_normal(2.5, x[0], 1.0));
    assert_follows(&result, |x| x[0], &Prior::gaussian(2.0, 0.8f64.sqrt()));
    assert_follows(&result, |x| x[1], &Prior::gaussian(2.5, 2.2f64.sqrt()));
    assert_evidence(&result, log_normal(2.5, 0.0, 5f64.sqrt()));
    assert_no_warning(&result);
}

/// The likelihood does not care which mean is which, so without the order it has six modes.
pub fn fits_ordered_means(search: &impl Search) {
    const PEAKS: [f64; 3] = [-4.0, 1.0, 5.0];
    let model = vector(3, DependentPrior::ordered(Prior::uniform(-10.0, 10.0)));
    let near =
        |peak: f64, x: &[f64]| x.iter().map(|x| log_normal(peak, *x, 0.4).exp()).sum::<f64>();
    let result = fit(search, &model, |x| PEAKS.iter().map(|peak| near(*peak, x).ln()).sum());
    for (at, peak) in PEAKS.into_iter().enumerate() {
        assert_follows(&result, |x| x[at], &Prior::gaussian(peak, 0.4));
    }
    assert_evidence(&result, (6.0f64 / 8000.0).ln());
    assert_no_warning(&result);
}

const SUCCESSES: [u64; 60] = [
    11, 12, 13, 10, 13, 10, 13, 9, 13, 12, 13, 11, 15, 11, 10, 8, 14, 15, 10, 13, 13, 11, 14, 10,
    12, 11, 13, 11, 11, 11, 12, 10, 12, 11, 13, 8, 12, 15, 10, 14, 10, 10, 13, 9, 17, 11, 10, 16,
    11, 14, 13, 15, 9, 13, 10, 15, 11, 11, 13, 9,
];

/// Binomial counts with an unknown number of trials: the model, and the log likelihood.
fn counts() -> (Model<Vec<f64>>, impl Fn(&[f64]) -> f64 + Send + Sync) {
    let ways = |trials| SUCCESSES.iter().map(|k| ln_binomial(trials, *k)).sum::<f64>();
    let (log_ways, total) =
        (Vec::from_iter((0..100).map(ways)), SUCCESSES.iter().sum::<u64>() as f64);
    let log_likelihood = move |x: &[f64]| {
        assert_eq!(x[0].fract(), 0.0);
        match log_ways[x[0] as usize] {
            f64::NEG_INFINITY => f64::NEG_INFINITY,
            ways => ways + total * x[1].ln() + (60.0 * x[0] - total) * (-x[1]).ln_1p(),
        }
    };
    (model_of([Prior::integer(1.0, 99.0), Prior::uniform(0.0, 1.0)]), log_likelihood)
}

pub fn fits_a_number_of_trials(search: &impl Search) -> Fit {
    let (model, log_likelihood) = counts();
    let result = fit(search, &model, &log_likelihood);
    assert!(result.samples().column("0").unwrap().iter().all(|trials| trials.fract() == 0.0));
    // The exact posterior, as a sum over a grid.
    let mass = |holds: &dyn Fn(&[f64]) -> bool| {
        let grid = (1..100)
            .flat_map(|n| (0..1000).map(move |p| [f64::from(n), (f64::from(p) + 0.5) / 1e3]));
        grid.filter(|x| holds(x)).map(|x| log_likelihood(&x).exp() / 99e3).sum::<f64>()
    };
    let evidence = mass(&|_| true);
    assert!((evidence.ln() + 133.33).abs() < 0.005);
    for (at, value) in [(0, 18.0), (0, 21.0), (1, 0.526), (1, 0.606), (1, 0.664)] {
        assert_share(&result, |x| x[at] <= value, mass(&|x| x[at] <= value) / evidence);
    }
    assert_evidence(&result, evidence.ln());
    assert_no_warning(&result);
    result
}

pub fn returns_an_integer_prior(search: &impl Search) {
    let result =
        fit(search, &model_of([Prior::integer(-1.0, 2.0), Prior::integer(0.0, 1.0)]), |_| 0.0);
    (-1..3).for_each(|value| assert_share(&result, |x| x[0] == f64::from(value), 0.25));
    assert_share(&result, |x| x[1] == 1.0, 0.5);
    assert_no_warning(&result);
}

macro_rules! for_each_search {
    ($($name:ident: $search:expr;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn a_constant_likelihood_returns_each_prior() {
                returns_each_ordinary_prior(&$search);
                returns_each_conditional_prior(&$search);
                returns_each_prior_of_a_vector(&$search);
                returns_an_integer_prior(&$search);
            }

            #[test]
            fn an_impossible_argument() {
                renormalises_for_an_impossible_argument(&$search);
            }

            #[test]
            fn a_simplex_of_ten() {
                fits_a_simplex_of_ten(&$search);
            }

            #[test]
            fn a_hierarchy() {
                fits_a_hierarchy(&$search, true);
            }

            #[test]
            fn a_multivariate_normal_and_ordered_means() {
                fits_a_multivariate_normal(&$search);
                fits_ordered_means(&$search);
            }

            #[test]
            fn a_number_of_trials() {
                fits_a_number_of_trials(&$search);
            }
        }
    )*};
}

for_each_search! {
    nested: DynestyStatic::new();
    emcee: Emcee::new();
    smc: Smc::new();
}

mod nuts {
    use super::*;

    #[test]
    fn a_constant_likelihood_returns_each_prior() {
        returns_each_ordinary_prior(&Nuts::new());
        returns_each_prior_of_a_vector(&Nuts::new());
        returns_each_conditional_prior(&Nuts::new());
    }

    #[test]
    fn a_simplex_of_ten() {
        fits_a_simplex_of_ten(&Nuts::new());
    }

    #[test]
    fn a_hierarchy() {
        fits_a_hierarchy(&Nuts::new(), false);
    }

    #[test]
    fn a_multivariate_normal_and_ordered_means() {
        fits_a_multivariate_normal(&Nuts::new());
        fits_ordered_means(&Nuts::new());
    }
}

#[test]
fn nautilus_fits_a_number_of_trials() {
    fits_a_number_of_trials(&Nautilus::new().n_live(1000).n_eff(3000));
}

#[test]
fn an_optimiser_warns_of_an_integer_by_name() {
    let (model, log_likelihood) = counts();
    let result =
        Lbfgs::new().seed(1).quiet().fit(&model, &|x: &Vec<f64>| log_likelihood(x)).unwrap();
    let names_it = |warning: &autofit::Warning| warning.to_string().contains("`0` is an integer");
    assert!(!result.converged() && result.warnings().iter().any(names_it), "{result}");
}

#[test]
fn an_optimiser_uses_the_joint_prior() {
    fits_a_multivariate_normal(&Lbfgs::new());
    let model = vector(2, DependentPrior::ordered(Prior::uniform(0.0, 1.0)));
    let search = Lbfgs::new().quiet().start_at([("0", 0.9), ("1", 0.1)]);
    let error = search.fit(&model, &|_: &Vec<f64>| 0.0).unwrap_err();
    assert!(error.to_string().contains("in order"), "{error}");
}

#[test]
fn an_integer_has_only_true_warnings_and_is_drawn_in_steps() {
    let model = model_of([Prior::integer(1.0, 30.0), Prior::uniform(-5.0, 5.0)]);
    let fitted = |log_mass: fn(f64) -> f64| {
        fit(&DynestyStatic::new().nlive(200), &model, |x| {
            log_mass(x[0]) + log_normal(x[1], 0.0, 1.0)
        })
    };
    let kinds = |result: &Fit| Vec::from_iter(result.warnings().iter().map(autofit::Warning::kind));
    let (single, rising) = (fitted(|n| log_normal(n, 7.0, 0.05)), fitted(|n| n));
    let apart = fitted(|n| log_normal((n - 15.0).abs(), 8.0, 0.05));
    assert_no_warning(&single);
    assert_eq!(kinds(&rising), [WarningKind::PriorEdge]);
    assert_eq!(kinds(&apart), [WarningKind::SeveralModes]);
    let alone = model_of([Prior::integer(1.0, 30.0)]);
    let two_values = |x: &[f64]| log_normal((x[0] - 15.0).abs(), 8.0, 0.05);
    assert_eq!(fit(&DynestyStatic::new(), &alone, two_values).samples().modes().len(), 2);
    for result in [single, rising, apart] {
        let svg = result.samples().corner().with_priors().to_svg().unwrap();
        assert!(!svg.contains("NaN"));
    }
}

#[test]
fn a_store_has_the_second_version_only_once_it_needs_it() {
    let folder = tempfile::tempdir().unwrap();
    let database = folder.path().join("fits.sqlite");
    let search = DynestyStatic::new().nlive(50).name("shares");
    let simplex = vector(3, DependentPrior::dirichlet([1.0; 3]));
    for (model, version) in [(cube(3, 0.0, 1.0), 1), (simplex, 2)] {
        let root = folder.path().join(version.to_string());
        for search in [search.clone().database(&database), search.clone().output_dir(&root)] {
            let [first, again] = [(); 2].map(|()| fit(&search, &model, |_| 0.0).samples());
            assert_eq!(first.parameters(), again.parameters());
        }
        // SQLite keeps `user_version` in bytes 60 to 63.
        assert_eq!(std::fs::read(&database).unwrap()[63], version);
        let stored =
            std::fs::read_dir(root.join("shares")).unwrap().next().unwrap().unwrap().path();
        let record = std::fs::read_to_string(stored.join("files/fit.json")).unwrap();
        assert!(record.contains(&format!("\"format\": {version}")), "{record}");
    }
}
