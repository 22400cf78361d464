//! A pattern laid over a node.

use crate::description::{Description, Operand, Part, Pattern, Rule};
use crate::forest::Node;

#[doc(hidden)]
pub struct Match<'a, O> {
    pub root: Node<'a, O>,
    /// The pattern's index.
    pub index: u16,
    description: &'a Description<'a>,
}

impl<O> Clone for Match<'_, O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O> Copy for Match<'_, O> {}

impl<'a, O> Match<'a, O> {
    #[inline]
    pub fn new(description: &'a Description<'a>, index: u16, root: Node<'a, O>) -> Self {
        Self { root, index, description }
    }

    #[inline]
    pub fn pattern(&self) -> &'a Pattern<'a> {
        &self.description.patterns[usize::from(self.index)]
    }

    #[inline]
    pub fn rule(&self) -> &'a Rule<'a> {
        self.description.rule_of(self.index)
    }

    /// The rule's index.
    #[inline]
    pub fn number(&self) -> u16 {
        self.pattern().rule
    }

    /// Whether the operators and payload ranges agree. Operands and predicates are not looked at.
    pub fn fits(&self) -> bool {
        for ((slot, part), path) in (0..).zip(self.rule().template).zip(self.pattern().paths) {
            if matches!(part, Part::Operator(..) | Part::Open(..))
                && !self.root.follow(path).is_some_and(|node| self.fits_at(slot, *part, node))
            {
                return false;
            }
        }
        true
    }

    /// Whether `node` has the operator, operand count and payload that `part`, at `slot`, asks for.
    #[inline(always)]
    pub(crate) fn fits_at(&self, slot: u16, part: Part, node: Node<'a, O>) -> bool {
        let (Part::Operator(code, count) | Part::Open(code, count)) = part else { return true };
        let has = |position: u8| node.shape.child(node.index, position.into()) != 0;
        let (record, is_open) = (node.record(), matches!(part, Part::Open(..)));
        let fails =
            |&(guarded, ranges)| guarded == slot && !self.description.holds(ranges, record.class);
        record.code == code
            && (count == 0 || has(count - 1))
            && (is_open || !has(count))
            && !self.pattern().guards.iter().any(fails)
    }

    /// The subtree at `slot`. The pattern must fit.
    #[inline]
    pub fn node(&self, slot: u16) -> Node<'a, O> {
        self.root.follow(self.pattern().paths[usize::from(slot)]).expect("the pattern fits")
    }

    /// The subtrees at `slot`: one, or any number for a `Part::Rest`.
    #[inline]
    pub fn nodes(self, slot: u16) -> impl Iterator<Item = Node<'a, O>> {
        let path = self.pattern().paths[usize::from(slot)];
        let (mut one, mut rest) = match (self.rule().template[usize::from(slot)], path.split_last())
        {
            (Part::Rest, Some((&skip, parent))) => {
                (None, self.root.follow(parent).map(|list| list.children().skip(skip.into())))
            }
            _ => (Some(self.node(slot)), None),
        };
        core::iter::from_fn(move || one.take().or_else(|| rest.as_mut()?.next()))
    }

    /// How many subtrees `nodes` gives.
    #[inline]
    pub fn count(&self, slot: u16) -> usize {
        match self.rule().template[usize::from(slot)] {
            Part::Rest => self.nodes(slot).count(),
            _ => 1,
        }
    }

    /// Each subtree that must derive a nonterminal, left to right, with its operand's number.
    pub fn operands(self) -> impl Iterator<Item = (usize, Operand, Node<'a, O>)> {
        (0..self.rule().operands.len()).flat_map(move |position| {
            let number = self.pattern().operand_at(position);
            let operand = self.rule().operands[number];
            self.nodes(operand.0).map(move |node| (number, operand, node))
        })
    }

    /// Where operand `number` lies among what `operands` gives.
    pub fn span_of(&self, number: usize) -> core::ops::Range<usize> {
        let count = |number: usize| self.count(self.rule().operands[number].0);
        let in_tree_order = (0..).map(|position| self.pattern().operand_at(position));
        let start = in_tree_order.take_while(|&other| other != number).map(count).sum();
        start..start + count(number)
    }

    /// How many items `operands` gives.
    #[inline]
    pub fn operand_count(&self) -> usize {
        self.rule().operands.iter().map(|operand| self.count(operand.0)).sum()
    }
}
