//! The model of AArch64 against QEMU and LLVM's disassembler.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::LazyLock;

use fastrand::Rng;
use proofmark_logic::with_deep_stack;

use super::cases::{Case, Machine, SYSTEM_CALL_SIZE};
use super::forms::Survey;
use super::interpreter::Value;
use super::model::Model;
use super::processor::{Bench, Processor};
use super::terms;
use crate::tools::Scratch;

const SP: usize = 31;
const FPCR: usize = 37;
const FPSR: usize = 38;
const MONITOR: usize = 39;

const MACHINE: Machine = Machine { reach: 0x1000_0000, flags: 32..36, hidden: MONITOR, settle, finish };

/// This core has LSE and no pointer authentication. qemu-user does not check that sp is aligned, nor the address of an
/// exclusive store that fails. The model traps on purpose for some values of fpcr.
const QEMU: Processor = Processor {
    emulator: &["qemu-aarch64", "-cpu", "neoverse-n1"],
    has: |_| true,
    differs: |form, case, traps| {
        let is_based_on_sp = word_of(&case.bytes) >> 5 & 31 == 31;
        let is_misaligned = is_based_on_sp && !case.from.x[SP].is_multiple_of(16);
        traps && (is_misaligned || form.contains("StoreExclusive") || form.contains("WriteFloatControl"))
    },
};

fn word_of(bytes: &[u8]) -> u32 {
    u32::from_le_bytes(bytes.try_into().unwrap())
}

fn settle(rng: &mut Rng, form: &str, case: &mut Case) {
    let x = &mut case.from.x;
    if form.contains("SystemCall") {
        let (number, descriptor) = rng.choice([(63, 0), (64, 2)]).unwrap();
        (x[8], x[0], x[2]) = (number, rng.u64(..) << 32 | descriptor, SYSTEM_CALL_SIZE);
    } else if form.contains("WriteFloatControl") && rng.bool() {
        x[..SP].fill(rng.u64(..32) << 22);
    } else if form.contains("BranchTo") {
        x.iter_mut().for_each(|value| *value &= !3);
    }
}

fn finish(rng: &mut Rng, form: &str, case: &mut Case) {
    let (word, x) = (word_of(&case.bytes), &mut case.from.x);
    (x[FPCR], x[FPSR]) = (rng.u64(..32) << 22, rng.u64(..) & 0x0800_009f);
    if rng.u8(..8) > 0 {
        x[SP] &= !15;
    }
    // QEMU's exclusive store succeeds just if an exclusive load comes before it.
    if form.contains("StoreExclusive") {
        let (address, size, fails) = (x[(word >> 5 & 31) as usize], 1 << (word >> 30), rng.bool());
        x[MONITOR] = address.wrapping_mul(4).wrapping_add(2 * size + u64::from(fails));
        if !fails && address.is_multiple_of(size) {
            case.prelude = (word & 0xc000_03e0 | 0x085f_7c1f).to_le_bytes().to_vec();
        }
    }
}

/// A word whose fields are often all zeros or all ones, as those of the rarer instructions are.
fn random_word(rng: &mut Rng) -> u32 {
    let fields = [0x1f, 0x1f << 5, 0x3f << 10, 0x1f << 10, 0x1f << 16];
    fields.into_iter().fold(rng.u32(..), |word, field| match rng.u8(..8) {
        0 => word & !field,
        1 => word | field,
        _ => word,
    })
}

fn mutate(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let field = rng.choice([0x1f, 0x1f << 5, 0x1f << 16, 0x3ff, 0x1f_03ff, 0x3f_ffff, 0x1f_fc00, 0, 0]).unwrap();
    let flipped = if field == 0 || rng.bool() { 1 << rng.u32(..32) } else { 0 };
    ((word_of(bytes) & !field | random_word(rng) & field) ^ flipped).to_le_bytes().to_vec()
}

/// Random words, and then the places where rare instructions lie.
fn sweep() -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(0);
    let mut words: Vec<u32> = (0..30_000).map(|_| random_word(&mut rng)).collect();
    for high in (0..1 << 11).map(|high| high << 21) {
        words.extend([0, 1, 0x1f_0000, 0x1f_fc00].map(|low| high | low));
        // Operations on registers, of which those with one source have part of their opcode where rm would be.
        if high >> 25 & 5 == 5 {
            words.extend((0..64).flat_map(|middle| [0, 1, 17].map(|rm| high | rm << 16 | middle << 10)));
        }
    }
    words
        .extend([0, 1, 3, 7].into_iter().flat_map(|op| (0..1 << 11).map(move |low| 0xd503_001f | op << 19 | low << 5)));
    words.into_iter().map(|word| word.to_le_bytes().to_vec()).collect()
}

static SURVEY: LazyLock<Survey> = LazyLock::new(|| Survey::new("aarch64", sweep(), 50_000, mutate));

#[test]
fn agrees_with_qemu() {
    with_deep_stack(|| {
        let model = Model::new("aarch64");
        let bench = Bench::new(&model, &MACHINE, "qemu");
        let (trials, untaken) = bench.trials(&SURVEY);
        bench.compare(&QEMU, &trials);
        bench.compare_calls(&QEMU, &trials, 8, [63, 64, 93, 94]);
        assert_eq!(untaken, [""; 0]);
    });
}

