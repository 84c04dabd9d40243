# `by auto` on the published suites of inductive problems, which are beside the repository.

INDUCTION := ../shared/cases/induction

.PHONY: bench-induction
bench: bench-induction

bench-induction: build
	@scripts/require python3
	python3 benches/induction/run.py $(RELEASE) $(INDUCTION)
