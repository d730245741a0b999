//! Curve fits drawn from a seed, and NIST's certified ones.

use std::f64::consts::TAU;
use std::path::PathBuf;

use autofit::algorithm::Rng;
use autofit::prelude::*;

/// The constants of the search for starts were chosen on seeds below these.
pub const TABLE_SEEDS: std::ops::Range<u64> = 100_000..103_000;

/// How a true value is drawn. Lengths are shares of the span of x, and heights of the scale of y.
#[derive(Clone, Copy)]
enum Draw {
    Height,
    /// Of either sign.
    Level,
    /// A height times, or over, the span.
    Area,
    Slope,
    Position,
    Length(f64, f64),
    Rate(f64, f64),
    Number(f64, f64),
    Angle,
}

/// A formula, its true values in order of appearance, and whether x may be far from 0.
type Kind = (&'static str, &'static [Draw], bool);

#[rustfmt::skip]
const KINDS: [Kind; 30] = {
    use Draw::*;
    const WIDTH: Draw = Length(0.02, 0.15);
    const DECAY: Draw = Length(0.03, 0.6);
    const PERIOD: Draw = Length(0.07, 0.6);
    [
        ("a * exp(-x / tau) + c", &[Height, DECAY, Level], false),
        ("a * exp(-j * x) + b * exp(-k * x)", &[Height, Rate(1.0, 4.0), Height, Rate(15.0, 40.0)], false),
        ("a * exp(-(x / tau)^beta)", &[Height, DECAY, Number(0.5, 2.5)], false),
        ("a * (exp(-j * x) - exp(-k * x))", &[Height, Rate(1.0, 4.0), Rate(10.0, 40.0)], false),
        ("h * exp(-(x - m)^2 / (2 * s^2)) + c + d * x", &[Level, Position, WIDTH, Level, Slope], true),
        ("gaussian(x, m, a, s) + gaussian(x, n, b, t) + c", &[Position, Area, WIDTH, Position, Area, WIDTH, Level], true),
        ("lorentzian(x, l, a, r) + lorentzian(x, m, b, s) + lorentzian(x, n, c, t)", &[Position, Area, WIDTH, Position, Area, WIDTH, Position, Area, WIDTH], true),
        ("voigt(x, m, a, s, g) + c", &[Position, Area, Length(0.02, 0.06), Length(0.02, 0.06), Level], true),
        ("a * g^2 / ((x - m)^2 + g^2) + c", &[Level, WIDTH, Position, Level], true),
        ("a * (q + (x - m) / g)^2 / (1 + ((x - m) / g)^2)", &[Height, Number(0.5, 3.0), Position, WIDTH], true),
        ("a / cosh((x - m) / w)^2", &[Height, Position, WIDTH], true),
        ("a * exp(-ln(x / m)^2 / (2 * s^2))", &[Height, Length(0.1, 0.5), Number(0.2, 0.8)], false),
        ("a * exp(-(x - m) / tau) * erfc((m - x) / s)", &[Height, Position, Length(0.05, 0.2), Length(0.02, 0.06)], true),
        ("a * sin(w * x + p) + c", &[Height, Rate(10.0, 90.0), Angle, Level], false),
        ("a * cos(2 * pi * (x - t) / P) + c", &[Height, Position, PERIOD, Level], true),
        ("a * exp(-x / tau) * cos(2 * pi * f * x + p)", &[Height, Length(0.15, 0.8), Rate(3.0, 14.0), Angle], false),
        ("sine(x, a, P, p) + sine(x, b, Q, q)", &[Height, PERIOD, Angle, Height, PERIOD, Angle], false),
        ("a * exp(-((x - m) / s)^2) * cos(k * (x - m))", &[Height, Position, Length(0.1, 0.3), Rate(20.0, 80.0)], true),
        ("L / (1 + exp(-k * (x - m))) + c", &[Level, Rate(10.0, 60.0), Position, Level], true),
        ("a * erf((x - m) / s) + c", &[Level, Position, WIDTH, Level], true),
        ("a * exp(-b * exp(-k * x))", &[Height, Number(2.0, 20.0), Rate(4.0, 15.0)], false),
        ("V * x / (K + x)", &[Height, Length(0.02, 0.5)], false),
        ("low + (high - low) / (1 + (K / x)^n)", &[Level, Level, Length(0.1, 0.5), Number(1.0, 5.0)], false),
        ("a * (1 + x / r)^-n + c", &[Height, Length(0.05, 0.3), Number(1.0, 4.0), Level], false),
        ("a * exp(-E / x)", &[Height, Length(0.2, 3.0)], false),
        ("a * (x / T)^3 / (exp(x / T) - 1)", &[Height, Length(0.05, 0.3)], false),
        ("a * (x / L)^alpha * exp(-x / L)", &[Height, Length(0.1, 0.4), Number(0.5, 3.0)], false),
        ("a * x / sqrt((w^2 - x^2)^2 + (g * x)^2) * g", &[Height, Length(0.2, 0.8), WIDTH], false),
        ("c + a * min(x - m, 0) + b * max(x - m, 0)", &[Level, Slope, Position, Slope], true),
        ("a * (1 - d * exp(-((x - m) / s)^2))", &[Height, Number(0.3, 0.9), Position, WIDTH], true),
    ]
};

