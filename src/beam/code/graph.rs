//! A function as blocks of single assignments, and which values are live where.
//!
//! Loops are tail calls, so the graph has no cycle and one backward pass finds all that is live.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::instruction::{Import, Line, Opcode, Operand};
use super::positions::drop_needless_moves;
use super::variants::Variant;
use crate::beam::term::Term;
use crate::ir::{Format, FunctionId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Local(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Local(Local),
    Constant(Rc<Term>),
}

impl Value {
    pub fn local(&self) -> Option<Local> {
        match self {
            Self::Local(local) => Some(*local),
            Self::Constant(_) => None,
        }
    }
}

impl From<Term> for Value {
    fn from(term: Term) -> Self {
        Self::Constant(Rc::new(term))
    }
}

pub enum Callee {
    Function(FunctionId),
    Variant(Variant),
    Import(Import),
    /// Makes an empty binary with room for so many bytes. It costs the registers that a call does.
    NewBinary,
    /// The last argument.
    Fun,
}

pub enum Operation {
    Call(Callee),
    /// A function of `erlang` that runs without a call, and may collect garbage.
    Arithmetic(&'static str),
    /// One that does not collect.
    Access(&'static str),
    Copy,
    Head,
    Tail,
    Field(usize),
    Cons,
    Tuple,
    /// The arguments are the captured values.
    Closure(Code),
    /// The arguments are a value and a size for each format.
    Bitstring {
        formats: Vec<Format>,
        is_private: bool,
    },
    /// These three take a match context.
    GetPosition,
    SetPosition,
    /// What is left in it, as a sub binary.
    Rest,
}

#[derive(Clone, Copy)]
pub enum Read {
    /// Gives a match context for a bitstring.
    Start,
    /// Takes a context, and the size if there is one.
    Segment(Format),
    /// All that is left in a context, if that is whole bytes.
    Binary,
}

pub enum Code {
    Function(FunctionId),
    Lambda(Box<Graph>),
}

pub struct Statement {
    pub target: Local,
    pub operation: Operation,
    pub arguments: Vec<Value>,
    pub line: Line,
    /// The locals that nothing later needs: arguments, and the target if it is never used.
    pub dying: Vec<Local>,
}

/// How a block ends. Only a `Jump` may lead to a block that has other ways in.
#[derive(Default)]
pub enum Exit {
    #[default]
    Return,
    Call(Callee, Line),
    NoMatch(Line),
    Jump(usize),
    /// `details` are the test's operands after the arguments.
    Test {
        test: Opcode,
        details: Vec<Operand>,
        yes: usize,
        no: usize,
    },
    /// Binds `target` on the way to `yes`.
    Read {
        read: Read,
        target: Local,
        yes: usize,
        no: usize,
    },
    Select {
        select: Opcode,
        choices: Vec<(Operand, usize)>,
        otherwise: usize,
    },
}

impl Exit {
    /// With the one that is best placed next coming first.
    pub fn successors(&self) -> Vec<usize> {
        match self {
            Self::Return | Self::Call(..) | Self::NoMatch(_) => Vec::new(),
            Self::Jump(target) => vec![*target],
            Self::Test { yes, no, .. } | Self::Read { yes, no, .. } => vec![*yes, *no],
            Self::Select { choices, otherwise, .. } => {
                choices.iter().map(|choice| choice.1).chain([*otherwise]).collect()
            }
        }
    }
}

#[derive(Default)]
pub struct Block {
    pub predecessors: Vec<usize>,
    pub parameters: Vec<Local>,
    pub statements: Vec<Statement>,
    pub exit: Exit,
    /// The exit's.
    pub arguments: Vec<Value>,
    /// The locals needed on entry, parameters included, in ascending order.
    pub live: Vec<Local>,
}

pub struct Graph {
    /// The first is the entry, and its parameters are the function's.
    pub blocks: Vec<Block>,
    /// The reachable blocks, each after all that lead to it.
    pub order: Vec<usize>,
    /// The X register in which a local will next be wanted.
    pub wishes: FxHashMap<Local, usize>,
    pub line: Line,
}

impl Graph {
    /// Orders the blocks, finds what is live, and drops the statements that do nothing.
    pub fn new(mut blocks: Vec<Block>, line: Line) -> Self {
        let order = order(&blocks);
        drop_needless_moves(&mut blocks, &order);
        let mut graph = Self { blocks, order, wishes: FxHashMap::default(), line };
        for position in (0..graph.order.len()).rev() {
            graph.analyse(graph.order[position]);
        }
        graph
    }

    /// The locals that the function needs and does not bind.
    pub fn free(&self) -> Vec<Local> {
        let Block { live, parameters, .. } = &self.blocks[0];
        live.iter().copied().filter(|local| !parameters.contains(local)).collect()
    }

    fn analyse(&mut self, index: usize) {
        crate::base::watch::checkpoint();
        let mut block = std::mem::take(&mut self.blocks[index]);
        let mut live = FxHashSet::default();
        for successor in block.exit.successors() {
            live.extend(&self.blocks[successor].live);
        }
        match &block.exit {
            Exit::Jump(target) => {
                for (parameter, argument) in self.blocks[*target].parameters.iter().zip(&mut block.arguments)
                {
                    if !live.remove(parameter) {
                        *argument = Term::Nil.into();
                    } else if let (Some(local), Some(&wish)) = (argument.local(), self.wishes.get(parameter))
                    {
                        self.wishes.insert(local, wish);
                    }
                }
            }
            Exit::Return | Exit::Call(..) => self.wish(&block.arguments),
            Exit::Read { target, .. } => _ = live.remove(target),
            _ => {}
        }
        live.extend(block.arguments.iter().filter_map(Value::local));
        let mut kept = Vec::with_capacity(block.statements.len());
        while let Some(mut statement) = block.statements.pop() {
            if !live.remove(&statement.target) {
                if !matches!(
                    statement.operation,
                    Operation::Call(_)
                        | Operation::Arithmetic(_)
                        | Operation::Access(_)
                        | Operation::Bitstring { .. }
                        | Operation::SetPosition
                ) {
                    continue;
                }
                statement.dying.push(statement.target);
            }
            let locals = statement.arguments.iter().filter_map(Value::local);
            statement.dying.extend(locals.filter(|&local| live.insert(local)));
            if let Operation::Call(_) = statement.operation {
                self.wish(&statement.arguments);
            }
            kept.push(statement);
        }
        kept.reverse();
        block.statements = kept;
        block.live = live.into_iter().collect();
        block.live.sort_unstable();
        self.blocks[index] = block;
    }

    fn wish(&mut self, arguments: &[Value]) {
        let wishes = arguments.iter().enumerate().rev();
        self.wishes.extend(wishes.filter_map(|(index, value)| Some((value.local()?, index))));
    }
}

fn order(blocks: &[Block]) -> Vec<usize> {
    let mut unplaced: Vec<usize> = blocks.iter().map(|block| block.predecessors.len()).collect();
    let mut order = Vec::new();
    let mut ready = vec![0];
    while let Some(index) = ready.pop() {
        order.push(index);
        for successor in blocks[index].exit.successors().into_iter().rev() {
            unplaced[successor] -= 1;
            if unplaced[successor] == 0 {
                ready.push(successor);
            }
        }
    }
    order
}
