//! Seeded random machines over one set of operators, and trees for them.

use fastrand::Rng;

/// Each operator's name and its numbers of operands in trees.
const OPERATORS: [(&str, &[usize]); 7] = [
    ("Leaf", &[0]),
    ("Const", &[0]),
    ("Neg", &[1]),
    ("Add", &[2]),
    ("Sub", &[2]),
    ("Pick", &[3]),
    ("Call", &[0, 1, 2]),
];
/// One payload from each stretch that the predicates tell apart.
const PAYLOADS: [i64; 4] = [-1, 0, 1, 2];
const EXACT: [&str; 6] = ["c == 0", "c != 1", "c > 0", "c <= 0", "(0..2).contains(&c)", "c >= 2"];
const NONTERMINALS: [&str; 3] = ["r", "x", "m"];

/// The first lines of a machine, before its rules.
pub const HEADER_LINES: usize = 3;

#[derive(Clone, Copy, Default)]
pub struct Style {
    /// `r` lives in three registers and `m` in memory.
    pub registers: bool,
    /// `Neg` has an effect and `Leaf` reads.
    pub effects: bool,
    /// Some predicates and costs are more than comparisons of a payload.
    pub opaque: bool,
}

/// A machine with one rule a line, each of which emits its own number and operands.
pub fn machine(rng: &mut Rng, style: Style) -> String {
    let [reads, effect] = ["reads", "effect"].map(|word| if style.effects { word } else { "" });
    let mut lines = vec![
        format!(
            "operator Leaf {reads}, Const[i64], Neg(_) {effect}, Add(_, _) commutative, Sub(_, _);"
        ),
        "operator Pick(_, _, _), Call(_..); feature f; start r;".to_owned(),
        match style.registers {
            true => "register r = R0, R1, R2; memory m; nonterminal x;".to_owned(),
            false => "register r; nonterminal x, m;".to_owned(),
        },
    ];
    let general =
        ["Leaf", "Const[c]", "Neg(r)", "Add(r, r)", "Sub(r, r)", "Pick(r, r, r)", "Call(r..)"];
    let mut rules: Vec<(&str, String)> =
        general.iter().filter(|_| rng.u8(..12) > 0).map(|text| ("r", text.to_string())).collect();
    rules.extend([("m", "r".to_owned()), ("r", "m".to_owned())].into_iter().filter(|_| rng.bool()));
    for _ in 0..rng.usize(3..12) {
        let (replacement, depth) = (NONTERMINALS[rng.usize(..5) % 3], rng.usize(1..3));
        rules.push((replacement, template(rng, depth, 6).replacen("Const", "Const[c]", 1)));
    }
    rng.shuffle(&mut rules);
    for (replacement, template) in rules {
        lines.push(rule(rng, style, lines.len() + 1, replacement, &template));
    }
    lines.join("\n")
}

/// One time in `odds` it is a nonterminal.
fn template(rng: &mut Rng, depth: usize, odds: u8) -> String {
    if rng.u8(..odds) == 0 || depth == 0 && rng.u8(..3) > 0 {
        return NONTERMINALS[rng.usize(..4) % 3].to_owned();
    }
    let (name, arities) = OPERATORS[rng.usize(..if depth == 0 { 2 } else { OPERATORS.len() })];
    let arity = arities[rng.usize(..arities.len())];
    let mut operands: Vec<String> = (0..arity).map(|_| template(rng, depth - 1, 2)).collect();
    if name == "Call" && rng.bool() {
        operands.push(format!("{}..", NONTERMINALS[rng.usize(..3)]));
    }
    node(name, &operands)
}

fn rule(rng: &mut Rng, style: Style, line: usize, replacement: &str, template: &str) -> String {
    let (mut named, mut holes) = (String::new(), String::new());
    for word in template.split_inclusive(['(', ' ']) {
        if word.starts_with(['r', 'x', 'm']) {
            let name = format!("o{}", named.len());
            named += &format!("{name}: ");
            holes += &format!(" {{{name}}}");
        }
        named += word;
    }
    let has_payload = template.contains("[c]");
    let predicate = match rng.u8(..12) {
        0..5 if has_payload => format!(" if {}", EXACT[rng.usize(..EXACT.len())]),
        5..8 if has_payload && style.opaque => format!(" if c % 2 == {}", rng.u8(..2)),
        8 => format!(" if {}f", if rng.bool() { "!" } else { "" }),
        _ => String::new(),
    };
    let cost = match rng.u8(..8) {
        0 if has_payload => "{ 1 + 2 * (c > 1) as u32 }".to_owned(),
        1 if has_payload && style.opaque => "{ c.count_ones() % 3 }".to_owned(),
        _ => rng.u8(..5).to_string(),
    };
    let is_store = replacement == "m" && style.registers && template == "r";
    match replacement == "r" || is_store {
        true => {
            let action = format!("emit \"{line} {{d}}{holes}\"");
            format!("d: {replacement} <- {named} <{cost}, {action}>{predicate};")
        }
        false => format!("{replacement} <- {named} <{cost}, \"({line}{holes})\">{predicate};"),
    }
}

fn node(name: &str, operands: &[String]) -> String {
    if operands.is_empty() { name.to_owned() } else { format!("{name}({})", operands.join(", ")) }
}

/// Every tree of up to `most` nodes, smallest first.
pub fn all_trees(most: usize) -> Vec<String> {
    // By size, and lists of trees by their length and total size.
    let mut trees: Vec<Vec<String>> = vec![Vec::new()];
    for size in 1..=most {
        let mut found = Vec::new();
        for (name, arities) in OPERATORS {
            let lists = arities.iter().flat_map(|&arity| lists(&trees, arity, size - 1));
            for operands in lists {
                match name {
                    "Const" => found.extend(PAYLOADS.map(|payload| format!("Const[{payload}]"))),
                    _ => found.push(node(name, &operands)),
                }
            }
        }
        trees.push(found);
    }
    trees.concat()
}

fn lists(trees: &[Vec<String>], length: usize, size: usize) -> Vec<Vec<String>> {
    if length == 0 {
        return vec![Vec::new(); usize::from(size == 0)];
    }
    let mut found = Vec::new();
    for first in 1..=size {
        for rest in lists(trees, length - 1, size - first) {
            found.extend(
                trees[first].iter().map(|tree| [std::slice::from_ref(tree), &rest].concat()),
            );
        }
    }
    found
}

pub fn tree(rng: &mut Rng, depth: usize) -> String {
    let (name, arities) = OPERATORS[rng.usize(..if depth == 0 { 2 } else { OPERATORS.len() })];
    if name == "Const" {
        return format!("Const[{}]", rng.i64(-2..5));
    }
    let arity = arities[rng.usize(..arities.len())];
    node(name, &(0..arity).map(|_| tree(rng, depth - 1)).collect::<Vec<_>>())
}
