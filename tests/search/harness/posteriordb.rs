//! Real posteriors from posteriordb (Magnusson et al.), read from `AUTOFIT_REFERENCE`.

use std::path::PathBuf;

use autofit::math::{Cholesky, Scalar, dot, mat_vec, normal_lpdf, normal_lpdf_sum};
use autofit::prelude::*;
use autofit::serde_json::Value;

use super::known::{Known, Marginal, OnReals};
use super::problems::{log_sum, model_of};

/// All but radon, which only the gradient samplers can fit.
pub fn all() -> Vec<Known> {
    vec![
        kilpisjarvi(),
        low_dim_gauss_mix(),
        lotka_volterra(),
        eight_schools_centred(),
        eight_schools_non_centred(),
        gp_pois_regr(),
        diamonds(),
    ]
}

fn read(file: String) -> String {
    let folder = std::env::var_os("AUTOFIT_REFERENCE").expect("set AUTOFIT_REFERENCE");
    std::fs::read_to_string(PathBuf::from(folder).join("posteriordb").join(file)).unwrap()
}

pub fn data(name: &str) -> Value {
    autofit::serde_json::from_str(&read(format!("{name}.json"))).unwrap()
}

/// Row after row, if it is a matrix.
pub fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        number => vec![number.as_f64().unwrap()],
    }
}

fn answers(name: &str) -> Vec<Marginal> {
    let row = |line: &str| {
        let cells = Vec::from_iter(line.split(',').skip(1).map(|cell| cell.parse().unwrap()));
        Marginal { mean: cells[0], sd: cells[1], tails: [cells[2], cells[3]] }
    };
    read(format!("{name}.answers.csv")).lines().skip(1).map(row).collect()
}

/// A likelihood twice over: with `S` as `f64`, and as `Real`. Each gets a copy of the data named.
macro_rules! differentiable {
    ([$($data:ident),*], |$p:ident| $body:expr) => {{
        let on_reals: OnReals = Box::new(differentiable!(@on Real, [$($data),*], $p, $body));
        (differentiable!(@on f64, [$($data),*], $p, $body), on_reals)
    }};
    (@on $scalar:ty, [$($data:ident),*], $p:ident, $body:expr) => {{
        type S = $scalar;
        $(let $data = $data.to_owned();)*
        move |$p: &[S]| -> S { $body }
    }};
}

