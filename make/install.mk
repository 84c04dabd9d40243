.PHONY: test-install

# Two more builds of the crate, so it is no part of `make test`.
test-install: rust erlang
	scripts/test-install
