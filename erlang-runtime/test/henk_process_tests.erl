-module(henk_process_tests).

-behaviour(supervisor).

-include_lib("eunit/include/eunit.hrl").

-export([init/1]).

-define(ECHO, {'Morte', corecursive, []}).

init(Children) -> {ok, {#{intensity => 5}, [henk_process:child_spec(Child) || Child <- Children]}}.

counting(Last) ->
    {ioi, 1, fun
        (N) when N > Last -> {'Pure', Last};
        (N) -> {'PutLine', integer_to_list(N), N + 1}
    end}.

next(Process) ->
    receive
        {henk, Process, Event} -> Event
    after 10000 -> error(no_message)
    end.

echoes(Process) ->
    ok = henk_process:send(Process, "größe\n"),
    Process ! {line, <<"two">>},
    ?assertEqual([{line, <<"größe"/utf8>>}, {line, <<"two">>}], [next(Process), next(Process)]).

eventually(Condition) -> Condition() orelse (timer:sleep(10) =:= ok andalso eventually(Condition)).

%% Each in a process of its own, with a fresh mailbox.
process_test_() ->
    Tests = [
        fun lines_are_messages/0,
        fun the_result_comes_last/0,
        fun memory_is_flat/0,
        fun a_slow_owner_holds_the_program_back/0,
        fun a_printer_does_not_block_its_supervisor/0,
        fun a_child_is_restarted_and_waits_for_its_owner/0,
        fun it_ends_with_its_owner/0,
        fun many_at_once/0,
        fun other_nodes/0
    ],
    [{spawn, {timeout, 120, Test}} || Test <- Tests].

lines_are_messages() ->
    {ok, Process} = henk_process:start_link('Morte':corecursive()),
    echoes(Process),
    ?assertError({not_utf8, _}, henk_process:send(Process, <<255>>)),
    ?assertError(badarg, henk_process:start_link(?ECHO, #{ownr => self()})),
    echoes(Process),
    ok = henk_process:stop(Process).

the_result_comes_last() ->
    {ok, Process} = henk_process:start_link(counting(1000)),
    [?assertEqual({line, integer_to_binary(N)}, next(Process)) || N <- lists:seq(1, 1000)],
    ?assertEqual({done, 1000}, next(Process)).

memory_is_flat() ->
    {ok, Process} = henk_process:start_link(?ECHO),
    Memory = fun(Rounds) ->
        [echoes(Process) || _ <- lists:seq(1, Rounds)],
        garbage_collect(Process),
        element(2, process_info(Process, memory))
    end,
    Early = Memory(10),
    ?assert(Memory(20000) =< 2 * Early),
    ok = henk_process:stop(Process).

a_slow_owner_holds_the_program_back() ->
    {ok, Process} = henk_process:start_link(counting(infinity), #{backlog => 1000}),
    eventually(fun() -> element(2, process_info(self(), message_queue_len)) > 1000 end),
    timer:sleep(100),
    ?assert(element(2, process_info(self(), message_queue_len)) < 1500),
    [?assertEqual({line, integer_to_binary(N)}, next(Process)) || N <- lists:seq(1, 5000)],
    ok = henk_process:stop(Process).

a_printer_does_not_block_its_supervisor() ->
    Sink = spawn_link(fun Drain() -> receive stop -> ok; _ -> Drain() end end),
    Stuck = {ioi, none, fun(_) -> timer:sleep(infinity) end},
    Children = [#{id => printer, program => counting(infinity), owner => Sink}, #{program => Stuck, owner => Sink}],
    {ok, Supervisor} = supervisor:start_link(?MODULE, Children),
    {printer, Printer, worker, _} = lists:keyfind(printer, 1, supervisor:which_children(Supervisor)),
    ?assertMatch({status, Printer, _, _}, sys:get_status(Printer)),
    Monitors = [monitor(process, Child) || {_, Child, _, _} <- supervisor:which_children(Supervisor)],
    ok = gen_server:stop(Supervisor),
    [?assertEqual(shutdown, receive {'DOWN', Monitor, _, _, Reason} -> Reason end) || Monitor <- Monitors],
    Sink ! stop.

a_child_is_restarted_and_waits_for_its_owner() ->
    {ok, Supervisor} = supervisor:start_link(?MODULE, [#{name => echo, program => ?ECHO, owner => listener}]),
    First = whereis(echo),
    exit(First, kill),
    eventually(fun() -> not lists:member(whereis(echo), [First, undefined]) end),
    ok = henk_process:send(echo, "early"),
    _ = sys:get_state(echo),
    register(listener, self()),
    ?assertEqual({line, <<"early">>}, next(whereis(echo))),
    ok = gen_server:stop(Supervisor).

it_ends_with_its_owner() ->
    Owner = spawn(timer, sleep, [infinity]),
    {ok, Process} = henk_process:start(?ECHO, #{owner => Owner}),
    Monitor = monitor(process, Process),
    exit(Owner, kill),
    ?assertEqual({shutdown, owner_down}, receive {'DOWN', Monitor, _, _, Reason} -> Reason end).

many_at_once() ->
    Processes = [element(2, henk_process:start_link(?ECHO)) || _ <- lists:seq(1, 10000)],
    lists:foreach(fun echoes/1, Processes),
    lists:foreach(fun henk_process:stop/1, Processes).

%%% Distribution. The nodes listen on loopback alone, and find each other without epmd.

other_nodes() ->
    Cookie = integer_to_list(binary:decode_unsigned(rand:bytes(16))),
    Flags = ["-setcookie", Cookie, "-start_epmd", "false", "-epmd_module", "henk_test_epmd"] ++
        ["-kernel", "inet_dist_use_interface", "{127,0,0,1}", "+S", "1"],
    %% Only the first node has the runtime on its code path.
    Bare = string:trim(os:cmd("mktemp -d")),
    {ok, _} = file:copy(code:which(henk_test_epmd), filename:join(Bare, "henk_test_epmd.beam")),
    Start = fun(Path) ->
        Options = #{name => henk_test_epmd:name(), host => "127.0.0.1", longnames => true, connection => standard_io},
        {ok, Peer, Node} = peer:start(Options#{exec => os:find_executable("erl"), args => ["-pa", Path | Flags]}),
        {Peer, Node}
    end,
    [{Home, _}, {_, First}, {_, Second}] = Peers = lists:map(Start, [filename:dirname(code:which(henk)), Bare, Bare]),
    try
        ok = peer:call(Home, erlang, apply, [fun spread/2, [First, Second]], 60000)
    after
        [try peer:stop(Peer) catch exit:_ -> ok end || {Peer, _} <- Peers],
        ok = file:del_dir_r(Bare)
    end.

spread(Doomed, Survivor) ->
    process_flag(trap_exit, true),
    {ok, Module} = henk:load("#Morte/corecursive #Unit/@", "#IOI/@ #Unit/@"),
    ?assertEqual(non_existing, erpc:call(Doomed, code, which, [henk_process])),
    [ok = henk:deploy([Doomed, Survivor], [Module, 'Morte']) || _ <- [once, twice, thrice]],
    {ok, Lost} = henk_process:start_link({Module, main, []}, #{node => Doomed}),
    {ok, Kept} = henk_process:start_link('Morte':corecursive(), #{node => Survivor}),
    ?assertEqual([Doomed, Survivor], [node(Lost), node(Kept)]),
    [echoes(Process) || Process <- [Lost, Kept], _ <- lists:seq(1, 200)],

    os:cmd("kill -9 " ++ erpc:call(Doomed, os, getpid, [])),
    ?assertEqual(noconnection, receive {'EXIT', Lost, Reason} -> Reason end),
    echoes(Kept),
    ?assertMatch({error, [{Doomed, #{kind := environment}}]}, henk:deploy([Doomed, Survivor], ['Nat'])),
    ?assert(erpc:call(Survivor, erlang, module_loaded, ['Nat'])),
    ?assertEqual({error, noconnection}, henk_process:start_link(?ECHO, #{node => Doomed})),
    ?assertMatch({error, [{Survivor, #{kind := usage}}]}, henk:deploy([Survivor], [no_such_module])).
