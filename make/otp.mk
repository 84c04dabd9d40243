# Checks of the back end that are too slow for `make test`.

OTP_RELEASES := 26 27 28 29
OTP_RUN := $(CURDIR)/target/otp-run

.PHONY: test-otp test-depth

target/otp/%/ready:
	@command -v micromamba >/dev/null || { echo 'Please install micromamba (https://mamba.readthedocs.io),' \
	  'which fetches Erlang/OTP $* from conda-forge, and run this again.' >&2; exit 1; }
	rm -rf $(@D)
	micromamba create --yes --quiet --prefix "$(CURDIR)/$(@D)" --override-channels --channel conda-forge erlang=$*
	touch $@

# The tests that start a VM, on each newer release in turn. `make test-otp OTP_RELEASES=29` takes one.
test-otp: quick $(OTP_RELEASES:%=target/otp/%/ready)
	rm -rf $(OTP_RUN)
	$(HENK) extract --store prelude -o $(OTP_RUN) --runtime
	set -e; for release in $(OTP_RELEASES); do ( \
	  export PATH="$(CURDIR)/target/otp/$$release/bin:$$PATH"; \
	  scripts/run-on-release $$release $(OTP_RUN); \
	  $(MAKE) test-erlang; \
	  cargo test --locked --lib beam::; \
	  cargo test --locked --test main -- run:: otp_tools:: \
	); done

# Compiles and runs each kind of nesting a million deep.
test-depth: rust erlang
	cargo test --locked --lib beam::tests::limits -- --ignored
