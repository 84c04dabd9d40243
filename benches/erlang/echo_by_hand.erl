%% Two hand-written echo loops: the usual one, and one that goes straight to the file descriptors.
-module(echo_by_hand).

-export([with_io/0, with_port/0]).

with_io() ->
    ok = io:setopts([binary]),
    io_loop().

io_loop() ->
    case io:get_line("") of
        eof ->
            halt();
        Line ->
            ok = io:put_chars(Line),
            io_loop()
    end.

with_port() -> port_loop(open_port({fd, 0, 1}, [binary, eof, {line, 65536}])).

port_loop(Port) ->
    receive
        {Port, {data, {eol, Line}}} -> port_command(Port, [Line, $\n]);
        {Port, {data, {noeol, Part}}} -> port_command(Port, Part);
        {Port, eof} -> halt()
    end,
    port_loop(Port).
