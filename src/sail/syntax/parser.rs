//! What all the parsing shares, and the grammar of types.

use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::token::{Kind, Token, tokens, unescaped};
use super::tree::{self, Literal, Placed, Quantifier, Type, TypeForm, Word};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::{Location, Source, Span};
use crate::base::stack::deep;

/// Trees are freed by recursion, so their height has a limit.
const MAXIMUM_DEPTH: usize = 2_000;
/// In tokens. The middle of `a < b < c` is read twice, and may hold such a chain itself.
const LONGEST_MIDDLE: usize = 100;
const MAXIMUM_DIGITS: usize = 100_000;

const KEYWORDS: &str = "_ and as by constraint default do effect else false forall foreach function if in infix \
    infixl infixr let match operator overload repeat return sizeof then true type union until val var while with";

/// The keywords and signs of the rest of Sail.
const OUTSIDE: &str = "bitfield cast catch clause config constant enum impl instantiation internal_assume \
    internal_plet internal_return mapping monadic mutual newtype outcome private ref register scattered struct \
    termination_measure throw try undefined __FILE__ __LINE__ __LOC__";
const OUTSIDE_SIGNS: [(&str, &str); 7] = [
    ("when", "a guard with `when`"),
    ("end", "`end`"),
    ("[|", "a list"),
    ("::", "a list"),
    ("$[", "an attribute"),
    ("<->", "a mapping"),
    (".", "a field of a struct"),
];

/// A level of precedence, and whether it groups to the right.
pub type Fixity = (u8, bool);
pub const COMPARISON: u8 = 4;

pub struct Parser<'s> {
    source: &'s Arc<Source>,
    tokens: Vec<Token<'s>>,
    pub position: usize,
    depth: usize,
    pub fixities: FxHashMap<&'s str, Fixity>,
}

pub fn unsupported(what: &str, location: Location) -> Diagnostic {
    Diagnostic::rejected(format!("{what} is unsupported: MiniSail is a subset of Sail")).at(location)
}

fn is_among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

impl<'s> Parser<'s> {
    pub fn new(source: &'s Arc<Source>) -> Result<Self> {
        Ok(Self { source, tokens: tokens(source)?, position: 0, depth: 0, fixities: FxHashMap::default() })
    }

    pub fn ahead(&self, count: usize) -> Token<'s> {
        self.tokens[(self.position + count).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Token<'s> {
        self.ahead(0)
    }

    pub fn advance(&mut self) -> Token<'s> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    pub fn take(&mut self, text: &str) -> bool {
        let is_next = self.peek().text == text;
        self.position += usize::from(is_next);
        is_next
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.take(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    /// From `start` to the last token that was read.
    pub fn since<T>(&self, start: Span, form: T) -> Placed<T> {
        Placed { span: start.to(self.tokens[self.position.saturating_sub(1)].span), form }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::rejected(message).coded(Code::Syntax).at(self.source.at(span))
    }

    pub fn unsupported(&self, span: Span, what: &str) -> Diagnostic {
        unsupported(what, self.source.at(span))
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let Token { kind, text, span } = self.peek();
        if let Some((_, what)) = OUTSIDE_SIGNS.iter().find(|(sign, _)| *sign == text) {
            return self.unsupported(span, what);
        }
        match kind {
            Kind::End => self.error(span, format!("expected {wanted}, but the file ends")),
            Kind::Word if is_among(OUTSIDE, text) => self.unsupported(span, &format!("`{text}`")),
            Kind::Directive => {
                let name = text.split_whitespace().next().unwrap_or(text);
                self.unsupported(span, &format!("the directive `{name}`"))
            }
            _ => self.error(span, format!("expected {wanted}, but found `{text:.40}`")),
        }
    }

    /// Counts one more level, until the enclosing `nested` ends.
    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth <= MAXIMUM_DEPTH {
            return Ok(());
        }
        let problem = Diagnostic::limit(format!("this is nested more than {MAXIMUM_DEPTH} deep"));
        Err(problem.at(self.source.at(self.peek().span)))
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.descend()?;
        let parsed = deep(|| parse(self));
        self.depth = depth;
        parsed
    }

