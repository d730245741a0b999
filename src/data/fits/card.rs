//! One keyword of a header, to and from its records of 80 characters (section 4).

use std::fmt;

use crate::error::{Error, Result};

pub(super) const RECORD: usize = 80;

/// The value of a keyword in a [`FitsHeader`](crate::FitsHeader). Numbers, text and `bool` convert
/// to it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum HeaderValue {
    /// `T` or `F`.
    Logical(bool),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Real(f64),
    /// A string, without its quotes and trailing spaces.
    Text(String),
}

macro_rules! impl_from {
    ($($source:ty => $variant:ident),+) => {$(
        impl From<$source> for HeaderValue {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

impl_from!(bool => Logical, i32 => Integer, i64 => Integer, f64 => Real, &str => Text, String => Text);

impl From<usize> for HeaderValue {
    fn from(value: usize) -> Self {
        i64::try_from(value).map_or(Self::Real(value as f64), Self::Integer)
    }
}

/// The value as a header spells it.
impl fmt::Display for HeaderValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Logical(value) => f.write_str(if *value { "T" } else { "F" }),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Real(value) => f.write_str(&format!("{value:?}").to_uppercase()),
            Self::Text(text) => write!(f, "'{}'", text.replace('\'', "''")),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Card {
    /// In capitals, without `HIERARCH`.
    pub keyword: String,
    /// A value that is neither a number nor a string, such as a complex one, is kept as text.
    pub value: Option<HeaderValue>,
    /// For `COMMENT` and `HISTORY`, the whole text.
    pub comment: String,
    /// The card as it stands in a file, so that a copy changes nothing.
    pub records: String,
}

impl Card {
    pub fn parse(record: &[u8; RECORD]) -> Self {
        let printable = |byte: &u8| match byte {
            b' '..=b'~' => char::from(*byte),
            0 | b'\t' | b'\n' | b'\r' => ' ',
            _ => '?',
        };
        let records: String = record.iter().map(printable).collect();
        let (name, rest) = records.split_at(8);
        let name = name.trim();
        let assignment = match name {
            "HIERARCH" => rest.split_once('='),
            "CONTINUE" => Some((name, rest)),
            _ if is_commentary(name) => None,
            _ => rest.strip_prefix('=').map(|field| (name, field)),
        };
        let (keyword, (value, comment)) = match assignment {
            Some((keyword, field)) => (keyword, parse_field(field.trim())),
            None => (name, (None, rest.trim_end())),
        };
        Self { keyword: normal_keyword(keyword), value, comment: comment.into(), records }
    }

    /// Takes in `next` if it continues this card's string (section 4.2.1.2).
    pub fn continue_with(&mut self, next: &Self) -> bool {
        let (Some(HeaderValue::Text(text)), Some(HeaderValue::Text(more)), "CONTINUE") =
            (&mut self.value, &next.value, next.keyword.as_str())
        else {
            return false;
        };
        if !text.ends_with('&') {
            return false;
        }
        text.pop();
        text.push_str(more);
        if !self.comment.is_empty() && !next.comment.is_empty() {
            self.comment.push(' ');
        }
        self.comment += &next.comment;
        self.records += &next.records;
        true
    }

    /// The records that give `keyword` this value.
    pub fn format(keyword: &str, value: &HeaderValue) -> Result<Vec<[u8; RECORD]>> {
        let refuse = |why: &str| Error::setting(format!("cannot write {keyword:?} to FITS: {why}"));
        let keyword = normal_keyword(keyword);
        if keyword.is_empty() || !is_printable(&keyword) || keyword.contains(['=', '\'']) {
            return Err(refuse("a keyword is ASCII text without `=` or `'`"));
        }
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        let is_standard = keyword.len() <= 8 && keyword.bytes().all(is_plain);
        let lead =
            if is_standard { format!("{keyword:8}= ") } else { format!("HIERARCH {keyword} = ") };
        let lines = match value {
            HeaderValue::Real(number) if !number.is_finite() => {
                return Err(refuse(&format!("a header cannot hold {number}")));
            }
            HeaderValue::Text(text) if is_commentary(&keyword) => {
                text.lines().try_for_each(require_printable)?;
                let pieces = text.lines().flat_map(|line| line.as_bytes().chunks(RECORD - 8));
                pieces
                    .map(|piece| format!("{keyword:8}{}", String::from_utf8_lossy(piece)))
                    .collect()
            }
            _ if is_commentary(&keyword) => return Err(refuse("it takes text")),
            HeaderValue::Text(text) => {
                require_printable(text)?;
                string_lines(lead, text.trim_end())
            }
            _ if is_standard => vec![format!("{lead}{:>20}", value.to_string())],
            _ => vec![format!("{lead}{value}")],
        };
        let record = |line: &String| format!("{line:RECORD$}").as_bytes().try_into().ok();
        let records: Option<_> = lines.iter().map(record).collect();
        records.ok_or_else(|| refuse("the keyword leaves no room for its value; shorten it"))
    }
}

pub(super) fn is_commentary(keyword: &str) -> bool {
    matches!(keyword, "COMMENT" | "HISTORY" | "")
}

pub(super) fn normal_keyword(keyword: &str) -> String {
    let words = keyword.split_whitespace().collect::<Vec<_>>().join(" ").to_ascii_uppercase();
    words.strip_prefix("HIERARCH ").map(String::from).unwrap_or(words)
}

fn is_printable(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}

pub(super) fn require_printable(text: &str) -> Result<()> {
    if is_printable(text) {
        return Ok(());
    }
    let start: String = text.chars().take(60).collect();
    Err(Error::setting(format!("FITS holds only printable ASCII text, so respell {start:?}")))
}

/// A string on as many lines as it needs. Each but the last ends in `&`.
fn string_lines(lead: String, text: &str) -> Vec<String> {
    // Older readers expect eight characters between the quotes.
    let single = format!("{lead}'{:1$}'", text.replace('\'', "''"), 8.min(8 * text.len()));
    if single.len() <= RECORD {
        return vec![single];
    }
    const CONTINUATION: &str = "CONTINUE  '";
    let (mut lines, mut line) = (Vec::new(), lead + "'");
    for letter in text.chars() {
        let copies = if letter == '\'' { 2 } else { 1 };
        if line.len() + copies + "&'".len() > RECORD {
            lines.push(std::mem::replace(&mut line, CONTINUATION.into()) + "&'");
        }
        line.extend(std::iter::repeat_n(letter, copies));
    }
    if line.ends_with('&') {
        lines.push(std::mem::replace(&mut line, CONTINUATION.into()) + "&'");
    }
    lines.push(line + "'");
    lines
}

/// The value and the comment in what follows `=`.
fn parse_field(field: &str) -> (Option<HeaderValue>, &str) {
    if let Some((text, rest)) = field.strip_prefix('\'').and_then(split_string) {
        let comment = rest.split_once('/').map_or("", |(_, comment)| comment.trim());
        return (Some(HeaderValue::Text(text.replace("''", "'").trim_end().into())), comment);
    }
    let (word, comment) = field.split_once('/').unwrap_or((field, ""));
    let value = match word.trim() {
        "" => None,
        "T" => Some(HeaderValue::Logical(true)),
        "F" => Some(HeaderValue::Logical(false)),
        word => Some(match (word.parse(), parse_real(word)) {
            (Ok(integer), _) => HeaderValue::Integer(integer),
            (_, Some(real)) => HeaderValue::Real(real),
            _ => HeaderValue::Text(word.into()),
        }),
    };
    (value, comment.trim())
}

/// Splits at the closing quote, which is the first that is not doubled.
fn split_string(text: &str) -> Option<(&str, &str)> {
    let mut end = 0;
    loop {
        end += text[end..].find('\'')?;
        if !text[end + 1..].starts_with('\'') {
            return Some((&text[..end], &text[end + 1..]));
        }
        end += 2;
    }
}

/// A finite number, whose exponent may follow a `D`.
pub(super) fn parse_real(word: &str) -> Option<f64> {
    word.replace(['D', 'd'], "E").parse().ok().filter(|number: &f64| number.is_finite())
}
