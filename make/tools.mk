# The layout of the repository's own stores, and the browser that tests `henk doc`.

.PHONY: lint-layout browser

lint: lint-layout
test-rust: browser

lint-layout: build
	@for manifest in $$(find prelude examples -name henk.toml -not -path '*/_build/*' | sort); do \
	  echo "henk fmt --check --store $${manifest%/*}"; \
	  $(HENK) fmt --check --store "$${manifest%/*}" || exit; \
	done

# Without one the browser test says that it was skipped, and fails only under CI.
browser:
	@command -v chromium-browser google-chrome >/dev/null || scripts/require chromium || true
