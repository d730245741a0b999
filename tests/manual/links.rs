//! Every link between the pages and the notebooks leads to a file, and to a heading in it.

use std::fs;
use std::path::{Path, PathBuf};

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|end| end == "md" || end == "ipynb")).collect()
}

/// As GitHub makes them.
fn anchors(page: &str) -> Vec<String> {
    let prose = page.split("```").step_by(2).flat_map(str::lines);
    let headings = prose.filter_map(|line| line.strip_prefix('#')?.split_once(' '));
    let is_kept = |letter: &char| letter.is_alphanumeric() || " -_".contains(*letter);
    let anchor = |heading: &str| String::from_iter(heading.to_lowercase().chars().filter(is_kept));
    headings.map(|(_, heading)| anchor(heading).replace(' ', "-")).collect()
}

#[test]
fn every_link_leads_somewhere() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let (mut count, mut broken) = (0, Vec::new());
    for file in ["", "docs", "datasets", "notebooks"].iter().flat_map(|f| files_in(&root.join(f))) {
        let text = fs::read_to_string(&file).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains([':', ' '])) {
            let (path, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if path.is_empty() { file.clone() } else { file.with_file_name(path) };
            let has_anchor = |page: String| anchors(&page).iter().any(|one| one == anchor);
            let is_found = match anchor {
                "" => target.exists(),
                _ => fs::read_to_string(&target).is_ok_and(has_anchor),
            };
            count += 1;
            broken.extend((!is_found).then(|| format!("{}: {link}", file.display())));
        }
    }
    assert!(count > 0 && broken.is_empty(), "{broken:#?}");
}
