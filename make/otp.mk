# Checks of the back end that are too slow for `make test`.

OTP27 := $(CURDIR)/target/otp27
OTP_RUN := $(CURDIR)/target/otp-run

.PHONY: test-otp27 test-depth

$(OTP27)/ready:
	scripts/fetch-otp27 $(OTP27)
	touch $@

# Runs the same .beam files on the installed Erlang and on OTP 27, which it downloads (Debian only).
test-otp27: quick erlang $(OTP27)/ready
	rm -rf $(OTP_RUN)
	HENK_KEEP_BACKEND_TESTS=$(OTP_RUN)/batches cargo test --locked --lib beam::tests
	$(HENK) extract --store prelude -o $(OTP_RUN)/prelude --runtime
	scripts/run-on-release $(OTP_RUN)/prelude
	PATH="$(OTP27)/root/usr/lib/erlang/bin:$$PATH" scripts/run-on-release $(OTP_RUN)/prelude $(OTP_RUN)/batches/*

# Compiles and runs each kind of nesting a million deep.
test-depth: rust erlang
	cargo test --locked --lib beam::tests::limits -- --ignored
