//! Two searches of your own: plain draws from the prior, and a random-walk Metropolis sampler.
//!
//! `cargo run --release --example own_search`

use autofit::prelude::*;

/// PyAutoFit's Drawer. Weighted by their likelihoods, draws from the prior follow the posterior,
/// and their mean likelihood is the evidence.
pub(crate) mod drawer {
    use autofit::Result;
    use autofit::algorithm::*;
    use serde::{Deserialize, Serialize};

    #[derive(Clone, Serialize)]
    pub struct Drawer {
        pub total_draws: usize,
    }

    #[derive(Serialize, Deserialize)]
    pub struct Drawn {
        total_draws: usize,
        rng: Rng,
        points: Vec<f64>,
        log_likelihoods: Vec<f64>,
    }

    impl Algorithm for Drawer {
        type State = Drawn;

        fn name(&self) -> &str {
            "Drawer"
        }

        fn start(&self, _: ParameterSpace, seed: u64) -> Result<Drawn> {
            let (total_draws, rng) = (self.total_draws, Rng::new(seed));
            Ok(Drawn { total_draws, rng, points: Vec::new(), log_likelihoods: Vec::new() })
        }
    }

    impl State for Drawn {
        fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
            for _ in 0..(self.total_draws - self.log_likelihoods.len()).min(200) {
                request.push(&space.draw(&mut self.rng)?);
            }
            Ok(())
        }

        fn tell(&mut self, _: ParameterSpace, evaluations: Evaluations) {
            self.points.extend(evaluations.points().flatten());
            self.log_likelihoods.extend(evaluations.log_likelihoods());
        }

        fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
            let (logs, count) = (&self.log_likelihoods, self.log_likelihoods.len() as f64);
            let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let moment = |power: f64| {
                logs.iter().map(|log| (power * (log - peak)).exp()).sum::<f64>() / count
            };
            let error = ((moment(2.0) / moment(1.0).powi(2) - 1.0).max(0.0) / count).sqrt();
            let outcome = Outcome::weighted(space, &self.points, logs, logs)?;
            outcome.with_evidence(peak + moment(1.0).ln(), error)
        }

        fn progress(&self) -> Progress {
            let drawn = self.log_likelihoods.len();
            Progress::new(drawn as u64, drawn as f64 / self.total_draws as f64)
        }
    }
}

/// Independent chains that start from the prior and take Gaussian steps.
pub(crate) mod metropolis {
    use autofit::Result;
    use autofit::algorithm::*;
    use serde::{Deserialize, Serialize};

    #[derive(Clone, Serialize, Deserialize)]
    pub struct Metropolis {
        pub chains: usize,
        pub steps: usize,
        pub step_size: f64,
    }

    #[derive(Serialize, Deserialize)]
    pub struct Chains {
        settings: Metropolis,
        rng: Rng,
        /// Every chain's point and log likelihood at the first step, then at the second, and so on.
        path: Vec<(Vec<f64>, f64)>,
        accepted: usize,
    }

    impl Algorithm for Metropolis {
        type State = Chains;

        fn name(&self) -> &str {
            "Metropolis"
        }

        fn start(&self, _: ParameterSpace, seed: u64) -> Result<Chains> {
            Ok(Chains { settings: self.clone(), rng: Rng::new(seed), path: vec![], accepted: 0 })
        }
    }

    impl State for Chains {
        fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
            let Metropolis { chains, steps, step_size } = self.settings;
            if self.path.is_empty() {
                for _ in 0..chains {
                    request.push(&space.draw(&mut self.rng)?);
                }
            } else if self.path.len() < chains * steps {
                for (point, _) in &self.path[self.path.len() - chains..] {
                    let step = |x: &f64| x + step_size * self.rng.normal();
                    request.push(&Vec::from_iter(point.iter().map(step)));
                }
            }
            Ok(())
        }

        fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) {
            let log_posterior = |(point, log): &(Vec<f64>, f64)| log + space.log_prior(point);
            for (point, log) in evaluations.points().zip(evaluations.log_likelihoods()) {
                let new = (point.to_vec(), *log);
                let old = self.path.len().checked_sub(self.settings.chains);
                let old = old.map_or(&new, |place| &self.path[place]);
                // A chain that started where the likelihood is −∞ takes any step within the prior.
                let is_lost = old.1.is_infinite() && space.log_prior(point).is_finite();
                let gain = log_posterior(&new) - log_posterior(old);
                let moves = is_lost || self.rng.uniform().ln() < gain;
                self.accepted += usize::from(moves);
                self.path.push(if moves { new } else { old.clone() });
            }
        }

        fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
            let (points, logs): (Vec<_>, Vec<_>) = self.path.iter().cloned().unzip();
            let outcome = Outcome::chains(space, self.settings.chains, &points.concat(), &logs)?;
            Ok(outcome.with_diagnostic("acceptance", self.accepted as f64 / logs.len() as f64))
        }

        fn progress(&self) -> Progress {
            let steps = self.path.len() / self.settings.chains.max(1);
            Progress::new(steps as u64, steps as f64 / self.settings.steps as f64)
        }
    }
}

#[derive(Component, Clone, Debug)]
struct Line {
    #[prior(uniform(-2.0, 2.0))]
    slope: f64,
    #[prior(gaussian(0.0, 2.0))]
    intercept: f64,
}

fn main() -> autofit::Result<()> {
    use autofit::algorithm::CustomSearch;

    let data = [(-2.0, -0.3), (-1.0, 0.7), (0.0, 0.9), (1.0, 1.8), (2.0, 2.1)];
    let log_likelihood = |line: &Line| -> f64 {
        let residuals = data.iter().map(|(x, y)| (y - line.slope * x - line.intercept) / 0.5);
        residuals.map(|residual| -0.5 * residual * residual).sum()
    };
    let model = Model::<Line>::new();

    let drawer = CustomSearch::new(drawer::Drawer { total_draws: 100_000 });
    println!("{}", drawer.seed(1).fit(&model, &log_likelihood)?);

    let metropolis = metropolis::Metropolis { chains: 16, steps: 2_000, step_size: 0.3 };
    println!("{}", CustomSearch::new(metropolis).seed(1).threads(2).fit(&model, &log_likelihood)?);
    Ok(())
}
