//! `rewrite p, <- q in e`.

use super::Elaborator;
use super::expression::Typed;
use crate::base::diagnostic::{Code, Diagnostic, Fault};
use crate::base::source::Span;
use crate::kernel::Name;
use crate::surface::context::{Result, Source};
use crate::surface::matching::{Obstacle, Rewriting};
use crate::surface::resolve::rank;
use crate::surface::syntax::tree::{Expression, Kind, Rule};
use crate::surface::term::{Builtin, Node, Term};

/// A proof of an equation, applied to a metavariable for each argument that it was not given.
struct Instance {
    proof: Term,
    statement: Term,
    unknowns: Vec<(Name, Term, Term)>,
}

impl Elaborator<'_> {
    pub(super) fn rewriting(&mut self, rules: &[Rule], body: &Expression, goal: &Term) -> Result<Term> {
        let (mut goal, mut steps) = (goal.clone(), Vec::new());
        for rule in rules {
            let outcome = self.rewrite_by(rule, &goal);
            let step = self.recover(outcome)?;
            goal = step.as_ref().map_or_else(Term::error, |step| step.goal.clone());
            steps.extend(step);
        }
        let body = self.check(body, &goal)?;
        steps.into_iter().rev().try_fold(body, |body, step| step.around(self, body))
    }

    /// A name with several meanings, such as `addCommutes`, is the first of them that rewrites the goal.
    fn rewrite_by(&mut self, rule: &Rule, goal: &Term) -> Result<Rewriting> {
        if let Kind::Name(name) = &*rule.proof.kind
            && self.is_overloaded(&rule.proof)
        {
            let mut meanings = self.names.candidates(name);
            meanings.sort_by_key(|meaning| rank(meaning));
            for meaning in meanings {
                let (before, typed) =
                    (self.snapshot(), (Term::constant(&meaning), self.global(&meaning).ty.clone()));
                match self.rewrite_with(rule, typed, goal) {
                    Err(problem) if problem.fault == Fault::Rejected => self.go_back(before),
                    outcome => return outcome.inspect(|_| _ = self.occurrence(rule.proof.span, &meaning)),
                }
            }
        }
        let typed = self.infer(&rule.proof)?;
        self.rewrite_with(rule, typed, goal)
    }

    fn rewrite_with(
        &mut self,
        Rule { is_reversed, proof }: &Rule,
        typed: Typed,
        goal: &Term,
    ) -> Result<Rewriting> {
        let span = proof.span;
        let Instance { proof, statement, unknowns } = self.equation_instance(span, typed)?;
        let goal = if self.instantiate(goal).is_flexible() {
            self.known_type(goal)?
        } else {
            self.instantiate(goal)
        };
        if goal.has_errors() || statement.has_errors() {
            return Err(self.error(Code::Consequence, span, "there is nothing to rewrite").into());
        }
        if goal.is_flexible() {
            let problem = self.error(Code::CannotInfer, span, "the goal to rewrite is not known");
            return Err(problem.note("give it, as in `(rewrite p in e : goal)`").into());
        }
        let side = self.instantiate(&statement.arguments()[1 + usize::from(*is_reversed)]);
        if side.is_flexible() {
            let problem = self.error(Code::Rewrite, span, "the side to look for would match anything");
            return Err(problem
                .note(format!("the equation is `{}`; give it its arguments", self.show(&statement)))
                .into());
        }
        self.work_at(span);
        let step = match self.rewrite((proof, statement), *is_reversed, &goal)? {
            Ok(step) => step,
            Err(obstacle) => return Err(self.obstructed(span, obstacle, &side, &goal).into()),
        };
        for (name, unknown, ty) in &unknowns {
            self.supply(span, name, unknown, ty)?;
        }
        Ok(step)
    }

    fn equation_instance(&mut self, span: Span, (mut proof, mut ty): Typed) -> Result<Instance> {
        let (whole, mut unknowns) = (ty.clone(), Vec::new());
        while let Node::Pi(binder) = self.whnf(&ty)?.node() {
            let source = Source::Inferred(format!("the argument `{}`", binder.name));
            let unknown = self.metavariable(Some(binder.domain.clone()), source, span);
            unknowns.push((binder.name.clone(), unknown.clone(), binder.domain.clone()));
            ty = binder.body.instantiate(std::slice::from_ref(&unknown));
            proof = proof.apply([unknown]);
        }
        let statement = self.known_type(&ty)?;
        if !matches!(statement.definition().and_then(Builtin::of), Some(Builtin::Id(_))) {
            let problem = self.error(Code::Rewrite, span, "this is not a proof of an equation");
            return Err(self.about_type(problem, &whole, |ty| format!("its type is `{ty}`")));
        }
        Ok(Instance { proof, statement: self.instantiate(&statement), unknowns })
    }

    /// A premise that matching leaves open is looked for among the hypotheses.
    fn supply(&mut self, span: Span, name: &str, unknown: &Term, ty: &Term) -> Result<()> {
        if !self.instantiate(unknown).is_flexible() || self.level_of(ty)? != Some(0) {
            return Ok(());
        }
        for local in self.scope.live(0).iter().rev().filter(|local| !local.term().has_calls()) {
            if self.are_equal(ty, &local.ty)? {
                return self.expect(span, unknown, &local.term());
            }
        }
        let message = format!("nothing in scope proves `{}`", self.show(ty));
        let problem = self.error(Code::Rewrite, span, message);
        let which = if name == "_" { "a premise".into() } else { format!("the premise `{name}`") };
        Err(problem
            .note(format!("it is {which} of this equation; give it as an argument, or `have` it first"))
            .into())
    }

    fn obstructed(&mut self, span: Span, obstacle: Obstacle, side: &Term, goal: &Term) -> Diagnostic {
        let goal = format!("goal: {}", self.show(goal));
        match obstacle {
            Obstacle::NotFound => {
                let message = format!("nothing in the goal matches `{}`", self.show(side));
                self.error(Code::Rewrite, span, message).note(goal)
            }
            Obstacle::IllTyped(instance) => {
                let message = format!("the goal would be ill typed without `{}`", self.show(&instance));
                self.error(Code::Rewrite, span, message).note(goal).note(
                    "the type of another part of the goal depends on it; a `case` on the equation changes both",
                )
            }
        }
    }
}
