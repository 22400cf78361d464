//! Running commands in process, on machines that tests write.

pub mod random;

use cgg::cli::Outcome;
use std::path::{Path, PathBuf};

/// Runs `cgg` with these arguments and this standard input.
pub fn cgg(arguments: &[&str], stdin: &str) -> Outcome {
    cgg::cli::run(["cgg"].iter().chain(arguments), &mut stdin.as_bytes())
}

/// A path under the workspace's root.
pub fn workspace(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path).display().to_string()
}

pub fn corpus(path: &str) -> String {
    workspace(&format!("../shared/corpus/{path}"))
}

/// A machine in a file named `m.md`.
pub struct Machine {
    folder: tempfile::TempDir,
    pub text: String,
}

impl Machine {
    pub fn new(text: impl Into<String>) -> Self {
        let machine = Self { folder: tempfile::tempdir().unwrap(), text: text.into() };
        std::fs::write(machine.path(), &machine.text).unwrap();
        machine
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("m.md")
    }

    /// Runs a command, given as words, on this machine. The output shows no folder.
    pub fn cgg(&self, command: &str, stdin: &str) -> Outcome {
        let path = self.path().display().to_string();
        let mut words: Vec<&str> = command.split_whitespace().collect();
        words.insert(1, &path);
        let Outcome { status, stdout, stderr } = cgg(&words, stdin);
        let [stdout, stderr] = [stdout, stderr].map(|text| text.replace(&path, "m.md"));
        Outcome { status, stdout, stderr }
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub fn output(&self, command: &str, stdin: &str) -> String {
        let outcome = self.cgg(command, stdin);
        assert_eq!(outcome.status, 0, "{command}\n{}\n{}", self.text, outcome.stderr);
        outcome.stdout
    }

    /// Each tree's cost under `cgg run` with these flags.
    #[track_caller]
    pub fn costs(&self, flags: &str, trees: &[String]) -> Vec<Option<u64>> {
        let output = self.output(&format!("run --cost {flags}"), &trees.join("\n"));
        let costs: Vec<_> = output.lines().map(|cost| cost.parse().ok()).collect();
        assert_eq!(costs.len(), trees.len());
        costs
    }
}

pub fn nodes(tree: &str) -> usize {
    1 + tree.matches(['(', ',']).count()
}
