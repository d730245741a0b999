//! Ordinary priors that stand in for dependent ones, wherever only limits and a rough scale matter.

use itertools::{Itertools, izip};

use super::{Dependents, PriorRole, Step};
use crate::model::Prior;
use crate::model::dependent::{ConditionalFamily, Link, VectorDistribution};
use crate::numeric::linalg::dot;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;

/// Enough to give the quartiles to within about a fifth.
const DRAWS: usize = 64;

impl Dependents {
    /// Replaces the provisional priors of the dependent parameters.
    pub(super) fn write_stand_ins(&self, priors: &mut [Prior], roles: &mut [PriorRole]) {
        for vector in &self.vectors {
            for (position, &index) in vector.members.iter().enumerate() {
                let marginal = match &vector.distribution {
                    VectorDistribution::Ordered(_) => None,
                    VectorDistribution::Simplex(sticks) => {
                        let ([first, later], [own, _]) = (sticks[0].1, sticks[position].1);
                        Some(Prior::beta(own, first + later - own))
                    }
                    VectorDistribution::Normal(mean, factor) => {
                        let row = factor.row(position);
                        Some(Prior::gaussian(mean[position], dot(row, row).sqrt()))
                    }
                };
                let marginal = marginal.filter(|marginal| marginal.check().is_ok());
                roles[index] = PriorRole::Element { has_marginal: marginal.is_some() };
                if let Some(marginal) = marginal {
                    priors[index] = marginal;
                }
            }
        }
        if !self.steps.is_empty() {
            self.write_fitted_stand_ins(priors, roles);
        }
    }

    /// Fits one for each group to draws from the whole prior.
    fn write_fitted_stand_ins(&self, priors: &mut [Prior], roles: &[PriorRole]) {
        let groups = self.steps.iter().filter_map(|step| match step {
            Step::Group(group) => Some(group),
            Step::Evaluate(_) => None,
        });
        let mut columns = vec![Vec::new(); groups.clone().count()];
        let (mut rng, mut free) = (Rng::new(0), vec![0.0; priors.len()]);
        for _ in 0..DRAWS {
            let unit = priors.iter().map(|_| rng.uniform()).collect_vec();
            for index in roles.iter().positions(|role| *role == PriorRole::Independent) {
                free[index] = priors[index].value_at(unit[index]);
            }
            self.transform(&unit, &mut free);
            if self.allows(&free) {
                for (column, group) in izip!(&mut columns, groups.clone()) {
                    column.push(free[group.members[0]]);
                }
            }
        }
        for (column, group) in izip!(columns, groups) {
            if let Some(prior) = fitted(group.family, column) {
                group.members.iter().for_each(|&index| priors[index] = prior.clone());
            }
        }
    }
}

fn fitted(family: ConditionalFamily, mut values: Vec<f64>) -> Option<Prior> {
    sort_by_number(&mut values, |value| *value);
    let quartile = |number: usize| values.get(number * values.len() / 4).copied();
    let (low, median, high) = (quartile(1)?, quartile(2)?, quartile(3)?);
    let prior = match family.link() {
        // The interquartile range of a Gaussian is 1.35σ.
        _ if family == ConditionalFamily::LogGaussian => {
            Prior::log_gaussian(median.ln(), (high / low).ln() / 1.35)
        }
        // An uncertain scale gives the marginal heavy tails.
        Link::Identity => Prior::cauchy(median, (high - low) / 2.0),
        Link::Log => Prior::half_cauchy(median),
        Link::Logit => return None,
    };
    prior.check().is_ok().then_some(prior)
}
