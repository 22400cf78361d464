//! A small function for each pattern that prints, and the table that holds them. They are text,
//! since none holds the user's code, and patterns that print alike share one.

use super::Generator;
use super::layout::{fill_lines, wrap};
use crate::grammar::{Action, Piece, Printing, Rule, SlotKind};
use crate::pure::Type;
use cgg_runtime::v2::{Line, Radix};
use rustc_hash::FxHashMap;

impl Generator<'_> {
    /// The items of the `print` module, unless the machine prints nothing.
    pub fn print_functions(&self) -> Option<String> {
        self.grammar.rules.iter().find(|rule| rule.emits_text())?;
        let mut numbers = FxHashMap::default();
        // Each function's body and patterns. The first does nothing.
        let mut functions = vec![(String::new(), Vec::new())];
        numbers.insert(String::new(), 0);
        let keeps_registers = self.keeps_registers_in_operands();
        let mut names = Vec::new();
        for (index, pattern) in (0..).zip(self.description.patterns) {
            let rule = &self.grammar.rules[usize::from(pattern.rule)];
            let body = Function::new(self, rule, index).body(keeps_registers);
            let number = *numbers.entry(body).or_insert_with_key(|body| {
                functions.push((body.clone(), Vec::new()));
                functions.len() - 1
            });
            functions[number].1.push(pattern.rule);
            names.push(name(number));
        }
        let mut text = format!(
            "/// By pattern.\npub(super) static FUNCTIONS: [fn(&Machine, u16, &Node<'_, Op>, &mut Printer); {}] = [\n{}];\n",
            names.len(),
            fill_lines(names),
        );
        for (number, (body, rules)) in functions.iter_mut().enumerate() {
            text += "\n";
            rules.dedup();
            for &rule in rules.iter().filter(|_| number > 0) {
                text += &format!("///{}\n", self.rule_origin(rule.into()));
            }
            let parameters =
                "machine: &Machine, pattern: u16, root: &Node<'_, Op>, out: &mut Printer";
            text += &format!("fn {}({parameters}) {{\n{body}}}\n", name(number));
        }
        Some(text)
    }

    /// Whether a register can pass through a nonterminal without storage and be a register again.
    fn keeps_registers_in_operands(&self) -> bool {
        self.grammar.rules.iter().any(|rule| {
            matches!(rule.printing(), Printing::Operand(_))
                && self.grammar.class_of(rule.replacement).is_some()
                && rule.chain_source().is_some_and(|source| self.grammar.class_of(source).is_none())
        })
    }
}

fn name(number: usize) -> String {
    if number == 0 { "nothing".into() } else { format!("print_{number}") }
}

/// One pattern's function, under way.
struct Function<'a> {
    generator: &'a Generator<'a>,
    rule: &'a Rule,
    pattern: u16,
    /// The operands' slots, from left to right in the tree. Variables are numbered likewise.
    operands: Vec<u16>,
    statements: String,
    /// The calls of the line that is open, and the most bytes that they write.
    line: Vec<String>,
    line_bytes: usize,
    /// Whether the room for a line, which a step starts with, has been used.
    has_used_room: bool,
}

impl<'a> Function<'a> {
    fn new(generator: &'a Generator<'a>, rule: &'a Rule, pattern: u16) -> Self {
        let mut operands: Vec<u16> = generator.operands_last_first(pattern).collect();
        operands.reverse();
        Self {
            generator,
            rule,
            pattern,
            operands,
            statements: String::new(),
            line: Vec::new(),
            line_bytes: 0,
            has_used_room: false,
        }
    }

