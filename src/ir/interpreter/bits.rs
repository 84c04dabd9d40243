//! Bitstrings. As in the VM, a part shares the buffer of the whole, and appending to a bitstring that
//! ends its buffer copies only what is added.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use num_bigint::{BigInt, Sign};

use super::operations::{Context, number, within_limit};
use super::{Trap, Value};
use crate::base::diagnostic::Diagnostic;
use crate::ir::Format;

const MAXIMUM_BITS: u64 = 8 << 30;
const BITS_IN_A_TICK: u64 = 64;

#[derive(Clone, Default)]
pub struct Bits {
    buffer: Rc<RefCell<Buffer>>,
    start: u64,
    length: u64,
}

/// The bits of the last byte that lie past `length` are 0.
#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    length: u64,
}

impl Buffer {
    /// Adds `length` bits, which are given as `Bits::bytes` gives them.
    fn push(&mut self, bytes: &[u8], length: u64) {
        match self.length % 8 {
            0 => self.bytes.extend(bytes),
            used => {
                for &byte in bytes {
                    let last = self.bytes.len() - 1;
                    self.bytes[last] |= byte >> used;
                    self.bytes.push(byte << (8 - used));
                }
            }
        }
        self.length += length;
        self.bytes.truncate(self.length.div_ceil(8) as usize);
    }
}

/// The bits that `length` lacks of whole bytes.
fn padding(length: u64) -> u64 {
    length.wrapping_neg() % 8
}

impl Bits {
    pub fn bit_size(&self) -> u64 {
        self.length
    }

    pub fn is_binary(&self) -> bool {
        self.length.is_multiple_of(8)
    }

    /// A last byte that is not whole is filled up with zeros.
    pub fn bytes(&self) -> Vec<u8> {
        let (buffer, first, shift) = (self.buffer.borrow(), (self.start / 8) as usize, self.start % 8);
        let byte = |index: usize| {
            let pair = [buffer.bytes[index], buffer.bytes.get(index + 1).copied().unwrap_or(0)];
            (u16::from_be_bytes(pair) << shift >> 8) as u8
        };
        let mut bytes: Vec<u8> = (first..first + self.length.div_ceil(8) as usize).map(byte).collect();
        if let Some(last) = bytes.last_mut() {
            *last &= 0xFF << padding(self.length);
        }
        bytes
    }

    /// Nothing, unless it is a binary in UTF-8.
    pub fn text(&self) -> Option<String> {
        String::from_utf8(self.bytes()).ok().filter(|_| self.is_binary())
    }

    pub(super) fn part(&self, start: u64, length: u64) -> Option<Self> {
        let fits = start.checked_add(length)? <= self.length;
        fits.then(|| Self { buffer: self.buffer.clone(), start: self.start + start, length })
    }

    fn append(&mut self, bytes: &[u8], length: u64) {
        self.buffer.borrow_mut().push(bytes, length);
        self.length += length;
    }

    fn ends_buffer(&self) -> bool {
        self.start + self.length == self.buffer.borrow().length
    }

    fn integer(&self, signed: bool, little: bool) -> BigInt {
        let (mut bytes, padding) = (self.bytes(), padding(self.length));
        let number = if little {
            bytes.last_mut().into_iter().for_each(|last| *last >>= padding);
            BigInt::from_bytes_le(Sign::Plus, &bytes)
        } else {
            BigInt::from_bytes_be(Sign::Plus, &bytes) >> padding
        };
        let is_negative = signed && self.length > 0 && number.bit(self.length - 1);
        if is_negative { number - (BigInt::from(1) << self.length) } else { number }
    }
}

impl From<&[u8]> for Value {
    fn from(bytes: &[u8]) -> Self {
        let mut bits = Bits::default();
        bits.append(bytes, 8 * bytes.len() as u64);
        bits.into()
    }
}

impl From<Bits> for Value {
    fn from(bits: Bits) -> Self {
        Self::Bits(Rc::new(bits))
    }
}

