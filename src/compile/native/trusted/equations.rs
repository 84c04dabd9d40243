//! Finds the row for inductive data whose equations a definition satisfies.
//!
//! The kernel checks each equation with variables for its unknowns. Conversion survives substitution, so it then
//! holds of all values, and a row's equations leave one function only.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::inductive::{Row, Sort, TABLE};
use crate::compile::native::inductive::plain_family;
use crate::compile::native::layout::Tag;
use crate::compile::native::library::Library;
use crate::compile::native::residual::boolean;
use crate::compile::shape;
use crate::ir::Constructor;
use crate::kernel::{
    Arena, Budget, Context, Definition, Family, Head, List, Machine, Role, Stop, Term, Thunk, Universes,
    Value,
};

/// For each row that is tried.
const FUEL: u64 = 10_000;

/// How many definitions are searched for the rows that an equation mentions, the nearest first.
const MOST_SEARCHED: usize = 64;

const UNKNOWNS: [&str; 8] = ["a", "b", "k", "m", "n", "r", "xs", "ys"];

/// A position in the table.
pub fn recognise(library: &Library<'_>, definition: &Arc<Definition>) -> Result<Option<usize>, Stop> {
    let (arena, watch) = (Arena::new(), library.store.watch());
    let budget = Budget { fuel: FUEL, watch: &watch };
    let machine = Machine::new(&arena, Universes::Stratified, budget);
    let mut candidate =
        Candidate { library, machine, budget, definition, words: FxHashMap::default(), has_searched: false };
    let Some(signature) = unless_costly(candidate.signature(definition))? else { return Ok(None) };
    for (position, row) in TABLE.iter().enumerate().filter(|(_, row)| row.signature == signature) {
        candidate.machine.refuel(budget);
        if unless_costly(candidate.satisfies(row))? {
            return Ok(Some(position));
        }
    }
    Ok(None)
}

fn unless_costly<T: Default>(outcome: Result<T, Stop>) -> Result<T, Stop> {
    outcome.or_else(|stop| if stop == Stop::Fuel { Ok(T::default()) } else { Err(stop) })
}

struct Candidate<'a, 't> {
    library: &'a Library<'a>,
    machine: Machine<'t>,
    budget: Budget<'t>,
    definition: &'a Arc<Definition>,
    /// The types, the constructors and the other rows, as the equations call them.
    words: FxHashMap<&'static str, Term>,
    has_searched: bool,
}

