//! Random machines with every kind of register constraint, and small trees for them.

use super::model::{Machine, Template, Units};
use super::tree::Tree;
use fastrand::Rng;

const OPERATORS: &str =
    "operator Const[i64], Var[Symbol], Param[u8], Neg(_), Load(_), Sub(_, _), Div(_, _);
operator Add(_, _) commutative, Wide[i64], Widen(_), Low(_), Join(_, _) commutative;\n";

struct Maker {
    random: Rng,
    machine: Machine,
    rules: String,
    /// One operand or result in this many is fixed.
    rarity: u8,
}

pub fn random_machine(seed: u64) -> Machine {
    let mut random = Rng::with_seed(seed);
    let mut names: Vec<String> = (0..random.usize(2..=5)).map(|n| format!("R{n}")).collect();
    let mut declarations = format!("{OPERATORS}register reg = {};\n", names.join(", "));
    let (has_subclass, has_pairs) = (random.u8(..3) == 0, random.u8(..3) == 0);
    if has_subclass {
        random.shuffle(&mut names);
        let members = &names[..random.usize(1..names.len().min(4))];
        declarations += &format!("register low = {};\n", members.join(", "));
    }
    if has_pairs {
        random.shuffle(&mut names);
        let pairs: Vec<_> =
            names.chunks_exact(2).map(|pair| format!("({})", pair.join(", "))).collect();
        declarations += &format!("register wide = {};\nmemory double;\n", pairs.join(", "));
    }
    declarations += "memory mem;\nstart reg;\n";
    let (machine, rarity) = (Machine::read(&declarations), random.u8(2..7));
    let mut maker = Maker { random, machine, rules: String::new(), rarity };
    maker.add_single_rules();
    if has_subclass {
        maker.add_subclass_rules();
    }
    if has_pairs {
        maker.add_pair_rules();
    }
    Machine::read(&(declarations + &maker.rules))
}

/// In the templates here, `a: reg?` is an operand that may be given a fixed register.
impl Maker {
    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn add_single_rules(&mut self) {
        self.add_transfers("reg", "mem");
        self.operand_text("mem <- Var[v]");
        self.operand_text("addr <- b: reg?");
        for template in ["addr <- Add(b: reg?, Const[c])", "addr <- Add(b: reg?, i: reg?)"] {
            if self.one_in(2) {
                self.operand_text(template);
            }
        }
        let required = ["Const[c]", "Var[v]", "Neg(a: reg?)", "Load(p: addr)"];
        let binary = ["Add(a: reg?, b: reg?)", "Sub(a: reg?, b: reg?)", "Div(b: reg?, a: reg?)"];
        for template in required.into_iter().chain(binary) {
            self.instruction("reg", template);
            // A second form, with other constraints and another cost.
            if self.one_in(4) {
                self.instruction("reg", template);
            }
        }
        for template in [
            "Add(a: reg?, m: mem)",
            "Sub(a: reg?, m: mem)",
            "Add(a: reg?, Const[c])",
            "Sub(a: reg?, Load(p: addr))",
            "Add(Div(a: reg?, b: reg?), e: reg?)",
            "p: addr",
        ] {
            if self.one_in(3) {
                self.instruction("reg", template);
            }
        }
        let mut taken = 0;
        for number in 0..self.random.u8(..3) {
            let register = self.pick("reg", &mut taken).unwrap();
            self.rules += &format!("d: reg @ {register} <- Param[{number}] <0>;\n");
        }
    }

    fn add_subclass_rules(&mut self) {
        self.transfer("d: low?", "s: reg");
        if self.one_in(2) {
            self.rules += "d: reg <- s: low <0>;\n";
        } else {
            self.transfer("d: reg", "s: low");
        }
        for (class, template) in [
            ("low", "Const[c]"),
            ("low", "m: mem"),
            ("low", "Sub(a: low, b: reg?)"),
            ("reg", "Div(a: reg?, b: low)"),
            ("reg", "Neg(b: low?)"),
        ] {
            if self.one_in(2) {
                self.instruction(class, template);
            }
        }
        if self.one_in(2) {
            self.operand_text("addr <- Add(b: low, Var[v])");
        }
    }

    fn add_pair_rules(&mut self) {
        self.add_transfers("wide", "double");
        self.operand_text("double <- Wide[c]");
        for template in ["Wide[c]", "Widen(b: reg?)", "Join(a: wide?, b: wide?)"] {
            self.instruction("wide", template);
        }
        if self.one_in(2) {
            self.instruction("wide", "Join(a: wide?, m: double)");
        }
        self.instruction("reg", "Low(b: wide?)");
    }

    /// Copies, stores and loads. Each may be restricted or missing.
    fn add_transfers(&mut self, class: &str, memory: &str) {
        let (result, source) = (format!("d: {class}"), format!("s: {class}"));
        match self.random.u8(..8) {
            0 => {}
            1 | 2 => {
                // All moves go through one register.
                let hub = self.pick(class, &mut 0).unwrap();
                self.transfer(&format!("{result} @ {hub}"), &source);
                self.transfer(&result, &format!("{source} @ {hub}"));
            }
            3 => self.transfer(&format!("{result}?"), &source),
            _ => self.transfer(&result, &source),
        }
        if !self.one_in(8) {
            self.transfer(&format!("t: {memory}"), &format!("{source}?"));
        }
        if !self.one_in(8) {
            self.transfer(&format!("{result}?"), &format!("m: {memory}"));
        }
    }

