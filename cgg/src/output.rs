//! Writing a file so that no reader ever sees half of it.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Whether `path` holds `text`. A checkout may have changed its line ends.
pub fn is_current(path: &Path, text: &str) -> bool {
    path.is_file()
        && std::fs::read_to_string(path)
            .is_ok_and(|old| old == text || old.replace("\r\n", "\n") == text)
}

/// Replaces `path` atomically, or leaves it alone, with its time, if it is current.
pub fn replace(path: &Path, text: &str) -> Result<(), String> {
    if is_current(path, text) {
        return Ok(());
    }
    write(path, text).map_err(|error| format!("cannot write {}: {error}", path.display()))
}

fn write(path: &Path, text: &str) -> io::Result<()> {
    static WRITES: AtomicUsize = AtomicUsize::new(0);
    let old = std::fs::metadata(path).ok();
    // A device or a pipe must not be renamed over.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return std::fs::write(path, text);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = target.with_file_name(format!(
        ".cgg-{}-{}.tmp",
        std::process::id(),
        WRITES.fetch_add(1, Ordering::Relaxed)
    ));
    let mut file = std::fs::File::create(&draft)?;
    let written = file
        .write_all(text.as_bytes())
        .and_then(|()| old.map_or(Ok(()), |old| file.set_permissions(old.permissions())));
    drop(file);
    written
        .and_then(|()| std::fs::rename(&draft, &target))
        .inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
