-module(shop_tests).

-include_lib("eunit/include/eunit.hrl").

total_test() ->
    ?assertEqual(0, shop:total(#{})),
    ?assertEqual(1350, shop:total(#{tea => {3, 250}, cake => {1, 600}})).

a_negative_price_is_refused_test() ->
    ?assertError(badarg, till_api:total([{1, -5}])).

tickets_test() ->
    Machine = shop:open(),
    ?assertEqual([1, 2, 3], [shop:ticket(Machine) || _ <- "abc"]).
