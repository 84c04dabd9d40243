%% Runs the prelude's curried modules, where every argument is computed, on inputs so large that
%% anything exponential would never end. Work is counted in reductions, so no clock is involved.
-module(strict).
-export([failures/0]).

-import(henk_church, [from_nat/1, to_nat/1, from_bool/1, to_bool/1, from_string/1, to_maybe/1, to_pair/1]).

-define(N, 64).
-define(REDUCTIONS, 300000000).

failures() ->
    [{Name, Got} || {Name, Expected, Run} <- cases(), Got <- [bounded(Run)], Got =/= {ok, Expected}].

cases() ->
    Up = lists:seq(0, ?N - 1),
    Mixed = [X * 37 rem 29 || X <- Up],
    Text = lists:append(lists:duplicate(16, "ab  c ")),
    Leq = 'Nat':leq(),
    Even = 'Nat':even(),
    Sort = fun(L) -> call('List', sort, [Leq, L]) end,
    [{Name, Expected, fun() -> to_nat(call('Nat', Name, [from_nat(X) || X <- Arguments])) end}
     || {Name, Arguments, Expected} <- [
            {pred, [200], 199}, {sub, [200, 70], 130}, {'div', [200, 7], 28}, {mod, [200, 70], 60},
            {min, [90, 80], 80}, {max, [90, 80], 90}, {gcd, [144, 89], 1}, {gcd, [84, 180], 12},
            {pow, [1, 200], 1}, {pow, [0, 200], 0}, {mul, [70, 70], 4900}]] ++
    [{Name, Expected, fun() -> to_bool(call('Nat', Name, [from_nat(X) || X <- Arguments])) end}
     || {Name, Arguments, Expected} <- [
            {eq, [200, 200], true}, {leq, [201, 200], false}, {less, [199, 200], true},
            {even, [200], true}, {odd, [200], false}, {isZero, [200], false}]] ++
    [{Name, Expected, fun() -> numbers(call('List', Name, Before ++ [list(Mixed)])) end}
     || {Name, Before, Expected} <- [
            {filter, [Even], [X || X <- Mixed, X rem 2 =:= 0]},
            {map, ['Nat':'Succ'()], [X + 1 || X <- Mixed]},
            {reverse, [], lists:reverse(Mixed)},
            {take, [from_nat(50)], lists:sublist(Mixed, 50)},
            {drop, [from_nat(50)], lists:nthtail(50, Mixed)},
            {append, [list(Up)], Up ++ Mixed},
            {flatMap, ['List':range()], [Y || X <- Mixed, Y <- lists:seq(0, X - 1)]},
            {sort, [Leq], lists:sort(Mixed)}]] ++
    [{sort_sorted, Up, fun() -> numbers(Sort(list(Up))) end},
     {sort_reversed, Up, fun() -> numbers(Sort(list(lists:reverse(Up)))) end},
     {merge, lists:sort(Up ++ Up), fun() -> numbers(call('List', merge, [Leq, list(Up), list(Up)])) end},
     {range, Up, fun() -> numbers(call('List', range, [from_nat(?N)])) end},
     {sum, lists:sum(Up), fun() -> to_nat(call('Nat', sum, [list(Up)])) end},
     {product, 1, fun() -> to_nat(call('Nat', product, [list(lists:duplicate(?N, 1))])) end},
     {show, "2026", fun() -> numbers(call('Nat', show, [from_nat(2026)])) end},
     {read, 7, fun() -> to_nat(just(call('Nat', read, [from_string(lists:duplicate(?N, $0) ++ "7")]))) end},
     {read_letters, nothing, fun() -> to_maybe(call('Nat', read, [from_string(Text)])) end},
     {all, false, fun() -> to_bool(call('List', all, [Even, list(Up)])) end},
     {any, true, fun() -> to_bool(call('List', any, [Even, list(Up)])) end},
     {'or', false, fun() -> to_bool(call('Bool', 'or', [henk_church:from_list([from_bool(false) || _ <- Up])])) end},
     {find, 1, fun() -> to_nat(just(call('Root', find, ['Nat':odd(), list(Up)]))) end},
     {list_eq, true, fun() -> to_bool(call('List', 'Eq', ['Nat':eq(), list(Up), list(Up)])) end},
     {string_eq, true, fun() -> to_bool(call('String', eq, [from_string(Text), from_string(Text)])) end},
     {zip, lists:zip(Up, Mixed), fun() ->
         Pairs = henk_church:to_list(call('List', zip, [list(Up), list(Mixed)])),
         [{to_nat(X), to_nat(Y)} || Pair <- Pairs, {X, Y} <- [to_pair(Pair)]]
     end},
     {words, lists:append(lists:join(" ", string:lexemes(Text, " "))), fun() ->
         numbers(call('String', unwords, [call('String', words, [from_string(Text)])]))
     end},
     {stream, Up, fun() ->
         Count = fun(I) -> call('Prod', 'Make', [I, call('Nat', 'Succ', [I])]) end,
         numbers(call('Stream', take, [from_nat(?N), call('Stream', unfold, [from_nat(0), Count])]))
     end},
     {sequence, Up, fun() ->
         Actions = henk_church:from_list([call('Maybe', 'Just', [from_nat(X)]) || X <- Up]),
         numbers(just(henk_church:ap(call('Monad', sequence, [Actions]), ['Maybe':bind(), 'Maybe':pure()])))
     end},
     {replicateM, ?N, fun() ->
         Echo = call('IO', replicateM, [from_nat(?N), call('IO', bind, ['IO':getLine(), 'IO':putLine()])]),
         length(henk_church:to_list(call('IO', simulate, [Echo, henk_church:from_list([list([X]) || X <- Up])])))
     end}] ++
    %% A result that ran its argument twice would double the work with each round.
    [{{repeated, Name}, 5, fun() -> to_nat(repeat(fun(X) -> call('Nat', Name, [X, from_nat(Y)]) end, from_nat(5))) end}
     || {Name, Y} <- [{add, 0}, {sub, 0}, {mul, 1}, {pow, 1}, {'div', 1}, {mod, 7}, {min, 7}, {max, 3}, {gcd, 10}]] ++
    [{{repeated, Name}, [2, 4, 6], fun() -> numbers(repeat(Round, list([2, 4, 6]))) end}
     || {Name, Round} <- [
            {sort, Sort},
            {reverse, fun(L) -> call('List', reverse, [L]) end},
            {filter, fun(L) -> call('List', filter, [Even, L]) end},
            {take, fun(L) -> call('List', take, [from_nat(3), L]) end},
            {drop, fun(L) -> call('List', drop, [from_nat(1), call('List', 'Cons', [from_nat(0), L])]) end},
            {zip, fun(L) -> call('List', map, ['Prod':fst(), call('List', zip, [L, list([0, 0, 0])])]) end},
            {words, fun(L) -> call('String', unwords, [call('String', words, [L])]) end}]].

call(Module, Name, Arguments) -> henk_church:ap(Module:Name(), Arguments).

list(Numbers) -> henk_church:from_list([from_nat(X) || X <- Numbers]).

numbers(List) -> [to_nat(X) || X <- henk_church:to_list(List)].

just(Maybe) ->
    {just, X} = to_maybe(Maybe),
    X.

repeat(Round, Start) -> lists:foldl(fun(_, X) -> Round(X) end, Start, lists:seq(1, ?N)).

bounded(Run) ->
    {Process, Monitor} = spawn_monitor(fun() -> exit({ok, Run()}) end),
    await(Process, Monitor).

await(Process, Monitor) ->
    receive
        {'DOWN', Monitor, process, Process, Outcome} -> Outcome
    after 20 ->
        case process_info(Process, reductions) of
            {reductions, Spent} when Spent > ?REDUCTIONS -> exit(Process, too_much_work);
            _ -> ok
        end,
        await(Process, Monitor)
    end.
