//! `by simp` and `by auto` on generated claims and on the published suites. Claims that people write are in
//! `elaborator/accept/By*.hk` and `elaborator/messages/ByAuto.hk`.

use std::fmt::{self, Display};

use fastrand::Rng;

use crate::support::claims::unproved;
use crate::support::{Scratch, messages, seeds, shared};

const HEADER: &str = "import Std/List
import Std/Nat
def rev (xs : List Nat) : List Nat := case xs | [] -> [] | x :: rest -> rev rest ++ [x]
def skip (n : Nat) (xs : List Nat) : List Nat := case (n, xs) | (Succ k, _ :: rest) -> skip k rest | _ -> xs
def put (n : Nat) (xs : List Nat) : List Nat := case xs | [] -> [n] | x :: rest -> if n <= x then n :: xs else x :: put n rest
def times (n : Nat) (xs : List Nat) : Nat := case xs | [] -> 0 | x :: rest -> if n == x then times n rest + 1 else times n rest
";

/// A number is a list of one element.
type Value = Vec<u64>;

/// How it is written, with `@` for each argument; whether those and the result are lists; and its meaning.
struct Function(&'static str, &'static [bool], bool, fn(&[Value]) -> Value);

/// The first four are the variables.
const FUNCTIONS: &[Function] = &[
    Function("m", &[], false, |_| Vec::new()),
    Function("n", &[], false, |_| Vec::new()),
    Function("xs", &[], true, |_| Vec::new()),
    Function("ys", &[], true, |_| Vec::new()),
    Function("(1 : Nat)", &[], false, |_| vec![1]),
    Function("(@ :: @)", &[false, true], true, <[Value]>::concat),
    Function("(@ ++ @)", &[true, true], true, <[Value]>::concat),
    Function("(rev @)", &[true], true, |all| all[0].iter().rev().copied().collect()),
    Function("(skip @ @)", &[false, true], true, |all| {
        all[1].iter().skip(all[0][0] as usize).copied().collect()
    }),
    Function("(put @ @)", &[false, true], true, |all| {
        let (smaller, rest) = all[1].split_at(all[1].iter().take_while(|own| **own < all[0][0]).count());
        [smaller, &all[0], rest].concat()
    }),
    Function("(length @)", &[true], false, |all| vec![all[0].len() as u64]),
    Function("(sum @)", &[true], false, |all| vec![all[0].iter().sum()]),
    Function("(times @ @)", &[false, true], false, |all| {
        vec![all[1].iter().filter(|own| **own == all[0][0]).count() as u64]
    }),
    Function("(@ + @)", &[false, false], false, |all| vec![all[0][0] + all[1][0]]),
    Function("(@ - @)", &[false, false], false, |all| vec![all[0][0].saturating_sub(all[1][0])]),
];

type Values = [Value; 4];

struct Term(usize, Vec<Term>);

impl Term {
    fn generate(draw: &mut Rng, is_list: bool, depth: u32) -> Self {
        let is_leaf = depth == 0 || draw.u8(..4) == 0;
        let fits =
            |index: &usize| FUNCTIONS[*index].2 == is_list && FUNCTIONS[*index].1.is_empty() == is_leaf;
        let index = draw.choice(Vec::from_iter((0..FUNCTIONS.len()).filter(fits))).unwrap();
        Self(
            index,
            FUNCTIONS[index].1.iter().map(|is_list| Self::generate(draw, *is_list, depth - 1)).collect(),
        )
    }

    fn value(&self, values: &Values) -> Value {
        let arguments = Vec::from_iter(self.1.iter().map(|part| part.value(values)));
        values.get(self.0).cloned().unwrap_or_else(|| FUNCTIONS[self.0].3(&arguments))
    }
}

impl Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self
            .1
            .iter()
            .fold(FUNCTIONS[self.0].0.to_owned(), |text, part| text.replacen('@', &part.to_string(), 1));
        formatter.write_str(&text)
    }
}

