//! How a machine spells labels and jumps. Peephole rules make them too, so text is all there is to go by.

use std::ops::Range;

use crate::Error;

/// What stands before a label's number, and around it in a jump.
#[derive(Clone, Debug)]
pub(crate) struct LabelSyntax {
    pub prefix: String,
    pub jump: [String; 2],
}

impl LabelSyntax {
    /// Where the number is, of the last word in `text` that is spelt like a label.
    pub fn number_in(&self, text: &str) -> Option<Range<usize>> {
        let is_word = |letter: char| letter.is_alphanumeric() || "_.$".contains(letter);
        text.rmatch_indices(&self.prefix).find_map(|(at, _)| {
            let start = at + self.prefix.len();
            let end = start + text[start..].bytes().take_while(u8::is_ascii_digit).count();
            let is_whole = !text[..at].ends_with(is_word) && !text[end..].starts_with(is_word);
            (is_whole && end > start).then_some(start..end)
        })
    }

    /// Refuses an instruction that would not be seen to go to `label`.
    pub fn expect_label(&self, text: &str, label: usize) -> Result<(), Error> {
        let names_it =
            |line: &str| self.number_in(line).is_some_and(|at| line[at].parse() == Ok(label));
        if text.lines().any(names_it) {
            return Ok(());
        }
        let prefix = &self.prefix;
        Err(Error::Machine(format!(
            "`{text}` must have `{prefix}{label}` as a word of its own, and as the last such"
        )))
    }
}
