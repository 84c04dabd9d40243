//! The proofs that `by` finds.

pub mod arith;
