//! Reads a goal and its hypotheses as formulas about atoms, and sketches the proof that they mean those.

mod branches;
mod claims;
mod heads;
mod numbers;
mod segments;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::Hypothesis;
use super::polynomial::Monomials;
use super::sketch::Sketch;
use super::solver::{Formula, Linear};
use super::symbol::{Sort, standard};
use crate::surface::context::{Context, Result};
use crate::surface::term::Term;

/// How many calls of recursive functions are unfolded. A goal that takes more is read with none unfolded.
const UNFOLDINGS: u32 = 2000;

#[derive(Default)]
pub struct Problem {
    pub atoms: Vec<Atom>,
    pub monomials: Monomials,
    pub facts: Vec<Fact>,
    /// The propositions that are not arithmetic.
    pub unread: Vec<Term>,
}

/// A number that is not a sum or a product.
pub struct Atom {
    pub term: Term,
    pub sort: Sort,
    pub kind: Kind,
    head_form: Term,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Variable,
    /// The facts fix its value, given those of the others.
    Defined,
    Opaque,
}

pub struct Fact {
    pub formula: Formula,
    pub sketch: Sketch,
}

#[derive(Clone)]
struct Number {
    form: Linear,
    sketch: Sketch,
}

#[derive(Clone)]
pub struct Claim {
    /// What follows from it.
    when_true: Formula,
    /// What holds unless it does.
    pub when_false: Formula,
    pub sketch: Sketch,
}

/// By address. The term is held so that the address stays its own.
type Memo<T> = FxHashMap<usize, (Term, T)>;

struct Reader<'r, 'a> {
    context: &'r mut Context<'a>,
    hypotheses: &'r [Hypothesis],
    problem: Problem,
    unfoldings: u32,
    /// Whether a call was left as it is for want of unfoldings.
    is_cut_short: bool,
    head_forms: Memo<Term>,
    constants: Memo<Option<BigInt>>,
    /// By the addresses of two head forms.
    comparisons: FxHashMap<[usize; 2], bool>,
    numbers: Memo<Number>,
    claims: Memo<Claim>,
}

pub fn read(context: &mut Context<'_>, goal: &Term, hypotheses: &[Hypothesis]) -> Result<(Problem, Claim)> {
    let mut attempt = |unfoldings| -> Result<_> {
        let mut reader = Reader::new(context, hypotheses, unfoldings);
        hypotheses.iter().try_for_each(|Hypothesis { proof, claim }| reader.assume(proof, claim))?;
        let goal = reader.claim(goal)?;
        reader.bound_products()?;
        Ok((reader.is_cut_short, (reader.problem, goal)))
    };
    match attempt(UNFOLDINGS)? {
        (false, read) => Ok(read),
        (true, _) => Ok(attempt(0)?.1),
    }
}

/// A term unfolded as far as `read` would at its head.
pub fn head_form(context: &mut Context<'_>, term: &Term) -> Result<Term> {
    Reader::new(context, &[], UNFOLDINGS).head_form(term)
}

impl<'r, 'a> Reader<'r, 'a> {
    fn new(context: &'r mut Context<'a>, hypotheses: &'r [Hypothesis], unfoldings: u32) -> Self {
        let (problem, head_forms, constants, comparisons, numbers, claims) = Default::default();
        Self {
            context,
            hypotheses,
            problem,
            unfoldings,
            is_cut_short: false,
            head_forms,
            constants,
            comparisons,
            numbers,
            claims,
        }
    }

    fn assume(&mut self, proof: &Term, claim: &Term) -> Result<()> {
        let Claim { when_true: formula, sketch, .. } = self.claim(claim)?;
        let sketch = Sketch::lemma("given", &[claim.clone(), proof.clone()], &[&sketch]);
        self.problem.facts.push(Fact { formula, sketch });
        self.assume_of_binaries(proof, claim)
    }

    /// A lemma of `Std/Arith/Facts`, or of the module that it names, at these arguments, and what it then says.
    fn instance(&mut self, lemma: &str, arguments: &[Term]) -> Result<(Term, Term)> {
        let module = if lemma.contains('/') { "" } else { "Arith/Facts/" };
        let lemma = standard(self.context, &format!("{module}{lemma}"))?;
        let ty = self.context.type_of(&lemma)?.unwrap_or_else(Term::error);
        Ok((lemma.apply(arguments.iter().cloned()), ty.binders().1.instantiate(arguments)))
    }

    fn assume_lemma(&mut self, lemma: &str, arguments: &[Term]) -> Result<()> {
        // A module has no use of its own lemmas, which may not be proved yet.
        let own = self.context.host.module.strip_prefix("#Std/");
        if lemma.split_once('/').is_some_and(|(module, _)| Some(module) == own) {
            return Ok(());
        }
        let (proof, claim) = self.instance(lemma, arguments)?;
        self.assume(&proof, &claim)
    }
}
