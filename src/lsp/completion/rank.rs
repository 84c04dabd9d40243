//! The order of what fits. A type says what may stand at a place; what the text around it uses says what is likely.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Site;
use crate::base::source::{Source, Span};
use crate::kernel::Role;
use crate::store::split;
use crate::surface::observe::{Fit, Origin, Suggestion};
use crate::surface::resolve::is_operator;
use crate::surface::{self, Lexeme};

/// How many bytes on each side of the declaration count as near it.
const NEAR: usize = 3_000;

/// Where a hole stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    /// It is given arguments, or is a hint, which takes none.
    Head,
    /// These two have no brackets of their own.
    Argument,
    Operand,
    Bracketed,
    Free,
}

/// How often each word stands in a text, and how often after the token that the cursor follows.
#[derive(Default)]
struct Usage<'s>(FxHashMap<&'s str, [u32; 2]>);

impl<'s> Usage<'s> {
    fn of(site: &Site<'s>, parts: [Span; 2]) -> Self {
        let mut usage = Self::default();
        for text in parts.map(|part| &site.source.text[part.range()]) {
            let mut previous = "";
            for token in surface::tokens(&Source::new("", text), |_| ()) {
                let word =
                    if matches!(token.lexeme, Lexeme::Fixed("[")) { "[]" } else { &text[token.span.range()] };
                let counts = usage.0.entry(word).or_default();
                *counts = [counts[0] + 1, counts[1] + u32::from(previous == site.previous)];
                previous = &text[token.span.range()];
            }
        }
        usage
    }

    fn counts(&self, word: &str) -> [f64; 2] {
        self.0.get(word).copied().unwrap_or_default().map(|count| f64::from(count).ln_1p())
    }
}

/// The best first, and each label once.
pub fn sort(site: &Site<'_>, (module, position): (&str, Position), suggestions: &mut Vec<Suggestion>) {
    let (text, own) = (&site.source.text, site.declaration());
    let line_start =
        |at: usize| text.as_bytes()[..at].iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
    let (first, last) =
        (line_start(own.start.saturating_sub(NEAR)), line_start(text.len().min(own.end + NEAR)));
    let inside = Usage::of(site, [Span::new(own.start, site.word.start), Span::new(site.word.end, own.end)]);
    let around = Usage::of(site, [Span::new(first, own.start), Span::new(own.end, last.max(own.end))]);
    suggestions.sort_by_cached_key(|suggestion| {
        let is_prefixed = suggestion.label.starts_with(site.typed().rsplit('.').next().unwrap_or_default());
        Reverse((is_prefixed, (score(suggestion, (module, position), [&inside, &around]) * 100.0) as i64))
    });
    let mut seen = rustc_hash::FxHashSet::default();
    suggestions.retain(|suggestion| seen.insert(suggestion.label.clone()));
}

/// The logarithm of how likely it is, but for a constant. The weights are rounded from a fit to a sample of Std.
fn score(suggestion: &Suggestion, (module, position): (&str, Position), usage: [&Usage<'_>; 2]) -> f64 {
    let Suggestion { label, text, origin, fit: Fit { is_certain, specificity, lacking, is_proof }, .. } =
        suggestion;
    let [[here, here_after], [_, near_after]] =
        usage.map(|usage| usage.counts(label.trim_start_matches("by ")));
    let source = match origin {
        // One that stands only where it is bound has yet to be used.
        Origin::Variable(age) => 1.6 - 0.06 * (*age).min(10) as f64 + if here < 1.0 { 1.7 } else { 0.0 },
        Origin::Definition(found) if matches!(found.role(), Some(Role::Constructor(..))) => 0.7,
        Origin::Definition(_) if is_operator(label) => 0.9,
        Origin::Definition(found) if split(found.name()).0 == module => 0.8,
        Origin::Form if &**label == "fun" || &**label == "case" && position == Position::Free => 1.3,
        Origin::Form | Origin::Field => 0.1,
        Origin::Definition(_) | Origin::Itself => -0.3,
    };
    // A lemma that states this very goal is likelier than any other way to prove it.
    let fitness = match (is_certain, specificity) {
        (false, _) => -1.0,
        (true, 0) => -0.6,
        (true, size) => f64::from(*size).ln() * if *is_proof { 0.7 } else { 0.2 },
    };
    // Who wants a call as an argument opens a bracket first.
    let is_misplaced = position == if text.contains(' ') { Position::Argument } else { Position::Bracketed };
    let usage = 0.6 * here + 0.6 * here_after + 1.2 * near_after;
    source + fitness + usage - 0.9 * *lacking as f64 - if is_misplaced { 2.5 } else { 0.0 }
}
