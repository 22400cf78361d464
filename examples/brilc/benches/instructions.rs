//! Instructions executed in compiled functions over the corpus, by callgrind: brilc's three
//! allocators against brilift. Needs x86-64, and `valgrind`, `brilift` and `bril2json` on PATH.

#[path = "../tests/common/mod.rs"]
mod common;

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use brilc::{Options, Target};
use common::{ALLOCATORS, Executable, Sample, corpus};

/// The functions that brilift's objects call, in terms of brilc's runtime.
const ADAPTER: &str = include_str!("adapter.c");

fn run(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// The sum over the functions that `is_compiled` picks, without their callees.
fn executed(sample: &Sample, program: &Path, is_compiled: impl Fn(&str) -> bool) -> f64 {
    let profile = program.with_extension("profile");
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=callgrind", "--compress-strings=no", "--separate-recs=1"]);
    valgrind.arg(format!("--callgrind-out-file={}", profile.display()));
    let printed = run(valgrind.arg(program).args(sample.arguments()));
    assert_eq!(String::from_utf8_lossy(&printed), sample.output, "{}", sample.path.display());

    let (mut total, mut is_counted) = (0.0, false);
    let profile = fs::read_to_string(profile).unwrap();
    let mut lines = profile.lines();
    while let Some(line) = lines.next() {
        if let Some(function) = line.strip_prefix("fn=") {
            is_counted = is_compiled(function);
        } else if line.starts_with("calls=") {
            // The next line is the callee's cost.
            lines.next();
        } else if is_counted
            && line.starts_with(|first: char| first.is_ascii_digit() || "+-*".contains(first))
        {
            total += line.split(' ').nth(1).map_or(0.0, |count| count.parse().unwrap());
        }
    }
    assert!(total > 0.0, "no compiled function ran in {}", sample.path.display());
    total
}

/// Nothing if brilift refuses the program.
fn brilift(sample: &Sample, level: &str) -> Option<f64> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    // bril2json stumbles on a comment that ends a file, and on a float with no digit before its point.
    let code = sample.source.lines().map(|line| line.split('#').next().unwrap_or_default());
    let code = code.collect::<Vec<_>>().join(" ").replace("const .", "const 0.");
    fs::write(path("text"), code.trim()).unwrap();
    let json = run(Command::new("bril2json").stdin(File::open(path("text")).unwrap()));
    fs::write(path("json"), json).unwrap();
    let mut brilift = Command::new("brilift");
    brilift.args(["-O", level, "-o"]).arg(path("bril.o")).stdin(File::open(path("json")).unwrap());
    brilift.output().expect("brilift is on PATH").status.success().then_some(())?;
    fs::write(path("adapter.c"), ADAPTER).unwrap();
    let runtime = concat!("-I", env!("CARGO_MANIFEST_DIR"), "/src");
    run(Command::new("cc")
        .args([runtime, "-pthread", "adapter.c", "bril.o", "-o", "program"])
        .current_dir(&folder));
    let symbols =
        run(Command::new("nm").args(["--defined-only", "--just-symbols"]).arg(path("bril.o")));
    let symbols = String::from_utf8(symbols).unwrap();
    Some(executed(sample, &path("program"), |function| symbols.lines().any(|it| it == function)))
}

fn geometric_mean(ratios: impl Iterator<Item = f64>) -> f64 {
    let logarithms: Vec<_> = ratios.map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

fn main() {
    let samples = corpus();
    let options = ALLOCATORS.map(|allocator| {
        let mut options = Options::new(Target::X86_64);
        options.allocator = allocator;
        options
    });
    println!(
        "{:28} {:>11} {:>11} {:>11} {:>11} {:>11}",
        "program", "local", "counts", "colour", "brilift", "-O speed"
    );
    let mut rows = Vec::new();
    for sample in &samples {
        let own = options.each_ref().map(|options| {
            let executable = Executable::compile(&sample.source, options);
            executed(sample, &executable.path(), |it| {
                it.starts_with("bril_") || it == "brilrt_entry"
            })
        });
        let peer = ["none", "speed"].map(|level| brilift(sample, level));
        let [default, speed] =
            peer.map(|count| count.map_or("refused".into(), |it| it.to_string()));
        let (name, [local, counts, colour]) =
            (sample.path.file_stem().unwrap().to_string_lossy(), own);
        println!("{name:28} {local:11} {counts:11} {colour:11} {default:>11} {speed:>11}");
        rows.push((own, peer));
    }

    let compared = rows.iter().filter(|row| row.1[0].is_some()).count();
    println!("\ngeometric means; brilift compiles {compared} of {} programs", rows.len());
    println!("{:9} {:>9} {:>9} {:>9}", "allocator", "/ colour", "/ brilift", "/ speed");
    for (column, options) in options.iter().enumerate() {
        let to_peer = |level: usize| {
            geometric_mean(rows.iter().filter_map(|(own, peer)| Some(own[column] / peer[level]?)))
        };
        let to_colour = geometric_mean(rows.iter().map(|(own, _)| own[column] / own[2]));
        let name = format!("{:?}", options.allocator);
        println!("{name:9} {to_colour:9.3} {:9.3} {:9.3}", to_peer(0), to_peer(1));
    }
}
