//! The measuring half of `cargo bench --bench peers`. For each grammar, that benchmark compiles this
//! crate, the generated selectors and the peers' output into one program, which calls [`measure`].
//! The program runs in a folder that holds `grammar.brg`, `grammar.md` and `grammar.trees`.

#[path = "../../src/allocations.rs"]
#[allow(dead_code, reason = "only calls are counted here")]
mod allocations;
mod isle;
mod own_tree;
mod peer;
mod whole_job;

pub use isle::{Instruction, Ir, Lowering, ZERO, measure_isle};
pub use peer::{Functions, Peer};
pub use whole_job::number_of_rule;

use cgg_runtime::v2::{Engine, Standalone, TreeReader, decode};
use cgg_runtime::{Actions, Cover, Forest, Machine, Selector};
use std::hint::black_box;
use std::time::{Duration, Instant};

#[global_allocator]
static ALLOCATOR: allocations::Counting = allocations::Counting;

const TREES: &str = "grammar.trees";
/// About as many trees as a function has.
const BATCH: usize = 50;
const PASSES: usize = 150;
/// A shorter race could fall wholly within a neighbour's burst of work.
const LEAST_TIME: Duration = Duration::from_secs(4);

/// One side of a comparison: a name, and a pass over all the trees that returns a checksum.
type Side<'a> = (String, Box<dyn FnMut() -> u64 + 'a>);

/// The trees of one file, as each side needs them.
struct Trees<O> {
    pub all: Forest<O>,
    pub batches: Vec<Forest<O>>,
    pub each: Vec<Forest<O>>,
}

impl<O: cgg_runtime::Operator> Trees<O> {
    pub fn read(machine: &impl Standalone<Operator = O>, path: &str) -> Self {
        let text = decode(&std::fs::read(path).expect("the trees can be read"));
        let lines: Vec<&str> = text
            .lines()
            .filter(|line| !line.trim().is_empty() && !line.starts_with("//"))
            .collect();
        let mut reader = TreeReader::new(machine);
        let mut forest = |lines: &[&str]| {
            let mut forest = Forest::new();
            for line in lines {
                reader.read(machine, line, &mut forest).expect("the trees are well formed");
            }
            forest
        };
        Self {
            all: forest(&lines),
            batches: lines.chunks(BATCH).map(&mut forest).collect(),
            each: lines.chunks(1).map(forest).collect(),
        }
    }
}

/// Runs the sides in turn, many times, and prints each one's best time for a node. The best is what
/// a shared machine disturbs least.
fn race(mut sides: Vec<Side<'_>>, nodes: usize) {
    if let Ok(wanted) = std::env::var("CGG_SIDES") {
        sides.retain(|(name, _)| name.contains(&wanted));
    }
    let (passes, least_time) = match std::env::var("CGG_PASSES") {
        Ok(passes) => (passes.parse().expect("CGG_PASSES is a number"), Duration::ZERO),
        Err(_) => (PASSES, LEAST_TIME),
    };
    let mut best = vec![Duration::MAX; sides.len()];
    let started = Instant::now();
    for _ in (0..).take_while(|&pass| pass < passes || started.elapsed() < least_time) {
        for ((_, pass), best) in sides.iter_mut().zip(&mut best) {
            let start = Instant::now();
            black_box(pass());
            *best = start.elapsed().min(*best);
        }
    }
    for ((name, _), best) in sides.iter().zip(best) {
        println!("{name}\t{}", best.as_secs_f64() * 1e9 / nodes as f64);
    }
}

fn label<M: Standalone>(selector: &mut Selector<M>, forests: &[Forest<M::Operator>]) -> u64 {
    forests.iter().map(|forest| u64::from(black_box(selector.label(forest, &())).is_ok())).sum()
}

/// Visits every rule of the cover in order.
#[inline]
fn checksum<M: Machine>(cover: &Cover<'_, M>) -> u64 {
    cover.steps().fold(0, |sum, step| sum.rotate_left(1).wrapping_add(step.rule() as u64))
}

fn select<M: Standalone>(selector: &mut Selector<M>, forests: &[Forest<M::Operator>]) -> u64 {
    let visit = |forest| checksum(&selector.select(forest).expect("every tree has a cover"));
    forests.iter().map(visit).fold(0, u64::wrapping_add)
}

/// Stops the run unless each peer gives every tree the cost that cgg does.
fn compare_costs(costs: impl Iterator<Item = u64>, peers: &[&Peer]) {
    for (index, ours) in costs.enumerate() {
        for peer in peers {
            assert_eq!(
                Some(ours),
                peer.cost(index),
                "cgg and {} differ on tree {index}",
                peer.name
            );
        }
    }
}

/// Each tree's least cost.
fn costs<M: Standalone + Default>(trees: &Trees<M::Operator>) -> impl Iterator<Item = u64> {
    let mut selector = Selector::<M>::new();
    trees.each.iter().map(move |tree| match selector.select(tree) {
        Ok(cover) => cover.cost(),
        Err(error) => panic!("{error} in {tree}"),
    })
}