fn known(
    name: &str,
    priors: impl IntoIterator<Item = Prior>,
    answers: Vec<Marginal>,
    (plain, on_reals): (impl Fn(&[f64]) -> f64 + Send + Sync + 'static, OnReals),
) -> Known {
    Known { answers, on_reals: Some(on_reals), ..Known::new(name, model_of(priors), plain) }
}

fn positive(prior: Prior) -> Prior {
    prior.with_limits(0.0, f64::INFINITY)
}

/// Of `count` residuals with this sum of squares.
fn log_normals<S: Scalar>(squares: S, count: usize, sigma: S) -> S {
    normal_lpdf(0.0, 0.0, sigma) * count as f64 - squares * 0.5 / (sigma * sigma)
}

pub fn kilpisjarvi() -> Known {
    let data = data("kilpisjarvi");
    let prior =
        |mean: &str, sd: &str| Prior::gaussian(numbers(&data[mean])[0], numbers(&data[sd])[0]);
    let priors =
        [prior("pmualpha", "psalpha"), prior("pmubeta", "psbeta"), Prior::uniform(0.0, 100.0)];
    let (x, y) = (numbers(&data["x"]), numbers(&data["y"]));
    let likelihood = differentiable!([x, y], |p| {
        normal_lpdf_sum(&y, x.iter().map(|x| p[0] + p[1] * x), p[2])
    });
    known("kilpisjarvi", priors, answers("kilpisjarvi"), likelihood)
}

pub fn low_dim_gauss_mix() -> Known {
    let y = numbers(&data("low_dim_gauss_mix")["y"]);
    let (mean, width) = (Prior::gaussian(0.0, 2.0), Prior::half_normal(2.0));
    let priors = [mean.clone(), mean, width.clone(), width, Prior::beta(5.0, 5.0)];
    let likelihood = differentiable!([y], |p| {
        let scales =
            [p[4] / p[2], (1.0 - p[4]) / p[3]].map(|s| s.ln() + normal_lpdf(0.0, 0.0, 1.0));
        let factors = [p[2], p[3]].map(|sigma| 0.5 / (sigma * sigma));
        let part = |y: f64, k: usize| scales[k] - factors[k] * (y - p[k]).powi(2);
        y.iter().map(|&y| log_sum(part(y, 0), part(y, 1))).sum()
    });
    let mut known = known("low_dim_gauss_mix", priors, answers("low_dim_gauss_mix"), likelihood);
    known.model.add_assertion(param("0").lt(param("1"))).unwrap();
    known
}

pub fn lotka_volterra() -> Known {
    /// Runge–Kutta steps in a year. The solution is then good to 0.1% over the posterior.
    const STEPS: usize = 4;
    let data = data("lotka_volterra");
    let counts = [numbers(&data["y_init"]), numbers(&data["y"])].concat();
    let logs = Vec::from_iter(counts.iter().map(|count| count.ln()));
    let rates = [positive(Prior::gaussian(1.0, 0.5)), positive(Prior::gaussian(0.05, 0.05))];
    let (start, noise) = (Prior::log_gaussian(10f64.ln(), 1.0), Prior::log_gaussian(-1.0, 1.0));
    let priors = [rates.clone(), rates, [start.clone(), start], [noise.clone(), noise]].concat();
    let likelihood = differentiable!([logs], |p| {
        let rate = |[u, v]: [S; 2]| [(p[0] - p[1] * v) * u, (p[3] * u - p[2]) * v];
        let ahead = |z: [S; 2], k: [S; 2], h: f64| [z[0] + h * k[0], z[1] + h * k[1]];
        let (h, mut z, mut squares) = (1.0 / STEPS as f64, [p[4], p[5]], [S::default(); 2]);
        for seen in logs.chunks_exact(2) {
            if !(z[0] > 0.0 && z[1] > 0.0 && z[0].value() + z[1].value() < 1e12) {
                return S::constant(f64::NEG_INFINITY);
            }
            (0..2).for_each(|k| squares[k] += (seen[k] - z[k].ln()).powi(2));
            for _ in 0..STEPS {
                let a = rate(z);
                let b = rate(ahead(z, a, h / 2.0));
                let c = rate(ahead(z, b, h / 2.0));
                let d = rate(ahead(z, c, h));
                z = ahead(z, [0, 1].map(|k| a[k] + 2.0 * (b[k] + c[k]) + d[k]), h / 6.0);
            }
        }
        (0..2).map(|k| log_normals(squares[k], logs.len() / 2, p[6 + k])).sum()
    });
    known("lotka_volterra", priors, answers("lotka_volterra"), likelihood)
}

/// The priors of the effects, their mean and their spread, and each school's result with its error.
fn eight_schools(effect: Prior) -> (Vec<Prior>, Vec<(f64, f64)>) {
    let data = data("eight_schools");
    let results = numbers(&data["y"]).into_iter().zip(numbers(&data["sigma"]));
    let parent = vec![Prior::gaussian(0.0, 5.0), Prior::half_cauchy(5.0)];
    ([vec![effect; 8], parent].concat(), results.collect())
}

fn of_effects<S: Scalar>(effects: &[S], results: &[(f64, f64)]) -> S {
    effects
        .iter()
        .zip(results)
        .map(|(theta, &(y, sigma))| ((*theta - y) / sigma).powi(2))
        .sum::<S>()
        * -0.5
}

/// The effects' priors are flat, and the likelihood ties them to their parent.
pub fn eight_schools_centred() -> Known {
    let (priors, results) = eight_schools(Prior::uniform(-100.0, 100.0));
    let likelihood = differentiable!([results], |p| {
        of_effects(p, &results) + normal_lpdf_sum(&p[..8], [p[8]; 8], p[9])
    });
    known("eight_schools, centred", priors, answers("eight_schools"), likelihood)
}

pub fn eight_schools_non_centred() -> Known {
    fn centred<S: Scalar>(p: &[S]) -> [S; 10] {
        std::array::from_fn(|j| if j < 8 { p[8] + p[9] * p[j] } else { p[j] })
    }
    let (priors, results) = eight_schools(Prior::gaussian(0.0, 1.0));
    let likelihood = differentiable!([results], |p| of_effects(&centred(p), &results));
    Known {
        quantities: Box::new(|p| centred(p).into()),
        ..known("eight_schools, non-centred", priors, answers("eight_schools"), likelihood)
    }
}

pub fn gp_pois_regr() -> Known {
    const N: usize = 11;
    /// The points are 2 apart, so the covariance depends on the difference of indices alone.
    fn log_rates<S: Scalar>(p: &[S]) -> Array1<S> {
        let jitter = |lag| if lag == 0 { 1e-10 } else { 0.0 };
        let kernel: [S; N] = std::array::from_fn(|lag| {
            p[1].powi(2) * ((p[0].recip() * lag as f64).powi(2) * -2.0).exp() + jitter(lag)
        });
        let covariance: [[S; N]; N] =
            std::array::from_fn(|i| std::array::from_fn(|j| kernel[i.abs_diff(j)]));
        Cholesky::new(&covariance).multiply(&p[2..])
    }
    let data = data("gp_pois_regr");
    assert!(numbers(&data["x"]).windows(2).all(|pair| pair[1] - pair[0] == 2.0));
    let counts = numbers(&data["k"]);
    let kernel = [Prior::gamma(25.0, 4.0), Prior::half_normal(2.0)];
    let priors = kernel.into_iter().chain(vec![Prior::gaussian(0.0, 1.0); N]);
    let likelihood = differentiable!([counts], |p| {
        log_rates(p).iter().zip(&counts).map(|(f, k)| k * f - f.exp()).sum()
    });
    Known {
        quantities: Box::new(|p| [&p[..2], &log_rates(p).to_vec()].concat()),
        ..known("gp_pois_regr", priors, answers("gp_pois_regr"), likelihood)
    }
}

pub fn diamonds() -> Known {
    const K: usize = 24;
    let data = data("diamonds");
    let (x, y) = (numbers(&data["X"]), numbers(&data["Y"]));
    let count = y.len();
    // The centred predictors, and then the centred response.
    let cell = |row: usize, k: usize| if k < K { x[row * (K + 1) + k + 1] } else { y[row] };
    let means: [f64; K + 1] =
        std::array::from_fn(|k| (0..count).map(|row| cell(row, k)).sum::<f64>() / count as f64);
    let product = |i: usize, j: usize| -> f64 {
        (0..count).map(|row| (cell(row, i) - means[i]) * (cell(row, j) - means[j])).sum()
    };
    let products: [[f64; K + 1]; K + 1] =
        std::array::from_fn(|i| std::array::from_fn(|j| product(i, j)));

    let student = |centre| Prior::student_t(3.0, centre, 10.0);
    let priors = vec![Prior::gaussian(0.0, 1.0); K];
    let priors = priors.into_iter().chain([student(8.0), positive(student(0.0))]);
    let likelihood = differentiable!([products, means], |p| {
        let b: [S; K + 1] = std::array::from_fn(|k| if k < K { p[k] } else { S::constant(-1.0) });
        let squares = dot(mat_vec(&products[..], &b[..]), &b[..]);
        log_normals(squares + count as f64 * (p[K] - means[K]).powi(2), count, p[K + 1])
    });
    known("diamonds", priors, answers("diamonds"), likelihood)
}

/// The parameters are mu_a, mu_b, sigma_a, sigma_b and sigma_y, and then each county's standardised
/// intercept and slope. Only the first five have answers, which are from one run of NumPyro.
pub fn radon() -> Known {
    const COUNTIES: usize = 85;
    let data = data("radon");
    let counties = numbers(&data["county_idx"]).into_iter().map(|county| county as usize - 1);
    let (floors, levels) = (numbers(&data["floor_measure"]), numbers(&data["log_radon"]));
    let homes = Vec::from_iter(counties.zip(floors));
    let priors = [vec![Prior::gaussian(0.0, 10.0); 2], vec![Prior::half_normal(1.0); 3]].concat();
    let priors = priors.into_iter().chain(vec![Prior::gaussian(0.0, 1.0); 2 * COUNTIES]);
    let likelihood = differentiable!([homes, levels], |p| {
        let of_counties = |k: usize| {
            Vec::from_iter(p[5 + k * COUNTIES..][..COUNTIES].iter().map(|z| p[k] + p[2 + k] * z))
        };
        let (a, b) = (of_counties(0), of_counties(1));
        normal_lpdf_sum(
            &levels,
            homes.iter().map(|&(county, floor)| a[county] + b[county] * floor),
            p[4],
        )
    });
    let answers = [(1.491, 0.052), (-0.645, 0.081), (0.325, 0.043), (0.26, 0.13), (0.7205, 0.018)];
    known("radon", priors, answers.map(|(mean, sd)| Marginal::normal(mean, sd)).into(), likelihood)
}
