%% Conversions between Erlang data and the Church encodings that curried modules use.
%% `from_*` makes a Church value, and `to_*` reads one. Elements are left as they are.
-module(henk_church).

-export([ap/2]).
-export([from_nat/1, from_bool/1, from_list/1, from_string/1]).
-export([from_maybe/1, from_either/1, from_pair/1, unit/0]).
-export([to_nat/1, to_bool/1, to_list/1, to_string/1, to_maybe/1, to_either/1, to_pair/1]).
-export_type([value/0]).

-type value() :: fun((term()) -> term()).

%% Applies a curried function to each argument in turn.
-spec ap(term(), [term()]) -> term().
ap(Function, []) -> Function;
ap(Function, [Argument | Rest]) -> ap(Function(Argument), Rest).

-spec from_nat(non_neg_integer()) -> value().
from_nat(N) when is_integer(N), N >= 0 ->
    fun(Succ) ->
        %% A numeral that comes back untouched is read in one step, so an emoji costs what a letter does.
        case Succ =:= counter() of
            true -> fun(Zero) -> Zero + N end;
            false -> fun(Zero) -> iterate(N, Succ, Zero) end
        end
    end;
from_nat(Other) ->
    error(badarg, [Other]).

-spec to_nat(value()) -> non_neg_integer().
to_nat(Numeral) -> (Numeral(counter()))(0).

-spec from_bool(boolean()) -> value().
from_bool(true) -> fun(True) -> fun(_False) -> True end end;
from_bool(false) -> fun(_True) -> fun(False) -> False end end;
from_bool(Other) -> error(badarg, [Other]).

-spec to_bool(value()) -> boolean().
to_bool(Bool) -> (Bool(true))(false).

-spec from_list([term()]) -> value().
from_list(Elements) ->
    Backwards = lists:reverse(Elements, []),
    fun(Cons) ->
        fun(Nil) -> lists:foldl(fun(Head, Tail) -> (Cons(Head))(Tail) end, Nil, Backwards) end
    end.

-spec to_list(value()) -> [term()].
to_list(List) -> (List(fun(Head) -> fun(Tail) -> [Head | Tail] end end))([]).

-spec from_string(unicode:chardata()) -> value().
from_string(Text) ->
    case unicode:characters_to_list(Text) of
        Points when is_list(Points) -> from_list([from_nat(Point) || Point <- Points]);
        _ -> error(badarg, [Text])
    end.

-spec to_string(value()) -> [non_neg_integer()].
to_string(String) -> [to_nat(Point) || Point <- to_list(String)].

-spec from_maybe({just, term()} | nothing) -> value().
from_maybe({just, Value}) -> fun(Just) -> fun(_Nothing) -> Just(Value) end end;
from_maybe(nothing) -> fun(_Just) -> fun(Nothing) -> Nothing end end;
from_maybe(Other) -> error(badarg, [Other]).

-spec to_maybe(value()) -> {just, term()} | nothing.
to_maybe(Maybe) -> (Maybe(fun(Value) -> {just, Value} end))(nothing).

-spec from_either({left | right, term()}) -> value().
from_either({left, Value}) -> fun(Left) -> fun(_Right) -> Left(Value) end end;
from_either({right, Value}) -> fun(_Left) -> fun(Right) -> Right(Value) end end;
from_either(Other) -> error(badarg, [Other]).

-spec to_either(value()) -> {left | right, term()}.
to_either(Either) -> (Either(fun(Value) -> {left, Value} end))(fun(Value) -> {right, Value} end).

-spec from_pair({term(), term()}) -> value().
from_pair({First, Second}) -> fun(Make) -> (Make(First))(Second) end;
from_pair(Other) -> error(badarg, [Other]).

-spec to_pair(value()) -> {term(), term()}.
to_pair(Pair) -> Pair(fun(First) -> fun(Second) -> {First, Second} end end).

-spec unit() -> value().
unit() -> fun(Make) -> Make end.

-spec counter() -> fun((integer()) -> integer()).
counter() -> fun(N) -> N + 1 end.

-spec iterate(non_neg_integer(), value(), term()) -> term().
iterate(0, _Succ, Value) -> Value;
iterate(N, Succ, Value) -> iterate(N - 1, Succ, Succ(Value)).
