//! Numbers as polynomials. An operation that is not linear becomes an atom, with a lemma that says what it is.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::{Atom, Fact, Kind, Number, Reader};
use crate::base::stack::deep;
use crate::surface::automation::arith::sketch::Sketch;
use crate::surface::automation::arith::solver::{Formula, Linear};
use crate::surface::automation::arith::symbol::{Sort, Symbol, by_computation, reflexivity, standard};
use crate::surface::context::Result;
use crate::surface::term::Term;

/// A higher power is an atom.
const LARGEST_EXPONENT: u32 = 64;
/// A product that would have more terms, or whose monomials would have more factors, is an atom.
const LARGEST_PRODUCT: usize = 1000;

impl Reader<'_, '_> {
    pub(super) fn number(&mut self, sort: Sort, term: &Term) -> Result<Number> {
        if let Some((_, known)) = self.numbers.get(&term.address()) {
            return Ok(known.clone());
        }
        let reduced = self.head_form(term)?;
        let number = match self.numbers.get(&reduced.address()) {
            Some((_, known)) => known.clone(),
            None => deep(|| self.new_number(sort, term, &reduced))?,
        };
        self.numbers.extend([term, &reduced].map(|term| (term.address(), (term.clone(), number.clone()))));
        Ok(number)
    }

    fn new_number(&mut self, sort: Sort, term: &Term, reduced: &Term) -> Result<Number> {
        if let Some(constant) = self.constant(reduced)? {
            let sketch =
                Sketch::lemma(sort.pick("natLiteral", "literal"), std::slice::from_ref(reduced), &[]);
            return Ok(Number { form: Linear::constant(constant), sketch });
        }
        let Some((symbol, arguments)) = Symbol::of(reduced) else { return self.atom(sort, term, reduced) };
        let mut operation = |name, sort, form: fn(&[Number]) -> Linear| -> Result<_> {
            let parts: Vec<_> =
                arguments.iter().map(|argument| self.number(sort, argument)).collect::<Result<_>>()?;
            let sketch =
                Sketch::lemma(name, &arguments, &parts.iter().map(|part| &part.sketch).collect::<Vec<_>>());
            Ok(Number { form: form(&parts), sketch })
        };
        match symbol {
            Symbol::Succ => operation("successor", Sort::Nat, |n| n[0].form.plus(&Linear::constant(1))),
            Symbol::NegSucc => operation("negatedSuccessor", Sort::Nat, |n| n[0].form.complement()),
            Symbol::Neg => operation("negated", sort, |x| Linear::default().minus(&x[0].form)),
            Symbol::Add => operation(sort.pick("natPlus", "plus"), sort, |x| x[0].form.plus(&x[1].form)),
            Symbol::Sub => operation("minus", sort, |x| x[0].form.minus(&x[1].form)),
            Symbol::OfNat => self.number(Sort::Nat, &arguments[0]),
            Symbol::Mul => self.product(sort, reduced, &arguments),
            Symbol::Mod => self.remainder(sort, reduced, &arguments),
            Symbol::Pow => self.power(sort, reduced, &arguments),
            _ => self.atom(sort, term, reduced),
        }
    }

    fn product(&mut self, sort: Sort, term: &Term, factors: &[Term]) -> Result<Number> {
        let (left, right) = (self.number(sort, &factors[0])?, self.number(sort, &factors[1])?);
        let Some(form) = self.multiplied(&left.form, &right.form) else { return self.atom(sort, term, term) };
        let sketch = Sketch::lemma(sort.pick("natTimes", "times"), factors, &[&left.sketch, &right.sketch]);
        Ok(Number { form, sketch })
    }

    fn multiplied(&mut self, left: &Linear, right: &Linear) -> Option<Linear> {
        let monomials = &mut self.problem.monomials;
        let degree = |form: &Linear| {
            form.variables().map(|variable| monomials.all()[variable].len()).max().unwrap_or(0)
        };
        let size = (left.terms.len() * right.terms.len()).max(degree(left) + degree(right));
        (size <= LARGEST_PRODUCT).then(|| monomials.product(left, right))
    }

    /// `x % y` is `x - y * (x / y)`.
    fn remainder(&mut self, sort: Sort, term: &Term, arguments: &[Term]) -> Result<Number> {
        let (dividend, divisor) = (self.number(sort, &arguments[0])?, self.number(sort, &arguments[1])?);
        let quotient =
            standard(self.context, sort.pick("Nat/div", "Int/div"))?.apply(arguments.iter().cloned());
        let quotient = self.number(sort, &quotient)?;
        let Some(whole) = self.multiplied(&divisor.form, &quotient.form) else {
            return self.atom(sort, term, term);
        };
        let parts = [&dividend.sketch, &divisor.sketch, &quotient.sketch];
        let sketch = Sketch::lemma(sort.pick("natRemainder", "remainder"), arguments, &parts);
        Ok(Number { form: dividend.form.minus(&whole), sketch })
    }

