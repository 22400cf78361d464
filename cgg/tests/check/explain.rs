//! `cgg explain` and `cgg coverage`, beyond the wording that `diagnostics/` fixes.

use crate::properties::seeds;
use crate::support::random::{self, Style};
use crate::support::{Machine, cgg, nodes, workspace};
use fastrand::Rng;

fn two_address() -> Machine {
    Machine::new(std::fs::read_to_string(workspace("machines/two_address.md")).unwrap())
}

/// The lines of the rules that a tree's cover uses.
fn rules_used(machine: &Machine, flags: &str, tree: &str) -> Vec<usize> {
    let report = machine.cgg(&format!("coverage {flags}"), tree).stdout;
    let used = report.lines().filter(|line| line.contains("m.md:") && !line.contains("unused"));
    used.map(line_number).collect()
}

fn line_number(text: &str) -> usize {
    let after = text.split_once("m.md:").unwrap().1;
    after.split(|letter: char| !letter.is_ascii_digit()).next().unwrap().parse().unwrap()
}

#[test]
fn the_costs_shown_add_up_to_what_run_gives_and_every_rule_gets_an_answer() {
    let mut covered = 0;
    for seed in seeds(20) {
        let mut rng = Rng::with_seed(seed);
        let style = Style { registers: true, effects: seed % 3 == 0, opaque: true };
        let machine = Machine::new(random::machine(&mut rng, style));
        let lines = random::HEADER_LINES + 1..=machine.text.lines().count();
        let rules: String = lines.clone().map(|line| format!(" --rule {line}")).collect();
        for flags in ["--engine dp", "--engine dp --registers 2", "--engine greedy"] {
            let trees: Vec<String> = (0..3).map(|_| random::tree(&mut rng, 2)).collect();
            for (tree, cost) in trees.iter().zip(machine.costs(flags, &trees)) {
                let outcome = machine.cgg(&format!("explain {flags}{rules}"), tree);
                let text = &outcome.stdout;
                assert_eq!(outcome.status, u8::from(cost.is_none()), "{}", outcome.stderr);
                assert!(
                    lines.clone().all(|line| text.contains(&format!("? rule {line}, "))),
                    "{text}"
                );
                let own =
                    text.lines().filter_map(|line| line.split_once(") cost ")?.1.split_once(','));
                let sum: u64 = own.map(|(cost, _)| cost.parse::<u64>().unwrap()).sum();
                assert_eq!(sum, cost.unwrap_or(0), "{text}");
                covered += usize::from(cost.is_some());
            }
        }
    }
    assert!(covered > 80, "{covered} trees had covers");
}

#[test]
fn a_users_text_stays_text() {
    let (machine, tree) = (two_address(), r#"Neg(Var["</svg><script>&lt;\"]; x -> \\N\n"])"#);
    let html = machine.output("explain --format html", tree);
    assert!(html.contains("MOV vr0, &lt;/svg&gt;&lt;script&gt;&amp;lt;&quot;]"), "{html}");
    assert_eq!((html.matches("</svg>").count(), html.contains("<script")), (1, false));
    assert!(!html.contains("http") && !html.contains("src="));
    let svg = machine.output("explain --format svg", tree);
    assert!(svg.contains("&lt;script&gt;") && !svg.contains("<script"), "{svg}");
    let dot = machine.output("explain --format dot", tree);
    assert!(
        dot.contains(r#"label="Var[\"</svg><script>&amp;lt;\\\"]; x -> \\\\N\\n\"]\n"#),
        "{dot}"
    );
    assert_eq!(dot.matches("subgraph cluster_").count(), 2);
}

#[test]
fn a_deep_tree_is_explained_in_linear_space_or_refused() {
    let (machine, deep) =
        (two_address(), |depth| format!("{}Var[x]{}", "Neg(".repeat(depth), ")".repeat(depth)));
    for format in ["text", "dot", "svg", "html"] {
        let output = machine.output(&format!("explain --format {format}"), &deep(3_000));
        assert!(output.len() < 3_000 * 1_500, "{format} takes {} bytes", output.len());
    }
    let refused = machine.cgg("explain", &deep(100_000));
    assert_eq!(refused.status, 1);
    assert!(refused.stderr.contains("too large to explain: `Neg` has 100001 nodes"));
}

#[test]
fn a_rule_in_an_included_file_is_named_with_its_file() {
    let machine = Machine::new("operator A;\ninclude \"more.md\";\nr <- A <1>;");
    std::fs::write(machine.path().with_file_name("more.md"), "r <- A <3>;").unwrap();
    let text = machine.output("explain --rule more.md:1", "A");
    assert!(text.contains("? rule 1, r <- A, matches at cost 3, and loses by 2"), "{text}");
    assert_eq!(machine.cgg("explain --rule 1", "A").status, 2);
}

#[test]
fn each_generated_tree_uses_its_rule_and_no_smaller_one_does() {
    let (small, mut generated) = (random::all_trees(3), 0);
    for seed in seeds(3) {
        let machine = Machine::new(random::machine(&mut Rng::with_seed(seed), Style::default()));
        let up_to =
            |size| small.iter().filter(|tree| nodes(tree) <= size).cloned().collect::<Vec<_>>();
        let used = [1, 2, 3].map(|size| rules_used(&machine, "", &up_to(size).join("\n")));
        for entry in machine.output("coverage --generate", "").split("// ").skip(1) {
            let (line, tree) = (line_number(entry), entry.lines().nth(1));
            let least =
                (1..).zip(&used).find(|(_, used)| used.contains(&line)).map(|(size, _)| size);
            assert_eq!(
                tree.map(nodes).filter(|&size| size <= 3),
                least,
                "{entry}\n{}",
                machine.text
            );
            if let Some(tree) = tree {
                assert!(
                    rules_used(&machine, "", tree).contains(&line),
                    "{entry}\n{}",
                    machine.text
                );
                generated += 1;
            }
        }
    }
    assert!(generated > 15, "{generated} trees");
}

#[test]
fn generated_trees_reach_the_spill_with_few_registers() {
    let path = workspace("machines/load_store.md");
    let trees = cgg(&["coverage", &path, "--generate", "--registers", "2"], "").stdout;
    let report = cgg(&["coverage", &path, "--registers", "2"], &trees).stdout;
    assert!(report.contains("mem <- reg") && !report.contains("unused"), "{trees}\n{report}");
}
