//! What a definition takes on trust.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Role;
use crate::kernel::Definition;

/// The postulates and foreign functions that a definition rests on, through bodies and types, by name.
pub fn assumptions(definition: &Arc<Definition>) -> Vec<Arc<Definition>> {
    let (mut found, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![definition]);
    while let Some(definition) = pending.pop() {
        if !seen.insert(Arc::as_ptr(definition)) {
            continue;
        }
        pending.extend(
            definition.body().into_iter().chain([definition.ty()]).flat_map(|term| term.references()),
        );
        match definition.role() {
            Some(Role::Postulate | Role::Foreign { .. }) => found.push(definition.clone()),
            Some(Role::Family(family)) => {
                pending.extend(family.constructors.iter().map(|constructor| &constructor.definition));
            }
            Some(Role::Constructor(..) | Role::Eliminator(_)) | None => {}
        }
    }
    found.sort_by(|left, right| left.name().cmp(right.name()));
    found
}
