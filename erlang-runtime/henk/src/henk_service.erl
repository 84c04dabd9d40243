%% The owner of the `henk serve` port. src/host/serve.rs describes the packets.
%%
%% The port is opened on demand, and again after it dies or the settings change. Requests carry
%% numbers and are answered in any order, so a slow one holds up no other.
-module(henk_service).

-behaviour(gen_server).

-export([start_link/0, request/2, cached/2]).
-export([init/1, handle_call/3, handle_cast/2, handle_info/2]).

-define(DEFAULT_TIMEOUT, 60000).
%% Requests change nothing, or the same thing each time, so one that loses its port is made again.
-define(ATTEMPTS, 3).
-define(PAUSE, 50).

-type operation() :: parse | type | norm | erase | extract | load.
-type settings() :: {Executable :: file:filename_all() | false, Arguments :: [iodata()], Folder :: file:filename()}.
-type answer() :: {ok, term(), Paths :: [binary()]} | {error, henk_error:t()}.

-record(request, {port :: port(), from :: gen_server:from(), monitor :: reference()}).
-record(service, {
    current = none :: {settings(), port()} | none,
    requests = #{} :: #{integer() => #request{}},
    %% How many requests each open port has yet to answer.
    owed = #{} :: #{port() => non_neg_integer()}
}).

-spec start_link() -> gen_server:start_ret().
start_link() -> gen_server:start_link({local, ?MODULE}, ?MODULE, [], []).

-spec request(operation(), [binary()]) -> answer().
request(Operation, Arguments) ->
    with_settings(fun(Settings) -> attempt(Settings, Operation, Arguments, ?ATTEMPTS) end).

-spec cached(operation(), [binary()]) -> {ok, term()} | {error, henk_error:t()}.
cached(Operation, Arguments) ->
    with_settings(fun(Settings) ->
        Compute = fun() -> attempt(Settings, Operation, Arguments, ?ATTEMPTS) end,
        henk_cache:fetch({Settings, Operation, Arguments}, Compute)
    end).

%%% In the caller's process

-spec with_settings(fun((settings()) -> Result)) -> Result | {error, henk_error:t()}.
with_settings(Continue) ->
    case {henk_app:ensure_started(), file:get_cwd()} of
        {ok, {ok, Folder}} -> Continue({executable(), arguments(), Folder});
        {ok, {error, Why}} -> henk_error:new(environment, "cannot find the working directory: ~tp", [Why]);
        {Failure, _} -> Failure
    end.

-spec executable() -> file:filename_all() | false.
executable() ->
    Name = unicode:characters_to_list(application:get_env(henk, executable, "henk")),
    case filename:dirname(Name) =:= "." andalso filename:basename(Name) =:= Name of
        true -> os:find_executable(Name);
        false -> filename:absname(Name)
    end.

-spec arguments() -> [iodata()].
arguments() -> ["serve" | lists:flatmap(fun flags/1, lists:sort(application:get_all_env(henk)))].

-spec flags({atom(), term()}) -> [iodata()].
flags({stores, [First | _] = Store}) when is_integer(First) -> ["--store", Store];
flags({stores, Store}) when is_binary(Store) -> ["--store", Store];
flags({stores, Stores}) -> lists:append([["--store", Store] || Store <- Stores]);
flags({prelude, false}) -> ["--no-prelude"];
flags({universes, Hierarchy}) -> ["--universes", atom_to_list(Hierarchy)];
flags({fuel, Steps}) -> ["--fuel", integer_to_list(Steps)];
flags({load_fuel, Steps}) -> ["--load-fuel", integer_to_list(Steps)];
flags(_Other) -> [].

-spec attempt(settings(), operation(), [binary()], pos_integer()) -> answer().
attempt({false, _, _}, _Operation, _Arguments, _Attempts) ->
    henk_error:new(environment, "cannot find the henk binary: put it on the PATH, or set `executable`", []);
attempt(Settings, Operation, Arguments, Attempts) ->
    Id = erlang:unique_integer([positive]),
    Timeout = application:get_env(henk, timeout, ?DEFAULT_TIMEOUT),
    Outcome =
        try
            gen_server:call(?MODULE, {Settings, Id, term_to_binary({Id, Operation, Arguments})}, Timeout)
        catch
            exit:{timeout, _} ->
                gen_server:cast(?MODULE, {cancel, Id}),
                henk_error:new(timeout, "the checker gave no answer within ~b ms", [Timeout]);
            exit:{Exit, {gen_server, call, _}} ->
                {lost, Exit}
        end,
    case Outcome of
        {lost, _} when Attempts > 1 ->
            timer:sleep(?PAUSE),
            attempt(Settings, Operation, Arguments, Attempts - 1);
        {lost, Why} ->
            henk_error:new(environment, "~ts stopped before it answered: ~0tP", [element(1, Settings), Why, 10]);
        Answer ->
            Answer
    end.

