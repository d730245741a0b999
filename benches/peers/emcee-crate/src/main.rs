//! Fits the Gaussian with the `emcee` crate, started at the answer.
//!
//! Reads `y noise` pairs on standard input. Prints the seconds taken, then each walker's steps.

use std::f64::consts::TAU;
use std::time::Instant;

use emcee::{EnsembleSampler, Guess, Prob};

struct Data(Vec<[f64; 2]>);

impl Prob for Data {
    fn lnlike(&self, guess: &Guess) -> f64 {
        let height = guess[1] / (guess[2] * TAU.sqrt());
        let model = |x: usize| height * (-0.5 * ((x as f64 - guess[0]) / guess[2]).powi(2)).exp();
        let residuals = self.0.iter().enumerate().map(|(x, [y, noise])| (y - model(x)) / noise);
        -0.5 * residuals.map(|residual| residual * residual).sum::<f64>()
    }

    fn lnprior(&self, guess: &Guess) -> f64 {
        let limits = [0.0..100.0, 0.01..100.0, 0.0..30.0];
        let inside = limits.iter().zip(&guess.values).all(|(range, x)| range.contains(x));
        if inside { -guess[1].ln() } else { f64::NEG_INFINITY }
    }
}

fn main() {
    let text = std::io::read_to_string(std::io::stdin()).unwrap();
    let numbers: Vec<f64> = text.split_whitespace().map(|word| word.parse().unwrap()).collect();
    let data = Data(numbers.as_chunks().0.to_vec());
    let start = Guess::new(&[50.0, 25.0, 10.0]).create_initial_guess(30);

    let began = Instant::now();
    let mut sampler = EnsembleSampler::new(30, 3, &data).unwrap();
    let mut steps = Vec::new();
    sampler.sample(&start, 1000, |step| steps.extend(step.pos.iter().flat_map(|at| at.values.clone()))).unwrap();
    println!("{}", began.elapsed().as_secs_f64());
    steps.iter().for_each(|value| println!("{value}"));
}
