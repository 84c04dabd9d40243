//! Values of `Bytes` and `Text`, as they are written: `<<tag, n:16, body/bytes>>` and `"GET "`.

use num_traits::ToPrimitive;

use super::{Position, Printer};
use crate::core::token;
use crate::surface::term::{Binary, Node, Term};

enum Piece {
    /// A byte or a character that is known.
    Known(u32),
    /// A value, and what follows it.
    Value(Term, String),
}

/// The number of a literal.
fn number(term: &Term) -> Option<u32> {
    if term.is_named("#Std/Nat/Zero") { Some(0) } else { term.numeral()?.to_u32() }
}

fn known(binary: Binary, value: &Term) -> Option<u32> {
    number(value).filter(|number| binary.pick(*number < 256, char::from_u32(*number).is_some()))
}

fn known_list(binary: Binary, list: &Term) -> Option<Vec<Piece>> {
    let (mut rest, mut pieces) = (list.clone(), Vec::new());
    while let [first, next] = &rest.construction()?.2[..] {
        pieces.push(Piece::Known(known(binary, first)?));
        rest = next.clone();
    }
    Some(pieces)
}

impl Printer<'_> {
    /// Writes the term if it starts with a segment.
    pub(super) fn binary(&mut self, term: &Term, position: Position) -> bool {
        let binary = match term.standard_path().and_then(|path| path.split_once('/')) {
            Some(("Bytes", _)) => Binary::Bytes,
            Some(("Text", _)) => Binary::Text,
            _ => return false,
        };
        // A pattern's variable is the number of a byte, and the byte itself has its name.
        if let (Some("Bytes/byteValue" | "Text/codePoint"), [element]) =
            (term.standard_path(), &term.arguments()[..])
            && !self.is_result
            && element.variable().is_some()
        {
            self.term(element, position);
            return true;
        }
        let (mut pieces, mut rest) = (Vec::new(), Some(term.clone()));
        while let Some((first, later)) = rest.as_ref().and_then(|rest| self.first_pieces(binary, rest)) {
            pieces.extend(first);
            rest = later;
        }
        if rest.as_ref().is_some_and(|rest| rest.is(term)) {
            return false;
        }
        pieces.extend(rest.map(|rest| Piece::Value(rest, binary.pick("/bytes", "/text").into())));
        self.pieces(binary, &pieces, position);
        true
    }

    /// The segments that a term starts with, and the rest if there is any.
    fn first_pieces(&self, binary: Binary, term: &Term) -> Option<(Vec<Piece>, Option<Term>)> {
        let (_, name) =
            term.standard_path()?.split_once('/').filter(|(own, _)| *own == binary.pick("Bytes", "Text"))?;
        Some(match (name, &term.arguments()[..]) {
            ("NoBytes" | "NoText", []) => (Vec::new(), None),
            ("fromList" | "fromCodePoints", [list]) => (known_list(binary, list)?, None),
            ("ConsByte" | "ConsChar", [element, rest]) => {
                let value = match (element.standard_path(), element.construction()) {
                    (Some("Bytes/byte" | "Text/char"), _) => element.arguments().pop()?,
                    (_, Some((.., fields))) => fields.first()?.clone(),
                    _ if matches!(element.node(), Node::Local(_)) && !self.is_result => element.clone(),
                    _ => return None,
                };
                let unknown = || Piece::Value(value.clone(), binary.pick("", "/utf8").into());
                (vec![known(binary, &value).map_or_else(unknown, Piece::Known)], Some(rest.clone()))
            }
            ("writeUnsigned" | "writeSigned", [order, width, value]) => {
                let words = [(name == "writeSigned", "signed"), (order.construction()?.1 == 1, "little")];
                let words: Vec<_> = words.iter().filter(|(holds, _)| *holds).map(|(_, word)| *word).collect();
                let slash = if words.is_empty() { "" } else { "/" };
                let suffix = format!(":{}{slash}{}", u64::from(number(width)?) * 8, words.join("-"));
                (vec![Piece::Value(value.clone(), suffix)], None)
            }
            ("append", [front, back]) if binary == Binary::Bytes && !front.is_named("#Std/Bytes/append") => {
                let (pieces, None) = self.first_pieces(binary, front)? else { return None };
                (pieces, Some(back.clone()))
            }
            _ => return None,
        })
    }

    fn pieces(&mut self, binary: Binary, pieces: &[Piece], position: Position) {
        let is_known = |piece: &Piece| matches!(piece, Piece::Known(_));
        let numbers = |run: &[Piece]| -> Vec<_> {
            run.iter()
                .filter_map(|piece| if let Piece::Known(number) = piece { Some(*number) } else { None })
                .collect()
        };
        let quoted = |run| {
            token::quoted(&numbers(run).into_iter().filter_map(char::from_u32).collect::<String>(), false)
        };
        let runs: Vec<_> = pieces.chunk_by(|first, next| is_known(first) && is_known(next)).collect();
        match (binary, &runs[..]) {
            (Binary::Text, [] | [[Piece::Known(_), ..]]) => return self.write(&quoted(pieces)),
            (Binary::Text, [start @ [Piece::Known(_), ..], [Piece::Value(rest, suffix)]])
                if suffix == "/text" =>
            {
                return self.bracketed(position, Position::Operand(5), |this| {
                    this.write(&(quoted(start) + " ++ "));
                    this.term(rest, Position::Operand(5));
                });
            }
            _ => self.write("<<"),
        }
        for (index, run) in runs.into_iter().enumerate().take(self.room.saturating_add(1)) {
            self.write(if index > 0 { ", " } else { "" });
            let is_text = run.len() > 1 && numbers(run).iter().all(|number| (32..127).contains(number));
            match run {
                [Piece::Value(value, suffix)] => {
                    self.term(value, Position::Argument);
                    self.write(suffix);
                }
                _ if is_text || binary == Binary::Text => self.write(&quoted(run)),
                _ => self.write(&numbers(run).iter().map(u32::to_string).collect::<Vec<_>>().join(", ")),
            }
        }
        self.write(">>");
    }
}
