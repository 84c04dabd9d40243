%% Answers of the checker, each kept for as long as the files and folders behind it stay as they were.
-module(henk_cache).

-export([create/0, fetch/2]).

-include_lib("kernel/include/file.hrl").

-define(MAXIMUM_BYTES, 64 * 1024 * 1024).
%% File times are whole seconds here, and two on some file systems, so a change this recent
%% could be followed by another that leaves the same stamp.
-define(SETTLING_SECONDS, 2).

-type stamp() :: {Changed :: integer(), term()}.

-spec create() -> ok.
create() ->
    ?MODULE = ets:new(?MODULE, [named_table, public, {read_concurrency, true}]),
    ok.

%% `Compute` gives a value with the paths on which it depends. Failures are not kept.
-spec fetch(term(), fun(() -> {ok, Value, [binary()]} | {error, Reason})) -> {ok, Value} | {error, Reason}.
fetch(Key, Compute) ->
    case [Kept || {_, Kept, Stamps} <- lookup(Key), lists:all(fun is_current/1, Stamps)] of
        [Kept] ->
            {ok, binary_to_term(Kept)};
        [] ->
            Settled = os:system_time(second) - ?SETTLING_SECONDS,
            case Compute() of
                {ok, Value, Paths} ->
                    Stamps = [{Path, stamp(Path)} || Path <- Paths],
                    lists:all(fun({_, {Changed, _}}) -> Changed < Settled end, Stamps) andalso
                        keep({Key, term_to_binary(Value), Stamps}),
                    {ok, Value};
                {error, Reason} ->
                    {error, Reason}
            end
    end.

%% The table goes when the application stops, which a caller need not notice.
-spec lookup(term()) -> [tuple()].
lookup(Key) ->
    try
        ets:lookup(?MODULE, Key)
    catch
        error:badarg -> []
    end.

%% Large binaries lie outside the table, so it keeps its own count of bytes, and starts afresh when full.
-spec keep(tuple()) -> boolean().
keep(Entry) ->
    try ets:update_counter(?MODULE, bytes, erlang:external_size(Entry), {bytes, 0}) of
        Bytes when Bytes > ?MAXIMUM_BYTES -> ets:delete_all_objects(?MODULE);
        _ -> ets:insert(?MODULE, Entry)
    catch
        error:badarg -> false
    end.

-spec is_current({binary(), stamp()}) -> boolean().
is_current({Path, Stamp}) -> stamp(Path) =:= Stamp.

%% No tool can set the time of a file's last change of status, as it can that of its last edit.
-spec stamp(binary()) -> stamp().
stamp(Path) ->
    case file:read_file_info(Path, [raw, {time, posix}]) of
        {ok, #file_info{ctime = Changed, mtime = Edited, size = Size, inode = Inode}} when is_integer(Changed) ->
            {Changed, {Edited, Size, Inode}};
        Missing ->
            {0, Missing}
    end.
