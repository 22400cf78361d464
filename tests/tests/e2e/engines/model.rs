//! Random grammars and trees, and every cover of a tree by brute force. It shares no code with cgg.

use fastrand::Rng;

/// Name, arity (`None` if variadic), and whether it has a payload. `C` is commutative.
const OPERATORS: [(char, Option<usize>, bool); 7] = [
    ('K', Some(0), true),
    ('V', Some(0), false),
    ('U', Some(1), true),
    ('B', Some(2), false),
    ('C', Some(2), false),
    ('T', Some(3), false),
    ('L', None, false),
];
const NONTERMINALS: usize = 4;
/// Trees with more covers than this are not enumerated.
const MAX_COVERS: usize = 3000;

pub struct Tree(char, i64, Vec<Tree>);

enum Template {
    Operator(char, Vec<Template>),
    Nonterminal(usize),
    Rest(usize),
}

/// A Rust expression over the first two payloads and the feature, and what it comes to.
type Formula<T> = (usize, &'static str, fn(&[i64], bool) -> T);

const PREDICATES: [Formula<bool>; 7] = [
    (0, "on", |_, on| on),
    (1, "(0..2).contains(&p0)", |p, _| (0..2).contains(&p[0])),
    (1, "p0 != 1 && !on", |p, on| p[0] != 1 && !on),
    (1, "p0 % 2 == 0", |p, _| p[0] % 2 == 0),
    (1, "4 / p0 > 1", |p, _| p[0] != 0 && 4 / p[0] > 1),
    (2, "p0 == p1", |p, _| p[0] == p[1]),
    (2, "p0 > 0 && p1 < 2", |p, _| p[0] > 0 && p[1] < 2),
];
const COSTS: [Formula<i64>; 6] = [
    (0, "0", |_, _| 0),
    (0, "1", |_, _| 1),
    (0, "1", |_, _| 1),
    (0, "2", |_, _| 2),
    (1, "{ 1 + (p0 > 1) as u32 }", |p, _| 1 + i64::from(p[0] > 1)),
    (1, "{ p0 + 1 }", |p, _| p[0] + 1),
];

struct Rule {
    replacement: usize,
    template: Template,
    predicate: Option<Formula<bool>>,
    cost: Formula<i64>,
}

pub struct Grammar(Vec<Rule>);

/// Its cost, its choices in the order in which ties look at them, and what it prints.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cover {
    pub cost: i64,
    choices: Vec<(usize, usize, Vec<bool>)>,
    pub text: String,
}

/// A template laid over a tree: swaps and payloads as written, and operands by their place in the tree.
#[derive(Clone, Default)]
struct Fit<'t> {
    swaps: Vec<bool>,
    payloads: Vec<i64>,
    operands: Vec<(Vec<usize>, &'t Tree, usize)>,
}

fn operator(random: &mut Rng, depth: usize) -> (char, usize) {
    let (name, arity, _) = OPERATORS[random.usize(..if depth == 0 { 2 } else { OPERATORS.len() })];
    (name, arity.unwrap_or_else(|| random.usize(..3)))
}

fn has_payload(name: char) -> bool {
    OPERATORS.iter().any(|&(other, _, payload)| other == name && payload)
}

fn call(head: String, operands: Vec<String>) -> String {
    if operands.is_empty() { head } else { format!("{head}({})", operands.join(", ")) }
}

impl Tree {
    pub fn random(random: &mut Rng, depth: usize) -> Self {
        let (name, arity) = operator(random, depth);
        Self(
            name,
            if has_payload(name) { random.i64(-2..4) } else { 0 },
            (0..arity).map(|_| Self::random(random, depth - 1)).collect(),
        )
    }

    pub fn text(&self) -> String {
        call(
            if has_payload(self.0) { format!("{}[{}]", self.0, self.1) } else { self.0.into() },
            self.2.iter().map(Self::text).collect(),
        )
    }
}

impl Template {
    fn over(random: &mut Rng, (name, arity): (char, usize), depth: usize) -> Self {
        let operand = |_| match depth > 1 && random.usize(..3) == 0 {
            true => {
                let inner = operator(random, depth - 1);
                Self::over(random, inner, depth - 1)
            }
            false => Self::Nonterminal(random.usize(..NONTERMINALS)),
        };
        let mut operands: Vec<Self> = (0..arity).map(operand).collect();
        operands.extend(
            (name == 'L' && random.bool()).then(|| Self::Rest(random.usize(..NONTERMINALS))),
        );
        Self::Operator(name, operands)
    }

    /// Its text. Payloads are named `p0`, `p1` and so on, and counted in `payloads`.
    fn text(&self, payloads: &mut usize) -> String {
        match self {
            Self::Nonterminal(nonterminal) => format!("n{nonterminal}"),
            Self::Rest(nonterminal) => format!("n{nonterminal}.."),
            Self::Operator(name, operands) => {
                let head = if has_payload(*name) {
                    format!("{name}[p{payloads}]")
                } else {
                    name.to_string()
                };
                *payloads += usize::from(has_payload(*name));
                call(head, operands.iter().map(|operand| operand.text(payloads)).collect())
            }
        }
    }

