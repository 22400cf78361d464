//! The normal form: each rule expanded into patterns, and each pattern cut into productions that
//! look at one node and at most two children, as the forest stores them.
//!
//! A template's inner nodes become *helper* nonterminals, which cost nothing and are shared between
//! rules. A helper has one derivation at any node, so ties are only ever between whole patterns.

mod patterns;

use crate::diagnostic::{Diagnostic, Report, Reported};
use crate::grammar::{Grammar, OperatorId, RuleId, SlotKind};
use crate::limits;
use crate::pure::intervals::Intervals;
use rustc_hash::FxHashMap;

/// A rule with its commutative operands in one order, and one constant cost.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub rule: RuleId,
    /// 0 if the cost is computed.
    pub cost: u32,
    /// The slots whose operands are swapped.
    pub swapped: Vec<u16>,
    /// The slots whose payloads are restricted, and to what.
    pub guards: Vec<(u16, Intervals)>,
}

/// `replacement <- code(left, right)`, or the chain rule `replacement <- left`.
/// Nonterminals past the grammar's own are helpers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Production {
    pub replacement: u16,
    /// `None` for a chain rule.
    pub code: Option<u16>,
    pub children: [Option<u16>; 2],
    /// In payload bits; see `Intervals::as_bits`.
    pub guard: Option<Intervals>,
    /// `None` for a helper.
    pub pattern: Option<u16>,
    pub cost: u32,
}

pub struct Normal {
    /// In order of preference among equal costs.
    pub patterns: Vec<Pattern>,
    /// The first `helpers.len()` derive the helpers, in order.
    pub productions: Vec<Production>,
    /// For each helper, a rule and slot that it stands for.
    pub helpers: Vec<(RuleId, u16)>,
    /// For each operator that keeps a list, the code of its links. The next code ends the list.
    pub links: Vec<Option<u16>>,
    /// How many codes there are: operators, then links and list ends.
    pub codes: usize,
    /// Sorted. Between two neighbours no guard changes. Their number is one less than a power of two.
    pub thresholds: Vec<i64>,
}

impl Pattern {
    /// A slot's operands as they lie in the tree.
    pub fn operands(&self, grammar: &Grammar, slot: u16) -> Vec<u16> {
        let mut operands = grammar[self.rule].template[usize::from(slot)].operands().to_vec();
        if self.swapped.contains(&slot) {
            operands.reverse();
        }
        operands
    }

    pub fn guard(&self, slot: u16) -> Option<&Intervals> {
        self.guards.iter().find(|(guarded, _)| *guarded == slot).map(|(_, payloads)| payloads)
    }
}

pub fn normalise(grammar: &Grammar, report: &mut Report) -> Result<Normal, Reported> {
    let patterns = patterns::expand(grammar, report)?;
    let mut codes = grammar.operators.len();
    let mut is_used = vec![false; codes];
    let slots = grammar.rules.iter().flat_map(|rule| &rule.template);
    slots.filter_map(|slot| slot.operator()).for_each(|operator| is_used[operator.index()] = true);
    // lcc's grammars declare many operators that no rule uses. Their lists can share one pair of codes.
    let mut idle = None;
    let mut link = |is_used: bool| {
        let mut fresh = || {
            codes += 2;
            (codes - 2) as u16
        };
        if is_used { fresh() } else { *idle.get_or_insert_with(fresh) }
    };
    let operators = grammar.operators.iter().zip(is_used);
    let links =
        operators.map(|(operator, is_used)| operator.is_list().then(|| link(is_used))).collect();
    let normal = Normal {
        patterns: Vec::new(),
        productions: Vec::new(),
        helpers: Vec::new(),
        links,
        codes,
        thresholds: Vec::new(),
    };
    let mut cutter = Cutter { grammar, normal, shared: FxHashMap::default(), others: Vec::new() };
    for (index, pattern) in (0..).zip(&patterns) {
        let rule = &grammar[pattern.rule];
        let replacement = rule.replacement.0;
        let root = match rule.chain_source() {
            Some(source) => Production {
                children: [Some(source.0), None],
                code: None,
                ..Production::helper(0, [None; 2])
            },
            None => cutter.node(pattern, 0),
        };
        cutter.others.push(Production {
            replacement,
            pattern: Some(index),
            cost: pattern.cost,
            ..root
        });
        let productions = cutter.normal.productions.len() + cutter.others.len();
        if codes.max(productions).max(grammar.nonterminals.len() + cutter.normal.helpers.len())
            > limits::INDICES
        {
            let complaint = format!(
                "the machine passes the limit of {} operators or template nodes",
                limits::INDICES
            );
            return Err(report.add(Diagnostic::error(rule.span, complaint)));
        }
    }
    let Cutter { mut normal, others, .. } = cutter;
    normal.productions.extend(others);
    normal.patterns = patterns;
    normal.thresholds = thresholds(&normal.productions);
    if normal.thresholds.len() > limits::INDICES {
        let complaint = format!(
            "the predicates split payloads into more ranges than the limit of {}",
            limits::INDICES / 2
        );
        return Err(report.add(Diagnostic::error(grammar.name.span, complaint)));
    }
    Ok(normal)
}

