//! The `brilc` command.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use brilc::{Allocator, Options, Pass, Target};
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, ValueEnum};

const EXAMPLES: &str = "Examples:
  brilc gcd.bril -o gcd && ./gcd 12 18
  brilc gcd.bril --target riscv64 --feature zba -S
  brilc gcd.bril --dump trees";

/// Compiles a Bril program, in its text form, to a static Linux executable
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Arguments {
    /// The program, or `-` for standard input
    file: PathBuf,
    /// Where the result goes [default for -S and --dump: standard output]
    #[arg(short, long, value_name = "FILE", required_unless_present_any = ["assembly", "dump"])]
    output: Option<PathBuf>,
    /// The machine to compile for [default: this one]
    #[arg(long)]
    target: Option<Target>,
    /// Write assembly, and do not link
    #[arg(short = 'S', long)]
    assembly: bool,
    /// Write the result of a pass, and do not link
    #[arg(long, value_name = "PASS")]
    dump: Option<Pass>,
    /// The method of register allocation
    #[arg(long, default_value = "colour")]
    alloc: Method,
    /// Hand out only the first N registers of each class; 3 are always enough
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    registers: Option<u8>,
    /// Use an optional extension of the target
    #[arg(long)]
    feature: Vec<Feature>,
    /// Prove each register allocation right; slow for a large function
    #[arg(long)]
    check: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// A block at a time: the quickest to compile
    Local,
    /// As local, with each loop's busiest variables in registers
    Counts,
    /// Graph colouring: the best code
    #[value(alias = "color")]
    Colour,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Feature {
    /// RISC-V's shift-and-add instructions
    Zba,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    match run(&arguments, &options(&arguments).unwrap_or_else(|error| error.exit())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            // With standard error closed there is nobody left to tell.
            let _ = writeln!(io::stderr(), "{message}");
            ExitCode::FAILURE
        }
    }
}

fn options(arguments: &Arguments) -> Result<Options, clap::Error> {
    let misuse = |message| Arguments::command().error(ErrorKind::ArgumentConflict, message);
    let target = arguments.target.or(Target::host());
    let mut options =
        Options::new(target.ok_or_else(|| misuse("this machine is no target: give --target"))?);
    options.allocator = match arguments.alloc {
        Method::Local => Allocator::Local,
        Method::Counts => Allocator::Counts,
        Method::Colour => Allocator::Colour,
    };
    options.registers = arguments.registers.map(usize::from);
    options.zba = arguments.feature.contains(&Feature::Zba);
    (options.check, options.dump) = (arguments.check, arguments.dump);
    if options.zba && options.target != Target::Riscv64 {
        return Err(misuse("--feature zba needs --target riscv64"));
    }
    let source = fs::canonicalize(&arguments.file).ok().filter(|source| source.is_file());
    if source.is_some() && source == arguments.output.as_ref().and_then(|it| it.canonicalize().ok())
    {
        return Err(misuse("the output would replace the program"));
    }
    Ok(options)
}

fn run(arguments: &Arguments, options: &Options) -> Result<(), String> {
    let file = arguments.file.display();
    let source =
        read(&arguments.file).map_err(|error| format!("{file}: error: cannot read it: {error}"))?;
    let program = brilc::read(&source).map_err(|diagnostic| format!("{file}:{diagnostic}"))?;
    let text =
        brilc::compile(&program, options).map_err(|error| format!("{file}: error: {error}"))?;
    let is_executable = !arguments.assembly && arguments.dump.is_none();
    let bytes = match is_executable {
        true => brilc::link(&text, options.target).map_err(|error| format!("error: {error}"))?,
        false => text.into_bytes(),
    };
    let output = arguments.output.as_deref().unwrap_or(Path::new("-"));
    match write(output, &bytes, is_executable) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("{}: error: cannot write it: {error}", output.display()))
        }
        _ => Ok(()),
    }
}

/// Reads just enough of an endless file to know that it is too large.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    source.take(brilc::LARGEST_FILE as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Replaces a file in one step, and only if it would change.
fn write(path: &Path, bytes: &[u8], is_executable: bool) -> io::Result<()> {
    if path == "-" {
        return io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
    }
    // A device or a pipe must be written, not replaced; so must what a link leads to.
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let folder = path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if is_executable {
        0o777
    } else {
        0o666
    }));
    let mut new = builder.tempfile_in(folder)?;
    let permissions = new.as_file().metadata()?.permissions();
    let is_usable = |old: fs::Metadata| !is_executable || old.permissions() == permissions;
    if fs::metadata(&path).is_ok_and(is_usable) && fs::read(&path).is_ok_and(|old| old == bytes) {
        return Ok(());
    }
    new.write_all(bytes)?;
    new.persist(&path).map(drop).map_err(|failure| failure.error)
}
