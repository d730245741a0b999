//! The log-Gaussian priors of PyAutoFit's `model.info`, whose numbers its `model.json` lacks.

use std::collections::HashMap;

use serde_json::Value;

/// The mean and sigma of each log-Gaussian prior, by its id.
pub(super) struct LogGaussians(HashMap<u64, Option<(f64, f64)>>);

impl LogGaussians {
    /// Reads the lines that end as `LogGaussianPrior [14], mean = 1.5, sigma = 0.5`.
    pub fn from_info(text: &str) -> Self {
        let parse = |line: &str| {
            let (_, rest) = line.rsplit_once(" LogGaussianPrior [")?;
            let (id, rest) = rest.split_once("], mean = ")?;
            let (mean, sigma) = rest.split_once(", sigma = ")?;
            Some((id.parse().ok()?, (mean.parse().ok()?, sigma.trim_end().parse().ok()?)))
        };
        let mut priors = HashMap::new();
        for (id, numbers) in text.lines().filter_map(parse) {
            // A shared prior is listed at each of its paths. If those disagree, none is trusted.
            priors.entry(id).or_insert(Some(numbers)).take_if(|earlier| *earlier != numbers);
        }
        Self(priors)
    }

    /// Adds the numbers to the priors that have none.
    pub fn complete(&self, document: &mut Value) {
        let lacks_numbers = document["type"] == "LogGaussian"
            && document["mean"].is_null()
            && document["sigma"].is_null();
        let id = document["id"].as_u64().filter(|_| lacks_numbers);
        if let Some((mean, sigma)) = id.and_then(|id| *self.0.get(&id)?) {
            (document["mean"], document["sigma"]) = (mean.into(), sigma.into());
        }
        match document {
            Value::Object(parts) => parts.values_mut().for_each(|part| self.complete(part)),
            Value::Array(items) => items.iter_mut().for_each(|item| self.complete(item)),
            _ => {}
        }
    }
}
