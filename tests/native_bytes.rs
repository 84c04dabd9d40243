//! `Bytes` and `Text` as Erlang's binaries, `Result` as `{ok, _}` and `{error, _}`, and IO on `Text`.

mod rows;

use crate::support::{Scratch, program, repository, run};

const IMPORTS: &str = "import Std/Bool\nimport Std/Bytes\nimport Std/Id\nimport Std/Int\nimport Std/List
import Std/Maybe\nimport Std/Nat\nimport Std/Result\nimport Std/Text\n";

const BAD: &str = "Bad = fun(F) -> try F() of V -> error({accepted, F, V}) catch error:badarg -> ok end end";

fn store(definitions: &str) -> Scratch {
    Scratch::store(&[("Mine.hk", &format!("{IMPORTS}{definitions}"))])
}

/// Writes Erlang source, and gives the expression that loads a module from it, in place of its `.beam`.
fn compile_source(scratch: &Scratch, module: &str) -> String {
    scratch.henk(&["extract", "--emit", "erl", "-o", "src"]).output();
    format!(
        r#"{{ok, _, Code}} = compile:file("src/{module}.erl", [binary, report, warnings_as_errors]),
           {{module, _}} = code:load_binary({module}, "", Code)"#
    )
}

/// Runs the calls on the `.beam` and then on the source.
fn call(scratch: &Scratch, calls: &str) {
    scratch.extract(&[]);
    let load = compile_source(scratch, "mine_api");
    scratch.erl(&format!("{BAD}, Run = fun() -> {calls} end, Run(), {load}, Run()")).output();
}

#[test]
fn segments_become_one_construction_and_one_pattern() {
    let scratch = store(
        r#"def frame (tag : Nat) (body : Bytes) : Bytes := <<tag:8, (size body):16, body/bytes>>
def unframe (input : Bytes) : Result (Nat * Bytes * Bytes) Bytes :=
  case input
  | <<tag:8, n:16, body:n/bytes, rest/bytes>> -> Ok (tag, (body, rest))
  | _ -> Error input
def exact (input : Bytes) : Int := case input | <<"PK", 3, n:32/signed-little>> -> n | _ -> 0
def path (line : Text) : Maybe Text := case line | "GET " ++ rest -> Just rest | _ -> Nothing
def greeting : Text := "größe"
"#,
    );
    call(
        &scratch,
        r#"<<1, 0, 2, "ab">> = mine_api:frame(257, <<"ab">>),
           {ok, {1, {<<"ab">>, <<"c">>}}} = mine_api:unframe(<<1, 0, 2, "abc">>),
           [{error, Part} = mine_api:unframe(Part) || Part <- [<<>>, <<1>>, <<1, 0>>, <<1, 0, 2, "a">>]],
           [-2, 0, 0] = [mine_api:exact(<<"PK", 3, -2:Size/little>>) || Size <- [32, 24, 40]],
           [{just, <<"/">>}, nothing] = [mine_api:path(Line) || Line <- [<<"GET /">>, <<"GET">>]],
           <<103, 114, 246/utf8, 223/utf8, 101>> = mine_api:greeting()"#,
    );
    let source = scratch.read("src/mine_api.erl");
    for written in [
        "<<Tag, (byte_size(Body)):16, Body/binary>>",
        ", N:16, Body:N/binary, Rest/binary>>",
        "N:32/signed-little>>",
        r#"<<"GET ", Rest/binary>>"#,
        "-spec path(unicode:unicode_binary()) -> {just, unicode:unicode_binary()} | nothing.",
        "{ok, {non_neg_integer(), {binary(), binary()}}} | {error, binary()}",
    ] {
        assert!(source.contains(written), "{written}\n{source}");
    }
}

#[test]
fn a_result_may_be_a_binary_in_some_calls_only() {
    let scratch = store(
        "def Value (isText : Bool) : Type := if isText then Text else Nat
data Term : Bool -> Type :=
  | Number (n : Nat) : Term False | Word (text : Text) : Term True | Join (a b : Term True) : Term True
def evaluate {b : Bool} (term : Term b) : Value b :=
  case term | Number n -> n | Word text -> text | Join x y -> #Std/Text/append (evaluate x) (evaluate y)
def number (term : Term False) : Nat := evaluate term
def text (term : Term True) : Text := evaluate term",
    );
    call(
        &scratch,
        r#"3 = mine_api:number({'Number', 3}),
           <<"ab">> = mine_api:text({'Join', {'Word', <<>>}, {'Join', {'Word', <<"a">>}, {'Word', <<"b">>}}})"#,
    );
}

