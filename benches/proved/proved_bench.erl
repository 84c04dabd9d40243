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
