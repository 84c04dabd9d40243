//! The order of what fits. A type says what may stand at a place; what the text around it uses says what is likely.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Site;
use crate::base::source::{Source, Span};
use crate::kernel::Role;
use crate::surface::observe::{Fit, Origin, Suggestion};
use crate::surface::{self, Lexeme};

/// How many bytes on each side of the declaration count as near it.
const NEAR: usize = 3_000;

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
pub fn sort(site: &Site<'_>, suggestions: &mut Vec<Suggestion>) {
    let (text, own) = (&site.source.text, site.declaration());
    let line_start =
        |at: usize| text.as_bytes()[..at].iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
    let (first, last) =
        (line_start(own.start.saturating_sub(NEAR)), line_start(text.len().min(own.end + NEAR)));
    let inside = Usage::of(site, [Span::new(own.start, site.word.start), Span::new(site.word.end, own.end)]);
    let around = Usage::of(site, [Span::new(first, own.start), Span::new(own.end, last.max(own.end))]);
    suggestions.sort_by_cached_key(|suggestion| {
        let is_prefixed = suggestion.label.starts_with(site.typed().rsplit('.').next().unwrap_or_default());
        Reverse((is_prefixed, (score(suggestion, &inside, &around) * 100.0) as i64))
    });
    let mut seen = rustc_hash::FxHashSet::default();
    suggestions.retain(|suggestion| seen.insert(suggestion.label.clone()));
}

fn score(Suggestion { label, origin, fit, .. }: &Suggestion, inside: &Usage<'_>, around: &Usage<'_>) -> f64 {
    let Fit { is_certain, specificity, open, lacking, is_proof } = *fit;
    let ([here, here_after], [near, near_after]) = (inside.counts(label), around.counts(label));
    let source = match origin {
        // One that stands only where it is bound has yet to be used.
        Origin::Variable(age) => 7.0 - 0.1 * (*age).min(10) as f64 + if here < 1.0 { 1.5 } else { 0.0 },
        Origin::Itself | Origin::Field => 4.0,
        Origin::Definition(found) if matches!(found.role(), Some(Role::Constructor(..))) => 3.5,
        Origin::Definition(_) => 1.0,
        Origin::Form => 2.0,
    };
    // A lemma that states this very goal is likelier than any other way to prove it.
    let fitness = match (is_certain, specificity) {
        (false, _) => -4.0,
        (true, 0) => -2.0,
        (true, size) => f64::from(size).ln() * if is_proof { 1.5 } else { 0.5 },
    };
    let usage = 1.2 * here + 0.5 * here_after + 0.6 * near + 0.8 * near_after;
    source + fitness + usage - 0.2 * open as f64 - 0.5 * lacking as f64
}
