//! The rules as a context-free grammar over prefix form, and its LR(0) states, built as needed.
//!
//! A variadic operator's operands are written `More x More y Done`, so every production has one length.

use crate::automaton::intern::Interner;
use cgg_runtime::v2::{Description, Part, Ranges};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Symbol {
    Operator(u16),
    More,
    Done,
    End,
    Nonterminal(u16),
    /// The rest of a list, each of which derives this nonterminal.
    List(u16),
    Accept,
}

pub(super) struct Production<'a> {
    pub replacement: Symbol,
    pub symbols: Vec<Symbol>,
    pub pattern: Option<u16>,
    /// Positions in `symbols` whose payloads must lie in these ranges.
    pub guards: Vec<(usize, Ranges<'a>)>,
}

/// A production, and how many of its symbols have been read.
pub(super) type Item = (usize, usize);

pub(super) struct Tables<'a> {
    pub productions: Vec<Production<'a>>,
    by_first: FxHashMap<Symbol, Vec<usize>>,
    /// For each nonterminal, the nonterminals that its productions begin with.
    sources: FxHashMap<Symbol, Vec<Symbol>>,
    /// Each state is its kernel. State 0 is the first.
    kernels: Interner<Vec<Item>>,
    transitions: FxHashMap<(usize, Symbol), Option<usize>>,
    readers: FxHashMap<(usize, Symbol), Vec<Item>>,
}

impl<'a> Tables<'a> {
    pub fn new(description: &Description<'a>, goal: u16) -> Self {
        let plain = |replacement, symbols: &[Symbol]| Production {
            replacement,
            symbols: symbols.to_vec(),
            pattern: None,
            guards: Vec::new(),
        };
        let mut productions =
            vec![plain(Symbol::Accept, &[Symbol::Nonterminal(goal), Symbol::End])];
        let patterns = 0..description.patterns.len() as u16;
        productions.extend(patterns.map(|pattern| production(description, pattern)));
        for item in 0..description.nonterminals.len() as u16 {
            let list = Symbol::List(item);
            productions.push(plain(list, &[Symbol::More, Symbol::Nonterminal(item), list]));
            productions.push(plain(list, &[Symbol::Done]));
        }
        let (mut by_first, mut sources) = <(FxHashMap<_, Vec<_>>, FxHashMap<_, Vec<_>>)>::default();
        for (number, production) in productions.iter().enumerate().skip(1) {
            let first = production.symbols[0];
            by_first.entry(first).or_default().push(number);
            if let Symbol::Nonterminal(_) = first {
                sources.entry(production.replacement).or_default().push(first);
            }
        }
        let (transitions, readers) = Default::default();
        let kernels = Interner::with(vec![(0, 0)]);
        Self { productions, by_first, sources, kernels, transitions, readers }
    }

    /// The productions that have been read to their end in a state.
    pub fn complete(&self, state: usize) -> Vec<usize> {
        let items = self.kernels.items()[state].iter();
        items.filter(|&&item| self.next(item).is_none()).map(|item| item.0).collect()
    }

    pub fn goto(&mut self, state: usize, symbol: Symbol) -> Option<usize> {
        if let Some(&known) = self.transitions.get(&(state, symbol)) {
            return known;
        }
        let kernel = self.advance(&self.kernels.items()[state], symbol);
        let next = (!kernel.is_empty()).then(|| self.kernels.intern(kernel));
        self.transitions.insert((state, symbol), next);
        next
    }

    /// Whether a state has an item that can go on with `token`, and for which `is_alive`.
    pub fn can_shift(
        &mut self,
        state: usize,
        token: Symbol,
        is_alive: impl Fn(&Production<'a>, usize) -> bool,
    ) -> bool {
        if !self.readers.contains_key(&(state, token)) {
            let items = self.kernels.items()[state].iter().copied();
            let readers = items.filter(|&item| !self.advance(&[item], token).is_empty()).collect();
            self.readers.insert((state, token), readers);
        }
        let mut readers = self.readers[&(state, token)].iter();
        readers.any(|&(production, read)| is_alive(&self.productions[production], read))
    }

    fn next(&self, (production, read): Item) -> Option<Symbol> {
        self.productions[production].symbols.get(read).copied()
    }

    /// The items of a kernel's closure that read `symbol`, once they have.
    fn advance(&self, kernel: &[Item], symbol: Symbol) -> Vec<Item> {
        let mut pending: Vec<Symbol> = kernel.iter().filter_map(|&item| self.next(item)).collect();
        let mut expected = FxHashSet::default();
        while let Some(next) = pending.pop() {
            if expected.insert(next) {
                pending.extend(self.sources.get(&next).into_iter().flatten());
            }
        }
        let own = kernel.iter().filter(|&&item| self.next(item) == Some(symbol));
        let begun = self.by_first.get(&symbol).into_iter().flatten();
        let begun = begun.filter(|&&at| expected.contains(&self.productions[at].replacement));
        let mut items: Vec<Item> = own.map(|&(at, read)| (at, read + 1)).collect();
        items.extend(begun.map(|&at| (at, 1)));
        items.sort_unstable();
        items
    }
}

/// A pattern in prefix form, with its commutative operands as they lie in the tree.
fn production<'a>(description: &Description<'a>, number: u16) -> Production<'a> {
    let (pattern, rule) = (&description.patterns[usize::from(number)], description.rule_of(number));
    let mut slots: Vec<u16> = (0..rule.template.len() as u16).collect();
    slots.sort_by_key(|&slot| pattern.paths[usize::from(slot)]);
    let nonterminal = |slot| rule.operands[rule.operands.partition_point(|own| own.0 < slot)].1;
    // For each operator above the slot, whether it has a list that is still to be closed.
    let (mut symbols, mut guards, mut lists) = (Vec::new(), Vec::new(), Vec::new());
    let close = |lists: &mut Vec<bool>, depth: usize, symbols: &mut Vec<Symbol>| {
        symbols.extend(lists.drain(depth..).filter(|&is_open| is_open).map(|_| Symbol::Done));
    };
    for slot in slots {
        let part = rule.template[usize::from(slot)];
        close(&mut lists, pattern.paths[usize::from(slot)].len(), &mut symbols);
        symbols.extend((lists.last() == Some(&true) && part != Part::Rest).then_some(Symbol::More));
        let own = pattern.guards.iter().filter(|(guarded, _)| *guarded == slot);
        guards.extend(own.map(|&(_, ranges)| (symbols.len(), ranges)));
        symbols.push(match part {
            Part::Operator(code, _) | Part::Open(code, _) => {
                lists.push(description.operators[usize::from(code)].variadic);
                Symbol::Operator(code)
            }
            Part::Operand => Symbol::Nonterminal(nonterminal(slot)),
            Part::Rest => {
                lists.last_mut().into_iter().for_each(|is_open| *is_open = false);
                Symbol::List(nonterminal(slot))
            }
        });
    }
    close(&mut lists, 0, &mut symbols);
    let replacement = Symbol::Nonterminal(rule.replacement);
    Production { replacement, symbols, pattern: Some(number), guards }
}
