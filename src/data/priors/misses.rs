//! Finds priors that plainly miss the data, before a fit.
//!
//! The thresholds leave room for deliberate choices, such as a line whose centre is just outside
//! the data. tests/data/missed_data.rs measures the misses and the false alarms.

use std::collections::HashMap;

use super::built_in::{BuiltIn, Parameter, Role, built_in_profiles};
use super::reach::{ResidualsAt, unreached_data};
use super::scales::{Axis, Scales, interval};
use crate::data::residuals::{DataGeometry, Residuals};
use crate::model::{Model, Plan, Prior, is_within};
use crate::text::compact;

/// A prior misses if less than this share of it suits the data. A default is nobody's choice, so it
/// is held to the stricter second share.
const LEAST_SHARE: f64 = 1e-3;
const LEAST_DEFAULT_SHARE: f64 = 0.02;
/// A default centre also misses if it covers less than this share of the data.
const LEAST_COVERAGE: f64 = 2.0 / 3.0;
/// A peak reaches the data from this many widths away.
const WING_WIDTHS: f64 = 3.0;
/// A width or a height misses if it is beyond what the data can show by this factor.
const FAR: f64 = 10.0;
/// After this many lifetimes, 1e-13 of a decay is left.
const LAST_LIFETIME: f64 = 30.0;
const MAX_LISTED: usize = 5;
/// Confirming a suspect evaluates the whole model, so a large one has only its first ones checked.
const MAX_SUSPECTS: usize = 10;
const MAX_DATASETS: usize = 50;

/// A warning with its remedy, if the priors plainly miss the data. `applies` says whether the prior
/// of a free parameter is the one that the fit uses.
///
/// It uses none of the fit's random numbers, and gives the same answer every time.
pub(crate) fn missed_data(
    model: &Model,
    plan: &Plan,
    applies: &dyn Fn(usize) -> bool,
    residuals_at: &ResidualsAt,
) -> Option<String> {
    let mut values = vec![0.0; plan.value_paths().len()];
    let medians = Some(plan.medians()).filter(|medians| plan.allows(medians));
    plan.expand(&medians.or_else(|| plan.allowed_draws(0, 1_000).next())?, &mut values);
    let datasets = residuals_at(&values);
    if datasets.is_empty() {
        return None;
    }
    let slots = plan.value_paths().iter().map(String::as_str).zip(0..).collect();
    let start = Start { plan, slots, values, applies, residuals_at };
    let profiles = [1, 2].map(|axes| built_in_profiles(model, axes));
    let mut misses = Vec::new();
    for (name, residuals) in datasets.iter().take(MAX_DATASETS) {
        let is_image = matches!(residuals.geometry, DataGeometry::Image { .. });
        let own = profiles[usize::from(is_image)].iter().filter(|p| is_within(&p.path, name));
        let own = Vec::from_iter(own);
        if own.is_empty() || misses.len() > MAX_LISTED {
            continue;
        }
        let data = scales_of(residuals);
        if data.span() > 0.0 {
            misses.extend(Check { start: &start, name, residuals, data, profiles: &own }.misses());
        }
    }
    if misses.is_empty() {
        return (0..plan.dim())
            .all(applies)
            .then(|| unreached_data(plan, &datasets, residuals_at))?;
    }
    if misses.len() > MAX_LISTED {
        misses.truncate(MAX_LISTED);
        misses.push("Others miss too.".into());
    }
    Some(format!(
        "Priors miss the data. {} Give these parameters priors with `set`. Or leave them at their \
         defaults, and call `model.set_priors_from(&data)?`.",
        misses.join(" ")
    ))
}

/// Whether hardly any of a parameter's prior lies from `low` to `high`.
fn avoids(parameter: &Parameter, prior: &Prior, low: f64, high: f64) -> bool {
    let least = if parameter.is_default { LEAST_DEFAULT_SHARE } else { LEAST_SHARE };
    prior.unit_of(high) - prior.unit_of(low) < least
}

