%% The application and its supervisor. The tables belong to the supervisor, and so outlive a server.
-module(henk_app).

-behaviour(application).
-behaviour(supervisor).

-export([ensure_started/0]).
-export([start/2, stop/1, init/1]).

%% The services start when they are first used, so that a shell needs no set-up.
-spec ensure_started() -> ok | {error, henk_error:t()}.
ensure_started() ->
    case is_pid(whereis(henk_service)) orelse application:ensure_all_started(henk) of
        {error, Reason} -> henk_error:new(environment, "cannot start the application henk: ~0tp", [Reason]);
        _ -> ok
    end.

-spec start(application:start_type(), term()) -> {ok, pid()} | {error, term()}.
start(_Type, _Arguments) ->
    case supervisor:start_link({local, henk_sup}, ?MODULE, []) of
        {ok, Supervisor} -> {ok, Supervisor};
        Failure -> {error, Failure}
    end.

-spec stop(term()) -> ok.
stop(_State) -> ok.

-spec init([]) -> {ok, {supervisor:sup_flags(), [supervisor:child_spec()]}}.
init([]) ->
    ok = henk_cache:create(),
    ok = henk_code:create(),
    Children = [#{id => Server, start => {Server, start_link, []}} || Server <- [henk_code, henk_service]],
    {ok, {#{strategy => one_for_one, intensity => 10, period => 1}, Children}}.
