//! Reduction to weak head normal form, and the types of terms that have been elaborated.

use num_bigint::BigUint;
use num_traits::Zero;

use super::library::lift;
use super::local::Local;
use super::state::{Elaborator, Result};
use super::term::{Binder, Node, Term};
use crate::kernel::{Role, Universes};
use crate::stack::deep;

impl Elaborator<'_> {
    /// Reduces the head as far as it goes without unfolding a name there.
    pub fn simplify(&mut self, term: &Term) -> Result<Term> {
        let mut term = term.clone();
        loop {
            let next = match term.head().node() {
                Node::Unknown(unknown) => {
                    let solution = self.unknowns[unknown.id].solution.as_ref();
                    solution
                        .map(|solution| solution.substitute(&unknown.substitution).call(&term.arguments()))
                }
                Node::Lambda(_) if !term.head().is(&term) => Some(term.head().call(&term.arguments())),
                Node::Constant(definition) if matches!(definition.role(), Some(Role::Eliminator(_))) => {
                    self.eliminate(&term)?
                }
                _ => None,
            };
            let Some(next) = next else { return Ok(term) };
            self.step()?;
            term = next;
        }
    }

    /// The weak head normal form.
    pub fn expose(&mut self, term: &Term) -> Result<Term> {
        if let Some([_, exposed]) = self.exposed.get(&term.address()) {
            return Ok(exposed.clone());
        }
        let (before, steps) = (self.unfoldings, self.steps);
        let mut exposed = self.simplify(term)?;
        while let Some(next) = self.unfold(&exposed)? {
            exposed = self.simplify(&next)?;
        }
        if self.steps > steps && self.unfoldings == before && !term.has_unknowns() {
            self.exposed.insert(term.address(), [term.clone(), exposed.clone()]);
        }
        Ok(exposed)
    }

    fn eliminate(&mut self, term: &Term) -> Result<Option<Term>> {
        let Some(Role::Eliminator(eliminator)) = term.definition().and_then(|head| head.role()) else {
            return Ok(None);
        };
        let (arguments, arity) = (term.arguments(), eliminator.arity());
        let Some((index, fields)) = self.constructor_at(&arguments, arity - 1)? else { return Ok(None) };
        let family = &eliminator.family;
        if family.constructors.get(index).is_none_or(|constructor| constructor.fields.len() != fields.len()) {
            return Ok(None);
        }
        let leading = &arguments[..arity - 1 - family.indices];
        let values = [leading, &[term.head().apply(leading.to_vec())], &fields].concat();
        Ok(Some(lift(&eliminator.rules[index].result).instantiate(&values).call(&arguments[arity..])))
    }

    fn constructor_at(&mut self, arguments: &[Term], position: usize) -> Result<Option<(usize, Vec<Term>)>> {
        let Some(argument) = arguments.get(position) else { return Ok(None) };
        Ok(deep(|| self.expose(argument))?.construction().map(|(_, index, fields)| (index, fields)))
    }

    /// Replaces the name or the literal at the head by its meaning, unless that leads nowhere.
    pub fn unfold(&mut self, term: &Term) -> Result<Option<Term>> {
        let meaning = match term.head().node() {
            Node::Local(local) => self.look_into(local),
            Node::Number(number) => Some(number_meaning(number)),
            Node::Text(text) => Some(text_meaning(text)),
            Node::Constant(definition) if definition.body().is_some() => {
                let global = self.global(definition);
                if let Some(rules) = &global.rules {
                    let arguments = term.arguments();
                    let Some((taken, rest)) = arguments.split_at_checked(rules.arity) else {
                        return Ok(None);
                    };
                    let Some((index, fields)) = self.constructor_at(taken, rules.subject)? else {
                        return Ok(None);
                    };
                    self.step()?;
                    let values = [std::slice::from_ref(term.head()), taken, &fields].concat();
                    return Ok(rules.results.get(index).map(|result| result.instantiate(&values).call(rest)));
                }
                global.body.clone()
            }
            _ => None,
        };
        let Some(meaning) = meaning else { return Ok(None) };
        self.step()?;
        Ok(Some(meaning.call(&term.arguments())))
    }

    /// The value of a `let` variable, noting that types now depend on it.
    pub fn look_into(&mut self, local: &Local) -> Option<Term> {
        let value = local.value.clone()?;
        self.unfolded.insert(local.address());
        self.unfoldings += 1;
        Some(value)
    }

    /// Whether an exposed term may compute further once some unknown is solved.
    pub fn is_blocked(&mut self, term: &Term) -> Result<bool> {
        Ok(self.awaited(term)?.is_flexible())
    }

    /// The innermost part whose constructor an exposed term needs to go on, or else the term itself.
    pub fn awaited(&mut self, term: &Term) -> Result<Term> {
        let mut term = term.clone();
        while let Some(definition) = term.definition() {
            let subject = match definition.role() {
                Some(Role::Eliminator(eliminator)) => Some(eliminator.arity() - 1),
                _ => self.global(definition).rules.as_ref().map(|rules| rules.subject),
            };
            let Some(subject) = subject.and_then(|position| term.arguments().get(position).cloned()) else {
                break;
            };
            term = self.expose(&subject)?;
        }
        Ok(term)
    }

    /// None, while unknowns hide it.
    pub fn type_of(&mut self, term: &Term) -> Result<Option<Term>> {
        self.judge(false, term)
    }

    pub fn is_well_typed(&mut self, term: &Term) -> Result<bool> {
        Ok(self.judge(true, term)?.is_some())
    }

    /// The sort of a type.
    pub fn level_of(&mut self, ty: &Term) -> Result<Option<u32>> {
        self.judge_level(false, ty)
    }

    fn judge_level(&mut self, checks: bool, ty: &Term) -> Result<Option<u32>> {
        let Some(sort) = deep(|| self.judge(checks, ty))? else { return Ok(None) };
        Ok(if let Node::Sort(level) = self.expose(&sort)?.node() { Some(*level) } else { None })
    }

    fn judge(&mut self, checks: bool, term: &Term) -> Result<Option<Term>> {
        self.step()?;
        Ok(match term.node() {
            Node::Sort(level) => Universes::Stratified.axiom(*level).map(Term::sort),
            Node::Bound(_) => None,
            Node::Local(local) => Some(local.ty.clone()),
            Node::Constant(definition) => Some(self.global(definition).ty.clone()),
            Node::Number(_) => Some(church_number()),
            Node::Text(_) => Some(over_texts(Node::Pi, Term::bound(2))),
            Node::Unknown(unknown) => match &self.unknowns[unknown.id] {
                entry if entry.solution.is_some() => return deep(|| self.judge(checks, &self.fill(term))),
                entry => entry.ty.as_ref().map(|ty| ty.substitute(&unknown.substitution)),
            },
            Node::Lambda(binder) if checks && self.judge_level(true, &binder.domain)?.is_none() => None,
            Node::Lambda(binder) => self.scoped(|this| -> Result<_> {
                let (local, body) = this.open(binder);
                Ok(this.judge(checks, &body)?.map(|ty| this.pi(&[local], &ty)))
            })?,
            Node::Pi(binder) => {
                let from = self.judge_level(checks, &binder.domain)?;
                let to = self.scoped(|this| {
                    let (_, body) = this.open(binder);
                    this.judge_level(checks, &body)
                })?;
                let level = to.filter(|to| *to <= 1 && !checks);
                level.or(from.zip(to).map(|(from, to)| Universes::Stratified.rule(from, to))).map(Term::sort)
            }
            Node::Apply(..) => return deep(|| self.judge_application(checks, term)),
        })
    }

    fn judge_application(&mut self, checks: bool, term: &Term) -> Result<Option<Term>> {
        let Some(mut ty) = self.judge(checks, term.head())? else { return Ok(None) };
        for argument in term.arguments() {
            let exposed = self.expose(&ty)?;
            let Node::Pi(binder) = exposed.node() else { return Ok(None) };
            if checks {
                let Some(found) = self.judge(true, &argument)? else { return Ok(None) };
                if !self.are_equal(&binder.domain, &found)? {
                    return Ok(None);
                }
            }
            ty = binder.body.instantiate(&[argument]);
        }
        Ok(Some(ty))
    }

    /// What is left of a function type after these arguments.
    pub fn specialise(&mut self, ty: &Term, arguments: &[Term]) -> Result<Term> {
        arguments.iter().try_fold(ty.clone(), |ty, argument| match self.expose(&ty)?.node() {
            Node::Pi(binder) => Ok(binder.body.instantiate(std::slice::from_ref(argument))),
            _ => Ok(ty),
        })
    }
}

