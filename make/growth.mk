# How time grows with the size of a project, and the checks of the benchmarks' own Python.

LINTERS := target/python-linters

.PHONY: bench-growth lint-python

bench: bench-growth
lint: lint-python

bench-growth: build
	@scripts/require python3
	python3 benches/growth/run.py $(RELEASE)

# The scripts share names such as run.py, so mypy takes one folder at a time.
lint-python: $(LINTERS)/ready
	$(LINTERS)/bin/ruff check --no-cache --ignore E402 benches
	for folder in $(sort $(dir $(wildcard benches/*/*.py))); do \
	  MYPYPATH=benches $(LINTERS)/bin/mypy --strict --cache-dir $(LINTERS)/cache $$folder || exit; \
	done

$(LINTERS)/ready:
	@scripts/require python3 python3-venv
	python3 -m venv $(LINTERS)
	$(LINTERS)/bin/pip install --quiet ruff==0.17.8 mypy==2.5.0
	touch $@
