//! Follows the position of each match context through a graph.

use rustc_hash::FxHashMap;

use super::graph::{Block, Exit, Local, Operation, Value};

/// Lowering sets a context's position before each use. This drops the settings that change nothing.
pub fn drop_needless_moves(blocks: &mut [Block], order: &[usize]) {
    if !blocks.iter().any(|block| matches!(block.exit, Exit::Read { .. })) {
        return;
    }
    // For each block, the contexts whose positions are known on every way in so far.
    let mut entries: Vec<Option<FxHashMap<Local, Local>>> = vec![None; blocks.len()];
    for &index in order {
        let mut known = entries[index].take().unwrap_or_default();
        let block = &mut blocks[index];
        block.statements.retain(|statement| match (&statement.operation, &statement.arguments[..]) {
            (Operation::GetPosition, &[Value::Local(context)]) => {
                known.insert(context, statement.target);
                true
            }
            (Operation::SetPosition, &[Value::Local(context), Value::Local(position)]) => {
                known.insert(context, position) != Some(position)
            }
            (Operation::Call(_), arguments) => {
                known.retain(|context, _| !arguments.contains(&Value::Local(*context)));
                true
            }
            _ => true,
        });
        for successor in block.exit.successors() {
            let mut known = known.clone();
            // A read that fails leaves the context where it was.
            if matches!(block.exit, Exit::Read { yes, .. } if yes == successor) {
                known.retain(|context, _| block.arguments[0] != Value::Local(*context));
            }
            match &mut entries[successor] {
                Some(others) => others.retain(|context, position| known.get(context) == Some(position)),
                entry => *entry = Some(known),
            }
        }
    }
}
