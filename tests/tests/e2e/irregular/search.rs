//! The cheapest of all programs for a small tree, by a shortest-path search. A state says where each
//! value is, and any rule may come next, so a value may be moved or spilled at any time.

use super::model::{Kind, Machine, Register, Units};
use super::tiles::{Node, Nodes, Tile, lay_tiles};
use super::tree::Tree;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

pub struct Program {
    pub cost: u32,
    /// As cgg would print it.
    pub text: String,
}

/// A nonterminal, and its register unless it is memory.
#[derive(Clone, Copy, PartialEq)]
struct Location<'a>(usize, Option<&'a Register>);

impl Location<'_> {
    fn units(self) -> Units {
        self.1.map_or(0, |register| register.units)
    }
}

/// Four bits a node: 0 if its value is not live, or else one more than the index of its location.
type State = u128;

fn field(state: State, node: usize) -> usize {
    (state >> (4 * node)) as usize & 15
}

fn with_field(state: State, node: usize, field: usize) -> State {
    state & !(15 << (4 * node)) | (field as State) << (4 * node)
}

/// A tile applied in the state `from`.
#[derive(Clone, Copy)]
struct Step<'a> {
    from: State,
    node: usize,
    tile: &'a Tile<'a>,
    result: Location<'a>,
    scratch: [Option<&'a Register>; 2],
    is_printed: bool,
}

struct Search<'a> {
    machine: &'a Machine,
    nodes: &'a [Node<'a>],
    locations: Vec<Location<'a>>,
    /// Each state's least cost so far, and the step that led there.
    reached: HashMap<State, (u32, Option<Step<'a>>)>,
    /// By the bound on the whole cost, then the furthest first.
    queue: BinaryHeap<(Reverse<u32>, u32, State)>,
    bounds: HashMap<Nodes, Option<u32>>,
}

/// `None` if there is no program with `count` registers.
pub fn cheapest(machine: &Machine, count: usize, tree: &Tree) -> Option<Program> {
    let (nodes, mut locations) = (lay_tiles(machine, count, tree), Vec::new());
    for nonterminal in 0..machine.nonterminals.len() {
        if machine.is_memory(nonterminal) {
            locations.push(Location(nonterminal, None));
        }
        let registers = machine.registers(nonterminal).iter();
        locations.extend(registers.map(|register| Location(nonterminal, Some(register))));
    }
    assert!(locations.len() < 16 && nodes.len() <= 32, "a state has no room");
    let (reached, queue, bounds) = Default::default();
    let mut search = Search { machine, nodes: &nodes, locations, reached, queue, bounds };
    let mut start = 0;
    for (leaf, slot) in machine.waiting() {
        for node in (0..nodes.len()).filter(|&node| *nodes[node].tree == leaf) {
            let register = *machine.allowed(slot, count).first()?;
            start = search.put(start, node, Location(slot.nonterminal, Some(register)));
        }
    }
    search.reach(start, 0, None);
    while let Some((_, cost, state)) = search.queue.pop() {
        if search.reached[&state].0 < cost {
            continue;
        }
        if search.location(state, nodes.len() - 1).is_some_and(|at| at.0 == machine.start) {
            return Some(Program { cost, text: search.text_up_to(state) });
        }
        search.expand(state, cost);
    }
    None
}

