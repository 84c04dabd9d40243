%% The algorithms of examples/sail as an Erlang programmer would write them, with the same results.
-module(sail_by_hand).

-export([crc32/1, parse/1, run/2]).

-spec crc32(binary()) -> <<_:32>>.
crc32(Data) -> <<(crc32(Data, 16#FFFFFFFF) bxor 16#FFFFFFFF):32>>.

crc32(<<Byte, Rest/binary>>, Crc) -> crc32(Rest, shift(Crc bxor Byte, 8));
crc32(<<>>, Crc) -> Crc.

shift(Sum, 0) -> Sum;
shift(Sum, Count) when Sum band 1 =:= 1 -> shift((Sum bsr 1) bxor 16#EDB88320, Count - 1);
shift(Sum, Count) -> shift(Sum bsr 1, Count - 1).

-spec parse(binary()) -> tuple() | atom().
parse(<<Version:4, Words:4, _, Total:16, _:32, Life, Protocol, _:16, From:4/binary, To:4/binary, Rest/binary>> = Data) ->
    if
        Version =/= 4 -> {'BadVersion', Version};
        Words < 5; Total < 4 * Words -> 'BadLength';
        Total > byte_size(Data) -> 'Truncated';
        true ->
            case is_intact(Data, 2 * Words, 0) of
                true ->
                    <<Options:(4 * (Words - 5))/binary, Payload:(Total - 4 * Words)/binary, _/binary>> = Rest,
                    {'Packet', Life, Protocol, From, To, Options, Payload};
                false ->
                    'BadChecksum'
            end
    end;
parse(Data) when is_binary(Data) ->
    'Truncated'.

is_intact(<<Word:16, Rest/binary>>, Words, Sum) when Words > 0 -> is_intact(Rest, Words - 1, Sum + Word);
is_intact(<<_/binary>>, 0, Sum) -> Sum > 0 andalso Sum rem 65535 =:= 0.

-spec run(binary(), non_neg_integer()) -> tuple() | atom().
run(Program, Fuel) -> run(Program, Fuel, 0, {0, 0, 0, 0}).

run(_, 0, _, _) ->
    'OutOfFuel';
run(Program, Fuel, Here, State) ->
    case Program of
        <<_:Here/binary-unit:16, Code:16, _/binary>> ->
            case decode(Code) of
                halt -> {A, B, C, D} = State, {'Halted', <<A:16>>, <<B:16>>, <<C:16>>, <<D:16>>};
                illegal -> {'Faulted', Here};
                {branch, Source, Offset} when element(Source, State) =/= 0 -> run(Program, Fuel - 1, Here + Offset, State);
                {branch, _, _} -> run(Program, Fuel - 1, Here + 1, State);
                Instruction -> run(Program, Fuel - 1, Here + 1, execute(Instruction, State))
            end;
        _ ->
            {'Faulted', Here}
    end.

decode(Code) ->
    Target = (Code bsr 10) band 3 + 1,
    case Code bsr 12 of
        0 -> halt;
        1 -> {load, Target, Code band 255};
        2 -> {add, Target, (Code bsr 8) band 3 + 1};
        3 -> {subtract, Target, (Code bsr 8) band 3 + 1};
        4 -> {exclusive, Target, (Code bsr 8) band 3 + 1};
        5 -> {shift, Target, Code band 15};
        6 -> {branch, Target, ((Code band 255) bxor 128) - 128};
        _ -> illegal
    end.

execute({load, Target, Value}, State) -> set(Target, State, Value);
execute({add, Target, Source}, State) -> set(Target, State, element(Target, State) + element(Source, State));
execute({subtract, Target, Source}, State) -> set(Target, State, element(Target, State) - element(Source, State));
execute({exclusive, Target, Source}, State) -> set(Target, State, element(Target, State) bxor element(Source, State));
execute({shift, Target, Amount}, State) -> set(Target, State, element(Target, State) bsl Amount).

set(Target, State, Value) -> setelement(Target, State, Value band 16#FFFF).
