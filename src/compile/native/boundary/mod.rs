//! Where native code meets Erlang: the forms of types, the tests of what comes in, and conversions.

pub mod contract;
mod convert;
mod effects;
mod fusion;
mod reader;
mod refusal;
mod specification;
mod test;

use std::sync::Arc;

pub use convert::Converter;
pub use fusion::fuse;
pub use reader::{Reading, Verdict, signature};
pub use refusal::{FORMATTER, Refusals};
pub use specification::{Specifier, snake_case};
pub use test::{Predicates, test};

use super::form::Signature;
use super::library::Library;
use crate::kernel::{Definition, Stop};

/// The form of a foreign function. It is called even if it takes nothing.
pub fn foreign(library: &Library<'_>, definition: &Definition) -> Result<Verdict<Arc<Signature>>, Stop> {
    Ok(signature(library, definition, Reading::Function)?.0.map(Arc::new))
}
