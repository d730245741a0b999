//! A report of headings, paragraphs, warnings and tables, shown as plain text or as HTML.

use std::fmt;

use super::table::TextTable;
use super::warning::WarningText;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ReportBlock {
    Heading(String),
    Paragraph(String),
    Warning(WarningText),
    Table(TextTable),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Report {
    pub blocks: Vec<ReportBlock>,
}

impl Report {
    pub fn titled(heading: impl Into<String>) -> Self {
        Self { blocks: vec![ReportBlock::Heading(heading.into())] }
    }

    pub fn paragraph(&mut self, text: impl Into<String>) {
        self.blocks.push(ReportBlock::Paragraph(text.into()));
    }

    pub fn warning(&mut self, text: WarningText) {
        self.blocks.push(ReportBlock::Warning(text));
    }

    pub fn table(&mut self, table: TextTable) {
        self.blocks.push(ReportBlock::Table(table));
    }

    pub fn append(&mut self, other: Report) {
        self.blocks.extend(other.blocks);
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, block) in self.blocks.iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            match block {
                ReportBlock::Heading(text) | ReportBlock::Paragraph(text) => writeln!(f, "{text}")?,
                ReportBlock::Warning(text) => writeln!(f, "Warning: {text}")?,
                ReportBlock::Table(table) => write!(f, "{table}")?,
            }
        }
        Ok(())
    }
}
