.PHONY: bench-checker bench-extraction

bench: bench-checker bench-extraction

bench-checker: build
	@scripts/require coq python3
	python3 benches/checker/run.py $(RELEASE)

bench-extraction: build erlang
	@scripts/require python3
	python3 benches/extraction/run.py $(RELEASE)