struct Comparison(Term, &'static str, Term);

impl Comparison {
    fn generate(draw: &mut Rng, depth: u32) -> Self {
        let (is_list, relation) = draw.choice([(true, "=="), (false, "=="), (false, "<=")]).unwrap();
        Self(Term::generate(draw, is_list, depth), relation, Term::generate(draw, is_list, depth))
    }

    fn holds(&self, values: &Values) -> bool {
        let (left, right) = (self.0.value(values), self.2.value(values));
        left == right || self.1 == "<=" && left < right
    }
}

struct Claim {
    premise: Option<Comparison>,
    conclusion: Comparison,
    method: &'static str,
}

fn values(draw: &mut Rng) -> Values {
    [1, 1, draw.usize(..5), draw.usize(..5)].map(|length| (0..length).map(|_| draw.u64(..4)).collect())
}

impl Claim {
    /// One that passes a few tests, so that many are true and the false ones are not plainly so.
    fn generate(draw: &mut Rng) -> Self {
        loop {
            let (premise, method) = (
                (draw.u8(..4) == 0).then(|| Comparison::generate(draw, 1)),
                ["simp", "auto", "auto"][draw.usize(..3)],
            );
            let claim = Self { premise, conclusion: Comparison::generate(draw, 3), method };
            let is_obvious = claim.conclusion.0.to_string() == claim.conclusion.2.to_string();
            let tests = Vec::from_iter((0..20).map(|_| values(draw)));
            let applies = tests.iter().any(|test| claim.premise.iter().all(|premise| premise.holds(test)));
            if !is_obvious && applies && tests.iter().all(|test| !claim.is_broken_by(test)) {
                return claim;
            }
        }
    }

    fn is_broken_by(&self, values: &Values) -> bool {
        self.premise.iter().all(|premise| premise.holds(values)) && !self.conclusion.holds(values)
    }

    fn source(&self, index: usize) -> String {
        let parts = self.premise.iter().chain([&self.conclusion]);
        let statement = Vec::from_iter(
            parts.map(|Comparison(left, relation, right)| format!("{left} {relation} {right}")),
        );
        format!(
            "def claim{index} (m n : Nat) (xs ys : List Nat) : {} := by {}\n",
            statement.join(" -> "),
            self.method
        )
    }
}

/// Reads `m = 1, xs = [0, 2]`. A variable that it leaves out may have any value.
fn parsed(counterexample: &str) -> Values {
    let mut values = [vec![0], vec![0], Vec::new(), Vec::new()];
    let mut current = 0;
    for word in counterexample.split(|next: char| !next.is_alphanumeric()) {
        if let Some(variable) = FUNCTIONS[..4].iter().position(|function| function.0 == word) {
            current = variable;
            values[current].clear();
        }
        values[current].extend(word.parse::<u64>());
    }
    values
}

#[test]
fn no_false_claim_is_proved_and_each_counterexample_is_real() {
    for seed in seeds() {
        let mut draw = Rng::with_seed(seed);
        let claims = Vec::from_iter((0..40).map(|_| Claim::generate(&mut draw)));
        let sources = Vec::from_iter(claims.iter().enumerate().map(|(index, claim)| claim.source(index)));
        let failures = unproved(HEADER, &sources, parsed);
        for (index, claim) in claims.iter().enumerate() {
            let is_right = match failures.get(&index) {
                Some(Some(values)) => claim.is_broken_by(values),
                _ => (0..1000).all(|_| !claim.is_broken_by(&values(&mut draw))),
            };
            assert!(is_right, "seed {seed}: {:?} for\n{}", failures.get(&index), sources[index]);
        }
        let refuted = failures.values().flatten().count();
        assert!(
            refuted >= 4 && claims.len() - failures.len() >= 8,
            "{refuted} of {} failures are refuted",
            failures.len()
        );
    }
}

#[test]
fn the_published_suites_are_proved_for_both_checkers_and_their_false_claims_refuted() {
    let Some(suites) = shared("cases/induction") else { return };
    for (suite, percent) in [("IsaPlanner", 80), ("Clam", 55), ("False", 0)] {
        let count = std::fs::read_dir(suites.join(suite)).unwrap().count();
        let arguments = ["audit", "--message-format", "json", "--store", suites.to_str().unwrap(), suite];
        let errors = messages(&Scratch::new().henk(&arguments));
        assert!(errors.iter().all(|error| error["kind"] == "unproved"), "{errors:?}");
        assert!(100 * (count - errors.len()) >= percent * count, "{} of {suite} fail", errors.len());
        let refuted =
            errors.iter().filter(|error| error["notes"][0].as_str().unwrap().starts_with("counterexample"));
        assert_eq!(refuted.count(), if suite == "False" { count } else { 0 });
    }
}
