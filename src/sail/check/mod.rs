//! The bidirectional checker. It applies the paper's rules as it elaborates, so each step of the core is typed when
//! it is made. `definitions` goes through a file, `kinds` reads types, and
//! the rest have the rules for expressions.

mod assignment;
mod branches;
mod calls;
mod definitions;
mod expressions;
mod kinds;
mod patterns;
mod sizes;

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::core::{Block, Layout, Program, Statement, Step, Value, Variable};
use super::logic::{Formula, Obligation, Printer, Prover, Symbol, Verdict};
use super::syntax::tree::{Kind, Name, Word};
use super::syntax::{self, parse};
use super::types::{Argument, Binders, Type};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::{Source, Span};
use crate::core::nearest;
use crate::store::Store;

const LIBRARY: &str = include_str!("../library.sail");
const MOST_FACTS_SHOWN: usize = 16;

pub struct Checked {
    pub program: Program,
    pub obligations: Vec<Obligation>,
    pub problems: Vec<Diagnostic>,
    /// How many definitions the file has.
    pub count: usize,
}

pub fn check(store: &Store, source: &Arc<Source>) -> Result<Checked> {
    let (definitions, library) = (parse(source)?, Source::new("library.sail", LIBRARY));
    let mut checker = Checker::new(store, library.clone());
    parse(&library)?.iter().try_for_each(|definition| checker.definition(definition))?;
    checker.library = Some((checker.callables.clone(), checker.program.unions.len()));
    checker.program.source = source.clone();
    let mut problems = Vec::new();
    for definition in &definitions {
        let mark = checker.mark();
        if let Err(problem) = checker.definition(definition) {
            checker.recover(definition, mark);
            problems.extend((problem.code != Some(Code::Consequence)).then_some(problem));
        }
    }
    let count = definitions.iter().filter(|it| !matches!(it.body, syntax::tree::Body::Include)).count();
    Ok(Checked { program: checker.program, obligations: checker.obligations, problems, count })
}

/// A value of the core with its open type.
#[derive(Clone)]
struct Typed {
    value: Value,
    ty: Type,
}

#[derive(Clone, Copy)]
enum Expect<'t> {
    Nothing,
    /// It only settles what a call's arguments leave open, as in `x == zeros()`.
    Hint(&'t Type),
    Check(&'t Type),
}

#[derive(Clone)]
enum Local {
    Immutable(Typed),
    Mutable(Variable, Type),
}

#[derive(Clone)]
enum TypeVariable {
    /// By a quantifier. Its kind is in `Checker::kinds`, once that is known.
    Quantified(Symbol),
    Defined(Argument),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Callee {
    Function(usize),
    Constructor(usize, usize),
}

#[derive(Clone)]
enum Callable {
    One(Callee),
    Overload(Vec<Callee>),
}

#[derive(Clone)]
enum TypeName {
    Union(usize),
    Synonym(Binders, Argument),
}

/// The heights of the scoped parts of a `Checker`.
#[derive(Clone, Copy)]
struct Mark {
    locals: usize,
    type_variables: usize,
    facts: usize,
    carriers: usize,
}

struct Checker<'s> {
    program: Program,
    prover: Prover<'s>,
    obligations: Vec<Obligation>,
    /// The library's functions and the number of its unions. None while it is read, when its constraints are
    /// taken as proved; a test checks it as a user's file.
    library: Option<(FxHashMap<Name, Callable>, usize)>,
    callables: FxHashMap<Name, Callable>,
    types: FxHashMap<Name, TypeName>,
    /// The names of types and of constructors that may not be declared again, each with its place.
    declared: FxHashMap<(Name, bool), Span>,
    /// The names whose definitions have failed.
    failed: FxHashSet<Name>,
    /// The functions that a top-level `let` calls, or that have had a `function`.
    settled: FxHashMap<usize, Span>,
    kinds: FxHashMap<Symbol, Kind>,
    /// The paper's Γ and Δ. The constraints of Γ are in `facts`.
    locals: Vec<(Name, Local)>,
    type_variables: Vec<(Name, TypeVariable)>,
    facts: Vec<(Formula, BTreeSet<Symbol>)>,
    carriers: Vec<sizes::Carrier>,
    /// The type that `return` checks against.
    result: Option<Type>,
    /// Those of the block under way.
    steps: Vec<Step>,
    /// Whether that block has returned or failed. The rest of it is checked, and dropped.
    has_left: bool,
    has_included: bool,
    /// The latest step's variable, and its type before that was opened. A `var` with no type takes it.
    latest: Option<(Variable, Type)>,
}

impl<'t> Expect<'t> {
    fn ty(self) -> Option<&'t Type> {
        match self {
            Self::Nothing => None,
            Self::Hint(ty) | Self::Check(ty) => Some(ty),
        }
    }
}

