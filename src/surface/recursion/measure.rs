//! The order in which the measures of some functions fall: that of `Nat`, or that of tuples from the left.

use crate::surface::context::{Context, Result};
use crate::surface::matching::tuple;
use crate::surface::term::{Builtin, Local, Node, Term, terms};

pub struct Measure {
    pub arity: usize,
    /// Each is a function of the parameters.
    pub numbers: Vec<Term>,
    /// The positions of the parameters that they mention.
    pub reads: Vec<usize>,
}

pub struct Order {
    /// All are of one length: a shorter one is filled up with zeros. In a `mutual` block each ends in the number of
    /// functions after its own, so a call of a later function may leave the rest as it is.
    pub measures: Vec<Measure>,
    /// The length of the longest that was written.
    pub written: usize,
    /// The orders of the whole tuple, and of each of its tails.
    tails: Vec<Relation>,
    pair_below: Term,
}

/// A type, an order on it, and the proof that every chain in that ends.
#[derive(Clone)]
pub(super) struct Relation {
    pub ty: Term,
    pub below: Term,
    pub ends: Term,
}

impl Context<'_> {
    /// A definition of Std, such as `Nat/Zero`.
    pub fn standard(&self, path: &str) -> Result<Term> {
        Ok(Term::constant(&(self.host.resolve)(&format!("#Std/{path}"))?))
    }
}

impl Order {
    pub fn new(context: &mut Context<'_>, mut measures: Vec<Measure>) -> Result<Self> {
        let (written, count) =
            (measures.iter().map(|it| it.numbers.len()).max().unwrap_or(1), measures.len());
        let [number, successor, zero] =
            ["Nat/Nat", "Nat/Succ", "Nat/Zero"].map(|path| context.standard(path));
        let (number, constructors) = (number?, [successor?, zero?]);
        for (position, Measure { arity, numbers, .. }) in measures.iter_mut().enumerate() {
            let rank = (count > 1).then_some(count - 1 - position);
            for value in std::iter::repeat_n(0, written - numbers.len()).chain(rank) {
                let literal = Term::from(Node::Number(value.into()))
                    .apply([number.clone()])
                    .apply(constructors.clone());
                numbers.push(
                    (0..*arity).fold(literal, |body, _| Term::binder(Node::Lambda, "_", Term::error(), body)),
                );
            }
        }
        let (below, ends) = (context.standard("Order/Below")?, context.standard("Measure/numbersEnd")?);
        let mut tails = vec![Relation { ty: number.clone(), below, ends }];
        while tails.len() < measures[0].numbers.len() {
            let Relation { ty, below, ends } = tails[0].clone();
            let second = Term::binder(Node::Lambda, "_", number.clone(), ty.clone());
            let pair = Relation {
                ty: context.builtin(Builtin::Sigma(1, 1))?.apply([number.clone(), second]),
                below: context.standard("Measure/PairBelow")?.apply([ty.clone(), below.clone()]),
                ends: context.standard("Measure/pairsEnd")?.apply([ty, below, ends]),
            };
            tails.insert(0, pair);
        }
        Ok(Self { measures, written, tails, pair_below: context.standard("Measure/pairBelow")? })
    }

    pub(super) fn whole(&self) -> &Relation {
        &self.tails[0]
    }

    pub fn numbers(&self, function: usize, arguments: &[Term]) -> Vec<Term> {
        self.measures[function].numbers.iter().map(|number| number.call(arguments)).collect()
    }

    /// A function's measure, as one value.
    pub fn value(&self, function: usize, arguments: &[Term]) -> Term {
        tuple(&self.whole().ty, &self.numbers(function, arguments))
    }

    /// The type of a function's results at all arguments whose measure is below `bound`.
    pub fn smaller(
        &self,
        context: &mut Context<'_>,
        (position, function): (usize, &Local),
        bound: &Term,
    ) -> Result<Term> {
        context.scoped(|context| {
            let (binders, result) = self.bind_smaller(context, (position, function), bound)?;
            Ok(context.pi(&binders, &result))
        })
    }

    /// Binds a function's parameters and the proof that their measure is below `bound`. Gives the type of its result too.
    pub(super) fn bind_smaller(
        &self,
        context: &mut Context<'_>,
        (position, function): (usize, &Local),
        bound: &Term,
    ) -> Result<(Vec<Local>, Term)> {
        let (mut binders, result) = context.open_many(&function.ty, self.measures[position].arity)?;
        let falls = self.whole().below.apply([self.value(position, &terms(&binders)), bound.clone()]);
        binders.push(context.bind_hidden("falls", falls));
        Ok((binders, result))
    }

    /// A function from two proofs to one that the new numbers from a position on come before the old.
    pub fn pair_below(&self, position: usize, pairs: &[[Term; 2]]) -> Term {
        let Relation { ty, below, .. } = &self.tails[position + 1];
        let rest = [0, 1]
            .map(|side| tuple(ty, &Vec::from_iter(pairs[position + 1..].iter().map(|it| it[side].clone()))));
        self.pair_below.apply([ty.clone(), below.clone()]).apply(pairs[position].clone()).apply(rest)
    }
}
