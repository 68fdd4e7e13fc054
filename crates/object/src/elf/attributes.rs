//! The `.riscv.attributes` section, where a file states its ISA.

use std::collections::BTreeMap;

use object::Bytes;

pub const TAG_ARCH: u64 = 5;
const TAG_FILE: u8 = 1;
const VENDOR: &[u8] = b"riscv";

/// The attributes of a whole file.
#[derive(Default)]
pub struct Attributes {
    pub arch: Option<String>,
    pub numbers: BTreeMap<u64, u64>,
}

/// Reads the section, unless it is malformed.
pub fn parse(section: &[u8]) -> Option<Attributes> {
    let mut attributes = Attributes::default();
    let mut rest = Bytes(section.strip_prefix(b"A")?);
    while !rest.is_empty() {
        let mut vendor = take_block(&mut rest, 4)?;
        if vendor.read_string().ok()? != VENDOR {
            continue;
        }
        while let Ok(&scope) = vendor.read::<u8>() {
            let mut block = take_block(&mut vendor, 5)?;
            while scope == TAG_FILE && !block.is_empty() {
                match block.read_uleb128().ok()? {
                    TAG_ARCH => attributes.arch = Some(String::from_utf8_lossy(block.read_string().ok()?).into_owned()),
                    tag if tag % 2 == 0 => _ = attributes.numbers.insert(tag, block.read_uleb128().ok()?),
                    _ => _ = block.read_string().ok()?,
                }
            }
        }
    }
    Some(attributes)
}

/// Takes a length, which counts a header of this size too, and the bytes that it covers.
fn take_block<'a>(bytes: &mut Bytes<'a>, header: usize) -> Option<Bytes<'a>> {
    let length = u32::from_le_bytes(*bytes.read::<[u8; 4]>().ok()?) as usize;
    bytes.read_bytes(length.checked_sub(header)?).ok()
}

/// The contents of the section.
pub fn encode(arch: &str, numbers: &BTreeMap<u64, u64>) -> Vec<u8> {
    let mut body = [&[TAG_ARCH as u8], arch.as_bytes(), &[0]].concat();
    for (&tag, &value) in numbers {
        push_uleb128(&mut body, tag);
        push_uleb128(&mut body, value);
    }
    let length = |extra: usize| ((body.len() + extra) as u32).to_le_bytes();
    [b"A", &length(10 + VENDOR.len())[..], VENDOR, &[0, TAG_FILE], &length(5), &body].concat()
}

/// Appends a number in the unsigned LEB128 encoding.
pub fn push_uleb128(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}
