//! `Std/Nat` and `Std/Int` as Erlang's integers, with the kernel as the judge of every value.

use crate::support::Scratch;

const IMPORTS: &str =
    "import Std/Bool\nimport Std/Id\nimport Std/Int\nimport Std/List\nimport Std/Nat\nimport Std/Order\n";

fn store(definitions: &str) -> Scratch {
    Scratch::store(&[("Mine.hk", &format!("{IMPORTS}{definitions}"))])
}

/// Around 0 and where the VM's integers and the interpreter's change their form.
fn boundaries(ty: &str) -> Vec<i128> {
    let natural = [0, 1, 2, 6, 12]
        .into_iter()
        .chain([27, 31, 32, 59, 63, 64].into_iter().flat_map(|bits| [(1 << bits) - 1, 1 << bits]));
    natural.flat_map(|number| [number, -1 - number]).filter(|it| *it >= 0 || ty == "Int").collect()
}

fn list(numbers: impl IntoIterator<Item = impl ToString>) -> String {
    format!("[{}]", numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(", "))
}

/// Each operation takes `a`, and `b` or the distance `n`. A test is made a number by `truth`.
const NATURAL: &str = "add a b, sub a b, mul a b, div a b, mod a b, gcd a b, bitAnd a b, bitOr a b, bitXor a b, \
    truth (leq a b), truth (less a b), truth (eq a b), pow a n, shiftLeft a n, shiftRight a n";
const SIGNED: &str = "quot a b, rem a b, neg a, abs a, bitNot a, OfNat (toNat a), difference (magnitude a) n";

/// `row3 a` sums up the fourth operation on `a` and every other operand. Some of those are literals, for which the
/// compiler writes other code; with `a` a literal too, it computes the result itself.
fn rows(ty: &str, operations: &[&str]) -> String {
    let (values, distances) = (list(boundaries(ty)), "[0, 1, 2, 3, 27, 31, 32, 59, 63, 64, 65]");
    let literals = if ty == "Int" {
        &["0", "1", "2", "10", "4294967296", "(-1)", "(-8)"][..]
    } else {
        &["0", "1", "2", "10"]
    };
    let mut text = format!(
        "def truth (b : Bool) : {ty} := if b then 1 else 0
def digest (xs : List {ty}) : {ty} := foldr (fun (x sum : {ty}) -> x + 1000003 * sum) 0 xs
def values : List {ty} := {values}\n"
    );
    for (index, operation) in operations.iter().enumerate() {
        let (second, seconds, written) = match operation.ends_with(" n") {
            true => ("(n : Nat)".into(), distances, &["0", "1", "2", "5", "64"][..]),
            false => (format!("(b : {ty})"), "values", literals),
        };
        let calls = |left: &str| list(written.iter().map(|right| format!("op{index} {left} {right}")));
        let (open, closed) = (calls("a"), calls(literals[literals.len() - 1]));
        text += &format!(
            "def op{index} (a : {ty}) {second} : {ty} := {operation}
def fixed{index} : {ty} := digest ({closed} ++ map (fun b -> op{index} 2 b) {seconds})
def row{index} (a : {ty}) : {ty} := digest (map (op{index} a) {seconds} ++ {open}) + (if a == 0 then fixed{index} else 0)\n"
        );
    }
    text
}

