//! Runs a printed program register by register. A value is the tree that computes it.

use super::model::{Kind, Machine, Register, Rule, Slot, Template, Units, is_name};
use super::tree::Tree;
use std::collections::BTreeMap;

/// Returns the program's cost, if it keeps every constraint and leaves the value of `tree`.
pub fn simulate(
    machine: &Machine,
    count: usize,
    tree: &Tree,
    program: &str,
) -> Result<u32, String> {
    let (registers, temporaries) = (BTreeMap::new(), BTreeMap::new());
    let mut simulator = Simulator { machine, count, registers, temporaries, cost: 0 };
    for (leaf, slot) in machine.waiting() {
        if let [register] = machine.allowed(slot, count)[..] {
            simulator.registers.insert(register.units, leaf);
        }
    }
    for line in program.lines() {
        simulator.execute(line).map_err(|fault| format!("`{line}`: {fault}"))?;
    }
    let expected = tree.clone().sorted(&machine.commutative);
    let holds_it = |register: &&Register| {
        let value = simulator.registers.get(&register.units).cloned();
        value.is_some_and(|value| value.sorted(&machine.commutative) == expected)
    };
    if !machine.allowed_at_end(count).iter().any(holds_it) {
        return Err("no register ends with the tree's value".into());
    }
    Ok(simulator.cost)
}

struct Simulator<'m> {
    machine: &'m Machine,
    count: usize,
    /// No two keys overlap: writing one member destroys a pair's value.
    registers: BTreeMap<Units, Tree>,
    /// By name and memory nonterminal.
    temporaries: BTreeMap<(String, usize), Tree>,
    cost: u32,
}

/// An instruction that is being read.
struct Line<'l> {
    words: std::str::Split<'l, char>,
    /// The registers of its operands, those of its addressing modes too.
    operands: Units,
}

impl<'l> Line<'l> {
    fn word(&mut self) -> Result<&'l str, String> {
        self.words.next().ok_or("it is cut short".into())
    }
}

impl<'m> Simulator<'m> {
    fn execute(&mut self, text: &str) -> Result<(), String> {
        let mut line = Line { words: text.split(' '), operands: 0 };
        let rule = self.rule(line.word()?, Kind::Instruction)?;
        let (name, is_store) = (line.word()?, self.machine.is_memory(rule.result.nonterminal));
        let result = if is_store { 0 } else { self.register(&rule.result, name)? };
        let value = self.evaluate(&rule.template, (&rule.result.name, name), &mut line)?;
        if rule.distinct && result & line.operands != 0 {
            return Err("the result is not distinct".into());
        }
        if self.machine.is_move(rule) && result == line.operands {
            return Err("it moves a register to itself".into());
        }
        let mut scratch = 0;
        for slot in &rule.scratch {
            let units = self.register(slot, line.word()?)?;
            if units & (line.operands | result | scratch) != 0 {
                return Err("a scratch register has another use".into());
            }
            scratch |= units;
        }
        self.registers.retain(|units, _| units & (result | scratch | rule.clobbers) == 0);
        if is_store {
            self.temporaries.retain(|(other, _), _| other != name);
            self.temporaries.insert((name.into(), rule.result.nonterminal), value);
        } else {
            self.registers.insert(result, value);
        }
        Ok(())
    }

