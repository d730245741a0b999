//! Reads the model files of PyAutoFit.
//!
//! In PyAutoFit a prior is an object with an id, written out in full wherever it is used. Here the
//! first parameter that uses it is free, and the others are tied to that one. A prior that appears
//! only inside formulas becomes an extra parameter.

mod formulas;
mod info;
mod nodes;
mod priors;

use indexmap::IndexMap;
use serde_json::Value;

use crate::model::path::quoted;
use crate::model::tree::{ModelSchema, ParameterTree};
use crate::numeric::order::sort_by_number;
use crate::{Error, Result};
use info::LogGaussians;
use nodes::PyAutoFitReader;

/// The name of the extra parameter for the `index`th prior that appears only inside formulas.
///
/// They are in the order of their ids, as the columns of PyAutoFit's samples are.
pub(crate) fn pyautofit_extra(index: usize) -> String {
    format!("extra_{index}")
}

/// `info` is the text of the fit's `model.info`, which is empty if there is none.
pub(super) fn tree(mut document: Value, info: &str) -> Result<ParameterTree> {
    LogGaussians::from_info(info).complete(&mut document);
    let mut reader = PyAutoFitReader::default();
    let root = reader.node(&document, "")?;
    let PyAutoFitReader { mut owners, formulas, assertions } = reader;
    let mut tree = ParameterTree::assemble(root, IndexMap::new(), Vec::new())?;

    let mut inner = Vec::new();
    for (_, value) in formulas.iter().chain(&assertions) {
        formulas::gather_priors(value, &mut inner);
    }
    sort_by_number(&mut inner, |(id, _)| *id as f64);
    for (id, prior) in inner {
        let name = pyautofit_extra(tree.extras().len());
        if owners.of(id).is_none() {
            tree.add_parameter(&name, &prior.clone().into())?;
        }
        owners.claim(id, &prior, &name)?;
    }
    for (path, formula) in formulas {
        let tie = formulas::expr(formula, &owners).map_err(|error| error.within(quoted(&path)))?;
        tree.set(&path, &tie.into(), &ModelSchema::untyped())?;
    }
    for (path, assertion) in assertions {
        let add_context = |error: Error| error.within(format!("an assertion of {}", quoted(&path)));
        tree.add_assertion(formulas::condition(assertion, &owners).map_err(add_context)?)?;
    }
    Ok(tree)
}
