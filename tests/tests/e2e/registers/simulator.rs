//! Runs the assembly of the small machines, and evaluates trees, to compare the two.

use fastrand::Rng;
use std::collections::HashMap;

pub struct Tree(&'static str, Option<i64>, Vec<Tree>);

/// What a tree or a program leaves behind. Memory that was never written holds a hash of its address.
#[derive(Default, Debug, PartialEq)]
pub struct World {
    /// Stores and calls, in order.
    log: Vec<(i64, i64)>,
}

/// Variables lie in the memory that pointers reach, and that is tiny, so that stores alias.
const WORDS: i64 = 5;

impl World {
    fn load(&self, address: i64) -> i64 {
        let address = address.rem_euclid(WORDS);
        self.log
            .iter()
            .rev()
            .find(|(stored, _)| *stored == address)
            .map_or(1000 + 37 * address, |&(_, value)| value)
    }

    fn store(&mut self, address: i64, value: i64) -> i64 {
        self.log.push((address.rem_euclid(WORDS), value));
        value
    }

    /// What an operator, or the instruction of that name, gives.
    fn apply(&mut self, name: &str, operands: &[i64]) -> i64 {
        match (&*name.to_lowercase(), operands) {
            ("neg", [a]) => a.wrapping_neg(),
            ("not", [a]) => !a,
            ("byte", [a]) => a & 255,
            ("half", [a]) => a / 2,
            ("load", [a]) => self.load(*a),
            ("call", [a]) => self.store(0, self.load(0).wrapping_add(*a)),
            ("store", [a, b]) => self.store(*a, *b),
            ("add" | "fadd", [a, b]) => a.wrapping_add(*b),
            ("sub", [a, b]) => a.wrapping_sub(*b),
            ("mul", [a, b]) => a.wrapping_mul(*b),
            ("div", [a, b]) => a.checked_div(*b).unwrap_or(0),
            ("rem", [a, b]) => a.checked_rem(*b).unwrap_or(0),
            ("shl", [a, b]) => a.wrapping_shl(*b as u32),
            ("max", [a, b]) => *a.max(b),
            ("pick", [a, b, c]) => {
                if a % 2 == 0 {
                    *b
                } else {
                    *c
                }
            }
            other => panic!("no such operation: {other:?}"),
        }
    }
}

impl Tree {
    /// A tree of `size` operators from `operators`, each given with its arity, over variables and constants.
    pub fn random(random: &mut Rng, operators: &[(&'static str, usize)], size: usize) -> Self {
        if size == 0 {
            return if random.usize(..3) == 0 {
                Self("Const", Some([0, 1, 2, 4, -3, 5000][random.usize(..6)]), Vec::new())
            } else {
                Self("Var", Some(random.i64(..).rem_euclid(WORDS)), Vec::new())
            };
        }
        let (name, arity) = operators[random.usize(..operators.len())];
        let mut sizes = vec![0; arity];
        // Even splits need the most registers, and lopsided ones test the order.
        let favourite = random.bool().then(|| random.usize(..arity));
        (1..size).for_each(|_| {
            sizes[favourite.filter(|_| random.bool()).unwrap_or_else(|| random.usize(..arity))] += 1
        });
        Self(
            name,
            None,
            sizes.into_iter().map(|size| Self::random(random, operators, size)).collect(),
        )
    }

    pub fn text(&self) -> String {
        match self {
            Self("Var", Some(address), _) => format!("Var[x{address}]"),
            Self(name, Some(value), _) => format!("{name}[{value}]"),
            Self(name, None, operands) => format!(
                "{name}({})",
                operands.iter().map(Self::text).collect::<Vec<_>>().join(", ")
            ),
        }
    }

    /// Left to right.
    pub fn evaluate(&self, world: &mut World) -> i64 {
        match self {
            Self("Var", Some(address), _) => world.load(*address),
            Self(_, Some(value), _) => *value,
            Self(name, None, operands) => {
                let values: Vec<i64> =
                    operands.iter().map(|operand| operand.evaluate(world)).collect();
                world.apply(name, &values)
            }
        }
    }
}

#[derive(Default)]
pub struct Machine {
    pub world: World,
    /// Registers and temporaries. Reading one that holds nothing fails the test.
    pub cells: HashMap<String, i64>,
    /// The register last written or stored.
    result: String,
    /// How many registers of each class there are.
    limit: usize,
}

impl Machine {
    /// Returns the machine after the program, and the program's value.
    pub fn run(program: &str, limit: usize) -> (Self, i64) {
        let mut machine = Self { limit, ..Self::default() };
        for line in program.lines() {
            let (mnemonic, operands) = line.split_once(' ').unwrap();
            machine.step(mnemonic, &operands.split(", ").collect::<Vec<_>>());
        }
        let value = machine.read(&machine.result);
        (machine, value)
    }

    /// The address of an operand in memory.
    fn address(&self, operand: &str) -> Option<i64> {
        if let Some(pointer) = operand.strip_prefix('*') {
            return Some(self.read(pointer));
        }
        let Some((offset, base)) =
            operand.strip_suffix(')').and_then(|inside| inside.split_once('('))
        else {
            return operand.strip_prefix('x').map(|address| address.parse().unwrap());
        };
        Some(
            base.split('+')
                .map(|term| self.read(term))
                .fold(offset.parse().unwrap_or(0), i64::wrapping_add),
        )
    }

    fn read(&self, operand: &str) -> i64 {
        match (operand.strip_prefix('#'), self.address(operand)) {
            (Some(literal), _) => literal.parse().unwrap(),
            (_, Some(address)) => self.world.load(address),
            _ => *self.cells.get(operand).unwrap_or_else(|| panic!("{operand} holds nothing")),
        }
    }

    fn write(&mut self, operand: &str, value: i64) {
        match self.address(operand) {
            Some(address) => drop(self.world.store(address, value)),
            None => {
                let number =
                    operand.strip_prefix(['R', 'F']).map(|number| number.parse::<usize>().unwrap());
                assert!(
                    number.is_none_or(|number| number < self.limit),
                    "{operand} is past the limit"
                );
                self.cells.insert(operand.to_owned(), value);
                self.result = operand.to_owned();
            }
        }
    }

    fn step(&mut self, mnemonic: &str, operands: &[&str]) {
        let odd =
            || format!("R{}", operands[0][1..].parse::<usize>().map(|even| even | 1).unwrap());
        match (mnemonic, operands) {
            ("LD" | "ST" | "MOV", [to, from]) => {
                self.write(to, self.read(from));
                if self.address(to).is_some() {
                    self.result = (*from).to_owned();
                }
            }
            ("INC", [a]) => self.write(a, self.read(a).wrapping_add(1)),
            ("EXT", [even]) => self.write(even, self.read(&odd()) >> 63),
            ("MULP" | "DIVP", [even, b]) => {
                assert_ne!(*even, odd(), "a pair starts at an even register");
                let values = [self.read(&odd()), self.read(b)];
                assert!(mnemonic == "MULP" || self.read(even) == values[0] >> 63);
                let results =
                    ["rem", &mnemonic[..3]].map(|operation| self.world.apply(operation, &values));
                self.write(even, results[0]);
                self.write(&odd(), results[1]);
            }
            // What an instruction destroys is spelt out, so that a later read of it is caught.
            ("KILL", all) => all.iter().for_each(|register| _ = self.cells.remove(*register)),
            ("AMONG", [register, allowed @ ..]) => {
                assert!(allowed.contains(register), "{register} is not among {allowed:?}")
            }
            (_, [to, ..]) => {
                let arity = match mnemonic {
                    "NEG" | "NOT" | "BYTE" | "HALF" | "CALL" => 1,
                    "PICK" => 3,
                    _ => 2,
                };
                let values: Vec<i64> = operands[operands.len() - arity..]
                    .iter()
                    .map(|operand| self.read(operand))
                    .collect();
                let value = self.world.apply(mnemonic, &values);
                self.write(to, value);
            }
            _ => panic!("no such instruction: {mnemonic}"),
        }
    }
}