fn thresholds(productions: &[Production]) -> Vec<i64> {
    let ranges =
        productions.iter().flat_map(|production| &production.guard).flat_map(Intervals::ranges);
    let edges =
        ranges.flat_map(|&(low, high)| [low, high + 1]).filter_map(|edge| i64::try_from(edge).ok());
    let mut thresholds: Vec<i64> = edges.filter(|&edge| edge != i64::MIN).collect();
    thresholds.sort_unstable();
    thresholds.dedup();
    // Repeating the last one adds only classes that no payload is in.
    let last = thresholds.last().copied().unwrap_or(0);
    thresholds.resize((thresholds.len() + 1).next_power_of_two() - 1, last);
    thresholds
}

impl Production {
    fn helper(code: u16, children: [Option<u16>; 2]) -> Self {
        Self { replacement: 0, code: Some(code), children, guard: None, pattern: None, cost: 0 }
    }
}

struct Cutter<'g> {
    grammar: &'g Grammar,
    normal: Normal,
    shared: FxHashMap<Production, u16>,
    /// The productions that are not a helper's first.
    others: Vec<Production>,
}

impl Cutter<'_> {
    /// The production for the operator at `slot`, without its replacement.
    fn node(&mut self, pattern: &Pattern, slot: u16) -> Production {
        let operator: OperatorId = self.grammar[pattern.rule].template[usize::from(slot)]
            .operator()
            .expect("the slot is an operator");
        let operands = pattern.operands(self.grammar, slot);
        let children = match self.normal.links[operator.index()] {
            Some(link) => [Some(self.list(pattern, slot, link, &operands)), None],
            None => [0, 1]
                .map(|side| operands.get(side).map(|&operand| self.nonterminal(pattern, operand))),
        };
        Production {
            guard: pattern.guard(slot).map(Intervals::as_bits),
            ..Production::helper(operator.0, children)
        }
    }

    fn nonterminal(&mut self, pattern: &Pattern, slot: u16) -> u16 {
        match self.grammar[pattern.rule].template[usize::from(slot)].nonterminal() {
            Some(nonterminal) => nonterminal.0,
            None => {
                let production = self.node(pattern, slot);
                self.helper(production, (pattern.rule, slot)).0
            }
        }
    }

    fn list(&mut self, pattern: &Pattern, slot: u16, link: u16, operands: &[u16]) -> u16 {
        let (origin, end) = ((pattern.rule, slot), Production::helper(link + 1, [None; 2]));
        let is_rest = |&&last: &&u16| {
            matches!(
                self.grammar[pattern.rule].template[usize::from(last)].kind,
                SlotKind::Rest { .. }
            )
        };
        let (mut list, fixed) = match operands.last().filter(is_rest) {
            Some(&rest) => {
                // `list <- link(item, list)` refers to itself, so it is shared under a key without that.
                let item = self.nonterminal(pattern, rest);
                let (list, is_new) =
                    self.helper(Production::helper(link, [Some(item), None]), origin);
                if let Some(added) = self.normal.productions.last_mut().filter(|_| is_new) {
                    added.children[1] = Some(list);
                    self.others.push(Production { replacement: list, ..end });
                }
                (list, &operands[..operands.len() - 1])
            }
            None => (self.helper(end, origin).0, operands),
        };
        for &operand in fixed.iter().rev() {
            let item = self.nonterminal(pattern, operand);
            list = self.helper(Production::helper(link, [Some(item), Some(list)]), origin).0;
        }
        list
    }

    /// The helper that `production` derives, and whether it is new.
    fn helper(&mut self, production: Production, origin: (RuleId, u16)) -> (u16, bool) {
        if let Some(&known) = self.shared.get(&production) {
            return (known, false);
        }
        let helper = (self.grammar.nonterminals.len() + self.normal.helpers.len()) as u16;
        self.shared.insert(production.clone(), helper);
        self.normal.helpers.push(origin);
        self.normal.productions.push(Production { replacement: helper, ..production });
        (helper, true)
    }
}
