//! The tests of bytes.
