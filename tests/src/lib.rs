//! What the end-to-end tests and the benchmarks share.

pub mod compile;
pub mod derive;

use std::path::{Path, PathBuf};

/// The workspace's folder.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("this package is in the workspace")
        .to_owned()
}

/// Runs a `cgg` command line in this process.
pub fn cgg(arguments: &[&str], stdin: &str) -> cgg::cli::Outcome {
    cgg::cli::run(["cgg"].iter().chain(arguments), &mut stdin.as_bytes())
}

/// The output of a `cgg` command that must succeed.
pub fn cgg_ok(arguments: &[&str], stdin: &str) -> String {
    let outcome = cgg(arguments, stdin);
    assert_eq!(outcome.status, 0, "cgg {arguments:?} failed:\n{}", outcome.stderr);
    outcome.stdout
}

/// A folder that is removed when dropped.
pub struct Scratch(tempfile::TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Self(tempfile::tempdir().expect("a temporary folder can be made"))
    }
}

impl Scratch {
    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().expect("the path is Unicode").to_owned()
    }

    /// Writes a file, and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::create_dir_all(Path::new(&path).parent().expect("it is in the folder"))
            .expect("the folder is writable");
        std::fs::write(&path, content).expect("the folder is writable");
        path
    }
}
