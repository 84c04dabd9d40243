//! Native code gives the kernel's value, whatever proofs and casts do to types, with the optimiser on and off.

use crate::support::dependent::{Generator, KIT};
use crate::support::{HENK, Run, Scratch, repository, run, seeds};

const SETTINGS: [&str; 2] = ["on", "off"];

fn henk(scratch: &Scratch, optimiser: &str, arguments: &[&str]) -> Run {
    run(scratch.capped(HENK).env("HENK_OPTIMISER", optimiser).args(arguments), "")
}

/// Extracts into `ebin`, and gives the line that each Erlang expression prints.
fn extracted(scratch: &Scratch, optimiser: &str, calls: &[String]) -> Vec<String> {
    henk(scratch, optimiser, &["extract", "-o", "ebin"]).output();
    scratch.validate();
    let calls: Vec<_> = calls.iter().map(|call| format!("fun() -> {call} end")).collect();
    let script =
        format!("[io:format(\"~w~n\", [try F() catch error:E -> E end]) || F <- [{}]]", calls.join(", "));
    scratch.erl(&script).output().lines().map(String::from).collect()
}

/// Each file of `tests/values` has lines such as `def kernel1 : Id Nat t1 0 := refl`.
#[test]
fn extracted_values_are_those_that_refl_proves() {
    let (scratch, mut cases) = (Scratch::store(&[]), Vec::new());
    for file in std::fs::read_dir(repository("tests/values")).unwrap() {
        let path = file.unwrap().path();
        let (name, text) =
            (path.file_stem().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        scratch.write(&format!("{name}.hk"), &text);
        for claim in text.lines().filter(|line| line.starts_with("def kernel")) {
            let [.., term, value, ":=", "refl"] = claim.split(' ').collect::<Vec<_>>()[..] else {
                panic!("{claim}")
            };
            let words = name.chars().flat_map(|letter| {
                letter.is_uppercase().then_some('_').into_iter().chain(letter.to_lowercase())
            });
            let call = format!("{}_api:{term}()", words.skip(1).collect::<String>());
            cases.push((format!("#{name}/{term}"), call, value.trim_start_matches("#Bool/").to_lowercase()));
        }
    }
    assert!(cases.len() >= 18);
    let calls: Vec<_> = cases.iter().map(|(_, call, _)| call.clone()).collect();
    for optimiser in SETTINGS {
        let found = extracted(&scratch, optimiser, &calls);
        for (index, (term, call, expected)) in cases.iter().enumerate() {
            assert_eq!(found[index], *expected, "{call}, with the optimiser {optimiser}");
            let evaluated = henk(&scratch, optimiser, &["eval", term]).output().to_lowercase();
            assert_eq!(evaluated, *expected, "{term}, with the optimiser {optimiser}");
        }
    }
}

#[test]
fn the_switch_changes_code_and_no_signature() {
    let scratch = Scratch::store(&[]);
    let [on, off] = SETTINGS.map(|optimiser| {
        let arguments = ["extract", "Std", "Nat", "List", "--explain", "--emit", "erl", "-o", optimiser];
        let explanation = henk(&scratch, optimiser, &arguments).stdout;
        let signatures: Vec<_> =
            explanation.lines().filter(|line| line.contains("_api:")).map(String::from).collect();
        (signatures, scratch.read(&format!("{optimiser}/nat_api.erl")))
    });
    assert!(on.0.len() > 50);
    assert_eq!(on.0, off.0);
    assert!(on.1.contains(" div ") && !off.1.contains(" div "));
}

/// With Church data left as functions, `#Nat/even` would count this number down.
#[test]
fn a_method_that_looks_like_church_data_leaves_the_rest_native() {
    let scratch = Scratch::store(&[("Evaluator.hk", include_str!("values/Evaluator.hk"))]);
    let term = "#Evaluator/eval #Bool/@ (#Evaluator/Literal #Bool/@ (#Nat/even (#Nat/pow 2 100)))";
    assert_eq!(scratch.henk(&["eval", "--fuel", "1000000", term]).output(), "true");
}

#[test]
fn a_function_too_wide_to_call_is_not_copied_without_end() {
    let (binders, zeros, arrows) = ("_ ".repeat(210), "0 ".repeat(210), "Nat -> ".repeat(210));
    let source = format!(
        "import Casts\nimport Std/Nat\ndef Wide : Type := Nat -> {arrows}Nat
def omega (e : Id Type Nat Wide) : Nat :=
  (fun (f : Wide) -> f (cast (back e) f) {zeros}) (fun x {binders}-> cast e x x {zeros})
def wary (n : Nat) (e : IfSucc n (Id Type Nat Wide)) : Nat := case n | Zero -> 3 | Succ _ -> omega e
def zero (n : Nat) : Nat := wary 0 refl"
    );
    let scratch = Scratch::store(&[("Casts.hk", include_str!("values/Casts.hk")), ("Wide.hk", &source)]);
    assert_eq!(extracted(&scratch, "on", &["wide_api:zero(1)".into()]), ["3"]);
}

#[test]
fn a_family_that_the_caller_does_not_pass_can_be_applied() {
    let source = "import FamilyField\nimport Std/Nat
def count (K : Type2) (f : Nat -> K) : Nat := elim Row K (fun _ -> Nat) 0 (fun _ _ n -> Succ n) (fill K f)
def four : (F : Nat -> Type) -> Nat := count Type";
    let scratch =
        Scratch::store(&[("FamilyField.hk", include_str!("values/FamilyField.hk")), ("Mine.hk", source)]);
    assert_eq!(extracted(&scratch, "on", &["mine_api:four()".into()]), ["4"]);
}

/// What the calls print, which must be the same with the optimiser on and off.
fn assert_calls(file: (&str, &str), cases: &[(&str, &str)]) {
    let (scratch, calls) = (Scratch::store(&[file]), cases.iter().map(|(call, _)| call.to_string()));
    let (calls, expected): (Vec<_>, Vec<_>) = (calls.collect(), cases.iter().map(|(_, it)| *it).collect());
    for optimiser in SETTINGS {
        assert_eq!(extracted(&scratch, optimiser, &calls), expected, "with the optimiser {optimiser}");
    }
}

/// With Church data left as functions, `#Nat/even` would count these numbers down.
#[test]
fn a_method_that_is_passed_at_run_time_leaves_the_rest_native() {
    let file = ("Visitor.hk", include_str!("values/Visitor.hk"));
    let cases = [
        ("visitor_api:total(fun(_) -> 1 end, [1, 2])", "4"),
        ("visitor_api:count(fun(_) -> 1 end, 3, [1, 2])", "4"),
    ];
    assert_calls(file, &cases);
    let scratch = Scratch::store(&[file]);
    for number in ["t1", "t2", "t3", "t4", "t5"] {
        let term = format!("#Nat/even (#Nat/pow (#Std/Church/toNat #Visitor/{number}) 100)");
        assert_eq!(scratch.henk(&["eval", "--fuel", "1000000", &term]).output(), "true");
    }
}

#[test]
fn church_data_left_as_functions_changes_no_boundary_test() {
    let cases = [
        ("contract_api:total(0, [1, 2])", "4"),
        ("contract_api:change(0, 0, 5)", "6"),
        ("contract_api:change(0, 6, 5)", "badarg"),
        ("contract_api:count(3, 2, [1, 2])", "5"),
    ];
    assert_calls(("Contract.hk", include_str!("values/Contract.hk")), &cases);
}

#[test]
fn an_index_that_church_data_carries_along_is_passed() {
    let cases = [
        ("arities_api:pick(3, true, 'Y', a, b)", "b"),
        ("arities_api:same(3, true, 'Y', a)", "a"),
        ("arities_api:mixed(3, true, 'Y', [])", "5"),
        ("arities_api:beyond(3, true, 'Y')", "4"),
    ];
    assert_calls(("Arities.hk", include_str!("values/Arities.hk")), &cases);
}

#[test]
fn a_family_in_church_data_from_erlang_can_be_applied() {
    let file = ("ChurchFamily.hk", include_str!("values/ChurchFamily.hk"));
    assert_calls(file, &[("church_family_api:open(church_family_api:box())", "4")]);
}

const PROGRAMS: usize = 40;

/// Each as terms and in Erlang.
const ARGUMENTS: [(&str, &str); 2] = [("0 2 Nil", "0, 2, []"), ("3 1 (Cons 4 (Cons 0 Nil))", "3, 1, [4, 0]")];

#[test]
fn generated_dependent_programs_agree_with_the_kernel() {
    for seed in seeds() {
        let source = Generator::file(seed, PROGRAMS);
        let cases = || (0..PROGRAMS).flat_map(|program| ARGUMENTS.map(|arguments| (program, arguments)));
        let all: String =
            cases().map(|(program, (terms, _))| format!("(Cons (p{program} {terms}) ")).collect();
        let all = format!("{source}def all : List Nat := {all}Nil{}\n", ")".repeat(cases().count()));
        let scratch = Scratch::store(&[("Kit.hk", KIT), ("Made.hk", &all)]);

        let normal = scratch.henk(&["norm", "#Made/all"]);
        let expected: Vec<_> =
            normal.output().split("Cons").skip(1).map(|it| it.matches("Succ").count().to_string()).collect();
        let distinct: std::collections::HashSet<_> = expected.iter().collect();
        assert!(distinct.len() > 4, "seed {seed}: the programs are too much alike to show anything");

        let calls: Vec<_> =
            cases().map(|(program, (_, values))| format!("made_api:p{program}({values})")).collect();
        let compare = |way: &str, found: Vec<String>| {
            assert_eq!([found.len(), expected.len()], [calls.len(); 2], "seed {seed}, {way}");
            for (index, (program, _)) in cases().enumerate() {
                let text = source.lines().find(|line| line.starts_with(&format!("def p{program} "))).unwrap();
                assert_eq!(found[index], expected[index], "seed {seed}, {way}, {}:\n{text}", calls[index]);
            }
        };
        for optimiser in SETTINGS {
            compare(
                &format!("the .beam with the optimiser {optimiser}"),
                extracted(&scratch, optimiser, &calls),
            );
            let evaluated = henk(&scratch, optimiser, &["eval", "#Made/all"]);
            let values =
                evaluated.output().trim_matches(['[', ']']).split(',').map(|it| it.trim().to_owned());
            compare(&format!("eval with the optimiser {optimiser}"), values.collect());
        }
    }
}

#[test]
fn a_let_that_only_types_use_leaves_a_term_in_its_curried_module() {
    let text = "import Std/Bool
def Ty (b : Bool) : Type := case b | True -> #Nat/@ | False -> #Bool/@
def three : #Nat/@ := let b = True in let x : Ty b = (3 : #Nat/@) in x
def four : #Nat/@ := let b = True in let p : Id Bool b True = refl in #Nat/Succ three";
    let scratch = Scratch::store(&[("M.hk", text)]);
    scratch.extract(&[]);
    scratch.erl("[3, 4] = [(N(fun(X) -> X + 1 end))(0) || N <- ['M':three(), 'M':four()]]").output();
}

#[test]
fn a_very_large_branch_still_waits_for_its_test() {
    let large = (0..13)
        .fold("half".to_owned(), |part, _| format!("(first {part} {part} half half half half half half)"));
    let source = format!(
        "import Std/Nat\ndef first (a b c d e f g h : Nat) : Nat := a
def twice (n : Nat) : Nat decreasing n :=
  let half = n / 2 in (if n == 0 then 1 else twice half + {large}) + (if n < 2 then 0 else twice half)"
    );
    assert_eq!(
        extracted(&Scratch::store(&[("Large.hk", &source)]), "on", &["large_api:twice(1)".into()]),
        ["1"]
    );
}