    fn body(mut self, keeps_registers: bool) -> String {
        let (rule, printing) = (self.rule, self.rule.printing());
        let class = self.generator.grammar.class_of(rule.replacement).map(|class| class.0);
        let passes_its_operand = match (&printing, &self.operands[..]) {
            (Printing::Operand(_), [_]) => true,
            (Printing::Text([Piece::Operand(slot, None)]), [_]) => {
                !keeps_registers && !self.is_list(*slot)
            }
            _ => false,
        };
        let is_idle = passes_its_operand && class.is_none() && rule.scratch.is_empty();
        if matches!(rule.action, Action::Rust(_)) || (is_idle && !rule.emits_text()) {
            return String::new();
        }
        self.pop_operands();
        match (class, rule.tied) {
            (Some(class), Some(tied)) => {
                let tied = self.variable(tied, None);
                self.add(match rule.part.map(|part| part.offset()) {
                    Some(offset) => format!(
                        "let result = out.resized(DESCRIPTION, &{tied}, {class}, {offset:?});"
                    ),
                    None => format!("let result = out.tied(DESCRIPTION, &{tied});"),
                });
            }
            (Some(class), None) => {
                self.add(format!("let result = out.result(DESCRIPTION, {class});"))
            }
            (None, _) if matches!(printing, Printing::Place) => {
                self.add("let result = out.temporary(DESCRIPTION, root);".into());
            }
            (None, _) => {}
        }
        for (number, scratch) in rule.scratch.iter().enumerate() {
            let class = scratch.class.0;
            self.add(format!("let scratch{number} = out.scratch(DESCRIPTION, {number}, {class});"));
        }
        if let Action::Emit(pieces) = &rule.action
            && rule.emits_text()
        {
            self.write(pieces, "\n");
        }
        let held = if class.is_some() { ".held_in(&result)" } else { "" };
        let result = match printing {
            Printing::Nothing => "Printed::NOTHING".into(),
            Printing::Place => "result".into(),
            Printing::Operand(slot) => self.variable(slot, None) + held,
            Printing::Text(pieces) => {
                self.add("let start = out.start();".into());
                self.write(pieces, "");
                self.add("let text = out.finish(start);".into());
                format!("text{held}")
            }
        };
        self.add(format!("out.push({result});"));
        self.statements
    }

    fn is_list(&self, slot: u16) -> bool {
        matches!(self.rule.template[usize::from(slot)].kind, SlotKind::Rest { .. })
    }

    fn variable(&self, slot: u16, view: Option<u16>) -> String {
        let position = self.operands.iter().take_while(|&&other| other != slot).count();
        format!("x{position}{}", view.map_or(String::new(), |view| format!("_{view}")))
    }

    fn pop_operands(&mut self) {
        for slot in self.operands.clone().into_iter().rev() {
            if !self.is_list(slot) {
                self.add(format!("let {} = out.pop();", self.variable(slot, None)));
                continue;
            }
            self.add(format!("let count = Match::new(DESCRIPTION, pattern, *root).count({slot});"));
            for piece in self.rule.action.pieces() {
                if let &Piece::Operand(named, view) = piece
                    && named == slot
                {
                    let name = self.variable(slot, view);
                    let view =
                        view.map_or("None".into(), |view| format!("Some((DESCRIPTION, {view}))"));
                    self.add(format!("let {name} = out.list(count, 0, {view});"));
                }
            }
            self.add("out.discard(count);".into());
        }
    }

    fn write(&mut self, pieces: &[Piece], ending: &str) {
        // Views come first, since they would break the line.
        let holes: Vec<Option<String>> = pieces.iter().map(|piece| self.hole(piece)).collect();
        let mut literal = String::new();
        for (piece, hole) in pieces.iter().zip(holes) {
            if let Piece::Text(text) = piece {
                literal += text;
                continue;
            }
            self.write_literal(&std::mem::take(&mut literal));
            match (piece, hole) {
                (_, Some(variable)) => {
                    self.put(format!(".operand(&{variable})"), Line::PIECE_LIMIT)
                }
                (&Piece::Payload(slot, radix), _) => self.write_payload(slot, radix),
                (&Piece::Formula(formula, radix), _) => self.write_formula(formula, radix),
                (&Piece::Subtree(slot), _) => {
                    self.add(format!("out.display(format_args!(\"{{}}\", {}));", self.node(slot)));
                }
                _ => unreachable!("any other piece is text or has a variable"),
            }
        }
        self.write_literal(&(literal + ending));
        self.end_line();
    }

