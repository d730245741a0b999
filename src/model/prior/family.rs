//! The families of priors, by the names that files know them by.

use super::law::Law;

type Constructor = fn(&[f64], (f64, f64)) -> Result<Law, String>;

#[derive(Clone, Copy)]
pub(in crate::model) struct Family {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    pub(super) construct: Constructor,
}

pub(super) const UNIFORM: Family = Family {
    name: "uniform",
    parameters: &["lower", "upper"],
    construct: |limits, _| Law::uniform(limits[0], limits[1]),
};

pub(super) const LOG_UNIFORM: Family = Family {
    name: "log_uniform",
    parameters: &["lower", "upper"],
    construct: |limits, _| Law::log_uniform(limits[0], limits[1]),
};

pub(super) const GAUSSIAN: Family = Family {
    name: "gaussian",
    parameters: &["mean", "sigma"],
    construct: |moments, cut| Law::gaussian(moments[0], moments[1], cut),
};

pub(super) const LOG_GAUSSIAN: Family = Family {
    name: "log_gaussian",
    parameters: &["mean", "sigma"],
    construct: |moments, cut| Law::log_gaussian(moments[0], moments[1], cut),
};

impl Family {
    /// Whether its parameters are its limits.
    pub(super) fn is_flat(self) -> bool {
        self == UNIFORM || self == LOG_UNIFORM
    }

    pub(super) fn is_logarithmic(self) -> bool {
        self == LOG_UNIFORM || self == LOG_GAUSSIAN
    }

    pub(super) fn law(self, parameters: &[f64], cut: (f64, f64)) -> Result<Law, String> {
        match parameters.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(format!("`{}` must be finite", self.parameters[index])),
            None => (self.construct)(parameters, cut),
        }
    }
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
