//! Dates as numbers: a count of some unit since an origin.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};

use crate::error::{Error, Result};

/// The unit in which dates and times become numbers. See
/// [`DataFile::time_unit`](crate::DataFile::time_unit).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// The default for times without a date.
    Seconds,
    /// 60 seconds.
    Minutes,
    /// 3,600 seconds.
    Hours,
    /// 86,400 seconds: the default for dates.
    Days,
    /// Julian years, of 365.25 days.
    Years,
}

impl TimeUnit {
    const ALL: [Self; 5] = [Self::Seconds, Self::Minutes, Self::Hours, Self::Days, Self::Years];

    pub(in crate::data) fn seconds(self) -> f64 {
        [1.0, 60.0, 3600.0, 86_400.0, 365.25 * 86_400.0][self as usize]
    }

    pub(in crate::data) fn name(self) -> &'static str {
        ["seconds", "minutes", "hours", "days", "years"][self as usize]
    }
}

/// How the numbers of a column stand for dates. It displays as `days since 2031-03-01`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimeAxis {
    pub origin: DateTime,
    pub unit: TimeUnit,
}

impl TimeAxis {
    /// Reads what `Display` writes.
    pub(in crate::data) fn parse(text: &str) -> Option<Self> {
        let (unit, origin) = text.split_once(" since ")?;
        let unit = TimeUnit::ALL.into_iter().find(|known| known.name() == unit)?;
        Some(Self { origin: parse_iso_date(origin).ok()?, unit })
    }

    pub fn number(&self, date: DateTime) -> f64 {
        date.duration_since(self.origin).as_secs_f64() / self.unit.seconds()
    }

    /// `None` for NaN, and beyond the year 9999.
    pub fn date(&self, number: f64) -> Option<DateTime> {
        let seconds = number * self.unit.seconds();
        // A float holds a microsecond for some thirty years from the origin.
        let step: i128 = if seconds.abs() < 1e9 { 1000 } else { 1_000_000 };
        let steps = (seconds.abs() < 1e12).then(|| (seconds * 1e9 / step as f64).round())?;
        self.origin.checked_add(SignedDuration::from_nanos_i128(steps as i128 * step)).ok()
    }
}

impl fmt::Display for TimeAxis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} since {}", self.unit.name(), date_text(self.origin))
    }
}

/// `2031-03-01`, or `2031-03-01 12:30:00` unless it is midnight.
pub(in crate::data) fn date_text(date: DateTime) -> String {
    match date.time() == Time::midnight() {
        true => date.date().to_string(),
        false => format!("{} {}", date.date(), date.time()),
    }
}

/// A date that the user has typed.
pub(in crate::data) fn parse_iso_date(text: &str) -> Result<DateTime> {
    let wrong =
        || Error::setting(format!("{text:?} is not a date like 2031-03-01 or 2031-03-01 12:30"));
    // jiff would pass over an offset from UTC in silence.
    if text.get(10..).is_some_and(|time| time.contains(['+', '-', '['])) {
        return Err(wrong());
    }
    text.trim().trim_end_matches('Z').parse().map_err(|_| wrong())
}
