//! Finds the instructions to try, by sweeping the model's decoder. So none can be left off a list.

use std::collections::BTreeMap;

use fastrand::Rng;
use proofmark_object::disassemble;

use crate::driver;
use crate::model::{Instruction, Model, length};

/// How many encodings of each operation are tried, and from how many they are picked.
const VARIANTS: usize = 8;
const CANDIDATES: usize = 400;

/// The fields of each length of encoding, as their lowest bit and their width.
const FIELDS: [(u32, u32); 6] = [(7, 5), (12, 3), (15, 5), (20, 5), (25, 7), (20, 12)];
const SHORT_FIELDS: [(u32, u32); 6] = [(2, 3), (2, 5), (5, 2), (7, 3), (7, 5), (10, 3)];

/// Tells an operation from all others. Several compressed ones mean the same to the model, but have names.
fn identity(model: &mut Model, word: u32) -> Option<impl Ord + use<>> {
    let (form, is_short) = (model.form(word)?, length(word) == 2);
    let text = is_short.then(|| disassemble(word, model.xlen)).flatten().unwrap_or_default();
    Some((
        form,
        model.extension(word),
        word & if is_short { 0xe003 } else { 0x7f },
        text.split(' ').next().map(str::to_owned),
    ))
}

/// Every pattern of the bits that select an operation.
fn patterns() -> impl Iterator<Item = u32> {
    let full = (0..1 << 15).map(|bits| 3 | (bits % 32) << 2 | (bits / 32 % 8) << 12 | (bits / 256) << 25);
    // Among the shifts, the whole immediate may select one.
    let unary = (0..1 << 14).map(|bits| 0x1013 | (bits % 2) << 3 | (bits / 2 % 2) << 14 | (bits / 4) << 20);
    let short = (0..1 << 16).filter(|&word| length(word) == 2 && word >> 2 & 7 < 2 && word >> 7 & 7 < 3);
    full.chain(unary).chain(short)
}

/// For each operation, some encodings. The first has as many different registers as any.
pub fn all(model: &mut Model, rng: &mut Rng) -> Vec<Vec<Instruction>> {
    let mut examples = BTreeMap::new();
    for word in patterns() {
        examples.extend(identity(model, word).map(|identity| (identity, word)));
    }
    examples.into_values().map(|word| variants(model, rng, word)).collect()
}

fn variants(model: &mut Model, rng: &mut Rng, mut word: u32) -> Vec<Instruction> {
    let (wanted, mut found) = (identity(model, word), Vec::new());
    for _ in 0..CANDIDATES {
        for (lowest, width) in if length(word) == 4 { FIELDS } else { SHORT_FIELDS } {
            let ones = (1 << width) - 1;
            let choices = [0, ones, ones / 2, ones / 2 + 1, rng.u32(..=ones), rng.u32(..=ones), word >> lowest & ones];
            let other = word & !(ones << lowest) | choices[rng.usize(..choices.len())] << lowest;
            word = if identity(model, other) == wanted { other } else { word };
        }
        found.extend(Some(model.instruction(word)).filter(|new| driver::can_try(new) && !found.contains(new)));
        if found.len() == 3 * VARIANTS {
            break;
        }
    }
    let registers = |&index: &usize| {
        let Instruction { result, first, second, .. } = found[index];
        [result, first, second, (first != second).then_some(1)].iter().filter(|&&number| number > Some(0)).count()
    };
    let best = (0..found.len()).max_by_key(registers).unwrap_or_else(|| panic!("{word:#x} cannot be tried"));
    found.swap(0, best);
    found.truncate(VARIANTS);
    found
}
