%% Loading extracted modules, here and on other nodes. One server does it here, so that two callers
%% never load one module twice, which would leave old code behind.
-module(henk_code).

-behaviour(gen_server).

-export([create/0, start_link/0, replace/1, admit/1, unload/1, deploy/2]).
-export([init/1, handle_call/3, handle_cast/2]).

%% A VM stops dead when its table of 65,536 modules, or that of atoms, is full, and neither ever shrinks.
-define(MAXIMUM_ADMITTED, 20000).
-define(ATOM_PERCENTAGE, 75).

-define(HARNESS, [henk, henk_church, henk_device, henk_io, henk_process, henk_program]).
-define(REMOTE_TIMEOUT, 30000).

-type compiled() :: {Name :: binary(), Code :: binary()}.
-type failure() :: {error, henk_error:t()}.

%% The table keeps the code that no file holds, for `deploy/2`.
-spec create() -> ok.
create() ->
    ?MODULE = ets:new(?MODULE, [named_table, public]),
    ok.

-spec start_link() -> gen_server:start_ret().
start_link() -> gen_server:start_link({local, ?MODULE}, ?MODULE, [], []).

%% Loads modules of the store, all or none, in the place of any earlier versions.
-spec replace([compiled()]) -> ok | failure().
replace(Modules) -> gen_server:call(?MODULE, {replace, Modules}, infinity).

%% Loads a module that came from elsewhere, in the place of nothing.
-spec admit(compiled()) -> {ok, module()} | failure().
admit(Module) -> gen_server:call(?MODULE, {admit, Module}, infinity).

-spec unload(module()) -> ok | failure().
unload(Module) ->
    case henk_app:ensure_started() of
        ok -> gen_server:call(?MODULE, {unload, Module}, infinity);
        Failure -> Failure
    end.

-spec deploy([node()], [module()]) -> ok | {error, [{node(), henk_error:t()}]}.
deploy(Nodes, Modules) ->
    Found = [{Module, object_code(Module)} || Module <- lists:usort(?HARNESS ++ Modules)],
    Deploy = fun(Node) ->
        case lists:keyfind(none, 2, Found) of
            {Module, none} -> henk_error:new(usage, "cannot find the code of the module ~tw", [Module]);
            false -> install(Node, Found)
        end
    end,
    case [{Node, Reason} || Node <- Nodes, {error, Reason} <- [Deploy(Node)]] of
        [] -> ok;
        Failures -> {error, Failures}
    end.

-spec init([]) -> {ok, none}.
init([]) -> {ok, none}.

-spec handle_call(term(), gen_server:from(), none) -> {reply, ok | {ok, module()} | failure(), none}.
handle_call({replace, Modules}, _From, none) ->
    {reply, keep([{binary_to_atom(Name), Code} || {Name, Code} <- Modules]), none};
handle_call({admit, {Name, Code}}, _From, none) ->
    {reply, admit(Name, Code), none};
handle_call({unload, Module}, _From, none) ->
    {reply, remove(Module), none}.

-spec handle_cast(term(), none) -> {noreply, none}.
handle_cast(_Message, none) -> {noreply, none}.

-spec admit(binary(), binary()) -> {ok, module()} | failure().
admit(Name, Code) ->
    %% A new atom takes at least eight bytes of the file, for its name and its use.
    Atoms = erlang:system_info(atom_count) + byte_size(Code) div 8,
    IsFull =
        ets:info(?MODULE, size) >= ?MAXIMUM_ADMITTED orelse
            Atoms * 100 > erlang:system_info(atom_limit) * ?ATOM_PERCENTAGE,
    case is_loaded(Name, Code) of
        true -> {ok, binary_to_atom(Name)};
        false when IsFull -> henk_error:new(limit, "this node has no room for more modules or atoms", []);
        false -> add(binary_to_atom(Name), Code)
    end.

-spec is_loaded(binary(), binary()) -> boolean().
is_loaded(Name, Code) ->
    try binary_to_existing_atom(Name) of
        Module -> is_current(node(), Module, Code)
    catch
        error:badarg -> false
    end.

-spec add(module(), binary()) -> {ok, module()} | failure().
add(Module, Code) ->
    case code:which(Module) =:= non_existing andalso keep([{Module, Code}]) of
        false -> henk_error:new(rejected, "another module is already called ~tw", [Module]);
        ok -> {ok, Module};
        Failure -> Failure
    end.

-spec keep([{module(), binary()}]) -> ok | failure().
keep(Modules) ->
    Outcome = install(node(), Modules),
    Outcome =:= ok andalso ets:insert(?MODULE, Modules),
    Outcome.

%% The name stays in the table, since it stays in the VM's.
-spec remove(module()) -> ok | failure().
remove(Module) ->
    case [Code || Code <- kept(Module), is_current(node(), Module, Code)] of
        [_] ->
            _ = code:soft_purge(Module) andalso code:delete(Module) andalso code:soft_purge(Module),
            case erlang:module_loaded(Module) of
                true ->
                    henk_error:new(environment, "a process still runs old code of ~tw", [Module]);
                false ->
                    true = ets:insert(?MODULE, {Module, none}),
                    ok
            end;
        [] ->
            henk_error:new(usage, "henk did not load the module ~tw", [Module])
    end.

%% No process is ever killed to make room for a new version.
-spec install(node(), [{module(), binary()}]) -> ok | failure().
install(Node, Modules) ->
    try
        Changed = [{Module, "", Code} || {Module, Code} <- Modules, not is_current(Node, Module, Code)],
        _ = [call(Node, code, soft_purge, [Module]) || {Module, _, _} <- Changed],
        call(Node, code, atomic_load, [Changed])
    of
        ok -> ok;
        {error, Refusals} -> henk_error:new(environment, "cannot load modules: ~0tp", [Refusals])
    catch
        error:{erpc, Why} -> henk_error:new(environment, "cannot reach ~tw: ~tw", [Node, Why])
    end.

-spec is_current(node(), module(), binary()) -> boolean().
is_current(Node, Module, Code) ->
    call(Node, erlang, module_loaded, [Module]) andalso
        beam_lib:md5(Code) =:= {ok, {Module, call(Node, erlang, get_module_info, [Module, md5])}}.

-spec call(node(), module(), atom(), [term()]) -> term().
call(Node, Module, Function, Arguments) when Node =:= node() -> apply(Module, Function, Arguments);
call(Node, Module, Function, Arguments) -> erpc:call(Node, Module, Function, Arguments, ?REMOTE_TIMEOUT).

-spec object_code(module()) -> binary() | none.
object_code(Module) ->
    Kept = [Code || ets:whereis(?MODULE) =/= undefined, Code <- kept(Module)],
    case Kept =/= [] orelse code:get_object_code(Module) of
        true -> hd(Kept);
        {Module, Code, _File} -> Code;
        error -> none
    end.

-spec kept(module()) -> [binary()].
kept(Module) -> [Code || {_, Code} <- ets:lookup(?MODULE, Module), is_binary(Code)].
