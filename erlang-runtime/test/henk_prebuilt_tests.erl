%% The modules that the binary embeds must be what their sources say. If not, run `make runtime`.
-module(henk_prebuilt_tests).

-include_lib("eunit/include/eunit.hrl").

sources() -> filelib:wildcard("erlang-runtime/henk/src/*.erl").

module(Path) -> list_to_atom(filename:rootname(filename:basename(Path))).

application_lists_each_module_test() ->
    {ok, [{application, henk, Keys}]} = file:consult(code:where_is_file("henk.app")),
    Modules = lists:sort([module(Source) || Source <- sources()]),
    ?assertEqual(Modules, proplists:get_value(modules, Keys)),
    ?assertEqual(Modules, lists:sort([module(Beam) || Beam <- filelib:wildcard("erlang-runtime/prebuilt/*.beam")])),
    ?assertEqual("henk " ++ proplists:get_value(vsn, Keys) ++ "\n", os:cmd("henk --version")).

%% OTP 25 compiles `<<_/binary>> = X` to an instruction that OTP 29 no longer has.
%% Later disassemblers cannot read its table of types; on 29, loading the modules shows the same.
uses_no_retired_instruction_test_() ->
    [fun uses_no_retired_instruction/0 || erlang:system_info(otp_release) =:= "25"].

uses_no_retired_instruction() ->
    Uses = [
        {Beam, Name}
     || Beam <- filelib:wildcard("erlang-runtime/prebuilt/*.beam"),
        {function, Name, _, _, Code} <- element(6, beam_disasm:file(Beam)),
        {test, bs_test_unit, _, _} <- Code
    ],
    ?assertEqual([], Uses).

is_fresh_test_() ->
    [{Source ++ " (`make runtime` rebuilds it)", {timeout, 60, fun() -> is_fresh(Source) end}} || Source <- sources()].

%% Any compiler can compare the functions. The one that built the module can compare all of it.
is_fresh(Source) ->
    {Module, Embedded, _} = code:get_object_code(module(Source)),
    {ok, Module, Compiled} = compile:file(Source, [binary, deterministic, debug_info]),
    ?assert(functions(Compiled) =:= functions(Embedded)),
    compiler(Compiled) =:= compiler(Embedded) andalso
        ?assert({beam_lib:md5(Compiled), forms(Compiled)} =:= {beam_lib:md5(Embedded), forms(Embedded)}).

forms(Beam) ->
    {ok, {_, [{abstract_code, {_, Forms}}]}} = beam_lib:chunks(Beam, [abstract_code]),
    Forms.

functions(Beam) -> [erl_parse:map_anno(fun(_) -> 0 end, Form) || {function, _, _, _, _} = Form <- forms(Beam)].

compiler(Beam) ->
    {ok, {_, [{compile_info, Info}]}} = beam_lib:chunks(Beam, [compile_info]),
    lists:keyfind(version, 1, Info).
