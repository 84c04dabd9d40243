//! The logic of refinements: its terms, deciding them, and writing them for people and for SMT solvers.
//!
//! Only integers and truth values get here. The checker takes pairs and constructors apart, and stands for a
//! bit vector by its length and for a union's constructor by its number.

mod prove;
mod show;
mod smt;
mod term;

pub use prove::{Obligation, Prover, Verdict};
pub use show::Printer;
pub use smt::script;
pub use term::{Atom, Formula, Number, Relation, Rewrite, Symbol, Symbols};
