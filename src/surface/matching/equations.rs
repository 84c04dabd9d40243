//! Solves equations between indices, as Agda does without K, with a proof of each step for the kernel.
//!
//! An equation that cannot be solved is dropped, which is always sound, and a mismatch in that branch says
//! so. `x = x` is dropped too: nothing is learnt from it.

use super::cycle::{LONGEST_CYCLE, Path};
use super::injection::Rest;
use super::motive::{Method, Motive};
use super::proofs::{Equation, Fact};
use super::subject::Subject;
use crate::surface::context::{Context, Result, Slot};
use crate::surface::term::{Local, Node, Term};

/// One step of a solution, which goes around the body that is to come.
pub(super) enum Frame {
    /// `(λ variables → body) proofs`
    Facts(Vec<Local>, Vec<Term>),
    /// An elimination of an equation, with the copies of its motive's dependants and the goal there.
    Rewrite(Box<(Subject, Motive)>, Vec<Local>, Term),
}

pub(super) struct Solution {
    /// The outermost first.
    pub frames: Vec<Frame>,
    pub goal: Term,
    /// A term of the goal, if the equations cannot hold.
    pub absurdity: Option<Term>,
}

/// How the two sides of an equation stand to one another.
enum Relation {
    Alike(Subject, usize, [Vec<Term>; 2]),
    Apart(Subject, usize),
    /// The variable on this side can be replaced by the other side.
    Variable(usize),
    /// The variable on this side is a part of the other side.
    Cycle(usize, Path),
    Stuck,
}

impl Frame {
    pub fn around(self, context: &mut Context<'_>, body: Term) -> Result<Term> {
        match self {
            Self::Facts(variables, proofs) => Ok(context.lambda(&variables, &body).apply(proofs)),
            Self::Rewrite(rewrite, copies, goal) => context.elimination(
                &rewrite.0,
                &rewrite.1,
                vec![Method { fields: Vec::new(), copies, goal, body }],
            ),
        }
    }
}

