//! Finds the `cgg` blocks of a Markdown file. Everything else is blanked rather than cut, so that
//! offsets stay true.

/// What a file's fences say about it.
pub enum Fences {
    /// The text with all but the `cgg` blocks blanked.
    Tagged(String),
    /// Only other blocks; the first one's opening fence is at these bytes.
    Untagged(std::ops::Range<usize>),
    None,
}

struct Block {
    mark: char,
    length: usize,
    /// How many `>` each of its lines begins with.
    quotes: usize,
    is_cgg: bool,
}

/// The line's fence character, the length of its run, and what follows.
fn fence(line: &str) -> Option<(char, usize, &str)> {
    let mark = line.chars().next().filter(|mark| matches!(mark, '`' | '~'))?;
    let rest = line.trim_start_matches(mark);
    let length = line.len() - rest.len();
    (length >= 3 && !rest.contains('`')).then(|| (mark, length, rest.trim()))
}

/// Skips quotation marks and a list item's marker.
fn content(line: &str) -> &str {
    let line = line.trim_start_matches([' ', '\t', '>']);
    let numbered =
        line.trim_start_matches(|letter: char| letter.is_ascii_digit()).strip_prefix(['.', ')']);
    let item = line.strip_prefix(['-', '*', '+']).or(numbered).filter(|rest| rest.starts_with(' '));
    item.map_or(line, str::trim_start)
}

pub fn scan(text: &str) -> Fences {
    let mut masked = String::with_capacity(text.len());
    let (mut open, mut in_comment): (Option<Block>, bool) = (None, false);
    let (mut tagged, mut first_fence) = (false, None);
    for line in text.split_inclusive('\n') {
        let mut kept = if line.ends_with('\n') { "\n" } else { "" };
        if let Some(block) = &open {
            let inner = (0..block.quotes)
                .fold(line, |line, _| line.trim_start().strip_prefix('>').unwrap_or(line));
            let closes = |(mark, length, rest): (char, usize, &str)| {
                mark == block.mark && length >= block.length && rest.is_empty()
            };
            if fence(inner.trim_start()).is_some_and(closes) {
                open = None;
            } else if block.is_cgg {
                kept = inner;
            }
        } else if in_comment || content(line).starts_with("<!--") {
            in_comment = !line.contains("-->");
        } else if let Some((mark, length, info)) = fence(content(line)) {
            let tag = info.split([' ', '\t', ',']).next().unwrap_or("");
            let indent = line.len() - content(line).len();
            let is_cgg = tag.eq_ignore_ascii_case("cgg");
            tagged |= is_cgg;
            first_fence.get_or_insert(masked.len() + indent..masked.len() + line.trim_end().len());
            open =
                Some(Block { mark, length, quotes: line[..indent].matches('>').count(), is_cgg });
        }
        masked.extend(std::iter::repeat_n(' ', line.len() - kept.len()));
        masked.push_str(kept);
    }
    match first_fence {
        Some(_) if tagged => Fences::Tagged(masked),
        Some(place) => Fences::Untagged(place),
        None => Fences::None,
    }
}
