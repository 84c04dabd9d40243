//! Proves that a body which calls hypotheses equals the body as it is written, which calls the functions.
//!
//! Equal results do not make equal functions here, so the proof follows the body. It rewrites each call that
//! stands under no binder, and goes into each `let` and into the branches of each `case`. The proofs that
//! measures fall are dropped on the way, with the facts that only they have used.

use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::matching::Subject;
use crate::surface::term::{Binder, Local, Node, Term, terms};

#[derive(Clone)]
pub(super) struct Hypothesis {
    /// It takes the function's arguments, and then a proof.
    variable: Local,
    function: Term,
    arity: usize,
    /// The assumption that it gives the function's results.
    pub agrees: Local,
}

pub(super) struct Congruence<'c, 'a> {
    pub context: &'c mut Context<'a>,
    pub hypotheses: Vec<Hypothesis>,
}

/// A method of a `case`, with its variables bound.
struct Branch {
    fields: Vec<Local>,
    /// Its copies of what the `case` passes on, and the assumptions about the hypotheses among them.
    copies: Vec<Local>,
    assumptions: Vec<Local>,
    plain: Term,
    ty: Term,
    proof: Term,
}

impl Hypothesis {
    pub fn assume(
        context: &mut Context<'_>,
        variable: &Local,
        function: &Term,
        arity: usize,
    ) -> Result<Self> {
        let claim = context.scoped(|this| -> Result<Term> {
            let (binders, result) = this.open_many(&variable.ty, arity + 1)?;
            let sides = [variable.term().apply(terms(&binders)), function.apply(terms(&binders[..arity]))];
            let claim = this.equation_type(&result, sides)?;
            Ok(this.pi(&binders, &claim))
        })?;
        let agrees = context.bind_hidden("agrees", claim);
        Ok(Self { variable: variable.clone(), function: function.clone(), arity, agrees })
    }
}

impl Context<'_> {
    /// From a proof of `motive right`, and one that `left` equals `right`, to a proof of `motive left`.
    pub(super) fn backwards(&mut self, equation: &Term, motive: &Term, proof: Term) -> Result<Term> {
        let (ty, span) = (self.eventual_type(equation)?, self.place());
        let subject = self.subject(span, equation, &ty)?.ok_or_else(|| self.cannot_infer(span))?;
        let wanted = motive.call(&subject.parameters[1..]);
        self.scoped(|this| {
            let member = this.bind_member(&subject)?;
            let body = Term::arrow(motive.call(&terms(&member[..1])), wanted.clone());
            let identity = Term::binder(Node::Lambda, "proof", wanted, Term::bound(0));
            Ok(this
                .eliminator_for(&subject, &member, &body, false)?
                .apply([identity])
                .apply(subject.targets())
                .apply([proof]))
        })
    }
}

impl Congruence<'_, '_> {
    /// The term as it is written, and the proof that this one equals it.
    pub fn plain(&mut self, term: &Term, ty: &Term) -> Result<(Term, Term)> {
        if !self.is_in(term) {
            return Ok((term.clone(), self.context.reflexivity(ty, term)?));
        }
        self.context.step()?;
        let (mark, count) = (self.context.mark(), self.hypotheses.len());
        let outcome = deep(|| self.by_form(term, ty));
        self.context.restore(mark);
        self.hypotheses.truncate(count);
        outcome
    }

    fn by_form(&mut self, term: &Term, ty: &Term) -> Result<(Term, Term)> {
        if let Some((call, hypothesis)) = self.free_call(term) {
            let arguments = call.arguments();
            let result = hypothesis.function.apply(arguments[..hypothesis.arity].to_vec());
            return self.rewritten((term, ty), &call, (result, hypothesis.agrees.term().apply(arguments)));
        }
        let arguments = term.arguments();
        match term.head().node() {
            Node::Let(binder, value) => self.binding((term, ty), binder, value, &arguments),
            Node::Lambda(binder) if !arguments.is_empty() => {
                self.binding((term, ty), binder, &arguments[0], &arguments[1..])
            }
            _ => {
                let case = term.eliminator().filter(|it| !it.recursive && arguments.len() >= it.arity());
                let methods =
                    case.map_or(0..0, |it| it.family.parameters + 1..it.arity() - 1 - it.family.indices);
                let is_operand = |(position, part): &(usize, &Term)| {
                    !methods.contains(position) && self.is_in(part) && self.hypothesis(part).is_none()
                };
                match (arguments.iter().enumerate().find(is_operand), case) {
                    (Some((_, operand)), _) => self.inside((term, ty), operand),
                    (None, Some(eliminator)) => {
                        self.case(term.head(), arguments.split_at(eliminator.arity()))
                    }
                    (None, None) => {
                        Err(Diagnostic::rejected("a call depends on the variable of a `fun`").into())
                    }
                }
            }
        }
    }

