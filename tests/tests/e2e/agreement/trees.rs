//! Random trees for the machines of `machine`, with payloads at the edges of what is printed quickly.

use fastrand::Rng;

/// One tree a line. Subtrees recur, so that there are some to share.
pub fn random_trees(seed: u64, count: usize) -> String {
    let mut maker = Maker { random: Rng::with_seed(seed), earlier: Vec::new() };
    let mut trees = String::new();
    for _ in 0..count {
        maker.earlier.clear();
        let depth = maker.random.u32(..5);
        trees += &match maker.random.bool() {
            true => format!("Store({}, {})\n", maker.tree(depth), maker.tree(depth)),
            false => format!("{}\n", maker.tree(depth)),
        };
    }
    // Over a thousand virtual registers, and more text than the printer gathers at once.
    let calls = vec!["Load(Name[x])"; 1100].join(", ");
    trees + &format!("Call[many]({calls})\n")
}

struct Maker {
    random: Rng,
    earlier: Vec<String>,
}

impl Maker {
    fn tree(&mut self, depth: u32) -> String {
        if !self.earlier.is_empty() && self.random.u8(..8) == 0 {
            return self.earlier[self.random.usize(..self.earlier.len())].clone();
        }
        if depth == 0 || self.random.u8(..6) == 0 {
            return self.leaf();
        }
        let (operator, arity) = match self.random.u8(..10) {
            0 | 1 => ("Neg", 1),
            2 => ("Load", 1),
            3 | 4 => ("Add", 2),
            5 | 6 => ("Mul", 2),
            7 => ("Sub", 2),
            8 => ("Pick", 3),
            _ => ("Call[f]", self.random.usize(1..5)),
        };
        let operands: Vec<String> = (0..arity).map(|_| self.tree(depth - 1)).collect();
        let tree = format!("{operator}({})", operands.join(", "));
        if depth < 3 {
            self.earlier.push(tree.clone());
        }
        tree
    }

    fn leaf(&mut self) -> String {
        let long = ["n".repeat(32), "n".repeat(33), "ñ".repeat(200)];
        let (operator, payloads): (&str, &[&str]) = match self.random.u8(..13) {
            0..=2 => ("Int", &["1", "-7", "9", "10", "99", "100", "999", "1000", "-1000", "65536"]),
            3 => ("Int", &["0", "9223372036854775807", "-9223372036854775808", "12"]),
            4 => ("Byte", &["0", "0", "10", "255"]),
            5 => ("Big", &["0", "9223372036854775808", "18446744073709551615"]),
            6 => ("Short", &["-32768", "-1", "32767"]),
            7 => ("Flag", &["true", "false"]),
            8 => ("Letter", &["'a'", "'é'", r"'\''", "'𝄞'"]),
            9 => (["Single", "Double"][self.random.usize(..2)], &["0.1", "-0.0", "3.0", "1e30"]),
            10 => ("Name", &[&long[0], &long[1], &long[2], "\"a]b\"", "t0", "t_1"]),
            _ => ("Name", &["x", "y", "été"]),
        };
        format!("{operator}[{}]", payloads[self.random.usize(..payloads.len())])
    }
}
