//! The tests' own idea of a machine, read from a small subset of the language. It shares nothing with cgg.

use super::tree::{Tree, Words};

/// A set of single registers, a bit for each.
pub type Units = u8;

/// A register or a pair, which goes by the name of its first member.
#[derive(Clone, Debug, PartialEq)]
pub struct Register {
    pub name: String,
    pub units: Units,
}

#[derive(PartialEq)]
pub enum Storage {
    Class(Vec<Register>),
    Memory,
    /// An addressing mode.
    None,
}

pub struct Nonterminal {
    pub name: String,
    pub storage: Storage,
}

/// A result, an operand or a scratch register.
#[derive(Clone)]
pub struct Slot {
    pub name: String,
    pub nonterminal: usize,
    pub fixed: Option<String>,
}

impl Slot {
    pub fn admits(&self, register: &Register) -> bool {
        self.fixed.as_ref().is_none_or(|fixed| *fixed == register.name)
    }
}

pub enum Template {
    Operand(Slot),
    /// A payload is a number that must match, or a name for any.
    Operator {
        name: String,
        payload: Option<String>,
        operands: Vec<Template>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Instruction,
    /// Its text becomes part of its user's.
    OperandText,
    /// A chain rule whose value stays where it is, or a leaf that is in its register from the start.
    Silent,
}

pub struct Rule {
    /// As written, but for its cost and action: what comes before them and what after.
    pub written: [String; 2],
    pub kind: Kind,
    pub result: Slot,
    pub template: Template,
    pub cost: u32,
    pub distinct: bool,
    pub scratch: Vec<Slot>,
    pub clobbers: Units,
}

#[derive(Default)]
pub struct Machine {
    pub declarations: Vec<String>,
    /// The names of the single registers, by their bits.
    pub singles: Vec<String>,
    pub nonterminals: Vec<Nonterminal>,
    pub commutative: Vec<String>,
    pub start: usize,
    pub rules: Vec<Rule>,
}

pub fn is_name(payload: &str) -> bool {
    payload.starts_with(char::is_alphabetic)
}

impl Machine {
    /// Whether each memory has a store from any register of a class, and a load into any.
    pub fn spills_freely(&self) -> bool {
        let links = |from: usize, to: usize| {
            self.rules.iter().any(|rule| {
                let Template::Operand(source) = &rule.template else { return false };
                let is_free = source.fixed.is_none() && rule.result.fixed.is_none();
                (source.nonterminal, rule.result.nonterminal) == (from, to)
                    && is_free
                    && rule.scratch.is_empty()
                    && rule.clobbers == 0
            })
        };
        let all = || 0..self.nonterminals.len();
        let mut memories = all().filter(|&at| self.nonterminals[at].storage == Storage::Memory);
        memories.all(|memory| all().any(|class| links(class, memory) && links(memory, class)))
    }

    /// Of an action, only its kind counts: `<1, emit "">` is an instruction, and `<1, "">` operand text.
    pub fn read(text: &str) -> Self {
        let mut machine = Self::default();
        let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with("//")).collect();
        for item in lines.join(" ").split(';').map(str::trim).filter(|item| !item.is_empty()) {
            if item.contains("<-") {
                machine.read_rule(item);
            } else {
                machine.read_declaration(item);
            }
        }
        machine
    }

    fn read_declaration(&mut self, item: &str) {
        self.declarations.push(item.into());
        let mut words = Words::of(item);
        match words.take() {
            "operator" => {
                for (at, _) in item.match_indices(" commutative") {
                    let (before, _) = item[..at].rsplit_once('(').unwrap();
                    self.commutative.push(before.rsplit(' ').next().unwrap().into());
                }
            }
            "register" => {
                let (name, mut registers) = (words.take().into(), Vec::new());
                while words.skip("=") || words.skip(",") {
                    let members =
                        if words.skip("(") { words.list(Words::take) } else { vec![words.take()] };
                    let units = members.iter().map(|member| self.unit(member)).sum();
                    registers.push(Register { name: members[0].into(), units });
                }
                self.nonterminals.push(Nonterminal { name, storage: Storage::Class(registers) });
            }
            "memory" => {
                let name = words.take().into();
                self.nonterminals.push(Nonterminal { name, storage: Storage::Memory });
            }
            "start" => self.start = self.nonterminal(words.take()),
            keyword => assert_eq!(keyword, "machine"),
        }
    }

    fn unit(&mut self, name: &str) -> Units {
        if !self.singles.iter().any(|known| known == name) {
            self.singles.push(name.into());
        }
        1 << self.singles.iter().position(|known| known == name).unwrap()
    }

    fn nonterminal(&mut self, name: &str) -> usize {
        self.nonterminals.iter().position(|known| known.name == name).unwrap_or_else(|| {
            self.nonterminals.push(Nonterminal { name: name.into(), storage: Storage::None });
            self.nonterminals.len() - 1
        })
    }

