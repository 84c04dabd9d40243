//! The rows for inductive data. A definition is known by satisfying the equations of one of these.

use Sort::{Bool, Int, Nat, Text};

use super::operations::{self, Native, on};
use crate::ir::Primitive::{BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Nat,
    Int,
    Bool,
    /// A list of natural numbers.
    Text,
}

impl Sort {
    pub fn word(self) -> &'static str {
        ["Nat", "Int", "Bool", "Text"][self as usize]
    }
}

pub struct Row {
    pub name: &'static str,
    /// The parameters, and then the result.
    pub signature: &'static [Sort],
    /// `f` is the definition, and a row's name stands for any definition that satisfies that row. `if` takes
    /// the type of its result first.
    pub equations: &'static [&'static str],
    /// A row with none only helps to write the others.
    pub native: Option<Native>,
}

const fn row(
    name: &'static str,
    signature: &'static [Sort],
    equations: &'static [&'static str],
    native: Native,
) -> Row {
    Row { name, signature, equations, native: Some(native) }
}

const fn helper(name: &'static str, signature: &'static [Sort], equations: &'static [&'static str]) -> Row {
    Row { name, signature, equations, native: None }
}

const NATURAL: &[Sort] = &[Nat, Nat, Nat];
const NATURAL_TEST: &[Sort] = &[Nat, Nat, Bool];
const SIGNED: &[Sort] = &[Int, Int, Int];
const SIGNED_TEST: &[Sort] = &[Int, Int, Bool];

