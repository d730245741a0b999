//! The keywords of one extension.

use std::collections::BTreeMap;
use std::fmt;

use itertools::Itertools;

use super::card::{Card, HeaderValue, RECORD, is_commentary, normal_keyword, parse_real};
use crate::error::{Error, Result};
use crate::text::{Align, Report, TextTable};

/// The header of one extension of a [`FitsFile`](crate::FitsFile), whose page has an example.
///
/// Keywords are found in any case, with or without `HIERARCH`, and long strings are joined. It is
/// an error to ask for a keyword that is absent, or that is given twice with different values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FitsHeader {
    cards: Vec<Card>,
    /// Where each keyword is among the cards.
    positions: BTreeMap<String, Vec<usize>>,
}

impl FitsHeader {
    /// Each keyword once, in the order of the file.
    pub fn keywords(&self) -> Vec<String> {
        let keywords = self.cards.iter().map(|card| &card.keyword);
        keywords.filter(|keyword| !keyword.is_empty()).unique().cloned().collect()
    }

    /// The value of a keyword, whatever its type.
    pub fn value(&self, keyword: &str) -> Result<HeaderValue> {
        self.find(keyword)?.cloned().ok_or_else(|| self.absent(keyword))
    }

    /// The value of a keyword that holds a number.
    pub fn number(&self, keyword: &str) -> Result<f64> {
        self.optional_number(keyword)?.ok_or_else(|| self.absent(keyword))
    }

    /// The value of a keyword as text. For `COMMENT` and `HISTORY` it is all their lines.
    pub fn text(&self, keyword: &str) -> Result<String> {
        if is_commentary(&normal_keyword(keyword)) {
            return Ok(self.cards_of(keyword).map(|card| &card.comment).join("\n"));
        }
        Ok(match self.value(keyword)? {
            HeaderValue::Text(text) => text,
            other => other.to_string(),
        })
    }

    /// The comment after a keyword's value, which often gives its unit.
    pub fn comment(&self, keyword: &str) -> Result<String> {
        let card = self.cards_of(keyword).next().ok_or_else(|| self.absent(keyword))?;
        Ok(card.comment.clone())
    }