fn assert_rows_agree(ty: &str, operations: &str) {
    let operations: Vec<_> = operations.split(", ").collect();
    let scratch = store(&rows(ty, &operations));
    scratch.extract(&[]);
    let names = list((0..operations.len()).map(|index| format!("row{index}")));
    let values = list(boundaries(ty));
    let run =
        scratch.erl(&format!(r#"[io:format("~w~n", [[mine_api:F(A) || A <- {values}]]) || F <- {names}]"#));
    let results: Vec<_> = run.output().lines().map(|line| line.replace(',', ", ")).collect();
    assert_eq!(results.len(), operations.len());

    let mut claims = format!("{IMPORTS}import Mine\n");
    for (index, (operation, result)) in operations.iter().zip(&results).enumerate() {
        claims += &format!(
            "-- {operation}\ndef claim{index} : Id (List {ty}) (map row{index} values) {result} := refl\n"
        );
    }
    let all = list((0..operations.len()).map(|index| format!("map row{index} values")));
    scratch.write("Claims.hk", format!("{claims}def all : List (List {ty}) := {all}"));
    assert_eq!(scratch.henk(&["eval", "#Claims/all"]).output(), list(results));
}

#[test]
fn operations_on_nat_agree_with_their_definitions() {
    assert_rows_agree("Nat", NATURAL);
}

#[test]
fn operations_on_int_agree_with_their_definitions() {
    assert_rows_agree("Int", &format!("{NATURAL}, {SIGNED}"));
}

/// The Erlang text of `Mine`.
fn erlang(definitions: &str) -> String {
    let scratch = store(definitions);
    scratch.henk(&["extract", "--emit", "erl", "-o", "src"]).output();
    scratch.read("src/mine_api.erl")
}

#[test]
fn every_operation_is_in_the_table() {
    let explanation =
        Scratch::store(&[]).henk(&["extract", "Std/Nat", "Std/Int", "--explain", "-o", "ebin"]).stdout;
    let lines: Vec<_> = explanation.lines().collect();
    let trusted = |name: String| {
        lines[lines.iter().position(|line| line.starts_with(&format!("{name}:"))).unwrap() + 1]
    };
    let both = "add sub mul div mod pow leq less eq shiftLeft shiftRight bitAnd bitOr bitXor";
    for name in both.split(' ').chain(["gcd"]) {
        assert_eq!(trusted(format!("Std/Nat/{name}")), format!("  trusted: {name}"));
    }
    for name in both.split(' ').chain(["neg", "quot", "rem", "bitNot"]) {
        assert_eq!(trusted(format!("Std/Int/{name}")), format!("  trusted: Int.{name}"));
    }
}

#[test]
fn the_code_is_what_one_would_write() {
    insta::assert_snapshot!(erlang(include_str!("native_numbers/Everyday.hk")));
}

/// What each call prints, or the error that it raises.
fn assert_calls(scratch: &Scratch, cases: &[(&str, &str)]) {
    scratch.extract(&[]);
    let calls = list(cases.iter().map(|(call, _)| format!("fun() -> {call} end")));
    let run =
        scratch.erl(&format!(r#"[io:format("~w~n", [try F() catch error:E -> E end]) || F <- {calls}]"#));
    let found: Vec<_> = cases.iter().map(|(call, _)| *call).zip(run.output().lines()).collect();
    assert_eq!(found, cases);
}

#[test]
fn an_int_is_tested_and_matched_as_an_integer() {
    let scratch = store(
        "def span (a b : Int) (ordered : a <= b) : Int := b - a
def below (a : Int) (bound : a < -3) : Int := a
def percent (p : (a : Int) * (-100 <= a && a <= 100)) : Int := fst p
def total (xs : List Int) : Int := foldr (fun (x sum : Int) -> x + sum) 0 xs
def field (a : Int) : Nat := case a | OfNat n -> n | NegSucc n -> 100 + n
def next (a : Int) : Nat := case a + 1 | OfNat Zero -> 0 | OfNat (Succ _) -> 1 | NegSucc _ -> 2
def drift (n : Nat) (step : Int) : Int := case n | Zero -> -7 | Succ k -> step + drift k step
data Tagged : Int -> Type := (Low : Tagged (-2)) (High : (n : Nat) -> Tagged (OfNat n))
def low (t : Tagged (-2)) : Nat := 1
def apply (f : Int -> Int) : Int := f (-1)",
    );
    let cases = [
        ("mine_api:span(-5, -2)", "3"),
        ("mine_api:span(-2, -5)", "badarg"),
        ("mine_api:span(1.0, 2)", "badarg"),
        ("mine_api:below(-4)", "-4"),
        ("mine_api:below(-3)", "badarg"),
        ("[mine_api:percent(P) || P <- [-100, 100]]", "[-100,100]"),
        ("mine_api:percent(-101)", "badarg"),
        ("mine_api:total([5, -1 bsl 64, 1 bsl 64, -7])", "-2"),
        ("mine_api:total([{'OfNat', 1}])", "badarg"),
        ("[mine_api:field(A) || A <- [-3, -1, 0, 3]]", "[102,100,0,3]"),
        ("[mine_api:next(A) || A <- [-2, -1, 0]]", "[2,0,1]"),
        ("mine_api:drift(1000000000000, -2)", "-2000000000007"),
        ("mine_api:low('Low')", "1"),
        ("mine_api:low('High')", "badarg"),
        ("mine_api:apply(fun(X) -> X * 3 end)", "-3"),
        ("mine_api:apply(fun(X) -> X / 1 end)", "badarg"),
    ];
    assert_calls(&scratch, &cases);
}

#[test]
fn a_type_of_ones_own_that_looks_like_int_keeps_its_tags() {
    let own = "import Std/Nat\ndata Int := OfNat (n : Nat) | NegSucc (n : Nat)
def neg (a : Int) : Int := case a | OfNat n -> NegSucc n | NegSucc n -> OfNat n";
    for (path, call) in
        [("Int.hk", "int_api:neg({'OfNat', 2})"), ("Std/Int.hk", "std_int_api:neg({'OfNat', 2})")]
    {
        assert_calls(&Scratch::store(&[(path, own)]), &[(call, "{'NegSucc',2}")]);
    }
    let copy = Scratch::store(&[("Std/Int.hk", include_str!("../prelude/Std/Int.hk"))]);
    assert_calls(&copy, &[("std_int_api:neg(2)", "-2")]);
}

#[test]
fn a_function_that_is_nearly_an_operation_keeps_its_meaning() {
    let scratch = store(
        "def mod (m n : Nat) : Nat := case m | Zero -> 0 | Succ k -> if Succ (Succ (mod k n)) == n then 0 else Succ (mod k n)
def pow (m n : Nat) : Nat := case n | Zero -> 2 | Succ k -> m * pow m k
def gcd (m n : Nat) : Nat := gcdWithin m m n
def less (a b : Int) : Bool := a + 2 <= b",
    );
    let cases = [
        ("mine_api:mod(7, 4)", "1"),
        ("mine_api:pow(3, 2)", "18"),
        ("mine_api:gcd(0, 5)", "0"),
        ("mine_api:less(1, 2)", "false"),
    ];
    assert_calls(&scratch, &cases);
}

#[test]
fn eval_prints_signs_and_stops_at_huge_numbers() {
    let scratch = store("def shown : List Int * #Std/Maybe/Maybe Int := ([1, -2], #Std/Maybe/Just (-3))");
    assert_eq!(scratch.henk(&["eval", "#Mine/shown"]).output(), "([1, -2], Just (-3))");
    for (term, value) in [
        ("#Std/Int/pow (-1) 1000000000000000000001", "-1"),
        ("#Std/Int/shiftRight (-5) 1000000000000000000001", "-1"),
        ("-7 / 2", "-4"),
        ("#Std/Nat/shiftLeft 0 1000000000000000000001", "0"),
    ] {
        assert_eq!(scratch.henk(&["eval", term]).output(), value);
    }
    for term in [
        "#Std/Nat/pow 2 1000000000000",
        "#Std/Int/pow (-3) 1000000000000",
        "#Std/Int/shiftLeft (-1) 1000000000000",
    ] {
        scratch.henk(&["eval", term]).fails(3, &["an integer would have more than"]);
    }
}
