%% The VM's side of `henk run`. The binary holds the real standard input and output, and is at the
%% other end of a port; src/host/run.rs describes the packets.
%%
%% The VM's own standard input reads ahead without bound, whereas this one asks for input as it is
%% needed. When the binary goes away, however it does, the port closes and the VM halts.
-module(henk_host).

-export([main/4]).

%% The program may be this many lines ahead of the port.
-define(WINDOW, 1024).

-record(host, {
    port :: port(),
    program :: pid(),
    %% What has been read from the port and not yet by the program.
    input = [] :: [binary()],
    output = [] :: iolist(),
    binary = false :: boolean()
}).

-spec main(port(), henk_program:kind() | call, module(), atom()) -> no_return().
main(Port, Entry, Module, Function) ->
    process_flag(trap_exit, true),
    Host = self(),
    Program = spawn_link(fun() ->
        group_leader(Host, self()),
        Host ! {ended, attempt(Host, Entry, Module, Function)}
    end),
    serve(#host{port = Port, program = Program}).

%%% The program's process

-spec attempt(pid(), henk_program:kind() | call, module(), atom()) -> iodata().
attempt(Host, Entry, Module, Function) ->
    try enter(Host, Entry, Module:Function()) of
        _ -> "d"
    catch
        Class:Reason:Stack ->
            case Entry =:= call andalso erlang:function_exported(Module, format_error, 1) of
                true -> ["f", Module:format_error(Reason), 0, integer_to_list(line(Module, Stack))];
                false -> failure(Class, Reason, Stack)
            end
    end.

-spec line(module(), erlang:stacktrace()) -> non_neg_integer().
line(Module, [{Module, _, _, Place} | _]) -> proplists:get_value(line, Place, 0);
line(Module, [_ | Stack]) -> line(Module, Stack);
line(_Module, []) -> 0.

-spec failure(error | exit | throw, term(), erlang:stacktrace()) -> iodata().
failure(Class, Reason, Stack) -> ["f" | lists:join(0, henk_io:explain(Class, Reason, Stack))].

-spec enter(pid(), henk_program:kind() | call, term()) -> term().
enter(_Host, call, Result) ->
    Result;
enter(Host, Kind, Program) ->
    put(lines, []),
    put(window, ?WINDOW),
    Machine = henk_program:start(Kind, Program),
    henk_program:run(Machine, fun() -> next_line(Host) end, fun(Line) -> print(Host, Line) end).

-spec next_line(pid()) -> binary() | eof.
next_line(Host) ->
    case get(lines) of
        [Line | Rest] ->
            put(lines, Rest),
            Line;
        [] ->
            case ask(Host, lines) of
                [] ->
                    eof;
                Lines ->
                    put(lines, Lines),
                    next_line(Host)
            end
    end.

-spec print(pid(), binary()) -> term().
print(Host, Line) ->
    Host ! {line, Line},
    %% A long line counts as many.
    case get(window) - 1 - byte_size(Line) div 256 of
        Window when Window > 0 -> put(window, Window);
        _ -> put(window, ask(Host, window))
    end.

-spec ask(pid(), lines | window) -> term().
ask(Host, Question) ->
    Host ! Question,
    receive
        {Question, Answer} -> Answer
    end.

%%% The port's owner, which is also the program's group leader

%% Lines that are waiting together go out in one packet, but none waits for a later one.
-spec serve(#host{}) -> no_return().
serve(#host{output = []} = Host) ->
    receive
        Message -> serve(handle(Message, Host))
    end;
serve(Host) ->
    receive
        Message -> serve(handle(Message, Host))
    after 0 -> serve(flush(Host))
    end.

-spec handle(term(), #host{}) -> #host{}.
handle({line, Line}, #host{output = Output} = Host) ->
    Host#host{output = [Output, Line, $\n]};
handle(window, Host) ->
    Flushed = flush(Host),
    Host#host.program ! {window, ?WINDOW},
    Flushed;
handle(lines, Host) ->
    Filled = fill(Host),
    Host#host.program ! {lines, Filled#host.input},
    Filled#host{input = []};
handle({io_request, From, Tag, Request}, Host) ->
    {Reply, Next} =
        try
            request(Request, Host)
        catch
            error:_ -> {{error, request}, Host}
        end,
    From ! {io_reply, Tag, Reply},
    Next;
handle({ended, Packet}, Host) ->
    send(flush(Host), Packet),
    halt(0);
handle({'EXIT', Program, Reason}, #host{program = Program} = Host) ->
    handle({ended, failure(exit, Reason, [])}, Host);
handle({Port, eof}, #host{port = Port}) ->
    abandon();
handle({'EXIT', Port, _}, #host{port = Port}) ->
    abandon();
handle(_Other, Host) ->
    Host.

%% The part of the I/O protocol that reads lines and writes text.
-spec request(term(), #host{}) -> {term(), #host{}}.
request({put_chars, Encoding, Text}, #host{output = Output} = Host) ->
    Bytes = unicode:characters_to_binary(Text, Encoding),
    true = is_binary(Bytes),
    {ok, flush(Host#host{output = [Output, Bytes]})};
request({put_chars, Encoding, Module, Function, Arguments}, Host) ->
    request({put_chars, Encoding, apply(Module, Function, Arguments)}, Host);
request({get_line, _Encoding, Prompt}, Host) ->
    {ok, Prompted} = request({put_chars, unicode, io_lib:format_prompt(Prompt, unicode)}, Host),
    case fill(Prompted) of
        #host{input = []} = Filled -> {eof, Filled};
        #host{input = [Line | Rest], binary = true} = Filled -> {<<Line/binary, $\n>>, Filled#host{input = Rest}};
        #host{input = [Line | Rest]} = Filled -> {unicode:characters_to_list([Line, $\n]), Filled#host{input = Rest}}
    end;
request({setopts, Options}, #host{binary = Binary} = Host) ->
    Expanded = proplists:substitute_negations([{list, binary}], Options),
    {ok, Host#host{binary = proplists:get_value(binary, Expanded, Binary)}};
request(getopts, Host) ->
    {[{binary, Host#host.binary}, {encoding, unicode}], Host};
request(_Other, Host) ->
    {{error, enotsup}, Host}.

%% Leaves the input empty only at its end.
-spec fill(#host{}) -> #host{}.
fill(#host{input = [], port = Port} = Host) ->
    Flushed = flush(Host),
    send(Flushed, "r"),
    receive
        {Port, {data, Lines}} -> Flushed#host{input = lists:droplast(split(Lines))};
        {Port, eof} -> abandon();
        {'EXIT', Port, _} -> abandon()
    end;
fill(Host) ->
    Host.

-spec split(binary()) -> [binary(), ...].
split(Lines) -> binary:split(Lines, <<"\n">>, [global]).

-spec flush(#host{}) -> #host{}.
flush(#host{output = []} = Host) ->
    Host;
flush(#host{output = Output} = Host) ->
    send(Host, iolist_to_binary(["w", Output])),
    Host#host{output = []}.

%% A busy port suspends the sender, which is how a slow reader holds the program back.
-spec send(#host{}, iodata()) -> true.
send(#host{port = Port}, Packet) ->
    try
        port_command(Port, Packet)
    catch
        error:badarg -> abandon()
    end.

-spec abandon() -> no_return().
abandon() -> halt(1, [{flush, false}]).
