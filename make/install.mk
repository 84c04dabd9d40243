# Installing henk, and building with it again and again.

.PHONY: test-install bench-rebuild tracer

bench: bench-rebuild
test-rust: tracer

bench-rebuild: build
	@scripts/require python3
	python3 benches/rebuild/run.py $(RELEASE)

# It kills henk at each rename in turn. Without it those tests say that they were skipped, and fail only under CI.
tracer:
	@scripts/require strace || true

# Two more builds of the crate, so it is no part of `make test`.
test-install: rust erlang
	scripts/test-install
