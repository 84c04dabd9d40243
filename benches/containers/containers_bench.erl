%% Std's containers and the ledger beside OTP's containers, with one call from Erlang for each operation.
-module(containers_bench).
-export([main/0]).

%% The ratio is the median of those of this many rounds.
-define(ROUNDS, 7).
-define(KEYS, 100000).
-define(ACCOUNTS, 1000000).

-spec main() -> no_return().
main() ->
    rand:seed(exsss, 1),
    Ascending = lists:seq(1, ?KEYS),
    Keys = [Key || {_, Key} <- lists:sort([{rand:uniform(), Key} || Key <- Ascending])],
    io:format("operation                 extracted ms  OTP ms  ratio  target~n"),
    Met = [maps(Keys, Ascending), sets(Keys), queues(Keys), ledgers()],
    halt(case lists:all(fun(IsMet) -> IsMet end, lists:append(Met)) of true -> 0; false -> 1 end).

-spec maps([integer()], [integer()]) -> [boolean()].
maps(Keys, Ascending) ->
    Put = fun(Key, Map) -> int_map_api:put(Key, Key, Map) end,
    Insert = fun(Key, Tree) -> gb_trees:insert(Key, Key, Tree) end,
    {NoMap, NoTree} = {int_map_api:new(), gb_trees:empty()},
    {Map, Tree} = {lists:foldl(Put, NoMap, Keys), lists:foldl(Insert, NoTree, Keys)},
    Get = fun(Key, Same) -> {just, Key} = int_map_api:get(Key, Same), Same end,
    Lookup = fun(Key, Same) -> {value, Key} = gb_trees:lookup(Key, Same), Same end,
    [compare("Map insert", 1.2, Keys, {Put, NoMap}, {Insert, NoTree}),
     compare("Map insert, ascending", 1.2, Ascending, {Put, NoMap}, {Insert, NoTree}),
     compare("Map lookup", 1.2, Keys, {Get, Map}, {Lookup, Tree}),
     compare("Map delete", none, Keys, {fun int_map_api:remove/2, Map}, {fun gb_trees:delete_any/2, Tree})].

-spec sets([integer()]) -> [boolean()].
sets(Keys) ->
    {Ours, Theirs} = {lists:foldl(fun int_set_api:add/2, int_set_api:new(), Keys), lists:foldl(fun gb_sets:add/2, gb_sets:new(), Keys)},
    Has = fun(Key, Set) -> true = int_set_api:has(Key, Set), Set end,
    IsMember = fun(Key, Set) -> true = gb_sets:is_member(Key, Set), Set end,
    [compare("Set insert", none, Keys, {fun int_set_api:add/2, int_set_api:new()}, {fun gb_sets:add/2, gb_sets:new()}),
     compare("Set member", none, Keys, {Has, Ours}, {IsMember, Theirs})].

-spec queues([integer()]) -> [boolean()].
queues(Keys) ->
    Ours = fun(Item, Queue) -> {just, {_, Rest}} = std_queue_api:pop(std_queue_api:push(Item, Queue)), Rest end,
    Theirs = fun(Item, Queue) -> {{value, _}, Rest} = queue:out(queue:in(Item, Queue)), Rest end,
    Waiting = lists:seq(1, 1000),
    [compare("Queue push and pop", none, lists:append(lists:duplicate(10, Keys)),
             {Ours, std_queue_api:fromList(Waiting)}, {Theirs, queue:from_list(Waiting)})].

-spec ledgers() -> [boolean()].
ledgers() ->
    Opening = [{Account, 1000} || Account <- lists:seq(1, ?ACCOUNTS)],
    Payments = [{rand:uniform(?ACCOUNTS), rand:uniform(?ACCOUNTS), rand:uniform(1100)} || _ <- lists:seq(1, ?KEYS)],
    Step = fun(Transfer) ->
        fun({Payer, Payee, Amount}, Ledger) ->
            case Transfer(Payer, Payee, Amount, Ledger) of {ok, After} -> After; {error, _} -> Ledger end
        end
    end,
    {Ours, Ledger} = {Step(fun accounts_api:transfer/4), accounts_api:open(Opening)},
    {Theirs, Tree} = {Step(fun transfer/4), gb_trees:from_orddict(Opening)},
    true = accounts_api:balances(lists:foldl(Ours, Ledger, Payments)) =:= gb_trees:to_list(lists:foldl(Theirs, Tree, Payments)),
    [compare("transfer among a million", 1.3, Payments, {Ours, Ledger}, {Theirs, Tree})].

-spec transfer(integer(), integer(), integer(), gb_trees:tree()) -> {ok, gb_trees:tree()} | {error, tuple()}.
transfer(Payer, Payee, Amount, Ledger) ->
    case gb_trees:lookup(Payer, Ledger) of
        none -> {error, {no_account, Payer}};
        {value, Funds} when Funds < Amount -> {error, {short_by, Amount - Funds}};
        {value, Funds} ->
            Debited = gb_trees:update(Payer, Funds - Amount, Ledger),
            case gb_trees:lookup(Payee, Debited) of
                none -> {error, {no_account, Payee}};
                {value, Held} -> {ok, gb_trees:update(Payee, Held + Amount, Debited)}
            end
    end.

%% Each side gets one odd and one even turn in a round, which cancels a drift in the machine's speed.
-spec compare(string(), float() | none, list(), {fun(), term()}, {fun(), term()}) -> boolean().
compare(Name, Target, Inputs, Ours, Theirs) ->
    Rounds = [[time(Inputs, Side) || Side <- [Ours, Theirs, Theirs, Ours]] || _ <- lists:seq(1, ?ROUNDS)],
    {Extracted, Otp} = lists:unzip([{(A + D) / 2000, (B + C) / 2000} || [A, B, C, D] <- Rounds]),
    Ratio = median(lists:zipwith(fun erlang:'/'/2, Extracted, Otp)),
    io:format("~-25s ~12.1f ~7.1f ~6.2f  ~w~n", [Name, median(Extracted), median(Otp), Ratio, Target]),
    Target =:= none orelse Ratio =< Target.

-spec median([float()]) -> float().
median(Numbers) -> lists:nth((length(Numbers) + 1) div 2, lists:sort(Numbers)).

%% Microseconds, in a new process whose data has reached the old heap, as that of a server would have.
-spec time(list(), {fun(), term()}) -> integer().
time(Inputs, {Step, Start}) ->
    {_, Monitor} = spawn_monitor(fun() ->
        [erlang:garbage_collect(self(), [{type, minor}]) || _ <- [first, second]],
        exit(element(1, timer:tc(lists, foldl, [Step, Start, Inputs])))
    end),
    receive {'DOWN', Monitor, _, _, Microseconds} when is_integer(Microseconds) -> Microseconds;
            {'DOWN', Monitor, _, _, Reason} -> error(Reason)
    end.
