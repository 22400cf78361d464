//! The front for build scripts.

use crate::diagnostic::{Report, Severity};
use crate::generate::Target;
use crate::source::File;
use crate::{output, pipeline};
use std::fmt;
use std::path::{Path, PathBuf};

/// How a selector labels trees. Every engine finds the same covers.
///
/// ```
/// let build = cgg::Build::new("toy.md").engine(cgg::Engine::Table);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Tables where they can be built quickly, else dynamic programming, with a note that says why.
    #[default]
    Auto,
    /// A BURS automaton, the fastest. It is an error if the machine has none.
    Table,
    /// Dynamic programming, which suits any machine.
    Dp,
}

/// Generates a selector from a machine.
///
/// In `build.rs`, [`compile`](Self::compile) writes it where `cgg_runtime::include_machine!` finds it:
///
/// ```no_run
/// fn main() -> Result<(), cgg::Error> {
///     cgg::Build::new("toy.md").compile()
/// }
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is generated until `compile` or `generate` is called"]
pub struct Build {
    path: PathBuf,
    text: Option<Vec<u8>>,
    engine: Engine,
    deny_warnings: bool,
    target: Target,
}

/// What one generation leaves, whether or not it worked.
struct Outcome {
    /// The module's name and its text.
    module: Result<(String, String), Error>,
    inputs: Vec<PathBuf>,
    /// Warnings and notes, and whether each is a warning.
    remarks: Vec<(String, bool)>,
}

impl Build {
    /// For the machine in a file. A build script runs in the folder of its `Cargo.toml`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            text: None,
            engine: Engine::Auto,
            deny_warnings: false,
            target: Target::Module,
        }
    }

    /// For a machine in memory. Messages call it `name`, and its includes are relative to that.
    pub fn from_text(name: impl AsRef<Path>, text: impl Into<Vec<u8>>) -> Self {
        Self { text: Some(text.into()), ..Self::new(name) }
    }

    /// Chooses the engine; [`Engine::Auto`] at first.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Makes any warning that the machine does not allow an error.
    pub fn deny_warnings(self, deny_warnings: bool) -> Self {
        Self { deny_warnings, ..self }
    }

    /// Adds a `main` that behaves as `cgg run` does, as `cgg build --main` would.
    pub fn with_main(self, with_main: bool) -> Self {
        Self { target: if with_main { Target::Program } else { Target::Module }, ..self }
    }

    /// Writes `NAME.rs` to Cargo's `OUT_DIR`, after the machine's name. Has Cargo show the warnings,
    /// and run the build script again when the machine or a file that it includes changes.
    ///
    /// # Errors
    ///
    /// If the machine is wrong or cannot be read, or this is not a build script.
    pub fn compile(&self) -> Result<(), Error> {
        let folder = std::env::var_os("OUT_DIR")
            .ok_or_else(|| Error::plain("`OUT_DIR` is not set: `compile` is for build scripts"))?;
        let Outcome { module, inputs, remarks } = self.run();
        for input in inputs {
            println!(
                "cargo::rerun-if-changed={}",
                input.display().to_string().replace(['\n', '\r'], " ")
            );
        }
        for (remark, is_warning) in remarks.iter().filter(|_| module.is_ok()) {
            remark.lines().for_each(|line| {
                if *is_warning { println!("cargo::warning={line}") } else { eprintln!("{line}") }
            });
        }
        let (name, text) = module?;
        output::replace(&Path::new(&folder).join(name + ".rs"), &text).map_err(Error::plain)
    }

    /// The selector's source, as `cgg build` writes it. Warnings are not shown; they can be denied.
    ///
    /// ```
    /// let source = cgg::Build::from_text("toy.md", "operator Zero; reg <- Zero <1>;").generate()?;
    /// assert!(source.contains("pub enum Op"));
    /// # Ok::<(), cgg::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the machine is wrong or cannot be read.
    pub fn generate(&self) -> Result<String, Error> {
        self.run().module.map(|(_, text)| text)
    }

    fn run(&self) -> Outcome {
        crate::with_large_stack(|| {
            let mut report = Report::new(self.deny_warnings);
            let file = self
                .text
                .as_ref()
                .map_or_else(|| File::read(&self.path), |text| File::from_bytes(&self.path, text));
            let module = file.map_err(Error::plain).and_then(|file| {
                let output = pipeline::generate(file, self.engine, self.target, &mut report);
                output
                    .map(|output| (output.module, output.text))
                    .map_err(|_| Error(report.render()))
            });
            let remarks = report
                .diagnostics()
                .into_iter()
                .map(|found| (found.render(&report.sources), found.severity == Severity::Warning));
            Outcome {
                module,
                inputs: report.sources.paths().map(Path::to_owned).collect(),
                remarks: remarks.collect(),
            }
        })
    }
}

/// All that is wrong with a machine, with places and excerpts. `Debug` shows the same text as
/// `Display`, so that it reads well when `main` returns it.
///
/// ```
/// let error = cgg::Build::from_text("toy.md", "reg <- Zero;").generate().unwrap_err();
/// assert!(error.to_string().starts_with("toy.md:1:8: error: unknown"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    fn plain(message: impl fmt::Display) -> Self {
        Self(format!("error: {message}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.trim_end())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Error {}
