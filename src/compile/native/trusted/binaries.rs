//! The rows for `Bytes` and `Text`. Only the prelude's own types are binaries, so only its own functions on them
//! are replaced: those that have a row's name, and the prelude's text for themselves and all that they rest on.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::operations::{equal, less, on, with_shortcut};
use crate::compile::native::bits::{Bits, Extent, Reading, Unit};
use crate::compile::native::builder::Builder;
use crate::compile::native::code::{Code, Entered, Level, Node, Scope, Shortcut};
use crate::compile::native::layout::{Layout, Shape, Tag};
use crate::compile::native::library::Library;
use crate::compile::native::residual::Atom;
use crate::compile::shape;
use crate::ir::{Constructor, Primitive};
use crate::kernel::{Context, Definition, Head, List, Role, Stop, Value};

/// The layouts of a definition's first parameter and of its result.
pub struct Types {
    first: Arc<Layout>,
    result: Arc<Layout>,
}

type Native = fn(&mut Scope, &[Level], &Types) -> Code;

/// Each definition under `#Std/`, and its code.
pub const TABLE: &[(&str, Native)] = &[
    ("Bytes/byte", |scope, given, _| byte(scope, given)),
    ("Bytes/size", |scope, given, _| on(scope, Primitive::ByteSize, given)),
    ("Bytes/append", |scope, given, _| bits(scope, Bits::Append, given)),
    ("Bytes/take", |scope, given, _| take(scope, &[given[1], given[0]])),
    ("Bytes/drop", |scope, given, _| drop(scope, &[given[1], given[0]])),
    ("Bytes/eq", |scope, given, _| equal(scope, given)),
    ("Bytes/less", |scope, given, _| less(scope, given)),
    ("Bytes/fromList", |scope, given, _| from_list(scope, given)),
    ("Bytes/toList", |scope, given, _| call(scope, "erlang", "binary_to_list", given)),
    ("Bytes/replicate", |scope, given, _| {
        let operands = vec![write_byte(scope, given[1]), scope.mention(given[0])];
        Node::Call("binary".into(), "copy".into(), operands).into()
    }),
    ("Bytes/afterPrefix", after_prefix),
    ("Bytes/writeUnsigned", write_integer),
    ("Bytes/writeSigned", write_integer),
    ("Bytes/readUnsigned", |scope, given, types| read_integer(scope, given, types, false)),
    ("Bytes/readSigned", |scope, given, types| read_integer(scope, given, types, true)),
    ("Bytes/readBytes", |scope, given, types| {
        segment(scope, types, Extent::Sized, Reading::Bytes, &[given[1], given[0]])
    }),
    ("Text/char", |scope, given, _| character(scope, given)),
    ("Text/append", |scope, given, _| bits(scope, Bits::Append, given)),
    ("Text/eq", |scope, given, _| equal(scope, given)),
    // UTF-8 keeps the order of code points.
    ("Text/less", |scope, given, _| less(scope, given)),
    ("Text/fromCodePoints", |scope, given, _| from_code_points(scope, given)),
    ("Text/toCodePoints", |scope, given, _| call(scope, "unicode", "characters_to_list", given)),
    ("Text/afterPrefix", after_prefix),
    ("Text/toBytes", |scope, given, _| scope.mention(given[0])),
    ("Text/readUtf8", |scope, given, types| segment(scope, types, Extent::Utf8, Reading::CodePoint, given)),
    ("Text/fromBytes", |scope, given, types| {
        bits(scope, Bits::IsUtf8, given).choose(types.found(scope.mention_all(given)), types.missing())
    }),
    ("Text/splitOnce", split_once),
    ("Text/split", split),
    ("Text/showInt", |scope, given, _| call(scope, "erlang", "integer_to_binary", given)),
    ("Text/showNat", |scope, given, _| call(scope, "erlang", "integer_to_binary", given)),
];

/// A position in the table, and the code.
pub fn recognise(library: &Library<'_>, definition: &Arc<Definition>) -> Result<Option<(usize, Code)>, Stop> {
    let name = definition.name().strip_prefix("#Std/");
    let position = TABLE.iter().position(|row| Some(row.0) == name);
    let Some(position) = position.filter(|_| library.is_standard(definition)) else { return Ok(None) };
    library.store.with_machine(|machine| {
        let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
        let (arrows, result) = shape::telescope(machine, &Context::default(), &ty)?;
        let layout = |ty| match ty {
            Value::Rigid(Head::Constant(constant), _) if let Some(Role::Family(family)) = constant.role() => {
                library.inductive(family).map(|inductive| Some(inductive.layout.clone()))
            }
            _ => Ok(None),
        };
        let Some(first) = arrows.first() else { return Ok(None) };
        let layouts = layout(machine.whnf(first.domain.clone())?)?.zip(layout(result)?);
        Ok(layouts.map(|(first, result)| {
            let body = |scope: &mut Scope, given: &[Level]| {
                TABLE[position].1(scope, given, &Types { first, result })
            };
            (position, Scope::default().unnamed(Entered::Often, arrows.len(), body))
        }))
    })
}

