//! The processor time and memory that `brilc -S` takes for one function of 10,000 and of 100,000
//! instructions, in several shapes. Each run is a process of its own. Needs Linux.
//!
//! Words after `--` choose among the shapes, targets and allocators.

use std::process::Command;

use brilc::{Allocator, Options, Target};
use clap::ValueEnum;
use fastrand::Rng;

const SHAPES: [&str; 7] =
    ["straight", "loops", "calls", "all-live", "live-blocks", "nested", "ladder"];
const ALLOCATORS: [(&str, Allocator); 3] =
    [("local", Allocator::Local), ("counts", Allocator::Counts), ("colour", Allocator::Colour)];

/// A function of about `size` instructions. All shapes keep 24 variables live throughout.
fn source(shape: &str, size: usize) -> String {
    let mut random = Rng::with_seed(1);
    let mut step = || {
        let [to, left, right] = [(); 3].map(|()| random.usize(..24));
        format!("v{to}: int = {} v{left} v{right};\n", ["add", "sub", "mul"][random.usize(..3)])
    };
    let repeat = |each: usize, text: &mut dyn FnMut(usize) -> String| {
        (0..size / each).map(text).collect::<String>()
    };
    let test = |n: usize| format!("c: bool = lt v{} x;\n", n % 24);
    let define = |n: usize| format!("w{n}: int = load p; store p v{};\n", n % 24);
    let sum = &mut |n| format!("v0: int = add v0 w{n};\n");
    let body = match shape {
        "straight" => repeat(1, &mut |_| step()),
        "loops" => repeat(6, &mut |n| {
            format!(
                ".a{n}:\n{}{}br c .a{n} .b{n}; .b{n}:\n{}",
                step() + &step(),
                test(n),
                step() + &step()
            )
        }),
        "calls" => repeat(4, &mut |n| {
            format!("{}v{}: int = call @f v1 v2;\n", step() + &step() + &step(), n % 24)
        }),
        "all-live" => repeat(3, &mut |n| define(n)) + &repeat(3, sum),
        "live-blocks" => {
            repeat(6, &mut |n| {
                format!("{}{}br c .a{n} .b{n}; .a{n}: {} .b{n}:\n", define(n), test(n), step())
            }) + &repeat(6, sum)
        }
        "nested" => {
            let close = &mut |n| format!("{}br c .a{1} .b{1}; .b{1}:\n", test(n), size / 4 - 1 - n);
            repeat(4, &mut |n| format!(".a{n}: {}", step() + &step())) + &repeat(4, close)
        }
        _ => repeat(3, &mut |n| format!("{}{}br c .end .a{n}; .a{n}:\n", step(), test(n))),
    };
    let start: String = (0..24).map(|n| format!("v{n}: int = call @f x x;\n")).collect();
    let end: String = (0..24).map(|n| format!(" v{n}")).collect();
    format!(
        "@f(a: int, b: int): int {{ ret a; }}\n@main(x: int) {{\np: ptr<int> = alloc x;\n{start}{body}.end: print{end};\n}}\n"
    )
}

/// Unlike the clock, this stands still while other programs run.
fn processor_seconds() -> f64 {
    // Linux brings the count up to date when the process gives way.
    std::thread::sleep(std::time::Duration::from_micros(1));
    let statistics = std::fs::read_to_string("/proc/self/schedstat").unwrap();
    statistics.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9
}

/// Prints the seconds taken, and the most MiB that this process has held.
fn measure(shape: &str, size: usize, options: &Options) {
    let source = source(shape, size);
    let start = processor_seconds();
    std::hint::black_box(
        brilc::compile(&brilc::read(source.as_bytes()).unwrap(), options).unwrap(),
    );
    let seconds = processor_seconds() - start;
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1).unwrap();
    print!("{seconds} {}", peak.parse::<f64>().unwrap() / 1024.0);
}

/// The seconds and MiB of one process.
fn run(case: [&str; 3], size: &str) -> (f64, f64) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args(["--one", size]).args(case).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let (seconds, memory) = str::from_utf8(&output.stdout).unwrap().split_once(' ').unwrap();
    (seconds.parse().unwrap(), memory.parse().unwrap())
}

/// The mean milliseconds for each size, and the MiB for the larger. Ten small runs alternate with one
/// large, so that both see the same changes in the processor's speed.
fn compare(case: [&str; 3]) -> (f64, f64, f64) {
    const ROUNDS: u8 = 4;
    let (mut small, mut large, mut memory) = (0.0, 0.0, 0.0);
    for _ in 0..ROUNDS {
        small += (0..10).map(|_| run(case, "10000").0).sum::<f64>() / 10.0;
        let (seconds, peak) = run(case, "100000");
        (large, memory) = (large + seconds, peak.max(memory));
    }
    (small * 1e3 / f64::from(ROUNDS), large * 1e3 / f64::from(ROUNDS), memory)
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    if let ["--one", size, shape, target, allocator] = words[..] {
        let mut options = Options::new(Target::from_str(target, false).unwrap());
        options.allocator = ALLOCATORS.iter().find(|it| it.0 == allocator).unwrap().1;
        return measure(shape, size.parse().unwrap(), &options);
    }
    let chosen = |all: &[&'static str], usually: usize| {
        let named: Vec<_> = all.iter().copied().filter(|it| words.contains(it)).collect();
        if named.is_empty() { all[..usually].to_vec() } else { named }
    };
    println!(
        "{:12} {:8} {:9} {:>10} {:>11} {:>6} {:>5}",
        "shape", "target", "allocator", "10,000: ms", "100,000: ms", "ratio", "MiB"
    );
    for target in chosen(&["x86_64", "riscv64", "aarch64"], 1) {
        for allocator in chosen(&["colour", "counts", "local"], 1) {
            for shape in chosen(&SHAPES, SHAPES.len()) {
                let (small, large, memory) = compare([shape, target, allocator]);
                let ratio = large / small;
                println!(
                    "{shape:12} {target:8} {allocator:9} {small:10.0} {large:11.0} {ratio:6.1} {memory:5.0}"
                );
            }
        }
    }
}