impl Callable {
    fn callees(&self) -> &[Callee] {
        match self {
            Self::One(callee) => std::slice::from_ref(callee),
            Self::Overload(callees) => callees,
        }
    }
}

impl Typed {
    const UNIT: Self = Self { value: Value::UNIT, ty: Type::Unit };
}

impl<'s> Checker<'s> {
    fn new(store: &'s Store, source: Arc<Source>) -> Self {
        let (symbols, unions, functions, constants, variables) = Default::default();
        let (obligations, library, callables, types, declared, failed, settled) = Default::default();
        let (kinds, locals, type_variables, facts, carriers, result, steps, has_left) = Default::default();
        let program = Program { source, symbols, unions, functions, constants, variables };
        let prover = Prover::new(store);
        Self {
            program,
            prover,
            obligations,
            library,
            callables,
            types,
            declared,
            failed,
            settled,
            kinds,
            locals,
            type_variables,
            facts,
            carriers,
            result,
            steps,
            has_left,
            has_included: false,
            latest: None,
        }
    }

    fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::rejected(message).coded(code).at(self.program.source.at(span))
    }

    fn unsupported(&self, span: Span, what: &str) -> Diagnostic {
        syntax::unsupported(what, self.program.source.at(span))
    }

    fn duplicate(&self, name: &Word, what: &str, earlier: Span) -> Diagnostic {
        let problem = self.error(Code::Duplicate, name.span, format!("`{}` {what}", name.form));
        problem.label(self.program.source.at(earlier), "first here")
    }

    fn unknown<'n>(
        &self,
        what: &str,
        name: &str,
        span: Span,
        known: impl Iterator<Item = &'n Name>,
    ) -> Diagnostic {
        let code = if self.failed.contains(name) { Code::Consequence } else { Code::UnknownName };
        let problem = self.error(code, span, format!("there is no {what} `{name}` here"));
        let known = BTreeSet::from_iter(known.map(|known| &**known));
        nearest(name, known)
            .into_iter()
            .fold(problem, |problem, near| problem.note(format!("did you mean `{near}`?")))
    }

    fn show(&self, ty: &Type) -> String {
        ty.show(&mut Printer::new(&self.program.symbols), &self.program.unions)
    }

    fn local(&self, name: &str) -> Option<&Local> {
        self.locals.iter().rev().find(|(own, _)| **own == *name).map(|(_, local)| local)
    }

    fn mark(&self) -> Mark {
        let (locals, type_variables) = (self.locals.len(), self.type_variables.len());
        Mark { locals, type_variables, facts: self.facts.len(), carriers: self.carriers.len() }
    }

    /// Names go out of scope. What is known of their values stays.
    fn hide(&mut self, mark: Mark) {
        self.locals.truncate(mark.locals);
        self.type_variables.truncate(mark.type_variables);
    }

    /// Gives what has been assumed since the mark.
    fn restore(&mut self, mark: Mark) -> Formula {
        self.hide(mark);
        self.carriers.truncate(mark.carriers);
        Formula::all(self.facts.drain(mark.facts..).map(|(fact, _)| fact))
    }

    fn assume(&mut self, formula: &Formula) {
        let news = formula.conjuncts().iter().filter(|fact| fact.truth() != Some(true));
        self.facts.extend(news.map(|fact| (fact.clone(), fact.symbols())));
    }

    fn variable(&mut self, name: &str, layout: Layout) -> Variable {
        self.program.variables.push((name.into(), layout));
        Variable(self.program.variables.len() - 1)
    }

    fn push(&mut self, span: Span, variable: Variable, statement: Statement) -> Value {
        if !self.has_left {
            self.has_left = matches!(statement, Statement::Return(_) | Statement::Abort(_));
            self.steps.push(Step { variable, statement, span });
        }
        Value::Variable(variable)
    }

    /// Adds a step whose value is plain, or of no use.
    fn emit(&mut self, span: Span, statement: Statement) -> Value {
        let variable = self.variable("value", Layout::Plain);
        self.push(span, variable, statement)
    }

    /// Adds a step that gives some value of a type, and assumes what the type says of it.
    fn emit_typed(&mut self, span: Span, statement: Statement, ty: &Type) -> Typed {
        let variable = self.variable("value", Layout::of(ty));
        let value = self.push(span, variable, statement);
        let first = self.program.symbols.next();
        self.latest = Some((variable, ty.clone()));
        let typed = self.open(value, ty);
        let text = &self.program.source.text[span.range()];
        let is_short = text.len() <= 40 && !text.contains('\n');
        self.name_value(&typed.ty, first, if is_short { text } else { "value" });
        typed
    }

    fn open(&mut self, value: Value, ty: &Type) -> Typed {
        let mut facts = Vec::new();
        let typed = Typed { value, ty: ty.opened(&self.program.symbols, &mut facts) };
        facts.iter().for_each(|fact| self.assume(fact));
        self.carry(&typed);
        typed
    }

    /// Gives messages a name for the value of an open type, if that is a symbol from `first` on.
    fn name_value(&self, ty: &Type, first: Symbol, name: &str) {
        let (symbol, name) = match ty {
            Type::Int(number) => (number.as_symbol(), name.into()),
            Type::Bits(width) => (width.as_symbol(), format!("length({name})")),
            Type::Bool(Formula::Variable(symbol, true)) => (Some(*symbol), name.into()),
            Type::Union(_, _, Some(instance)) => (instance.tag.as_symbol(), format!("constructor({name})")),
            _ => return,
        };
        let is_written = |symbol| {
            self.type_variables.iter().any(|(_, bound)| match bound {
                TypeVariable::Defined(argument) => argument.mentions(&|other| other == symbol),
                TypeVariable::Quantified(_) => false,
            })
        };
        if let Some(symbol) = symbol.filter(|symbol| *symbol >= first && !is_written(*symbol)) {
            self.program.symbols.rename(symbol, name);
        }
    }

    /// Checks a block of the core. Gives its type, and what holds at its end.
    fn block(&mut self, body: impl FnOnce(&mut Self) -> Result<Typed>) -> Result<(Block, Type, Formula)> {
        let (mark, steps) = (self.mark(), std::mem::take(&mut self.steps));
        let had_left = std::mem::take(&mut self.has_left);
        let typed = body(self);
        let (steps, facts) = (std::mem::replace(&mut self.steps, steps), self.restore(mark));
        let has_left = std::mem::replace(&mut self.has_left, had_left);
        typed.map(|Typed { value, ty }| (Block { steps, result: (!has_left).then_some(value) }, ty, facts))
    }

    /// `context` words the message, and is asked only if the goal is not proved.
    fn prove(
        &mut self,
        span: Span,
        goal: Formula,
        context: impl FnOnce(&Self, &mut Printer<'_>) -> String,
    ) -> Result<()> {
        if goal == Formula::TRUE || self.library.is_none() {
            return Ok(());
        }
        let place = self.program.source.at(span);
        let obligation = self.prover.decide(span, &self.facts, goal).map_err(|problem| problem.at(place))?;
        let problem = (!matches!(obligation.verdict, Verdict::Proved)).then(|| {
            let mut printer = Printer::new(&self.program.symbols);
            let message = context(self, &mut printer);
            explain(self.error(Code::Unproved, span, message), &obligation, printer)
        });
        self.obligations.push(obligation);
        problem.map_or(Ok(()), Err)
    }
}

