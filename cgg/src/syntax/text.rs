//! Splits a text action into literal text and `{holes}`, spelt as in `format!`.

use super::ast::TextPart;
use super::code::{Code, Substitutions, lookup};
use crate::diagnostic::Diagnostic;
use crate::limits;

/// The value of a string literal.
pub(super) fn unquote(code: &Code) -> Result<String, Diagnostic> {
    let plain = code.text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
    if let Some(plain) = plain.filter(|plain| !plain.contains(['\\', '"'])) {
        return Ok(plain.to_owned());
    }
    let literal = syn::parse_str::<syn::LitStr>(&code.text);
    literal.map(|literal| literal.value()).map_err(|_| {
        Diagnostic::error(code.span, "this is not a valid string")
            .help("escapes are Rust's; write `\\\\` for a backslash")
    })
}

/// The parts of the string literal `code`. Adds the bytes that they hold to `produced`.
pub(super) fn parse(
    code: &Code,
    substitutions: &Substitutions,
    produced: &mut usize,
) -> Result<Vec<TextPart>, Diagnostic> {
    let value = unquote(code)?;
    *produced += value.len();
    let (mut parts, mut rest, mut searched) = (Vec::new(), value.as_str(), 0);
    // Escapes shift offsets, so a hole's place is found by looking for it as written.
    let mut place = |written: &str| match code.text[searched..].find(written) {
        Some(offset) => {
            searched += offset + written.len();
            code.span.part(searched - written.len()..searched)
        }
        None => code.span,
    };
    while let Some(at) = rest.find(['{', '}']).filter(|_| *produced <= limits::EXPANDED_BYTES) {
        push_literal(&mut parts, &rest[..at]);
        rest = &rest[at..];
        if rest.starts_with("{{") || rest.starts_with("}}") {
            push_literal(&mut parts, &rest[..1]);
            rest = &rest[2..];
            continue;
        }
        let Some((hole, after)) = rest.strip_prefix('{').and_then(|inside| inside.split_once('}'))
        else {
            let brace = &rest[..1];
            let help = format!("write `{brace}{brace}` for the brace itself");
            return Err(Diagnostic::error(place(brace), format!("unmatched `{brace}`")).help(help));
        };
        let span = place(&rest[..hole.len() + 2]);
        rest = after;
        let split = hole.rsplit_once(':').filter(|(before, _)| !before.ends_with(':'));
        let (expression, format) = split.unwrap_or((hole, ""));
        let value = lookup(substitutions, expression.trim());
        match value.filter(|value| value.text.ends_with(['"', '#'])) {
            Some(string) => {
                for part in parse(string, &Substitutions::default(), produced)? {
                    match part {
                        TextPart::Literal(text) => push_literal(&mut parts, &text),
                        hole => parts.push(hole),
                    }
                }
            }
            None => {
                let text = Code::new(span, expression.trim(), substitutions).text;
                *produced += text.len();
                let (code, format) = (Code::synthetic(span, text), format.to_owned());
                parts.push(TextPart::Hole { code, format, from_family: value.is_some() });
            }
        }
    }
    push_literal(&mut parts, rest);
    Ok(parts)
}

pub(super) fn push_literal(parts: &mut Vec<TextPart>, text: &str) {
    match parts.last_mut() {
        Some(TextPart::Literal(last)) => last.push_str(text),
        _ if text.is_empty() => {}
        _ => parts.push(TextPart::Literal(text.to_owned())),
    }
}
