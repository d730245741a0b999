//! Poor fits in joint fits, batches, grids and expectation propagation.

use autofit::prelude::*;
use autofit::{Result, WarningKind};

use crate::nested;

/// Forty points about a level of 5, on a slope.
fn sloping(slope: f64, seed: u64) -> Result<CurveFit> {
    let truth = Polynomial { coefficients: vec![5.0, slope], origin: 19.5 };
    CurveFit::new(&Dataset::simulate(&truth, Array1::range(0.0, 40.0, 1.0), 1.0, seed)?)
}

fn joint(slope: f64) -> Result<Joint> {
    let mut joint = Joint::new();
    for (seed, name, slope) in [(1, "first", 0.0), (2, "second", slope), (3, "third", 0.0)] {
        joint.add(name, &Model::<Constant>::new(), sloping(slope, seed)?)?;
    }
    joint.share("level")?;
    Ok(joint)
}

#[test]
fn a_joint_fit_sums_its_datasets_and_names_a_poor_one() -> Result<()> {
    let result = nested(100).fit_joint(&joint(0.0)?)?;
    let goodness = result.goodness_of_fit().unwrap();
    let expected =
        -2.0 * result.samples().best_log_likelihood() - 120.0 * std::f64::consts::TAU.ln();
    crate::assert_near(goodness.chi_squared().unwrap(), expected, 1e-9);
    assert_eq!((goodness.degrees_of_freedom(), goodness.is_poor()), (119, false));

    let first = nested(100).fit_joint(&joint(0.2)?)?.warnings().remove(0);
    assert_eq!(first.kind(), WarningKind::PoorFit);
    assert!(first.to_string().starts_with("The model fits `second` poorly"), "{first}");
    Ok(())
}

#[test]
fn a_joint_fit_mixes_counts_curves_and_other_likelihoods() -> Result<()> {
    let (mut joint, model) = (joint(0.0)?, Model::<Constant>::new());
    let counts = Dataset::simulate_counts(&Constant { level: 5.0 }, Array1::range(0., 30., 1.), 1)?;
    joint.add("counts", &model, CurveFit::poisson(&counts)?)?;
    joint.add("other", &model, |sky: &Constant| -0.5 * (sky.level - 5.0).powi(2))?;
    let result = nested(100).fit_joint(&joint)?;
    let goodness = result.goodness_of_fit().unwrap();
    assert_eq!((goodness.degrees_of_freedom(), goodness.is_poor()), (150, false));
    assert!(result.info().contains("χ² + deviance"), "{result}");
    Ok(())
}

#[test]
fn a_batch_counts_and_names_its_poor_fits() -> Result<()> {
    let items = [("flat", sloping(0.0, 1)?), ("steep", sloping(0.2, 2)?)];
    let batch = nested(100).fit_sequential(&Model::<Constant>::new(), items)?;
    let mut warnings = batch.warnings();
    warnings.retain(|(_, warning)| warning.kind() == WarningKind::PoorFit);
    assert_eq!(Vec::from_iter(warnings.into_iter().map(|(tag, _)| tag)), ["steep"]);
    assert!(batch.to_string().contains("0 failed, 1 poor"), "{batch}");
    Ok(())
}

#[test]
fn a_grid_is_judged_by_its_best_cell() -> Result<()> {
    let mut model = Model::<Constant>::new();
    model.set("level", Prior::uniform(-4.0, 8.0))?;
    for (slope, is_poor) in [(0.0, false), (0.2, true)] {
        let grid = nested(100).fit_grid(&model, &sloping(slope, 1)?, [("level", 2)])?;
        assert!(grid.cell(&[0])?.goodness_of_fit().unwrap().is_poor());
        assert_eq!(grid.whole()?.goodness_of_fit().unwrap().is_poor(), is_poor);
        let at = grid.warnings().iter().position(|one| one.kind() == WarningKind::PoorFit);
        assert_eq!(at, is_poor.then_some(0));
    }
    Ok(())
}

#[test]
fn expectation_propagation_names_a_poor_dataset() -> Result<()> {
    for (slope, count) in [(0.0, 0), (0.2, 1)] {
        let mut warnings =
            nested(100).fit_ep(&joint(slope)?, EpOptions::new())?.globals().warnings();
        warnings.retain(|warning| warning.kind() == WarningKind::PoorFit);
        assert_eq!(warnings.len(), count);
        assert!(warnings.iter().all(|warning| warning.to_string().contains("`second`:")));
    }
    Ok(())
}
