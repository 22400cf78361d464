//! The `cgg` command: the library's front, joined to the process's streams.

use std::io::{ErrorKind, IsTerminal, Write};
use std::process::ExitCode;

fn main() -> ExitCode {
    let mut outcome = cgg::cli::run(std::env::args_os(), &mut std::io::stdin());
    // A reader that has seen enough, such as `head`, is no error.
    if let Err(error) = std::io::stdout().write_all(outcome.stdout.as_bytes())
        && error.kind() != ErrorKind::BrokenPipe
    {
        outcome.stderr += &format!("error: cannot write the output: {error}\n");
        outcome.status = 1;
    }
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let is_terminal = std::io::stderr().is_terminal()
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb");
    if !is_set("NO_COLOR") && (is_terminal || is_set("CLICOLOR_FORCE")) {
        outcome.stderr = cgg::cli::colour(&outcome.stderr);
    }
    // If this fails there is nowhere left to say so.
    let _ = std::io::stderr().write_all(outcome.stderr.as_bytes());
    ExitCode::from(outcome.status)
}
