//! Everything but the rules and registers. It is all collected first, so order does not matter.

use super::resolve::{Resolver, Symbol};
use super::{Nonterminal, NonterminalId, Operator, OperatorId, SortId, Storage, ValueType};
use crate::diagnostic::{Diagnostic, Reported};
use crate::limits;
use crate::pure::{IntType, Type};
use crate::source::Span;
use crate::syntax::ast::{self, Item, Name};
use crate::syntax::code::Code;
use cgg_runtime::v2::Touch;
use rustc_hash::{FxHashMap, FxHashSet};

impl Resolver<'_> {
    pub fn declare_settings(&mut self, items: &[Item]) {
        let mut seen: FxHashMap<String, Span> = FxHashMap::default();
        for item in items {
            // What may be declared only once, under the name that an error should give it.
            let unique = match item {
                Item::Machine(name) => {
                    self.grammar.name = name.clone();
                    Name::new("machine", name.span)
                }
                Item::Start { nonterminal, .. } => Name::new("start", nonterminal.span),
                Item::Context(code) => {
                    self.grammar.context = self.rust_type(code);
                    Name::new("context", code.span)
                }
                Item::Error(code) => {
                    self.grammar.error = self.rust_type(code);
                    Name::new("error", code.span)
                }
                Item::Feature(name) => {
                    self.grammar.library.features.push(name.text.clone());
                    self.check_bindable(name);
                    Name::new(format!("feature {}", name.text), name.span)
                }
                Item::Rust(code) => match self.rust_item(code) {
                    Some(name) => name,
                    None => continue,
                },
                Item::Complete(span) => {
                    self.grammar.complete = Some(*span);
                    continue;
                }
                Item::Allow(allow) => {
                    self.grammar.allows.push(allow.clone());
                    continue;
                }
                _ => continue,
            };
            if let Some(first) = seen.insert(unique.text.clone(), unique.span) {
                self.declared_twice(&unique, first);
            }
        }
    }

    /// Refuses a name that generated code has a use of its own for.
    pub fn check_bindable(&mut self, name: &Name) {
        if name.text == "cx" || name.text.starts_with("__") {
            self.error(name.span, format!("the name `{}` is reserved", name.text));
        }
    }

    fn rust_type(&mut self, code: &Code) -> Option<Code> {
        let parsed = code.parse::<syn::Type>("type", &self.report.sources);
        parsed.map(|_| code.clone()).map_err(|problem| self.report.add(problem)).ok()
    }

    /// Returns the name that it declares, if any.
    fn rust_item(&mut self, code: &Code) -> Option<Name> {
        let item = code
            .parse("item", &self.report.sources)
            .map_err(|problem| self.report.add(problem))
            .ok()?;
        let library = &mut self.grammar.library;
        self.grammar.rust_items.push(code.clone());
        let name = match item {
            syn::Item::Fn(function) => {
                let name = function.sig.ident.to_string();
                library.functions.insert(name.clone(), function);
                name
            }
            syn::Item::Const(constant) if constant.ident != "_" => {
                let name = constant.ident.to_string();
                library.constants.insert(name.clone(), constant);
                name
            }
            syn::Item::Use(import) => {
                imported_names(&import.tree, &mut library.imports);
                return None;
            }
            _ => return None,
        };
        Some(Name::new(name, code.span))
    }

    pub fn declare_operators(&mut self, items: &[Item]) {
        let declared = || {
            items.iter().filter_map(|item| {
                if let Item::Operator(operator) = item { Some(operator) } else { None }
            })
        };
        let mut sorts: FxHashMap<&str, SortId> = FxHashMap::default();
        for operator in declared() {
            let name = operator.sort.as_ref().map_or("_", |sort| &sort.text);
            sorts.entry(name).or_insert_with(|| match name {
                "_" => SortId(0),
                _ => {
                    self.grammar.sorts.push(name.to_owned());
                    SortId(self.grammar.sorts.len() as u16 - 1)
                }
            });
        }
        for operator in declared() {
            if let Some(&first) = self.symbols.get(&operator.name.text) {
                self.declared_twice(&operator.name, self.span_of(first));
            } else if !self.report.is_swamped() {
                let resolved = self.operator(operator, &sorts);
                self.symbols.insert(
                    operator.name.text.clone(),
                    Symbol::Operator(OperatorId(self.grammar.operators.len() as u16)),
                );
                self.grammar.operators.push(resolved);
            }
        }
        for item in items {
            if let Item::Start { sorts: names, .. } = item {
                self.grammar.start_sorts =
                    names.iter().map(|name| self.sort(name, &sorts)).collect();
            }
        }
    }

    fn sort(&mut self, name: &Name, sorts: &FxHashMap<&str, SortId>) -> SortId {
        sorts.get(&*name.text).copied().unwrap_or_else(|| {
            let unknown =
                Diagnostic::error(name.span, format!("no operator has the sort `{}`", name.text));
            let known = self.grammar.sorts.iter().map(String::as_str);
            self.report.add(
                unknown
                    .suggest(&name.text, known)
                    .help("an operator's sort follows its `->`; without one it is `_`"),
            );
            SortId(0)
        })
    }

    fn operator(&mut self, declared: &ast::Operator, sorts: &FxHashMap<&str, SortId>) -> Operator {
        let mut operands: Vec<SortId> =
            declared.operands.iter().map(|name| self.sort(name, sorts)).collect();
        let rest = if declared.variadic { operands.pop() } else { None };
        if operands.len() > limits::OPERANDS {
            self.error(
                declared.name.span,
                format!("more operands than the limit of {}: make it variadic", limits::OPERANDS),
            );
        }
        let has = |word: &str| declared.properties.iter().find(|property| property.text == word);
        for property in ["commutative", "associative"].into_iter().filter_map(has) {
            if operands.len() != 2 || rest.is_some() {
                self.error(
                    property.span,
                    format!("only an operator with two operands can be {}", property.text),
                );
            }
        }
        let payload = declared.payload.as_ref().map(|code| self.payload_type(code));
        if let Some((value, span)) = declared.default
            && !matches!(payload, Some(Type::Int(int)) if int.holds(value))
        {
            self.error(span, "a default must be a value of the payload's integer type");
        }
        let touches = [("effect", Touch::EFFECT), ("reads", Touch::READS)];
        Operator {
            name: declared.name.clone(),
            payload,
            default: declared.default.map(|(value, _)| value),
            operands,
            rest,
            sort: sorts[declared.sort.as_ref().map_or("_", |sort| &sort.text)],
            commutative: has("commutative").is_some(),
            associative: has("associative").is_some(),
            touch: touches
                .into_iter()
                .find(|(word, _)| has(word).is_some())
                .map_or(Touch::NOTHING, |(_, touch)| touch),
            statement: false,
        }
    }

    fn payload_type(&mut self, code: &Code) -> Type {
        match Type::named(&code.text) {
            Some(Type::Int(IntType { bits: 128, .. })) | None if code.text != "Symbol" => {}
            Some(known) => return known,
            None => return Type::Text,
        }
        let imports = &self.grammar.library.imports;
        let is_known = ["String", "i128", "u128"].contains(&&*code.text)
            || imports.contains(&code.text)
            || imports.contains("*");
        if code.is_name() && !is_known {
            let unknown = Diagnostic::error(code.span, format!("unknown type `{}`", code.text));
            let known = ["Symbol", "i64", "i32", "u64", "u32", "f64", "bool", "char", "usize"];
            self.report.add(
                unknown.suggest(&code.text, known).help("a type of your own comes in with `use`"),
            );
        }
        self.rust_type(code);
        let types = &mut self.grammar.payload_types;
        Type::Other(types.iter().position(|known| known.text == code.text).unwrap_or_else(|| {
            types.push(code.clone());
            types.len() - 1
        }))
    }

    pub fn declare_nonterminals(&mut self, items: &[Item]) -> Result<(), Reported> {
        for item in items {
            let Item::Nonterminal { name, rust_type, storage } = item else { continue };
            if let Some(&first) = self.symbols.get(&name.text) {
                self.declared_twice(name, self.span_of(first));
                continue;
            }
            let storage = if matches!(storage, ast::Storage::Memory) {
                Storage::Memory
            } else {
                Storage::None
            };
            let value = rust_type
                .as_ref()
                .and_then(|code| self.rust_type(code))
                .map_or(ValueType::Unit, ValueType::Declared);
            self.add_nonterminal(name, storage, value);
        }
        let mut replacements = items.iter().filter_map(|item| match item {
            Item::Rule(rule) => Some(&rule.result.nonterminal),
            Item::BrokenRule(name) => Some(name),
            _ => None,
        });
        for name in replacements.clone() {
            if !self.symbols.contains_key(&name.text) {
                self.add_nonterminal(name, Storage::None, ValueType::Unit);
            }
        }
        let Some(first) = replacements.next() else {
            let empty = Diagnostic::error(self.grammar.name.span, "the machine has no rules");
            return Err(self
                .report
                .add(empty.help("a rule reads `replacement <- template <cost, action>;`")));
        };
        let start = items.iter().find_map(|item| {
            if let Item::Start { nonterminal, .. } = item { Some(nonterminal) } else { None }
        });
        self.grammar.start = self.nonterminal(start.unwrap_or(first)).unwrap_or(NonterminalId(0));
        if self.grammar.nonterminals.is_empty() { Err(Reported) } else { Ok(()) }
    }

    fn add_nonterminal(&mut self, name: &Name, storage: Storage, value: ValueType) {
        let id = NonterminalId(self.grammar.nonterminals.len() as u16);
        self.symbols.insert(name.text.clone(), Symbol::Nonterminal(id));
        self.grammar.nonterminals.push(Nonterminal { name: name.clone(), storage, value });
    }
}

fn imported_names(tree: &syn::UseTree, names: &mut FxHashSet<String>) {
    match tree {
        syn::UseTree::Path(path) => imported_names(&path.tree, names),
        syn::UseTree::Group(group) => {
            group.items.iter().for_each(|item| imported_names(item, names))
        }
        syn::UseTree::Name(name) => names.extend([name.ident.to_string()]),
        syn::UseTree::Rename(renamed) => names.extend([renamed.rename.to_string()]),
        syn::UseTree::Glob(_) => names.extend(["*".to_owned()]),
    }
}
