//! Parts of registers: results that are tied to an operand of another width.

use crate::{COMPILER, ok, on, output_of};

const DECLARATIONS: &str = "machine parts;
    operator Byte, Word, Long, In effect, Lo(_), Hi(_), Upper(_), Widen(_), Shift(_), Inc(_);
    operator Top(_), Named(_), Join(_, _), Out(_), Put(_), Both(_, _);
    register r8 = B(b), C(c), D(d), E(e); register r16 = (B, C), (D, E);
    register r32 = (B, C, D, E); start stmt;\n";

const RULES: &str = r#"
    d: r8 <- Byte <1, emit "byte {d}">;
    d: r16 <- Word <1, emit "word {d.0}, {d.1}">;
    d: r32 <- Long <1, emit "long {d}">;
    d: r16 <- In <1, emit "in {d}">;
    for (Half, member) in [(Hi, 0)] { x.member: r8 <- Half(x: r16); }
    x: r8 <- Lo(x: r16);
    x.1: r16 <- Upper(x: r32);
    x.0: r8 <- Top(x: r16) <1, emit "top {x} of {x.0}, {x.1}">;
    x: r16 <- Widen(x: r8) <1, emit "clear {x.0} above {x}">;
    x: r16 <- Shift(x.0: r8) <1, emit "clear {x.1}">;
    x: r16 @ B <- Join(h: r8 @ B, x.1: r8) <1, emit "join {h}, {x}">;
    x: r8 <- x: r16 <2>;
    x: r32 <- x.0: r16 <2>;
    x: r8 <- Inc(x: r8) <1, emit "inc {x}">;
    stmt <- Out(a: r8) <1, emit "out {a}, {a.0}">;
    stmt <- Put(a: r32) <1, emit "put {a}">;
    stmt <- Both(a: r16, b: r8) <9, emit "both {a.0}, {a.1}, {b}">;
    stmt <- Both(In, b: r8) <0, emit "in and both {b}">;"#;

const CASES: [(&str, &str); 10] = [
    ("Out(Lo(Word))", "word vr0.0, vr0.1; out vr0.1, vr0.1.0"),
    ("Out(Inc(Hi(Word)))", "word vr0.0, vr0.1; inc vr0.0; out vr0.0, vr0.0.0"),
    ("Out(Top(Word))", "word vr0.0, vr0.1; top vr0.0 of vr0.0, vr0.1; out vr0.0, vr0.0.0"),
    ("Out(Word)", "word vr0.0, vr0.1; out vr0.1, vr0.1.0"),
    ("Put(Widen(Byte))", "byte vr0; clear vr0.0 above vr0; put vr0"),
    ("Put(Widen(Lo(Word)))", "word vr0.0, vr0.1; clear vr0.0 above vr0.1; put vr0"),
    ("Put(Shift(Byte))", "byte vr0; clear vr0.1; put vr0"),
    ("Put(Join(Byte, Byte))", "byte vr0; byte vr1; join vr0, vr1; put vr1"),
    ("Both(Upper(Long), Lo(Upper(Long)))", "long vr0; long vr1; both vr0.2, vr0.3, vr1.3"),
    // The cheapest cover reads out of order, so the scheduler gives this one its registers.
    ("Both(In, Inc(Lo(In)))", "in vr0; in vr1; inc vr1.1; both vr0.0, vr0.1, vr1.1"),
];

fn trees() -> String {
    CASES.map(|(tree, _)| tree).join("\n")
}

fn listings() -> String {
    CASES.map(|(_, code)| code.replace("; ", "\n") + "\n\n").concat()
}

#[test]
fn run_and_generated_code_print_parts_of_virtual_registers_alike() {
    let text = r#"x: r8 <- Named(x: r16) <0, "low({x})">;"#;
    let machine = format!("{DECLARATIONS}{RULES}{text}");
    let trees = trees() + "\nOut(Named(Word))\nOut(Inc(Named(Word)))";
    let expected = listings()
        + "word vr0.0, vr0.1\nout low(vr0.1), low(vr0.1)\n\n"
        + "word vr0.0, vr0.1\ninc low(vr0.1)\nout vr0.1, vr0.1.0\n\n";
    assert_eq!(ok("run", &machine, &[], &trees), expected);
    let program = COMPILER.program("parts", &ok("build", &machine, &["--main"], ""));
    assert_eq!(output_of(&program, &[], &trees), expected);
}

