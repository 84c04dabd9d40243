//! Untyped code in which all that types had to say is explicit: where a Church value is made, and
//! where it is used. Every binder is kept, so that no instance of a type changes how a function is
//! called, and erased arguments are placeholders.

use std::sync::Arc;

use num_bigint::BigUint;

use super::bits::Bits;
use super::builder::Builder;
use super::entry::Entry;
use super::form::{Form, Signature};
use super::layout::{Layout, Shape};
use super::recursion::Circle;
use super::residual::{Atom, Cause};
use crate::base::stack::{deep, free};
use crate::ir::{Name, Primitive};

#[derive(Clone)]
pub struct Code(Arc<(Node, usize)>);

pub enum Node {
    /// By its de Bruijn index.
    Variable(usize),
    /// A type or a proof.
    Erased,
    /// A Church numeral.
    Number(BigUint),
    /// An Erlang integer, even where Church data stays functions.
    Integer(i64),
    Text(Name),
    Reference(Arc<Entry>),
    Lambda(Lambda),
    Apply(Code, Vec<Code>),
    /// The data that this Church encoding stands for.
    Build(Arc<Shape>, Code),
    /// The Church encoding of this data.
    Fold(Arc<Shape>, Code),
    /// A function that some instance of its type may turn into data.
    Undecided(Code),
    Eliminator(Arc<Eliminator>),
    /// A constructor, by its position, with the fields that take room.
    Construct(Arc<Layout>, usize, Vec<Code>),
    /// Each branch is a function of the fields that take room.
    Match(Arc<Layout>, Code, Vec<Code>),
    /// A λ that takes itself first, and the rest of its first arguments. The last is what it recurs on.
    Loop(Code, Vec<Code>),
    /// `step x (below x)`: the arguments of `step`, and the call as it is written.
    Tabulated(Arc<Tabulation>, Vec<Code>, Code),
    /// Calls a member of this circle of functions, or of the one that it stands in.
    Member(Option<Arc<Circle>>, usize, Vec<Code>),
    Primitive(Primitive, Vec<Code>),
    /// `+` on integers of either sign; `Primitive::Add` is for natural numbers.
    SignedAdd(Vec<Code>),
    Bits(Bits, Vec<Code>),
    /// An operation that has shorter code for some literal operands: the rule, the operands and the general code.
    Shortcut(Shortcut, Vec<Code>, Code),
    /// The value of this λ as an Erlang fun that takes all of these many arguments at once.
    Fun(usize, Code),
    /// Calls such a fun.
    Invoke(Code, Vec<Code>),
    /// Calls `module:function`.
    Call(Name, Name, Vec<Code>),
    /// `module:function` as a function of this signature.
    Foreign(Name, Name, Arc<Signature>),
    /// Whether an Erlang term has this form.
    Test(Form, Code),
    /// Raises `badarg`: only a caller that breaks its side of a type gets here.
    Fail(Option<Arc<Cause>>),
    /// Something that has no code, and why.
    Refuse(Name),
}

/// Writes nothing unless it gives a result.
pub type Shortcut = fn(&mut Builder, &[Atom]) -> Option<Atom>;

pub struct Lambda {
    pub binders: Vec<Binder>,
    pub body: Code,
    /// Whether some instance of its type may turn it into data.
    pub is_undecided: bool,
}

pub struct Binder {
    pub name: Name,
    pub mentions: usize,
    /// Whether it is mentioned under a λ that may be entered many times.
    pub is_captured: bool,
    /// Whether it is a branch of a `case`, which must wait for the test: a recursion may end only because of that.
    pub is_branch: bool,
}

/// The two ways to take a value apart. Both are closed functions of the same arguments.
pub struct Eliminator {
    pub arity: usize,
    pub methods: Vec<Method>,
    /// Whether every method gives the same type, as those of a Church value do.
    pub is_uniform: bool,
    /// For when no method looks at them.
    pub shallow: Code,
    pub deep: Code,
}

/// A function `step` that takes a table, and the parts of the function `below` that makes the table.
pub struct Tabulation {
    pub step: Arc<Entry>,
    /// Both functions take this many arguments that never change, and then the subjects: indices and a value.
    pub fixed: usize,
    pub subjects: usize,
    /// What `below` gives to its eliminator, in the scope of its own arguments.
    pub eliminator_arguments: Vec<Code>,
    /// The λ of the eliminator's `Loop`, in the scope of those.
    pub unfolding: Code,
}

