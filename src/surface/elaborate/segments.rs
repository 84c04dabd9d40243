//! `<<…>>` as a term: `<<tag, n:16, body/bytes>>` is
//! `ConsByte (byte tag) (append (writeUnsigned BigEndian 2 n) body)`.

use num_bigint::BigUint;
use num_traits::Zero;

use super::Elaborator;
use super::expression::Typed;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::surface::context::{Literal, Result};
use crate::surface::syntax::tree::{Content, Expression, Kind, Segment};
use crate::surface::term::{Binary, Term};

/// What one segment adds to the front of the rest.
enum Piece {
    Element(Term),
    Several(Term),
}

impl Elaborator<'_> {
    /// It is a `Text` where one is expected, and otherwise `Bytes`.
    pub(super) fn binary(&mut self, segments: &[Segment], expected: Option<&Term>) -> Result<Typed> {
        let expected = expected.map(|ty| self.whnf(ty)).transpose()?;
        let binary = expected.as_ref().and_then(Binary::of).unwrap_or(Binary::Bytes);
        let pieces: Vec<_> =
            segments.iter().map(|segment| self.piece(binary, segment)).collect::<Result<_>>()?;
        let [ty, empty, cons, append] =
            [binary.ty(), binary.empty(), binary.cons(), &binary.member("append")]
                .map(|it| self.standard(it));
        let (empty, cons, append) = (empty?, cons?, append?);
        let term = pieces.into_iter().rev().fold(empty.clone(), |rest, piece| match piece {
            Piece::Element(element) => cons.apply([element, rest]),
            Piece::Several(last) if rest.is(&empty) => last,
            Piece::Several(front) => append.apply([front, rest]),
        });
        Ok((term, ty?))
    }

    fn piece(&mut self, binary: Binary, segment: &Segment) -> Result<Piece> {
        self.require_fit(binary, segment)?;
        let Segment { value, content, size, .. } = segment;
        let mut checked = |ty: &str| {
            let ty = self.standard(ty)?;
            self.check(value, &ty)
        };
        Ok(match (*content, binary) {
            _ if matches!(*value.kind, Kind::Text(_)) => Piece::Several(checked(binary.ty())?),
            (Content::Integer { is_signed, is_little }, _) => self.integer(segment, is_signed, is_little)?,
            (Content::Bytes, _) if size.is_some() => {
                let problem = self.error(Code::Literal, segment.span, "only a pattern gives `/bytes` a size");
                return Err(problem.note("to cut them short, write `(take size bytes)/bytes`").into());
            }
            (Content::Bytes, _) | (Content::Text, Binary::Text) => Piece::Several(checked(binary.ty())?),
            (Content::Text, Binary::Bytes) => {
                let text = checked("Text/Text")?;
                Piece::Several(self.standard("Text/toBytes")?.apply([text]))
            }
            (Content::Utf8, _) => {
                let number = checked("Nat/Nat")?;
                let character = self.standard("Text/char")?.apply([number]);
                if binary == Binary::Text {
                    return Ok(Piece::Element(character));
                }
                let text = self.standard("Text/ConsChar")?.apply([character, self.standard("Text/NoText")?]);
                Piece::Several(self.standard("Text/toBytes")?.apply([text]))
            }
        })
    }

    /// The value's own type says whether it is a `Nat` or an `Int`. One that has none is an `Int` if it is `/signed`.
    fn integer(&mut self, segment: &Segment, is_signed: bool, is_little: bool) -> Result<Piece> {
        let own = self.peek(&segment.value)?.map(|ty| self.whnf(&ty)).transpose()?;
        let is_int = own.map_or(is_signed, |ty| ty.is_named("#Std/Int/Int"));
        let ty = self.standard(if is_int { "Int/Int" } else { "Nat/Nat" })?;
        let value = self.check(&segment.value, &ty)?;
        if segment.is_byte() && !is_int {
            return Ok(Piece::Element(self.standard("Bytes/byte")?.apply([value])));
        }
        let write = self.standard(if is_int { "Bytes/writeSigned" } else { "Bytes/writeUnsigned" })?;
        Ok(Piece::Several(write.apply([self.endianness(is_little)?, self.width(segment)?, value])))
    }

    pub(super) fn endianness(&mut self, is_little: bool) -> Result<Term> {
        self.standard(if is_little { "Bytes/LittleEndian" } else { "Bytes/BigEndian" })
    }

    /// The bytes of a number, whose size is in bits: a literal, or a product with one that shows it to be whole bytes.
    pub(super) fn width(&mut self, segment: &Segment) -> Result<Term> {
        let ty = self.standard("Nat/Nat")?;
        let Some(size) = &segment.size else {
            return self.literal(segment.span, Literal::Number(1u8.into()), &ty);
        };
        let whole_bytes = |factor: &Expression| match &*factor.kind {
            Kind::Number(bits) if (bits % 8u8).is_zero() => Some(bits / 8u8),
            _ => None,
        };
        let mut factors = size.factors();
        let Some((position, bytes)) =
            factors.iter().enumerate().find_map(|(position, factor)| Some((position, whole_bytes(factor)?)))
        else {
            return Err(self.not_whole_bytes(size).into());
        };
        factors.remove(position);
        let mut terms: Vec<_> =
            factors.iter().map(|factor| self.check(factor, &ty)).collect::<Result<_>>()?;
        if terms.is_empty() || bytes != BigUint::from(1u8) {
            terms.insert(0, self.literal(size.span, Literal::Number(bytes), &ty)?);
        }
        let times = self.standard("Nat/mul")?;
        Ok(terms.into_iter().reduce(|left, right| times.apply([left, right])).unwrap_or_else(Term::error))
    }

    fn not_whole_bytes(&self, size: &Expression) -> Diagnostic {
        let (message, note) = match &*size.kind {
            Kind::Number(bits) => (
                format!("a segment has whole bytes, and {bits} bits are not"),
                "take the bits out of a whole byte with `/` and `%`",
            ),
            _ => (
                "this size in bits may not be whole bytes".into(),
                "for a number of `n` bytes write `value:(8 * n)`, and for the bytes themselves `value:n/bytes`",
            ),
        };
        self.error(Code::Literal, size.span, message).note(note)
    }

    /// Refuses what a segment can be neither in a term nor in a pattern.
    pub(super) fn require_fit(&self, binary: Binary, segment: &Segment) -> Result<()> {
        let is_literal = matches!(*segment.value.kind, Kind::Text(_));
        let refuse = |span: Span, message: &str| Err(self.error(Code::Literal, span, message).into());
        match (segment.content, &segment.size) {
            (_, Some(size)) if is_literal => refuse(size.span, "a text in a segment has no size"),
            (Content::Text | Content::Utf8, Some(size)) => refuse(size.span, "this segment has no size"),
            (Content::Integer { .. }, _) if is_literal && !segment.specifiers.is_empty() => {
                refuse(segment.span, "a text in a segment is its UTF-8, and no number")
            }
            (Content::Integer { .. }, _) | (Content::Bytes, Some(_))
                if binary == Binary::Text && !is_literal =>
            {
                refuse(segment.span, "a segment of a `Text` is a literal, `character/utf8` or `rest/text`")
            }
            _ => Ok(()),
        }
    }
}
