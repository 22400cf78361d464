//! The measuring half of `cargo bench --bench peers`. For each grammar, that benchmark compiles this
//! crate, the generated selectors and the peers' output into one program, which calls [`measure`].

mod isle;
mod own_tree;
mod peer;

pub use isle::{Lowering, measure_isle};
pub use peer::{Functions, Peer};

use cgg_runtime::v1::{Engine, Standalone, TreeReader, decode};
use cgg_runtime::{Forest, Selector};
use std::hint::black_box;
use std::time::{Duration, Instant};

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
    let mut best = vec![Duration::MAX; sides.len()];
    let started = Instant::now();
    for _ in (0..).take_while(|&pass| pass < PASSES || started.elapsed() < LEAST_TIME) {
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

/// Labels, then visits every rule of the cover in order.
fn select<M: Standalone>(selector: &mut Selector<M>, forests: &[Forest<M::Operator>]) -> u64 {
    let checksum = |forest| {
        let cover = selector.select(forest).expect("every tree has a cover");
        cover.steps().fold(0u64, |sum, step| sum.rotate_left(1).wrapping_add(step.rule() as u64))
    };
    forests.iter().map(checksum).fold(0, u64::wrapping_add)
}

/// Stops the run unless cgg and each peer give every tree the same cost.
fn compare_costs<M: Standalone + Default>(trees: &Trees<M::Operator>, peers: &[&Peer]) {
    let mut selector = Selector::<M>::new();
    for (index, tree) in trees.each.iter().enumerate() {
        let ours = selector
            .select(tree)
            .map(|cover| cover.cost())
            .unwrap_or_else(|error| panic!("{error} in {tree}"));
        for peer in peers {
            assert_eq!(Some(ours), peer.cost(index), "cgg and {} differ on {tree}", peer.name);
        }
    }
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

/// `Burg` and `Dp` are cgg's two engines on the `.brg` grammar, and `Lburg` its tables on the `.md`.
/// The arguments of the program are the paths of those two grammars and of the trees.
pub fn measure<Burg, Dp, Lburg>(peers: &[Peer])
where
    Burg: Standalone + Default,
    Dp: Standalone + Default,
    Lburg: Standalone + Default,
{
    let [_, brg, md, path] = &std::env::args().collect::<Vec<_>>()[..] else {
        panic!("expected three paths")
    };
    let plain = Trees::read(&Burg::default(), path);
    let (dynamic, guarded) =
        (Trees::read(&Dp::default(), path), Trees::read(&Lburg::default(), path));
    let (lburg, burgs): (Vec<&Peer>, Vec<&Peer>) =
        peers.iter().partition(|peer| peer.name == "lburg");
    burgs.iter().for_each(|peer| peer.load(brg, &plain.all));
    lburg.iter().for_each(|peer| peer.load(md, &guarded.all));
    compare_costs::<Burg>(&plain, &burgs);
    compare_costs::<Dp>(&dynamic, &burgs);
    compare_costs::<Lburg>(&guarded, &lburg);

    let nodes = plain.all.nodes().count();
    println!("nodes\t{nodes}\ntrees\t{}", plain.each.len());
    let mut sides: Vec<Side<'_>> = peers.iter().flat_map(Peer::sides).collect();
    sides.extend(flat_sides::<Burg>("cgg brg", &plain));
    sides.extend(flat_sides::<Lburg>("cgg md", &guarded));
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
    race(sides, nodes);
}

/// The same automaton in the barest C loop: the bound on what labelling a flat forest can reach.
fn bare_loop<'a, M: Standalone>(machine: &M, forest: &Forest<M::Operator>) -> Side<'a> {
    let Engine::Table(automaton) = machine.description().engine else {
        panic!("the engine is tables")
    };
    ("bare loop".into(), peer::bare_loop(&automaton, forest))
}
