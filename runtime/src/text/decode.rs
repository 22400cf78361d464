//! The one place where a file's bytes become text.

use alloc::{string::String, vec::Vec};

/// Decodes UTF-8 or UTF-16, drops byte-order marks, and makes every line end `\n` and every
/// no-break space a space. A byte that fits no encoding becomes U+FFFD, which readers accept in
/// comments only: guessing a code page could silently change a name.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    };
    if text.is_ascii() && !text.contains(['\r', '\x1a']) {
        return text;
    }
    let tidy = |letter: char| match letter {
        '\u{feff}' | '\u{200b}' => None,
        '\r' => Some('\n'),
        '\u{a0}' | '\u{2007}' | '\u{2009}' | '\u{202f}' => Some(' '),
        _ => Some(letter),
    };
    // Control-Z ends a file saved by old DOS tools.
    text.trim_end_matches('\x1a').replace("\r\n", "\n").chars().filter_map(tidy).collect()
}

fn utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        match chunk.invalid() {
            [] => {}
            [0xa0] => text.push(' '),
            _ => text.push(char::REPLACEMENT_CHARACTER),
        }
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd) = bytes.as_chunks();
    let mut units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    units.extend(odd.iter().map(|_| 0xfffd));
    String::from_utf16_lossy(&units)
}
