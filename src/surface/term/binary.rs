//! The two types of Std that are binaries in Erlang, and what is known of a segment once it has been read.
//! Nothing here is trusted, so names are enough to go by. The paths are below `#Std/`.

use super::Term;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Bytes,
    Text,
}

/// A function, a constructor that it gives, and the lemma about that. The lemma takes the function's arguments,
/// the constructor's fields and the equation.
const OUTCOMES: [[&str; 3]; 11] = [
    ["Bytes/readUnsigned", "Matched", "Bytes/unsignedMatched"],
    ["Bytes/readUnsigned", "Unmatched", "Bytes/unsignedUnmatched"],
    ["Bytes/readSigned", "Matched", "Bytes/signedMatched"],
    ["Bytes/readSigned", "Unmatched", "Bytes/signedUnmatched"],
    ["Bytes/readBytes", "Matched", "Bytes/bytesMatched"],
    ["Bytes/readBytes", "Unmatched", "Bytes/bytesUnmatched"],
    ["Bytes/afterPrefix", "Just", "Bytes/prefixMatched"],
    ["Bytes/eq", "True", "Bytes/eqSound"],
    ["Text/readUtf8", "Matched", "Text/utf8Matched"],
    ["Text/afterPrefix", "Just", "Text/prefixMatched"],
    ["Text/eq", "True", "Text/eqSound"],
];

/// The lemma for an equation between a call of this function and this constructor.
pub fn outcome_lemma(function: &str, constructor: &str) -> Option<&'static str> {
    let function = function.strip_prefix("#Std/")?;
    OUTCOMES.iter().find(|[own, made, _]| *own == function && *made == constructor).map(|[.., lemma]| *lemma)
}

impl Binary {
    /// Of a reduced type.
    pub fn of(ty: &Term) -> Option<Self> {
        Self::named(ty.definition()?.name())
    }

    pub fn named(reference: &str) -> Option<Self> {
        [Self::Bytes, Self::Text].into_iter().find(|it| reference.strip_prefix("#Std/") == Some(it.ty()))
    }

    pub fn pick<T>(self, for_bytes: T, for_text: T) -> T {
        if self == Self::Bytes { for_bytes } else { for_text }
    }

    pub fn member(self, name: &str) -> String {
        format!("{}/{name}", self.pick("Bytes", "Text"))
    }

    pub fn ty(self) -> &'static str {
        self.pick("Bytes/Bytes", "Text/Text")
    }

    pub fn empty(self) -> &'static str {
        self.pick("Bytes/NoBytes", "Text/NoText")
    }

    pub fn cons(self) -> &'static str {
        self.pick("Bytes/ConsByte", "Text/ConsChar")
    }
}

impl Term {
    /// Whether the definition at its head has this reference.
    pub fn is_named(&self, reference: &str) -> bool {
        self.definition().is_some_and(|head| **head.name() == *reference)
    }

    /// The path of the definition at its head, if that is one of Std's.
    pub fn standard_path(&self) -> Option<&str> {
        self.definition()?.name().strip_prefix("#Std/")
    }
}