fn scales_of(residuals: &Residuals) -> Scales {
    let points = &residuals.points;
    let (axes, x) = match &residuals.geometry {
        DataGeometry::Curve { x } => {
            let x = Vec::from_iter(points.iter().map(|point| x[point.index]));
            (vec![Axis::of(&x)], x)
        }
        DataGeometry::Image { columns } => {
            let rows = points.last().map_or(0, |last| last.index / columns) + 1;
            (vec![Axis::of_pixels(*columns), Axis::of_pixels(rows)], Vec::new())
        }
    };
    Scales::new(axes, x, points.iter().map(|point| point.data).collect(), 0.0)
}

/// The model at the medians of its priors.
struct Start<'a> {
    plan: &'a Plan,
    slots: HashMap<&'a str, usize>,
    values: Vec<f64>,
    applies: &'a dyn Fn(usize) -> bool,
    residuals_at: &'a ResidualsAt<'a>,
}

impl Start<'_> {
    fn slot(&self, parameter: &Parameter) -> usize {
        self.slots[parameter.path.as_str()]
    }

    /// The prior of a parameter that is free and depends on no other.
    fn prior(&self, parameter: &Parameter) -> Option<&Prior> {
        let index = self.plan.free_index(self.slot(parameter));
        self.plan.marginal_prior(index.filter(|index| (self.applies)(*index))?)
    }
}

/// Compares the built-in profiles of one dataset with it.
struct Check<'a> {
    start: &'a Start<'a>,
    name: &'a str,
    residuals: &'a Residuals,
    data: Scales,
    profiles: &'a [&'a BuiltIn<'a>],
}