impl<'a> Search<'a> {
    fn location(&self, state: State, node: usize) -> Option<Location<'a>> {
        Some(self.locations[field(state, node).checked_sub(1)?])
    }

    fn put(&self, state: State, node: usize, location: Location<'_>) -> State {
        let is_it =
            |other: &Location<'_>| other.0 == location.0 && other.units() == location.units();
        with_field(state, node, 1 + self.locations.iter().position(is_it).unwrap())
    }

    fn live(&self, state: State) -> Nodes {
        (0..self.nodes.len()).map(|node| Nodes::from(field(state, node) != 0) << node).sum()
    }

    fn reach(&mut self, state: State, cost: u32, step: Option<Step<'a>>) {
        if self.reached.get(&state).is_some_and(|&(known, _)| known <= cost) {
            return;
        }
        let (live, nodes) = (self.live(state), self.nodes);
        if let Some(bound) =
            *self.bounds.entry(live).or_insert_with(|| least_to_finish(nodes, live))
        {
            self.reached.insert(state, (cost, step));
            self.queue.push((Reverse(cost + bound), cost, state));
        }
    }

    fn expand(&mut self, state: State, cost: u32) {
        let (live, mut done) = (self.live(state), 0);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if done & 1 << index != 0 {
                continue;
            }
            if live & 1 << index != 0 {
                done |= node.subtree;
            }
            for tile in node.tiles.iter().filter(|tile| tile.inputs.nodes == live & node.subtree) {
                self.apply(state, cost, index, tile, None);
                // A leaf that is used twice is one value until its uses part, so one move serves both.
                if live & 1 << index != 0
                    && let Some(twin) = (0..index).find(|&other| {
                        field(state, other) == field(state, index)
                            && self.nodes[other].tree == node.tree
                    })
                {
                    self.apply(state, cost, index, tile, Some(twin));
                }
            }
        }
    }

    /// Reaches every state that `tile` at `node` leads to.
    fn apply(
        &mut self,
        from: State,
        cost: u32,
        node: usize,
        tile: &'a Tile<'a>,
        twin: Option<usize>,
    ) {
        let (rule, mut rest, mut read, mut tied) = (tile.rule, from, 0, None);
        for operand in &tile.inputs.operands {
            let (at, slot) = (self.location(from, operand.node).unwrap(), operand.slot);
            if at.0 != slot.nonterminal || at.1.is_some_and(|register| !slot.admits(register)) {
                return;
            }
            if operand.is_tied {
                tied = Some(at.units());
            }
            read |= at.units();
            rest = with_field(rest, operand.node, 0);
        }
        rest = twin.map_or(rest, |twin| with_field(rest, twin, 0));
        let others = (0..self.nodes.len()).filter_map(|other| self.location(rest, other));
        let busy = others.fold(0, |busy, at| busy | at.units());
        let temporary = self.machine.is_memory(rule.result.nonterminal).then_some(None);
        for register in tile.results.iter().copied().map(Some).chain(temporary) {
            let result = Location(rule.result.nonterminal, register);
            let is_printed = !(self.machine.is_move(rule) && result.units() == read);
            let is_allowed = rule.kind == Kind::Instruction
                && (result.units() | rule.clobbers) & busy == 0
                && tied.is_none_or(|tied| tied == result.units())
                && !(rule.distinct && result.units() & read != 0);
            if is_printed && !is_allowed {
                continue;
            }
            let Some(scratch) = find_scratch(&tile.scratch, busy | read | result.units()) else {
                continue;
            };
            let next = self.put(rest, node, result);
            let next = twin.map_or(next, |twin| self.put(next, twin, result));
            let cost = cost + if is_printed { rule.cost + tile.inputs.cost } else { 0 };
            self.reach(next, cost, Some(Step { from, node, tile, result, scratch, is_printed }));
        }
    }

    fn text_up_to(&self, state: State) -> String {
        let Some(step) = self.reached[&state].1 else { return String::new() };
        let name = |node: usize, at: Location<'_>| match at.1 {
            Some(register) => register.name.clone(),
            None => {
                let is_same = |other: &Node<'_>| other.tree == self.nodes[node].tree;
                format!("t{}_{}", self.nodes.iter().position(is_same).unwrap(), at.0)
            }
        };
        let Step { from, node, tile, result, scratch, is_printed } = step;
        let mut line = format!("rule{} {}{}", tile.number, name(node, result), tile.inputs.text);
        for operand in &tile.inputs.operands {
            let at = self.location(from, operand.node).unwrap();
            line = line.replacen('$', &name(operand.node, at), 1);
        }
        line.extend(scratch.iter().flatten().map(|register| format!(" {}", register.name)));
        line.push('\n');
        self.text_up_to(from) + if is_printed { &line } else { "" }
    }
}

