//! Counts the functions of which a model knows every instruction: `coverage MACHINE ARCHIVE...`.
//!
//! objdump says where functions and instructions lie, and names what is missing. `scripts/coverage` gets the archives.

#[path = "../tests/model/machines/interpreter.rs"]
#[expect(dead_code, reason = "only decoding is needed here")]
mod interpreter;
#[path = "../tests/model/machines/model.rs"]
#[expect(dead_code, reason = "only decoding is needed here")]
mod model;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::env;
use std::path::Path;
use std::process::{Command, ExitCode};

use model::Model;
use proofmark_logic::with_deep_stack;

struct Instruction<'a> {
    bytes: Vec<u8>,
    text: &'a str,
}

/// A line of objdump's table of symbols, as the section, start and size of a function.
fn function_in(line: &str) -> Option<(&str, u64, u64)> {
    let (left, right) = line.split_once('\t')?;
    let [start, .., "F", section] = left.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    let size = u64::from_str_radix(right.split(' ').next()?, 16).ok().filter(|&size| size > 0)?;
    Some((section, u64::from_str_radix(start, 16).ok()?, size))
}

/// A line of the listing, with its address. Data among the code does not count.
fn instruction_in(line: &str) -> Option<(u64, Instruction<'_>)> {
    let [address, code, text] = line.splitn(3, '\t').collect::<Vec<_>>()[..] else { return None };
    let address = u64::from_str_radix(address.trim().strip_suffix(':')?, 16).ok()?;
    let unit = |digits: &str| Some(u32::from_str_radix(digits, 16).ok()?.to_le_bytes()[..digits.len() / 2].to_vec());
    let bytes = code.split_whitespace().map(unit).collect::<Option<Vec<_>>>()?.concat();
    (!text.starts_with(".word")).then_some((address, Instruction { bytes, text }))
}

/// What the model lacks for one function.
struct Gap {
    mnemonics: BTreeSet<String>,
    has_vectors: bool,
}

/// Whether an instruction works on vectors, or on their masks.
fn is_vector(text: &str) -> bool {
    let is_arranged = |operand: &str| operand.starts_with(['v', 'z']) && operand.contains('.');
    ["%xmm", "%ymm", "%zmm", "%k", "vzero"].iter().any(|part| text.contains(part))
        || text.split(['\t', ' ', '{']).any(is_arranged)
}

fn gaps(model: &Model, listing: &str) -> Vec<Gap> {
    let (mut found, mut known) = (Vec::new(), HashMap::new());
    for member in listing.split("file format") {
        let functions: BTreeSet<_> = member.lines().filter_map(function_in).collect();
        for part in member.split("Disassembly of section ").skip(1) {
            let code: BTreeMap<_, _> = part.lines().filter_map(instruction_in).collect();
            for (_, start, size) in functions.iter().filter(|function| part.split(':').next() == Some(function.0)) {
                let missing = code.range(start..&(start + size)).map(|entry| entry.1).filter(|instruction| {
                    let bytes = &instruction.bytes;
                    !*known
                        .entry(bytes.clone())
                        .or_insert_with(|| model.decode(bytes).is_some_and(|it| it.length == bytes.len()))
                });
                let missing: Vec<&str> = missing.map(|it| it.text).collect();
                let mnemonics = missing.iter().filter_map(|text| text.split_whitespace().next()).map(str::to_owned);
                found.push(Gap { mnemonics: mnemonics.collect(), has_vectors: missing.into_iter().any(is_vector) });
            }
        }
    }
    found
}

fn report(name: &str, gaps: &[Gap]) {
    let covered = gaps.iter().filter(|gap| gap.mnemonics.is_empty()).count();
    let scalar: Vec<&Gap> = gaps.iter().filter(|gap| !gap.has_vectors).collect();
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    scalar.iter().flat_map(|gap| &gap.mnemonics).for_each(|mnemonic| *counts.entry(mnemonic).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|entry| usize::MAX - entry.1);
    let most: Vec<String> = counts.iter().take(12).map(|(mnemonic, count)| format!("{mnemonic} {count}")).collect();
    let share = |all: usize| format!("{:.2}% of {all}", 100.0 * covered as f64 / all as f64);
    println!(
        "{name}: {covered} functions, {}; {} that lack no vector instruction",
        share(gaps.len()),
        share(scalar.len())
    );
    if !most.is_empty() {
        println!("  those lack: {}", most.join(", "));
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let Some(machine) = ["aarch64", "x86_64"].into_iter().find(|name| arguments.len() > 1 && arguments[0] == *name)
    else {
        eprintln!("usage: coverage aarch64|x86_64 ARCHIVE...");
        return ExitCode::from(2);
    };
    with_deep_stack(|| {
        let (model, mut all, objdump) = (Model::new(machine), Vec::new(), format!("{machine}-linux-gnu-objdump"));
        for archive in &arguments[1..] {
            let output = Command::new(&objdump).args(["-d", "-t", "-w", archive]).output();
            let Some(output) = output.ok().filter(|output| output.status.success()) else {
                eprintln!("error: {objdump} is missing, or cannot read {archive}");
                return ExitCode::FAILURE;
            };
            let found = gaps(&model, &String::from_utf8_lossy(&output.stdout));
            report(&Path::new(archive).file_stem().unwrap_or_default().to_string_lossy(), &found);
            all.extend(found);
        }
        report(&format!("all of {machine}"), &all);
        ExitCode::SUCCESS
    })
}
