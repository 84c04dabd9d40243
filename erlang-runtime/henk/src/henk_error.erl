%% The one shape in which the services report a failure.
-module(henk_error).

-export([new/3, format/1]).
-export_type([t/0]).

-type kind() :: rejected | usage | limit | environment | timeout.
-type t() :: #{
    kind := kind(),
    message := binary(),
    notes := [binary()],
    file => binary(),
    line => pos_integer(),
    column => pos_integer()
}.

-spec new(kind(), io:format(), [term()]) -> {error, t()}.
new(Kind, Format, Arguments) ->
    Message = <<<<Point/utf8>> || Point <- lists:flatten(io_lib:format(Format, Arguments))>>,
    {error, #{kind => Kind, message => Message, notes => []}}.

-spec format(t()) -> binary().
format(#{message := Message, notes := Notes} = Reason) ->
    Place =
        case Reason of
            #{file := File, line := Line, column := Column} -> [File, io_lib:format(":~b:~b: ", [Line, Column])];
            #{} -> []
        end,
    iolist_to_binary([Place | lists:join($\n, [Message | Notes])]).