    /// Finds a rule, and pays for it.
    fn rule(&mut self, word: &str, kind: Kind) -> Result<&'m Rule, String> {
        let number = word.strip_prefix("rule").and_then(|number| number.parse::<usize>().ok());
        let rule = number.and_then(|number| self.machine.rules.get(number));
        let rule =
            rule.filter(|rule| rule.kind == kind).ok_or(format!("`{word}` is out of place"))?;
        self.cost += rule.cost;
        Ok(rule)
    }

    fn register(&self, slot: &Slot, name: &str) -> Result<Units, String> {
        let allowed = self.machine.allowed(slot, self.count);
        let register = allowed.iter().find(|register| register.name == name);
        Ok(register.ok_or(format!("`{}` may not be {name}", slot.name))?.units)
    }

    /// `result` is the result's name in the rule and in the line: an operand of that name is tied.
    fn evaluate(
        &mut self,
        template: &Template,
        result: (&str, &str),
        line: &mut Line<'_>,
    ) -> Result<Tree, String> {
        match template {
            Template::Operator { name, payload, operands } => {
                let payload = match payload {
                    Some(payload) if is_name(payload) => Some(line.word()?.into()),
                    _ => payload.clone(),
                };
                let operands = operands.iter().map(|operand| self.evaluate(operand, result, line));
                let operands = operands.collect::<Result<_, _>>()?;
                Ok(Tree { operator: name.clone(), payload, operands })
            }
            Template::Operand(slot) => {
                let word = line.word()?;
                if slot.name == result.0 && word != result.1 {
                    return Err("the result is not in its tied operand's register".into());
                }
                self.operand(slot, word, line)
            }
        }
    }

    fn operand(&mut self, slot: &Slot, word: &str, line: &mut Line<'_>) -> Result<Tree, String> {
        if word.starts_with("rule") {
            let rule = self.rule(word, Kind::OperandText)?;
            if rule.result.nonterminal != slot.nonterminal {
                return Err(format!("`{}` may not be {word}", slot.name));
            }
            return self.evaluate(&rule.template, ("", ""), line);
        }
        let value = if self.machine.is_memory(slot.nonterminal) {
            self.temporaries.get(&(word.into(), slot.nonterminal))
        } else {
            let units = self.register(slot, word)?;
            line.operands |= units;
            self.registers.get(&units)
        };
        value.cloned().ok_or(format!("{word} holds no value"))
    }
}

#[test]
fn it_refuses_each_kind_of_wrong_program() {
    let machine = Machine::read(
        r#"operator Add(_, _) commutative;
        register reg = A, B, C; register wide = (A, B); memory mem; start reg;
        d: reg <- K[c] <1, emit "">;
        d: reg <- s: reg <2, emit "">;
        a: reg <- Add(a: reg, b: reg) <3, emit "">;
        d: reg <- Neg(a: reg @ A) <4, emit ""> distinct clobbers(C);
        t: mem <- s: reg <5, emit ""> scratch(x: reg);
        d: reg <- m: mem <6, emit "">;
        d: wide <- W <7, emit "">;
        d: reg <- Low(w: wide) <8, emit "">;
        d: reg @ C <- Param[0] <0>;"#,
    );
    for (count, tree, program, expected) in [
        (3, "Add(K[1], Param[0])", "rule0 A 1; rule2 C C A", Ok(4)),
        (2, "K[1]", "rule0 A 1; rule4 t0 A B; rule5 B t0", Ok(12)),
        (3, "Low(W)", "rule6 A; rule7 B A", Ok(15)),
        (3, "K[1]", "rule0 A 2", Err("no register ends")),
        (2, "K[1]", "rule0 C 1", Err("`d` may not be C")),
        (3, "K[1]", "rule0 A 1; rule1 A A", Err("to itself")),
        (3, "Add(K[1], Param[0])", "rule0 A 1; rule2 B C A", Err("tied")),
        (3, "Add(K[1], Param[0])", "rule0 C 1; rule2 C C C", Err("no register ends")),
        (3, "Neg(K[1])", "rule0 B 1; rule3 C B", Err("`a` may not be B")),
        (3, "Neg(K[1])", "rule0 A 1; rule3 A A", Err("not distinct")),
        (3, "Add(Neg(K[1]), Param[0])", "rule0 A 1; rule3 B A; rule2 B B C", Err("C holds no")),
        (3, "K[1]", "rule0 A 1; rule4 t0 A A", Err("another use")),
        (3, "Param[0]", "rule0 A 1; rule4 t0 A C", Err("no register ends")),
        (3, "K[1]", "rule5 A t0", Err("t0 holds no")),
        (3, "Low(W)", "rule6 A; rule0 B 1; rule7 C A", Err("A holds no")),
    ] {
        let outcome = simulate(&machine, count, &Tree::read(tree), &program.replace("; ", "\n"));
        match (&outcome, expected) {
            (Err(fault), Err(expected)) => assert!(fault.contains(expected), "{program}: {fault}"),
            _ => assert_eq!(outcome, expected.map_err(String::from), "{program}"),
        }
    }
}
