//! Compares the trusted `decode` with the tables of riscv-opcodes: `decoder FOLDER`.
//!
//! The tables say which words are which instruction, and where its fields are. The order of an immediate's bits, what
//! a compressed instruction stands for, and which of its forms are reserved come from the manual.

#[path = "../tests/model/machine.rs"]
#[expect(dead_code, reason = "only decoding is needed here")]
mod machine;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use fastrand::Rng;
use machine::Model;

/// Fields of immediates, and the bits that each holds from its highest down. `-` marks the sign.
const IMMEDIATES: [(&str, &str); 25] = [
    ("imm12", "-11:0"),
    ("imm12hi", "-11:5"),
    ("imm12lo shamtw c_imm6lo c_nzimm6lo c_nzuimm6lo c_nzuimm5", "4:0"),
    ("shamtd", "5:0"),
    ("imm20", "-31:12"),
    ("jimm20", "-20 10:1 11 19:12"),
    ("bimm12hi", "-12 10:5"),
    ("bimm12lo", "4:1 11"),
    ("c_nzuimm10", "5:4 9:6 2 3"),
    ("c_uimm7lo", "2 6"),
    ("c_uimm7hi c_uimm8hi", "5:3"),
    ("c_uimm8lo", "7:6"),
    ("c_imm6hi c_nzimm6hi", "-5"),
    ("c_nzuimm6hi c_uimm8sphi c_uimm9sphi", "5"),
    ("c_nzimm10hi", "-9"),
    ("c_nzimm10lo", "4 6 8:7 5"),
    ("c_nzimm18hi", "-17"),
    ("c_nzimm18lo", "16:12"),
    ("c_imm12", "-11 4 9:8 10 6 7 3:1 5"),
    ("c_bimm9hi", "-8 4:3"),
    ("c_bimm9lo", "7:6 2:1 5"),
    ("c_uimm8splo", "4:2 7:6"),
    ("c_uimm9splo", "4:3 8:6"),
    ("c_uimm8sp_s", "5:2 7:6"),
    ("c_uimm9sp_s", "5:3 8:6"),
];

struct Encoding {
    name: String,
    extension: String,
    mask: u32,
    bits: u32,
    /// Each operand's name, lowest bit and width.
    fields: Vec<(String, u32, u32)>,
}

#[derive(Clone, Copy, Default)]
struct Operands {
    rd: i64,
    rs1: i64,
    rs2: i64,
    immediate: i64,
}

fn number(text: &str) -> u32 {
    let (digits, radix) = [("0x", 16), ("0b", 2), ("", 10)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((text.trim().strip_prefix(prefix)?, radix)))
        .unwrap_or_default();
    u32::from_str_radix(digits, radix).unwrap_or_else(|_| panic!("`{text}` is not a number"))
}

/// The ends of `high..low`, or of one bit.
fn ends(text: &str, separator: &str) -> (u32, u32) {
    let (high, low) = text.split_once(separator).unwrap_or((text, text));
    (number(high), number(low))
}

/// The encodings at one width of the extensions that the model has, or has a part of.
fn encodings(folder: &Path, xlen: u32) -> Vec<Encoding> {
    let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"));
    let places = read("arg_lut.csv").replace('"', "");
    let places: BTreeMap<&str, _> =
        places.lines().filter_map(|line| line.split_once(',')).map(|(name, bits)| (name, ends(bits, ","))).collect();
    let mut found = Vec::new();
    let all = "rv_i rv_m rv_c rv_a rv_f rv_d rv_c_d rv_zba rv_zbb rv_zbs rv_zicond rv_zicsr rv_zifencei rv_system";
    let own = match xlen {
        32 => "rv32_i rv32_c rv32_c_f rv32_zbb rv32_zbs",
        _ => "rv64_i rv64_m rv64_c rv64_a rv64_d rv64_zba rv64_zbb rv64_zbs",
    };
    for file in all.split(' ').chain(own.split(' ')) {
        for line in read(file).lines() {
            let (name, parts) = match &line.split_whitespace().collect::<Vec<_>>()[..] {
                // RV32's shifts are listed as special cases of RV64's, and zext.h as one of another extension's.
                ["$pseudo_op", _, name, parts @ ..]
                    if file.starts_with("rv32") && !name.ends_with("_rv32") || *name == "zext.h" =>
                {
                    (name.trim_end_matches(".rv32"), parts.to_vec())
                }
                [name, parts @ ..] if !name.starts_with(['#', '$']) => (*name, parts.to_vec()),
                _ => continue,
            };
            let extension = file.rsplit('_').next().unwrap_or(file).to_owned();
            let mut encoding = Encoding { name: name.to_owned(), extension, mask: 0, bits: 0, fields: Vec::new() };
            for part in parts {
                if let Some((range, value)) = part.split_once('=') {
                    let (high, low) = ends(range, "..");
                    encoding.mask |= u32::MAX >> (31 - high + low) << low;
                    encoding.bits |= number(value) << low;
                } else {
                    let (high, low) = places[part];
                    encoding.fields.push((part.to_owned(), low, high - low + 1));
                }
            }
            found.push(encoding);
        }
    }
    // Where two overlap, as `c.jr` and `c.mv` do, the narrower is meant.
    found.sort_by_key(|encoding| encoding.mask.count_zeros());
    found
}

