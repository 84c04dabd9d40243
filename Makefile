# `make demo` and `make test` do all of the set-up. Each file in make/ adds its part to the targets here.

SHELL := /bin/bash
export PATH := $(PATH):$(HOME)/.cargo/bin
HENK := $(CURDIR)/target/debug/henk
RELEASE := $(CURDIR)/target/release/henk

.PHONY: build quick demo test test-rust lint lint-rust bench rust erlang
.NOTPARALLEL:

# The binary that is installed and timed.
build: rust
	cargo build --release --locked

# The binary that is tested. Naming a test gives the dependencies the features that `cargo test` gives them.
quick: rust
	cargo build --locked --bin henk --test main

demo: quick erlang
	$(HENK) check --store prelude
	$(HENK) extract --store prelude -o target/demo --runtime
	@echo '--- A recursive program, from the extracted modules:'
	printf '1\n2\n3\n4\n5\n' | erl -noshell -pa target/demo -eval 'henk:rec(), halt().'
	@echo '--- A corecursive program, through henk run:'
	printf 'for ever\nand ever\n' | $(HENK) run '#Morte/corecursive'

test: test-rust

test-rust: rust erlang
	@scripts/require z3
	cargo test --locked --no-fail-fast

lint: lint-rust

lint-rust: rust
	cargo fmt --check
	cargo clippy --all-targets --locked -- -D warnings

bench:

rust:
	@scripts/require rust

erlang:
	@scripts/require erlang

include $(wildcard make/*.mk)
