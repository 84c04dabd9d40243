//! What names mean, as far as that can be told without types: the binders of a declaration, and the
//! definitions that a file has declared or imported. Types then choose among a name's candidates.

mod binders;
mod desugar;
mod measures;
mod names;
mod operators;
mod seniority;

pub use binders::Resolution;
pub use desugar::{Desugarer, is_in_brackets};
pub use names::{Interface, NIL, Names, Operator, is_operator, prefix_name};
pub use operators::Clash;
pub use seniority::rank;
