//! Numbers and texts, at the Church types and at any inductive type of the same shape.

use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::constraint::Constraint;
use super::{Context, Result, Source};
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::kernel::Family;
use crate::surface::term::{Binary, Node, Term};

/// A number at an indexed type, such as `Fin n`, is written out in constructors.
const LARGEST_WRITTEN_OUT: usize = 1000;

#[derive(Clone)]
pub enum Literal {
    Number(BigUint),
    Text(Box<str>),
}

impl Context<'_> {
    pub fn literal(&mut self, span: Span, literal: Literal, ty: &Term) -> Result<Term> {
        self.work_at(span);
        self.has_text |= matches!(literal, Literal::Text(_));
        self.eventually(Some(ty.clone()), |result| Constraint::Literal(result, literal, ty.clone()))
    }

    /// None, while the type is unknown.
    pub(super) fn literal_at(&mut self, literal: &Literal, ty: &Term) -> Result<Option<Term>> {
        let (span, mut reduced) = (self.place(), self.whnf(ty)?);
        if self.is_blocked(&reduced)? {
            if !self.constraints.is_guessing {
                return Ok(None);
            }
            if let Some(usual) = self.usual_type(literal).filter(|_| reduced.is_flexible()) {
                self.expect(span, ty, &usual)?;
                reduced = usual;
            }
        }
        if let Literal::Number(number) = literal
            && let Some(integer) = self.wrapped_number("OfNat", number, &reduced)?
        {
            return Ok(Some(integer));
        }
        if let (Literal::Text(text), Some(binary)) = (literal, Binary::of(&reduced)) {
            return self.binary_literal(binary, text);
        }
        let church: Term = match literal {
            Literal::Number(number) => Node::Number(number.clone()).into(),
            Literal::Text(text) => Node::Text(text.clone()).into(),
        };
        let explicit = if matches!(literal, Literal::Number(_)) { 1 } else { 2 };
        let shape =
            reduced.family().cloned().and_then(|family| Some((self.chain_shape(&family, explicit)?, family)));
        let Some((shape, family)) = shape else {
            let found = self.eventual_type(&church)?;
            if self.attempt(span, ty, &found)? {
                return Ok(Some(church));
            }
            let what = if explicit == 1 { "a number" } else { "a text" };
            let message = format!("{what} cannot have the type `{}`", self.show(ty));
            return Err(self.blamed(self.error(Code::Literal, span, message), ty));
        };
        let [end, link] = shape.map(|index| Term::constant(&family.constructors[index].definition()));
        let elements: Vec<_> = match literal {
            Literal::Number(number) if has_numerals(&family) => {
                return Ok(self.numeral_at(number.clone(), &family));
            }
            Literal::Number(number) => {
                match number.to_usize().filter(|count| *count <= LARGEST_WRITTEN_OUT) {
                    Some(count) => vec![None; count],
                    None => {
                        let message = format!("a number at this type must be at most {LARGEST_WRITTEN_OUT}");
                        return Err(self.error(Code::Literal, span, message).into());
                    }
                }
            }
            Literal::Text(text) => text.chars().map(Some).collect(),
        };
        let (mut ty, mut links, mut known) = (ty.clone(), Vec::new(), FxHashMap::default());
        for element in elements {
            // Without indices every link has one type, so each character is elaborated once.
            if let Some(link) = known.get(&element).filter(|_| family.indices == 0) {
                links.push(Term::clone(link));
                continue;
            }
            let (mut head, rest) = self.link(span, &link, explicit, &ty)?;
            if let Some(character) = element {
                head = head.apply([self.literal(
                    span,
                    Literal::Number(u32::from(character).into()),
                    &rest[0],
                )?]);
            }
            links.push(self.instantiate(&head));
            known.insert(element, links[links.len() - 1].clone());
            ty = self.instantiate(&rest[explicit - 1]);
        }
        let end = self.link(span, &end, 0, &ty)?.0;
        Ok(Some(links.iter().rev().fold(end, |rest, link| link.apply([rest]))))
    }

    /// A text at `Text` is made from the list of its code points, and at `Bytes` from that of its UTF-8.
    fn binary_literal(&mut self, binary: Binary, text: &str) -> Result<Option<Term>> {
        let standard =
            |path: &str| -> Result<_> { Ok(Term::constant(&(self.host.resolve)(&format!("#Std/{path}"))?)) };
        if text.is_empty() {
            return standard(binary.empty()).map(Some);
        }
        let numbers = binary.pick(text.bytes().map(char::from).collect(), text.into());
        let lists = standard("List/List")?.apply([standard("Nat/Nat")?]);
        let from_list = standard(binary.pick("Bytes/fromList", "Text/fromCodePoints"))?;
        Ok(self.literal_at(&Literal::Text(numbers), &lists)?.map(|list| from_list.apply([list])))
    }

    /// An integer is `OfNat n` or `NegSucc n`. None, unless the type has this constructor of one field.
    pub fn wrapped_number(&mut self, constructor: &str, number: &BigUint, ty: &Term) -> Result<Option<Term>> {
        let wrapper = ty
            .family()
            .filter(|family| has_numerals(family))
            .and_then(|family| self.names.constructor_in(family, constructor));
        let Some(wrapper) = wrapper else { return Ok(None) };
        let field = match &self.global(&wrapper).ty.binders().0[..] {
            [field] => self.whnf(&field.domain)?,
            _ => return Ok(None),
        };
        Ok(field
            .family()
            .and_then(|family| self.numeral_at(number.clone(), family))
            .map(|field| Term::constant(&wrapper).apply([field])))
    }

    /// A number at a type shaped like `Nat` is the Church numeral, applied to the type and its constructors.
    pub fn numeral_at(&mut self, number: BigUint, family: &Arc<Family>) -> Option<Term> {
        let shape = self.chain_shape(family, 1).filter(|_| has_numerals(family))?;
        let [zero, successor] = shape.map(|index| Term::constant(&family.constructors[index].definition()));
        Some(Term::from(Node::Number(number)).apply([Term::constant(&family.definition()), successor, zero]))
    }

    /// A constructor with its implicit arguments, as the type `ty` needs them, and the types of its other ones.
    fn link(
        &mut self,
        span: Span,
        constructor: &Term,
        explicit: usize,
        ty: &Term,
    ) -> Result<(Term, Vec<Term>)> {
        let (mut head, mut rest, mut fields) =
            (constructor.clone(), self.eventual_type(constructor)?, Vec::new());
        while let Node::Pi(binder) = self.whnf(&rest)?.node() {
            let source = if binder.implicit {
                Source::Inferred("the type of this literal".into())
            } else {
                Source::Internal
            };
            let argument = self.metavariable(Some(binder.domain.clone()), source, span);
            if binder.implicit {
                head = head.apply([argument.clone()]);
            } else if fields.len() < explicit {
                fields.push(binder.domain.clone());
            }
            rest = binder.body.instantiate(&[argument]);
        }
        self.expect(span, ty, &rest)?;
        Ok((head, fields))
    }

    /// The positions of the constructor that ends a chain and of the one that adds a link, whose
    /// `explicit` fields come last and end in the rest of the chain.
    pub fn chain_shape(&mut self, family: &Family, explicit: usize) -> Option<[usize; 2]> {
        let shapes = [[0, 1], [1, 0]].into_iter().filter(|_| family.constructors.len() == 2);
        shapes.into_iter().find(|&[end, link]| {
            let ends = self.implicit_fields(family, end).iter().all(|implicit| *implicit);
            let implicit = self.implicit_fields(family, link);
            let fields = &family.constructors[link].fields;
            ends && implicit.iter().skip_while(|implicit| **implicit).eq(&vec![false; explicit])
                && fields.last().is_some_and(|field| field.recursive == Some(0))
                && (fields.len() == explicit || family.parameters + family.indices > 0)
        })
    }

    /// Where nothing else says, a literal is a `Nat` or a `List Nat`, if those are in scope.
    fn usual_type(&self, literal: &Literal) -> Option<Term> {
        let family = |name, parameters| {
            let found = Term::constant(self.names.candidates(name).first()?);
            found
                .family()
                .is_some_and(|family| family.parameters + family.indices == parameters)
                .then_some(found)
        };
        match literal {
            Literal::Number(_) => family("Nat", 0),
            Literal::Text(_) => Some(family("List", 1)?.apply([family("Nat", 0)?])),
        }
    }
}

fn has_numerals(family: &Family) -> bool {
    family.sort == 1 && family.parameters + family.indices == 0
}
