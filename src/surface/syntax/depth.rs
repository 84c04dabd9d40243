//! Refuses a `.hk` text that is nested too deep, before it is parsed.

use std::sync::Arc;

use super::lex::{DECLARATIONS, Lexeme, Token, tokens};
use crate::base::diagnostic::Result;
use crate::base::source::Source;
use crate::core::nesting::Enclosure::{Bracket, Branches, Keyword};
use crate::core::nesting::{MAXIMUM_DEPTH, Nesting, Step, too_deep};

pub fn check(source: &Arc<Source>) -> Result<()> {
    within(MAXIMUM_DEPTH, source)
}

fn within(limit: u32, source: &Arc<Source>) -> Result<()> {
    // Each level takes a character.
    if source.text.len() <= limit as usize {
        return Ok(());
    }
    let mut nesting = Nesting::new(limit);
    match tokens(source, |_| ()).find(|token| nesting.exceeds(steps(token))) {
        Some(token) => Err(too_deep(limit).at(source.at(token.span))),
        None => Ok(()),
    }
}

fn steps(token: &Token) -> &'static [Step] {
    let word = match &token.lexeme {
        Lexeme::Fixed(word) => *word,
        Lexeme::Operator(_) | Lexeme::Field(_) => return &[Step::Operator],
        // Each ends with `in`. As names they make the count a little too high.
        Lexeme::Name(name) if matches!(&**name, "have" | "rewrite") => "let",
        _ => return &[Step::Operand],
    };
    match word {
        "(" | "{" | "[" | "@[" => &[Step::Operand, Step::Open(Bracket)],
        ")" | "}" | "]" => &[Step::Close],
        "let" | "if" => &[Step::Open(Keyword)],
        "in" | "else" => &[Step::Close, Step::Bind],
        "then" | ":" | ":=" | "=" => &[Step::EndBranches, Step::Sibling],
        "," => &[Step::EndBranches, Step::Item],
        "case" => &[Step::Open(Branches)],
        // It may belong to an outer `case`. To stay in an inner one, lines must be indented ever further.
        "|" if token.starts_line => &[Step::Outdent, Step::Sibling],
        "|" => &[Step::Sibling],
        "->" => &[Step::Bind],
        _ if DECLARATIONS.contains(&word) => &[Step::Restart],
        _ => &[Step::Operand],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fits(before: &str, after: &str, times: usize) -> bool {
        let text = format!("def a := case x | x -> {}x{}", before.repeat(times), after.repeat(times));
        within(100, &Source::new("", text)).is_ok()
    }

    #[test]
    fn each_way_of_nesting_is_counted() {
        for (before, after) in [
            ("(", ")"),
            ("(", ""),
            ("f {", "}"),
            ("fun (x : A) -> ", ""),
            ("fun (x : ", ") -> x"),
            ("A * B -> ", ""),
            ("x * ", ""),
            ("x :: ", ""),
            ("[", "]"),
            ("have h := x in ", ""),
            ("", " x"),
            ("", " (f x)"),
            ("elim ", ""),
            ("#a,", ""),
            ("let x = f x in ", ""),
            ("let x = ", " in x"),
            ("let x = y in (", ")"),
            ("if ", ""),
            ("if x then ", " else x"),
            ("if x then x else ", ""),
            ("case ", ""),
            ("case x | A -> x | B -> ", ""),
        ] {
            assert!(fits(before, after, 99) && !fits(before, after, 101), "{before}x{after}");
        }
    }

    #[test]
    fn width_is_not_depth() {
        for (before, after) in [
            ("", " | A -> fun x -> x"),
            ("", "\n| A -> case x | B -> x"),
            ("", " | A -> (case x | B -> x)"),
            ("", " | A -> let x = case x | B -> x, y = x in if x then x else x"),
            ("", " def a := ((x -> x"),
            ("", " -- ((\n"),
        ] {
            assert!(fits(before, after, 1000), "{before}x{after}");
        }
    }
}
