//! Tree matching by string matching, as in twig. Each path from a template's root to a leaf is a
//! keyword of operators and operand numbers. One Aho-Corasick automaton reads every path down the
//! tree, and a template matches where all its keywords begin. Dynamic programming then chooses.

use super::{Choice, Classic, no_cover};
use crate::automaton::intern::Interner;
use crate::interpret::Interpreter;
use crate::labels::{self, Forest, Labels, Node};
use aho_corasick::automaton::{Automaton, StateID};
use aho_corasick::{Anchored, nfa::contiguous::NFA};
use cgg_runtime::v2::{Description, Part, Pattern};
use cgg_runtime::{Error, Operator};

const MAX_KEYWORD_BYTES: usize = 16 << 20;

/// Bytes of the two kinds of symbol differ in their top bits, so no keyword matches out of step.
fn operator_symbol(code: u16) -> [u8; 3] {
    [0xc0 | (code >> 12) as u8, 0x80 | (code >> 6 & 63) as u8, 0x80 | (code & 63) as u8]
}

/// No template has an operand numbered 255, so that stands for all later ones too.
fn operand_symbol(number: usize) -> [u8; 2] {
    let number = number.min(255) as u8;
    [0x40 | number >> 4, number & 15]
}

struct Keyword {
    /// How many levels above its end it begins.
    depth: usize,
    patterns: Vec<u16>,
}

pub struct Paths<'a> {
    automaton: NFA,
    start: StateID,
    keywords: Vec<Keyword>,
    /// By pattern: its number of keywords, and whether it asks what they cannot say.
    needs: Vec<(usize, bool)>,
    labels: Labels<'a>,
    goal: u16,
}

/// A node on the way down to the one being read.
struct Open<'f, 'a, I> {
    node: Node<'f, 'a>,
    children: I,
    state: StateID,
    /// The keywords that begin at it.
    found: Vec<usize>,
}

impl<'a> Paths<'a> {
    pub fn new(machine: &Interpreter<'a>, goal: u16) -> Result<Self, String> {
        let description = machine.description;
        let (mut texts, mut keywords) = (Interner::default(), Vec::new());
        let (mut needs, mut bytes) = (Vec::new(), 0);
        for (number, pattern) in (0..).zip(description.patterns) {
            let own = keywords_of(description, pattern);
            let is_variadic = |part: &Part| match *part {
                Part::Operator(code, _) | Part::Open(code, _) => {
                    description.operators[usize::from(code)].variadic
                }
                _ => false,
            };
            let has_list = description.rule_of(number).template.iter().any(is_variadic);
            needs.push((own.len(), has_list || !pattern.guards.is_empty()));
            for (text, depth) in own {
                bytes += text.len();
                let keyword = texts.intern(text);
                keywords.resize_with(texts.len(), || Keyword { depth, patterns: Vec::new() });
                keywords[keyword].patterns.push(number);
            }
            if bytes > MAX_KEYWORD_BYTES {
                return Err(format!("its paths pass the limit of {} MiB", MAX_KEYWORD_BYTES >> 20));
            }
        }
        let automaton = NFA::new(texts.items()).map_err(|error| error.to_string())?;
        let start = automaton.start_state(Anchored::No).map_err(|error| error.to_string())?;
        Ok(Self { automaton, start, keywords, needs, labels: Labels::new(machine.clone()), goal })
    }

    fn read(&self, state: StateID, symbol: &[u8]) -> StateID {
        symbol
            .iter()
            .fold(state, |state, &byte| self.automaton.next_state(Anchored::No, state, byte))
    }

    /// Credits each keyword that ends in `state` to the open node at which it began.
    fn credit<I>(&self, state: StateID, open: &mut [Open<'_, 'a, I>]) {
        let count =
            if self.automaton.is_match(state) { self.automaton.match_len(state) } else { 0 };
        for index in 0..count {
            let keyword = self.automaton.match_pattern(state, index).as_usize();
            open[open.len() - 1 - self.keywords[keyword].depth].found.push(keyword);
        }
    }

    /// The patterns that have all their keywords among `found`.
    fn matches(&self, node: Node<'_, 'a>, found: &[usize]) -> Vec<u16> {
        let mut hits: Vec<u16> =
            found.iter().flat_map(|&keyword| &self.keywords[keyword].patterns).copied().collect();
        hits.sort_unstable();
        let whole = hits.chunk_by(u16::eq).filter(|hits| {
            let (keywords, asks_more) = self.needs[usize::from(hits[0])];
            hits.len() == keywords && (!asks_more || self.labels.matched(hits[0], node).fits())
        });
        whole.map(|hits| hits[0]).collect()
    }
}

/// A pattern's keywords, each with the depth of its last operator. A chain rule has none.
fn keywords_of(description: &Description<'_>, pattern: &Pattern<'_>) -> Vec<(Vec<u8>, usize)> {
    let template = description.rules[usize::from(pattern.rule)].template;
    // The text down to each operator above the slot, which is enough because slots are in preorder.
    let (mut above, mut found) = (Vec::<Vec<u8>>::new(), Vec::new());
    for (part, path) in template.iter().zip(pattern.paths) {
        above.truncate(path.len());
        let mut text = above.last().cloned().unwrap_or_default();
        text.extend(path.last().into_iter().flat_map(|&number| operand_symbol(number.into())));
        match *part {
            Part::Operator(code, operands) | Part::Open(code, operands) => {
                text.extend(operator_symbol(code));
                found.extend((operands == 0).then(|| (text.clone(), path.len())));
                above.push(text);
            }
            Part::Operand if !path.is_empty() => found.push((text, path.len() - 1)),
            Part::Operand | Part::Rest => {}
        }
    }
    found
}

impl<'a> Classic<'a> for Paths<'a> {
    fn select(&mut self, forest: &Forest<'a>) -> Result<Choice, Error> {
        self.labels.clear();
        let root = labels::root(forest);
        let (mut open, mut entering) = (Vec::new(), Some((root, self.start)));
        loop {
            if let Some((node, state)) = entering.take() {
                let state = self.read(state, &operator_symbol(node.operator().info().code));
                open.push(Open {
                    node,
                    children: node.children().enumerate(),
                    state,
                    found: Vec::new(),
                });
                self.credit(state, &mut open);
            }
            let Some(top) = open.last_mut() else { break };
            if let Some((number, child)) = top.children.next() {
                let state = self.read(top.state, &operand_symbol(number));
                self.credit(state, &mut open);
                entering = Some((child, state));
            } else {
                let fitting = self.matches(top.node, &top.found);
                self.labels.label_node(top.node, &fitting);
                open.pop();
            }
        }
        let goal = self.labels.machine.description.nonterminals[usize::from(self.goal)].name;
        let cover = self.labels.cover(root, self.goal);
        let (steps, computed) =
            cover.ok_or_else(|| no_cover(root, &format!("does not derive `{goal}`")))?;
        Ok(Choice { steps, computed, wiring: None })
    }
}
