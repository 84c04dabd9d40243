//! Dependent case analysis: one elimination at a time, with each branch in a scope that is refined by
//! what its constructor tells. The stage that asks for it supplies the branches.

mod abstraction;
mod cycle;
mod equations;
mod injection;
mod motive;
mod occurrences;
mod plan;
mod proofs;
mod rewrite;
mod split;
mod subject;

pub use abstraction::Abstraction;
pub use plan::Plan;
pub use proofs::tuple;
pub use rewrite::{Obstacle, Rewriting};
pub use split::{Arm, FieldNames, Otherwise, Split};
pub use subject::Subject;
