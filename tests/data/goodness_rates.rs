//! How often right and wrong models are called poor, over simulated datasets.

use autofit::GoodnessOfFit;
use autofit::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal, StudentT};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

#[derive(Clone, Copy, PartialEq)]
enum Noise {
    Stated,
    /// The data have no errors, and the model has a `WhiteNoise`.
    Unknown,
    /// Uneven errors, beside a `WhiteNoise` as large as their mean.
    Jitter,
    /// The true scatter is this many times the stated errors.
    Misstated(f64),
    Student(f64),
    StudentUnknown(f64),
    /// The peak is this many counts high, on a background of a fifth of that.
    Counts(f64),
}
use Noise::*;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Right,
    /// The model is a straight line.
    Line,
    /// The data have a second, narrow peak, of this signal-to-noise ratio for noise of 1.
    Missed(f64),
    /// The model has a second peak that the data do not.
    Spare,
    /// Three points at each x, in no order.
    Repeats,
    /// The right model, fitted by `Lbfgs`.
    Optimised,
}
use Shape::*;

type Peaks = (Vec<Gaussian>, Polynomial, WhiteNoise);
type Stars = (Gaussian2d, Constant, WhiteNoise);

impl Noise {
    /// Of the signal, whose peak is otherwise 10 high on a background of 2.
    fn gain(self) -> f64 {
        if let Counts(peak) = self { peak / 10.0 } else { 1.0 }
    }

    /// A measurement and its stated error.
    fn draw(self, signal: f64, rng: &mut Rng) -> (f64, f64) {
        let normal: f64 = rng.sample(StandardNormal);
        match self {
            Stated | Unknown => (signal + normal, 1.0),
            Jitter => {
                let error: f64 = rng.random_range(0.3..1.7);
                (signal + error.hypot(1.0) * normal, error)
            }
            Misstated(factor) => (signal + factor * normal, 1.0),
            Student(freedom) | StudentUnknown(freedom) => {
                (signal + rng.sample(StudentT::new(freedom).unwrap()), 1.0)
            }
            Counts(_) => (rng.sample(Poisson::new(signal * self.gain()).unwrap()), 1.0),
        }
    }

    fn is_stated(self) -> bool {
        !matches!(self, Unknown | StudentUnknown(_))
    }

    fn set<T: Component>(self, model: &mut Model<T>) {
        match self {
            Unknown | StudentUnknown(_) | Jitter => {
                model.set("2.sigma", Prior::log_uniform(0.1, 10.0)).unwrap()
            }
            _ => model.set("2.sigma", 0.0).unwrap(),
        }
    }
}

/// Few live points and short chains, for speed. The best point is then well short of the maximum.
fn search(seed: u64) -> DynestyStatic {
    let search = DynestyStatic::new().nlive(30).proposal(Proposal::Slice).chain_steps(4);
    search.seed(seed).threads(1).quiet()
}

fn peak(centre: f64, height: f64, sigma: f64) -> Gaussian {
    Gaussian { centre, normalization: height * sigma * std::f64::consts::TAU.sqrt(), sigma }
}

