//! The names that identify a stored fit, and how users' text is escaped in file names.

use std::fmt;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Deserialize;

/// The longest file name made from users' text, in bytes. File systems allow 255.
const MAX_NAME_BYTES: usize = 160;

/// The four strings that identify a stored fit. A prefix or tag that was not given is empty.
#[derive(Clone, Default, PartialEq, Deserialize)]
pub(crate) struct Address {
    pub path_prefix: String,
    pub unique_tag: String,
    pub name: String,
    pub identifier: String,
}

impl Address {
    /// The fit's folder, which is inside `root` whatever the texts hold.
    pub fn folder(&self, root: &Path) -> PathBuf {
        let mut folder = root.to_owned();
        folder.extend(self.parts().map(file_name));
        folder
    }

    /// Whether a fit that was stored at this address is the one that `wanted` asks for, given that it
    /// is in the folder of that. The first parts of a prefix may have passed to or from the root.
    pub(super) fn answers_to(&self, wanted: &Self) -> bool {
        self.parts().rev().zip(wanted.parts().rev()).all(|(stored, wanted)| stored == wanted)
    }

    /// The tag or, if there is none, the path prefix.
    pub fn dataset(&self) -> &str {
        if self.unique_tag.is_empty() { &self.path_prefix } else { &self.unique_tag }
    }

    fn parts(&self) -> impl DoubleEndedIterator<Item = &str> {
        let rest = [&self.unique_tag, &self.name, &self.identifier].map(String::as_str);
        self.path_prefix.split('/').chain(rest).filter(|part| !part.is_empty())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.parts().join("/"))
    }
}

/// Normalises a path prefix: `./a//b/` becomes `a/b`.
pub(crate) fn normalize_prefix(prefix: &str) -> String {
    prefix.split('/').filter(|part| !matches!(*part, "" | ".")).join("/")
}

/// 32 hexadecimal digits (XXH3-128) that depend on the bytes alone.
pub(crate) fn digest(bytes: &[u8]) -> String {
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(bytes))
}

/// One visible file name that is valid on Linux, macOS and Windows. Different texts give different
/// names.
pub(crate) fn file_name(text: &str) -> String {
    let mut name = String::new();
    for (at, letter) in text.char_indices() {
        let is_last = at + letter.len_utf8() == text.len();
        let is_unsafe = letter.is_control()
            || r#"/\:*?"<>|%"#.contains(letter)
            || (at == 0 && (letter == '.' || is_windows_device(text)))
            || (is_last && matches!(letter, '.' | ' '));
        if is_unsafe {
            name.extend(letter.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        } else {
            name.push(letter);
        }
    }
    if name.len() > MAX_NAME_BYTES {
        name.truncate(name.floor_char_boundary(MAX_NAME_BYTES - 34));
        name += &format!("%~{}", digest(text.as_bytes()));
    }
    name
}

/// Windows reserves these names for devices, with any extension.
fn is_windows_device(text: &str) -> bool {
    let stem = text.split('.').next().unwrap_or_default().to_ascii_uppercase();
    let is_port = stem.len() == 4 && stem.ends_with(|last: char| last.is_ascii_digit());
    matches!(&*stem, "CON" | "PRN" | "AUX" | "NUL")
        || (is_port && (stem.starts_with("COM") || stem.starts_with("LPT")))
}

#[cfg(test)]
mod tests {
    use std::path::Component;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn ordinary_text_in_any_script_is_left_alone() {
        for text in ["gaussian_x1", "NGC 1275", "source_lp[1]", "J0946+10.6", "звезда", "星 'α'"]
        {
            assert_eq!(file_name(text), text);
        }
        assert_eq!(file_name("../x"), "%2E.%2Fx");
        assert_eq!(file_name("nul.txt"), "%6Eul.txt");
    }

    #[test]
    fn the_digest_matches_the_xxh3_test_vector() {
        assert_eq!(digest(b""), "99aa06d3014798d86001c324468d497f");
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn different_texts_give_different_safe_names(a in "[./%2Eé\\\\ \\x00]{1,200}", tail in "[./%é]{1,3}") {
            let name = file_name(&a);
            let parts: Vec<_> = Path::new(&name).components().collect();
            prop_assert!(matches!(parts[..], [Component::Normal(_)]));
            prop_assert!(name.len() <= MAX_NAME_BYTES && !name.starts_with('.'));
            prop_assert_ne!(name, file_name(&(a + &tail)));
        }
    }
}
