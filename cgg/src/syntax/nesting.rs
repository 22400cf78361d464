//! Measures nesting ahead of pest, whose parsers recurse and would overflow the stack.

use crate::limits;

/// The offset of the first bracket or comment that nests past the limit.
///
/// This skips strings and comments as the grammar does, since a bracket there opens nothing.
pub fn too_deep(text: &str) -> Option<usize> {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 0, 0usize);
    while at < bytes.len() {
        let rest = &bytes[at..];
        let in_word = at > 0 && (bytes[at - 1].is_ascii_alphanumeric() || bytes[at - 1] == b'_');
        at += match rest {
            [b'/', b'/', ..] => rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len()),
            [b'/', b'*', ..] => match comment_length(rest) {
                Ok(length) => length,
                Err(offset) => return Some(at + offset),
            },
            [b'"', ..] => string_length(rest),
            [b'\'', ..] => character_length(&text[at..]),
            [b'r', ..] if !in_word => raw_string_length(rest),
            [b'b' | b'c', b'r', ..] if !in_word => 1 + raw_string_length(&rest[1..]),
            [b'(' | b'[' | b'{', ..] if depth == limits::NESTING => return Some(at),
            [b'(' | b'[' | b'{', ..] => {
                depth += 1;
                1
            }
            [b')' | b']' | b'}', ..] => {
                depth = depth.saturating_sub(1);
                1
            }
            _ => 1,
        };
    }
    None
}

/// 1 if no character literal starts here.
fn character_length(text: &str) -> usize {
    let inside = text[1..].strip_prefix('\\');
    let after =
        match inside.and_then(|escape| escape.strip_prefix("u{").or(escape.strip_prefix('x'))) {
            Some(code) => code.trim_start_matches(|digit: char| {
                digit.is_ascii_alphanumeric() || "_}".contains(digit)
            }),
            None => {
                let mut letters = inside.unwrap_or(&text[1..]).chars();
                letters
                    .next()
                    .filter(|&letter| inside.is_some() || letter != '\'')
                    .map_or("", |_| letters.as_str())
            }
        };
    after.strip_prefix('\'').map_or(1, |rest| text.len() - rest.len())
}

fn comment_length(bytes: &[u8]) -> Result<usize, usize> {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 && at < bytes.len() {
        match bytes[at..] {
            [b'/', b'*', ..] if depth == limits::NESTING => return Err(at),
            [b'/', b'*', ..] => (at, depth) = (at + 2, depth + 1),
            [b'*', b'/', ..] => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    Ok(at)
}

fn string_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    while bytes.get(at).is_some_and(|&byte| byte != b'"') {
        at += 1 + usize::from(bytes[at] == b'\\');
    }
    at + 1
}

/// 1 if no raw string starts here.
fn raw_string_length(bytes: &[u8]) -> usize {
    let hashes = bytes[1..].iter().take_while(|&&byte| byte == b'#').count();
    if bytes.get(1 + hashes) != Some(&b'"') {
        return 1;
    }
    let closes = |&at: &usize| bytes[at] == b'"' && bytes[at + 1..].starts_with(&bytes[1..=hashes]);
    (hashes + 2..bytes.len()).find(closes).map_or(bytes.len(), |at| at + 1 + hashes)
}
