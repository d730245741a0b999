//! Reads the model files of PyAutoFit.
//!
//! There, a prior is an object with an id, written out in full wherever it is used. Here the first
//! parameter that holds it is free and the others are tied to that one. A prior that appears only
//! inside formulas becomes an extra parameter.

mod formulas;
mod nodes;
mod priors;

use indexmap::IndexMap;
use serde_json::Value;

use crate::model::path::quoted;
use crate::model::tree::{Blueprint, Tree};
use crate::model::{Component, Instance};
use crate::{Error, Result};
use formulas::Linker;
use nodes::Reader;

pub(super) fn tree(document: &Value) -> Result<Tree> {
    let mut reader = Reader::default();
    let root = reader.node(document, "")?;
    let mut linker =
        Linker { tree: Tree::assemble(root, IndexMap::new(), Vec::new())?, owners: reader.owners };
    for (path, formula) in reader.formulas {
        let tie = linker.expr(formula).map_err(|error| error.within(quoted(&path)))?;
        linker.tree.set(&path, &tie.into(), &Blueprint::new(Instance::schema))?;
    }
    for (path, assertion) in reader.assertions {
        let place = |error: Error| error.within(format!("an assertion of {}", quoted(&path)));
        let assertion = linker.condition(assertion).map_err(place)?;
        linker.tree.add_assertion(assertion)?;
    }
    Ok(linker.tree)
}
