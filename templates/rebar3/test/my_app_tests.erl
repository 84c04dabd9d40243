-module(my_app_tests).

-include_lib("eunit/include/eunit.hrl").

total_test() -> ?assertEqual(850, my_app:total(#{tea => 250, cake => 600})).

a_negative_price_is_refused_test() -> ?assertError(badarg, my_app:total(#{tea => -1})).
