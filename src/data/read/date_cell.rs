//! One cell as a date, a time or both.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime;

use super::options::DateOrder;

/// A date as it is written, before the order of its day and month is known.
#[derive(Clone, Copy)]
pub(super) struct DateCell {
    fields: Fields,
    /// Whether its year has only two digits.
    pub lacks_century: bool,
    pub clock: Option<Clock>,
}

#[derive(Clone, Copy)]
enum Fields {
    /// The year, the month and the day.
    Known([i16; 3]),
    /// The day and the month in either order, and then the year. If all have two digits, the year
    /// may come first instead.
    Unordered { fields: [i16; 3], may_start_with_year: bool },
}

/// A time of day, or a duration.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// The time since midnight, as it is written.
    pub elapsed: SignedDuration,
    /// The seconds by which its zone is ahead of UTC, if it gives one.
    pub offset: Option<i32>,
    /// Whether it is like `12:30`, which could also be minutes and seconds.
    pub has_two_readings: bool,
}

impl DateCell {
    pub fn parse(text: &str) -> Option<Self> {
        // The longest has a weekday, a month's name, nanoseconds and a zone.
        if !(6..70).contains(&text.len()) {
            return None;
        }
        let (date, clock) = match text.find(':') {
            Some(colon) => {
                let date = text[..colon].trim_end_matches(|last: char| last.is_ascii_digit());
                let clock = Clock::parse(&text[date.len()..]).filter(Clock::is_time_of_day)?;
                (date.strip_suffix(['T', ' ', '_'])?.trim_end_matches([' ', ',']), Some(clock))
            }
            None => (text, None),
        };
        let (fields, lacks_century) = numeric_fields(date).or_else(|| named_fields(date))?;
        Some(Self { fields, lacks_century, clock })
    }

    /// The moment in UTC if it has a zone, or `None` if it is no date in that order.
    pub fn moment(&self, order: DateOrder) -> Option<DateTime> {
        let [year, month, day] = match (self.fields, order) {
            (Fields::Known(fields), _) => fields,
            (Fields::Unordered { fields: [a, b, year], .. }, DateOrder::DayMonthYear) => {
                [year, b, a]
            }
            (Fields::Unordered { fields: [a, b, year], .. }, DateOrder::MonthDayYear) => {
                [year, a, b]
            }
            (Fields::Unordered { fields, may_start_with_year }, DateOrder::YearMonthDay) => {
                may_start_with_year.then_some(fields)?
            }
        };
        // POSIX's rule, which `%y` follows too.
        let century = if year < 69 { 2000 } else { 1900 };
        let year = if self.lacks_century { century + year } else { year };
        let midnight = DateTime::from(Date::new(year, month as i8, day as i8).ok()?);
        midnight.checked_add(self.clock.map_or(SignedDuration::ZERO, |clock| clock.in_utc())).ok()
    }
}

fn digits(text: &str, lengths: &[usize]) -> Option<i16> {
    let is_valid = lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| is_valid)
}

/// `2031-03-01`, `1/3/2031`, `01.03.31` or `2031-03`, and whether it lacks a century.
fn numeric_fields(text: &str) -> Option<(Fields, bool)> {
    let separator = text.chars().find(|letter| "-/.".contains(*letter))?;
    let mut parts = text.split(separator);
    let (first, second) = (parts.next()?, parts.next()?);
    let small = |part: &str| digits(part, &[1, 2]);
    match (digits(first, &[4]), parts.next(), parts.next()) {
        (Some(year), Some(day), None) => {
            Some((Fields::Known([year, small(second)?, small(day)?]), false))
        }
        (Some(year), None, _) if separator != '.' => {
            Some((Fields::Known([year, digits(second, &[2])?, 1]), false))
        }
        (None, Some(year), None) => {
            let fields = [small(first)?, small(second)?, digits(year, &[2, 4])?];
            let may_start_with_year = text.len() == 8 && year.len() == 2;
            Some((Fields::Unordered { fields, may_start_with_year }, year.len() == 2))
        }
        _ => None,
    }
}

/// `1 March 2031`, `Sat, Mar 1, 2031`, `01-Mar-31`, `2031 Mar 01` or `Mar 2031`.
fn named_fields(text: &str) -> Option<(Fields, bool)> {
    const MONTHS: &str = "january february march april may june july august september october \
                          november december";
    const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
    let text = text.to_ascii_lowercase();
    let find = |names: &str, word: &str| {
        names.split(' ').position(|name| word.len() > 2 && name.starts_with(word))
    };
    let words = text.split([' ', ',', '-', '/', '.']).filter(|word| !word.is_empty());
    let mut words: Vec<_> = words.skip_while(|word| find(WEEKDAYS, word).is_some()).collect();
    let (at, month) =
        words.iter().enumerate().find_map(|(at, word)| Some((at, find(MONTHS, word)?)))?;
    words.remove(at);
    let (year, day) = match words[..] {
        [year] if year.len() == 4 => (year, "1"),
        [year, day] if year.len() == 4 => (year, day),
        [day, year] => (year, day),
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].iter().find_map(|end| day.strip_suffix(end)).unwrap_or(day);
    let fields = [digits(year, &[2, 4])?, month as i16 + 1, digits(day, &[1, 2])?];
    Some((Fields::Known(fields), year.len() == 2))
}

