# The language server: the editor that tests it, its benchmarks, and what is under editors/.

EXTENSION := target/vscode

.PHONY: neovim bench-editor lint-editors vscode

test-rust: neovim
bench: bench-editor
lint: lint-editors

# Where it cannot be had, its test says that it was skipped, and fails only under CI.
neovim:
	@scripts/require neovim || true

bench-editor: build
	@scripts/require python3
	python3 benches/editor/run.py $(RELEASE)
	set -o pipefail; cargo test --locked --lib lsp::completion -- --ignored --nocapture | grep -v ' is at '

# The extension is built in a copy, so that what npm fetches stays under target/.
$(EXTENSION)/ready: $(wildcard editors/vscode/*)
	@scripts/require npm
	mkdir -p $(EXTENSION) && cp $^ $(EXTENSION)
	cd $(EXTENSION) && npm install --silent --no-audit --no-fund
	touch $@

# Writes target/henk.vsix, for `code --install-extension`.
vscode: $(EXTENSION)/ready
	cd $(EXTENSION) && npx vsce package --allow-missing-repository --skip-license --out ../henk.vsix

lint-editors: $(EXTENSION)/ready
	cd $(EXTENSION) && npx tsc --allowJs --checkJs --strict --noEmit --skipLibCheck --module node16 extension.js
	cd $(EXTENSION) && npx oxlint --deny-warnings extension.js --no-ignore
	@scripts/require lua-check
	luacheck --quiet --globals vim -- editors/neovim tests/lsp/prove.lua