    fn is_in(&self, term: &Term) -> bool {
        term.mentions(self.hypotheses.iter().map(|hypothesis| &hypothesis.variable))
    }

    fn hypothesis(&self, term: &Term) -> Option<&Hypothesis> {
        self.hypotheses.iter().find(|hypothesis| term.variable() == Some(&hypothesis.variable))
    }

    /// A call that has no bound variable and no other call in it.
    fn free_call(&self, term: &Term) -> Option<(Term, Hypothesis)> {
        let mut found = None;
        let mut visit = |part: &Term| {
            if let Some(hypothesis) = self.hypothesis(part.head()).filter(|_| found.is_none())
                && let Some(given) = part.arguments().get(..=hypothesis.arity)
                && given.iter().all(|argument| argument.loose() == 0 && !self.is_in(argument))
            {
                found = Some((part.head().apply(given.to_vec()), hypothesis.clone()));
            }
            found.is_none() && part.top() > 0
        };
        term.visit(&mut visit);
        found
    }

    /// Goes on with a part put right first.
    fn inside(&mut self, whole: (&Term, &Term), part: &Term) -> Result<(Term, Term)> {
        let ty = self.context.eventual_type(part)?;
        let result = self.plain(part, &ty)?;
        self.rewritten(whole, part, result)
    }

    /// Goes on with `new` in every place of `old`, which `equation` shows it to equal.
    fn rewritten(
        &mut self,
        (term, ty): (&Term, &Term),
        old: &Term,
        (new, equation): (Term, Term),
    ) -> Result<(Term, Term)> {
        if are_alike(term, old) {
            return Ok((new, equation));
        }
        let own = self.context.eventual_type(&new)?;
        let (hole, count) = (self.context.bind_hidden("result", own), old.arguments().len());
        let around = replaced(term, (old, count), &hole.term());
        let (plain, proof) = self.plain(&around.replace(&[(hole.clone(), new)]), ty)?;
        let claim = self.context.equation_type(ty, [around, plain.clone()])?;
        let motive = self.context.lambda(&[hole], &claim);
        Ok((plain, self.context.backwards(&equation, &motive, proof)?))
    }

    fn binding(
        &mut self,
        (term, ty): (&Term, &Term),
        binder: &Binder,
        value: &Term,
        rest: &[Term],
    ) -> Result<(Term, Term)> {
        if self.is_in(value) {
            let is_function = matches!(value.node(), Node::Lambda(_)) || self.hypothesis(value).is_some();
            // A local function, or a proof that has one, is put where it is used. Its calls may be free there.
            if is_function || self.context.level_of(&binder.domain)? == Some(0) {
                return self.plain(&binder.body.instantiate(std::slice::from_ref(value)).call(rest), ty);
            }
            return self.inside((term, ty), value);
        }
        let (local, body) = self.context.scope.open(binder, Some(value.clone()));
        let (plain, proof) = self.plain(&body.call(rest), ty)?;
        let locals = [local];
        let plain = if plain.mentions(&locals) { self.context.lambda(&locals, &plain) } else { plain };
        Ok((plain, self.context.lambda(&locals, &proof)))
    }

    /// By the same `case`, which passes on the assumption about each hypothesis that it passes on.
    fn case(&mut self, eliminator: &Term, (own, passed): (&[Term], &[Term])) -> Result<(Term, Term)> {
        let (value, span) = (&own[own.len() - 1], self.context.place());
        let ty = self.context.eventual_type(value)?;
        let subject =
            self.context.subject(span, value, &ty)?.ok_or_else(|| self.context.cannot_infer(span))?;
        let (leading, targets) = own.split_at(own.len() - 1 - subject.indices.len());
        let (motive, methods) =
            (&leading[subject.parameters.len()], &leading[subject.parameters.len() + 1..]);
        let mut branches = Vec::new();
        for method in methods.iter().enumerate() {
            let (mark, count) = (self.context.mark(), self.hypotheses.len());
            branches.push(self.branch((&subject, motive), method, passed)?);
            self.context.restore(mark);
            self.hypotheses.truncate(count);
        }
        let agreements =
            passed.iter().filter_map(|it| Some(self.hypothesis(it)?.agrees.term())).collect::<Vec<_>>();
        let member = self.context.bind_member(&subject)?;
        let (copies, assumptions, result) = self.bind_passed(&motive.call(&terms(&member)), passed)?;
        let is_kept = kept(&branches, &copies, &result);
        let only_kept = |all: &[Local]| {
            Vec::from_iter(all.iter().zip(&is_kept).filter(|(_, it)| **it).map(|(it, _)| it.clone()))
        };

        let context = &mut *self.context;
        let body = context.pi(&only_kept(&copies), &result);
        let plain = context.eliminator_for(&subject, &member, &body, false)?;
        let plain = plain.apply(
            branches
                .iter()
                .map(|it| context.lambda(&[it.fields.clone(), only_kept(&it.copies)].concat(), &it.plain)),
        );
        let sides = [
            eliminator.apply(leading.to_vec()).apply(terms(&member)).apply(terms(&copies)),
            plain.apply(terms(&member)).apply(terms(&only_kept(&copies))),
        ];
        let claim = context.equation_type(&result, sides)?;
        let claim = context.pi(&[copies, assumptions].concat(), &claim);
        let proof = context.eliminator_for(&subject, &member, &claim, false)?;
        let proofs = branches
            .iter()
            .map(|it| context.lambda(&[&it.fields[..], &it.copies, &it.assumptions].concat(), &it.proof));
        let still_passed = passed.iter().zip(&is_kept).filter(|(_, it)| **it).map(|(it, _)| it.clone());
        Ok((
            plain.apply(targets.to_vec()).apply(still_passed),
            proof.apply(proofs).apply(targets.to_vec()).apply(passed.to_vec()).apply(agreements),
        ))
    }

