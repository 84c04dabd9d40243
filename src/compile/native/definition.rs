//! The entry of a definition of any kind: one with a body, a constructor, an eliminator or a foreign function.

use std::sync::Arc;

use super::code::Node;
use super::entry::Entry;
use super::library::Library;
use super::lower::Lowerer;
use super::{boundary, trusted};
use crate::kernel::{Context, Definition, List, Role, Stop};

pub fn entry(library: &Library<'_>, definition: &Arc<Definition>) -> Result<Entry, Stop> {
    library.store.with_machine(|machine| {
        let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
        let mut lowerer = Lowerer::new(library, machine);
        let interface = lowerer.interface(ty.clone())?;
        let refuse = |why: String| Node::Refuse(why.into()).into();
        let code = match (definition.body(), definition.role()) {
            (Some(_), _) if let Some(code) = lowerer.by_equation(definition)? => code,
            (Some(body), _) => lowerer.term(&Context::default(), lowerer.machine.hold(body.clone()), ty)?,
            (_, Some(Role::Constructor(family, position))) => {
                library.inductive(family)?.constructor(family, *position)
            }
            (_, Some(Role::Eliminator(eliminator))) => lowerer.eliminator(eliminator)?,
            (_, Some(Role::Foreign { module, function })) => match boundary::foreign(library, definition)? {
                Ok(form) if form.has_conditions => {
                    let call = Node::Foreign(module.clone(), function.clone(), form).into();
                    let guarded = boundary::contract::foreign(library, definition, call)?;
                    lowerer.traits = guarded.traits;
                    guarded.code
                }
                Ok(form) => Node::Foreign(module.clone(), function.clone(), form).into(),
                Err(why) => refuse(format!(
                    "the foreign function {}, which has no native form: {why}",
                    definition.name()
                )),
            },
            _ => refuse(format!("the postulate {}, which has no code", definition.name())),
        };
        lowerer.traits.may_refuse |= matches!(code.node(), Node::Refuse(_));
        lowerer.traits.has_local_tags |= matches!(definition.role(), Some(Role::Foreign { .. }));
        let entry = Entry::new(definition, code, interface, lowerer.traits);
        let module_depth = module_depth(library, definition);
        trusted::replace(library, Entry { module_depth, ..entry })
    })
}

fn module_depth(library: &Library<'_>, definition: &Definition) -> usize {
    fn module(definition: &Definition) -> Option<&str> {
        Some(definition.name().rsplit_once('/')?.0)
    }
    let called = definition
        .body()
        .into_iter()
        .flat_map(|body| body.references())
        .filter_map(|it| library.known_entry(it));
    called
        .map(|it| it.module_depth + usize::from(module(&it.definition) != module(definition)))
        .max()
        .unwrap_or(0)
}
