//! A series from stored fits.

use itertools::Itertools;
use serde_json::Value;

use super::epoch::Epoch;
use super::series::Series;
use crate::aggregator::Aggregator;
use crate::error::{Error, Result};
use crate::model::{Expr, ExprStep, Leaf};
use crate::samples::{Run, Statistic};
use crate::store::StoredFit;

pub(super) fn series(aggregator: &Aggregator, coordinate: &Expr) -> Result<Series> {
    type Reader = fn(&StoredFit, &str) -> Result<f64>;
    let source: Option<(&String, Reader)> = match coordinate.steps().exactly_one() {
        Ok(ExprStep::Leaf(Leaf::Param(path))) => Some((path, fixed_value)),
        Ok(ExprStep::Leaf(Leaf::External(field))) if field.name == "info" => {
            field.arguments.first().map(|key| (key, info_number as Reader))
        }
        _ => None,
    };
    let (label, read) = source.ok_or_else(|| {
        Error::setting(format!(
            "a coordinate is `info(\"key\")` or the `param(\"path\")` of a fixed value, not \
             `{coordinate}`"
        ))
    })?;
    let epoch = |fit: &StoredFit| {
        let run = fit.record.run.clone().map(|run| Run { warnings: fit.warnings(), ..run });
        Epoch::new(label, read(fit, label)?, fit.summary()?, &fit.covariance()?, run)
    };
    let mut epochs = Vec::new();
    for fit in aggregator.fits() {
        let fit = fit?;
        let place = || format!("the fit {:?} with the tag {:?}", fit.name(), fit.unique_tag());
        epochs.push(epoch(&fit).map_err(|error| error.within(place()))?);
    }
    Series::new(label.clone(), epochs)
}

fn fixed_value(fit: &StoredFit, path: &str) -> Result<f64> {
    let plan = fit.model().plan()?;
    let slot = plan.slot(path)?;
    if !plan.is_fixed(slot) {
        return Err(Error::model(format!("`{path}` is not fixed, so it cannot be the coordinate")));
    }
    fit.summary()?.value(path, Statistic::MaxLogLikelihood)
}

fn info_number(fit: &StoredFit, key: &str) -> Result<f64> {
    let info = fit.info();
    match member(&info, key) {
        Some(value) => value.as_f64().ok_or_else(|| {
            Error::data(format!(
                "`{key}` is {value} in its info, and a coordinate must be a number"
            ))
        }),
        None => Err(Error::data(format!(
            "its info has no `{key}`: check the key, or leave the fit out with `query`"
        ))),
    }
}

/// A dot in `key` may part two levels, or be in a name.
fn member<'a>(object: &'a Value, key: &str) -> Option<&'a Value> {
    let nested = |(at, _)| member(object.get(&key[..at])?, &key[at + 1..]);
    object.get(key).or_else(|| key.match_indices('.').find_map(nested))
}
