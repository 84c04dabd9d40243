%% The proved examples, called as any Erlang code is.
-module(proved_tests).
-behaviour(supervisor).
-export([init/1]).
-include_lib("eunit/include/eunit.hrl").

sort_test() ->
    rand:seed(exsss, 1),
    [?assertEqual(lists:sort(Numbers), proved_sort_api:sort(Numbers))
     || Length <- lists:seq(0, 50), Numbers <- [[rand:uniform(1 bsl Length) || _ <- lists:seq(1, Length)]]],
    ?assertError(badarg, proved_sort_api:sort([1, -1])).

merge_sort_test() ->
    rand:seed(exsss, 2),
    [?assertEqual(lists:sort(Numbers), proved_merge_sort_api:mergeSort(Numbers))
     || Length <- lists:seq(0, 50), Numbers <- [[rand:uniform(20) || _ <- lists:seq(1, Length)]]].

euclid_test() ->
    ?assertEqual([6, 5, 0, 1 bsl 70],
                 [proved_euclid_api:euclid(A, B) || {A, B} <- [{12, 18}, {0, 5}, {0, 0}, {3 bsl 70, 1 bsl 90}]]).

split_test() ->
    ?assertEqual([34, 33, 33], proved_split_api:split(100, 3)),
    ?assertError(badarg, proved_split_api:split(100, 0)).

compiler_test() ->
    Expression = {'Binary', 'Times', {'Binary', 'Minus', {'Number', 10}, {'Number', 3}}, {'Number', 6}},
    Code = proved_compiler_api:compile(Expression),
    ?assertEqual([{'Push', 10}, {'Push', 3}, {'Apply', 'Minus'}, {'Push', 6}, {'Apply', 'Times'}], Code),
    ?assertEqual([42], proved_compiler_api:execute(Code, [])),
    ?assertEqual(42, proved_compiler_api:interpret(Expression)).

ledger_test() ->
    Ledger = [{'Holds', 1, 1 bsl 70}],
    ?assertEqual({just, [{'Holds', 1, 5}, {'Holds', 2, (1 bsl 70) - 5}]},
                 proved_ledger_api:transfer(Ledger, 1, 2, (1 bsl 70) - 5)),
    ?assertEqual(nothing, proved_ledger_api:transfer(Ledger, 1, 2, (1 bsl 70) + 1)),
    ?assertEqual(nothing, proved_ledger_api:transfer(Ledger, 2, 1, 1)).

supervised_bank_test() ->
    {ok, Supervisor} = supervisor:start_link(?MODULE, self()),
    [{_, Bank, worker, _}] = supervisor:which_children(Supervisor),
    ?assertEqual([<<"done">>, <<"refused">>, <<"70">>, <<"30">>],
                 [ask(Bank, Line) || Line <- ["1 2 30", "2 1 31", "1", "2"]]),
    exit(Bank, kill),
    ?assertEqual(<<"100">>, ask(successor(Supervisor, Bank), "1")),
    ok = gen_server:stop(Supervisor).

init(Owner) ->
    {ok, {#{}, [henk_process:child_spec(#{program => {proved_bank_api, main, []}, owner => Owner})]}}.

ask(Bank, Line) ->
    henk_process:send(Bank, Line),
    receive {henk, Bank, {line, Answer}} -> Answer end.

successor(Supervisor, Old) ->
    case supervisor:which_children(Supervisor) of
        [{_, New, _, _}] when is_pid(New), New =/= Old -> New;
        _ -> successor(Supervisor, Old)
    end.
