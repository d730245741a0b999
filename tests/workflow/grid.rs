//! The cells add up to the whole.

use autofit::prelude::*;

use crate::{
    Point, assert_evidence, assert_fails, assert_moments, assert_near, at, log_normal, nested,
};

#[test]
fn evidences_and_samples_add_up_to_those_of_the_whole() {
    let mut model = Model::<Point>::new();
    model.set("y", Prior::gaussian(0.0, 2.0)).unwrap();
    let grid = nested(150).fit_grid(&model, &at(1.0, 2.0, 2.0), [("x", 2), ("y", 3)]).unwrap();
    let whole = grid.whole().unwrap();
    assert!(whole.converged() && whole.warnings().is_empty(), "{whole}");
    assert_evidence(&whole.samples(), log_normal(2.0, 0.0, 8f64.sqrt()) - 20f64.ln());
    assert_moments(&whole.samples(), "x", (1.0, 2.0));
    assert_moments(&whole.samples(), "y", (1.0, 2f64.sqrt()));

    let terms = grid.log_evidences().unwrap();
    assert_eq!(terms.shape(), [2, 3]);
    assert_near(terms.exp().sum().ln(), whole.samples().log_evidence().unwrap(), 1e-12);
    let own = grid.cell(&[1, 0]).unwrap().samples().log_evidence().unwrap();
    assert_near(terms[[1, 0]], own - 6f64.ln(), 1e-12);
    assert_eq!(grid.best_cell(), [1, 2]);
    assert_eq!(grid.edges("x").unwrap(), array![-10.0, 0.0, 10.0]);
    assert_fails(grid.cell(&[2, 0]), "no cell");
    assert!(grid.plot().to_svg().unwrap().contains("<svg"));
}

#[test]
fn latent_variables_stay_with_their_samples() {
    struct Sided;
    impl Analysis<Point> for Sided {
        fn log_likelihood(&self, point: &Point) -> f64 {
            at(0.0, 0.0, 2.0)(point)
        }

        fn latents(&self, point: &Point, latents: &mut Latents) {
            if point.x > 0.0 {
                latents.push("right", point.x);
            }
            latents.push("copy", point.y);
        }
    }
    let grid = nested(50).fit_grid(&Model::<Point>::new(), &Sided, [("x", 2)]).unwrap();
    let column = |path| grid.whole().unwrap().samples().column(path).unwrap();
    assert_eq!(column("copy"), column("y"));
    for (x, right) in column("x").into_iter().zip(column("right")) {
        assert!(if x > 0.0 { right == x } else { right.is_nan() });
    }
}

#[test]
fn an_assertion_leaves_a_constant_likelihood_its_evidence_and_its_prior() {
    let mut model = Model::<Point>::new();
    model.add_assertion(param("x").lt(param("y"))).unwrap();
    let grid = nested(200).fit_grid(&model, &|_: &Point| 0.0, [("x", 3), ("y", 3)]).unwrap();
    assert_near(grid.whole().unwrap().samples().log_evidence().unwrap(), 0.0, 1e-9);
    let shares = grid.log_evidences().unwrap().exp();
    // The half cells' shares are measured to 0.7%.
    assert_near(shares[[0, 0]], 1.0 / 9.0, 0.003);
    assert_near(shares[[0, 1]], 2.0 / 9.0, 0.003);
    assert_eq!(shares[[1, 0]], 0.0);
    assert_moments(&grid.whole().unwrap().samples(), "x", (-10.0 / 3.0, 20.0 / 18f64.sqrt()));
    assert!(grid.to_string().contains("3 cells were not fitted"));
}

#[test]
fn a_cell_that_the_likelihood_forbids_adds_nothing() {
    let half = |point: &Point| if point.x < 0.0 { f64::NEG_INFINITY } else { 0.0 };
    let grid = nested(100).fit_grid(&Model::<Point>::new(), &half, [("x", 2)]).unwrap();
    assert_near(grid.whole().unwrap().samples().log_evidence().unwrap(), -2f64.ln(), 1e-9);
    assert!(grid.warnings()[0].to_string().contains("x from -10 to 0"), "{grid}");
    assert!(grid.plot().to_svg().is_ok());
}

#[test]
fn one_flat_cell_is_no_cause_for_a_warning() {
    let warns = |floor: f64| {
        let analysis = |point: &Point| (-(point.x - 5.0).powi(2)).max(floor);
        let grid = nested(50).fit_grid(&Model::<Point>::new(), &analysis, [("x", 2)]).unwrap();
        grid.warnings().iter().any(|one| one.kind() == autofit::WarningKind::FlatLikelihood)
    };
    assert!(!warns(-9.0) && warns(1.0));
}

#[test]
fn an_arc_of_a_periodic_prior_has_ends() {
    let mut model = Model::<Point>::new();
    model.set("x", Prior::uniform(-10.0, 10.0).periodic()).unwrap();
    let grid = nested(50).fit_grid(&model, &at(0.0, 0.0, 1.0), [("x", 2)]).unwrap();
    assert_eq!(
        grid.cell(&[1]).unwrap().model().get("x").unwrap(),
        Prior::uniform(0.0, 10.0).into()
    );
}

#[test]
fn without_evidences_it_maps_the_likelihood() {
    let search = Emcee::new().nsteps(200).seed(1).quiet();
    let grid = search.fit_grid(&Model::<Point>::new(), &at(7.0, 0.0, 1.0), [("x", 4)]).unwrap();
    assert_fails(grid.whole(), "nested sampler");
    assert_eq!(grid.best_cell(), [3]);
    assert_near(
        grid.best_log_likelihoods()[[2]],
        at(7.0, 0.0, 1.0)(&Point { x: 5.0, y: 0.0 }),
        0.2,
    );
}

#[test]
fn cells_are_stored_and_the_same_on_any_threads() {
    let folder = tempfile::tempdir().unwrap();
    let database = folder.path().join("grid.sqlite");
    let fit = |search: DynestyStatic| {
        let grid = search.fit_grid(&Model::<Point>::new(), &at(1.0, 2.0, 2.0), [("x", 3)]);
        grid.unwrap().log_evidences().unwrap()
    };
    let stored = || nested(50).threads(3).name("scan").database(&database);
    assert_eq!(fit(stored()), fit(nested(50).threads(1)));
    assert_eq!(fit(stored()), fit(nested(50)));
    let cells = Aggregator::from_database(&database).unwrap();
    assert_eq!(
        (cells.len().unwrap(), cells.query(unique_tag().eq("cell_2")).len().unwrap()),
        (3, 1)
    );
}

#[test]
fn bad_grids_are_refused() {
    let mut model = Model::<Point>::new();
    model.set("y", 1.0).unwrap();
    let fit = |axes: &[(&str, usize)]| {
        nested(50).fit_grid(&model, &at(0.0, 0.0, 1.0), axes.iter().copied())
    };
    assert_fails(fit(&[]), "at least one axis");
    assert_fails(fit(&[("x", 0)]), "from 1 to");
    assert_fails(fit(&[("x", usize::MAX), ("y", 9)]), "from 1 to");
    assert_fails(fit(&[("x", 2), ("x", 2)]), "twice");
    assert_fails(fit(&[("y", 2)]), "fixed or tied");
    assert_fails(fit(&[("z", 2)]), "unknown path");
    let faulty = |point: &Point| if point.x > 5.0 { f64::INFINITY } else { 0.0 };
    assert_fails(nested(50).fit_grid(&model, &faulty, [("x", 4)]), "the cell with x from 5 to 10");
}
