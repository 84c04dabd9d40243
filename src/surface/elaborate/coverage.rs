//! What is said of a `case` whose branches miss a value, or are never taken.

use std::sync::Arc;

use num_bigint::BigInt;

use super::Elaborator;
use super::patterns::Value;
use super::rows::Matching;
use super::segment_patterns::Reading;
use crate::base::diagnostic::Code;
use crate::base::stack::deep;
use crate::kernel::Family;
use crate::surface::automation::arith::{self, Effort, Outcome};
use crate::surface::context::{Note, Result, Slot};
use crate::surface::matching::Split;
use crate::surface::syntax::tree::{Branch, Expression, Kind};
use crate::surface::term::{Binary, Builtin, Term, plain_name};

/// What the value in a slot has been found to be.
pub enum Step<'e> {
    /// With the slots of its fields.
    Constructor(Arc<Family>, usize, Vec<Slot>),
    /// None, for a text that no pattern names.
    Literal(Option<Value<'e>>),
    /// A segment at its start, with the slot of the rest if it has matched.
    Read(Reading<'e>, Option<Slot>),
}

impl<'e> Matching<'e> {
    fn step(&self, slot: Slot) -> Option<&Step<'e>> {
        let mut own = self.path.iter().filter(|(other, _)| *other == slot).map(|(_, step)| step);
        own.find(|step| !matches!(step, Step::Read(_, None)))
    }
}

