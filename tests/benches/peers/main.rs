//! `cargo bench --bench peers [-- FOLDER]`: cgg's selectors beside burg, iburg and lburg.
//! `docs/performance.md` gives the method.
//!
//! For each `M.trees` in the folder, with `M.brg` and `M.md` beside it, this builds one program
//! that holds every side and runs them in turn. It takes the peers from `PATH`.
//!
//! For profiling:
//! - `--quick=M` builds and runs only the whole jobs of grammar `M`, with few passes.
//!   `--quick=isle` does so for the comparison with ISLE.
//! - `CGG_KEEP`, an absolute path, keeps each program in a folder under it, with its generated
//!   sources, object files and input. Run it there as `./race`; ISLE's takes a file of trees.
//! - `CGG_PASSES` sets the number of passes, and `CGG_SIDES` times only the sides whose names
//!   contain it. A kept program reads both too.

mod export;
mod isle;
mod lcc;
mod typed;
mod workshop;

use cgg_runtime::Machine;
use cgg_tests::compile::{Compiler, succeed};
use cgg_tests::{Scratch, cgg_ok, folder_argument, grammars_in, is_on_path, root};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use workshop::Workshop;

/// Each side's nanoseconds for a node, and a few counts.
type Figures = BTreeMap<String, f64>;

/// A line's name, the peer's side, and cgg's.
const LINES: [(&str, &str, &str); 17] = [
    ("whole job, steps by 50 vs burg", "burg select", "cgg whole steps by 50"),
    ("whole job, steps by 1 vs burg", "burg select", "cgg whole steps by 1"),
    ("whole job, reduce vs burg", "burg select", "cgg whole reduce"),
    ("whole job, emit vs lburg", "lburg emit", "cgg whole emit"),
    ("label vs burg", "burg label", "cgg brg label"),
    ("label vs lburg", "lburg label", "cgg md label"),
    ("label vs iburg", "iburg label", "cgg brg label"),
    ("select vs burg", "burg select", "cgg brg select"),
    ("select vs lburg", "lburg select", "cgg md select"),
    ("own-tree label vs burg", "burg label", "cgg own-tree label"),
    ("dp label vs iburg", "iburg label", "cgg dp label"),
    ("reused dp label vs iburg", "iburg label", "cgg dp label again"),
    ("label by 50 vs burg", "burg label", "cgg brg label by 50"),
    ("label by 50 vs lburg", "lburg label", "cgg md label by 50"),
    ("select by 50 vs burg", "burg select", "cgg brg select by 50"),
    ("select by 50 vs lburg", "lburg select", "cgg md select by 50"),
    ("label vs bare loop", "bare loop", "cgg brg label"),
];

fn main() -> ExitCode {
    let own = Scratch::default();
    let folder = folder_argument().unwrap_or_else(|| {
        export::write(cgg_machines::two_address::Machine::default().description(), &own);
        export::write(cgg_machines::riscv64::Machine::default().description(), &own);
        own.path("").into()
    });
    let grammars = grammars_in(&folder);
    if grammars.is_empty() {
        eprintln!("error: {} has no M.trees with M.brg and M.md beside it", folder.display());
        return ExitCode::FAILURE;
    }
    let quick = std::env::args().find_map(|given| Some(given.strip_prefix("--quick=")?.to_owned()));
    let is_wanted = |name: &str| quick.as_ref().is_none_or(|only| only == name);
    let wanted: Vec<&String> = grammars.iter().filter(|stem| is_wanted(name_of(stem))).collect();
    if wanted.is_empty() && !is_wanted("isle") {
        eprintln!("error: `--quick=` takes `isle`, or a grammar in {}", folder.display());
        return ExitCode::FAILURE;
    }
    let (peers, missing): (Vec<&str>, Vec<&str>) =
        ["burg", "iburg", "lburg"].into_iter().partition(|peer| is_on_path(peer));
    missing.iter().for_each(|peer| println!("{peer} is not on PATH, so its lines are missing"));

    let mut compiler = Compiler::new(true);
    compiler.add_library("cgg_harness", "tests/harness/src/lib.rs");
    let all: Vec<Figures> =
        wanted.iter().map(|stem| measure(&compiler, stem, &peers, quick.is_some())).collect();
    let mut isle = Vec::new();
    if is_wanted("isle") {
        isle = measure_isle(&compiler, &folder, &grammars[0], quick.is_some());
    }
    println!();
    LINES.into_iter().for_each(|line| print_mean(line, &all));
    print_mean(("whole job vs isle", "isle whole job", "cgg whole job"), &isle);
    print_mean(("select vs isle", "isle select", "cgg select"), &isle);
    ExitCode::SUCCESS
}

fn name_of(stem: &str) -> &str {
    stem.rsplit(std::path::is_separator).next().unwrap_or(stem)
}

/// Prints nothing if a side is missing.
fn print_mean((line, theirs, ours): (&str, &str, &str), all: &[Figures]) {
    let ratios = all.iter().map(|figures| Some((figures.get(theirs)? / figures.get(ours)?).ln()));
    if let Some(sum) = ratios.sum::<Option<f64>>()
        && !all.is_empty()
    {
        println!("geomean {line}: {:.2}x", (sum / all.len() as f64).exp());
    }
}

/// Every Bril program in `folder` and the folders in it.
fn programs_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    let programs = |path: PathBuf| {
        if path.extension().is_some_and(|ending| ending == "bril") {
            vec![path]
        } else {
            programs_in(&path)
        }
    };
    paths.into_iter().flat_map(programs).collect()
}

