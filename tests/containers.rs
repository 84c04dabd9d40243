//! The tests of containers.