    /// The variable that holds what a hole prints, if it names an operand or a register.
    fn hole(&mut self, piece: &Piece) -> Option<String> {
        let (variable, view) = match *piece {
            Piece::Operand(slot, view) if self.is_list(slot) => {
                return Some(self.variable(slot, view));
            }
            Piece::Operand(slot, view) => (self.variable(slot, None), view),
            Piece::Result(view) => ("result".into(), view),
            Piece::Scratch(number, view) => (format!("scratch{number}"), view),
            _ => return None,
        };
        let Some(view) = view else { return Some(variable) };
        self.add(format!("let {variable}_{view} = out.view(DESCRIPTION, &{variable}, {view});"));
        Some(format!("{variable}_{view}"))
    }

    fn node(&self, slot: u16) -> String {
        format!("root{}", self.generator.path(self.pattern, slot))
    }

    fn write_literal(&mut self, mut text: &str) {
        while !text.is_empty() {
            let piece;
            (piece, text) = text.split_at(text.floor_char_boundary(Line::PIECE_LIMIT));
            self.put(format!(".text({piece:?})"), piece.len());
        }
    }

    fn write_payload(&mut self, slot: u16, radix: Radix) {
        let (node, generator) = (self.node(slot), self.generator);
        let operator = self.rule.template[usize::from(slot)].operator().expect("it has a payload");
        let write = match (generator.grammar[operator].payload, radix) {
            (Some(Type::Int(int)), Radix::Decimal) => {
                let cast = if int.signed { "" } else { " as u64" };
                return self
                    .put(format!(".integer({node}.payload(){cast} as i128)"), Line::PIECE_LIMIT);
            }
            (Some(Type::Int(_)), _) => {
                return self.add(format!("out.number({node}.payload().into(), Radix::{radix:?});"));
            }
            (Some(Type::Text), _) => "out.text(value)",
            (Some(Type::Bool | Type::Char), _) => "out.display(format_args!(\"{value}\"))",
            _ => "out.display(format_args!(\"{value:?}\"))",
        };
        let variant = &generator.names.operators[operator.index()];
        self.add(format!("if let Op::{variant}(value) = {node}.operator() {{ {write} }}"));
    }

    fn write_formula(&mut self, number: u16, radix: Radix) {
        let formula = &self.generator.grammar.formulas[usize::from(number)];
        let argument = |slot: u16| format!("{}.operator().payload().integer()", self.node(slot));
        let arguments: Vec<String> = formula.slots().into_iter().map(argument).collect();
        let write = match (formula.ty, radix) {
            (Type::Int(int), Radix::Decimal) if int.bits <= 64 => {
                "out.line().integer(value).end()".into()
            }
            _ => format!("out.number(value, Radix::{radix:?})"),
        };
        self.end_line();
        self.use_room();
        self.add(format!("match machine.compute({number}, &[{}]) {{", arguments.join(", ")));
        self.add(format!("    Some(value) => {write},"));
        self.add("    None => out.overflow(pattern, root),".into());
        self.add("}".into());
    }

    /// Adds a call that writes up to `bytes` to the open line.
    fn put(&mut self, call: String, bytes: usize) {
        if self.line_bytes + bytes > Line::LIMIT {
            self.end_line();
        }
        self.line.push(call);
        self.line_bytes += bytes;
    }

    fn end_line(&mut self) {
        if self.line_bytes > 0 {
            self.line_bytes = 0;
            self.use_room();
            let calls = self.line.drain(..).chain([".end();".into()]);
            self.statements += &wrap("    out.line()", calls, "        ");
        }
    }

    fn use_room(&mut self) {
        if std::mem::replace(&mut self.has_used_room, true) {
            self.statements += "    out.make_room();\n";
        }
    }

    fn add(&mut self, statement: String) {
        self.end_line();
        self.statements.extend(["    ", &statement, "\n"]);
    }
}
