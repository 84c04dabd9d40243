-module(henk_io_tests).

-include_lib("eunit/include/eunit.hrl").

%% The result of a run on these lines, and its effects in order.
trace(Run, Program, Lines) ->
    put(trace, {Lines, []}),
    GetLine = fun() ->
        {Unread, Effects} = get(trace),
        [Line | Rest] = Unread ++ [eof],
        put(trace, {Rest, [get | Effects]}),
        Line
    end,
    PutLine = fun(Line) ->
        {Unread, Effects} = get(trace),
        put(trace, {Unread, [Line | Effects]})
    end,
    Result = henk:Run(Program, #{get_line => GetLine, put_line => PutLine}),
    {Result, lists:reverse(element(2, erase(trace)))}.

curried_io_has_each_effect_once_and_in_order_test() ->
    {{ok, Unit}, Effects} = trace(run_io, 'Morte':recursive(), ["1", <<"é"/utf8>>, "", "4\r\n", "😀\n", "6"]),
    ?assertEqual([get, <<"1">>, get, <<"é"/utf8>>, get, <<>>, get, <<"4">>, get, <<"😀"/utf8>>], Effects),
    ?assertEqual(made, Unit(made)).

the_end_of_input_ends_a_program_test_() ->
    Programs = [
        {Run, Module:Name()}
     || {Run, Name} <- [{run_io, recursive}, {run_ioi, corecursive}], Module <- ['Morte', morte_api]
    ],
    [?_assertEqual({eof, [get, <<"a">>, get]}, trace(Run, Program, ["a"])) || {Run, Program} <- Programs].

a_branch_that_is_not_taken_has_no_effect_test() ->
    Program = fun(_GetLine) ->
        fun(PutLine) ->
            fun(Pure) ->
                Say = fun(Text) -> henk_church:ap(PutLine, [henk_church:from_string(Text), Pure(Text)]) end,
                henk_church:ap(henk_church:from_bool(false), [Say("yes"), Say("no")])
            end
        end
    end,
    ?assertEqual({{ok, "no"}, [<<"no">>]}, trace(run_io, Program, [])).

native_io_may_delay_what_follows_test() ->
    Program = {'PutLine', "?", fun() -> {'GetLine', fun(Line) -> {'PutLine', Line, {'Pure', Line}} end} end},
    ?assertEqual({{ok, [955]}, [<<"?">>, get, <<"λ"/utf8>>]}, trace(run_io, Program, [<<"λ"/utf8>>])).

ioi_runs_in_constant_memory_test_() ->
    Echo = fun(Program) ->
        Left = counters:new(1, []),
        GetLine = fun() ->
            counters:add(Left, 1, 1),
            case counters:get(Left, 1) > 100000 of
                true -> eof;
                false -> <<"a line">>
            end
        end,
        Run = fun() -> exit(henk:run_ioi(Program, #{get_line => GetLine, put_line => fun(_) -> ok end})) end,
        {_, Monitor} = spawn_opt(Run, [monitor, {max_heap_size, 30000}]),
        receive
            {'DOWN', Monitor, _, _, Reason} -> Reason
        end
    end,
    [{timeout, 60, ?_assertEqual(eof, Echo(Module:corecursive()))} || Module <- ['Morte', morte_api]].

mistakes_test() ->
    ?assertError(badarg, henk:run_io(42)),
    ?assertError(badarg, henk:run_ioi({'Pure', 1})),
    ?assertError(badarg, henk:run_ioi('Morte':recursive())),
    ?assertError(badarg, henk:run_io({'Pure', 1}, #{getline => fun() -> eof end})),
    ?assertError({not_utf8, <<255>>}, trace(run_ioi, morte_api:corecursive(), [<<255>>])),
    ?assertError({not_a_character, 16#D800}, trace(run_io, {'PutLine', [$a, 16#D800], {'Pure', ok}}, [])).
