//! The Rust functions that stand in for C which cgg cannot evaluate, one for each distinct text.

use crate::check::warning::{FOREIGN_COST, warn};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Cost, Name, Predicate, Rule};
use heck::ToSnakeCase;
use rustc_hash::FxHashMap;

pub(super) struct Function<'r> {
    pub name: String,
    /// Where it is first used.
    pub c: &'r Name,
    is_predicate: bool,
    uses: usize,
}

pub(super) struct Functions<'r> {
    all: Vec<Function<'r>>,
    numbers: FxHashMap<(String, bool), usize>,
}

/// A rule's C, and whether it is a predicate. The reader leaves at most one part in C.
fn foreign(rule: &Rule) -> Option<(&Name, bool)> {
    match (&rule.cost, &rule.predicate) {
        (Cost::Foreign(c), _) => Some((c, false)),
        (_, Some(Predicate::Foreign(c))) => Some((c, true)),
        _ => None,
    }
}

fn key((c, is_predicate): (&Name, bool)) -> (String, bool) {
    (c.text.split_whitespace().collect(), is_predicate)
}

impl<'r> Functions<'r> {
    pub fn of(rules: &[&'r Rule]) -> Self {
        let (mut all, mut numbers) = (Vec::<Function<'_>>::new(), FxHashMap::default());
        let mut namesakes = FxHashMap::default();
        for (c, is_predicate) in rules.iter().filter_map(|rule| foreign(rule)) {
            let number = *numbers.entry(key((c, is_predicate))).or_insert(all.len());
            if number == all.len() {
                let mut name = name_for(&c.text, is_predicate);
                let count =
                    namesakes.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
                if *count > 1 {
                    name = format!("{name}_{count}");
                }
                all.push(Function { name, c, is_predicate, uses: 0 });
            }
            all[number].uses += 1;
        }
        Self { all, numbers }
    }

    pub fn for_rule(&self, rule: &Rule) -> Option<&Function<'r>> {
        Some(&self.all[self.numbers[&key(foreign(rule)?)]])
    }

    /// The part of the imported file that lists them; empty if there are none.
    pub fn section(&self) -> String {
        let import = |function: &Function<'_>| {
            let (name, c) = (&function.name, super::rules::one_line(&function.c.text));
            format!("// {}\nuse crate::{name}; // C: {c}\n", function.signature())
        };
        let imports: Vec<String> = self.all.iter().map(import).collect();
        let prose = "## Functions to write\n\nThese costs were C. Write each at the root of your \
                     crate, or change its `use`. `node` is the root\nof the match, and a cost of \
                     `None` is no match: give it where the C gave `LBURG_MAX`, 32,767, or more.\n";
        match imports.is_empty() {
            true => String::new(),
            false => format!("{prose}\n{}", super::block(&imports.join("\n"))),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.all.iter().map(|function| {
            let Function { name, c, uses, .. } = function;
            let rules = if *uses == 1 { "1 rule".to_owned() } else { format!("{uses} rules") };
            let message = format!("the C `{}` becomes a call to `{name}`, in {rules}", c.text);
            let mut help = format!("write `{}`", function.signature());
            if !function.is_predicate {
                help += ", with `None` for `LBURG_MAX` or more";
            }
            warn(FOREIGN_COST, c.span, message).help(help)
        })
    }
}

impl Function<'_> {
    fn signature(&self) -> String {
        let result = if self.is_predicate { "bool" } else { "Option<u32>" };
        format!("fn {}(node: cgg_runtime::Node<'_, Op>) -> {result}", self.name)
    }
}

/// After the first name in the C. The ending keeps it apart from keywords and from a rule's names.
fn name_for(c: &str, is_predicate: bool) -> String {
    let mut words = c.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let is_telling = |word: &&str| {
        word.trim_start_matches('_').starts_with(|letter: char| letter.is_ascii_alphabetic())
            && !["a", "LBURG_MAX"].contains(word)
    };
    let word = words.find(is_telling).unwrap_or("c").to_snake_case();
    let negation = if c.starts_with('!') { "not_" } else { "" };
    format!("{negation}{word}_{}", if is_predicate { "holds" } else { "cost" })
}
