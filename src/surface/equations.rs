//! Solving equations between indices, with a proof of each step for the kernel.
//!
//! Several values whose types depend on one another are compared as one tuple. An equation that cannot
//! be solved is dropped, which is always sound. So is `x = x`: nothing is learnt from it, as there is no K.

use super::builtin::Builtin;
use super::expression::sole_constructor;
use super::local::{Local, Variable, terms};
use super::split::{Subject, tuple};
use super::state::{Elaborator, Result};
use super::term::{Node, Term};
use super::unify::numeral;

/// `before (λ binders → body) after`, for a body to come.
pub struct Frame {
    before: Option<Term>,
    binders: Vec<Local>,
    after: Vec<Term>,
}

pub struct Solution {
    /// The outermost first.
    pub frames: Vec<Frame>,
    pub goal: Term,
    /// A term of the goal, if the equations cannot hold.
    pub absurdity: Option<Term>,
}

struct Equation {
    proof: Term,
    /// `Id ty left right`.
    statement: Term,
    ty: Term,
    sides: [Term; 2],
}

/// How the two sides of an equation stand to one another.
enum Relation {
    Alike(Subject, usize, [Vec<Term>; 2]),
    Apart(Subject, usize),
    /// The variable on this side can be replaced by the other side.
    Variable(usize),
    Stuck,
}

impl Frame {
    pub fn around(&self, elaborator: &mut Elaborator<'_>, body: &Term) -> Term {
        let function = elaborator.lambda(&self.binders, body);
        self.before
            .as_ref()
            .map_or(function.clone(), |before| before.apply([function]))
            .apply(self.after.clone())
    }
}

