//! Builds a graph block by block.

use super::graph::{Block, Exit, Graph, Local, Operation, Read, Statement, Value};
use super::instruction::{Line, Opcode, Operand};

pub struct Builder {
    blocks: Vec<Block>,
    current: usize,
    /// Shared with the lambdas inside, whose graphs mention this one's locals.
    locals: u32,
    /// Where the statements being added report their failures.
    pub line: Line,
}

impl Builder {
    pub fn new(line: Line) -> Self {
        Self { blocks: Vec::new(), current: 0, locals: 0, line }
    }

    /// Puts the graph under way aside, to be handed to `finish`, and starts a function.
    pub fn begin(&mut self, arity: usize) -> (Vec<Value>, (Vec<Block>, usize)) {
        let outer = (std::mem::replace(&mut self.blocks, vec![Block::default()]), self.current);
        self.current = 0;
        (self.parameters(arity), outer)
    }

    pub fn finish(&mut self, outer: (Vec<Block>, usize)) -> Graph {
        self.current = outer.1;
        Graph::new(std::mem::replace(&mut self.blocks, outer.0), self.line.clone())
    }

    pub fn block(&mut self) -> usize {
        self.blocks.push(Block::default());
        self.blocks.len() - 1
    }

    /// Goes on in a block to which all jumps have been made, if there are any, and gives their values.
    pub fn enter(&mut self, block: usize) -> Option<Vec<Value>> {
        self.current = block;
        match self.blocks[block].predecessors[..] {
            [] => None,
            // With one way in, the block that jumps simply goes on.
            [only] => {
                self.current = only;
                self.blocks[block].predecessors.clear();
                Some(std::mem::take(&mut self.blocks[only].arguments))
            }
            [first, ..] => Some(self.parameters(self.blocks[first].arguments.len())),
        }
    }

    /// Goes on in a block that a test or a selection leads to.
    pub fn resume(&mut self, block: usize) {
        self.current = block;
    }

    pub fn current(&self) -> usize {
        self.current
    }

    /// Makes such a block jump on, and stays in the current one.
    pub fn divert(&mut self, block: usize, target: usize) {
        let current = std::mem::replace(&mut self.current, block);
        self.jump(target, Vec::new());
        self.current = current;
    }

    pub fn add(&mut self, operation: Operation, arguments: Vec<Value>) -> Value {
        let target = self.local();
        let line = self.line.clone();
        let statement = Statement { target, operation, arguments, line, dying: Vec::new() };
        self.blocks[self.current].statements.push(statement);
        Value::Local(target)
    }

    /// For the instructions that take no constant.
    pub fn in_register(&mut self, value: Value) -> Value {
        match value {
            Value::Local(_) => value,
            Value::Constant(_) => self.add(Operation::Copy, vec![value]),
        }
    }

    pub fn end(&mut self, exit: Exit, arguments: Vec<Value>) {
        for successor in exit.successors() {
            self.blocks[successor].predecessors.push(self.current);
        }
        let block = &mut self.blocks[self.current];
        (block.exit, block.arguments) = (exit, arguments);
    }

    pub fn jump(&mut self, target: usize, arguments: Vec<Value>) {
        self.end(Exit::Jump(target), arguments);
    }

    /// Goes on where the test holds, and gives the block where it does not.
    pub fn test(&mut self, test: Opcode, arguments: Vec<Value>, details: Vec<Operand>) -> usize {
        let (yes, no) = (self.block(), self.block());
        self.end(Exit::Test { test, details, yes, no }, arguments);
        self.current = yes;
        no
    }

    /// Goes on where the read succeeds, with its value.
    pub fn read(&mut self, read: Read, arguments: Vec<Value>, miss: usize) -> Value {
        let (target, yes, no) = (self.local(), self.block(), self.block());
        self.end(Exit::Read { read, target, yes, no }, arguments);
        self.current = yes;
        self.divert(no, miss);
        Value::Local(target)
    }

    /// Gives a block for each key, and one for all else.
    pub fn select(&mut self, select: Opcode, subject: &Value, keys: Vec<Operand>) -> (Vec<usize>, usize) {
        let blocks: Vec<usize> = keys.iter().map(|_| self.block()).collect();
        let otherwise = self.block();
        let choices = keys.into_iter().zip(blocks.iter().copied()).collect();
        self.end(Exit::Select { select, choices, otherwise }, vec![subject.clone()]);
        (blocks, otherwise)
    }

    fn parameters(&mut self, count: usize) -> Vec<Value> {
        let parameters: Vec<Local> = (0..count).map(|_| self.local()).collect();
        self.blocks[self.current].parameters.clone_from(&parameters);
        parameters.into_iter().map(Value::Local).collect()
    }

    fn local(&mut self) -> Local {
        self.locals += 1;
        Local(self.locals)
    }
}
