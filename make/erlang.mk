# The Erlang runtime: its prebuilt modules, EUnit, warnings, Dialyzer, and the examples that need other tools.

RUNTIME_SOURCES := $(wildcard erlang-runtime/src/*.erl)
RUNTIME_TESTS := $(wildcard erlang-runtime/test/*.erl)
RUNTIME_OUT := target/erlang-runtime
ERLANG_WARNINGS := -Werror +warn_export_vars +warn_unused_import
PLT := target/otp.plt

.PHONY: runtime test-erlang lint-erlang

# The binary embeds these files, so that building it needs no Erlang. A test holds them to their sources.
runtime: erlang
	@erl -noshell -eval 'halt(case erlang:system_info(otp_release) of "25" -> 0; _ -> 1 end).' || \
	  { echo 'The runtime must be compiled by OTP 25, the oldest release that it runs on.' >&2; exit 1; }
	rm -f erlang-runtime/prebuilt/*.beam
	erlc $(ERLANG_WARNINGS) +deterministic +debug_info -o erlang-runtime/prebuilt $(RUNTIME_SOURCES)
