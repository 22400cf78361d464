//! Parts of the language that the other tests do not reach.

use crate::ok;
use cgg_tests::{Scratch, cgg_ok};

#[test]
fn includes_are_relative_and_read_once() {
    let scratch = Scratch::default();
    scratch.write("lib/operators.md", "machine ignored; operator X, Neg(_);");
    scratch.write(
        "lib/leaves.md",
        "```cgg\ninclude \"operators.md\";\nv <- X <1, emit \"first\">;\n```",
    );
    let top = "machine top; include \"lib/leaves.md\"; include \"lib/../lib/operators.md\"; v <- X <1, emit \"second\">; v <- Neg(v);";
    assert_eq!(cgg_ok(&["run", &scratch.write("top.md", top)], "Neg(X)"), "first\n\n");
}

#[test]
fn families_nest_and_reach_every_part_of_a_rule() {
    let machine = r#"operator K[i64], A(_), B(_); register reg = R0, R1; start reg; const BASE: u32 = 10;
        d: reg <- K[c] <BASE, emit "li {d}, {c}">;
        for (Op, where_to, text) in [(A, R0, "a {d}"), (B, R1, "b {d} {{}}")] {
            for (width, limit, cost) in [(8, 1 << 7, 1), (16, 1 << 15, 1 + 1)] {
                d: reg @ where_to <- Op(K[c]) <{ cost * 2 }, emit "{text} {Op}.{width} {c % limit}"> if c < limit;
            }
        }"#;
    let trees = "A(K[100])\nB(K[200])";
    assert_eq!(
        ok("run", machine, &["--registers", "2"], trees),
        "a R0 A.8 100\n\nb R1 {} B.16 200\n\n"
    );
    assert_eq!(ok("run", machine, &["--cost"], &format!("{trees}\nK[0]")), "2\n4\n10\n");
}

#[test]
fn keywords_can_name_nonterminals() {
    let machine = "operator X; start memory; start <- X <1>; for <- start <2>; const <- for; memory <- const <3>;";
    assert_eq!(ok("run", machine, &["--cost"], "X"), "6\n");
    assert_eq!(ok("run", machine, &["--cost", "--goal", "for"], "X"), "3\n");
}

#[test]
fn markdown_reads_quoted_blocks_and_skips_quoted_fences_and_comments() {
    let machine = "> ```cgg\n> operator X;\n> v <- X <5>;\n> ```\n\n````text\n```cgg\nv <- X <1>;\n```\n````\n<!--\n```cgg\nv <- X <2>;\n```\n-->\n";
    assert_eq!(ok("run", machine, &["--cost"], "X"), "5\n");
}

#[test]
fn wide_operators_take_their_operands_in_order() {
    let names: Vec<String> = (0..200).map(|index| format!("x{index}")).collect();
    let list = |item: fn(&String) -> String| names.iter().map(item).collect::<Vec<_>>().join(", ");
    let machine = format!(
        "operator S[Symbol], Wide({}); start v; s <- S[n] <0, \"{{n}}\">; v <- Wide({}) <1, emit \"{}\">;",
        list(|_| "_".into()),
        list(|name| format!("{name}: s")),
        list(|name| format!("{{{name}}}"))
    );
    assert_eq!(
        ok("run", &machine, &[], &format!("Wide({})", list(|name| format!("S[{name}]")))),
        list(String::clone) + "\n\n"
    );
}

#[test]
fn lburg_costs_are_evaluated_as_c() {
    let costs = [
        ("", "0 0 0"),
        ("+2 /* two */", "2 2 2"),
        ("LBURG_MAX", "none none none"),
        ("32766", "32766 32766 32766"),
        ("32767", "none none none"),
        ("5000000000", "none none none"),
        ("LBURG_MAX - 1", "32766 32766 32766"),
        ("range(a, 0, 5) / 2", "16383 0 16383"),
        ("32766 + !range(a, 0, 5)", "32766 none 32766"),
        ("range(a, 0, 0x100000005)", "none 0 0"),
        ("range(a, -1, 010)", "0 0 none"),
        ("!range(a,0,5)", "0 1 0"),
        ("1 + range(a, 0, INT_MAX)", "none 1 1"),
        ("(1<<3) - 2*3", "2 2 2"),
        ("(a->syms[0]->u.c.v.i == 4 ? 3 : LBURG_MAX)", "none 3 none"),
    ];
    for (cost, expected) in costs {
        for rules in [format!("v: K \"\" {cost}"), format!("v: k \"\" {cost}\nk: K \"\"")] {
            let found =
                ok("run", &format!("%term K=0\n%%\n{rules}"), &["--cost"], "K[-1]\nK[4]\nK[9]");
            assert_eq!(found.split_whitespace().collect::<Vec<_>>().join(" "), expected, "{rules}");
        }
    }
}

