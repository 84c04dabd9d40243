//! `if`, `match` and loops. A branch assumes what leads into it, and afterwards what held at the end of one of the
//! branches is known, so `if x == 0 then return 0; …` goes on with `x != 0`.

use super::patterns::Matcher;
use super::{Checker, Expect, Local, Typed};
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::sail::core::{Block, Layout, Primitive, Statement, Value};
use crate::sail::logic::{Formula, Number, Relation, Symbol, Symbols};
use crate::sail::subtyping::{equal, inclusion, same_base};
use crate::sail::syntax::tree::{Arm, Expression, Foreach, Literal};
use crate::sail::types::{Instance, Type};

/// A branch that gives a value: its place, its type, and what holds at its end.
struct Outcome {
    span: Span,
    ty: Type,
    facts: Formula,
}

/// An open type for whichever of several is meant. What ties it to each goes to that one's list.
fn joined(types: &[&Type], hint: Option<&Type>, symbols: &Symbols, ties: &mut [Vec<Formula>]) -> Type {
    let mut number = |numbers: Vec<&Number>| {
        if numbers.iter().all(|number| *number == numbers[0]) {
            return numbers[0].clone();
        }
        let name = Number::from(symbols.fresh("value"));
        ties.iter_mut().zip(numbers).for_each(|(ties, number)| ties.push(equal(&name, number)));
        name
    };
    let first = types[0];
    let numbers = Vec::from_iter(types.iter().filter_map(|ty| match ty {
        Type::Int(number) | Type::Bits(number) => Some(number),
        Type::Union(_, _, instance) => instance.as_ref().map(|instance| &instance.tag),
        _ => None,
    }));
    match first {
        Type::Int(_) => Type::Int(number(numbers)),
        Type::Bits(_) => Type::Bits(number(numbers)),
        Type::Bool(_) => {
            let name = Type::Bool(Formula::Variable(symbols.fresh("value"), true));
            ties.iter_mut().zip(types).for_each(|(ties, ty)| ties.push(inclusion(&name, ty, symbols)));
            name
        }
        Type::Tuple(parts) => Type::Tuple(
            Vec::from_iter((0..parts.len()).map(|position| {
                let part = |ty: &'_ Type| {
                    if let Type::Tuple(parts) = ty { parts.get(position).cloned() } else { None }
                };
                let column: Vec<_> = types.iter().filter_map(|ty| part(ty)).collect();
                deep(|| joined(&Vec::from_iter(&column), hint.and_then(part).as_ref(), symbols, ties))
            }))
            .into(),
        ),
        Type::Union(..) => {
            let is_shared = types.iter().all(|ty| inclusion(ty, first, symbols) == Formula::TRUE);
            let hint =
                hint.filter(|hint| matches!(hint, Type::Union(..)) && same_base(first, hint, &|_| false));
            let tag = if numbers.len() == types.len() {
                number(numbers)
            } else {
                symbols.fresh("constructor").into()
            };
            match hint
                .cloned()
                .unwrap_or_else(|| if is_shared { first.clone() } else { first.widened(symbols) })
            {
                Type::Union(union, arguments, _) => {
                    Type::Union(union, arguments, Some(Instance { tag, payloads: Default::default() }.into()))
                }
                other => other,
            }
        }
        _ => first.clone(),
    }
}