/// Uses the trees of the programs in the `bril` folder beside `folder`, or else of brilc's own
/// tests; and the trees of `stem`, if they are lcc's.
fn measure_isle(compiler: &Compiler, folder: &Path, stem: &str, is_quick: bool) -> Vec<Figures> {
    let corpus = Some(programs_in(&folder.join("../bril"))).filter(|programs| !programs.is_empty());
    let (programs, mut trees) = (
        corpus.unwrap_or_else(|| programs_in(&root().join("examples/brilc/tests"))),
        String::new(),
    );
    for path in &programs {
        let program = brilc::read(&std::fs::read(path).expect("the program can be read"))
            .expect("the program is Bril");
        let forest = brilc::forest::<cgg_machines::riscv64::Op>(&program, brilc::Target::Riscv64)
            .expect("the program compiles");
        trees.extend(
            forest
                .to_string()
                .split_inclusive('\n')
                .filter(|tree| !tree.split(['(', ' ']).any(typed::is_float)),
        );
    }
    let mut workshop = Workshop::new(compiler, "isle");
    let machine = cgg_machines::riscv64::Machine::default();
    let typed = typed::Typed::new(machine.description());
    workshop.add_selector("typed", &workshop.write("typed.md", typed.machine()), "table");
    workshop.add_selector(
        "machine",
        &root().join("machines/riscv64.md").to_string_lossy(),
        "table",
    );
    workshop.link(&isle::program(&typed, Path::new(&workshop.path("lower.isle"))));
    let from_c = std::fs::read_to_string(format!("{stem}.trees")).expect("the trees can be read");
    let workloads = [
        (format!("{} Bril programs", programs.len()), "bril.trees", trees),
        ("lcc's C programs".to_owned(), "lcc.trees", lcc::integer_trees(&from_c)),
    ];
    let measure = |(name, file, trees): (String, &str, String)| {
        workshop.write(file, trees);
        let output = workshop.run(&[file], is_quick);
        report(&format!("riscv64, on the integer trees of {name}"), &output)
    };
    workloads.into_iter().filter(|(.., trees)| !trees.is_empty()).map(measure).collect()
}

/// A burg grammar in cgg's language, where each rule adds its own number to a counter.
fn with_counting_actions(brg: &str) -> String {
    let imported = cgg_ok(&["import", brg], "");
    let mut rules: Vec<&str> = imported.split(">;\n").collect();
    let rest = rules.pop().unwrap_or_default();
    let with_action = |(index, rule): (usize, &str)| {
        format!("{rule}, {{ *cx += const {{ ::cgg_harness::number_of_rule({index}) }}; }}>;\n")
    };
    let rules: String = rules.into_iter().enumerate().map(with_action).collect();
    format!("{rules}{rest}\n```cgg\ncontext u64;\n```\n")
}

fn measure(compiler: &Compiler, stem: &str, peers: &[&str], is_quick: bool) -> Figures {
    let mut workshop = Workshop::new(compiler, name_of(stem));
    let [brg, md, _] = ["brg", "md", "trees"].map(|ending| {
        let content = std::fs::read(format!("{stem}.{ending}")).expect("the file can be read");
        workshop.write(&format!("grammar.{ending}"), content)
    });
    let (mut main, mut list) = (String::new(), String::new());
    for &peer in peers {
        let matcher = workshop.path(&format!("{peer}.c"));
        succeed(Command::new(peer).args(match peer {
            "burg" => vec!["-I", "-p", "burg", "-o", &matcher, &brg],
            "iburg" => vec!["-I", "-p", "iburg", &brg, &matcher],
            _ => vec![&md, &*matcher],
        }));
        let mut definitions = vec![
            format!("-DPEER_{peer}"),
            format!("-DGENERATED=\"{matcher}\""),
            format!("-DEXPORT={peer}_functions"),
        ];
        if lcc::has_its_operators(&std::fs::read_to_string(&md).expect("the grammar can be read")) {
            definitions.push("-DLCC_OPERATORS".into());
        }
        workshop.add_c(peer, "peer.c", &definitions);
        main += &format!(
            "unsafe extern \"C\" {{ safe static {peer}_functions: cgg_harness::Functions; }}\n"
        );
        list += &format!("cgg_harness::Peer {{ name: {peer:?}, functions: &{peer}_functions }},");
    }
    let counter = workshop.write("counter.md", with_counting_actions(&brg));
    for (module, machine) in [("burg", &brg), ("lburg", &md), ("counter", &counter)] {
        workshop.add_selector(module, machine, "table");
    }
    workshop.add_c("bare", "bare.c", &[]);
    let machines = "burg::Machine, lburg::Machine, counter::Machine";
    let function = if is_quick {
        format!("measure_whole_jobs::<{machines}>")
    } else {
        workshop.add_selector("dp", &brg, "dp");
        format!("measure::<{machines}, dp::Machine>")
    };
    workshop.link(&format!("{main}fn main() {{ cgg_harness::{function}(&[{list}]) }}"));
    report(name_of(stem), &workshop.run(&[], is_quick))
}

/// Prints a harness's output as a table.
fn report(name: &str, output: &str) -> Figures {
    let rows = output.lines().filter_map(|line| line.split_once('\t'));
    let rows: Vec<(&str, f64)> =
        rows.map(|(side, figure)| (side, figure.parse().expect("a figure is a number"))).collect();
    println!("\n{name}");
    for (side, figure) in &rows {
        match ["nodes", "trees", "bytes", "cost"].iter().any(|count| side.ends_with(count)) {
            true => println!("  {side:<26}{figure:>9}"),
            false => println!("  {side:<26}{figure:>9.2} ns a node"),
        }
    }
    rows.into_iter().map(|(side, figure)| (side.to_owned(), figure)).collect()
}
