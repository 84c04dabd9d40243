# Std's containers: the time to check them, and their code against OTP's.

CONTAINERS_BENCH := target/bench-containers

.PHONY: bench-containers
bench: bench-containers

bench-containers: build erlang
	@for module in Map Set Queue; do TIMEFORMAT="Std/$$module checks in %3R s"; \
	  time $(RELEASE) check --no-cache --store prelude Std/$$module >/dev/null || exit; done
	$(RELEASE) extract --store benches/containers/programs IntMap IntSet Std/Queue -o $(CONTAINERS_BENCH)
	$(RELEASE) extract --store examples/services Accounts -o $(CONTAINERS_BENCH)
	erlc -Werror +warn_missing_spec_all -o $(CONTAINERS_BENCH) benches/containers/*.erl
	@erl -noshell -pa $(CONTAINERS_BENCH) -s containers_bench main