/// The low `length` bits of a number, as `Bits::bytes` would give them.
fn encode(number: &BigInt, length: u64, little: bool) -> Vec<u8> {
    let mut bytes = (number << if little { 0 } else { padding(length) }).to_signed_bytes_le();
    bytes.resize(length.div_ceil(8) as usize, if number.sign() == Sign::Minus { 0xFF } else { 0 });
    match bytes.last_mut() {
        Some(last) if little => *last <<= padding(length),
        _ => bytes.reverse(),
    }
    bytes
}

fn length_of(size: &Value, format: Format) -> Option<u64> {
    let &Value::Small(size) = size else { return None };
    u64::try_from(size).ok()?.checked_mul(format.unit())
}

impl Context<'_> {
    /// Pays for handling so many bits.
    fn handle(&mut self, length: u64) -> Result<(), Trap> {
        if length > MAXIMUM_BITS {
            return Err(Diagnostic::limit("a binary would be longer than 1 GiB").into());
        }
        self.spend(4 + length / BITS_IN_A_TICK)
    }

    pub fn compare_bits(&mut self, left: &Bits, right: &Bits) -> Result<Ordering, Trap> {
        let common = left.length.min(right.length);
        self.handle(common)?;
        let start = |bits: &Bits| bits.part(0, common).map(|start| start.bytes());
        Ok(start(left).cmp(&start(right)).then(left.length.cmp(&right.length)))
    }

    /// Adds a segment to a bitstring that is being built.
    pub fn put(
        &mut self,
        whole: &mut Bits,
        format: Format,
        value: &Value,
        size: Option<&Value>,
    ) -> Result<(), Trap> {
        let bad = || Trap::error("badarg");
        let length = size.map(|size| length_of(size, format).ok_or_else(bad)).transpose()?;
        let (bytes, length) = match (format, value, length) {
            (Format::Integer { little, .. }, _, Some(length)) => {
                let number = number(value).ok_or_else(bad)?;
                self.handle(length.max(number.bits()))?;
                (encode(&number, length, little), length)
            }
            (Format::Utf8, &Value::Small(code), _) => {
                let letter = u32::try_from(code).ok().and_then(char::from_u32).ok_or_else(bad)?;
                (letter.to_string().into_bytes(), 8 * letter.len_utf8() as u64)
            }
            (Format::Bytes | Format::Bits, Value::Bits(bits), _) => {
                let part = bits.part(0, length.unwrap_or(bits.length));
                let part = part.filter(|part| part.length % format.unit() == 0).ok_or_else(bad)?;
                if whole.length == 0 {
                    *whole = part;
                    return Ok(());
                }
                self.handle(part.length)?;
                (part.bytes(), part.length)
            }
            _ => return Err(bad()),
        };
        if whole.length + length > MAXIMUM_BITS || !whole.ends_buffer() {
            self.handle(whole.length + length)?;
            let old = std::mem::take(whole);
            whole.append(&old.bytes(), old.length);
        }
        whole.append(&bytes, length);
        Ok(())
    }

    /// Matches a segment at the start of a bitstring, and gives its value and the rest.
    pub fn take(
        &mut self,
        whole: &Value,
        format: Format,
        size: Option<&Value>,
    ) -> Result<Option<[Value; 2]>, Trap> {
        let Value::Bits(whole) = whole else { return Ok(None) };
        let length = match (format, size) {
            (_, Some(size)) => length_of(size, format),
            (Format::Utf8, None) => {
                whole.part(0, 8).map(|first| 8 * u64::from(first.bytes()[0].leading_ones().max(1)))
            }
            _ => Some(whole.length).filter(|length| length % format.unit() == 0),
        };
        let Some(part) = length.and_then(|length| whole.part(0, length)) else { return Ok(None) };
        let rest = whole.part(part.length, whole.length - part.length);
        let value = match format {
            Format::Integer { signed, little } => {
                within_limit(part.length)?;
                self.handle(part.length)?;
                Some(part.integer(signed, little).into())
            }
            Format::Utf8 => {
                part.text().and_then(|text| text.chars().next()).map(|letter| Value::Small(letter as i64))
            }
            Format::Bytes | Format::Bits => Some(part.into()),
        };
        Ok(value.zip(rest).map(|(value, rest)| [value, rest.into()]))
    }
}
