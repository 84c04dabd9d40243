-module(accounts_tests).

-include_lib("eunit/include/eunit.hrl").
-include("accounts_api.hrl").

-spec a_transfer_moves_money_or_says_why_not_test() -> term().
a_transfer_moves_money_or_says_why_not_test() ->
    Ledger = accounts_api:open([{2, 5}, {1, 100}]),
    {ok, After} = accounts_api:transfer(1, 2, 30, Ledger),
    ?assertEqual([{1, 70}, {2, 35}], accounts_api:balances(After)),
    {ok, Same} = accounts_api:transfer(1, 1, 30, Ledger),
    ?assertEqual({just, 100}, accounts_api:balance(1, Same)),
    ?assertEqual({error, {short_by, 25}}, accounts_api:transfer(2, 1, 30, Ledger)),
    ?assertEqual({error, {no_account, 3}}, accounts_api:transfer(1, 3, 30, Ledger)),
    ?assertError(badarg, accounts_api:transfer(1, 2, -30, Ledger)),
    ?assertError(badarg, accounts_api:transfer(1, 2, 30, #{1 => 100})).

-spec payments_keep_the_total_test() -> term().
payments_keep_the_total_test() ->
    Ledger = accounts_api:open([{Account, 100} || Account <- lists:seq(1, 1000)]),
    Payments = [#payment{payer = I * 7 rem 1010, payee = I * 13 rem 1010, amount = I rem 150} || I <- lists:seq(1, 5000)],
    After = accounts_api:settle(Payments, Ledger),
    ?assertNotEqual(accounts_api:balances(Ledger), accounts_api:balances(After)),
    ?assertEqual(100000, accounts_api:total(After)).
