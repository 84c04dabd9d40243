//! Refuses a program that is nested too deep, before it is parsed.

use std::sync::Arc;

use super::token::{self, Token};
use crate::base::diagnostic::Result;
use crate::base::source::{Source, Span};
use crate::core::nesting::Enclosure::{Bracket, Branches, Keyword};
use crate::core::nesting::{Nesting, Step, too_deep};

/// Twice that of the other languages, since one level of theirs may be printed as two.
const MAXIMUM_DEPTH: u32 = 1 << 21;

pub fn check(source: &Arc<Source>) -> Result<()> {
    within(MAXIMUM_DEPTH, source)
}

fn within(limit: u32, source: &Arc<Source>) -> Result<()> {
    // Each level takes a character.
    if source.text.len() <= limit as usize {
        return Ok(());
    }
    let (mut nesting, mut previous) = (Nesting::new(limit), (Token::End, Span::default()));
    // What is not a token is left for the parser, which gets no further.
    while let Ok((token, span)) = token::after(source, &previous.0, previous.1)
        && token != Token::End
    {
        let opens_arms = matches!(previous.0, Token::Fixed("of" | "with")) && token != Token::Fixed("{");
        if opens_arms && nesting.exceeds(&[Step::Open(Branches)]) || nesting.exceeds(steps(&token)) {
            return Err(too_deep(limit).at(source.at(span)));
        }
        previous = (token, span);
    }
    Ok(())
}

fn steps(token: &Token) -> &'static [Step] {
    let Token::Fixed(word) = token else { return &[Step::Operand] };
    match *word {
        "(" | "{" => &[Step::Operand, Step::Open(Bracket)],
        ")" | "}" | "of" | "with" => &[Step::Close],
        "let" | "letrec" | "if" | "case" | "match" => &[Step::Open(Keyword)],
        "in" | "else" => &[Step::Close, Step::Bind],
        "then" => &[Step::EndBranches, Step::Sibling],
        ";" | ":=" => &[Step::Sibling],
        "\\" | "Π" | "->" | "@" | "bottom" => &[Step::Bind],
        "def" | "type" => &[Step::Restart],
        "Type" => &[Step::Operand],
        ":" | "[" | "]" | "builtin" => &[],
        _ => &[Step::Operator],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fits(before: &str, after: &str, times: usize) -> bool {
        let text = format!("case x of _ := {}x{}", before.repeat(times), after.repeat(times));
        within(100, &Source::new("", text)).is_ok()
    }

    #[test]
    fn each_way_of_nesting_is_counted() {
        for (before, after) in [
            ("(", ")"),
            ("{", ""),
            ("\\x ", ""),
            ("\\(x : A) ", ""),
            ("Π x : A, ", ""),
            ("A -> ", ""),
            ("", " x"),
            ("", " + f x"),
            ("x + (", ")"),
            ("let x := x in ", ""),
            ("let x := ", " in x"),
            ("letrec [f g] f := x; g := x in ", ""),
            ("if ", ""),
            ("if x then x else ", ""),
            ("case ", ""),
            ("case x of a := x; _ := ", ""),
            ("match x, y with { a, b := x; _, _ := ", " }"),
            ("x@", ""),
            ("⊥ : ", ""),
        ] {
            assert!(fits(before, after, 99) && !fits(before, after, 101), "{before}x{after}");
        }
    }

    #[test]
    fn width_is_not_depth() {
        for (before, after) in [
            ("", "; a := \\x x + x"),
            ("", "; a := case x of { b := x; c := x }"),
            ("", "; a := (case x of b := x)"),
            ("", "; a := let x := x in if x then x else x"),
            ("", "; def a := case x of b := x"),
            ("", " {- (( -}"),
        ] {
            assert!(fits(before, after, 1000), "{before}x{after}");
        }
    }
}
