%% The provider `henk clean`.
-module(rebar3_henk_clean).

-export([do/1]).

-spec do(rebar_state:t()) -> {ok, rebar_state:t()}.
do(State) ->
    Apps =
        case rebar_state:current_app(State) of
            undefined -> rebar_state:project_apps(State);
            App -> [App]
        end,
    lists:foreach(fun rebar3_henk_modules:remove/1, Apps),
    {ok, State}.
