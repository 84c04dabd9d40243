%% The proved examples beside the same algorithms written by hand.
-module(proved_bench).
-export([main/0]).

%% The ratio is the median of those of this many rounds.
-define(ROUNDS, 21).

-define(IS_NAT(Term), is_integer(Term), Term >= 0).

-spec main() -> no_return().
main() ->
    Numbers = [I * 7919 rem 3001 || I <- lists:seq(1, 3000)],
    Expression = expression(18),
    Ledger = [{'Holds', Owner, 1000} || Owner <- lists:seq(1, 1000)],
    io:format("example              extracted ms  by hand ms  ratio~n"),
    compare(sort, fun() -> proved_sort_api:sort(Numbers) end, fun() -> sort(Numbers) end),
    compare(compiler,
            fun() -> proved_compiler_api:execute(proved_compiler_api:compile(Expression), []) end,
            fun() -> execute(compile(Expression, []), []) end),
    compare(ledger,
            fun() -> transfers(fun proved_ledger_api:transfer/4, Ledger) end,
            fun() -> transfers(fun transfer/4, Ledger) end),
    compare('ledger, both checked',
            fun() -> transfers(fun proved_ledger_api:transfer/4, Ledger) end,
            fun() -> transfers(fun checked_transfer/4, Ledger) end),
    Many = [I * 7919 rem 100003 || I <- lists:seq(1, 100000)],
    compare('merge sort', fun() -> proved_merge_sort_api:mergeSort(Many) end, fun() -> merge_sort(Many) end),
    compare(euclid, fun() -> divisors(fun proved_euclid_api:euclid/2) end, fun() -> divisors(fun euclid/2) end),
    compare(split, fun() -> splits(fun proved_split_api:split/2) end, fun() -> splits(fun split/2) end),
    halt().

-spec compare(atom(), fun(() -> term()), fun(() -> term())) -> ok.
compare(Name, Extracted, ByHand) ->
    true = Extracted() =:= ByHand(),
    Rounds = [round(Extracted, ByHand) || _ <- lists:seq(1, ?ROUNDS)],
    {Ours, Theirs} = lists:unzip(Rounds),
    io:format("~-20s ~12.1f ~11.1f ~6.2f~n", [Name, median(Ours), median(Theirs), median([A / B || {A, B} <- Rounds])]).

%% Of runs that grow a large heap every second one is slower, whichever code it runs. So each side gets
%% one odd and one even turn, which also cancels a drift in the machine's speed.
-spec round(fun(() -> term()), fun(() -> term())) -> {float(), float()}.
round(Extracted, ByHand) ->
    [First, Second, Third, Fourth] = [time(Work) || Work <- [Extracted, ByHand, ByHand, Extracted]],
    {(First + Fourth) / 2000, (Second + Third) / 2000}.

-spec median([float()]) -> float().
median(Numbers) -> lists:nth((length(Numbers) + 1) div 2, lists:sort(Numbers)).

%% In a new process, so that no run inherits another's heap.
-spec time(fun(() -> term())) -> integer().
time(Work) ->
    {_, Monitor} = spawn_monitor(fun() -> exit(element(1, timer:tc(Work))) end),
    receive {'DOWN', Monitor, _, _, Microseconds} -> Microseconds end.

-spec expression(non_neg_integer()) -> tuple().
expression(0) -> {'Number', 3};
expression(Depth) ->
    Operator = element(1 + Depth rem 3, {'Minus', 'Plus', 'Times'}),
    {'Binary', Operator, expression(Depth - 1), expression(Depth - 1)}.

-spec transfers(fun(), list()) -> list().
transfers(Transfer, Opening) ->
    Step = fun(I, Ledger) ->
        case Transfer(Ledger, I * 7 rem 1000 + 1, I * 13 rem 1000 + 1, I rem 700) of
            {just, After} -> After;
            nothing -> Ledger
        end
    end,
    lists:foldl(Step, Opening, lists:seq(1, 5000)).

-spec sort([integer()]) -> [integer()].
sort([]) -> [];
sort([X | Rest]) -> insert(X, sort(Rest)).

-spec insert(integer(), [integer()]) -> [integer()].
insert(X, []) -> [X];
insert(X, [Y | _] = Sorted) when X =< Y -> [X | Sorted];
insert(X, [Y | Rest]) -> [Y | insert(X, Rest)].

