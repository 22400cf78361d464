//! Explanations as one page, with no script and nothing to fetch.

use super::{Explanation, picture, text};

const STYLE: &str = "\
body { font: 15px system-ui, sans-serif; margin: 2em; color: #1a1a1a; background: #ffffff; }
h2 { font-size: 1.1em; margin: 2em 0 0.4em; }
code, pre, td { font: 13px monospace; }
code { overflow-wrap: anywhere; }
pre, .picture { overflow-x: auto; }
.cover { display: flex; flex-wrap: wrap; gap: 2em; align-items: flex-start; margin: 1em 0; }
table { border-spacing: 0 2px; }
td { padding: 3px 10px; white-space: pre; vertical-align: top; }
.aside { color: #555555; }";

pub fn html(machine: &str, explanations: &[Explanation]) -> String {
    let (machine, sections) =
        (escape(machine), explanations.iter().map(section).collect::<String>());
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<title>Covers by {machine}</title>\n\
         <style>\n{STYLE}\n</style>\n</head>\n<body>\n<h1>Covers by {machine}</h1>\n{sections}</body>\n</html>\n"
    )
}

fn section(explanation: &Explanation) -> String {
    let colours = explanation.colours();
    let rows = (1..).zip(&explanation.program).map(|(number, instruction)| {
        format!(
            "<tr><td class=\"aside\">{number}</td><td style=\"background: {}\">{}</td>\
             <td class=\"aside\">{}</td></tr>\n",
            colours[instruction.tile].unwrap_or("none"),
            escape(&instruction.text),
            escape(&instruction.remark),
        )
    });
    format!(
        "<h2>{}</h2>\n<code>{}</code>\n<div class=\"cover\">\n<div class=\"picture\">\n{}</div>\n\
         <table>\n{}</table>\n</div>\n<details open><summary>Why</summary>\n<pre>{}</pre>\n</details>\n",
        escape(&explanation.title()),
        escape(&explanation.tree),
        picture::drawing(explanation, 0.0).0,
        rows.collect::<String>(),
        escape(&text::outline(explanation)),
    )
}

/// For an element's content or a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\'' => escaped += "&#39;",
            '\n' | '\t' => escaped.push(letter),
            _ if letter.is_control() => escaped.extend(letter.escape_debug()),
            _ => escaped.push(letter),
        }
    }
    escaped
}
