//! Reads a pattern at a type: which constructor it asks for, and the patterns for that one's fields.

use std::sync::Arc;

use num_bigint::{BigInt, BigUint};
use num_traits::Zero;

use super::Elaborator;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::nearest;
use crate::kernel::{Definition, Family, Role};
use crate::surface::context::{Result, Source};
use crate::surface::syntax::tree::{Expression, Kind, Segment, Word};
use crate::surface::term::{Builtin, Node, Term, plain_name};

/// Numbers that are all at most this are matched by their constructors, so that `| 0 | 1 | Succ (Succ k)` computes as it reads.
const LARGEST_SMALL: u32 = 8;
/// The most that can be so matched where there is no test to use, since each successor is an elimination.
pub const LARGEST_UNARY: u32 = 1000;

#[derive(Clone)]
pub enum Pattern<'e> {
    Written(&'e Expression),
    /// What is left of a number after some successors, and whether it was large as written.
    Number(Span, BigUint, bool),
    /// What is left of a text after some characters.
    Text(Span, &'e str),
    /// What is left of a binary after some segments.
    Segments(Span, &'e [Segment]),
    /// For the number of a byte or a character.
    Element(Box<Self>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Value<'e> {
    Number(BigInt),
    Text(&'e str),
}

/// A constructor, and the pattern for each of its fields that has one.
pub type Shape<'e> = (usize, Vec<Option<Pattern<'e>>>);

impl<'e> Pattern<'e> {
    fn number(span: Span, number: BigUint) -> Self {
        let is_large = number > LARGEST_SMALL.into();
        Self::Number(span, number, is_large)
    }

    /// The literal that it is, and whether that is large.
    pub fn literal(&self) -> Option<(Span, Value<'e>, bool)> {
        match self {
            Self::Number(span, number, is_large) => {
                Some((*span, Value::Number(number.clone().into()), *is_large))
            }
            Self::Text(span, text) => Some((*span, Value::Text(text), true)),
            Self::Segments(..) | Self::Element(_) => None,
            Self::Written(Expression { span, kind }) => match &**kind {
                Kind::Number(number) => Self::number(*span, number.clone()).literal(),
                Kind::Negative(number) => Some((*span, Value::Number(-BigInt::from(number.clone())), true)),
                Kind::Text(text) => Some((*span, Value::Text(text), true)),
                _ => None,
            },
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Written(Expression { span, .. })
            | Self::Number(span, ..)
            | Self::Text(span, _)
            | Self::Segments(span, _) => *span,
            Self::Element(inner) => inner.span(),
        }
    }

    pub fn written(&self) -> Option<&'e Expression> {
        if let Self::Written(expression) = self { Some(expression) } else { None }
    }

    pub fn alternatives(&self) -> Option<&'e [Expression]> {
        let Self::Written(expression) = self else { return None };
        if let Kind::Alternatives(alternatives) = &*expression.kind { Some(alternatives) } else { None }
    }

    pub fn name(&self) -> Option<Word> {
        let expression = if let Self::Element(inner) = self { inner.written() } else { self.written() }?;
        match &*expression.kind {
            Kind::Name(text) => Some(Word { text: text.clone(), span: expression.span }),
            Kind::Binary(segments) if segments.len() == 1 && segments[0].is_rest() => {
                deep(|| Self::Written(&segments[0].value).name())
            }
            _ => None,
        }
    }
}

impl Elaborator<'_> {
    /// None, for a pattern that matches anything.
    pub(super) fn shape<'e>(&mut self, pattern: &Pattern<'e>, ty: &Term) -> Result<Option<Shape<'e>>> {
        if let Some(start) = self.start(pattern, ty)? {
            return Ok(Self::start_shape(start));
        }
        match pattern.literal() {
            Some((span, Value::Number(number), is_large)) => {
                return self.number_shape(span, &number, is_large, ty).map(Some);
            }
            Some((span, Value::Text(text), _)) => return self.text_shape(span, text, ty).map(Some),
            _ => {}
        }
        let Pattern::Written(expression) = *pattern else { return Ok(None) };
        let (head, arguments) = match &*expression.kind {
            Kind::Blank => return Ok(None),
            Kind::Pair(first, second) if self.is_pair_type(expression.span, ty)? => {
                return Ok(Some((0, vec![Some(Pattern::Written(first)), Some(Pattern::Written(second))])));
            }
            Kind::Pair(..) => return Err(self.misfit(expression.span, "a pair", ty)),
            Kind::Apply(head, arguments) => (head, &arguments[..]),
            _ => (expression, &[][..]),
        };
        let constructor = self.pattern_head(head, ty)?;
        let Some(Role::Constructor(family, index)) = constructor.as_ref().and_then(|found| found.role())
        else {
            let name = Pattern::Written(head).name();
            if let Some(name) = name.as_ref().filter(|_| arguments.is_empty()) {
                return self.warn_of_misspelling(name, ty).map(|()| None);
            }
            let near = name.map(|name| self.near_constructor(&name.text, ty)).transpose()?.flatten();
            let problem = self.error(Code::Pattern, head.span, "this is not a constructor");
            return Err(near
                .into_iter()
                .fold(problem, |problem, near| problem.note(format!("did you mean `{near}`?")))
                .into());
        };
        self.require_family(head.span, family, *index, ty)?;
        let (implicit, mut arguments) = (self.implicit_fields(family, *index), arguments.iter().peekable());
        let fields = implicit.iter().map(|implicit| arguments.next_if(|next| next.implicit == *implicit));
        let fields: Vec<_> = fields.map(|field| field.map(|field| Pattern::Written(&field.value))).collect();
        if arguments.next().is_some()
            || fields.iter().zip(&implicit).any(|(field, implicit)| field.is_none() && !implicit)
        {
            let count = implicit.iter().filter(|implicit| !**implicit).count();
            let name = plain_name(&family.constructors[*index].definition()).to_owned();
            let message = format!("`{name}` has {count} explicit field{}", if count == 1 { "" } else { "s" });
            return Err(self.error(Code::Pattern, expression.span, message).into());
        }
        Ok(Some((*index, fields)))
    }

    /// A name that is no constructor is a variable, and matches everything, though it may be a slip for one.
    fn warn_of_misspelling(&mut self, name: &Word, ty: &Term) -> Result<()> {
        let (is_capital, is_used) =
            (name.text.starts_with(char::is_uppercase), self.resolution.is_used(name));
        if is_used && !is_capital || self.whnf(ty)?.family().is_none() {
            return Ok(());
        }
        let near = self.near_constructor(&name.text, ty)?;
        let is_doubtful = match &near {
            Some(near) if is_capital => !is_used || near.len() > 2,
            Some(near) => near.to_lowercase() == *name.text && near.len() > 1,
            None => is_capital && !is_used,
        };
        if is_doubtful {
            let message = format!(
                "`{}` is not a constructor of `{}`, so it matches every value",
                name.text,
                self.show(ty)
            );
            let note =
                near.map_or("write `_` if that is meant".into(), |near| format!("did you mean `{near}`?"));
            self.findings.warnings.push(self.error(Code::PatternVariable, name.span, message).note(note));
        }
        Ok(())
    }

    fn near_constructor(&mut self, name: &str, ty: &Term) -> Result<Option<String>> {
        let ty = self.whnf(ty)?;
        let constructors = ty.family().into_iter().flat_map(|family| &family.constructors);
        let constructors: Vec<_> = constructors.map(|constructor| constructor.definition()).collect();
        Ok(nearest(name, constructors.iter().map(plain_name)).map(String::from))
    }

    /// The constructor that the head of a pattern names, if it names one.
    fn pattern_head(&mut self, head: &Expression, ty: &Term) -> Result<Option<Arc<Definition>>> {
        let name = match &*head.kind {
            Kind::Reference(reference) => {
                return Ok(self.reference(head.span, reference)?.definition().cloned());
            }
            Kind::Name(name) => name,
            _ => return Ok(None),
        };
        let reduced = self.whnf(ty)?;
        let found = reduced
            .family()
            .and_then(|family| self.names.constructor_in(family, name))
            .or_else(|| self.names.constructor(name));
        if &**name == "refl" && found.is_none() {
            let id =
                reduced.definition().and_then(Builtin::of).filter(|found| matches!(found, Builtin::Id(_)));
            return Ok(self.builtin(id.unwrap_or(Builtin::Id(1)))?.sole_constructor().definition().cloned());
        }
        if let (Some(Err(_)), None) = (self.names.own.get(name), reduced.family()) {
            self.named(head.span, name, None)?;
        }
        Ok(found.inspect(|found| _ = self.occurrence(head.span, found)))
    }

    /// A constructor in a pattern says what a type is that is still to be inferred.
    fn require_family(&mut self, span: Span, family: &Arc<Family>, index: usize, ty: &Term) -> Result<()> {
        if self.whnf(ty)?.is_flexible() {
            let mut member = Term::constant(&family.definition());
            for _ in 0..family.parameters + family.indices {
                member = member.apply([self.metavariable(
                    None,
                    Source::Inferred("the type of this pattern".into()),
                    span,
                )]);
            }
            self.expect(span, ty, &member)?;
        }
        if self.known_type(ty)?.family().is_some_and(|own| Arc::ptr_eq(own, family)) {
            return Ok(());
        }
        let name = plain_name(&family.constructors[index].definition()).to_owned();
        Err(self.misfit(span, &format!("`{name}`"), ty))
    }

    pub(super) fn misfit(&mut self, span: Span, pattern: &str, ty: &Term) -> Box<Diagnostic> {
        let message = format!("{pattern} cannot match a value of the type `{}`", self.show(ty));
        let problem = self.error(Code::Pattern, span, message);
        self.blamed(problem, ty)
    }

    /// A type that is still to be inferred, as in `fun (a, b) -> …`, becomes one of plain pairs.
    fn is_pair_type(&mut self, span: Span, ty: &Term) -> Result<bool> {
        if self.known_type(ty)?.is_flexible() {
            let [first, second] = [(); 2].map(|()| {
                self.metavariable(
                    Some(Term::sort(1)),
                    Source::Inferred("the type of this pattern".into()),
                    span,
                )
            });
            let second = Term::binder(Node::Lambda, "_", first.clone(), second);
            let pairs = self.builtin(Builtin::Sigma(1, 1))?.apply([first, second]);
            self.expect(span, ty, &pairs)?;
        }
        Ok(self.whnf(ty)?.pair_sorts().is_some())
    }

    fn number_shape<'e>(
        &mut self,
        span: Span,
        number: &BigInt,
        is_large: bool,
        ty: &Term,
    ) -> Result<Shape<'e>> {
        let reduced = self.known_type(ty)?;
        let chain = reduced.family().and_then(|family| Some((family, self.chain_shape(family, 1)?)));
        let (Some((family, [zero, successor])), Some(number)) = (chain, number.to_biguint()) else {
            let (constructor, field) = integer_parts(number);
            let integer = self.wrapped_number(constructor, &field, &reduced)?;
            let Some((_, index, _)) = integer.as_ref().and_then(Term::construction) else {
                let what = if *number < BigInt::ZERO { "a negative number" } else { "a number" };
                return Err(self.misfit(span, what, ty));
            };
            return Ok((index, vec![Some(Pattern::number(span, field))]));
        };
        if number > LARGEST_UNARY.into() && self.equality(&reduced)?.is_none() {
            let message = format!("a number in a pattern at this type must be at most {LARGEST_UNARY}");
            return Err(self
                .error(Code::Pattern, span, message)
                .note("Std's `Nat` and `Int` have no limit")
                .into());
        }
        let index = if number.is_zero() { zero } else { successor };
        let field = |implicit: bool| (!implicit).then(|| Pattern::Number(span, &number - 1u8, is_large));
        Ok((index, self.implicit_fields(family, index).into_iter().map(field).collect()))
    }

    fn text_shape<'e>(&mut self, span: Span, text: &'e str, ty: &Term) -> Result<Shape<'e>> {
        let reduced = self.known_type(ty)?;
        let chain = reduced.family().and_then(|family| Some((family, self.chain_shape(family, 2)?)));
        let Some((family, [end, link])) = chain else { return Err(self.misfit(span, "a text", ty)) };
        let mut rest = text.chars();
        let first = rest.next().map(|first| Pattern::number(span, u32::from(first).into()));
        let index = if first.is_some() { link } else { end };
        let mut explicit = first.into_iter().chain([Pattern::Text(span, rest.as_str())]);
        let field = |implicit: bool| if implicit { None } else { explicit.next() };
        Ok((index, self.implicit_fields(family, index).into_iter().map(field).collect()))
    }

    /// The names in a pattern that are not known to be constructors.
    pub(super) fn pattern_variables(&self, pattern: &Expression) -> Vec<Word> {
        let parts = match &*pattern.kind {
            Kind::Name(name) if self.names.constructor(name).is_some() => Vec::new(),
            Kind::Name(_) => return Pattern::Written(pattern).name().into_iter().collect(),
            Kind::Apply(_, arguments) => arguments.iter().map(|argument| &argument.value).collect(),
            Kind::Binary(segments) => segments.iter().map(|segment| &segment.value).collect(),
            _ => pattern.parts(),
        };
        parts.into_iter().flat_map(|part| deep(|| self.pattern_variables(part))).collect()
    }
}

/// An integer's constructor and its field: `n` is `OfNat n`, and `-n` is `NegSucc (n - 1)`.
pub fn integer_parts(number: &BigInt) -> (&'static str, BigUint) {
    if *number < BigInt::ZERO {
        ("NegSucc", number.magnitude() - 1u8)
    } else {
        ("OfNat", number.magnitude().clone())
    }
}
