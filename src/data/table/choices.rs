//! The user's choice of the columns that make a dataset.

/// A column of a table: its name as a string, or its position counted from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnChoice {
    /// The name in the header, in any case, with or without its unit.
    Name(String),
    /// The position from the left. The first column is 1, as in error messages.
    Position(usize),
}

impl From<&str> for ColumnChoice {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<String> for ColumnChoice {
    fn from(name: String) -> Self {
        Self::Name(name)
    }
}

impl From<usize> for ColumnChoice {
    fn from(position: usize) -> Self {
        Self::Position(position)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::data) enum ColumnRequest {
    #[default]
    Detect,
    Absent,
    Column(ColumnChoice),
}

impl ColumnRequest {
    pub fn choice(&self) -> Option<&ColumnChoice> {
        match self {
            Self::Column(choice) => Some(choice),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(in crate::data) struct Choices {
    pub x: ColumnRequest,
    pub y: ColumnRequest,
    /// The lower error, if there is an `upper_noise`.
    pub noise: ColumnRequest,
    pub upper_noise: Option<ColumnChoice>,
    pub x_noise: ColumnRequest,
    pub upper_limits: Option<ColumnChoice>,
    pub lower_limits: Option<ColumnChoice>,
    pub ignores_flags: bool,
    pub predictors: Vec<ColumnChoice>,
    pub skip_missing: bool,
}

impl Choices {
    pub fn columns(&self) -> impl Iterator<Item = &ColumnChoice> {
        let roles = [&self.x, &self.y, &self.noise, &self.x_noise];
        let others = [&self.upper_noise, &self.upper_limits, &self.lower_limits];
        (roles.into_iter().filter_map(ColumnRequest::choice))
            .chain(others.into_iter().flatten())
            .chain(&self.predictors)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns().filter_map(|choice| match choice {
            ColumnChoice::Name(name) => Some(name.as_str()),
            ColumnChoice::Position(_) => None,
        })
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.columns().filter_map(|choice| match choice {
            ColumnChoice::Name(_) => None,
            ColumnChoice::Position(position) => Some(*position),
        })
    }
}

/// The methods that `DataFile` and `DataTable` share. Each has a method `choosing`, which applies
/// a change to its `Choices`. A table is borrowed, so that a notebook keeps its variable.
macro_rules! choice_methods {
    ($receiver:ty) => {
        /// Takes x from this column: a name, or a position counted from 1.
        pub fn x(self: $receiver, column: impl Into<ColumnChoice>) -> Self {
            self.choosing(|choices| choices.x = ColumnRequest::Column(column.into()))
        }

        /// Takes y from this column.
        pub fn y(self: $receiver, column: impl Into<ColumnChoice>) -> Self {
            self.choosing(|choices| choices.y = ColumnRequest::Column(column.into()))
        }

        /// Takes the standard deviation of y from this column.
        pub fn noise(self: $receiver, column: impl Into<ColumnChoice>) -> Self {
            let noise = ColumnRequest::Column(column.into());
            self.choosing(|choices| (choices.noise, choices.upper_noise) = (noise, None))
        }

        /// Takes the lengths of the error bar below and above y from these columns. The lower ones
        /// may all be written as negative numbers.
        pub fn unequal_noise(
            self: $receiver,
            lower: impl Into<ColumnChoice>,
            upper: impl Into<ColumnChoice>,
        ) -> Self {
            let both = (ColumnRequest::Column(lower.into()), Some(upper.into()));
            self.choosing(|choices| (choices.noise, choices.upper_noise) = both)
        }

        /// Takes the standard deviation of x from this column, which is in the unit of x.
        pub fn x_noise(self: $receiver, column: impl Into<ColumnChoice>) -> Self {
            self.choosing(|choices| choices.x_noise = ColumnRequest::Column(column.into()))
        }

        /// Takes y for an upper limit where this column holds 1, `true`, `yes` or `<`.
        pub fn upper_limits(self: $receiver, column: impl Into<ColumnChoice>) -> Self {
            self.choosing(|choices| choices.upper_limits = Some(column.into()))
        }

        /// Takes y for a lower limit where this column holds 1, `true`, `yes` or `>`.
        pub fn lower_limits(self: $receiver, column: impl Into<ColumnChoice>) -> Self {
            self.choosing(|choices| choices.lower_limits = Some(column.into()))
        }

        /// Adds these columns to the dataset, for a formula to use by name. In a name, whatever is
        /// not a letter or a digit becomes `_`. The first is also x, unless another column is
        /// chosen or plainly named as x.
        pub fn predictors(
            self: $receiver,
            columns: impl IntoIterator<Item = impl Into<ColumnChoice>>,
        ) -> Self {
            let columns = columns.into_iter().map(Into::into).collect();
            self.choosing(|choices| choices.predictors = columns)
        }

        /// Takes no x, and numbers the rows from 0 instead.
        pub fn no_x(self: $receiver) -> Self {
            self.choosing(|choices| choices.x = ColumnRequest::Absent)
        }

        /// Takes no noise.
        pub fn no_noise(self: $receiver) -> Self {
            let none = (ColumnRequest::Absent, None);
            self.choosing(|choices| (choices.noise, choices.upper_noise) = none)
        }

        /// Takes no errors of x.
        pub fn no_x_noise(self: $receiver) -> Self {
            self.choosing(|choices| choices.x_noise = ColumnRequest::Absent)
        }

        /// Looks for no column that flags limits. A y written as `<1.8` is still a limit.
        pub fn no_limit_flags(self: $receiver) -> Self {
            self.choosing(|choices| choices.ignores_flags = true)
        }

        /// Leaves out points with a missing or infinite value, or with noise at or below 0. The
        /// result says which. In an image those pixels become NaN.
        pub fn skip_missing(self: $receiver) -> Self {
            self.choosing(|choices| choices.skip_missing = true)
        }
    };
}
pub(in crate::data) use choice_methods;
