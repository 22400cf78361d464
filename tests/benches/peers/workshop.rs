//! Builds and runs the programs of the benchmark, each in a folder with its sources and its input.

use cgg_tests::compile::{Compiler, succeed};
use cgg_tests::{cgg_ok, root};
use std::path::Path;
use std::process::Command;

pub struct Workshop<'a> {
    compiler: &'a Compiler,
    name: &'a str,
    /// The arguments that link the C.
    links: Vec<String>,
    /// The declarations of the generated selectors.
    modules: String,
}

impl<'a> Workshop<'a> {
    pub fn new(compiler: &'a Compiler, name: &'a str) -> Self {
        Self { compiler, name, links: Vec::new(), modules: String::new() }
    }

    pub fn path(&self, file: &str) -> String {
        self.compiler.scratch.path(&format!("{}/{file}", self.name))
    }

    /// Writes a file, and returns its path.
    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) -> String {
        self.compiler.scratch.write(&format!("{}/{file}", self.name), content)
    }

    /// Compiles one of the benchmark's C files.
    pub fn add_c(&mut self, name: &str, source: &str, definitions: &[String]) {
        let object = self.path(&format!("{name}.o"));
        succeed(
            Command::new("gcc")
                .args(["-O2", "-DNDEBUG", "-w", "-c", "-o", &object])
                .args(definitions)
                .arg(root().join("tests/benches/peers").join(source)),
        );
        self.links.push(format!("-Clink-arg={object}"));
    }

    pub fn add_selector(&mut self, module: &str, machine: &str, engine: &str) {
        let rust = cgg_ok(&["build", machine, "--main", "--engine", engine], "");
        self.write(&format!("{module}.rs"), rust);
        self.modules += &format!("#[allow(dead_code)] mod {module};\n");
    }

    /// Compiles `main` and all that was added into the program `race`.
    pub fn link(&self, main: &str) {
        let source = self.write("race.rs", format!("{main}\n{}", self.modules));
        let arguments = ["-Clink-arg=-lc", "-o", &self.path("race"), &source];
        succeed(self.compiler.command("rustc").args(&self.links).args(arguments));
    }

    /// Runs the program, and returns what it printed.
    pub fn run(&self, arguments: &[&str], is_quick: bool) -> String {
        let mut command = Command::new(self.path("race"));
        if is_quick && std::env::var_os("CGG_PASSES").is_none() {
            command.env("CGG_PASSES", "40");
        }
        succeed(command.current_dir(self.path("")).args(arguments))
    }

    fn copy_to(&self, folder: &Path) -> std::io::Result<()> {
        std::fs::create_dir_all(folder)?;
        for entry in std::fs::read_dir(self.path(""))? {
            let entry = entry?;
            std::fs::copy(entry.path(), folder.join(entry.file_name()))?;
        }
        Ok(())
    }
}

/// Keeps the folder if asked to, even when the program failed to build.
impl Drop for Workshop<'_> {
    fn drop(&mut self) {
        if let Some(folder) = std::env::var_os("CGG_KEEP")
            && let Err(error) = self.copy_to(&Path::new(&folder).join(self.name))
        {
            eprintln!("cannot keep the files of {}: {error}", self.name);
        }
    }
}
