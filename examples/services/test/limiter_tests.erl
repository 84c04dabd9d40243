-module(limiter_tests).

-include_lib("eunit/include/eunit.hrl").
-include("limiter_api.hrl").

-spec a_bucket_refills_at_its_rate_test() -> term().
a_bucket_refills_at_its_rate_test() ->
    Limit = #limit{rate = 2, period = 1000, burst = 3},
    Start = -576460751000,
    {ok, Empty} = limiter_api:take(Limit, Start, 3, limiter_api:full(Limit, Start)),
    ?assertEqual({error, exhausted}, limiter_api:take(Limit, Start + 499, 1, Empty)),
    ?assertMatch({ok, _}, limiter_api:take(Limit, Start + 500, 1, Empty)),
    ?assertMatch({ok, _}, limiter_api:take(Limit, 0, 3, Empty)),
    ?assertEqual({error, exhausted}, limiter_api:take(Limit, 0, 4, Empty)),
    ?assertError(badarg, limiter_api:take(Limit, 0, -1, Empty)).

-spec clients_together_get_no_more_than_the_rate_test() -> term().
clients_together_get_no_more_than_the_rate_test() ->
    Start = erlang:monotonic_time(millisecond),
    {ok, Server} = limiter_server:start_link(1, 10, 20),
    Ask = fun() -> exit(length([ok || _ <- lists:seq(1, 500), limiter_server:take(Server, 1) =:= ok])) end,
    Clients = [spawn_monitor(Ask) || _ <- lists:seq(1, 8)],
    Granted = lists:sum([receive {'DOWN', Monitor, _, _, Count} -> Count end || {_, Monitor} <- Clients]),
    Elapsed = erlang:monotonic_time(millisecond) + 1 - Start,
    ok = gen_server:stop(Server),
    ?assert(Granted >= 20),
    ?assert(Granted =< 20 + Elapsed div 10).
