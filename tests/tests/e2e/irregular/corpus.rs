//! The corpus's irregular machines, whose least costs come from another search.

use super::{Machine, Score, Tree, cheapest, programs, simulate};
use crate::corpus::{files, path, program, read};
use crate::output_of;
use cgg_tests::cgg_ok;

/// Each tree of a machine's table, with its least cost.
fn rows(stem: &str) -> Vec<(Tree, u32)> {
    let table = read(&format!("{stem}.tsv"));
    let rows = table.lines().map(|row| row.split_once('\t').unwrap());
    rows.map(|(tree, least)| (Tree::read(tree), least.parse().unwrap())).collect()
}

#[test]
#[ignore = "needs the corpus beside the checkout"]
fn corpus_costs_are_those_of_the_search() {
    for stem in files("irregular", ".tsv") {
        let machine = Machine::read(&read(&format!("{stem}.md")));
        for (tree, least) in rows(&stem) {
            let best = cheapest(&machine, machine.most_registers(), &tree).unwrap();
            assert_eq!(best.cost, least, "{stem}: {tree}\n{}", best.text);
        }
    }
}

#[test]
#[ignore = "needs the corpus beside the checkout"]
fn corpus_trees_get_right_programs_near_the_least_cost() {
    for stem in files("irregular", ".tsv") {
        let (name, (trees, least)): (_, (Vec<_>, Vec<_>)) =
            (format!("{stem}.md"), rows(&stem).into_iter().unzip());
        let machine = Machine::read(&read(&name));
        let (count, input) = (machine.most_registers(), super::lines(&trees));
        let flags = ["--registers", &count.to_string(), "--cost"];
        let costs = cgg_ok(&[&["run", &path(&name)], &flags[..]].concat(), &input);
        assert_eq!(output_of(&program(&name, "auto"), &flags, &input), costs, "{stem}");

        let mut score = Score::default();
        let printed = programs(&machine, count, &trees).unwrap();
        for (index, cost) in costs.lines().enumerate() {
            let (tree, least) = (&trees[index], least[index]);
            let cost = cost.parse().unwrap_or_else(|_| panic!("{stem} refuses {tree}"));
            let text = &printed[index].as_ref().unwrap().text;
            let case = || format!("{}{stem}: {tree} can cost {least}\n{text}", machine.source());
            assert_eq!(simulate(&machine, count, tree, text), Ok(cost), "{}", case());
            assert!(cost >= least, "{}", case());
            score.add(cost, least, case);
        }
        score.assert_near();
    }
}
