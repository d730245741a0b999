//! Giving columns their roles: by the user's choice, else by name, else by position.

use itertools::Itertools;

use super::finder::{Axes, ColumnFinder};
use super::noise_column::{Noise, NoiseColumns, unit_mismatch};
use super::{flags, guesses};
use crate::data::table::{
    ColumnChoice, ColumnRequest, DataTable, HeaderState, Intent, LIKELY, Limit,
};
use crate::error::Result;

/// What a saved dataset puts before the name of each predictor.
pub(in crate::data) const PREDICTOR_PREFIX: &str = "predictor_";

pub(super) struct Roles {
    pub x: Option<usize>,
    pub y: usize,
    pub noise: Option<Noise>,
    pub x_noise: Option<usize>,
    /// Columns of flags, and the kind of limit that is read from each.
    pub limits: Vec<(usize, Limit)>,
    pub predictors: Vec<usize>,
    pub guesses: Vec<String>,
    /// These no longer hold once the noise is replaced.
    pub noise_guesses: Vec<String>,
}

impl Roles {
    pub fn of(table: &DataTable) -> Result<Self> {
        let choices = &table.choices;
        let locate =
            |choice: Option<&ColumnChoice>| choice.map(|one| table.locate(one)).transpose();
        let requests = [&choices.x, &choices.y, &choices.noise, &choices.x_noise];
        let [x, y, lower, x_noise] = requests.map(|request| locate(request.choice()));
        let [x, y, lower, upper, x_noise] =
            [x?, y?, lower?, locate(choices.upper_noise.as_ref())?, x_noise?];
        let mut predictors: Vec<_> =
            choices.predictors.iter().map(|one| table.locate(one)).try_collect()?;
        if choices.columns().next().is_none() && table.name(0) == "x" {
            predictors.extend(
                (0..table.width()).filter(|&at| table.name(at).starts_with(PREDICTOR_PREFIX)),
            );
        }
        // A predictor may be x as well.
        let others = predictors.iter().copied().filter(|&column| Some(column) != x);
        let mut taken =
            [x, y, lower, upper, x_noise].into_iter().flatten().chain(others).collect_vec();
        if let Some(&twice) = taken.iter().duplicates().next() {
            return Err(table.error(format!("{} is chosen twice", table.column_location(twice))));
        }
        let mut limits = Vec::new();
        for (choice, kind) in
            [(&choices.upper_limits, Limit::Upper), (&choices.lower_limits, Limit::Lower)]
        {
            limits.extend(locate(choice.as_ref())?.map(|column| (column, kind)));
        }
        taken.extend(limits.iter().map(|(column, _)| column).chain(&table.set_aside));

        let finder = ColumnFinder { table, uncertainties: NoiseColumns::of(table) };
        let free = finder.candidate_columns(&taken);
        let is_dated = |column: &usize| {
            !taken.contains(column) && table.columns[*column].intent() == Intent::Dates
        };
        let dated = (0..table.width()).filter(is_dated).collect_vec();
        let Axes { x: found_x, y: found_y, third } =
            axes(&finder, &free, &dated, [x, y], &predictors)?;
        let noise = lower.map(|lower| {
            upper.map_or(Noise::Equal(lower), |upper| Noise::Unequal { lower, upper })
        });
        let (guesses, noise_guesses) = (Vec::new(), Vec::new());
        let mut roles = Self {
            x: found_x,
            y: found_y,
            noise,
            x_noise,
            limits,
            predictors,
            guesses,
            noise_guesses,
        };

        taken.extend(roles.columns().into_iter().chain(third));
        let mut rivals = free.into_iter().filter(|column| !taken.contains(column)).collect_vec();
        finder.drop_row_labels(&mut rivals, 0);
        if choices.x == ColumnRequest::Detect
            && roles.x.is_none_or(|x| !roles.predictors.contains(&x))
        {
            let dated = dated.into_iter().filter(|&column| Some(column) != roles.x).collect_vec();
            roles.guesses.extend(guesses::about_x(&finder, roles.x, roles.y, &rivals, &dated));
            roles.guesses.extend(roles.x.and_then(|x| guesses::about_groups(table, x, &taken)));
        }
        if y.is_none() {
            roles.guesses.extend(guesses::about_y(&finder, roles.x, roles.y, &rivals));
        }
        roles.settle_noise(&finder, third, &rivals, &taken)?;
        taken.extend(roles.noise.into_iter().flat_map(Noise::columns));
        roles.settle_x_noise(&finder, &taken)?;
        if roles.limits.is_empty() && !choices.ignores_flags {
            roles.limits = flags::detect(table, roles.y, &taken, &mut roles.guesses);
        }
        Ok(roles)
    }

    fn settle_noise(
        &mut self,
        finder: &ColumnFinder,
        third: Option<usize>,
        rivals: &[usize],
        taken: &[usize],
    ) -> Result<()> {
        let (table, y) = (finder.table, self.y);
        if table.choices.noise != ColumnRequest::Detect {
            let columns = self.noise.into_iter().flat_map(Noise::columns);
            let mismatches = columns.filter_map(|column| unit_mismatch(table, y, column));
            self.noise_guesses.extend(mismatches.map(to_rescale));
        } else if let Some(third) = third {
            self.noise = Some(Noise::Equal(third));
            self.noise_guesses.push(guesses::about_third(table, y, third));
        } else {
            let could_be_y = |column: &usize| finder.axis_score(*column) >= 0;
            let has_other_y = table.choices.y.choice().is_some() && rivals.iter().any(could_be_y);
            self.noise = finder.uncertainties.of_y(table, y, taken, has_other_y)?;
            let guess = self.noise.and_then(|noise| guesses::about_noise(finder, y, noise, rivals));
            self.noise_guesses.extend(guess);
        }
        Ok(())
    }

