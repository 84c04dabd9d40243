//! `opaque data` and `opaque record`, as Erlang sees them.

use crate::support::Scratch;

const STACK: &str = "import Std/List
import Std/Nat

opaque record Stack (A : Type) := (size : Nat) (items : List A) (counted : size == length items)

def empty {A : Type} : Stack A := Stack.Make 0 [] (by simp)

def push {A : Type} (x : A) (s : Stack A) : Stack A :=
  Stack.Make (Succ s.size) (x :: s.items) (have h : s.size == length s.items := s.counted in by simp)

def sizes (all : List (Stack Nat)) : List Nat := map (fun s -> size s) all

opaque data Step := Stop | Go (Nat -> Nat -> Nat) Step

def stop : Step := Stop

def go (f : Nat -> Nat -> Nat) (rest : Step) : Step := Go f rest

def same (step : Step) : Step := step

def walk (step : Step) (n : Nat) : Nat := case step | Stop -> n | Go f rest -> walk rest (f n 2)

opaque record Ring (limit : Nat) := (position : Nat) (inside : position < limit)

def turn (limit : Nat) (ring : Ring limit) : Nat := limit - ring.position
";

const REFUSED: &str = "Refused = fun(F) -> try F() of _ -> false catch error:badarg -> true end end";

fn store() -> Scratch {
    Scratch::store(&[("Stack.hk", STACK)])
}

#[test]
fn a_call_tests_the_outermost_tag_and_no_more() {
    let scratch = store();
    let explanation = scratch.extract(&["--explain"]).stdout;
    for line in [
        "-opaque stack(_A) :: {'Stack.Make', term(), term()}.",
        "Stack/Stack.Make: no native form: it is a constructor of an opaque type",
        "stack_api:push(A, stack(A)) -> stack(A)",
        "stack_api:sizes([stack(non_neg_integer())])",
        "left to the caller: Ring limit",
    ] {
        assert!(explanation.contains(line), "{line} is not in:\n{explanation}");
    }
    assert_eq!(explanation.matches("left to the caller").count(), 2, "{explanation}");
    let script = format!(
        "{REFUSED}, S = stack_api:push(a, stack_api:empty()),
         Steps = stack_api:go(fun(A, B) -> A * B end, stack_api:go(fun erlang:'+'/2, stack_api:stop())),
         true = erts_debug:same(Steps, stack_api:same(Steps)),
         io:write({{stack_api:sizes([S, setelement(2, S, 7)]), stack_api:walk(Steps, 5),
                   [Refused(fun() -> stack_api:size(Bad) end) || Bad <- [[], {{'Stack.Make', 1}}, {{other, 0, []}}]],
                   Refused(fun() -> stack_api:walk(stack_api:go(fun(_, _) -> oops end, stack_api:stop()), 1) end),
                   [F || {{F, _}} <- stack_api:module_info(exports), F < a]}})"
    );
    assert_eq!(scratch.erl(&script).output(), "{[1,7],12,[true,true,true],true,[]}");
}

#[test]
fn functions_at_a_type_argument_mean_the_same_to_every_export() {
    let source = "import Std/Nat

opaque data Box (A : Type) := Wrap A
def wrap {A : Type} (x : A) : Box A := Wrap x
def unwrap {A : Type} (box : Box A) : A := case box | Wrap x -> x
def apply (box : Box (Nat -> Nat -> Nat)) : Nat := unwrap box 3 4
def scaled (k : Nat) : Box (Nat -> Nat -> Nat) := Wrap (fun a b -> a * k + b)

opaque data Source (A : Type) := Draw (Nat -> Nat -> A)
def draw {A : Type} (source : Source A) : A := case source | Draw f -> f 1 2
def sums (k : Nat) : Source Nat := Draw (fun a b -> a + b + k)
def adders (k : Nat) : Source (Nat -> Nat -> Nat) := Draw (fun a b c d -> a + b + c + d + k)
def truths (k : Nat) : Source #Bool/@ := Draw (fun _ _ -> #Bool/True)
";
    let scratch = Scratch::store(&[("Boxes.hk", source)]);
    let explanation = scratch.extract(&["--explain"]).stdout;
    for name in ["adders", "truths"] {
        assert!(
            explanation.contains(&format!("Boxes/{name}: no native form: an opaque type")),
            "{explanation}"
        );
    }
    let script = format!(
        "{REFUSED}, io:write([boxes_api:apply(boxes_api:wrap(fun erlang:'+'/2)), (boxes_api:unwrap(boxes_api:scaled(2)))(3, 4),
                              Refused(fun() -> boxes_api:apply(boxes_api:wrap(fun(_, _) -> x end)) end),
                              boxes_api:draw(boxes_api:sums(3))])"
    );
    assert_eq!(scratch.erl(&script).output(), "[7,10,true,6]");
}

