//! Breaks generated text into lines.

/// The width of a line inside a module, which indents it by four more.
pub(super) const WIDTH: usize = 112;

/// `start` and then `parts`, going on after `indent` wherever a line would be too long.
pub(super) fn wrap(
    start: &str,
    parts: impl IntoIterator<Item = impl AsRef<str>>,
    indent: &str,
) -> String {
    let (mut text, mut line_start) = (start.to_owned(), 0);
    for part in parts {
        let part = part.as_ref();
        let used = text.len() - line_start;
        if used > indent.len() && used + part.trim_end().len() > WIDTH {
            text.truncate(text.trim_end().len());
            line_start = text.len() + 1;
            text.extend(["\n", indent]);
        }
        text += part;
    }
    text.truncate(text.trim_end().len());
    text + "\n"
}

/// The items of an array, as many on each line as fit.
pub(super) fn fill_lines(items: impl IntoIterator<Item = String>) -> String {
    let lines = wrap("    ", items.into_iter().map(|item| item + ", "), "    ");
    if lines.trim().is_empty() { String::new() } else { lines }
}
