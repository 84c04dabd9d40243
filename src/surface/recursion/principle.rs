//! `f.induct`, induction along a function's own recursion. It takes the parameters that no call changes, a claim
//! about the others, and a premise for each leaf of the body, which is given the facts there and the claim at each call.
//!
//! The proof has the case tree of the body, and recurs as the body does.

use super::analysis::Body;
use super::congruence::are_alike;
use super::lexicographic::{Function, Helpers, solve};
use super::measure::{Order, Relation};
use super::sizes::Edge;
use crate::base::source::Span;
use crate::surface::context::{Context, Result, Slot};
use crate::surface::matching::{Split, Subject};
use crate::surface::term::{Case, Local, Node, Pattern, Purpose, Scope, Term, Variable, terms};

/// How a function's calls are justified.
pub(super) enum Justification<'j> {
    Structural(&'j Helpers<'j>),
    /// With the hypothesis that its calls call.
    Measure(&'j Order, &'j Local),
}

struct Principle {
    span: Span,
    /// What the calls call, and how many arguments they give it; the function, and how many it takes.
    called: (Local, usize),
    function: (Term, usize),
    changing: Vec<usize>,
    motive: Local,
    /// The slot of what proves the claim for the arguments of a call.
    hypothesis: Slot,
    /// The scope of the motive, and then of the premises.
    premises: (Scope, Vec<Local>),
}

impl Context<'_> {
    /// Its claim and its proof.
    pub(super) fn principle(
        &mut self,
        body: &Body,
        function: &Term,
        by: &Justification<'_>,
    ) -> Result<(Term, Term)> {
        let (edges, arity) = (self.edges(std::slice::from_ref(body))?, body.parameters.len());
        let (fixed, changing) = divided(body, &edges);
        let (mut fresh, mut all) = (Vec::new(), vec![Term::error(); arity]);
        let mut bind = |this: &mut Self, positions: &[usize]| -> Vec<Local> {
            let bind = |position: &usize| {
                let old = &body.parameters[*position];
                let local = this
                    .scope
                    .bind(Variable { ty: this.instantiate(&old.ty).replace(&fresh), ..Variable::clone(old) });
                fresh.push((old.clone(), local.term()));
                all[*position] = local.term();
                local
            };
            positions.iter().map(bind).collect()
        };
        let outer = bind(self, &fixed);
        let mut scope = self.scope.clone();
        let inner = bind(self, &changing);
        // The motive is bound after the fixed parameters alone, so no `case` takes it for a part of a leaf.
        let motive = scope.bind(Variable::hidden("motive", self.pi(&inner, &Term::sort(0))));
        let goal = motive.term().apply(terms(&inner));
        let claim = self.pi(&inner, &goal);
        let (called, hypothesis) = match by {
            Justification::Structural(_) => (
                (body.function.clone(), arity),
                Variable { purpose: Purpose::Itself, ..Variable::new("induct", claim.clone()) },
            ),
            Justification::Measure(order, called) => {
                let ty = self.below(order, (&inner, &all), &goal, &order.value(0, &all));
                (((*called).clone(), arity + 1), Variable::hidden("recur", ty))
            }
        };
        let hypothesis = self.scope.bind(hypothesis);
        let (slot, function) = (self.slots.add(hypothesis.term()), (function.clone(), arity));
        let premises = (scope, Vec::new());
        let mut principle =
            Principle { span: body.span, called, function, changing, motive, hypothesis: slot, premises };
        let tree = self.scoped(|this| principle.tree(this, &body.term.replace(&fresh), &goal))?;
        self.solve_by_guessing()?;
        let proof = match by {
            Justification::Structural(helpers) => {
                let edges: Vec<_> =
                    edges.iter().map(|it| it.restricted(&principle.changing, &principle.changing)).collect();
                let function =
                    Function { variable: hypothesis, arity: inner.len(), term: self.lambda(&inner, &tree) };
                self.scope = principle.premises.0.clone();
                solve(self, helpers, &[function], &edges)?.swap_remove(0).term
            }
            Justification::Measure(order, _) => {
                let step = self.lambda(&[&inner[..], &[hypothesis]].concat(), &tree);
                self.by_strong_induction(order, (&inner, &all), &goal, &step)?
            }
        };
        let binders = [outer, vec![principle.motive], principle.premises.1].concat();
        Ok((self.pi(&binders, &claim), self.lambda(&binders, &proof)))
    }

    /// The goal, for all changing parameters whose measure is below `bound`.
    fn below(&self, order: &Order, (inner, all): (&[Local], &[Term]), goal: &Term, bound: &Term) -> Term {
        let hole = self.scope.clone().bind(Variable::hidden("bound", order.whole().ty.clone()));
        let falls = order.whole().below.apply([order.value(0, all), hole.term()]);
        self.pi(inner, &Term::arrow(falls, goal.clone())).replace(&[(hole, bound.clone())])
    }

    fn by_strong_induction(
        &mut self,
        order: &Order,
        parameters: (&[Local], &[Term]),
        goal: &Term,
        step: &Term,
    ) -> Result<Term> {
        let (Relation { ty, below, ends }, (inner, all)) = (order.whole().clone(), parameters);
        let bound = self.bind_hidden("measure", ty.clone());
        let proof = self.standard("Measure/Ends")?.apply([ty.clone(), below.clone(), bound.term()]);
        let targets = [bound.clone(), self.bind_hidden("ends", proof)];
        let claim = self.lambda(&targets, &self.below(order, parameters, goal, &bound.term()));
        let induction = self.standard("Measure/everyProof")?.apply([ty, below.clone(), claim]);
        let ty = self.eventual_type(&induction)?;
        let (method, _) = self.open_many(&ty, 1)?;
        let (binders, _) = self.open_many(&method[0].ty, 3)?;
        let measure = order.value(0, all);
        let (falls, ends) = (
            self.bind_hidden("falls", below.apply([measure.clone(), binders[0].term()])),
            ends.apply([measure.clone()]),
        );
        let here = |smaller| step.apply(terms(inner)).apply([smaller]);
        let method = here(binders[2].term().apply([measure.clone(), falls.term(), ends.clone()]));
        let method = self.lambda(&[&binders[..], inner, &[falls]].concat(), &method);
        Ok(self.lambda(inner, &here(induction.apply([method, measure, ends.clone(), ends]))))
    }
}

