//! Proofs about equations, as terms for the kernel. Values whose types depend on one another are compared as one tuple.

use super::subject::Subject;
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Builtin, Local, Node, Term, terms};

pub(super) struct Equation {
    pub proof: Term,
    /// `Id ty left right`.
    pub statement: Term,
    pub ty: Term,
    pub sides: [Term; 2],
}

/// A proof, and its statement.
pub(super) type Fact = (Term, Term);

impl Context<'_> {
    /// Nested pairs of the variables' types.
    pub fn tuple_type(&mut self, locals: &[Local]) -> Result<Term> {
        let Some((last, earlier)) = locals.split_last() else { return self.builtin(Builtin::Unit(0)) };
        earlier.iter().rev().try_fold(self.instantiate(&last.ty), |rest, local| {
            let levels = [&local.ty, &rest].map(|ty| self.known_level(self.place(), ty));
            let [first, second] = levels;
            let sigma = self.builtin(Builtin::Sigma(first?, second?))?;
            Ok(sigma.apply([self.instantiate(&local.ty), self.lambda(std::slice::from_ref(local), &rest)]))
        })
    }

    pub fn equation_type(&mut self, ty: &Term, sides: [Term; 2]) -> Result<Term> {
        let level = self.known_level(self.place(), ty)?;
        Ok(self.builtin(Builtin::Id(level))?.apply([ty.clone()]).apply(sides))
    }

    /// A part of a pair of the reduced type `ty`.
    pub fn project(&mut self, ty: &Term, part: usize, pair: &Term) -> Result<Term> {
        let (first, second) = ty.pair_sorts().unwrap_or_default();
        Ok(self
            .builtin(Builtin::Projection(part, first, second))?
            .apply(ty.arguments())
            .apply([pair.clone()]))
    }

    pub(super) fn equation(&mut self, proof: Term) -> Result<Equation> {
        let statement = self.eventual_type(&proof)?;
        self.stated(proof, &statement)
    }

    pub(super) fn stated(&mut self, proof: Term, statement: &Term) -> Result<Equation> {
        let statement = self.instantiate(statement);
        let Ok([ty, left, right]) = <[Term; 3]>::try_from(statement.arguments()) else {
            return Err(self.cannot_infer(self.place()).into());
        };
        Ok(Equation { proof, statement, ty, sides: [self.whnf_core(&left)?, self.whnf_core(&right)?] })
    }

    /// `J`: from a term of `motive left refl` to one of `motive right proof`.
    pub(super) fn along(
        &mut self,
        equation: &Equation,
        base: Term,
        motive: &mut dyn FnMut(&mut Self, Term, Term) -> Result<Term>,
    ) -> Result<Term> {
        let subject = self.proof_subject(equation)?;
        self.scoped(|this| {
            let abstracts = this.bind_member(&subject)?;
            let body = motive(this, abstracts[0].term(), abstracts[1].term())?;
            Ok(this
                .eliminator_for(&subject, &abstracts, &body, false)?
                .apply([base])
                .apply(subject.targets()))
        })
    }

    pub(super) fn proof_subject(&mut self, equation: &Equation) -> Result<Subject> {
        let statement = equation.statement.head().apply([equation.ty.clone()]).apply(equation.sides.clone());
        let subject = self.subject(self.place(), &equation.proof, &statement)?;
        subject.ok_or_else(|| self.cannot_infer(self.place()).into())
    }

    pub fn reflexivity(&mut self, ty: &Term, value: &Term) -> Result<Term> {
        Ok(self.equation_type(ty, [value.clone(), value.clone()])?.sole_constructor())
    }

    /// A proof that one part of two equal pairs is equal, and its statement.
    pub(super) fn congruence(
        &mut self,
        equation: &Equation,
        pair: &Term,
        part: usize,
        ty: &Term,
        sides: [Term; 2],
    ) -> Result<Fact> {
        let base = self.reflexivity(ty, &sides[0])?;
        let proof = self.along(equation, base, &mut |this, end, _| {
            let end = this.project(pair, part, &end)?;
            this.equation_type(ty, [sides[0].clone(), end])
        })?;
        Ok((proof, self.equation_type(ty, sides)?))
    }

    pub(super) fn symmetry(&mut self, equation: &Equation) -> Result<Fact> {
        let (ty, [left, right]) = (&equation.ty, equation.sides.clone());
        let base = self.reflexivity(ty, &left)?;
        let proof =
            self.along(equation, base, &mut |this, end, _| this.equation_type(ty, [end, left.clone()]))?;
        Ok((proof, self.equation_type(ty, [right, left])?))
    }

    /// A proposition by cases on `value`: `matching` gives it at one constructor, and it is absurd at
    /// the others. With `rest`, it is a function of a term whose type `rest` computes from the value.
    pub(super) fn discriminate(
        &mut self,
        (subject, index): (&Subject, usize),
        value: Term,
        rest: Option<&Term>,
        matching: &mut dyn FnMut(&mut Self, &[Local]) -> Result<Term>,
    ) -> Result<Term> {
        let mut term = self.scoped(|this| {
            let abstracts = this.bind_member(subject)?;
            let rest = rest.map(|rest| rest.call(&terms(&abstracts)));
            let body = rest.into_iter().fold(Term::sort(0), |body, rest| Term::arrow(rest, body));
            this.eliminator_for(subject, &abstracts, &body, false)
        })?;
        for constructor in 0..subject.family.constructors.len() {
            term = term.apply([self.scoped(|this| -> Result<Term> {
                let (mut fields, values) = this.bind_fields(subject, constructor, &[])?;
                fields.extend(rest.map(|rest| this.bind_hidden("rest", rest.call(&values))));
                let body = if constructor == index {
                    matching(this, &fields)?
                } else {
                    this.builtin(Builtin::Absurd)?
                };
                Ok(this.lambda(&fields, &body))
            })?]);
        }
        Ok(term.apply(subject.indices.clone()).apply([value]))
    }

    /// A proof of `Absurd`, from an equation between different constructors.
    pub(super) fn refute(&mut self, equation: &Equation, subject: &Subject, index: usize) -> Result<Term> {
        let absurd = self.builtin(Builtin::Absurd)?;
        let trivial = Term::binder(Node::Lambda, "absurd", absurd.clone(), Term::bound(0));
        self.along(equation, trivial, &mut |this, end, _| {
            this.discriminate((subject, index), end, None, &mut |_, _| {
                Ok(Term::arrow(absurd.clone(), absurd.clone()))
            })
        })
    }

    /// A term of any goal, from a proof of `Absurd`.
    pub(super) fn ex_falso(&mut self, proof: Term, goal: &Term) -> Result<Term> {
        let Some(subject) = self.subject(self.place(), &proof, &self.builtin(Builtin::Absurd)?)? else {
            return Ok(proof);
        };
        self.scoped(|this| {
            let abstracts = this.bind_member(&subject)?;
            Ok(this.eliminator_for(&subject, &abstracts, goal, false)?.apply([proof]))
        })
    }
}

/// Values as one of a type made by `tuple_type`.
pub fn tuple(ty: &Term, values: &[Term]) -> Term {
    match (values, &ty.arguments()[..]) {
        ([value], _) => value.clone(),
        ([first, rest @ ..], [_, second]) => {
            let rest = deep(|| tuple(&second.call(std::slice::from_ref(first)), rest));
            ty.sole_constructor().apply([first.clone(), rest])
        }
        _ => ty.sole_constructor(),
    }
}
