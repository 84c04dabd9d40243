//! The ways on from a hole: a variable to take apart, a term that search finds, or a lemma that states the goal.

use super::Observed;
use super::suggest::{Candidate, Origin, STEPS, apply, call};
use crate::kernel::Name;
use crate::surface::context::{Context, Goal, Result};
use crate::surface::resolve::is_operator;
use crate::surface::term::{Local, Node, Purpose, Term};

/// The steps for a search that starts with one name, and how many of the names that fit are searched from.
const SEARCH_STEPS: u64 = 40 * STEPS;
const STARTS: usize = 40;

impl Observed<'_, '_> {
    /// The variables of a data type at a hole, the earliest first.
    pub fn subjects(&mut self, offset: usize) -> Vec<Name> {
        let mut variables = self.enter(offset).map(|goal| self.variables(&goal)).unwrap_or_default();
        variables.retain(|Candidate { term, ty, .. }| {
            term.variable().is_some() && self.reduced(ty).is_some_and(|ty| ty.family().is_some())
        });
        variables.into_iter().rev().map(|variable| variable.name).collect()
    }

    /// Terms of the type of a hole, the shortest first. A recursive call in one may not be on a smaller value.
    pub fn search(&mut self, offset: usize) -> Vec<String> {
        let Some(goal) = self.enter(offset).filter(|goal| !goal.ty.is_flexible() && !goal.ty.is_error())
        else {
            return Vec::new();
        };
        let (is_proof, mut found) = (self.is_proposition(&goal.ty), Vec::new());
        let mut candidates = self.candidates(&goal, &|name| !is_operator(name) || !is_proof);
        // Nearly any program has the right type, so one is made only of what is at hand, and of constructors.
        candidates.retain(|candidate| {
            is_proof || is_near(candidate) && !matches!(candidate.origin, Origin::Itself)
        });
        let near: Vec<_> = candidates.iter().filter(|candidate| is_near(candidate)).collect();
        let mut starts = 0;
        for candidate in &candidates {
            let before = self.context.snapshot();
            let fits = self.context.within(STEPS, |context| apply(context, &goal, false, candidate));
            self.context.go_back(before);
            if fits.flatten().is_some_and(|(_, fit)| fit.is_certain) && starts < STARTS {
                starts += 1;
                let before = self.context.snapshot();
                let built =
                    self.context.within(SEARCH_STEPS, |context| build(context, &goal, candidate, &near, 2));
                self.context.go_back(before);
                found.extend(built.flatten().map(|(text, _)| text));
            }
        }
        found.sort_by_key(|text| text.split(' ').count());
        found.dedup();
        found
    }

    /// The goal of a hole as the signature of a definition, and the arguments to call that with. A proof
    /// takes the hypotheses and what the claims mention; a program takes every variable.
    pub fn lemma(&mut self, offset: usize, shows_implicit: bool) -> Option<(String, Vec<Name>)> {
        let goal = self.enter(offset).filter(|goal| goal.given.is_none())?;
        let is_proof = self.is_proposition(&goal.ty);
        let name_of =
            |local: &Local| goal.variables.iter().find(|(_, value)| value.variable() == Some(local));
        let conclusion = self.without_lets(&goal, &goal.ty);
        let mut parameters: Vec<(Local, Term)> = Vec::new();
        for local in
            goal.scope.locals().filter(|local| local.value.is_none() && local.purpose != Purpose::Itself)
        {
            let ty = self.without_lets(&goal, &local.ty);
            let is_needed =
                parameters.iter().map(|(_, ty)| ty).chain([&conclusion]).any(|ty| ty.mentions([local]));
            let is_offered = name_of(local).is_some() && (!is_proof || self.is_proposition(&ty));
            if is_offered || is_needed {
                parameters.push((local.clone(), ty));
            }
        }
        let printer = self.context.printer();
        let mut printer = if shows_implicit { printer.with_implicit_arguments() } else { printer };
        let (mut signature, mut arguments) = (String::new(), Vec::new());
        for (position, (local, ty)) in parameters.iter().enumerate().rev() {
            let mut later = parameters[..position].iter().map(|(_, ty)| ty).chain([&conclusion]);
            let is_inferred = local.implicit && later.any(|ty| ty.mentions([local]));
            let argument = name_of(local).filter(|_| !is_inferred).map(|(name, _)| name.clone());
            let [open, close] = if argument.is_some() { ["(", ")"] } else { ["{", "}"] };
            signature += &format!(" {open}{} : {}{close}", printer.name(local), printer.print(ty));
            arguments.extend(argument);
        }
        Some((format!("{signature} : {}", printer.print(&conclusion)), arguments))
    }

    fn without_lets(&mut self, goal: &Goal, ty: &Term) -> Term {
        let lets = goal.scope.locals().filter_map(|local| Some((local.clone(), local.value.clone()?)));
        let ty = lets.fold(ty.clone(), |ty, binding| self.context.instantiate(&ty).replace(&[binding]));
        self.context.presentable(&ty)
    }
}

/// Whether it is at hand, or a constructor.
fn is_near(candidate: &Candidate) -> bool {
    match &candidate.origin {
        Origin::Definition(definition) => {
            matches!(definition.role(), Some(crate::kernel::Role::Constructor(..)))
        }
        _ => true,
    }
}

/// A candidate with all its arguments, each of which unification gives or the first of `near` that fits.
fn build(
    context: &mut Context<'_>,
    goal: &Goal,
    candidate: &Candidate,
    near: &[&Candidate],
    depth: usize,
) -> Result<Option<(String, Term)>> {
    let Some((arguments, fit)) = apply(context, goal, false, candidate)? else { return Ok(None) };
    let mut texts = vec![None; arguments.len()];
    // The later arguments tell the earlier ones, on which their types depend.
    for (argument, text) in arguments.iter().zip(&mut texts).rev().filter(|(argument, _)| !argument.implicit)
    {
        let is_open = matches!(context.instantiate(&argument.value).node(), Node::Metavariable(_));
        let inner = Goal { ty: context.instantiate(&argument.ty), ..goal.clone() };
        for next in near.iter().filter(|_| is_open && depth > 0) {
            let before = context.snapshot();
            if let Some((found, term)) = build(context, &inner, next, near, depth - 1)?
                && context.attempt(goal.span, &argument.value, &term)?
            {
                *text = Some(found);
                break;
            }
            context.go_back(before);
        }
        if is_open && text.is_none() {
            return Ok(None);
        }
    }
    let term = candidate.term.apply(arguments.iter().map(|argument| argument.value.clone()));
    if !fit.is_certain || context.instantiate(&term).has_metavariables() {
        return Ok(None);
    }
    let explicit = arguments.iter().zip(texts).filter(|(argument, _)| !argument.implicit);
    let texts = explicit.map(|(argument, text)| {
        let value = context.instantiate(&argument.value);
        let named = goal
            .variables
            .iter()
            .find(|(_, held)| held.variable().is_some_and(|it| value.variable() == Some(it)));
        let text = text.or_else(|| Some(named?.0.to_string())).unwrap_or_else(|| context.show(&value));
        if text.contains(' ') { format!("({text})") } else { text }
    });
    Ok(Some((call(&candidate.name, &texts.collect::<Vec<_>>()), term)))
}
