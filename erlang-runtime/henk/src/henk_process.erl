%% A process that hosts an IOI program. Lines come as messages, and go as messages to its owner:
%% `{henk, Process, {line, Line}}` for each line printed, and `{henk, Process, {done, Result}}` at the end.
%%
%% The program never runs in `init/1`, and yields to the mailbox after a slice of steps. The process
%% does not trap exits. So no program, however busy, holds up its supervisor.
-module(henk_process).

-behaviour(gen_server).

-export([start_link/1, start_link/2, start/2, child_spec/1, send/2, stop/1]).
-export([init/1, handle_call/3, handle_cast/2, handle_info/2]).
-export_type([program/0, options/0]).

%% The second form is called in the new process, so each start gets the code that is then loaded.
-type program() :: henk_program:ioi() | {module(), atom(), [term()]}.
-type options() :: #{
    owner => pid() | atom(),
    name => atom(),
    node => node(),
    backlog => non_neg_integer() | infinity
}.

-type effect() :: {put_line, binary(), henk_program:machine()} | {done, term()}.

%% So many lines are printed between two looks at the mailbox and at the owner's backlog.
-define(SLICE, 256).
-define(DEFAULT_BACKLOG, 10000).
-define(PAUSE, 10).

-record(host, {
    %% A name is looked up on the node that started the process.
    owner :: pid() | {atom(), node()},
    backlog :: non_neg_integer() | infinity,
    state :: {starting, program()} | {paused, effect()} | {reading, henk_program:reader()},
    input = queue:new() :: queue:queue(binary()),
    slice = ?SLICE :: non_neg_integer() | waiting
}).

