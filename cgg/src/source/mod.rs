//! Source files and places in them. Spans are byte offsets in the decoded text, which Markdown
//! masking and macro input both preserve, so every stage reports true lines and columns.

pub mod inline;
pub mod markdown;

use crate::limits;
use cgg_runtime::v2::{Excerpt, decode};
use std::io::Read;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: u32, range: std::ops::Range<usize>) -> Self {
        Self { file, start: range.start as u32, end: range.end as u32 }
    }

    /// A part of this span, by offsets from its start.
    pub fn part(self, range: std::ops::Range<usize>) -> Self {
        let at = |offset: usize| (self.start + offset as u32).min(self.end);
        Self { start: at(range.start), end: at(range.end), ..self }
    }

    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }
}

pub struct File {
    /// As the user gave it.
    pub name: String,
    /// Where it was read from, if it was.
    pub path: Option<PathBuf>,
    /// What its includes are relative to.
    pub folder: PathBuf,
    pub text: String,
    /// The tokens behind a macro's inline rules.
    pub inline: Option<inline::Tokens>,
    line_starts: Vec<u32>,
}

impl File {
    pub fn new(name: String, folder: PathBuf, text: String) -> Self {
        let after_line_ends = text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_line_ends).collect();
        Self { name, path: None, folder, text, inline: None, line_starts }
    }

    pub fn from_bytes(name: &Path, bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > limits::FILE_BYTES {
            return Err(format!("it is larger than the limit of {} MiB", limits::FILE_BYTES >> 20));
        }
        let folder = name.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self::new(name.display().to_string(), folder, decode(bytes)))
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let read =
            |file: std::fs::File| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes);
        let file = std::fs::File::open(path).and_then(read).map_err(|error| error.to_string());
        match file.and_then(|_| Self::from_bytes(path, &bytes)) {
            Ok(file) => Ok(Self { path: Some(path.to_owned()), ..file }),
            Err(cause) => Err(format!("cannot read {}: {cause}", path.display())),
        }
    }

    /// The name without its folder, so that output does not depend on where a build runs.
    pub fn short_name(&self) -> &str {
        self.name.rsplit(std::path::is_separator).next().unwrap_or(&self.name)
    }
}

#[derive(Default)]
pub struct Sources {
    pub files: Vec<File>,
}

impl Sources {
    pub fn add(&mut self, file: File) -> u32 {
        self.files.push(file);
        self.files.len() as u32 - 1
    }

    pub fn file(&self, span: Span) -> &File {
        &self.files[span.file as usize]
    }

    /// Counts from 1.
    pub fn line(&self, span: Span) -> usize {
        self.file(span).line_starts.partition_point(|&start| start <= span.start)
    }

    pub fn excerpt(&self, span: Span) -> Excerpt<'_> {
        let (file, number) = (self.file(span), self.line(span));
        let line_start = file.line_starts[number - 1] as usize;
        let line = file.text[line_start..].lines().next().unwrap_or("");
        let offset = |at: u32| line.floor_char_boundary(at as usize - line_start);
        Excerpt { line, number, start: offset(span.start), end: offset(span.end.max(span.start)) }
    }

    /// `FILE:LINE:COLUMN`.
    pub fn locate(&self, span: Span) -> String {
        let excerpt = self.excerpt(span);
        format!("{}:{}:{}", self.file(span).name, excerpt.number, excerpt.column())
    }

    /// The files that were read from disk.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().filter_map(|file| file.path.as_deref())
    }
}
