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
        /// Each point and its log likelihood.
        draws: Vec<(Vec<f64>, f64)>,
    }

    impl Algorithm for Drawer {
        type State = Drawn;

        fn name(&self) -> &str {
            "Drawer"
        }

        fn start(&self, _: ParameterSpace, seed: u64) -> Result<Drawn> {
            Ok(Drawn { total_draws: self.total_draws, rng: Rng::new(seed), draws: Vec::new() })
        }
    }

    impl State for Drawn {
        fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
            for _ in 0..(self.total_draws - self.draws.len()).min(200) {
                request.push(&space.draw(&mut self.rng)?);
            }
            Ok(())
        }

        fn tell(&mut self, _: ParameterSpace, evaluations: Evaluations) -> Result<()> {
            for (point, log) in evaluations.points().zip(evaluations.log_likelihoods()) {
                self.draws.push((point.to_vec(), *log));
            }
            Ok(())
        }

        fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
            let (logs, count) = (self.draws.iter().map(|draw| draw.1), self.draws.len() as f64);
            let peak = logs.clone().fold(f64::NEG_INFINITY, f64::max);
            let moment = |power: f64| {
                logs.clone().map(|log| (power * (log - peak)).exp()).sum::<f64>() / count
            };
            let error = ((moment(2.0) / moment(1.0).powi(2) - 1.0).max(0.0) / count).sqrt();
            let samples = self.draws.iter().map(|(point, log)| (&point[..], *log, *log));
            Outcome::weighted(space, samples)?.with_evidence(peak + moment(1.0).ln(), error)
        }

        fn progress(&self) -> Progress {
            let drawn = self.draws.len();
            Progress::new(drawn as u64, drawn as f64 / self.total_draws as f64)
        }
    }
}

/// Independent chains that start from the prior and take Gaussian steps.
pub(crate) mod metropolis {
    use autofit::Result;
    use autofit::algorithm::*;
    use autofit::serde_json::Value;
    use serde::{Deserialize, Serialize};

    #[derive(Clone, Serialize)]
    pub struct Metropolis {
        pub chains: usize,
        pub steps: usize,
        pub step_size: f64,
    }

    #[derive(Serialize, Deserialize)]
    pub struct Chains {
        steps: usize,
        step_size: f64,
        rng: Rng,
        /// For each chain, its point and log likelihood at every step.
        chains: Vec<Vec<(Vec<f64>, f64)>>,
        accepted: usize,
    }

    impl Algorithm for Metropolis {
        type State = Chains;

        fn name(&self) -> &str {
            "Metropolis"
        }

        fn start(&self, _: ParameterSpace, seed: u64) -> Result<Chains> {
            let Self { steps, step_size, .. } = *self;
            let chains = vec![Vec::new(); self.chains.max(1)];
            Ok(Chains { steps, step_size, rng: Rng::new(seed), chains, accepted: 0 })
        }

        // These two are optional. They let `continue_from` add steps to a finished fit.
        fn extendable_settings(&self) -> &'static [&'static str] {
            &["steps"]
        }

        fn extend(&self, _: ParameterSpace, _: &Value, chains: &mut Chains) -> Result<()> {
            chains.steps = self.steps;
            Ok(())
        }
    }

    impl State for Chains {
        fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
            for chain in self.chains.iter().filter(|chain| chain.len() < self.steps) {
                let step = |x: &f64| x + self.step_size * self.rng.normal();
                request.push(&match chain.last() {
                    Some((point, log)) if log.is_finite() => point.iter().map(step).collect(),
                    _ => space.draw(&mut self.rng)?,
                });
            }
            Ok(())
        }

        fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) -> Result<()> {
            let log_posterior = |(point, log): &(Vec<f64>, f64)| log + space.log_prior(point);
            let proposals = evaluations.points().zip(evaluations.log_likelihoods());
            for (chain, (point, log)) in self.chains.iter_mut().zip(proposals) {
                let new = (point.to_vec(), *log);
                let old = chain.last().unwrap_or(&new);
                let moves = self.rng.uniform().ln() < log_posterior(&new) - log_posterior(old);
                self.accepted += usize::from(moves);
                chain.push(if moves { new } else { old.clone() });
            }
            Ok(())
        }

        fn outcome(&self, space: ParameterSpace) -> Result<Outcome> {
            let acceptance =
                self.accepted as f64 / (self.chains.len() * self.chains[0].len()) as f64;
            Ok(Outcome::chains(space, &self.chains)?.with_diagnostic("acceptance", acceptance))
        }

        fn progress(&self) -> Progress {
            let steps = self.chains[0].len();
            Progress::new(steps as u64, steps as f64 / self.steps as f64)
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