-spec start_link(program()) -> gen_server:start_ret().
start_link(Program) -> start_link(Program, #{}).

-spec start_link(program(), options()) -> gen_server:start_ret().
start_link(Program, #{node := Node} = Options) when Node =/= node() ->
    case start(Program, Options) of
        {ok, Process} ->
            link(Process),
            {ok, Process};
        Failure ->
            Failure
    end;
start_link(Program, Options) ->
    apply(gen_server, start_link, arguments(Program, Options)).

-spec start(program(), options()) -> gen_server:start_ret().
start(Program, Options) ->
    try
        erpc:call(maps:get(node, Options, node()), gen_server, start, arguments(Program, Options))
    catch
        error:{erpc, Reason} -> {error, Reason}
    end.

%% Takes the options, with `program` and perhaps `id`. A program that returns is not restarted.
-spec child_spec(#{program := program(), owner := pid() | atom(), atom() => term()}) -> supervisor:child_spec().
child_spec(#{program := Program, owner := _} = Options) ->
    #{
        id => maps:get(id, Options, maps:get(name, Options, ?MODULE)),
        start => {?MODULE, start_link, [Program, maps:without([id, program], Options)]},
        restart => transient,
        modules => [?MODULE]
    }.

%% The same as the message `{line, Line}`, but bad text fails the caller and not the process.
-spec send(gen_server:server_ref(), unicode:chardata()) -> ok.
send(Process, Line) -> gen_server:cast(Process, {line, henk_program:line(Line)}).

-spec stop(gen_server:server_ref()) -> ok.
stop(Process) -> gen_server:stop(Process).

-spec arguments(program(), options()) -> [term(), ...].
arguments(Program, Options) ->
    map_size(maps:without([owner, name, node, backlog], Options)) =:= 0 orelse error(badarg, [Program, Options]),
    Owner =
        case maps:get(owner, Options, self()) of
            Name when is_atom(Name) -> {Name, node()};
            Pid when is_pid(Pid) -> Pid
        end,
    Registration = [{local, Own} || #{name := Own} <- [Options]],
    Registration ++ [?MODULE, {Program, Owner, maps:get(backlog, Options, ?DEFAULT_BACKLOG)}, []].

-spec init({program(), pid() | {atom(), node()}, non_neg_integer() | infinity}) -> {ok, #host{}}.
init({Program, Owner, Backlog}) ->
    _ = is_pid(Owner) andalso monitor(process, Owner),
    self() ! resume,
    {ok, #host{owner = Owner, backlog = Backlog, state = {starting, Program}}}.

-spec handle_call(term(), gen_server:from(), #host{}) -> {reply, {error, badarg}, #host{}}.
handle_call(_Request, _From, Host) -> {reply, {error, badarg}, Host}.

-spec handle_cast(term(), #host{}) -> {noreply, #host{}} | {stop, term(), #host{}}.
handle_cast(Message, Host) -> handle_info(Message, Host).

-spec handle_info(term(), #host{}) -> {noreply, #host{}} | {stop, term(), #host{}}.
handle_info({line, Text}, #host{state = {reading, Reader}} = Host) ->
    run(henk_program:feed(Reader, henk_program:line(Text)), Host);
handle_info({line, Text}, #host{input = Input} = Host) ->
    {noreply, Host#host{input = queue:in(henk_program:line(Text), Input)}};
handle_info(resume, #host{state = {starting, {Module, Function, Arguments}}} = Host) when Module =/= ioi ->
    run(henk_program:start(ioi, apply(Module, Function, Arguments)), Host);
handle_info(resume, #host{state = {starting, Program}} = Host) ->
    run(henk_program:start(ioi, Program), Host);
handle_info(resume, #host{state = {paused, Effect}} = Host) ->
    deliver(Effect, Host#host{slice = grant(Host)});
handle_info({'DOWN', _, process, Owner, _}, #host{owner = Owner} = Host) ->
    {stop, {shutdown, owner_down}, Host};
handle_info(_Other, Host) ->
    {noreply, Host}.

-spec run(henk_program:machine(), #host{}) -> {noreply, #host{}} | {stop, normal, #host{}}.
run(Machine, #host{input = Input} = Host) ->
    case henk_program:step(Machine) of
        {get_line, Reader} ->
            case queue:out(Input) of
                {{value, Line}, Rest} -> run(henk_program:feed(Reader, Line), Host#host{input = Rest});
                {empty, _} -> {noreply, Host#host{state = {reading, Reader}}}
            end;
        Effect ->
            deliver(Effect, Host)
    end.

-spec deliver(effect(), #host{}) -> {noreply, #host{}} | {stop, normal, #host{}}.
deliver(Effect, #host{slice = 0} = Host) ->
    self() ! resume,
    {noreply, Host#host{state = {paused, Effect}}};
deliver(Effect, #host{slice = Slice} = Host) ->
    case {Slice =/= waiting andalso recipient(Host#host.owner), Effect} of
        {false, _} ->
            _ = erlang:send_after(?PAUSE, self(), resume),
            {noreply, Host#host{state = {paused, Effect}}};
        {Owner, {put_line, Line, Next}} ->
            Owner ! {henk, self(), {line, Line}},
            run(Next, Host#host{slice = Slice - 1});
        {Owner, {done, _}} ->
            Owner ! {henk, self(), Effect},
            {stop, normal, Host}
    end.

%% An owner that is known by name may be between two lives, and then its lines wait for it.
-spec recipient(pid() | {atom(), node()}) -> pid() | {atom(), node()} | false.
recipient({Name, Node}) when Node =:= node() ->
    case whereis(Name) of
        Owner when is_pid(Owner) -> Owner;
        _ -> false
    end;
recipient(Owner) ->
    Owner.

%% The next slice is held back while the owner has too many messages waiting.
-spec grant(#host{}) -> ?SLICE | waiting.
grant(#host{backlog = infinity}) ->
    ?SLICE;
grant(#host{owner = Owner, backlog = Backlog}) ->
    case waiting(Owner) of
        {message_queue_len, Length} when Length =< Backlog -> ?SLICE;
        _ -> waiting
    end.

-spec waiting(pid() | {atom(), node()}) -> term().
waiting({Name, Node}) ->
    Owner = rpc:call(Node, erlang, whereis, [Name]),
    is_pid(Owner) andalso waiting(Owner);
waiting(Owner) ->
    rpc:pinfo(Owner, message_queue_len).
