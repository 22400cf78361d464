//! Compiles generated code with rustc alone, which is all that it needs and much quicker than Cargo.

use crate::{Scratch, root};
use std::io::Write;
use std::process::{Command, Output, Stdio};

/// A folder with the runtime compiled in it.
pub struct Compiler {
    pub scratch: Scratch,
    optimise: bool,
    libraries: Vec<String>,
}

/// Runs a command that must succeed, and returns what it printed.
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(
        output.status.success(),
        "{command:?} failed:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// Runs a program with `stdin` as its input.
pub fn run(program: &str, arguments: &[&str], stdin: &str) -> Output {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().expect("the program starts");
    // A program that refuses its arguments never reads this.
    let _ = child.stdin.take().expect("its input is piped").write_all(stdin.as_bytes());
    child.wait_with_output().expect("the program ends")
}

impl Compiler {
    /// With `optimise`, everything is built as Cargo's release profile builds it.
    pub fn new(optimise: bool) -> Self {
        Self::with(Scratch::default(), optimise)
    }

    /// For a compiler that is never dropped: it works in `folder`, and clears out what earlier runs left.
    pub fn in_folder(folder: &str) -> Self {
        // Another test process may be at work there now.
        let is_stale = |entry: &std::fs::DirEntry| {
            let age = entry
                .metadata()
                .and_then(|found| found.modified())
                .ok()
                .and_then(|time| time.elapsed().ok());
            age.is_some_and(|age| age.as_secs() > 1800)
        };
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten().filter(is_stale) {
            drop(std::fs::remove_dir_all(entry.path()));
        }
        std::fs::create_dir_all(folder).expect("the folder can be made");
        Self::with(Scratch(tempfile::tempdir_in(folder).expect("the folder is writable")), false)
    }

    fn with(scratch: Scratch, optimise: bool) -> Self {
        let mut compiler = Self { scratch, optimise, libraries: Vec::new() };
        compiler.add_library("cgg_runtime", "runtime/src/lib.rs");
        compiler
    }

    /// Compiles a crate of the workspace for later programs to use.
    pub fn add_library(&mut self, name: &str, source: &str) {
        let library = self.scratch.path(&format!("lib{name}.rlib"));
        succeed(
            self.command("rustc")
                .args(["--crate-type=rlib", "--crate-name", name, "-o", &library])
                .arg(root().join(source)),
        );
        self.libraries.push(format!("--extern={name}={library}"));
    }

    /// `rustc` or `clippy-driver`, set up to find the libraries.
    pub fn command(&self, driver: &str) -> Command {
        let mut command = Command::new(driver);
        command.args(["--edition=2024", "-L", &self.scratch.path("")]).args(&self.libraries);
        command.args(self.optimise.then_some("-Copt-level=3"));
        command
    }

    /// Compiles `source` with warnings denied, and returns the program's path.
    pub fn program(&self, name: &str, source: &str) -> String {
        let program = self.scratch.path(name);
        succeed(self.command("rustc").args([
            "-Dwarnings",
            "-o",
            &program,
            &self.scratch.write(&format!("{name}.rs"), source),
        ]));
        program
    }
}
