//! Operators, lists and integers: `a + b <= n`, `[1, 2]` and `-3`.

use std::sync::Arc;

use super::{Position, Printer};
use crate::base::source::Span;
use crate::kernel::Definition;
use crate::surface::resolve::NIL;
use crate::surface::syntax::tree::{Fixity, Side};
use crate::surface::term::{Builtin, Term};

impl Printer<'_> {
    /// Writes the term if it has one of these forms.
    pub(super) fn operator(&mut self, term: &Term, position: Position) -> bool {
        let Some(head) = term.definition().filter(|_| !self.shows_implicit) else { return false };
        self.binary(term, position)
            || self.integer(term, head, position)
            || self.list(term)
            || self.applied_symbol(term, head, position)
    }

    fn integer(&mut self, term: &Term, head: &Arc<Definition>, position: Position) -> bool {
        let fields = term.construction().map(|(.., fields)| fields).unwrap_or_default();
        let [field] = &fields[..] else { return false };
        match (head.short_name(), field.numeral()) {
            ("OfNat", Some(_)) => self.term(field, position),
            ("NegSucc", Some(number)) => {
                self.bracketed(position, Position::Operand(7), |this| {
                    this.write(&format!("-{}", number + 1u8))
                });
            }
            _ => return false,
        }
        true
    }

    fn list(&mut self, term: &Term) -> bool {
        let Some(nil) = term.construction().and_then(|(family, ..)| self.names.constructor_in(family, NIL))
        else {
            return false;
        };
        let (mut rest, mut elements) = (term.clone(), Vec::new());
        while let Some([.., element, next]) = rest.construction().map(|(.., fields)| fields).as_deref()
            && !rest.definition().is_some_and(|head| Arc::ptr_eq(head, &nil))
        {
            elements.push(element.clone());
            rest = next.clone();
        }
        let is_whole =
            rest.construction().is_some() && rest.definition().is_some_and(|head| Arc::ptr_eq(head, &nil));
        if !is_whole {
            return false;
        }
        self.write("[");
        for (position, element) in elements.iter().enumerate().take(self.room.saturating_add(1)) {
            self.write(if position > 0 { ", " } else { "" });
            self.term(element, Position::Whole);
        }
        self.write("]");
        true
    }

    fn applied_symbol(&mut self, term: &Term, head: &Arc<Definition>, position: Position) -> bool {
        let is_equality = matches!(Builtin::of(head), Some(Builtin::Id(1)));
        let Some(operator) = self.names.operator_for(head) else { return false };
        let (global, Fixity { side, precedence }) = (self.library.get(head), operator.fixity);
        let marked = term.arguments().into_iter().zip(
            global.ty.binders().0.into_iter().map(|binder| binder.implicit).chain(std::iter::repeat(false)),
        );
        let operands: Vec<_> = marked
            .skip(usize::from(is_equality))
            .filter(|(_, implicit)| !implicit)
            .map(|(operand, _)| operand)
            .collect();
        if operands.len() != if side == Side::Prefix { 1 } else { 2 } {
            return false;
        }
        let beside = |own: Side| Position::Operand(precedence + u8::from(side != own));
        self.bracketed(position, Position::Operand(precedence), |this| {
            if let [left, _] = &operands[..] {
                this.term(left, beside(Side::Left));
                this.write(" ");
            }
            let start = this.output.text.len();
            this.write(&operator.symbol);
            this.output.references.push((Span::new(start, this.output.text.len()), head.clone()));
            this.write(if side == Side::Prefix { "" } else { " " });
            this.term(&operands[operands.len() - 1], beside(Side::Right));
        });
        true
    }
}
