//! Parses each model once, however many fits share it.

use std::collections::HashMap;

use crate::error::Result;
use crate::model::Model;

/// Chained fits each have a model of their own, so the cache must not grow with the fits.
const CAPACITY: usize = 64;

#[derive(Default)]
pub(crate) struct ModelCache(HashMap<Vec<u8>, Model>);

impl ModelCache {
    pub(super) fn get(
        &mut self,
        key: &[u8],
        parse: impl FnOnce() -> Result<Model>,
    ) -> Result<Model> {
        if let Some(model) = self.0.get(key) {
            return Ok(model.clone());
        }
        let model = parse()?;
        model.plan()?;
        if self.0.len() == CAPACITY {
            self.0.clear();
        }
        self.0.insert(key.to_owned(), model.clone());
        Ok(model)
    }
}
