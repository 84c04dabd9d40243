//! What the search knows of binaries, beyond the marked lemmas of Std/Bytes and Std/Text.

use super::simplify::Frame;
use super::split::Blockers;
use super::{Fact, Origin, Prover, Sequent};
use crate::surface::automation::logic::{Bindings, Expr, reflexivity};
use crate::surface::automation::rewrite::reduced;
use crate::surface::term::outcome_lemma;

/// A number of more bytes than this is not taken apart into them.
const WIDEST: u128 = 16;

impl<'t> Prover<'t, '_> {
    /// From `readBytes n input = Matched front rest` come `input = front ++ rest` and `size front = n`.
    /// Says whether there was such a fact.
    pub(super) fn add_outcomes(&mut self, sequent: &mut Sequent<'t>, frames: &mut Vec<Frame<'t>>) -> bool {
        let consequence = |proof: Expr<'t>| {
            let [call, made] = proof.ty().equation()?;
            let lemma = outcome_lemma(call.definition()?.name(), made.definition()?.short_name())?;
            Some(self.pool.standard(lemma)?.apply(call.arguments()).apply(&made.fields()).apply(&[proof]))
        };
        let mut found = Vec::new();
        for fact in sequent.facts.iter_mut().filter(|fact| fact.origin != Origin::Instance) {
            if let Some(proof) = consequence(fact.proof) {
                // It still rewrites, but it is not looked at again.
                found.push((proof, std::mem::replace(&mut fact.origin, Origin::Instance)));
            }
        }
        found.iter().for_each(|(proof, origin)| sequent.have([*proof, proof.ty()], *origin, frames));
        !found.is_empty()
    }

    /// From `a ++ b = c ++ d` come `a = c` and `b = d`, if `a` and `c` have one size, and from `<<m>> = <<n>>` comes
    /// `m % 256 = n % 256`. Says whether there was such a fact.
    pub(super) fn add_cancelled(&mut self, sequent: &mut Sequent<'t>, frames: &mut Vec<Frame<'t>>) -> bool {
        for Fact { proof, origin } in sequent.facts.clone() {
            if let Some(parts) = self.cancelled(sequent, proof) {
                *sequent = sequent.without(proof);
                sequent.have([parts, parts.ty()], origin, frames);
                return true;
            }
        }
        false
    }

    fn cancelled(&mut self, sequent: &Sequent<'t>, proof: Expr<'t>) -> Option<Expr<'t>> {
        let [left, right] = proof.ty().equation().filter(|[left, right]| left.head() == right.head())?;
        let (own, other) = (left.arguments(), right.arguments());
        let (lemma, given) = match left.definition()?.name().strip_prefix("#Std/")? {
            "Bytes/byte" => ("Bytes/byteInjective", 0),
            "Text/char" => ("Text/charInjective", 0),
            "Bytes/writeUnsigned" if own.get(..2) == other.get(..2) => ("Bytes/unsignedInjective", 2),
            "Bytes/append" => ("Bytes/appendCancels", 0),
            _ => return None,
        };
        let parts = self.pool.standard(lemma)?.apply(own).apply(&other[given..]).apply(&[proof]);
        match parts.ty().implication() {
            Some([premise, _]) => Some(parts.apply(&[self.by_sizes(sequent, premise)?])),
            None => Some(parts),
        }
    }

    /// A proof by `arith` of a statement's normal form.
    fn by_sizes(&mut self, sequent: &Sequent<'t>, statement: Expr<'t>) -> Option<Expr<'t>> {
        let (statement, rewrites) = self.rewriter(&sequent.facts).normal(statement);
        Some(rewrites.backwards(self.by_arithmetic(sequent, statement)?))
    }

    /// Before a goal is split on a segment that is being read, looks for an equation that would decide it.
    pub(super) fn add_reading(
        &mut self,
        sequent: &mut Sequent<'t>,
        frames: &mut Vec<Frame<'t>>,
        blockers: &Blockers<'t>,
    ) -> bool {
        let is_binary = |term: &Expr<'t>| {
            ["#Std/Bytes/Segment", "#Std/Bytes/Bytes"].iter().any(|it| term.sort().is_named(it))
        };
        let waited_for: Vec<_> =
            blockers.0.iter().map(|(blocker, _)| blocker).filter(|it| is_binary(&it.term)).collect();
        let mut parts = Vec::new();
        waited_for.iter().for_each(|blocker| blocker.term.gather_operands(&mut parts));
        let inspected = waited_for.iter().filter(|blocker| !is_transparent(blocker.call));
        let found = (parts.into_iter().find_map(|part| self.by_arithmetic_premise(sequent, part)))
            .or_else(|| inspected.clone().find_map(|blocker| first_byte(blockers.innermost(blocker.term))));
        let Some(found) = found.filter(|[_, new]| sequent.facts.iter().all(|fact| fact.statement() != *new))
        else {
            return false;
        };
        sequent.have(found, Origin::Given, frames);
        true
    }

    /// A marked equation about a term, whose premise only `arith` can show: `n % 65536 = n`, if `n <= 1000`.
    fn by_arithmetic_premise(&mut self, sequent: &Sequent<'t>, term: Expr<'t>) -> Option<[Expr<'t>; 2]> {
        self.lemmas.rules.about(term.head()).to_vec().into_iter().find_map(|rule| {
            let ([premise], false) = (&rule.clause.premises[..], rule.is_reversed) else { return None };
            let mut bindings = Bindings::of(rule.left, term)?;
            let statement = Some(bindings.apply(reduced(premise.ty()))).filter(|it| !it.has_unknowns())?;
            bindings.0.push((*premise, self.by_sizes(sequent, statement)?));
            Some([bindings.apply(rule.clause.proof), term.equals(bindings.apply(rule.right))])
        })
    }
}

/// Whether lemmas say what it makes of a whole segment, so that it has no need of single bytes.
fn is_transparent(call: Expr<'_>) -> bool {
    ["append", "size", "toList"].iter().any(|name| call.is_named(&format!("#Std/Bytes/{name}")))
}

/// A number that is written whole and read in other pieces is taken apart: `<<n:16>> = <<n / 256, (n % 256):8>>`.
fn first_byte(term: Expr<'_>) -> Option<[Expr<'_>; 2]> {
    let [order, width, _] = term.arguments() else { return None };
    let is_known = order.constructor_index().is_some() && width.number()? <= WIDEST;
    (term.is_named("#Std/Bytes/writeUnsigned") && is_known).then_some(())?;
    Some([reflexivity(term), term.equals(term.unfolded()?.unfolded()?)])
}
