//! What every search promises the driver.

use super::*;
use crate::fit::TypedAnalysis;
use crate::fit::erased::DynState;
use crate::fit::search::Configured;
use crate::model::{Model, Prior};
use crate::search::{Evaluations, Findings, Move, Proposal, Request};

/// The points that a search requests in `batches` batches, optionally saved and restored after
/// each. With `findings`, it first runs to its end and is sent back to work with them.
fn requested_points(
    search: &dyn Configured,
    findings: Option<&Findings>,
    batches: usize,
    is_restored: bool,
) -> Vec<f64> {
    let mut model = Model::<[f64; 2]>::new();
    model.set("0", Prior::uniform(-3.0, 3.0).periodic()).unwrap();
    model.set("1", Prior::log_uniform(0.01, 10.0)).unwrap();
    let plan = model.untyped().plan().unwrap();
    let log_likelihood = |x: &[f64]| -50.0 * (x[1] - x[0] * x[0]).powi(2) - x[0].abs();
    let gradient = |x: &[f64]| {
        let pull = 100.0 * (x[1] - x[0] * x[0]);
        [2.0 * x[0] * pull - x[0].signum(), -pull]
    };

    let advance = |state: &mut dyn DynState| {
        let mut request = Request::new(2, true);
        state.ask(&plan, &mut request).unwrap();
        let points = &request.points;
        points.first()?;
        let log_likelihoods = &Vec::from_iter(points.chunks(2).map(log_likelihood));
        let differentiated = points.chunks(2).filter(|_| request.wants_gradients);
        let gradients = &Vec::from_iter(differentiated.flat_map(gradient));
        state.tell(&plan, Evaluations { points, log_likelihoods, gradients, dim: 2 }).unwrap();
        Some(request.points)
    };

    let algorithm = search.parts().0;
    let target = TypedAnalysis { model: &model, analysis: &|x: &[f64; 2]| log_likelihood(x) };
    let (mut state, mut all) = (algorithm.start(&plan, &target, 1).unwrap(), Vec::new());
    if let Some(findings) = findings {
        while advance(&mut *state).is_some() {}
        assert!(state.try_again(&plan, findings));
    }
    for _ in 0..batches {
        let Some(points) = advance(&mut *state) else { break };
        all.extend(points);
        if is_restored {
            state = algorithm.restore(&plan, &state.save().unwrap()).unwrap();
        }
    }
    all
}

#[test]
fn a_second_attempt_restored_after_any_batch_requests_the_same_points() {
    let findings = Findings { is_inconclusive: true, ..Findings::default() };
    let searches: [&dyn Configured; 3] =
        [&DynestyStatic::new().nlive(30), &Nautilus::new().n_live(60).n_eff(200), &Emcee::new()];
    for search in searches {
        let [restored, whole] =
            [true, false].map(|restores| requested_points(search, Some(&findings), 150, restores));
        assert!(restored == whole && !whole.is_empty(), "{}", search.parts().0.name());
    }
}

#[test]
fn a_state_restored_after_any_batch_requests_the_same_points() {
    let chains = DynestyStatic::new().nlive(20).chain_steps(3);
    let cases: [(&dyn Configured, usize); 10] = [
        (&chains.clone().proposal(Proposal::RandomWalk), 200),
        (&chains.proposal(Proposal::Slice), 200),
        (&DynestyDynamic::new().nlive(20).n_effective(300), 200),
        (&Nautilus::new().n_live(60).n_eff(200).n_networks(1).batch_size(50), 100),
        (&Emcee::new().nwalkers(6).nsteps(30), 300),
        (
            &Emcee::new().nwalkers(6).nsteps(30).moves([(Move::Slice, 1.0)]).start_at([("0", 1.0)]),
            300,
        ),
        // This one goes on to fitted moves.
        (&Emcee::new().nwalkers(6), 2_600),
        (&Nuts::new().chains(2).draws(300), 12_000),
        // This one goes on from gradient moves to a mixture.
        (&Smc::new().particles(50), 1_500),
        (&Lbfgs::new().starts(3).draws(200), 300),
    ];
    for (search, batches) in cases {
        let is_same = requested_points(search, None, batches, true)
            == requested_points(search, None, batches, false);
        assert!(is_same, "{}", search.parts().0.settings().unwrap());
    }
}

#[test]
fn settings_that_cannot_converge_are_known_before_the_start() {
    let plan_of = |dim: usize| {
        let model = Model::<ndarray::Array1<f64>>::array(dim, Prior::uniform(0.0, 1.0));
        model.unwrap().untyped().plan().unwrap()
    };
    let (few, many) = (plan_of(3), plan_of(175));
    assert!(DynestyStatic::new().parts().0.start_warning(&many).unwrap().contains("nlive(875)"));
    assert!(Emcee::new().nsteps(100).parts().0.start_warning(&few).unwrap().contains("nsteps"));
    assert_eq!(DynestyStatic::new().nlive(875).parts().0.start_warning(&many), None);
    assert_eq!(Emcee::new().nsteps(1000).parts().0.start_warning(&few), None);
}
