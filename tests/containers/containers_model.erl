%% Runs random operations on Std's containers and on OTP's, and compares them after each.
-module(containers_model).
-export([run/1]).

-spec run(integer()) -> ok.
run(Seed) ->
    rand:seed(exsss, Seed),
    lists:foreach(
        fun(Range) ->
            Key = fun() -> rand:uniform(Range) - Range div 2 end,
            repeat(fun(Step, State) -> map_step(Step, Key, State) end, {std_map_api:empty(fun erlang:'<'/2), #{}}),
            repeat(fun(Step, State) -> set_step(Step, Key, State) end, {keyed_api:noItems(), []})
        end,
        [4, 40, 600]),
    repeat(fun queue_step/2, {std_queue_api:empty(), []}),
    Texts = [unicode:characters_to_binary([pick([$a, $b, 16#E9, 16#FFFD, 16#1F600]) || _ <- lists:seq(2, rand:uniform(5))])
             || _ <- lists:seq(1, 300)],
    Pairs = [{rand:uniform(5), [rand:uniform(3) - 2 || _ <- lists:seq(2, rand:uniform(4))]} || _ <- lists:seq(1, 300)],
    same(lists:usort(Texts), keyed_api:texts(Texts)),
    same(lists:usort(Texts), keyed_api:binaries(Texts)),
    same(lists:usort(Pairs), keyed_api:pairs(Pairs)).

-spec repeat(fun((pos_integer(), State) -> State), State) -> State.
repeat(Step, Start) -> lists:foldl(Step, Start, lists:seq(1, 2000)).

-spec pick([Item]) -> Item.
pick(Items) -> lists:nth(rand:uniform(length(Items)), Items).

%% A container grows and shrinks by turns, so that trees gain and lose levels.
-spec operation(pos_integer(), [atom()]) -> atom().
operation(Step, Rare) ->
    case rand:uniform(40) of
        1 -> pick(Rare);
        N when (N > 8) =:= (Step div 500 rem 2 =:= 0) -> insert;
        _ -> delete
    end.

-spec same(term(), term()) -> ok.
same(Expected, Expected) -> ok;
same(Expected, Found) -> error({expected, Expected, found, Found}).

-spec map_step(pos_integer(), fun(), {term(), map()}) -> {term(), map()}.
map_step(Step, NewKey, {Map, Model}) ->
    Call = fun(Function, Arguments) -> apply(std_map_api, Function, [fun erlang:'<'/2 | Arguments]) end,
    Key = NewKey(),
    Others = [{NewKey(), I} || I <- lists:seq(1, 8)],
    Next = fun(Value) -> Value + 1 end,
    Keep = fun(K, V) -> (K + V) rem 9 =/= 0 end,
    {After, Expected} =
        case operation(Step, [update, upsert, union, filter, map]) of
            insert -> {keyed_api:put(Key, Step, Map), Model#{Key => Step}};
            delete -> {keyed_api:remove(Key, Map), maps:remove(Key, Model)};
            update -> {Call(update, [Key, Next, Map]), maps:merge(Model, maps:map(fun(_, V) -> V + 1 end, maps:with([Key], Model)))};
            upsert -> {Call(upsert, [Key, 0, Next, Map]), maps:update_with(Key, Next, 1, Model)};
            union -> {Call(union, [Map, Call(fromList, [Others])]), maps:merge(Model, maps:from_list(Others))};
            filter -> {Call(filter, [Keep, Map]), maps:filter(Keep, Model)};
            map -> {std_map_api:map(Next, Map), maps:map(fun(_, V) -> V + 1 end, Model)}
        end,
    Entries = lists:sort(maps:to_list(Expected)),
    Wanted = NewKey(),
    same(Entries, std_map_api:toList(After)),
    same(lists:reverse(Entries), std_map_api:fold(fun(K, V, Seen) -> [{K, V} | Seen] end, [], After)),
    same(map_size(Expected), std_map_api:size(After)),
    same(lists:sum(maps:values(Expected)), std_map_api:sumBy(fun(V) -> V end, After)),
    same(case Expected of #{Wanted := Value} -> {just, Value}; _ -> nothing end, keyed_api:get(Wanted, After)),
    same(true, 1 bsl std_map_api:depth(After) =< map_size(Expected) + 1),
    {After, Expected}.

-spec set_step(pos_integer(), fun(), {term(), list()}) -> {term(), list()}.
set_step(Step, NewItem, {Set, Model}) ->
    Call = fun(Function, Arguments) -> apply(std_set_api, Function, [fun erlang:'<'/2 | Arguments]) end,
    Item = NewItem(),
    Others = [NewItem() || _ <- lists:seq(1, 20)],
    {After, Expected} =
        case operation(Step, [union, intersection, difference]) of
            insert -> {Call(insert, [Item, Set]), ordsets:add_element(Item, Model)};
            delete -> {Call(delete, [Item, Set]), ordsets:del_element(Item, Model)};
            difference -> {Call(difference, [Set, Call(fromList, [Others])]), Model -- Others};
            Both -> {Call(Both, [Set, Call(fromList, [Others])]), ordsets:Both(Model, ordsets:from_list(Others))}
        end,
    Wanted = NewItem(),
    same(Expected, std_set_api:toList(After)),
    same(length(Expected), std_set_api:size(After)),
    same(lists:member(Wanted, Expected), Call(member, [Wanted, After])),
    same(ordsets:is_subset(Model, Expected), Call(isSubset, [Set, After])),
    {After, Expected}.

-spec queue_step(pos_integer(), {term(), list()}) -> {term(), list()}.
queue_step(Step, {Queue, Model}) ->
    Keep = fun(Item) -> Item rem 3 =/= 0 end,
    {After, Expected} =
        case {operation(Step, [filter, append]), Model} of
            {insert, _} -> {std_queue_api:push(Step, Queue), Model ++ [Step]};
            {delete, []} ->
                nothing = std_queue_api:pop(Queue),
                {std_queue_api:dropOldest(Queue), []};
            {delete, [First | Others]} ->
                {just, {First, Rest}} = std_queue_api:pop(Queue),
                {Rest, Others};
            {filter, _} -> {std_queue_api:filter(Keep, Queue), lists:filter(Keep, Model)};
            {append, _} -> {std_queue_api:append(Queue, std_queue_api:fromList([1, 2])), Model ++ [1, 2]}
        end,
    same(Expected, std_queue_api:toList(After)),
    same(length(Expected), std_queue_api:size(After)),
    {After, Expected}.
