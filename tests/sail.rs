//! MiniSail: Sail's own cases, each typing rule, z3 on every verdict, the examples, and the boundary with Erlang.

mod generator;
mod operations;
mod reduction;

use std::fs;
use std::path::PathBuf;

use crate::support::{Run, Scratch, messages, nest, program, repository, run, shared};

fn on(scratch: &Scratch, command: &[&str], text: &str) -> Run {
    scratch.write("case.sail", text);
    scratch.henk(&[command, &["--file", "case.sail"]].concat())
}

/// Checks a text, and keeps its obligations.
fn check(scratch: &Scratch, text: &str, scripts: &mut Vec<String>) -> Run {
    let checked = on(scratch, &["check", "--emit", "smt", "--message-format", "json"], text);
    scripts.push(checked.stdout.clone());
    checked
}

/// The line of the first error, and all that is said of it.
#[track_caller]
fn first_error(checked: &Run) -> (usize, String) {
    let first = messages(checked.fails(1, &[])).remove(0);
    (first["line"].as_u64().unwrap() as usize, format!("{} {}", first["message"], first["notes"]))
}

/// z3 must give each obligation the verdict that its comment states. It may ignore its own time limit.
fn hold_to_z3(scratch: &Scratch, scripts: &[String]) {
    let Some(z3) = program(&["z3"]) else { return };
    let (mut whole, mut expected) =
        ("(set-logic ALL)\n(declare-fun pow2 (Int) Int)\n".to_string(), Vec::new());
    for obligation in scripts.iter().flat_map(|script| script.split("\n; ").skip(1)) {
        if let Some((_, verdict)) = obligation.lines().next().unwrap().split_once(", so ") {
            whole += &format!("; {obligation}");
            expected.push((verdict, obligation));
        }
    }
    let answers = run(scratch.command("timeout").args(["-s", "KILL", "120"]).arg(z3).arg("-in"), whole);
    assert_eq!(answers.output().lines().count(), expected.len());
    for (answer, (verdict, obligation)) in answers.output().lines().zip(expected) {
        assert_eq!(answer, verdict, "{obligation}");
    }
}

fn cases(folder: &str) -> Vec<(PathBuf, String, String)> {
    let files = shared(&format!("cases/sail/{folder}")).into_iter().flat_map(|it| fs::read_dir(it).unwrap());
    let sources =
        files.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some_and(|it| it == "sail"));
    let read = |path: PathBuf| fs::read_to_string(path).unwrap_or_default();
    sources.map(|path| (path.clone(), read(path.clone()), read(path.with_extension("expect")))).collect()
}

fn example(name: &str) -> String {
    fs::read_to_string(repository(&format!("examples/sail/{name}.sail"))).unwrap()
}

#[test]
fn sails_own_cases_get_their_verdicts() {
    let (scratch, mut scripts) = (Scratch::new(), Vec::new());
    for (_, text, _) in cases("pass") {
        check(&scratch, &text, &mut scripts).output();
    }
    for (path, text, expected) in cases("fail") {
        let line = expected.split_once(".sail\x1b[0m:").unwrap().1.split_once('.').unwrap().0;
        assert_eq!(
            first_error(&check(&scratch, &text, &mut scripts)).0.to_string(),
            line,
            "{}",
            path.display()
        );
    }
    hold_to_z3(&scratch, &scripts);
}

#[test]
fn sails_own_programs_print_their_output() {
    let scratch = Scratch::new();
    for (path, text, expected) in cases("run") {
        for command in ["eval", "run"] {
            assert_eq!(on(&scratch, &[command], &text).output(), expected.trim_end(), "{}", path.display());
        }
    }
}

#[test]
fn each_rule_accepts_and_rejects() {
    let (scratch, mut scripts) = (Scratch::new(), Vec::new());
    for case in include_str!("sail/rules.txt").split("\n== ").skip(1) {
        let (title, text) = case.split_once('\n').unwrap();
        let checked = check(&scratch, text, &mut scripts);
        assert_eq!(checked.code, Some(title.starts_with("reject").into()), "{title}: {}", checked.stderr);
        if let Some((before, after)) = text.split_once(" // ") {
            let ((line, said), phrase) = (first_error(&checked), after.lines().next().unwrap());
            assert!(line == before.lines().count() && said.contains(phrase), "{title}: line {line}: {said}");
        }
    }
    hold_to_z3(&scratch, &scripts);
}

