//! What the end-to-end tests and the benchmarks share.

pub mod allocations;
pub mod compile;
pub mod derive;
pub mod large;

/// Has the examples of a page of the manual run as documentation tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/rust-api.md")]
struct Manual;

use std::path::{Path, PathBuf};

/// The workspace's folder.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("this package is in the workspace")
        .to_owned()
}

/// The folder named on a benchmark's command line. Cargo starts it in its package's folder, not
/// where the user typed the path.
pub fn folder_argument() -> Option<PathBuf> {
    let given = std::env::args().skip(1).find(|argument| !argument.starts_with("--"))?;
    let typed_in = std::env::var_os("PWD").map_or_else(root, PathBuf::from);
    Some(typed_in.join(&given)).filter(|path| path.exists()).or_else(|| Some(root().join(given)))
}

/// The paths, without their endings, of the folder's complete grammars.
pub fn grammars_in(folder: &Path) -> Vec<String> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut stems: Vec<String> =
        paths.filter_map(|path| Some(path.to_str()?.strip_suffix(".trees")?.to_owned())).collect();
    stems.retain(|stem| {
        ["brg", "md"].iter().all(|ending| Path::new(&format!("{stem}.{ending}")).is_file())
    });
    stems.sort();
    stems
}

pub fn is_on_path(program: &str) -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|place| place.join(program).is_file())
}

/// How many cases a property test tries: `usual`, times the environment's `CGG_ROUNDS` if it is set.
pub fn rounds(usual: u64) -> u64 {
    usual
        * std::env::var("CGG_ROUNDS")
            .map_or(1, |factor| factor.parse().expect("CGG_ROUNDS is a number"))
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
