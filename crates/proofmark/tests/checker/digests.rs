//! What the two digests cover.

use proofmark_check::machines::{AARCH64, MACHINES, Machine, RV64, X86_64};
use proofmark_check::theory::Theory;
use proofmark_library::pieces;
use proofmark_logic::{link_defining, replay, with_deep_stack};

use crate::support::{Scratch, check};

/// The names that a machine's theory defines.
fn pinned(machine: &Machine) -> Vec<String> {
    with_deep_stack(|| {
        let mut replayed = replay(&link_defining(&pieces(), &[], &machine.roots()).unwrap()).unwrap();
        let theory =
            Theory::of(&mut replayed, machine).expect("library/trusted has changed: add its digest to machines.rs");
        theory.definitions.into_keys().collect()
    })
}

#[test]
fn the_checker_pins_the_librarys_trusted_theories() {
    for machine in &MACHINES {
        assert!(pinned(machine).len() > machine.roots().len());
    }
}

#[test]
fn every_constant_that_the_checker_quotes_or_prints_specially_is_pinned() {
    let names = pinned(&RV64);
    let special = "image section symbol piece relocation table.Entry table.Fork option.None option.Some field.FieldU
        field.FieldI field.FieldS field.FieldB field.FieldJ field.Field32 field.Field64
        bit_or bit_xor bit_and shift_left shift_right pow text list.Nil list.Cons contract step
        links isa address_of region both holds just u8 u16 u32 u64 i8 i16 i32 i64";
    for name in special.split_whitespace() {
        assert!(names.iter().any(|pinned| pinned == name), "{name}");
    }
}

#[test]
fn the_other_machines_pin_what_the_checker_reads_and_every_type() {
    for machine in [&AARCH64, &X86_64] {
        let names = pinned(machine);
        let special =
            "shared.object shared.area shared.fragment shared.fixup shared.links symbol table.Entry table.Fork
            option.None option.Some bit_or bit_xor bit_and shift_left shift_right pow text list.Nil list.Cons contract
            address_of region both holds just u8 u16 u32 u64 i8 i16 i32 i64";
        special.split_whitespace().for_each(|name| assert!(names.iter().any(|pinned| pinned == name), "{name}"));
        let with_types = with_deep_stack(|| {
            let mut replayed = replay(&link_defining(&pieces(), &[], &machine.roots()).unwrap()).unwrap();
            let Theory { definitions, .. } = Theory::of(&mut replayed, machine).unwrap();
            let mut types = std::collections::BTreeSet::new();
            for (_, statement) in definitions.into_values() {
                for part in replayed.kernel.subterms(statement, |_, _| true).unwrap() {
                    if let proofmark_logic::Shape::Named(name, _) = replayed.kernel.shape(replayed.kernel.type_of(part))
                    {
                        types.insert(replayed.kernel.text(*name).to_owned());
                    }
                }
            }
            types
        });
        for ty in with_types.iter().filter(|ty| !["int", "bool"].contains(&ty.as_str())) {
            assert!(names.contains(&format!("{ty}.tag")), "{ty}");
        }
    }
}

/// Its digest has no part for types, so each must be known by the specification of its constructors.
#[test]
fn every_type_of_the_trusted_theory_is_pinned() {
    let names = pinned(&RV64);
    let accepted = check(&Scratch::new("trusted-types").certify("/*@ fn f() */\nf: ret\n", "rv64im")).unwrap();
    let listed = accepted.theory.iter().filter(|entry| entry.starts_with("type ")).count();
    let sources = std::fs::read_dir("../../library/trusted").unwrap().map(|entry| entry.unwrap().path());
    let text: String =
        sources.filter(|path| path.is_file()).map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let declared = text.lines().filter_map(|line| line.strip_prefix("record ").or(line.strip_prefix("datatype ")));
    let types: Vec<&str> = declared.map(|rest| rest.split([' ', '<']).next().unwrap()).collect();
    assert_eq!(listed, types.len());
    for ty in types {
        assert!(names.contains(&format!("{ty}.tag")), "{ty}");
    }
}

#[test]
fn the_digest_follows_exported_contracts_and_not_code() {
    let scratch = Scratch::new("digest");
    let source = "/*@ def twice(n: int) -> int { 2 * n } */
        /*@ fn double(x: u8) -> u32 ensures result == twice(x) */
        .globl double
        double: add a0, a0, a0
        ret\n";
    let digest = |source: &str, march| check(&scratch.certify(source, march)).unwrap().digest;
    let original = digest(source, "rv64im");
    for (case, changed, same) in [
        ("other code", source.replace("add a0, a0, a0", "nop; slli a0, a0, 1"), true),
        ("a local function", format!("{source}/*@ fn idle() */\nidle: ret\n"), true),
        ("a variable's name", source.replace("(n: int) -> int { 2 * n }", "(k: int) -> int { 2 * k }"), true),
        ("a weaker promise", source.replace("==", "<="), false),
        ("a narrower domain", source.replace("ensures", "requires x < 9 ensures"), false),
        ("a definition", source.replace("2 * n", "n + n"), false),
        ("the function's name", source.replace("double", "twofold"), false),
        ("no export", source.replace(".globl double", ""), false),
    ] {
        assert_eq!(digest(&changed, "rv64im") == original, same, "{case}");
    }
    assert_ne!(digest(source, "rv32im"), original);
}
