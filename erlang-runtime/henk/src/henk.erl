%% Runs extracted programs, and offers the checker's services to the shell and to applications.
-module(henk).

-export([run_io/1, run_io/2, run_ioi/1, run_ioi/2, rec/0, corec/0]).
-export([a/1, type/1, norm/1, erase/1, fst/1, snd/1, print/1, format_error/1]).
-export([extract/1, extract/2, load/2, unload/1, deploy/2]).
-export_type([tree/0, reason/0]).

-compile({no_auto_import, [erase/1]}).

-type tree() :: henk_term:t().
-type reason() :: henk_error:t().
-type failure() :: {error, reason()}.
%% A failure passes through each function unchanged, so that calls can be nested.
-type input() :: tree() | unicode:chardata() | failure().

%%% The harness

-spec run_io(henk_program:io()) -> {ok, term()} | eof.
run_io(Program) -> run_io(Program, #{}).

-spec run_io(henk_program:io(), henk_io:options()) -> {ok, term()} | eof.
run_io(Program, Options) -> henk_io:run(io, Program, Options).

-spec run_ioi(henk_program:ioi()) -> {ok, term()} | eof.
run_ioi(Program) -> run_ioi(Program, #{}).

-spec run_ioi(henk_program:ioi(), henk_io:options()) -> {ok, term()} | eof.
run_ioi(Program, Options) -> henk_io:run(ioi, Program, Options).

%% Echoes five lines. It needs the module `'Morte'`, from `henk extract Morte`.
-spec rec() -> ok | eof.
rec() -> henk_io:demonstrate(io, 'Morte', recursive).

%% Echoes lines up to a `0`. It needs the module `'Morte'` too.
-spec corec() -> ok | eof.
corec() -> henk_io:demonstrate(ioi, 'Morte', corecursive).

%%% The checker

%% Parses a term.
-spec a(unicode:chardata()) -> tree() | failure().
a(Text) -> tree(parse, Text).

%% The type of a term, in normal form.
-spec type(input()) -> tree() | failure().
type(Term) -> tree(type, Term).

%% Checks a term and gives its normal form.
-spec norm(input()) -> tree() | failure().
norm(Term) -> tree(norm, Term).

%% Checks a term and gives its untyped normal form, with its type.
-spec erase(input()) -> {Erased :: tree(), Type :: tree()} | failure().
erase(Term) ->
    case ask(cached, erase, [Term]) of
        {ok, {Erased, Type}} -> {henk_term:build(Erased), henk_term:build(Type)};
        Failure -> Failure
    end.

-spec fst({First, term()}) -> First | failure().
fst({error, _} = Failure) -> Failure;
fst({First, _}) -> First.

-spec snd({term(), Second}) -> Second | failure().
snd({error, _} = Failure) -> Failure;
snd({_, Second}) -> Second.

%% Prints a term on one line. Of a result of `erase/1` it prints the erased term.
-spec print(tree() | {tree(), tree()} | failure()) -> ok | failure().
print({error, _} = Failure) -> Failure;
print({{Tag, _} = Erased, _Type}) when Tag =/= 'λ', Tag =/= '∀' -> print(Erased);
print(Term) -> (henk_io:writer(<<>>))(henk_term:text(Term)).

-spec format_error(reason()) -> binary().
format_error(Reason) -> henk_error:format(Reason).

%%% Code

%% Extracts a module or a term of the store, and loads it.
-spec extract(unicode:chardata()) -> ok | failure().
extract(Target) -> replace(ask(request, extract, [Target])).

%% Also writes the modules to a folder.
-spec extract(unicode:chardata(), file:filename_all()) -> ok | failure().
extract(Target, Folder) -> replace(ask(request, extract, [Target, Folder])).

%% Checks a term that nobody vouches for against a type, and loads it as a module of its own.
-spec load(input(), input()) -> {ok, module()} | failure().
load(Source, Type) ->
    case ask(request, load, [Source, Type]) of
        {ok, [Module], _} -> henk_code:admit(Module);
        {error, Reason} -> {error, Reason}
    end.

%% Takes away a module that `load/2` or `extract/1,2` loaded. Processes that run its code go on.
-spec unload(module()) -> ok | failure().
unload(Module) -> henk_code:unload(Module).

%% Loads modules, and the harness, on other nodes. A node that fails does not stop the rest.
-spec deploy([node()], [module()]) -> ok | {error, [{node(), reason()}]}.
deploy(Nodes, Modules) -> henk_code:deploy(Nodes, Modules).

-spec tree(parse | type | norm, input()) -> tree() | failure().
tree(Operation, Term) ->
    case ask(cached, Operation, [Term]) of
        {ok, Tokens} -> henk_term:build(Tokens);
        Failure -> Failure
    end.

-spec replace({ok, [{binary(), binary()}], [binary()]} | failure()) -> ok | failure().
replace({ok, Modules, _Paths}) -> henk_code:replace(Modules);
replace({error, Reason}) -> {error, Reason}.

-spec ask(cached | request, atom(), [input()]) -> term().
ask(Way, Operation, Inputs) ->
    case [Failure || {error, _} = Failure <- Inputs] of
        [Failure | _] -> Failure;
        [] -> henk_service:Way(Operation, [source(Input) || Input <- Inputs])
    end.

%% A binary goes as it is, so that the checker reads it as it would a file.
-spec source(tree() | unicode:chardata()) -> binary().
source(Bytes) when is_binary(Bytes) ->
    Bytes;
source(Text) when is_list(Text) ->
    case unicode:characters_to_binary(Text) of
        Bytes when is_binary(Bytes) -> Bytes;
        _ -> error(badarg, [Text])
    end;
source(Term) ->
    henk_term:text(Term).