-spec merge_sort([integer()]) -> [integer()].
merge_sort(Numbers) ->
    case length(Numbers) div 2 of
        0 -> Numbers;
        Half ->
            {Front, Back} = lists:split(Half, Numbers),
            merge(merge_sort(Front), merge_sort(Back))
    end.

-spec merge([integer()], [integer()]) -> [integer()].
merge([], Ys) -> Ys;
merge(Xs, []) -> Xs;
merge([X | Rest], [Y | _] = Ys) when X =< Y -> [X | merge(Rest, Ys)];
merge(Xs, [Y | Rest]) -> [Y | merge(Xs, Rest)].

-spec divisors(fun()) -> integer().
divisors(Euclid) -> lists:foldl(fun(I, Sum) -> Sum + Euclid(I * 2654435761, I * 40503 + 1) end, 0, lists:seq(1, 100000)).

-spec euclid(integer(), integer()) -> integer().
euclid(A, 0) -> A;
euclid(A, B) -> euclid(B, A rem B).

-spec splits(fun()) -> integer().
splits(Split) -> lists:foldl(fun(I, Sum) -> Sum + hd(Split(I * 7919, I rem 50 + 1)) end, 0, lists:seq(1, 100000)).

-spec split(integer(), pos_integer()) -> [integer()].
split(Amount, People) -> shares(People, Amount div People, Amount rem People).

-spec shares(integer(), integer(), integer()) -> [integer()].
shares(0, _, _) -> [];
shares(People, Each, 0) -> [Each | shares(People - 1, Each, 0)];
shares(People, Each, Extra) -> [Each + 1 | shares(People - 1, Each, Extra - 1)].

-spec compile(tuple(), [tuple()]) -> [tuple()].
compile({'Number', N}, Next) -> [{'Push', N} | Next];
compile({'Binary', Operator, Left, Right}, Next) -> compile(Left, compile(Right, [{'Apply', Operator} | Next])).

-spec execute([tuple()], [integer()]) -> [integer()].
execute([], Stack) -> Stack;
execute([{'Push', N} | Code], Stack) -> execute(Code, [N | Stack]);
execute([{'Apply', Operator} | Code], [Right, Left | Stack]) -> execute(Code, [operate(Operator, Left, Right) | Stack]).

-spec operate(atom(), integer(), integer()) -> integer().
operate('Plus', Left, Right) -> Left + Right;
operate('Minus', Left, Right) when Left =< Right -> 0;
operate('Minus', Left, Right) -> Left - Right;
operate('Times', Left, Right) -> Left * Right.

-spec transfer(list(), integer(), integer(), integer()) -> {just, list()} | nothing.
transfer(Ledger, Payer, Payee, Amount) ->
    case Amount =< balance(Ledger, Payer) of
        true -> {just, change(change(Ledger, Payer, -Amount), Payee, Amount)};
        false -> nothing
    end.

%% With the tests that the extracted function makes of its arguments.
-spec checked_transfer(list(), integer(), integer(), integer()) -> {just, list()} | nothing.
checked_transfer(Ledger, Payer, Payee, Amount) when ?IS_NAT(Payer), ?IS_NAT(Payee), ?IS_NAT(Amount) ->
    true = is_ledger(Ledger),
    transfer(Ledger, Payer, Payee, Amount).

-spec is_ledger(term()) -> boolean().
is_ledger([{'Holds', Owner, Funds} | Rest]) when ?IS_NAT(Owner), ?IS_NAT(Funds) -> is_ledger(Rest);
is_ledger(Other) -> Other =:= [].

-spec balance(list(), integer()) -> integer().
balance([], _) -> 0;
balance([{'Holds', Who, Funds} | _], Who) -> Funds;
balance([_ | Rest], Who) -> balance(Rest, Who).

-spec change(list(), integer(), integer()) -> list().
change([], Who, Amount) -> [{'Holds', Who, Amount}];
change([{'Holds', Who, Funds} | Rest], Who, Amount) -> [{'Holds', Who, Funds + Amount} | Rest];
change([Account | Rest], Who, Amount) -> [Account | change(Rest, Who, Amount)].
