%% Terms as Erlang data, in the shapes of the paper: building them from a reply, and writing them as text.
-module(henk_term).

-export([build/1, text/1]).
-export_type([t/0, token/0]).

%% A name too long for an atom is a binary.
-type name() :: atom() | binary().
-type t() ::
    {star, non_neg_integer()}
    | {var, {name(), Skip :: non_neg_integer()}}
    | {{'λ', {name(), 0}}, {Domain :: t() | any, Body :: t()}}
    | {{'∀', {name(), 0}}, {Domain :: t(), Body :: t()}}
    | {app, {t(), t()}}
    | {remote, binary()}
    | {number, non_neg_integer()}
    | {text, binary()}.

%% Terms cross the port in postfix order, so that their depth costs the other side no stack.
-type token() ::
    {star | number, non_neg_integer()}
    | {var, binary(), non_neg_integer()}
    | {lambda | pi | remote | text, binary()}
    | app
    | any.

-spec build([token()]) -> t().
build(Tokens) ->
    [Term] = lists:foldl(fun push/2, [], Tokens),
    Term.

-spec push(token(), [t() | any]) -> [t() | any, ...].
push(app, [Argument, Function | Stack]) -> [{app, {Function, Argument}} | Stack];
push({lambda, Name}, [Body, Domain | Stack]) -> [{{'λ', {name(Name), 0}}, {Domain, Body}} | Stack];
push({pi, Name}, [Body, Domain | Stack]) -> [{{'∀', {name(Name), 0}}, {Domain, Body}} | Stack];
push({var, Name, Skip}, Stack) -> [{var, {name(Name), Skip}} | Stack];
push(Leaf, Stack) -> [Leaf | Stack].

-spec name(binary()) -> name().
name(Name) when byte_size(Name) > 255 -> Name;
name(Name) -> binary_to_atom(Name).

%% As `henk --ascii` writes it. What is not a term raises `badarg`.
-spec text(t()) -> binary().
text(Term) -> iolist_to_binary(whole(Term)).

-spec whole(t()) -> iodata().
whole({{'λ', {Name, _}}, {any, Body}}) -> ["\\ ", spelling(Name), " -> ", whole(Body)];
whole({{'λ', {Name, _}}, {Domain, Body}}) -> binder("\\", Name, Domain, Body);
whole({{'∀', {'_', _}}, {Domain, Body}}) -> [left(Domain), " -> ", whole(Body)];
whole({{'∀', {Name, _}}, {Domain, Body}}) -> binder("forall ", Name, Domain, Body);
whole(Term) -> left(Term).

-spec binder(string(), name(), t(), t()) -> iolist().
binder(Symbol, Name, Domain, Body) -> [Symbol, $(, spelling(Name), " : ", whole(Domain), ") -> ", whole(Body)].

%% Before an argument or an arrow.
-spec left(t()) -> iodata().
left({app, {Function, Argument}}) -> [left(Function), $\s, argument(Argument)];
left(Term) -> argument(Term).

-spec argument(t()) -> iodata().
argument({star, 1}) -> "*";
argument({star, 2}) -> "BOX";
argument({star, Level}) -> [$*, integer_to_binary(Level)];
argument({var, {Name, 0}}) -> spelling(Name);
argument({var, {Name, Skip}}) -> [spelling(Name), $@, integer_to_binary(Skip)];
argument({remote, Path}) when is_binary(Path) -> Path;
argument({number, Number}) -> integer_to_binary(Number);
argument({text, Text}) when is_binary(Text) -> [$", [escaped(Point) || <<Point/utf8>> <= Text], $"];
argument({app, {_, _}} = Term) -> [$(, whole(Term), $)];
argument({{Binder, {_, _}}, {_, _}} = Term) when Binder =:= 'λ'; Binder =:= '∀' -> [$(, whole(Term), $)];
argument(Other) -> error(badarg, [Other]).

-spec spelling(name()) -> binary().
spelling(Name) when is_binary(Name) -> Name;
spelling(Name) -> atom_to_binary(Name).

-spec escaped(char()) -> iolist().
escaped($\n) -> "\\n";
escaped($\r) -> "\\r";
escaped($\t) -> "\\t";
escaped(Point) when Point =:= $\\; Point =:= $" -> [$\\, Point];
escaped(Point) when Point >= $\s, Point =< $~ -> [Point];
escaped(Point) -> io_lib:format("\\u{~.16b}", [Point]).
