//! Programs that try the corners of the language and of the machines.

mod common;

use std::fmt::Write;

use brilc::{Allocator, Options, Target};
use common::{ALLOCATORS, Executable, assembly, foreign_targets, host, options};

fn language(target: Target) {
    for allocator in ALLOCATORS {
        let source = include_str!("programs/language.bril");
        let executable = Executable::compile(source, &options(target, allocator, None));
        assert_eq!(
            executable.prints(&["-7", "true", "2.5", "é"]),
            include_str!("programs/language.out")
        );
    }
}

fn run_time_errors(target: Target) {
    let source = "
        @none(n: int): int { print n; }
        @main(which: int, n: int, flag: bool, x: float, letter: char) {
          one = const 1; two = const 2; three = const 3; zero = const 0;
          print which;
          is = eq which zero; br is .divide .a;
          .a: is = eq which one; br is .letter .b;
          .b: is = eq which two; br is .allocate .c;
          .c: is = eq which three; br is .constant .fall;
          .divide: unused = div one n; ret;
          .constant: unused = div n zero; ret;
          .letter: letter = int2char n; ret;
          .allocate: p: ptr<int> = alloc n; ret;
          .fall: n = call @none n;
        }";
    let executable = Executable::compile(source, &Options::new(target));
    for (arguments, printed, complaint) in [
        ("0 0 true 1 a", "0\n", "division by zero"),
        ("3 5 true 1 a", "3\n", "division by zero"),
        ("1 55296 true 1 a", "1\n", "55296 is not the code of a character"),
        ("2 -1 true 1 a", "2\n", "cannot allocate -1 values"),
        ("4 7 true 1 a", "4\n7\n", "a function ended without returning its value"),
        ("4 7", "", "@main takes 5 arguments, not 2"),
        ("0 1.5 true 1 a", "", "the argument `1.5` is not an int"),
        ("0 9223372036854775808 true 1 a", "", "the argument `9223372036854775808` is not an int"),
        ("0 1 yes 1 a", "", "the argument `yes` is not a bool"),
        ("0 1 true x a", "", "the argument `x` is not a float"),
        ("0 1 true 1 ab", "", "the argument `ab` is not one character"),
    ] {
        let output = executable.run(&arguments.split(' ').collect::<Vec<_>>());
        assert_eq!(String::from_utf8_lossy(&output.stderr), format!("error: {complaint}\n"));
        assert_eq!((output.status.code(), &output.stdout[..]), (Some(2), printed.as_bytes()));
    }
}

/// Thousands of values are live across a loop, and are then all passed to one function.
fn huge_frame(target: Target) {
    const COUNT: i64 = 4500;
    let mut source = String::from("@main(v0: int) {\n one = const 1; trips = const 2;\n");
    (1..COUNT).for_each(|n| writeln!(source, "v{n} = add v{} one;", n - 1).unwrap());
    source += ".loop: v7 = add v7 v4400; trips = sub trips one; more = ge trips one; br more .loop .end;\n";
    let names: Vec<_> = (0..COUNT).map(|n| format!("v{n}")).collect();
    writeln!(source, ".end: sum = call @sum {}; print sum; }}", names.join(" ")).unwrap();
    writeln!(source, "@sum({}: int): int {{", names.join(": int, ")).unwrap();
    (1..COUNT).for_each(|n| writeln!(source, "v0 = sub v{n} v0;").unwrap());
    source += "ret v0; }";

    let value = |n| if n == 7 { 17 + 2 * 4410 } else { 10 + n };
    let wanted = (1..COUNT).fold(value(0), |sum, n| value(n) - sum);
    for allocator in ALLOCATORS {
        let mut options = Options::new(target);
        options.allocator = allocator;
        assert_eq!(Executable::compile(&source, &options).prints(&["10"]), format!("{wanted}\n"));
    }
}

