//! What a type asks of a value beyond its form: its indices, and the propositions among its parts.
//!
//! The code that is written here runs after the forms have been tested and the values converted. An
//! index that the caller does not pass is first recovered from the arguments, and then tested like any
//! other. Where something cannot be decided the answer is yes, so no valid call is refused, and a remark
//! says what is left to the caller.

mod answer;
mod checker;
mod counting;
mod data;
mod family;
mod functions;
mod pattern;
mod proposition;
mod remark;
mod reuse;
mod search;

use std::sync::Arc;

use self::checker::Checker;
pub use self::checker::Guarded;
use crate::compile::native::code::Code;
use crate::compile::native::form::Signature;
use crate::compile::native::library::Library;
use crate::compile::native::mode::Strategy;
use crate::kernel::{Definition, List, Stop};

/// Tests the arguments of `function`, which is given nothing at the positions `omitted`. The result
/// takes all of the signature's parameters, even those after an opening.
pub fn export(
    library: &Library<'_>,
    strategy: Strategy,
    definition: &Arc<Definition>,
    signature: &Signature,
    function: Code,
    omitted: &[usize],
) -> Result<Guarded, Stop> {
    library.store.with_machine(|machine| {
        let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
        Checker::new(library, machine, definition, strategy)
            .run(|this| this.export(ty, signature, function, omitted))
    })
}

/// Tests the results of a foreign function.
pub fn foreign(library: &Library<'_>, definition: &Arc<Definition>, function: Code) -> Result<Guarded, Stop> {
    library.store.with_machine(|machine| {
        let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
        // One code serves both strategies, so it may not rely on Church data being native.
        Checker::new(library, machine, definition, Strategy::Church).run(|this| {
            let guard = this.under(1, |this, given| this.guard(&ty, given[0]))?;
            Ok(guard.code.apply(vec![function]))
        })
    })
}
