# Native modules against the same algorithms written by hand.

NATIVE_BENCH := $(CURDIR)/target/bench-native

.PHONY: bench-native
bench: bench-native

bench-native: build erlang
	rm -rf $(NATIVE_BENCH)
	$(RELEASE) extract --store benches/native/programs -o $(NATIVE_BENCH)
	$(RELEASE) extract --store prelude Nat List -o $(NATIVE_BENCH)
	erlc -Werror -o $(NATIVE_BENCH) benches/native/*.erl
	erl -noshell -pa $(NATIVE_BENCH) -s native_bench main
