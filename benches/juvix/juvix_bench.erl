%% Runs each program from henk's own bytecode and from its Erlang source through erlc, in one VM.
-module(juvix_bench).

-export([main/1]).

%% The least of so many runs counts, unless one run takes long enough to be steady.
-define(ROUNDS, 3).
-define(STEADY_MILLISECONDS, 5000).

main([Folder | Programs]) ->
    io:format("~n~-22s ~10s ~10s ~7s~n", ["JuvixCore, CPU seconds", "our .beam", "erlc", "ratio"]),
    [report(Program, compare(Folder, Program, ?ROUNDS)) || Program <- Programs],
    io:format("The target is a ratio of at most 1.2.~n"),
    halt().

report(Program, {Direct, Compiled}) ->
    io:format("~-22s ~10.2f ~10.2f ~7.2f~n", [Program, Direct / 1000, Compiled / 1000, Direct / Compiled]).

compare(Folder, Program, Rounds) ->
    {Direct, Output} = measure(Folder, "direct.henk." ++ Program),
    {Compiled, Output} = measure(Folder, "erlc.henk." ++ Program),
    case Rounds > 1 andalso Direct < ?STEADY_MILLISECONDS of
        true ->
            {NextDirect, NextCompiled} = compare(Folder, Program, Rounds - 1),
            {min(Direct, NextDirect), min(Compiled, NextCompiled)};
        false ->
            {Direct, Compiled}
    end.

measure(Folder, Name) ->
    {module, Module} = code:ensure_loaded(list_to_atom(Name)),
    Path = filename:join(Folder, Name ++ ".out"),
    {ok, Device} = file:open(Path, [write]),
    {Start, _} = statistics(runtime),
    {_, Monitor} = spawn_monitor(fun() ->
        group_leader(Device, self()),
        Module:main()
    end),
    normal = receive {'DOWN', Monitor, process, _, Reason} -> Reason end,
    {End, _} = statistics(runtime),
    ok = file:close(Device),
    {ok, Output} = file:read_file(Path),
    {End - Start, Output}.
