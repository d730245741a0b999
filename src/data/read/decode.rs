//! From bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// The text, and a note if its encoding was a guess.
///
/// Legacy code pages agree on digits and separators, so a wrong guess can garble a column's name
/// but never a number.
pub(super) fn text<'a>(
    bytes: &'a [u8],
    label: Option<&str>,
) -> Result<(Cow<'a, str>, Option<String>)> {
    let unknown = |label| {
        Error::setting(format!("{label:?} is not an encoding; try one like \"windows-1252\""))
    };
    let named = label
        .map(|label| Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label)))
        .transpose()?;
    let declared = Encoding::for_bom(bytes).map(|(marked, _)| marked).or(named);
    let encoding = declared.unwrap_or_else(|| guess(bytes));
    let (text, _, _) = encoding.decode(bytes);
    if let Some(offset) = text.find('\0') {
        let line = text[..offset].matches('\n').count() + 1;
        return Err(Error::data(format!(
            "line {line} holds a zero byte, so the file is binary, damaged or in UTF-32; \
             save it as text in UTF-8"
        )));
    }
    let note = (declared.is_none() && encoding == WINDOWS_1252).then(|| {
        "The file is not Unicode, and was read as windows-1252. If names look wrong, give its \
         `encoding`."
            .into()
    });
    Ok((text, note))
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, every other byte of digits and Latin letters is zero.
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    if 4 * zeros(1) > start.len() {
        UTF_16LE
    } else if 4 * zeros(0) > start.len() {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}
