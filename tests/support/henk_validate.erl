%% Runs OTP's beam_validator on finished .beam files.
-module(henk_validate).
-export([file/1, directory/1]).

%% Takes a file's name or its contents.
-spec file(file:filename() | binary()) -> ok | {error, term()}.
file(Beam) ->
    case beam_disasm:file(Beam) of
        {beam_file, Module, Exports, _, _, Functions} -> validate(Module, Exports, Functions);
        {error, _, Reason} -> {error, Reason}
    end.

%% Validates each .beam file in a folder. A folder without any is an error.
-spec directory(file:filename()) -> ok | {error, term()}.
directory(Directory) ->
    Files = [filename:join(Directory, Name) || Name <- filelib:wildcard("*.beam", Directory)],
    case [{File, Reason} || File <- Files, {error, Reason} <- [file(File)]] of
        [] when Files =:= [] -> {error, {no_modules, Directory}};
        [] -> ok;
        Failures -> {error, Failures}
    end.

validate(Module, Exports, Functions) ->
    Labels = maps:from_list([
        {{Module, Name, Arity}, {f, Entry}}
     || {function, Name, Arity, Entry, _} <- Functions
    ]),
    Code = [
        {function, Name, Arity, Entry,
            annotate([restore(I, Labels) || I <- Body, not is_line(I)])}
     || {function, Name, Arity, Entry, Body} <- Functions
    ],
    Exported = [{Name, Arity} || {Name, Arity, _} <- Exports],
    case list_to_integer(erlang:system_info(otp_release)) of
        Release when Release < 29 -> beam_validator:validate({Module, Exported, [], Code, 0}, strong);
        _ -> beam_validator:validate({Module, Exported, [], #{}, Code, 0}, strong)
    end.

is_line(Instruction) -> is_tuple(Instruction) andalso element(1, Instruction) =:= line.

%% A file does not say which functions take match contexts. They are those that begin by starting them.
annotate([Label, Info, Entry | Body]) ->
    [Label, Info, Entry | accepted(Body) ++ Body].

accepted([{test, bs_start_match3, _, _, [Source], _} | Rest]) ->
    [{'%', {var_info, Source, [accepts_match_context]}} | accepted(Rest)];
accepted([{move, nil, _} | Rest]) ->
    accepted(Rest);
accepted(_) ->
    [].

%% The disassembler's instructions differ a little from the compiler's.
restore({Call, Arity, {_, _, _} = Target}, Labels) when Call =:= call; Call =:= call_only ->
    {Call, Arity, map_get(Target, Labels)};
restore({call_last, Arity, Target, Frame}, Labels) ->
    {call_last, Arity, map_get(Target, Labels), Frame};
restore({make_fun3, Target, Index, Checksum, Result, Captured}, Labels) ->
    {make_fun3, map_get(Target, Labels), Index, Checksum, Result, Captured};
restore({bif, Name, nofail, Arguments, Result}, _) ->
    {bif, Name, {f, 0}, Arguments, Result};
restore({bs_start_match3, Fail, Source, Live, Result}, _) ->
    {test, bs_start_match3, Fail, untag(Live), [Source], Result};
restore({test, bs_start_match3, Fail, [Source, Live, Result]}, _) ->
    {test, bs_start_match3, Fail, Live, [Source], Result};
restore({test, Name, Fail, [Context, Live | Rest]}, _) when
    Name =:= bs_get_integer2; Name =:= bs_get_binary2; Name =:= bs_get_utf8
->
    {test, Name, Fail, Live, [Context | untag(lists:droplast(Rest))], lists:last(Rest)};
restore({Name, Context, Result, Live}, _) when Name =:= bs_get_position; Name =:= bs_get_tail ->
    {Name, Context, Result, untag(Live)};
restore({bs_create_bin, [{Fail, Heap, Live, Unit, Result, _, _, Segments}]}, _) ->
    {bs_create_bin, Fail, untag(Heap), untag(Live), untag(Unit), Result, {list, untag(Segments)}};
restore(Instruction, _) ->
    Instruction.

untag(Operands) when is_list(Operands) -> [untag(Operand) || Operand <- Operands];
untag({u, Number}) -> Number;
untag({i, Integer}) -> {integer, Integer};
untag({field_flags, Bits}) when is_integer(Bits) ->
    {field_flags, [little || Bits band 2 > 0] ++ [signed || Bits band 4 > 0]};
untag(Operand) -> Operand.
