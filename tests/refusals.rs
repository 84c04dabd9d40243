//! What the shell says of a refused call.

use crate::support::Scratch;

const BANK: &str = r#"import Std/Int
import Std/List
import Std/Nat

record Account := (owner : Nat) (funds : Int) (solvent : funds >= 0)

def total {A : Type} (label : A) (limit : Nat) (prices : List Int) (f : Nat -> Nat) : Nat := f limit

def change (price paid : Nat) (enough : price <= paid) (tip : Nat) : Nat := paid - price + tip

def richest (first : Nat) (accounts : List Account) : Nat := first + length accounts

def pairwise {n : Nat} (xs ys : #Std/Vec/Vec Nat n) : #Std/Vec/Vec Nat n := #Std/Vec/zipWith add xs ys

foreign node : Nat := "erlang" "node"
"#;

const CALLS: [(&str, &[&str]); 7] = [
    (
        "bank_api:total(x, -1, [1.0], fun(X) -> X end)",
        &[
            "argument 2: not a non-negative integer",
            "argument 3: not a list of which each element is an integer",
        ],
    ),
    ("bank_api:total(x, 1, [], fun(_) -> no end)", &["the result of a fun is not a non-negative integer"]),
    ("bank_api:change(5, 3, 0)", &["argument 2: breaks the condition price <= paid"]),
    (
        "bank_api:richest(0, [{'Account.Make', 1, -1}])",
        &["argument 2: breaks the condition accounts : List Account, where funds >= 0"],
    ),
    (
        "bank_api:pairwise([1], [])",
        &["argument 2: breaks the condition xs : #Std/Vec/Vec Nat n, ys : #Std/Vec/Vec Nat n"],
    ),
    ("bank_api:node()", &["the result of erlang:node is not a non-negative integer"]),
    ("own_api:format_error(1, a)", &["argument 2: not a non-negative integer"]),
];

#[test]
fn the_shell_says_which_argument_broke_which_condition() {
    let own = "import Std/Nat\n\ndef format_error (a b : Nat) : Nat := a + b\n";
    let scratch = Scratch::store(&[("Bank.hk", BANK), ("Own.hk", own)]);
    let explain = "Explain = fun(F) -> try F() catch error:badarg:Stack ->
        io:put_chars([erl_error:format_exception(error, badarg, Stack), $\\f]) end end";
    let calls = CALLS.map(|(call, _)| format!("Explain(fun() -> {call} end)")).join(", ");
    let compile = r#"[{ok, _} = compile:file(F, [{outdir, "ebin"}, warnings_as_errors, report]) || F <- filelib:wildcard("ebin/*.erl")]"#;
    for emit in ["beam", "erl"] {
        scratch.henk(&["extract", "-o", "ebin", "--emit", emit]).output();
        let run = scratch.erl(&format!("{compile}, {explain}, {calls}"));
        let reports: Vec<_> = run.output().split_terminator('\x0c').collect();
        assert_eq!(reports.len(), CALLS.len());
        for (report, (call, wanted)) in reports.iter().zip(CALLS) {
            let remarks: Vec<_> =
                report.lines().filter_map(|line| line.trim().strip_prefix("*** ")).collect();
            assert_eq!(remarks, wanted, "{call} as {emit}:\n{report}");
        }
    }
}
