//! Reads a program's statements. Names are resolved on the way, because only the declarations so far
//! tell a constructor from a variable in a pattern.

mod pattern;
mod term;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::token::{self, Token};
use super::tree::{Binder, BinderId, Global, GlobalId, Kind, Program, Role, Term, TermId};
use crate::base::diagnostic::{self, Code, Diagnostic};
use crate::base::source::{Source, Span};
use crate::base::watch;
use crate::ir::Name;

type Result<T> = diagnostic::Result<T, Box<Diagnostic>>;

/// The first name in `support.jvc` that programs do not see.
const FIRST_PRIVATE: &str = "Chain";

pub fn parse(source: Arc<Source>) -> diagnostic::Result<Program> {
    super::depth::check(&source)?;
    let program = Program {
        source: Source::new("support.jvc", include_str!("../support.jvc")),
        terms: Vec::new(),
        binders: Vec::new(),
        globals: Vec::new(),
        main: None,
        first_own_term: TermId(0),
        support: FxHashMap::default(),
    };
    let mut parser = Parser {
        program,
        cursor: Cursor::START,
        globals: FxHashMap::default(),
        locals: FxHashMap::default(),
        scope: Vec::new(),
    };
    parser.file().map_err(|problem| *problem)?;
    let program = &mut parser.program;
    program.support = parser.globals.clone();
    program.first_own_term = TermId(program.terms.len());
    program.source = source;
    parser.globals.retain(|_, global| global.0 < program.support[FIRST_PRIVATE].0);
    parser.file().map_err(|problem| *problem)?;
    Ok(parser.program)
}

#[derive(Clone)]
struct Cursor {
    token: Token,
    span: Span,
    previous: Span,
}

impl Cursor {
    const START: Self =
        Self { token: Token::End, span: Span { start: 0, end: 0 }, previous: Span { start: 0, end: 0 } };
}

/// Most rules are kept out of line, so that a level of nesting takes little stack.
struct Parser {
    program: Program,
    cursor: Cursor,
    globals: FxHashMap<Name, GlobalId>,
    /// The binders of each name that are in scope, the innermost last.
    locals: FxHashMap<Name, Vec<BinderId>>,
    /// The names in `locals`, in the order in which they were bound.
    scope: Vec<Name>,
}

impl Parser {
    #[inline(never)]
    fn advance(&mut self) -> Result<Span> {
        let previous = self.cursor.span;
        let (token, span) = token::after(&self.program.source, &self.cursor.token, previous)?;
        self.cursor = Cursor { token, span, previous };
        Ok(self.cursor.previous)
    }

    fn sees(&self, word: &'static str) -> bool {
        self.cursor.token == Token::Fixed(word)
    }

    fn accept(&mut self, word: &'static str) -> Result<bool> {
        if self.sees(word) { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, word: &'static str) -> Result<Span> {
        if self.sees(word) { self.advance() } else { Err(self.expected(&format!("`{word}`"))) }
    }

    #[cold]
    fn reject(&self, code: Code, span: Span, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(self.program.reject(code, span, message))
    }

    #[cold]
    fn expected(&self, wanted: &str) -> Box<Diagnostic> {
        let Cursor { token, span, previous } = &self.cursor;
        if *token == Token::End {
            let end = Span::new(previous.end, previous.end);
            return self.reject(
                Code::Unfinished,
                end,
                format!("expected {wanted}, found the end of the file"),
            );
        }
        let found: String = self.program.source.text[span.range()].chars().take(40).collect();
        self.reject(Code::Syntax, *span, format!("expected {wanted}, found `{found}`"))
    }

    #[inline(never)]
    fn name(&mut self) -> Result<(Name, Span)> {
        match self.cursor.token.clone() {
            Token::Name(name) => Ok((name, self.advance()?)),
            _ => Err(self.expected("a name")),
        }
    }

    /// A term that runs from `start` to the last token taken.
    #[inline(never)]
    fn node(&mut self, start: Span, kind: Kind) -> TermId {
        watch::push(&mut self.program.terms, Term { span: start.to(self.cursor.previous), kind });
        TermId(self.program.terms.len() - 1)
    }

    #[inline(never)]
    fn binder(&mut self, (name, span): (Name, Span), annotation: Option<TermId>) -> BinderId {
        watch::push(&mut self.program.binders, Binder { name, span, annotation, value: None, shape: None });
        BinderId(self.program.binders.len() - 1)
    }

    #[inline(never)]
    fn enter(&mut self, binder: BinderId) {
        let name = self.program[binder].name.clone();
        if *name != *"_" {
            self.locals.entry(name.clone()).or_default().push(binder);
            self.scope.push(name);
        }
    }

    /// Parses something, and then ends the scope of whatever it bound.
    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let height = self.scope.len();
        let parsed = parse(self);
        for name in self.scope.drain(height..) {
            self.locals.entry(name).or_default().pop();
        }
        parsed
    }

