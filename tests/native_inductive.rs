//! Native modules of `.hk` files, called from the real `erl`.

use crate::support::Scratch;

const BAD: &str = "Bad = fun(F) -> try F() of V -> error({accepted, F, V}) catch error:badarg -> ok end end";

const NUMBERS: &str = "
data Bool : Type := (False : Bool) (True : Bool)
data Nat : Type := (Zero : Nat) (Succ : Nat -> Nat)
def add (m n : Nat) : Nat := case m | Zero -> n | Succ k -> Succ (add k n)
def mul (m n : Nat) : Nat := case m | Zero -> Zero | Succ k -> add n (mul k n)
def sub (m n : Nat) : Nat := case m | Zero -> Zero | Succ j -> (case n | Zero -> Succ j | Succ k -> sub j k)
def leq (m n : Nat) : Bool := case m | Zero -> True | Succ j -> (case n | Zero -> False | Succ k -> leq j k)
def less (m n : Nat) : Bool := leq (Succ m) n
def eq (m n : Nat) : Bool :=
  case m
  | Zero -> (case n | Zero -> True | Succ _ -> False)
  | Succ j -> (case n | Zero -> False | Succ k -> eq j k)
";

fn store(definitions: &str) -> Scratch {
    Scratch::store(&[("Mine.hk", &format!("{NUMBERS}{definitions}"))])
}

fn call(definitions: &str, calls: &str) {
    let scratch = store(definitions);
    scratch.extract(&[]);
    scratch.erl(&format!("{BAD}, {calls}")).output();
}

#[test]
fn arithmetic_is_known_by_its_equations() {
    let scratch = store(
        "def distance (m n : Nat) : Nat := case m | Zero -> n | Succ j -> (case n | Zero -> Succ j | Succ k -> distance j k)",
    );
    let explanation = scratch.extract(&["--explain"]).stdout;
    for name in ["add", "sub", "leq", "less", "eq"] {
        assert!(explanation.contains(&format!("trusted: {name}\n")), "{name}: {explanation}");
    }
    let calls = "Numbers = [0, 1, 2, 3, 1 bsl 70, (1 bsl 70) + 1],
        [true = {M + N, M * N, max(M - N, 0), M =< N, M < N, M =:= N, abs(M - N)} =:=
                list_to_tuple([mine_api:F(M, N) || F <- [add, mul, sub, leq, less, eq, distance]])
         || M <- Numbers, N <- Numbers]";
    scratch.erl(calls).output();
    assert!(!scratch.path("ebin/Mine.beam").exists());
}

#[test]
fn indices_and_proofs_take_no_room() {
    let definitions = "
data Vec (A : Type) : Nat -> Type := (Nil : Vec A Zero) (Cons : {n : Nat} -> A -> Vec A n -> Vec A (Succ n))
def append {A : Type} {m n : Nat} (xs : Vec A m) (ys : Vec A n) : Vec A (add m n) :=
  case xs | Nil -> ys | Cons x rest -> Cons x (append rest ys)
def head {A : Type} {n : Nat} (xs : Vec A (Succ n)) : A := case xs | Cons x _ -> x
def size {A : Type} {n : Nat} (xs : Vec A n) : Nat := n
def copies {A : Type} (n : Nat) (x : A) : Vec A n := case n | Zero -> Nil | Succ k -> Cons x (copies k x)
def same (n : Nat) : (m : Nat) * Id Nat m n := (n, refl)
def both (n : Nat) : (m : Nat) * Vec Nat m := (n, copies n n)
def big : Nat := add 1000000000000 1
def fib (n : Nat) : Nat := case n | Zero -> 0 | Succ m -> (case m | Zero -> 1 | Succ k -> add (fib m) (fib k))
record Account : Type := (owner : Nat) (open : Bool)";
    let calls = "
        [a, b, c] = mine_api:append([a], [b, c]), x = mine_api:head([x]), Bad(fun() -> mine_api:head([]) end),
        2 = mine_api:size(2, [a, b]), [z, z] = mine_api:copies(2, z), 7 = mine_api:same(7), {2, [2, 2]} = mine_api:both(2),
        1000000000001 = mine_api:big(), 354224848179261915075 = mine_api:fib(100),
        3 = mine_api:owner({'Account.Make', 3, true}), Bad(fun() -> mine_api:owner({'Account.Make', 3, 4}) end)";
    call(definitions, calls);
}

/// The sum must not be added to a result that is no number.
#[test]
fn a_result_may_change_its_type_with_an_index() {
    let definitions = "
data Typed : Type -> Type2 := (Yes : Typed Bool) (One : Typed Nat) (More : Typed Nat -> Typed Nat)
def value {A : Type} (typed : Typed A) : A := case typed | Yes -> True | One -> 1 | More rest -> Succ (value rest)
def pick (b : Bool) : Typed Nat := if b then More (More One) else One
def number (b : Bool) : Nat := value (pick b)
def truth (n : Nat) : Bool := value Yes";
    call(definitions, "3 = mine_api:number(true), 1 = mine_api:number(false), true = mine_api:truth(0)");
}

#[test]
fn a_result_may_change_its_arity_with_the_subject() {
    let definitions = "
def Curried (n : Nat) : Type := case n | Zero -> Nat | Succ k -> Nat -> Curried k
def zero (n : Nat) : Curried n := case n | Zero -> Zero | Succ k -> fun x -> zero k
def sum (n total : Nat) : Curried n := case n | Zero -> total | Succ k -> fun x -> sum k (add total x)
def nothing (a : Nat) : Nat := zero 2 a a
def three (a b c : Nat) : Nat := sum 3 0 a b c";
    call(definitions, "0 = mine_api:nothing(5), 321 = mine_api:three(1, 20, 300)");
}

#[test]
fn foreign_functions_are_called_and_their_results_tested() {
    let definitions = r#"
foreign larger : Nat -> Nat -> Nat := "erlang" "max"
foreign minus : Nat -> Nat -> Nat := "erlang" "-"
def gap (m n : Nat) : Nat := Succ (minus (larger m 5) n)"#;
    call(definitions, "4 = mine_api:gap(1, 2), Bad(fun() -> mine_api:gap(1, 6) end)");
}

#[test]
fn a_postulate_is_refused_only_where_it_would_run() {
    let harmless = "
postulate secret : Nat
postulate law : (n : Nat) -> Id Nat n n
def witness (n : Nat) : (m : Nat) * Id Nat m m := (n, law n)
def ignore (n : Nat) : Nat := (fun (a b : Nat) -> a) n secret";
    call(harmless, "1 = mine_api:witness(1), 2 = mine_api:ignore(2)");
    let scratch = store(&format!("{harmless}\ndef leak (n : Nat) : Nat := add n secret"));
    scratch.henk(&["extract", "-o", "ebin"]).fails(1, &["#Mine/leak", "the postulate #Mine/secret"]);
    assert!(!scratch.path("ebin").exists());
}
