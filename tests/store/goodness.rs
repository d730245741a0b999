//! The goodness of fit in stores, queries and tables.

use autofit::prelude::*;
use autofit::{Result, WarningKind};

use crate::common::{Scratch, assert_same, nested, stored, tags};

/// A level fitted to forty points on a slope.
pub fn fit_level(scratch: &Scratch, tag: &str, slope: f64) -> Result<FitResult<Constant>> {
    let truth = Polynomial { coefficients: vec![20.0, slope], origin: 19.5 };
    let x = Array1::range(0.0, 40.0, 1.0);
    let analysis = match tag {
        "counts" => CurveFit::poisson(&Dataset::simulate_counts(&truth, x, 1)?)?,
        _ => CurveFit::new(&Dataset::simulate(&truth, x, 1.0, 1)?)?,
    };
    Ok(stored(scratch.keep(nested()).unique_tag(tag).fit(&Model::new(), &analysis)))
}

fn check_queries(all: &Aggregator, results: &[FitResult<Constant>]) -> Result<()> {
    let goodness = Vec::from_iter(results.iter().map(FitResult::goodness_of_fit).chain([None]));
    assert_eq!(Vec::from_iter(all.fits().map(|fit| fit.unwrap().goodness_of_fit())), goodness);
    assert_eq!(tags(&all.query(is_poor_fit())), ["steep"]);
    assert_eq!(tags(&all.query(!is_poor_fit())), ["counts", "flat", "untested"]);
    assert_eq!(tags(&all.query(fit_p_value().gt(0.002) & converged())), ["counts", "flat"]);
    assert_eq!(
        tags(&all.query(structure_p_value().lt(1e-6) | best_deviance().gt(0.0))),
        ["counts", "steep"]
    );
    let reduced = best_chi_squared() / degrees_of_freedom();
    assert_eq!(tags(&all.order_by_descending(reduced)), ["steep", "flat", "counts", "untested"]);

    let table = all.table()?.column("p", fit_p_value())?.column("dof", degrees_of_freedom())?;
    for (cell, goodness) in table.numbers("p")?.iter().zip(goodness) {
        assert_eq!(Some(*cell).filter(|p| !p.is_nan()), goodness.and_then(|one| one.p_value()));
    }
    assert_eq!(table.texts("dof")?, ["39", "39", "39", ""]);
    assert!(table.warnings().iter().any(|text| text.ends_with("fits the data poorly: steep.")));
    assert!(table.to_string().contains("poorly: steep. [see docs/warnings.md#poor-fit]\n"));
    assert!(all.to_string().contains("poor fit"));
    Ok(())
}

#[test]
fn it_is_stored_loaded_copied_and_queried() -> Result<()> {
    for scratch in Scratch::both() {
        let mut results = Vec::new();
        for (tag, slope) in [("counts", 0.0), ("flat", 0.0), ("steep", 0.2)] {
            let (result, loaded) =
                (fit_level(&scratch, tag, slope)?, fit_level(&scratch, tag, slope)?);
            assert_same(&result, &loaded);
            assert_eq!(result.goodness_of_fit(), loaded.goodness_of_fit());
            results.push(result);
        }
        scratch.fit("untested", 1.0);
        check_queries(&scratch.aggregator(), &results)?;
        let steep = scratch.aggregator().query(is_poor_fit()).fits().next().unwrap()?;
        assert_eq!(steep.warnings()[0].kind(), WarningKind::PoorFit);
        // The pointer is added when the warning is shown, and is not stored with it.
        assert_eq!(steep.to_string().matches("docs/warnings.md#poor-fit").count(), 1);
        assert!(!json!(steep.warnings()).to_string().contains("warnings.md"));
        assert!(steep.to_string().contains("residual structure"));

        let copy = Aggregator::create_database(scratch.root.join("copy.sqlite"))?;
        let add =
            if scratch.is_database { Aggregator::add_database } else { Aggregator::add_directory };
        add(&copy, scratch.path())?;
        check_queries(&copy, &results)?;
    }
    Ok(())
}

#[test]
fn a_damaged_run_does_not_stop_a_query() -> Result<()> {
    let scratch = Scratch::database();
    fit_level(&scratch, "first", 0.2)?;
    scratch.sql("UPDATE details SET run = '{\"goodness_of'");
    fit_level(&scratch, "second", 0.2)?;
    assert_eq!(tags(&scratch.aggregator().query(is_poor_fit())), ["second"]);
    Ok(())
}
