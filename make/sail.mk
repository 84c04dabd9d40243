# The MiniSail examples: the time to check each, and its speed against hand-written Erlang.

SAIL_OUT := target/bench-sail

.PHONY: bench-sail

bench: bench-sail

bench-sail: build erlang
	rm -rf $(SAIL_OUT)
	for example in examples/sail/*.sail; do "$(RELEASE)" extract --file $$example -o $(SAIL_OUT) || exit; done
	erlc -Werror -o $(SAIL_OUT) benches/sail/*.erl
	@ulimit -d 4000000; ERL_CRASH_DUMP_SECONDS=0 erl +sbwt none -noshell -pa $(SAIL_OUT) \
	  -run sail_bench main "$(RELEASE)"
