//! Equations between numbers, over operations that are written anew for each case. One of those may be a near
//! miss, which neither checker may take for arithmetic. Small numbers are also computed with no arithmetic at all.

use fastrand::Rng;
use num_bigint::BigUint;
use num_traits::{Pow, Zero};

use super::{Agreement, Auditor, BUDGET, Case};

/// Each body is a function of `m` and `n`. Of `<right|wrong|…>` the first is as the equations have it.
const OPERATIONS: [(&str, &str); 8] = [
    ("sum", "RECUR <n|#Z |(#S n)> (STEP <#S r|r|#S (#S r)|#S k>) m"),
    ("product", "RECUR <#Z |n> (STEP <#sum n r|#sum k r|#sum r r|#S (#sum n r)>) m"),
    (
        "difference",
        "BOTH(#N ) (λ(n : #N ) → <#Z |n>) (PAIR(#N ) <(#S k)|k|#Z > (λ(j : #N ) → <r j|#S (r j)|r n>) n) m n",
    ),
    (
        "order",
        "BOTH(#B ) (λ(n : #N ) → <#Yes |#No >) (PAIR(#B ) <#No |#Yes > (λ(j : #N ) → <r j|r n|#Yes >) n) m n",
    ),
    (
        "same",
        "BOTH(#B ) (#N.case1 (λ(_ : #N ) → #B ) <#Yes |#No > (λ(j : #N ) → <#No |#order j #Z >)) \
         (PAIR(#B ) <#No |#Yes > (λ(j : #N ) → <r j|r n>) n) m n",
    ),
    (
        "remainder",
        "RECUR <#Z |n> (STEP IF <#Z |(#S #Z )> <(#S r)|r> (<#same |#order > <(#S r)|r|(#S k)> n)) m",
    ),
    (
        "quotient",
        "RECUR <#Z |n> (STEP IF <(#S r)|r> <r|#Z > (#same (#S (<#remainder |#difference > k n)) n)) m",
    ),
    ("power", "RECUR <(#S #Z )|#Z |m> (STEP <#product m r|#sum m r|#product k r>) n"),
];

const MACROS: [(&str, &str); 7] = [
    ("RECUR", "#N.elim1 (λ(_ : #N ) → #N )"),
    ("STEP", "λ(k : #N ) → λ(r : #N ) →"),
    ("IF", "#B.case1 (λ(_ : #B ) → #N )"),
    ("BOTH(#N )", "#N.elim1 (λ(_ : #N ) → #N → #N )"),
    ("BOTH(#B )", "#N.elim1 (λ(_ : #N ) → #N → #B )"),
    ("PAIR(#N )", "λ(k : #N ) → λ(r : #N → #N ) → λ(n : #N ) → #N.case1 (λ(_ : #N ) → #N )"),
    ("PAIR(#B )", "λ(k : #N ) → λ(r : #N → #B ) → λ(n : #N ) → #N.case1 (λ(_ : #N ) → #B )"),
];

pub fn compare(case: &mut Case<'_>) -> Agreement {
    *case.auditor = Auditor::new(case.library.universes, BUDGET.fuel, BUDGET.watch);
    let missed = case.random.bool().then(|| case.random.usize(..OPERATIONS.len()));
    for (position, (name, body)) in OPERATIONS.into_iter().enumerate() {
        let is_missed = missed == Some(position);
        let definition = case.library.define(name, &spell(body, is_missed, &mut case.random)).unwrap();
        let found = [definition.arithmetic().is_some(), case.auditor.calculates(&definition).ok()?];
        let expected = if missed.is_some_and(|missed| missed < position) { found[1] } else { !is_missed };
        assert_eq!(found, [expected; 2], "they disagree on seed {} about `{name}`", case.seed);
    }

    let (is_large, is_open) = (missed.is_none() && case.random.u8(..3) == 0, case.random.bool());
    let mut writer =
        Writer { random: &mut case.random, is_large, is_open: is_open && !is_large, favourite: missed };
    let Pair { texts: [left, mut right], value } = writer.number(if missed.is_some() { 1 } else { 2 });
    let mut truth = None;
    if let Some(value) = value {
        let is_true = case.random.bool();
        (right, truth) = (literal(&(value + u8::from(!is_true))), Some(is_true).filter(|_| missed.is_none()));
    }
    let claim = format!("λ(x : #N ) → λ(y : #N ) → (λ(_ : #Id1 #N {left} {right}) → x) (#refl1 #N {left})");
    let settings = ["", "all=forced", "arithmetic=forced,congruence=off", "arithmetic=off"];
    let is_accepted =
        case.term_with(&settings[..if is_large { 3 } else { 4 }], &case.library.term(&claim))?;
    assert!(
        truth.is_none_or(|truth| truth == is_accepted),
        "they disagree on seed {} with the integers",
        case.seed
    );
    Some(is_accepted)
}

