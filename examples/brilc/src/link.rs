//! Assembles and links, with the system's C compiler or a cross gcc.

use std::io::{Error, ErrorKind, Result};
use std::path::Path;
use std::process::{Command, Output};

use crate::Target;

const RUNTIME: &str = include_str!("runtime.c");

/// The bytes of a static executable made from the result of [`compile`](crate::compile).
///
/// ```
/// let target = brilc::Target::host().expect("a Linux machine that brilc compiles for");
/// let assembly = brilc::compile(&brilc::read(b"@main {}")?, &brilc::Options::new(target))?;
/// assert!(brilc::link(&assembly, target)?.starts_with(b"\x7fELF"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a tool fails. If it is missing, the message names its Debian package.
pub fn link(assembly: &str, target: Target) -> Result<Vec<u8>> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("program.s"), assembly)?;
    std::fs::write(folder.path().join("runtime.c"), RUNTIME)?;
    let tools = Tools::for_target(target);
    let arguments = ["-static", "-O1", "-pthread", "program.s", "runtime.c", "-o", "program"];
    let output = tools.run(folder.path(), &arguments)?;
    if output.status.success() {
        return std::fs::read(folder.path().join("program"));
    }
    // A compiler that cannot find a library prints its name back without a folder.
    if tools.run(folder.path(), &["-print-file-name=libc.a"])?.stdout.trim_ascii() == b"libc.a" {
        return Err(missing(&format!("the static C library for {target}"), &tools.library_package));
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(Error::other(format!(
        "`{}` failed ({}):\n{}",
        tools.compiler,
        output.status,
        complaint.trim_end()
    )))
}

struct Tools {
    compiler: String,
    compiler_package: String,
    library_package: String,
}

impl Tools {
    fn for_target(target: Target) -> Self {
        if Target::host() == Some(target) {
            let [compiler, compiler_package, library_package] =
                ["cc", "gcc", "libc6-dev"].map(String::from);
            return Self { compiler, compiler_package, library_package };
        }
        let debian_name = match target {
            Target::X86_64 => "amd64",
            Target::Riscv64 => "riscv64",
            Target::Aarch64 => "arm64",
        };
        Self {
            compiler: format!("{target}-linux-gnu-gcc"),
            compiler_package: format!("gcc-{target}-linux-gnu").replace('_', "-"),
            library_package: format!("libc6-dev-{debian_name}-cross"),
        }
    }

    fn run(&self, folder: &Path, arguments: &[&str]) -> Result<Output> {
        let Self { compiler, compiler_package, library_package } = self;
        Command::new(compiler).args(arguments).current_dir(folder).output().map_err(|error| {
            match error.kind() {
                ErrorKind::NotFound => missing(
                    &format!("`{compiler}`"),
                    &format!("{compiler_package} {library_package}"),
                ),
                kind => Error::new(kind, format!("cannot run `{compiler}`: {error}")),
            }
        })
    }
}

fn missing(what: &str, packages: &str) -> Error {
    let message = format!("cannot find {what}; on Debian or Ubuntu: apt-get install {packages}");
    Error::new(ErrorKind::NotFound, message)
}
