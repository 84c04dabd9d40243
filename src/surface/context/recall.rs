//! Proofs that an earlier run has found. The kernel checks one again as a part of its definition, so the
//! cache only saves the search.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Context, Result};
use crate::kernel::{Definition, Role};
use crate::surface::host::{Key, Proofs};
use crate::surface::term::{Local, Serial, Term};

/// A definition by its name, with the fingerprint that says whether the name still means the same.
#[derive(Serialize, Deserialize)]
struct Constant {
    name: String,
    fingerprint: Key,
    /// For an eliminator, whose family is named: its sort, and whether it is recursive.
    eliminator: Option<(u32, bool)>,
}

impl Context<'_> {
    /// The proof that `search` finds of a goal in this scope. `method` and `given` are all else that it depends on.
    pub fn recalling(
        &mut self,
        method: &str,
        goal: &Term,
        given: &[Term],
        search: impl FnOnce(&mut Self) -> Result<Term>,
    ) -> Result<Term> {
        let mut locals: Vec<_> = self.scope.locals().cloned().collect();
        locals.reverse();
        let Some((proofs, key)) = self
            .host
            .proofs
            .and_then(|proofs| Some((proofs, self.key(proofs, method, &locals, goal, given)?)))
        else {
            return search(self);
        };
        let stored =
            proofs.find(&key).and_then(|bytes| serde_json::from_slice::<Serial<Constant>>(&bytes).ok());
        if let Some(proof) =
            stored.and_then(|stored| stored.read(&locals, |constant| self.constant(proofs, constant))?.pop())
        {
            return Ok(proof);
        }
        let proof = search(self)?;
        let serial = Serial::new(&[self.instantiate(&proof)], &|definition| written(proofs, definition));
        if let Some(bytes) = serial.and_then(|serial| serde_json::to_vec(&serial).ok()) {
            proofs.keep(&key, &bytes);
        }
        Ok(proof)
    }

    /// None, while something in the question is still to be inferred.
    fn key(
        &self,
        proofs: &dyn Proofs,
        method: &str,
        locals: &[Local],
        goal: &Term,
        given: &[Term],
    ) -> Option<Key> {
        let parts = locals.iter().flat_map(|local| [&local.ty].into_iter().chain(&local.value));
        let terms: Vec<_> = parts.chain([goal]).chain(given).map(|term| self.instantiate(term)).collect();
        let roles: Vec<_> = locals
            .iter()
            .map(|local| {
                (
                    local.purpose as u8,
                    local.value.is_some(),
                    Vec::from_iter(local.retires.iter().map(|old| old.depth)),
                )
            })
            .collect();
        let question = (method, roles, Serial::new(&terms, &|definition| proofs.fingerprint(definition))?);
        Some(blake3::hash(&serde_json::to_vec(&question).ok()?).into())
    }

    fn constant(
        &self,
        proofs: &dyn Proofs,
        Constant { name, fingerprint, eliminator }: Constant,
    ) -> Option<Arc<Definition>> {
        let mut found = match name
            .strip_prefix(self.host.module)
            .and_then(|rest| rest.strip_prefix('/'))
            .filter(|rest| !rest.contains('/'))
        {
            Some(_) => self
                .host
                .library
                .named(&name)
                .into_iter()
                .find(|found| eliminator.is_some() || proofs.fingerprint(found) == fingerprint)?,
            None => (self.host.resolve)(&name).ok()?,
        };
        if let (Some((sort, recursive)), Some(Role::Family(family))) = (eliminator, found.role()) {
            found = family.eliminator(sort, recursive, self.host.budget).ok()?;
        }
        (proofs.fingerprint(&found) == fingerprint).then_some(found)
    }
}

fn written(proofs: &dyn Proofs, definition: &Arc<Definition>) -> Constant {
    let fingerprint = proofs.fingerprint(definition);
    match definition.role() {
        Some(Role::Eliminator(eliminator)) => Constant {
            name: eliminator.family.definition().name().to_string(),
            fingerprint,
            eliminator: Some((eliminator.sort, eliminator.recursive)),
        },
        _ => Constant { name: definition.name().to_string(), fingerprint, eliminator: None },
    }
}
