%% Times the checking of each example, and its extracted module against the same algorithm by hand.
-module(sail_bench).

-export([main/1]).

%% The least of so many runs counts.
-define(ROUNDS, 7).

-spec main([string()]) -> no_return().
main([Henk]) ->
    rand:seed(exsss, 1),
    Data = rand:bytes(2000000),
    Packet = <<16#45000018000040004011B8BCC0A80001C0A800C7DEADBEEF:192>>,
    %% A loop of every kind of instruction, which ends when the fuel does.
    Program = <<16#1801:16, 16#2200:16, 16#4400:16, 16#5403:16, 16#3D00:16, 16#68FC:16>>,
    io:format("~n~-10s ~9s ~12s ~12s ~7s~n", ["MiniSail", "check, s", "ours, CPU s", "by hand", "ratio"]),
    report(Henk, crc32, fun(Module) -> Module:crc32(Data) end),
    report(Henk, ipv4, fun(Module) -> repeat(1000000, fun Module:parse/1, Packet) end),
    report(Henk, emulator, fun(Module) -> Module:run(Program, 5000000) end),
    io:format("The targets are a check in under 0.2 s, and a ratio of at most 1.5.~n"),
    halt().

report(Henk, Name, Work) ->
    Module = list_to_atom(lists:concat([Name, "_api"])),
    true = Work(Module) =:= Work(sail_by_hand),
    Rounds = [{check(Henk, Name), measure(Work, Module), measure(Work, sail_by_hand)} || _ <- lists:seq(1, ?ROUNDS)],
    [Check, Ours, ByHand] = [lists:min(Times) || Times <- tuple_to_list(lists:unzip3(Rounds))],
    io:format("~-10s ~9.3f ~12.3f ~12.3f ~7.2f~n", [Name, Check, Ours, ByHand, Ours / ByHand]).

check(Henk, Name) ->
    Arguments = ["check", "--no-cache", "--file", lists:concat(["examples/sail/", Name, ".sail"])],
    {Microseconds, 0} = timer:tc(fun() ->
        Port = open_port({spawn_executable, Henk}, [{args, Arguments}, exit_status]),
        receive {Port, {exit_status, Status}} -> Status end
    end),
    Microseconds / 1000000.

measure(Work, Module) ->
    {Start, _} = statistics(runtime),
    {_, Monitor} = spawn_monitor(fun() -> Work(Module) end),
    normal = receive {'DOWN', Monitor, process, _, Reason} -> Reason end,
    {End, _} = statistics(runtime),
    (End - Start) / 1000.

repeat(1, Function, Argument) -> Function(Argument);
repeat(Count, Function, Argument) -> Function(Argument), repeat(Count - 1, Function, Argument).
