//! A goal with its facts, and the goals that one elimination makes of it.

use crate::surface::automation::logic::{Class, Expr, Node, reflexivity, variables_of};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Given,
    Induction,
    /// A quantified fact or a lemma, at terms of the goal.
    Instance,
}

#[derive(Clone, Copy)]
pub struct Fact<'t> {
    /// A variable, whose type is the statement.
    pub proof: Expr<'t>,
    pub origin: Origin,
}

#[derive(Clone)]
pub struct Sequent<'t> {
    pub facts: Vec<Fact<'t>>,
    pub goal: Expr<'t>,
    /// Whether no fact simplifies another.
    pub(super) is_settled: bool,
    pub(super) has_instances: bool,
}

/// An eliminator with its motive, the goals of its methods with their variables, and its other arguments.
pub(super) struct Elimination<'t> {
    pub head: Expr<'t>,
    pub branches: Vec<(Vec<Expr<'t>>, Sequent<'t>)>,
    pub arguments: Vec<Expr<'t>>,
}

impl<'t> Fact<'t> {
    pub fn statement(&self) -> Expr<'t> {
        self.proof.ty()
    }
}

impl<'t> Sequent<'t> {
    pub fn new(facts: Vec<Fact<'t>>, goal: Expr<'t>) -> Self {
        Self { facts, goal, is_settled: false, has_instances: false }
    }

    pub(super) fn with_goal(&self, goal: Expr<'t>) -> Self {
        Self { goal, ..self.clone() }
    }

    pub(super) fn assume(&mut self, proof: Expr<'t>, origin: Origin) {
        self.facts.push(Fact { proof, origin });
        self.is_settled = false;
    }

    /// With the proofs of the facts. Each comes after those of its type.
    pub fn variables(&self) -> Vec<Expr<'t>> {
        let mut variables = variables_of(self.facts.iter().map(|fact| fact.proof).chain([self.goal]));
        variables.sort_by_key(|variable| variable.id());
        variables
    }

    /// The variables that must be bound again if these are: the `changing` ones, and all whose types mention one.
    pub(super) fn dependants(&self, targets: &[Expr<'t>], changing: &[Expr<'t>]) -> Vec<Expr<'t>> {
        let mut found: Vec<Expr<'t>> = Vec::new();
        for variable in self.variables().into_iter().filter(|variable| !targets.contains(variable)) {
            if changing.contains(&variable)
                || targets.iter().chain(&found).any(|other| variable.ty().contains(*other))
            {
                found.push(variable);
            }
        }
        found
    }

    /// Takes apart a value or a proof of the type `ty`. With `changing` it is an induction, whose hypotheses hold for
    /// all values of those. An index or a value that is no variable gives each branch an equation, of this origin.
    pub(super) fn eliminate(
        &self,
        (subject, ty): (Expr<'t>, Expr<'t>),
        changing: Option<&[Expr<'t>]>,
        origin: Origin,
    ) -> Option<Elimination<'t>> {
        let family = ty.family()?;
        let (parameters, indices) = ty.arguments().split_at_checked(family.parameters)?;
        let targets = [indices, &[subject]].concat();
        let (abstracts, equations) = abstracted(ty, &targets)?;
        let dependants = self.dependants(&abstracts, changing.unwrap_or_default());
        if variables_of(parameters.iter().copied()).iter().any(|variable| dependants.contains(variable)) {
            return None;
        }
        let premises: Vec<_> =
            equations.iter().map(|[target, own]| target.equals(*own).variable("h")).collect();
        let motive = self.goal.for_all(&[&dependants[..], &premises].concat()).lambda(&abstracts);
        let head =
            ty.pool().eliminator(family, 0, changing.is_some())?.apply(&[parameters, &[motive]].concat());

        let (methods, _) = head.ty().open(family.constructors.len());
        let branches = methods.iter().zip(&family.constructors).map(|(method, constructor)| {
            let names = field_names(constructor.definition().ty(), family.parameters);
            let mut plan = Vec::new();
            for (field, name) in constructor.fields.iter().zip(names) {
                let name =
                    name.unwrap_or_else(|| if field.has_hypothesis() { subject.name() } else { "x" }.into());
                plan.push((name, (field.sort == 0).then_some(origin)));
                plan.extend(
                    (changing.is_some() && field.has_hypothesis())
                        .then(|| ("ih".into(), Some(Origin::Induction))),
                );
            }
            let origin_of =
                |variable| self.facts.iter().find(|fact| fact.proof == variable).map(|fact| fact.origin);
            plan.extend(dependants.iter().map(|variable| (variable.name().into(), origin_of(*variable))));
            plan.extend(premises.iter().map(|_| ("h".into(), Some(origin))));
            let mut names = plan.iter().map(|(name, _): &(String, _)| name.as_str());
            let (variables, goal) =
                method.ty().open_with(plan.len(), |ty| ty.variable(names.next().unwrap_or("x")));

            let kept = self
                .facts
                .iter()
                .filter(|fact| !dependants.contains(&fact.proof) && !abstracts.contains(&fact.proof));
            let new = variables
                .iter()
                .zip(&plan)
                .filter_map(|(proof, (_, origin))| Some(Fact { proof: *proof, origin: (*origin)? }));
            let facts = kept.copied().chain(new).collect();
            (variables, Self::new(facts, goal))
        });
        let proofs = equations.iter().map(|[target, _]| reflexivity(*target));
        let arguments = targets.iter().chain(&dependants).copied().chain(proofs).collect();
        Some(Elimination { head, branches: branches.collect(), arguments })
    }

    pub(super) fn without(&self, proof: Expr<'t>) -> Self {
        Self {
            facts: self.facts.iter().filter(|fact| fact.proof != proof).copied().collect(),
            ..self.clone()
        }
    }
}

/// The variables of a motive, and the targets that need an equation, each with its variable.
fn abstracted<'t>(ty: Expr<'t>, targets: &[Expr<'t>]) -> Option<(Vec<Expr<'t>>, Vec<[Expr<'t>; 2]>)> {
    let parameters = &ty.arguments()[..ty.family()?.parameters];
    let (fixed, mut abstracts, mut equations) =
        (variables_of(parameters.iter().copied()), Vec::new(), Vec::new());
    for (position, target) in targets.iter().enumerate() {
        let rest = ty.head().apply(&[parameters, &abstracts].concat());
        let own_type = match rest.sort().node() {
            Node::Pi(domain, _) if position + 1 < targets.len() => domain,
            _ => rest,
        };
        let keeps_type = equations.is_empty() || own_type.whnf() == target.sort();
        if target.is_variable() && keeps_type && !abstracts.contains(target) && !fixed.contains(target) {
            abstracts.push(*target);
            continue;
        }
        abstracts.push(own_type.variable("x"));
        if target.class() != Class::Proof {
            keeps_type.then_some(())?;
            equations.push([*target, abstracts[position]]);
        }
    }
    Some((abstracts, equations))
}

/// The names that a constructor's type gives its fields.
fn field_names(mut ty: &crate::kernel::Term, parameters: usize) -> Vec<Option<String>> {
    let mut names = Vec::new();
    while let crate::kernel::Node::Pi(binder) = ty.node() {
        names.push(Some(binder.name.to_string()).filter(|name| name != "_"));
        ty = &binder.body;
    }
    names.split_off(parameters)
}
