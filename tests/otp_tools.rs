//! What `cover`, xref and Dialyzer make of extracted modules.

use crate::support::Scratch;

const CLOCK: &str = r#"import Std/Nat

foreign largest : Nat -> Nat -> Nat := "erlang" "max"
foreign missing : Nat -> Nat := "nowhere" "nothing"

def later (a b : Nat) : Nat := add 1 (largest a b)

def never (a : Nat) : Nat := missing a
"#;

fn extracted(targets: &[&str]) -> Scratch {
    let scratch = Scratch::store(&[
        ("Clock.hk", CLOCK),
        ("Till/double", "λ(n : #Nat) → #Nat/add n n"),
        ("Till/square", "-- A number times itself.\nλ(n : #Nat) → #Nat/mul n n"),
    ]);
    scratch.henk(&[&["extract", "-o", "ebin"], targets].concat()).output();
    scratch
}

#[test]
fn cover_runs_the_code_and_counts_the_lines_of_the_source() {
    let script = "[{ok, _}, {ok, _}, {ok, _}] = [cover:compile_beam(M) || M <- [clock_api, till_api, 'Till']],
        [8, 49] = [clock_api:later(3, 7), till_api:square(7)],
        {'EXIT', {badarg, _}} = (catch till_api:square(-1)),
        4 = ((('Till':double())(fun(S) -> fun(Z) -> S(S(Z)) end end))(fun(X) -> X + 1 end))(0),
        {ok, Lines} = cover:analyse(clock_api, calls, line),
        {ok, Calls} = cover:analyse(till_api, calls, function),
        io:write({lists:usort([L || {{_, L}, N} <- Lines, N > 0, L > 4]), lists:max([L || {{_, L}, 0} <- Lines]),
                  [{F, N} || {{_, F, 1}, N} <- Calls, lists:member(F, [double, square])]})";
    assert_eq!(extracted(&[]).erl(script).output(), "{[6],8,[{double,0},{square,2}]}");
}

#[test]
fn xref_sees_foreign_calls() {
    let script = r#"{ok, X} = xref:start([]), {ok, _} = xref:add_directory(X, "ebin", [{warnings, false}]),
        {ok, Calls} = xref:q(X, "XC"), io:write(lists:usort([To || {_, {nowhere, _, _} = To} <- Calls]))"#;
    assert_eq!(extracted(&[]).erl(script).output(), "[{nowhere,nothing,1}]");
}

/// The modules ask Dialyzer to keep quiet about them, so they are compiled again without that.
#[test]
fn dialyzer_finds_each_spec_true_of_its_code() {
    let script = r#"Plain = fun(File) ->
            {ok, {_, [{abstract_code, {_, Forms}}]}} = beam_lib:chunks(File, [abstract_code]),
            {ok, _, Bytes} = compile:forms([F || F <- Forms, element(3, F) =/= dialyzer], [debug_info]),
            ok = file:write_file(File, Bytes)
        end,
        Files = filelib:wildcard("ebin/*_api.beam"),
        Run = fun() -> dialyzer:run([{analysis_type, plt_build}, {output_plt, "plt"}, {get_warnings, true}, {files, Files}]) end,
        [] = [Warning || {Kind, _, _} = Warning <- Run(), Kind =/= warn_unknown],
        lists:foreach(Plain, Files),
        io:write({length(Files), [Warning || {warn_contract_types, _, _} = Warning <- Run()]})"#;
    assert_eq!(extracted(&["Till", "Empty", "Maybe", "Either"]).erl(script).output(), "{4,[]}");
}