fn operands(encoding: &Encoding, word: u32) -> Operands {
    let mut found = Operands::default();
    for (name, low, width) in &encoding.fields {
        let value = i64::from(word >> low) & ((1 << width) - 1);
        if let Some((_, order)) = IMMEDIATES.iter().find(|row| row.0.split(' ').any(|field| field == name)) {
            let ranges = order.trim_start_matches('-').split(' ').map(|range| ends(range, ":"));
            let places: Vec<u32> = ranges.flat_map(|(high, low)| (low..=high).rev()).collect();
            assert_eq!(places.len(), *width as usize, "{name}");
            for (place, bit) in places.into_iter().zip((0..*width).rev()) {
                let sign = if order.starts_with('-') && bit == width - 1 { -1 } else { 1 };
                found.immediate += sign * ((value >> bit & 1) << place);
            }
        }
        for (role, register) in [("rd", &mut found.rd), ("rs1", &mut found.rs1), ("rs2", &mut found.rs2)] {
            if name.split('_').any(|part| part == role) {
                *register = if name.ends_with("_p") { 8 + value } else { value };
            }
        }
    }
    found
}

/// The instruction that a compressed one stands for, unless it is reserved. A hint stands for what it looks like.
fn expand(name: &str, o: Operands) -> Option<(&str, Operands)> {
    Some(match name {
        "addi4spn" | "addi16sp" | "lui" if o.immediate == 0 => return None,
        "lwsp" | "ldsp" | "addiw" if o.rd == 0 => return None,
        "jr" if o.rs1 == 0 => return None,
        "addi4spn" => ("addi", Operands { rs1: 2, ..o }),
        "addi16sp" => ("addi", Operands { rd: 2, rs1: 2, ..o }),
        "nop" | "li" => ("addi", o),
        "mv" => ("add", o),
        "j" => ("jal", o),
        "jr" => ("jalr", o),
        "jal" | "jalr" => (name, Operands { rd: 1, ..o }),
        "beqz" | "bnez" => (&name[..3], o),
        _ if let Some(name) = name.strip_suffix("sp") => (name, Operands { rs1: 2, ..o }),
        _ => (name, o),
    })
}

/// A name as the model has it.
fn text(name: &str) -> i128 {
    name.bytes().fold(0, |high, byte| 256 * high + i128::from(byte))
}

/// An instruction of Zba, Zbb, Zbs or Zicond. One with a single operand keeps the bits of its second.
fn manipulation(encoding: &Encoding, word: u32, Operands { rd, rs1, rs2, .. }: Operands) -> String {
    let narrow = encoding.name.ends_with('w') && !encoding.name.ends_with(".uw");
    let name = encoding.name.strip_suffix('w').filter(|_| narrow).unwrap_or(&encoding.name);
    let name = text(name.strip_suffix('i').unwrap_or(name));
    let second = if word & 0x20 == 0 { format!("Immediate {}", word >> 20 & 63) } else { format!("Register {rs2}") };
    format!("Manipulate {} {name} {narrow} {rd} {rs1} {second}", text(&encoding.extension))
}

/// An instruction that the model calls special, or `None` for floating-point arithmetic.
fn special(extension: &str, name: &str, word: u32, o: Operands) -> Option<String> {
    let (size, base) = (if extension == "d" || name.ends_with(".d") { 8 } else { 4 }, format!("Register {}", o.rs1));
    let (form, first, rs2) = match name.split('.').collect::<Vec<_>>()[..] {
        ["flw" | "fld"] => (format!("FloatLoad {size} {}", o.immediate), base, 0),
        ["fsw" | "fsd"] => (format!("FloatStore {size} {} {}", o.immediate, o.rs2), base, 0),
        ["fmv", "x", _] => (format!("FromFloat {size} {}", o.rs1), "Register 0".into(), 0),
        ["fmv", _, "x"] => (format!("ToFloat {size}"), base, 0),
        [stem, _] if let Some(variant) = ["fsgnj", "fsgnjn", "fsgnjx"].iter().position(|&known| known == stem) => {
            (format!("FloatSign {size} {variant} {} {}", o.rs1, o.rs2), "Register 0".into(), 0)
        }
        ["lr", _] => (format!("LoadReserved {size}"), base, 0),
        ["sc", _] => (format!("StoreConditional {size}"), base, o.rs2),
        [stem, _] if let Some(how) = stem.strip_prefix("amo") => (format!("Atomic {size} {}", text(how)), base, o.rs2),
        [stem] if let Some(kind) = stem.strip_prefix("csrr") => {
            let source = word >> 15 & 31;
            let how = match &kind[..1] {
                "w" => "swap",
                _ if source == 0 => "keep",
                "s" => "or",
                _ => "andn",
            };
            let first = if kind.ends_with('i') { format!("Immediate {source}") } else { base };
            (format!("Control {} {}", word >> 20, text(how)), first, 0)
        }
        ["mret"] => ("Mret".into(), "Immediate 0".into(), 0),
        ["wfi"] => ("Wfi".into(), "Immediate 0".into(), 0),
        _ => return None,
    };
    Some(format!("Special {} {form} {} {first} {rs2}", text(if extension == "system" { "i" } else { extension }), o.rd))
}