/// A definition with the right choice everywhere, or else everywhere but in one place.
fn spell(body: &str, is_missed: bool, random: &mut Rng) -> String {
    let parts: Vec<_> = body.split(['<', '>']).collect();
    let wrong = is_missed.then(|| 2 * random.usize(..parts.len() / 2) + 1);
    let chosen = parts.iter().enumerate().map(|(position, part)| {
        let choices: Vec<_> = part.split('|').collect();
        choices[if wrong == Some(position) { random.usize(1..choices.len()) } else { 0 }]
    });
    let body = MACROS.iter().fold(String::from_iter(chosen), |body, (name, text)| body.replace(name, text));
    format!("λ(m : #N ) → λ(n : #N ) → {body}")
}

fn literal(number: &BigUint) -> String {
    format!("({number} #N #S #Z )")
}

/// Two spellings of one number, or of two that are close, and the value of the first if it is closed.
struct Pair {
    texts: [String; 2],
    value: Option<BigUint>,
}

struct Writer<'a> {
    random: &'a mut Rng,
    is_large: bool,
    is_open: bool,
    /// The operation that is a near miss.
    favourite: Option<usize>,
}

impl Writer<'_> {
    fn number(&mut self, depth: u32) -> Pair {
        if depth == 0 {
            return self.leaf();
        }
        let (name, _) = OPERATIONS[self.favourite.unwrap_or_else(|| self.random.usize(..OPERATIONS.len()))];
        let [left, right] = match name {
            "power" => [if self.is_large { self.leaf() } else { self.small(3) }, self.small(3)],
            "product" if !self.is_large => [self.leaf(), self.small(3)],
            // By the definitions alone, comparing these takes time that is exponential in the dividend.
            "remainder" | "quotient" if !self.is_large => [self.small(5), self.small(4)],
            _ => [0, 1].map(|_| self.random.u32(..depth)).map(|depth| self.number(depth)),
        };
        let mut texts = [0, 1].map(|side| format!("(#{name} {} {})", left.texts[side], right.texts[side]));
        if matches!(name, "order" | "same") {
            texts = texts.map(|test| format!("(#B.case1 (λ(_ : #B ) → #N ) (#S #Z ) #Z {test})"));
        }
        Pair { texts, value: left.value.zip(right.value).map(|(left, right)| value(name, left, right)) }
    }

    /// Small numbers go a little past the point where an operation that is stuck stays folded.
    fn leaf(&mut self) -> Pair {
        match self.random.u8(..3) {
            0 | 1 if self.is_large => {
                let number =
                    (BigUint::from(1u8) << (32 * self.random.u8(1..9) as u32)) + self.random.u8(..3) - 1u8;
                self.around(number)
            }
            0 if self.random.u8(..4) == 0 => self.small(40),
            _ => self.small(5),
        }
    }

    fn small(&mut self, bound: u8) -> Pair {
        let count = self.random.u8(..bound);
        self.around(count.into())
    }

    /// So many successors of zero, or of a variable.
    fn around(&mut self, count: BigUint) -> Pair {
        let rest = if self.is_open { self.random.choice(["#Z ", "x", "y"]).unwrap() } else { "#Z " };
        let other = &count + u8::from(self.random.u8(..5) == 0);
        let texts = [&count, &other].map(|count| match self.random.u8(..4) {
            0 if !count.is_zero() => format!("(#S ({} #N #S {rest}))", count - 1u8),
            1 => format!("(#sum {} {rest})", literal(count)),
            2 => format!("({} #N #S ({} #N #S {rest}))", count / 2u8, count - count / 2u8),
            _ => format!("({count} #N #S {rest})"),
        });
        Pair { texts, value: (rest == "#Z ").then_some(count) }
    }
}

fn value(operation: &str, left: BigUint, right: BigUint) -> BigUint {
    match operation {
        "sum" => left + right,
        "product" => left * right,
        "difference" => left.max(right.clone()) - right,
        "order" => u8::from(left <= right).into(),
        "same" => u8::from(left == right).into(),
        "remainder" if right.is_zero() => left,
        "remainder" => left % right,
        "quotient" if right.is_zero() => right,
        "quotient" => left / right,
        _ => Pow::pow(left, right),
    }
}