fn over_numbers(form: fn(Binder) -> Node, body: Term) -> Term {
    let zero = Term::binder(form, "Zero", Term::bound(1), body);
    let successor = Term::binder(form, "Succ", Term::arrow(Term::bound(0), Term::bound(1)), zero);
    Term::binder(form, "Nat", Term::sort(1), successor)
}

fn over_texts(form: fn(Binder) -> Node, body: Term) -> Term {
    let cons = Term::arrow(church_number(), Term::arrow(Term::bound(1), Term::bound(2)));
    let nil = Term::binder(form, "Nil", Term::bound(1), body);
    Term::binder(form, "List", Term::sort(1), Term::binder(form, "Cons", cons, nil))
}

fn church_number() -> Term {
    over_numbers(Node::Pi, Term::bound(2))
}

fn folded(literal: Node) -> Term {
    Term::from(literal).apply([2, 1, 0].map(Term::bound))
}

fn number_meaning(number: &BigUint) -> Term {
    let successor = || Term::bound(1).apply([folded(Node::Number(number - 1u8))]);
    over_numbers(Node::Lambda, if number.is_zero() { Term::bound(0) } else { successor() })
}

fn text_meaning(text: &str) -> Term {
    let mut rest = text.chars();
    let first = rest.next().map(|first| Node::Number(u32::from(first).into()).into());
    let cons = |first| Term::bound(1).apply([first, folded(Node::Text(rest.as_str().into()))]);
    over_texts(Node::Lambda, first.map_or(Term::bound(0), cons))
}
