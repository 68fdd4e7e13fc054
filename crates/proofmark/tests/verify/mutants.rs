//! Changes single instructions of the runtime. A change that is still proved is harmless, or shows a weak contract.
//!
//! The tests try a seeded sample. `PROOFMARK_MUTANTS=all` tries every change, which takes a few minutes.

use crate::{Scratch, root};

const SAMPLE: usize = 5;

/// Operations that are easily written in place of each other.
const CONFUSIONS: [[&str; 2]; 9] = [
    ["add", "sub"],
    ["andi", "ori"],
    ["beq", "bne"],
    ["beqz", "bnez"],
    ["bgeu", "bge"],
    ["bltu", "blt"],
    ["sltu", "slt"],
    ["slli", "srli"],
    ["lbu", "lb"],
];

/// One changed instruction.
struct Mutant {
    function: String,
    line: usize,
    old: String,
    new: String,
}

/// What an instruction may be changed to: nothing, a like operation, or the same with another constant.
fn changes(operation: &str, operands: &str) -> Vec<String> {
    let like = CONFUSIONS.iter().find_map(|pair| Some(pair[1 - pair.iter().position(|&own| own == operation)?]));
    let mut all = vec!["nop".to_owned()];
    all.extend(like.map(|like| format!("{like} {operands}")));
    if let Some((registers, last)) = operands.rsplit_once(", ") {
        all.extend(last.parse::<i64>().map(|constant| format!("{operation} {registers}, {}", constant + 1)));
    }
    all
}

/// The changes to the instructions that stand between a function's label and its `.size`.
fn mutants(text: &str) -> Vec<Mutant> {
    let (mut all, mut function, mut in_comment) = (Vec::new(), None, false);
    for (line, whole) in text.lines().enumerate() {
        let was_in_comment = in_comment || whole.contains("/*");
        in_comment = was_in_comment && !whole.contains("*/");
        let code = whole.split('#').next().unwrap().trim();
        let (label, instruction) = code.split_once(':').map_or(("", code), |(label, rest)| (label, rest.trim()));
        if was_in_comment {
            continue;
        } else if label.starts_with(char::is_alphabetic) {
            function = Some(label);
        } else if instruction.starts_with(".size") {
            function = None;
        }
        let (operation, operands) = instruction.split_once(' ').unwrap_or((instruction, ""));
        if let Some(function) = function.filter(|_| operation.starts_with(char::is_alphabetic)) {
            let mutant = |new| Mutant { function: function.into(), line, old: instruction.into(), new };
            all.extend(changes(operation, operands.trim()).into_iter().map(mutant));
        }
    }
    all
}

/// Requires that the only changes to a file which are still proved are the harmless ones.
pub fn only_harmless_changes_survive(file: &str, harmless: &[(&str, &str)]) {
    let (scratch, path) = (Scratch::new(), root().join(file));
    let text = std::fs::read_to_string(&path).unwrap();
    let mut mutants = mutants(&text);
    if std::env::var("PROOFMARK_MUTANTS").is_err() {
        fastrand::Rng::with_seed(4).shuffle(&mut mutants);
        mutants.truncate(SAMPLE);
    }
    let mut survivors = Vec::new();
    for Mutant { function, line, old, new } in &mutants {
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        lines[*line] = lines[*line].replace(old, new);
        let more = ["--function", function, "-I", path.parent().unwrap().to_str().unwrap()];
        let verified = scratch.verify_on_runtime(&scratch.write("mutant.s", lines.join("\n")), &more);
        if verified.status == 0 && !harmless.contains(&(old, new)) {
            survivors.push(format!("{file}:{}: `{old}` to `{new}`", line + 1));
        }
    }
    println!("{file}: {} changes tried", mutants.len());
    assert!(mutants.len() >= SAMPLE && survivors.is_empty(), "still proved:\n{}", survivors.join("\n"));
}

#[test]
fn changes_to_malloc_are_refused() {
    only_harmless_changes_survive("runtime/malloc.s", &[]);
}

#[test]
fn changes_to_the_pool_are_refused() {
    only_harmless_changes_survive("runtime/pool.s", &[]);
}
