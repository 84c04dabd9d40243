# The Erlang runtime: its prebuilt modules, EUnit, warnings, Dialyzer, and the examples that need other tools.

RUNTIME_SOURCES := $(wildcard erlang-runtime/src/*.erl)
RUNTIME_TESTS := $(wildcard erlang-runtime/test/*.erl)
RUNTIME_OUT := target/erlang-runtime
STRICT_ERLC := erlc -Werror +warn_export_vars +warn_unused_import
RUNTIME_ERL = ulimit -d 4000000; PATH="$(dir $(HENK)):$$PATH" HENK_CACHE_DIR="$(CURDIR)/$(RUNTIME_OUT)/cache" \
  ERL_CRASH_DUMP_SECONDS=0 erl -noshell -pa "$(CURDIR)/$(RUNTIME_OUT)/ebin"
RUNTIME_PLT := target/runtime.plt

.PHONY: runtime runtime-ebin test-erlang lint-erlang bench-erlang test-build-tools

test: test-erlang
lint: lint-erlang
bench: bench-erlang

# The binary embeds these files, so that building it needs no Erlang. A test holds them to their sources.
runtime: erlang
	@erl -noshell -eval 'halt(case erlang:system_info(otp_release) of "25" -> 0; _ -> 1 end).' || \
	  { echo 'The runtime must be compiled by OTP 25, the oldest release that it runs on.' >&2; exit 1; }
	rm -f erlang-runtime/prebuilt/*.beam
	$(STRICT_ERLC) +deterministic +debug_info -o erlang-runtime/prebuilt $(RUNTIME_SOURCES)

# What users get: the modules that the binary holds.
runtime-ebin: quick erlang
	rm -rf $(RUNTIME_OUT)/ebin
	"$(HENK)" extract Morte Nat List Bool Maybe Either Prod -o $(RUNTIME_OUT)/ebin --runtime

test-erlang: runtime-ebin
	$(STRICT_ERLC) -o $(RUNTIME_OUT)/ebin $(RUNTIME_TESTS)
	$(RUNTIME_ERL) -kernel logger_level critical -eval 'Names = string:lexemes("$(basename $(notdir $(RUNTIME_TESTS)))", " ")'\
	', halt(case eunit:test([list_to_atom(Name) || Name <- Names]) of ok -> 0; _ -> 1 end).'

lint-erlang: erlang $(RUNTIME_PLT)
	mkdir -p $(RUNTIME_OUT)/lint
	$(STRICT_ERLC) +warn_missing_spec_all -o $(RUNTIME_OUT)/lint $(RUNTIME_SOURCES)
	$(STRICT_ERLC) -o $(RUNTIME_OUT)/lint $(RUNTIME_TESTS) $(wildcard benches/erlang/*.erl)
	dialyzer --plt $(RUNTIME_PLT) -Wunknown -Wunmatched_returns -Werror_handling --src $(RUNTIME_SOURCES)

$(RUNTIME_PLT): | erlang
	mkdir -p target
	dialyzer --quiet --build_plt --output_plt $@ --apps erts kernel stdlib || test $$? = 2

bench-erlang: HENK := $(RELEASE)
bench-erlang: build runtime-ebin
	$(STRICT_ERLC) -o $(RUNTIME_OUT)/ebin benches/erlang/*.erl
	@$(RUNTIME_ERL) -run erlang_bench main $(RUNTIME_OUT)

# Needs rebar3 and Elixir, so it is no part of `make test`.
test-build-tools: quick erlang
	@scripts/require rebar3 elixir
	rm -rf $(RUNTIME_OUT)/rebar3 $(RUNTIME_OUT)/mix
	mkdir -p $(RUNTIME_OUT)
	cp -R examples/rebar3 examples/mix $(RUNTIME_OUT)
	export PATH="$(dir $(HENK)):$$PATH" && cd $(RUNTIME_OUT)/rebar3 && rebar3 compile && rebar3 eunit && rebar3 dialyzer
	export PATH="$(dir $(HENK)):$$PATH" && cd $(RUNTIME_OUT)/mix && mix test --warnings-as-errors
