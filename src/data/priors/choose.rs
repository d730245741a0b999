//! `Model::set_priors_from`, and the table of what it chose.

use std::collections::HashSet;
use std::fmt;

use super::built_in::{BuiltIn, Parameter, Role, built_in_profiles};
use super::rules::{Rules, moved_origin};
use super::scales::{Measurements, Scales};
use crate::error::{Error, Result};
use crate::model::{Assignment, Model, join_path};
use crate::text::{Align, Report, TextTable, grouped};

const MAX_ROWS: usize = 100;

/// The priors that [`Model::set_priors_from`] chose from the data, with the reason for each. It
/// displays as a table. That method has an example.
#[derive(Clone)]
pub struct ChosenPriors {
    rows: Vec<Choice>,
}

#[derive(Clone)]
struct Choice {
    path: String,
    /// `None` if the parameter still has no prior.
    assignment: Option<Assignment>,
    reason: String,
    is_new: bool,
}

impl<T> Model<T> {
    /// Gives the built-in profiles in this model priors that suit a [`Dataset`](crate::Dataset) or
    /// an [`Image`](crate::Image), and returns a table of them.
    ///
    /// Only parameters that still have their defaults change. The priors are wide: they allow a
    /// peak or a dip anywhere in the data. An origin, onset or pivot that is far from the data
    /// moves to them, unless you have set or used a parameter whose meaning that would change.
    ///
    /// An evidence under priors that come from the same data is only a rough guide.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let data = Dataset::load("datasets/gaussian_x1.csv")?;
    /// let mut model = Model::<(Gaussian, Constant)>::new();
    /// model.set("0.sigma", 10.0)?;
    /// let chosen = model.set_priors_from(&data)?;
    /// assert_eq!(chosen.paths(), ["0.centre", "0.normalization", "1.level"]);
    /// println!("{chosen}");
    /// # Ok::<(), autofit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the model holds no built-in profile for such data, or the data give no scale for one.
    #[expect(private_bounds, reason = "the private trait seals it")]
    pub fn set_priors_from(&mut self, data: &impl Measurements) -> Result<ChosenPriors> {
        let chosen = choose(&self.untyped(), &data.scales()?)?;
        let mut model = self.clone();
        for Choice { path, assignment, is_new, .. } in &chosen.rows {
            if let (Some(assignment), true) = (assignment, is_new) {
                model.set(path, assignment.clone())?;
            }
        }
        *self = model;
        Ok(chosen)
    }
}

fn choose(model: &Model, data: &Scales) -> Result<ChosenPriors> {
    let profiles = built_in_profiles(model, data.axes.len());
    if profiles.is_empty() {
        let subject = if data.axes.len() == 1 { "a Dataset" } else { "an Image" };
        return Err(Error::model(format!(
            "only built-in profiles can take their priors from the data, and the model holds none \
             for {subject}; add them first, or give each parameter its prior with `set`"
        )));
    }
    let has_baseline = profiles.iter().any(BuiltIn::is_baseline);
    let height = if has_baseline { data.range } else { data.range_from_zero() };
    let (mentioned, mut rows) = (model.mentioned_paths(), Vec::new());
    for profile in &profiles {
        if profile.kind.name == "Polynomial" && profile.parameters.len() == 1 {
            // This fails if their number is still to be chosen.
            model.get(join_path(&profile.path, "coefficients.0"))?;
        }
        let origin = profile.parameter(Role::is_origin);
        let moved = origin.and_then(|origin| move_origin(origin, profile, data, &mentioned));
        let origin = match (moved, origin.and_then(|origin| origin.assignment)) {
            (Some((value, _)), _) | (None, Some(&Assignment::Fixed(value))) => Some(value),
            _ => None,
        };
        let rules = Rules { data, profile, height, origin };
        for (position, parameter) in profile.parameters.iter().enumerate() {
            rows.push(match moved.filter(|_| parameter.role.is_origin()) {
                Some((value, reason)) => Choice::new(parameter, value.into(), reason.into()),
                None => choose_prior(parameter, position, &rules)?,
            });
        }
    }
    let known: HashSet<_> = rows.iter().map(|row| row.path.clone()).collect();
    for path in model.paths().into_iter().filter(|path| !known.contains(path)) {
        let (assignment, reason) =
            (model.get(&path).ok(), "kept: not in a built-in profile".into());
        rows.push(Choice { path, assignment, reason, is_new: false });
    }
    Ok(ChosenPriors { rows })
}