fn curve(noise: Noise, shape: Shape, points: usize, seed: u64) -> GoodnessOfFit {
    let mut rng = Rng::seed_from_u64(seed);
    let places = if shape == Repeats { points / 3 } else { points };
    let step = if shape == Repeats { 7 } else { 1 };
    let x = (0..points).map(|at| 100.0 * ((at * step % places) as f64 + 0.5) / places as f64);
    let x = Array1::from_iter(x);
    let mut signal = peak(50.0, 10.0, 10.0).evaluate(&x) + 2.0;
    if let Missed(ratio) = shape {
        let bump = peak(rng.random_range(10.0..25.0), 1.0, 2.0).evaluate(&x);
        signal += &(&bump * (ratio / bump.dot(&bump).sqrt()));
    }
    let (y, errors): (Vec<_>, Vec<_>) = signal.iter().map(|y| noise.draw(*y, &mut rng)).unzip();
    let data = Dataset::new(x, y, noise.is_stated().then(|| Array1::from(errors))).unwrap();
    let analysis = match noise {
        Student(freedom) | StudentUnknown(freedom) => CurveFit::student_t(&data, freedom),
        Counts(_) => CurveFit::poisson(&data),
        _ => CurveFit::new(&data),
    };

    let (mut model, gain) = (Model::<Peaks>::new(), noise.gain());
    let peaks = usize::from(shape != Line) + usize::from(shape == Spare);
    model.resize("0", peaks).unwrap();
    model.resize("1.coefficients", if shape == Line { 2 } else { 1 }).unwrap();
    let mut uniform = |path: &str, low, high| model.set(path, Prior::uniform(low, high)).unwrap();
    uniform("1.coefficients.0", 0.0, 10.0 * gain);
    if shape == Line {
        uniform("1.coefficients.1", -0.1 * gain, 0.1 * gain);
    }
    for (at, [low, high]) in [[35.0, 65.0], [0.0, 30.0]].into_iter().enumerate().take(peaks) {
        uniform(&format!("0.{at}.centre"), low, high);
        uniform(&format!("0.{at}.normalization"), 0.0, 600.0 * gain);
        uniform(&format!("0.{at}.sigma"), 3.0, 20.0);
    }
    noise.set(&mut model);
    let (analysis, optimiser) = (analysis.unwrap(), Lbfgs::new().starts(4).draws(300));
    let result = match shape {
        Optimised => optimiser.seed(seed).threads(1).quiet().fit(&model, &analysis),
        _ => search(seed).fit(&model, &analysis),
    };
    result.unwrap().goodness_of_fit().unwrap()
}

/// A star on a square image, of which a random fifth is masked.
fn image(noise: Noise, shape: Shape, pixels: usize, seed: u64) -> GoodnessOfFit {
    let (mut rng, side) = (Rng::seed_from_u64(seed), pixels.isqrt());
    let blob = |x: f64, y: f64, sigma: f64| {
        Array2::from_shape_fn((side, side), |(row, column)| {
            (-0.5 * ((column as f64 - x).hypot(row as f64 - y) / sigma).powi(2)).exp()
        })
    };
    let mut signal = blob(11.0, 10.0, 2.0) * 10.0 + 2.0;
    if let Missed(ratio) = shape {
        let other = blob(rng.random_range(2.0..5.0), rng.random_range(2.0..17.0), 1.5);
        signal += &(&other * (ratio / (0.8 * other.powi(2).sum()).sqrt()));
    }
    let drawn = signal.mapv(|value| noise.draw(value, &mut rng));
    let errors = noise.is_stated().then(|| drawn.mapv(|(_, error)| error));
    let data = Image::new(drawn.mapv(|(value, _)| value), errors).unwrap();
    let analysis = match noise {
        Student(freedom) | StudentUnknown(freedom) => ImageFit::student_t(&data, freedom),
        Counts(_) => ImageFit::poisson(&data),
        _ => ImageFit::new(&data),
    };
    let analysis = analysis.unwrap().with_mask(&signal.mapv(|_| rng.random_bool(0.2))).unwrap();

    let mut model = Model::<Stars>::new();
    let mut uniform = |path: &str, low, high| model.set(path, Prior::uniform(low, high)).unwrap();
    uniform("0.normalization", 0.0, 600.0 * noise.gain());
    uniform("0.sigma", 1.0, 4.0);
    uniform("1.level", 0.0, 5.0 * noise.gain());
    model.set("0.centre_x", 11.0).unwrap();
    model.set("0.centre_y", 10.0).unwrap();
    noise.set(&mut model);
    search(seed).fit(&model, &analysis).unwrap().goodness_of_fit().unwrap()
}

