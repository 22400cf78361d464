//! Past each limit comes an error that says so, not a hang or a crash.

use crate::{ok, on};
use cgg_tests::{Scratch, cgg};

const HEAD: &str = "operator K[i64], N(_), C(_, _) commutative; v <- K;\n";

fn nest(open: &str, middle: &str, close: &str, depth: usize) -> String {
    format!("{}{middle}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn each_limit_is_refused_by_name() {
    let predicate = |text: String| format!("{HEAD}v <- K[c] if {text};");
    let names =
        |count: usize| (0..count).map(|index| format!("x{index}")).collect::<Vec<_>>().join(", ");
    let cases = [
        (" ".repeat((16 << 20) + 1), "limit of 16 MiB"),
        (format!("{HEAD}v <- {};", nest("N(", "v", ")", 100_000)), "limit of 64"),
        (format!("%term N=1\n%%\nv: {} = 1;", nest("N(", "v", ")", 100_000)), "limit of 64"),
        (nest("/*", "", "*/", 100_000), "limit of 64"),
        (
            format!("{HEAD}v <- K <1, \"a>;\nv <- {}; // \"", nest("N(", "v", ")", 100_000)),
            "limit of 64",
        ),
        (predicate(nest("(", "true", ")", 100_000)), "limit of 64"),
        (format!("{HEAD}v <- K <1, {{ {} }}>;", "x; ".repeat(100_000)), "limit of 256 KiB"),
        (predicate(nest("!", "true", "", 20_000)), "limit of 512 operators"),
        (predicate(nest("", "c > 0", " + 1", 20_000)), "limit of 512 operators"),
        (predicate(nest("|a, b| ", "true", "", 20_000)), "limit of 512 operators"),
        (
            predicate(nest("if true { true } else ", "{ true }", "", 2_000)),
            "limit of 512 operators",
        ),
        (format!("{HEAD}context {};", nest("A<B, ", "C", ">", 20_000)), "limit of 512 operators"),
        (format!("{HEAD}{}", nest("for a in [1, 2, 3, 4] {", "", "}", 40)), "limit of 50000 items"),
        (
            format!("{HEAD}for a in [1] {{ {} }}", nest("for a in [a + a + a + a] {", "", "}", 40)),
            "or 16 MiB",
        ),
        (
            format!("{HEAD}v <- {};", nest("C(K, ", "v", ")", 11)),
            "commutative operators than the limit of 10",
        ),
        (
            format!("{HEAD}for a in [{}] {{ v <- {}; }}", names(70), nest("C(K, ", "v", ")", 10)),
            "limit of 60000 templates",
        ),
        (format!("operator W({}); v <- W;", ["_"; 256].join(", ")), "limit of 255"),
        (format!("{HEAD}register r = r0..=r999;"), "limit of 255"),
        (format!("{HEAD}for x in [{}] {{ register x = x; }}", names(9)), "limit of 8"),
    ];
    for (machine, limit) in cases {
        let outcome = on("build", &machine, &[], "");
        let shown = || outcome.stderr.chars().take(400).collect::<String>();
        assert!(
            outcome.status == 1 && outcome.stderr.contains(limit) && outcome.stderr.len() < 4000,
            "wanted {limit}: {}",
            shown()
        );
    }
}

#[test]
fn what_is_just_within_the_limits_builds() {
    let machine = format!(
        "{HEAD}v <- {} if {};",
        nest("N(", "K[c]", ")", 63),
        nest("-(", &nest("", "c", " + 1", 300), ")", 60) + " > 0"
    );
    assert_eq!(ok("run", &machine, &["--cost"], &nest("N(", "K[1]", ")", 63)), "0\n");
    let source = ok(
        "build",
        &format!("{machine} v <- N(v) if {} > 0;", nest("", "1", " * 1", 500)),
        &[],
        "",
    );
    assert!(source.contains("pub enum Op"));
}

#[test]
fn functions_that_recurse_or_explode_are_left_to_rustc() {
    let doubling: String = (0..60)
        .map(|n| format!("fn f{n}(c: i64) -> bool {{ f{0}(c) && f{0}(c) }}\n", n + 1))
        .collect();
    for items in [
        format!("{doubling} fn f60(c: i64) -> bool {{ c > 0 }}"),
        "fn f0(c: i64) -> bool { f0(c) }".into(),
    ] {
        let outcome = on("run", format!("{HEAD}{items} v <- N(K[c]) if f0(c);"), &[], "");
        assert!(outcome.stderr.contains("outside the pure subset"), "{}", outcome.stderr);
    }
}

#[test]
fn includes_nest_only_so_deep() {
    let scratch = Scratch::default();
    (0..40).for_each(|n| {
        drop(scratch.write(&format!("{n}.md"), format!("include \"{}.md\";", n + 1)))
    });
    assert!(
        cgg(&["build", &scratch.path("0.md")], "")
            .stderr
            .contains("includes nest deeper than the limit of 32")
    );
}

#[test]
fn an_automaton_with_too_many_states_gives_way_to_dynamic_programming() {
    let rules: String = (0..40)
        .map(|n| format!("n{n} <- K[c] if c >> {n} & 1 == 1; v <- N(n{n}) <{}>;", 40 - n))
        .collect();
    let outcome = on("run", format!("{HEAD}{rules}"), &["--cost"], "N(K[5])");
    assert_eq!(outcome.stdout, "38\n");
    assert!(outcome.stderr.contains("the automaton passes its size limit"), "{}", outcome.stderr);
}
