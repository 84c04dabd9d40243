# Juvix's benchmark programs, from our bytecode and through erlc.

JUVIX_PROGRAMS := $(wildcard ../shared/cases/juvix/benchmark/*.jvc)
JUVIX_OUT := target/bench-juvix

.PHONY: bench-juvix

bench: bench-juvix

bench-juvix: build erlang
ifeq ($(JUVIX_PROGRAMS),)
	@echo 'skipped: ../shared/cases/juvix/benchmark is missing' >&2; test -z "$$CI"
else
	rm -rf $(JUVIX_OUT)
	for program in $(JUVIX_PROGRAMS); do \
	  "$(RELEASE)" extract --file $$program -o $(JUVIX_OUT) --prefix direct. && \
	  "$(RELEASE)" extract --file $$program -o $(JUVIX_OUT) --prefix erlc. --emit erl || exit; \
	done
	erlc -Werror -o $(JUVIX_OUT) $(JUVIX_OUT)/*.erl benches/juvix/juvix_bench.erl
	@ulimit -d 4000000; ERL_CRASH_DUMP_SECONDS=0 erl +sbwt none -noshell -pa $(JUVIX_OUT) \
	  -run juvix_bench main $(JUVIX_OUT) $(basename $(notdir $(JUVIX_PROGRAMS)))
endif
