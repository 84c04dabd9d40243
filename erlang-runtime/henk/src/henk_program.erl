%% IO and IOI programs, curried or native, as one machine that is stepped from effect to effect.
%%
%% Erlang is strict, so a curried program evaluates branches that it never takes. It is therefore
%% only ever given constructors of data, and whoever steps the machine performs the effects.
-module(henk_program).

-export([start/2, step/1, feed/2, run/3, line/1]).
-export_type([kind/0, io/0, ioi/0, machine/0, reader/0]).

-type kind() :: io | ioi.
-type io() :: henk_church:value() | native_io().
-type native_io() ::
    {'GetLine', fun((string()) -> native_io())}
    | {'PutLine', [non_neg_integer()], native_io() | fun(() -> native_io())}
    | {'ReadLine', fun((unicode:unicode_binary()) -> native_io())}
    | {'WriteLine', unicode:unicode_binary(), native_io()}
    | {'Pure', term()}.
-type ioi() :: henk_church:value() | {ioi | loop, Seed :: term(), Step :: fun((term()) -> term())}.

-opaque machine() :: {Step :: fun((term()) -> term()), State :: term()}.
%% A machine that waits for a line.
-opaque reader() :: {Step :: fun((term()) -> term()), fun((binary()) -> State :: term())}.

-spec start(kind(), io() | ioi()) -> machine().
start(io, Program) when is_function(Program, 1) ->
    {fun force/1, henk_church:ap(Program, [fun get_line/1, fun put_line/1, fun pure/1])};
start(io, {Tag, _} = Program) when Tag =:= 'GetLine'; Tag =:= 'ReadLine'; Tag =:= 'Pure' ->
    {fun force/1, Program};
start(io, {Tag, _, _} = Program) when Tag =:= 'PutLine'; Tag =:= 'WriteLine' ->
    {fun force/1, Program};
start(ioi, Program) when is_function(Program, 1) ->
    Constructors = [fun put_line/1, fun get_line/1, fun pure/1],
    Open = fun(Seed) ->
        fun(Step) -> {ioi, Seed, fun(State) -> henk_church:ap(Step(State), Constructors) end} end
    end,
    case Program(Open) of
        {ioi, _, _} = Opened -> start(ioi, Opened);
        _ -> error(badarg, [ioi, Program])
    end;
start(ioi, {ioi, Seed, Step}) when is_function(Step, 1) ->
    {Step, Seed};
start(ioi, {loop, Seed, Turn}) when is_function(Turn, 1) ->
    {fun(Program) -> turn(Program, Turn) end, {'Pure', {'Continue', Seed}}};
start(Kind, Program) ->
    error(badarg, [Kind, Program]).

-spec step(machine()) -> {put_line, binary(), machine()} | {get_line, reader()} | {done, term()}.
step({Step, State}) ->
    case Step(State) of
        {'PutLine', Line, Next} -> {put_line, encode(Line), {Step, Next}};
        {'GetLine', Continue} -> {get_line, {Step, fun(Line) -> Continue(unicode:characters_to_list(Line)) end}};
        {'WriteLine', Line, Next} when is_binary(Line) -> {put_line, Line, {Step, Next}};
        {'ReadLine', Continue} -> {get_line, {Step, Continue}};
        {'Pure', Result} -> {done, Result};
        Other -> error(badarg, [Other])
    end.

%% The line must be UTF-8, as `line/1` gives it.
-spec feed(reader(), binary()) -> machine().
feed({Step, Continue}, Line) ->
    {Step, Continue(Line)}.

-spec run(machine(), fun(() -> binary() | eof), fun((binary()) -> term())) -> {ok, term()} | eof.
run(Machine, GetLine, PutLine) ->
    case step(Machine) of
        {put_line, Line, Next} ->
            _ = PutLine(Line),
            run(Next, GetLine, PutLine);
        {get_line, Reader} ->
            case GetLine() of
                eof -> eof;
                Line -> run(feed(Reader, Line), GetLine, PutLine)
            end;
        {done, Result} ->
            {ok, Result}
    end.

%% Any text as a line: UTF-8, without its line end.
-spec line(unicode:chardata()) -> binary().
line(Text) ->
    case unicode:characters_to_binary(Text) of
        Line when is_binary(Line) -> without_end(Line);
        _ -> error({not_utf8, Text})
    end.

-spec without_end(binary()) -> binary().
without_end(Line) ->
    case Line of
        <<Body:(byte_size(Line) - 2)/binary, "\r\n">> -> Body;
        <<Body:(byte_size(Line) - 1)/binary, "\n">> -> Body;
        _ -> Line
    end.

-spec encode(henk_church:value() | [non_neg_integer()]) -> binary().
encode(Line) when is_function(Line, 1) ->
    encode(henk_church:to_string(Line));
encode(Line) ->
    try
        Bytes = unicode:characters_to_binary(Line),
        true = is_binary(Bytes),
        Bytes
    catch
        error:_ -> error({not_a_character, hd(lists:dropwhile(fun is_character/1, Line))})
    end.

-spec is_character(term()) -> boolean().
is_character(Point) ->
    is_integer(Point) andalso Point >= 0 andalso
        (Point < 16#D800 orelse Point > 16#DFFF andalso Point =< 16#10FFFF).

%% The next effect of a `Loop`, which is in the middle of one turn or at its end.
-spec turn(term(), fun((term()) -> term())) -> term().
turn({'Pure', {'Continue', State}}, Turn) -> turn(Turn(State), Turn);
turn({'Pure', {'Stop', Result}}, _Turn) -> {'Pure', Result};
turn(Program, _Turn) -> Program.

-spec force(term()) -> term().
force(Delayed) when is_function(Delayed, 0) -> force(Delayed());
force(Program) -> Program.

-spec get_line(henk_church:value()) -> {'GetLine', fun((string()) -> term())}.
get_line(Continue) -> {'GetLine', fun(Line) -> Continue(henk_church:from_string(Line)) end}.

%% The line stays as it is until it is printed, since it may never be.
-spec put_line(henk_church:value()) -> henk_church:value().
put_line(Line) -> fun(Next) -> {'PutLine', Line, Next} end.

-spec pure(Result) -> {'Pure', Result}.
pure(Result) -> {'Pure', Result}.
