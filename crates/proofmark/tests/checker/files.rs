//! A certificate is tied to the file around it.

use fastrand::Rng;
use proofmark_check::image::Image;
use proofmark_check::{Error, check as check_here};
use proofmark_logic::with_deep_stack;

use crate::support::{
    HEXDIGIT, Scratch, assert_rejected, certificate, certificate_range, check, contents, with_certificate,
};

fn flipped(file: &[u8], byte: usize, bit: usize) -> Vec<u8> {
    let mut changed = file.to_vec();
    changed[byte] ^= 1 << bit;
    changed
}

#[test]
fn a_certified_object_is_accepted_at_either_width() {
    let scratch = Scratch::new("accepted");
    for march in ["rv32i", "rv64imc"] {
        let accepted = check(&scratch.certify(&HEXDIGIT.replace("u64", "u32"), march)).unwrap();
        let [claim] = &accepted.claims[..] else { panic!("{:?}", accepted.claims) };
        assert!(claim.label == "hexdigit" && claim.exported);
        assert!(claim.statement.contains("meets(") && claim.statement.contains(&format!("isa({}", &march[2..4])));
    }
}

#[test]
fn each_bit_of_code_and_data_matters() {
    let file = Scratch::new("bits").certify(HEXDIGIT, "rv64im");
    for byte in contents(&file, ".text").chain(contents(&file, ".rodata")) {
        assert_rejected(check(&flipped(&file, byte, byte % 8)), "other bytes");
    }
}

/// Replaying is slow, so this compares the terms that claims are compared with.
#[test]
fn a_flipped_bit_of_a_relocation_or_symbol_changes_the_quoted_image_unless_the_image_is_the_same() {
    let file = Scratch::new("tables").certify(HEXDIGIT, "rv64im");
    with_deep_stack(|| {
        let mut kernel = proofmark_logic::replay(certificate(&file)).unwrap().kernel;
        let essence = |image: &Image| {
            let symbols = image.symbols.iter().map(|(name, symbol)| (name, symbol.section, symbol.offset));
            // A symbol's type can put a relocation in doubt, which has no part in the term.
            let mut sections = image.sections.clone();
            sections.iter_mut().flat_map(|section| section.relocations.values_mut()).for_each(|it| it.doubt = None);
            format!("{sections:?} {:?}", symbols.collect::<Vec<_>>())
        };
        let original = Image::read(&file).unwrap().0;
        let (quoted, mut caught) = (original.quote(&mut kernel).unwrap(), 0);
        let bytes =
            [".text", ".rodata", ".rela.text", ".symtab", ".strtab"].into_iter().flat_map(|name| contents(&file, name));
        for (byte, bit) in bytes.flat_map(|byte| (0..8).map(move |bit| (byte, bit))) {
            let image = Image::read(&flipped(&file, byte, bit)).ok().map(|(image, _)| image);
            let unnoticed = image.filter(|image| image.quote(&mut kernel) == Ok(quoted));
            caught += usize::from(unnoticed.is_none());
            if let Some(image) = unnoticed {
                assert!(!contents(&file, ".rela.text").contains(&byte), "bit {bit} of byte {byte}");
                assert_eq!(essence(&image), essence(&original), "bit {bit} of byte {byte}");
            }
        }
        assert!(caught > 800, "{caught}");
    });
}

#[test]
fn a_certificate_for_other_bytes_is_rejected() {
    let scratch = Scratch::new("other");
    let [first, second] = [HEXDIGIT, &HEXDIGIT.replace("t0", "t1")].map(|source| scratch.certify(source, "rv64im"));
    assert!(check(&with_certificate(&first, certificate(&first))).is_ok());
    assert_rejected(check(&with_certificate(&first, certificate(&second))), "other bytes");
    assert_rejected(check(&scratch.assemble("ret")), "no certificate");
}

