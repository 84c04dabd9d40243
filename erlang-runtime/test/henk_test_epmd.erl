%% Stands in for epmd, which would outlive the tests: a node's name holds its port.
-module(henk_test_epmd).

-export([name/0]).
-export([start_link/0, register_node/3, listen_port_please/2, port_please/2, address_please/3]).

-define(LOOPBACK, {127, 0, 0, 1}).
-define(PROTOCOL, 6).

name() ->
    {ok, Socket} = gen_tcp:listen(0, [{ip, ?LOOPBACK}]),
    {ok, Port} = inet:port(Socket),
    ok = gen_tcp:close(Socket),
    "port" ++ integer_to_list(Port).

start_link() -> ignore.

register_node(_Name, _Port, _Driver) -> {ok, 1}.

listen_port_please(Name, _Host) -> {ok, port(Name)}.

port_please(Name, _Host) -> {port, port(Name), ?PROTOCOL}.

address_please(_Name, _Host, _Family) -> {ok, ?LOOPBACK}.

port(Name) when is_atom(Name) -> port(atom_to_list(Name));
port("port" ++ Digits) -> list_to_integer(Digits).
