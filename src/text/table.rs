//! A table of text cells.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Align {
    Left,
    Right,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TextTable {
    /// A heading and an alignment for each column. With every heading empty, no header shows.
    pub columns: Vec<(String, Align)>,
    pub rows: Vec<Vec<String>>,
}

impl TextTable {
    pub fn new<S: Into<String>>(columns: impl IntoIterator<Item = (S, Align)>) -> Self {
        // Loops, as `collect` would be compiled again for each of the many callers.
        let mut table = Self::default();
        for (name, align) in columns {
            table.columns.push((name.into(), align));
        }
        table
    }

    /// Two columns with no header, for names and their values.
    pub fn key_value() -> Self {
        Self::new([("", Align::Left), ("", Align::Left)])
    }

    pub fn push<S: Into<String>>(&mut self, cells: impl IntoIterator<Item = S>) {
        let mut row = Vec::new();
        for cell in cells {
            row.push(cell.into());
        }
        self.rows.push(row);
    }

    pub fn has_header(&self) -> bool {
        self.columns.iter().any(|(name, _)| !name.is_empty())
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header: Vec<_> = self.columns.iter().map(|(name, _)| name.clone()).collect();
        let rows = || self.has_header().then_some(&header).into_iter().chain(&self.rows);
        let mut widths = vec![0; self.columns.len()];
        for row in rows() {
            for (width, cell) in widths.iter_mut().zip(row) {
                *width = cell.chars().count().max(*width);
            }
        }
        for row in rows() {
            let mut line = String::new();
            for ((cell, width), (_, align)) in row.iter().zip(&widths).zip(&self.columns) {
                let gap = " ".repeat(width - cell.chars().count());
                let cell = cell.replace(char::is_control, " ");
                line += &match align {
                    Align::Left => format!("{cell}{gap}  "),
                    Align::Right => format!("{gap}{cell}  "),
                };
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
