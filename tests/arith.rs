//! `by arith` on generated claims. Each variable has a small range, so trying every value says whether a claim
//! is true. Claims that people write are in `elaborator/accept/ByArith.hk` and `elaborator/messages/ByArith.hk`.

use std::fmt::{self, Display};

use fastrand::Rng;

use crate::support::claims::unproved;
use crate::support::seeds;

const HEADER: &str = "import Std/Bool\nimport Std/Int\nimport Std/Logic\nimport Std/Nat\nimport Std/Order\n";
const NAMES: [&str; 3] = ["a", "b", "c"];
const RANGE: i128 = 7;

/// A number, or a claim, whose value is 1 if it holds and 0 if not.
enum Tree {
    Variable(usize),
    Literal(i128),
    Apply(&'static str, Vec<Tree>),
}

struct Claim {
    is_nat: bool,
    /// The least value of each variable.
    lows: [i128; 3],
    body: Tree,
}

struct Generator {
    draw: Rng,
    is_nat: bool,
    is_linear: bool,
}

impl Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, parts) = match self {
            Self::Variable(index) => return write!(f, "{}", NAMES[*index]),
            Self::Literal(value) => return write!(f, "({value} : N)"),
            Self::Apply(name, parts) => (*name, &parts[..]),
        };
        match (name, parts) {
            ("if", [test, yes, no]) => write!(f, "(if {test} then {yes} else {no} : N)"),
            ("holds", [test]) => write!(f, "(Id Bool {test} True)"),
            ("fails", [test]) => write!(f, "(Id Bool {test} False)"),
            ("agree", [first, second]) => write!(f, "(Id Bool {first} {second})"),
            ("toNat", [only]) => write!(f, "(OfNat (toNat {only}))"),
            ("^", [base, Self::Literal(exponent)]) => write!(f, "({base} ^ {exponent})"),
            (_, [only]) => write!(f, "({name} {only})"),
            ("min" | "max" | "Iff" | "quot" | "rem", [left, right]) => write!(f, "({name} {left} {right})"),
            _ => write!(f, "({} {name} {})", parts[0], parts[1]),
        }
    }
}

impl Tree {
    fn value(&self, is_nat: bool, values: &[i128]) -> i128 {
        let (name, parts) = match self {
            Self::Variable(index) => return values[*index],
            Self::Literal(value) => return *value,
            Self::Apply(name, parts) => {
                (*name, Vec::from_iter(parts.iter().map(|part| part.value(is_nat, values))))
            }
        };
        let (x, y) = (parts[0], parts[parts.len() - 1]);
        match name {
            "+" => x + y,
            "-" if is_nat => (x - y).max(0),
            "-" => x - y,
            "*" => x * y,
            "^" => x.pow(y as u32),
            "/" => x.checked_div_euclid(y).unwrap_or(0),
            "%" => x.checked_rem_euclid(y).unwrap_or(x),
            "quot" => x.checked_div(y).unwrap_or(0),
            "rem" => x.checked_rem(y).unwrap_or(x),
            "min" | "&&" => x.min(y),
            "max" | "||" => x.max(y),
            "Succ" => x + 1,
            "pred" => (x - 1).max(0),
            "neg" => -x,
            "abs" => x.abs(),
            "toNat" => x.max(0),
            "if" => parts[2 - x as usize],
            "holds" => x,
            "not" | "Not" | "fails" => 1 - x,
            "<=" | "->" => (x <= y).into(),
            "<" => (x < y).into(),
            ">=" => (x >= y).into(),
            ">" => (x > y).into(),
            "!=" => (x != y).into(),
            "==" | "Iff" | "agree" => (x == y).into(),
            _ => panic!("{name}"),
        }
    }
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.draw.usize(..choices.len())]
    }

    fn literal(&mut self) -> Tree {
        let size = self.pick(&[0, 1, 2, 2, 3, 4, 7, 10, 256, 86_400_000]);
        Tree::Literal(if !self.is_nat && self.draw.u8(..4) == 0 { -size } else { size })
    }

    fn number(&mut self, depth: u32) -> Tree {
        let inner = depth.saturating_sub(1);
        let (names, parts): (&[_], _) = match self.draw.u8(..if depth == 0 { 4 } else { 16 }) {
            0 => return self.literal(),
            1..4 => return Tree::Variable(self.draw.usize(..3)),
            4..9 => (&["+", "+", "-", "-", "min", "max"], vec![self.number(inner), self.number(inner)]),
            9..12 if !self.is_linear => (&["*", "*", "/", "%"], vec![self.number(0), self.number(inner)]),
            12 if !self.is_linear => (&["^"], vec![self.number(0), Tree::Literal(self.draw.i128(0..3))]),
            12 if !self.is_nat => (&["quot", "rem"], vec![self.number(inner), self.literal()]),
            9..13 => (&["*", "/", "%"], vec![self.number(inner), self.literal()]),
            13 => (&["if"], vec![self.test(0), self.number(inner), self.number(inner)]),
            _ if self.is_nat => (&["Succ", "pred"], vec![self.number(inner)]),
            _ => (&["neg", "abs", "toNat"], vec![self.number(inner)]),
        };
        Tree::Apply(self.pick(names), parts)
    }

    fn comparison(&mut self, depth: u32) -> Tree {
        Tree::Apply(
            self.pick(&["<=", "<", ">=", ">", "==", "!="]),
            vec![self.number(depth), self.number(depth)],
        )
    }

    fn test(&mut self, depth: u32) -> Tree {
        match self.draw.u8(..if depth == 0 { 1 } else { 4 }) {
            0 | 1 => self.comparison(depth),
            2 => Tree::Apply("not", vec![self.test(depth - 1)]),
            _ => Tree::Apply(self.pick(&["&&", "||"]), vec![self.test(depth - 1), self.test(depth - 1)]),
        }
    }

    fn proposition(&mut self, depth: u32) -> Tree {
        let (names, parts): (&[_], _) = match self.draw.u8(..if depth == 0 { 5 } else { 12 }) {
            0..3 => return self.comparison(2),
            3 => (&["holds", "fails"], vec![self.test(1)]),
            4 => (&["agree"], vec![self.test(1), self.test(0)]),
            5 => (&["Not"], vec![self.proposition(depth - 1)]),
            _ => (&["&&", "||", "->", "Iff"], vec![self.proposition(depth - 1), self.proposition(depth - 1)]),
        };
        Tree::Apply(self.pick(names), parts)
    }
}

