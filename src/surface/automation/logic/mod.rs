//! The terms that the search works on. They mirror the elaborator's, but equal terms are one value, so
//! they are compared in one step, and what is computed of a term is remembered with it.

mod expression;
mod matching;
mod proof;
mod substitution;
mod symbol;
mod translate;
mod typing;

pub use expression::{Expr, Node, Pool};
pub use matching::{Bindings, LARGEST_SUCCESSOR};
pub use proof::{Rewrites, by_cases, contradiction, injections, reflexivity, symmetry, with_subject};
pub use substitution::variables_of;
pub use symbol::{Class, Operation, Unfolding};
pub use translate::{Reader, Writer};
