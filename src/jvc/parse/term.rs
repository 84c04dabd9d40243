//! Reads terms.

use num_traits::ToPrimitive;

use super::{Parser, Result};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::nearest;
use crate::ir::Name;
use crate::jvc::token::{self, Token};
use crate::jvc::tree::{Base, BinderId, Kind, Operation, TermId};

/// How tightly each operator binds. `->` and `>>` are not operations, since they bind a variable.
const OPERATORS: [(&str, u8, Option<Operation>); 14] = [
    ("->", 0, None),
    (">>>", 1, Some(Operation::Sequence)),
    (">>", 2, None),
    (">>=", 2, Some(Operation::Bind)),
    ("=", 3, Some(Operation::Equal)),
    ("<", 3, Some(Operation::Less)),
    ("<=", 3, Some(Operation::LessOrEqual)),
    (">", 3, Some(Operation::Greater)),
    (">=", 3, Some(Operation::GreaterOrEqual)),
    ("+", 4, Some(Operation::Add)),
    ("-", 4, Some(Operation::Subtract)),
    ("*", 5, Some(Operation::Multiply)),
    ("/", 5, Some(Operation::Divide)),
    ("%", 5, Some(Operation::Remainder)),
];

/// What a name means when nothing else has it. Older programs write the types in lower case.
const BUILTINS: [(&str, Kind); 13] = [
    ("Any", Kind::Base(Base::Any)),
    ("any", Kind::Base(Base::Any)),
    ("Int", Kind::Base(Base::Int)),
    ("int", Kind::Base(Base::Int)),
    ("String", Kind::Base(Base::String)),
    ("string", Kind::Base(Base::String)),
    ("show", Kind::Operation(Operation::Show)),
    ("strConcat", Kind::Operation(Operation::Concatenate)),
    ("strToInt", Kind::Operation(Operation::ToInteger)),
    ("trace", Kind::Operation(Operation::Trace)),
    ("fail", Kind::Operation(Operation::Fail)),
    ("isInteger", Kind::Operation(Operation::IsInteger)),
    ("isFunction", Kind::Operation(Operation::IsFunction)),
];

/// Whether `{` starts an argument, or else what follows the term.
#[derive(Clone, Copy, PartialEq)]
enum Braces {
    Argument,
    Next,
}

impl Parser {
    pub(super) fn term(&mut self) -> Result<TermId> {
        self.operators(0, Braces::Argument)
    }

    pub(super) fn term_before_braces(&mut self) -> Result<TermId> {
        self.operators(0, Braces::Next)
    }

    /// A body runs as far to the right as it can, unless it is in braces.
    fn body(&mut self, braces: Braces) -> Result<TermId> {
        if self.sees("{") { self.atom(braces) } else { self.operators(0, braces) }
    }

    #[inline(never)]
    fn operator(&self) -> Option<(&'static str, u8, Option<Operation>)> {
        OPERATORS.into_iter().find(|(word, ..)| self.sees(word))
    }

    fn operators(&mut self, loosest: u8, braces: Braces) -> Result<TermId> {
        let start = self.cursor.span;
        let mut left = self.application(braces)?;
        while let Some((word, level, operation)) = self.operator().filter(|(_, level, _)| *level >= loosest) {
            let span = self.advance()?;
            if word == "->" {
                let binder = self.binder(("_".into(), start), Some(left));
                let result = deep(|| self.operators(0, braces))?;
                return Ok(self.node(start, Kind::Pi(binder, result)));
            }
            let head = self.node(span, Kind::Operation(operation.unwrap_or(Operation::Bind)));
            let mut right = self.operators(level + 1, braces)?;
            if operation.is_none() {
                let binder = self.binder(("_".into(), span), None);
                right = self.node(self.program[right].span, Kind::Lambda(binder, right));
            }
            let partial = self.node(start, Kind::Apply(head, left));
            left = self.node(start, Kind::Apply(partial, right));
        }
        Ok(left)
    }