/// Terminals for which `range` differs, and one tree for each of them with each of these payloads.
const RANGE_TERMINALS: [&str; 7] =
    ["CNSTI4", "ADDRLP8", "CNSTU4", "CNSTP4", "CNSTF4", "ADDRGP4", "CNST"];
const RANGE_PAYLOADS: [i64; 5] = [-9, -1, 0, 5, 1 << 32];

/// A cost, and what it comes to for each terminal and payload. A dash is no match.
const RANGE_COSTS: [(&str, &str); 6] = [
    ("1 + range(a, -1, 5)", "-111- -111- ----- --1-- ----- ----- -111-"),
    ("range(a, 1, 5)", "---0- ---0- ---0- ----- ----- ----- ---0-"),
    ("range(a, 5, -2)", "----- ----- 0--00 ----- ----- ----- -----"),
    ("range(a, -8, -1)", "-0--- -0--- -0--- ----- ----- ----- -0---"),
    ("range(a, 0, 0xffffffff)", "----- ----- 00000 ----- ----- ----- --00-"),
    ("2 + range(a, 0, 5) / LBURG_MAX", "33223 33223 33223 33233 33333 33333 33223"),
];

#[test]
fn lburg_range_depends_on_the_operator() {
    let each = |line: &dyn Fn(&str) -> String| RANGE_TERMINALS.map(line).concat();
    let terms = each(&|name| format!("%term {name}=1\n"));
    let trees = each(&|name| RANGE_PAYLOADS.map(|payload| format!("{name}[{payload}]\n")).concat());
    let brief = |costs: String| costs.replace("none", "-").replace('\n', "");
    for (index, (cost, expected)) in RANGE_COSTS.into_iter().enumerate() {
        let direct = each(&|name| format!("v: {name} \"\" {cost}\n"));
        let chained = format!("v: k \"\" {cost}\n") + &each(&|name| format!("k: {name} \"\"\n"));
        let [direct, chained] = [direct, chained].map(|rules| format!("{terms}%%\n{rules}"));
        let expected = expected.replace(' ', "");
        for machine in [&direct, &chained] {
            for machine in [machine, &ok("import", machine, &[], "")] {
                assert_eq!(brief(ok("run", machine, &["--cost"], &trees)), expected, "{machine}");
            }
        }
        if index == 0 {
            let program = crate::COMPILER.program("range", &ok("build", &chained, &["--main"], ""));
            assert_eq!(brief(crate::output_of(&program, &["--cost"], &trees)), expected);
        }
    }
}

#[test]
fn only_lburg_has_a_greatest_cost() {
    assert_eq!(ok("run", "%term K=1\n%%\nv: K = 1 (40000);", &["--cost"], "K"), "40000\n");
    let machine = "%term K=1 N=2\n%%\nv: K \"\" 30000\nv: N(v) \"\" 30000\nv: N(K) \"\" 40000";
    assert_eq!(ok("run", machine, &["--cost"], "N(K)"), "60000\n");
}

#[test]
fn lburg_templates_print() {
    let machine = r##"%start stmt
%term K=1 ADD=2 SET=3 UNUSED=4
%%
stmt: SET(reg) "st %0,%a(%%sp)\n" 1
con: K "#%a"
reg: con "li %c,%0\n" 1
reg: ADD(reg,con) "?mv %c,%0\nadd %c,%1\n" 1
%%
int main(void) { return "%%"; }"##;
    assert_eq!(
        ok("run", machine, &[], "SET[8](ADD(K[1], K))"),
        "li vr0,#1\nmv vr1,vr0\nadd vr1,#0\nst vr1,8(%sp)\n\n"
    );
    assert_eq!(ok("run", machine, &["--cost"], "UNUSED\nSET(UNUSED(K, K))"), "none\nnone\n");
}