impl Types {
    /// `Just` or `Matched`.
    fn found(&self, fields: Vec<Code>) -> Code {
        Node::Construct(self.result.clone(), 0, fields).into()
    }

    /// `Nothing` or `Unmatched`.
    fn missing(&self) -> Code {
        Node::Construct(self.result.clone(), 1, Vec::new()).into()
    }

    /// Takes `true` for `LittleEndian`.
    fn by_order(&self, scope: &mut Scope, order: Level, branch: impl Fn(&mut Scope, bool) -> Code) -> Code {
        let order = scope.mention(order);
        scope.matching(&self.first, order, |scope, position, _| branch(scope, position == 1))
    }
}

fn bits(scope: &mut Scope, bits: Bits, operands: &[Level]) -> Code {
    Node::Bits(bits, scope.mention_all(operands)).into()
}

fn empty() -> Code {
    Node::Bits(Bits::empty(), Vec::new()).into()
}

fn call(scope: &mut Scope, module: &str, function: &str, operands: &[Level]) -> Code {
    Node::Call(module.into(), function.into(), scope.mention_all(operands)).into()
}

/// Of an input and a count.
fn take(scope: &mut Scope, operands: &[Level]) -> Code {
    let front = bits(scope, Bits::Read(Extent::Sized, Reading::Bytes), operands);
    bits(scope, Bits::Starts(Extent::Sized), operands).choose(front, scope.mention(operands[0]))
}

fn drop(scope: &mut Scope, operands: &[Level]) -> Code {
    let rest = bits(scope, Bits::Rest(Extent::Sized), operands);
    bits(scope, Bits::Starts(Extent::Sized), operands).choose(rest, empty())
}

fn segment(scope: &mut Scope, types: &Types, extent: Extent, reading: Reading, operands: &[Level]) -> Code {
    let parts = [Bits::Read(extent.clone(), reading), Bits::Rest(extent.clone())];
    let found = types.found(parts.map(|part| bits(scope, part, operands)).into());
    bits(scope, Bits::Starts(extent), operands).choose(found, types.missing())
}

fn read_integer(scope: &mut Scope, given: &[Level], types: &Types, is_signed: bool) -> Code {
    types.by_order(scope, given[0], |scope, is_little| {
        segment(scope, types, Extent::Sized, Reading::Integer { is_signed, is_little }, &[given[2], given[1]])
    })
}

fn write_integer(scope: &mut Scope, given: &[Level], types: &Types) -> Code {
    types.by_order(scope, given[0], |scope, is_little| {
        bits(scope, Bits::WriteInteger { is_little }, &[given[2], given[1]])
    })
}

/// A start that is a constant becomes part of a pattern.
fn after_prefix(scope: &mut Scope, given: &[Level], types: &Types) -> Code {
    fn literal(builder: &mut Builder, operands: &[Atom], operation: fn(Extent) -> Bits) -> Option<Atom> {
        let start = builder.constant_bytes(&operands[0])?.clone();
        Some(builder.bits(operation(Extent::Literal(start)), vec![operands[1].clone()]))
    }
    let size = on(scope, Primitive::ByteSize, &given[..1]);
    scope.define(size, |scope, size| {
        let front = take(scope, &[given[1], size]);
        let starts = Node::Primitive(Primitive::Equal, vec![front, scope.mention(given[0])]).into();
        let starts = with_shortcut(scope, |builder, all| literal(builder, all, Bits::Starts), given, starts);
        let rest = drop(scope, &[given[1], size]);
        let rest = with_shortcut(scope, |builder, all| literal(builder, all, Bits::Rest), given, rest);
        starts.choose(types.found(vec![rest]), types.missing())
    })
}

