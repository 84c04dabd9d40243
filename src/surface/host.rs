//! What the front end asks of the store.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::resolve::Interface;
use super::term::Library;
use crate::base::diagnostic::Result;
use crate::base::source::{Source, Span};
use crate::kernel::{Budget, Definition, Machine, Name, Rejection, Term};

#[derive(Clone)]
pub struct Host<'a> {
    pub source: &'a Arc<Source>,
    /// What the references to the file's definitions start with, as in `#Std/Nat`.
    pub module: &'a str,
    pub library: &'a Library,
    /// For each declaration.
    pub budget: Budget<'a>,
    pub define: &'a Define<'a>,
    pub resolve: &'a dyn Fn(&str) -> Result<Arc<Definition>>,
    /// The modules that the file imports, as it spells them.
    pub imports: FxHashMap<&'a str, &'a Interface>,
    /// The modules whose operators it has without importing them.
    pub implied: Vec<&'a Interface>,
    /// None, for a file that is not cached.
    pub proofs: Option<&'a dyn Proofs>,
    /// The modules that declare a name, as an import would spell them.
    pub modules_with: &'a dyn Fn(&str) -> Vec<Name>,
    /// For an editor's question, which gives no verdict and must be quick: a `by` anywhere else fails at once.
    pub proves_only: Option<Span>,
}

/// Has the kernel define a name, of a type, as a body.
pub type Define<'a> =
    dyn for<'t> Fn(&mut Machine<'t>, Name, &'t Term, &'t Term) -> Result<Arc<Definition>, Rejection<'t>> + 'a;

pub type Key = [u8; 32];

/// Where the proofs that automation finds are kept between runs.
pub trait Proofs {
    /// The same for two definitions only if the kernel cannot tell them apart.
    fn fingerprint(&self, definition: &Arc<Definition>) -> Key;

    fn find(&self, key: &Key) -> Option<Vec<u8>>;

    fn keep(&self, key: &Key, proof: &[u8]);
}
