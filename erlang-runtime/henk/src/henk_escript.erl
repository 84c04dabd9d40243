%% The entry point of the files that `henk extract --escript` writes.
-module(henk_escript).

-export([main/1]).

-spec main([string()]) -> no_return().
main(_Arguments) ->
    {ok, [Words]} = init:get_argument(henk_program),
    [Kind, Module, Function] = [list_to_atom(Word) || Word <- Words],
    %% A closed pipe ends the standard I/O server, which would log that as a crash.
    ok = logger:set_primary_config(level, none),
    %% As bytes, whatever the locale and the release, so that bad UTF-8 is told apart from a failed read.
    ok = io:setopts([binary, {encoding, latin1}]),
    try henk_io:run(Kind, Module:Function(), #{}) of
        _ -> halt(0)
    catch
        error:{standard_io, Closed} when Closed =:= terminated; Closed =:= epipe ->
            halt(0, [{flush, false}]);
        Class:Reason:Stack ->
            Lines = [[Line, $\n] || Line <- henk_io:explain(Class, Reason, Stack)],
            _ = io:setopts(standard_error, [{encoding, unicode}]),
            io:put_chars(standard_error, ["error: " | Lines]),
            halt(1)
    end.