impl Check<'_> {
    /// A sentence for each parameter that misses.
    fn misses(&self) -> Vec<String> {
        let suspects = self.profiles.iter().filter_map(|profile| {
            let miss = |parameter: &Parameter| {
                let (path, prior) = (&parameter.path, self.start.prior(parameter)?);
                let fault = self.fault(profile, parameter, prior)?;
                Some(format!("The prior of `{path}`, {prior}, {fault}."))
            };
            let misses = Vec::from_iter(profile.parameters.iter().filter_map(miss));
            (!misses.is_empty()).then_some((profile, misses))
        });
        let confirmed = suspects.take(MAX_SUSPECTS).filter(|(own, _)| self.is_added_as_it_is(own));
        confirmed.flat_map(|(_, misses)| misses).collect()
    }

    fn fault(&self, profile: &BuiltIn, parameter: &Parameter, prior: &Prior) -> Option<String> {
        let (data, x, span) = (&self.data, self.data.axes[0], self.data.span());
        let avoids = |low: f64, high: f64| avoids(parameter, prior, low, high);
        let lengths = |what: &str| {
            let (span, spacing) = (compact(span, 3), compact(x.spacing, 3));
            format!("allows hardly any {what} that points {spacing} apart, over {span}, can show")
        };
        let values = || interval(data.lowest, data.highest);
        let (narrowest, widest, tallest) =
            (x.spacing / FAR, FAR * span, FAR * data.range_from_zero());
        match parameter.role {
            Role::Centre(axis) => self.position_fault(profile, parameter, prior, data.axes[axis]),
            Role::Edge => self.position_fault(profile, parameter, prior, x),
            Role::Width => avoids(narrowest, widest).then(|| lengths("width")),
            Role::Rounding => avoids(0.0, widest).then(|| lengths("width")),
            Role::Rate => avoids(widest.recip(), narrowest.recip()).then(|| lengths("rate")),
            Role::Lifetime => {
                let onset = profile.parameter(Role::is_origin).map(|own| self.start.slot(own));
                let onset = onset.filter(|slot| self.start.plan.is_fixed(*slot));
                let unseen = onset.map_or(0.0, |slot| x.low - self.start.values[slot]);
                if unseen > 0.0 && avoids(unseen / LAST_LIFETIME, f64::MAX) {
                    let unseen = compact(unseen, 3);
                    return Some(format!(
                        "ends it before the data begin, {unseen} after its onset"
                    ));
                }
                avoids(narrowest, FAR * widest).then(|| lengths("length"))
            }
            Role::Period => {
                // A period that is known can be followed across gaps of many cycles.
                let shortest = if parameter.is_default { narrowest } else { 0.0 };
                avoids(shortest, widest).then(|| lengths("period"))
            }
            Role::Level => {
                let room = if parameter.is_default { 2.0 } else { 2.0 * FAR } * data.range;
                let (low, high) = prior.limits();
                let is_apart = low > data.highest + room || high < data.lowest - room;
                (is_apart && self.has_one_background())
                    .then(|| format!("lies far from the data's values, {}", values()))
            }
            Role::Noise => (prior.limits().0 > tallest)
                .then(|| format!("allows only noise far above the data's values, {}", values())),
            Role::Area | Role::Flux | Role::Height | Role::Amplitude => {
                let power = [Role::Area, Role::Flux].iter().position(|of| *of == parameter.role);
                let area = |width: f64| width.powi(power.map_or(0, |at| at as i32 + 1));
                let (low, high) = prior.limits();
                let (smallest, largest) = (low.max(-high).max(0.0), high.max(-low));
                if smallest / area(span) > FAR * tallest {
                    return Some(format!("makes it far larger than the data, {}", values()));
                }
                // Even with every point at its full height, it would add under 1 to χ².
                let highest = largest / area(x.spacing / 4.0) * (data.values.len() as f64).sqrt();
                let is_below = |noise: f64| highest < noise;
                (self.residuals.points.iter().all(|point| is_below(point.scale))
                    && is_below(data.roughness()))
                .then(|| format!("keeps it too small to be seen in values from {}", values()))
            }
            _ => None,
        }
    }

    fn position_fault(
        &self,
        profile: &BuiltIn,
        parameter: &Parameter,
        prior: &Prior,
        axis: Axis,
    ) -> Option<String> {
        let widths = profile.parameters.iter().map(|own| {
            let value = self.start.values[self.start.slot(own)];
            match own.role {
                Role::Width | Role::Rounding => value,
                Role::Rate => value.recip(),
                _ => 0.0,
            }
        });
        let wing = (WING_WIDTHS * widths.fold(axis.spacing, f64::max)).min(axis.span());
        let (low, high) = prior.limits();
        let coverage = (high.min(axis.high) - low.max(axis.low)) / axis.span();
        let place = interval(axis.low, axis.high);
        if avoids(parameter, prior, axis.low - wing, axis.high + wing) {
            Some(format!("lies wholly or nearly outside the data, which run from {place}"))
        } else {
            (parameter.is_default && coverage < LEAST_COVERAGE && axis.high > axis.low)
                .then(|| format!("is the default, and leaves out much of the data, {place}"))
        }
    }

    /// Whether nothing in the model but one `Constant` can raise all the data.
    fn has_one_background(&self) -> bool {
        let own = self.start.plan.value_paths().iter().filter(|path| is_within(path, self.name));
        let parameters = || self.profiles.iter().flat_map(|profile| &profile.parameters);
        let raises = |role: Role| {
            use Role::*;
            matches!(role, Level | Coefficients | Height | InitialValue | ValueAtPivot)
        };
        own.count() == parameters().count() && parameters().filter(|p| raises(p.role)).count() == 1
    }

    /// Whether the model holds this profile's own curve. A struct of the user's may instead scale
    /// it or give it other x, or may only share its name, and then the data's ranges say nothing.
    fn is_added_as_it_is(&self, profile: &BuiltIn) -> bool {
        let (start, strength) = (self.start, profile.parameter(Role::is_strength));
        let (Some(curve), Some(strength), 1) = (profile.kind.curve, strength, self.data.axes.len())
        else {
            return true;
        };
        let (mut values, slot) = (start.values.clone(), start.slot(strength));
        // The profile is proportional to its strength, so any change in that shows its shape.
        let change = match start.prior(strength) {
            Some(prior) => prior.value_at(0.75) - values[slot],
            None => values[slot],
        };
        values[slot] = change;
        let own = Vec::from_iter(profile.parameters.iter().map(|own| values[start.slot(own)]));
        let expected = curve(&own, &self.data.x);
        values[slot] += start.values[slot];
        let changed = (start.residuals_at)(&values).into_iter().find(|(name, _)| name == self.name);
        let Some((_, changed)) = changed else { return false };
        let (mut size, mut error) = (0.0, 0.0);
        for (before, after, expected) in
            itertools::izip!(&self.residuals.points, &changed.points, expected)
        {
            // A third allows for a blur, and the second term for rounding.
            size += expected.abs() / 3.0 + 1e-12 * before.model.abs();
            error += (after.model - before.model - expected).abs();
        }
        error <= size
    }
}
