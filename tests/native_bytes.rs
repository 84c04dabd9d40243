//! The tests of native_bytes.