/// The positions of the parameters that no call changes or takes apart, and of the others.
fn divided(body: &Body, edges: &[Edge]) -> (Vec<usize>, Vec<usize>) {
    let (mut fixed, mut changing) = (Vec::new(), Vec::<usize>::new());
    for (position, local) in body.parameters.iter().enumerate() {
        let is_fixed = edges.iter().all(|edge| edge.keeps(position) && edge.known[position] == Pattern::Any)
            && !local.ty.mentions(changing.iter().map(|other| &body.parameters[*other]));
        if is_fixed { fixed.push(position) } else { changing.push(position) }
    }
    (fixed, changing)
}

impl Principle {
    fn tree(&mut self, context: &mut Context<'_>, term: &Term, goal: &Term) -> Result<Term> {
        context.step()?;
        let Some(part) = self.next_part(term) else {
            return self.with_calls(context, term, |this, context| Ok(this.leaf(context, goal)));
        };
        let around = |new: &Term| term.rewrite(&mut |other, _| other.is(&part).then(|| new.clone()));
        let arguments = part.arguments();
        let is_fact = matches!(&arguments[..], [_, proof] if proof.construction().is_some_and(|(family, ..)| family.sort == 0 && family.indices == 1));
        context.scoped(|context| match part.head().node() {
            Node::Case(case) => {
                let subject = case.subject().ok_or_else(|| context.cannot_infer(self.span))?;
                let hole = context.scope.clone().bind(Variable::hidden("hole", Term::sort(0)));
                let around = around(&hole.term().apply(arguments.clone())).close(&[hole]);
                self.with_calls(context, &subject, |this, context| {
                    this.case(context, (case, &this.plain(&subject)), &around, goal)
                })
            }
            // The fact of a `case`, which the proofs that measures fall may use.
            Node::Lambda(_) if is_fact => self.with_calls(context, &arguments[0], |this, context| {
                let (mut locals, mut body) = (Vec::new(), part.head().clone());
                while let (Node::Lambda(binder), 0 | 1) = (body.clone().node(), locals.len()) {
                    locals.push(
                        context.scope.bind(Variable::new(binder.name.clone(), this.plain(&binder.domain))),
                    );
                    body = binder.body.instantiate(&terms(&locals[locals.len() - 1..]));
                }
                let rest = this.tree(context, &around(&body), goal)?;
                Ok(context
                    .lambda(&locals, &rest)
                    .apply(arguments.iter().map(|argument| this.plain(argument))))
            }),
            Node::Let(binder, value) => self.tree(
                context,
                &around(&binder.body.instantiate(std::slice::from_ref(value)).call(&arguments)),
                goal,
            ),
            Node::Branch(inner) => self.tree(context, &around(&inner.call(&arguments)), goal),
            _ => self.tree(context, &around(&part.head().call(&arguments)), goal),
        })
    }

