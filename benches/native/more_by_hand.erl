%% The programs under programs/More as an Erlang programmer would write the same algorithms,
%% and the arguments on which to time both.
-module(more_by_hand).
-export([inputs/0, interpret/2, treeSort/1, collatz/1, triples/1, runs/1, ackermann/1, dot/1]).

-type expression() ::
    {'Number', integer()}
    | 'Variable'
    | {'Plus', expression(), expression()}
    | {'IfEven', expression(), expression(), expression()}.

-spec inputs() -> [{atom(), [term()]}].
inputs() ->
    [{interpret, [expression(8), 2000]},
     {treeSort, [[I * I * 7919 rem 1000003 || I <- lists:seq(1, 50000)]]},
     {collatz, [30000]},
     {triples, [300]},
     {runs, [lists:append(lists:duplicate(50000, "aaabccdddd"))]},
     {ackermann, [9]},
     {dot, [lists:seq(1, 1000000)]}].

expression(0) ->
    {'Plus', 'Variable', {'Number', 1}};
expression(Depth) ->
    Part = expression(Depth - 1),
    {'IfEven', Part, {'Plus', Part, {'Number', Depth}}, Part}.

-spec interpret(expression(), integer()) -> integer().
interpret(Expression, N) -> lists:sum([value(Expression, X) || X <- lists:seq(0, N - 1)]).

value({'Number', N}, _) -> N;
value('Variable', X) -> X;
value({'Plus', A, B}, X) -> value(A, X) + value(B, X);
value({'IfEven', Test, Then, Else}, X) ->
    case value(Test, X) rem 2 of
        0 -> value(Then, X);
        _ -> value(Else, X)
    end.

-spec treeSort([integer()]) -> [integer()].
treeSort(Keys) -> flatten(lists:foldl(fun insert/2, 'Tip', Keys), []).

insert(New, 'Tip') -> {'Branch', 'Tip', New, 'Tip'};
insert(New, {'Branch', Left, Key, Right}) when New < Key -> {'Branch', insert(New, Left), Key, Right};
insert(New, {'Branch', Left, Key, Right}) -> {'Branch', Left, Key, insert(New, Right)}.

flatten('Tip', Rest) -> Rest;
flatten({'Branch', Left, Key, Right}, Rest) -> flatten(Left, [Key | flatten(Right, Rest)]).

-spec collatz(integer()) -> integer().
collatz(N) -> collatz(0, N, 0).

collatz(N, N, Longest) -> Longest;
collatz(I, N, Longest) -> collatz(I + 1, N, max(Longest, steps(I, 0))).

steps(X, Steps) when X =< 1 -> Steps;
steps(X, Steps) when X rem 2 =:= 0 -> steps(X div 2, Steps + 1);
steps(X, Steps) -> steps(3 * X + 1, Steps + 1).

-spec triples(integer()) -> [integer()].
triples(N) ->
    [A + B + C
     || C <- lists:seq(0, N - 1), B <- lists:seq(0, C - 1), A <- lists:seq(0, B - 1), A * A + B * B =:= C * C].

-spec runs([integer()]) -> [{integer(), integer()}].
runs([]) ->
    [];
runs([Letter | Text]) ->
    case runs(Text) of
        [{Letter, Count} | Later] -> [{Letter, Count + 1} | Later];
        Later -> [{Letter, 1} | Later]
    end.

-spec ackermann(integer()) -> integer().
ackermann(N) -> ackermann(3, N).

ackermann(0, N) -> N + 1;
ackermann(M, 0) -> ackermann(M - 1, 1);
ackermann(M, N) -> ackermann(M - 1, ackermann(M, N - 1)).

-spec dot([integer()]) -> integer().
dot(Xs) -> dot(Xs, lists:reverse(Xs), 0).

dot([X | Xs], [Y | Ys], Sum) -> dot(Xs, Ys, Sum + X * Y);
dot(_, _, Sum) -> Sum.