    /// Errors of x that are in doubt, or cannot be used, are left out with a guess.
    fn settle_x_noise(&mut self, finder: &ColumnFinder, taken: &[usize]) -> Result<()> {
        let table = finder.table;
        let x = match (self.x, self.x_noise) {
            (None, Some(_)) => return Err(table.error("`x_noise` needs a column for x")),
            (Some(x), Some(noise)) => {
                self.guesses.extend(unit_mismatch(table, x, noise).map(to_rescale));
                return Ok(());
            }
            (Some(x), None) if table.choices.x_noise == ColumnRequest::Detect => x,
            _ => return Ok(()),
        };
        let found = finder.uncertainties.of_x(x, taken);
        let reason = match found[..] {
            [] => return Ok(()),
            [Noise::Equal(column)] => {
                let own = &table.columns[column];
                let mut noise = self.noise.into_iter().flat_map(Noise::columns);
                let is_like_dy = noise.any(|at| table.columns[at].heading.is_one_of("dy sy ey"));
                if !guesses::is_plainly_noise(&own.heading) && !is_like_dy {
                    "its name may also mean a step or a width"
                } else if own.is_text()
                    || !own.numbers().iter().all(|value| (0.0..f64::INFINITY).contains(value))
                {
                    "some of its values are missing or negative"
                } else if unit_mismatch(table, x, column).is_some()
                    || (table.columns[x].intent() == Intent::Dates
                        && own.heading.unit().is_none()
                        && table.name(x) != "x")
                {
                    "it may not be in the unit of x"
                } else {
                    self.x_noise = Some(column);
                    return Ok(());
                }
            }
            _ => "a fit takes one standard deviation for each x",
        };
        let columns = found.into_iter().flat_map(Noise::columns).collect_vec();
        self.guesses.push(format!(
            "x is taken to be exact. Its errors may be in {}, but {reason}. Settle it with \
             `x_noise({})` or `no_x_noise()`.",
            table.column_locations(&columns),
            columns[0] + 1
        ));
        Ok(())
    }

    /// Every column that has a role.
    pub fn columns(&self) -> Vec<usize> {
        let noise = self.noise.into_iter().flat_map(Noise::columns);
        let single = [self.x, Some(self.y), self.x_noise].into_iter().flatten();
        let flags = self.limits.iter().map(|(column, _)| *column);
        single.chain(noise).chain(flags).chain(self.predictors.iter().copied()).unique().collect()
    }
}

fn to_rescale(mismatch: String) -> String {
    format!("{mismatch}, and was taken as it is. Rescale it with DataTable's `with_column`.")
}

/// Finds whichever of x and y is not `chosen`, among `free` columns of numbers and `dated` ones.
fn axes(
    finder: &ColumnFinder,
    free: &[usize],
    dated: &[usize],
    chosen: [Option<usize>; 2],
    predictors: &[usize],
) -> Result<Axes> {
    let [x, y] = chosen;
    let with_x = |x: Option<usize>| {
        let mut free = free.iter().copied().filter(|&column| Some(column) != x).collect_vec();
        finder.drop_row_labels(&mut free, usize::from(y.is_none()));
        let is_nameless = finder.table.source.header == HeaderState::Absent;
        match (y, &free[..]) {
            (Some(y), _) => Ok(Axes::pair(x, y)),
            (None, &[y, third]) if is_nameless && x.is_some_and(|x| dated.contains(&x)) => {
                Ok(Axes { x, y, third: Some(third) })
            }
            (None, _) => finder.find_y(&free).map(|y| Axes::pair(x, y)),
        }
    };
    let among_numbers = || {
        let mut free = free.to_vec();
        finder.drop_row_labels(&mut free, 1 + usize::from(y.is_none()));
        match y {
            Some(y) => finder.find_x(&free, y).map(|x| Axes::pair(x, y)),
            None => finder.find_x_and_y(&free),
        }
    };
    let is_named = |x: Option<usize>| x.is_some_and(|x| finder.axis_score(x) < 0);
    let axes = if finder.table.choices.x != ColumnRequest::Detect {
        with_x(x)?
    } else if let Some(&first) = predictors.first() {
        let called_x = predictors.iter().copied().find(|&column| finder.table.name(column) == "x");
        let named = finder.best_named(free, -1).filter(|&x| finder.axis_score(x) <= -LIKELY);
        with_x(called_x.or(named).or(dated.first().copied()).or(Some(first)))?
    } else {
        // Dates are x, unless a column of numbers is named as x.
        match (among_numbers(), dated.first()) {
            (Ok(axes), _) if is_named(axes.x) => axes,
            (_, Some(&dates)) => with_x(Some(dates))?,
            (axes, None) => {
                let axes = axes?;
                finder.check_axis_is_not_text(-1)?;
                axes
            }
        }
    };
    if y.is_none() && finder.axis_score(axes.y) <= 0 && !finder.uncertainties.is_target(axes.y) {
        finder.check_axis_is_not_text(1)?;
    }
    Ok(axes)
}