impl Context<'_> {
    pub(super) fn solve_equations(&mut self, equations: &[Local], goal: Term) -> Result<Solution> {
        let mut solution = Solution { frames: Vec::new(), goal, absurdity: None };
        let mut open: Vec<_> = equations.iter().map(|equation| self.slots.add(equation.term())).collect();
        let Some(&first) = open.first() else { return Ok(solution) };
        let (mut position, mut rewrites) = (0, false);
        while solution.absurdity.is_none() {
            self.step()?;
            let Some(&slot) = open.get(position) else {
                if std::mem::replace(&mut rewrites, true) {
                    break;
                }
                position = 0;
                continue;
            };
            let equation = self.equation(self.slots.get(slot))?;
            match self.advance(&equation, rewrites, &mut solution)? {
                Some(derived) => {
                    open.remove(position);
                    open.splice(0..0, derived);
                    (position, rewrites) = (0, false);
                }
                None => position += 1,
            }
        }
        for slot in open {
            let equation = self.equation(self.slots.get(slot))?;
            self.retire(equation.proof.variable().cloned().into_iter().collect());
            // The equation with the subject itself only repeats that of the indices.
            let is_repeated = equations.len() > 1 && slot == first;
            if solution.absurdity.is_none()
                && !is_repeated
                && !self.are_equal(&equation.sides[0], &equation.sides[1])?
            {
                self.note_dropped(equation.sides);
            }
        }
        Ok(solution)
    }

    /// Uses up an equation, and gives the slots of those that take its place. None, if it is stuck.
    fn advance(
        &mut self,
        equation: &Equation,
        rewrites: bool,
        solution: &mut Solution,
    ) -> Result<Option<Vec<Slot>>> {
        let derived = match self.relation(equation.sides.clone())? {
            Relation::Alike(subject, _, fields) if subject.family_type().pair_sorts().is_some() => {
                match self.advance_pairs(equation, &subject, fields, solution)? {
                    Some(derived) => derived,
                    None => return Ok(None),
                }
            }
            Relation::Alike(_, _, [fields, _]) if fields.is_empty() => Vec::new(),
            Relation::Alike(subject, index, fields) => {
                let fact = self.injected(equation, (&subject, index, fields), None)?;
                vec![self.conclude(fact, solution)]
            }
            Relation::Apart(subject, index) => {
                let proof = self.refute(equation, &subject, index)?;
                solution.absurdity = Some(self.ex_falso(proof, &solution.goal)?);
                Vec::new()
            }
            Relation::Cycle(side, path) => {
                let proof = self.refute_cycle(equation, side, path)?;
                solution.absurdity = Some(self.ex_falso(proof, &solution.goal)?);
                Vec::new()
            }
            Relation::Variable(0) => vec![self.flip(equation, solution)?],
            Relation::Variable(_) => return Ok(self.replace_right(equation, solution)?.then(Vec::new)),
            Relation::Stuck if self.are_equal(&equation.sides[0], &equation.sides[1])? => Vec::new(),
            Relation::Stuck if !rewrites => return Ok(None),
            Relation::Stuck => return self.rewrite_with(equation, solution).map(|()| Some(Vec::new())),
        };
        self.retire(equation.proof.variable().cloned().into_iter().collect());
        Ok(Some(derived))
    }

    /// Rewrites the goal with an equation between terms that are no variables, where one of them occurs.
    fn rewrite_with(&mut self, equation: &Equation, solution: &mut Solution) -> Result<()> {
        self.retire(equation.proof.variable().cloned().into_iter().collect());
        let mut is_used = self.whnf(&equation.sides[1])?.construction().is_none()
            && self.replace_right(equation, solution)?;
        if !is_used && self.whnf(&equation.sides[0])?.construction().is_none() {
            let flipped = self.flip(equation, solution)?;
            let flipped = self.equation(self.slots.get(flipped))?;
            self.retire(flipped.proof.variable().cloned().into_iter().collect());
            is_used = self.replace_right(&flipped, solution)?;
        }
        if !is_used {
            self.note_dropped(equation.sides.clone());
        }
        Ok(())
    }

    fn relation(&mut self, sides: [Term; 2]) -> Result<Relation> {
        let simple = [self.whnf_core(&sides[0])?, self.whnf_core(&sides[1])?];
        if simple[0].numeral().is_some_and(|left| simple[1].numeral() == Some(left)) {
            return Ok(Relation::Stuck);
        }
        let reduced = [self.whnf(&simple[0])?, self.whnf(&simple[1])?];
        if let [Some((family, left, left_fields)), Some((_, right, right_fields))] =
            reduced.each_ref().map(Term::construction)
        {
            let ty = self.eventual_type(&reduced[0])?;
            // Telling constructors apart takes a type computed from them.
            return Ok(match self.subject(self.place(), &reduced[0], &ty)? {
                Some(subject) if family.reach > 1 && left == right => {
                    Relation::Alike(subject, left, [left_fields, right_fields])
                }
                Some(subject) if family.reach > 1 => Relation::Apart(subject, left),
                _ => Relation::Stuck,
            });
        }
        // Of two variables the later goes, since the earlier is the one that the user has been naming.
        let depth = |side: usize| reduced[side].variable().map(|local| local.depth);
        for side in if depth(0) > depth(1) { [0, 1] } else { [1, 0] } {
            let Some(variable) = reduced[side].variable() else { continue };
            let other = self.instantiate(&sides[1 - side]);
            let mut replaced = vec![variable.clone()];
            for local in self.scope.live(variable.depth) {
                if [Some(&local.ty), local.value.as_ref()]
                    .into_iter()
                    .flatten()
                    .any(|part| self.instantiate(part).mentions(&replaced))
                {
                    replaced.push(local);
                }
            }
            if !other.mentions(&replaced) {
                return Ok(Relation::Variable(side));
            }
            if let Some(path) =
                self.path_to(variable, &other)?.filter(|path| (1..=LONGEST_CYCLE).contains(&path.len()))
            {
                return Ok(Relation::Cycle(side, path));
            }
        }
        Ok(Relation::Stuck)
    }

    /// An equation between pairs. If the type of the second parts depends on the first, those go first.
    fn advance_pairs(
        &mut self,
        equation: &Equation,
        pair: &Subject,
        [left, right]: [Vec<Term>; 2],
        solution: &mut Solution,
    ) -> Result<Option<Vec<Slot>>> {
        let (ty, second) = (pair.family_type(), &pair.parameters[1]);
        let [firsts, seconds] = [0, 1].map(|part| [left[part].clone(), right[part].clone()]);
        if matches!(second.node(), Node::Lambda(binder) if binder.body.loose() == 0) {
            let first = self.congruence(equation, &ty, 0, &pair.parameters[0], firsts)?;
            let second = self.congruence(equation, &ty, 1, &second.call(&left[..1]), seconds)?;
            return Ok(Some(vec![self.conclude(first, solution), self.conclude(second, solution)]));
        }
        Ok(Some(match self.relation(firsts.clone())? {
            Relation::Alike(subject, index, fields) => {
                let fact = self.injected(equation, (&subject, index, fields), Some((&ty, seconds)))?;
                vec![self.conclude(fact, solution)]
            }
            Relation::Apart(..) | Relation::Cycle(..) => {
                let first = self.congruence(equation, &ty, 0, &pair.parameters[0], firsts)?;
                vec![self.conclude(first, solution)]
            }
            Relation::Variable(0) => vec![self.flip(equation, solution)?],
            Relation::Variable(_) => self.separate(equation, pair, [firsts, seconds], solution)?,
            Relation::Stuck => return Ok(None),
        }))
    }

    /// An equation between the first parts, and one between the second parts, carried along it.
    fn separate(
        &mut self,
        equation: &Equation,
        pair: &Subject,
        [firsts, seconds]: [[Term; 2]; 2],
        solution: &mut Solution,
    ) -> Result<Vec<Slot>> {
        let (ty, first_type, second_type) = (pair.family_type(), &pair.parameters[0], &pair.parameters[1]);
        // Given a proof that the left first part is `first`, that the left second part is `second`.
        let statement = |this: &mut Self, proof: Term, first: Term, second: Term| {
            let sides = [firsts[0].clone(), first.clone()];
            let firsts = Equation {
                proof,
                statement: this.equation_type(first_type, sides.clone())?,
                ty: first_type.clone(),
                sides,
            };
            let carried =
                this.along(&firsts, seconds[0].clone(), &mut |_, end, _| Ok(second_type.call(&[end])))?;
            this.equation_type(&second_type.call(&[first]), [carried, second])
        };
        let base = self.reflexivity(&second_type.call(&firsts[..1]), &seconds[0])?;
        let second_proof = self.along(equation, base, &mut |this, end, proof| {
            let [first, second] = [0, 1].map(|part| this.project(&ty, part, &end));
            let (first, sides) = (first?, [equation.sides[0].clone(), end]);
            let whole =
                Equation { proof, statement: equation.statement.clone(), ty: equation.ty.clone(), sides };
            let (proof, _) =
                this.congruence(&whole, &ty, 0, first_type, [firsts[0].clone(), first.clone()])?;
            statement(this, proof, first, second?)
        })?;
        let (first_proof, first_statement) = self.congruence(equation, &ty, 0, first_type, firsts.clone())?;
        let first = self.bind_hidden("equation", first_statement);
        let second_statement = statement(self, first.term(), firsts[1].clone(), seconds[1].clone())?;
        let binders = vec![first, self.bind_hidden("equation", second_statement)];
        let slots = binders.iter().map(|local| self.slots.add(local.term())).collect();
        solution.frames.push(Frame::Facts(binders, vec![first_proof, second_proof]));
        Ok(slots)
    }

    /// Binds a proof, and gives its slot.
    fn conclude(&mut self, (proof, statement): Fact, solution: &mut Solution) -> Slot {
        let local = self.bind_hidden("equation", statement);
        solution.frames.push(Frame::Facts(vec![local.clone()], vec![proof]));
        self.slots.add(local.term())
    }

    fn flip(&mut self, equation: &Equation, solution: &mut Solution) -> Result<Slot> {
        let flipped = self.symmetry(equation)?;
        Ok(self.conclude(flipped, solution))
    }

    fn injected(
        &mut self,
        equation: &Equation,
        (subject, index, fields): (&Subject, usize, [Vec<Term>; 2]),
        rest: Rest<'_>,
    ) -> Result<Fact> {
        match (self.inject_at_indices(equation, (subject, index, &fields), &rest)?, rest) {
            (Some(fact), _) => Ok(fact),
            // The second parts cannot be carried along an equation whose type has indices.
            (None, Some((pair, _))) if !subject.indices.is_empty() => {
                let sides = fields.map(|fields| subject.constructor(index).apply(fields));
                self.congruence(equation, pair, 0, &pair.arguments()[0], sides)
            }
            (None, rest) => self.inject(equation, (subject, index, fields), rest),
        }
    }

    /// Puts the left side in place of the right. False, if the right is no variable and occurs nowhere.
    fn replace_right(&mut self, equation: &Equation, solution: &mut Solution) -> Result<bool> {
        let mut subject = self.proof_subject(equation)?;
        let reduced = self.whnf(&subject.indices[0])?;
        let is_variable = reduced.variable().is_some()
            && matches!(self.relation(equation.sides.clone())?, Relation::Variable(1));
        if is_variable {
            subject.indices[0] = reduced;
        } else if reduced.variable().is_some() {
            return Ok(false);
        }
        let motive = self.scoped(|this| {
            let abstracts = this.bind_member(&subject)?;
            this.motive(&subject.targets(), &abstracts, &solution.goal, &[])
        })?;
        if !is_variable && !motive.is_found {
            return Ok(false);
        }
        let (copies, goal) = self.enter(&motive, &[equation.sides[0].clone(), subject.constructor(0)]);
        solution.frames.push(Frame::Rewrite(Box::new((subject, motive)), copies, goal.clone()));
        solution.goal = goal;
        Ok(true)
    }
}
