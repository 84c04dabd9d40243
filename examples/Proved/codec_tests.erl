%% The proved codec, on a real socket.
-module(codec_tests).
-include_lib("eunit/include/eunit.hrl").

-define(CODEC, proved_codec_api).

varint_test() ->
    ?assertEqual([<<0>>, <<127>>, <<128, 1>>, <<172, 2>>], [?CODEC:encodeVarint(N) || N <- [0, 127, 128, 300]]),
    [?assertEqual({'Done', N, <<"rest">>}, ?CODEC:decodeVarint(<<(?CODEC:encodeVarint(N))/binary, "rest">>))
     || Bits <- lists:seq(0, 100), N <- [1 bsl Bits - 1, 1 bsl Bits]].

partial_frame_test() ->
    Frame = ?CODEC:encode(binary:copy(<<7>>, 200)),
    [?assertEqual('More', ?CODEC:decode(binary:part(Frame, 0, Size))) || Size <- lists:seq(0, byte_size(Frame) - 1)],
    ?assertEqual('More', ?CODEC:decode(<<(?CODEC:encodeVarint(1 bsl 200))/binary, "short">>)).

refusal_test() ->
    [?assertError(badarg, ?CODEC:decode(Term)) || Term <- [<<1:7>>, "list", 1]],
    ?assertError(badarg, ?CODEC:encodeAll([<<>>, <<1:1>>])).

socket_test_() -> {timeout, 60, fun socket/0}.

%% The stream is sent in two pieces for each place where it can be cut, and then a byte at a time.
socket() ->
    Bodies = [<<"first">>, <<>>, list_to_binary(lists:seq(0, 255)), <<128>>, binary:copy(<<255>>, 127)],
    Stream = ?CODEC:encodeAll(Bodies),
    Options = [binary, {active, false}, {nodelay, true}, {ip, loopback}],
    {ok, Listener} = gen_tcp:listen(0, Options),
    {ok, {Address, Port}} = inet:sockname(Listener),
    {ok, Sender} = gen_tcp:connect(Address, Port, Options),
    {ok, Receiver} = gen_tcp:accept(Listener, 5000),
    Cuts = [tuple_to_list(split_binary(Stream, Size)) || Size <- lists:seq(1, byte_size(Stream) - 1)],
    [?assertEqual({Bodies, <<>>}, relay(Pieces, Sender, Receiver, [], <<>>))
     || Pieces <- [[<<Byte>> || <<Byte>> <= Stream] | Cuts]],
    lists:foreach(fun gen_tcp:close/1, [Sender, Receiver, Listener]).

%% Each piece is decoded before the next is sent, so that TCP cannot join them.
relay([Piece | Pieces], Sender, Receiver, Bodies, Buffer) ->
    ok = gen_tcp:send(Sender, Piece),
    {ok, Received} = gen_tcp:recv(Receiver, byte_size(Piece), 5000),
    {New, Left} = ?CODEC:decodeAll(<<Buffer/binary, Received/binary>>),
    relay(Pieces, Sender, Receiver, Bodies ++ New, Left);
relay([], _, _, Bodies, Buffer) ->
    {Bodies, Buffer}.
