//! Patterns at `Bytes` and `Text`, a segment at a time. One byte or character is a constructor, so that recursion
//! on the rest is structural. A longer segment is a `case` on what reads it, such as `readUnsigned BigEndian 2 input`.

use num_bigint::{BigInt, BigUint};

use super::Elaborator;
use super::coverage::Step;
use super::patterns::{Pattern, Shape, Value};
use super::rows::{Matching, Row};
use crate::base::diagnostic::Code;
use crate::base::source::Span;
use crate::surface::context::{Literal, Result, Slot, Stage};
use crate::surface::matching::{Arm, Split};
use crate::surface::syntax::tree::{Content, Kind, Segment};
use crate::surface::term::{Binary, Term};

/// What a pattern asks of the start of a binary, and then of the rest.
pub enum Start<'e> {
    Anything,
    End,
    Element(Pattern<'e>, Pattern<'e>),
    Read(Reading<'e>, Pattern<'e>),
}

#[derive(Clone, Copy)]
pub enum Reading<'e> {
    Prefix(Span, &'e str),
    Segment(&'e Segment),
}

impl Reading<'_> {
    pub fn span(self) -> Span {
        match self {
            Self::Prefix(span, _) | Self::Segment(&Segment { span, .. }) => span,
        }
    }

    pub fn is_computed(self) -> bool {
        matches!(self, Self::Segment(segment) if segment.fixed_size().is_none())
    }

    /// Whether two give one result. A size that is no literal may mean something else in each row.
    fn is_same(self, other: Self) -> bool {
        match (self, other) {
            (Self::Prefix(_, own), Self::Prefix(_, other)) => own == other,
            (Self::Segment(own), Self::Segment(other)) => {
                own.content == other.content
                    && own.fixed_size().is_some()
                    && own.fixed_size() == other.fixed_size()
            }
            _ => false,
        }
    }

    /// Whether the other cannot match, if this one has or has not.
    fn rules_out(self, has_matched: bool, other: Self) -> bool {
        let (Self::Prefix(_, own), Self::Prefix(_, other)) = (self, other) else { return false };
        if has_matched { !own.starts_with(other) && !other.starts_with(own) } else { other.starts_with(own) }
    }
}

/// The pattern for what is left.
fn remaining(whole: Span, segments: &[Segment]) -> Pattern<'_> {
    match segments {
        [last] if last.is_rest() => Pattern::Written(&last.value),
        _ => Pattern::Segments(
            Span::new(segments.first().map_or(whole.end, |next| next.span.start), whole.end),
            segments,
        ),
    }
}

fn prefixed<'e>(binary: Binary, span: Span, text: &'e str, rest: Pattern<'e>) -> Start<'e> {
    match text.chars().next() {
        Some(only) if text.len() == if binary == Binary::Text { only.len_utf8() } else { 1 } => {
            Start::Element(Pattern::Number(span, u32::from(only).into(), true), rest)
        }
        _ => Start::Read(Reading::Prefix(span, text), rest),
    }
}

/// A number is tested, however small it is.
fn number_pattern(segment: &Segment) -> Pattern<'_> {
    match &*segment.value.kind {
        Kind::Number(number) => Pattern::Number(segment.value.span, number.clone(), true),
        _ => Pattern::Written(&segment.value),
    }
}

