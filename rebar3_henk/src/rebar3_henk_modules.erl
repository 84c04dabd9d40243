%% The modules that henk has extracted into an application's ebin, as its record there lists them.
-module(rebar3_henk_modules).

-export([remove/1, remove_unless_made_with/2, clashes/2, headers/1]).

-define(RECORD, ".henk-extracted").

%% The resource file goes too, since it lists them, and rebar3 takes a dependency that has one for built.
-spec remove(rebar_app_info:t()) -> ok.
remove(App) ->
    Resource = unicode:characters_to_list([rebar_app_info:name(App), ".app"]),
    Generated = [Resource || rebar_app_info:app_file_src(App) =/= undefined],
    ok = rebar3_henk_headers:remove(App, headers(App)),
    Modules = [Module ++ ".beam" || Module <- extracted(App) ++ runtime(App)],
    Files = Modules ++ headers(App) ++ ["henk.app", ?RECORD | Generated],
    lists:foreach(fun(File) -> _ = file:delete(in_ebin(App, File)) end, Files).

%% `--clean` keeps a module whose source exists, even if it is no longer asked for.
-spec remove_unless_made_with(rebar_app_info:t(), term()) -> ok.
remove_unless_made_with(App, Settings) ->
    {Path, Bytes} = {filename:join(rebar_app_info:out_dir(App), ".henk-settings"), term_to_binary(Settings)},
    case file:read_file(Path) of
        {ok, Bytes} ->
            ok;
        _ ->
            ok = remove(App),
            ok = filelib:ensure_dir(Path),
            file:write_file(Path, Bytes)
    end.

%% The applications, itself included, that have a module which has just been extracted into this one.
-spec clashes(rebar_app_info:t(), [rebar_app_info:t()]) -> [{binary(), [string()]}].
clashes(App, Others) ->
    Name = rebar_app_info:name(App),
    put({?MODULE, Name}, is_extracted),
    Own = ordsets:from_list(extracted(App)),
    Theirs = [{rebar_app_info:name(Other), modules(Other)} || Other <- Others, rebar_app_info:name(Other) =/= Name],
    [
        {Other, Shared}
     || {Other, Modules} <- [{Name, written_by_hand(App)} | Theirs],
        [_ | _] = Shared <- [ordsets:intersection(Own, ordsets:from_list(Modules))]
    ].

%% The ebin of an application that this run has yet to build is out of date. It will look for clashes in its turn.
-spec modules(rebar_app_info:t()) -> [string()].
modules(App) ->
    IsFetched = rebar_app_info:dir(App) =:= rebar_app_info:out_dir(App) andalso not rebar_app_info:is_checkout(App),
    case get({?MODULE, rebar_app_info:name(App)}) of
        _ when IsFetched -> names("*.beam", rebar_app_info:ebin_dir(App));
        is_extracted -> extracted(App);
        undefined -> []
    end ++ written_by_hand(App).

-spec written_by_hand(rebar_app_info:t()) -> [string()].
written_by_hand(App) ->
    Folders = rebar_dir:src_dirs(rebar_app_info:opts(App), ["src"]),
    lists:append([names("**/*.erl", filename:join(rebar_app_info:dir(App), Folder)) || Folder <- Folders]).

-spec names(string(), file:filename()) -> [string()].
names(Pattern, Folder) -> [filename:rootname(filename:basename(File)) || File <- filelib:wildcard(Pattern, Folder)].

-spec extracted(rebar_app_info:t()) -> [string()].
extracted(App) -> recorded(App, "beam").

-spec headers(rebar_app_info:t()) -> [string()].
headers(App) -> [Module ++ ".hrl" || Module <- recorded(App, "hrl")].

-spec recorded(rebar_app_info:t(), string()) -> [string()].
recorded(App, Extension) ->
    Pattern = ["^([^\t\n/]+)\\.", Extension, "\t"],
    [
        unicode:characters_to_list(uri_string:unquote(Module))
     || {ok, Text} <- [file:read_file(in_ebin(App, ?RECORD))],
        {match, Lines} <- [re:run(Text, Pattern, [multiline, global, {capture, [1], binary}])],
        [Module] <- Lines
    ].

%% The copy of the runtime that `henk extract --runtime` has left, if a hook ran that before the plugin came.
-spec runtime(rebar_app_info:t()) -> [string()].
runtime(App) ->
    [
        atom_to_list(Module)
     || {ok, [{application, henk, Keys}]} <- [file:consult(in_ebin(App, "henk.app"))],
        Module <- proplists:get_value(modules, Keys, [])
    ].

-spec in_ebin(rebar_app_info:t(), string()) -> file:filename_all().
in_ebin(App, File) -> filename:join(rebar_app_info:ebin_dir(App), File).
