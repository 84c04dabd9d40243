# The layout of the repository's own stores, and the browser and the terminal that test `doc` and `repl`.

.PHONY: lint-layout browser terminal

lint: lint-layout
test-rust: browser terminal

lint-layout: quick
	@for manifest in $$(find prelude examples templates -name henk.toml -not -path '*/_build/*' | sort); do \
	  echo "henk fmt --check --store $${manifest%/*}"; \
	  $(HENK) fmt --check --store "$${manifest%/*}" || exit; \
	done

# Where either cannot be had, its test says that it was skipped, and fails only under CI.
browser:
	@command -v chromium-browser google-chrome >/dev/null || scripts/require chromium || true

terminal:
	@scripts/require tmux || true
