//! Writes the proof term: the values of the atoms, the sketches that a refutation uses, and its certificate.

use num_bigint::{BigInt, BigUint};
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::polynomial::Monomial;
use super::read::{Claim, Problem};
use super::sketch::{Outline, Sketch};
use super::solver::{Certificate, Linear, Refutation, certificate};
use super::symbol::{Sort, by_computation, numeral, standard};
use crate::base::stack::deep;
use crate::surface::context::{Context, Result};
use crate::surface::term::{Local, Term, Variable};

struct Writer<'w, 'a> {
    context: &'w mut Context<'a>,
    problem: &'w Problem,
    /// The atoms that the proof mentions, in the order in which it numbers them.
    atoms: Vec<usize>,
    /// How often each sketch is used, by its address.
    uses: FxHashMap<usize, usize>,
    /// The variables that stand for those used more than once.
    shared: FxHashMap<usize, Term>,
    /// The first is for the values of the atoms.
    lets: Vec<Local>,
    constants: FxHashMap<[&'static str; 2], Term>,
}

/// The proof of `goal`, which was read as `claim`, from a refutation of its denial and the facts.
pub fn write(
    context: &mut Context<'_>,
    problem: &Problem,
    (goal, claim): (&Term, &Claim),
    refutation: &Refutation,
) -> Result<Term> {
    let facts: Vec<_> = problem.facts.iter().filter(|fact| refutation.uses(&fact.formula)).collect();
    let formulas: Vec<_> =
        [&claim.when_false].into_iter().chain(facts.iter().map(|fact| &fact.formula)).cloned().collect();
    let nothing = Sketch::lemma("nothing", &[], &[]);
    let known = facts.iter().rfold(nothing, |rest, fact| Sketch::lemma("also", &[], &[&fact.sketch, &rest]));
    let whole = Sketch::lemma("conclude", std::slice::from_ref(goal), &[&claim.sketch, &known]);
    context.scoped(|context| {
        let (atoms, uses, shared, lets, constants) = Default::default();
        let mut writer = Writer { context, problem, atoms, uses, shared, lets, constants };
        writer.count(&whole);
        let certificate = writer.certificate(&certificate(refutation, &formulas))?;
        writer.bind_values()?;
        let proof = writer.sketch(&whole)?.apply([certificate, by_computation(writer.context)?]);
        Ok(writer.context.lambda(&writer.lets, &proof))
    })
}

impl Writer<'_, '_> {
    fn constant(&mut self, module: &'static str, name: &'static str) -> Result<Term> {
        if let Some(known) = self.constants.get(&[module, name]) {
            return Ok(known.clone());
        }
        let constant = standard(self.context, &format!("{module}/{name}"))?;
        Ok(self.constants.entry([module, name]).or_insert(constant).clone())
    }

    fn natural(&mut self, number: impl Into<BigUint>) -> Result<Term> {
        numeral(self.context, number.into())
    }

    fn integer(&mut self, number: &BigInt) -> Result<Term> {
        let (name, size) =
            if number.is_negative() { ("NegSucc", -number - 1) } else { ("OfNat", number.clone()) };
        Ok(self.constant("Int", name)?.apply([self.natural(BigInt::into_parts(size).1)?]))
    }

    fn position(&mut self, atom: usize) -> usize {
        self.atoms.iter().position(|known| *known == atom).unwrap_or_else(|| {
            self.atoms.push(atom);
            self.atoms.len() - 1
        })
    }

    fn count(&mut self, sketch: &Sketch) {
        let uses = self.uses.entry(sketch.address()).or_default();
        *uses += 1;
        match sketch.outline() {
            _ if *uses > 1 => {}
            Outline::Atom(atom) => _ = self.position(*atom),
            Outline::Lemma { parts, .. } => parts.iter().for_each(|part| deep(|| self.count(part))),
        }
    }

    fn bind(&mut self, name: &str, value: Term) -> Result<Term> {
        let ty = self.context.type_of(&value)?.unwrap_or_else(Term::error);
        let local = self.context.scope.bind(Variable { value: Some(value), ..Variable::hidden(name, ty) });
        self.lets.push(local.clone());
        Ok(local.term())
    }

