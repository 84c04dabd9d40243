//! The code that is left for run time, with a name for each intermediate result.
//!
//! Every step is pure and ends, so one may be dropped, or moved into the branches that need it. None
//! is ever moved out of a branch: it may rely on the test.

use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::bits::Bits;
use crate::base::stack::{deep, free};
use crate::ir::{Constructor, FunctionId, Name, Primitive};

/// The passes that read a whole loop leave out those nested deeper than this, and so stay linear.
pub const MOST_NESTING: usize = 12;

/// A position in `Body::names`.
pub type Variable = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Atom {
    Variable(Variable),
    Integer(BigInt),
    /// A constructor with no fields.
    Constant(Constructor),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operator {
    Copy,
    Text(Name),
    /// `Add` is for natural numbers only, so that `x + 1` is known not to be 0.
    Primitive(Primitive),
    /// `+` on integers of either sign.
    SignedAdd,
    Bits(Bits),
    Construct(Constructor),
    /// Of a type that has only this constructor: the number of its fields, and the one wanted.
    Field(Constructor, usize, usize),
    Call(FunctionId),
    /// Calls an `Operation::Function`.
    Jump(Variable),
    /// Calls the first operand.
    Apply,
    Foreign(Name, Name),
    /// A UTF-8 binary.
    Binary(Name),
    /// Raises `badarg`.
    Fail(Option<Arc<Cause>>),
    /// Why the code cannot be extracted, if this step turns out to be needed.
    Refuse(Name),
}

/// Why a call from Erlang is refused. Arguments count from 1.
#[derive(PartialEq, Eq, Hash)]
pub enum Cause {
    /// One of these arguments of the export fails the test of this name.
    Forms(Vec<(usize, Name)>),
    /// In words. It is about this argument of the export, or else about something that came later.
    Condition(Option<usize>, String),
}

#[derive(Clone)]
pub enum Operation {
    Simple(Operator, Vec<Atom>),
    /// One of the arms always matches.
    Case(Atom, Vec<Arm>),
    Lambda(Vec<Variable>, Block),
    /// Only ever jumped to, perhaps by itself.
    Function(Vec<Variable>, Block),
}

#[derive(Clone)]
pub struct Arm {
    pub pattern: Pattern,
    pub block: Block,
}

#[derive(Clone)]
pub enum Pattern {
    Constructor(Constructor, Vec<Variable>),
    Zero,
    /// Beside `Zero`, any other natural number.
    Positive,
    /// Only `optimise::switch` writes these, and no pass comes after it.
    Integer(BigInt),
    Any,
}

pub type Step = (Variable, Operation);

pub struct Block {
    pub steps: Vec<Step>,
    pub result: Atom,
    /// The free variables, and whether every path needs each. Only `optimise::sink` keeps it true.
    pub free: FxHashMap<Variable, bool>,
}

pub struct Body {
    pub parameters: Vec<Variable>,
    pub block: Block,
    pub names: Names,
}

#[derive(Default)]
pub struct Names(pub Vec<Option<Name>>);

impl Names {
    pub fn fresh(&mut self) -> Variable {
        self.0.push(None);
        self.0.len() - 1
    }

    pub fn like(&mut self, other: Variable) -> Variable {
        self.0.push(self.0[other].clone());
        self.0.len() - 1
    }

    /// The first name that a variable is given stays.
    pub fn suggest(&mut self, atom: &Atom, name: &Name) {
        if let Some(variable) = atom.variable().filter(|_| &**name != "_") {
            self.0[variable].get_or_insert_with(|| name.clone());
        }
    }
}

impl Atom {
    /// What stands for a type or a proof.
    pub const ERASED: Self = Self::Constant(Constructor::Nil);

    pub fn number(number: i64) -> Self {
        Self::Integer(number.into())
    }

    pub fn boolean(value: bool) -> Self {
        Self::Constant(boolean(value))
    }

    pub fn variable(&self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(*variable) } else { None }
    }
}

pub fn boolean(value: bool) -> Constructor {
    Constructor::Named(if value { "true" } else { "false" }.into())
}

pub fn atoms(variables: &[Variable]) -> Vec<Atom> {
    variables.iter().copied().map(Atom::Variable).collect()
}

impl From<Primitive> for Operator {
    fn from(primitive: Primitive) -> Self {
        Self::Primitive(primitive)
    }
}

impl Operator {
    pub fn is_addition(&self) -> bool {
        matches!(self, Self::Primitive(Primitive::Add) | Self::SignedAdd)
    }
}

impl Pattern {
    pub fn boolean(value: bool) -> Self {
        Self::Constructor(boolean(value), Vec::new())
    }

    pub fn variables(&self) -> &[Variable] {
        if let Self::Constructor(_, variables) = self { variables } else { &[] }
    }

    /// The one value that it matches.
    pub fn constant(&self) -> Option<Atom> {
        match self {
            Self::Zero => Some(Atom::number(0)),
            Self::Constructor(constructor, fields) if fields.is_empty() => {
                Some(Atom::Constant(constructor.clone()))
            }
            _ => None,
        }
    }
}

impl Operation {
    pub fn copy(atom: Atom) -> Self {
        Self::Simple(Operator::Copy, vec![atom])
    }

    pub fn primitive(operator: impl Into<Operator>, left: Atom, right: Atom) -> Self {
        Self::Simple(operator.into(), vec![left, right])
    }

