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
        {function, Name, Arity, Entry, [restore(I, Labels) || I <- Body, not is_line(I)]}
     || {function, Name, Arity, Entry, Body} <- Functions
    ],
    Exported = [{Name, Arity} || {Name, Arity, _} <- Exports],
    beam_validator:validate({Module, Exported, [], Code, 0}, strong).

is_line(Instruction) -> is_tuple(Instruction) andalso element(1, Instruction) =:= line.

%% The disassembler's instructions differ a little from the compiler's.
restore({Call, Arity, {_, _, _} = Target}, Labels) when Call =:= call; Call =:= call_only ->
    {Call, Arity, map_get(Target, Labels)};
restore({call_last, Arity, Target, Frame}, Labels) ->
    {call_last, Arity, map_get(Target, Labels), Frame};
restore({make_fun3, Target, Index, Checksum, Result, Captured}, Labels) ->
    {make_fun3, map_get(Target, Labels), Index, Checksum, Result, Captured};
restore({bif, Name, nofail, Arguments, Result}, _) ->
    {bif, Name, {f, 0}, Arguments, Result};
restore(Instruction, _) ->
    Instruction.
