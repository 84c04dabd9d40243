//! Writes the function that Erlang calls: a definition inside its tests and conversions.

use std::sync::Arc;

use super::boundary::{
    self,
    contract::{self, Guarded},
};
use super::compiler::Compiler;
use super::entry::{Entry, Replacements, Traits};
use super::form::Signature;
use super::mode::{Mode, Strategy};
use super::residual::{Atom, Body};
use super::undecided;
use crate::ir::{FunctionId, Name};
use crate::kernel::Stop;

/// An exported function, and the positions of the indices that it does not ask for.
pub struct Exported {
    pub id: FunctionId,
    pub omitted: Vec<usize>,
    /// The conditions of its type that are left to the caller.
    pub untested: Vec<String>,
    /// Those that it and its tests rest on.
    pub replacements: Replacements,
}

impl Compiler<'_> {
    /// Writes an exported function, or says what it would need at run time.
    pub fn export(
        &mut self,
        name: &Name,
        entry: &Arc<Entry>,
        signature: &Signature,
    ) -> Result<Result<Exported, Name>, Stop> {
        let mut mode = Mode { strategy: Strategy::Native, optimises: self.library.store.options().optimises };
        let mut omitted = self.idle_indices(mode.strategy, entry, signature);
        let (mut body, guarded) = loop {
            let (body, is_undecided, guarded) = self.whole(mode, entry, signature, &omitted)?;
            if is_undecided
                && mode.strategy == Strategy::Native
                && (guarded.traits.reshapes || undecided::is_beyond_families(&entry.definition))
            {
                mode.strategy = Strategy::Church;
                omitted = self.idle_indices(mode.strategy, entry, signature);
                continue;
            }
            match self.writer.refusal(&body) {
                None => break (body, guarded),
                // It may take the optimiser to see that an index or a postulate is not needed.
                Some(_) if !mode.optimises => mode.optimises = true,
                Some(_) if !omitted.is_empty() => omitted.clear(),
                Some(refusal) => return Ok(Err(refusal)),
            }
        };
        for (form, parameter) in
            signature.given(&omitted).filter_map(|(_, it)| it.form.as_ref()).zip(&body.parameters)
        {
            if let Some(noun) = &form.noun() {
                body.names.suggest(&Atom::Variable(*parameter), noun);
            }
        }
        let id = self.writer.declare(name.clone());
        self.writer.install(id, &body);
        self.writer.functions[id.0].exported = true;
        Ok(Ok(Exported {
            id,
            omitted,
            untested: guarded.untested,
            replacements: guarded.traits.replacements,
        }))
    }

    /// A copy of the definition itself inside its tests and conversions, which then cost no call.
    fn whole(
        &mut self,
        mode: Mode,
        entry: &Entry,
        signature: &Signature,
        omitted: &[usize],
    ) -> Result<(Body, bool, Guarded), Stop> {
        let code = entry.code(mode).clone();
        let (mut guarded, signature) = if signature.has_conditions {
            let guarded =
                contract::export(self.library, mode.strategy, &entry.definition, signature, code, omitted)?;
            (guarded, &Signature { opening: None, ..signature.clone() })
        } else {
            (Guarded { code, traits: Traits::default(), untested: Vec::new() }, signature)
        };
        guarded.traits.include(entry);
        let cause = self.refusals.of_arguments(signature, omitted);
        let whole =
            self.converter(mode.strategy).export(signature, guarded.code.clone(), omitted, Some(cause));
        let fuse = |this: &mut Self, body: &mut Body| {
            let forms = signature.given(omitted).filter_map(|(_, parameter)| parameter.form.as_ref());
            forms.zip(body.parameters.clone()).fold(false, |has_changed, (form, parameter)| {
                boundary::fuse(&mut this.writer, &mut this.predicates, body, parameter, form) || has_changed
            })
        };
        let (body, is_undecided) =
            self.compile_with(mode, &whole, guarded.traits, signature.arity() - omitted.len(), fuse);
        Ok((body, is_undecided, guarded))
    }

    /// They decide the function's arity, so they are always found with the optimiser.
    fn idle_indices(&mut self, strategy: Strategy, entry: &Entry, signature: &Signature) -> Vec<usize> {
        if !signature.parameters.iter().any(|parameter| parameter.is_index) {
            return Vec::new();
        }
        let mode = Mode { strategy, optimises: true };
        let probe = self.converter(strategy).probe(signature, entry.code(mode).clone());
        let (body, _) = self.compile(mode, &probe, entry.traits, signature.arity());
        let uses = body.uses();
        let idle = signature
            .given(&[])
            .zip(&body.parameters)
            .filter(|((_, parameter), variable)| parameter.is_index && uses[**variable] == 0);
        idle.map(|((position, _), _)| position).collect()
    }
}
