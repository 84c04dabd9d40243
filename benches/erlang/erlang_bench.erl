%% `henk run` beside hand-written echo loops, many hosted programs at once, and the services.
-module(erlang_bench).

-export([main/1]).

-define(LINES, 1000000).
-define(PROCESSES, 10000).
-define(ROUNDS, 10).
-define(CALLS, 200).

main([Folder]) ->
    echo(Folder),
    processes_at_once(),
    services(),
    halt().

echo(Folder) ->
    Henk = "henk run '#Morte/corecursive'",
    Erl = "erl -pa " ++ Folder ++ "/ebin ",
    Runs = [
        {"henk run", Henk, ?LINES},
        {"by hand, io:get_line and io:put_chars", Erl ++ "-noshell -run echo_by_hand with_io", ?LINES},
        {"by hand, a port on the descriptors", Erl ++ "-noinput -run echo_by_hand with_port", ?LINES},
        {"henk run", Henk, ?LINES div 10},
        {"henk run", Henk, 0}
    ],
    io:format("~n~-40s ~9s ~9s ~9s~n", ["Echo, whole process", "lines", "seconds", "peak MiB"]),
    [
        io:format("~-40s ~9b ~9.2f ~9b~n", [Name, Lines | measure(Folder, Command, Lines)])
     || {Name, Command, Lines} <- Runs
    ].

measure(Folder, Command, Lines) ->
    [Input, Output] = [filename:join(Folder, Name) || Name <- ["input.txt", "output.txt"]],
    Text = <<<<"line ", (integer_to_binary(N))/binary, " of the input\n">> || N <- lists:seq(1, Lines)>>,
    ok = file:write_file(Input, Text),
    Arguments = ["-c", lists:concat(["exec ", Command, " <", Input, " >", Output])],
    Start = erlang:monotonic_time(millisecond),
    Port = open_port({spawn_executable, "/bin/sh"}, [{args, Arguments}, exit_status]),
    {os_pid, Process} = erlang:port_info(Port, os_pid),
    Watcher = spawn_link(fun() -> watch(integer_to_list(Process), 0) end),
    0 = receive {Port, {exit_status, Status}} -> Status end,
    Seconds = (erlang:monotonic_time(millisecond) - Start) / 1000,
    Watcher ! {peak, self()},
    {ok, Text} = file:read_file(Output),
    [Seconds, receive {peak, Kibibytes} -> Kibibytes div 1024 end].

%% The most memory that a process and its children are seen to hold.
watch(Process, Peak) ->
    receive
        {peak, Caller} -> Caller ! {peak, Peak}
    after 50 ->
        Rows = [string:lexemes(Row, " ") || Row <- string:lexemes(os:cmd("ps -A -o pid= -o ppid= -o rss="), "\n")],
        Sizes = [list_to_integer(Size) || [Id, Parent, Size] <- Rows, Id =:= Process orelse Parent =:= Process],
        watch(Process, max(Peak, lists:sum(Sizes)))
    end.

processes_at_once() ->
    Start = fun(_) -> element(2, henk_process:start_link({morte_api, corecursive, []})) end,
    {Starting, Processes} = timer:tc(lists, map, [Start, lists:seq(1, ?PROCESSES)]),
    Round = fun(_) ->
        [henk_process:send(Process, <<"a line of input">>) || Process <- Processes],
        [receive {henk, _, {line, <<"a line of input">>}} -> ok end || _ <- Processes]
    end,
    Size = fun() -> lists:sum([element(2, process_info(Process, memory)) || Process <- Processes]) div ?PROCESSES end,
    {Echoing, ok} = timer:tc(lists, foreach, [Round, lists:seq(1, ?ROUNDS)]),
    Early = Size(),
    lists:foreach(Round, lists:seq(1, 4 * ?ROUNDS)),
    io:format("~n~b henk_process echoes at once~n", [?PROCESSES]),
    row("milliseconds to start them all", Starting div 1000),
    row("lines echoed a second", ?PROCESSES * ?ROUNDS * 1000000 div Echoing),
    row(io_lib:format("bytes each, after ~b lines", [?ROUNDS]), Early),
    row(io_lib:format("bytes each, after ~b lines", [5 * ?ROUNDS]), Size()).

services() ->
    application:set_env(henk, stores, ["examples/rebar3/terms"]),
    {First, {_, _}} = timer:tc(henk, type, ["#List/map"]),
    Each = fun(Call) -> element(1, timer:tc(lists, foreach, [Call, lists:seq(1, ?CALLS)])) div ?CALLS end,
    io:format("~nServices, microseconds a call~n"),
    row("the first, which starts the port", First),
    row("henk:type/1", Each(fun(N) -> {{_, _}, _} = henk:type("#List/map -- " ++ integer_to_list(N)) end)),
    row("henk:type/1, from the cache", Each(fun(_) -> {{_, _}, _} = henk:type("#List/map") end)),
    row("henk:load/2", Each(fun(N) -> {ok, _} = henk:load("#Nat/add " ++ integer_to_list(N), "#Nat/@ -> #Nat/@") end)).

row(Name, Number) -> io:format("~-40s ~9b~n", [Name, Number]).