fn flat_sides<'a, M: Standalone + Default + 'a>(
    prefix: &str,
    trees: &'a Trees<M::Operator>,
) -> Vec<Side<'a>> {
    let mut sides: Vec<Side<'a>> = Vec::new();
    for (suffix, forests) in
        [("", std::slice::from_ref(&trees.all)), (" by 50", &trees.batches[..])]
    {
        let (mut labeller, mut selector) = (Selector::<M>::new(), Selector::<M>::new());
        sides.push((
            format!("{prefix} label{suffix}"),
            Box::new(move || label(&mut labeller, forests)),
        ));
        sides.push((
            format!("{prefix} select{suffix}"),
            Box::new(move || select(&mut selector, forests)),
        ));
    }
    if let Engine::Table(automaton) = M::default().description().engine {
        println!(
            "{prefix} table bytes\t{}",
            automaton.size() + size_of_val(M::default().description().pattern_rules)
        );
    }
    sides
}

/// The trees as the two grammars read them, and the peers that have loaded them.
struct Field<'a, Burg: Machine, Lburg: Machine> {
    plain: Trees<Burg::Operator>,
    guarded: Trees<Lburg::Operator>,
    burgs: Vec<&'a Peer>,
    lburg: Option<&'a Peer>,
    nodes: usize,
}

impl<'a, Burg: Standalone + Default, Lburg: Standalone + Default> Field<'a, Burg, Lburg> {
    fn load(peers: &'a [Peer]) -> Self {
        let plain = Trees::read(&Burg::default(), TREES);
        let guarded = Trees::read(&Lburg::default(), TREES);
        let (lburg, burgs): (Vec<&Peer>, Vec<&Peer>) =
            peers.iter().partition(|peer| peer.name == "lburg");
        burgs.iter().for_each(|peer| peer.load("grammar.brg", &plain.all));
        lburg.iter().for_each(|peer| peer.load("grammar.md", &guarded.all));
        compare_costs(costs::<Burg>(&plain), &burgs);
        compare_costs(costs::<Lburg>(&guarded), &lburg);
        let nodes = plain.all.nodes().count();
        println!("nodes\t{nodes}\ntrees\t{}", plain.each.len());
        Self { plain, guarded, burgs, lburg: lburg.first().copied(), nodes }
    }

    fn whole_jobs<'s, Counter>(&'s self) -> Vec<Side<'s>>
    where
        Counter: Standalone + Actions<u64> + Default + 's,
    {
        let roots = own_tree::build(&self.plain.all);
        let mut sides = vec![
            whole_job::steps::<Burg>(roots, BATCH, &self.burgs),
            whole_job::steps::<Burg>(roots, 1, &self.burgs),
            whole_job::reduce::<Counter>(TREES, &self.burgs),
        ];
        sides.extend(whole_job::emit::<Lburg>(own_tree::build(&self.guarded.all), self.lburg));
        sides
    }
}

/// Like [`measure`], with only the whole jobs and their peers.
pub fn measure_whole_jobs<Burg, Lburg, Counter>(peers: &[Peer])
where
    Burg: Standalone + Default,
    Lburg: Standalone + Default,
    Counter: Standalone + Actions<u64> + Default,
{
    let field = Field::<Burg, Lburg>::load(peers);
    let mut sides: Vec<Side<'_>> = peers.iter().flat_map(Peer::sides).collect();
    sides.retain(|(name, _)| name == "burg select");
    sides.extend(field.whole_jobs::<Counter>());
    race(sides, field.nodes);
}

/// `Burg` and `Dp` are cgg's two engines on the `.brg` grammar, and `Lburg` its tables on the `.md`.
/// `Counter` is `Burg` with an action on each rule.
pub fn measure<Burg, Lburg, Counter, Dp>(peers: &[Peer])
where
    Burg: Standalone + Default,
    Lburg: Standalone + Default,
    Counter: Standalone + Actions<u64> + Default,
    Dp: Standalone + Default,
{
    let field = Field::<Burg, Lburg>::load(peers);
    let Field { plain, guarded, .. } = &field;
    let dynamic = Trees::read(&Dp::default(), TREES);
    compare_costs(costs::<Dp>(&dynamic), &field.burgs);

    let mut sides: Vec<Side<'_>> = peers.iter().flat_map(Peer::sides).collect();
    sides.extend(flat_sides::<Burg>("cgg brg", plain));
    sides.extend(flat_sides::<Lburg>("cgg md", guarded));
    let whole = std::slice::from_ref(&dynamic.all);
    // A new selector remembers nothing, so this pays for all its dynamic programming in each pass.
    sides.push(("cgg dp label".into(), Box::new(|| label(&mut Selector::<Dp>::new(), whole))));
    let mut warm = Selector::<Dp>::new();
    sides.push(("cgg dp label again".into(), Box::new(move || label(&mut warm, whole))));
    let pointers = own_tree::build(&plain.all);
    let (mut selector, mut forest) = (Selector::<Burg>::new(), Forest::new());
    let mut flatten_and_label = move |batch: &[&own_tree::Node<'_, Burg::Operator>]| {
        forest.clear();
        for &root in batch {
            forest.push_tree(root);
        }
        label(&mut selector, std::slice::from_ref(&forest))
    };
    sides.push((
        "cgg own-tree label".into(),
        Box::new(move || pointers.chunks(BATCH).map(&mut flatten_and_label).sum()),
    ));
    sides.push(bare_loop(&Burg::default(), &plain.all));
    sides.extend(field.whole_jobs::<Counter>());
    race(sides, field.nodes);
}

/// The same automaton in the barest C loop: the bound on what labelling a flat forest can reach.
fn bare_loop<'a, M: Standalone>(machine: &M, forest: &Forest<M::Operator>) -> Side<'a> {
    let Engine::Table(automaton) = machine.description().engine else {
        panic!("the engine is tables")
    };
    ("bare loop".into(), peer::bare_loop(&automaton, forest))
}
