//! The tests of sail.
