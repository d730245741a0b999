//! Ticks at round dates and times.

use jiff::civil::DateTime;
use jiff::{Span, ToSpan};

use super::scale::AxisScale;
use super::ticks::{AxisSpace, TickCandidate, Ticks};
use crate::data::TimeAxis;

const MAX_TICKS: usize = 12;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Field {
    Second,
    Minute,
    Hour,
    Day,
    Month,
    Year,
}

/// From fine to coarse: a field of the date, its length in seconds, and the steps to try.
const STEPS: [(Field, f64, &[i16]); 6] = [
    (Field::Second, 1.0, &[1, 2, 5, 10, 15, 30]),
    (Field::Minute, 60.0, &[1, 2, 5, 10, 15, 30]),
    (Field::Hour, 3600.0, &[1, 2, 3, 6, 12]),
    (Field::Day, 86_400.0, &[1, 2, 3, 7, 14]),
    (Field::Month, 2.63e6, &[1, 2, 3, 4, 6]),
    (Field::Year, 3.156e7, &[1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000]),
];

impl Ticks {
    /// `None` if the range is too short or too long for two dates to be written.
    pub fn dates(axis: TimeAxis, scale: AxisScale, space: AxisSpace) -> Option<Self> {
        let (low, high) = (axis.date(scale.low)?, axis.date(scale.high)?);
        let seconds = high.duration_since(low).as_secs_f64();
        let steps = STEPS.iter().flat_map(|(field, length, steps)| {
            steps.iter().map(move |step| (*field, *length, *step))
        });
        let mut fitting = steps
            .filter(|(_, length, step)| seconds / (length * f64::from(*step)) < MAX_TICKS as f64)
            .filter_map(|(field, _, step)| {
                candidate(axis, [low, high], field, step).fitted(scale, space)
            });
        fitting.find(|ticks| ticks.labels.len() >= 2)
    }
}

fn candidate(axis: TimeAxis, [low, high]: [DateTime; 2], field: Field, step: i16) -> TickCandidate {
    let midnight = low.start_of_day();
    let (start, unit): (DateTime, Span) = match field {
        Field::Second => (
            midnight + i64::from(low.hour()).hours() + i64::from(low.minute()).minutes(),
            1.second(),
        ),
        Field::Minute => (midnight + i64::from(low.hour()).hours(), 1.minute()),
        Field::Hour => (midnight, 1.hour()),
        Field::Day => (midnight, 1.day()),
        Field::Month => (midnight.first_of_month(), 1.month()),
        Field::Year => (midnight.first_of_year(), 1.year()),
    };
    let is_round = |date: &DateTime| match field {
        Field::Second => i16::from(date.second()) % step == 0,
        Field::Minute => i16::from(date.minute()) % step == 0,
        Field::Hour => i16::from(date.hour()) % step == 0,
        // The last tick of a month must leave room for the first of the next.
        Field::Day => {
            let day = i16::from(date.day()) - 1;
            day % step == 0 && 4 * (i16::from(date.days_in_month()) - day) >= 3 * step
        }
        Field::Month => i16::from(date.month() - 1) % step == 0,
        Field::Year => date.year() % step == 0,
    };
    let dates = start.series(unit).take_while(|date| *date <= high).filter(|date| *date >= low);
    let (major, minor): (Vec<_>, Vec<_>) = dates.partition(is_round);
    // The first label, and each that begins a new day or year, says which one it is.
    let label = |(index, date): (usize, &DateTime)| {
        let previous = index.checked_sub(1).map(|previous| major[previous]);
        let is_new_year = previous.is_none_or(|previous| previous.year() != date.year());
        let format = match field {
            Field::Year => "%Y",
            Field::Month => "%b %Y",
            Field::Day if is_new_year => "%-d %b %Y",
            Field::Day => "%-d %b",
            _ if *date == date.start_of_day() => "%-d %b",
            _ if previous.is_none() && field == Field::Second => "%-d %b %H:%M:%S",
            _ if previous.is_none() => "%-d %b %H:%M",
            Field::Second => "%H:%M:%S",
            _ => "%H:%M",
        };
        (axis.number(*date), date.strftime(format).to_string())
    };
    let minor = minor.into_iter().filter(|_| step <= 7).map(|date| axis.number(date));
    TickCandidate {
        major: major.iter().enumerate().map(label).collect(),
        minor: minor.collect(),
        offset_text: None,
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use jiff::civil::date;

    use super::*;
    use crate::data::TimeUnit;

    fn ticks(low: f64, high: f64) -> Option<Vec<(f64, String)>> {
        let axis = TimeAxis { origin: date(2031, 12, 1).into(), unit: TimeUnit::Days };
        let space = AxisSpace { length: 380.0, overhang: [25.0, 8.0], horizontal: true };
        let ticks = Ticks::dates(axis, AxisScale::new(low, high, false).unwrap(), space)?;
        Some(
            ticks
                .labels
                .iter()
                .map(|(at, label)| (*at, label.runs.iter().map(|run| &run.text).join("")))
                .collect(),
        )
    }

    #[test]
    fn labels_lie_at_their_dates() {
        let months = ticks(-5.0, 130.0).unwrap();
        assert_eq!(
            months[..3],
            [(0.0, "Dec 2031".into()), (31.0, "Jan 2032".into()), (62.0, "Feb 2032".into())]
        );
        assert!(ticks(0.4, 1.6).unwrap().contains(&(1.0, "2 Dec".into())));
        assert!(ticks(20.0, 45.0).unwrap().contains(&(31.0, "1 Jan 2032".into())));
    }

    #[test]
    fn any_range_from_seconds_to_centuries_has_labels() {
        for (power, low) in itertools::iproduct!(-40..55, [-400.3, 0.0, 29.9]) {
            let width = 10f64.powf(f64::from(power) / 10.0);
            assert!(ticks(low, low + width).is_some(), "{low} + {width}");
        }
        assert!(ticks(0.0, 1e-6).is_none() && ticks(0.0, 1e9).is_none());
    }
}