impl<'t> Candidate<'_, 't> {
    /// The parameters and then the result. None if one of them has no sort, or is a second type of its sort.
    fn signature(&mut self, definition: &Definition) -> Result<Option<Vec<Sort>>, Stop> {
        let ty = self.machine.delay(self.machine.hold(definition.ty().clone()), &List::default());
        let (mut ty, mut context, mut sorts) = (ty, Context::default(), Vec::new());
        while let Some(arrow) = shape::arrow(&mut self.machine, &context, &ty)? {
            let Some(sort) = self.sort(arrow.domain)? else { return Ok(None) };
            sorts.push(sort);
            (context, ty) = (arrow.inner, arrow.codomain);
        }
        Ok(self.sort(ty)?.map(|result| [sorts, vec![result]].concat()))
    }

    fn sort(&mut self, ty: Thunk<'t>) -> Result<Option<Sort>, Stop> {
        let ty = self.machine.whnf(ty)?;
        if let Some(family) = plain_family(ty.clone()) {
            return self.learn(family, &[]);
        }
        let Value::Rigid(Head::Constant(constant), arguments) = ty else { return Ok(None) };
        let (Some(Role::Family(family)), [element]) = (constant.role(), &arguments.to_vec()[..]) else {
            return Ok(None);
        };
        match plain_family(self.machine.whnf(element.clone())?) {
            Some(element) if family.parameters == 1 && self.learn(element, &[])? == Some(Sort::Nat) => {
                self.learn(family, &[Term::reference(&element.definition())])
            }
            _ => Ok(None),
        }
    }

    /// Adds the words for a type and its constructors.
    fn learn(&mut self, family: &Family, parameters: &[Term]) -> Result<Option<Sort>, Stop> {
        let layout = self.library.inductive(family)?.layout.clone();
        let word = |(tag, constructor): (&Tag, &crate::kernel::Constructor)| {
            let word = match tag {
                Tag::Zero => (Sort::Nat, "Zero"),
                Tag::Successor => (Sort::Nat, "Succ"),
                Tag::NonNegative => (Sort::Int, "OfNat"),
                Tag::Negative => (Sort::Int, "NegSucc"),
                Tag::Data(Constructor::Nil, _) => (Sort::Text, "Nil"),
                Tag::Data(Constructor::Cons, _) => (Sort::Text, "Cons"),
                Tag::Data(name, _) if *name == boolean(true) => (Sort::Bool, "True"),
                Tag::Data(name, _) if *name == boolean(false) => (Sort::Bool, "False"),
                _ => return None,
            };
            (constructor.fields.len() == tag.arity()).then_some(word)
        };
        let words: Option<Vec<_>> = layout.0.iter().zip(&family.constructors).map(word).collect();
        let Some(words @ [(sort, _), (other, _)]) = words.as_deref() else { return Ok(None) };
        let at_parameters = |definition| Term::reference(&definition).apply(parameters.to_vec());
        let ty = self.words.entry(sort.word()).or_insert_with(|| at_parameters(family.definition()));
        let is_first = ty.references().iter().any(|known| Arc::ptr_eq(known, &family.definition()));
        if sort != other || !is_first || (*sort == Sort::Text) == parameters.is_empty() {
            return Ok(None);
        }
        for ((_, word), constructor) in words.iter().zip(&family.constructors) {
            self.words.insert(word, at_parameters(constructor.definition()));
        }
        if *sort == Sort::Int {
            let of_nat = self.machine.delay(self.machine.hold(family.constructors[0].ty()), &List::default());
            let Some(field) = shape::arrow(&mut self.machine, &Context::default(), &of_nat)? else {
                return Ok(None);
            };
            return Ok(self.sort(field.domain)?.and(Some(Sort::Int)));
        }
        Ok(Some(*sort))
    }

    fn satisfies(&mut self, row: &Row) -> Result<bool, Stop> {
        let depth = UNKNOWNS.len() as u32;
        let unknowns = (0..depth).map(Thunk::variable).fold(List::default(), List::push);
        for equation in row.equations {
            let spaced = equation.replace('(', "( ").replace(')', " )");
            let mut tokens = spaced.split_whitespace();
            let (Some(left), Some(right)) = (self.read(&mut tokens)?, self.read(&mut tokens)?) else {
                return Ok(false);
            };
            let [left, right] =
                [left, right].map(|term| self.machine.delay(self.machine.hold(term), &unknowns));
            if !self.machine.convertible(depth, left, right)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// An application, up to `)` or `=`. None if the definition has nothing near it for some word.
    fn read(&mut self, tokens: &mut dyn Iterator<Item = &str>) -> Result<Option<Term>, Stop> {
        let (mut parts, mut is_choice) = (Vec::new(), false);
        while let Some(token) = tokens.next().filter(|token| !matches!(*token, ")" | "=")) {
            is_choice |= token == "if";
            let part = match token {
                "if" => continue,
                "(" => self.read(tokens)?,
                "f" => Some(Term::reference(self.definition)),
                _ => self.word(token)?,
            };
            let Some(part) = part else { return Ok(None) };
            parts.push(part);
        }
        if is_choice {
            return self.choice(parts);
        }
        let mut parts = parts.into_iter();
        Ok(parts.next().map(|function| function.apply(parts)))
    }

    /// `if Type test then otherwise`, as the elaborator writes it.
    fn choice(&mut self, parts: Vec<Term>) -> Result<Option<Term>, Stop> {
        let ([ty, test, then, otherwise], Some(truth)) = (&parts[..], self.words.get("True")) else {
            return Ok(None);
        };
        let Some(Role::Constructor(family, position)) = truth.references()[0].role() else { return Ok(None) };
        let Ok(eliminator) = family.eliminator(1, false, self.budget) else { return Ok(None) };
        let motive = Term::lambda("_", Term::reference(&family.definition()), ty.clone());
        let methods = [0, 1].map(|index| if index == *position { then } else { otherwise }.clone());
        Ok(Some(Term::reference(&eliminator).apply([motive]).apply(methods).apply([test.clone()])))
    }

    fn word(&mut self, word: &str) -> Result<Option<Term>, Stop> {
        if let Some(index) = UNKNOWNS.iter().position(|unknown| *unknown == word) {
            return Ok(Some(Term::variable(index as u32)));
        }
        if let Ok(number) = word.parse::<u8>() {
            let constructors = self.words.get("Zero").zip(self.words.get("Succ"));
            return Ok(constructors.map(|(zero, successor)| {
                (0..number).fold(zero.clone(), |less, _| successor.clone().apply([less]))
            }));
        }
        if !self.words.contains_key(word) && !std::mem::replace(&mut self.has_searched, true) {
            self.search()?;
        }
        Ok(self.words.get(word).cloned())
    }

    /// Adds the words for the rows, on the same types, that the candidate rests on.
    fn search(&mut self) -> Result<(), Stop> {
        let (mut pending, mut seen) = (VecDeque::from([self.definition]), FxHashSet::default());
        while let Some(definition) = pending.pop_front().filter(|_| seen.len() < MOST_SEARCHED) {
            for mentioned in definition.body().into_iter().flat_map(Term::references) {
                let Some(entry) = self.library.known_entry(mentioned) else { continue };
                if let Some(found) = entry.meaning.filter(|found| !self.words.contains_key(found))
                    && self.signature(mentioned)?.is_some()
                {
                    self.words.insert(found, Term::reference(mentioned));
                }
                if mentioned.body().is_some() && seen.insert(Arc::as_ptr(mentioned)) {
                    pending.push_back(mentioned);
                }
            }
        }
        Ok(())
    }
}
