//! Random trees that a machine can cover, made by applying its rules backwards.

use cgg_runtime::v2::{Description, Part, Pattern, PayloadKind};

/// The patterns that need no check and have at most two operands at each node.
pub fn plain_patterns<'a>(description: &Description<'a>) -> impl Iterator<Item = &'a Pattern<'a>> {
    description.patterns.iter().filter(|pattern| {
        let rule = &description.rules[usize::from(pattern.rule)];
        let is_binary = |part: &Part| matches!(*part, Part::Operand) || matches!(*part, Part::Operator(code, _) if !description.operators[usize::from(code)].is_list());
        !rule.checked && rule.template.iter().all(is_binary)
    })
}

/// The slots of a slot's operands, as they lie in the tree.
pub fn operands_of(pattern: &Pattern<'_>, slot: usize) -> Vec<usize> {
    let is_child = |&other: &usize| {
        pattern.paths[other].split_last().is_some_and(|(_, parent)| parent == pattern.paths[slot])
    };
    let mut operands: Vec<usize> = (0..pattern.paths.len()).filter(is_child).collect();
    operands.sort_by_key(|&operand| pattern.paths[operand]);
    operands
}

pub struct Deriver<'a> {
    description: &'a Description<'a>,
    /// For each nonterminal, its patterns with the fewest steps in which each can end.
    options: Vec<Vec<(&'a Pattern<'a>, usize)>>,
    random: fastrand::Rng,
}

impl<'a> Deriver<'a> {
    pub fn new(description: &'a Description<'a>, seed: u64) -> Self {
        let mut options = vec![Vec::new(); description.nonterminals.len()];
        let mut waiting: Vec<&Pattern<'_>> = plain_patterns(description).collect();
        for height in 0..description.nonterminals.len() + 1 {
            let rule = |pattern: &Pattern<'_>| &description.rules[usize::from(pattern.rule)];
            let is_ready = |pattern: &mut &Pattern<'_>| {
                rule(pattern)
                    .operands
                    .iter()
                    .all(|operand| !Vec::is_empty(&options[usize::from(operand.1)]))
            };
            for pattern in waiting.extract_if(.., is_ready).collect::<Vec<_>>() {
                options[usize::from(rule(pattern).replacement)].push((pattern, height));
            }
        }
        Self { description, options, random: fastrand::Rng::with_seed(seed) }
    }

    /// A tree of about `height` rules, as text. Payloads that are not integers are left out.
    pub fn tree(&mut self, nonterminal: u16, height: usize) -> String {
        let options = &self.options[usize::from(nonterminal)];
        let allowed =
            options.iter().filter(|&&(_, least)| least <= height.max(options[0].1)).count();
        let (pattern, least) = options[self.random.usize(..allowed)];
        self.slot(pattern, 0, height.max(least).saturating_sub(1))
    }

    fn slot(&mut self, pattern: &Pattern<'_>, slot: usize, height: usize) -> String {
        let rule = &self.description.rules[usize::from(pattern.rule)];
        let Part::Operator(code, _) = rule.template[slot] else {
            let operand = rule.operands.iter().find(|operand| usize::from(operand.0) == slot);
            return self.tree(operand.expect("the slot is an operand").1, height);
        };
        let operator = &self.description.operators[usize::from(code)];
        let guard = pattern.guards.iter().find(|(guarded, _)| usize::from(*guarded) == slot);
        let (low, high) =
            guard.map_or((0, 100), |(_, ranges)| ranges[self.random.usize(..ranges.len())]);
        let mut text = operator.name.to_owned();
        if let PayloadKind::Integer(..) = operator.payload {
            text += &format!("[{}]", self.random.i64(low..=high));
        }
        let operands: Vec<String> = operands_of(pattern, slot)
            .into_iter()
            .map(|operand| self.slot(pattern, operand, height))
            .collect();
        if operands.is_empty() { text } else { format!("{text}({})", operands.join(", ")) }
    }
}
