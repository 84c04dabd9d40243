%% The harness: runs programs on the caller's standard input and output, or on what replaces them.
-module(henk_io).

-export([run/3, demonstrate/3, writer/1, explain/3]).
-export_type([options/0]).

-type options() :: #{
    get_line => fun(() -> unicode:chardata() | eof),
    put_line => fun((binary()) -> term())
}.

-define(FRAMES, 5).
-define(HARNESS, [?MODULE, henk_program, henk_host, henk_church, henk_device, henk_escript, escript, init]).

-spec run(henk_program:kind(), henk_program:io() | henk_program:ioi(), options()) ->
    {ok, term()} | eof.
run(Kind, Program, Options) ->
    map_size(maps:without([get_line, put_line], Options)) =:= 0 orelse
        error(badarg, [Kind, Program, Options]),
    GetLine =
        case Options of
            #{get_line := Get} -> Get;
            #{} -> reader("")
        end,
    PutLine =
        case Options of
            #{put_line := Put} -> Put;
            #{} -> writer(<<>>)
        end,
    henk_program:run(henk_program:start(Kind, Program), fun() -> checked(GetLine()) end, PutLine).

%% Runs one of the paper's programs with its prompts. The endless one stops after it prints `0`.
-spec demonstrate(henk_program:kind(), module(), atom()) -> ok | eof.
demonstrate(Kind, Module, Name) ->
    Write = writer(<<": ">>),
    PutLine = fun(Line) ->
        Write(Line),
        {Kind, Line} =:= {ioi, <<"0">>} andalso throw({?MODULE, stop})
    end,
    try run(Kind, Module:Name(), #{get_line => reader("> "), put_line => PutLine}) of
        {ok, _} -> ok;
        eof -> eof
    catch
        throw:{?MODULE, stop} -> ok
    end.

%% Prints lines after a prefix.
-spec writer(binary()) -> fun((binary()) -> ok).
writer(Prefix) -> fun(Line) -> henk_device:write(iolist_to_binary([Prefix, Line, $\n])) end.

%% Why a program failed, for people: a message, and the places on its stack.
-spec explain(error | exit | throw, term(), erlang:stacktrace()) -> [binary(), ...].
explain(error, {not_a_character, Number}, _Stack) ->
    [text("the program printed the number ~tW, which is not a Unicode character", [Number, 10])];
explain(error, {not_utf8, _Line}, _Stack) ->
    [<<"a line of standard input is not UTF-8">>];
explain(Class, Reason, Stack) ->
    Frames = [
        text("in ~tw:~tw (~ts:~b)", [Module, Function, File, Line])
     || {Module, Function, _, Place} <- Stack,
        not lists:member(Module, ?HARNESS),
        {file, File} <- Place,
        {line, Line} <- Place
    ],
    [text("the program failed with the ~w ~0tP", [Class, Reason, 30]) | lists:sublist(Frames, ?FRAMES)].

-spec reader(string()) -> fun(() -> unicode:chardata() | eof).
reader(Prompt) -> fun() -> henk_device:read(Prompt) end.

-spec checked(unicode:chardata() | eof) -> binary() | eof.
checked(eof) -> eof;
checked(Text) -> henk_program:line(Text).

-spec text(io:format(), [term()]) -> binary().
text(Format, Arguments) -> <<<<Point/utf8>> || Point <- lists:flatten(io_lib:format(Format, Arguments))>>.
