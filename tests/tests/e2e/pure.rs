//! The pure subset must give Rust's own results: in `cgg run`, in the tables, and in generated code.
//! The reference is each expression compiled as it stands, where a panic means no match.

use crate::{COMPILER, ok, output_of};
use fastrand::Rng;

const ITEMS: &str = "const SHIFT: u32 = 3; const LIMIT: i64 = 1 << SHIFT;
    fn fits(value: i64, bits: u32) -> bool { let half = 1 << (bits - 1); (-half..half).contains(&value) }";

/// Predicates over an `i64` named `c`.
const PREDICATES: &[&str] = &[
    "fits(c, 12) && c != LIMIT",
    "c.abs() < 100",
    "c.unsigned_abs() > 7",
    "(c as u64) < 4096",
    "c as i8 as i64 == c",
    "(-8..8).contains(&-c)",
    "5 - c >= 3 || c + 1 == 9",
    "i8::try_from(c).is_ok()",
    "u32::try_from(c - 1).is_err()",
    "matches!(c, i64::MIN..=-3 | 1 | 4..8 | LIMIT)",
    "matches!(c % 4, n if n > 1)",
    "matches!((c > 0, c & 1), (true, 0) | (false, 1))",
    "[2, 4, 8].contains(&c)",
    "match c { 0 => false, i64::MIN => true, n => 100 / n > 3 }",
    "c < 1 << 40",
    "!c > 0",
    "c.is_negative() ^ (c.signum() == 0)",
    "(c as u64).is_power_of_two()",
    "c.pow(3) > 60",
    "c.ilog2() == 3",
    "c.isqrt() == 2",
    "c.rem_euclid(5) == 2",
    "7i64.div_euclid(c) == -1",
    "c.clamp(-2, c / 2) == 1",
    "1i32 << c == 8",
    "c >> 63 == -1",
    "c.checked_add(9).unwrap_or(0) > 10",
    "c.checked_mul(c).is_none()",
    "5i64.wrapping_rem(c) == 1",
    "(c as u32).div_ceil(3) == 3",
    "i128::from(c) * 4 > i64::MAX as i128",
    "(c as u8 as char) < 'a'",
    "c as f32 / 2.0 >= 1.5",
    "(c as f64).to_bits() & 1 == 0",
    "(c as f64 * 1e10) as i32 == i32::MAX",
    "c.cast_unsigned() > u64::MAX - 8",
    "(c as u16).next_power_of_two() == 8",
    "c.rotate_left(1).swap_bytes().leading_zeros() > 4",
    "c.abs_diff(3) < 2",
    "(c as u64).is_multiple_of(4)",
    "if c > 0 { c } else { -c }.max(4) == 4",
    "(c as i128 + 1).abs() as u64 > 3",
    "c.saturating_sub(5).min(0) == i64::MIN",
];

fn number(random: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return if random.usize(..3) > 0 {
            "c".into()
        } else {
            format!("black_box({}i64)", [0, 1, 3, -1, 64, i64::MAX][random.usize(..6)])
        };
    }
    let (a, b) = (number(random, depth - 1), number(random, depth / 2));
    match random.usize(..8) {
        0 => format!("(-{a})"),
        1 => format!("{a}.abs()"),
        2 => format!("({a} as {} as i64)", ["u64", "i32", "u8", "i128"][random.usize(..4)]),
        3..6 => format!("({a} {} black_box({}))", ["+", "-"][random.usize(..2)], random.i64(-9..9)),
        _ => format!(
            "({a} {} {b})",
            ["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^"][random.usize(..10)]
        ),
    }
}

