//! The grammar of expressions and patterns.

use super::parser::{COMPARISON, Parser};
use super::token::{Kind, Token};
use super::tree::{Arm, Expression, Foreach, Form, Literal, Pattern, PatternForm, Placed, Statement};
use crate::base::diagnostic::Result;
use crate::base::source::Span;

impl Parser<'_> {
    pub fn pattern(&mut self) -> Result<Pattern> {
        self.nested(|this| {
            let (start, mut pattern) = (this.peek().span, this.atomic_pattern()?);
            if this.peek().text == "@" {
                let mut parts = vec![pattern];
                while this.take("@") {
                    parts.push(this.atomic_pattern()?);
                }
                pattern = this.since(start, PatternForm::Concatenation(parts));
            }
            while this.take("as") {
                this.descend()?;
                let form = PatternForm::As(pattern.into(), this.atomic_type()?);
                pattern = this.since(start, form);
            }
            match this.peek().text {
                "^" => Err(this.unsupported(this.peek().span, "a pattern that appends strings")),
                "|" => Err(this.unsupported(this.peek().span, "a pattern with alternatives")),
                _ => Ok(pattern),
            }
        })
    }

    /// What follows an opening bracket.
    fn bracketed_patterns(&mut self) -> Result<PatternForm> {
        if self.take(")") {
            return Ok(PatternForm::Literal(Literal::Unit));
        }
        let parts = self.list(")", Self::pattern)?;
        Ok(<[_; 1]>::try_from(parts).map_or_else(PatternForm::Tuple, |[only]| only.form))
    }

    fn atomic_pattern(&mut self) -> Result<Pattern> {
        let Token { kind, span, .. } = self.peek();
        let form = match self.literal()? {
            Some(literal) => PatternForm::Literal(literal),
            None if kind == Kind::TypeVariable => PatternForm::TypeVariable(self.word().form),
            None if self.take("_") => PatternForm::Wildcard,
            None if self.take("(") => self.bracketed_patterns()?,
            None if self.peek().text == "[" && self.ahead(1).text == "]" => {
                return Err(self.unsupported(span, "an empty vector pattern"));
            }
            None if self.take("[") => PatternForm::Vector(self.list("]", Self::pattern)?),
            None => {
                let (name, open) = (self.name("a pattern")?, self.peek());
                if self.take("(") {
                    let payload = self.bracketed_patterns()?;
                    PatternForm::Constructor(name, self.since(open.span, payload).into())
                } else if open.text == "[" {
                    return Err(self.unsupported(open.span, "a pattern that binds a subrange"));
                } else {
                    PatternForm::Name(name.form)
                }
            }
        };
        let pattern = self.since(span, form);
        if !self.take(":") {
            return Ok(pattern);
        }
        let form = PatternForm::Typed(pattern.into(), self.atomic_type()?);
        Ok(self.since(span, form))
    }

    pub fn after(&mut self, word: &str) -> Result<Expression> {
        self.expect(word)?;
        self.expression()
    }

    pub fn expression(&mut self) -> Result<Expression> {
        self.nested(|this| {
            let Token { text, span, .. } = this.peek();
            let form = match text {
                "let" | "var" => Form::Block(vec![this.binding()?, Statement::Do(this.after("in")?)]),
                "return" => Form::Return(this.after(text)?.into()),
                "while" => Form::While([this.after(text)?, this.after("do")?].into()),
                "repeat" => Form::Repeat([this.after(text)?, this.after("until")?].into()),
                "foreach" => Form::Foreach(this.foreach()?.into()),
                "if" => {
                    let (condition, first) = (this.after(text)?, this.after("then")?);
                    let second = match this.take("else") {
                        true => this.expression()?,
                        false => this.since(span, Form::Literal(Literal::Unit)),
                    };
                    Form::If([condition, first, second].into())
                }
                "match" => {
                    let subject = this.after(text)?;
                    this.expect("{")?;
                    Form::Match(subject.into(), this.list("}", Self::arm)?)
                }
                _ => {
                    let left = this.operation(0)?;
                    if !this.take("=") {
                        return Ok(left);
                    }
                    Form::Assign([left, this.expression()?].into())
                }
            };
            Ok(this.since(span, form))
        })
    }

    fn arm(&mut self) -> Result<Arm> {
        let pattern = self.pattern()?;
        let guard = self.take("if").then(|| self.expression()).transpose()?;
        Ok(Arm { pattern, guard, body: self.after("=>")? })
    }

    fn binding(&mut self) -> Result<Statement> {
        let keyword = self.advance();
        Ok(match keyword.text {
            "let" => Statement::Let(keyword.span, self.pattern()?, self.after("=")?),
            _ => Statement::Var(self.atomic()?, self.after("=")?),
        })
    }

    fn foreach(&mut self) -> Result<Foreach> {
        let span = self.advance().span;
        self.expect("(")?;
        let (counter, from) = (self.name("a name")?, self.after("from")?);
        let is_downto = self.peek().text == "downto";
        let to = self.after(if is_downto { "downto" } else { "to" })?;
        let one = Placed { span, form: Form::Literal(Literal::Integer(1.into())) };
        let step = if self.take("by") { self.expression()? } else { one };
        let is_decreasing = self.take("in") && !self.take("inc") && self.expect("dec").map(|()| true)?;
        if is_decreasing && is_downto {
            return Err(self.unsupported(span, "`downto` together with an order"));
        }
        Ok(Foreach {
            counter,
            from,
            to,
            step,
            is_rising: !is_downto && !is_decreasing,
            body: self.after(")")?,
        })
    }

    fn call(&self, start: Span, name: &str, arguments: Vec<Expression>) -> Expression {
        let name = self.since(start, name.into());
        self.since(start, Form::Call(name, arguments))
    }

    fn operation(&mut self, least: u8) -> Result<Expression> {
        self.nested(|this| {
            let Token { text, span: start, .. } = this.peek();
            let mut left = match text {
                "-" if this.ahead(1).kind != Kind::Number || this.ahead(2).text == "^" => {
                    this.advance();
                    let operand = this.operation(8)?;
                    this.call(start, "negate", vec![operand])
                }
                "if" | "match" | "let" | "return" if least > 0 => return this.expression(),
                _ => this.atomic()?,
            };
            let mut is_comparison = false;
            while let Some((level, is_right)) = this.fixity().filter(|(level, _)| *level >= least) {
                if std::mem::replace(&mut is_comparison, level == COMPARISON) && level == COMPARISON {
                    return Err(this.unsupported(this.peek().span, "a chain of comparisons outside a type"));
                }
                this.descend()?;
                let form = Form::Call(this.word(), vec![left, this.operation(level + u8::from(!is_right))?]);
                left = this.since(start, form);
            }
            Ok(left)
        })
    }

    fn atomic(&mut self) -> Result<Expression> {
        let (start, form) = (self.peek().span, self.primary()?);
        let mut whole = self.since(start, form);
        loop {
            if self.take(":") {
                let form = Form::Typed(whole.into(), self.atomic_type()?);
                whole = self.since(start, form);
            } else if self.take("[") {
                let mut arguments = vec![whole, self.operation(0)?];
                arguments.extend(self.take("..").then(|| self.operation(0)).transpose()?);
                self.expect("]")?;
                let name = if arguments.len() == 2 { "vector_access" } else { "vector_subrange" };
                whole = self.call(start, name, arguments);
            } else if self.peek().text == "->"
                && self.ahead(1).kind == Kind::Word
                && self.ahead(2).text == "("
            {
                return Err(self.unsupported(self.peek().span, "a call with `->`"));
            } else {
                return Ok(whole);
            }
            self.descend()?;
        }
    }

    fn primary(&mut self) -> Result<Form> {
        let Token { kind, text, .. } = self.peek();
        Ok(match self.literal()? {
            Some(literal) => Form::Literal(literal),
            None if kind == Kind::TypeVariable => Form::Size(self.atomic_type()?),
            None if self.take("sizeof") || self.take("constraint") => {
                let ty = self.expect("(").and_then(|()| self.ty())?;
                self.expect(")")?;
                if text == "sizeof" { Form::Size(ty) } else { Form::Constraint(ty) }
            }
            None if self.take("(") => <[_; 1]>::try_from(self.list(")", Self::expression)?)
                .map_or_else(Form::Tuple, |[only]| only.form),
            None if self.take("{") => Form::Block(self.statements()?),
            None if self.take("[") => self.vector()?,
            None if text == "*" => {
                return Err(self.unsupported(self.peek().span, "a reference to a register"));
            }
            None => {
                let name = self.name("an expression")?;
                if self.peek().text != "(" {
                    return Ok(Form::Name(name.form));
                }
                let open = self.advance().span;
                let arguments = match self.take(")") {
                    true => vec![self.since(open, Form::Literal(Literal::Unit))],
                    false => self.list(")", Self::expression)?,
                };
                Form::Call(name, arguments)
            }
        })
    }

    /// `[a, b]`, or `[v with i = b, j .. k = w]`.
    fn vector(&mut self) -> Result<Form> {
        if self.take("]") {
            return Ok(Form::Vector(Vec::new()));
        }
        let mut first = self.expression()?;
        if !self.take("with") {
            let mut items = vec![first];
            items.extend(if self.take(",") {
                self.list("]", Self::expression)?
            } else {
                self.expect("]").map(|()| Vec::new())?
            });
            return Ok(Form::Vector(items));
        }
        loop {
            self.descend()?;
            let (start, mut arguments) = (first.span, vec![first, self.operation(0)?]);
            arguments.extend(self.take("..").then(|| self.operation(0)).transpose()?);
            let name = if arguments.len() == 2 { "vector_update" } else { "vector_update_subrange" };
            if matches!(self.peek().text, "]" | ",") {
                return Err(self.unsupported(start, "an update of a field of a bitfield"));
            }
            arguments.push(self.after("=")?);
            first = self.call(start, name, arguments);
            if !self.take(",") {
                return self.expect("]").map(|()| first.form);
            }
        }
    }

    fn statements(&mut self) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        while !self.take("}") {
            let Token { text, span, .. } = self.peek();
            let mut statement = if matches!(text, "let" | "var") {
                self.binding()?
            } else {
                Statement::Do(self.expression()?)
            };
            if matches!(text, "let" | "var") && self.take("in") {
                let form = Form::Block(vec![statement, Statement::Do(self.expression()?)]);
                statement = Statement::Do(self.since(span, form));
            }
            statements.push(statement);
            match self.peek().text {
                "with" => return Err(self.unsupported(span, "an update of a struct")),
                "}" => {}
                _ if self.take(";") => {}
                _ => return Err(self.unexpected("`;` or `}`")),
            }
        }
        Ok(statements)
    }
}