    fn read_rule(&mut self, item: &str) {
        let (head, rest) = item.rsplit_once('<').unwrap();
        let (cost_and_action, constraints) = rest.split_once('>').unwrap();
        let (cost, kind) = match cost_and_action.split_once(", ") {
            Some((cost, action)) if action.starts_with("emit") => (cost, Kind::Instruction),
            Some((cost, _)) => (cost, Kind::OperandText),
            None => (cost_and_action, Kind::Silent),
        };
        let (result, template) = head.split_once("<-").unwrap();
        let mut rule = Rule {
            written: [head.trim_end().into(), constraints.into()],
            kind,
            result: self.read_slot(&mut Words::of(result)),
            template: self.read_template(&mut Words::of(template)),
            cost: cost.parse().unwrap(),
            distinct: false,
            scratch: Vec::new(),
            clobbers: 0,
        };
        let mut words = Words::of(constraints);
        while words.peek(0).is_some() {
            match (words.take(), words.skip("(")) {
                ("distinct", false) => rule.distinct = true,
                ("scratch", true) => rule.scratch = words.list(|words| self.read_slot(words)),
                ("clobbers", true) => {
                    rule.clobbers = words.list(|words| self.unit(words.take())).iter().sum();
                }
                _ => panic!("the model has no such constraint: {item}"),
            }
        }
        self.rules.push(rule);
    }

    fn read_slot(&mut self, words: &mut Words<'_>) -> Slot {
        let name = if words.peek(1) == Some(":") { words.take() } else { "" };
        words.skip(":");
        let nonterminal = self.nonterminal(words.take());
        Slot { name: name.into(), nonterminal, fixed: words.skip("@").then(|| words.take().into()) }
    }

    fn read_template(&mut self, words: &mut Words<'_>) -> Template {
        if words.peek(1) == Some(":") {
            return Template::Operand(self.read_slot(words));
        }
        let (name, payload, operands) = words.node(|words| self.read_template(words));
        Template::Operator { name, payload, operands }
    }

    /// The registers of a class; none for any other nonterminal.
    pub fn registers(&self, nonterminal: usize) -> &[Register] {
        match &self.nonterminals[nonterminal].storage {
            Storage::Class(registers) => registers,
            Storage::Memory | Storage::None => &[],
        }
    }

    pub fn is_memory(&self, nonterminal: usize) -> bool {
        self.nonterminals[nonterminal].storage == Storage::Memory
    }

    /// The largest N of `--registers N`.
    pub fn most_registers(&self) -> usize {
        (0..self.nonterminals.len()).map(|class| self.registers(class).len()).max().unwrap()
    }

    /// The registers that may fill `slot` under `--registers count`. A pair needs both its members.
    pub fn allowed(&self, slot: &Slot, count: usize) -> Vec<&Register> {
        let first = |class: usize| self.registers(class).iter().take(count);
        let singles = (0..self.nonterminals.len()).flat_map(first).map(|register| register.units);
        let granted = singles.filter(|units| units.count_ones() == 1).fold(0, |all, one| all | one);
        let available = self.registers(slot.nonterminal).iter();
        let available = available.filter(|register| register.units & !granted == 0).take(count);
        available.filter(|register| slot.admits(register)).collect()
    }

    fn is_pair(&self, nonterminal: usize) -> bool {
        self.registers(nonterminal).iter().any(|register| register.units.count_ones() > 1)
    }

    /// The registers in which a tree's value may be left.
    pub fn allowed_at_end(&self, count: usize) -> Vec<&Register> {
        self.allowed(&Slot { name: String::new(), nonterminal: self.start, fixed: None }, count)
    }

    /// Whether a rule only takes a value from one register to another.
    pub fn is_move(&self, rule: &Rule) -> bool {
        let is_class = |slot: &Slot| !self.registers(slot.nonterminal).is_empty();
        matches!(&rule.template, Template::Operand(source) if is_class(source) && is_class(&rule.result))
    }

    /// The leaves that wait in a register from the start, each with its rule's result.
    pub fn waiting(&self) -> impl Iterator<Item = (Tree, &Slot)> {
        self.rules.iter().filter_map(|rule| match (&rule.template, rule.kind) {
            (Template::Operator { name, payload, .. }, Kind::Silent) => {
                let (operator, payload) = (name.clone(), payload.clone());
                Some((Tree { operator, payload, operands: Vec::new() }, &rule.result))
            }
            _ => None,
        })
    }

    /// The machine for cgg. Rule N prints `ruleN`, any result, each operand and named payload as the
    /// template has them, and its scratch registers.
    pub fn source(&self) -> String {
        let mut source: String =
            self.declarations.iter().map(|item| format!("{item};\n")).collect();
        for (number, rule) in self.rules.iter().enumerate() {
            let mut text = format!("rule{number}");
            if rule.kind == Kind::Instruction {
                text += &self.hole(&rule.result);
            }
            text += &self.holes(&rule.template);
            text.extend(rule.scratch.iter().map(|slot| self.hole(slot)));
            let action = match rule.kind {
                Kind::Instruction => format!(", emit {text:?}"),
                Kind::OperandText => format!(", {text:?}"),
                Kind::Silent => String::new(),
            };
            source += &format!("{} <{}{action}>{};\n", rule.written[0], rule.cost, rule.written[1]);
        }
        source
    }

    fn hole(&self, slot: &Slot) -> String {
        format!(" {{{}{}}}", slot.name, if self.is_pair(slot.nonterminal) { ".0" } else { "" })
    }

    fn holes(&self, template: &Template) -> String {
        match template {
            Template::Operand(slot) => self.hole(slot),
            Template::Operator { payload, operands, .. } => {
                let payload = payload.iter().filter(|name| is_name(name));
                let payload = payload.map(|name| format!(" {{{name}}}"));
                payload.chain(operands.iter().map(|operand| self.holes(operand))).collect()
            }
        }
    }
}