    /// The first `case`, `let` or applied λ that has calls and stands under no binder.
    fn next_part(&self, term: &Term) -> Option<Term> {
        let mut found = None;
        term.visit(&mut |part| {
            let is_part = match part.head().node() {
                Node::Case(_) | Node::Let(..) | Node::Branch(_) => true,
                Node::Lambda(_) => !part.head().is(part),
                _ => false,
            };
            if found.is_none() && is_part && part.loose() == 0 && part.mentions([&self.called.0]) {
                found = Some(part.clone());
            }
            found.is_none() && !matches!(part.node(), Node::Lambda(_) | Node::Pi(_))
        });
        found
    }

    /// `around` has the place of the `case` as its loose variable. A subject that is no variable leaves its fact.
    fn case(
        &mut self,
        mut context: &mut Context<'_>,
        (case, value): (&Case, &Term),
        around: &Term,
        goal: &Term,
    ) -> Result<Term> {
        let (names, branches): (Vec<_>, Vec<_>) = case.branches().map(|branch| branch()).unzip();
        let (ty, mut locals, mut given) = (context.eventual_type(value)?, Vec::new(), Vec::new());
        if value.variable().is_none() {
            locals.push(context.scope.bind(Variable::new("value", ty.clone())));
            let fact = context.equation_type(&ty, [value.clone(), locals[0].term()])?;
            locals.push(context.scope.bind(Variable::new("fact", fact)));
            given = vec![value.clone(), context.reflexivity(&ty, value)?];
        }
        let value = locals.first().map_or(value.clone(), Local::term);
        let subject =
            context.subject(self.span, &value, &ty)?.ok_or_else(|| context.cannot_infer(self.span))?;
        let subject = Subject { needs_value: true, ..subject };
        let branches: Vec<_> =
            branches.into_iter().map(|it| it.map(|branch| context.slots.add(branch))).collect();
        let around = context.slots.add(around.clone());
        let tree = context.split(&subject, goal, &names, None, &mut |context, arm| {
            let Some(branch) = branches[arm.constructor].filter(|_| arm.is_possible) else {
                return Ok(arm.goal);
            };
            let fields: Vec<_> = arm.fields.iter().map(|slot| context.slots.get(*slot)).collect();
            let term =
                context.slots.get(around).instantiate(&[context.slots.get(branch).instantiate(&fields)]);
            self.tree(context, &term, &arm.goal)
        })?;
        Ok(context.lambda(&locals, &tree).apply(given))
    }

    /// Goes on with the claim in scope for each call in a term.
    fn with_calls(
        &mut self,
        context: &mut Context<'_>,
        term: &Term,
        rest: impl FnOnce(&mut Self, &mut Context<'_>) -> Result<Term>,
    ) -> Result<Term> {
        let mut calls = Vec::new();
        term.visit(&mut |part| {
            let arguments = part.arguments();
            if part.head().variable() == Some(&self.called.0)
                && arguments.len() >= self.called.1
                && part.loose() == 0
            {
                calls.push(arguments[..self.called.1].to_vec());
            }
            !matches!(part.node(), Node::Lambda(_) | Node::Pi(_))
        });
        let (mut locals, mut proofs) = (Vec::<Local>::new(), Vec::new());
        for arguments in calls {
            let changing: Vec<_> =
                self.changing.iter().map(|position| self.plain(&arguments[*position])).collect();
            let claim = self.motive.term().apply(changing.clone());
            let known = context.scope.live(self.motive.depth - 1);
            if !known.iter().any(|local| are_alike(&local.ty, &claim)) {
                let falls = arguments[self.function.1..].iter().map(|proof| self.plain(proof));
                proofs.push(context.slots.get(self.hypothesis).apply(changing).apply(falls));
                locals.push(context.scope.bind(Variable::new("hypothesis", claim)));
            }
        }
        let rest = rest(self, context)?;
        Ok(context.lambda(&locals, &rest).apply(proofs))
    }

    /// With calls of the finished function.
    fn plain(&self, term: &Term) -> Term {
        let (function, arity) = &self.function;
        let call =
            function.apply((0..*arity).map(|position| Term::bound((self.called.1 - 1 - position) as u32)));
        let meaning =
            (0..self.called.1).fold(call, |body, _| Term::binder(Node::Lambda, "_", Term::error(), body));
        let meaning = if self.called.1 == *arity { function.clone() } else { meaning };
        term.replace(&[(self.called.0.clone(), meaning)]).unmarked()
    }

    fn leaf(&mut self, context: &Context<'_>, goal: &Term) -> Term {
        let mut locals = context.scope.live(self.motive.depth - 1);
        locals.retain(|local| local.purpose == Purpose::Written);
        let premise = self
            .premises
            .0
            .bind(Variable::new(format!("case{}", self.premises.1.len() + 1), context.pi(&locals, goal)));
        self.premises.1.push(premise.clone());
        premise.term().apply(terms(&locals))
    }
}