#[test]
fn predicates_give_rusts_own_results() {
    let mut random = Rng::with_seed(5);
    let mut comparison = |index: usize| {
        format!(
            "{} {} {}",
            number(&mut random, 1 + index % 3),
            ["<", "==", ">="][index % 3],
            random.i64(-4..9)
        )
    };
    let predicates: Vec<String> =
        PREDICATES.iter().map(ToString::to_string).chain((0..120).map(&mut comparison)).collect();
    let edges = [i64::MIN, i64::MAX, 0, 100, -100, 128, -128, 2048, -2048, 4096, 1 << 32, 1 << 40];
    let values: Vec<i64> = edges
        .iter()
        .flat_map(|edge| [-2, -1, 0, 1, 2].map(|step| edge.saturating_add(step)))
        .chain(-20..20)
        .collect();

    let closures: String =
        predicates.iter().map(|predicate| format!("|c| {predicate},\n")).collect();
    let reference = COMPILER.program("pure_reference", &format!(
        "#![allow(unused_parens, unused_variables)] use std::hint::black_box; {ITEMS}
        fn main() {{
            std::panic::set_hook(Box::new(|_| ()));
            let tests: &[fn(i64) -> bool] = &[{closures}];
            for test in tests {{ for c in {values:?} {{
                println!(\"{{}}\", if std::panic::catch_unwind(|| test(c)).unwrap_or(false) {{ \"0\" }} else {{ \"none\" }});
            }} }}
        }}"
    ));
    let rule = |(index, predicate): (usize, &String)| {
        format!(
            "operator K{index}[i64]; v <- K{index}[c] if {};\n",
            predicate.replace("black_box", "")
        )
    };
    let machine = ITEMS.to_owned() + &predicates.iter().enumerate().map(rule).collect::<String>();
    let trees: String = (0..predicates.len())
        .flat_map(|index| values.iter().map(move |value| format!("K{index}[{value}]\n")))
        .collect();
    let (expected, program) = (
        output_of(&reference, &[], ""),
        COMPILER.program("pure", &ok("build", &machine, &["--main"], "")),
    );
    let engines =
        ["table", "dp"].map(|engine| ok("run", &machine, &["--cost", "--engine", engine], &trees));
    for found in engines.iter().chain([&output_of(&program, &["--cost"], &trees)]) {
        assert_eq!(found.lines().count(), expected.lines().count());
        for (index, (found, expected)) in found.lines().zip(expected.lines()).enumerate() {
            assert_eq!(
                found,
                expected,
                "`{}` at {}",
                predicates[index / values.len()],
                values[index % values.len()]
            );
        }
    }
}

#[test]
fn every_kind_of_payload_is_read_tested_and_printed() {
    let machine = r#"operator U[u64], B[bool], C[char], F[f32], D[f64], S[Symbol], I[i8 = 7], Two(_, _);
        v <- U[c] <1, emit "top {c:#X}"> if c > i64::MAX as u64;
        v <- U[c] <2, emit "{c}">;
        v <- B[b] <1, emit "{b} {b as u8 + 1}"> if b;
        v <- C[c] <1, emit "{c} {c as u32:x}"> if c != 'x';
        v <- F[f] <1, emit "{f}"> if f == 0.1;
        v <- D[f] <1, emit "{f}"> if f != 0.0 && !f.is_nan();
        v <- S[s] <1, emit "<{s}>"> if s != "bad";
        v <- I[c] <1, emit "{c:x} {c}">;
        v <- t: Two(S[a], S[b]) <1, emit "same {t}"> if a == b;"#;
    let good = "U[0xffff_ffff_ffff_ffff]\nU[9223372036854775807]\nB[true]\nC[']']\nF[0.1]\nD[1e300]\nS[a b]\nI\nI[-1]\nTwo(S[\"x]\\n\"], S[\"x]\\n\"])";
    let expected = "top 0xFFFFFFFFFFFFFFFF|9223372036854775807|true 2|] 5d|0.1|1e300|<a b>|7 7|ff -1|same Two(S[\"x]\\n\"], S[\"x]\\n\"])|";
    let bad = "B[false]\nC[x]\nF[0.2]\nD[-0]\nD[NaN]\nS[bad]\nTwo(S[a], S[b])";
    let program = COMPILER.program("payloads", &ok("build", machine, &["--main"], ""));
    for run in [
        &(|arguments, trees| ok("run", machine, arguments, trees)) as &dyn Fn(_, _) -> String,
        &|arguments, trees| output_of(&program, arguments, trees),
    ] {
        assert_eq!(run(&[][..], good).replace("\n\n", "|"), expected);
        assert_eq!(run(&["--cost"], bad), "none\n".repeat(7));
    }
}

#[test]
fn costs_never_wrap() {
    let machine = "operator K[i64], Add(_, _); v <- K[c] <{ c }>; v <- Add(v, v) <4294967295>;";
    let trees = "Add(K[4294967295], K[4294967295])\nK[4294967296]\nK[-1]";
    assert_eq!(ok("run", machine, &["--cost"], trees), "12884901885\nnone\nnone\n");
    let constant = "operator X, Add(_, _); v <- X <4294967295>; v <- Add(v, v) <4294967295>;";
    assert_eq!(ok("run", constant, &["--cost", "--engine", "table"], "Add(X, X)"), "12884901885\n");
}