/// A match of UTF-8 in UTF-8 starts and ends between characters. `binary:split` refuses an empty separator.
fn split_once(scope: &mut Scope, given: &[Level], types: &Types) -> Code {
    let (list, pair) = (Shape::list().layout(), Arc::new(Layout(vec![Tag::Data(Constructor::Tuple, 2)])));
    let found =
        |before, after| types.found(vec![Node::Construct(pair.clone(), 0, vec![before, after]).into()]);
    let parts = call(scope, "binary", "split", &[given[1], given[0]]);
    let split = scope.matching(&list, parts, |scope, _, first| {
        let [before, others] = first else { return types.missing() };
        let others = scope.mention(*others);
        scope.matching(&list, others, |scope, _, second| match second {
            [after, _] => found(scope.mention(*before), scope.mention(*after)),
            _ => types.missing(),
        })
    });
    is_empty(scope, given[0]).choose(found(empty(), scope.mention(given[1])), split)
}

fn split(scope: &mut Scope, given: &[Level], _: &Types) -> Code {
    let list = |position, fields| Code::from(Node::Construct(Shape::list().layout(), position, fields));
    let only = |element| list(0, vec![element, list(1, Vec::new())]);
    let global = Arc::new(Layout(vec![Tag::Data(Constructor::Named("global".into()), 0)]));
    let options = only(Node::Construct(global, 0, Vec::new()).into());
    let operands = vec![scope.mention(given[1]), scope.mention(given[0]), options];
    let parts = Node::Call("binary".into(), "split".into(), operands).into();
    is_empty(scope, given[0]).choose(only(scope.mention(given[1])), parts)
}

fn is_empty(scope: &mut Scope, binary: Level) -> Code {
    Node::Primitive(Primitive::Equal, vec![scope.mention(binary), empty()]).into()
}

fn byte(scope: &mut Scope, given: &[Level]) -> Code {
    let general = Node::Primitive(Primitive::BitAnd, vec![scope.mention(given[0]), Code::number(255)]).into();
    let is_one: Shortcut = |builder, all| builder.source_of(Unit::Byte, &all[0]).map(|_| all[0].clone());
    with_shortcut(scope, is_one, given, general)
}

fn character(scope: &mut Scope, given: &[Level]) -> Code {
    let mut is_below = |bound: i64| {
        Code::from(Node::Primitive(Primitive::Less, vec![scope.mention(given[0]), Code::number(bound)]))
    };
    let [is_low, is_surrogate, is_high] = [0xD800, 0xE000, 0x11_0000].map(&mut is_below);
    let replacement = || Code::number(u32::from(char::REPLACEMENT_CHARACTER));
    let high = is_surrogate.choose(replacement(), is_high.choose(scope.mention(given[0]), replacement()));
    let general = is_low.choose(scope.mention(given[0]), high);
    let is_one: Shortcut = |builder, all| builder.source_of(Unit::Character, &all[0]).map(|_| all[0].clone());
    with_shortcut(scope, is_one, given, general)
}

/// Appends the binary for each element of a list.
fn gather(scope: &mut Scope, list: Level, write: fn(&mut Scope, Level) -> Code) -> Code {
    let first = vec![empty(), scope.mention(list)];
    scope.looping(first, |scope, again, own| {
        let list = scope.mention(own[1]);
        scope.matching(&Shape::list().layout(), list, |scope, _, fields| {
            let [head, tail] = fields else { return scope.mention(own[0]) };
            let longer = Node::Bits(Bits::Append, vec![scope.mention(own[0]), write(scope, *head)]).into();
            scope.mention(again).apply(vec![longer, scope.mention(*tail)])
        })
    })
}

fn write_byte(scope: &mut Scope, number: Level) -> Code {
    Node::Bits(Unit::Byte.write(), vec![scope.mention(number), Code::number(1)]).into()
}

fn from_list(scope: &mut Scope, given: &[Level]) -> Code {
    let general = gather(scope, given[0], write_byte);
    let literal: Shortcut = |builder, all| {
        let lowest = |number: &BigInt| number.to_bytes_le().1[0];
        Some(builder.binary(&Vec::from_iter(builder.constant_numbers(&all[0])?.iter().map(lowest))))
    };
    with_shortcut(scope, literal, given, general)
}

fn from_code_points(scope: &mut Scope, given: &[Level]) -> Code {
    let general = gather(scope, given[0], |scope, number| {
        Node::Bits(Bits::WriteCharacter, vec![character(scope, &[number])]).into()
    });
    let literal: Shortcut = |builder, all| {
        let letter =
            |code: &BigInt| code.to_u32().and_then(char::from_u32).unwrap_or(char::REPLACEMENT_CHARACTER);
        Some(
            builder
                .binary(String::from_iter(builder.constant_numbers(&all[0])?.iter().map(letter)).as_bytes()),
        )
    };
    with_shortcut(scope, literal, given, general)
}
