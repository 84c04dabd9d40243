//! Turns nested patterns into flat `case`s. Each arm is written once: when some arms fail, the code
//! calls a local function that tries the rest, so the result is no larger than the source.

use rustc_hash::FxHashMap;

use super::{Local, Lowering, otherwise, read, when};
use crate::base::stack::deep;
use crate::ir::{Branch, Constructor, Expression, Lambda, Node, Pattern, Variable};
use crate::jvc::tree::{BinderId, GlobalId, Match, TermId};

/// What is left to test of an arm.
struct Row<'p> {
    tests: Vec<Test<'p>>,
    body: TermId,
}

struct Test<'p> {
    subject: Variable,
    constructor: GlobalId,
    fields: &'p [BinderId],
}

impl<'p> Lowering<'p> {
    pub(super) fn matching(&mut self, site: TermId, matching: &'p Match) -> Expression {
        let subjects = matching.subjects.iter().map(|subject| self.term(*subject)).collect();
        self.naming(subjects, |this, subjects| {
            let mut rows = Vec::new();
            for arm in &matching.arms {
                let mut row = Row { tests: Vec::new(), body: arm.body };
                this.require(&mut row, &arm.patterns, subjects);
                rows.push(row);
            }
            let nil = Node::Construct(Constructor::Nil, Vec::new());
            let values = subjects.iter().rfold(nil, |rest, subject| {
                Node::Construct(Constructor::Cons, vec![read(subject), rest.into()])
            });
            let failure = this.fail(site, "no_match", vec![values.into()]);
            if !matching.is_case {
                return this.with_fallback(failure, |this, fallback| this.rows(rows, fallback));
            }
            let default = rows.iter().position(|row| row.tests.is_empty());
            let default = default.and_then(|position| rows.drain(position..).next());
            let default = default.map_or(failure, |row| this.term(row.body));
            let test = this.support("isConstructor", vec![read(&subjects[0])]);
            let refusal = this.fail(site, "not_a_constructor", vec![read(&subjects[0])]);
            let checked = Node::Case(test, vec![when("true", default), when("false", refusal)]);
            this.with_fallback(checked.into(), |this, fallback| this.rows(rows, fallback))
        })
    }

    /// Adds the tests that these patterns make of these values, and binds their variables.
    fn require(&mut self, row: &mut Row<'p>, patterns: &'p [BinderId], subjects: &[Variable]) {
        for (pattern, subject) in patterns.iter().zip(subjects).rev() {
            self.locals.insert(*pattern, Local::Value(subject.clone()));
            if let Some((constructor, fields)) = &self.program[*pattern].shape {
                row.tests.push(Test { subject: subject.clone(), constructor: *constructor, fields });
            }
        }
    }

    fn with_fallback(
        &mut self,
        fallback: Expression,
        body: impl FnOnce(&mut Self, &Variable) -> Expression,
    ) -> Expression {
        let variable = self.fresh("otherwise");
        let body = body(self, &variable);
        Node::Let(variable, Node::Lambda(Lambda { parameters: Vec::new(), body: fallback }).into(), body)
            .into()
    }

    fn rows(&mut self, mut rows: Vec<Row<'p>>, fallback: &Variable) -> Expression {
        let Some(first) = rows.first() else { return Node::Apply(read(fallback), Vec::new()).into() };
        let Some(Test { subject, .. }) = first.tests.last() else { return self.term(first.body) };
        let subject = subject.clone();
        let tests_subject = |row: &&Row| row.tests.iter().rev().any(|test| test.subject.id == subject.id);
        let later = rows.split_off(rows.iter().take_while(tests_subject).count());
        deep(|| {
            if later.is_empty() {
                return self.switch(&subject, rows, fallback);
            }
            let later = self.rows(later, fallback);
            self.with_fallback(later, |this, fallback| this.switch(&subject, rows, fallback))
        })
    }

    /// One `case` for rows that all test the subject. Rows of different constructors exclude each other.
    fn switch(&mut self, subject: &Variable, rows: Vec<Row<'p>>, fallback: &Variable) -> Expression {
        let mut groups: Vec<(GlobalId, Vec<Variable>, Vec<Row>)> = Vec::new();
        let mut positions = FxHashMap::default();
        for mut row in rows {
            let Some(test) = row.tests.iter().rposition(|test| test.subject.id == subject.id) else {
                continue;
            };
            let Test { constructor, fields, .. } = row.tests.remove(test);
            let position = *positions.entry(constructor).or_insert_with(|| {
                let variables = fields.iter().map(|field| self.fresh(&self.program[*field].name)).collect();
                groups.push((constructor, variables, Vec::new()));
                groups.len() - 1
            });
            let (_, variables, group) = &mut groups[position];
            self.require(&mut row, fields, variables);
            group.push(row);
        }
        let mut branches = Vec::new();
        for (constructor, variables, rows) in groups {
            let pattern = Pattern::Constructor(self.constructor(constructor), variables);
            branches.push(Branch { pattern, body: self.rows(rows, fallback) });
        }
        branches.push(otherwise(self.rows(Vec::new(), fallback)));
        Node::Case(read(subject), branches).into()
    }
}
