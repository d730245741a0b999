//! From bytes to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::size_limit::{MAX_LINES, too_many};
use crate::error::{Error, Result};

/// The text, and a note if its encoding was a guess.
///
/// Legacy code pages agree on digits and separators, so a wrong guess can garble a column's name
/// but never a number.
pub(super) fn text(bytes: Vec<u8>, label: Option<&str>) -> Result<(String, Option<String>)> {
    let unknown = |label| {
        Error::setting(format!("{label:?} is not an encoding; try one like \"windows-1252\""))
    };
    let named = label
        .map(|label| Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label)))
        .transpose()?;
    let declared = Encoding::for_bom(&bytes).map(|(marked, _)| marked).or(named);
    let encoding = declared.unwrap_or_else(|| guess(&bytes));
    let decoded = |bytes: &[u8]| encoding.decode(bytes).0.into_owned();
    let mut text = match encoding == UTF_8 {
        // The usual case needs no copy.
        true => String::from_utf8(bytes).unwrap_or_else(|error| decoded(error.as_bytes())),
        false => decoded(&bytes),
    };
    // DOS programs end a file with Ctrl-Z, and a file saved twice may have two byte-order marks.
    text.truncate(text.trim_end_matches('\u{1A}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.len() > MAX_LINES
        && ['\n', '\r'].iter().any(|end| text.matches(*end).count() > MAX_LINES)
    {
        return Err(too_many("lines", MAX_LINES));
    }
    if text.contains('\0') {
        text = without_padding(&text)?;
    }
    let note = (declared.is_none() && encoding == WINDOWS_1252).then(|| {
        "The file is not Unicode, and was read as windows-1252. If names look wrong, give its \
         `encoding`."
            .into()
    });
    Ok((text, note))
}

/// Instruments fill out a field of their header, or the last block of the file, with zero bytes.
/// Anywhere else those may have replaced digits.
fn without_padding(text: &str) -> Result<String> {
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        let Some((before, after)) = line.split_once('\0') else { continue };
        let is_padding = after.chars().all(|letter| letter == '\0' || letter.is_whitespace())
            && match line.ends_with('\n') {
                true => {
                    before.contains(char::is_alphabetic) && !before.starts_with(char::is_numeric)
                }
                false => before.is_empty() && number > 1,
            };
        if !is_padding {
            return Err(Error::data(format!(
                "line {number} holds a zero byte, so the file is binary, damaged or in UTF-32; \
                 save it as text in UTF-8"
            )));
        }
    }
    Ok(text.replace('\0', ""))
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, every other byte of digits and Latin letters is zero.
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    let alternates = |first| 4 * zeros(first) > start.len() && zeros(first) > 4 * zeros(1 - first);
    if alternates(1) {
        UTF_16LE
    } else if alternates(0) {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}
