//! The parts of a diagnostic that machine files and tree files share.

use alloc::{string::String, vec::Vec};
use core::fmt;

/// How many characters an excerpt shows on each side of its start.
const CONTEXT: usize = 100;

/// A source line with a stretch of it underlined.
#[doc(hidden)]
pub struct Excerpt<'a> {
    pub line: &'a str,
    pub number: usize,
    /// Byte offsets in `line`. The end may lie beyond it.
    pub start: usize,
    pub end: usize,
}

impl Excerpt<'_> {
    /// Counts characters from 1.
    pub fn column(&self) -> usize {
        self.line[..self.start].chars().count() + 1
    }
}

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let before = self.column() - 1;
        let skipped = before.saturating_sub(CONTEXT);
        // A control character would garble the terminal and shift the underline.
        let visible = |letter: char| if letter.is_control() { ' ' } else { letter };
        let mut rest = self.line.chars().skip(skipped).map(visible);
        let shown: String = rest.by_ref().take(before - skipped + CONTEXT).collect();
        let opening = if skipped > 0 { "…" } else { "" };
        let closing = if rest.next().is_some() { "…" } else { "" };
        let indent = before - skipped + usize::from(skipped > 0);
        let marked = self.line[self.start..self.end.min(self.line.len())].chars().count();
        writeln!(f, "{:>5} | {opening}{}{closing}", self.number, shown.trim_end())?;
        let gutter = (self.number.max(1).ilog10() as usize + 1).max(5);
        write!(f, "{:gutter$} | {:indent$}{}", "", "", "^".repeat(marked.clamp(1, CONTEXT)))
    }
}

/// The candidate that `name` most likely misspells, if any is near.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters =
        |text: &str| text.chars().take(64).flat_map(char::to_lowercase).collect::<Vec<_>>();
    let name = letters(name);
    let ranked = candidates.into_iter().map(|other| (distance(&name, &letters(other)), other));
    let near = |&(edits, _): &(usize, &str)| edits <= name.len().div_ceil(3) && edits < name.len();
    ranked.filter(near).min_by_key(|&(edits, _)| edits).map(|(_, other)| other)
}

/// Insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`.
fn distance(a: &[char], b: &[char]) -> usize {
    let mut rows: [Vec<usize>; 3] = core::array::from_fn(|_| (0..=b.len()).collect());
    for i in 0..a.len() {
        rows.rotate_left(1);
        let [older, old, row] = &mut rows;
        row[0] = i + 1;
        for j in 0..b.len() {
            row[j + 1] = (old[j] + usize::from(a[i] != b[j])).min(old[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                row[j + 1] = row[j + 1].min(older[j - 1] + 1);
            }
        }
    }
    rows[2][b.len()]
}