    /// Items up to `close`, with commas between them and perhaps after the last.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(",") && self.peek().text != close {
            items.push(item(self)?);
        }
        if self.take(close) { Ok(items) } else { Err(self.unexpected(&format!("`,` or `{close}`"))) }
    }

    pub fn word(&mut self) -> Word {
        let token = self.advance();
        Placed { span: token.span, form: token.text.into() }
    }

    pub fn is_name(&self) -> bool {
        let Token { kind, text, .. } = self.peek();
        text == "operator" || kind == Kind::Word && !is_among(KEYWORDS, text) && !is_among(OUTSIDE, text)
    }

    pub fn name(&mut self, wanted: &str) -> Result<Word> {
        if !self.is_name() || self.take("operator") && self.peek().kind != Kind::Operator {
            return Err(self.unexpected(wanted));
        }
        Ok(self.word())
    }

    pub fn string(&mut self) -> Result<Word> {
        let Token { kind: Kind::Text, text, span } = self.peek() else {
            return Err(self.unexpected("a string"));
        };
        self.advance();
        if text == "\"\"" && self.source.text[span.end..].starts_with('"') {
            return Err(self.unsupported(span, "a string in triple quotes"));
        }
        let text = unescaped(text)
            .ok_or_else(|| self.unsupported(span, "an escape that is not of an ASCII character"))?;
        Ok(Placed { span, form: text.into() })
    }

    /// The digits' value, and how many they are.
    fn digits(&mut self, prefix: usize, radix: u32) -> Result<(BigInt, u64)> {
        let Token { text, span, .. } = self.advance();
        let digits = text[prefix..].replace('_', "");
        if digits.len() > MAXIMUM_DIGITS {
            return Err(self.error(span, format!("this number has more than {MAXIMUM_DIGITS} digits")));
        }
        let value = BigInt::parse_bytes(digits.as_bytes(), radix);
        Ok((
            value.ok_or_else(|| self.error(span, format!("`{text:.40}` is not a number")))?,
            digits.len() as u64,
        ))
    }

    pub fn integer(&mut self) -> Result<BigInt> {
        let sign = if self.take("-") { -1 } else { 1 };
        if self.peek().kind != Kind::Number {
            return Err(self.unexpected("a number"));
        }
        let (span, value) = (self.peek().span, self.digits(0, 10)?.0);
        if self.peek().text == "."
            && self.peek().span.start == span.end
            && self.ahead(1).span.start == span.end + 1
            && self.ahead(1).kind == Kind::Number
        {
            return Err(self.unsupported(span, "a real number"));
        }
        Ok(value * sign)
    }

    pub fn literal(&mut self) -> Result<Option<Literal>> {
        let Token { kind, text, .. } = self.peek();
        let simple = match (kind, text) {
            (Kind::Number, _) => return Ok(Some(Literal::Integer(self.integer()?))),
            (_, "-") if self.ahead(1).kind == Kind::Number => {
                return Ok(Some(Literal::Integer(self.integer()?)));
            }
            (Kind::Text, _) => return Ok(Some(Literal::String(self.string()?.form))),
            (Kind::Bits, _) => {
                let bits = if text.starts_with("0x") { 4 } else { 1 };
                let (value, count) = self.digits(2, 1 << bits)?;
                return Ok(Some(Literal::Bits(value, count * bits)));
            }
            (_, "(") if self.ahead(1).text == ")" => {
                self.advance();
                Literal::Unit
            }
            (_, "true" | "false") => Literal::Bool(text == "true"),
            (_, "bitzero" | "bitone") => Literal::Bits(u8::from(text == "bitone").into(), 1),
            _ => return Ok(None),
        };
        self.advance();
        Ok(Some(simple))
    }

    /// That of the next token, if it is a binary operator.
    pub fn fixity(&self) -> Option<Fixity> {
        let Token { kind: Kind::Operator, text, .. } = self.peek() else { return None };
        Some(match text {
            "=" | "=>" | "->" | "<->" | ":" | "::" | "." | ".." => return None,
            _ if self.fixities.contains_key(text) => self.fixities[text],
            "-->" => (1, true),
            "|" => (2, true),
            "&" => (3, true),
            "==" | "!=" | "<" | "<=" | ">" | ">=" => (COMPARISON, false),
            "@" => (5, true),
            "+" | "-" => (6, false),
            "*" | "/" | "%" => (7, false),
            "^" => (8, true),
            _ => (9, false),
        })
    }

    pub fn ty(&mut self) -> Result<Type> {
        self.type_above(0)
    }

    fn type_above(&mut self, least: u8) -> Result<Type> {
        self.nested(|this| {
            let start = this.peek().span;
            let mut left = match this.peek().text {
                "-" => {
                    let form = TypeForm::Apply(this.word(), vec![this.type_above(7)?]);
                    this.since(start, form)
                }
                "if" => {
                    let (word, condition) = (this.word(), this.ty()?);
                    let first = this.expect("then").and_then(|()| this.ty())?;
                    let second = this.expect("else").and_then(|()| this.ty())?;
                    this.since(start, TypeForm::Apply(word, vec![condition, first, second]))
                }
                _ => this.atomic_type()?,
            };
            loop {
                let is_membership = this.peek().text == "in" && matches!(this.ahead(1).text, "{" | "{|");
                let fixity = if is_membership { Some((COMPARISON, false)) } else { this.fixity() };
                let Some((level, is_right)) = fixity.filter(|(level, _)| *level >= least) else {
                    return Ok(left);
                };
                this.descend()?;
                let (operator, after) = (this.word(), this.position);
                let form =
                    TypeForm::Apply(operator, vec![left, this.type_above(level + u8::from(!is_right))?]);
                left = this.since(start, form);
                // `a <= b < c` is `a <= b & b < c`, so `b` is read again.
                if level == COMPARISON && this.fixity().is_some_and(|(next, _)| next == COMPARISON) {
                    if this.position - after > LONGEST_MIDDLE {
                        return Err(
                            this.unsupported(left.span, "a chain of comparisons round so long a term")
                        );
                    }
                    this.position = after;
                    let and = Placed { span: start, form: "&".into() };
                    let form = TypeForm::Apply(and, vec![left, this.type_above(COMPARISON)?]);
                    left = this.since(start, form);
                }
            }
        })
    }

    pub fn atomic_type(&mut self) -> Result<Type> {
        let Token { kind, text, span } = self.peek();
        let form = match (kind, text) {
            (Kind::Number, _) => TypeForm::Number(self.integer()?),
            (Kind::TypeVariable, _) => TypeForm::Variable(self.word().form),
            (_, "true" | "false") => TypeForm::Apply(self.word(), Vec::new()),
            _ if self.take("_") => TypeForm::Wildcard,
            _ if self.take("{|") => TypeForm::Set(self.list("|}", Self::integer)?),
            _ if self.take("(") => match <[_; 1]>::try_from(self.list(")", Self::ty)?) {
                Ok([only]) => only.form,
                Err(parts) => TypeForm::Tuple(parts),
            },
            _ if self.take("{") => {
                if self.peek().kind == Kind::Number || self.peek().text == "-" {
                    TypeForm::Set(self.list("}", Self::integer)?)
                } else {
                    let form = TypeForm::Exists(self.quantifier()?, self.ty()?.into());
                    self.expect("}").map(|()| form)?
                }
            }
            _ => {
                let name = self.name("a type")?;
                TypeForm::Apply(name, if self.take("(") { self.list(")", Self::ty)? } else { Vec::new() })
            }
        };
        Ok(self.since(span, form))
    }

    /// What follows `forall`, with its full stop.
    pub fn quantifier(&mut self) -> Result<Quantifier> {
        let mut variables = Vec::new();
        while variables.is_empty() || !matches!(self.peek().text, "," | ".") {
            if !self.take("(") {
                variables.push((self.type_variable()?, None));
                continue;
            }
            let mut names = vec![self.type_variable()?];
            while !self.take(":") {
                names.push(self.type_variable()?);
            }
            let kind = self.kind()?;
            self.expect(")")?;
            variables.extend(names.into_iter().map(|name| (name, Some(kind))));
        }
        let constraint = self.take(",").then(|| self.ty().map(Box::new)).transpose()?;
        self.expect(".").map(|()| Quantifier { variables, constraint })
    }

    pub fn type_variable(&mut self) -> Result<Word> {
        match self.peek().kind {
            Kind::TypeVariable => Ok(self.word()),
            _ => Err(self.unexpected("a type variable such as `'n`")),
        }
    }

    pub fn kind(&mut self) -> Result<tree::Kind> {
        let Token { text, span, .. } = self.peek();
        let kind = match text {
            "Int" => tree::Kind::Int,
            "Bool" => tree::Kind::Bool,
            "Type" => tree::Kind::Type,
            "Order" | "Nat" => return Err(self.unsupported(span, &format!("the kind `{text}`"))),
            _ => return Err(self.unexpected("`Int`, `Bool` or `Type`")),
        };
        self.advance();
        Ok(kind)
    }
}