pub const TABLE: &[Row] = &[
    row("add", NATURAL, &["f 0 n = n", "f (Succ m) n = Succ (f m n)"], operations::add),
    row(
        "sub",
        NATURAL,
        &["f 0 0 = 0", "f 0 (Succ n) = 0", "f (Succ m) 0 = Succ m", "f (Succ m) (Succ n) = f m n"],
        operations::monus,
    ),
    row("mul", NATURAL, &["f 0 n = 0", "f (Succ m) n = add n (f m n)"], operations::multiply),
    row(
        "leq",
        NATURAL_TEST,
        &["f 0 0 = True", "f 0 (Succ n) = True", "f (Succ m) 0 = False", "f (Succ m) (Succ n) = f m n"],
        operations::at_most,
    ),
    row(
        "less",
        NATURAL_TEST,
        &["f 0 0 = False", "f 0 (Succ n) = True", "f (Succ m) 0 = False", "f (Succ m) (Succ n) = f m n"],
        operations::less,
    ),
    row(
        "eq",
        NATURAL_TEST,
        &["f 0 0 = True", "f 0 (Succ n) = False", "f (Succ m) 0 = False", "f (Succ m) (Succ n) = f m n"],
        operations::equal,
    ),
    row(
        "mod",
        NATURAL,
        &["f 0 n = 0", "f (Succ m) n = if Nat (eq (Succ (f m n)) n) 0 (Succ (f m n))"],
        operations::remainder,
    ),
    row(
        "div",
        NATURAL,
        &["f 0 n = 0", "f (Succ m) n = if Nat (eq (Succ (mod m n)) n) (Succ (f m n)) (f m n)"],
        operations::divide,
    ),
    row("pow", NATURAL, &["f m 0 = 1", "f m (Succ n) = mul m (f m n)"], operations::power),
    helper("gcdWithin", &[Nat; 4], &["f 0 m n = m", "f (Succ k) m n = if Nat (eq n 0) m (f k n (mod m n))"]),
    // The second number falls at each step, so it bounds the steps.
    row("gcd", NATURAL, &["f m n = gcdWithin n m n"], operations::greatest_common_divisor),
    row("shiftLeft", NATURAL, &["f m n = mul m (pow 2 n)"], |scope, given| on(scope, ShiftLeft, given)),
    row("shiftRight", NATURAL, &["f m n = div m (pow 2 n)"], |scope, given| on(scope, ShiftRight, given)),
    helper(
        "bitAndWithin",
        &[Nat; 4],
        &[
            "f 0 m n = 0",
            "f (Succ k) m n = if Nat (eq m 0) 0 \
             (add (mul (mod m 2) (mod n 2)) (mul 2 (f k (div m 2) (div n 2))))",
        ],
    ),
    row("bitAnd", NATURAL, &["f m n = bitAndWithin m m n"], |scope, given| on(scope, BitAnd, given)),
    row("bitOr", NATURAL, &["f m n = sub (add m n) (bitAnd m n)"], |scope, given| on(scope, BitOr, given)),
    row("bitXor", NATURAL, &["f m n = sub (bitOr m n) (bitAnd m n)"], |scope, given| {
        on(scope, BitXor, given)
    }),
    row(
        "eqText",
        &[Text, Text, Bool],
        &[
            "f Nil Nil = True",
            "f Nil (Cons n ys) = False",
            "f (Cons m xs) Nil = False",
            "f (Cons m xs) (Cons n ys) = if Bool (eq m n) (f xs ys) False",
        ],
        operations::equal,
    ),
    row(
        "difference",
        &[Nat, Nat, Int],
        &[
            "f 0 0 = OfNat 0",
            "f 0 (Succ n) = NegSucc n",
            "f (Succ m) 0 = OfNat (Succ m)",
            "f (Succ m) (Succ n) = f m n",
        ],
        operations::subtract,
    ),
    row("magnitude", &[Int, Nat], &["f (OfNat m) = m", "f (NegSucc m) = Succ m"], operations::absolute),
    row(
        "Int.neg",
        &[Int, Int],
        &["f (OfNat m) = difference 0 m", "f (NegSucc m) = OfNat (Succ m)"],
        operations::negate,
    ),
    row(
        "Int.add",
        SIGNED,
        &[
            "f (OfNat m) (OfNat n) = OfNat (add m n)",
            "f (OfNat m) (NegSucc n) = difference m (Succ n)",
            "f (NegSucc m) (OfNat n) = difference n (Succ m)",
            "f (NegSucc m) (NegSucc n) = NegSucc (Succ (add m n))",
        ],
        operations::add_signed,
    ),
    row("Int.sub", SIGNED, &["f a b = Int.add a (Int.neg b)"], operations::subtract),
    row(
        "Int.mul",
        SIGNED,
        &[
            "f (OfNat m) (OfNat n) = OfNat (mul m n)",
            "f (OfNat m) (NegSucc n) = difference 0 (mul m (Succ n))",
            "f (NegSucc m) (OfNat n) = difference 0 (mul (Succ m) n)",
            "f (NegSucc m) (NegSucc n) = OfNat (mul (Succ m) (Succ n))",
        ],
        operations::multiply,
    ),
    row(
        "Int.leq",
        SIGNED_TEST,
        &[
            "f (OfNat m) (OfNat n) = leq m n",
            "f (OfNat m) (NegSucc n) = False",
            "f (NegSucc m) (OfNat n) = True",
            "f (NegSucc m) (NegSucc n) = leq n m",
        ],
        operations::at_most,
    ),
    row("Int.less", SIGNED_TEST, &["f a b = Int.leq (Int.add a (OfNat 1)) b"], operations::less),
    row(
        "Int.eq",
        SIGNED_TEST,
        &[
            "f (OfNat m) (OfNat n) = eq m n",
            "f (OfNat m) (NegSucc n) = False",
            "f (NegSucc m) (OfNat n) = False",
            "f (NegSucc m) (NegSucc n) = eq m n",
        ],
        operations::equal,
    ),
    row(
        "Int.div",
        SIGNED,
        &[
            "f (OfNat m) (OfNat n) = OfNat (div m n)",
            "f (OfNat m) (NegSucc n) = difference 0 (div m (Succ n))",
            "f (NegSucc m) (OfNat n) = if Int (eq n 0) (OfNat 0) (NegSucc (div m n))",
            "f (NegSucc m) (NegSucc n) = OfNat (Succ (div m (Succ n)))",
        ],
        operations::euclidean_quotient,
    ),
    row(
        "Int.mod",
        SIGNED,
        &[
            "f (OfNat m) b = OfNat (mod m (magnitude b))",
            "f (NegSucc m) b = difference (magnitude b) (Succ (mod m (magnitude b)))",
        ],
        operations::euclidean_remainder,
    ),
    row(
        "Int.quot",
        SIGNED,
        &["f (OfNat m) b = Int.div (OfNat m) b", "f (NegSucc m) b = Int.neg (Int.div (OfNat (Succ m)) b)"],
        operations::truncated_quotient,
    ),
    row(
        "Int.rem",
        SIGNED,
        &[
            "f (OfNat m) b = OfNat (mod m (magnitude b))",
            "f (NegSucc m) b = difference 0 (mod (Succ m) (magnitude b))",
        ],
        operations::truncated_remainder,
    ),
    row(
        "Int.pow",
        &[Int, Nat, Int],
        &[
            "f (OfNat m) n = OfNat (pow m n)",
            "f (NegSucc m) n = if Int (eq (mod n 2) 0) (OfNat (pow (Succ m) n)) (difference 0 (pow (Succ m) n))",
        ],
        operations::power,
    ),
    row("Int.shiftLeft", &[Int, Nat, Int], &["f a n = Int.mul a (OfNat (pow 2 n))"], |scope, given| {
        on(scope, ShiftLeft, given)
    }),
    row(
        "Int.shiftRight",
        &[Int, Nat, Int],
        &["f (OfNat m) n = OfNat (shiftRight m n)", "f (NegSucc m) n = NegSucc (shiftRight m n)"],
        |scope, given| on(scope, ShiftRight, given),
    ),
    row(
        "Int.bitNot",
        &[Int, Int],
        &["f (OfNat m) = NegSucc m", "f (NegSucc m) = OfNat m"],
        operations::complement,
    ),
    row(
        "Int.bitAnd",
        SIGNED,
        &[
            "f (OfNat m) (OfNat n) = OfNat (bitAnd m n)",
            "f (OfNat m) (NegSucc n) = OfNat (sub m (bitAnd m n))",
            "f (NegSucc m) (OfNat n) = OfNat (sub n (bitAnd m n))",
            "f (NegSucc m) (NegSucc n) = NegSucc (bitOr m n)",
        ],
        |scope, given| on(scope, BitAnd, given),
    ),
    row("Int.bitOr", SIGNED, &["f a b = Int.sub (Int.add a b) (Int.bitAnd a b)"], |scope, given| {
        on(scope, BitOr, given)
    }),
    row("Int.bitXor", SIGNED, &["f a b = Int.sub (Int.bitOr a b) (Int.bitAnd a b)"], |scope, given| {
        on(scope, BitXor, given)
    }),
];
