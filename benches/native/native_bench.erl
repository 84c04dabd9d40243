%% Times native modules against the same algorithms written by hand, side by side in one VM.
-module(native_bench).
-export([main/0]).

-define(ROUNDS, 7).

-spec main() -> no_return().
main() ->
    Shuffled = [I * 7919 rem 100003 || I <- lists:seq(1, 100000)],
    Leq = fun(A, B) -> A =< B end,
    Verdicts =
        [suite("Church programs", bench_api, by_hand, [{Name, [Input]} || {Name, Input} <- by_hand:inputs()]),
         suite("Programs of other shapes", more_api, more_by_hand, more_by_hand:inputs()),
         table("Sorting 100,000 numbers, against lists:sort/2",
               [{sort, fun() -> list_api:sort(Leq, Shuffled) end, fun() -> lists:sort(Leq, Shuffled) end}], {3, 3}),
         multiplication()],
    halt(case lists:all(fun(Met) -> Met end, Verdicts) of true -> 0; false -> 1 end).

suite(Title, Native, ByHand, Inputs) ->
    Call = fun(Module, Name, Arguments) -> fun() -> apply(Module, Name, Arguments) end end,
    table(Title, [{Name, Call(Native, Name, Arguments), Call(ByHand, Name, Arguments)} || {Name, Arguments} <- Inputs], {1.1, 1.6}).

%% Prints the rows, and tells whether the results agree. A missed target is shown, since timings vary.
table(Title, Rows, {Target, Most}) ->
    io:format("~n~s~n~-12s ~10s ~10s ~7s ~12s ~12s ~7s~n",
              [Title, "", "henk ms", "hand ms", "ratio", "henk KiB", "hand KiB", "ratio"]),
    Results = [row(Row) || Row <- Rows],
    Times = [Time || {_, Time, _} <- Results],
    Mean = math:exp(lists:sum([math:log(Time) || Time <- Times]) / length(Times)),
    Met = Mean =< Target andalso lists:max(Times) =< Most andalso lists:max([Heap || {_, _, Heap} <- Results]) =< 2,
    io:format("geometric mean ~.2f; targets (mean ~p, each ~p, heap 2): ~s~n",
              [Mean, Target, Most, case Met of true -> "met"; false -> "MISSED" end]),
    lists:all(fun({Agree, _, _}) -> Agree end, Results).

row({Name, Native, ByHand}) ->
    {Natives, ByHands} = lists:unzip([{time(Native), time(ByHand)} || _ <- lists:seq(1, ?ROUNDS)]),
    [Ours, Theirs] = [lists:min(Times) / 1000 || Times <- [Natives, ByHands]],
    [OurHeap, TheirHeap] = [heap(Function) || Function <- [Native, ByHand]],
    Agree = Native() =:= ByHand(),
    io:format("~-12s ~10.2f ~10.2f ~7.2f ~12b ~12b ~7.2f~s~n",
              [Name, Ours, Theirs, Ours / Theirs, OurHeap div 128, TheirHeap div 128, OurHeap / TheirHeap,
               case Agree of true -> ""; false -> "  WRONG RESULT" end]),
    {Agree, Ours / Theirs, OurHeap / TheirHeap}.

%% Microseconds, in a new process that has already collected its arguments into its old generation.
time(Function) ->
    {_, Monitor} = spawn_monitor(fun() ->
        garbage_collect(),
        garbage_collect(self(), [{type, minor}]),
        {Time, _} = timer:tc(Function),
        exit({time, Time})
    end),
    receive {'DOWN', Monitor, _, _, {time, Time}} -> max(Time, 1) end.

%% The most words that the process had for its heaps and stack, its arguments included.
heap(Function) ->
    {Process, Monitor} = spawn_monitor(fun() ->
        receive go -> Function() end,
        exit(process_info(self(), total_heap_size))
    end),
    erlang:trace(Process, true, [garbage_collection]),
    Process ! go,
    Last = receive {'DOWN', Monitor, _, _, {total_heap_size, Words}} -> Words end,
    Delivered = erlang:trace_delivered(Process),
    receive {trace_delivered, Process, Delivered} -> largest(Process, Last) end.

largest(Process, Most) ->
    receive
        {trace, Process, _, Sizes} ->
            Blocks = [Size || {Kind, Size} <- Sizes, Kind =:= heap_block_size orelse Kind =:= old_heap_block_size],
            largest(Process, max(Most, lists:sum(Blocks)))
    after 0 -> Most
    end.

multiplication() ->
    Repeat = fun Repeat(0, _) -> ok; Repeat(Count, N) -> _ = nat_api:mul(N, N), Repeat(Count - 1, N) end,
    io:format("~nnat_api:mul(N, N)~n"),
    [io:format("N = ~-12b ~6.1f ns~n", [N, time(fun() -> Repeat(1000000, N) end) / 1000]) || N <- [10, 1000000000]],
    nat_api:mul(1000000000, 1000000000) =:= 1000000000000000000.