pub struct Method {
    /// Among the eliminator's arguments.
    pub position: usize,
    /// How many arguments it is given, and which of them are recursive results.
    pub arity: usize,
    pub hypotheses: Vec<usize>,
}

impl Method {
    /// Whether this code, as the method, is seen to need no recursive result.
    pub fn is_shallow(&self, code: Option<&Code>) -> bool {
        let binders = code.and_then(Code::lambda).map_or(&[][..], |lambda| &lambda.binders);
        self.hypotheses.iter().all(|hypothesis| binders.get(*hypothesis).is_some_and(|it| it.mentions == 0))
    }
}

impl Code {
    pub fn node(&self) -> &Node {
        &self.0.0
    }

    /// Its size, with that of the definitions that may be inlined into it.
    pub fn weight(&self) -> usize {
        self.0.1
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn lambda(&self) -> Option<&Lambda> {
        if let Node::Lambda(lambda) = self.node() { Some(lambda) } else { None }
    }

    /// How many arguments it takes before it does anything.
    pub fn arity(&self) -> usize {
        self.lambda().map_or(0, |lambda| lambda.binders.len())
    }

    pub fn apply(self, arguments: Vec<Self>) -> Self {
        if arguments.is_empty() { self } else { Node::Apply(self, arguments).into() }
    }

    pub fn erased() -> Self {
        Node::Erased.into()
    }

    /// For a proof, a type or a family of types, the number of arguments that it takes.
    pub fn erased_arity(&self) -> Option<usize> {
        let body = self.lambda().map_or(self, |lambda| &lambda.body);
        matches!(body.node(), Node::Erased).then(|| self.arity())
    }

    pub fn number(number: impl Into<i64>) -> Self {
        Node::Integer(number.into()).into()
    }

    /// Raises `badarg`, and says why in the shell.
    pub fn refusal(argument: Option<usize>, why: impl Into<String>) -> Self {
        Node::Fail(Some(Arc::new(Cause::Condition(argument, why.into())))).into()
    }

    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        Node::Match(Shape::boolean().layout(), self, vec![then, otherwise]).into()
    }
}

impl From<Node> for Code {
    fn from(node: Node) -> Self {
        let sum = |parts: &[Code]| parts.iter().fold(0usize, |sum, part| sum.saturating_add(part.weight()));
        let weight = match &node {
            Node::Erased => return Self(Arc::new((node, 0))),
            Node::Variable(_) | Node::Integer(_) | Node::Fail(_) | Node::Refuse(_) => 0,
            Node::Number(number) => number.iter_u64_digits().len() / 2,
            Node::Text(text) => text.len() / 8,
            Node::Reference(entry) => entry.inlined_weight(),
            Node::Eliminator(eliminator) => eliminator.shallow.weight(),
            Node::Tabulated(tabulation, _, call) => {
                call.weight().saturating_add(tabulation.step.written.weight())
            }
            Node::Foreign(..) => 16,
            Node::Lambda(Lambda { body, .. })
            | Node::Build(_, body)
            | Node::Fold(_, body)
            | Node::Undecided(body)
            | Node::Fun(_, body)
            | Node::Shortcut(_, _, body)
            | Node::Test(_, body) => body.weight(),
            Node::Apply(head, parts)
            | Node::Match(_, head, parts)
            | Node::Loop(head, parts)
            | Node::Invoke(head, parts) => head.weight().saturating_add(sum(parts)),
            Node::Construct(_, _, parts)
            | Node::Primitive(_, parts)
            | Node::SignedAdd(parts)
            | Node::Bits(_, parts)
            | Node::Member(_, _, parts)
            | Node::Call(_, _, parts) => sum(parts),
        };
        Self(Arc::new((node, weight.saturating_add(1))))
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some((node, _)) = Arc::get_mut(&mut self.0) {
            let node = std::mem::replace(node, Node::Erased);
            free(node);
        }
    }
}

/// A variable, by the number of binders outside its own.
#[derive(Clone, Copy)]
pub struct Level(pub usize);

/// How often a λ may be entered each time that it is evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entered {
    Once,
    Often,
}

/// Writes code, and notes how each variable is used. Code belongs at the depth where it was written.
#[derive(Default)]
pub struct Scope {
    /// Each binder, and the value of `repeats` just inside it.
    binders: Vec<(Binder, usize)>,
    /// How many of the open λs may be entered often.
    repeats: usize,
}

