//! Proofs about equality, written with the eliminators of the built-in `Id`.

use std::rc::Rc;

use super::{Class, Expr, Node};
use crate::base::stack::deep;
use crate::kernel::Universes;
use crate::surface::term::Builtin;

/// How one term was made into another. Computation leaves no trace in it, since the kernel does that itself.
#[derive(Clone, Default)]
pub struct Rewrites<'t>(Option<Rc<Step<'t>>>);

enum Step<'t> {
    Equation(Equation<'t>),
    /// A term whose loose variable is the place that was rewritten.
    Inside(Expr<'t>, Rewrites<'t>),
    Then(Rewrites<'t>, Rewrites<'t>),
}

#[derive(Clone, Copy)]
struct Equation<'t> {
    proof: Expr<'t>,
    sides: [Expr<'t>; 2],
    /// Whether the right side gave way to the left.
    is_reversed: bool,
}

impl<'t> Rewrites<'t> {
    pub fn by(proof: Expr<'t>, from: Expr<'t>, to: Expr<'t>, is_reversed: bool) -> Self {
        let sides = if is_reversed { [to, from] } else { [from, to] };
        Self(Some(Rc::new(Step::Equation(Equation { proof, sides, is_reversed }))))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn then(self, next: Self) -> Self {
        match (self.is_empty(), next.is_empty()) {
            (true, _) => next,
            (_, true) => self,
            _ => Self(Some(Rc::new(Step::Then(self, next)))),
        }
    }

    /// The same, in the place of the loose variable of a term.
    pub fn inside(self, context: impl FnOnce() -> Expr<'t>) -> Self {
        if self.is_empty() { self } else { Self(Some(Rc::new(Step::Inside(context(), self)))) }
    }

    pub fn at_operand(self, term: Expr<'t>, position: usize) -> Self {
        self.inside(|| term.with_operand(position, term.pool().bound(0)))
    }

    fn flatten(&self, context: Option<Expr<'t>>, all: &mut Vec<(Expr<'t>, Equation<'t>)>) {
        deep(|| match self.0.as_deref() {
            None => {}
            Some(Step::Equation(equation)) => {
                all.push((context.unwrap_or(equation.proof.pool().bound(0)), *equation))
            }
            Some(Step::Inside(inner, rewrites)) => {
                rewrites.flatten(Some(context.map_or(*inner, |outer| outer.instantiate(&[*inner]))), all);
            }
            Some(Step::Then(first, second)) => {
                first.flatten(context, all);
                second.flatten(context, all);
            }
        });
    }

    fn carry(&self, proof: Expr<'t>, is_backwards: bool) -> Expr<'t> {
        let mut all = Vec::new();
        self.flatten(None, &mut all);
        if is_backwards {
            all.reverse();
        }
        all.into_iter().fold(
            proof,
            |proof, (context, Equation { proof: same, sides: [left, right], is_reversed })| {
                let property = |term| context.instantiate(&[term]);
                match is_reversed == is_backwards {
                    true => transport(property, [left, right], same, proof),
                    false => transport(property, [right, left], symmetry([left, right], same), proof),
                }
            },
        )
    }

    /// From a proof of the statement that was rewritten, one of what it became.
    pub fn forwards(&self, proof: Expr<'t>) -> Expr<'t> {
        self.carry(proof, false)
    }

    /// From a proof of what a statement became, one of the statement.
    pub fn backwards(&self, proof: Expr<'t>) -> Expr<'t> {
        self.carry(proof, true)
    }

    /// A proof that a term equals what it became.
    pub fn equation(self, from: Expr<'t>) -> Expr<'t> {
        self.inside(|| from.equals(from.pool().bound(0))).forwards(reflexivity(from))
    }
}

pub fn reflexivity(term: Expr<'_>) -> Expr<'_> {
    term.equals(term).constructor(0).unwrap_or(term)
}

pub fn symmetry<'t>([left, right]: [Expr<'t>; 2], same: Expr<'t>) -> Expr<'t> {
    let equation = left.equals(left);
    transport(|term| equation.with_argument(1, term), [left, right], same, reflexivity(left))
}

/// What holds of one side of an equation holds of the other.
fn transport<'t>(
    property: impl Fn(Expr<'t>) -> Expr<'t>,
    [from, to]: [Expr<'t>; 2],
    same: Expr<'t>,
    proof: Expr<'t>,
) -> Expr<'t> {
    let (pool, ty) = (from.pool(), from.sort());
    let equation = from.equals(pool.bound(0));
    let motive = pool.make(Node::Lambda(ty, pool.make(Node::Lambda(equation, property(pool.bound(1))))));
    let eliminator = equation.family().and_then(|family| pool.eliminator(family, 0, false));
    eliminator.map_or(proof, |eliminator| eliminator.apply(&[ty, from, motive, proof, to, same]))
}

/// A `case` that passes `refl` to its branches at this position, with an equal subject and that equation instead.
pub fn with_subject<'t>(
    case: Expr<'t>,
    fact: usize,
    new: Expr<'t>,
    same: Expr<'t>,
) -> Option<(Expr<'t>, Rewrites<'t>)> {
    let position = case.subject()?;
    let (old, changed) = (case.arguments()[position], |subject, same| {
        case.with_argument(position, subject).with_argument(fact, same)
    });
    let any = old.ty().variable("x");
    let abstracts = [any, old.equals(any).variable("h")];
    let motive = case.equals(changed(any, abstracts[1])).lambda(&abstracts);
    let eliminator = case.pool().eliminator(old.equals(new).family()?, 0, false)?;
    let proof = eliminator.apply(&[old.sort(), old, motive, reflexivity(case), new, same]);
    Some((changed(new, same), Rewrites::by(proof, case, changed(new, same), false)))
}

/// A `case` on a value of a type without indices, which is the loose variable of the result's type, if that has one.
/// A branch is told its constructor and fields.
pub fn by_cases<'t>(
    (subject, ty): (Expr<'t>, Expr<'t>),
    result: Expr<'t>,
    mut branch: impl FnMut(usize, &[Expr<'t>]) -> Expr<'t>,
) -> Option<Expr<'t>> {
    let family = ty.family().filter(|family| family.indices == 0)?;
    let mut arguments = [ty.arguments(), &[ty.pool().make(Node::Lambda(ty, result))]].concat();
    for (index, constructor) in family.constructors.iter().enumerate() {
        let (fields, _) = ty.constructor(index)?.ty().open(constructor.fields.len());
        arguments.push(branch(index, &fields).lambda(&fields));
    }
    arguments.push(subject);
    Some(ty.pool().eliminator(family, result.level(), false)?.apply(&arguments))
}

/// The proposition that `branch` gives for each constructor of a type, as a function of a value.
fn property_by_cases<'t>(
    ty: Expr<'t>,
    branch: impl FnMut(usize, &[Expr<'t>]) -> Expr<'t>,
) -> Option<Expr<'t>> {
    ty.family().filter(|family| Universes::Stratified.axiom(0).is_some_and(|sort| sort <= family.reach))?;
    let value = ty.variable("value");
    Some(by_cases((value, ty), ty.pool().make(Node::Sort(0)), branch)?.lambda(&[value]))
}

/// A proof of the goal, if the fact has no constructors or is an equation between different ones.
pub fn contradiction<'t>(fact: Expr<'t>, statement: Expr<'t>, goal: Expr<'t>) -> Option<Expr<'t>> {
    if statement.is_empty() {
        return by_cases((fact, statement), goal, |_, _| fact);
    }
    let [left, right] = statement.equation()?;
    let (own, other) = (left.constructor_index()?, right.constructor_index()?);
    if own == other {
        return None;
    }
    let trivial = fact.pool().builtin(Builtin::Unit(0));
    let property = property_by_cases(left.sort(), |index, _| if index == own { trivial } else { goal })?;
    Some(transport(|term| property.apply(&[term]), [left, right], fact, trivial.constructor(0)?))
}

/// From an equation between two uses of one constructor, those between its fields, as proofs and statements.
/// A field whose type depends on one that differs is left out.
pub fn injections<'t>(fact: Expr<'t>, [left, right]: [Expr<'t>; 2]) -> Option<Vec<[Expr<'t>; 2]>> {
    let (own, other) = (left.construction()?, right.construction()?);
    let (fields, _) = own.constructor.ty().open(own.fields.len());
    let mut found = Vec::new();
    for (position, (field, equal)) in own.fields.iter().zip(other.fields).enumerate() {
        let is_dependent = fields[..position].iter().any(|earlier| fields[position].ty().contains(*earlier));
        if *field == equal || is_dependent || field.class() != Class::Data {
            continue;
        }
        let branch =
            |index, fields: &[_]| field.equals(if index == own.index { fields[position] } else { *field });
        let property = property_by_cases(left.sort(), branch)?;
        let proof = transport(|term| property.apply(&[term]), [left, right], fact, reflexivity(*field));
        found.push([proof, field.equals(equal)]);
    }
    Some(found)
}
