//! The type checker: terms, evaluation, conversion and typing, with no IO and no printing.
//!
//! Terms use de Bruijn indices and values use levels, so nothing is ever shifted or substituted.
//! A term refers to a [`Definition`] directly, and only this module can make one, so whatever a term
//! mentions has been checked and no cycle can be written.

mod arithmetic;
mod budget;
mod convert;
mod definition;
mod evaluate;
mod fast_conversion;
mod inductive;
mod literal;
mod numeral;
mod quote;
mod shortcuts;
mod term;
#[cfg(test)]
mod tests;
mod typing;
mod universes;
mod value;

pub use arithmetic::{Answer, Arithmetic, Operation};
pub use budget::{Budget, Stop};
pub use definition::Definition;
pub use evaluate::{Arena, Machine};
pub use inductive::{Constructor, Declaration, Eliminator, Family, Flaw, NoEliminator, Role, assumptions};
pub use shortcuts::Shortcuts;
pub use term::{Binder, Name, Node, Term};
pub use typing::{Context, Reason, Rejection, Step};
pub use universes::Universes;
pub use value::{Folded, Head, List, Named, Thunk, Value};
