//! Keeps names apart once another tool's rules have changed them.

use std::collections::HashSet;

/// A model that is itself a number or an array has an empty path, which no other tool takes.
pub(super) fn path_or_x(path: &str) -> &str {
    if path.is_empty() { "x" } else { path }
}

pub(super) struct UniqueNames {
    taken: HashSet<String>,
    ignores_case: bool,
}

impl UniqueNames {
    /// For names of columns. The `reserved` ones are in use already.
    pub fn of_columns(reserved: &[&str]) -> Self {
        Self { taken: reserved.iter().map(|&name| name.into()).collect(), ignores_case: false }
    }

    /// For names of folders, where `A` and `a` are one on some systems.
    pub fn of_folders(reserved: &[&str]) -> Self {
        Self { ignores_case: cfg!(any(windows, target_os = "macos")), ..Self::of_columns(reserved) }
    }

    /// The name, with underscores added if it is taken.
    pub fn claim(&mut self, mut name: String) -> String {
        let key = |name: &str| if self.ignores_case { name.to_lowercase() } else { name.into() };
        while !self.taken.insert(key(&name)) {
            name.push('_');
        }
        name
    }
}
