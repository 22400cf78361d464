//! The C side: `benches/peers/peer.c` around a peer's output, and `benches/peers/bare.c`.

use crate::{BATCH, Side};
use cgg_runtime::v2::Automaton;
use cgg_runtime::{Forest, Operator};
use std::collections::HashMap;

/// A node in postorder. A child is its index, counting from 1, or 0 for none.
#[repr(C)]
pub struct FlatNode {
    payload: i64,
    operator: u32,
    children: [u32; 2],
}

/// What one copy of `peer.c` exports.
#[repr(C)]
pub struct Functions {
    load: unsafe extern "C" fn(*const FlatNode, usize),
    cost: unsafe extern "C" fn(usize) -> i64,
    checksum: unsafe extern "C" fn(usize) -> u64,
    label: unsafe extern "C" fn() -> u64,
    select: unsafe extern "C" fn() -> u64,
    /// Only lburg has templates.
    emit: Option<Emit>,
}

type Emit = unsafe extern "C" fn(usize, usize, *const bool, &mut usize) -> *const u8;

pub struct Peer {
    pub name: &'static str,
    pub functions: &'static Functions,
}

fn flatten<O: Operator>(forest: &Forest<O>, number: impl Fn(&O) -> u32) -> Vec<FlatNode> {
    let flat = |(position, node): (usize, cgg_runtime::Node<'_, O>)| {
        assert_eq!(node.id().index(), position + 1, "the peers take at most two operands");
        let children =
            [0, 1].map(|side| node.child(side).map_or(0, |child| child.id().index() as u32));
        FlatNode { payload: node.payload(), operator: number(node.operator()), children }
    };
    forest.nodes().enumerate().map(flat).collect()
}

impl Peer {
    /// Builds the peer's own trees, with the operator numbers of the `%term` lines in `grammar`.
    pub fn load<O: Operator>(&self, grammar: &str, forest: &Forest<O>) {
        let text =
            std::fs::read_to_string(grammar).expect("the grammar can be read").replace('=', " ");
        let words: Vec<&str> = text
            .lines()
            .filter_map(|line| line.strip_prefix("%term"))
            .flat_map(str::split_whitespace)
            .collect();
        let numbers: HashMap<&str, u32> = words
            .chunks(2)
            .map(|term| (term[0], term[1].parse().expect("a term has a number")))
            .collect();
        let nodes = flatten(forest, |operator| numbers[operator.name()]);
        // SAFETY: the C reads that many nodes, and keeps no pointer to them.
        unsafe { (self.functions.load)(nodes.as_ptr(), nodes.len()) }
    }

    pub fn cost(&self, tree: usize) -> Option<u64> {
        // SAFETY: the C checks `tree` against the number loaded.
        unsafe { (self.functions.cost)(tree) }.try_into().ok()
    }

    /// A hash of the numbers of the rules that cover a tree, in order.
    pub fn checksum(&self, tree: usize) -> u64 {
        // SAFETY: as for `cost`.
        unsafe { (self.functions.checksum)(tree) }
    }

    pub fn sides(&self) -> [Side<'_>; 2] {
        [("label", self.functions.label), ("select", self.functions.select)].map(|(what, pass)| {
            // SAFETY: these touch only the trees that the C itself built.
            (format!("{} {what}", self.name), Box::new(move || unsafe { pass() }) as _)
        })
    }

    /// `defines` tells for each rule, in order, whether it takes a new register.
    pub fn emitter(&self, defines: impl Iterator<Item = bool>) -> Emitter<'_> {
        let emit = self.functions.emit.expect("the peer has templates");
        // lburg numbers its rules from 1.
        Emitter { peer: self, emit, defines: [false].into_iter().chain(defines).collect() }
    }
}

pub struct Emitter<'a> {
    peer: &'a Peer,
    emit: Emit,
    defines: Vec<bool>,
}

impl<'a> Emitter<'a> {
    /// The text of `count` trees, from number `first` on.
    fn print(&mut self, first: usize, count: usize) -> &[u8] {
        let mut length = 0;
        // SAFETY: the C checks the trees' numbers, and its text stays until it is called again.
        unsafe {
            let text = (self.emit)(first, count, self.defines.as_ptr(), &mut length);
            std::slice::from_raw_parts(text, length)
        }
    }

    pub fn text(&mut self, first: usize, count: usize) -> &str {
        str::from_utf8(self.print(first, count)).expect("the templates are UTF-8")
    }

    pub fn side(mut self, trees: usize) -> Side<'a> {
        let name = format!("{} emit", self.peer.name);
        let mut length = move |first| self.print(first, BATCH.min(trees - first)).len() as u64;
        (name, Box::new(move || (0..trees).step_by(BATCH).map(&mut length).sum()))
    }
}

#[repr(C)]
struct BareNode {
    operator: u32,
    children: [u32; 2],
}

unsafe extern "C" {
    fn bare_label(
        nodes: *const BareNode,
        count: usize,
        maps: *const u16,
        transitions: *const u8,
        states: *mut u8,
    );
}

/// The maps of `bare.c` have this many columns, one for each class that the direct layout can have.
const BARE_STATES: usize = 256;

pub fn bare_loop<O: Operator>(
    automaton: &Automaton<'_>,
    forest: &Forest<O>,
) -> Box<dyn FnMut() -> u64> {
    let flat = flatten(forest, |operator| operator.info().code.into());
    let nodes: Vec<BareNode> = flat
        .iter()
        .map(|node| BareNode { operator: node.operator, children: node.children })
        .collect();
    assert!(automaton.columns.is_empty(), "the bare loop is made from the direct layout");
    let mut maps = Vec::new();
    for &[rows, _] in automaton.rows {
        maps.extend(
            automaton.maps[rows as usize..].iter().chain([0].iter().cycle()).take(BARE_STATES),
        );
    }
    let transitions: Vec<u8> = automaton.transitions.iter().map(|&state| state as u8).collect();
    let mut states = vec![0; nodes.len() + 1];
    Box::new(move || {
        // SAFETY: children precede their parents, and the tables are closed under their own entries.
        unsafe {
            bare_label(
                nodes.as_ptr(),
                nodes.len(),
                maps.as_ptr(),
                transitions.as_ptr(),
                states.as_mut_ptr(),
            )
        };
        states[nodes.len()].into()
    })
}
