//! What `cgg check` claims of random machines, held against what `cgg run` does with them.

use crate::support::random::{self, Style};
use crate::support::{Machine, nodes};
use fastrand::Rng;
use serde_json::Value;

/// `CGG_SEEDS` makes the tests longer.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("CGG_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn findings(machine: &Machine, command: &str) -> Value {
    serde_json::from_str(&machine.cgg(&format!("{command} --format json"), "").stdout).unwrap()
}

fn warnings<'f>(findings: &'f Value, name: &'f str) -> impl Iterator<Item = &'f Value> {
    findings["diagnostics"].as_array().unwrap().iter().filter(move |found| found["name"] == name)
}

#[test]
fn witnesses_have_no_cover_and_complete_machines_cover_all_small_trees() {
    let trees = random::all_trees(4);
    let (mut complete, mut witnesses) = (0, 0);
    for seed in seeds(36) {
        let style = Style { opaque: seed % 3 == 0, ..Style::default() };
        let machine = Machine::new(random::machine(&mut Rng::with_seed(seed), style));
        let smallest_uncovered =
            ["--engine dp", "--engine dp --feature f"].into_iter().filter_map(|flags| {
                Some(nodes(&trees[machine.costs(flags, &trees).iter().position(Option::is_none)?]))
            });
        let (smallest, found) = (smallest_uncovered.min(), findings(&machine, "check --complete"));
        let gaps = found["uncovered"].as_array().unwrap();
        assert_eq!(found["complete"], gaps.is_empty(), "{}", machine.text);
        complete += usize::from(gaps.is_empty());
        for gap in gaps {
            if gap["certain"] == false {
                assert!(
                    style.opaque && gap["predicates"][0].is_object(),
                    "{gap}\n{}",
                    machine.text
                );
                continue;
            }
            let features = if gap["features"][0] == "f" { "--feature f" } else { "" };
            let tree = [gap["tree"].as_str().unwrap().to_owned()];
            let cost = machine.costs(&format!("--engine dp {features}"), &tree);
            assert_eq!(cost, [None], "{gap}\n{}", machine.text);
            witnesses += 1;
        }
        let first = gaps.first().map(|gap| nodes(gap["tree"].as_str().unwrap()));
        assert_eq!(first.filter(|&size| size <= 4), smallest, "{found}\n{}", machine.text);
    }
    assert!(complete >= 2 && witnesses >= 30, "{complete} complete, {witnesses} witnesses");
}

#[test]
fn deleting_the_rules_called_dead_changes_no_cover() {
    let mut deleted = 0;
    for seed in seeds(24) {
        let mut rng = Rng::with_seed(seed);
        let style =
            Style { registers: seed % 2 == 0, effects: seed % 3 == 0, opaque: seed % 5 == 0 };
        let machine = Machine::new(random::machine(&mut rng, style));
        let found = findings(&machine, "check");
        let dead = warnings(&found, "dead_rule").chain(warnings(&found, "false_predicate"));
        let mut lines: Vec<&str> = machine.text.lines().collect();
        for warning in dead {
            let line = warning["line"].as_u64().unwrap() as usize;
            assert!(line > random::HEADER_LINES);
            lines[line - 1] = "";
            deleted += 1;
        }
        let pruned = Machine::new(lines.join("\n"));
        let mut trees = random::all_trees(3);
        trees.extend((0..60).map(|_| random::tree(&mut rng, 3)));
        let mut settings = vec!["", "--feature f", "--goal x", "--goal m"];
        settings.extend(["--registers 1", "--registers 2"].iter().filter(|_| style.registers));
        for flags in settings.iter().filter(|_| pruned.text != machine.text) {
            let context = format!("{flags}\n{}\n\n{}", machine.text, pruned.text);
            let flags = format!("--engine dp {flags}");
            let costs = machine.costs(&flags, &trees);
            assert_eq!(costs, pruned.costs(&flags, &trees), "{context}");
            let covered =
                trees.iter().zip(costs).filter_map(|(tree, cost)| cost.and(Some(&**tree)));
            let (covered, run) = (covered.collect::<Vec<_>>().join("\n"), format!("run {flags}"));
            assert_eq!(machine.output(&run, &covered), pruned.output(&run, &covered), "{context}");
        }
    }
    assert!(deleted >= 15, "{deleted} rules were called dead");
}

#[test]
fn moving_the_loser_of_a_tie_first_changes_the_example_but_not_its_cost() {
    let mut ties = 0;
    for seed in seeds(12) {
        let machine = Machine::new(random::machine(&mut Rng::with_seed(seed), Style::default()));
        for tie in warnings(&findings(&machine, "check --ties"), "tie") {
            let (message, mut lines) =
                (tie["message"].as_str().unwrap(), machine.text.lines().collect::<Vec<_>>());
            let loser = lines.remove(tie["line"].as_u64().unwrap() as usize - 1);
            lines.insert(random::HEADER_LINES, loser);
            let reordered = Machine::new(lines.join("\n"));
            let tree = [message.rsplit('`').nth(1).unwrap().to_owned()];
            let flags = if message.ends_with("feature on") { "--feature f" } else { "" };
            let (flags, context) =
                (format!("--engine dp {flags}"), format!("{message}\n{}", machine.text));
            assert_eq!(machine.costs(&flags, &tree), reordered.costs(&flags, &tree), "{context}");
            let run = format!("run {flags}");
            assert_ne!(
                machine.output(&run, &tree[0]),
                reordered.output(&run, &tree[0]),
                "{context}"
            );
            ties += 1;
        }
    }
    assert!(ties >= 5, "{ties} ties");
}