impl Checker<'_> {
    fn branch(
        &mut self,
        span: Span,
        outcomes: &mut Vec<Outcome>,
        expect: Expect<'_>,
        body: impl FnOnce(&mut Self, Expect<'_>) -> Result<Typed>,
    ) -> Result<Block> {
        // The first branch settles what a later one leaves open, as in `if c then 0xFF else zeros()`.
        let first = outcomes
            .first()
            .filter(|_| expect.ty().is_none())
            .map(|first| first.ty.widened(&self.program.symbols));
        let (block, ty, facts) =
            self.block(|this| body(this, first.as_ref().map_or(expect, Expect::Hint)))?;
        outcomes.extend(block.result.is_some().then_some(Outcome { span, ty, facts }));
        Ok(block)
    }

    fn join(
        &mut self,
        span: Span,
        statement: Statement,
        outcomes: &[Outcome],
        expect: Expect<'_>,
    ) -> Result<Typed> {
        let Some(first) = outcomes.first() else {
            let value = self.emit(span, statement);
            self.has_left = true;
            return Ok(Typed { value, ty: Type::Never });
        };
        let checked = match expect {
            Expect::Check(ty) => Some(ty),
            _ => {
                Some(&Type::Unit).filter(|_| outcomes.iter().all(|outcome| matches!(outcome.ty, Type::Unit)))
            }
        };
        if let Some(ty) = checked {
            // When every branch goes on, little follows from which it was, and each disjunction slows the proofs.
            if outcomes.len() == 1 || outcomes.len() < statement.blocks().len() {
                self.assume(&Formula::any(outcomes.iter().map(|outcome| outcome.facts.clone())));
            }
            return Ok(self.emit_typed(span, statement, ty));
        }
        if let Some(other) = outcomes.iter().find(|other| !same_base(&other.ty, &first.ty, &|_| false)) {
            let wanted =
                format!("{}, as in the first branch", self.show(&first.ty.widened(&self.program.symbols)));
            return Err(self.mismatch(other.span, &wanted, &other.ty));
        }
        let mut ties: Vec<_> = outcomes.iter().map(|outcome| vec![outcome.facts.clone()]).collect();
        let types: Vec<_> = outcomes.iter().map(|outcome| &outcome.ty).collect();
        let ty = joined(&types, expect.ty(), &self.program.symbols, &mut ties);
        let ties: Vec<_> = ties.into_iter().map(Formula::all).collect();
        for (outcome, ties) in outcomes.iter().zip(&ties).filter(|_| has_union(&ty)) {
            let mark = self.mark();
            self.assume(ties);
            self.conform(outcome.span, &outcome.ty, &ty)?;
            self.restore(mark);
        }
        self.assume(&Formula::any(ties));
        // These bounds follow, but only by cases, of which a sum of many such values has too many.
        let constant = |ty: &&Type| if let Type::Int(number) = ty { number.as_constant() } else { None };
        if let (Type::Int(value), Some(all)) = (&ty, types.iter().map(constant).collect::<Option<Vec<_>>>()) {
            for (relation, bound) in
                [(Relation::AtLeast, all.iter().min()), (Relation::AtMost, all.iter().max())]
            {
                self.assume(&Formula::all(bound.map(|it| value.is(relation, &Number::constant(it.clone())))));
            }
        }
        let variable = self.variable("value", Layout::of(&ty));
        self.latest = Some((variable, ty.widened(&self.program.symbols)));
        let typed = Typed { value: self.push(span, variable, statement), ty };
        self.carry(&typed);
        Ok(typed)
    }

    pub(super) fn conditional(
        &mut self,
        span: Span,
        [condition, first, second]: &[Expression; 3],
        expect: Expect<'_>,
    ) -> Result<Typed> {
        let ((value, truth), mut outcomes) = (self.condition(condition)?, Vec::new());
        let mut branch = |body: &Expression, fact: Formula| {
            self.branch(body.span, &mut outcomes, expect, |this, expect| {
                this.assume(&fact);
                this.expression(body, expect)
            })
        };
        let blocks = [branch(first, truth.clone())?, branch(second, truth.negated())?];
        self.join(span, Statement::If(value, blocks.into()), &outcomes, expect)
    }

    /// `a & b` or `a | b`, where `b` is computed only if `a` does not settle it.
    pub(super) fn short_circuit(
        &mut self,
        span: Span,
        (value, left): (Value, Formula),
        second: &Expression,
        is_and: bool,
    ) -> Result<Typed> {
        let (goes_on, mut right) = (if is_and { left.clone() } else { left.negated() }, Formula::TRUE);
        let (block, _, facts) = self.block(|this| {
            this.assume(&goes_on);
            let (value, truth) = this.condition(second)?;
            right = truth;
            Ok(Typed { value, ty: Type::Unit })
        })?;
        let learnt = facts.conjuncts().iter().filter(|fact| !goes_on.conjuncts().contains(fact)).cloned();
        self.assume(
            &goes_on.implies(Formula::all(learnt.chain([Formula::Constant(block.result.is_some())]))),
        );
        let settled = Block { steps: Vec::new(), result: Some(Value::Literal(Literal::Bool(!is_and))) };
        let (blocks, truth) = match is_and {
            true => ([block, settled], Formula::all([left, right])),
            false => ([settled, block], Formula::any([left, right])),
        };
        Ok(Typed { value: self.emit(span, Statement::If(value, blocks.into())), ty: Type::Bool(truth) })
    }

    /// Each arm knows that those before it have not matched. If none matches, the program fails.
    /// The symbols from `first` on are the subject's own.
    pub(super) fn arms(
        &mut self,
        span: Span,
        subject: &Typed,
        arms: &[Arm],
        expect: Expect<'_>,
        first: Symbol,
    ) -> Result<Typed> {
        let (mut blocks, mut outcomes, mut passed) = (Vec::new(), Vec::new(), Vec::new());
        for Arm { pattern, guard, body } in arms {
            blocks.push(self.branch(body.span, &mut outcomes, expect, |this, expect| {
                passed.iter().for_each(|fact| this.assume(fact));
                let mut matcher = Matcher::new(this, None, first);
                this.pattern(pattern, subject.clone(), &mut matcher)?;
                if let Some(guard) = guard {
                    let (value, truth) = this.condition(guard)?;
                    this.literal_test(guard.span, value, Literal::Bool(true), Some(truth), &mut matcher);
                }
                passed.push(Formula::any(matcher.misses));
                this.expression(body, expect)
            })?);
        }
        self.join(span, Statement::Match(blocks), &outcomes, expect)
    }

    /// `while condition do after`, or `repeat before until condition`.
    pub(super) fn repetition(
        &mut self,
        span: Span,
        before: Option<&Expression>,
        condition: &Expression,
        after: Option<&Expression>,
    ) -> Result<Typed> {
        let mut goes_on = Formula::TRUE;
        let (test, _, facts) = self.block(|this| {
            before.map(|body| this.check(body, &Type::Unit)).transpose()?;
            let (value, truth) = this.condition(condition)?;
            goes_on = if before.is_some() { truth.negated() } else { truth };
            let value = if before.is_some() { this.primitive(span, Primitive::Not, [value]) } else { value };
            Ok(Typed { value, ty: Type::Unit })
        })?;
        let (body, ..) = self.block(|this| {
            this.assume(&Formula::all([facts, goes_on]));
            after.map_or(Ok(Typed::UNIT), |body| this.check(body, &Type::Unit))
        })?;
        self.emit(span, Statement::While([test, body].into()));
        Ok(Typed::UNIT)
    }

    /// A `while` on a hidden variable, which moves from one bound towards the other.
    pub(super) fn foreach(&mut self, span: Span, foreach: &Foreach) -> Result<Typed> {
        let Foreach { counter, from, to, step, is_rising, body } = foreach;
        let ((start, first), (end, last), (stride, size)) =
            (self.integer(from)?, self.integer(to)?, self.integer(step)?);
        let is_positive = Number::default().is(Relation::Less, &size);
        self.prove(step.span, is_positive, |_, _| "the step of a `foreach` must be positive".into())?;
        let (low, high, test, advance) = match is_rising {
            true => (first, last, Primitive::AtMost, Primitive::Add),
            false => (last, first, Primitive::AtLeast, Primitive::Subtract),
        };
        let hidden = self.variable(&counter.form, Layout::Plain);
        let current = self.push(span, hidden, Statement::Value(start));
        let (test, ..) = self.block(|this| {
            Ok(Typed { value: this.primitive(span, test, [current.clone(), end]), ty: Type::Unit })
        })?;
        let (body, ..) = self.block(|this| {
            let range = Type::integer(&this.program.symbols, |it| {
                Formula::all([low.is(Relation::AtMost, it), it.is(Relation::AtMost, &high)])
            });
            let typed = this.emit_typed(counter.span, Statement::Value(current.clone()), &range);
            this.bind(counter, Local::Immutable(typed))?;
            this.check(body, &Type::Unit)?;
            let next = this.primitive(span, advance, [current, stride]);
            this.emit(span, Statement::Assign(hidden, next));
            Ok(Typed::UNIT)
        })?;
        self.emit(span, Statement::While([test, body].into()));
        Ok(Typed::UNIT)
    }
}

fn has_union(ty: &Type) -> bool {
    matches!(ty, Type::Union(..))
        || matches!(ty, Type::Tuple(parts) if parts.iter().any(|part| deep(|| has_union(part))))
}
