//! A term that is stuck on an `if`, or on a `case` of a number, is read in each branch.

use super::heads::with_argument;
use super::{Claim, Reader};
use crate::surface::automation::arith::symbol::{Symbol, reflexivity, standard};
use crate::surface::context::Result;
use crate::surface::term::{Builtin, Node, Term};

/// A property of a stuck term, with the part that it is stuck on taken out.
struct Surroundings<'t> {
    property: &'t Term,
    /// The outermost first: each call or elimination, and the position of the argument that it waits for.
    frames: Vec<(Term, usize)>,
}

impl Surroundings<'_> {
    fn filled(&self, part: Term) -> Term {
        self.frames.iter().rfold(part, |part, (outer, position)| with_argument(outer, *position, part))
    }

    fn property_of(&self, part: Term) -> Term {
        self.property.call(&[self.filled(part)])
    }
}

impl Reader<'_, '_> {
    /// Reads `property` of a head form, as `c` and the property of one branch or not `c` and that of the other.
    pub(super) fn by_cases(&mut self, property: &Term, stuck: &Term) -> Result<Option<Claim>> {
        let (mut around, mut stuck) = (Surroundings { property, frames: Vec::new() }, stuck.clone());
        while let Some(position) = self.awaited(&stuck) {
            let subject = stuck.arguments()[position].clone();
            around.frames.push((stuck.clone(), position));
            if let Some(eliminator) = stuck.eliminator().filter(|eliminator| !eliminator.recursive) {
                let parameters = stuck.arguments().into_iter().take(eliminator.family.parameters);
                let ty = Term::constant(&eliminator.family.definition()).apply(parameters);
                match Symbol::of(&ty) {
                    Some((Symbol::Bool, _)) if passes_fact(&stuck, position) => {
                        return self.by_fact(around, &subject);
                    }
                    Some((Symbol::Bool, _)) => return self.by_value("boolCases", &around, ty, subject),
                    Some((Symbol::Type(sort), _)) => {
                        return self.by_value(sort.pick("natCases", "intCases"), &around, ty, subject);
                    }
                    Some((Symbol::Decision, _)) => return self.by_decision(&around, ty, subject),
                    _ => {}
                }
            }
            stuck = self.head_form(&subject)?;
        }
        Ok(None)
    }

    /// The position of the argument whose constructor an elimination or a recursive function needs.
    fn awaited(&mut self, term: &Term) -> Option<usize> {
        let position = match term.eliminator() {
            Some(eliminator) => eliminator.arity() - 1,
            None if Symbol::of(term).is_some() => return None,
            None => self.context.global(term.definition()?).rules.as_ref()?.subject,
        };
        (position < term.arguments().len()).then_some(position)
    }

    /// It may be ill typed, if the type of another argument mentions the subject.
    fn generalised(&mut self, around: &Surroundings<'_>, ty: Term) -> Result<Option<Term>> {
        let general = Term::binder(Node::Lambda, "subject", ty, around.property_of(Term::bound(0)));
        let is_plain =
            matches!(&around.frames[..], [(only, position)] if only.arguments().len() == position + 1);
        Ok((is_plain || self.context.is_well_typed(&general)?).then_some(general))
    }

    fn by_value(
        &mut self,
        lemma: &str,
        around: &Surroundings<'_>,
        ty: Term,
        subject: Term,
    ) -> Result<Option<Claim>> {
        self.generalised(around, ty)?.map(|general| self.restated(lemma, &[general, subject])).transpose()
    }

    fn by_decision(&mut self, around: &Surroundings<'_>, ty: Term, subject: Term) -> Result<Option<Claim>> {
        let decided = ty.arguments().remove(0);
        let Some(general) = self.generalised(around, ty)? else { return Ok(None) };
        let denied = standard(self.context, "Logic/Not")?.apply([decided.clone()]);
        let mut arguments = vec![decided.clone(), general, subject];
        for (answer, reason) in [("Decidable/Yes", decided.clone()), ("Decidable/No", denied)] {
            let answer = standard(self.context, answer)?.apply([decided.clone()]);
            let Some(branch) = self.branch(around, reason, |proof| answer.apply([proof]))? else {
                return Ok(None);
            };
            arguments.extend(branch);
        }
        self.restated("decisionCases", &arguments).map(Some)
    }

    /// For an `if` whose branches are given the proof of what its test came to.
    fn by_fact(&mut self, mut around: Surroundings<'_>, test: &Term) -> Result<Option<Claim>> {
        let Some((stuck, position)) = around.frames.pop() else { return Ok(None) };
        let at =
            |value: Term, fact| with_argument(&with_argument(&stuck, position, value), position + 1, fact);
        let ty = standard(self.context, "Bool/Bool")?;
        let (_, comes_to) = reflexivity(self.context, ty.clone(), test.clone())?;
        let general = around.property_of(at(Term::bound(1), Term::bound(0)));
        let general = Term::binder(Node::Lambda, "fact", comes_to.apply([Term::bound(0)]), general);
        let general = Term::binder(Node::Lambda, "subject", ty, general);
        if !self.context.is_well_typed(&general)? {
            return Ok(None);
        }
        let mut arguments = vec![test.clone(), general];
        for value in ["Bool/True", "Bool/False"] {
            let value = standard(self.context, value)?;
            let reason = comes_to.apply([value.clone()]);
            let Some(branch) = self.branch(&around, reason, |fact| at(value, fact))? else { return Ok(None) };
            arguments.extend(branch);
        }
        self.restated("factCases", &arguments).map(Some)
    }

    /// The property in a branch that is given a proof of `reason`, and why it is the same for every such proof.
    /// None, if it depends on that proof.
    fn branch(
        &mut self,
        around: &Surroundings<'_>,
        reason: Term,
        part: impl FnOnce(Term) -> Term,
    ) -> Result<Option<[Term; 2]>> {
        let mark = self.context.mark();
        let proof = self.context.bind_hidden("reason", reason.clone());
        let value = self.head_form(&around.filled(part(proof.term())));
        self.context.restore(mark);
        let claim = around.property.call(&[value?]);
        let same = standard(self.context, "Arith/Facts/itself")?.apply([claim.clone()]);
        Ok((!claim.mentions([&proof])).then(|| [claim, Term::binder(Node::Lambda, "reason", reason, same)]))
    }
}

/// Whether `refl` comes after the subject of an elimination.
fn passes_fact(elimination: &Term, subject: usize) -> bool {
    let fact = elimination
        .arguments()
        .get(subject + 1)
        .and_then(Term::construction)
        .map(|(family, ..)| family.definition());
    fact.is_some_and(|family| Builtin::of(&family) == Some(Builtin::Id(1)))
}