#[test]
fn burg_rules_may_span_lines_and_have_cost_vectors() {
    let machine =
        "%term A=1\n  B=2\n%%\n/* rules */ x: B(x,\n x) = 1\n (3,9,9);\nx: A = 2; x: A = 3 (1);";
    let outcome = crate::on("run", machine, &["--cost"], "B(A, A)");
    assert_eq!(outcome.stdout, "3\n");
    assert!(
        outcome.stderr.starts_with("m.md:6:2: note: cost vectors count by their first element"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn a_family_value_is_one_operand() {
    let machine = r#"operator K[i32]; for (n, m) in [(-3, 1 as i32)] {
        v <- K[c] <1, emit "{n} {n.abs()} {n.pow(2)} {m << 2}"> if c == n.abs() || matches!(c, n..=0); }"#;
    assert_eq!(ok("run", machine, &[], "K[3]"), "-3 3 9 4\n\n");
    assert_eq!(ok("run", machine, &["--cost"], "K[-3]\nK[-4]\nK[1]"), "1\nnone\nnone\n");
}

#[test]
fn constants_in_templates_match_their_value_and_functions_take_symbols() {
    let machine = r#"operator K[i64], Flag[bool], Var[Symbol]; const TWO: i64 = 1 + 1;
        fn is_stack(name: Symbol) -> bool { name == "sp" } fn is_frame(name: &str) -> bool { name == "fp" }
        v <- K[TWO] <1>; v <- Flag[true] <2>; v <- Flag[false] <3>; v <- Var[x] <4> if is_stack(x) || is_frame(&x);"#;
    let trees = "K[2]\nK[7]\nFlag[true]\nFlag[false]\nVar[sp]\nVar[fp]\nVar[x]";
    let program = crate::COMPILER.program("constants", &ok("build", machine, &["--main"], ""));
    assert_eq!(ok("run", machine, &["--cost"], trees), "1\nnone\n2\n3\n4\n4\nnone\n");
    assert_eq!(crate::output_of(&program, &["--cost"], trees), "1\nnone\n2\n3\n4\n4\nnone\n");
}

#[test]
fn hexadecimal_holes_pad_as_format_does() {
    let machine =
        r#"operator K[i16]; v <- K[c] <1, emit "{c:02X} {c:#06x} {c as u8:04x} {c:#x}">;"#;
    let line = |c: i16| format!("{c:02X} {c:#06x} {:04x} {c:#x}\n\n", c as u8);
    assert_eq!(ok("run", machine, &[], "K[10]\nK[-2]\nK[0]"), [10, -2, 0].map(line).concat());
}

#[test]
fn a_constant_can_hold_a_range_or_an_array() {
    let machine = "operator K[i64]; const SCALES: [i64; 3] = [2, 4, 8]; const NEAR: core::ops::Range<i64> = -8..8;
        v <- K[c] <1> if SCALES.contains(&c); v <- K[c] <2> if NEAR.contains(&c);";
    assert_eq!(ok("run", machine, &["--cost"], "K[8]\nK[-8]\nK[9]"), "1\n2\nnone\n");
}

#[test]
fn a_family_replaces_a_method_only_by_a_name() {
    let machine = "operator K[i64]; for (min, pick) in [(1, max)] { v <- K[c] <{ c.min(5).pick(min) as u32 }>; }";
    assert_eq!(ok("run", machine, &["--cost"], "K[9]\nK[-9]"), "5\n1\n");
}

#[test]
fn lburg_templates_have_the_escapes_of_c() {
    let machine = "%term K=1\n%%\ns: K \"a\\101\\x42\\0603\\t\\\\\\\"\\n\" 1";
    assert_eq!(ok("run", machine, &[], "K"), "aAB03\t\\\"\n\n");
}

#[test]
fn a_comment_may_quote_a_burg_grammar() {
    let machine = "/* From:\n%term K=1\n%%\ns: K = 1 (1);\n*/\noperator K;\ns <- K <2>;";
    assert_eq!(ok("run", machine, &["--cost"], "K"), "2\n");
}

#[test]
fn a_tied_result_keeps_the_register_that_a_silent_chain_rule_passed_on() {
    let machine = r#"operator Read effect, Neg(_), Sub(_, _); register reg = R0, R1; register low = R0;
        start reg;
        d: low <- Read <1, emit "read {d}">;
        d: reg <- s: low;
        a: reg <- Neg(a: reg) <1, emit "neg {a}">;
        a: reg <- Sub(a: reg, b: reg) <1, emit "sub {a}, {b}">;
        b: reg <- Sub(Read, b: reg) <0, emit "read and sub {b}">;"#;
    assert_eq!(ok("run", machine, &[], "Neg(Neg(Read))"), "read vr0\nneg vr0\nneg vr0\n\n");
    // The cheapest cover reads out of order, so the scheduler gives this one its registers.
    assert_eq!(
        ok("run", machine, &[], "Sub(Read, Neg(Read))"),
        "read vr0\nread vr2\nneg vr2\nsub vr0, vr2\n\n"
    );
}
