//! Values that start in a register: functions of their parameters on the three real machines,
//! assembled and run.

use crate::{ok, shipped};
use cgg_tests::{Scratch, compile::succeed};
use fastrand::Rng;
use std::process::Command;

const INTEGERS: [i64; 4] = [1000, -37, 5, 123_456_789];
const FLOATS: [f64; 4] = [1.5, -0.25, 7.0, 100.125];
/// What `whole` and `real` return.
const CALLED: (i64, f64) = (11, 2.0);

struct Target {
    machine: &'static str,
    /// From the fewest registers that hold four parameters, to all of them.
    counts: [usize; 3],
    /// Defines the macros `open` and `close`, which keep a frame with the callee-saved registers,
    /// and the functions `whole` and `real`, which destroy all others.
    prelude: &'static str,
    /// How the machine's temporaries begin, and the word so many bytes above the stack pointer.
    temporary: &'static str,
    slot: fn(usize) -> String,
    compiler: &'static str,
    emulator: Option<&'static str>,
}

/// A number of registers, a tree, and the bits that it returns.
type Case = (usize, String, i64);

fn integer_tree(random: &mut Rng, size: usize) -> (String, i64) {
    let (number, left) = (random.usize(..INTEGERS.len()), random.usize(..size.max(1)));
    match (size, random.usize(..8)) {
        (0, 0) => ("Call[whole]".to_owned(), CALLED.0),
        (0, 1) => ("Const[7]".to_owned(), 7),
        (0, _) => (format!("Param[{number}]"), INTEGERS[number]),
        (_, 0) => {
            let [(a_text, a), (b_text, b)] = [left, size - 1 - left].map(|n| float_tree(random, n));
            (format!("FLt({a_text}, {b_text})"), (a < b).into())
        }
        (_, choice) => {
            let [(a_text, a), (b_text, b)] =
                [left, size - 1 - left].map(|n| integer_tree(random, n));
            let (name, value) = match choice {
                1 | 2 if b != 0 => ("Div", a.wrapping_div(b)),
                3 => ("Shl", a.wrapping_shl(b as u32)),
                4 => ("Mul", a.wrapping_mul(b)),
                5 => ("Add", a.wrapping_add(b)),
                _ => ("Sub", a.wrapping_sub(b)),
            };
            (format!("{name}({a_text}, {b_text})"), value)
        }
    }
}

fn float_tree(random: &mut Rng, size: usize) -> (String, f64) {
    if size == 0 {
        let number = random.usize(..FLOATS.len());
        return match random.usize(..8) {
            0 => ("FCall[real]".to_owned(), CALLED.1),
            1 => (format!("FConst[{}]", 3f64.to_bits()), 3.0),
            _ => (format!("FParam[{number}]"), FLOATS[number]),
        };
    }
    let left = random.usize(..size);
    let [(a_text, a), (b_text, b)] = [left, size - 1 - left].map(|n| float_tree(random, n));
    let (name, value) = [("FAdd", a + b), ("FSub", a - b), ("FMul", a * b)][random.usize(..3)];
    (format!("{name}({a_text}, {b_text})"), value)
}

impl Target {
    fn cases(&self) -> Vec<Case> {
        let [a, b, c, _] = INTEGERS;
        let known = [
            ("Return(Sub(Mul(Param[1], Const[7]), Param[0]))", b * 7 - a),
            ("Return(Sub(Div(Param[0], Param[1]), Param[2]))", a / b - c),
            ("Return(Sub(Sub(Param[0], Param[1]), Param[0]))", -b),
            ("Return(Sub(Call[whole], Param[0]))", CALLED.0 - a),
        ];
        let (mut random, mut cases) = (Rng::with_seed(1), Vec::new());
        for count in self.counts {
            cases.extend(known.map(|(tree, value)| (count, tree.to_owned(), value)));
            for size in (0..cgg_tests::rounds(40) as usize).map(|index| index % 12) {
                let (tree, value) = integer_tree(&mut random, size);
                cases.push((count, format!("Return({tree})"), value));
                let (tree, value) = float_tree(&mut random, size);
                cases.push((count, format!("FReturn({tree})"), value.to_bits() as i64));
            }
        }
        cases
    }

    /// A program with a frame around it, and its temporaries in that frame.
    fn framed(&self, program: &str) -> String {
        let words = program.split_inclusive([' ', ',', '\n']).map(|word| {
            let (name, rest) = word.split_at(word.trim_end_matches([' ', ',', '\n']).len());
            match name.strip_prefix(self.temporary).map(str::parse::<usize>) {
                Some(Ok(number)) => (self.slot)(8 * number) + rest,
                _ if name == "ret" => format!("close\n{word}"),
                _ => word.to_owned(),
            }
        });
        format!("open\n{}\n", words.collect::<String>())
    }

