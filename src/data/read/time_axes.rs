//! Turning a table's dates and times into numbers.

use itertools::Itertools;
use jiff::SignedDuration;
use jiff::civil::Time;

use super::dates::{Moments, Temporal};
use super::options::ReadOptions;
use crate::data::table::{
    Column, ColumnHeading, DataTable, Intent, TimeAxis, TimeUnit, Values, parse_iso_date,
};
use crate::error::Result;

/// Loggers write the date in one column and the time of day in the next.
pub(super) fn add_times_to_dates(
    table: &mut DataTable,
    columns: &[Column],
    temporal: &mut [Option<Temporal>],
) {
    for next in 1..columns.len() {
        let [Some(left), Some(right)] = &mut temporal[next - 1..=next] else { continue };
        let (Moments::Dates(dates), Moments::Times(times)) = (&mut left.moments, &right.moments)
        else {
            continue;
        };
        let (date, time) = (&columns[next - 1].heading, &columns[next].heading);
        let is_clock = date.label().is_empty()
            || time.label().is_empty()
            || time.has_word("time clock hour ut utc gmt zeit uhrzeit heure hora");
        // In a table of two columns, the time is what was measured.
        if !is_clock
            || columns.len() == 2
            || dates.iter().flatten().any(|date| date.time() != Time::midnight())
            || times.iter().flatten().any(|time| time.as_secs() > 86_400)
        {
            continue;
        }
        // Between spaces, AM or PM is a column of its own.
        let half = |row: usize| {
            let half = columns.get(next + 1).filter(|column| column.is_text())?.cell_text(row);
            ["AM", "PM"].iter().position(|name| name.eq_ignore_ascii_case(&half))
        };
        for (row, (date, time)) in dates.iter_mut().zip(times).enumerate() {
            *date = date.zip(*time).and_then(|(date, time)| {
                let shift = half(row).map_or(0, |half| half as i64 - time.as_secs() / 43_200);
                date.checked_add(time + SignedDuration::from_hours(12 * shift)).ok()
            });
        }
        left.is_utc |= right.is_utc;
        table.set_aside.push(next);
        let (date, time) = (table.column_location(next - 1), table.column_location(next));
        table.source.notes.push(format!("The times of {time} were added to the dates of {date}."));
    }
}

/// All dates count from one origin, so that columns can be subtracted. Unless it is given, it is
/// the start of the earliest day in the first column of dates.
pub(super) fn count_from_origin(
    table: &mut DataTable,
    columns: &mut [Column],
    temporal: Vec<Option<Temporal>>,
    options: &ReadOptions,
) -> Result<()> {
    let mut origin = options.time_origin.as_deref().map(parse_iso_date).transpose()?;
    for (index, (column, temporal)) in columns.iter_mut().zip(temporal).enumerate() {
        let Some(Temporal { moments, is_utc, guess }) = temporal else {
            // These are numbers whose unit names an origin.
            if let Values::Dates { numbers, axis } = &mut column.values {
                let unit = options.time_unit.unwrap_or(axis.unit);
                let wanted = TimeAxis { origin: *origin.get_or_insert(axis.origin), unit };
                let (start, scale) =
                    (wanted.number(axis.origin), axis.unit.seconds() / unit.seconds());
                if wanted != *axis {
                    numbers.iter_mut().for_each(|number| *number = start + *number * scale);
                    column.heading =
                        ColumnHeading::with_unit(column.heading.name(), &wanted.to_string());
                }
                *axis = wanted;
            }
            continue;
        };
        let unit;
        (column.values, unit) = match moments {
            Moments::Dates(dates) => {
                let earliest = dates.iter().flatten().min().copied().unwrap_or_default();
                let origin = *origin.get_or_insert(earliest.start_of_day());
                let axis = TimeAxis { origin, unit: options.time_unit.unwrap_or(TimeUnit::Days) };
                let numbers =
                    dates.iter().map(|date| date.map_or(f64::NAN, |date| axis.number(date)));
                (Values::Dates { numbers: numbers.collect(), axis }, axis.to_string())
            }
            Moments::Times(times) => {
                let unit = options.time_unit.unwrap_or(TimeUnit::Seconds);
                let seconds =
                    times.iter().map(|time| time.map_or(f64::NAN, |time| time.as_secs_f64()));
                let numbers = seconds.map(|seconds| seconds / unit.seconds()).collect_vec();
                (Values::Times(numbers), unit.name().into())
            }
        };
        column.heading = ColumnHeading::with_unit(column.heading.name(), &unit);
        column.guess = guess.filter(|_| !table.set_aside.contains(&index));
        if is_utc {
            let note = format!("The times of {} are in UTC.", table.column_location(index));
            table.source.notes.push(note);
        }
    }
    let is_asked = options.time_origin.is_some() || options.time_unit.is_some();
    if is_asked && !columns.iter().any(|column| column.intent() == Intent::Dates) {
        return Err(table.error(
            "`time_origin` and `time_unit` need a column of dates or times, and none was found; \
             give its format to DataFile's `as_dates`",
        ));
    }
    Ok(())
}
