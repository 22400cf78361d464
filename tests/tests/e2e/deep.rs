//! Nothing recurses over a tree: one a million nodes deep passes through a debug build's small stack.

use crate::{COMPILER, ok, output_of};

const DEPTH: usize = 1_000_000;
const MACHINE: &str = r#"operator X, Neg(_), Next(_); register reg = R0; start reg;
    d: reg <- X <1, emit "x {d}">;
    a: reg <- Neg(a: reg) <1, emit "neg {a}">;
    d: reg <- n: number <1, emit "li {d}, {n}">;
    number <- Next(X) <0, "1">;
    number <- Next(n: number) <0, "{n}+1">;"#;

fn nested(operator: &str, depth: usize) -> String {
    format!("{}X{}", format!("{operator}(").repeat(depth), ")".repeat(depth))
}

#[test]
fn run_and_generated_code_read_select_and_print_it() {
    let (tree, expected) =
        (nested("Neg", DEPTH), format!("x vr0\n{}\n", "neg vr0\n".repeat(DEPTH)));
    assert!(ok("run", MACHINE, &["--engine", "dp"], &tree) == expected);
    let program = COMPILER.program("deep", &ok("build", MACHINE, &["--main"], ""));
    assert!(output_of(&program, &[], &tree) == expected);
    // Copying each operand's text into its user's would take a million times as long.
    let operand = output_of(&program, &[], &nested("Next", DEPTH));
    assert!(operand == format!("li vr0, 1{}\n\n", "+1".repeat(DEPTH - 1)));
    // A tenth of the depth would overflow the stack as surely, and scheduling is slow unoptimised.
    let operand =
        output_of(&program, &["--registers", "1"], &format!("Neg({})", nested("Next", DEPTH / 10)));
    assert!(operand == format!("li R0, 1{}\nneg R0\n\n", "+1".repeat(DEPTH / 10 - 1)));
    assert_eq!(
        output_of(&program, &["--registers", "1", "--cost"], &nested("Neg", DEPTH / 10)),
        format!("{}\n", DEPTH / 10 + 1)
    );
}

#[derive(Clone, Copy)]
struct Levels(usize);

impl cgg_runtime::Tree<cgg_machines::load_store::Op> for Levels {
    fn operator(self) -> cgg_machines::load_store::Op {
        if self.0 == 0 {
            cgg_machines::load_store::Op::Const(1)
        } else {
            cgg_machines::load_store::Op::Neg
        }
    }

    fn child(self, index: usize) -> Option<Self> {
        (self.0 > 0 && index == 0).then(|| Self(self.0 - 1))
    }
}

#[test]
fn a_users_tree_is_flattened_compared_printed_and_dropped() {
    let mut forest = cgg_machines::load_store::Forest::new();
    let root = forest.push_tree(Levels(DEPTH));
    assert_eq!(
        cgg_machines::load_store::Selector::new().select(&forest).unwrap().cost(),
        DEPTH as u64 + 1
    );
    assert!(forest.node(root) == forest.node(root));
    assert_eq!(forest.to_string().len(), "Neg()".len() * DEPTH + "Const[1]\n".len());
}