    fn power(&mut self, sort: Sort, term: &Term, arguments: &[Term]) -> Result<Number> {
        let is_small =
            |exponent: BigInt| exponent.to_u32().is_some_and(|exponent| exponent <= LARGEST_EXPONENT);
        let exponent = self.head_form(&arguments[1])?;
        let is_successor = matches!(Symbol::of(&exponent), Some((Symbol::Succ, _)));
        if !self.constant(&exponent)?.map_or(is_successor, is_small) {
            return self.atom(sort, term, term);
        }
        let smaller = self.context.whnf(&exponent)?.construction().map_or(Vec::new(), |(.., fields)| fields);
        let lemma = if smaller.is_empty() {
            sort.pick("natPowZero", "powZero")
        } else {
            sort.pick("natPowSucc", "powSucc")
        };
        let (proof, equation) = self.instance(lemma, &[&arguments[..1], &smaller].concat())?;
        let sides = &equation.arguments()[1..];
        let Number { form, sketch } = self.number(Sort::Int, &sides[1])?;
        Ok(Number { form, sketch: Sketch::lemma("rewritten", &[sides, &[proof]].concat(), &[&sketch]) })
    }

    fn atom(&mut self, sort: Sort, term: &Term, reduced: &Term) -> Result<Number> {
        let mut index = 0;
        while let Some(known) = self.problem.atoms.get(index).map(|atom| atom.head_form.clone())
            && !(known.has_same_head(reduced) && self.are_same(&known, reduced)?)
        {
            index += 1;
        }
        let number = Number { form: self.problem.monomials.form(vec![index]), sketch: Sketch::atom(index) };
        if index == self.problem.atoms.len() {
            self.numbers.insert(term.address(), (term.clone(), number.clone()));
            self.problem.atoms.push(Atom {
                term: term.clone(),
                sort,
                kind: Kind::Opaque,
                head_form: reduced.clone(),
            });
            if sort == Sort::Nat {
                self.assume_natural(term, &number);
            }
            self.problem.atoms[index].kind = self.describe(sort, term, reduced)?;
        }
        Ok(number)
    }

    fn assume_natural(&mut self, term: &Term, number: &Number) {
        let sketch = Sketch::lemma("natural", std::slice::from_ref(term), &[&number.sketch]);
        self.problem.facts.push(Fact { formula: Formula::non_negative(number.form.clone()), sketch });
    }

    /// Assumes what is known of a new atom.
    fn describe(&mut self, sort: Sort, term: &Term, reduced: &Term) -> Result<Kind> {
        if self.describe_measure(reduced)? {
            return Ok(Kind::Defined);
        }
        match Symbol::of(reduced) {
            Some((Symbol::Defined(lemma), arguments)) => self.assume_lemma(lemma, &arguments)?,
            Some((Symbol::Div, mut arguments))
                if self.constant(&arguments[1])?.is_some_and(|by| by.is_positive()) =>
            {
                arguments.push(by_computation(self.context)?);
                self.assume_lemma(sort.pick("natRemainderBounds", "remainderBounds"), &arguments)?;
            }
            Some((Symbol::Div, arguments)) => {
                self.assume_lemma(sort.pick("natDivFacts", "divFacts"), &arguments)?
            }
            Some((Symbol::Pow, arguments)) if sort == Sort::Nat => {
                self.assume_lemma("powFacts", &arguments)?;
                return Ok(Kind::Opaque);
            }
            Some((Symbol::Bounded(lemma), arguments)) => {
                self.assume_lemma(lemma, &arguments)?;
                return Ok(Kind::Opaque);
            }
            Some((Symbol::Bit, test)) if test[0].variable().is_some() => return Ok(Kind::Variable),
            _ if reduced.variable().is_some() => return Ok(Kind::Variable),
            _ => {
                let ty = standard(self.context, sort.pick("Nat/Nat", "Int/Int"))?;
                let (proof, equals) = reflexivity(self.context, ty, term.clone())?;
                let Some(cases) = self.by_cases(&equals, reduced)? else { return Ok(Kind::Opaque) };
                let sketch = Sketch::lemma("given", &[equals.apply([term.clone()]), proof], &[&cases.sketch]);
                self.problem.facts.push(Fact { formula: cases.when_true, sketch });
            }
        }
        Ok(Kind::Defined)
    }

    /// A product of natural numbers is not negative, and nor is a square.
    pub(super) fn bound_products(&mut self) -> Result<()> {
        for monomial in
            self.problem.monomials.all().to_vec().into_iter().filter(|monomial| monomial.len() > 1)
        {
            let atoms = || monomial.iter().map(|atom| &self.problem.atoms[*atom]);
            if atoms().all(|atom| atom.sort == Sort::Nat) {
                let mul = standard(self.context, "Nat/mul")?;
                let factors = atoms().map(|atom| atom.term.clone());
                let Some(product) = factors.reduce(|left, right| mul.apply([left, right])) else { continue };
                let number = self.number(Sort::Nat, &product)?;
                self.assume_natural(&product, &number);
            } else if let [first, second] = monomial[..]
                && first == second
            {
                self.assume_lemma("squareFacts", &[self.problem.atoms[first].term.clone()])?;
            }
        }
        Ok(())
    }
}
