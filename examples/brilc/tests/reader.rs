//! Bad programs are refused at the right place, and files read alike however they were saved.

mod common;

use brilc::{Options, Target};

/// `^` stands before the place of the fault.
const FAULTS: &[(&str, &str)] = &[
    ("^", "there is no function `@main`"),
    ("^{\"functions\": []}", "looks like JSON"),
    ("^from \"a.bril\" import @f;", "import extension"),
    ("^main {}", "expected a function"),
    ("@main ^{", "but the file ends"),
    ("@main {}\n^@main {}", "`@main` is defined twice"),
    ("@main(a: int ^b: int) {}", "expected `,` or `)`"),
    ("@main(a: int, ^a: int) {}", "two parameters called `a`"),
    ("@main(^p: ptr<int>) {}", "cannot take a pointer"),
    ("@main {\n x: ^string = const 1; }", "expected a type"),
    ("@main {\n x: ptr<int ^= alloc x; }", "expected `>`"),
    ("@main {\n x: int = const ^1\n print x; }", "expected `;`"),
    ("@main(x: int) {\n y = id ^x\n z = id x; }", "expected `;`"),
    ("@main(x: int) {\n print ^x\n}", "expected `;`"),
    ("@main(x: int) {\n y = ^mull x x; }", "did you mean `mul`?"),
    ("@main(x: int) {\n y = ^phi x x; }", "SSA extension"),
    ("@main {\n ^const 1; }", "needs a destination"),
    ("@main {\n x: int = const ^9223372036854775808; }", "does not fit in 64 bits"),
    ("@main {\n x: int = const ^1.5; }", "`1.5` is float, where int is needed"),
    ("@main {\n x: bool = const ^1; }", "`1` is int, where bool is needed"),
    ("@main {\n x: float = const ^inf; }", "is not a constant"),
    ("@main {\n x: char = const ^'ab'; }", "is not a constant"),
    ("@main {\n x: char = const ^‘a’; }", "curly quote"),
    ("@main {\n print ^x; }", "`x` is never assigned"),
    ("@main(x: int) { print x\n ^print x; }", "is a `;` missing before it?"),
    ("@main(x: int) {\n y = add x ^1; }", "an operand is a variable"),
    ("@main {\n jmp ^.end; }", "no label `.end`"),
    ("@main {\n .a: ^.a: }", "`.a` is defined twice"),
    ("@main {\n call ^@f; }", "no function `@f`"),
    ("@main(x: int) {\n ^x: bool = const true; }", "a variable has one type"),
    ("@main(x: int) {\n ^x = lt x x; }", "`x` is int, but `lt` gives bool"),
    ("@main(x: int) {\n br ^x .a .a; .a: }", "`x` is int, where bool is needed"),
    ("@main(x: bool) {\n ^br x .a; .a: }", "takes 2 labels here, not 1"),
    ("@main(x: int) {\n y = ^add x; }", "takes 2 operands here, not 1"),
    ("@main(x: int) {\n ^add x x; }", "needs a destination"),
    ("@main(x: int) {\n y: int = ^print x; }", "gives no value"),
    ("@main(x: int) {\n y = load ^x; }", "where a pointer is needed"),
    ("@main(x: int) {\n ^p = alloc x; }", "the type of `p` is not known"),
    ("@main(x: int) {\n ^p: int = alloc x; }", "where a pointer is needed"),
    ("@main(x: int) {\n p: ptr<bool> = alloc x; store p ^x; }", "where bool is needed"),
    ("@main {\n ^a = id b; b = id a; }", "the type of `a` is not known"),
    ("@f(x: int) {} @main {\n call ^@f; }", "takes 1 operand here, not 0"),
    ("@f {} @main {\n x: int = call ^@f; }", "`@f` gives no value"),
    ("@main {} @f: int {\n ^ret; }", "takes 1 operand here, not 0"),
    ("@main {} @f(x: bool): int {\n ret ^x; }", "where int is needed"),
];

#[test]
fn faults_are_reported_at_their_place() {
    for (marked, message) in FAULTS {
        let before = marked.split('^').next().unwrap();
        let place =
            (before.split('\n').count(), before.rsplit('\n').next().unwrap().chars().count() + 1);
        let error = brilc::read(marked.replace('^', "").as_bytes()).expect_err(marked);
        assert!(error.message().contains(message), "{marked}\n{error}");
        assert_eq!((error.line(), error.column()), place, "{marked}\n{error}");
    }
}

#[test]
fn files_read_alike_however_they_were_saved() {
    let plain = "# café\n@main {\n  x: char = const 'é';\n  print x;\n}\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let compile = |bytes: &[u8]| {
        brilc::compile(&brilc::read(bytes).unwrap(), &Options::new(Target::X86_64)).unwrap()
    };
    let variants: [Vec<u8>; 9] = [
        format!("\u{feff}{plain}").into(),
        plain.replace('\n', "\r\n").into(),
        plain.replace('\n', "\r").into(),
        plain.replace(' ', "\u{a0}").into(),
        plain.replace(' ', "\t").trim_end().into(),
        utf16(&format!("\u{feff}{plain}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{plain}"), u16::to_be_bytes),
        utf16(plain, u16::to_le_bytes),
        [b"# caf\xe9", &plain.as_bytes()[7..]].concat(),
    ];
    for variant in variants {
        assert_eq!(compile(&variant), compile(plain.as_bytes()));
    }
    let error = brilc::read(b"@main {\n x = const '\xe9'; }").unwrap_err();
    assert!(error.line() == 2 && error.message().contains("not UTF-8"), "{error}");
}

#[test]
fn limits_are_stated() {
    let refusal = |text: String| brilc::read(text.as_bytes()).unwrap_err().message().to_owned();
    assert_eq!(
        refusal(" ".repeat(brilc::LARGEST_FILE + 1)),
        "the file is over the limit of 64 MiB"
    );
    assert_eq!(
        refusal(format!("@f({}) {{}}", "a: int,".repeat(10_001))),
        "the limit is 10000 parameters"
    );
    let long = format!("@main {{ print{}; }}", " a".repeat(1_000_000));
    assert_eq!(refusal(long), "a program's limit is 1000000 instructions and operands");
}

/// Test threads have small stacks, so recursion over any of these would overflow.
#[test]
fn depth_needs_no_stack() {
    const DEPTH: usize = 10_000;
    let nested = format!("@f(p: {}int{}) {{}}", "ptr<".repeat(DEPTH), ">".repeat(DEPTH));
    let opening: String = (0..DEPTH).map(|n| format!(".l{n}: v{n} = id v{};\n", n + 1)).collect();
    let closing: String = (0..DEPTH).rev().map(|n| format!("br c .l{n} .e{n}; .e{n}:\n")).collect();
    let source =
        format!("{nested} @main(c: bool, v{DEPTH}: int) {{ {opening} print v0; {closing} }}");
    let text = common::assembly(&source, &Options::new(Target::Aarch64));
    assert!(text.lines().count() > DEPTH);
}
