//! JSON that is walked where it lies. A parsed tree would take ten times the memory of its text.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer as _, MapAccess, SeqAccess, Visitor};
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::raw::{Cells, RawCell};
use crate::error::{Error, Result};

/// The text of a valid value.
#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    text: &'a str,
    /// Whether the text is JSON Lines, whose values are taken as the items of a list.
    is_lines: bool,
}

type Visit<'a, 'v> = &'v mut dyn FnMut(Cow<'a, str>, Json<'a>) -> Result<()>;

/// Replaces the bare `NaN` and `Infinity` that Python writes with strings of the same length.
pub(super) fn quote_python_words(text: String) -> String {
    const WORDS: [(&[u8], &[u8]); 3] =
        [(b"NaN", b"\"?\""), (b"Infinity", b"\"inf\"   "), (b"-Infinity", b"\"-inf\"   ")];
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text;
    }
    let mut bytes = text.into_bytes();
    let (mut at, mut is_quoted) = (0, false);
    while at < bytes.len() {
        if !is_quoted
            && let Some((_, quoted)) = WORDS.iter().find(|(word, _)| bytes[at..].starts_with(word))
        {
            bytes[at..][..quoted.len()].copy_from_slice(quoted);
        }
        is_quoted ^= bytes[at] == b'"';
        at += if is_quoted && bytes[at] == b'\\' { 2 } else { 1 };
    }
    String::from_utf8(bytes).expect("only ASCII was replaced")
}

fn invalid(cause: serde_json::Error) -> Error {
    Error::data(format!("not valid JSON: {cause}")).with_source(cause)
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut count = 0;
        for value in Deserializer::from_str(text).into_iter::<&RawValue>() {
            value.map_err(invalid)?;
            count += 1;
        }
        Ok(Self { text: text.trim(), is_lines: count > 1 })
    }

    fn of(value: &'a RawValue) -> Self {
        Self { text: value.get(), is_lines: false }
    }

    pub fn is_list(self) -> bool {
        self.is_lines || self.text.starts_with('[')
    }

    pub fn is_object(self) -> bool {
        !self.is_lines && self.text.starts_with('{')
    }

    pub fn is_scalar(self) -> bool {
        !self.is_list() && !self.is_object()
    }

    pub fn size(self) -> usize {
        self.text.len()
    }

    pub fn string(self) -> Option<Cow<'a, str>> {
        let is_string = self.text.starts_with('"') && !self.is_lines;
        is_string.then(|| serde_json::from_str(self.text).ok()).flatten().map(|Key(text)| text)
    }

    pub fn number(self) -> Option<f64> {
        self.text.parse().ok()
    }

    /// The string, or else the value as it is written.
    pub fn text(self) -> Cow<'a, str> {
        self.string().unwrap_or(self.text.into())
    }

    pub fn push_to(self, cells: &mut Cells) {
        // A longer whole number may name something, and would lose digits as a float.
        let is_exact = self.text.len() < 16 || self.text.contains(['.', 'e', 'E']);
        match self.number().filter(|_| is_exact) {
            Some(value) => cells.push(RawCell::Number(value)),
            None if ["null", "\"?\""].contains(&self.text) => cells.push(RawCell::Number(f64::NAN)),
            None => cells.push(RawCell::Text(self.text().trim())),
        }
    }

    /// Visits each entry of an object, or each item of a list with an empty key.
    pub fn for_each(self, visit: Visit<'a, '_>) -> Result<()> {
        let mut parser = Deserializer::from_str(self.text);
        if self.is_lines {
            let mut values = parser.into_iter();
            return values
                .try_for_each(|value| visit("".into(), Self::of(value.map_err(invalid)?)));
        }
        if self.is_scalar() {
            return Ok(());
        }
        let mut failure = None;
        let walked = parser.deserialize_any(Walker { visit, failure: &mut failure });
        failure.map_or(walked.map_err(invalid), Err)
    }

    /// The first few entries or items.
    pub fn first(self, count: usize) -> Vec<(Cow<'a, str>, Self)> {
        let mut entries = Vec::new();
        // The error only ends the walk.
        let _ = self.for_each(&mut |key, value| {
            entries.push((key, value));
            if entries.len() < count { Ok(()) } else { Err(Error::data("")) }
        });
        entries
    }
}

/// A string, which is borrowed unless it has escapes.
#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

struct Walker<'a, 'v> {
    visit: Visit<'a, 'v>,
    /// serde's own errors would add a position within the part being walked.
    failure: &'v mut Option<Error>,
}

impl<'a> Walker<'a, '_> {
    fn step<E: de::Error>(&mut self, key: Cow<'a, str>, value: &'a RawValue) -> Result<(), E> {
        *self.failure = (self.visit)(key, Json::of(value)).err();
        if self.failure.is_some() { Err(E::custom("stopped")) } else { Ok(()) }
    }
}

impl<'a> Visitor<'a> for Walker<'a, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            self.step("".into(), item)?;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut entries: A) -> Result<(), A::Error> {
        while let Some((Key(key), value)) = entries.next_entry()? {
            self.step(key, value)?;
        }
        Ok(())
    }
}