#[test]
fn a_test_build_tests_in_full() {
    let scratch = store();
    scratch.henk(&["extract", "-o", "ebin"]).output();
    let explanation = scratch.extract(&["--test-opaque", "--explain"]).stdout;
    assert!(!explanation.contains("left to the caller: Ring"), "{explanation}");
    let script = format!(
        "{REFUSED}, S = stack_api:push(1, stack_api:empty()),
         io:write([Refused(fun() -> stack_api:sizes([X]) end) || X <- [S, setelement(2, S, 7), setelement(3, S, [a])]]
                  ++ [Refused(fun() -> stack_api:turn(N, {{'Ring.Make', 3}}) end) || N <- [4, 3]])"
    );
    assert_eq!(scratch.erl(&script).output(), "[false,true,true,false,true]");

    // The modules of a test build are not taken for those of a release.
    scratch.henk(&["extract", "-o", "ebin"]).output();
    assert_eq!(scratch.erl("io:write(stack_api:size({'Stack.Make', 7, []}))").output(), "7");
}

#[test]
fn dialyzer_lets_values_pass_between_modules_and_nobody_look_inside() {
    let scratch = store();
    scratch.write(
        "Shelf.hk",
        "import Std/Nat\nimport Stack\n\ndef twice (s : Stack Nat) : Stack Nat := push 1 (push 2 s)\n",
    );
    scratch.write(
        "user.erl",
        "-module(user_of_stacks).\n-export([fair/0, prying/0]).
         fair() -> stack_api:size(shelf_api:twice(stack_api:push(1, shelf_api:twice(stack_api:empty())))).
         prying() -> {_, Size, _} = stack_api:empty(), Size.\n",
    );
    scratch.henk(&["extract", "-o", "ebin", "Stack", "Shelf"]).output();
    let script = r#"{ok, M, Bytes} = compile:file("user.erl", [binary, debug_info]),
        ok = file:write_file("ebin/user_of_stacks.beam", Bytes),
        Files = filelib:wildcard("ebin/*.beam"),
        Warnings = dialyzer:run([{analysis_type, plt_build}, {output_plt, "plt"}, {get_warnings, true}, {files, Files}]),
        Line = fun({L, _}) -> L; (L) -> L end,
        io:write(lists:usort([Line(Place) || {Kind, {_, Place}, _} <- Warnings, Kind =/= warn_unknown]))"#;
    assert_eq!(scratch.erl(script).output(), "[4]");
}

#[test]
fn other_modules_find_a_type_with_the_name_of_one_of_erlangs() {
    let scratch = Scratch::store(&[
        ("Net.hk", "opaque data Port := Closed\n\ndef closed : Port := Closed\n"),
        ("Host.hk", "import Net\n\ndef same (port : Port) : Port := port\n"),
    ]);
    scratch.henk(&["extract", "-o", "src", "--emit", "erl"]).output();
    assert!(scratch.read("src/net_api.erl").contains("-opaque port_t()"));
    assert!(scratch.read("src/host_api.erl").contains("-spec same(net_api:port_t())"));
}

#[test]
fn the_word_is_a_keyword_only_before_a_type() {
    let named =
        "import Std/Nat\n\ndef opaque : Nat := 1\n\ndef two : Nat := Succ opaque\n\ndata Unit := Only\n";
    let mutual =
        "mutual\n\nopaque data Odd := MoreOdd Even\n\nopaque data Even := None | MoreEven Odd\n\nend\n";
    let scratch = Scratch::store(&[("Named.hk", named), ("Parity.hk", mutual)]);
    assert_eq!(scratch.henk(&["eval", "#Named/two"]).output(), "2");
    assert_eq!(scratch.henk(&["eval", "#Parity/MoreOdd #Parity/None"]).output(), "MoreOdd None");
    scratch.henk(&["fmt", "--check"]).output();
    scratch.write("Wrong.hk", "opaque def one : Type := Prop\n");
    scratch.henk(&["check", "Wrong"]).fails(1, &["Wrong.hk:1:8", "`data` or `record`"]);
}