impl Elaborator<'_> {
    /// None, for a pattern that is not about a binary.
    pub(super) fn start<'e>(&mut self, pattern: &Pattern<'e>, ty: &Term) -> Result<Option<Start<'e>>> {
        let (span, written) = (pattern.span(), pattern.written());
        let (segments, prefix) = match (pattern, written.map(|written| &*written.kind)) {
            (Pattern::Segments(_, segments), _) => (Some(*segments), None),
            (_, Some(Kind::Binary(segments))) => (Some(&segments[..]), None),
            (_, Some(Kind::Text(text))) => (None, Some((&**text, Pattern::Segments(span, &[])))),
            _ => match written.and_then(|written| written.text_prefix()) {
                Some((text, rest)) => (None, Some((text, Pattern::Written(rest)))),
                None => return Ok(None),
            },
        };
        if segments.is_some() && self.whnf(ty)?.is_flexible() {
            let bytes = self.standard(Binary::Bytes.ty())?;
            self.expect(span, ty, &bytes)?;
        }
        match (Binary::of(&self.whnf(ty)?), segments, prefix) {
            (Some(binary), Some(segments), _) => self.first_segment(binary, span, segments, ty).map(Some),
            (Some(_), _, Some(("", Pattern::Segments(..)))) => Ok(Some(Start::End)),
            (Some(binary), _, Some((text, rest))) => Ok(Some(prefixed(binary, span, text, rest))),
            (None, Some(_), _) => Err(self.misfit(span, "`<<…>>`", ty)),
            _ => Ok(None),
        }
    }

    fn first_segment<'e>(
        &mut self,
        binary: Binary,
        span: Span,
        segments: &'e [Segment],
        ty: &Term,
    ) -> Result<Start<'e>> {
        let Some((first, later)) = segments.split_first() else { return Ok(Start::End) };
        for segment in segments.iter().take(2) {
            self.require_fit(binary, segment)?;
            if segment.content == Content::Text && segment.is_rest() && binary == Binary::Bytes {
                let problem =
                    self.error(Code::Pattern, segment.span, "`/text` cannot match a part of `Bytes`");
                return Err(problem.note("match `/bytes`, and give those to `fromBytes` of Std/Text").into());
            }
        }
        self.require_in_range(first)?;
        let rest = remaining(span, later);
        Ok(match &*first.value.kind {
            Kind::Text(text) => prefixed(binary, first.span, text, rest),
            _ if first.is_rest() && later.is_empty() => {
                self.start(&Pattern::Written(&first.value), ty)?.unwrap_or(Start::Anything)
            }
            _ if first.is_rest() => {
                return Err(self
                    .error(Code::Pattern, first.span, "only the last segment may have no size")
                    .into());
            }
            _ if first.is_byte() || binary == Binary::Text => Start::Element(number_pattern(first), rest),
            _ => Start::Read(Reading::Segment(first), rest),
        })
    }

    /// A term is cut to size, but a pattern would just never match.
    fn require_in_range(&self, segment: &Segment) -> Result<()> {
        let Some((span, Value::Number(number), _)) = Pattern::Written(&segment.value).literal() else {
            return Ok(());
        };
        let fits = match (segment.content, segment.fixed_size()) {
            (Content::Integer { is_signed: true, .. }, Some(bits)) => {
                let magnitude = if number < BigInt::ZERO { -&number - 1 } else { number.clone() };
                BigUint::from(magnitude.bits()) < bits
            }
            (Content::Integer { .. }, Some(bits)) => {
                number >= BigInt::ZERO && BigUint::from(number.bits()) <= bits
            }
            (Content::Utf8, _) => u32::try_from(&number).ok().and_then(char::from_u32).is_some(),
            _ => true,
        };
        if fits {
            Ok(())
        } else {
            Err(self.error(Code::Pattern, span, format!("this segment is never {number}")).into())
        }
    }

    /// Whether constructors do not decide a pattern, though it does not match everything.
    pub(super) fn is_read(&mut self, pattern: Option<&Pattern<'_>>, ty: &Term) -> Result<bool> {
        let start = pattern.map(|pattern| self.start(pattern, ty)).transpose()?;
        Ok(matches!(start, Some(Some(Start::Read(..)))))
    }

    pub(super) fn start_shape<'e>(start: Start<'e>) -> Option<Shape<'e>> {
        match start {
            Start::End => Some((0, Vec::new())),
            Start::Element(first, rest) => Some((1, vec![Some(Pattern::Element(first.into())), Some(rest)])),
            Start::Anything | Start::Read(..) => None,
        }
    }

    /// Moves each pattern for the byte or the character in a slot to a slot with its number.
    pub(super) fn open_element(&mut self, slot: Slot, ty: &Term, rows: &mut [Row<'_>]) -> Result<()> {
        let is_byte = self.instantiate(ty).is_named("#Std/Bytes/Byte");
        let number = self.standard(if is_byte { "Bytes/byteValue" } else { "Text/codePoint" })?;
        let number = number.apply([self.slots.get(slot)]);
        let new = self.slots.add(number);
        for (own, pattern) in
            rows.iter_mut().flat_map(|row| &mut row.patterns).filter(|(own, _)| *own == slot)
        {
            if let Pattern::Element(inner) = pattern {
                (*own, *pattern) = (new, Pattern::clone(inner));
            }
        }
        Ok(())
    }

    /// Goes both ways from the first row's reading of a slot. Rows that read the same share the result.
    pub(super) fn read_segment<'e>(
        &mut self,
        matching: &mut Matching<'e>,
        (slot, ty): (Slot, &Term),
        reading: Reading<'e>,
        rows: Vec<Row<'e>>,
        goal: &Term,
    ) -> Result<Term> {
        let reader = self.scoped(|this| {
            for (name, slot) in
                rows[0].names.iter().filter(|(name, _)| name.span.start < reading.span().start)
            {
                let value = this.slots.get(*slot);
                this.slots.add_named(&name.text, value);
            }
            this.reader(reading, ty)
        })?;
        let read = reader.apply([self.slots.get(slot)]);
        if read.has_errors() {
            return Err(self.error(Code::Consequence, matching.span, "a size has an error").into());
        }
        let result = self.eventual_type(&read)?;
        let subject = self.inspected(matching.span, &read, &result)?;
        let mut starts = Vec::new();
        for row in &rows {
            starts.push(row.pattern(slot).map(|pattern| self.start(pattern, ty)).transpose()?.flatten());
        }
        let names = [match (reading, &starts[0]) {
            (Reading::Segment(segment), Some(Start::Read(_, rest))) => {
                vec![&Pattern::Written(&segment.value), rest]
                    .into_iter()
                    .map(|pattern| Some(pattern.name()?.text))
                    .collect()
            }
            (_, Some(Start::Read(_, rest))) => vec![rest.name().map(|name| name.text)],
            _ => Vec::new(),
        }];
        self.with_fact(&subject, goal, |this, subject, goal, _| {
            this.split(subject, goal, &names, None, &mut |this, Arm { constructor, fields, goal, .. }| {
                let (has_matched, mut fitting) = (constructor == 0, Vec::new());
                for (position, (row, start)) in rows.iter().zip(&starts).enumerate() {
                    match start {
                        Some(Start::Read(own, rest)) if position == 0 || reading.is_same(*own) => {
                            let value =
                                if let Reading::Segment(it) = own { Some(number_pattern(it)) } else { None };
                            let inner = fields.iter().copied().zip(value.into_iter().chain([rest.clone()]));
                            let mut row = row.clone();
                            row.take(slot);
                            row.patterns.splice(0..0, inner);
                            fitting.extend(has_matched.then_some(row));
                        }
                        Some(Start::Read(own, _)) if reading.rules_out(has_matched, *own) => {}
                        _ => fitting.push(row.clone()),
                    }
                }
                this.rows_after(matching, (slot, Step::Read(reading, fields.last().copied())), fitting, &goal)
            })
        })
    }

    /// The function that reads a segment from an input.
    fn reader(&mut self, reading: Reading<'_>, ty: &Term) -> Result<Term> {
        let segment = match reading {
            Reading::Segment(segment) => segment,
            Reading::Prefix(span, text) => {
                let binary = Binary::of(&self.whnf(ty)?).unwrap_or(Binary::Bytes);
                let start = self.literal(span, Literal::Text(text.into()), ty)?;
                return Ok(self.standard(&binary.member("afterPrefix"))?.apply([start]));
            }
        };
        match (segment.content, &segment.size) {
            (Content::Integer { is_signed, is_little }, _) => {
                let read =
                    self.standard(if is_signed { "Bytes/readSigned" } else { "Bytes/readUnsigned" })?;
                Ok(read.apply([self.endianness(is_little)?, self.width(segment)?]))
            }
            (_, Some(size)) => {
                let number = self.standard("Nat/Nat")?;
                let size = self.check(size, &number)?;
                Ok(self.standard("Bytes/readBytes")?.apply([size]))
            }
            (_, None) => self.standard("Text/readUtf8"),
        }
    }
}