#[test]
fn the_librarys_own_functions_have_their_types() {
    let (scratch, mut scripts) = (Scratch::new(), Vec::new());
    check(&scratch, include_str!("../src/sail/library.sail"), &mut scripts).output();
    assert!(scripts[0].matches("proved").count() > 20);
    hold_to_z3(&scratch, &scripts);
}

#[test]
fn the_rest_of_sail_is_named() {
    let scratch = Scratch::new();
    for (text, what) in [
        ("enum e = {A, B}", "`enum`"),
        ("struct s = {a : int}", "`struct`"),
        ("register r : int", "`register`"),
        ("scattered union u", "`scattered`"),
        ("function clause f() = 1", "`clause`"),
        ("val m : int <-> bool", "a mapping"),
        ("let a = [|1, 2|]", "a list"),
        ("let a = [1, 2]", "a vector of anything but single bits"),
        ("let a = 1.5", "a real number"),
        ("overload f = a | b", "an overload without braces"),
        ("let a = match 1 { n when n > 0 => 1 }", "a guard with `when`"),
        (r#"let a = """a""""#, "a string in triple quotes"),
        ("let a = [b with c]", "an update of a field of a bitfield"),
        ("let a = b.c", "a field of a struct"),
        ("let a : int = undefined", "`undefined`"),
        ("let a = try 1 catch { _ => 2 }", "`try`"),
        ("val f : vector(2, dec, int) -> unit", "the type `vector`"),
        ("type n : Int", "an abstract type"),
        ("default Order inc", "the order `inc`"),
        ("$define X", "the directive `$define`"),
        ("$include \"other.sail\"", "`$include \"other.sail\"`"),
        ("$[complete] let a = 1", "an attribute"),
    ] {
        on(&scratch, &["check"], text).fails(1, &[&format!("{what} is unsupported"), "case.sail:1:"]);
    }
}

#[test]
fn bad_input_gets_its_place_and_cause() {
    let scratch = Scratch::new();
    on(&scratch, &["check"], "/* /* */").fails(1, &["never closed", ":1:1"]);
    on(&scratch, &["check"], "let a = 0xG").fails(1, &["not a number", ":1:9"]);
    on(&scratch, &["check"], "let é = 1").fails(1, &["no meaning", ":1:5"]);
    on(&scratch, &["check"], &format!("let a = {}", nest("(", "1", ")", 50_000))).fails(3, &["nested"]);
    on(&scratch, &["check"], &format!("let a = {{ let a = 1; {} a }}", "let a = (a, a);".repeat(60)))
        .fails(3, &["parts"]);
    on(
        &scratch,
        &["check"],
        &format!("function f(a : int) -> int = {{ {} a }}", "let a = a * a + 1;".repeat(60)),
    )
    .output();
    on(&scratch, &["eval"], "").fails(1, &["no function `main`"]);
    on(&scratch, &["type"], "").fails(2, &["MiniSail"]);
    on(&scratch, &["eval"], "val f : unit -> unit\nfunction main() -> unit = f()")
        .fails(1, &["no `function`", ":2:27"]);
    let endless = "function f() -> int = { while true do (); 1 }\nlet a = f()\nfunction main() -> int = 1";
    on(&scratch, &["eval", "--fuel", "100000"], endless).fails(3, &["top-level `let`"]);
    let lie = "val f = \"add_int\" : (int, int) -> nat\nfunction main() -> nat = f(-1, 0)";
    on(&scratch, &["eval"], lie).fails(1, &["external function"]);
}

#[test]
fn a_files_own_meanings_come_before_the_librarys() {
    let text = r#"$include <prelude.sail>
        overload operator / = {tdiv_int}
        overload operator >> = {sail_arith_shiftright}
        function same(a : option(int), b : option(int)) -> bool = true
        overload operator == = {same}
        val rest = {_: "tmod_int", coq: "emod_int"} : (int, int) -> int
        function main() -> (int, bits(8), bool, int) = (-7 / 2, 0x80 >> 1, Some(1) == Some(2), rest(-7, 2))"#;
    assert_eq!(on(&Scratch::new(), &["eval"], text).output(), "(-3, 0xC0, true, -1)");
}

#[test]
fn what_would_double_at_each_level_ends() {
    let scratch = Scratch::new();
    let chain = nest("(if 0 < ", "1", " < 2 then 1 else 0)", 40);
    on(&scratch, &["check"], &format!("type n : Int = {chain}")).fails(1, &["a chain of comparisons"]);
    let unions: String =
        (1..40).map(|n| format!("union u{n} = {{ A{n} : u{0}, B{n} : u{0} }}\n", n - 1)).collect();
    let text = format!("type u0 = int\n{unions}function f(x : u39) -> u39 = x");
    on(&scratch, &["extract", "-o", "ebin"], &text).fails(0, &["`f` is not exported"]);
}

#[test]
fn a_failure_has_its_place_with_and_without_erlang() {
    let scratch = Scratch::new();
    for (failing, message) in [
        ("assert(n > 0, \"none\")", "an assertion fails: none"),
        ("match n { 1 => () }", "no pattern matches"),
        ("print_int(\"\", 1 / n)", "division by zero"),
        ("exit()", "calls `exit`"),
    ] {
        let text = format!(
            "function f(n : int) -> unit =\n  {failing}\nfunction main() -> unit = {{ print(\"a\"); f(0) }}"
        );
        for command in ["eval", "run"] {
            assert_eq!(on(&scratch, &[command], &text).fails(1, &[message, "case.sail:2:"]).stdout, "a");
        }
    }
}

#[test]
fn an_off_by_one_in_an_example_is_a_type_error() {
    let (scratch, mut scripts) = (Scratch::new(), Vec::new());
    for (name, mistakes) in [
        ("crc32", [("'bytes - 1", "'bytes"), ("downto 0", "downto -1"), ("8 * i + 7", "8 * i + 8")]),
        ("ipv4", [("< 8 * 20", "< 8 * 19"), ("words < 5", "words < 4"), ("words == 0", "words == -1")]),
        (
            "emulator",
            [
                ("here >= count", "here > count"),
                ("count - 1 - here", "count - here"),
                ("value : bits(8)", "value : bits(9)"),
            ],
        ),
    ] {
        check(&scratch, &example(name), &mut scripts).output();
        for (right, wrong) in mistakes {
            let (_, said) = first_error(&check(&scratch, &example(name).replace(right, wrong), &mut scripts));
            assert!(said.contains("the constraint is"), "{name}, {wrong}: {said}");
        }
    }
    hold_to_z3(&scratch, &scripts);
}

#[test]
fn the_examples_agree_with_erlang() {
    let scratch = Scratch::new();
    for name in ["crc32", "ipv4", "emulator"] {
        scratch.write(&format!("{name}.sail"), example(name));
        scratch.henk(&["extract", "-o", "ebin", "--file", &format!("{name}.sail")]).output();
    }
    scratch.validate();
    let by_hand = repository("benches/sail/sail_by_hand.erl");
    run(scratch.capped("erlc").args(["-Werror", "-o", "ebin"]).arg(by_hand), "").output();
    let script = r#"
        rand:seed(exsss, 1),
        [begin Data = rand:bytes(Size), Sum = <<(erlang:crc32(Data)):32>>, Sum = crc32_api:crc32(Data) end || Size <- lists:seq(0, 300)],
        Packet = <<16#45000018000040004011B8BCC0A80001C0A800C7DEADBEEF:192>>,
        {'Packet', 64, 17, <<192, 168, 0, 1>>, <<192, 168, 0, 199>>, <<>>, <<16#DEADBEEF:32>>} = ipv4_api:parse(Packet),
        Packets = [binary:part(Packet, 0, Size) || Size <- lists:seq(0, 24)]
            ++ [<<(binary:decode_unsigned(Packet) bxor (1 bsl Bit)):192>> || Bit <- lists:seq(0, 191)],
        [true = ipv4_api:parse(It) =:= sail_by_hand:parse(It) || It <- Packets],
        Program = fun() -> << <<(rand:uniform(6)):4, (rand:uniform(4096)):12>> || _ <- lists:seq(1, 12) >> end,
        [true = emulator_api:run(It, 50) =:= sail_by_hand:run(It, 50) || _ <- lists:seq(1, 500), It <- [<<(Program())/binary, 0:16>>]],
        {'Halted', <<5050:16>>, _, _, _} = emulator_api:main()"#;
    scratch.erl(script).output();
}

const EXPORTS: &str = "
union shape('n) = { Dot : unit, Line : (bits(4), range(0, 'n)), Wide : bits('n) }
val pick : forall 'n 'i, 0 <= 'i < 'n. (bits('n), int('i)) -> bit
function pick(v, i) = v[i]
val same : forall 'n. (int('n), shape('n), option((bool, bits(8)))) -> (shape('n), option((bool, bits(8))))
function same(_, s, o) = (s, o)
function even(n : {'k, 'k > 0. int(2 * 'k)}, s : string, u : unit) -> nat = n - 2
function half(n : nat) -> nat = n / 2
val loose : forall 'n. range(0, 'n) -> int
function loose(n) = n
";

#[test]
fn a_call_that_breaks_a_refinement_raises_badarg() {
    let scratch = Scratch::new();
    scratch.write("Edge.sail", EXPORTS);
    let said = scratch.extract(&["--file", "Edge.sail"]).stderr;
    assert!(said.contains("`loose` is not exported"), "{said}");
    scratch.henk(&["extract", "--file", "Edge.sail", "-o", "src", "--emit", "erl"]).output();
    assert!(scratch.read("src/edge_api.erl").contains("-spec pick(bitstring(), integer()) -> <<_:1>>."));
    run(scratch.capped("erlc").args(["-Werror", "-o", "src", "src/edge_api.erl"]), "").output();
    let script = r#"
        <<1:1>> = edge_api:pick(<<4:3>>, 2), 2 = edge_api:even(4, <<"é"/utf8>>, ok),
        [{S, O} = edge_api:same(3, S, O) || S <- ['Dot', {'Line', <<9:4>>, 3}, {'Wide', <<5:3>>}], O <- ['None', {'Some', {true, <<7>>}}]],
        [{'EXIT', {badarg, _}} = (catch apply(edge_api, F, A)) || {F, A} <- [
            {pick, [<<4:3>>, 3]}, {pick, [<<4:3>>, -1]}, {pick, [4, 0]}, {pick, [<<1>>, 0.0]},
            {even, [3, <<>>, ok]}, {even, [0, <<>>, ok]}, {even, [2, "", ok]}, {even, [2, <<>>, {}]},
            {same, [3, {'Line', <<9:4>>, 4}, 'None']}, {same, [3, {'Line', <<9>>, 0}, 'None']}, {same, [3, {'Wide', <<5:4>>}, 'None']},
            {same, [3, {'Dot', ok}, 'None']}, {same, [3, 'Dot', {'Some', {1, <<7>>}}]}, {same, [3, 'Dot', {'Some', true}]}]]"#;
    scratch.erl(script).output();
}

#[test]
fn a_store_holds_a_sail_file_and_calls_it() {
    let caller = "import Std/Nat\nforeign half : Nat -> Nat := \"edge_api\" \"half\"\ndef quarter (n : Nat) : Nat := half (half n)\n";
    let scratch = Scratch::store(&[("Edge.sail", EXPORTS), ("Caller.hk", caller)]);
    scratch.henk(&["check"]).output();
    scratch.henk(&["extract", "-o", "ebin", "--file", "Edge.sail"]).output();
    scratch.henk(&["extract", "-o", "ebin", "--clean"]).output();
    scratch.erl("25 = caller_api:quarter(100)").output();
}
