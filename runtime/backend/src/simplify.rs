//! Changes across blocks that give the selector better trees: longer blocks, loop tests at the
//! bottom, and constants beside their uses.

use crate::function::{Exit, Statement};
use crate::{Access, Blocks, Effect, Operation, Variable};

/// The longest loop test that is repeated at the loop's end.
const LONGEST_TEST: usize = 8;

impl<O: Operation> Blocks<O> {
    /// Joins blocks that always run together, repeats a short loop test in place of the jump back
    /// to it, and moves each [cheap](Operation::is_cheap) constant to the blocks that use it.
    pub fn simplify(&mut self) {
        self.repeat_loop_tests();
        self.join_chains();
        self.prune();
        self.spread_constants();
    }

    fn repeat_loop_tests(&mut self) {
        for index in 0..self.blocks.len() {
            let Exit::Jump(target) = self.blocks[index].exit else { continue };
            let test = &self.blocks[target];
            if target < index
                && test.statements.len() <= LONGEST_TEST
                && matches!(test.exit, Exit::Branch(..))
            {
                let test = test.clone();
                self.blocks[index].statements.extend(test.statements);
                self.blocks[index].exit = test.exit;
            }
        }
    }

    fn join_chains(&mut self) {
        let graph = self.flow_graph();
        for index in graph.depth_first().preorder {
            while let Exit::Jump(next) = self.blocks[index].exit
                && next != index
                && graph.predecessors(next).len() == 1
            {
                // The emptied block loops on itself until it is pruned.
                let exit = std::mem::replace(&mut self.blocks[next].exit, Exit::Jump(next));
                let statements = std::mem::take(&mut self.blocks[next].statements);
                self.blocks[index].statements.extend(statements);
                self.blocks[index].exit = exit;
            }
        }
    }

    fn spread_constants(&mut self) {
        let constants = self.constants();
        let mut defined_in = vec![usize::MAX; self.sorts.len()];
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let mut definitions = Vec::new();
            for access in block.accesses() {
                let (Access::Read(variable) | Access::Write(variable)) = access;
                if std::mem::replace(&mut defined_in[variable], index) != index
                    && let (Access::Read(_), Value::Always(leaf)) = (access, &constants[variable])
                {
                    let (result, operation) = (Some(Variable(variable as u32)), Some(leaf.clone()));
                    definitions.push(Statement { result, operation, operands: Vec::new() });
                }
            }
            // The variable is now live into no block, so its old definitions will be dropped.
            block.statements.splice(0..0, definitions);
        }
    }

    /// What each variable holds, whichever of its assignments ran last.
    fn constants(&self) -> Vec<Value<O>> {
        let mut values = vec![Value::Unassigned; self.sorts.len()];
        let mut copies = vec![Vec::new(); self.sorts.len()];
        let mut pending = Vec::new();
        for statement in self.blocks.iter().flat_map(|block| &block.statements) {
            let Some(result) = statement.result else { continue };
            match &statement.operation {
                None => copies[statement.operands[0].index()].push(result),
                Some(leaf) if leaf.is_cheap() && leaf.effect() == Effect::Pure => {
                    pending.push((result, Value::Always(leaf.clone())));
                }
                Some(_) => pending.push((result, Value::Varies)),
            }
        }
        while let Some((variable, assigned)) = pending.pop() {
            let value = &mut values[variable.index()];
            if *value != assigned && *value != Value::Varies {
                *value = if *value == Value::Unassigned { assigned } else { Value::Varies };
                pending.extend(copies[variable.index()].iter().map(|&copy| (copy, value.clone())));
            }
        }
        values
    }
}

#[derive(Clone, PartialEq)]
enum Value<O> {
    Unassigned,
    Always(O),
    Varies,
}
