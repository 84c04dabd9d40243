%% The Erlang half of the back end's tests: loads each output of each module and runs its script.
%%
%% A folder holds beam/M.beam, erl/M.erl and asm/M.S, and script/M with expressions that must not
%% fail. They see the module as M and the kind of output as Output. A forms/M.beam is compiled again
%% from its debug chunk.
-module(henk_backend).
-export([main/1, note/1, stack/0, failure/1, agrees/3]).

%% The steps after which the interpreter gives up on a generated program.
-define(FUEL, 200000).
%% The validator cannot check a million-deep module of more bytes than this under the memory cap. Only a
%% folder with a file named `million_deep' is let off.
-define(LARGEST_VALIDATED, 5000000).

main([Folder]) ->
    ok = io:setopts([{encoding, unicode}]),
    {ok, Names} = file:list_dir(filename:join(Folder, "script")),
    Failures = [
        io:format("~ts as ~p: ~0tP~n", [Name, Output, Failure, 60])
     || Name <- lists:sort(Names),
        {Output, Extension} <- [{beam, ".beam"}, {erl, ".erl"}, {asm, ".S"}, {forms, ".beam"}],
        File <- [filename:join([Folder, Output, Name ++ Extension])],
        filelib:is_file(File),
        Failure <- run(list_to_atom(Name), Output, File, filename:join([Folder, "script", Name]))
    ],
    halt(if Failures =:= [], Names =/= [] -> 0; true -> 1 end).

run(Module, Output, File, Script) ->
    try
        {module, Module} = code:load_binary(Module, File, bytes(Output, File)),
        {ok, Text} = file:read_file(Script),
        {ok, Tokens, _} = erl_scan:string(unicode:characters_to_list(Text) ++ "."),
        {ok, Expressions} = erl_parse:parse_exprs(Tokens),
        erl_eval:exprs(Expressions, [{'File', File}, {'M', Module}, {'Output', Output}]),
        []
    catch
        _:Reason:Stack -> [{Reason, lists:sublist(Stack, 2)}]
    after
        code:purge(Module),
        code:delete(Module),
        code:purge(Module)
    end.

bytes(beam, File) ->
    {ok, Bytes} = file:read_file(File),
    IsExempt = byte_size(Bytes) > ?LARGEST_VALIDATED andalso filelib:is_file("million_deep"),
    IsExempt orelse (ok = henk_validate:file(Bytes)),
    Bytes;
bytes(forms, File) ->
    {ok, {_, [{abstract_code, {_, Forms}}]}} = beam_lib:chunks(File, [abstract_code]),
    {ok, _, Bytes} = compile:forms(Forms, [report_errors]),
    Bytes;
bytes(Output, File) ->
    Options = [binary, return, warnings_as_errors | [from_asm || Output =:= asm]],
    {ok, _, Bytes, []} = compile:file(File, Options),
    Bytes.

%% An effect whose order shows. It also collects garbage, which finds badly kept registers.
note(Value) ->
    put(notes, [plain(Value) | get(notes)]),
    garbage_collect(),
    Value.

stack() ->
    {stack_size, Words} = process_info(self(), stack_size),
    Words.

%% The reason for which a fun fails, and the file and line at the top of the stack trace.
failure(Fun) ->
    try Fun() of
        Value -> {returned, Value}
    catch
        error:Reason:Stack ->
            [{File, Line} | _] = [{F, L} || {_, _, _, [{file, F}, {line, L} | _]} <- Stack],
            {Reason, File, Line}
    end.

%% Compares each function of a module with an interpreter of its IR: values, failures and effects.
agrees(Output, Module, Functions) ->
    put(functions, list_to_tuple(Functions)),
    Compared = [
        case outcome(Output, fun() -> apply(Module, Name, Arguments) end) of
            Expected -> ok;
            Found -> error({Name, Arguments, {expected, Expected}, {found, Found}})
        end
     || {Name, Parameters, Body} <- Functions,
        Numbers <- [[0, 1, 2], [7, -3, 0], [2, 2, 1 bsl 70]],
        Arguments <- [lists:sublist(Numbers, length(Parameters))],
        Scope <- [bind(Parameters, Arguments, #{})],
        Expected <- [outcome(Output, fun() -> evaluate(Body, Scope) end)],
        element(1, Expected) =/= out_of_fuel
    ],
    [_ | _] = Compared.

outcome(Output, Fun) ->
    put(notes, []),
    put(fuel, ?FUEL),
    Result =
        try
            {ok, plain(Fun())}
        catch
            throw:out_of_fuel -> out_of_fuel;
            error:Reason -> {error, reason(Output, plain(Reason))}
        end,
    {Result, get(notes)}.

%% Function clauses, `andalso` and `not` have their own ways to say that no branch matches.
reason(erl, {Tag, _}) when Tag =:= case_clause; Tag =:= badarg -> badarg;
reason(erl, function_clause) -> badarg;
reason(_, Reason) -> Reason.

plain(Fun) when is_function(Fun) -> erlang:fun_info(Fun, arity);
plain([Head | Tail]) -> [plain(Head) | plain(Tail)];
plain(Tuple) when is_tuple(Tuple) -> list_to_tuple(plain(tuple_to_list(Tuple)));
plain(Other) -> Other.

evaluate(Expression, Scope) ->
    put(fuel, get(fuel) - 1) > 0 orelse throw(out_of_fuel),
    step(Expression, Scope).

step({variable, Id}, Scope) ->
    (map_get(Id, Scope))();
step({constant, Value}, _) ->
    Value;
step({lambda, Parameters, Body}, Scope) ->
    Run = fun(Arguments) -> evaluate(Body, bind(Parameters, Arguments, Scope)) end,
    case Parameters of
        [] -> fun() -> Run([]) end;
        [_] -> fun(A) -> Run([A]) end;
        [_, _] -> fun(A, B) -> Run([A, B]) end;
        [_, _, _] -> fun(A, B, C) -> Run([A, B, C]) end
    end;
step({apply, Parts}, Scope) ->
    [Fun | Arguments] = all(Parts, Scope),
    apply(Fun, Arguments);
step({call, Index, Arguments}, Scope) ->
    {_, Parameters, Body} = element(Index + 1, get(functions)),
    evaluate(Body, bind(Parameters, all(Arguments, Scope), #{}));
step({foreign, Module, Name, Arguments}, Scope) ->
    apply(Module, Name, all(Arguments, Scope));
step({tuple, Fields}, Scope) ->
    list_to_tuple(all(Fields, Scope));
step({cons, Fields}, Scope) ->
    [Head, Tail] = all(Fields, Scope),
    [Head | Tail];
step({bits, Segments}, Scope) ->
    Parts = all(lists:append([[Value, Size] || {Value, Size, _} <- Segments]), Scope),
    build(Parts, [Format || {_, _, Format} <- Segments]);
step(none, _) ->
    none;
step({match, Subject, Branches}, Scope) ->
    match(evaluate(Subject, Scope), Branches, Scope);
step({bind, Id, Value, Body}, Scope) ->
    evaluate(Body, bind([Id], [evaluate(Value, Scope)], Scope));
step({letrec, Members, Body}, Scope) ->
    evaluate(Body, recursive(Members, Scope)).

all([], _) ->
    [];
all([First | Rest], Scope) ->
    Value = evaluate(First, Scope),
    [Value | all(Rest, Scope)].

bind(Ids, Values, Scope) ->
    maps:merge(Scope, maps:from_list([{Id, fun() -> V end} || {Id, V} <- lists:zip(Ids, Values)])).

recursive(Members, Scope) ->
    Close = fun(Lambda) -> fun() -> step(Lambda, recursive(Members, Scope)) end end,
    maps:merge(Scope, maps:from_list([{Id, Close(Lambda)} || {Id, Lambda} <- Members])).

match(Value, [], _) ->
    error({case_clause, Value});
match(Value, [{bits, Segments, Body} | Rest], Scope) ->
    case segments(Segments, Value, Scope) of
        no -> match(Value, Rest, Scope);
        Inner -> evaluate(Body, Inner)
    end;
match(Value, [{Pattern, Ids, Body} | Rest], Scope) ->
    case fields(Pattern, Value) of
        Fields when length(Fields) =:= length(Ids) -> evaluate(Body, bind(Ids, Fields, Scope));
        _ -> match(Value, Rest, Scope)
    end.

fields(any, _) -> [];
fields({constant, Value}, Value) -> [];
fields(cons, [Head | Tail]) -> [Head, Tail];
fields(tuple, Tuple) when is_tuple(Tuple) -> tuple_to_list(Tuple);
fields({tagged, Tag}, Tuple) when element(1, Tuple) =:= Tag -> tl(tuple_to_list(Tuple));
fields(_, _) -> no.

build([], []) ->
    <<>>;
build([Value, Size | Parts], [Format | Formats]) ->
    <<(put_segment(Format, Size, Value))/bits, (build(Parts, Formats))/bits>>.

put_segment([utf8], none, Value) -> <<Value/utf8>>;
put_segment([binary], none, Value) -> <<Value/binary>>;
put_segment([binary], Size, Value) -> <<Value:Size/binary>>;
put_segment([bitstring], none, Value) -> <<Value/bits>>;
put_segment([bitstring], Size, Value) -> <<Value:Size/bits>>;
put_segment([signed | Format], Size, Value) -> put_segment(Format, Size, Value);
put_segment([little], Size, Value) -> <<Value:Size/little>>;
put_segment([], Size, Value) -> <<Value:Size>>.

segments([], <<>>, Scope) ->
    Scope;
segments([{Field, Size, Format} | Segments], Bits, Scope) ->
    case {Field, get_segment(Format, evaluate(Size, Scope), Bits)} of
        {{variable, Id}, {Value, Rest}} -> segments(Segments, Rest, bind([Id], [Value], Scope));
        {{constant, Value}, {Value, Rest}} -> segments(Segments, Rest, Scope);
        _ -> no
    end;
segments(_, _, _) ->
    no.

get_segment(Format, Size, Bits) ->
    case {Format, Size, Bits} of
        {[utf8], none, <<Value/utf8, Rest/bits>>} -> {Value, Rest};
        {[binary], none, <<Value/binary>>} -> {Value, <<>>};
        {[bitstring], none, <<Value/bits>>} -> {Value, <<>>};
        {[binary], _, <<Value:Size/binary, Rest/bits>>} -> {Value, Rest};
        {[bitstring], _, <<Value:Size/bits, Rest/bits>>} -> {Value, Rest};
        {[], _, <<Value:Size, Rest/bits>>} -> {Value, Rest};
        {[little], _, <<Value:Size/little, Rest/bits>>} -> {Value, Rest};
        {[signed], _, <<Value:Size/signed, Rest/bits>>} -> {Value, Rest};
        {[signed, little], _, <<Value:Size/signed-little, Rest/bits>>} -> {Value, Rest};
        _ -> no
    end.
