# The second checker, on all that is shipped: the prelude, and each store of examples.

EXAMPLE_STORES := $(patsubst %/henk.toml,%,$(shell find examples -name henk.toml -not -path '*/_build/*'))

.PHONY: test-audit
test: test-audit

test-audit: quick
	for store in prelude $(EXAMPLE_STORES); do $(HENK) audit --store $$store || exit; done
