//! The functions of OTP that our own passes call, as far as those passes rely on them.

use num_bigint::BigInt;

use super::operations::{Context, number, within_limit, words};
use super::{Bits, Trap, Value};
use crate::base::diagnostic::Diagnostic;
use crate::ir::Primitive;

const MAXIMUM_STRING_BYTES: usize = 1 << 30;

impl Context<'_> {
    pub fn foreign(&mut self, module: &str, function: &str, arguments: &[Value]) -> Result<Value, Trap> {
        let bad_argument = || Trap::error("badarg");
        Ok(match (module, function, arguments) {
            ("erlang", "error", [reason, ..]) => return Err(Trap::Raise(reason.clone())),
            ("erlang", "is_atom", [value]) => self.boolean(matches!(value, Value::Atom(_))),
            ("erlang", "is_binary", [value]) => self.primitive(Primitive::IsBinary, value, value)?,
            ("erlang", "binary_part", [whole, start, length]) => {
                binary_part(whole, start, length).ok_or_else(bad_argument)?
            }
            ("erlang", "is_tuple", [value]) => self.boolean(matches!(value, Value::Tuple(_))),
            ("erlang", "min" | "max", [left, right]) => {
                let left_is_less = self.compare(left, right)?.is_lt();
                if left_is_less == (function == "min") { left.clone() } else { right.clone() }
            }
            ("erlang", "atom_to_binary", [Value::Atom(name)]) => Value::text(name),
            ("erlang", "tuple_to_list", [Value::Tuple(fields)]) => {
                self.prepend(fields.iter().rev(), Value::Nil)?
            }
            ("erlang", "integer_to_binary", [value]) => {
                let number = number(value).ok_or_else(bad_argument)?;
                self.spend(8 * words(&number) * words(&number).isqrt())?;
                Value::text(&number.to_string())
            }
            ("erlang", "binary_to_integer", [Value::Bits(digits)]) => {
                let digits = digits.text().ok_or_else(bad_argument)?;
                within_limit(3 * digits.len() as u64)?;
                self.spend((digits.len() as u64).pow(2) / 2048)?;
                digits.parse::<BigInt>().map_err(|_| bad_argument())?.into()
            }
            // OTP's error also says how far the text was good.
            ("unicode", "characters_to_binary", [whole @ Value::Bits(bits), ..])
                if bits.is_binary() && bits.text().is_none() =>
            {
                self.spend(bits.bit_size() / 256)?;
                Value::Tuple([Value::atom("error"), Value::text(""), whole.clone()].into_iter().collect())
            }
            ("unicode", "characters_to_binary", [characters, ..]) => Value::text(&self.text(characters)?),
            ("unicode", "characters_to_list", [characters]) => {
                let mut list = Value::Nil;
                for character in self.text(characters)?.chars().rev() {
                    self.spend(2)?;
                    list = Value::cons(Value::Small(u32::from(character).into()), list);
                }
                list
            }
            ("erlang", "binary_to_list", [Value::Bits(bits)]) if bits.is_binary() => {
                self.spend(bits.bit_size() / 4)?;
                Value::list(bits.bytes().into_iter().map(|byte| Value::Small(byte.into())))
            }
            ("binary", "copy", [Value::Bits(part), count]) => {
                let count =
                    usize::try_from(number(count).ok_or_else(bad_argument)?.as_ref()).unwrap_or(usize::MAX);
                let (part, size) = (part.bytes(), count.saturating_mul(part.bit_size() as usize / 8));
                if size > MAXIMUM_STRING_BYTES {
                    return Err(Diagnostic::limit("a binary would be longer than 1 GiB").into());
                }
                self.spend(size as u64 / 8)?;
                part.repeat(count).as_slice().into()
            }
            // The only option that is ever given is `global`.
            ("binary", "split", [Value::Bits(whole), Value::Bits(separator), options @ ..]) => {
                let (mut parts, mut rest, separator) = (Vec::new(), Bits::clone(whole), separator.bytes());
                while (parts.is_empty() || !options.is_empty())
                    && let Some((before, after)) = self.split_once(&rest, &separator)?
                {
                    parts.push(before);
                    rest = after;
                }
                Value::list(parts.into_iter().chain([rest]).map(Value::from))
            }
            ("lists", "reverse", [list, tail @ ..]) => {
                let items = self.items(list)?;
                self.prepend(items.into_iter(), tail.first().cloned().unwrap_or_default())?
            }
            ("io", "put_chars", [characters]) => {
                let text = self.text(characters)?;
                self.world.write(&text)?;
                Value::atom("ok")
            }
            ("io", "get_line", [_prompt]) => {
                self.world.read_line()?.map_or_else(|| Value::atom("eof"), |line| Value::text(&line))
            }
            _ => {
                let name = format!("{module}:{function}/{}", arguments.len());
                return Err(
                    Diagnostic::rejected(format!("the interpreter cannot make this call of {name}")).into()
                );
            }
        })
    }

    /// It looks at ever longer starts, so that the work depends on where the separator is, and not on what follows.
    fn split_once(&mut self, whole: &Bits, separator: &[u8]) -> Result<Option<(Bits, Bits)>, Trap> {
        if separator.is_empty() {
            return Err(Trap::error("badarg"));
        }
        let (size, skipped) = (whole.bit_size(), 8 * separator.len() as u64);
        let mut reach = 8 * skipped;
        loop {
            let start = whole.part(0, reach.min(size)).unwrap_or_default().bytes();
            self.spend(1 + start.len() as u64 * separator.len().div_ceil(64) as u64 / 4)?;
            if let Some(position) = start.windows(separator.len()).position(|window| window == separator) {
                let before = 8 * position as u64;
                return Ok(whole.part(0, before).zip(whole.part(before + skipped, size - before - skipped)));
            }
            if reach >= size {
                return Ok(None);
            }
            reach *= 2;
        }
    }

    /// Flattens what Erlang calls chardata: strings and code points in nested lists.
    fn text(&mut self, characters: &Value) -> Result<String, Trap> {
        let (mut text, mut pending) = (String::new(), vec![characters]);
        while let Some(value) = pending.pop() {
            self.spend(1)?;
            match value {
                Value::Nil => {}
                Value::Cons(cell) => pending.extend(cell.iter().rev()),
                Value::Bits(part) if text.len() + (part.bit_size() / 8) as usize > MAXIMUM_STRING_BYTES => {
                    return Err(Diagnostic::limit("a string would be longer than 1 GiB").into());
                }
                Value::Bits(part) => {
                    self.spend(part.bit_size() / 256)?;
                    text += &part.text().ok_or_else(|| Trap::error("badarg"))?;
                }
                Value::Small(code) => {
                    let character = u32::try_from(*code).ok().and_then(char::from_u32);
                    text.push(character.ok_or_else(|| Trap::error("badarg"))?);
                }
                _ => return Err(Trap::error("badarg")),
            }
        }
        Ok(text)
    }
}

/// A negative length counts back from the start.
fn binary_part(whole: &Value, start: &Value, length: &Value) -> Option<Value> {
    let (Value::Bits(whole), &Value::Small(start), &Value::Small(length)) = (whole, start, length) else {
        return None;
    };
    let first = u64::try_from(start.checked_add(length.min(0))?).ok()?;
    whole.part(first.checked_mul(8)?, length.unsigned_abs().checked_mul(8)?).map(Value::from)
}
