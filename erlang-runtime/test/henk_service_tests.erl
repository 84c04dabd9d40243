-module(henk_service_tests).

-include_lib("eunit/include/eunit.hrl").

-define(NAT, "#Nat/@").
-define(RUNAWAY, "#Nat/even (#Nat/pow 2 200)").
%% The elaborator makes a tree with millions of leaves of this, which takes gigabytes.
-define(LARGE_CASE, [
    "fun (x : #Std/Nat/Nat) -> (case (",
    lists:join(", ", lists:duplicate(24, "#Std/Nat/add x 1")),
    ") | (",
    lists:join(", ", lists:duplicate(24, "0 | 1")),
    ") -> 1 | _ -> 0 : #Std/Nat/Nat)"
]).
-define(LARGE_CASE_TYPE, "#Std/Nat/Nat -> #Std/Nat/Nat").

service_test_() ->
    Tests = [
        fun the_papers_examples/1,
        fun printing_agrees_with_the_command_line/1,
        fun errors_have_places/1,
        fun deep_terms/1,
        fun the_cache_notices_changes/1,
        fun extraction/1,
        fun loading/1,
        fun the_type_names_the_constructors/1,
        fun loading_keeps_to_the_default_hierarchy_and_a_budget/1,
        fun loading_refuses_assumptions/1,
        fun loading_reads_only_the_store/1,
        fun loading_replaces_nothing/1,
        fun loading_makes_no_atoms_of_names/1,
        fun concurrent_callers/1,
        fun a_timeout/1,
        fun a_timeout_stops_elaboration/1,
        fun running_out_of_memory_fails_one_request/1,
        fun deep_sources_are_answered/1,
        fun a_killed_port/1,
        fun a_missing_binary/1
    ],
    Named = fun(Test) ->
        {name, Name} = erlang:fun_info(Test, name),
        fun(Store) -> {atom_to_list(Name), {timeout, 120, fun() -> Test(Store) end}} end
    end,
    {foreach, fun open_store/0, fun close_store/1, lists:map(Named, Tests)}.

open_store() ->
    Store = filename:join(string:trim(os:cmd("mktemp -d")), "größe store"),
    ok = file:make_dir(Store),
    application:set_env(henk, stores, [Store]),
    Store.

close_store(Store) ->
    [application:unset_env(henk, Key) || {Key, _} <- application:get_all_env(henk)],
    ok = file:del_dir_r(filename:dirname(Store)).

write(Store, Path, Text) ->
    ok = filelib:ensure_dir(filename:join(Store, Path)),
    ok = file:write_file(filename:join(Store, Path), unicode:characters_to_binary(Text)).

port() ->
    {links, Links} = process_info(whereis(henk_service), links),
    [Port] = lists:filter(fun is_port/1, Links),
    Port.

numeral(N) -> henk:norm(integer_to_list(N)).

is_working() -> ?assertEqual({number, 7}, henk:a("7 -- " ++ integer_to_list(erlang:unique_integer()))).

