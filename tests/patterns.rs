//! Patterns give the first branch that fits, in the kernel and in Erlang, and their cost grows with the text.

use crate::support::{Scratch, seeds};

const HEADER: &str = "import Std/Bool\nimport Std/Int\nimport Std/List\nimport Std/Maybe\nimport Std/Nat\n";

fn store(text: &str) -> Scratch {
    Scratch::store(&[("M.hk", &format!("{HEADER}{text}"))])
}

/// The budget is for each declaration, and is far below what quadratic work would take.
fn check_within_budget(text: &str) {
    store(text).henk(&["check", "--fuel", "30000000"]).output();
}

#[test]
fn a_table_of_three_thousand_numbers_is_checked() {
    let rows = String::from_iter((0..3000).map(|row| format!("| {} -> {row}\n", row * 100_003)));
    check_within_budget(&format!(
        "def kind (n : Nat) : Nat := case n\n{rows}| _ -> 7\n\
         def values : map kind [0, 299908997, 299908998] == [0, 2999, 7] := refl"
    ));
}

#[test]
fn guards_on_separate_fields_do_not_multiply() {
    const FIELDS: usize = 30;
    let row = |at: usize| {
        let field = |other| if other == at { "(Just x) ".into() } else { format!("y{other} ") };
        format!("| Row {}when x > 5 -> x + {at}\n", String::from_iter((0..FIELDS).map(field)))
    };
    check_within_budget(&format!(
        "data R := Row {}\ndef first (r : R) : Nat := case r\n{}| other -> 0\n\
         def last : first (Row (Just 5) {}(Just 100)) == 129 := refl",
        "(Maybe Nat) ".repeat(FIELDS),
        String::from_iter((0..FIELDS).map(row)),
        "Nothing ".repeat(FIELDS - 2),
    ));
}

#[test]
fn values_are_right_in_eval_and_in_erlang() {
    let scratch = store(
        r#"def classify (codes : List Nat) : Nat :=
             case codes | [] -> 0 | [200] | [204] -> 1 | code :: _ when code >= 500 && code < 0x258 -> 2 | _ -> 3
           def method (name : List Nat) : Nat := case name | "GET" -> 1 | "" -> 2 | _ -> 0
           def sign (n : Int) : Nat := case n | -1 -> 1 | 0 -> 2 | -86400000 -> 3 | _ -> 0
           def signBelow (n : Nat) : Nat := sign (neg (OfNat n))
           def day (n : Nat) : Maybe ((n == 86400000) * Nat) := case n | 86400000 -> Just (refl, 1) | _ -> Nothing
           def digits (n : Nat) : Nat := let (q, r) = (n / 10, n % 10) in q + r
           def deepest (n : Nat) : Nat := case n | 0 -> 1 | Succ k -> case deepest k | y when y > 9 -> y | y -> y + y"#,
    );
    assert_eq!(scratch.henk(&["eval", "#M/classify [599, 1]"]).output(), "2");
    assert_eq!(scratch.henk(&["eval", "#M/signBelow 86400000"]).output(), "3");
    scratch.extract(&["M"]);
    let run = scratch.erl(
        r#"io:format("~w", [{[m_api:classify(X) || X <- [[], [204], [204, 1], [500], [600]]],
            [m_api:method(X) || X <- ["GET", "", "GETS"]], [m_api:signBelow(X) || X <- [1, 0, 86400000, 2]],
            m_api:day(86400000), m_api:day(1), m_api:digits(47), m_api:deepest(200)}])"#,
    );
    assert_eq!(run.output(), "{[0,1,3,2,3],[1,2,0],[1,2,3,0],{just,1},nothing,11,16}");
}

const LITERALS: [u64; 6] = [0, 1, 3, 9, 200, 86_400_000];
/// How deep a generated pattern is, and so how far above a literal it can tell numbers apart.
const DEPTH: u64 = 2;

enum Pattern {
    Blank,
    Literal(u64),
    Succ(Box<Pattern>),
    Either(Box<[Pattern; 2]>),
}

