//! What the front end asks of the store.

use std::sync::Arc;

use super::term::Library;
use crate::base::diagnostic::Result;
use crate::base::source::Source;
use crate::kernel::{Budget, Definition, Machine, Name, Rejection, Term};

pub struct Host<'a> {
    pub source: &'a Arc<Source>,
    /// What the references to the file's definitions start with, as in `#Std/Nat`.
    pub module: &'a str,
    pub library: &'a Library,
    /// For each declaration.
    pub budget: Budget<'a>,
    pub define: &'a Define<'a>,
    pub resolve: &'a dyn Fn(&str) -> Result<Arc<Definition>>,
    /// The definitions of the module that an import names.
    pub import: &'a dyn Fn(&str) -> Vec<Arc<Definition>>,
    /// The modules that declare a name, as an import would spell them.
    pub modules_with: &'a dyn Fn(&str) -> Vec<Name>,
}

/// Has the kernel define a name, of a type, as a body.
pub type Define<'a> =
    dyn for<'t> Fn(&mut Machine<'t>, Name, &'t Term, &'t Term) -> Result<Arc<Definition>, Rejection<'t>> + 'a;