impl Elaborator<'_> {
    /// Nested pairs of the variables' types.
    pub fn tuple_type(&mut self, locals: &[Local]) -> Result<Term> {
        let Some((last, earlier)) = locals.split_last() else { return self.builtin(Builtin::Unit(0)) };
        earlier.iter().rev().try_fold(self.fill(&last.ty), |rest, local| {
            let levels = [&local.ty, &rest].map(|ty| self.known_level(self.origin.span, ty));
            let [first, second] = levels;
            let sigma = self.builtin(Builtin::Sigma(first?, second?))?;
            Ok(sigma.apply([self.fill(&local.ty), self.lambda(std::slice::from_ref(local), &rest)]))
        })
    }

    pub fn equation_type(&mut self, ty: &Term, sides: [Term; 2]) -> Result<Term> {
        let level = self.known_level(self.origin.span, ty)?;
        Ok(self.builtin(Builtin::Id(level))?.apply([ty.clone()]).apply(sides))
    }

    /// A part of a pair of the exposed type `ty`.
    pub fn project(&mut self, ty: &Term, part: usize, pair: &Term) -> Result<Term> {
        let (first, second) = Self::pair_sorts(ty).unwrap_or_default();
        Ok(self
            .builtin(Builtin::Projection(part, first, second))?
            .apply(ty.arguments())
            .apply([pair.clone()]))
    }

    pub fn solve_equations(&mut self, equations: &[Local], goal: Term) -> Result<Solution> {
        let mut solution = Solution { frames: Vec::new(), goal, absurdity: None };
        let mut open: Vec<_> = equations.iter().map(|equation| self.slot(None, equation.term())).collect();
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
            let equation = self.equation(self.value(slot))?;
            match self.advance(&equation, rewrites, &mut solution)? {
                Some(derived) => {
                    open.remove(position);
                    open.splice(0..0, derived);
                    (position, rewrites) = (0, false);
                }
                None => position += 1,
            }
        }
        if !open.is_empty() {
            self.retire(open.iter().filter_map(|slot| self.value(*slot).variable().cloned()).collect());
        }
        Ok(solution)
    }

    fn equation(&mut self, proof: Term) -> Result<Equation> {
        let statement = self.eventual_type(&proof)?;
        let statement = self.fill(&statement);
        let Ok([ty, left, right]) = <[Term; 3]>::try_from(statement.arguments()) else {
            return Err(self.error(self.origin.span, "cannot infer the types here").into());
        };
        Ok(Equation { proof, statement, ty, sides: [self.simplify(&left)?, self.simplify(&right)?] })
    }

    /// Uses up an equation, and gives the slots of those that take its place. None, if it is stuck.
    fn advance(
        &mut self,
        equation: &Equation,
        rewrites: bool,
        solution: &mut Solution,
    ) -> Result<Option<Vec<usize>>> {
        let derived = match self.relation(equation.sides.clone())? {
            Relation::Alike(subject, _, fields) if Self::pair_sorts(&subject.family_type()).is_some() => {
                match self.advance_pairs(equation, &subject, fields, solution)? {
                    Some(derived) => derived,
                    None => return Ok(None),
                }
            }
            Relation::Alike(_, _, [fields, _]) if fields.is_empty() => Vec::new(),
            Relation::Alike(subject, index, fields) => {
                vec![self.inject(equation, (&subject, index, fields), None, solution)?]
            }
            Relation::Apart(subject, index) => {
                solution.absurdity = Some(self.refute(equation, &subject, index, &solution.goal)?);
                Vec::new()
            }
            Relation::Variable(0) => vec![self.flip(equation, solution)?],
            Relation::Variable(_) => return Ok(self.replace_right(equation, solution)?.then(Vec::new)),
            Relation::Stuck if self.are_equal(&equation.sides[0], &equation.sides[1])? => Vec::new(),
            Relation::Stuck if !rewrites => return Ok(None),
            Relation::Stuck => return Ok(self.rewrite_with(equation, solution)?.then(Vec::new)),
        };
        self.retire(equation.proof.variable().cloned().into_iter().collect());
        Ok(Some(derived))
    }

    /// Rewrites the goal with an equation between terms that are no variables, where one of them occurs.
    fn rewrite_with(&mut self, equation: &Equation, solution: &mut Solution) -> Result<bool> {
        let is_neutral =
            |this: &mut Self, side: &Term| Ok::<_, Box<_>>(this.expose(side)?.construction().is_none());
        self.retire(equation.proof.variable().cloned().into_iter().collect());
        if is_neutral(self, &equation.sides[1])? && self.replace_right(equation, solution)? {
            return Ok(true);
        }
        if is_neutral(self, &equation.sides[0])? {
            let flipped = self.flip(equation, solution)?;
            let flipped = self.equation(self.value(flipped))?;
            self.retire(flipped.proof.variable().cloned().into_iter().collect());
            self.replace_right(&flipped, solution)?;
        }
        Ok(true)
    }

    fn relation(&mut self, sides: [Term; 2]) -> Result<Relation> {
        let simple = [self.simplify(&sides[0])?, self.simplify(&sides[1])?];
        if numeral(&simple[0]).is_some_and(|left| numeral(&simple[1]) == Some(left)) {
            return Ok(Relation::Stuck);
        }
        let exposed = [self.expose(&simple[0])?, self.expose(&simple[1])?];
        if let [Some((family, left, left_fields)), Some((_, right, right_fields))] =
            exposed.each_ref().map(Term::construction)
        {
            let ty = self.eventual_type(&exposed[0])?;
            // Telling constructors apart takes a type computed from them.
            return Ok(match self.subject(self.origin.span, &exposed[0], &ty)? {
                Some(subject) if family.reach > 1 && left == right => {
                    Relation::Alike(subject, left, [left_fields, right_fields])
                }
                Some(subject) if family.reach > 1 => Relation::Apart(subject, left),
                _ => Relation::Stuck,
            });
        }
        // Of two variables the later goes, since the earlier is the one that the user has been naming.
        let depth = |side: usize| exposed[side].variable().map(|local| local.depth);
        for side in if depth(0) > depth(1) { [0, 1] } else { [1, 0] } {
            let Some(variable) = exposed[side].variable() else { continue };
            let other = self.fill(&sides[1 - side]);
            let mut replaced = vec![variable.clone()];
            for local in self.scope.live(variable.depth) {
                if [Some(&local.ty), local.value.as_ref()]
                    .into_iter()
                    .flatten()
                    .any(|part| self.fill(part).mentions(&replaced))
                {
                    replaced.push(local);
                }
            }
            if !other.mentions(&replaced) {
                return Ok(Relation::Variable(side));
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
    ) -> Result<Option<Vec<usize>>> {
        let (ty, second) = (pair.family_type(), &pair.parameters[1]);
        let [firsts, seconds] = [0, 1].map(|part| [left[part].clone(), right[part].clone()]);
        if matches!(second.node(), Node::Lambda(binder) if binder.body.loose() == 0) {
            let first = self.congruence(equation, &ty, 0, &pair.parameters[0], firsts)?;
            let second = self.congruence(equation, &ty, 1, &second.call(&left[..1]), seconds)?;
            return Ok(Some(vec![self.conclude(first, solution), self.conclude(second, solution)]));
        }
        Ok(Some(match self.relation(firsts.clone())? {
            Relation::Alike(subject, index, fields) if subject.indices.is_empty() => {
                vec![self.inject(equation, (&subject, index, fields), Some((&ty, seconds)), solution)?]
            }
            Relation::Alike(..) | Relation::Apart(..) => {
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
    ) -> Result<Vec<usize>> {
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
        let first = self.scope.bind(Variable::hidden("equation", first_statement));
        let second_statement = statement(self, first.term(), firsts[1].clone(), seconds[1].clone())?;
        let binders = vec![first, self.scope.bind(Variable::hidden("equation", second_statement))];
        let slots = binders.iter().map(|local| self.slot(None, local.term())).collect();
        solution.frames.push(Frame { before: None, binders, after: vec![first_proof, second_proof] });
        Ok(slots)
    }

    /// `J`: from a term of `motive left refl` to one of `motive right proof`.
    fn along(
        &mut self,
        equation: &Equation,
        base: Term,
        motive: &mut dyn FnMut(&mut Self, Term, Term) -> Result<Term>,
    ) -> Result<Term> {
        let subject = self.proof_subject(equation)?;
        self.scoped(|this| {
            let abstracts = this.bind_member(&subject)?;
            let body = motive(this, abstracts[0].term(), abstracts[1].term())?;
            Ok(this
                .eliminator_for(&subject, &abstracts, &body, false)?
                .apply([base])
                .apply(subject.targets()))
        })
    }

    fn proof_subject(&mut self, equation: &Equation) -> Result<Subject> {
        let statement = equation.statement.head().apply([equation.ty.clone()]).apply(equation.sides.clone());
        let subject = self.subject(self.origin.span, &equation.proof, &statement)?;
        subject.ok_or_else(|| self.error(self.origin.span, "cannot infer the types here").into())
    }

    pub fn reflexivity(&mut self, ty: &Term, value: &Term) -> Result<Term> {
        Ok(sole_constructor(&self.equation_type(ty, [value.clone(), value.clone()])?))
    }

    /// A proof that one part of two equal pairs is equal, and its statement.
    fn congruence(
        &mut self,
        equation: &Equation,
        pair: &Term,
        part: usize,
        ty: &Term,
        sides: [Term; 2],
    ) -> Result<(Term, Term)> {
        let base = self.reflexivity(ty, &sides[0])?;
        let proof = self.along(equation, base, &mut |this, end, _| {
            let end = this.project(pair, part, &end)?;
            this.equation_type(ty, [sides[0].clone(), end])
        })?;
        Ok((proof, self.equation_type(ty, sides)?))
    }

    /// Binds a proof, and gives its slot.
    fn conclude(&mut self, (proof, statement): (Term, Term), solution: &mut Solution) -> usize {
        let local = self.scope.bind(Variable::hidden("equation", statement));
        solution.frames.push(Frame { before: None, binders: vec![local.clone()], after: vec![proof] });
        self.slot(None, local.term())
    }

    fn flip(&mut self, equation: &Equation, solution: &mut Solution) -> Result<usize> {
        let (ty, [left, right]) = (&equation.ty, equation.sides.clone());
        let base = self.reflexivity(ty, &left)?;
        let proof =
            self.along(equation, base, &mut |this, end, _| this.equation_type(ty, [end, left.clone()]))?;
        let statement = self.equation_type(ty, [right, left])?;
        Ok(self.conclude((proof, statement), solution))
    }

    /// Puts the left side in place of the right. False, if the right is no variable and occurs nowhere.
    fn replace_right(&mut self, equation: &Equation, solution: &mut Solution) -> Result<bool> {
        let mut subject = self.proof_subject(equation)?;
        let exposed = self.expose(&subject.indices[0])?;
        let is_variable = exposed.variable().is_some()
            && matches!(self.relation(equation.sides.clone())?, Relation::Variable(1));
        if is_variable {
            subject.indices[0] = exposed;
        } else if exposed.variable().is_some() {
            return Ok(false);
        }
        let (abstracts, motive) = self.scoped(|this| -> Result<_> {
            let abstracts = this.bind_member(&subject)?;
            Ok((abstracts.clone(), this.motive(&subject.targets(), &abstracts, &solution.goal, &[])?))
        })?;
        if !is_variable && !motive.is_found {
            return Ok(false);
        }
        let before = Some(self.eliminator_for(&subject, &abstracts, &motive.body, false)?);
        let (binders, goal) = self.enter(&motive, &[equation.sides[0].clone(), subject.constructor(0)]);
        solution.frames.push(Frame { before, binders, after: [subject.targets(), motive.passed()].concat() });
        solution.goal = goal;
        Ok(true)
    }

    /// A proposition by cases on `value`: `matching` gives it at one constructor, and it is absurd at
    /// the others. With `rest`, it is a function of a term whose type `rest` computes from the value.
    fn discriminate(
        &mut self,
        (subject, index): (&Subject, usize),
        value: Term,
        rest: Option<&Term>,
        matching: &mut dyn FnMut(&mut Self, &[Local]) -> Result<Term>,
    ) -> Result<Term> {
        let mut term = self.scoped(|this| {
            let abstracts = this.bind_member(subject)?;
            let rest = rest.map(|rest| rest.call(&terms(&abstracts)));
            let body = rest.into_iter().fold(Term::sort(0), |body, rest| Term::arrow(rest, body));
            this.eliminator_for(subject, &abstracts, &body, false)
        })?;
        for constructor in 0..subject.family.constructors.len() {
            term = term.apply([self.scoped(|this| -> Result<Term> {
                let (mut fields, values) = this.bind_fields(subject, constructor, &[])?;
                fields.extend(rest.map(|rest| this.scope.bind(Variable::hidden("rest", rest.call(&values)))));
                let body = if constructor == index {
                    matching(this, &fields)?
                } else {
                    this.builtin(Builtin::Absurd)?
                };
                Ok(this.lambda(&fields, &body))
            })?]);
        }
        Ok(term.apply(subject.indices.clone()).apply([value]))
    }

    /// From equal constructions to equal fields. With `rest`, the constructions are the first parts of
    /// pairs of that type, and those second parts stay on after the fields.
    fn inject(
        &mut self,
        equation: &Equation,
        (subject, index, mut fields): (&Subject, usize, [Vec<Term>; 2]),
        rest: Option<(&Term, [Term; 2])>,
        solution: &mut Solution,
    ) -> Result<usize> {
        let pair = rest.as_ref().map(|(pair, _)| *pair);
        for (fields, second) in fields.iter_mut().zip(rest.into_iter().flat_map(|(_, seconds)| seconds)) {
            fields.push(second);
        }
        let (second_type, mut ty) = (pair.and_then(|pair| pair.arguments().pop()), equation.ty.clone());
        let template = self.along(equation, Term::sort(0), &mut |this, end, _| {
            let first = pair.map_or(Ok(end.clone()), |pair| this.project(pair, 0, &end))?;
            let second = pair.map(|pair| this.project(pair, 1, &end)).transpose()?;
            let proposition =
                this.discriminate((subject, index), first, second_type.as_ref(), &mut |this, locals| {
                    ty = this.tuple_type(locals)?;
                    this.equation_type(&ty, [tuple(&ty, &fields[0]), tuple(&ty, &terms(locals))])
                })?;
            Ok(proposition.apply(second))
        })?;
        // The base can be written only now that the type of the tuples is known.
        let (mut arguments, sides) =
            (template.arguments(), fields.each_ref().map(|fields| tuple(&ty, fields)));
        arguments[3] = self.reflexivity(&ty, &sides[0])?;
        let statement = self.equation_type(&ty, sides)?;
        Ok(self.conclude((template.head().apply(arguments), statement), solution))
    }

    /// A term of the goal, from an equation between different constructors.
    fn refute(&mut self, equation: &Equation, subject: &Subject, index: usize, goal: &Term) -> Result<Term> {
        let absurd = self.builtin(Builtin::Absurd)?;
        let trivial = Term::binder(Node::Lambda, "absurd", absurd.clone(), Term::bound(0));
        let proof = self.along(equation, trivial, &mut |this, end, _| {
            this.discriminate((subject, index), end, None, &mut |_, _| {
                Ok(Term::arrow(absurd.clone(), absurd.clone()))
            })
        })?;
        let Some(subject) = self.subject(subject.span, &proof, &absurd)? else { return Ok(proof) };
        self.scoped(|this| {
            let abstracts = this.bind_member(&subject)?;
            Ok(this.eliminator_for(&subject, &abstracts, goal, false)?.apply([proof]))
        })
    }
}

impl Subject {
    fn family_type(&self) -> Term {
        Term::constant(&self.family.definition).apply(self.parameters.clone())
    }
}