pub struct GeneratedCurve {
    pub formula: &'static str,
    pub truth: Vec<(String, f64)>,
    pub data: Dataset,
    pub noise: f64,
}

impl GeneratedCurve {
    /// x and y each have a scale within 10^±9. There are 30 to 300 points, evenly spaced or not, with
    /// noise of 0.3% to 15% of the curve's range, which is stated or not.
    pub fn new(seed: u64) -> Self {
        let rng = &mut Rng::new(seed);
        let mut between = |low: f64, high: f64| low * (high / low).powf(rng.uniform());
        let (formula, draws, may_shift) = KINDS[seed as usize % KINDS.len()];
        let (span, height) = (between(1e-9, 1e9), between(1e-9, 1e9));
        let (count, share) = (between(30.0, 300.0) as usize, between(0.003, 0.15));
        let [is_shifted, is_even, is_stated] = [(); 3].map(|()| between(1.0, 4.0) < 2.0);
        let origin = if may_shift && is_shifted { span * between(0.1, 1e5) } else { 0.0 };
        let mut value = |draw: &Draw| {
            let sign = if between(1.0, 4.0) < 2.0 { 1.0 } else { -1.0 };
            match *draw {
                Draw::Height => height * between(0.3, 1.0),
                Draw::Level => sign * height * between(0.3, 3.0),
                Draw::Area => height * span * between(0.05, 0.15),
                Draw::Slope => sign * height / span * between(0.3, 3.0),
                Draw::Position => origin + span * between(0.15f64.exp(), 0.85f64.exp()).ln(),
                Draw::Length(low, high) => span * between(low, high),
                Draw::Rate(low, high) => between(low, high) / span,
                Draw::Number(low, high) => between(low, high),
                Draw::Angle => between(1.0, TAU.exp()).ln(),
            }
        };
        let names = Model::formula(formula).unwrap().paths();
        assert_eq!(names.len(), draws.len(), "{formula}");
        let truth = Vec::from_iter(names.into_iter().zip(draws.iter().map(&mut value)));
        let curve = Formula::new(formula, truth.clone()).unwrap();
        let place = |at| if is_even { (at as f64 + 0.5) / count as f64 } else { rng.uniform() };
        let x = Array1::from_iter((0..count).map(place)) * span + origin;
        let y = curve.evaluate(&x);
        let noise =
            share * (y.fold(f64::MIN, |a, b| a.max(*b)) - y.fold(f64::MAX, |a, b| a.min(*b)));
        let mut data = Dataset::simulate(&curve, x, noise, seed).unwrap();
        data.noise = data.noise.filter(|_| is_stated);
        Self { formula, truth, data, noise }
    }

    /// By how much a fit's χ² is above that of a descent from the truth.
    pub fn excess(&self, fit: &FitResult<Formula>) -> f64 {
        let data = self.data.clone().with_noise(self.noise).unwrap();
        let search = LeastSquares::new().start_at(self.truth.clone()).quiet().seed(1);
        let model = Model::formula(self.formula).unwrap();
        let reference = search.fit(&model, &CurveFit::new(&data).unwrap()).unwrap();
        let chi_squared = |fit: &FitResult<Formula>| {
            let curve = fit.samples().max_log_likelihood().evaluate(&data.x);
            ((curve - &data.y) / self.noise).mapv(|residual| residual * residual).sum()
        };
        chi_squared(fit) - chi_squared(&reference)
    }
}

const CUBICS: &str = "(b1 + b2*x + b3*x^2 + b4*x^3) / (1 + b5*x + b6*x^2 + b7*x^3)";
const GAUSS: &str = "b1*exp(-b2*x) + b3*exp(-(x-b4)^2 / b5^2) + b6*exp(-(x-b7)^2 / b8^2)";
const LANCZOS: &str = "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)";