    fn branch(
        &mut self,
        (subject, motive): (&Subject, &Term),
        (index, method): (usize, &Term),
        passed: &[Term],
    ) -> Result<Branch> {
        let (mut names, mut rest) = (Vec::new(), method);
        while let Node::Lambda(binder) = rest.node() {
            names.push(Some(binder.name.clone()));
            rest = &binder.body;
        }
        let (fields, values) = self.context.bind_fields(subject, index, &names)?;
        let (copies, assumptions, ty) = self.bind_passed(&motive.call(&values), passed)?;
        let (plain, proof) = self.plain(&method.call(&terms(&[&fields[..], &copies].concat())), &ty)?;
        Ok(Branch { fields, copies, assumptions, plain, ty, proof })
    }

    /// Binds a copy of each term that is passed on, and an assumption for each hypothesis. Gives the rest of the type too.
    fn bind_passed(&mut self, ty: &Term, passed: &[Term]) -> Result<(Vec<Local>, Vec<Local>, Term)> {
        let ((copies, rest), mut assumptions) = (self.context.open_many(ty, passed.len())?, Vec::new());
        for (copy, original) in copies.iter().zip(passed) {
            if let Some(Hypothesis { function, arity, .. }) = self.hypothesis(original).cloned() {
                self.hypotheses.push(Hypothesis::assume(self.context, copy, &function, arity)?);
                assumptions.extend(self.hypotheses.last().map(|hypothesis| hypothesis.agrees.clone()));
            }
        }
        Ok((copies, assumptions, rest))
    }
}

/// Which of the terms that a `case` passes on are still used.
fn kept(branches: &[Branch], copies: &[Local], result: &Term) -> Vec<bool> {
    let mut kept = vec![false; copies.len()];
    for position in (0..copies.len()).rev() {
        let uses = |copies: &[Local], parts: &[&Term]| {
            let later = copies.iter().zip(&kept).filter(|(_, is_kept)| **is_kept).map(|(copy, _)| &copy.ty);
            later.chain(parts.iter().copied()).any(|part| part.mentions([&copies[position]]))
        };
        kept[position] =
            uses(copies, &[result]) || branches.iter().any(|it| uses(&it.copies, &[&it.plain, &it.ty]));
    }
    kept
}

/// With `new` for each copy of `old`, which has `count` arguments, also where that is given more.
fn replaced(term: &Term, (old, count): (&Term, usize), new: &Term) -> Term {
    term.rewrite(&mut |part, _| {
        if part.size() < old.size() {
            return Some(part.clone());
        }
        let arguments = part.arguments();
        let (own, rest) = arguments.split_at_checked(count)?;
        let is_copy = are_alike(part.head(), old.head()) && are_alike(&part.head().apply(own.to_vec()), old);
        is_copy.then(|| new.apply(rest.iter().map(|argument| replaced(argument, (old, count), new))))
    })
}

/// Whether two terms without marks or metavariables are written alike.
pub(super) fn are_alike(left: &Term, right: &Term) -> bool {
    let binders = |left: &Binder, right: &Binder| {
        are_alike(&left.domain, &right.domain) && are_alike(&left.body, &right.body)
    };
    left.is(right)
        || left.size() == right.size()
            && deep(|| match (left.node(), right.node()) {
                (Node::Bound(left), Node::Bound(right)) => left == right,
                (Node::Apply(left, left_last), Node::Apply(right, right_last)) => {
                    are_alike(left, right) && are_alike(left_last, right_last)
                }
                (Node::Lambda(left), Node::Lambda(right)) | (Node::Pi(left), Node::Pi(right)) => {
                    binders(left, right)
                }
                (Node::Let(left, left_value), Node::Let(right, right_value)) => {
                    binders(left, right) && are_alike(left_value, right_value)
                }
                _ => left.size() == 0 && left.has_same_head(right),
            })
}
