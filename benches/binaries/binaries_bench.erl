%% Times extracted code on binaries against bit syntax written by hand, side by side in one VM.
-module(binaries_bench).
-export([main/0]).

-define(ROUNDS, 9).
-define(TARGET, 1.3).

-spec main() -> no_return().
main() ->
    rand:seed(exsss, 1),
    Agree = [table("The codec", proved_codec_api, codec_by_hand, codec()),
             table("Other programs", binaries_api, binaries_by_hand, others())],
    streaming(),
    halt(case Agree of [true, true] -> 0; _ -> 1 end).

%% Each row is a function, its argument, and how often it is called.
codec() ->
    Bodies = bodies(200),
    [Short, Long] = [rand:bytes(Size) || Size <- [20, 300]],
    [{encode, Short, 100000}, {encode, Long, 100000},
     {decode, codec_by_hand:encode(Short), 500000}, {decode, codec_by_hand:encode(Long), 500000},
     {encodeAll, Bodies, 1000}, {decodeAll, codec_by_hand:encodeAll(Bodies), 1000}].

others() ->
    Noise = rand:bytes(32768),
    Runs = <<(binary:copy(<<Byte>>, 1 + Byte rem 20)) || <<Byte>> <= rand:bytes(3000)>>,
    Rows = binary:copy(<<"17,Jürgen,a<b & c,,12.50\n"/utf8>>, 1000),
    [{adler, Noise, 50}, {wordSum, Noise, 200}, {header, <<16#45, 0, 60:16, (rand:bytes(56))/binary>>, 300000},
     {hex, Noise, 20}, {base64, Noise, 30}, {runs, Runs, 50}, {expand, binaries_by_hand:runs(Runs), 50},
     {table, Rows, 20}, {fields, Rows, 10}, {escape, Rows, 20}, {request, <<"SET colour 16711680">>, 30000}].

bodies(Count) -> [rand:bytes(rand:uniform(320)) || _ <- lists:seq(1, Count)].

%% Prints the rows, and tells whether the results agree. A missed target is shown, since timings vary.
table(Title, Native, ByHand, Rows) ->
    io:format("~n~-22s ~10s ~10s ~7s~n", [Title, "henk ns", "hand ns", "ratio"]),
    lists:all(fun(Agree) -> Agree end, [row(Native, ByHand, Row) || Row <- Rows]).

row(Native, ByHand, {Name, Argument, Count}) ->
    [Ours, Theirs] = fastest([fun() -> repeat(Count, fun Module:Name/1, Argument) end || Module <- [Native, ByHand]]),
    Agree = Native:Name(Argument) =:= ByHand:Name(Argument),
    Remark = if not Agree -> "  WRONG RESULT"; Ours > Theirs * ?TARGET -> "  MISSED"; true -> "" end,
    io:format("~-12s ~7b B ~10.1f ~10.1f ~7.2f~s~n",
              [Name, iolist_size(Argument), Ours / Count, Theirs / Count, Ours / Theirs, Remark]),
    Agree.

repeat(0, _, _) -> ok;
repeat(Count, Function, Argument) -> _ = Function(Argument), repeat(Count - 1, Function, Argument).

%% A stream arrives in packets, and each is decoded with what the one before left.
streaming() ->
    Streams = [proved_codec_api:encodeAll(bodies(Count)) || Count <- [20000, 200000]],
    [Small, Large] = fastest([fun() -> stream(Stream, <<>>) end || Stream <- Streams]),
    io:format("~nstreaming ~b and ~b bytes: ~.1f and ~.1f ms, ~.1f times as long~n",
              [byte_size(Stream) || Stream <- Streams] ++ [Small / 1.0e6, Large / 1.0e6, Large / Small]).

stream(<<Packet:1460/binary, Later/binary>>, Buffer) ->
    {_, Left} = proved_codec_api:decodeAll(<<Buffer/binary, Packet/binary>>),
    stream(Later, Left);
stream(Last, Buffer) ->
    {_, <<>>} = proved_codec_api:decodeAll(<<Buffer/binary, Last/binary>>).

%% The least nanoseconds for each function. They take turns, each time in a new process.
fastest(Functions) ->
    Rounds = [[time(Function) || Function <- Functions] || _ <- lists:seq(1, ?ROUNDS)],
    lists:foldl(fun(Round, Least) -> lists:zipwith(fun min/2, Round, Least) end, hd(Rounds), Rounds).

time(Function) ->
    {_, Monitor} = spawn_monitor(fun() ->
        garbage_collect(),
        {Time, _} = timer:tc(Function),
        exit({time, Time})
    end),
    receive {'DOWN', Monitor, _, _, Reason} -> {time, Time} = Reason, 1000 * max(Time, 1) end.
