# The proved examples: the time to check them, and their code against the same algorithms written by hand.

PROVED_BENCH := target/bench-proved

.PHONY: bench-proved
bench: bench-proved

bench-proved: build erlang
	@for example in Sort Compiler Ledger Bank MergeSort Euclid Split; do TIMEFORMAT="Proved/$$example checks in %3R s"; \
	  time $(RELEASE) check --no-cache --store examples Proved/$$example >/dev/null || exit; done
	$(RELEASE) extract --store examples Proved -o $(PROVED_BENCH)
	erlc -Werror +warn_missing_spec_all -o $(PROVED_BENCH) benches/proved/*.erl
	@erl -noshell -pa $(PROVED_BENCH) -s proved_bench main
