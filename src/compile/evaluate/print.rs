//! Native values as text: `5`, `-5`, `true`, `"text"`, `<<1, 2>>`, `[1, 2]`, `(1, 2)`, `()`, `Node (Leaf 1) (Leaf 2)`.

use std::iter::successors;

use num_traits::Signed;

use crate::base::diagnostic::Result;
use crate::base::stack::deep;
use crate::compile::native::{Data, Form, Tag, Unit};
use crate::compile::snake::snake;
use crate::core::{Style, token};
use crate::ir::Constructor;
use crate::ir::interpreter::Value;

/// When a list of numbers is shown as a text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Text {
    Always,
    IfReadableOrEmpty,
    IfReadable,
    Never,
}

/// A value may share its parts, and so be far longer in print than in memory.
const BYTES_BETWEEN_WATCHES: usize = 1 << 16;
const STEPS_FOR_BYTE: u64 = 8;

/// A form, inside the data types that it may refer to.
struct Place<'a> {
    form: &'a Form,
    outer: Option<&'a Place<'a>>,
}

pub struct Printer<'a> {
    text: Text,
    style: Style,
    spend: &'a mut dyn FnMut(u64) -> Result<()>,
    output: String,
    paid: usize,
}

/// Whether a value holds no function, and is not better read as the identity function.
pub fn is_printable(form: &Form) -> bool {
    fn is_plain(form: &Form) -> bool {
        match form {
            Form::Data(data) => {
                data.variants.iter().flat_map(|it| it.stored()).all(|field| deep(|| is_plain(field)))
            }
            Form::Function(_) => false,
            Form::Variable(_) | Form::Enclosing(_) => true,
        }
    }
    let is_identity = |data: &Data| {
        data.shape.is_some()
            && matches!(&data.variants[..], [only] if only.fields.is_empty() && only.name.starts_with(char::is_lowercase))
    };
    is_plain(form) && !form.data().is_some_and(is_identity)
}

impl<'a> Printer<'a> {
    pub fn new(text: Text, style: Style, spend: &'a mut dyn FnMut(u64) -> Result<()>) -> Self {
        Self { text, style, spend, output: String::new(), paid: 0 }
    }

    pub fn print(mut self, form: &Form, value: &Value) -> Result<String> {
        self.value(form, None, value, false)?;
        Ok(self.output)
    }

    fn write(&mut self, text: &str) -> Result<()> {
        self.output.push_str(text);
        if self.output.len() - self.paid >= BYTES_BETWEEN_WATCHES {
            (self.spend)((self.output.len() - self.paid) as u64 * STEPS_FOR_BYTE)?;
            self.paid = self.output.len();
        }
        Ok(())
    }

    fn value(
        &mut self,
        form: &Form,
        outer: Option<&Place<'_>>,
        value: &Value,
        is_argument: bool,
    ) -> Result<()> {
        let here = Place { form, outer };
        let place = match form {
            Form::Enclosing(between) => successors(outer, |place| place.outer).nth(*between).unwrap_or(&here),
            _ => &here,
        };
        let form = place.form;
        let Some(data) = form.data() else { return self.write("_") };
        if let Some(number) = value.integer().filter(|_| data.layout.is_number()) {
            // Writing a number in decimal takes more than linear time.
            self.spend_on_digits(number.bits())?;
            let is_bracketed = is_argument && number.is_negative();
            return self.write(&if is_bracketed { format!("({number})") } else { number.to_string() });
        }
        match (data.layout.unit(), value) {
            (Some(Unit::Character), Value::Bits(bits)) if let Some(text) = bits.text() => {
                return self.write(&token::quoted(&text, self.style == Style::Ascii));
            }
            (Some(_), Value::Bits(bits)) => {
                self.write("<<")?;
                for (position, byte) in bits.bytes().iter().enumerate() {
                    self.write(&format!("{}{byte}", if position > 0 { ", " } else { "" }))?;
                }
                return self.write(">>");
            }
            _ => {}
        }
        if let (Some(element), Some(items)) = (form.element(), value.items()) {
            return match self.as_text(&items).filter(|_| form.is_text()) {
                Some(text) => self.write(&token::quoted(&text, self.style == Style::Ascii)),
                None => self.sequence(["[", "]"], place, items.into_iter().map(|item| (element, item))),
            };
        }
        for (position, (tag, variant)) in data.layout.0.iter().zip(&data.variants).enumerate() {
            match (tag, value, value.named()) {
                (Tag::Transparent, ..) => {
                    return variant
                        .stored()
                        .try_for_each(|field| deep(|| self.value(field, Some(place), value, is_argument)));
                }
                (Tag::Data(Constructor::Tuple, _), Value::Tuple(parts), _) => {
                    return self.sequence(["(", ")"], place, variant.stored().zip(parts.iter()));
                }
                (Tag::Data(Constructor::Named(wanted), arity), _, Some((name, fields)))
                    if **wanted == *name && fields.len() == *arity =>
                {
                    let is_bracketed = is_argument && !fields.is_empty();
                    self.write(if is_bracketed { "(" } else { "" })?;
                    self.write(constructor(data, position, name))?;
                    for (field, value) in variant.stored().zip(fields) {
                        self.write(" ")?;
                        deep(|| self.value(field, Some(place), value, true))?;
                    }
                    return self.write(if is_bracketed { ")" } else { "" });
                }
                _ => {}
            }
        }
        self.write("_")
    }

    fn spend_on_digits(&mut self, bits: u64) -> Result<()> {
        let words = bits / 64;
        if words > 64 { (self.spend)(words.saturating_mul(words.isqrt())) } else { Ok(()) }
    }

    fn sequence<'v>(
        &mut self,
        [open, close]: [&str; 2],
        place: &Place<'_>,
        parts: impl Iterator<Item = (&'v Form, &'v Value)>,
    ) -> Result<()> {
        self.write(open)?;
        for (position, (form, value)) in parts.enumerate() {
            self.write(if position > 0 { ", " } else { "" })?;
            deep(|| self.value(form, Some(place), value, false))?;
        }
        self.write(close)
    }

    fn as_text(&self, items: &[&Value]) -> Option<String> {
        let letter = |item: &&Value| {
            if let Value::Small(code) = item { char::from_u32((*code).try_into().ok()?) } else { None }
        };
        let text: String = items.iter().map(letter).collect::<Option<_>>()?;
        let is_readable =
            text.chars().all(|letter| !letter.is_control() || matches!(letter, '\n' | '\r' | '\t'));
        match self.text {
            Text::Always => Some(text),
            Text::IfReadableOrEmpty => is_readable.then_some(text),
            Text::IfReadable => (is_readable && !text.is_empty()).then_some(text),
            Text::Never => None,
        }
    }
}

/// The name that the source gives a constructor, except that truth values and `()` are always written so.
fn constructor<'a>(data: &'a Data, position: usize, atom: &'a str) -> &'a str {
    let written = &*data.variants[position].name;
    let is_pair_of_constants =
        data.variants.len() == 2 && data.variants.iter().all(|it| it.fields.is_empty());
    let is_anonymous =
        data.shape.is_some() && !data.variants.iter().any(|it| it.name.starts_with(char::is_uppercase));
    match atom {
        "true" | "false" => atom,
        "ok" if data.variants.len() == 1 => "()",
        _ if is_pair_of_constants && is_anonymous && data.variants.iter().all(|it| it.name.len() == 1) => {
            ["true", "false"][position]
        }
        _ if data.shape.is_none() || written.eq_ignore_ascii_case(atom) || snake(written) == atom => written,
        _ => atom,
    }
}
