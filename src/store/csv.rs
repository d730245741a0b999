//! Tables of numbers as CSV: samples and covariances.

use std::fmt::Write;

use csv::ReaderBuilder;
use itertools::Itertools;

use crate::error::{Error, Result};
use crate::text::csv_cell;

/// A table of floats in row-major order, with a heading for each column.
pub(super) struct NumericTable {
    /// Empty if the file has no header.
    pub headings: Vec<String>,
    pub width: usize,
    pub cells: Vec<f64>,
}

impl NumericTable {
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.cells.chunks_exact(self.width.max(1))
    }

    /// Spaces around a number, which PyAutoFit writes, are ignored. Headings are left as they are.
    pub fn from_csv(text: &[u8], has_header: bool) -> Result<Self> {
        let malformed = |cause: csv::Error| Error::data(cause.to_string()).with_source(cause);
        let mut reader = ReaderBuilder::new().has_headers(has_header).from_reader(text);
        let first = reader.headers().map_err(malformed)?;
        let width = first.len();
        let headings =
            if has_header { first.iter().map(str::to_owned).collect() } else { Vec::new() };
        let (mut row, mut cells) = (csv::StringRecord::new(), Vec::new());
        while reader.read_record(&mut row).map_err(malformed)? {
            for (column, cell) in row.iter().map(str::trim).enumerate() {
                cells.push(cell.parse().map_err(|_| {
                    let line = row.position().map_or(0, csv::Position::line);
                    Error::data(format!(
                        "line {line}, column {}: {cell:?} is not a number",
                        column + 1
                    ))
                })?);
            }
        }
        Ok(Self { headings, width, cells })
    }

    /// Every number reads back as the same float.
    pub fn to_csv(&self) -> Vec<u8> {
        let mut text = String::with_capacity(20 * self.cells.len());
        if !self.headings.is_empty() {
            text += &self.headings.iter().map(|heading| csv_cell(heading)).join(",");
            text.push('\n');
        }
        for row in self.rows() {
            writeln!(text, "{:?}", row.iter().format(",")).ok();
        }
        text.into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn every_float_round_trips(bits in prop::collection::vec(any::<[u64; 2]>(), 1..20)) {
            let mut cells: Vec<_> = bits.as_flattened().iter().map(|&bits| f64::from_bits(bits)).collect();
            cells.extend([f64::NEG_INFINITY, f64::NAN, -0.0, 5e-324]);
            let table = NumericTable { headings: vec!["a, \"b\"".into(), "σ".into()], width: 2, cells };
            let read = NumericTable::from_csv(&table.to_csv(), true).unwrap();
            prop_assert_eq!(read.headings, table.headings);
            prop_assert_eq!(format!("{:?}", read.cells), format!("{:?}", table.cells));
        }
    }
}
