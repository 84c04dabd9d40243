//! Match contexts: which functions can go on with one, and where one must be moved back.
//!
//! A context is the VM's mutable place in a bitstring. A function that is handed the rest of a match is
//! generated once more, as a variant that takes the context, so a loop makes no sub binaries.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Block, Exit, Local, Operation, Value};
use crate::ir::{FunctionId, Module, Node, Pattern};

/// The parameters that are matched as bitstrings, at once or by a function that they are passed to.
#[derive(Default)]
pub struct Matched(FxHashSet<(FunctionId, usize)>);

/// A function, and those of its parameters that are match contexts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Variant {
    pub function: FunctionId,
    pub contexts: Vec<Passed>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Passed {
    pub parameter: usize,
    /// Whether whole bytes are known to be left.
    pub is_binary: bool,
}

impl Matched {
    pub fn new(module: &Module) -> Self {
        let (mut pending, mut sources) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for (index, function) in module.functions.iter().enumerate() {
            let parameter = |node: &Node| {
                let Node::Variable(name) = node else { return None };
                Some((FunctionId(index), function.parameters.iter().position(|other| other.id == name.id)?))
            };
            for node in function.body.nodes() {
                match node {
                    Node::Case(subject, branches)
                        if branches.iter().any(|branch| matches!(branch.pattern, Pattern::Bitstring(_))) =>
                    {
                        pending.extend(parameter(subject.node()));
                    }
                    Node::Call(callee, arguments) => {
                        for (position, argument) in arguments.iter().enumerate() {
                            sources
                                .entry((*callee, position))
                                .or_default()
                                .extend(parameter(argument.node()));
                        }
                    }
                    _ => {}
                }
            }
        }
        let mut matched = FxHashSet::default();
        while let Some(parameter) = pending.pop() {
            matched.insert(parameter);
            pending.extend(sources.remove(&parameter).unwrap_or_default());
        }
        Self(matched)
    }

    pub fn contains(&self, function: FunctionId, parameter: usize) -> bool {
        self.0.contains(&(function, parameter))
    }
}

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