#[test]
fn an_executable_is_checked_by_its_segments() {
    let scratch = Scratch::new("executable");
    scratch.assemble(HEXDIGIT);
    scratch.write("spec.pmk", HEXDIGIT.split(['@']).nth(1).unwrap().split("*/").next().unwrap());
    scratch.run("riscv64-unknown-elf-ld", "-e hexdigit plain.o -o linked");
    scratch.run(env!("CARGO_BIN_EXE_proofmark"), "verify linked --spec spec.pmk -o certified");
    let file = scratch.read("certified");
    let accepted = check(&file).unwrap();
    assert_eq!(accepted.claims[0].label, "hexdigit");
    let loaded = accepted.executable.unwrap();
    let ([code], text) = (&loaded.segments[..], contents(&file, ".text")) else { panic!("{loaded:?}") };
    assert!(code.executable && !code.writable && loaded.addresses[b"hexdigit".as_slice()] == loaded.entry);
    assert_eq!(code.bytes[(loaded.entry - code.address) as usize..][..text.len()], file[text]);
    assert_rejected(check(&flipped(&file, contents(&file, ".text").start, 7)), "other bytes");
    let segment = (64..).step_by(56).find(|&at| file[at..at + 4] == [1, 0, 0, 0]).unwrap();
    for (offset, bit, cause) in [(4, 0, "other bytes"), (4, 1, "other bytes"), (18, 4, "disagrees")] {
        // Whether it may run, whether it may be written, and its address.
        assert_rejected(check(&flipped(&file, segment + offset, bit)), cause);
    }
    assert_eq!(check(&flipped(&file, segment, 1)).unwrap_err(), Error::Unusable("it is dynamically linked".into()));
}

#[test]
fn random_damage_never_changes_what_is_claimed() {
    let file = Scratch::new("damage").certify(HEXDIGIT, "rv64im");
    let (mut rng, proof) = (Rng::with_seed(8), certificate_range(&file));
    let outside: Vec<usize> = (0..proof.start).chain(proof.end..file.len()).collect();
    with_deep_stack(|| {
        let (original, mut rejected) = (check_here(&file).unwrap(), 0);
        for turn in 0..20_000 {
            let mut changed = file.clone();
            for _ in 0..rng.usize(1..3) {
                let at = if turn < 40 { rng.usize(proof.clone()) } else { outside[rng.usize(..outside.len())] };
                changed[at] = [0, 0xff, rng.u8(..), changed[at] ^ 1][rng.usize(..4)];
            }
            changed.truncate(if turn % 50 == 0 { rng.usize(..file.len()) } else { file.len() });
            // Past the first turns, only the reader of ELF files is tried, which is much faster.
            if turn >= 80 {
                _ = Image::read(&changed);
            } else if let Ok(accepted) = check_here(&changed) {
                let same = accepted.digest == original.digest;
                assert!(same || accepted.claims.iter().all(|claim| !claim.exported), "turn {turn}");
            } else {
                rejected += 1;
            }
        }
        assert!(rejected > 40, "{rejected}");
    });
}

#[test]
fn a_changed_certificate_is_rejected_or_proves_the_same() {
    let file = Scratch::new("changed").certify(HEXDIGIT, "rv64im");
    let (mut rng, proof, original) = (Rng::with_seed(9), certificate_range(&file), check(&file).unwrap());
    // Half of the changes are near the end, where the claim is put together.
    let places = (0..120).map(|turn| (proof.end - 1 - rng.usize(..[proof.len(), 400][turn % 2]), rng.usize(..8)));
    let outcomes: Vec<_> = places.map(|(byte, bit)| check(&flipped(&file, byte, bit))).collect();
    for accepted in outcomes.iter().flatten() {
        // A changed label files the same claim under a name that is not exported.
        assert!(accepted.digest == original.digest || accepted.claims[0].statement == original.claims[0].statement);
    }
    assert!(outcomes.iter().filter(|outcome| outcome.is_err()).count() > 80);
}

#[test]
fn both_sides_of_a_hosts_limit_on_work() {
    let file = Scratch::new("work").certify(HEXDIGIT, "rv64im");
    let work = check(&file).unwrap().work;
    assert!(proofmark_check::check_within(&file, work).is_ok());
    for less in [work - 1, work / 2, 0] {
        assert_rejected(proofmark_check::check_within(&file, less), "more work than the limit");
    }
}
