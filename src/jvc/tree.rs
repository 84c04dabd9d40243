//! A JuvixCore program with every name resolved. Its parts refer to each other by position, so it has
//! no depth to overflow when it is dropped.

use std::ops::Index;
use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::{Source, Span};
use crate::ir::Name;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BinderId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct GlobalId(pub usize);

/// The parts of `support.jvc` come first, and then the file's own.
pub struct Program {
    pub source: Arc<Source>,
    pub(super) terms: Vec<Term>,
    pub(super) binders: Vec<Binder>,
    pub(super) globals: Vec<Global>,
    pub(super) main: Option<TermId>,
    pub(super) first_own_term: TermId,
    pub(super) support: FxHashMap<Name, GlobalId>,
}

pub struct Term {
    pub span: Span,
    pub kind: Kind,
}

pub enum Kind {
    Local(BinderId),
    Global(GlobalId),
    Integer(BigInt),
    String(Name),
    Operation(Operation),
    Apply(TermId, TermId),
    Lambda(BinderId, TermId),
    Pi(BinderId, TermId),
    /// The value is the binder's.
    Let(BinderId, TermId),
    LetRec(Vec<BinderId>, TermId),
    If(TermId, TermId, TermId),
    Match(Match),
    Annotated(TermId, TermId),
    /// The error node, with its type.
    Bottom(TermId),
    Universe(u32),
    Base(Base),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Any,
    Int,
    String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    /// `>>>`
    Sequence,
    /// `>>=`
    Bind,
    Show,
    Concatenate,
    ToInteger,
    Trace,
    Fail,
    IsInteger,
    IsFunction,
    /// Only in `support.jvc`: `foreign "module" "function" arguments…`.
    Foreign,
}

pub struct Match {
    pub subjects: Vec<TermId>,
    pub result: Option<TermId>,
    pub arms: Vec<Arm>,
    /// A `case` takes only constructors, even when it has a default.
    pub is_case: bool,
}

pub struct Arm {
    pub patterns: Vec<BinderId>,
    pub body: TermId,
}

/// A variable or `_`. In a pattern it stands for the whole of what its `shape` matches.
pub struct Binder {
    pub name: Name,
    pub span: Span,
    pub annotation: Option<TermId>,
    pub value: Option<TermId>,
    pub shape: Option<(GlobalId, Vec<BinderId>)>,
}

pub struct Global {
    pub name: Name,
    pub span: Span,
    pub annotation: Option<TermId>,
    pub role: Role,
    pub is_support: bool,
}

#[derive(Clone, Copy)]
pub enum Role {
    /// It has no body while it is only declared.
    Definition(Option<TermId>),
    Type {
        parameters: usize,
    },
    Constructor {
        of: GlobalId,
        fields: usize,
    },
}

impl Program {
    pub(super) fn kind(&self, term: TermId) -> &Kind {
        &self[term].kind
    }

    /// The binders of the λs that a term starts with, and what is under them.
    pub(super) fn lambdas(&self, mut term: TermId) -> (Vec<BinderId>, TermId) {
        let mut binders = Vec::new();
        while let Kind::Lambda(binder, body) = *self.kind(term) {
            binders.push(binder);
            term = body;
        }
        (binders, term)
    }

    pub(super) fn arrows(&self, mut term: TermId) -> (Vec<BinderId>, TermId) {
        let mut binders = Vec::new();
        while let Kind::Pi(binder, body) = *self.kind(term) {
            binders.push(binder);
            term = body;
        }
        (binders, term)
    }

    /// The head of an application, and its arguments.
    pub(super) fn spine(&self, mut term: TermId) -> (TermId, Vec<TermId>) {
        let mut arguments = Vec::new();
        while let Kind::Apply(function, argument) = *self.kind(term) {
            arguments.push(argument);
            term = function;
        }
        arguments.reverse();
        (term, arguments)
    }

    pub(super) fn reject(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::rejected(message).coded(code).at(self.source.at(span))
    }
}

impl Index<TermId> for Program {
    type Output = Term;

    fn index(&self, term: TermId) -> &Term {
        &self.terms[term.0]
    }
}

impl Index<BinderId> for Program {
    type Output = Binder;

    fn index(&self, binder: BinderId) -> &Binder {
        &self.binders[binder.0]
    }
}

impl Index<GlobalId> for Program {
    type Output = Global;

    fn index(&self, global: GlobalId) -> &Global {
        &self.globals[global.0]
    }
}
