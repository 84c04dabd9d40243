%% Ordinary Erlang around the terms in terms/Till.
-module(shop).

-export([total/1, open/0, ticket/1]).

-spec total(#{Name :: term() => {Quantity :: non_neg_integer(), Price :: non_neg_integer()}}) -> non_neg_integer().
total(Basket) -> till_api:total(maps:values(Basket)).

%% Starts a ticket machine for the caller.
-spec open() -> pid().
open() ->
    {ok, Machine} = henk_process:start_link(till_api:tickets()),
    Machine.

-spec ticket(pid()) -> integer().
ticket(Machine) ->
    ok = henk_process:send(Machine, "next"),
    receive
        {henk, Machine, {line, Number}} -> binary_to_integer(Number)
    end.
