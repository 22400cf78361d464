//! What real registers cost in time and memory, beside virtual ones.

use cgg_tests::compile::{self, Compiler};
use cgg_tests::{cgg_ok, root};
use fastrand::Rng;
use std::path::Path;

/// An operator as tree text, with `#` for a small number; its sort; and its operands' sorts.
type Operator = (String, usize, Vec<usize>);

/// From words such as `Load:1:0`.
fn operators(words: &str) -> Vec<Operator> {
    let operator = |word: &str| {
        let (name, sorts) = word.split_once(':').expect("an operator has a sort");
        let mut sorts = sorts.split(':').map(|sort| sort.parse().expect("a sort is a number"));
        (name.to_owned(), sorts.next().unwrap_or(0), sorts.collect())
    };
    words.split_whitespace().map(operator).collect()
}

/// A tree of sort `sort` and, as nearly as the operators allow, `size` nodes.
fn tree(random: &mut Rng, operators: &[Operator], sort: usize, size: usize) -> String {
    let fits = |(_, own, operands): &&Operator| {
        *own == sort && operands.len() < size && operands.is_empty() == (size == 1)
    };
    let choices: Vec<&Operator> = operators.iter().filter(fits).collect();
    let Some((name, _, sorts)) = random.choice(choices) else {
        return tree(random, operators, sort, 1);
    };
    let name = name.replace('#', &random.u8(0..6).to_string());
    let left = match sorts.len() {
        0 => return name,
        1 => size - 1,
        _ => (random.usize(1..size - 1) - 1) | 1,
    };
    let operands = sorts.iter().zip([left, size - 1 - left]);
    let operands: Vec<String> =
        operands.map(|(&sort, size)| tree(random, operators, sort, size)).collect();
    format!("{name}({})", operands.join(", "))
}

/// Eight classes of four registers, each with its own memory, and conversions between them all.
fn eight_sets() -> (String, Vec<Operator>) {
    let (mut text, mut words) = (String::from("start r0;\n"), String::new());
    for set in 0..8 {
        text += &format!(
            "register r{set} = R{set}x0..=R{set}x3; memory m{set}; operator Var{set}[u8], Sub{set}(_, _);
            d: r{set} <- Var{set}[v] <1, emit \"ld {{d}}, {{v}}\">;
            d: r{set} <- m: m{set} <2, emit \"ld {{d}}, {{m}}\">;
            t: m{set} <- s: r{set} <2, emit \"st {{t}}, {{s}}\">;
            a: r{set} <- Sub{set}(a: r{set}, b: r{set}) <1, emit \"sub {{a}}, {{b}}\">;\n"
        );
        words += &format!("Var{set}[#]:{set} Sub{set}:{set}:{set}:{set} ");
        for other in [(set + 1) % 8, (set + 3) % 8] {
            text += &format!(
                "operator Mix{set}x{other}(_, _);
                a: r{set} <- Mix{set}x{other}(a: r{set}, b: r{other}) <1, emit \"mix {{a}}, {{b}}\">;\n"
            );
            words += &format!("Mix{set}x{other}:{set}:{set}:{other} ");
        }
    }
    (text, operators(&words))
}

struct Timer<'a> {
    name: &'a str,
    program: String,
    operators: Vec<Operator>,
    count: usize,
}

impl<'a> Timer<'a> {
    fn new(
        compiler: &Compiler,
        name: &'a str,
        file: &Path,
        operators: Vec<Operator>,
        count: usize,
    ) -> Self {
        let selector = cgg_ok(&["build", &file.display().to_string(), "--main"], "");
        let source = format!(
            "#![allow(unused)]\nmod machine {{\n{selector}}}\nmod allocations {{\n{}}}\n{}",
            include_str!("../../src/allocations.rs"),
            include_str!("timer.rs.in")
        );
        Self { name, program: compiler.program("timer", &source), operators, count }
    }

    /// Times `trees` trees, each of a size that `size` draws.
    fn report(&self, what: &str, trees: usize, size: impl Fn(&mut Rng) -> usize) {
        let mut random = Rng::with_seed(1);
        let mut line = || {
            let size = size(&mut random);
            tree(&mut random, &self.operators, 0, size) + "\n"
        };
        let forests = [(); 2].map(|()| (0..trees).map(|_| line()).collect::<String>());
        let output = compile::run(&self.program, &[&self.count.to_string()], &forests.join("\n"));
        let figures = String::from_utf8_lossy(&output.stdout);
        let figures: Vec<f64> = figures.split_whitespace().flat_map(str::parse).collect();
        let [unlimited, warm, unseen, cold, bytes] = figures[..] else {
            panic!("{}", String::from_utf8_lossy(&output.stderr));
        };
        println!(
            "{}, {} registers, {what}: {:.1}x virtual ({warm:.0} and {unlimited:.1} ns a node); \
            {unseen:.0} ns after other trees, {cold:.0} ns cold; {bytes:.0} bytes a node",
            self.name,
            self.count,
            warm / unlimited
        );
    }

    fn report_growth(&self) {
        for size in [1_001, 10_001, 100_001] {
            self.report(&format!("one tree of {size} nodes"), 1, |_| size);
        }
    }
}

/// `corpus` may hold `registers/two_address.md` and `irregular/divide.md`.
pub fn run(corpus: Option<&Path>) {
    let compiler = Compiler::new(true);
    let small = |random: &mut Rng| 1 + 2 * random.usize(1..=10);
    for (name, words) in [
        ("registers/two_address.md", "Var[v#]:0 Add:0:0:0 Sub:0:0:0 Mul:0:0:0 Div:0:0:0"),
        (
            "irregular/divide.md",
            "Var[v#]:0 Const[#]:0 Root:0:0 Add:0:0:0 Sub:0:0:0 Div:0:0:0 Rem:0:0:0 Shl:0:0:0",
        ),
    ] {
        match corpus.map(|corpus| corpus.join(name)).filter(|file| file.exists()) {
            Some(file) => Timer::new(&compiler, name, &file, operators(words), 4).report(
                "20,000 small trees",
                20_000,
                small,
            ),
            None => println!("{name} is not timed: it must lie beside FOLDER"),
        }
    }
    let words = "Temp[#]:0 Const[#]:0 Load:0:0 Add:0:0:0 Sub:0:0:0 Mul:0:0:0 Div:0:0:0 And:0:0:0 Shl:0:0:0 \
        FLt:0:1:1 FTemp[#]:1 FLoad:1:0 FAdd:1:1:1 FMul:1:1:1";
    let (sets, their_operators) = eight_sets();
    let shipped = |name: &str| root().join("machines").join(name);
    for (name, file, operators, count) in [
        ("x86_64.md", shipped("x86_64.md"), operators(words), 16),
        ("aarch64.md", shipped("aarch64.md"), operators(words), 32),
        ("riscv64.md", shipped("riscv64.md"), operators(words), 32),
        ("eight sets", compiler.scratch.write("sets.md", sets).into(), their_operators, 4),
    ] {
        let timer = Timer::new(&compiler, name, &file, operators, count);
        timer.report("2,000 small trees", 2_000, small);
        timer.report_growth();
    }
    println!();
}
