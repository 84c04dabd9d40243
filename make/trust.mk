# Longer checks of the kernel against the audit.

.PHONY: test-faults test-differential

# Puts faults into a copy of the kernel, one at a time. The differential tests must catch each.
test-faults: rust
	cargo test --locked --test main faults:: -- --include-ignored --nocapture

# A round is 23,500 cases, so this is a little over a million.
test-differential: rust
	HENK_FUZZ_SEED=2 HENK_FUZZ_ROUNDS=45 cargo test --locked --lib audit::differential -- --nocapture