const NIST: [(&str, &str); 15] = [
    ("nist/Misra1a", "b1 * (1 - exp(-b2*x))"),
    ("nist/Eckerle4", "b1/b2 * exp(-0.5 * ((x-b3)/b2)^2)"),
    ("nist/Gauss1", GAUSS),
    ("nist/Thurber", CUBICS),
    ("nist-more/Chwirut1", "exp(-b1*x) / (b2 + b3*x)"),
    (
        "nist-more/ENSO",
        "b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4) \
         + b8*cos(2*pi*x/b7) + b9*sin(2*pi*x/b7)",
    ),
    ("nist-more/Gauss2", GAUSS),
    ("nist-more/Hahn1", CUBICS),
    ("nist-more/Lanczos1", LANCZOS),
    ("nist-more/Lanczos2", LANCZOS),
    ("nist-more/MGH17", "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)"),
    ("nist-more/Misra1b", "b1 * (1 - (1 + b2*x/2)^-2)"),
    ("nist-more/Misra1d", "b1*b2*x / (1 + b2*x)"),
    ("nist-more/Nelson", "y(x, x2) = b1 - b2*x * exp(-b3*x2)"),
    ("nist-more/Rat42", "b1 / (1 + exp(b2 - b3*x))"),
];

/// A problem of NIST's Statistical Reference Datasets.
pub struct Certified {
    pub name: &'static str,
    pub formula: &'static str,
    pub data: Dataset,
    /// For each parameter: its two starts, its value and its standard deviation.
    pub parameters: Vec<(String, [f64; 4])>,
    pub sum_of_squares: f64,
}

impl Certified {
    /// They are read from `AUTOFIT_REFERENCE`.
    pub fn all() -> impl Iterator<Item = Self> {
        let folder =
            PathBuf::from(std::env::var_os("AUTOFIT_REFERENCE").expect("AUTOFIT_REFERENCE"));
        NIST.into_iter().map(move |(file, formula)| {
            let text = std::fs::read_to_string(folder.join(format!("{file}.dat"))).unwrap();
            let lines =
                Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split_whitespace())));
            let number = |word: &str| word.parse::<f64>().unwrap();
            let (mut parameters, mut sum_of_squares) = (Vec::new(), f64::NAN);
            for words in &lines[..60] {
                match words[..] {
                    [name, "=", a, b, c, d] if name.starts_with('b') => {
                        parameters.push((name.into(), [a, b, c, d].map(number)))
                    }
                    ["Residual", "Sum", .., sum] => sum_of_squares = number(sum),
                    _ => {}
                }
            }
            let rows = lines[60..].iter().filter(|words| !words.is_empty());
            let column = |at: usize| Array1::from_iter(rows.clone().map(|words| number(words[at])));
            let name = file.split_once('/').unwrap().1;
            let data = match name {
                "Nelson" => Dataset::new(column(1), column(0).mapv(f64::ln), None)
                    .and_then(|data| data.with_predictor("x2", column(2))),
                _ => Dataset::new(column(1), column(0), None),
            };
            Self { name, formula, data: data.unwrap(), parameters, sum_of_squares }
        })
    }

    pub fn fit_from(&self, start: usize) -> FitResult<Formula> {
        let model = Model::formula(format!("{} + white_noise(noise)", self.formula)).unwrap();
        let start = self.parameters.iter().map(|(name, numbers)| (name, numbers[start]));
        let search = LeastSquares::new().start_at(start).seed(1).quiet();
        search.fit(&model, &CurveFit::new(&self.data).unwrap()).unwrap()
    }

    /// The fewest digits to which a value, and an error, agree with the certified ones.
    pub fn digits(&self, fit: &FitResult<Formula>) -> [f64; 2] {
        [(Statistic::MaxLogLikelihood, 2), (Statistic::ErrorAtUpperSigma(1.0), 3)].map(
            |(statistic, at)| {
                let digits = self.parameters.iter().map(|(name, numbers)| {
                    -(fit.samples().value(name, statistic).unwrap() / numbers[at] - 1.0)
                        .abs()
                        .log10()
                });
                digits.fold(11.0, f64::min)
            },
        )
    }

    /// Lanczos1 is fitted to 13 digits, so the rounding of its data leaves its sum only three.
    pub fn is_reached(&self, fit: &FitResult<Formula>) -> bool {
        let noise = fit.samples().value("noise", Statistic::MaxLogLikelihood).unwrap();
        let sum = noise * noise * self.data.len() as f64;
        (sum / self.sum_of_squares - 1.0).abs() < if self.name == "Lanczos1" { 1e-2 } else { 1e-8 }
    }
}
