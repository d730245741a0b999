//! The families of priors, with the names that they have in files.

use super::frozen::FrozenDistribution;

type Constructor = fn(&[f64], (f64, f64)) -> Result<FrozenDistribution, String>;

#[derive(Clone, Copy)]
pub(in crate::model) struct Family {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    pub(super) construct: Constructor,
}

pub(super) const UNIFORM: Family = Family {
    name: "uniform",
    parameters: &["lower", "upper"],
    construct: |limits, _| FrozenDistribution::uniform(limits[0], limits[1]),
};

pub(super) const LOG_UNIFORM: Family = Family {
    name: "log_uniform",
    parameters: &["lower", "upper"],
    construct: |limits, _| FrozenDistribution::log_uniform(limits[0], limits[1]),
};

pub(super) const GAUSSIAN: Family = Family {
    name: "gaussian",
    parameters: &["mean", "sigma"],
    construct: |moments, truncation| {
        FrozenDistribution::gaussian(moments[0], moments[1], truncation)
    },
};

pub(super) const LOG_GAUSSIAN: Family = Family {
    name: "log_gaussian",
    parameters: &["mean", "sigma"],
    construct: |moments, truncation| {
        FrozenDistribution::log_gaussian(moments[0], moments[1], truncation)
    },
};

pub(super) const INTEGER: Family = Family {
    name: "integer",
    parameters: &["lower", "upper"],
    construct: |limits, _| FrozenDistribution::integer(limits[0], limits[1]),
};

/// Its parameters have no names. They are all the values of x, and then all the densities.
pub(super) const TABULATED: Family = Family {
    name: "tabulated",
    parameters: &[],
    construct: |table, truncation| {
        let (x, density) = table.split_at(table.len() / 2);
        FrozenDistribution::tabulated(x, density, truncation)
    },
};

impl Family {
    pub fn is_tabulated(self) -> bool {
        self == TABULATED
    }

    /// Whether it is uniform, log-uniform or integer, so that its parameters are its limits.
    pub(super) fn is_flat(self) -> bool {
        self == UNIFORM || self == LOG_UNIFORM || self == INTEGER
    }

    pub(super) fn is_logarithmic(self) -> bool {
        self == LOG_UNIFORM || self == LOG_GAUSSIAN
    }

    pub(super) fn freeze(
        self,
        parameters: &[f64],
        truncation: (f64, f64),
    ) -> Result<FrozenDistribution, String> {
        match parameters.iter().position(|value| !value.is_finite()) {
            Some(_) if self.is_tabulated() => Err("every x and density must be finite".into()),
            Some(index) => Err(format!("`{}` must be finite", self.parameters[index])),
            None => (self.construct)(parameters, truncation),
        }
    }
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