/// A λ whose body is being written.
pub struct Opened {
    depth: usize,
    repeats: usize,
}

impl Scope {
    pub fn depth(&self) -> usize {
        self.binders.len()
    }

    pub fn open(&mut self, entered: Entered) -> Opened {
        let opened = Opened { depth: self.depth(), repeats: self.repeats };
        self.repeats += usize::from(entered == Entered::Often);
        opened
    }

    pub fn bind(&mut self, name: Name) -> Level {
        self.binders.push((Binder { name, mentions: 0, is_captured: false, is_branch: false }, self.repeats));
        Level(self.depth() - 1)
    }

    pub fn close(&mut self, opened: Opened, body: Code, is_undecided: bool) -> Code {
        self.repeats = opened.repeats;
        let binders: Vec<_> = self.binders.drain(opened.depth..).map(|(binder, _)| binder).collect();
        if binders.is_empty() { body } else { Node::Lambda(Lambda { binders, body, is_undecided }).into() }
    }

    pub fn mention(&mut self, Level(level): Level) -> Code {
        let (binder, repeats) = &mut self.binders[level];
        binder.mentions += 1;
        binder.is_captured |= *repeats < self.repeats;
        Node::Variable(self.depth() - 1 - level).into()
    }

    pub fn mention_all(&mut self, levels: &[Level]) -> Vec<Code> {
        levels.iter().map(|level| self.mention(*level)).collect()
    }

    /// Names a variable that has no name yet.
    pub fn suggest(&mut self, Level(level): Level, name: &Name) {
        let binder = &mut self.binders[level].0;
        if &*binder.name == "_" {
            binder.name = name.clone();
        }
    }

    /// How often a variable has been mentioned so far.
    pub fn mentions(&self, Level(level): Level) -> usize {
        self.binders[level].0.mentions
    }

    /// Says that a variable is needed at most once, although it stands inside a loop.
    pub fn release(&mut self, Level(level): Level) {
        self.binders[level].0.is_captured = false;
    }

    pub fn mark_as_branch(&mut self, Level(level): Level) {
        self.binders[level].0.is_branch = true;
    }

    /// A λ with binders of these names. With none, it is its body.
    pub fn lambda<N: Into<Name>>(
        &mut self,
        entered: Entered,
        names: impl IntoIterator<Item = N>,
        body: impl FnOnce(&mut Self, &[Level]) -> Code,
    ) -> Code {
        let opened = self.open(entered);
        let levels: Vec<_> = names.into_iter().map(|name| self.bind(name.into())).collect();
        let body = deep(|| body(self, &levels));
        self.close(opened, body, false)
    }

    /// A λ with binders that have no names.
    pub fn unnamed(
        &mut self,
        entered: Entered,
        count: usize,
        body: impl FnOnce(&mut Self, &[Level]) -> Code,
    ) -> Code {
        self.lambda(entered, std::iter::repeat_n("_", count), body)
    }

    /// A type, or a family of this many arguments, which code that is generic over kinds may apply.
    pub fn erased(&mut self, arity: usize) -> Code {
        self.unnamed(Entered::Often, arity, |_, _| Code::erased())
    }

    pub fn define(&mut self, value: Code, body: impl FnOnce(&mut Self, Level) -> Code) -> Code {
        self.unnamed(Entered::Once, 1, |scope, levels| body(scope, levels[0])).apply(vec![value])
    }

    /// Each branch gets the constructor's position and the fields that take room.
    pub fn matching(
        &mut self,
        layout: &Arc<Layout>,
        subject: Code,
        mut branch: impl FnMut(&mut Self, usize, &[Level]) -> Code,
    ) -> Code {
        let branches = layout.0.iter().enumerate().map(|(position, tag)| {
            self.unnamed(Entered::Once, tag.arity(), |scope, fields| branch(scope, position, fields))
        });
        Node::Match(layout.clone(), subject, branches.collect()).into()
    }

    /// A recursive function, called at once. The body gets the function and then its parameters.
    pub fn looping(
        &mut self,
        arguments: Vec<Code>,
        body: impl FnOnce(&mut Self, Level, &[Level]) -> Code,
    ) -> Code {
        let function = self.unnamed(Entered::Often, 1 + arguments.len(), |scope, levels| {
            body(scope, levels[0], &levels[1..])
        });
        Node::Loop(function, arguments).into()
    }
}
