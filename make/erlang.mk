# The Erlang runtime: its prebuilt modules, EUnit, warnings, Dialyzer, and the plugins for build tools.

RUNTIME_SOURCES := $(wildcard erlang-runtime/henk/src/*.erl)
RUNTIME_TESTS := $(wildcard erlang-runtime/test/*.erl)
PLUGIN_SOURCES := $(wildcard rebar3_henk/src/*.erl)
ELIXIR_SOURCES := $(shell find erlang-runtime templates/mix -name '*.ex' -o -name '*.exs')
RUNTIME_OUT := target/erlang-runtime
STRICT_ERLC := erlc -Werror +warn_export_vars +warn_unused_import
RUNTIME_ERL = ulimit -d 4000000; PATH="$(dir $(HENK)):$$PATH" HENK_CACHE_DIR="$(CURDIR)/$(RUNTIME_OUT)/cache" \
  ERL_CRASH_DUMP_SECONDS=0 erl -noshell -pa "$(CURDIR)/$(RUNTIME_OUT)/ebin"
RUNTIME_PLT := target/runtime.plt

.PHONY: runtime runtime-ebin test-erlang lint-erlang bench-erlang test-build-tools lint-build-tools

test: test-erlang
lint: lint-erlang lint-build-tools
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

# The real tools take minutes, so this is no part of `make test`.
test-build-tools: quick erlang
	@scripts/require git rebar3 elixir erlang-meck
	cargo test --locked --test main build_tools:: -- --include-ignored

# The plugin calls rebar3's own modules, which Dialyzer cannot see.
lint-build-tools: erlang $(RUNTIME_PLT)
	@scripts/require elixir
	mkdir -p $(RUNTIME_OUT)/lint
	$(STRICT_ERLC) +warn_missing_spec_all -o $(RUNTIME_OUT)/lint $(PLUGIN_SOURCES) templates/rebar3/src/*.erl
	dialyzer --plt $(RUNTIME_PLT) -Wunmatched_returns -Werror_handling --src $(PLUGIN_SOURCES)
	cd erlang-runtime/henk && mix format --check-formatted $(ELIXIR_SOURCES:%=../../%)
	cd erlang-runtime/henk && MIX_BUILD_ROOT="$(CURDIR)/$(RUNTIME_OUT)/mix" mix compile --force --warnings-as-errors