fn explain(problem: Diagnostic, obligation: &Obligation, mut printer: Printer<'_>) -> Diagnostic {
    let Obligation { facts, goal, verdict, .. } = obligation;
    let is_broken = |part: &&Formula| matches!(verdict, Verdict::Refuted(model) if part.rewritten(model).truth() == Some(false));
    let mut problem = problem.note(format!("the constraint is {}", printer.formula(goal)));
    if let Some(part) = goal.conjuncts().iter().find(is_broken).filter(|part| *part != goal) {
        problem = problem.note(format!("the part that fails is {}", printer.formula(part)));
    }
    let mut seen = BTreeSet::new();
    let facts: Vec<_> = facts.iter().filter(|fact| seen.insert(*fact)).collect();
    let hidden = facts.len().saturating_sub(MOST_FACTS_SHOWN);
    let mut known: String =
        facts[hidden..].iter().map(|fact| format!("\n  {}", printer.formula(fact))).collect();
    known.extend((hidden > 0).then(|| format!("\n  and {hidden} earlier facts")));
    problem = problem.note(if facts.is_empty() {
        "no known fact bears on it".into()
    } else {
        format!("it is known that{known}")
    });
    match verdict {
        Verdict::Refuted(model) => match printer.values(model) {
            values if values.is_empty() => problem,
            values => problem.note(format!("it is false for {}", values.join(", "))),
        },
        _ => problem.note(
            "it can be neither proved nor refuted here, so it is refused; an `assert` can supply a fact",
        ),
    }
}