/// What `decode` should give, as [`machine::Data`] prints it.
fn expected(encoding: &Encoding, word: u32) -> Option<String> {
    let found = operands(encoding, word);
    let (name, Operands { rd, rs1, rs2, immediate }) = match encoding.name.strip_prefix("c.") {
        Some(name) => expand(name, found)?,
        None => (encoding.name.as_str(), found),
    };
    match encoding.extension.as_str() {
        "i" | "m" | "c" => {}
        "zifencei" => return Some("Fence".into()),
        "zba" | "zbb" | "zbs" | "zicond" => return Some(manipulation(encoding, word, found)),
        extension => return special(extension, name, word, Operands { rd, rs1, rs2, immediate }),
    }
    let capital = |name: &str| name[..1].to_uppercase() + &name[1..];
    let size = |letter: u8| 1 << b"bhwd".iter().take_while(|&&other| other != letter).count();
    Some(match name.as_bytes() {
        b"fence" | b"ecall" | b"ebreak" => capital(name),
        b"lui" => format!("Compute Add false {rd} 0 Immediate {immediate}"),
        b"auipc" | b"jal" => format!("{} {rd} {immediate}", capital(name)),
        b"jalr" => format!("Jalr {rd} {rs1} {immediate}"),
        [b'b', ..] => format!("Branch {} {rs1} {rs2} {immediate}", capital(&name[1..])),
        [b'l', letter, unsigned @ ..] => {
            format!("Load {} {} {rd} {rs1} {immediate}", size(*letter), unsigned.is_empty())
        }
        [b's', letter] => format!("Store {} {rs2} {rs1} {immediate}", size(*letter)),
        _ => {
            let second = if name.contains('i') && !name.starts_with("div") {
                ("Immediate", immediate)
            } else {
                ("Register", rs2)
            };
            let operation = name.trim_end_matches('w');
            let operation = if second.0 == "Immediate" { operation.replace('i', "") } else { operation.to_owned() };
            format!("Compute {} {} {rd} {rs1} {} {}", capital(&operation), name.ends_with('w'), second.0, second.1)
        }
    })
}

/// Every 16-bit word; each pattern of opcode, funct3 and funct7; and samples of each encoding, with their neighbours.
fn words(encodings: &[Encoding]) -> Vec<u32> {
    let mut rng = Rng::with_seed(7);
    let mut words: Vec<u32> = (0..1 << 16).filter(|word| word % 4 != 3).collect();
    for bits in (0..1 << 15).cycle().take(4 << 15) {
        words.push(3 | (bits % 32) << 2 | (bits / 32 % 8) << 12 | (bits / 256) << 25 | rng.u32(..) & 0x01ff_8f80);
    }
    for encoding in encodings.iter().filter(|encoding| encoding.bits % 4 == 3) {
        for free in [0, u32::MAX].into_iter().chain((0..40).map(|_| rng.u32(..))) {
            let word = encoding.bits | free & !encoding.mask;
            words.extend((2..32).map(|bit| word ^ 1 << bit).chain([word]));
        }
    }
    words
}

/// Prints the first disagreements, and says whether there were none.
fn compare(folder: &Path, xlen: u32) -> bool {
    let (encodings, mut model, mut met, mut wrong) = (encodings(folder, xlen), Model::new(), BTreeSet::new(), 0);
    let words = words(&encodings);
    for &word in &words {
        let encoding = encodings.iter().find(|encoding| word & encoding.mask == encoding.bits);
        met.extend(encoding.map(|encoding| &encoding.name));
        let expected = encoding.and_then(|encoding| expected(encoding, word)).unwrap_or("Illegal".into());
        let found = model.decode(xlen, word).to_string();
        wrong += usize::from(found != expected);
        if found != expected && wrong <= 20 {
            println!("RV{xlen} {word:#010x}: the tables give `{expected}`, the model `{found}`");
        }
    }
    println!(
        "RV{xlen}: {} words, {} of {} encodings met, {wrong} disagreements",
        words.len(),
        met.len(),
        encodings.len()
    );
    wrong == 0 && met.len() == encodings.len()
}

fn main() -> ExitCode {
    let Some(folder) = env::args_os().nth(1) else {
        eprintln!("usage: decoder FOLDER, where FOLDER holds the tables of riscv-opcodes");
        return ExitCode::from(2);
    };
    let agreed = [32, 64].map(|xlen| proofmark_logic::with_deep_stack(|| compare(Path::new(&folder), xlen)));
    if agreed == [true; 2] { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