    /// The variables that it reads itself, outside its blocks.
    pub fn operands(&self) -> impl Iterator<Item = Variable> {
        let (atoms, target) = match self {
            Self::Simple(Operator::Jump(target), atoms) => (&atoms[..], Some(*target)),
            Self::Simple(_, atoms) => (&atoms[..], None),
            Self::Case(subject, _) => (std::slice::from_ref(subject), None),
            Self::Lambda(..) | Self::Function(..) => (&[][..], None),
        };
        atoms.iter().filter_map(Atom::variable).chain(target)
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let (arms, block) = match self {
            Self::Simple(..) => (&[][..], None),
            Self::Case(_, arms) => (&arms[..], None),
            Self::Lambda(_, block) | Self::Function(_, block) => (&[][..], Some(block)),
        };
        arms.iter().map(|arm| &arm.block).chain(block)
    }

    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let (arms, block) = match self {
            Self::Simple(..) => (&mut [][..], None),
            Self::Case(_, arms) => (&mut arms[..], None),
            Self::Lambda(_, block) | Self::Function(_, block) => (&mut [][..], Some(block)),
        };
        arms.iter_mut().map(|arm| &mut arm.block).chain(block)
    }

    /// Its arguments, if it is a jump to this function.
    pub fn jump_to(&self, function: Variable) -> Option<&[Atom]> {
        match self {
            Self::Simple(Operator::Jump(target), arguments) if *target == function => Some(arguments),
            _ => None,
        }
    }

    pub fn is_simple(&self) -> bool {
        matches!(self, Self::Simple(..))
    }
}

impl Block {
    pub fn new(steps: Vec<Step>, result: Atom) -> Self {
        Self { steps, result, free: FxHashMap::default() }
    }

    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(Vec::new(), Atom::ERASED))
    }

    /// Adds a last step, which gives the result.
    pub fn finish(&mut self, names: &mut Names, operation: Operation) {
        let variable = names.fresh();
        self.steps.push((variable, operation));
        self.result = Atom::Variable(variable);
    }

    /// The last step, if it gives the result.
    pub fn last(&self) -> Option<&Operation> {
        self.steps
            .last()
            .filter(|(variable, _)| self.result.variable() == Some(*variable))
            .map(|(_, last)| last)
    }

    /// The step of this very block that gives an atom.
    pub fn definition(&self, atom: &Atom) -> Option<&Operation> {
        let wanted = atom.variable()?;
        self.steps.iter().rev().find(|(variable, _)| *variable == wanted).map(|(_, operation)| operation)
    }

    /// Every step, at any depth, before those inside it.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(Variable, &'a Operation)) {
        for (variable, operation) in &self.steps {
            visitor(*variable, operation);
            operation.blocks().for_each(|block| deep(|| block.visit(visitor)));
        }
    }

    /// How many of its steps, at any depth, call this function.
    pub fn jumps_to(&self, function: Variable) -> usize {
        let mut count = 0;
        self.visit(&mut |_, operation| count += usize::from(operation.jump_to(function).is_some()));
        count
    }

    /// Every step, at any depth, after those inside it.
    pub fn visit_mut(&mut self, visitor: &mut impl FnMut(Variable, &mut Operation)) {
        for (variable, operation) in &mut self.steps {
            operation.blocks_mut().for_each(|block| deep(|| block.visit_mut(visitor)));
            visitor(*variable, operation);
        }
    }

    /// Each function that holds few others, after those. Gives how deep they nest in this block.
    pub fn visit_loops(
        &mut self,
        visitor: &mut impl FnMut(Variable, &mut Vec<Variable>, &mut Self),
    ) -> usize {
        let depths = self.steps.iter_mut().map(|(variable, operation)| {
            let inner =
                operation.blocks_mut().map(|block| deep(|| block.visit_loops(visitor))).max().unwrap_or(0);
            let Operation::Function(parameters, block) = operation else { return inner };
            if inner < MOST_NESTING {
                visitor(*variable, parameters, block);
            }
            inner + 1
        });
        depths.max().unwrap_or(0)
    }

    /// The blocks in which its paths end, unless there are more than `most`.
    pub fn leaves(&mut self, most: usize) -> Option<Vec<&mut Self>> {
        let (mut leaves, mut pending) = (Vec::new(), vec![self]);
        while let Some(block) = pending.pop() {
            if !matches!(block.last(), Some(Operation::Case(..))) {
                leaves.push(block);
            } else if let Some((_, last)) = block.steps.last_mut() {
                pending.extend(last.blocks_mut());
            }
            if leaves.len() + pending.len() > most {
                return None;
            }
        }
        Some(leaves)
    }
}

impl Body {
    /// How often each variable is read.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.names.0.len()];
        self.block.result.variable().into_iter().for_each(|result| uses[result] += 1);
        self.block.visit(&mut |_, operation| {
            let results = operation.blocks().filter_map(|block| block.result.variable());
            operation.operands().chain(results).for_each(|variable| uses[variable] += 1);
        });
        uses
    }
}

impl Clone for Block {
    fn clone(&self) -> Self {
        deep(|| Self { steps: self.steps.clone(), result: self.result.clone(), free: self.free.clone() })
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        let steps = std::mem::take(&mut self.steps);
        free(steps);
    }
}