    fn bind_values(&mut self) -> Result<()> {
        let (bind, of_nat) = (self.constant("Arith/Polynomial", "Bind")?, self.constant("Int", "OfNat")?);
        let end = self.constant("Arith/Polynomial", "End")?;
        let values = self.atoms.iter().map(|atom| &self.problem.atoms[*atom]).rfold(end, |rest, atom| {
            let term = atom.term.clone();
            bind.apply([if atom.sort == Sort::Nat { of_nat.apply([term]) } else { term }, rest])
        });
        self.bind("values", values).map(drop)
    }

    fn sketch(&mut self, sketch: &Sketch) -> Result<Term> {
        if let Some(variable) = self.shared.get(&sketch.address()) {
            return Ok(variable.clone());
        }
        let values = self.lets[0].term();
        let (name, terms, parts) = match sketch.outline() {
            Outline::Lemma { name, terms, parts } => (name, terms, parts),
            Outline::Atom(atom) => {
                let position = self.position(*atom);
                return Ok(self.constant("Arith", "atom")?.apply([values, self.natural(position)?]));
            }
        };
        let mut term = self.constant("Arith", name)?.apply([values]).apply(terms.iter().cloned());
        for part in parts {
            term = term.apply([deep(|| self.sketch(part))?]);
        }
        if self.uses.get(&sketch.address()) > Some(&1) && !parts.is_empty() {
            term = self.bind("part", term)?;
            self.shared.insert(sketch.address(), term.clone());
        }
        Ok(term)
    }

    fn certificate(&mut self, certificate: &Certificate) -> Result<Term> {
        let (name, first, cases) = match certificate {
            Certificate::Cases(fact, cases) => ("Cases", self.natural(*fact)?, cases),
            Certificate::Split(form, cases) => ("Split", self.polynomial(form)?, cases),
            Certificate::Product([one, other], rest) => {
                let fields = [self.natural(*one)?, self.natural(*other)?, deep(|| self.certificate(rest))?];
                return Ok(self.constant("Arith/Certificate", "Product")?.apply(fields));
            }
            Certificate::Contradiction { multiples, constant } => {
                let mut sum = self
                    .constant("Arith/Certificate", "Number")?
                    .apply([self.natural(constant.magnitude().clone())?]);
                for (factor, fact) in multiples {
                    let fields = [self.natural(factor.magnitude().clone())?, self.natural(*fact)?, sum];
                    sum = self.constant("Arith/Certificate", "Multiple")?.apply(fields);
                }
                return Ok(self.constant("Arith/Certificate", "Contradiction")?.apply([sum]));
            }
        };
        let mut term = self.constant("Arith/Certificate", name)?.apply([first]);
        for case in cases.iter() {
            term = term.apply([deep(|| self.certificate(case))?]);
        }
        Ok(term)
    }

    fn polynomial(&mut self, form: &Linear) -> Result<Term> {
        let mut terms = self.problem.monomials.terms(form);
        for (monomial, _) in &mut terms {
            monomial.iter_mut().for_each(|atom| *atom = self.position(*atom));
            monomial.sort_unstable();
        }
        self.horner(terms, 0)
    }

    /// `p + x * q`, where `x` is the atom at `position`, and `p` has only later ones.
    fn horner(&mut self, terms: Vec<(Monomial, BigInt)>, position: usize) -> Result<Term> {
        match &terms[..] {
            [] => return self.constant("Arith/Polynomial", "Empty"),
            [(monomial, constant)] if monomial.is_empty() => {
                return Ok(self.constant("Arith/Polynomial", "Constant")?.apply([self.integer(constant)?]));
            }
            _ => {}
        }
        let (mut with, without): (Vec<_>, _) =
            terms.into_iter().partition(|(monomial, _)| monomial.first() == Some(&position));
        with.iter_mut().for_each(|(monomial, _)| _ = monomial.remove(0));
        let parts = [deep(|| self.horner(without, position + 1))?, deep(|| self.horner(with, position))?];
        Ok(self.constant("Arith/Polynomial", "Horner")?.apply(parts))
    }
}
