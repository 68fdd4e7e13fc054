//! The code in the manual does what the manual says, and its links lead somewhere.

use std::path::{Path, PathBuf};

use crate::{Scratch, files, root};

/// The fenced blocks of a page, each with its language.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(page).unwrap();
    let fenced = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.map(|(language, body)| (language.to_owned(), body.to_owned())).collect()
}

/// Requires that verifying some code prints each of some lines.
#[track_caller]
fn prints(name: &str, code: &str, expected: &str) {
    let scratch = Scratch::new();
    scratch.write(name, code);
    let folders = ["tactics", "binders", "binders/slots"].map(|name| format!("-I{}/examples/{name}", root().display()));
    let output = scratch.proofmark(&[&["verify".to_owned(), name.to_owned()], &folders[..]].concat());
    let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    for line in expected.lines() {
        assert!(printed.contains(line), "`{line}` is not in:\n{printed}");
    }
    assert_eq!(output.status.success(), !expected.contains("error"), "{printed}");
}

#[test]
fn each_file_prints_what_follows_it() {
    let mut count = 0;
    for page in files("docs/tutorial", "md")
        .into_iter()
        .chain(["failures", "programs"].map(|name| root().join(format!("docs/{name}.md"))))
    {
        let blocks = blocks(&page);
        for (index, (language, code)) in blocks.iter().enumerate() {
            let Some(name) =
                [("asm", "code.s"), ("c", "code.c"), ("pmk", "proofs.pmk")].iter().find(|pair| pair.0 == language)
            else {
                continue;
            };
            // Elsewhere, such a block has contracts for code that is not shown.
            if language == "pmk" && !page.parent().unwrap().ends_with("tutorial") {
                continue;
            }
            let expected = blocks.get(index + 1).filter(|next| next.0 == "text");
            prints(name.1, code, expected.map_or("", |next| &next.1));
            count += 1;
        }
    }
    assert!(count >= 10);
}

#[test]
fn the_readme_shows_a_real_proof_and_a_real_bug() {
    let blocks = blocks(&root().join("README.md"));
    prints("fill.s", &blocks[0].1, blocks[1].1.lines().nth(1).unwrap());
    prints("fill.s", &blocks[0].1.replace("beq ", "bgtu"), &blocks[2].1);
}

fn anchors(page: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let headings = text.lines().filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches('#').trim());
    let is_kept = |character: &char| character.is_alphanumeric() || " -_".contains(*character);
    headings
        .map(|heading| heading.to_lowercase().chars().filter(is_kept).collect::<String>().replace(' ', "-"))
        .collect()
}

#[test]
fn every_link_leads_somewhere() {
    let pages: Vec<PathBuf> = [files("", "md"), files("docs", "md"), files("docs/tutorial", "md")].concat();
    let mut broken = Vec::new();
    for page in pages {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
        for link in
            prose.split("](").skip(1).filter_map(|rest| rest.split(')').next()).filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !target.exists() || !anchor.is_empty() && !anchors(&target).iter().any(|own| own == anchor) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}
