//! What names mean, as far as that can be told without types: the binders of a declaration, and the
//! definitions that a file has declared or imported. Types then choose among a name's candidates.

mod binders;
mod names;

pub use binders::Resolution;
pub use names::{Names, constructor_named};
