//! Declarations, with their marks and the `mutual` blocks around them.

use num_traits::ToPrimitive;

use super::{Around, Parser, Result};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::surface::syntax::lex::{DECLARATIONS, Lexeme};
use crate::surface::syntax::tree::{Declaration, Fixity, Form, Group, Kind, Side, Variant, Word};

impl Parser<'_> {
    pub(super) fn declarations(&mut self) {
        // Where the open block starts, in the text and among the declarations.
        let mut block = None;
        while !self.is_done() {
            let span = self.ahead(0).span;
            // No term goes on here, so it is the keyword whatever follows.
            if matches!(&self.ahead(0).lexeme, Lexeme::Name(word) if &**word == "mutual") {
                self.position += 1;
                self.leave_open(block.replace((span, self.parsed.declarations.len())));
            } else if let Some((start, first)) = block.filter(|_| self.takes("end")) {
                self.close(start.to(span), first);
                block = None;
            } else {
                self.declaration_or_mistake();
            }
            self.words.is_in_mutual = block.is_some();
        }
        self.leave_open(block);
        self.parsed
            .mistakes
            .sort_by_key(|(_, problem)| problem.location.as_ref().map(|place| place.span.start));
    }

    fn leave_open(&mut self, block: Option<(Span, usize)>) {
        if let Some((start, first)) = block {
            self.parsed
                .mistakes
                .push((None, self.mistake(start, "this `mutual` has no `end`").coded(Code::Unfinished)));
            self.close(self.since(start), first);
        }
    }

    fn close(&mut self, block: Span, first: usize) {
        let mut members = self.parsed.declarations.split_off(first);
        let is_type =
            |member: &Declaration| matches!(member.form, Form::Data(_) | Form::Variants(_) | Form::Record(_));
        let is_definition = |member: &Declaration| matches!(member.form, Form::Definition(_));
        let fits = if members.first().is_some_and(is_type) { is_type } else { is_definition };
        match members.iter().find(|member| !fits(member)) {
            Some(stranger) => {
                let problem = self.mistake(
                    stranger.name.span,
                    "a `mutual` block holds only definitions, or only data types",
                );
                self.parsed.mistakes.push((None, *problem));
            }
            None => members.iter_mut().for_each(|member| member.mutual = Some(block)),
        }
        self.parsed.declarations.append(&mut members);
    }

    fn mistake(&self, span: Span, message: &str) -> Box<Diagnostic> {
        Box::new(Diagnostic::rejected(message).coded(Code::Syntax).at(self.source.at(span)))
    }

    fn declaration_or_mistake(&mut self) {
        let start = self.position;
        let outcome = self.either_way(Self::marked_declaration);
        let inner = self.recovery.take().into_iter().flat_map(|recovery| recovery.mistakes);
        self.parsed.mistakes.extend(inner.map(|problem| (None, problem)));
        match outcome {
            Ok(declaration) => {
                declaration.written_names().iter().for_each(|name| self.words.declare(&name.text));
                if let Form::Operator(Fixity { side, .. }, _) = declaration.form {
                    let suffix =
                        if side == Side::Prefix && &*declaration.name.text == "<<" { "_" } else { "" };
                    self.words.declare(&format!("{}{suffix}", declaration.name.text));
                }
                self.parsed.declarations.push(declaration);
            }
            Err(problem) => {
                self.position = start;
                _ = self.marks();
                self.takes("opaque");
                self.position = (self.position + 1).min(self.tokens.len() - 1);
                let name = self.name().ok();
                self.parsed.mistakes.push((name, *problem));
                while !self.is_between_declarations() {
                    self.position += 1;
                }
            }
        }
    }

    /// Whether there is a `@[simp]`, and whether a `private`.
    fn marks(&mut self) -> Result<(bool, bool)> {
        let (is_private, is_simp) = (self.takes("private"), self.takes("@["));
        if is_simp {
            self.word("`simp`", |lexeme| {
                matches!(lexeme, Lexeme::Name(name) if &**name == "simp").then_some("")
            })?;
            self.require("]")?;
        }
        Ok((is_simp, is_private || self.takes("private")))
    }

    fn marked_declaration(&mut self) -> Result<Declaration> {
        let start = self.ahead(0).span;
        self.around = Around::default();
        let (is_simp, is_private) = self.marks()?;
        if is_simp && !self.sees("def") && !self.sees("postulate") {
            return Err(self.expected("`def` or `postulate`"));
        }
        if is_private && !["def", "postulate", "foreign"].iter().any(|keyword| self.sees(keyword)) {
            return Err(self.expected("`def`, `postulate` or `foreign`"));
        }
        // No term goes on here, so it is the keyword whatever follows.
        let is_opaque = matches!(&self.ahead(0).lexeme, Lexeme::Name(word) if &**word == "opaque");
        self.position += usize::from(is_opaque);
        if is_opaque && !self.sees("data") && !self.sees("record") {
            return Err(self.expected("`data` or `record`"));
        }
        let declaration = match DECLARATIONS.into_iter().find(|keyword| self.takes(keyword)) {
            Some("import") => return self.import(start),
            Some(keyword) => self.named_declaration(keyword)?,
            None => self.operator_declaration()?,
        };
        if !self.is_between_declarations() {
            return Err(self.expected("the next declaration"));
        }
        Ok(Declaration { span: self.since(start), is_simp, is_private, is_opaque, ..declaration })
    }

    fn import(&mut self, start: Span) -> Result<Declaration> {
        let name = self.word("a module, such as `Std/Nat`", |lexeme| match lexeme {
            Lexeme::Path(path) => Some(path.trim_start_matches('#')),
            _ => None,
        })?;
        self.parsed.references.push(name.clone());
        Ok(Declaration::new(self.since(start), name, Form::Import))
    }

    fn operator_declaration(&mut self) -> Result<Declaration> {
        let Some(side) = Side::ALL.into_iter().find(|side| self.takes(side.keyword())) else {
            let problem = self.expected("`import`, `data`, `record`, `def`, `postulate` or `foreign`");
            let is_operator = matches!(&self.ahead(0).lexeme, Lexeme::Name(word) if Side::ALL.iter().any(|side| *side.keyword() == **word));
            return Err(if is_operator {
                problem.note("an operator is declared like this: `infixl 6 <+> := combine`").into()
            } else {
                problem
            });
        };
        let precedence =
            if let Lexeme::Number(number) = &self.ahead(0).lexeme { number.to_u8() } else { None };
        let precedence = precedence
            .filter(|level| *level <= 9)
            .ok_or_else(|| self.expected("a precedence from 0 to 9"))?;
        self.position += 1;
        let symbol = self.operator()?;
        self.require(":=")?;
        let problem = self.expected("the name of a definition");
        let target = self.leaf().filter(|target| matches!(*target.kind, Kind::Name(_) | Kind::Reference(_)));
        Ok(Declaration::new(
            symbol.span,
            symbol,
            Form::Operator(Fixity { side, precedence }, target.ok_or(problem)?),
        ))
    }

    fn named_declaration(&mut self, keyword: &str) -> Result<Declaration> {
        let name = self.name()?;
        let around = Around { bar: None, word: (keyword == "def").then_some("decreasing") };
        let (parameters, ty, measure) = self.within(around, |this| -> Result<_> {
            let parameters = this.groups()?;
            let ty = this.takes(":").then(|| this.expression()).transpose()?;
            // Without a type, `decreasing` is a parameter.
            let place = this.ahead(0).span;
            let measure = this.takes("decreasing").then(|| this.enclosed()).transpose()?;
            this.parsed.automation = this.parsed.automation.or(measure.as_ref().map(|_| place));
            Ok((parameters, ty, measure))
        })?;
        if ty.is_none() && !matches!(keyword, "def" | "data" | "record") {
            return Err(self.expected("`:`"));
        }
        if keyword != "postulate" && !(keyword == "data" && self.is_between_declarations()) {
            self.require(":=")?;
        }
        let form = match keyword {
            "data" if self.sees("|") || self.sees_binder(0) && !self.is_between_declarations() => {
                self.variants()?
            }
            "data" => Form::Data(
                self.members("a constructor is written `Name (field : type)`, with `|` between two")?,
            ),
            "record" => Form::Record(self.members(
                "each field stands in brackets with its type: `record Point := (x : Nat) (y : Nat)`",
            )?),
            "def" => Form::Definition(self.body()?),
            "foreign" => Form::Foreign([self.text()?, self.text()?]),
            _ => Form::Postulate,
        };
        Ok(Declaration { parameters, ty, measure, ..Declaration::new(name.span, name, form) })
    }

    fn text(&mut self) -> Result<Word> {
        let wanted = "an Erlang module and function, each in quotes";
        self.word(wanted, |lexeme| if let Lexeme::Text(text) = lexeme { Some(text) } else { None })
    }

    fn members(&mut self, note: &str) -> Result<Vec<Group>> {
        let members = self.typed_groups()?;
        if self.is_between_declarations() {
            Ok(members)
        } else {
            Err(self.expected("`(name : type)`").note(note).into())
        }
    }

    fn variants(&mut self) -> Result<Form> {
        self.takes("|");
        self.separated("|", Self::variant).map(Form::Variants)
    }

    fn variant(&mut self) -> Result<Variant> {
        let (name, mut fields) = (self.name()?, Vec::new());
        loop {
            let start = self.ahead(0).span;
            if self.sees_typed_group() {
                fields.push(self.group()?);
            } else if let Some(ty) = self.atom(false)? {
                fields.push(Group::unnamed(self.since(start), ty));
            } else {
                let ty = self.annotation()?;
                return Ok(Variant { span: self.since(name.span), name, fields, ty });
            }
        }
    }
}