    fn annotation(&mut self) -> Result<Option<TermId>> {
        if self.accept(":")? { self.term().map(Some) } else { Ok(None) }
    }

    fn is_in_support(&self) -> bool {
        self.program.support.is_empty()
    }

    fn file(&mut self) -> Result<()> {
        self.cursor = Cursor::START;
        self.advance()?;
        while self.statement()? {
            if self.cursor.token != Token::End {
                self.expect(";")?;
            }
        }
        if self.cursor.token != Token::End {
            self.program.main = Some(self.term()?);
            self.accept(";")?;
        }
        if self.cursor.token == Token::End { Ok(()) } else { Err(self.expected("the end of the file")) }
    }

    /// `builtin` asks Juvix for a quicker version of a definition, with the same meaning.
    fn statement(&mut self) -> Result<bool> {
        let is_builtin = self.accept("builtin")?;
        if self.accept("def")? {
            self.definition()?;
        } else if self.accept("type")? {
            self.inductive()?;
        } else if is_builtin {
            return Err(self.expected("`def` or `type`"));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// A built-in name may be declared again, which hides it.
    fn declare(
        &mut self,
        (name, span): (Name, Span),
        annotation: Option<TermId>,
        role: Role,
    ) -> Result<GlobalId> {
        let id = GlobalId(self.program.globals.len());
        let earlier = self.globals.insert(name.clone(), id).map(|earlier| &self.program[earlier]);
        if let Some(earlier) = earlier.filter(|earlier| !earlier.is_support) {
            let (line, _) = self.program.source.line_and_column(earlier.span.start);
            return Err(self.reject(
                Code::Duplicate,
                span,
                format!("`{name}` is already defined, on line {line}"),
            ));
        }
        self.program.globals.push(Global { name, span, annotation, role, is_support: self.is_in_support() });
        Ok(id)
    }

    fn definition(&mut self) -> Result<()> {
        let name = self.name()?;
        let mut annotation = self.annotation()?;
        let declared = self.globals.get(&name.0).copied();
        let id = match declared.filter(|id| matches!(self.program[*id].role, Role::Definition(None))) {
            Some(id) => id,
            None => self.declare(name, annotation.take(), Role::Definition(None))?,
        };
        if self.program[id].annotation.is_none() {
            self.program.globals[id.0].annotation = annotation.take();
        }
        if self.accept(":=")? {
            let mut body = self.term()?;
            // Where both the declaration and the definition have a type, the body must fit both.
            if let Some(ty) = annotation {
                body = self.node(self.program[body].span, Kind::Annotated(body, ty));
            }
            self.program.globals[id.0].role = Role::Definition(Some(body));
        }
        Ok(())
    }

    fn inductive(&mut self) -> Result<()> {
        let name = self.name()?;
        // The braces that follow are no argument of the arity.
        let arity = if self.accept(":")? { Some(self.term_before_braces()?) } else { None };
        let mut parameters = arity.map(|arity| self.program.arrows(arity).0.len());
        let of = self.declare(name, arity, Role::Type { parameters: 0 })?;
        self.expect("{")?;
        while !self.accept("}")? {
            let name = self.name()?;
            self.expect(":")?;
            let ty = self.term()?;
            let (fields, result) = self.program.arrows(ty);
            parameters.get_or_insert_with(|| self.program.spine(result).1.len());
            self.declare(name, Some(ty), Role::Constructor { of, fields: fields.len() })?;
            if !self.sees("}") {
                self.expect(";")?;
            }
        }
        self.program.globals[of.0].role = Role::Type { parameters: parameters.unwrap_or(0) };
        Ok(())
    }
}
