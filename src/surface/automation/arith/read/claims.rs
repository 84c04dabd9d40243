//! Propositions and tests as formulas. Nothing follows from one that is not arithmetic.

use super::{Claim, Reader};
use crate::base::stack::deep;
use crate::surface::automation::arith::sketch::Sketch;
use crate::surface::automation::arith::solver::{Formula, Linear, Shape};
use crate::surface::automation::arith::symbol::{Sort, Symbol, standard};
use crate::surface::context::Result;
use crate::surface::term::{Node, Term};

impl Claim {
    fn settled(holds: bool, sketch: Sketch) -> Self {
        let (always, never) = (Shape::True.into(), Formula::non_negative(Linear::constant(-1)));
        let (when_true, when_false) = if holds { (always, never) } else { (never, always) };
        Self { when_true, when_false, sketch }
    }
}

impl Reader<'_, '_> {
    pub(super) fn claim(&mut self, term: &Term) -> Result<Claim> {
        let reduced = self.head_form(term)?;
        if let Some((_, known)) = self.claims.get(&reduced.address()) {
            return Ok(known.clone());
        }
        let claim = match deep(|| self.arithmetic(&reduced))? {
            Some(claim) => claim,
            None => self.unread(term)?,
        };
        self.claims.insert(reduced.address(), (reduced, claim.clone()));
        Ok(claim)
    }

    fn arithmetic(&mut self, term: &Term) -> Result<Option<Claim>> {
        if let Node::Pi(binder) = term.node() {
            let is_implication =
                binder.body.loose() == 0 && self.context.level_of(&binder.domain)? == Some(0);
            return is_implication.then(|| self.implication(&binder.domain, &binder.body)).transpose();
        }
        let Some((symbol, arguments)) = Symbol::of(term) else {
            return self.by_cases(&Term::binder(Node::Lambda, "P", Term::sort(0), Term::bound(0)), term);
        };
        Ok(Some(match symbol {
            Symbol::Trivial => Claim::settled(true, Sketch::lemma("trivial", &[], &[])),
            Symbol::Absurd => Claim::settled(false, Sketch::lemma("absurd", &[], &[])),
            Symbol::And | Symbol::Or => self.connective(symbol, &arguments)?,
            Symbol::AtMost(sort) => self.comparison(sort, false, &arguments)?,
            Symbol::Id => match Symbol::of(&self.head_form(&arguments[0])?) {
                Some((Symbol::Type(sort), _)) => self.comparison(sort, true, &arguments[1..])?,
                Some((Symbol::Bool, _)) => self.equal_tests(&arguments[1..])?,
                _ => return Ok(None),
            },
            _ => return Ok(None),
        }))
    }

    /// It is still known to hold if it is a hypothesis.
    fn unread(&mut self, term: &Term) -> Result<Claim> {
        self.problem.unread.push(term.clone());
        for hypothesis in self.hypotheses {
            if self.are_same(&hypothesis.claim, term)? {
                return Ok(Claim::settled(
                    true,
                    Sketch::lemma("proved", &[term.clone(), hypothesis.proof.clone()], &[]),
                ));
            }
        }
        let sketch = Sketch::lemma("unread", std::slice::from_ref(term), &[]);
        Ok(Claim { when_true: Shape::True.into(), when_false: Shape::True.into(), sketch })
    }

    fn connective(&mut self, symbol: Symbol, sides: &[Term]) -> Result<Claim> {
        let (first, second) = (self.claim(&sides[0])?, self.claim(&sides[1])?);
        let (name, when_true, when_false) = match symbol {
            Symbol::And => {
                ("both", first.when_true.and(&second.when_true), first.when_false.or(&second.when_false))
            }
            _ => ("either", first.when_true.or(&second.when_true), first.when_false.and(&second.when_false)),
        };
        Ok(Claim {
            when_true,
            when_false,
            sketch: Sketch::lemma(name, sides, &[&first.sketch, &second.sketch]),
        })
    }

    fn implication(&mut self, premise: &Term, conclusion: &Term) -> Result<Claim> {
        let first = self.claim(premise)?;
        if let Some((Symbol::Absurd, _)) = Symbol::of(&self.head_form(conclusion)?) {
            let sketch = Sketch::lemma("negation", std::slice::from_ref(premise), &[&first.sketch]);
            return Ok(Claim { when_true: first.when_false, when_false: first.when_true, sketch });
        }
        let second = self.claim(conclusion)?;
        Ok(Claim {
            when_true: first.when_false.or(&second.when_true),
            when_false: first.when_true.and(&second.when_false),
            sketch: Sketch::lemma(
                "implication",
                &[premise.clone(), conclusion.clone()],
                &[&first.sketch, &second.sketch],
            ),
        })
    }

    fn comparison(&mut self, sort: Sort, is_equation: bool, sides: &[Term]) -> Result<Claim> {
        let (left, right) = (self.number(sort, &sides[0])?, self.number(sort, &sides[1])?);
        let at_most = |low: &Linear, high: &Linear| {
            let difference = high.minus(low);
            (Formula::non_negative(difference.complement()), Formula::non_negative(difference))
        };
        let (mut when_false, mut when_true) = at_most(&left.form, &right.form);
        if is_equation {
            let (below, at_least) = at_most(&right.form, &left.form);
            (when_false, when_true) = (when_false.or(&below), when_true.and(&at_least));
        }
        let name =
            if is_equation { sort.pick("natEqual", "equal") } else { sort.pick("natAtMost", "atMost") };
        Ok(Claim {
            when_true,
            when_false,
            sketch: Sketch::lemma(name, sides, &[&left.sketch, &right.sketch]),
        })
    }

    fn equal_tests(&mut self, sides: &[Term]) -> Result<Claim> {
        match Symbol::of(&self.head_form(&sides[1])?) {
            Some((Symbol::True, _)) => self.test(&sides[0]),
            Some((Symbol::False, _)) => self.restated("falseTest", &sides[..1]),
            _ => self.restated("equalTests", sides),
        }
    }

    /// The claim that a test is `True`.
    fn test(&mut self, term: &Term) -> Result<Claim> {
        let reduced = self.head_form(term)?;
        match Symbol::of(&reduced) {
            Some((Symbol::True, _)) => self.restated("trueHolds", &[]),
            Some((Symbol::False, _)) => self.restated("falseFails", &[]),
            Some((Symbol::Test(lemma), arguments)) => self.restated(lemma, &arguments),
            _ => match self.by_cases(&standard(self.context, "Arith/Facts/IsTrue")?, &reduced)? {
                Some(claim) => Ok(claim),
                None => self.restated("bitTest", std::slice::from_ref(term)),
            },
        }
    }

    /// Reads `Q` in place of `P`, by a lemma that says `Same P Q`.
    pub(super) fn restated(&mut self, lemma: &str, arguments: &[Term]) -> Result<Claim> {
        let (proof, statement) = self.instance(lemma, arguments)?;
        let mut terms = statement.arguments();
        let claim = self.claim(&terms.last().cloned().unwrap_or_else(Term::error))?;
        terms.push(proof);
        Ok(Claim { sketch: Sketch::lemma("restated", &terms, &[&claim.sketch]), ..claim })
    }
}