impl Pattern {
    fn draw(random: &mut fastrand::Rng, depth: u64) -> Self {
        match random.u8(..if depth == 0 { 6 } else { 9 }) {
            0 | 1 => Self::Blank,
            6 => Self::Succ(Self::draw(random, depth - 1).into()),
            7 | 8 => Self::Either([(); 2].map(|()| Self::draw(random, depth - 1)).into()),
            _ => Self::Literal(LITERALS[random.usize(..LITERALS.len())]),
        }
    }

    fn fits(&self, number: u64) -> bool {
        match self {
            Self::Blank => true,
            Self::Literal(literal) => *literal == number,
            Self::Succ(inner) => number > 0 && inner.fits(number - 1),
            Self::Either(both) => both.iter().any(|one| one.fits(number)),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Blank => "_".into(),
            Self::Literal(literal) => literal.to_string(),
            Self::Succ(inner) => format!("(Succ {})", inner.text()),
            Self::Either(both) => format!("({} | {})", both[0].text(), both[1].text()),
        }
    }
}

/// A function whose rows can all be reached, and the claim that it has the values that a plain matcher gives.
fn generated_function(name: &str, random: &mut fastrand::Rng) -> String {
    let numbers = || LITERALS.into_iter().flat_map(|literal| literal..=literal + DEPTH + 1);
    let pairs: Vec<_> = numbers().flat_map(|a| numbers().map(move |b| (a, b))).collect();
    let (mut open, mut values, mut rows) = (pairs.clone(), vec![None; pairs.len()], String::new());
    for row in 1..=random.usize(2..10) {
        let ([left, right], is_guarded) =
            ([(); 2].map(|()| Pattern::draw(random, DEPTH)), random.u8(..3) == 0);
        let fits = |(a, b): &(u64, u64)| left.fits(*a) && right.fits(*b);
        if !open.iter().any(fits) {
            continue;
        }
        open.retain(|pair| is_guarded || !fits(pair));
        for (pair, value) in pairs.iter().zip(&mut values) {
            *value = value.or((fits(pair) && (!is_guarded || pair.0 < pair.1)).then_some(row));
        }
        let guard = if is_guarded { " when a < b" } else { "" };
        rows += &format!("| ({}, {}){guard} -> {row}\n", left.text(), right.text());
    }
    rows += if open.is_empty() { "" } else { "| _ -> 0\n" };
    let tried = Vec::from_iter((0..40).map(|_| random.usize(..pairs.len())));
    let calls = Vec::from_iter(tried.iter().map(|at| format!("{name} {} {}", pairs[*at].0, pairs[*at].1)));
    let values = Vec::from_iter(tried.iter().map(|at| values[*at].unwrap_or(0)));
    format!(
        "def {name} (a b : Nat) : Nat := case (a, b)\n{rows}def {name}Values : [{}] == {values:?} := refl\n",
        calls.join(", ")
    )
}

#[test]
fn generated_tables_agree_with_a_plain_matcher() {
    for seed in seeds() {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = String::from_iter((0..30).map(|at| generated_function(&format!("f{at}"), &mut random)));
        store(&text).henk(&["check"]).output();
    }
}

#[test]
fn a_fact_that_nothing_uses_leaves_no_trace() {
    let body = |proof: &str| {
        format!(
            "(m n : Nat) : (k : Nat) * k == k := \
             case m + n | 0 -> (0, {proof}) | Succ k when k < m -> (k, {proof}) | _ -> if m < n then (m, {proof}) else (n, {proof})"
        )
    };
    // The `by` brings the facts into scope, and needs none of them.
    let automated = body("have unused : 1 <= 2 := by arith in refl");
    let scratch = store(&format!("def plain {}\ndef automated {automated}", body("refl")));
    let [plain, automated] =
        ["#M/plain", "#M/automated"].map(|name| scratch.henk(&["norm", name]).output().to_owned());
    assert_eq!(plain, automated);
}
