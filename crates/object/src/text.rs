//! Decoding source files, however an editor saved them.

use crate::error::{Result, fail};

/// The text of a source file, without its byte-order mark. Line ends stay as they are.
///
/// Reads UTF-8, and UTF-16 and UTF-32 in either byte order; other text is taken as Latin-1. Binary data is refused.
pub fn decode_source(bytes: &[u8]) -> Result<String> {
    decode(bytes).map(|(text, _)| text)
}

/// As [`decode_source`], and also says whether the text was taken as Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Result<(String, bool)> {
    let (mut text, latin1) = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => (utf32(rest, u32::from_le_bytes)?, false),
        [0, 0, 0xfe, 0xff, rest @ ..] => (utf32(rest, u32::from_be_bytes)?, false),
        [0xff, 0xfe, rest @ ..] => (utf16(rest, u16::from_le_bytes)?, false),
        [0xfe, 0xff, rest @ ..] => (utf16(rest, u16::from_be_bytes)?, false),
        _ if mostly_zero(bytes, 1) && !mostly_zero(bytes, 0) => (utf16(bytes, u16::from_le_bytes)?, false),
        _ if mostly_zero(bytes, 0) && !mostly_zero(bytes, 1) => (utf16(bytes, u16::from_be_bytes)?, false),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match std::str::from_utf8(rest) {
            Ok(text) => (text.to_owned(), false),
            Err(_) => (rest.iter().map(|&byte| char::from(byte)).collect(), true),
        },
    };
    // DOS editors end a file with Control-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    let is_junk = |c: char| c.is_ascii_control() && !matches!(c, '\t'..='\r' | '\x1b');
    if let Some(at) = text.find(is_junk) {
        let line = text[..at].matches('\n').count() + 1;
        fail!("not a text file: line {line} has the control character {:#04x}", text.as_bytes()[at]);
    }
    Ok((text, latin1))
}

/// Whether most of every second byte is zero, as in UTF-16 without a mark.
fn mostly_zero(bytes: &[u8], first: usize) -> bool {
    bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len() / 3
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    match char::decode_utf16(units.iter().copied().map(unit)).collect() {
        Ok(text) if rest.is_empty() => Ok(text),
        _ => fail!("not a text file: it starts as UTF-16, but is not valid UTF-16"),
    }
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    match units.iter().map(|&bytes| char::from_u32(unit(bytes))).collect() {
        Some(text) if rest.is_empty() => Ok(text),
        _ => fail!("not a text file: it starts as UTF-32, but is not valid UTF-32"),
    }
}