    fn transfer(&mut self, result: &str, source: &str) {
        let rule = self.fix(&format!("{result} <- {source}"), &mut 0);
        self.rules += &format!("{rule} <{}, emit \"\">;\n", self.random.u8(1..6));
    }

    fn operand_text(&mut self, rule: &str) {
        let rule = self.fix(rule, &mut 0);
        self.rules += &format!("{rule} <{}, \"\">;\n", self.random.u8(..2));
    }

    fn instruction(&mut self, class: &str, template: &str) {
        let (mut read, mut constraints) = (0, String::new());
        let template = self.fix(template, &mut read);
        let mut written = 0;
        let result = match template.split_once(&format!("a: {class}")) {
            Some((_, rest)) if self.random.bool() => {
                format!("a: {class}{}", rest.split([',', ')']).next().unwrap())
            }
            _ => {
                if self.one_in(4) {
                    constraints += " distinct";
                    written = read;
                }
                self.fix(&format!("d: {class}?"), &mut written)
            }
        };
        if self.one_in(6) {
            let scratch = if self.one_in(5) { "x: reg?, y: reg" } else { "x: reg?" };
            constraints += &format!(" scratch({})", self.fix(scratch, &mut (read | written)));
        }
        if self.one_in(6) {
            let mut taken = 0;
            let count = self.random.usize(1..4);
            let names: Vec<String> =
                (0..count).filter_map(|_| self.pick("reg", &mut taken)).collect();
            constraints += &format!(" clobbers({})", names.join(", "));
        }
        let cost = self.random.u8(1..8);
        self.rules += &format!("{result} <- {template} <{cost}, emit \"\">{constraints};\n");
    }

    /// Replaces each `?` by a fixed register or by nothing.
    fn fix(&mut self, text: &str, taken: &mut Units) -> String {
        let mut fixed = String::new();
        for part in text.split_inclusive('?') {
            fixed += part.trim_end_matches('?');
            if let Some(class) = part.rsplit(' ').next().and_then(|last| last.strip_suffix('?'))
                && self.one_in(self.rarity)
                && let Some(register) = self.pick(class, taken)
            {
                fixed += &format!(" @ {register}");
            }
        }
        fixed
    }

    /// Takes a register of `class` that is not taken yet.
    fn pick(&mut self, class: &str, taken: &mut Units) -> Option<String> {
        let class = self.machine.nonterminals.iter().position(|other| other.name == class).unwrap();
        let registers = self.machine.registers(class).iter();
        let free: Vec<_> = registers.filter(|register| register.units & *taken == 0).collect();
        let register = self.random.choice(free)?;
        *taken |= register.units;
        Some(register.name.clone())
    }
}

/// Makes trees whose leaves all differ, but for those that wait in a register.
pub struct TreeMaker {
    random: Rng,
    has_pairs: bool,
    /// The waiting leaves, once for each time that a tree may use them.
    waiting: Vec<Tree>,
    unused: Vec<Tree>,
    leaves: u32,
}

impl TreeMaker {
    pub fn new(seed: u64, machine: &Machine, uses_of_a_waiting_leaf: usize) -> Self {
        let leaves = machine.waiting().map(|(leaf, _)| vec![leaf; uses_of_a_waiting_leaf]);
        let is_low = |template: &Template| matches!(template, Template::Operator { name, .. } if name == "Low");
        Self {
            random: Rng::with_seed(seed),
            has_pairs: machine.rules.iter().any(|rule| is_low(&rule.template)),
            waiting: leaves.flatten().collect(),
            unused: Vec::new(),
            leaves: 0,
        }
    }

    pub fn tree(&mut self) -> Tree {
        (self.unused, self.leaves) = (self.waiting.clone(), 0);
        self.random.shuffle(&mut self.unused);
        let nodes = self.random.usize(2..10);
        Tree::read(&self.single(nodes))
    }

    fn single(&mut self, nodes: usize) -> String {
        if nodes == 1 {
            if self.random.u8(..5) < 2
                && let Some(leaf) = self.unused.pop()
            {
                return leaf.to_string();
            }
            self.leaves += 1;
            let form = if self.random.bool() { "Const[" } else { "Var[v" };
            return format!("{form}{}]", self.leaves);
        }
        if self.has_pairs && self.random.u8(..4) == 0 {
            return format!("Low({})", self.pair(nodes - 1));
        }
        if nodes == 2 || self.random.u8(..5) == 0 {
            let operator = if self.random.bool() { "Neg" } else { "Load" };
            return format!("{operator}({})", self.single(nodes - 1));
        }
        let operator = ["Add", "Sub", "Div"][self.random.usize(..3)];
        self.binary(operator, nodes, Self::single)
    }

    fn pair(&mut self, nodes: usize) -> String {
        if nodes == 1 {
            self.leaves += 1;
            return format!("Wide[{}]", self.leaves);
        }
        if nodes == 2 || self.random.u8(..3) == 0 {
            return format!("Widen({})", self.single(nodes - 1));
        }
        self.binary("Join", nodes, Self::pair)
    }

    fn binary(
        &mut self,
        operator: &str,
        nodes: usize,
        operand: fn(&mut Self, usize) -> String,
    ) -> String {
        let on_left = self.random.usize(1..nodes - 1);
        format!("{operator}({}, {})", operand(self, on_left), operand(self, nodes - 1 - on_left))
    }
}