    fn cards_of(&self, keyword: &str) -> impl Iterator<Item = &Card> + use<'_> {
        let positions = self.positions.get(&normal_keyword(keyword));
        positions.into_iter().flatten().map(|position| &self.cards[*position])
    }

    fn find(&self, keyword: &str) -> Result<Option<&HeaderValue>> {
        let mut values = self.cards_of(keyword).filter_map(|card| card.value.as_ref());
        let Some(first) = values.next() else { return Ok(None) };
        match values.find(|value| *value != first) {
            Some(other) => Err(Error::data(format!(
                "the header gives {keyword} as both {first} and {other}; take one of them out"
            ))),
            None => Ok(Some(first)),
        }
    }

    fn absent(&self, keyword: &str) -> Error {
        let wanted = normal_keyword(keyword);
        let is_close = |known: &&String| strsim::osa_distance(known, &wanted) == 1;
        let hint = self.positions.keys().find(is_close).map(|known| format!(", but has {known}"));
        Error::data(format!("the header has no value for {keyword}{}", hint.unwrap_or_default()))
    }

    pub(super) fn optional_number(&self, keyword: &str) -> Result<Option<f64>> {
        let Some(value) = self.find(keyword)? else { return Ok(None) };
        let number = match value {
            HeaderValue::Integer(integer) => Some(*integer as f64),
            HeaderValue::Real(real) => Some(*real),
            HeaderValue::Text(text) => parse_real(text.trim()),
            HeaderValue::Logical(_) => None,
        };
        number.map(Some).ok_or_else(|| Error::data(format!("{keyword} is {value}, not a number")))
    }

    /// Wide enough for the values of both signed and unsigned 64-bit data.
    pub(super) fn optional_integer(&self, keyword: &str) -> Result<Option<i128>> {
        if let Some(HeaderValue::Integer(integer)) = self.find(keyword)? {
            return Ok(Some((*integer).into()));
        }
        match self.optional_number(keyword)? {
            Some(number) if number.fract() != 0.0 => {
                Err(Error::data(format!("{keyword} is {number}, not a whole number")))
            }
            number => Ok(number.map(|number| number as i128)),
        }
    }

    pub(super) fn optional_count(&self, keyword: &str) -> Result<Option<usize>> {
        let count = |integer| {
            usize::try_from(integer)
                .map_err(|_| Error::data(format!("{keyword} is {integer}, which is no count")))
        };
        self.optional_integer(keyword)?.map(count).transpose()
    }

    pub(super) fn count(&self, keyword: &str) -> Result<usize> {
        self.optional_count(keyword)?.ok_or_else(|| self.absent(keyword))
    }

    /// A count of numbered keywords, such as NAXIS or TFIELDS, whose numbers have three digits.
    pub(super) fn index_count(&self, keyword: &str) -> Result<usize> {
        match self.count(keyword)? {
            count @ 0..=999 => Ok(count),
            count => Err(Error::data(format!("{keyword} is {count}, but at most 999 is allowed"))),
        }
    }

    /// The lengths of the axes, from `NAXIS` or `ZNAXIS`. The first varies fastest.
    pub(super) fn axes(&self, keyword: &str) -> Result<Vec<usize>> {
        (1..=self.index_count(keyword)?)
            .map(|axis| self.count(&format!("{keyword}{axis}")))
            .collect()
    }

    /// The first value of a keyword that names something, unless it is blank.
    pub(super) fn label(&self, keyword: &str) -> Option<String> {
        let label = match self.cards_of(keyword).find_map(|card| card.value.as_ref())? {
            HeaderValue::Text(text) => text.trim().to_owned(),
            other => other.to_string(),
        };
        (!label.is_empty()).then_some(label)
    }

    pub(super) fn is_set(&self, keyword: &str) -> bool {
        self.label(keyword).is_some_and(|label| label == "T")
    }

    pub(super) fn push_record(&mut self, record: &[u8; RECORD]) {
        let card = Card::parse(record);
        if !self.cards.last_mut().is_some_and(|last| last.continue_with(&card)) {
            self.push_card(card);
        }
    }

    fn push_card(&mut self, card: Card) {
        self.positions.entry(card.keyword.clone()).or_default().push(self.cards.len());
        self.cards.push(card);
    }

    /// Replaces the keyword's value, or adds to it if it is `COMMENT` or `HISTORY`.
    pub(super) fn set(&mut self, keyword: &str, value: HeaderValue) -> Result<()> {
        let records = Card::format(keyword, &value)?;
        let keyword = normal_keyword(keyword);
        if !is_commentary(&keyword) {
            self.remove(&keyword);
        }
        records.iter().for_each(|record| self.push_record(record));
        Ok(())
    }

    pub(super) fn remove(&mut self, keyword: &str) {
        if self.positions.contains_key(keyword) {
            let old = std::mem::take(self);
            self.extend_from(&old, &|other| other != keyword);
        }
    }

    /// Copies the cards of `other` whose keywords are wanted.
    pub(super) fn extend_from(&mut self, other: &Self, is_wanted: &dyn Fn(&str) -> bool) {
        for card in other.cards.iter().filter(|card| is_wanted(&card.keyword)) {
            self.push_card(card.clone());
        }
    }

    pub(super) fn records(&self) -> impl Iterator<Item = &str> {
        self.cards.iter().map(|card| card.records.as_str())
    }

    pub(crate) fn report(&self) -> Report {
        let mut table = TextTable::new(["keyword", "value", "comment"].map(|h| (h, Align::Left)));
        for card in self.cards.iter().filter(|card| !card.records.trim().is_empty()) {
            let value = card.value.as_ref().map(ToString::to_string).unwrap_or_default();
            table.push([card.keyword.clone(), value, card.comment.clone()]);
        }
        let mut report = Report::default();
        report.table(table);
        report
    }
}

impl fmt::Display for FitsHeader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
