//! The definitions of `Std` that have a meaning here, and the lemmas of `Std/Arith`.

use num_bigint::BigUint;

use crate::surface::context::{Context, Result};
use crate::surface::term::{Builtin, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Nat,
    Int,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbol {
    Type(Sort),
    Zero,
    Succ,
    OfNat,
    NegSucc,
    Add,
    Mul,
    /// On `Int`.
    Sub,
    Neg,
    Div,
    Mod,
    Pow,
    /// An operation whose value is fixed by what this lemma says of it.
    Defined(&'static str),
    /// An operation that is computed on literals, and otherwise is not looked into.
    Opaque,
    /// The same, but for the bounds that this lemma gives.
    Bounded(&'static str),
    Bool,
    True,
    False,
    /// A test, and the lemma that says when it is `True`.
    Test(&'static str),
    /// 1 for `True` and 0 for `False`.
    Bit,
    Decision,
    Id,
    AtMost(Sort),
    And,
    Or,
    Absurd,
    Trivial,
}

impl Sort {
    /// Whichever of two names is for this sort.
    pub fn pick(self, on_nat: &'static str, on_int: &'static str) -> &'static str {
        if self == Self::Nat { on_nat } else { on_int }
    }
}

impl Symbol {
    /// What a term is a whole application of, and the arguments.
    pub fn of(term: &Term) -> Option<(Self, Vec<Term>)> {
        let definition = term.definition()?;
        let (symbol, arity) = match definition.name().strip_prefix("#Std/") {
            Some(reference) => Self::named(reference)?,
            None if term.family().is_some() && Builtin::of(definition) == Some(Builtin::Id(1)) => {
                (Self::Id, 3)
            }
            None => return None,
        };
        Some((symbol, term.arguments())).filter(|(_, arguments)| arguments.len() == arity)
    }

    fn named(reference: &str) -> Option<(Self, usize)> {
        Some(match reference.split_once('/')? {
            ("Nat", "Nat") => (Self::Type(Sort::Nat), 0),
            ("Nat", "Zero") => (Self::Zero, 0),
            ("Nat", "Succ") => (Self::Succ, 1),
            ("Nat", "pred") => (Self::Defined("predFacts"), 1),
            ("Nat", "sub") => (Self::Defined("subFacts"), 2),
            ("Nat", "min") => (Self::Defined("natMinFacts"), 2),
            ("Nat", "max") => (Self::Defined("natMaxFacts"), 2),
            ("Nat", "leq") => (Self::Test("natLeqTest"), 2),
            ("Nat", "eq") => (Self::Test("natEqTest"), 2),
            ("Int", "Int") => (Self::Type(Sort::Int), 0),
            ("Int", "OfNat") => (Self::OfNat, 1),
            ("Int", "NegSucc") => (Self::NegSucc, 1),
            ("Int", "sub") => (Self::Sub, 2),
            ("Int", "neg") => (Self::Neg, 1),
            ("Int", "magnitude") => (Self::Defined("magnitudeFacts"), 1),
            ("Int", "toNat") => (Self::Defined("toNatFacts"), 1),
            ("Int", "min") => (Self::Defined("minFacts"), 2),
            ("Int", "max") => (Self::Defined("maxFacts"), 2),
            ("Int", "leq") => (Self::Test("leqTest"), 2),
            ("Int", "eq") => (Self::Test("eqTest"), 2),
            ("Int", "AtMost") => (Self::AtMost(Sort::Int), 2),
            ("Nat" | "Int", "add") => (Self::Add, 2),
            ("Nat" | "Int", "mul") => (Self::Mul, 2),
            ("Nat" | "Int", "div") => (Self::Div, 2),
            ("Nat" | "Int", "mod") => (Self::Mod, 2),
            ("Nat" | "Int", "pow") => (Self::Pow, 2),
            ("Nat", "gcd") => (Self::Opaque, 2),
            ("Nat", "bitAnd") => (Self::Bounded("bitAndFacts"), 2),
            ("Bytes", "byteValue") => (Self::Defined("Bytes/byteValueBelow"), 1),
            ("Text", "codePoint") => (Self::Defined("Text/codePointBounds"), 1),
            ("Order", "AtMost") => (Self::AtMost(Sort::Nat), 2),
            ("Bool", "Bool") => (Self::Bool, 0),
            ("Bool", "True") => (Self::True, 0),
            ("Bool", "False") => (Self::False, 0),
            ("Bool", "not") => (Self::Test("notTest"), 1),
            ("Bool", "and") => (Self::Test("andTest"), 2),
            ("Bool", "or") => (Self::Test("orTest"), 2),
            ("Decidable", "Decision") => (Self::Decision, 1),
            ("Logic", "And") => (Self::And, 2),
            ("Logic", "Or") => (Self::Or, 2),
            ("Logic", "Absurd") => (Self::Absurd, 0),
            ("Logic", "Trivial") => (Self::Trivial, 0),
            ("Arith", "Facts/bit") => (Self::Bit, 1),
            _ => return None,
        })
    }
}

/// A definition by its reference, less `#Std/`.
pub fn standard(context: &Context<'_>, reference: &str) -> Result<Term> {
    Ok(Term::constant(&(context.host.resolve)(&format!("#Std/{reference}"))?))
}

pub fn numeral(context: &mut Context<'_>, number: BigUint) -> Result<Term> {
    let family = standard(context, "Nat/Nat")?.family().cloned();
    Ok(family.and_then(|family| context.numeral_at(number, &family)).unwrap_or_else(Term::error))
}

/// The proof of a test that computes to `True`.
pub fn by_computation(context: &Context<'_>) -> Result<Term> {
    let truth = standard(context, "Bool/True")?;
    Ok(reflexivity(context, standard(context, "Bool/Bool")?, truth)?.0)
}

/// The proof that a value equals itself, and `Id ty value`.
pub fn reflexivity(context: &Context<'_>, ty: Term, value: Term) -> Result<(Term, Term)> {
    let equals = context.builtin(Builtin::Id(1))?.apply([ty, value]);
    Ok((equals.sole_constructor(), equals))
}
