//! Builds and runs compiled programs, under qemu-user when they are for another machine.

// Each test crate uses its own part of this.
#![allow(dead_code)]

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use brilc::{Allocator, Options, Target};

pub const TARGETS: [Target; 3] = [Target::X86_64, Target::Riscv64, Target::Aarch64];
pub const ALLOCATORS: [Allocator; 3] = [Allocator::Local, Allocator::Counts, Allocator::Colour];

pub fn host() -> Target {
    Target::host().expect("these tests need Linux on x86-64, RISC-V or AArch64")
}

pub fn foreign_targets() -> impl Iterator<Item = Target> {
    TARGETS.into_iter().filter(|&target| target != host())
}

/// Options with the allocation checker on.
pub fn options(target: Target, allocator: Allocator, registers: Option<usize>) -> Options {
    let mut options = Options::new(target);
    (options.allocator, options.registers, options.check) = (allocator, registers, true);
    options
}

pub fn assembly(source: &str, options: &Options) -> String {
    let program = brilc::read(source.as_bytes()).unwrap_or_else(|error| panic!("{error}"));
    brilc::compile(&program, options).unwrap_or_else(|error| panic!("{error} with {options:?}"))
}

pub struct Executable {
    folder: tempfile::TempDir,
    target: Target,
}

impl Executable {
    pub fn compile(source: &str, options: &Options) -> Self {
        Self::link(&assembly(source, options), options.target)
    }

    pub fn link(assembly: &str, target: Target) -> Self {
        let bytes = brilc::link(assembly, target).unwrap_or_else(|error| panic!("{error}"));
        let executable = Self { folder: tempfile::tempdir().unwrap(), target };
        let plain = executable.folder.path().join("bytes");
        std::fs::write(&plain, bytes).unwrap();
        // Another process makes the file that runs: if this one held it open for writing, a
        // child forked by another test could too, and Linux would refuse to run it.
        assert!(
            Command::new("install").arg(plain).arg(executable.path()).status().unwrap().success()
        );
        executable
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("program")
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        let mut command = Command::new(self.path());
        if self.target != host() {
            command = Command::new(format!("qemu-{}", self.target));
            command.arg(self.path());
        }
        let output = command.args(arguments).output();
        output.unwrap_or_else(|error| {
            panic!("cannot run {command:?} (is qemu-user installed?): {error}")
        })
    }

    /// What a successful run prints.
    pub fn prints(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        assert!(
            output.status.success(),
            "{}: {}",
            output.status,
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }
}

/// Like `assert_eq!`, but shows only the first line that differs.
pub fn assert_same_lines(found: &str, wanted: &str, context: &str) {
    for (number, (found, wanted)) in found.lines().zip(wanted.lines()).enumerate() {
        assert_eq!(found, wanted, "line {} of {context}", number + 1);
    }
    assert_eq!(found.len(), wanted.len(), "the length of the output of {context}");
}

/// A benchmark program with its published output.
pub struct Sample {
    pub path: PathBuf,
    pub source: String,
    pub output: String,
}

impl Sample {
    pub fn arguments(&self) -> Vec<&str> {
        let comments = self.source.lines().filter_map(|line| line.split_once('#'));
        let mut lists = comments.filter_map(|(_, comment)| comment.split_once("ARGS:"));
        lists.next().map_or(Vec::new(), |(_, list)| list.split_whitespace().collect())
    }
}

/// The programs in `../shared/corpus/bril`, beside the workspace.
pub fn corpus() -> Vec<Sample> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/corpus/bril");
    let entries = |folder: PathBuf| {
        let entries =
            folder.read_dir().unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
        entries.map(|entry| entry.unwrap().path())
    };
    let mut paths: Vec<_> = entries(root).filter(|path| path.is_dir()).flat_map(entries).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "bril"));
    paths.sort();
    assert!(!paths.is_empty(), "the corpus has no programs");
    let read = |path: &Path| std::fs::read_to_string(path).unwrap();
    let sample = |path: PathBuf| Sample {
        source: read(&path),
        output: read(&path.with_extension("out")),
        path,
    };
    paths.into_iter().map(sample).collect()
}
