//! Loops, liveness and next uses on random graphs, against their definitions.

use cgg_backend::{Access, FlowGraph, Liveness, Loops, NextUse};
use fastrand::Rng;

fn random_graph(random: &mut Rng) -> FlowGraph {
    let count = random.usize(1..10);
    let successors = |_| (0..random.usize(..3)).map(|_| random.usize(..count)).collect();
    FlowGraph::new((0..count).map(successors).collect())
}

/// The blocks on paths from `start` that do not enter a block that is `barred`.
fn reachable(graph: &FlowGraph, start: usize, barred: impl Fn(usize) -> bool) -> Vec<usize> {
    let (mut found, mut pending) = (Vec::new(), vec![start]);
    while let Some(block) = pending.pop() {
        if !barred(block) && !found.contains(&block) {
            found.push(block);
            pending.extend(graph.successors(block));
        }
    }
    found
}

#[test]
fn loops_are_the_natural_loops_of_a_reducible_graph() {
    let mut nested = 0;
    for seed in 0..5000 {
        let graph = random_graph(&mut Rng::with_seed(seed));
        let blocks = reachable(&graph, 0, |_| false);
        let dominates = |a: usize, b: usize| !reachable(&graph, 0, |it| it == a).contains(&b);
        let forward = |from: usize| {
            graph.successors(from).iter().copied().filter(|&to| !dominates(to, from)).collect()
        };
        let forward = FlowGraph::new((0..graph.block_count()).map(forward).collect());
        let is_on_cycle = |&block: &usize| {
            forward
                .successors(block)
                .iter()
                .any(|&next| reachable(&forward, next, |_| false).contains(&block))
        };
        if blocks.iter().any(is_on_cycle) {
            continue;
        }
        let holds = |header: usize, block: usize| {
            let is_latch = |from: &&usize| blocks.contains(from) && dominates(header, **from);
            let leads_to = |latch| {
                block == header || reachable(&graph, block, |it| it == header).contains(latch)
            };
            graph.predecessors(header).iter().filter(is_latch).any(leads_to)
        };
        let loops = Loops::new(&graph);
        for &block in &blocks {
            let mut found: Vec<_> =
                std::iter::successors(loops.innermost(block), |&it| loops.parent(it)).collect();
            found.sort();
            let wanted: Vec<_> =
                (0..graph.block_count()).filter(|&header| holds(header, block)).collect();
            assert_eq!(
                (loops.depth(block), &found),
                (wanted.len(), &wanted),
                "seed {seed}, block {block}"
            );
            nested += usize::from(wanted.len() > 1);
        }
    }
    assert!(nested > 100);
}

#[test]
fn a_cycle_with_two_entries_is_a_loop() {
    let loops = Loops::new(&FlowGraph::new(vec![vec![1, 2], vec![2], vec![1, 3], vec![]]));
    assert_eq!([0, 1, 2, 3].map(|block| loops.innermost(block)), [None, Some(1), Some(1), None]);
}

#[test]
fn a_variable_is_live_if_some_path_reads_it_first() {
    for seed in 0..1000 {
        let mut random = Rng::with_seed(seed);
        let graph = random_graph(&mut random);
        let mut accesses = Vec::new();
        for block in (0..graph.block_count()).flat_map(|block| [block; 3]) {
            let variable = random.usize(..5);
            accesses.push((
                block,
                if random.bool() { Access::Read(variable) } else { Access::Write(variable) },
            ));
        }
        let liveness = Liveness::new(&graph, 5, accesses.iter().copied());
        for variable in 0..5 {
            let touches = [Access::Read(variable), Access::Write(variable)];
            let first = |block| {
                accesses.iter().find(|it| it.0 == block && touches.contains(&it.1)).map(|it| it.1)
            };
            let is_live = |block| {
                let unwritten = reachable(&graph, block, |it| first(it) == Some(touches[1]));
                unwritten.into_iter().any(|it| first(it).is_some())
            };
            for block in 0..graph.block_count() {
                assert_eq!(liveness.is_live_in(block, variable), is_live(block), "seed {seed}");
                let is_live_out = graph.successors(block).iter().any(|&next| is_live(next));
                assert_eq!(liveness.is_live_out(block, variable), is_live_out, "seed {seed}");
            }
        }
    }
}

#[test]
fn past_the_cap_the_least_used_variables_are_live_everywhere() {
    let graph = FlowGraph::new(vec![vec![1], vec![]]);
    let writes = (0..130).map(|variable| (0, Access::Write(variable)));
    let reads = (0..130).chain(2..130).map(|variable| (1, Access::Read(variable)));
    let liveness = Liveness::new(&graph, 130, writes.chain(reads));
    assert!((0..130).all(|variable| liveness.is_live_out(0, variable)));
    assert!((0..130).filter(|&variable| liveness.is_live_out(1, variable)).eq([0, 1]));
}

#[test]
fn a_write_ends_the_old_value() {
    use {Access::*, NextUse::*};
    let block = [Read(0), Read(1), Read(0), Write(0), Read(0), Write(2)];
    assert_eq!(
        NextUse::scan(&block, |it| it < 2),
        [At(2), AfterBlock, Never, At(4), AfterBlock, Never]
    );
}
