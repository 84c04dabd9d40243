//! What is said when there is no proof: a counterexample, or else the goal at which the search stopped.

use super::logic::{Class, Expr, Node, Writer};
use super::problem::Failure;
use super::search::{Origin, Sequent};
use super::testing::{Assignment, Tester};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::surface::context::Context;
use crate::surface::print::Printer;
use crate::surface::syntax::tree::Method;
use crate::surface::term::{Term, Variable};

/// How many results of an arbitrary function are shown, and how many facts.
const RESULTS: usize = 8;
const FACTS: usize = 20;

pub(super) struct Report<'r, 'a, 't> {
    pub context: &'r mut Context<'a>,
    pub tester: &'r Tester<'t>,
    /// What each variable of the search stands for.
    pub meanings: Vec<(Expr<'t>, Term)>,
}

impl<'t> Report<'_, '_, 't> {
    pub fn of(mut self, span: Span, method: Method, failure: Failure<'t>) -> Diagnostic {
        let mut printer = Printer::new(self.context.host.library, self.context.names);
        match failure {
            Failure::Refuted(values) => {
                let problem = self.context.error(Code::Unproved, span, "this does not hold");
                match self.counterexample(&mut printer, &values) {
                    shown if shown.is_empty() => problem,
                    shown => problem.note(format!("counterexample: {}", shown.join(", "))),
                }
            }
            Failure::Stuck(sequent) => {
                let (name, advice) = match method {
                    Method::Auto => ("auto", "prove a lemma about this goal, and name it: `by auto [lemma]`"),
                    _ => (
                        "simp",
                        "if it needs induction, try `by auto`; if it needs a lemma, `by simp [lemma]`",
                    ),
                };
                let problem = self.context.error(Code::Unproved, span, format!("`{name}` cannot prove this"));
                problem.note(self.stuck(&mut printer, &sequent)).note(advice)
            }
        }
    }

    fn term(&self, term: Expr<'t>) -> Term {
        Writer::new(self.meanings.iter().cloned(), &mut |_| Term::error()).with_zero_literals().write(term)
    }

    fn counterexample(&mut self, printer: &mut Printer<'_>, values: &Assignment<'t>) -> Vec<String> {
        let (mut shown, mut values) = (Vec::new(), Vec::from_iter(values));
        values.sort_by_cached_key(|(variable, _)| self.term(*variable).top());
        for (variable, value) in values {
            if variable.class() == Class::Proof || value.has_numerals() {
                continue;
            }
            let mut equation = |left: Expr<'t>, right| {
                format!("{} = {}", printer.print(&self.term(left)), printer.print(&self.term(right)))
            };
            match self.tester.table(*value) {
                Some(table) => shown.extend(
                    table.into_iter().take(RESULTS).map(|(at, result)| equation(variable.apply(at), result)),
                ),
                None => shown.push(equation(*variable, *value)),
            }
        }
        shown
    }

    fn stuck(&mut self, printer: &mut Printer<'_>, sequent: &Sequent<'t>) -> String {
        for variable in sequent.variables() {
            if self.meanings.iter().all(|(known, _)| *known != variable) {
                let local = self.context.scope.bind(Variable::new(variable.name(), self.term(variable.ty())));
                self.meanings.push((variable, local.term()));
            }
        }
        let mut lines =
            vec![format!("it stopped at: {}", printer.print(&self.term(with_comparisons(sequent.goal))))];
        let facts: Vec<_> =
            sequent.facts.iter().filter(|fact| fact.origin != Origin::Instance).take(FACTS).collect();
        lines.extend((!facts.is_empty()).then(|| "knowing:".into()));
        lines.extend(
            facts
                .iter()
                .map(|fact| format!("  {}", printer.print(&self.term(with_comparisons(fact.statement()))))),
        );
        lines.join("\n")
    }
}

/// The order on `Int` unfolds to a test: `(a <= b) == True` is shown as `a <= b`, and its denial as `b < a`.
fn with_comparisons(statement: Expr<'_>) -> Expr<'_> {
    if let Node::Pi(domain, body) = statement.node() {
        let variable = deep(|| with_comparisons(domain)).variable("x");
        return deep(|| with_comparisons(body.instantiate(&[variable]))).for_all(&[variable]);
    }
    let folded = || {
        let [test, result] = statement.equation().filter(|[test, _]| test.is_named("#Std/Int/leq"))?;
        let &[left, right] = test.arguments() else { return None };
        let (name, sides) = match result.is_named("#Std/Bool/True") {
            true => ("Int/AtMost", [left, right]),
            false => result.constructor_index().map(|_| ("Int/Below", [right, left]))?,
        };
        Some(statement.pool().standard(name)?.apply(&sides))
    };
    let parts = statement.operands().into_iter().filter(|(_, part)| part.class() == Class::Type);
    folded().unwrap_or_else(|| {
        parts.fold(statement, |whole, (at, part)| whole.with_operand(at, deep(|| with_comparisons(part))))
    })
}
