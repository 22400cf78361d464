//! Writes one of the project's machines for the peers, with random trees, as the corpus has lcc's.

use cgg_runtime::v2::{Action, Description, Part, Pattern, Piece, Role};
use cgg_tests::Scratch;
use cgg_tests::derive::{Deriver, operands_of, plain_patterns};
use std::collections::{BTreeMap, BTreeSet};

const TREES: usize = 20_000;
const LBURG_MAX: u32 = 0x7fff;

/// Writes `NAME.brg`, in which every guard holds, `NAME.md` for lburg, and `NAME.trees`.
/// The operators' names are not lcc's, so `range` compares with a sign and takes 64-bit bounds.
pub fn write(description: &Description<'_>, folder: &Scratch) {
    let terms: String = description
        .operators
        .iter()
        .map(|operator| format!("%term {}={}\n", operator.name, operator.code + 1))
        .collect();
    let header = format!("%start {}\n{terms}%%\n", nonterminal(description, description.start));
    let (mut brg, mut md, mut guards) = (header.clone(), header, BTreeSet::new());
    // Without their guards some rules are alike, and of two alike leaves burg keeps the last.
    let mut cheapest = BTreeMap::new();
    for pattern in reachable_patterns(description) {
        let (rule, cost) = (&description.rules[usize::from(pattern.rule)], pattern.cost);
        let replacement = nonterminal(description, rule.replacement);
        let least = cheapest
            .entry(format!("{replacement}: {}", template(description, pattern, 0, None)))
            .or_insert(cost);
        *least = cost.min(*least);
        assert!(cost < LBURG_MAX, "lburg cannot hold the cost of `{}`", rule.text);
        md += &format!(
            "{replacement}: {} \"{}\" {cost}\n",
            template(description, pattern, 0, Some(&mut guards)),
            assembly(description, pattern)
        );
    }
    brg.extend(
        (1..).zip(cheapest).map(|(number, (rule, cost))| format!("{rule} = {number} ({cost});\n")),
    );
    md.extend(guards);
    let mut deriver = Deriver::new(description, 1);
    let trees: String = (0..TREES).map(|_| deriver.tree(description.start, 4) + "\n").collect();
    for (ending, text) in [("brg", brg), ("md", md), ("trees", trees)] {
        folder.write(&format!("{}.{ending}", description.name), text);
    }
}

/// iburg refuses a nonterminal that the start does not lead to.
fn reachable_patterns<'a>(description: &Description<'a>) -> impl Iterator<Item = &'a Pattern<'a>> {
    let (rules, mut reached) = (description.rules, BTreeSet::from([description.start]));
    for _ in description.nonterminals {
        for rule in plain_patterns(description).map(|pattern| &rules[usize::from(pattern.rule)]) {
            if reached.contains(&rule.replacement) {
                reached.extend(rule.operands.iter().map(|operand| operand.1));
            }
        }
    }
    plain_patterns(description)
        .filter(move |pattern| reached.contains(&rules[usize::from(pattern.rule)].replacement))
}

/// lburg's output takes the start to be called `stmt`.
fn nonterminal(description: &Description<'_>, index: u16) -> String {
    if index == description.start {
        return "stmt".into();
    }
    format!("n_{}", description.nonterminals[usize::from(index)].name)
}

/// A rule's text in lburg's escapes. A number that those cannot name is played by the root's payload.
fn assembly(description: &Description<'_>, pattern: &Pattern<'_>) -> String {
    let rule = &description.rules[usize::from(pattern.rule)];
    let guarded = pattern.guards.iter().map(|guard| guard.0);
    let mut kids: Vec<u16> =
        guarded.filter(|&slot| operands_of(pattern, slot.into()).is_empty()).collect();
    kids.extend(rule.operands.iter().map(|operand| operand.0));
    kids.sort_by_key(|&slot| pattern.paths[usize::from(slot)]);
    let escape = |slot: u16| match kids.iter().position(|&kid| kid == slot) {
        Some(position) => format!("%{position}"),
        None => "%a".to_owned(),
    };
    let spell = |piece: &Piece<'_>| match *piece {
        Piece::Text(text) => text.replace('%', "%%").replace('\n', "\\n"),
        Piece::Result(_) | Piece::Scratch(..) => "%c".to_owned(),
        Piece::Operand(number, _) => escape(rule.operands[usize::from(number)].0),
        Piece::Payload(slot, _) | Piece::Subtree(slot) => escape(slot),
        Piece::Formula(..) => "%a".to_owned(),
    };
    match rule.action {
        Action::Emit(pieces) => pieces.iter().map(spell).collect::<String>() + "\\n",
        Action::Text(pieces) => pieces.iter().map(spell).collect(),
        _ if rule.is_chain() => "%0".to_owned(),
        _ if rule.role == Role::Define => "# %c\\n".to_owned(),
        _ => String::new(),
    }
}

/// lburg tests only a template's root, so a guarded leaf becomes a nonterminal with rules in `guards`.
fn template(
    description: &Description<'_>,
    pattern: &Pattern<'_>,
    slot: usize,
    mut guards: Option<&mut BTreeSet<String>>,
) -> String {
    let rule = &description.rules[usize::from(pattern.rule)];
    let Part::Operator(code, _) = rule.template[slot] else {
        let operand = rule.operands.iter().find(|operand| usize::from(operand.0) == slot);
        return nonterminal(description, operand.expect("the slot is an operand").1);
    };
    let name = description.operators[usize::from(code)].name;
    let operands = operands_of(pattern, slot).into_iter();
    let operands: Vec<String> = operands
        .map(|operand| template(description, pattern, operand, guards.as_deref_mut()))
        .collect();
    match (pattern.guards.iter().find(|(guarded, _)| usize::from(*guarded) == slot), guards) {
        (Some((_, ranges)), Some(guards)) if operands.is_empty() => {
            let helper = format!("g{name}{ranges:?}")
                .replace('-', "m")
                .replace(|letter: char| !letter.is_alphanumeric(), "_");
            let bound = |value: i64| {
                if value == i64::MIN { format!("{}-1", value + 1) } else { value.to_string() }
            };
            guards.extend(ranges.iter().map(|&(low, high)| {
                format!("{helper}: {name} \"%a\" range(a, {}, {})\n", bound(low), bound(high))
            }));
            helper
        }
        _ if operands.is_empty() => name.to_owned(),
        _ => format!("{name}({})", operands.join(",")),
    }
}
