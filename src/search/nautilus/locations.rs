//! Points in both of the forms that bounds are stated in.

use serde::{Deserialize, Serialize};

use crate::model::Plan;

/// Points, one after another, in the unit cube and as free parameters. Both are kept because a
/// prior's transform can be slow.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Locations {
    pub units: Vec<f64>,
    #[serde(skip)]
    pub values: Vec<f64>,
}

impl Locations {
    pub fn at_units(plan: &Plan, units: Vec<f64>) -> Self {
        let mut values = vec![0.0; units.len()];
        for (unit, free) in units.chunks_exact(plan.dim()).zip(values.chunks_exact_mut(plan.dim()))
        {
            plan.transform(unit, free);
        }
        Self { units, values }
    }

    pub fn is_empty(&self) -> bool {
        self.units.is_empty()
    }

    pub fn push(&mut self, unit: &[f64], free: &[f64]) {
        self.units.extend_from_slice(unit);
        self.values.extend_from_slice(free);
    }

    pub fn rows(&self, rows: &[usize], dim: usize) -> Self {
        let of = |table: &[f64]| {
            let mut chosen = Vec::with_capacity(rows.len() * dim);
            rows.iter().for_each(|row| chosen.extend_from_slice(&table[row * dim..][..dim]));
            chosen
        };
        Self { units: of(&self.units), values: of(&self.values) }
    }

    /// Removes these rows, which are in increasing order. The others keep their order.
    pub fn remove(&mut self, rows: &[usize], dim: usize) {
        for table in [&mut self.units, &mut self.values] {
            for (count, row) in rows.iter().enumerate() {
                let end = rows.get(count + 1).map_or(table.len(), |next| next * dim);
                table.copy_within((row + 1) * dim..end, (row - count) * dim);
            }
            table.truncate(table.len() - rows.len() * dim);
        }
    }
}