the_papers_examples(_Store) ->
    ok = henk:print(henk:fst(henk:erase(henk:norm(henk:a("#List/Cons"))))),
    Printed = unicode:characters_to_list(?capturedOutput),
    ?assertEqual("\\ Head -> \\ Tail -> \\ Cons -> \\ Nil -> Cons Head (Tail Cons Nil)\n", Printed),
    ?assertEqual(
        {{{'λ', {'Succ', 0}}, {any, {{'λ', {'Zero', 0}}, {any, {var, {'Zero', 0}}}}}}, {remote, <<?NAT>>}},
        henk:erase("(\\(n : #Nat/@) -> n) 0")
    ),
    Equation = "(\\ (z: #Equ/@ #Nat/@ #Nat/One #Nat/One) -> #Prop/True) (#Equ/Refl #Nat/@ ",
    ?assertMatch({{'∀', {'True', 0}}, {{star, 0}, _}}, henk:type(henk:a(Equation ++ "(#Nat/Succ #Nat/Zero))"))),
    ?assertMatch({error, #{kind := rejected}}, henk:print(henk:type(henk:a(Equation ++ "#Nat/Zero)")))).

printing_agrees_with_the_command_line(Store) ->
    Terms = [
        "#List/map",
        "#Nat/[+] 1",
        "λ(x : *) → λ(x : x → x) → λ(end : x@1) → λ((&&) : □ → *0 → *3) → x end",
        "λ(_ : *) → (_ → _@1) → ∀(größe : *) → größe"
    ],
    [
        begin
            write(Store, "term", Term),
            Printed = os:cmd("henk norm --ascii --file '" ++ Store ++ "/term'"),
            ?assertEqual(unicode:characters_to_binary(Printed), <<(henk_term:text(henk:norm(Term)))/binary, $\n>>)
        end
     || Term <- Terms
    ],
    Literals = henk:a("#f \"\\\"\\\\\\n\\t é😀\\u{0}\" 123456789012345678901234567890 (\\(x : *) -> x)"),
    ?assertEqual(Literals, henk:a(henk_term:text(Literals))),
    ?assertError(badarg, henk:print(nonsense)).

errors_have_places(Store) ->
    {error, Syntax} = henk:a("\\(x : *) ->\n  )"),
    ?assertMatch(#{kind := rejected, file := <<"<term>">>, line := 2, column := 3}, Syntax),
    ?assertMatch(<<"<term>:2:3: ", _/binary>>, henk:format_error(Syntax)),
    write(Store, "Bad/term", "\n#Nat/Succ #Bool/True"),
    {error, #{file := File, line := 2, column := 11}} = henk:type("#Bad/term"),
    ?assertEqual(unicode:characters_to_binary([Store, "/Bad/term"]), File).

deep_terms(_Store) ->
    Deep = numeral(70000),
    ?assert(Deep =:= henk:norm(Deep)).

the_cache_notices_changes(Store) ->
    Terms = ["#A/edited", "#B/removed", "#Nat/Two", "#C/same"],
    [write(Store, Path, "2") || Path <- ["A/inner", "B/removed", "C/same", "Nat/other"]],
    write(Store, "A/edited", "./inner"),
    %% Only files that have been left alone for a moment are trusted to their stamps.
    timer:sleep(3100),
    Normal = fun() -> [henk:norm(Term) || Term <- Terms] end,
    [Two, Two, Two, Two] = Normal(),
    ok = sys:suspend(henk_service),
    ?assertEqual([Two, Two, Two, Two], Normal()),
    ok = sys:resume(henk_service),

    {ok, Before} = file:read_file_info(Store ++ "/A/inner"),
    write(Store, "A/inner", "3"),
    ok = file:write_file_info(Store ++ "/A/inner", Before),
    ok = file:delete(Store ++ "/B/removed"),
    write(Store, "Nat/Two", "3"),
    Three = numeral(3),
    ?assertMatch([Three, {error, _}, Three, Two], Normal()),
    write(Store, "A/inner", "2"),
    ?assertEqual(Two, henk:norm("#A/edited")).

extraction(Store) ->
    write(Store, "Shop/price", "2"),
    ok = henk:extract("Shop"),
    ?assertEqual(2, henk_church:to_nat('Shop':price())),
    write(Store, "Shop/price", "3"),
    ok = henk:extract(Store ++ "/Shop", Store ++ "/ebin"),
    ?assertEqual(3, henk_church:to_nat('Shop':price())),
    ?assertEqual(3, shop_api:price()),
    ?assert(filelib:is_regular(Store ++ "/ebin/Shop.beam")),
    write(Store, "Shop/price", "3 3"),
    ?assertMatch({error, #{line := 1}}, henk:extract("Shop")),
    ?assertEqual(3, henk_church:to_nat('Shop':price())).

loading(Store) ->
    Source = "\\(n : #Nat/@) -> #Nat/mul n n",
    {ok, Module} = henk:load(Source, "#Nat/@ -> #Nat/@"),
    ?assertEqual(49, henk_church:to_nat((Module:curried())(henk_church:from_nat(7)))),
    ?assertEqual(1 bsl 200, Module:main(1 bsl 100)),
    ?assertError(badarg, Module:main(-1)),
    [?assertEqual({ok, Module}, henk:load(Source, "#Nat/@ -> #Nat/@")) || _ <- [again, and_again]],
    ?assertNot(erlang:check_old_code(Module)),
    ?assertMatch({error, #{kind := rejected, file := <<"<source>">>, line := 1}}, henk:load(Source, ?NAT)),
    ?assertMatch({error, #{kind := rejected, file := <<"<type>">>}}, henk:load("1", "2")),
    ?assertMatch({error, #{kind := rejected}}, henk:load(?NAT, "*")),
    ?assertMatch({error, #{kind := rejected}}, henk:load("1) (2", ?NAT)),
    ?assertMatch({error, #{kind := rejected}}, henk:load(<<255, 0, 1>>, ?NAT)),
    ok = henk:unload(Module),
    ?assertNot(erlang:module_loaded(Module)),
    ?assertMatch({error, #{kind := usage}}, henk:unload(lists)),
    ?assertEqual({ok, []}, file:list_dir(Store)).

the_type_names_the_constructors(Store) ->
    write(Store, "Light", "forall (L : *) -> forall (Red : L) -> forall (Green : #Nat/@ -> L) -> L"),
    Source = "\\(n : #Nat/@) -> \\(T : *) -> \\(Green : T) -> \\(own : #Nat/@ -> T) -> #Nat/isZero n T Green (own n)",
    {ok, Module} = henk:load(Source, "#Nat/@ -> #Light"),
    ?assertEqual(['Red', {'Green', 5}], [Module:main(0), Module:main(5)]).

loading_keeps_to_the_default_hierarchy_and_a_budget(_Store) ->
    application:set_env(henk, universes, impredicative),
    Paradoxical = "(\\(k : BOX) -> 1) (forall (k : BOX) -> k)",
    ?assertMatch({{'∀', _}, _}, henk:type(Paradoxical)),
    ?assertMatch({error, #{kind := rejected}}, henk:load(Paradoxical, ?NAT)),
    application:set_env(henk, load_fuel, 100000),
    Proof = "(\\(p : #Equ/@ #Bool/@ (" ?RUNAWAY ") #Bool/True) -> 1) (#Equ/Refl #Bool/@ #Bool/True)",
    ?assertMatch({error, #{kind := limit}}, henk:load(Proof, ?NAT)),
    ?assertMatch({error, #{kind := limit}}, henk:load(binary:copy(<<" ">>, 2 bsl 20), ?NAT)).

loading_refuses_assumptions(Store) ->
    write(Store, "Trust.hk",
          "import Std/Logic\n"
          "postulate lie : Absurd\n"
          "foreign clock : #Nat/@ := \"erlang\" \"system_time\"\n"
          "def given (proof : Absurd -> Absurd) : #Nat/@ := 7\n"
          "def honest : #Nat/@ := given (fun absurd -> absurd)\n"
          "def dishonest : #Nat/@ := given (fun _ -> lie)\n"),
    {ok, Module} = henk:load("#Trust/honest", ?NAT),
    ?assertEqual(7, Module:main()),
    Refused = fun(Source, Assumption) ->
        {error, #{kind := rejected} = Reason} = henk:load(Source, ?NAT),
        ?assertNotEqual(nomatch, string:find(henk:format_error(Reason), "it rests on " ++ Assumption))
    end,
    Refused("#Trust/dishonest", "#Trust/lie"),
    Refused("#Nat/Succ #Trust/clock", "#Trust/clock").

loading_reads_only_the_store(Store) ->
    write(Store, "../outside", "1"),
    write(Store, "notes", "swordfish"),
    ok = file:make_symlink(Store ++ "/../outside", Store ++ "/link"),
    Outside = ["#../outside", "#link", lists:duplicate(20, "../") ++ filename:dirname(Store) ++ "/outside"],
    [?assertMatch({error, #{kind := rejected}}, henk:load(Reference, ?NAT)) || Reference <- Outside],
    {error, Reason} = henk:load("#Nat/Succ #notes", ?NAT),
    ?assertEqual(<<"<source>:1:11: #notes does not check">>, henk:format_error(Reason)).

loading_replaces_nothing(_Store) ->
    {ok, Module} = henk:load("12345", ?NAT),
    ok = henk:unload(Module),
    {ok, Module, Other} = compile:forms([{attribute, 1, module, Module}]),
    {module, Module} = code:load_binary(Module, "other.beam", Other),
    ?assertMatch({error, #{kind := rejected}}, henk:load("12345", ?NAT)),
    ?assertMatch({error, #{kind := usage}}, henk:unload(Module)),
    ?assertEqual({ok, {Module, Module:module_info(md5)}}, beam_lib:md5(Other)).

loading_makes_no_atoms_of_names(_Store) ->
    Load = fun(Round) ->
        [Type, One, Two, Unbound] = [io_lib:format("Fresh~b~c", [Round, Letter]) || Letter <- "abcd"],
        Pick = io_lib:format("forall (~s : *) -> forall (~s : ~s) -> forall (~s : ~s) -> ~s", [
            Type, One, Type, Two, Type, Type
        ]),
        {error, _} = henk:load(Unbound, ?NAT),
        Source = ["\\(", One, " : #Bool/@) -> (\\(p : ", Pick, ") -> p #Nat/@ 1 2) ", One],
        {ok, _} = henk:load(Source, "#Bool/@ -> #Nat/@")
    end,
    Load(0),
    Before = erlang:system_info(atom_count),
    lists:foreach(Load, lists:seq(1, 20)),
    ?assertEqual(Before, erlang:system_info(atom_count)).

concurrent_callers(_Store) ->
    Call = fun(N) ->
        {ok, Module} = henk:load(integer_to_list(N rem 5), ?NAT),
        {henk:a(integer_to_list(N)), henk_church:to_nat(Module:curried())}
    end,
    Requests = [{N, erpc:send_request(node(), fun() -> Call(N) end)} || N <- lists:seq(1, 100)],
    [?assertEqual({{number, N}, N rem 5}, erpc:receive_response(Request)) || {N, Request} <- Requests].

%% More runaways than the checker has threads, so it goes on only if they are really stopped.
a_timeout(_Store) ->
    application:set_env(henk, fuel, 1 bsl 60),
    is_working(),
    Port = port(),
    application:set_env(henk, timeout, 100),
    Requests = [erpc:send_request(node(), henk, norm, [?RUNAWAY]) || _ <- lists:seq(1, 20)],
    [?assertMatch({error, #{kind := timeout}}, erpc:receive_response(Request)) || Request <- Requests],
    application:unset_env(henk, timeout),
    is_working(),
    ?assertEqual(Port, port()).

%% Enough to hold every thread of the checker.
a_timeout_stops_elaboration(_Store) ->
    application:set_env(henk, load_fuel, 1 bsl 60),
    is_working(),
    Port = port(),
    application:set_env(henk, timeout, 500),
    [?assertMatch({error, #{kind := timeout}}, Answer) || Answer <- load_at_once(16, ?LARGE_CASE, ?LARGE_CASE_TYPE)],
    application:set_env(henk, timeout, 10000),
    ?assertMatch({ok, _}, henk:load("7", ?NAT)),
    ?assertEqual(Port, port()).

%% Many times, since what one leaves behind must not count against the next.
running_out_of_memory_fails_one_request(Store) ->
    application:set_env(henk, load_fuel, 1 bsl 60),
    Port = capped_port(Store, 400000),
    [
        begin
            Answer = henk:load(?LARGE_CASE, ?LARGE_CASE_TYPE),
            ?assertMatch({error, #{kind := limit, message := <<"ran out of memory", _/binary>>}}, Answer),
            ?assertMatch({ok, _}, henk:load("7", ?NAT))
        end
     || _ <- lists:seq(1, 12)
    ],
    ?assertEqual(Port, port()).

deep_sources_are_answered(Store) ->
    %% Parsing the brackets takes about 1 GB, and the cap counts as much again that is only reserved.
    Port = capped_port(Store, 2400000),
    Brackets = binary:copy(<<"(">>, 1000000),
    ?assertMatch({error, #{kind := rejected}}, henk:load(Brackets, ?NAT)),
    %% Each goes to the parsers of both languages, and there may be no room for all four.
    [
        ?assertMatch({error, #{kind := Kind}} when Kind =:= limit orelse Kind =:= rejected, Answer)
     || Answer <- load_at_once(4, Brackets, ?NAT)
    ],
    is_working(),
    ?assertEqual(Port, port()).

load_at_once(Count, Source, Type) ->
    Requests = [erpc:send_request(node(), henk, load, [Source, Type]) || _ <- lists:seq(1, Count)],
    lists:map(fun erpc:receive_response/1, Requests).

capped_port(Store, Kibibytes) ->
    write(Store, "../capped", io_lib:format("#!/bin/sh~nulimit -d ~b; exec henk \"$@\"~n", [Kibibytes])),
    Script = filename:join(filename:dirname(Store), "capped"),
    ok = file:change_mode(Script, 8#755),
    application:set_env(henk, executable, Script),
    is_working(),
    port().

a_killed_port(_Store) ->
    Kills = [
        fun() -> os:cmd("kill -9 " ++ integer_to_list(element(2, erlang:port_info(port(), os_pid)))) end,
        fun() -> exit(port(), kill) end,
        fun() -> exit(whereis(henk_service), kill) end
    ],
    is_working(),
    [
        begin
            Kill(),
            is_working()
        end
     || Kill <- Kills, _ <- [once, twice]
    ].

a_missing_binary(Store) ->
    [
        begin
            application:set_env(henk, executable, Executable),
            ?assertMatch({error, #{kind := environment}}, henk:a("1"))
        end
     || Executable <- ["no-such-henk", Store ++ "/henk", "false"]
    ],
    application:set_env(henk, executable, list_to_binary(os:find_executable("henk"))),
    is_working().