fn move_origin(
    origin: &Parameter,
    profile: &BuiltIn,
    data: &Scales,
    mentioned: &HashSet<&str>,
) -> Option<(f64, &'static str)> {
    let mut affected =
        profile.parameters.iter().filter(|p| p.role.is_origin() || p.role.depends_on_origin());
    let may_move = affected.all(|own| own.is_default && !mentioned.contains(own.path.as_str()));
    moved_origin(origin.role, data).filter(|_| may_move)
}

fn choose_prior(parameter: &Parameter, position: usize, rules: &Rules) -> Result<Choice> {
    let Parameter { path, role, is_default, .. } = parameter;
    if !is_default {
        return Ok(Choice::kept(parameter, "kept: already set"));
    }
    let Some((prior, reason)) = rules.prior(*role, position) else {
        let reason = match role {
            Role::Phase | Role::Unitless => "kept: it has no units",
            Role::ValueAtPivot => "kept: a power law needs x above 0",
            _ if moved_origin(*role, rules.data).is_none() => "kept: it is near the data",
            _ => "kept, though far from the data: what you have set depends on it",
        };
        return Ok(Choice::kept(parameter, reason));
    };
    let has_no_extent = rules.profile.kind.axes.is_some() && rules.data.span() == 0.0;
    if has_no_extent || prior.check().is_err() {
        let cause = match has_no_extent {
            true => "all their points have the same x",
            false => "its limits would be beyond the range or the precision of an f64",
        };
        return Err(Error::data(format!(
            "`{path}` cannot take its prior from the data, as {cause}; give it one with `set`"
        )));
    }
    Ok(Choice::new(parameter, prior.into(), reason))
}

impl Choice {
    fn new(parameter: &Parameter, assignment: Assignment, reason: String) -> Self {
        Self { path: parameter.path.clone(), assignment: Some(assignment), reason, is_new: true }
    }

    fn kept(parameter: &Parameter, reason: &str) -> Self {
        let (path, assignment) = (parameter.path.clone(), parameter.assignment.cloned());
        Self { path, assignment, reason: reason.into(), is_new: false }
    }
}

impl ChosenPriors {
    /// The paths of the parameters that were changed.
    pub fn paths(&self) -> Vec<String> {
        self.rows.iter().filter(|row| row.is_new).map(|row| row.path.clone()).collect()
    }

    pub(crate) fn report(&self) -> Report {
        let [changed, all] = [self.paths().len(), self.rows.len()].map(|n| grouped(n as u64));
        let mut report = Report::titled(format!("Priors from the data: {changed} of {all} set"));
        let mut table =
            TextTable::new(["path", "prior or value", "reason"].map(|name| (name, Align::Left)));
        for Choice { path, assignment, reason, .. } in self.rows.iter().take(MAX_ROWS) {
            let shown = assignment.as_ref().map_or("no prior yet".into(), Assignment::to_string);
            table.push([path.clone(), shown, reason.clone()]);
        }
        if self.rows.len() > MAX_ROWS {
            let more = format!("… and {} more", grouped((self.rows.len() - MAX_ROWS) as u64));
            table.push([more, String::new(), String::new()]);
        }
        report.table(table);
        report.paragraph(
            "An evidence depends on the widths of the priors. Under priors that come from the same \
             data, it is only a rough guide.",
        );
        report
    }
}

impl fmt::Display for ChosenPriors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for ChosenPriors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
