%% The twin of examples/Proved/Codec.hk.
-module(codec_by_hand).
-export([encode/1, decode/1, encodeAll/1, decodeAll/1]).

-spec encode(binary()) -> binary().
encode(Body) -> <<(varint(byte_size(Body)))/binary, Body/binary>>.

varint(N) when N < 128 -> <<N>>;
varint(N) -> <<1:1, N:7, (varint(N bsr 7))/binary>>.

-spec decode(binary()) -> {'Done', binary(), binary()} | 'More'.
decode(Input) -> decode(Input, 0, 0).

decode(<<0:1, Low:7, After/binary>>, Shift, Sum) ->
    Size = Sum + (Low bsl Shift),
    case After of
        <<Body:Size/binary, Rest/binary>> -> {'Done', Body, Rest};
        _ -> 'More'
    end;
decode(<<1:1, Low:7, Rest/binary>>, Shift, Sum) -> decode(Rest, Shift + 7, Sum + (Low bsl Shift));
decode(<<>>, _, _) -> 'More'.

-spec encodeAll([binary()]) -> binary().
encodeAll(Bodies) -> <<<<(varint(byte_size(Body)))/binary, Body/binary>> || Body <- Bodies>>.

-spec decodeAll(binary()) -> {[binary()], binary()}.
decodeAll(Input) -> decode_all(Input, []).

decode_all(Input, Bodies) ->
    case decode(Input) of
        {'Done', Body, Rest} -> decode_all(Rest, [Body | Bodies]);
        'More' -> {lists:reverse(Bodies), Input}
    end.