#[test]
fn what_is_no_binary_or_no_text_is_refused_at_any_depth() {
    let scratch = store(
        "def raw (b : Bytes) : Nat := size b
def text (t : Text) : Text := t
def deep (all : List (Maybe (Text * Bytes))) : Nat := length all
def made (f : Nat -> Text) : Text := f 0
def word (b : Bytes) (exact : size b == 4) : Bytes := drop 2 b
def same (a b : Text) (equal : a == b) : Text := a
def starting (b : Bytes) (is : b == <<1, 2>>) : Bytes := b
foreign encoded : List Nat -> Text := \"erlang\" \"list_to_binary\"
def checked (codes : List Nat) : Text := encoded codes",
    );
    call(
        &scratch,
        r#"[Bad(fun() -> mine_api:F(Term) end) || F <- [raw, text], Term <- [<<1:7>>, <<"a", 1:1>>, "a", [<<"a">>], a]],
           Broken = [<<128>>, <<192, 128>>, <<224, 159, 191>>, <<237, 160, 128>>, <<244, 144, 128, 128>>, <<226, 130>>,
                     <<255>>, <<(binary:copy(<<"a">>, 100000))/binary, 237, 191, 191>>],
           [begin
                Bad(fun() -> mine_api:text(B) end),
                Bad(fun() -> mine_api:deep([nothing, {just, {B, <<>>}}]) end),
                Bad(fun() -> mine_api:made(fun(_) -> B end) end),
                Bad(fun() -> mine_api:checked(binary_to_list(B)) end),
                1 = mine_api:deep([{just, {<<>>, B}}])
            end || B <- Broken],
           Bad(fun() -> mine_api:deep([{just, {<<>>, <<1:1>>}}]) end),
           <<_:3, Unaligned:3/binary, _:5>> = <<0:3, 16#FFFF/utf8, 0:5>>,
           [T = mine_api:text(T) || T <- [<<>>, <<0>>, Unaligned, <<16#FFFE/utf8>>, <<16#10FFFF/utf8>>]],
           <<3, 4>> = mine_api:word(<<1, 2, 3, 4>>), Bad(fun() -> mine_api:word(<<1, 2, 3>>) end),
           <<"a">> = mine_api:same(<<"a">>, <<"a">>), Bad(fun() -> mine_api:same(<<"a">>, <<"b">>) end),
           <<1, 2>> = mine_api:starting(<<1, 2>>), Bad(fun() -> mine_api:starting(<<1, 2, 3>>) end)"#,
    );
}

/// Were any of these to copy at each step, it would copy terabytes.
#[test]
fn recursion_on_binaries_takes_linear_time() {
    let scratch = store(
        r#"def swapped (b : Bytes) : Bytes := case b | <<x, y, rest/bytes>> -> <<y, x, (swapped rest)/bytes>> | _ -> b
def onto (front b : Bytes) : Bytes := case b | <<x, rest/bytes>> -> onto <<front/bytes, (x + 1)>> rest | _ -> front
def quoted (t : Text) : Text :=
  case t
  | "<" ++ rest -> "&lt;" ++ quoted rest
  | <<c/utf8, rest/text>> -> <<c/utf8, (quoted rest)/text>>
  | "" -> "."
def words (ns : List Nat) : Bytes := case ns | [] -> <<>> | n :: rest -> <<n:16>> ++ words rest
def skipped (b : Bytes) : Bytes := case b | <<0, 0, rest/bytes>> -> rest | _ -> b
def count (n : Nat) (b : Bytes) : Nat := case n | 0 -> size b | Succ k -> count k (drop 1 (skipped b))"#,
    );
    call(
        &scratch,
        r#"Many = fun(Part) -> binary:copy(Part, 1000000) end,
           true = mine_api:swapped(<<(Many(<<1, 2>>))/binary, 3>>) =:= <<(Many(<<2, 1>>))/binary, 3>>,
           true = mine_api:onto(<<>>, Many(<<1, 255>>)) =:= Many(<<2, 0>>),
           true = mine_api:quoted(Many(<<"<", 233/utf8>>)) =:= <<(Many(<<"&lt;", 233/utf8>>))/binary, ".">>,
           true = mine_api:words(lists:duplicate(1000000, 258)) =:= Many(<<1, 2>>),
           1000000 = mine_api:count(1000000, Many(<<0, 1>>))"#,
    );
}

#[test]
fn only_the_types_of_the_prelude_get_erlangs_forms() {
    let own = "import Std/Nat\ndata Result (A E : Type) := Ok A | Error E\ndef good : Result Nat Nat := Ok 1";
    let subset = include_str!("../prelude/Std/Bytes/Subset.hk");
    let user = "import Std/Bytes\ndef one : Bytes := take 1 (fromList [7, 8])";
    let scratch = Scratch::store(&[("Own.hk", own), ("Mine.hk", user), ("Std/Bytes/Subset.hk", subset)]);
    scratch.write("Std/Bytes.hk", include_str!("../prelude/Std/Bytes.hk"));
    scratch.extract(&["Own", "Mine"]);
    scratch.erl("{'Ok', 1} = own_api:good(), <<7>> = mine_api:one()").output();

    scratch.write("Std/Bytes/Subset.hk", format!("{subset}\ndef more : Nat := 0\n"));
    scratch.extract(&["Own", "Mine"]);
    scratch.erl("[7] = mine_api:one()").output();
}

#[test]
fn values_are_shown_as_they_are_written() {
    let scratch = store(
        r#"def all : List (Result Text Bytes) := [Ok "a\"é\n", Ok "", Error <<1, 258:16>>, Error <<>>]"#,
    );
    let shown = r#"[Ok "a\"é\n", Ok "", Error <<1, 1, 2>>, Error <<>>]"#;
    assert_eq!(scratch.henk(&["eval", "#Mine/all"]).output(), shown);
}

#[test]
fn programs_do_their_io_on_text() {
    let source = r#"import Std/IO
import Std/Nat
import Std/Text
def greet : IO Nat := bind getLine (fun name -> bind (putLine ("hi " ++ name)) (fun _ -> Pure (length name)))
def numbered : Loop Nat :=
  loop 1 (fun (n : Nat) ->
    bind getLine (fun line ->
      if line == "" then Pure (Continue n)
      else if line == "end" then Pure (Stop n)
      else WriteLine (showNat n ++ " " ++ line) (Pure (Continue (n + 1)))))"#;
    let scratch = Scratch::store(&[("Mine.hk", source)]);
    scratch.write("henk.toml", "[erlang]\nstyle = \"snake\"\n");
    assert_eq!(scratch.henk_with_input(&["run", "#Mine/greet"], "größe\r\n").output(), "hi größe");
    let numbered = scratch.henk_with_input(&["run", "#Mine/numbered"], "a\n\né\nend\nb\n");
    assert_eq!(numbered.output(), "1 a\n2 é");
    scratch.henk_with_input(&["run", "#Mine/numbered"], b"\xff\n").fails(1, &["not UTF-8"]);

    scratch.henk(&["extract", "--escript", "#Mine/numbered", "-o", "numbered"]).output();
    assert_eq!(run(scratch.capped("escript").arg("numbered"), "é\nb").output(), "1 é\n2 b");

    scratch.henk(&["extract", "Mine", "--runtime", "-o", "ebin"]).output();
    let harness = r##"Options = #{get_line => fun() -> get(line) end, put_line => fun(Line) -> put(printed, Line) end},
        put(line, <<233/utf8>>), {ok, 1} = henk:run_io(mine_api:greet(), Options), <<"hi ", 233/utf8>> = get(printed),
        put(line, "end"), {ok, 1} = henk:run_ioi(mine_api:numbered(), Options),
        application:load(henk), application:set_env(henk, executable, "HENK"),
        {ok, Loaded} = henk:load("#Mine/greet", "#Std/IO/IO #Std/Nat/Nat"),
        {ok, 3} = henk:run_io(Loaded:main(), Options), <<"hi end">> = get(printed)"##;
    scratch.erl(&harness.replace("HENK", crate::support::HENK)).output();
}

#[test]
fn the_codec_is_called_over_a_socket_and_from_elixir() {
    let scratch = Scratch::store(&[("Proved/Codec.hk", include_str!("../examples/Proved/Codec.hk"))]);
    scratch.extract(&[]);
    let tests = repository("examples/Proved/codec_tests.erl");
    run(scratch.capped("erlc").args(["-Werror", "-o", "ebin"]).arg(tests), "").output();
    assert!(scratch.erl("ok = eunit:test(codec_tests)").output().contains("All 4 tests passed"));
    if program(&["elixir"]).is_some() {
        let mut elixir = scratch.capped("elixir");
        elixir
            .args(["-pa", "ebin", "-e", "ExUnit.start()", "-r"])
            .arg(repository("examples/services/test/codec_test.exs"));
        assert!(run(&mut elixir, "").output().contains("3 tests, 0 failures"));
    }
}

#[test]
fn a_named_function_is_built_into_the_worker_that_takes_it() {
    let sum = Vec::from_iter((0..150).map(|n| format!("f (x + {n})"))).join(" + ");
    let scratch = store(&format!(
        "private def large (f : Nat -> Nat) (x : Nat) : Nat := {sum}
private def outer (f g : Nat -> Nat) (x : Nat) : Nat := large f x + 2 * large g x
private def double (n : Nat) : Nat := 2 * n
private def square (n : Nat) : Nat := n * n
def both (x : Nat) : Nat := outer double square x + outer square square x"
    ));
    call(&scratch, "true = mine_api:both(3) =:= lists:sum([2 * N + 5 * N * N || N <- lists:seq(3, 152)])");
    assert!(!scratch.read("src/mine_api.erl").split("format_error(").next().unwrap().contains("fun("));
}
