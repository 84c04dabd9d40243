.PHONY: bench-arithmetic

bench: bench-arithmetic

# checker.mk, which is read first, says where Lean is.
bench-arithmetic: build $(LEAN)
	@scripts/require python3 z3
	python3 benches/arithmetic/run.py $(RELEASE) $(abspath $(LEAN)) $(SEED)