impl Clock {
    /// `12:30`, `12:30:05.25`, `1:30 PM`, `12:30:05+02:00` or, in minutes and seconds, `12:30.5`.
    pub fn parse(text: &str) -> Option<Self> {
        let end = text.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter));
        let (time, rest) = text.split_at(end.unwrap_or(text.len()));
        let (time, fraction) = time.split_once(['.', ',']).unwrap_or((time, ""));
        let mut parts = time.split(':');
        let (first, second) = (digits(parts.next()?, &[1, 2, 3, 4])?, digits(parts.next()?, &[2])?);
        let (mut hour, minute, second, is_short) = match (parts.next(), parts.next()) {
            // A second of 60 is a leap second.
            (Some(third), None) if second < 60 => (first, second, digits(third, &[2])?, false),
            (None, _) if !fraction.is_empty() => (0, first, second, false),
            (None, _) if second < 60 => (first, second, 0, true),
            _ => return None,
        };
        let nanoseconds = format!("{fraction:0<9.9}").parse().ok().filter(|_| second <= 60)?;
        let rest = rest.trim_start().to_ascii_uppercase();
        let mut zone = rest.as_str();
        for (half, hours) in [("AM", 0), ("PM", 12), ("A.M.", 0), ("P.M.", 12)] {
            if let Some(after) = rest.strip_prefix(half) {
                hour = (1..=12).contains(&hour).then_some(hour % 12 + hours)?;
                zone = after.trim_start();
            }
        }
        let seconds = 3600 * i64::from(hour) + 60 * i64::from(minute) + i64::from(second);
        Some(Self {
            elapsed: SignedDuration::new(seconds, nanoseconds),
            offset: if zone.is_empty() { None } else { Some(zone_offset(zone)?) },
            has_two_readings: is_short && rest.is_empty(),
        })
    }

    pub fn is_time_of_day(&self) -> bool {
        self.elapsed.as_secs() <= 86_400
    }

    pub fn in_utc(&self) -> SignedDuration {
        self.elapsed - SignedDuration::from_secs(self.offset.unwrap_or(0).into())
    }
}

/// `Z`, `UTC`, `+02`, `+0200` or `GMT+02:00`. Names such as `CST` mean several zones.
fn zone_offset(zone: &str) -> Option<i32> {
    let offset = ["UTC", "UT", "GMT", "Z"].iter().find_map(|name| zone.strip_prefix(name));
    let offset = offset.unwrap_or(zone).replace(':', "");
    let (hours, minutes) = match offset.strip_prefix(['+', '-']) {
        None => return offset.is_empty().then_some(0),
        Some(size) if size.len() == 4 => (digits(size, &[4])? / 100, digits(size, &[4])? % 100),
        Some(size) => (digits(size, &[1, 2])?, 0),
    };
    let sign = if offset.starts_with('-') { -1 } else { 1 };
    (hours < 24 && minutes < 60).then(|| sign * (3600 * i32::from(hours) + 60 * i32::from(minutes)))
}

pub(super) const UNIX_EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// The formats for counts since 1970, and the nanoseconds in each count.
pub(super) const UNIX_FORMATS: [(&str, f64); 4] =
    [("unix", 1e9), ("unix_ms", 1e6), ("unix_us", 1e3), ("unix_ns", 1.0)];

/// The format for the count of days that a spreadsheet shows as a date.
pub(super) const SPREADSHEET_FORMAT: &str = "spreadsheet";

/// A cell in a format that the user gave. A month or day that the format lacks is the first, and
/// with no year the result lies in the first days of 1970.
pub(super) fn parse_as(format: &str, text: &str) -> Option<DateTime> {
    if let Some((_, step)) = UNIX_FORMATS.iter().find(|(name, _)| *name == format) {
        let count = text.parse::<f64>().ok().filter(|count| (count * step).abs() < 1e21)?;
        let nanoseconds = count as i128 * *step as i128 + (count.fract() * step).round() as i128;
        return UNIX_EPOCH.checked_add(SignedDuration::from_nanos_i128(nanoseconds)).ok();
    }
    if format == SPREADSHEET_FORMAT {
        // Spreadsheets count a 29 February 1900, so earlier days would be one out.
        let days = text.parse::<f64>().ok().filter(|days| (61.0..3e6).contains(days))?;
        let since = SignedDuration::from_millis((days * 86_400_000.0).round() as i64);
        return DateTime::constant(1899, 12, 30, 0, 0, 0, 0).checked_add(since).ok();
    }
    let parts = strtime::parse(format, text).ok()?;
    if let Some(timestamp) = parts.timestamp() {
        return UNIX_EPOCH.checked_add(timestamp.as_duration()).ok();
    }
    let date = match (parts.year(), parts.day().or(parts.day_of_year().map(|_| 1))) {
        (Some(year), None) => Date::new(year, parts.month().unwrap_or(1), 1).ok()?,
        (None, None) if parts.month().is_none() && parts.iso_week().is_none() => UNIX_EPOCH.date(),
        _ => parts.to_date().ok()?,
    };
    let time = match parts.hour() {
        Some(_) => parts.to_time().ok()?,
        None => {
            let (minute, second) = (parts.minute().unwrap_or(0), parts.second().unwrap_or(0));
            Time::new(0, minute, second, parts.subsec_nanosecond().unwrap_or(0)).ok()?
        }
    };
    let offset = parts.offset().map_or(0, |offset| offset.seconds());
    date.to_datetime(time).checked_sub(SignedDuration::from_secs(offset.into())).ok()
}