#[test]
fn rust_actions_see_the_whole_and_give_a_register_of_the_results_class() {
    let rules = r#"
        x.0: r8 <- Named(x: r16) <0, { *cx += &format!("{} {x}\n", x.class()) }>;
        x: r16 <- Named(x: r8) <0, { *cx += &format!("{} {}\n", x.class(), x.view(0)) }>;
        stmt <- Inc(a: r8) <0, { *cx += &format!("{} {a}\n", a.class()) }>;"#;
    let module = ok("build", &format!("{DECLARATIONS}{RULES}{rules}"), &[], "");
    let mut trees: Vec<&str> = CASES.iter().map(|(tree, _)| *tree).collect();
    trees.extend(["Inc(Named(Word))", "Put(Named(Byte))"]);
    // Each name is a node, whose operands are pushed before it.
    let builds = trees.iter().map(|tree| {
        let words = tree.split_inclusive(['(', ')', ',']).map(|word| {
            let (name, mark) = word.trim().split_at(word.trim().len() - 1);
            match (name, mark) {
                (_, "(") => format!("node!({name}, "),
                ("", _) => mark.to_owned(),
                _ => format!("node!({name},){mark}"),
            }
        });
        format!("{}; print(&mut forest);\n", words.collect::<String>())
    });
    let source = format!(
        "mod parts {{ {module} }}
        fn print(forest: &mut parts::Forest) {{
            let mut code = String::new();
            parts::Selector::new().select(forest).unwrap().reduce(&mut code).unwrap();
            println!(\"{{code}}\");
            forest.clear();
        }}
        fn main() {{
            let mut forest = parts::Forest::new();
            macro_rules! node {{ ($name:ident, $($operand:expr),*) => {{{{
                let operands = [$($operand),*];
                forest.push(parts::Op::$name, &operands)
            }}}} }}
            {}
        }}",
        builds.collect::<String>()
    );
    assert_eq!(
        output_of(&COMPILER.program("typed_parts", &source), &[], ""),
        listings() + "word vr0.0, vr0.1\nr16 vr0\nr8 vr0.0\n\nbyte vr0\nr16 vr0.0\nput vr0\n\n"
    );
}

#[test]
fn the_description_names_a_member_only_where_there_is_one() {
    let rules = "x: r8 <- Lo(x: r16); x: r16 <- Shift(x.0: r8); x: r8 <- Inc(x: r8);
        r16 <- Word; stmt <- Out(r8);";
    let source = ok("build", &format!("{DECLARATIONS}{rules}"), &[], "");
    let members: Vec<&str> = source.split("member: ").skip(1).map(|rest| &rest[..1]).collect();
    assert_eq!(members, ["1", "0"]);
}

#[test]
fn classic_methods_print_virtual_parts_and_refuse_real_ones() {
    let (machine, tree) = (format!("{DECLARATIONS}{RULES}"), CASES[1].0);
    for method in ["paths", "lr", "greedy"] {
        assert_eq!(
            ok("run", &machine, &["--engine", method], tree),
            ok("run", &machine, &[], tree)
        );
    }
    for method in ["paths", "lr", "greedy", "ershov", "sethi-ullman"] {
        let outcome = on("run", &machine, &["--engine", method, "--registers", "4"], tree);
        assert!(outcome.stderr.contains("does not suit this machine"), "{}", outcome.stderr);
    }
}

#[test]
fn a_member_that_cannot_be_is_refused_at_its_place() {
    let classes = "register even = B, D; register three = (B, C, D); register any; memory mem;";
    let stray = "only a result and the operand that it is tied to can name a member";
    let unlisted = "a member needs the result and its operand in classes that list registers";
    let wider = "`r16` is the wider class; the member belongs on the `r8`";
    for (rule, column, message) in [
        ("x: r8 <- Lo(x.1: r16);", 15, wider),
        ("x.1: r16 <- Widen(x.1: r8);", 3, wider),
        ("x.2: r8 <- Lo(x: r16);", 3, "a `r16` has 2 members as wide as a `r8`, numbered from 0"),
        ("x: r32 <- Widen(x.2: r16);", 19, "a `r32` has 2 members as wide as a `r16`"),
        ("d.1: r8 <- Lo(x: r16);", 3, stray),
        ("x: r16 <- Join(h.0: r8, x: r8);", 18, stray),
        ("x: r8 <- Lo(x: r16) scratch(t.0: r8);", 31, stray),
        ("x.0: r8 <- Inc(x: r8);", 3, "the result and its operand are equally wide"),
        ("x.0: any <- Lo(x: r16);", 3, unlisted),
        ("x.0: r8 <- Lo(x: mem);", 3, unlisted),
        ("x.1: even <- Lo(x: r16);", 3, "no `even` is member 1 of any `r16`"),
        ("x: r16 <- Widen(x: even);", 1, "no `even` is member 1 of any `r16`"),
        ("x.1: r8 @ C <- Lo(x: r16 @ D);", 3, "no `r8 @ C` is member 1 of any `r16 @ D`"),
        ("x: r16 <- Lo(x: three);", 1, "the 3 registers of a `three` do not divide into `r16`s"),
        ("x: r16 @ B <- Join(h: r8 @ C, x: r8);", 1, "this rule needs `C` for two things at once"),
        ("x: r8 <- Lo(x: r16) distinct;", 21, "a result that is tied to an operand cannot be"),
        ("x: r8 <- Lo(x: r16) <emit \"{x.2}\">;", 28, "register `B` has no name numbered 2"),
    ] {
        let machine = format!("{DECLARATIONS}{classes}\n{rule}\nstmt <- Out(r8);");
        let errors = on("check", machine, &[], "").stderr;
        assert!(errors.contains(&format!("m.md:7:{column}: error: {message}")), "{rule}\n{errors}");
    }
}

#[test]
fn a_part_with_a_type_of_its_own_needs_a_rust_action() {
    let machine = "operator Word, Lo(_); register r8: u8 = B, C; register r16: u8 = (B, C);
        x: r8 <- Lo(x: r16); r16 <- Word <0, { 0 }>;";
    let errors = on("check", machine, &[], "").stderr;
    assert!(errors.contains("needs a Rust action to make the value of `r8`"), "{errors}");
}