/// A loop whose body is over 1 MiB, with a branch over it and a branch back.
fn far_branches(target: Target) {
    const FACTOR: i64 = 0x1234_5678_9abc_def1;
    const STEPS: i64 = 56_000;
    let mut source = String::from("@main(n: int, x: int) { one = const 1;\n");
    source += ".top: skip = lt n one; br skip .end .body; .body:\n";
    (0..STEPS).for_each(|step| {
        writeln!(source, "k = const {}; x = mul x k;", FACTOR + 2 * step).unwrap()
    });
    source += "n = sub n one; jmp .top; .end: print x; }";
    let mut options = Options::new(target);
    options.allocator = Allocator::Local;
    let executable = Executable::compile(&source, &options);
    let pass = |x: i64| (0..STEPS).fold(x, |x, step| x.wrapping_mul(FACTOR + 2 * step));
    assert_eq!(executable.prints(&["0", "3"]), "3\n");
    assert_eq!(executable.prints(&["2", "3"]), format!("{}\n", pass(pass(3))));
}

#[test]
fn corners_of_the_language() {
    language(host());
}

#[test]
fn run_time_errors_are_explained() {
    run_time_errors(host());
}

#[test]
fn huge_frames_and_argument_lists() {
    huge_frame(host());
}

#[test]
#[ignore = "needs the cross compilers and qemu-user"]
fn the_same_on_other_targets() {
    for target in foreign_targets() {
        language(target);
        run_time_errors(target);
        huge_frame(target);
    }
}

#[test]
#[ignore = "needs the cross compilers and qemu-user"]
fn branches_reach_beyond_a_mebibyte() {
    [Target::Riscv64, Target::Aarch64].into_iter().for_each(far_branches);
}

#[test]
fn each_machine_uses_its_idioms() {
    let source = "
        @bump(p: ptr<int>, n: int) { x = load p; x = add x n; store p x; }
        @index(p: ptr<int>, i: int): int { q = ptradd p i; x = load q; ret x; }
        @fused(a: int, b: int, c: int): int { x = mul a b; x = add x c; ret x; }
        @memory(p: ptr<int>, a: int): int { x = load p; x = sub a x; ret x; }
        @scale(a: int): int { k = const 8; x = mul a k; k = const 4; x = div x k; ret x; }
        @shifted(a: int, b: int): int { k = const 16; x = mul b k; x = sub a x; ret x; }
        @main(a: int) { k = const 9; c = lt a k; br c .yes .no; .yes: print a; .no: }";
    let wanted: [(Target, &[&str]); 3] = [
        (
            Target::X86_64,
            &[
                "add qword ptr [rdi], rsi",
                "qword ptr [rdi+rsi*8]",
                "sub rsi, qword ptr [rdi]",
                "cmovns",
                "cmp rdi, 9\n    jge",
            ],
        ),
        (Target::Riscv64, &["sh3add a0, a1, a0", "slli a0, a0, 3", "bge a0, "]),
        (
            Target::Aarch64,
            &[
                "ldr x0, [x0, x1, lsl 3]",
                "madd x0, x0, x1, x2",
                "sub x0, x0, x1, lsl 4",
                "cmp x0, 9\n    b.ge",
            ],
        ),
    ];
    for (target, idioms) in wanted {
        let mut options = Options::new(target);
        options.zba = true;
        let text = assembly(source, &options);
        for idiom in idioms {
            assert!(text.contains(idiom), "no `{idiom}` in\n{text}");
        }
    }
    assert!(!assembly(source, &Options::new(Target::Riscv64)).contains("sh3add"));
}

#[test]
fn invisible_characters_are_constants_too() {
    let source = "@main { a = const '\u{a0}'; b = const '\u{feff}'; x = char2int a; y = char2int b; print x y; }";
    assert_eq!(Executable::compile(source, &Options::new(host())).run(&[]).stdout, b"160 65279\n");
}

#[test]
fn freeing_twice_loses_no_output() {
    let source = "@main { n = const 1; p: ptr<int> = alloc n; print n; free p; free p; }";
    let output = Executable::compile(source, &Options::new(host())).run(&[]);
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(2), &b"1\n"[..]));
}