    /// An operator at the start is an ordinary function: `(+ 1)`.
    fn application(&mut self, braces: Braces) -> Result<TermId> {
        let start = self.cursor.span;
        let mut function = match self.operator() {
            Some((_, _, Some(operation))) => {
                self.advance()?;
                self.node(start, Kind::Operation(operation))
            }
            _ => self.atom(braces)?,
        };
        while self.sees_atom() && (braces == Braces::Argument || !self.sees("{")) {
            let argument = self.atom(braces)?;
            function = self.node(start, Kind::Apply(function, argument));
        }
        Ok(function)
    }

    fn sees_atom(&self) -> bool {
        match self.cursor.token {
            Token::Fixed(word) => {
                matches!(
                    word,
                    "(" | "{" | "\\" | "Π" | "let" | "letrec" | "if" | "case" | "match" | "bottom" | "Type"
                )
            }
            Token::End => false,
            _ => true,
        }
    }

    fn atom(&mut self, braces: Braces) -> Result<TermId> {
        if !self.sees_atom() {
            return Err(self.expected("a term"));
        }
        let token = self.cursor.token.clone();
        let start = self.advance()?;
        let kind = match token {
            Token::Name(name) => self.resolve(&name, start)?,
            Token::Integer(number) => Kind::Integer(number),
            Token::String(text) => Kind::String(text),
            Token::Fixed("(") => return deep(|| self.bracketed(")")),
            Token::Fixed("{") => return deep(|| self.bracketed("}")),
            keyword => deep(|| self.scoped(|this| this.compound(&keyword, braces)))?,
        };
        Ok(self.node(start, kind))
    }

    fn bracketed(&mut self, closing: &'static str) -> Result<TermId> {
        let term = self.annotated()?;
        self.expect(closing)?;
        Ok(term)
    }

    pub(super) fn annotated(&mut self) -> Result<TermId> {
        let term = self.term()?;
        Ok(self
            .annotation()?
            .map_or(term, |ty| self.node(self.program[term].span, Kind::Annotated(term, ty))))
    }

    #[inline(never)]
    fn resolve(&self, name: &Name, span: Span) -> Result<Kind> {
        if let Some(binder) = self.locals.get(name).and_then(|binders| binders.last()) {
            return Ok(Kind::Local(*binder));
        }
        if let Some(global) = self.globals.get(name) {
            return Ok(Kind::Global(*global));
        }
        match BUILTINS.into_iter().find(|(word, _)| **word == **name) {
            Some((_, kind)) => Ok(kind),
            None if self.is_in_support() && **name == *"foreign" => Ok(Kind::Operation(Operation::Foreign)),
            None => Err(self.unknown(name, span).into()),
        }
    }

    /// Where `def name` stands after a name at `span`, among the tokens that can be read.
    fn definition_after(&self, name: &str, span: Span) -> Option<Span> {
        let mut previous = (Token::Name(name.into()), span);
        loop {
            let next = token::after(&self.program.source, &previous.0, previous.1).ok()?;
            match (&previous.0, &next.0) {
                (_, Token::End) => return None,
                (Token::Fixed("def"), Token::Name(defined)) if **defined == *name => return Some(next.1),
                _ => previous = next,
            }
        }
    }

    fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        let problem = self.program.reject(Code::UnknownName, span, format!("`{name}` is not declared"));
        let known = self.scope.iter().chain(self.globals.keys()).map(|name| &**name);
        if let Some(later) = self.definition_after(name, span) {
            problem
                .label(self.program.source.at(later), "defined here")
                .note(format!("to use it above its definition, declare it first: `def {name};`"))
        } else if name.contains('-') {
            problem.note("a name may hold hyphens, so a subtraction needs spaces: `x - 1`")
        } else if let Some(near) = nearest(name, known.chain(BUILTINS.map(|(word, _)| word))) {
            problem.note(format!("did you mean `{near}`?"))
        } else {
            problem
        }
    }

    #[inline(never)]
    fn compound(&mut self, keyword: &Token, braces: Braces) -> Result<Kind> {
        Ok(match keyword {
            Token::Fixed("\\") => {
                let binder = self.parameter(false)?;
                Kind::Lambda(binder, self.body(braces)?)
            }
            Token::Fixed("Π") => {
                let binder = self.parameter(true)?;
                self.expect(",")?;
                Kind::Pi(binder, self.operators(0, braces)?)
            }
            Token::Fixed("let") => {
                let binder = self.typed_name()?;
                self.value(binder)?;
                self.expect("in")?;
                self.enter(binder);
                Kind::Let(binder, self.body(braces)?)
            }
            Token::Fixed("letrec") => {
                let binders = self.recursive_bindings()?;
                self.expect("in")?;
                Kind::LetRec(binders, self.body(braces)?)
            }
            Token::Fixed("if") => {
                let condition = self.term()?;
                self.expect("then")?;
                let yes = self.term()?;
                self.expect("else")?;
                Kind::If(condition, yes, self.body(braces)?)
            }
            Token::Fixed("case") => Kind::Match(self.case()?),
            Token::Fixed("match") => Kind::Match(self.matching()?),
            Token::Fixed("bottom") => {
                let ty = self.annotation()?;
                Kind::Bottom(ty.unwrap_or_else(|| self.node(self.cursor.previous, Kind::Base(Base::Any))))
            }
            _ => Kind::Universe(self.level()?),
        })
    }

    #[inline(never)]
    fn level(&mut self) -> Result<u32> {
        let Token::Integer(level) = &self.cursor.token else { return Ok(0) };
        let level = level.to_u16().ok_or_else(|| self.expected("the level of a universe"))?;
        self.advance()?;
        Ok(level.into())
    }

    fn typed_name(&mut self) -> Result<BinderId> {
        let name = self.name()?;
        let annotation = self.annotation()?;
        Ok(self.binder(name, annotation))
    }

    /// `x` or `(x : A)`, or where a comma will end it, `x : A`.
    #[inline(never)]
    fn parameter(&mut self, before_comma: bool) -> Result<BinderId> {
        let is_bracketed = self.accept("(")?;
        let binder = if is_bracketed || before_comma {
            self.typed_name()?
        } else {
            self.name().map(|name| self.binder(name, None))?
        };
        if is_bracketed {
            self.expect(")")?;
        }
        self.enter(binder);
        Ok(binder)
    }

    fn value(&mut self, binder: BinderId) -> Result<()> {
        self.expect(":=")?;
        self.program.binders[binder.0].value = Some(self.term()?);
        Ok(())
    }

    /// `f := …`, or `[f g] f := …; g := …;`.
    #[inline(never)]
    fn recursive_bindings(&mut self) -> Result<Vec<BinderId>> {
        if !self.accept("[")? {
            let binder = self.typed_name()?;
            self.enter(binder);
            self.value(binder)?;
            return Ok(vec![binder]);
        }
        let (outer, mut binders) = (self.program.binders.len(), Vec::new());
        while binders.is_empty() || !self.accept("]")? {
            let binder = self.name().map(|name| self.binder(name, None))?;
            self.enter_once(binder, outer)?;
            binders.push(binder);
        }
        for &binder in &binders {
            let name = self.program[binder].name.clone();
            if self.cursor.token != Token::Name(name.clone()) {
                return Err(self.expected(&format!("the definition of `{name}`")));
            }
            self.advance()?;
            self.program.binders[binder.0].annotation = self.annotation()?;
            self.value(binder)?;
            if !self.sees("in") {
                self.expect(";")?;
            }
        }
        Ok(binders)
    }

    /// Brings a binder into scope, unless one of its name has been since there were `outer` binders.
    fn enter_once(&mut self, binder: BinderId, outer: usize) -> Result<()> {
        let (name, span) = (&self.program[binder].name, self.program[binder].span);
        if self.locals.get(name).and_then(|binders| binders.last()).is_some_and(|last| last.0 >= outer) {
            return Err(self.reject(Code::Duplicate, span, format!("`{name}` is bound twice here")));
        }
        self.enter(binder);
        Ok(())
    }
}
