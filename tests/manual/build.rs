//! Turns each page of the manual into doc tests, so that a page needs no hidden lines.
//!
//! A page reads like a notebook: each block of Rust sees the prelude and the blocks above it, and
//! may end with a value to show. A block's fence says how it is tested.
//!
//! | fence | the block |
//! |---|---|
//! | `rust` | runs |
//! | `rust,no_run` | is compiled, and later blocks do not see its variables |
//! | `rust,compile_fail` | must not compile. It sees only the prelude |
//! | `rust,ignore` | is left out |

use std::path::{Path, PathBuf};
use std::{env, fs, io};

const START: &str = "#[allow(unused_imports)] use {autofit::prelude::*, autofit_manual::Show};";
const END: &str = "Ok::<(), Box<dyn std::error::Error>>(())";

fn main() -> io::Result<()> {
    let root = Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap()).join("../..");
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    let mut pages = vec![root.join("README.md"), root.join("CHANGELOG.md"), root.join("docs")];
    pages.iter().for_each(|path| println!("cargo::rerun-if-changed={}", path.display()));
    for entry in fs::read_dir(root.join("docs"))? {
        pages.push(entry?.path());
    }
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.sort();

    let mut modules = String::new();
    for page in pages {
        let name = page.file_stem().unwrap().to_string_lossy().to_lowercase();
        let tests = out.join(format!("{name}.md"));
        fs::write(&tests, doc_tests(&fs::read_to_string(&page)?, &name))?;
        modules += &format!("#[doc = include_str!({tests:?})] mod {name} {{}}\n");
    }
    fs::write(out.join("pages.rs"), modules)
}

/// One test of the whole page, with its code on the page's own line numbers, and one more for
/// each block that must not compile.
fn doc_tests(page: &str, name: &str) -> String {
    let (mut program, mut failures, mut depth) = (Vec::<String>::new(), String::new(), 0);
    let mut lines = page.lines();
    while let Some(line) = lines.next() {
        let Some(kind) = line.trim_start().strip_prefix("```rust") else {
            program.push(String::new());
            continue;
        };
        let block = Vec::from_iter(lines.by_ref().take_while(|line| line.trim() != "```"));
        let (open, close) = match kind {
            // Each block opens a scope, so that it can define a struct again.
            "" => ("{", ""),
            ",no_run" => ("if false {", "}"),
            _ => {
                if kind.starts_with(",compile_fail") {
                    failures +=
                        &format!("```rust{kind}\n{START}\n{}\n{END}\n```\n", block.join("\n"));
                } else {
                    assert_eq!(kind, ",ignore", "{name}.md has a fence that is not known");
                }
                program.resize(program.len() + block.len() + 2, String::new());
                continue;
            }
        };
        depth += usize::from(close.is_empty());
        program.push(open.into());
        program.extend(block.iter().map(|line| line.to_string()));
        program.push(format!("{}{close}", if ends_with_a_value(&block) { ".show();" } else { "" }));
    }
    if program.iter().all(String::is_empty) {
        return failures;
    }
    // These take the place of the page's title and the blank line below it.
    let setup = format!("{START} let _folder = autofit_manual::enter_scratch_folder()?;");
    program.splice(..2, ["```".into(), setup]);
    format!("{}\n{}\n{END}\n```\n{failures}", program.join("\n"), "}".repeat(depth))
}

fn ends_with_a_value(block: &[&str]) -> bool {
    let code = block.iter().map(|line| line.split("//").next().unwrap().trim());
    code.rev().find(|line| !line.is_empty()).is_some_and(|line| !line.ends_with([';', '}']))
}
