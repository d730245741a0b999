//! Real posteriors from posteriordb (Magnusson et al.), read from `AUTOFIT_REFERENCE`.

use std::path::PathBuf;

use autofit::prelude::*;
use autofit::serde_json::Value;
use autofit::statrs::distribution::{Beta, Cauchy, Gamma, StudentsT};

use super::known::{Known, Marginal};
use super::problems::{log_normal, log_sum, model_of};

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

fn data(name: &str) -> Value {
    autofit::serde_json::from_str(&read(format!("{name}.json"))).unwrap()
}

/// Row after row, if it is a matrix.
fn numbers(value: &Value) -> Vec<f64> {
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

fn known(
    name: &str,
    priors: impl IntoIterator<Item = Prior>,
    log_likelihood: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
) -> Known {
    Known { answers: answers(name), ..Known::new(name, model_of(priors), log_likelihood) }
}

fn positive(prior: impl Into<Prior>) -> Prior {
    prior.into().with_limits(0.0, f64::INFINITY)
}

/// Of `count` residuals with this sum of squares.
fn log_normals(squares: f64, count: usize, sigma: f64) -> f64 {
    count as f64 * log_normal(0.0, 0.0, sigma) - 0.5 * squares / (sigma * sigma)
}

pub fn kilpisjarvi() -> Known {
    let data = data("kilpisjarvi");
    let prior =
        |mean: &str, sd: &str| Prior::gaussian(numbers(&data[mean])[0], numbers(&data[sd])[0]);
    let priors =
        [prior("pmualpha", "psalpha"), prior("pmubeta", "psbeta"), Prior::uniform(0.0, 100.0)];
    let (x, y) = (numbers(&data["x"]), numbers(&data["y"]));
    known("kilpisjarvi", priors, move |p| {
        let squares = x.iter().zip(&y).map(|(x, y)| (y - p[0] - p[1] * x).powi(2)).sum();
        log_normals(squares, y.len(), p[2])
    })
}

pub fn low_dim_gauss_mix() -> Known {
    let y = numbers(&data("low_dim_gauss_mix")["y"]);
    let (mean, width) = (Prior::gaussian(0.0, 2.0), positive(Prior::gaussian(0.0, 2.0)));
    let priors = [mean.clone(), mean, width.clone(), width, Beta::new(5.0, 5.0).unwrap().into()];
    let mut known = known("low_dim_gauss_mix", priors, move |p| {
        let scales = [p[4] / p[2], (1.0 - p[4]) / p[3]].map(|s| s.ln() + log_normal(0.0, 0.0, 1.0));
        let part = |y: f64, k: usize| scales[k] - 0.5 * ((y - p[k]) / p[2 + k]).powi(2);
        y.iter().map(|&y| log_sum(part(y, 0), part(y, 1))).sum()
    });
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
    known("lotka_volterra", priors, move |p| {
        let rate = |[u, v]: [f64; 2]| [(p[0] - p[1] * v) * u, (p[3] * u - p[2]) * v];
        let ahead = |z: [f64; 2], k: [f64; 2], h: f64| [z[0] + h * k[0], z[1] + h * k[1]];
        let (h, mut z, mut squares) = (1.0 / STEPS as f64, [p[4], p[5]], [0.0; 2]);
        for seen in logs.chunks_exact(2) {
            if !(z[0] > 0.0 && z[1] > 0.0 && z[0] + z[1] < 1e12) {
                return f64::NEG_INFINITY;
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
    })
}

/// Is given the parameters, and the log likelihood of any eight effects.
type OfSchools = fn(&[f64], &dyn Fn(&[f64]) -> f64) -> f64;

fn eight_schools(name: &str, effect: Prior, log_likelihood: OfSchools) -> Known {
    let data = data("eight_schools");
    let (y, sigma) = (numbers(&data["y"]), numbers(&data["sigma"]));
    let parent = [Prior::gaussian(0.0, 5.0), positive(Cauchy::new(0.0, 5.0).unwrap())];
    let of_effects = move |theta: &[f64]| {
        -0.5 * (0..8).map(|j| ((y[j] - theta[j]) / sigma[j]).powi(2)).sum::<f64>()
    };
    let priors = vec![effect; 8].into_iter().chain(parent);
    Known {
        name: name.into(),
        ..known("eight_schools", priors, move |p| log_likelihood(p, &of_effects))
    }
}

/// The effects' priors are flat, and the likelihood ties them to their parent.
pub fn eight_schools_centred() -> Known {
    eight_schools("eight_schools, centred", Prior::uniform(-100.0, 100.0), |p, of_effects| {
        let squares = p[..8].iter().map(|theta| (theta - p[8]).powi(2)).sum();
        of_effects(p) + log_normals(squares, 8, p[9])
    })
}

pub fn eight_schools_non_centred() -> Known {
    fn centred(p: &[f64]) -> [f64; 10] {
        std::array::from_fn(|j| if j < 8 { p[8] + p[9] * p[j] } else { p[j] })
    }
    let unit = Prior::gaussian(0.0, 1.0);
    Known {
        quantities: Box::new(|p| centred(p).into()),
        ..eight_schools("eight_schools, non-centred", unit, |p, of_effects| of_effects(&centred(p)))
    }
}

pub fn gp_pois_regr() -> Known {
    const N: usize = 11;
    /// The points are 2 apart, so the covariance depends on the difference of indices alone.
    fn log_rates(p: &[f64]) -> [f64; N] {
        let kernel: [f64; N] =
            std::array::from_fn(|lag| p[1] * p[1] * (-2.0 * (lag as f64 / p[0]).powi(2)).exp());
        let mut lower = [[0.0; N]; N];
        for i in 0..N {
            for j in 0..=i {
                let rest = kernel[i - j] - (0..j).map(|k| lower[i][k] * lower[j][k]).sum::<f64>();
                lower[i][j] = if i == j { (rest + 1e-10).sqrt() } else { rest / lower[j][j] };
            }
        }
        lower.map(|row| row.iter().zip(&p[2..]).map(|(l, z)| l * z).sum())
    }
    let data = data("gp_pois_regr");
    assert!(numbers(&data["x"]).windows(2).all(|pair| pair[1] - pair[0] == 2.0));
    let counts = numbers(&data["k"]);
    let kernel = [Gamma::new(25.0, 4.0).unwrap().into(), positive(Prior::gaussian(0.0, 2.0))];
    let priors = kernel.into_iter().chain(vec![Prior::gaussian(0.0, 1.0); N]);
    Known {
        quantities: Box::new(|p| [&p[..2], &log_rates(p)].concat()),
        ..known("gp_pois_regr", priors, move |p| {
            log_rates(p).iter().zip(&counts).map(|(f, k)| k * f - f.exp()).sum()
        })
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

    let student = |centre| StudentsT::new(centre, 10.0, 3.0).unwrap();
    let priors = vec![Prior::gaussian(0.0, 1.0); K];
    let priors = priors.into_iter().chain([student(8.0).into(), positive(student(0.0))]);
    known("diamonds", priors, move |p| {
        let b: [f64; K + 1] = std::array::from_fn(|k| if k < K { p[k] } else { -1.0 });
        let mut sums = [0.0; K + 1];
        for (row, b) in products.iter().zip(b) {
            sums.iter_mut().zip(row).for_each(|(sum, product)| *sum += b * product);
        }
        let squares: f64 = sums.iter().zip(b).map(|(sum, b)| sum * b).sum();
        log_normals(squares + count as f64 * (p[K] - means[K]).powi(2), count, p[K + 1])
    })
}
