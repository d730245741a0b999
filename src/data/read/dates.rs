//! Reading a column as dates or times.

use std::borrow::Cow;

use itertools::Itertools;
use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::date_cell::{Clock, DateCell, SPREADSHEET_FORMAT, UNIX_EPOCH, UNIX_FORMATS, parse_as};
use super::decimal::Fault;
use super::options::DateOrder;
use crate::data::table::{ColumnHeading, excerpt, number_text};

/// The cell of each row, or `None` where it is missing.
pub(super) type CellAt<'a> = &'a dyn Fn(usize) -> Option<Cow<'a, str>>;

/// A column of dates or times, before it has an origin and a unit.
pub(super) struct Temporal {
    pub moments: Moments,
    /// Whether the cells gave zones, and are now in UTC.
    pub is_utc: bool,
    /// A sentence to follow the column's location.
    pub guess: Option<String>,
}

pub(super) enum Moments {
    Dates(Vec<Option<DateTime>>),
    Times(Vec<Option<SignedDuration>>),
}

pub(super) struct DateColumn<'a> {
    pub heading: &'a ColumnHeading,
    /// Counted from 1.
    pub position: usize,
    pub rows: usize,
    pub cell: CellAt<'a>,
}

impl DateColumn<'_> {
    /// The dates or times, or `None` if the first cells hold neither.
    pub fn detect(&self, order: Option<DateOrder>) -> Option<Result<Temporal, Fault>> {
        let first = (0..self.rows).filter_map(self.cell).take(20).collect_vec();
        let is_angle = self.heading.has_word("ra raj dec de dej decl lat latitude lon longitude");
        // `2001-02`, `2002-03` and so on are seasons, not months.
        let is_season = |text: &str| {
            let years =
                text.split_once(['-', '/']).map(|(a, b)| (a.parse::<u32>(), b.parse::<u32>()));
            matches!(years, Some((Ok(first), Ok(next))) if first % 100 == next.wrapping_add(99) % 100)
        };
        if first.iter().any(|text| DateCell::parse(text).is_some() && !is_season(text)) {
            Some(self.dates(order))
        } else if !is_angle && first.first().is_some_and(|text| Clock::parse(text).is_some()) {
            Some(self.times())
        } else {
            None
        }
    }

    fn parsed<T>(
        &self,
        parse: impl Fn(&str) -> Option<T>,
        what: &str,
    ) -> Result<Vec<Option<T>>, Fault> {
        let read = |row: usize| {
            let fault = |text: &str| {
                let remedy = "mend it, name it as missing with DataFile's `missing([..])`, or give \
                              the format to `as_dates`";
                (row, format!("{} is not {what}; {remedy}", excerpt(text)))
            };
            (self.cell)(row).map(|text| parse(&text).ok_or_else(|| fault(&text))).transpose()
        };
        (0..self.rows).map(read).collect()
    }

    fn quoted(&self, row: usize) -> String {
        excerpt(&(self.cell)(row).unwrap_or_default())
    }

    /// Whether the times have zones. They cannot be compared with ones that have none.
    fn check_zones(&self, clocks: impl Iterator<Item = Option<Clock>>) -> Result<bool, Fault> {
        let mut zoned =
            clocks.enumerate().filter_map(|(row, clock)| Some((row, clock?.offset.is_some())));
        let Some((first, has_zone)) = zoned.next() else { return Ok(false) };
        match zoned.find(|(_, other)| *other != has_zone) {
            None => Ok(has_zone),
            Some((row, _)) => {
                let (this, that) = (self.quoted(row), self.quoted(first));
                Err((
                    row,
                    format!(
                        "only one of {this} and {that} has a time zone; write them all one way"
                    ),
                ))
            }
        }
    }

    fn dates(&self, given: Option<DateOrder>) -> Result<Temporal, Fault> {
        let cells = self.parsed(DateCell::parse, "a date like the others")?;
        let is_utc = self.check_zones(cells.iter().map(|cell| cell.and_then(|cell| cell.clock)))?;
        let moment = |row: usize, order: DateOrder| cells[row].and_then(|cell| cell.moment(order));
        let first_failure = |order: DateOrder| {
            (0..self.rows).find(|&row| cells[row].is_some() && moment(row, order).is_none())
        };
        let all = [DateOrder::DayMonthYear, DateOrder::MonthDayYear, DateOrder::YearMonthDay];
        let orders = all.into_iter().filter(|order| given.is_none_or(|given| given == *order));
        let (possible, failures): (Vec<_>, Vec<_>) =
            orders.map(|order| first_failure(order).map_or(Ok(order), Err)).partition_result();
        let Some((&order, others)) = possible.split_first() else {
            let row = failures.into_iter().max().unwrap_or_default();
            let rule = if given.is_some() { "that was asked for" } else { "of the rows above it" };
            let date = self.quoted(row);
            return Err((
                row,
                format!("{date} is no day of the calendar, in the order {rule}; mend it"),
            ));
        };
        for (row, other) in itertools::iproduct!(0..self.rows, others) {
            if let (Some(one), Some(two)) = (moment(row, order), moment(row, *other))
                && one != two
            {
                return Err((
                    row,
                    format!(
                        "{} could be {} or {}; settle the order with DataFile's `day_first()` or \
                     `month_first()`, or give the format to `as_dates`",
                        self.quoted(row),
                        one.strftime("%-d %B %Y"),
                        two.strftime("%-d %B %Y")
                    ),
                ));
            }
        }
        let guess = cells.iter().flatten().any(|cell| cell.lacks_century).then(|| format!(
            "has years of two digits, which were taken to lie from 1969 to 2068. If they do, give \
             the format to DataFile's `as_dates({}, ..)`; if not, write them in full.",
            self.position
        ));
        let dates = (0..self.rows).map(|row| moment(row, order)).collect();
        Ok(Temporal { moments: Moments::Dates(dates), is_utc, guess })
    }

    fn times(&self) -> Result<Temporal, Fault> {
        let clocks = self.parsed(Clock::parse, "a time like the others")?;
        let is_utc = self.check_zones(clocks.iter().copied())?;
        let present = || clocks.iter().flatten();
        let passes_midnight = present().all(Clock::is_time_of_day)
            && present().tuple_windows().any(|(a, b)| (a.elapsed - b.elapsed).as_secs() > 43_200);
        let guess = if present().any(|clock| clock.has_two_readings) {
            Some(format!(
                "was read as hours and minutes. Confirm it with DataFile's \
                 `as_dates({0}, \"%H:%M\")`, or use `as_dates({0}, \"%M:%S\")` for minutes and seconds.",
                self.position
            ))
        } else {
            passes_midnight.then(|| {
                "seems to pass midnight, where its numbers begin again from 0. Write a date with \
                 each time."
                    .into()
            })
        };
        let times = clocks.iter().map(|clock| clock.map(|clock| clock.in_utc())).collect();
        Ok(Temporal { moments: Moments::Times(times), is_utc, guess })
    }

    pub fn in_format(&self, format: &str) -> Result<Temporal, Fault> {
        let dates =
            self.parsed(|text| parse_as(format, text), &format!("in the format {format:?}"))?;
        let is_unix = UNIX_FORMATS.iter().any(|(name, _)| *name == format) || format.contains("%s");
        let has_year =
            ["%Y", "%y", "%F", "%D", "%G", "%g"].iter().any(|code| format.contains(code));
        let moments = match is_unix || has_year || format == SPREADSHEET_FORMAT {
            true => Moments::Dates(dates),
            false => {
                let elapsed = |date: DateTime| date.duration_since(UNIX_EPOCH);
                Moments::Times(dates.into_iter().map(|date| date.map(elapsed)).collect())
            }
        };
        Ok(Temporal { moments, is_utc: is_unix || format.contains('z'), guess: None })
    }

    /// Dates that are written as numbers, such as 20310301. They are converted if the column's name
    /// agrees. Otherwise the error is a warning, if there is reason for one.
    pub fn among_numbers(
        &self,
        numbers: &[f64],
        has_unix_times: bool,
    ) -> Result<Temporal, Option<String>> {
        const PACKED: [(i32, &str, &str); 4] = [
            (6, "%Y%m", "YYYYMM"),
            (8, "%Y%m%d", "YYYYMMDD"),
            (12, "%Y%m%d%H%M", "YYYYMMDDhhmm"),
            (14, "%Y%m%d%H%M%S", "YYYYMMDDhhmmss"),
        ];
        let present = || numbers.iter().copied().filter(|value| !value.is_nan());
        let largest = present().map(f64::abs).fold(0.0, f64::max);
        let is_date = self.heading.has_word("date dates datetime datum yyyymmdd ymd");
        let is_time = self.heading.has_word("time timestamp day month yearmonth ym yyyymm");
        let position = self.position;
        // The years 1970 to 2036. Modified Julian dates since 1995 lie above these.
        if is_date && largest > 0.0 && present().all(|value| (25_569.0..50_000.0).contains(&value))
        {
            return Err(Some(format!(
                "may hold a spreadsheet's count of days since 1900. If so, read them with DataFile's \
                 `as_dates({position}, {SPREADSHEET_FORMAT:?})`, and if not, use `as_numbers({position})`."
            )));
        }
        if present().any(|value| value.fract() != 0.0) {
            return Err(None);
        }
        let converted = |format: &str, what: &str| {
            let guess = Some(format!(
                "was read as {what}. Confirm it with DataFile's `as_dates({position}, {format:?})`, \
                 or keep the numbers with `as_numbers({position})`."
            ));
            self.in_format(format).map(|dates| Temporal { guess, ..dates }).map_err(|_| None)
        };
        for (digits, format, picture) in PACKED {
            let years = 18.0 * 10f64.powi(digits - 2)..22.0 * 10f64.powi(digits - 2);
            let is_packed = |value: f64| {
                years.contains(&value) && parse_as(format, &number_text(value)).is_some()
            };
            // One number in eight of six digits ends in a month, so those need a name too.
            let is_likely = is_date || is_time || (digits > 6 && present().count() > 2);
            if years.contains(&largest) && is_likely && present().all(is_packed) {
                return match is_date && digits > 6 {
                    true => converted(format, &format!("dates written as {picture}")),
                    false => Err(Some(format!(
                        "may hold dates written as {picture}, which are not evenly spaced as \
                         numbers. If so, read them with DataFile's `as_dates({position}, \
                         {format:?})`, and if not, use `as_numbers({position})`."
                    ))),
                };
            }
        }
        // Counts since 1970 are told apart by their size, for dates from 1973 to 2286.
        let is_index = self.heading.label().is_empty() || self.heading.is_one_of("index");
        let mut units =
            UNIX_FORMATS.iter().zip(["seconds", "milliseconds", "microseconds", "nanoseconds"]);
        let is_likely = |((format, step), _): &(&(&str, f64), &str)| {
            (1e17..1e19).contains(&(largest * step))
                && (is_date || (*format == "unix_ms" && (is_time || is_index)))
        };
        match units.find(is_likely).filter(|_| has_unix_times) {
            Some(((format, _), unit)) => converted(format, &format!("dates in {unit} since 1970")),
            None => Err(None),
        }
    }
}
