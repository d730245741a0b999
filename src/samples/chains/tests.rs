use itertools::Itertools;

use crate::model::{Model, Prior, param};
use crate::numeric::random::Rng;
use crate::samples::{Convergence, Draws, History, Samples, Transition, Transitions};
use crate::search::{Outcome, ParameterSpace};

/// Four chains of independent standard normal draws. Those whose first parameter is under −2 are
/// divergent.
pub(crate) fn hamiltonian_draws(dim: usize, length: usize) -> Draws {
    let (mut rng, count) = (Rng::new(1), 4 * length);
    let parameters = (0..count * dim).map(|_| rng.normal()).collect_vec();
    let transition =
        |point: &[f64]| Transition { is_divergent: point[0] < -2.0, ..Transition::default() };
    let statistics = parameters.chunks(dim).map(transition).collect();
    Draws {
        parameters,
        log_likelihoods: vec![0.0; count],
        weights: vec![1.0; count],
        history: Some(History::Hamiltonian(Transitions { chains: 4, statistics })),
        ..Draws::default()
    }
}

/// Samples of parameters named 0, 1, and so on.
pub(crate) fn samples_of(draws: Draws) -> Samples {
    let dim = draws.parameters.len() / draws.weights.len();
    Samples::new(&Model::array(dim, Prior::gaussian(0.0, 100.0)).unwrap().untyped(), draws).unwrap()
}

/// Moves one parameter of the last chain.
fn shift(draws: &mut Draws, dim: usize, index: usize) {
    draws.parameters.chunks_mut(dim).skip(3).step_by(4).for_each(|point| point[index] += 3.0);
}

#[test]
fn hamiltonian_draws_come_back_by_chain() {
    let mut draws = hamiltonian_draws(2, 200);
    shift(&mut draws, 2, 1);
    let samples = samples_of(draws.clone());
    let chains = samples.chains("1").unwrap();
    assert_eq!((chains.dim(), chains[[3, 5]]), ((4, 200), draws.parameters[(5 * 4 + 3) * 2 + 1]));
    let table = samples.convergence().unwrap();
    let column = samples.column("1").unwrap().to_vec();
    assert_eq!(table.get("1").unwrap(), Convergence::of(&column, 4));
    assert!(table.get("0").unwrap().r_hat() < 1.02 && table.get("1").unwrap().r_hat() > 1.3);
    assert!(table.get("2").is_err());
    assert_eq!(samples.divergences().unwrap(), samples.column("0").unwrap().mapv(|x| x < -2.0));
}

#[test]
fn chains_are_kept_only_while_the_samples_keep_their_order() {
    let mut draws = hamiltonian_draws(2, 200);
    draws.parameters.chunks_mut(2).step_by(2).for_each(|point| point[1] += 30.0);
    let samples = samples_of(draws);
    let latent = samples.with_latent("twice", |one| 2.0 * one.get("0").unwrap()).unwrap();
    let kept = latent.with_paths(["twice"]).unwrap().with_evidence(1.0, None).unwrap();
    assert_eq!(kept.chains("twice").unwrap(), 2.0 * samples.chains("0").unwrap());
    assert_eq!(kept.convergence().unwrap().rows().len(), 1);
    assert_eq!(samples.modes().len(), 2);
    for lost in [samples.resample(800, 1).unwrap(), samples.modes().remove(0)] {
        assert!(lost.chains("0").unwrap_err().to_string().contains("not chains"));
        assert!(lost.convergence().is_err() && lost.divergences().is_err());
    }
}

#[test]
fn a_history_that_does_not_match_or_is_too_short_is_an_error() {
    for (chains, count) in [(0, 80), (3, 80), (4, 76)] {
        let statistics = vec![Transition::default(); count];
        let history = Some(History::Hamiltonian(Transitions { chains, statistics }));
        let samples = samples_of(Draws { history, ..hamiltonian_draws(1, 20) });
        assert!(samples.chains("0").is_err() && samples.divergences().is_err());
    }
    let error = samples_of(hamiltonian_draws(1, 9)).convergence().unwrap_err();
    assert!(error.to_string().contains("too short"));
}

#[test]
fn an_angle_at_its_limits_is_judged_unwrapped() {
    let mut model = Model::array(2, Prior::uniform(0.0, 360.0).periodic()).unwrap();
    model.set("1", param("0") * 0.0).unwrap();
    let mut draws = hamiltonian_draws(1, 200);
    let plain = Convergence::of(&draws.parameters, 4);
    draws.parameters.iter_mut().for_each(|x| *x = x.rem_euclid(360.0));
    let samples = Samples::new(&model, draws).unwrap().with_paths(["0", "1"]).unwrap();
    let table = samples.convergence().unwrap();
    assert!((table.get("0").unwrap().mean_error() / plain.mean_error() - 1.0).abs() < 1e-9);
    assert!(table.to_string().contains("constant"));
}

#[test]
fn a_long_table_shows_the_worst_rows() {
    let mut draws = hamiltonian_draws(150, 30);
    shift(&mut draws, 150, 123);
    let text = samples_of(draws).convergence().unwrap().to_string();
    let lines = text.lines().collect_vec();
    assert_eq!(lines[0], "Convergence: 4 chains of 30 draws");
    assert!(lines[3].starts_with("123 ") && lines.len() < 45, "{text}");
    assert!(lines.iter().any(|line| line.starts_with("largest R-hat") && line.ends_with("(123)")));
}

#[test]
fn walkers_come_back_whole_whichever_were_stranded() {
    let model = Model::array(1, Prior::uniform(-100.0, 100.0)).unwrap();
    let plan = model.plan().unwrap();
    for (steps, stranded, correlation) in
        [(40, 0, 0.0), (300, 0, 0.9), (300, 2, 0.5), (1201, 0, 0.95), (1733, 4, 0.9)]
    {
        let mut rng = Rng::new(2);
        let mut chain = |walker: usize| {
            let step = |x: &mut f64, _| {
                *x = correlation * *x + 0.3 * rng.normal();
                Some((vec![*x], if walker < stranded { -1e3 } else { -*x * *x }))
            };
            (0..steps).scan(0.0, step).collect_vec()
        };
        let given = (0..12).map(&mut chain).collect_vec();
        let draws = Outcome::chains(ParameterSpace::new(&plan), &given).unwrap().draws;
        let chains = samples_of(draws.clone()).chains("0").unwrap();
        assert_eq!(chains.nrows(), 12 - stranded);
        for (found, given) in chains.rows().into_iter().zip(&given[stranded..]) {
            let mut rest = given.iter();
            assert!(found.iter().all(|x| rest.any(|(point, _)| point[0] == *x)));
        }
        // Half the effective size must not pass for half the walkers.
        let effective_sample_size = Some(draws.effective_sample_size() / 2.0);
        let error = samples_of(Draws { effective_sample_size, ..draws }).chains("0").unwrap_err();
        assert!(error.to_string().contains("which sample belongs to which chain"));
    }
}
