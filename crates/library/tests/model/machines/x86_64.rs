//! The model of x86-64 against the host's processor, QEMU and iced-x86.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use fastrand::Rng;
use iced_x86::{CpuidFeature, Decoder, DecoderOptions, Instruction, Mnemonic, OpKind};
use proofmark_logic::with_deep_stack;

use super::cases::{Case, Machine, SYSTEM_CALL_SIZE};
use super::forms::Survey;
use super::model::Model;
use super::processor::{Bench, Processor};
use super::terms;

const RAX: usize = 0;
const RCX: usize = 1;
const RDX: usize = 2;
const RDI: usize = 7;
const FS_BASE: usize = 22;
const LONGEST: usize = 15;
const PREFIXES: [u8; 11] = [0x66, 0xf2, 0xf3, 0xf0, 0x64, 0x65, 0x67, 0x26, 0x2e, 0x36, 0x3e];

const MACHINE: Machine = Machine { reach: 0x10_0000, flags: 16..22, hidden: 23, settle, finish };

/// The driver cannot tell where an int3 with prefixes starts.
fn is_long_breakpoint(form: &str, case: &Case, _: bool) -> bool {
    form.contains("Breakpoint") && case.bytes.len() > 1 && case.bytes.ends_with(&[0xcc])
}

/// Where QEMU 7.2 is wrong, by the manuals and by real processors.
fn is_fault_of_qemu(form: &str, case: &Case, traps: bool) -> bool {
    let it = Decoder::new(64, &case.bytes, DecoderOptions::NONE).decode();
    match it.mnemonic() {
        // It stops with a failed assertion.
        Mnemonic::Adcx | Mnemonic::Adox => form.contains("(32"),
        // It inverts CF, and leaves rcx as it was.
        Mnemonic::Blsi | Mnemonic::Syscall => true,
        // It lets 0x66 override REX.W.
        Mnemonic::Movbe => form.contains("(64") && case.bytes.contains(&0x66),
        // It forgets that the immediate is part of the instruction's length.
        Mnemonic::Shld | Mnemonic::Shrd => it.is_ip_rel_memory_operand() && form.ends_with("Constant))"),
        // It takes the immediate as signed.
        Mnemonic::Ret => it.op_count() == 1 && it.immediate16() >= 0x8000,
        // It checks the alignment of only some vectors.
        _ => traps && form.contains("Whole(true)"),
    }
}

const QEMU: Processor = Processor {
    emulator: &["qemu-x86_64", "-cpu", "max"],
    has: |_| true,
    differs: |form, case, traps| is_long_breakpoint(form, case, traps) || is_fault_of_qemu(form, case, traps),
};

#[cfg(target_arch = "x86_64")]
const HOST: Processor = Processor {
    emulator: &[],
    has: |extension| match extension {
        "bmi" => is_x86_feature_detected!("bmi1"),
        "bmi2" => is_x86_feature_detected!("bmi2"),
        "adx" => is_x86_feature_detected!("adx"),
        "popcnt" => is_x86_feature_detected!("popcnt"),
        "lzcnt" => is_x86_feature_detected!("lzcnt"),
        "movbe" => is_x86_feature_detected!("movbe"),
        _ => true,
    },
    differs: is_long_breakpoint,
};

fn settle(rng: &mut Rng, form: &str, case: &mut Case) {
    let x = &mut case.from.x;
    x[FS_BASE] = rng.u64(..1 << 24) << 4;
    if form.contains("SystemCall") {
        let (number, descriptor) = rng.choice([(0, 0), (1, 2)]).unwrap();
        (x[RAX], x[RDI], x[RDX]) = (number, rng.u64(..) << 32 | descriptor, SYSTEM_CALL_SIZE);
    } else if form.contains("Strings") || form.contains("Loop") || form.contains("NoCount") {
        x[RCX] = if rng.u8(..4) == 0 { x[RCX] } else { rng.u64(..4) };
    } else if form.contains("Divide") && rng.bool() {
        x[RDX] = rng.choice([0, u64::MAX]).unwrap();
    }
}

/// Linux sets only a base that is an address.
fn finish(_: &mut Rng, _: &str, case: &mut Case) {
    case.from.x[FS_BASE] %= 1 << 46;
}

fn padded(rng: &mut Rng, mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize_with(LONGEST, || {
        let edge = rng.choice([0, 0, 1, 8, 16, 31, 32, 0x7f, 0x80, 0xff]).unwrap();
        if rng.u8(..3) == 0 { edge } else { rng.u8(..) }
    });
    bytes
}

fn mutate(rng: &mut Rng, parent: &[u8]) -> Vec<u8> {
    let mut bytes = parent.to_vec();
    let (start, place) = (bytes.iter().take_while(|byte| PREFIXES.contains(byte)).count(), rng.usize(..bytes.len()));
    match rng.u8(..10) {
        0 | 1 => bytes.insert(rng.usize(..=start), rng.choice(PREFIXES).unwrap()),
        2 | 3 if bytes[start] >> 4 == 4 => bytes[start] = rng.u8(0x40..0x50),
        2 | 3 => bytes.insert(start, rng.u8(0x40..0x50)),
        4 => _ = bytes.remove(0),
        5 | 6 => bytes[place] ^= 1 << rng.u8(..8),
        // If the byte is ModRM, only its operand changes.
        7 => bytes[place] ^= rng.u8(..) & 0xc7,
        8 => _ = bytes.splice(place.., [bytes[place] & 0x38 | 0x44, 0x24, 8 * rng.u8(..3)]), // 8n(%rsp)
        _ => bytes.truncate(place.max(start + 1)),
    }
    padded(rng, bytes)
}