#[test]
fn evaluates_to_plain_terms() {
    with_deep_stack(|| terms::check(&mut Model::new("aarch64"), &SURVEY));
}

/// What LLVM makes of each word, if it is neither reserved nor unpredictable with these features.
fn disassemble(words: &[u32], features: &str) -> Vec<Option<String>> {
    let scratch = Scratch::new("aarch64-llvm");
    let line = |word: &u32| word.to_le_bytes().map(|byte| format!("{byte:#x}")).join(" ") + "\n";
    fs::write(scratch.0.join("words"), words.iter().map(line).collect::<String>()).unwrap();
    let output = scratch.attempt(&format!("llvm-mc --disassemble -triple=aarch64 -mattr={features} words"));
    let [text, warnings] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let warnings: BTreeMap<usize, bool> = (warnings.lines().filter_map(|line| line.strip_prefix("words:")))
        .map(|line| (line.split(':').next().unwrap().parse().unwrap(), line.contains("invalid instruction")))
        .collect();
    let mut lines = text.lines().map(str::trim).filter(|line| !line.starts_with(['.', '/']));
    let found = (1..=words.len()).map(|number| match warnings.get(&number) {
        Some(true) => None,
        warning => Some(lines.next().unwrap().replace('\t', " ")).filter(|_| warning.is_none()),
    });
    let found = found.collect();
    assert_eq!(lines.next(), None);
    found
}

/// An instruction's text with its numbers left out, but for those that give a vector's shape.
fn pattern(text: &str) -> String {
    let text = text.split("//").next().unwrap().replace("xzr", "x0").replace("wzr", "w0");
    let parts = text.split_inclusive(|letter: char| !letter.is_alphanumeric() && letter != '.');
    let plain = |(index, part): (usize, &str)| match part.split_once('.') {
        _ if index == 0 || part.contains('_') => part.to_owned(),
        Some((_, shape)) if part.starts_with('v') => format!("v.{shape}"),
        _ if part.starts_with(|letter: char| letter.is_ascii_digit() || letter == '-') => String::new(),
        _ => part.replace(|letter: char| letter.is_ascii_digit(), ""),
    };
    parts.enumerate().map(plain).collect::<String>().trim().to_owned()
}

/// Whether an instruction's first effect is a check that fails just because of sp.
fn checks_sp(model: &Model, word: u32) -> bool {
    let decoded = model.decode(&word.to_le_bytes()).unwrap();
    let fails = |sp: u64| {
        let x = Value::native(move |number| Value::int(if number.word() == SP as u64 { sp } else { 0 }));
        let effects = model.behaviour(&decoded, 0, x, 0).1;
        effects.first().is_some_and(|first| model.interpreter.head(first) == "Check" && !first.parts()[0].holds())
    };
    fails(8) && !fails(16)
}

#[test]
fn agrees_with_llvm() {
    let words: Vec<u32> = SURVEY.answers.iter().map(|answer| word_of(&answer.0)).collect();
    let (mut accepted, mut rejected) = (Vec::new(), Vec::new());
    for ((&word, (_, answer)), text) in words.iter().zip(&SURVEY.answers).zip(disassemble(&words, "+lse")) {
        match answer {
            Some((extension, _)) => {
                accepted.push((word, extension, text.unwrap_or_else(|| panic!("{word:#x} is reserved"))))
            }
            None => rejected.extend(text.map(|text| (word, text))),
        }
    }
    let in_base = disassemble(&accepted.iter().map(|entry| entry.0).collect::<Vec<_>>(), "+neon");
    with_deep_stack(|| {
        let model = Model::new("aarch64");
        for ((word, extension, text), in_base) in accepted.iter().zip(in_base) {
            assert_eq!(*extension, if in_base.is_some() { "aarch64" } else { "lse" }, "{text}");
            if word >> 5 & 31 == 31 {
                assert_eq!(checks_sp(&model, *word), text.contains("[sp") && !text.starts_with("prf"), "{text}");
            }
        }
    });
    // An instruction that the model has, it has with all operands.
    let patterns: BTreeSet<String> = accepted.iter().map(|entry| pattern(&entry.2)).collect();
    for (word, text) in rejected {
        assert!(!patterns.contains(&pattern(&text)) || is_left_out(word, &text), "{word:#x} {text} is missing");
    }
    println!("aarch64: {} words, of which {} are accepted", words.len(), accepted.len());
}

/// What LLVM takes and the model does not, although it has the instruction with other operands.
fn is_left_out(word: u32, text: &str) -> bool {
    let field = |place: u32| word >> place & 31;
    let (is_exclusive, is_pair) = (word >> 24 & 0x3f == 8, word >> 27 & 7 == 5);
    match text.split(' ').next().unwrap() {
        "hint" | "svc" | "mrs" | "msr" => true,
        // The manual makes these unpredictable: fields that should be ones or zeros, and registers that overlap.
        "smulh" | "umulh" => field(10) != 31,
        "fcmp" | "fcmpe" => text.ends_with("#0.0") && field(16) != 0,
        name if name.starts_with("stx") || name.starts_with("stlx") => {
            field(10) != 31 || field(16) == field(0) || field(16) == field(5) && field(5) != 31
        }
        _ if is_exclusive => field(10) != 31 || field(16) != 31,
        _ if is_pair => field(0) == field(10),
        _ => field(0) == field(5) && (text.ends_with('!') || text.contains("], #")),
    }
}
