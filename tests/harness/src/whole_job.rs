//! What a user pays for: from their own trees to steps, to actions or to text, by public calls only.

use crate::own_tree::{self, Node};
use crate::peer::Emitter;
use crate::{BATCH, Peer, Side, Trees, allocations, checksum, compare_costs};
use cgg_runtime::v2::{Role, Standalone};
use cgg_runtime::{Actions, Cover, Forest, Machine, Predicates, Selector, Tree};
use std::hint::black_box;

/// What a rule's action adds to the counter. It is not linear, so the actions cannot be merged
/// into arithmetic on the rule's index.
#[inline(always)]
pub const fn number_of_rule(index: usize) -> u64 {
    (index as u64 + 1).pow(2)
}

/// What a compiler keeps from one function to the next.
pub struct Job<M: Machine> {
    selector: Selector<M>,
    forest: Forest<M::Operator>,
}

impl<M: Predicates<()> + Default> Job<M> {
    pub fn new() -> Self {
        Self { selector: Selector::new(), forest: Forest::new() }
    }

    #[inline]
    pub fn select(&mut self, roots: impl IntoIterator<Item: Tree<M::Operator>>) -> Cover<'_, M> {
        self.forest.clear();
        for root in roots {
            self.forest.push_tree(root);
        }
        self.selector.select(&self.forest).expect("every tree has a cover")
    }
}

/// Stops the run if `pass` still allocates after it has run once.
pub fn steady_side<'a>(name: &str, mut pass: impl FnMut() -> u64 + 'a) -> Side<'a> {
    let mut count = || allocations::calls(|| _ = black_box(pass()));
    assert_ne!(count(), 0, "the allocator does not count the growth of buffers");
    assert_eq!(count(), 0, "{name} allocates in steady state");
    (name.into(), Box::new(pass))
}

type Roots<'a, M> = [&'a Node<'a, <M as Machine>::Operator>];

/// Visits every rule of the cover, for `batch` trees at a time.
pub fn steps<'a, M: Standalone + Default + 'a>(
    roots: &'a Roots<'a, M>,
    batch: usize,
    peers: &[&Peer],
) -> Side<'a> {
    compare_own_tree_costs::<M>(roots, peers);
    let mut job = Job::<M>::new();
    steady_side(&format!("cgg whole steps by {batch}"), move || {
        let sums = roots.chunks(batch).map(|trees| checksum(&job.select(trees.iter().copied())));
        sums.fold(0, u64::wrapping_add)
    })
}

fn compare_own_tree_costs<M: Standalone + Default>(roots: &Roots<'_, M>, peers: &[&Peer]) {
    let mut job = Job::<M>::new();
    compare_costs(roots.iter().map(|&root| job.select([root]).cost()), peers);
}

/// Runs actions that each add [`number_of_rule`] to a counter.
pub fn reduce<'a, M: Standalone + Actions<u64> + Default + 'a>(
    path: &str,
    peers: &[&Peer],
) -> Side<'a> {
    let roots = own_tree::build(&Trees::read(&M::default(), path).all);
    compare_own_tree_costs::<M>(roots, peers);
    let (mut job, mut expected) = (Job::<M>::new(), 0);
    for step in job.select(roots.iter().copied()).steps() {
        expected += number_of_rule(step.rule());
    }
    let mut job = Job::<M>::new();
    steady_side("cgg whole reduce", move || {
        let mut counter = 0;
        for trees in roots.chunks(BATCH) {
            assert!(job.select(trees.iter().copied()).reduce(&mut counter).is_ok());
        }
        assert_eq!(counter, expected, "the actions that ran are not those of the cover");
        counter
    })
}

#[inline]
fn print<M: Standalone + Default>(job: &mut Job<M>, trees: &Roots<'_, M>, text: &mut String) {
    text.clear();
    job.select(trees.iter().copied()).emit(text).expect("the cover can be printed");
}

/// Stops the run unless cgg and lburg print the same text wherever they choose the same rules.
/// Of covers that cost the same, lburg keeps the first that it finds, which may not be cgg's.
fn compare_text<M: Standalone + Default>(
    roots: &Roots<'_, M>,
    lburg: &Peer,
    emitter: &mut Emitter<'_>,
) {
    let (mut job, mut text) = (Job::<M>::new(), String::new());
    let mut is_tied = |tree: usize| {
        // lburg numbers its rules from 1.
        let cover = job.select([roots[tree]]);
        let rules = cover.steps().map(|step| step.rule() as u64 + 1);
        rules.fold(0, |sum: u64, rule| sum.rotate_left(1).wrapping_add(rule))
            != lburg.checksum(tree)
    };
    let (tied, alike): (Vec<usize>, Vec<usize>) = (0..roots.len()).partition(|&tree| is_tied(tree));
    assert!(tied.len() < alike.len(), "too few covers are the same to compare their text");
    for run in alike.chunk_by(|a, b| a + 1 == *b).flat_map(|run| run.chunks(BATCH)) {
        print(&mut job, &roots[run[0]..][..run.len()], &mut text);
        assert_eq!(text, emitter.text(run[0], run.len()), "cgg and lburg differ on trees {run:?}");
    }
    let (mut ours, mut theirs) = (0, 0);
    for (index, trees) in roots.chunks(BATCH).enumerate() {
        print(&mut job, trees, &mut text);
        ours += text.len();
        theirs += emitter.text(index * BATCH, trees.len()).len();
    }
    assert_ne!(ours, 0, "the grammar prints nothing");
    println!("tied trees\t{}\ncgg text bytes\t{ours}\nlburg text bytes\t{theirs}", tied.len());
}

/// Prints into a `String`. If there is an `lburg`, its side comes first.
pub fn emit<'a, M: Standalone + Default + 'a>(
    roots: &'a Roots<'a, M>,
    lburg: Option<&'a Peer>,
) -> Vec<Side<'a>> {
    let mut sides = Vec::new();
    if let Some(lburg) = lburg {
        let machine = M::default();
        let defines = machine.description().rules.iter().map(|rule| rule.role == Role::Define);
        let mut emitter = lburg.emitter(defines);
        compare_own_tree_costs::<M>(roots, &[lburg]);
        compare_text::<M>(roots, lburg, &mut emitter);
        sides.push(emitter.side(roots.len()));
    }
    let (mut job, mut text) = (Job::<M>::new(), String::new());
    sides.push(steady_side("cgg whole emit", move || {
        let mut bytes = 0;
        for trees in roots.chunks(BATCH) {
            print(&mut job, trees, &mut text);
            bytes += black_box(&text).len() as u64;
        }
        bytes
    }));
    sides
}
