# The proved codec and other programs on bytes and text, against bit syntax written by hand.

BINARIES_BENCH := target/bench-binaries

.PHONY: bench-binaries
bench: bench-binaries

bench-binaries: build erlang
	rm -rf $(BINARIES_BENCH)
	$(RELEASE) extract --store examples Proved/Codec -o $(BINARIES_BENCH)
	$(RELEASE) extract --store benches/binaries/programs -o $(BINARIES_BENCH)
	erlc -Werror +warn_missing_spec -o $(BINARIES_BENCH) benches/binaries/*.erl
	@erl -noshell -pa $(BINARIES_BENCH) -s binaries_bench main
