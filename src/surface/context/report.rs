//! What is said when types do not fit, and when something is left to infer.

use super::{Context, Result, Source};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Family;
use crate::surface::print::Printer;
use crate::surface::term::{Node, Purpose, Scope, Term, lift};

/// The steps that may go into making one message easier to read.
const STEPS_FOR_A_MESSAGE: u64 = 20_000;
/// How many variables of a scope are shown.
const VARIABLES: usize = 40;

impl<'a> Context<'a> {
    pub fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::rejected(message).coded(code).at(self.host.source.at(span))
    }

    pub fn cannot_infer(&self, span: Span) -> Diagnostic {
        self.error(Code::CannotInfer, span, "cannot infer the types here")
    }

    /// Notes an error and goes on. What may only follow from an earlier error is left out.
    pub fn report(&mut self, problem: Diagnostic) {
        let follows =
            !self.errors.is_empty() && matches!(problem.code, Some(Code::CannotInfer | Code::Consequence));
        self.errors.extend((!follows).then_some(problem));
    }

    /// Completes an error that is about a type, with a note that shows the type.
    pub fn about_type(
        &mut self,
        problem: Diagnostic,
        ty: &Term,
        note: impl FnOnce(String) -> String,
    ) -> Box<Diagnostic> {
        let problem = problem.note(note(self.show(ty)));
        self.blamed(problem, ty)
    }

    /// Says if an earlier failure keeps a type from being what it should.
    pub fn blamed(&mut self, problem: Diagnostic, ty: &Term) -> Box<Diagnostic> {
        let cause =
            self.briefly(|this| this.whnf(ty).and_then(|ty| this.stuck_on(&ty))).unwrap_or(ty.clone());
        Box::new(match cause.definition() {
            _ if cause.is_error() || cause.is_flexible() && !self.errors.is_empty() => {
                problem.coded(Code::Consequence)
            }
            Some(failed) if self.names.is_stand_in(failed) => problem.note(format!(
                "this may be because `{}` fails, and so cannot be unfolded",
                failed.short_name()
            )),
            _ => problem,
        })
    }

    /// Does work that is only for a message, and gives up early.
    pub fn briefly<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        self.within(STEPS_FOR_A_MESSAGE, work)
    }

    /// Does work that does not count against the declaration, and gives up after so many steps.
    pub fn within<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        let outer = (self.steps, self.step_limit);
        self.step_limit = self.steps + steps;
        let result = self.scoped(work).ok();
        (self.steps, self.step_limit) = outer;
        result
    }

    pub fn printer(&self) -> Printer<'a> {
        Printer::new(self.host.library, self.names)
    }

    /// With its metavariables instantiated, and each `case` on a constructor taken.
    pub fn presentable(&mut self, term: &Term) -> Term {
        let term = self.instantiate(term);
        self.briefly(|this| this.reduce_inside(&term)).unwrap_or(term)
    }

    pub fn show(&mut self, term: &Term) -> String {
        self.printer().print(&self.presentable(term))
    }

    /// Two terms that differ, with their implicit arguments if nothing else tells them apart.
    fn show_pair(&mut self, terms: [&Term; 2]) -> [String; 2] {
        let terms = terms.map(|term| self.presentable(term));
        let show = |mut printer: Printer<'_>| terms.each_ref().map(|term| printer.print(term));
        let shown = show(self.printer());
        if shown[0] == shown[1] { show(self.printer().with_implicit_arguments()) } else { shown }
    }

    pub(super) fn mismatch(&mut self) -> Box<Diagnostic> {
        let mut problem = self.error(Code::TypeMismatch, self.place(), "type mismatch");
        if let Some(misfit) = self.constraints.misfit.take() {
            return Box::new(self.misfit(problem, misfit));
        }
        let Some([expected, found]) = self.constraints.origin.types.clone() else { return Box::new(problem) };
        let whole = self.show_pair([&expected, &found]);
        problem = problem.note(format!("expected {}\n   found {}", whole[0], whole[1]));
        let Some([left, right]) = self.briefly(|this| this.difference(&expected, &found)) else {
            return Box::new(problem);
        };
        let parts = self.show_pair([&left, &right]);
        if parts != whole && parts[0] != parts[1] {
            problem = problem.note(format!("they differ in `{}` and `{}`", parts[0], parts[1]));
        }
        let hints = [
            self.encoding_hint(&left, &right),
            self.encoding_hint(&right, &left),
            self.conversion_hint(&left, &right),
        ]
        .into_iter()
        .flatten();
        problem = hints.chain(self.dropped_equations()).fold(problem, Diagnostic::note);
        let [left, right] = self
            .briefly(|this| this.under_constructors([left.clone(), right.clone()]))
            .unwrap_or([left, right]);
        let problem = self.blamed(problem, &left);
        self.blamed(*problem, &right)
    }

    /// An argument would have to be inferred as something of the wrong sort, such as `A` as `Type` in `Cons Nat Nil`.
    fn misfit(&mut self, problem: Diagnostic, [solution, found, wanted]: [Term; 3]) -> Diagnostic {
        let are_sorts =
            [&found, &wanted].iter().all(|ty| matches!(self.instantiate(ty).node(), Node::Sort(_)));
        let [solution, found, wanted] = [solution, found, wanted].map(|term| self.show(&term));
        let problem = problem.note(format!(
            "an argument would have to be inferred as `{solution}`, which has the type `{found}`; it must have the type `{wanted}`"
        ));
        let advice = format!(
            "sorts are not cumulative: declare another version that takes `(A : {found})` in place of `(A : {wanted})`"
        );
        if are_sorts { problem.note(advice) } else { problem }
    }

    /// The first parts in which two types differ, reduced.
    fn difference(&mut self, left: &Term, right: &Term) -> Result<[Term; 2]> {
        self.step()?;
        let reduced = [self.whnf(left)?, self.whnf(right)?];
        let is_type = self
            .type_of(left)?
            .map(|ty| self.whnf(&ty))
            .transpose()?
            .is_some_and(|ty| matches!(ty.node(), Node::Sort(_)));
        let parts = match (reduced[0].node(), reduced[1].node()) {
            (Node::Pi(first), Node::Pi(second)) => {
                let (local, body) = self.open(first);
                vec![
                    (first.domain.clone(), second.domain.clone()),
                    (body, second.body.instantiate(&[local.term()])),
                ]
            }
            _ if is_type && reduced[0].has_same_head(&reduced[1]) && reduced[0].eliminator().is_none() => {
                reduced[0].arguments().into_iter().zip(reduced[1].arguments()).collect()
            }
            _ => Vec::new(),
        };
        for (left, right) in parts {
            if !self.instantiate(&left).is_flexible()
                && !self.instantiate(&right).is_flexible()
                && !self.are_equal(&left, &right)?
            {
                return deep(|| self.difference(&left, &right));
            }
        }
        if is_type {
            Ok([left.clone(), right.clone()])
        } else {
            Ok([self.computed(left)?, self.computed(right)?])
        }
    }

    /// The first fields in which two values of one constructor differ.
    fn under_constructors(&mut self, sides: [Term; 2]) -> Result<[Term; 2]> {
        self.step()?;
        if self.large_number(&sides[0])?.is_some() || self.large_number(&sides[1])?.is_some() {
            return Ok(sides);
        }
        let reduced = [self.whnf(&sides[0])?, self.whnf(&sides[1])?];
        if reduced[0].construction().is_some() && reduced[0].has_same_head(&reduced[1]) {
            for (left, right) in reduced[0].arguments().into_iter().zip(reduced[1].arguments()) {
                if !self.are_equal(&left, &right)? {
                    return deep(|| self.under_constructors([left, right]));
                }
            }
        }
        Ok(sides)
    }

    /// A value, computed as far as it gives constructors. What is stuck keeps its name, and a number is a literal.
    fn computed(&mut self, term: &Term) -> Result<Term> {
        self.step()?;
        if let Some(number) = self.large_number(term)? {
            return Ok(number);
        }
        let reduced = self.whnf(term)?;
        let Some((family, index, fields)) = reduced.construction().filter(|_| term.numeral().is_none())
        else {
            let is_plain = reduced.eliminator().is_none() && !matches!(reduced.node(), Node::Lambda(_));
            return Ok(if is_plain && term.numeral().is_none() { reduced } else { term.clone() });
        };
        let fields = fields.iter().map(|field| deep(|| self.computed(field))).collect::<Result<Vec<_>>>()?;
        let number = match (self.chain_shape(family, 1), &fields[..]) {
            (Some([zero, _]), []) if index == zero => Some(0u8.into()),
            (Some(_), [fewer]) => fewer.numeral().map(|fewer| fewer + 1u8),
            _ => None,
        };
        let literal = number.and_then(|number| self.numeral_at(number, family));
        let parameters = reduced.arguments().into_iter().take(family.parameters);
        Ok(literal.unwrap_or_else(|| reduced.head().apply(parameters).apply(fields)))
    }

    /// For a `Nat` where an `Int` is wanted, or a test where a proposition is.
    pub fn conversion_hint(&mut self, expected: &Term, found: &Term) -> Option<String> {
        let [expected, found] = [expected, found].map(|ty| self.briefly(|this| this.whnf(ty)));
        let (expected, found) = (expected?, found?);
        let has = |ty: &Term, name| {
            ty.family().is_some_and(|family| self.names.constructor_in(family, name).is_some())
        };
        if has(&expected, "OfNat") && has(&found, "Succ") || has(&expected, "Succ") && has(&found, "OfNat") {
            return Some("`OfNat n` makes an `Int` of a `Nat`, and `toNat i` goes the other way".into());
        }
        (matches!(expected.node(), Node::Sort(0)) && has(&found, "True"))
            .then(|| "to claim that a test holds, write `test == True`".into())
    }

    /// For a data type where its Church encoding is wanted, or the other way round.
    fn encoding_hint(&mut self, encoded: &Term, data: &Term) -> Option<String> {
        let (definition, reduced) =
            (self.instantiate(encoded).definition()?.clone(), self.briefly(|this| this.whnf(data))?);
        let family = reduced.family()?.clone();
        let is_encoding = matches!(self.briefly(|this| this.whnf(encoded))?.node(), Node::Pi(binder) if matches!(binder.domain.node(), Node::Sort(1)));
        let module = definition.name().strip_suffix("/@").filter(|_| is_encoding)?;
        let (encoded, data) = (self.show(encoded), self.show(data));
        let advice = match self
            .chain_shape(&family, 1)
            .filter(|_| module == "#Nat" && family.parameters + family.indices == 0)
        {
            Some(shape) => {
                let [zero, successor] = shape.map(|index| family.constructors[index].short_name());
                let methods = if shape[0] == 0 {
                    "#Nat/Zero (fun _ -> #Nat/Succ)"
                } else {
                    "(fun _ -> #Nat/Succ) #Nat/Zero"
                };
                format!(
                    "convert with `elim {data} (fun _ -> #Nat/@) {methods} n`, and back with `n {data} {successor} {zero}`"
                )
            }
            None => format!("use the functions of `{data}`, or convert the value with a fold"),
        };
        Some(format!(
            "`{encoded}` is Church-encoded, and is another type than the data type `{data}`; {advice}"
        ))
    }

    fn dropped_equations(&mut self) -> Vec<String> {
        let dropped = self.scope.locals().filter(|local| local.purpose == Purpose::DroppedEquation);
        let sides: Vec<_> = dropped.map(|local| local.ty.arguments()).collect();
        let note = |sides: &Vec<Term>| {
            let [left, right] = self.show_pair([sides.first()?, sides.get(1)?]);
            Some(format!(
                "a `case` around this had to drop the equation `{left} = {right}`, so this branch does not know it"
            ))
        };
        sides.iter().filter_map(note).take(3).collect()
    }

    pub(super) fn out_of_reach(&mut self, span: Span, family: &Family, level: u32) -> Diagnostic {
        let (name, sort) = (family.short_name(), self.show(&Term::sort(level)));
        if family.sort > 0 {
            return self.error(Code::OutOfReach, span, "a large type in `Type` cannot be inspected to make a type").note(format!(
                "`{name}` is in `Type` but has a field in a higher sort, so it cannot be eliminated into `{sort}`; \
                 declare it in `Type2` or above"
            ));
        }
        let problem = self
            .error(Code::OutOfReach, span, "a proof can be inspected only to make another proof")
            .note(format!(
                "`{name}` is in `Prop`, and the result's type is in `{sort}`; that is allowed only for a \
             proposition with no constructor, or with one whose fields are all proofs"
            ));
        self.parameter_hint(family).into_iter().fold(problem, Diagnostic::note)
    }

    /// For a proposition with one constructor, each of whose fields is a proof or is given as an index.
    fn parameter_hint(&mut self, family: &Family) -> Option<String> {
        let [constructor] = &family.constructors[..] else { return None };
        let (locals, conclusion) =
            self.briefly(|this| this.open_many(&lift(&constructor.ty()), usize::MAX))?;
        let fields =
            locals[family.parameters..].iter().zip(&constructor.fields).filter(|(_, field)| field.sort > 0);
        let is_index = |local| conclusion.arguments().iter().any(|index| index.variable() == Some(local));
        let binders = fields.map(|(local, _)| {
            is_index(local).then(|| format!("({} : {})", local.name, self.show(&local.ty)))
        });
        let (binders, name) = (binders.collect::<Option<Vec<_>>>()?.join(" "), family.short_name());
        Some(format!(
            "make `{binders}` a parameter of `{name}`, before the `:`, in place of an index and a field; it may still change in recursive fields"
        ))
    }

    pub(super) fn report_unsolved(&mut self) {
        self.report_holes();
        let entries = self.metavariables.entries.iter().enumerate();
        let mut unsolved = entries.filter(|(_, entry)| entry.solution.is_none()).filter_map(|(id, entry)| {
            match &entry.source {
                Source::Inferred(what) => Some((id, format!("cannot infer {what}"))),
                _ => None,
            }
        });
        let waiting = self.constraints.postponed.first().map(|postponed| postponed.origin.clone());
        let mut problem = match (unsolved.next(), &waiting) {
            _ if !self.errors.is_empty() => return,
            (Some((id, message)), _) => self.goal(Code::CannotInfer, id, message),
            (None, Some(origin)) => self.cannot_infer(origin.span),
            (None, None) => return,
        };
        if let Some([expected, found]) = waiting.and_then(|origin| origin.types.clone()) {
            let [expected, found] = self.show_pair([&expected, &found]);
            problem = problem.note(format!(
                "these types could not be compared yet:\nexpected {expected}\n   found {found}"
            ));
        }
        self.report(problem);
    }

    pub fn report_holes(&mut self) {
        for id in 0..self.metavariables.entries.len() {
            if let Source::Hole(name) = self.metavariables.entries[id].source.clone() {
                let problem = self.goal(Code::Hole, id, format!("the hole `?{name}` is still to be filled"));
                self.metavariables.entries[id].source = Source::Internal;
                self.report(problem);
            }
        }
    }

    /// An error at a metavariable, with its type and the variables in scope there.
    fn goal(&mut self, code: Code, id: usize, message: String) -> Diagnostic {
        let entry = &self.metavariables.entries[id];
        let (problem, ty, scope) =
            (self.error(code, entry.span, message), entry.ty.clone(), entry.scope.clone());
        problem.note(self.show_goal(ty, &scope))
    }

    pub fn show_goal(&mut self, ty: Option<Term>, scope: &Scope) -> String {
        let mut locals = scope.live(0);
        locals.retain(|local| local.purpose == Purpose::Written);
        let (omitted, mut printer) = (locals.len().saturating_sub(VARIABLES), self.printer());
        // The latest variable of a name is the one that the name means.
        locals[omitted..].iter().rev().for_each(|local| _ = printer.name(local));
        let mut lines =
            vec![format!("goal: {}", ty.map_or("a type".into(), |ty| printer.print(&self.presentable(&ty))))];
        lines.extend((!locals.is_empty()).then(|| "in scope:".into()));
        lines.extend((omitted > 0).then(|| format!("  … {omitted} more")));
        for local in &locals[omitted..] {
            let name = printer.name(local);
            let mut show = |term| printer.print(&self.presentable(term));
            let value = local.value.as_ref().map_or(String::new(), |value| format!(" = {}", show(value)));
            lines.push(format!("  {name} : {}{value}", show(&local.ty)));
        }
        lines.join("\n")
    }
}
