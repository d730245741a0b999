//! From tables of pixels to an image.

use itertools::Itertools;
use ndarray::Array2;

use super::unusable::{Rule, Skipped, check_no_row_is_blank};
use crate::data::Image;
use crate::data::dataset::Provenance;
use crate::data::table::{DataTable, HeaderState, is_usual_stand_in};
use crate::error::Result;

/// Every column but blank margins and row labels.
pub(in crate::data) fn grid_columns(table: &DataTable) -> Vec<usize> {
    let has_labels = table.width() > 1
        && table.source.header != HeaderState::Absent
        && (table.columns[0].heading.is_row_label() || table.columns[0].time_axis().is_some());
    let mut filled =
        (usize::from(has_labels)..table.width()).filter(|&at| !table.columns[at].is_blank);
    let first = filled.next().unwrap_or_default();
    (first..=filled.next_back().unwrap_or(first)).collect()
}

struct Grid<'a> {
    table: &'a DataTable,
    columns: Vec<usize>,
    pixels: Array2<f64>,
}

impl<'a> Grid<'a> {
    fn of(table: &'a DataTable) -> Result<Self> {
        let columns = grid_columns(table);
        let numbers: Vec<_> =
            columns.iter().map(|&column| table.numbers_in(column)).try_collect()?;
        for &column in &columns {
            let own = &table.columns[column];
            let row = own.limits().iter().position(Option::is_some).or(own.time_axis().map(|_| 0));
            if let Some(row) = row {
                return Err(table.error_at(row, column, "a pixel cannot be a limit or a date"));
            }
        }
        let pixels =
            Array2::from_shape_fn((table.len(), columns.len()), |(row, at)| numbers[at][row]);
        Ok(Self { table, columns, pixels })
    }
}

pub(in crate::data) fn image(table: &DataTable, noise: Option<&DataTable>) -> Result<Image> {
    check_no_row_is_blank(table, "y", "take it out of the file")?;
    let (mut data, mut noise) = (Grid::of(table)?, noise.map(Grid::of).transpose()?);
    let (rows, width) = data.pixels.dim();
    if let Some(noise) = noise.as_ref().filter(|noise| noise.pixels.dim() != (rows, width)) {
        let (found, wanted) = (noise.pixels.dim(), (rows, width));
        return Err(noise
            .table
            .error(format!("the shape is {found:?} but that of the data {wanted:?}")));
    }
    let mut skipped = Skipped::default();
    for pixel in itertools::iproduct!(0..rows, 0..width) {
        let grids = [Some((&data, Rule::Any)), noise.as_ref().map(|grid| (grid, Rule::Positive))];
        let bad = grids.into_iter().flatten().find(|(grid, rule)| !rule.allows(grid.pixels[pixel]));
        if let Some((grid, rule)) = bad {
            skipped.add(grid.table, pixel.0, grid.columns[pixel.1], rule)?;
            noise.iter_mut().chain([&mut data]).for_each(|grid| grid.pixels[pixel] = f64::NAN);
        }
    }
    // A bright pixel may be 999, so only a negative one is pointed out.
    let has_negative_stand_in = |column: &&usize| {
        table.columns[**column].present().any(|value| value < 0.0 && is_usual_stand_in(value))
    };
    let stand_ins =
        data.columns.iter().filter(has_negative_stand_in).flat_map(|&at| table.guesses_about(at));
    let guesses = table.source.guesses.iter().cloned().chain(stand_ins.take(1)).collect();
    let provenance = Provenance {
        file: Some(table.source.file.clone()),
        locations: ["", "the grid", ""].map(String::from),
        notes: table.source.notes.clone(),
        warnings: skipped.warning(table, rows * width)?.into_iter().collect(),
        guesses,
        ..Provenance::default()
    };
    table.print_warnings(&provenance.all_warnings());
    Ok(Image { data: data.pixels, noise: noise.map(|noise| noise.pixels), provenance })
}
