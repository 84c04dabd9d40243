//! Groups a chain of operators by their precedences: `a + b * c` becomes `+ a (* b c)`.

use std::iter::Peekable;

use num_traits::Zero;

use super::names::{Names, prefix_name};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::syntax::tree::{Expression, Fixity, Kind, Link, Side, Word};

/// Two operators of one precedence that do not say how to group, as in `a < b < c`.
pub struct Clash(pub Word, pub Word);

/// That of `*` where nothing declares it, which then makes pair types only. An unknown operator has it
/// too, until the elaborator reports that.
const PRODUCT: Fixity = Fixity { side: Side::Left, precedence: 7 };

pub fn associate(names: &Names, links: Vec<Link>) -> Result<Expression, Clash> {
    Chain { names, links: links.into_iter().peekable() }.expression(None)
}

struct Chain<'a> {
    names: &'a Names,
    links: Peekable<std::vec::IntoIter<Link>>,
}

impl Chain<'_> {
    /// As much as belongs to the right of the operator `outer`.
    fn expression(&mut self, outer: Option<(&Word, Fixity)>) -> Result<Expression, Clash> {
        // How many operands `left` has joined by `*`.
        let (mut left, mut factors) = (self.operand()?, 1);
        while let Some(Link::Infix(next)) = self.links.peek() {
            let (next, fixity) = (next.clone(), self.names.fixity(&next.text).unwrap_or(PRODUCT));
            match outer {
                Some((_, outer)) if fixity.precedence < outer.precedence => break,
                Some((earlier, outer)) if fixity.precedence == outer.precedence => {
                    match (outer.side, fixity.side) {
                        (Side::Left, Side::Left) | (Side::Prefix, _) => break,
                        (Side::Right, Side::Right) => {}
                        _ => return Err(Clash(earlier.clone(), next)),
                    }
                }
                _ => {}
            }
            self.links.next();
            let right = deep(|| self.expression(Some((&next, fixity))))?;
            factors = if &*next.text == "*" {
                factors + 1
            } else {
                left = product(left, factors);
                1
            };
            left = Expression::name(next).apply(left.span.to(right.span), [left, right]);
        }
        Ok(product(left, factors))
    }

    fn operand(&mut self) -> Result<Expression, Clash> {
        let sign = match self.links.next() {
            Some(Link::Operand(operand)) => return Ok(operand),
            Some(Link::Prefix(sign) | Link::Infix(sign)) => sign,
            None => return Ok(Expression::new(Span::default(), Kind::Error)),
        };
        let name = Word { text: prefix_name(&sign.text), span: sign.span };
        let fixity = self.names.fixity(&name.text).unwrap_or(Fixity { side: Side::Prefix, ..PRODUCT });
        let operand = deep(|| self.expression(Some((&sign, fixity))))?;
        let span = sign.span.to(operand.span);
        Ok(match &*operand.kind {
            Kind::Number(number) if &*sign.text == "-" && !number.is_zero() => {
                Expression::new(span, Kind::Negative(number.clone()))
            }
            _ => Expression::name(name).apply(span, [operand]),
        })
    }
}

fn product(whole: Expression, factors: usize) -> Expression {
    if factors > 1 { Expression::new(whole.span, Kind::Product(whole, factors)) } else { whole }
}