    fn returns_what_its_trees_compute(&self) {
        let (cases, mut programs) = (self.cases(), Vec::new());
        for group in cases.chunk_by(|a, b| a.0 == b.0) {
            let trees: String = group.iter().map(|case| format!("{}\n", case.1)).collect();
            let flags = ["--registers", &group[0].0.to_string()];
            let output = ok("run", &shipped(self.machine), &flags, &trees);
            programs.extend(output.split_terminator("\n\n").map(str::to_owned));
        }
        let (mut assembly, mut main) = (self.prelude.to_owned(), String::new());
        let arguments = format!("{INTEGERS:?}, {FLOATS:?}").replace(['[', ']'], "");
        for (index, (case, program)) in cases.iter().zip(&programs).enumerate() {
            assembly += &format!(".globl tree{index}\ntree{index}:\n{}", self.framed(program));
            let (sort, field) =
                if case.1.starts_with('F') { ("double", 'd') } else { ("long", 'l') };
            main += &format!(
                "{sort} tree{index}(long, long, long, long, double, double, double, double);
                u.{field} = tree{index}({arguments}); printf(\"%ld\\n\", u.l);\n"
            );
        }
        let main = format!(
            "#include <stdio.h>\nint main(void) {{ union {{ long l; double d; }} u; {main} }}"
        );
        let scratch = Scratch::default();
        let (sources, binary) = (
            [scratch.write("trees.s", assembly), scratch.write("main.c", main)],
            scratch.path("trees"),
        );
        let linking = self.emulator.map(|_| "-static");
        succeed(Command::new(self.compiler).args(sources).args(linking).args(["-o", &binary]));
        let mut command = Command::new(self.emulator.unwrap_or(&binary));
        let output = succeed(command.args(self.emulator.map(|_| &binary)));
        assert_eq!(output.lines().count(), cases.len());
        for (((count, tree, value), program), line) in
            cases.iter().zip(programs).zip(output.lines())
        {
            assert_eq!(line, value.to_string(), "{count} registers: {tree}\n{program}");
        }
    }
}

#[test]
#[cfg_attr(
    not(all(target_arch = "x86_64", target_os = "linux")),
    ignore = "needs an x86-64 Linux host"
)]
fn x86_64_keeps_its_parameters() {
    let prelude = r"
        .intel_syntax noprefix
        .macro open
            .irp r, rbx, rbp, r12, r13, r14, r15; push \r; .endr
            sub rsp, 264
        .endm
        .macro close
            add rsp, 264
            .irp r, r15, r14, r13, r12, rbp, rbx; pop \r; .endr
        .endm
        .macro destroy
            .irp r, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11; mov \r, -99; .endr
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15; movq xmm\n, rax; .endr
        .endm
        whole: destroy; mov eax, 11; ret
        real: destroy; mov ecx, 2; cvtsi2sd xmm0, ecx; ret
        ";
    let target = Target {
        machine: "x86_64",
        counts: [5, 6, 16],
        prelude,
        temporary: "t",
        slot: |offset| format!("qword ptr [rsp+{offset}]"),
        compiler: "cc",
        emulator: None,
    };
    target.returns_what_its_trees_compute();
}

#[test]
#[ignore = "needs gcc-riscv64-linux-gnu and qemu-user"]
fn riscv64_keeps_its_parameters() {
    let prelude = r"
        .macro saved whole, real
            \whole ra, 256(sp)
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
                \whole s\n, 264+8*\n(sp)
                \real fs\n, 360+8*\n(sp)
            .endr
        .endm
        .macro open; addi sp, sp, -464; saved sd, fsd; .endm
        .macro close; saved ld, fld; addi sp, sp, 464; .endm
        .macro destroy
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7; li a\n, -99; fmv.d.x fa\n, a0; .endr
            .irp n, 0, 1, 2, 3, 4, 5, 6; li t\n, -99; .endr
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11; fmv.d.x ft\n, a0; .endr
        .endm
        whole: destroy; li a0, 11; ret
        real: destroy; li a1, 2; fcvt.d.l fa0, a1; ret
        ";
    let target = Target {
        machine: "riscv64",
        counts: [4, 6, 32],
        prelude,
        temporary: "t_",
        slot: |offset| format!("{offset}(sp)"),
        compiler: "riscv64-linux-gnu-gcc",
        emulator: Some("qemu-riscv64"),
    };
    target.returns_what_its_trees_compute();
}

#[test]
#[ignore = "needs gcc-aarch64-linux-gnu and qemu-user"]
fn aarch64_keeps_its_parameters() {
    let prelude = r"
        .macro saved access
            .irp n, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 30; \access x\n, [sp, 256+8*\n]; .endr
            .irp n, 8, 9, 10, 11, 12, 13, 14, 15; \access d\n, [sp, 256+8*\n]; .endr
        .endm
        .macro open; sub sp, sp, 512; saved str; .endm
        .macro close; saved ldr; add sp, sp, 512; .endm
        .macro destroy
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15; mov x\n, -99; .endr
            .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23; fmov d\n, x0; .endr
            .irp n, 24, 25, 26, 27, 28, 29, 30, 31; fmov d\n, x0; .endr
        .endm
        whole: destroy; mov x0, 11; ret
        real: destroy; fmov d0, 2.0; ret
        ";
    let target = Target {
        machine: "aarch64",
        counts: [4, 6, 32],
        prelude,
        temporary: "t",
        slot: |offset| format!("[sp, {offset}]"),
        compiler: "aarch64-linux-gnu-gcc",
        emulator: Some("qemu-aarch64"),
    };
    target.returns_what_its_trees_compute();
}
