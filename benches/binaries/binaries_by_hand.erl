%% The twins of programs/Binaries.hk. Those on text test it for UTF-8 first, as the extracted ones do.
-module(binaries_by_hand).
-export([adler/1, wordSum/1, header/1, hex/1, base64/1, runs/1, expand/1, table/1, fields/1, escape/1, request/1]).
-compile({inline, [digit/1, sextet/2, letter/1]}).

-spec adler(binary()) -> non_neg_integer().
adler(Input) -> adler(Input, 1, 0).

adler(<<B, Rest/binary>>, Low, High) ->
    Sum = (Low + B) rem 65521,
    adler(Rest, Sum, (High + Sum) rem 65521);
adler(<<>>, Low, High) -> High * 65536 + Low.

-spec wordSum(binary()) -> non_neg_integer().
wordSum(Input) -> words(Input, 0).

words(<<Word:16, Rest/binary>>, Sum) -> words(Rest, Sum + Word);
words(<<Last>>, Sum) -> Sum + Last * 256;
words(<<>>, Sum) -> Sum.

-spec header(binary()) -> tuple() | 'Malformed'.
header(<<16#45, _, Total:16, _:32, _, Protocol, _:16, Source:32, Target:32, Payload/binary>>)
        when Total =:= byte_size(Payload) + 20 ->
    {'Packet4', Protocol, Source, Target, Payload};
header(_) -> 'Malformed'.

-spec hex(binary()) -> binary().
hex(Input) -> hex(Input, <<>>).

hex(<<B, Rest/binary>>, Front) -> hex(Rest, <<Front/binary, (digit(B bsr 4)), (digit(B band 15))>>);
hex(<<>>, Front) -> Front.

digit(N) when N < 10 -> $0 + N;
digit(N) -> $a - 10 + N.

-spec base64(binary()) -> binary().
base64(Input) -> base64(Input, <<>>).

base64(<<N:24, Rest/binary>>, Front) ->
    base64(Rest, <<Front/binary, (sextet(N, 18)), (sextet(N, 12)), (sextet(N, 6)), (sextet(N, 0))>>);
base64(<<N:16>>, Front) -> <<Front/binary, (sextet(N, 10)), (sextet(N, 4)), (sextet(N * 4, 0)), "=">>;
base64(<<N>>, Front) -> <<Front/binary, (sextet(N, 2)), (sextet(N * 16, 0)), "==">>;
base64(<<>>, Front) -> Front.

sextet(N, Shift) -> letter((N bsr Shift) band 63).

letter(N) when N < 26 -> N + 65;
letter(N) when N < 52 -> N + 71;
letter(N) when N < 62 -> N - 4;
letter(62) -> $+;
letter(_) -> $/.

-spec runs(binary()) -> binary().
runs(<<B, Rest/binary>>) -> runs(Rest, 1, B, <<>>);
runs(<<>>) -> <<>>.

runs(<<Last, Rest/binary>>, Count, Last, Front) when Count < 255 -> runs(Rest, Count + 1, Last, Front);
runs(<<B, Rest/binary>>, Count, Last, Front) -> runs(Rest, 1, B, <<Front/binary, Count, Last>>);
runs(<<>>, Count, Last, Front) -> <<Front/binary, Count, Last>>.

-spec expand(binary()) -> binary().
expand(Input) -> <<(binary:copy(<<B>>, Count)) || <<Count, B>> <= Input>>.

-spec table(binary()) -> [[binary()]].
table(Text) -> [binary:split(Line, <<",">>, [global]) || Line <- binary:split(utf8(Text), <<"\n">>, [global])].

-spec fields(binary()) -> [binary()].
fields(Text) -> fields(utf8(Text), <<>>).

fields(<<",", Rest/binary>>, Field) -> [Field | fields(Rest, <<>>)];
fields(<<C/utf8, Rest/binary>>, Field) -> fields(Rest, <<Field/binary, C/utf8>>);
fields(<<>>, Field) -> [Field].

-spec escape(binary()) -> binary().
escape(Text) -> escape(utf8(Text), <<>>).

escape(<<"<", Rest/binary>>, Front) -> escape(Rest, <<Front/binary, "&lt;">>);
escape(<<"&", Rest/binary>>, Front) -> escape(Rest, <<Front/binary, "&amp;">>);
escape(<<C/utf8, Rest/binary>>, Front) -> escape(Rest, <<Front/binary, C/utf8>>);
escape(<<>>, Front) -> Front.

-spec request(binary()) -> {just, {binary(), non_neg_integer()}} | nothing.
request(Line) ->
    case utf8(Line) of
        <<"SET ", Rest/binary>> ->
            case binary:split(Rest, <<" ">>) of
                [Key, <<_, _/binary>> = Digits] -> number(Digits, 0, Key);
                _ -> nothing
            end;
        _ -> nothing
    end.

number(<<C, Rest/binary>>, N, Key) when C >= $0, C =< $9 -> number(Rest, 10 * N + C - $0, Key);
number(<<>>, N, Key) -> {just, {Key, N}};
number(_, _, _) -> nothing.

utf8(Text) -> <<_/binary>> = unicode:characters_to_binary(Text, utf8).
