//! Misusing the derive gives a compile error at the field.
//!
//! rustc checks `misuse/cases.rs` once, against the library that this test was linked with. A line
//! there that ends in `//~ words` must get an error with those words, and no other line may get any.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The builds of the library that lie beside this test, newest first.
fn libraries(folder: &Path) -> Vec<PathBuf> {
    let is_library = |path: &PathBuf| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with("libautofit-") && name.ends_with(".rlib")
    };
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut libraries: Vec<_> = files.filter(is_library).collect();
    libraries.sort_by_key(|path| std::cmp::Reverse(path.metadata().unwrap().modified().unwrap()));
    libraries
}

#[test]
fn each_misuse_is_an_error_on_its_own_line() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/model/misuse/cases.rs");
    let folder = std::env::current_exe().unwrap().parent().unwrap().to_owned();
    let scratch = tempfile::tempdir().unwrap();
    let output = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--error-format=short"])
        .args(["--cap-lints=allow", "--out-dir"])
        .arg(scratch.path())
        .arg(format!("-Ldependency={}", folder.display()))
        .arg(format!("--extern=autofit={}", libraries(&folder)[0].display()))
        .arg(&cases)
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stderr);

    let mut errors: BTreeMap<usize, String> = BTreeMap::new();
    for (_, located) in report.lines().filter_map(|line| line.split_once("cases.rs:")) {
        let (line, message) = located.split_once(':').unwrap();
        errors.entry(line.parse().unwrap()).or_default().push_str(message);
    }
    for (index, line) in std::fs::read_to_string(&cases).unwrap().lines().enumerate() {
        match (line.split_once("//~ "), errors.get(&(index + 1))) {
            (Some((_, words)), Some(error)) if error.contains(words) => {}
            (None, None) => {}
            (_, error) => panic!("line {}: {line}\ngot {error:?}\n\n{report}", index + 1),
        }
    }
}