    fn fits<'t>(&self, tree: &'t Tree, path: &[usize], mut so_far: Fit<'t>) -> Vec<Fit<'t>> {
        let (name, operands) = match self {
            Self::Nonterminal(nonterminal) | Self::Rest(nonterminal) => {
                so_far.operands.push((path.to_vec(), tree, *nonterminal));
                return vec![so_far];
            }
            Self::Operator(name, operands) => (*name, operands),
        };
        let is_open = matches!(operands.last(), Some(Self::Rest(_)));
        if name != tree.0
            || !(operands.len() == tree.2.len() || (is_open && operands.len() <= tree.2.len() + 1))
        {
            return Vec::new();
        }
        so_far.payloads.extend(has_payload(name).then_some(tree.1));
        let in_order = |swapped: &bool| {
            let mut start = so_far.clone();
            start.swaps.push(*swapped);
            (0..tree.2.len()).fold(vec![start], |fits, written| {
                let (template, at) = (
                    &operands[written.min(operands.len() - 1)],
                    if *swapped { 1 - written } else { written },
                );
                fits.into_iter()
                    .flat_map(|fit| template.fits(&tree.2[at], &[path, &[at]].concat(), fit))
                    .collect()
            })
        };
        [false, true][..1 + usize::from(name == 'C')].iter().flat_map(in_order).collect()
    }
}

impl Grammar {
    /// Without `computed`, every cost fits tables.
    pub fn random(random: &mut Rng, computed: bool) -> Self {
        let mut rules = Vec::new();
        for index in 0..random.usize(14..26) {
            // The first rules see that each nonterminal, and each operator, has one.
            let (name, arity, _) = OPERATORS[index % OPERATORS.len()];
            let template = match index >= OPERATORS.len() && random.usize(..3) == 0 {
                true => Template::Nonterminal(random.usize(..NONTERMINALS)),
                false => Template::over(random, (name, arity.unwrap_or(1)), 1 + index / 6),
            };
            let mut payloads = usize::from(matches!(template, Template::Nonterminal(_)));
            template.text(&mut payloads);
            let predicate = Some(PREDICATES[random.usize(..PREDICATES.len())])
                .filter(|formula| formula.0 <= payloads && random.usize(..3) == 0);
            let cost = COSTS[random.usize(..COSTS.len() - usize::from(!computed))];
            let is_allowed =
                cost.0 <= payloads && (computed || matches!(template, Template::Operator(..)));
            let replacement =
                if index < NONTERMINALS { index } else { random.usize(..NONTERMINALS) };
            rules.push(Rule {
                replacement,
                template,
                predicate,
                cost: if is_allowed { cost } else { COSTS[index % 2] },
            });
        }
        random.shuffle(&mut rules);
        Self(rules)
    }

    pub fn text(&self) -> String {
        let mut text = String::from(
            "operator K[i64], V, U[i64](_), B(_, _), C(_, _) commutative, T(_, _, _), L(..);\nfeature on;\nstart n0;\n",
        );
        for (number, rule) in self.0.iter().enumerate() {
            let mut payloads = 0;
            let (template, is_chain) = (
                rule.template.text(&mut payloads),
                matches!(rule.template, Template::Nonterminal(_)),
            );
            let holes: String = (0..payloads + usize::from(is_chain))
                .map(|payload| format!(" {{p{payload}}}"))
                .collect();
            let predicate =
                rule.predicate.map_or(String::new(), |formula| format!(" if {}", formula.1));
            let line =
                format!("{template} <{}, emit \"r{number}{holes}\">{predicate};\n", rule.cost.1);
            text += &format!(
                "n{} <- {}",
                rule.replacement,
                if is_chain { format!("x: {}", line.replace("p0", "x.payload()")) } else { line }
            );
        }
        text
    }

    /// Every cover of `tree` as `goal`, unless there are too many. `above` are the goals that chain
    /// rules have already passed through at this node; going round again never wins.
    pub fn covers(
        &self,
        tree: &Tree,
        goal: usize,
        on: bool,
        above: &[usize],
    ) -> Option<Vec<Cover>> {
        let mut all = Vec::new();
        for (number, rule) in self
            .0
            .iter()
            .enumerate()
            .filter(|(_, rule)| rule.replacement == goal && !above.contains(&goal))
        {
            let is_chain = matches!(rule.template, Template::Nonterminal(_));
            for mut fit in rule.template.fits(tree, &[], Fit::default()) {
                fit.payloads.extend(is_chain.then_some(tree.1));
                let cost = rule.cost.2(&fit.payloads, on);
                if cost < 0 || rule.predicate.is_some_and(|formula| !formula.2(&fit.payloads, on)) {
                    continue;
                }
                fit.operands.sort_by(|a, b| a.0.cmp(&b.0));
                let mut covers = vec![Cover {
                    cost,
                    choices: vec![(0, number, fit.swaps)],
                    text: String::new(),
                }];
                for (_, subtree, wanted) in fit.operands {
                    let options = self.covers(
                        subtree,
                        wanted,
                        on,
                        &if is_chain { [above, &[goal]].concat() } else { Vec::new() },
                    )?;
                    (all.len() + covers.len() * options.len() <= MAX_COVERS).then_some(())?;
                    covers = covers
                        .iter()
                        .flat_map(|cover| options.iter().map(|option| cover.then(option)))
                        .collect();
                }
                for mut cover in covers {
                    cover.choices[0].0 = if is_chain { cover.choices[1].0 + 1 } else { 0 };
                    cover.text += &format!(
                        "r{number}{}\n",
                        fit.payloads
                            .iter()
                            .map(|payload| format!(" {payload}"))
                            .collect::<String>()
                    );
                    all.push(cover);
                }
            }
        }
        Some(all)
    }
}

impl Cover {
    fn then(&self, next: &Self) -> Self {
        Self {
            cost: self.cost + next.cost,
            choices: [&self.choices[..], &next.choices].concat(),
            text: format!("{}{}", self.text, next.text),
        }
    }
}
