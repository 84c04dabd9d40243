-module(henk_church_tests).

-include_lib("eunit/include/eunit.hrl").

-import(henk_church, [ap/2, from_nat/1, to_nat/1, from_list/1, to_list/1]).

round_trips_test_() ->
    Kinds = [
        {from_nat, to_nat, [0, 1, 16#1F600, 1 bsl 80]},
        {from_bool, to_bool, [true, false]},
        {from_list, to_list, [[], [a, {b}, "c"], lists:seq(1, 100000)]},
        {from_string, to_string, ["", "größe 😀"]},
        {from_maybe, to_maybe, [nothing, {just, nothing}]},
        {from_either, to_either, [{left, 1}, {right, 2}]},
        {from_pair, to_pair, [{1, 2}]}
    ],
    [?_assertEqual(Value, henk_church:To(henk_church:From(Value))) || {From, To, Values} <- Kinds, Value <- Values].

values_outside_their_types_test_() ->
    Cases = [
        {from_nat, -1},
        {from_nat, 1.0},
        {from_bool, yes},
        {from_list, [1 | 2]},
        {from_string, <<255>>},
        {from_maybe, just},
        {from_either, {up, 1}},
        {from_pair, {1, 2, 3}}
    ],
    [?_assertError(badarg, henk_church:From(Value)) || {From, Value} <- Cases].

agrees_with_extracted_code_test() ->
    ?assertEqual(42, to_nat(ap('Nat':mul(), [from_nat(6), from_nat(7)]))),
    ?assertEqual(1024, to_nat(ap('Nat':pow(), [from_nat(2), from_nat(10)]))),
    ?assertEqual([s, s, z], ap(from_nat(2), [fun(Rest) -> [s | Rest] end, [z]])),
    ?assertEqual([c, b, a], to_list(ap('List':reverse(), [from_list([a, b, c])]))),
    ?assertEqual({just, a}, henk_church:to_maybe(ap('List':head(), [from_list([a, b])]))),
    ?assertEqual(false, henk_church:to_bool(ap('Bool':'not'(), [henk_church:from_bool(true)]))),
    ?assertEqual({left, 1}, henk_church:to_either(ap('Either':'Left'(), [1]))),
    ?assertEqual(2, ap('Prod':snd(), [henk_church:from_pair({1, 2})])),
    ?assertEqual(made, ap(henk_church:unit(), [made])).
