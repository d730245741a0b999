//! Collects the quantities that an analysis derives from each sample.

use std::collections::HashMap;

use crate::error::{Error, Result};

/// Collects latent variables, which are quantities that you derive from the parameters. An analysis
/// adds them in [`Analysis::latents`](crate::Analysis::latents), and the page of
/// [`Analysis`](crate::Analysis) has an example.
///
/// They then act like parameters in summaries, figures, tables and queries.
#[derive(Debug, Default)]
pub struct Latents {
    columns: Vec<(String, Vec<f64>)>,
    positions: HashMap<String, usize>,
    /// The number of samples already finished.
    rows: usize,
    /// Names mostly come in the same order each time, which saves looking them up.
    expected: usize,
    repeated: Option<String>,
}

impl Latents {
    /// Gives a latent variable its value. It is NaN in any sample for which it is not pushed.
    pub fn push(&mut self, name: &str, value: f64) {
        let position = match self.columns.get(self.expected) {
            Some((expected, _)) if expected == name => self.expected,
            _ => *self.positions.entry(name.into()).or_insert_with(|| {
                self.columns.push((name.into(), vec![f64::NAN; self.rows]));
                self.columns.len() - 1
            }),
        };
        let values = &mut self.columns[position].1;
        if values.len() > self.rows {
            self.repeated.get_or_insert_with(|| name.into());
        } else {
            values.push(value);
        }
        self.expected = position + 1;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    pub(super) fn end_sample(&mut self) {
        self.rows += 1;
        self.expected = 0;
        self.columns.iter_mut().for_each(|(_, values)| values.resize(self.rows, f64::NAN));
    }

    pub(super) fn finish(self) -> Result<(Vec<String>, Vec<Vec<f64>>)> {
        match self.repeated {
            Some(name) => Err(Error::model(format!(
                "the latent variable `{name}` is pushed twice for one instance: give each a name \
                 of its own"
            ))),
            None => Ok(self.columns.into_iter().unzip()),
        }
    }
}
