//! What a definition takes on trust.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Constructor, Role};
use crate::kernel::Definition;

/// The postulates and foreign functions that a definition rests on, through bodies and types, by name.
pub fn assumptions(definition: &Arc<Definition>) -> Vec<Arc<Definition>> {
    // What has been seen is held, so that its address stays its own.
    let (mut found, mut seen, mut pending) = (Vec::new(), FxHashMap::default(), vec![definition.clone()]);
    while let Some(definition) = pending.pop() {
        if seen.insert(Arc::as_ptr(&definition), definition.clone()).is_some() {
            continue;
        }
        pending.extend(
            definition
                .body()
                .into_iter()
                .chain([definition.ty()])
                .flat_map(|term| term.references())
                .cloned(),
        );
        match definition.role() {
            Some(Role::Postulate | Role::Foreign { .. }) => found.push(definition.clone()),
            Some(Role::Family(family)) => {
                pending.extend(family.constructors.iter().map(Constructor::definition));
            }
            Some(Role::Constructor(..) | Role::Eliminator(_)) | None => {}
        }
    }
    found.sort_by(|left, right| left.name().cmp(right.name()));
    found
}
