LEAN ?= target/lean/bin/lean

.PHONY: bench-checker bench-inductive bench-extraction

bench: bench-checker bench-inductive bench-extraction

bench-checker: build
	@scripts/require coq python3
	python3 benches/checker/run.py $(RELEASE)

target/lean/bin/lean:
	@command -v micromamba >/dev/null || { echo 'Please install micromamba (https://mamba.readthedocs.io), which' \
	  'fetches Lean from conda-forge, or else name your own: make bench-inductive LEAN=/path/to/lean' >&2; exit 1; }
	rm -rf target/lean
	micromamba create --yes --quiet --prefix "$(CURDIR)/target/lean" --override-channels --channel conda-forge lean4

bench-inductive: build $(LEAN)
	@scripts/require coq python3
	python3 benches/inductive/run.py $(RELEASE) $(abspath $(LEAN))

bench-extraction: build erlang
	@scripts/require python3
	python3 benches/extraction/run.py $(RELEASE)