/// A lower bound that steers the search: the cost of the rest if no value were ever in the wrong place.
fn least_to_finish(nodes: &[Node<'_>], live: Nodes) -> Option<u32> {
    let mut least: Vec<Option<u32>> = Vec::new();
    for (index, node) in nodes.iter().enumerate() {
        let with_operands = |tile: &Tile<'_>| {
            let operands = tile.inputs.operands.iter().map(|operand| *least.get(operand.node)?);
            Some(tile.rule.cost + tile.inputs.cost + operands.sum::<Option<u32>>()?)
        };
        let computed = node.tiles.iter().filter_map(with_operands).min();
        least.push(if live & 1 << index != 0 { Some(0) } else { computed });
    }
    least.pop()?
}

/// One of each list of choices, apart from one another and from `taken`.
fn find_scratch<'a>(
    choices: &[Vec<&'a Register>],
    taken: Units,
) -> Option<[Option<&'a Register>; 2]> {
    let Some((first, rest)) = choices.split_first() else { return Some([None; 2]) };
    first.iter().filter(|register| register.units & taken == 0).find_map(|&register| {
        let [second, third] = find_scratch(rest, taken | register.units)?;
        assert!(third.is_none(), "a step has no room");
        Some([Some(register), second])
    })
}

#[test]
fn it_finds_costs_that_can_be_worked_out_on_paper() {
    let machine = Machine::read(
        r#"register reg = A, B, C; register low = A; memory mem; start reg;
        d: reg <- K[c] <1, emit "">;
        d: reg <- s: reg <2, emit "">;
        d: low <- s: reg <2, emit "">;
        t: mem <- s: reg <10, emit "">;
        d: reg <- m: mem <10, emit "">;
        a: reg <- Sub(a: reg, b: reg) <1, emit "">;
        d: reg <- Not(a: low) <1, emit "">;
        d: reg @ A <- Call <1, emit ""> clobbers(B);
        d: reg <- Load(p: addr) <1, emit ""> scratch(x: reg);
        addr <- Sub(b: reg, K[c]) <3, "">;
        d: reg @ B <- Param[0] <0>;"#,
    );
    for (count, tree, expected) in [
        (1, "Sub(K[1], K[2])", None),
        (2, "Sub(K[1], K[2])", Some(3)),
        (2, "Sub(Sub(K[1], K[2]), Sub(K[3], K[4]))", Some(27)),
        (3, "Sub(Sub(K[1], K[2]), Sub(K[3], K[4]))", Some(7)),
        (3, "Not(K[1])", Some(2)),
        (3, "Not(Param[0])", Some(3)),
        (3, "Sub(Call, Call)", Some(5)),
        (2, "Sub(Call, Call)", Some(23)),
        (1, "Load(Sub(K[1], K[2]))", None),
        (2, "Load(Sub(K[1], K[2]))", Some(5)),
        (1, "Param[0]", None),
        (2, "Param[0]", Some(0)),
        (3, "Sub(Call, Param[0])", Some(4)),
        (3, "Sub(Sub(Param[0], K[1]), Param[0])", Some(5)),
        (3, "Sub(Sub(Call, Param[0]), Param[0])", Some(5)),
    ] {
        let tree = Tree::read(tree);
        let program = cheapest(&machine, count, &tree);
        assert_eq!(program.as_ref().map(|program| program.cost), expected, "{tree} in {count}");
        if let Some(Program { cost, text }) = program {
            assert_eq!(
                super::simulator::simulate(&machine, count, &tree, &text),
                Ok(cost),
                "{text}"
            );
        }
    }
}
