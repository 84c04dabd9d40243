//! What the VM has and JuvixCore lacks, as definitions for a printed module to carry.

use crate::ir::{Node, Primitive};

/// Each definition's name and body. In a body, `$nil`, `$cons` and the names here with a `$` in front
/// stand for whatever those are called in the module. A definition uses only itself and earlier ones.
pub const LIBRARY: [(&str, &str); 13] = [
    ("powerOfTwo", r"\n if n = 0 then 1 else let h := $powerOfTwo (n / 2) in h * h * (1 + n % 2)"),
    ("floorDivide", r"\a \b if a % b < 0 then a / b - 1 else a / b"),
    ("shiftLeft", r"\a \n if n < 0 then $floorDivide a ($powerOfTwo (0 - n)) else a * $powerOfTwo n"),
    ("shiftRight", r"\a \n $shiftLeft a (0 - n)"),
    (
        "bitAnd",
        r"\a \b if a = 0 then 0 else if a = -1 then b else 2 * $bitAnd ($floorDivide a 2) ($floorDivide b 2) + (a * b % 2) * (a * b % 2)",
    ),
    ("bitOr", r"\a \b a + b - $bitAnd a b"),
    ("bitXor", r"\a \b a + b - 2 * $bitAnd a b"),
    ("minimum", r"\a \b if b < a then b else a"),
    ("maximum", r"\a \b if a < b then b else a"),
    ("listLength", r"\l case l of { $nil := 0; $cons _ t := 1 + $listLength t }"),
    ("listAppend", r"\l \r case l of { $nil := r; $cons h t := $cons h ($listAppend t r) }"),
    ("reverseOnto", r"\l \r case l of { $nil := r; $cons h t := $reverseOnto t ($cons h r) }"),
    ("listReverse", r"\l $reverseOnto l $nil"),
];

/// The definition that does the work of a node.
pub fn definition_for(node: &Node) -> Option<&'static str> {
    Some(match node {
        Node::Primitive(Primitive::ShiftLeft, _) => "shiftLeft",
        Node::Primitive(Primitive::ShiftRight, _) => "shiftRight",
        Node::Primitive(Primitive::BitAnd, _) => "bitAnd",
        Node::Primitive(Primitive::BitOr, _) => "bitOr",
        Node::Primitive(Primitive::BitXor, _) => "bitXor",
        Node::Primitive(Primitive::Length, _) => "listLength",
        Node::Primitive(Primitive::Append, _) => "listAppend",
        Node::Foreign { module, function, arguments } => match (&**module, &**function, arguments.len()) {
            ("erlang", "min", 2) => "minimum",
            ("erlang", "max", 2) => "maximum",
            ("lists", "reverse", 1) => "listReverse",
            ("lists", "reverse", 2) => "reverseOnto",
            _ => return None,
        },
        _ => return None,
    })
}