impl Elaborator<'_> {
    pub(super) fn no_rows(&mut self, matching: &mut Matching<'_>, goal: &Term) -> Result<Term> {
        if let Some(term) = self.later_rows(matching, goal)? {
            return Ok(term);
        }
        if matching.idle.is_some() || matching.is_incomplete && self.notes.is_none() {
            return Ok(goal.clone());
        }
        if let Some(term) = self.by_empty_field(matching, goal)? {
            return Ok(term);
        }
        if let Some(term) = self.by_sizes(matching, goal)? {
            return Ok(term);
        }
        let missing =
            matching.path.first().map_or("_".into(), |(slot, _)| self.witness(matching, *slot, false));
        self.note(|_| Note::Missing(matching.span, missing.clone()));
        let mut problem = if matching.is_binding {
            self.error(Code::MissingBranch, matching.span, format!("this pattern does not match `{missing}`"))
                .note("a pattern in `let` or `fun` must match every value; use `case`")
        } else {
            self.error(
                Code::MissingBranch,
                matching.span,
                format!("this `case` has no branch for `{missing}`"),
            )
        };
        if matching.path.iter().any(|(_, step)| matches!(step, Step::Read(Reading::Segment(_), None))) {
            problem = problem.note("a segment does not match where too few bytes are left");
        }
        if matching.failed_guards > 0 {
            problem = problem.note("a branch with `when` does not count, since its test may fail");
        }
        self.report(problem);
        matching.is_incomplete = true;
        Ok(Term::error())
    }

    /// No branch is needed if no binary has the sizes that the segments on the way have found.
    fn by_sizes(&mut self, matching: &Matching<'_>, goal: &Term) -> Result<Option<Term>> {
        if !matching.path.iter().any(|(_, step)| matches!(step, Step::Read(Reading::Segment(_), _))) {
            return Ok(None);
        }
        let (absurd, facts) = (self.standard("Logic/Absurd")?, arith::hypotheses(self)?);
        let Outcome::Proved(proof) = arith::prove(self, &absurd, &facts, Effort::Quick)? else {
            return Ok(None);
        };
        self.level_of(goal)?.map(|level| arith::from_absurd(self, proof, goal, level)).transpose()
    }

    /// No branch is needed if some field met on the way can have no value.
    fn by_empty_field(&mut self, matching: &Matching<'_>, goal: &Term) -> Result<Option<Term>> {
        let fields = matching.path.iter().flat_map(|(_, step)| match step {
            Step::Constructor(_, _, fields) => &fields[..],
            Step::Literal(_) | Step::Read(..) => &[],
        });
        for slot in fields {
            let value = self.slots.get(*slot);
            let ty = self.eventual_type(&value)?;
            let Some(subject) = self.inspectable(matching.span, &value, &ty)? else { continue };
            let level = self.level_of(goal)?.unwrap_or(0);
            if subject.indices.is_empty() && !subject.family.constructors.is_empty()
                || level > subject.family.reach
            {
                continue;
            }
            let mut is_empty = true;
            let term = self.split(&subject, goal, &[], None, &mut |_, arm| {
                is_empty &= !arm.is_possible;
                Ok(arm.goal)
            })?;
            if is_empty {
                return Ok(Some(term));
            }
        }
        Ok(None)
    }

    /// A pattern for what the path says of a slot.
    fn witness(&mut self, matching: &Matching<'_>, slot: Slot, is_argument: bool) -> String {
        let bracketed = |text: String| if is_argument { format!("({text})") } else { text };
        if let Some(segments) = self.segments_witness(matching, slot) {
            return format!("<<{}>>", segments.join(", "));
        }
        match (self.tested_number(matching, slot), matching.step(slot)) {
            (Some(number), _) if number < BigInt::ZERO => bracketed(number.to_string()),
            (Some(number), _) => number.to_string(),
            (_, Some(Step::Literal(Some(Value::Text(text))))) => format!("{text:?}"),
            (_, Some(Step::Constructor(family, constructor, fields))) => {
                let is_pair = matches!(Builtin::of(&family.definition()), Some(Builtin::Sigma(..)));
                let implicit = self.implicit_fields(family, *constructor);
                let explicit = fields.iter().zip(implicit).filter(|(_, implicit)| !implicit);
                let parts: Vec<_> =
                    explicit.map(|(field, _)| deep(|| self.witness(matching, *field, !is_pair))).collect();
                let name = plain_name(&family.constructors[*constructor].definition()).to_owned();
                match (is_pair, parts.is_empty()) {
                    (true, _) => format!("({})", parts.join(", ")),
                    (_, true) => name,
                    _ => bracketed(format!("{name} {}", parts.join(" "))),
                }
            }
            _ => self.wildcard(slot),
        }
    }

    /// The segments that the path has found in a slot, if it has taken a binary apart there.
    fn segments_witness(&mut self, matching: &Matching<'_>, mut slot: Slot) -> Option<Vec<String>> {
        let (mut segments, mut binary) = (Vec::new(), None);
        loop {
            let (segment, rest) = match matching.step(slot) {
                Some(Step::Constructor(family, _, fields)) => {
                    let own = *binary.insert(Binary::named(family.definition().name())?);
                    let Some(rest) = fields.last() else { return Some(segments) };
                    (own.pick("_", "_/utf8").into(), *rest)
                }
                Some(Step::Read(Reading::Prefix(_, text), Some(rest))) => (format!("{text:?}"), *rest),
                Some(Step::Read(Reading::Segment(segment), Some(rest))) => (
                    format!(
                        "_{}",
                        &self.host.source.text[segment.value.span.end..segment.span.end]
                            .trim_start_matches(')')
                    ),
                    *rest,
                ),
                _ if segments.is_empty() => return None,
                _ => {
                    segments.push(binary.unwrap_or(Binary::Bytes).pick("_/bytes", "_/text").into());
                    return Some(segments);
                }
            };
            segments.push(segment);
            slot = rest;
        }
    }

    /// The number in a slot, if the path has it as some successors of a literal.
    fn tested_number(&mut self, matching: &Matching<'_>, mut slot: Slot) -> Option<BigInt> {
        let mut successors = 0usize;
        loop {
            match matching.step(slot)? {
                Step::Literal(Some(Value::Number(number))) => return Some(number + successors),
                Step::Constructor(family, _, fields) if self.chain_shape(family, 1).is_some() => {
                    (slot, successors) = (*fields.last()?, successors + 1);
                }
                _ => return None,
            }
        }
    }

    pub(super) fn report_untaken(&mut self, matching: &Matching<'_>) {
        for (Branch { pattern, .. }, is_taken) in matching.branches.iter().zip(&matching.taken) {
            if *is_taken {
                self.warn_of_alternatives(matching, pattern);
            } else {
                let problem = self.error(Code::UnreachableBranch, pattern.span, "this branch is never taken");
                self.report(problem.note("the branches before it cover all that it matches"));
            }
        }
    }

    fn warn_of_alternatives(&mut self, matching: &Matching<'_>, pattern: &Expression) {
        for part in pattern.parts() {
            if matches!(*pattern.kind, Kind::Alternatives(_)) && !matching.chosen.contains(&part.span.start) {
                let problem =
                    self.error(Code::UnreachableBranch, part.span, "this alternative is never taken");
                self.findings.warnings.push(problem.note("the patterns before it cover all that it matches"));
            } else {
                deep(|| self.warn_of_alternatives(matching, part));
            }
        }
    }
}