/// Every opcode of every map, under REX.W and each prefix that can be part of one, and with each digit.
fn sweep() -> Vec<Vec<u8>> {
    let maps: [&[u8]; 4] = [&[], &[0x0f], &[0x0f, 0x38], &[0x0f, 0x3a]];
    let prefixes: [&[u8]; 5] = [&[], &[0x66], &[0xf3], &[0xf2], &[0x48]];
    let legacy = prefixes.into_iter().flat_map(|prefix| maps.map(|map| [prefix, map].concat()));
    let vex = (4..16).map(|index| vec![0xc4, 0xe0 + index / 4, 0x78 + index % 4]);
    let (mut rng, mut found) = (Rng::with_seed(0), Vec::new());
    for stem in legacy.chain(vex) {
        for code in 0..=255 {
            let mut modrms: Vec<u8> = (0..8).map(|digit| rng.u8(..) & 0xc7 | digit << 3).collect();
            // The older maps are denser. endbr64 uses all of ModRM, and a comparison needs a small immediate.
            if stem.len() < 2 || stem.ends_with(&[0x0f]) {
                modrms.extend((0..8).map(|digit| 0xc0 | digit << 3).chain([0xfa]));
                found.extend([0, 0xc0].map(|modrm| padded(&mut rng, [&stem[..], &[code, modrm, 0]].concat())));
            }
            found.extend(modrms.into_iter().map(|modrm| padded(&mut rng, [&stem[..], &[code, modrm]].concat())));
        }
    }
    found.extend((1..=LONGEST).map(|count| padded(&mut rng, [vec![0x66; count], vec![0x0f, 0x1f, 0]].concat())));
    found
}

static SURVEY: LazyLock<Survey> = LazyLock::new(|| Survey::new("x86_64", sweep(), 60_000, mutate));

#[test]
fn agrees_with_processors() {
    with_deep_stack(|| {
        let model = Model::new("x86_64");
        let bench = Bench::new(&model, &MACHINE, "processors");
        let (trials, untaken) = bench.trials(&SURVEY);
        #[cfg(target_arch = "x86_64")]
        bench.compare(&HOST, &trials);
        bench.compare(&QEMU, &trials);
        bench.compare_calls(&QEMU, &trials, RAX, [0, 1, 60, 231]);
        assert_eq!(untaken, ["x86_64.write"], "nothing writes to a constant, and all else is reached");
    });
}

#[test]
fn evaluates_to_plain_terms() {
    with_deep_stack(|| terms::check(&mut Model::new("x86_64"), &SURVEY));
}

fn extension_of(instruction: &Instruction) -> &'static str {
    use CpuidFeature as Has;
    match instruction.cpuid_features() {
        [Has::BMI1] => "bmi",
        [Has::BMI2] => "bmi2",
        [Has::ADX] => "adx",
        [Has::POPCNT] => "popcnt",
        [Has::LZCNT] => "lzcnt",
        [Has::MOVBE] => "movbe",
        // endbr64 is a nop on older processors.
        [Has::INTEL8086 | Has::INTEL186 | Has::INTEL286 | Has::INTEL386 | Has::INTEL486 | Has::X64 | Has::CMOV]
        | [Has::SSE | Has::SSE2 | Has::SYSCALL | Has::MULTIBYTENOP | Has::PAUSE | Has::CPUID | Has::CET_IBT] => {
            "x86-64"
        }
        _ => "another",
    }
}

/// An instruction's code, and whether it has an operand in memory.
fn pattern(instruction: &Instruction) -> String {
    let in_memory = instruction.op_kinds().any(|kind| kind == OpKind::Memory);
    format!("{:?}{}", instruction.code(), if in_memory { " memory" } else { "" })
}

#[test]
fn agrees_with_iced() {
    let (mut accepted, mut rejected) = (BTreeMap::new(), BTreeMap::new());
    for (bytes, answer) in &SURVEY.answers {
        let [intel, amd] =
            [DecoderOptions::NONE, DecoderOptions::AMD].map(|maker| Decoder::new(64, bytes, maker).decode());
        if let Some((extension, length)) = answer {
            for it in [intel, amd] {
                assert!(!it.is_invalid(), "{bytes:02x?} is reserved");
                assert_eq!(
                    (&extension[..], *length),
                    (extension_of(&it), it.len()),
                    "{bytes:02x?} is {}",
                    pattern(&it)
                );
            }
        }
        (if answer.is_some() { &mut accepted } else { &mut rejected }).insert(pattern(&intel), intel.mnemonic());
    }
    // An instruction that the model has, it has with all operands.
    let mnemonics: BTreeSet<_> = accepted.values().collect();
    rejected.retain(|pattern, mnemonic| mnemonics.contains(mnemonic) && !accepted.contains_key(pattern));
    rejected.retain(|pattern, _| !LEFT_OUT.split_whitespace().any(|part| pattern.contains(part)));
    assert!(rejected.is_empty(), "{:?}", rejected.keys());
    let known = SURVEY.answers.iter().filter(|answer| answer.1.is_some()).count();
    println!(
        "x86_64: {} strings, of which {known} are accepted, with {} mnemonics",
        SURVEY.answers.len(),
        mnemonics.len()
    );
}

/// Parts of the patterns of operands that the model lacks: MMX and system registers, far jumps, short addresses,
/// 16 bits in odd places, spare encodings, and the forms that docs/x86-64.md names.
const LEFT_OUT: &str = "_mm Sreg _cr _dr _FS _GS _m16 _ECX
    Bswap_r16 Leavew Pop_r16 Pop_rm16 Push_r16 Push_rm16 Push_imm16 Pushw Retnw rel16 rel8_16
    Shld_rm16 Shrd_rm16 Movsxd_r16 fence_ _F6r1 _F7r1 Pextrw_r32m16 Pextrw_r64m16
    Rcl Rcr Cmpxchg";
