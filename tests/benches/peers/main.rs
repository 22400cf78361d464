//! `cargo bench --bench peers [-- FOLDER]`: cgg's selectors beside burg, iburg and lburg.
//! `docs/performance.md` gives the method.
//!
//! For each `M.trees` in the folder, with `M.brg` and `M.md` beside it, this builds one program
//! that holds every side and runs them in turn. It takes the peers from `PATH`.

mod export;
mod isle;
mod lcc;

use cgg_runtime::Machine;
use cgg_tests::compile::{Compiler, succeed};
use cgg_tests::{Scratch, cgg_ok, folder_argument, grammars_in, is_on_path, root};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

/// Each side's nanoseconds for a node, and a few counts.
type Figures = BTreeMap<String, f64>;

/// A line's name, the peer's side, and cgg's.
const LINES: [(&str, &str, &str); 13] = [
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
    let (peers, missing): (Vec<&str>, Vec<&str>) =
        ["burg", "iburg", "lburg"].into_iter().partition(|peer| is_on_path(peer));
    missing.iter().for_each(|peer| println!("{peer} is not on PATH, so its lines are missing"));

    let mut compiler = Compiler::new(true);
    compiler.add_library("cgg_harness", "tests/harness/src/lib.rs");
    let all: Vec<Figures> = grammars.iter().map(|stem| measure(&compiler, stem, &peers)).collect();
    let isle = measure_isle(&compiler, &folder, &grammars[0]);
    println!();
    LINES.into_iter().for_each(|line| print_mean(line, &all));
    print_mean(("select vs isle", "isle select", "cgg select"), &isle);
    ExitCode::SUCCESS
}

/// Prints nothing if a side is missing.
fn print_mean((line, theirs, ours): (&str, &str, &str), all: &[Figures]) {
    let ratios = all.iter().map(|figures| Some((figures.get(theirs)? / figures.get(ours)?).ln()));
    if let Some(sum) = ratios.sum::<Option<f64>>() {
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
fn measure_isle(compiler: &Compiler, folder: &Path, stem: &str) -> Vec<Figures> {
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
                .filter(|tree| !tree.split(['(', ' ']).any(isle::is_float)),
        );
    }
    let (scratch, machine) = (&compiler.scratch, root().join("machines/riscv64.md"));
    cgg_ok(
        &[
            "build",
            &machine.to_string_lossy(),
            "--main",
            "--engine",
            "table",
            "-o",
            &scratch.path("machine.rs"),
        ],
        "",
    );
    let source = isle::program(
        cgg_machines::riscv64::Machine::default().description(),
        Path::new(&scratch.path("lower.isle")),
    );
    let program = compiler.program("isle", &source);
    let from_c = std::fs::read_to_string(format!("{stem}.trees")).expect("the trees can be read");
    let workloads = [
        (format!("{} Bril programs", programs.len()), trees),
        ("lcc's C programs".to_owned(), lcc::integer_trees(&from_c)),
    ];
    let measure = |(name, trees): (String, String)| {
        let output = succeed(Command::new(&program).arg(scratch.write("isle.trees", trees)));
        report(&format!("riscv64, on the integer trees of {name}"), &output)
    };
    workloads.into_iter().filter(|(_, trees)| !trees.is_empty()).map(measure).collect()
}

/// Compiles one of this folder's C files, and returns the argument that links it.
fn compile_c(compiler: &Compiler, name: &str, source: &str, definitions: &[String]) -> String {
    let (source, object) = (
        root().join("tests/benches/peers").join(source),
        compiler.scratch.path(&format!("{name}.o")),
    );
    succeed(
        Command::new("gcc")
            .args(["-O2", "-DNDEBUG", "-w", "-c", "-o", &object])
            .args(definitions)
            .arg(source),
    );
    format!("-Clink-arg={object}")
}

fn measure(compiler: &Compiler, stem: &str, peers: &[&str]) -> Figures {
    let [brg, md, trees] = ["brg", "md", "trees"].map(|ending| format!("{stem}.{ending}"));
    let mut links = vec![compile_c(compiler, "bare", "bare.c", &[])];
    let (mut main, mut list) = (String::new(), String::new());
    for &peer in peers {
        let matcher = compiler.scratch.path(&format!("{peer}.c"));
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
        links.push(compile_c(compiler, peer, "peer.c", &definitions));
        main += &format!(
            "unsafe extern \"C\" {{ safe static {peer}_functions: cgg_harness::Functions; }}\n"
        );
        list += &format!("cgg_harness::Peer {{ name: {peer:?}, functions: &{peer}_functions }},");
    }
    for (module, grammar, engine) in
        [("burg", &brg, "table"), ("dp", &brg, "dp"), ("lburg", &md, "table")]
    {
        cgg_ok(
            &[
                "build",
                grammar,
                "--main",
                "--engine",
                engine,
                "-o",
                &compiler.scratch.path(&format!("{module}.rs")),
            ],
            "",
        );
        main += &format!("#[allow(dead_code)] mod {module};\n");
    }
    main += &format!(
        "fn main() {{ cgg_harness::measure::<burg::Machine, dp::Machine, lburg::Machine>(&[{list}]) }}"
    );
    let program = compiler.scratch.path("race");
    links.push("-Clink-arg=-lc".into());
    succeed(compiler.command("rustc").args(links).args([
        "-o",
        &program,
        &compiler.scratch.write("race.rs", main),
    ]));
    let name = Path::new(stem).file_name().unwrap_or_default().to_string_lossy();
    report(&name, &succeed(Command::new(program).args([brg, md, trees])))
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
