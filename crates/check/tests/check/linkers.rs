//! Whatever object the checker takes, GNU ld and lld either fail, or make a program for which `links` holds, but for
//! the words that are in doubt.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use object::{Object as _, ObjectSegment, ObjectSymbol, SegmentFlags};
use proofmark_check::image::{Fate, Field, Image, Relocation};

use crate::generator::{HOST, Object};
use crate::support::Scratch;

/// A word with a field filled in, by the ISA manual's formats. `None` if the value does not fit.
fn patch(xlen: u32, field: Field, word: u64, value: i128) -> Option<u64> {
    let bits = |value: i128, high: u32, low: u32, to: u32| ((value >> low) as u64 & ((2 << (high - low)) - 1)) << to;
    let signed = |value: i128| value << (128 - xlen) >> (128 - xlen);
    let fits = |value: i128, width: u32| (-1 << (width - 1)..1 << (width - 1)).contains(&signed(value));
    let part = |high, low, to| bits(value, high, low, to);
    match field {
        Field::FieldU => fits(value + 0x800, 32).then_some(word & 0xfff | bits(value + 0x800, 31, 12, 12)),
        Field::FieldI => Some(word & 0xf_ffff | part(11, 0, 20)),
        Field::FieldS => Some(word & 0x1ff_f07f | part(4, 0, 7) | part(11, 5, 25)),
        Field::FieldB => (fits(value, 13) && value % 2 == 0)
            .then_some(word & 0x1ff_f07f | part(11, 11, 7) | part(4, 1, 8) | part(10, 5, 25) | part(12, 12, 31)),
        Field::FieldJ => (fits(value, 21) && value % 2 == 0)
            .then_some(word & 0xfff | part(19, 12, 12) | part(11, 11, 20) | part(10, 1, 21) | part(20, 20, 31)),
        Field::Field32 => fits(value, 32).then_some(value as u64),
        Field::Field64 => Some(value as u64),
        _ => panic!("{field:?} is not a field of RISC-V"),
    }
}

/// Where the linker has put each section of the image.
fn layout(source: &Object, image: &Image, program: &object::File<'_>) -> Vec<u64> {
    let exported = program.symbols().filter(|symbol| !symbol.is_undefined());
    let addresses: BTreeMap<&str, u64> = exported.map(|symbol| (symbol.name().unwrap(), symbol.address())).collect();
    let starts = image.sections.iter().filter_map(|section| Some(format!("start{}", section.origin?)));
    let open = source.symbols[1..].iter().filter(|symbol| symbol.section == 0 || symbol.binding == 2);
    let names = starts.chain(open.map(|symbol| symbol.name.clone()));
    [0].into_iter().chain(names.map(|name| addresses.get(&name[..]).copied().unwrap_or(0))).collect()
}

/// What is wrong with a program, by the definition of `links` and of `loaded`.
fn compare(image: &Image, layout: &[u64], program: &object::File<'_>) -> Result<(), String> {
    let mut taken = BTreeSet::new();
    for (number, section) in image.sections.iter().enumerate().filter(|(_, section)| section.fate != Fate::Loose) {
        let (start, mut expected, mut unknown) = (layout[number], section.bytes.clone(), Vec::new());
        let fault = |what: &str| Err(format!("section {number}, at {start:#x}, {what}"));
        if start % section.alignment != 0 {
            return fault("is misaligned");
        } else if !(start..start + section.size).all(|address| taken.insert(address)) {
            return fault("overlaps another");
        } else if section.size == 0 {
            continue;
        }
        for (&offset, relocation @ &Relocation { field, plus, minus, addend, doubt }) in &section.relocations {
            let value = i128::from(layout[plus]) - i128::from(layout[minus]) + addend;
            let bytes = &mut expected[offset as usize..][..relocation.size() as usize];
            let word = bytes.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte));
            if doubt.is_some() {
                unknown.extend(offset as usize..(offset + relocation.size()) as usize);
                continue;
            }
            match patch(image.xlen, field, word, value) {
                Some(word) => bytes.copy_from_slice(&word.to_le_bytes()[..bytes.len()]),
                None => return fault(&format!("has a relocation at {offset} that does not reach")),
            }
        }
        let holds_it =
            |it: &object::Segment<'_, '_>| it.address() <= start && start + section.size <= it.address() + it.size();
        let Some(segment) = program.segments().find(holds_it) else { return fault("is not loaded") };
        let SegmentFlags::Elf { p_flags: rights } = segment.flags() else { unreachable!() };
        let mut found = segment.data().unwrap().to_vec();
        // Only a writable segment is sure to get zeros after its bytes.
        found.resize(segment.size() as usize, if rights & 2 == 0 { 0xff } else { 0 });
        expected.resize(section.size as usize, 0);
        let found = &found[(start - segment.address()) as usize..][..expected.len()];
        unknown.into_iter().for_each(|offset| expected[offset] = found[offset]);
        if section.executable && rights & 1 == 0 || section.writable && section.fate == Fate::Kept && rights & 2 == 0 {
            return fault("has lost a right");
        } else if found != expected {
            return fault("has other bytes");
        }
    }
    Ok(())
}

#[test]
fn accepted_objects_are_linked_as_their_images_say() {
    let scratch = Scratch::new("linkers");
    scratch.write("host.s", format!("{HOST}\n"));
    for xlen in [32, 64] {
        scratch.run("riscv64-unknown-elf-as", &format!("-march=rv{xlen}i host.s -o host{xlen}.o"));
    }
    let seeds = std::env::var("LINKER_SEEDS").map_or(600, |count| count.parse().unwrap());
    let (mut compared, mut faults) = (0, Vec::new());
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let source = Object::random(&mut rng);
        let file = source.to_elf();
        let Ok((image, _)) = Image::read(&file) else { continue };
        scratch.write("random.o", &file);
        // On RV64, a program with addresses in 32-bit words must lie low.
        let mut relocations = image.sections.iter().flat_map(|section| section.relocations.values());
        let is_fixed = |section: usize| section == 0 || image.sections[section].fate == Fate::Optional;
        let is_low =
            source.wide && relocations.any(|it| it.field == Field::Field32 && is_fixed(it.plus) != is_fixed(it.minus));
        let base = [0x1_0000_u64, 0x3f00_0000, 0x8000_0000][rng.usize(..if is_low { 2 } else { 3 })];
        for (linker, flag) in [("riscv64-unknown-elf-ld", "-Ttext-segment"), ("ld.lld", "--image-base")] {
            let xlen = image.xlen;
            let arguments = format!("-m elf{xlen}lriscv {flag}={base:#x} host{xlen}.o random.o -o program");
            if scratch.attempt(linker, &arguments).status.success() {
                let bytes = scratch.read("program");
                // Random bytes under the name `.dynsym` make a table that no tool can read.
                let Ok(program) = object::File::parse(&bytes[..]) else { continue };
                if let Err(fault) = compare(&image, &layout(&source, &image, &program), &program) {
                    scratch.write(&format!("seed{seed}.o"), &file);
                    faults.push(format!("seed {seed}, {linker} {arguments}: {fault}"));
                }
                compared += 1;
            }
        }
    }
    assert!(faults.is_empty(), "{} of {compared}:\n{}", faults.len(), faults.join("\n"));
    assert!(compared > seeds / 5, "{compared}");
}
