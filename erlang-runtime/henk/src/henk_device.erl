%% Lines of UTF-8 on the caller's standard input and output, whatever encoding the device has.
%%
%% From OTP 26 on, the VM decodes its input ahead of the reader, and at the first byte that is not UTF-8
%% it switches the device to latin1. It does not say where that was: `é` may be a good character from
%% before the switch, or the bad byte 16#E9. The bad byte has arrived by then, so the lines that follow tell.
-module(henk_device).

-export([read/1, write/1]).

%% In milliseconds. Lines that the VM has read already come much sooner.
-define(LOOK_AHEAD, 1000).

%% In the process dictionary, so that a later run goes on with the lines that this one has looked at.
-record(input, {
    ahead = [] :: [answer()],
    unanswered = none :: reference() | none,
    is_past_switch = false :: boolean()
}).

-type answer() :: string() | binary() | eof | {error, term()}.

%% The bytes of the next line, which need not be UTF-8.
-spec read(string()) -> binary() | eof.
read(Prompt) ->
    case next(Prompt) of
        eof ->
            eof;
        {error, Reason} ->
            error({standard_io, Reason});
        Line ->
            Text = utf8(Line),
            case is_ascii(Text) orelse option(encoding) =/= latin1 of
                true -> Text;
                false -> undecoded(Text)
            end
    end.

%% Writes UTF-8 even where the device would write escapes.
-spec write(binary()) -> ok.
write(Text) ->
    Outcome =
        case is_ascii(Text) orelse option(encoding) =:= latin1 of
            true -> file:write(standard_io, Text);
            false -> io:request(standard_io, {put_chars, unicode, Text})
        end,
    case Outcome of
        ok -> ok;
        {error, Reason} -> error({standard_io, Reason})
    end.

%% A line from a latin1 device, which takes each byte for a character.
-spec undecoded(binary()) -> binary().
undecoded(Text) ->
    Bytes = bytes(Text),
    case is_bytes_of_utf8(Text) orelse not may_switch() of
        true ->
            Bytes;
        false ->
            case is_switch_ahead() of
                true ->
                    Text;
                false ->
                    put(?MODULE, (input())#input{is_past_switch = true}),
                    Bytes
            end
    end.

-spec may_switch() -> boolean().
may_switch() ->
    list_to_integer(erlang:system_info(otp_release)) >= 26 andalso
        file:native_name_encoding() =:= utf8 andalso
        application:get_env(kernel, standard_io_encoding) =/= {ok, latin1} andalso
        not (input())#input.is_past_switch.

%% Good lines after the switch come as the bytes of UTF-8, so the next line beyond ASCII decides.
-spec is_switch_ahead() -> boolean().
is_switch_ahead() ->
    {Passed, Rest} = lists:splitwith(fun is_plain/1, (input())#input.ahead),
    Ahead =
        case Rest of
            [] -> look_ahead(lists:reverse(Passed), erlang:monotonic_time(millisecond) + ?LOOK_AHEAD);
            _ -> Passed ++ Rest
        end,
    put(?MODULE, (input())#input{ahead = Ahead}),
    case lists:dropwhile(fun is_plain/1, Ahead) of
        [Line | _] when is_list(Line); is_binary(Line) -> not is_bytes_of_utf8(utf8(Line));
        _ -> false
    end.

-spec look_ahead([answer()], integer()) -> [answer()].
look_ahead(Seen, Deadline) ->
    Left = Deadline - erlang:monotonic_time(millisecond),
    case Left > 0 andalso ask(Left) of
        {ok, Answer} ->
            case is_plain(Answer) of
                true -> look_ahead([Answer | Seen], Deadline);
                false -> lists:reverse(Seen, [Answer])
            end;
        false ->
            lists:reverse(Seen)
    end.

-spec next(string()) -> answer().
next(Prompt) ->
    case input() of
        #input{ahead = [Answer | Rest]} = Input ->
            put(?MODULE, Input#input{ahead = Rest}),
            Answer;
        #input{unanswered = none} ->
            case erlang:system_info(otp_release) =:= "26" andalso option(echo) =:= false of
                true ->
                    ok = write(utf8(Prompt)),
                    by_characters(<<>>);
                false ->
                    io:get_line(Prompt)
            end;
        #input{} ->
            {ok, Answer} = ask(infinity),
            Answer
    end.

%% OTP 26 edits the lines even of a pipe, and drops each tab.
-spec by_characters(binary()) -> answer().
by_characters(Line) ->
    case io:get_chars("", 1) of
        eof when Line =/= <<>> -> Line;
        Last when Last =:= "\n"; Last =:= <<"\n">> -> <<Line/binary, "\n">>;
        Next when is_list(Next); is_binary(Next) -> by_characters(<<Line/binary, (utf8(Next))/binary>>);
        Ending -> Ending
    end.

%% `io:get_line/1` with a timeout. A request cannot be taken back, so it stands for the next one.
-spec ask(timeout()) -> {ok, answer()} | false.
ask(Timeout) ->
    Input = input(),
    Request =
        case Input#input.unanswered of
            none -> request_line();
            Earlier -> Earlier
        end,
    Outcome =
        receive
            {io_reply, Request, Answer} -> demonitor(Request, [flush]) andalso {ok, Answer};
            {'DOWN', Request, _, _, _} -> {ok, {error, terminated}}
        after Timeout -> false
        end,
    put(?MODULE, Input#input{unanswered = if Outcome =:= false -> Request; true -> none end}),
    Outcome.

-spec request_line() -> reference().
request_line() ->
    Request = monitor(process, group_leader()),
    group_leader() ! {io_request, self(), Request, {get_line, unicode, ""}},
    Request.

-spec input() -> #input{}.
input() ->
    case get(?MODULE) of
        undefined -> #input{};
        Input -> Input
    end.

-spec option(echo | encoding) -> term().
option(Name) ->
    case io:getopts() of
        Options when is_list(Options) -> proplists:get_value(Name, Options);
        {error, _} -> undefined
    end.

%% All up to the last character that is no byte was decoded before the switch.
-spec bytes(binary()) -> binary().
bytes(Text) ->
    Backwards = lists:reverse([Point || <<Point/utf8>> <= Text]),
    {Bytes, Decoded} = lists:splitwith(fun(Point) -> Point < 256 end, Backwards),
    iolist_to_binary([utf8(lists:reverse(Decoded)), lists:reverse(Bytes)]).

-spec is_bytes_of_utf8(binary()) -> boolean().
is_bytes_of_utf8(Text) ->
    Bytes = unicode:characters_to_binary(Text, utf8, latin1),
    is_binary(Bytes) andalso is_binary(unicode:characters_to_binary(Bytes)).

-spec is_plain(answer()) -> boolean().
is_plain(Answer) -> (is_list(Answer) orelse is_binary(Answer)) andalso is_ascii(utf8(Answer)).

-spec is_ascii(binary()) -> boolean().
is_ascii(Text) -> unicode:characters_to_binary(Text, latin1) =:= Text.

%% A device may pass on bytes that it has not looked at, and `henk_program:line/1` refuses those.
-spec utf8(string() | binary()) -> binary().
utf8(Line) when is_binary(Line) -> Line;
utf8(Line) -> <<<<Point/utf8>> || Point <- Line>>.
