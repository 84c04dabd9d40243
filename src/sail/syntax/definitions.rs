//! The grammar of a file.

use std::sync::Arc;

use super::parser::Parser;
use super::token::{Kind, Token};
use super::tree::{
    Annotation, Arm, Body, Definition, Expression, Name, Pattern, Placed, Quantifier, Signature, Word,
};
use crate::base::diagnostic::Result;
use crate::base::source::Source;

/// The files of Sail's library for which ours stands in.
const LIBRARIES: &str = "prelude flow arith option result string smt vector vector_dec generic_equality \
    exception_basic exception_result hex_bits";

pub fn parse(source: &Arc<Source>) -> Result<Vec<Definition>> {
    let (mut parser, mut definitions) = (Parser::new(source)?, Vec::new());
    while parser.peek().kind != Kind::End {
        definitions.extend(parser.definition()?);
    }
    Ok(definitions)
}

impl Parser<'_> {
    fn definition(&mut self) -> Result<Option<Definition>> {
        let Token { text, span, .. } = self.peek();
        let (name, body) = match text {
            _ if text.starts_with("$include") => {
                let file = self.advance().text["$include".len()..].trim();
                let stem = file.strip_prefix('<').and_then(|file| file.strip_suffix(".sail>"));
                let stem = stem.filter(|stem| LIBRARIES.split(' ').any(|known| known == *stem));
                let stem = stem.ok_or_else(|| self.unsupported(span, &format!("`$include {file}`")))?;
                (Placed { span, form: stem.into() }, Body::Include)
            }
            _ if self.take("default") => {
                self.expect("Order")?;
                if self.peek().text == "inc" {
                    return Err(self.unsupported(self.peek().span, "the order `inc`"));
                }
                return self.expect("dec").map(|()| None);
            }
            "infix" | "infixl" | "infixr" => {
                self.advance();
                let level = u8::try_from(self.integer()?).ok().filter(|level| *level <= 9);
                let level = level.ok_or_else(|| self.error(span, "a precedence is from 0 to 9"))?;
                if self.peek().kind != Kind::Operator {
                    return Err(self.unexpected("an operator"));
                }
                let operator = self.advance().text;
                self.fixities.insert(operator, (level, text == "infixr"));
                return Ok(None);
            }
            "let" => (self.word(), Body::Let(self.pattern()?, self.after("=")?)),
            "constraint" => return Err(self.unsupported(span, "a global `constraint`")),
            _ if self.take("val") => self.val()?,
            _ if self.take("function") => self.function()?,
            _ if self.take("union") => {
                let (name, parameters) = (self.name("a name")?, self.parameters()?);
                self.expect("=").and_then(|()| self.expect("{"))?;
                let constructors = self.list("}", |this| {
                    let name = this.name("a constructor")?;
                    this.expect(":")?;
                    if this.peek().text == "{" && this.ahead(1).kind == Kind::Word {
                        return Err(this.unsupported(this.peek().span, "an anonymous struct"));
                    }
                    Ok((name, this.ty()?))
                })?;
                (name, Body::Union(parameters, constructors))
            }
            _ if self.take("type") => {
                let (name, parameters) = (self.name("a name")?, self.parameters()?);
                let kind = (self.take(":") || self.take("->")).then(|| self.kind()).transpose()?;
                if kind.is_some() && self.peek().text != "=" {
                    return Err(self.unsupported(name.span, "an abstract type"));
                }
                self.expect("=")?;
                (name, Body::Synonym(parameters, kind, self.ty()?))
            }
            _ if self.take("overload") => {
                let name = self.name("a name")?;
                self.expect("=")?;
                if !self.take("{") {
                    return Err(self.unsupported(self.peek().span, "an overload without braces"));
                }
                (name, Body::Overload(self.list("}", |this| this.name("a function"))?))
            }
            _ => return Err(self.unexpected("a definition")),
        };
        Ok(Some(Definition { name, body }))
    }

    /// Those of a union or a synonym: `('n : Int, 'a : Type), constraint`.
    fn parameters(&mut self) -> Result<Quantifier> {
        if !self.take("(") {
            return Ok(Quantifier::default());
        }
        let variables = self.list(")", |this| {
            Ok((this.type_variable()?, this.take(":").then(|| this.kind()).transpose()?))
        })?;
        let is_constrained = self.take(",") || self.take("constraint");
        Ok(Quantifier { variables, constraint: is_constrained.then(|| self.ty().map(Box::new)).transpose()? })
    }

    fn val(&mut self) -> Result<(Word, Body)> {
        let is_quoted = self.peek().kind == Kind::Text;
        let name = if is_quoted { self.string()? } else { self.name("a name")? };
        let external =
            if self.take("=") { Some(self.external()?) } else { is_quoted.then(|| name.form.clone()) };
        self.expect(":")?;
        let quantifier = if self.take("forall") { self.quantifier()? } else { Quantifier::default() };
        // `((a, b)) -> c` has one parameter.
        let parameters = if self.take("(") { self.list(")", Self::ty)? } else { vec![self.ty()?] };
        self.expect("->")?;
        let result = self.ty()?;
        self.effects()?;
        Ok((name, Body::Val(external, Signature { quantifier, parameters, result })))
    }

    /// `"name"`, or `{c: "name", _: "name"}` with a name for each back end, of which the interpreter's counts most.
    fn external(&mut self) -> Result<Name> {
        _ = self.take("pure") || self.take("impure") || self.take("monadic");
        if !self.take("{") {
            return Ok(self.string()?.form);
        }
        let names =
            self.list("}", |this| Ok((this.advance().text, this.expect(":").and_then(|()| this.string())?)))?;
        let rank =
            |target: &str| ["c", "ocaml", "_", "interpreter"].iter().position(|known| *known == target);
        Ok(names
            .iter()
            .max_by_key(|(target, _)| rank(target))
            .map(|(_, name)| name.form.clone())
            .unwrap_or_default())
    }

    /// Sail reads `effect {escape}` and gives it no meaning.
    fn effects(&mut self) -> Result<()> {
        if self.take("effect") && !self.take("pure") {
            self.expect("{")?;
            self.list("}", |this| this.name("an effect"))?;
        }
        Ok(())
    }

    fn function(&mut self) -> Result<(Word, Body)> {
        if self.peek().text == "{" {
            return Err(self.unsupported(self.peek().span, "a termination measure"));
        }
        let name = self.name("a name")?;
        let quantifier = self.take("forall").then(|| self.quantifier()).transpose()?;
        let (mut result, mut clauses) = (None, Vec::new());
        loop {
            let (pattern, guard) = self.guarded_pattern()?;
            if clauses.is_empty() && self.take("->") {
                result = Some(self.ty()?);
                self.effects()?;
            }
            if self.peek().text == "->" {
                return Err(self.unsupported(self.peek().span, "a result type on a later clause"));
            }
            clauses.push(Arm { pattern, guard, body: self.after("=")? });
            if !self.take("and") {
                return Ok((name, Body::Function(Annotation { quantifier, result }, clauses)));
            }
            self.expect(&name.form)?;
        }
    }

    /// `p`, or `(p if guard)`.
    fn guarded_pattern(&mut self) -> Result<(Pattern, Option<Expression>)> {
        let start = self.position;
        if self.take("(")
            && let Ok(pattern) = self.pattern()
            && self.take("if")
        {
            let guard = self.expression()?;
            return self.expect(")").map(|()| (pattern, Some(guard)));
        }
        self.position = start;
        Ok((self.pattern()?, None))
    }
}
