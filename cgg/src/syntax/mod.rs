//! Text to syntax. Whatever a file's format, the result is one flat list of items with families
//! expanded and includes read. Names are not looked up yet.

pub mod ast;
mod c_cost;
mod c_range;
pub mod code;
mod expected;
pub mod items;
pub mod legacy;
mod native;
mod nesting;
mod text;

use crate::diagnostic::{Diagnostic, Report, Reported};
use crate::limits;
use crate::source::markdown::{self, Fences};
use crate::source::{File, Span};
use ast::{Item, Name};
use std::path::PathBuf;

/// Reads `file` and all that it includes. An `Ok` may come with errors, if later stages can
/// still say something useful.
pub fn parse(file: File, report: &mut Report) -> Result<Vec<Item>, Reported> {
    let mut loader = Loader { report, items: Vec::new(), open: Vec::new(), read: Vec::new() };
    loader.load(file)?;
    Ok(loader.items)
}

struct Loader<'a> {
    report: &'a mut Report,
    items: Vec<Item>,
    /// The chain of files being read, and all that have been, by their canonical paths.
    open: Vec<Option<PathBuf>>,
    read: Vec<PathBuf>,
}

impl Loader<'_> {
    fn load(&mut self, file: File) -> Result<(), Reported> {
        let identity = file.path.as_ref().and_then(|path| path.canonicalize().ok());
        self.read.extend(identity.clone());
        self.open.push(identity);
        let id = self.report.sources.add(file);
        let mut outcome = Ok(());
        for item in read_items(id, self.report)? {
            match item {
                Item::Include(path) => outcome = outcome.and(self.include(&path)),
                Item::Machine(_) if self.open.len() > 1 => {}
                item if self.items.len() < limits::ITEMS => self.items.push(item),
                _ => return Err(self.report.add(too_many_items(Span::new(id, 0..0)))),
            }
        }
        self.open.pop();
        outcome
    }

    fn include(&mut self, Name { text, span }: &Name) -> Result<(), Reported> {
        let path = self.report.sources.file(*span).folder.join(text);
        let identity = path.canonicalize().ok();
        let complaint = if identity.is_some() && self.open.contains(&identity) {
            format!("include cycle: {} is already being read", path.display())
        } else if identity.is_some_and(|identity| self.read.contains(&identity)) {
            return Ok(());
        } else if self.open.len() > limits::INCLUDE_DEPTH {
            format!("includes nest deeper than the limit of {}", limits::INCLUDE_DEPTH)
        } else {
            match File::read(&path) {
                Ok(file) => return self.load(file),
                Err(complaint) => complaint,
            }
        };
        Err(self.report.add(Diagnostic::error(*span, complaint)))
    }
}

fn too_many_items(span: Span) -> Diagnostic {
    let (items, size) = (limits::ITEMS, limits::EXPANDED_BYTES >> 20);
    Diagnostic::error(
        span,
        format!("the machine expands past the limit of {items} items or {size} MiB"),
    )
}

/// Tells a file's format from its content, and reads it.
fn read_items(file: u32, report: &mut Report) -> Result<Vec<Item>, Reported> {
    let text = report.sources.files[file as usize].text.clone();
    let fences = markdown::scan(&text);
    if let Fences::Tagged(masked) = &fences {
        return native::parse(file, masked, report);
    }
    if legacy::recognises(&text) {
        return legacy::parse(file, &text, report);
    }
    let gcc_form =
        ["\n(define_", "\n(include \""].iter().find_map(|form| format!("\n{text}").find(form));
    let mistake = match (gcc_form, fences) {
        (Some(at), _) => Some(
            Diagnostic::error(
                Span::new(file, at..at + 8),
                "this is a GCC machine description, which cgg does not read",
            )
            .help("cgg reads its own language and the files of burg, iburg and lburg"),
        ),
        (_, Fences::Untagged(place)) => Some(
            Diagnostic::error(
                Span::new(file, place),
                "this Markdown file has no block tagged `cgg`",
            )
            .help("open each block of the machine with ```cgg"),
        ),
        _ => None,
    };
    let Some(mistake) = mistake else { return native::parse(file, &text, report) };
    // The telltale may only stand in a comment of a good file.
    let mut trial = Report::default();
    let items = native::parse(file, &text, &mut trial);
    trial.verdict().and(items).map_err(|Reported| report.add(mistake))
}
