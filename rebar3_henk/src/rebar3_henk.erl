%% The plugin's two providers, `henk compile` and `henk clean`, which are meant as hooks.
-module(rebar3_henk).

-export([init/1, do/1, format_error/1]).

-spec init(rebar_state:t()) -> {ok, rebar_state:t()}.
init(State) ->
    Compile = provider(compile, ?MODULE, "Check the terms and extract their modules."),
    Clean = provider(clean, rebar3_henk_clean, "Remove the extracted modules."),
    {ok, rebar_state:add_provider(rebar_state:add_provider(State, Compile), Clean)}.

-spec provider(atom(), module(), string()) -> providers:t().
provider(Name, Module, Description) ->
    providers:create([
        {namespace, henk},
        {name, Name},
        {module, Module},
        {bare, true},
        {deps, [{default, app_discovery}]},
        {short_desc, Description},
        {desc, Description}
    ]).

-spec do(rebar_state:t()) -> {ok, rebar_state:t()}.
do(State) ->
    try
        lists:foreach(fun(App) -> compile(App, State) end, applications(State)),
        {ok, State}
    catch
        %% rebar3 would take an `{error, {Module, Reason}}` from a hook for a provider that is missing.
        throw:{?MODULE, Reason} -> rebar_api:abort("~ts", [format_error(Reason)])
    end.

-spec format_error(term()) -> iolist().
format_error({no_executable, Name}) ->
    io_lib:format("cannot find `~ts`: put henk on the PATH, or set {henk, [{executable, Path}]}", [Name]);
format_error({option, App, Option}) ->
    io_lib:format("~ts: henk takes stores, targets, flags and executable, as strings, and not ~0tp", [App, Option]);
format_error({rejected, App}) ->
    io_lib:format("henk could not extract the terms of ~ts", [App]);
format_error({header, Path}) ->
    io_lib:format("cannot put an extracted header at ~ts: a file written by hand is there, or it is read-only", [Path]);
format_error({clash, App, Other, Modules}) ->
    io_lib:format(
        "the terms of ~ts give modules that ~ts has too: ~ts~n"
        "Give each store a prefix of its own in its henk.toml:~n[erlang]~nprefix = \"~ts_\"",
        [App, Other, lists:join(", ", Modules), App]
    ).

%% A hook at the top of an umbrella stands for each application that has terms.
-spec applications(rebar_state:t()) -> [rebar_app_info:t()].
applications(State) ->
    case rebar_state:current_app(State) of
        undefined -> [App || App <- rebar_state:project_apps(State), lists:any(fun filelib:is_dir/1, stores(App))];
        App -> [App]
    end.

-spec compile(rebar_app_info:t(), rebar_state:t()) -> ok.
compile(App, State) ->
    rebar_api:info("Extracting the terms of ~ts", [rebar_app_info:name(App)]),
    Arguments = lists:append([["--store", Store] || Store <- stores(App)]) ++ option(App, flags, []),
    Targets = option(App, targets, []),
    ok = rebar3_henk_modules:remove_unless_made_with(App, {Arguments, Targets}),
    Headers = rebar3_henk_modules:headers(App),
    Output = ["--clean", "-o", shown(rebar_app_info:ebin_dir(App))],
    run(option(App, executable, "henk"), ["extract" | Arguments] ++ Output ++ ["--" | Targets]) orelse
        throw({?MODULE, {rejected, rebar_app_info:name(App)}}),
    update_headers(App, Headers),
    case rebar3_henk_modules:clashes(App, rebar_state:all_deps(State) ++ rebar_state:project_apps(State)) of
        [] ->
            ok;
        [{Other, Modules} | _] ->
            ok = rebar3_henk_modules:remove(App),
            throw({?MODULE, {clash, rebar_app_info:name(App), Other, Modules}})
    end.

-spec update_headers(rebar_app_info:t(), [string()]) -> ok.
update_headers(App, Earlier) ->
    Headers = rebar3_henk_modules:headers(App),
    ok = rebar3_henk_headers:remove(App, Earlier -- Headers),
    case rebar3_henk_headers:install(App, Headers) of
        [] -> ok;
        [Path | _] -> throw({?MODULE, {header, shown(Path)}})
    end.

-spec stores(rebar_app_info:t()) -> [file:filename()].
stores(App) -> [shown(filename:join(rebar_app_info:dir(App), Store)) || Store <- option(App, stores, ["terms"])].

%% From the working directory, so that henk's messages name a file as the compiler's do.
-spec shown(file:filename()) -> file:filename().
shown(Path) ->
    {ok, Here} = file:get_cwd(),
    case string:prefix(Path, Here ++ "/") of
        nomatch -> Path;
        Inside -> "./" ++ Inside
    end.

-spec option(rebar_app_info:t(), atom(), Value) -> Value.
option(App, Key, Default) ->
    Options = rebar_app_info:get(App, henk, []),
    case [Option || Option <- lists:flatten([Options]), not is_option(Option)] of
        [] -> proplists:get_value(Key, lists:flatten([Options]), Default);
        [Wrong | _] -> throw({?MODULE, {option, rebar_app_info:name(App), Wrong}})
    end.

-spec is_option(term()) -> boolean().
is_option({executable, Path}) -> io_lib:char_list(Path);
is_option({Key, Texts}) when is_list(Texts) ->
    lists:member(Key, [stores, targets, flags]) andalso lists:all(fun io_lib:char_list/1, Texts);
is_option(_) -> false.

%% No shell is involved, and henk writes its messages straight to standard error.
-spec run(string(), [string()]) -> boolean().
run(Name, Arguments) ->
    Executable = os:find_executable(Name),
    Executable =:= false andalso throw({?MODULE, {no_executable, Name}}),
    wait(open_port({spawn_executable, Executable}, [{args, Arguments}, exit_status, binary])).

-spec wait(port()) -> boolean().
wait(Port) ->
    receive
        {Port, {data, Bytes}} ->
            _ = file:write(standard_io, Bytes),
            wait(Port);
        {Port, {exit_status, Status}} ->
            Status =:= 0
    end.