impl Claim {
    fn generate(draw: &mut Rng, is_linear: bool) -> Self {
        let mut generator = Generator { draw: draw.fork(), is_nat: draw.bool(), is_linear };
        let starts: &[i128] = if generator.is_nat { &[0, 0, 0, 5, 253] } else { &[-3, -3, -6, 0, -258] };
        let body = Tree::Apply("->", vec![generator.proposition(1), generator.proposition(2)]);
        Self { is_nat: generator.is_nat, lows: [(); 3].map(|()| generator.pick(starts)), body }
    }

    fn is_broken_by(&self, values: &[i128]) -> bool {
        self.lows.iter().zip(values).all(|(low, value)| (*low..low + RANGE).contains(value))
            && self.body.value(self.is_nat, values) == 0
    }

    fn is_true(&self) -> bool {
        let values =
            |at: i128| [0, 1, 2].map(|place| self.lows[place] + at / RANGE.pow(place as u32) % RANGE);
        !(0..RANGE.pow(3)).any(|at| self.is_broken_by(&values(at)))
    }

    fn source(&self, index: usize) -> String {
        let bounds = NAMES
            .iter()
            .zip(self.lows)
            .map(|(name, low)| format!("({name} >= {low} && {name} < {}) -> ", low + RANGE));
        let sort = if self.is_nat { "Nat" } else { "Int" };
        let statement =
            format!("{}{}", String::from_iter(bounds), self.body).replace(": N)", &format!(": {sort})"));
        format!("def claim{index} (a b c : {sort}) : {statement} := by arith\n")
    }
}

/// Reads `a = 1, b = -2, c = 0`.
fn parsed(counterexample: &str) -> Vec<i128> {
    counterexample.split(", ").map(|value| value[4..].parse().unwrap()).collect()
}

fn agrees_with_trying_every_value(is_linear: bool) {
    for seed in seeds() {
        let mut draw = Rng::with_seed(seed);
        let claims = Vec::from_iter((0..80).map(|_| Claim::generate(&mut draw, is_linear)));
        let sources = Vec::from_iter(claims.iter().enumerate().map(|(index, claim)| claim.source(index)));
        let failures = unproved(HEADER, &sources, parsed);
        for (index, claim) in claims.iter().enumerate() {
            let is_right = match failures.get(&index) {
                None => claim.is_true(),
                Some(Some(values)) => claim.is_broken_by(values),
                Some(None) => !is_linear,
            };
            assert!(is_right, "seed {seed}: {:?} for\n{}", failures.get(&index), sources[index]);
        }
        assert!((10..70).contains(&failures.len()), "{} claims are false", failures.len());
    }
}

#[test]
fn a_linear_claim_is_proved_if_it_is_true_and_refuted_if_not() {
    agrees_with_trying_every_value(true);
}

#[test]
fn proofs_and_counterexamples_are_right_about_products_too() {
    agrees_with_trying_every_value(false);
}