%%% In the server

-spec init([]) -> {ok, #service{}}.
init([]) ->
    process_flag(trap_exit, true),
    {ok, #service{}}.

-spec handle_call({settings(), integer(), binary()}, gen_server:from(), #service{}) ->
    {noreply, #service{}} | {reply, answer(), #service{}}.
handle_call({Settings, Id, Packet}, {Caller, _} = From, Service) ->
    try connect(Settings, Service) of
        #service{current = {_, Port}, requests = Requests} = Connected ->
            send(Port, Packet),
            Request = #request{port = Port, from = From, monitor = monitor(process, Caller, [{tag, {gone, Id}}])},
            {noreply, account(Port, 1, Connected#service{requests = Requests#{Id => Request}})}
    catch
        error:Why ->
            {reply, henk_error:new(environment, "cannot run ~ts: ~0tp", [element(1, Settings), Why]), Service}
    end.

-spec handle_cast({cancel, integer()}, #service{}) -> {noreply, #service{}}.
handle_cast({cancel, Id}, Service) ->
    {noreply, finish(Id, fun(#request{port = Port}) -> send(Port, term_to_binary({Id, cancel, []})) end, Service)}.

-spec handle_info(term(), #service{}) -> {noreply, #service{}}.
handle_info({Port, {data, Packet}}, Service) ->
    try binary_to_term(Packet) of
        {Id, Answer} -> {noreply, answer(Id, Answer, Service)};
        _ -> {noreply, lose(Port, bad_packet, Service)}
    catch
        error:badarg -> {noreply, lose(Port, bad_packet, Service)}
    end;
handle_info({Port, {exit_status, _} = Why}, Service) ->
    {noreply, lose(Port, Why, Service)};
handle_info({'EXIT', Port, Why}, Service) when is_port(Port) ->
    {noreply, lose(Port, Why, Service)};
handle_info({{gone, Id}, _Monitor, process, _Caller, _Why}, Service) ->
    handle_cast({cancel, Id}, Service);
handle_info(_Other, Service) ->
    {noreply, Service}.

-spec connect(settings(), #service{}) -> #service{}.
connect(Settings, #service{current = {Settings, _}} = Service) ->
    Service;
connect({Executable, Arguments, Folder} = Settings, #service{current = Former} = Service) ->
    Options = [{args, Arguments}, {cd, Folder}, {packet, 4}, binary, exit_status, hide],
    Connected = Service#service{current = {Settings, open_port({spawn_executable, Executable}, Options)}},
    case Former of
        {_, Port} -> account(Port, 0, Connected);
        none -> Connected
    end.

%% Changes a port's count of requests. One that has been replaced is closed when it has none left.
-spec account(port(), integer(), #service{}) -> #service{}.
account(Port, Change, #service{current = Current, owed = Owed} = Service) ->
    case {maps:get(Port, Owed, 0) + Change, Current} of
        {Count, {_, Open}} when Count > 0; Open =:= Port -> Service#service{owed = Owed#{Port => Count}};
        {Count, none} when Count > 0 -> Service#service{owed = Owed#{Port => Count}};
        _ ->
            Port ! {self(), close},
            Service#service{owed = maps:remove(Port, Owed)}
    end.

-spec lose(port(), term(), #service{}) -> #service{}.
lose(Port, Why, #service{current = {_, Port}} = Service) ->
    lose(Port, Why, Service#service{current = none});
lose(Port, Why, #service{requests = Requests} = Service) ->
    Lost = [Id || {Id, Request} <- maps:to_list(Requests), Request#request.port =:= Port],
    account(Port, 0, lists:foldl(fun(Id, Left) -> answer(Id, {lost, Why}, Left) end, Service, Lost)).

-spec answer(integer(), term(), #service{}) -> #service{}.
answer(Id, Answer, Service) ->
    finish(Id, fun(#request{from = From}) -> gen_server:reply(From, Answer) end, Service).

%% Forgets a request after one last act, unless that has happened already.
-spec finish(integer(), fun((#request{}) -> ok), #service{}) -> #service{}.
finish(Id, Act, #service{requests = Requests} = Service) ->
    case maps:take(Id, Requests) of
        {Request, Rest} ->
            demonitor(Request#request.monitor, [flush]),
            ok = Act(Request),
            account(Request#request.port, -1, Service#service{requests = Rest});
        error ->
            Service
    end.

%% If the port has closed, news of that is already on its way.
-spec send(port(), binary()) -> ok.
send(Port, Packet) ->
    Port ! {self(), {command, Packet}},
    ok.