type Case = (&'static str, fn(Noise, Shape, usize, u64) -> GoodnessOfFit, Noise, Shape, usize);

const RIGHT: [Case; 20] = [
    ("Gaussian", curve, Stated, Right, 100),
    ("Gaussian, few points", curve, Stated, Right, 8),
    ("Gaussian, by Lbfgs", curve, Stated, Optimised, 30),
    ("Gaussian, a spare peak", curve, Stated, Spare, 30),
    ("Gaussian, errors overstated", curve, Misstated(0.1), Right, 100),
    ("unknown noise", curve, Unknown, Right, 100),
    ("unknown noise, few points", curve, Unknown, Right, 10),
    ("unknown noise, by Lbfgs", curve, Unknown, Optimised, 30),
    ("unknown noise, repeated x", curve, Unknown, Repeats, 60),
    ("uneven errors and jitter", curve, Jitter, Right, 100),
    ("Student's t, 4", curve, Student(4.0), Right, 100),
    ("Student's t, 1", curve, Student(1.0), Right, 30),
    ("Student's t, 4, unknown scale", curve, StudentUnknown(4.0), Right, 100),
    ("counts, peak 1,000", curve, Counts(1000.0), Right, 100),
    ("counts, peak 5", curve, Counts(5.0), Right, 100),
    ("counts, peak 5, few points", curve, Counts(5.0), Right, 10),
    ("counts, peak 0.2", curve, Counts(0.2), Right, 100),
    ("image, Gaussian", image, Stated, Right, 400),
    ("image, unknown noise", image, Unknown, Right, 400),
    ("image, counts, peak 2", image, Counts(2.0), Right, 400),
];

/// The first `PLAIN` of them were caught in every dataset of the table.
const WRONG: [Case; 15] = [
    ("line, Gaussian", curve, Stated, Line, 100),
    ("line, unknown noise", curve, Unknown, Line, 100),
    ("line, Student's t, 4", curve, Student(4.0), Line, 100),
    ("line, counts, peak 10", curve, Counts(10.0), Line, 100),
    ("line, Gaussian, few points", curve, Stated, Line, 12),
    ("errors understated by 1.6", curve, Misstated(1.6), Right, 100),
    ("image, missed source of 12σ, unknown noise", image, Unknown, Missed(12.0), 400),
    ("errors understated by 1.3", curve, Misstated(1.3), Right, 100),
    ("line, unknown noise, 20 points", curve, Unknown, Line, 20),
    ("line, unknown noise, 12 points", curve, Unknown, Line, 12),
    ("line, counts, peak 2", curve, Counts(2.0), Line, 100),
    ("missed peak of 5σ", curve, Stated, Missed(5.0), 100),
    ("missed peak of 8σ", curve, Stated, Missed(8.0), 100),
    ("missed peak of 8σ, unknown noise", curve, Unknown, Missed(8.0), 100),
    ("image, missed source of 8σ", image, Stated, Missed(8.0), 400),
];
const PLAIN: usize = 6;

/// No two cases share a seed.
fn fits((name, fit, noise, shape, points): Case, datasets: u64) -> Vec<GoodnessOfFit> {
    let first = name.bytes().fold(0u64, |hash, byte| hash.wrapping_mul(257) ^ u64::from(byte));
    (0..datasets).map(|at| fit(noise, shape, points, first.wrapping_add(at))).collect()
}

fn poor(fits: &[GoodnessOfFit]) -> usize {
    fits.iter().filter(|fit| fit.is_poor()).count()
}

#[test]
fn right_models_are_seldom_called_poor() {
    // At a rate of 0.3%, either limit is passed by chance less than once in 1,000 runs.
    let counts = RIGHT.map(|case| poor(&fits(case, 50)));
    assert!(counts.iter().all(|count| *count <= 3), "{counts:?}");
    assert!(counts.iter().sum::<usize>() <= 10, "{counts:?}");
}

#[test]
fn plainly_wrong_models_are_called_poor() {
    for case in &WRONG[..PLAIN] {
        assert_eq!(poor(&fits(*case, 5)), 5, "{}", case.0);
    }
}

#[test]
#[ignore = "prints the rates in docs/checking.md, in a few minutes"]
fn table() {
    for (cases, datasets, most) in [(&RIGHT[..], 2000, 1.0), (&WRONG[..], 200, 100.0)] {
        for case in cases {
            let fits = fits(*case, datasets);
            let percent = |count: usize| 100.0 * count as f64 / datasets as f64;
            let low = fits.iter().filter(|fit| fit.p_value().is_some_and(|p| p < 0.05)).count();
            let (poor, low) = (percent(poor(&fits)), percent(low));
            println!("| {} | {} | {poor:.2}% | {low:.1}% |", case.0, case.4);
            assert!(poor <= most, "{}", case.0);
        }
    }
}
