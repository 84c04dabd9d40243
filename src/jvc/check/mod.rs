//! The paper's optional type system: System F with inductive types, in which `Any` fits every type.
//! What has no annotation has the type `Any`, except where the type that is expected of it says more.

mod types;

use rustc_hash::FxHashMap;

use super::tree::{Base, BinderId, GlobalId, Kind, Match, Operation, Program, Role, TermId};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::Span;
use crate::base::stack::deep;
use types::{ANY, INT, STRING, Shape, TYPE, Type, Types};

/// The verdict on each of the file's declarations, and on its final term.
pub fn check(program: &Program) -> Vec<Result<()>> {
    let mut checker = Checker { program, types: Types::new(program), context: FxHashMap::default() };
    let own = (0..program.globals.len()).map(GlobalId).filter(|global| !program[*global].is_support);
    let placed = |span| move |problem: Diagnostic| problem.at(program.source.at(span));
    let mut verdicts: Vec<_> =
        own.map(|global| checker.global(global).map_err(placed(program[global].span))).collect();
    verdicts.extend(program.main.map(|main| checker.check(main, ANY).map_err(placed(program[main].span))));
    verdicts
}

struct Checker<'p> {
    program: &'p Program,
    types: Types<'p>,
    context: FxHashMap<BinderId, Type>,
}

impl Checker<'_> {
    fn global(&mut self, id: GlobalId) -> Result<()> {
        let (program, global) = (self.program, &self.program[id]);
        match global.role {
            Role::Definition(None) => Err(program.reject(
                Code::Declaration,
                global.span,
                format!("`{}` is declared but never defined", global.name),
            )),
            Role::Definition(Some(body)) => {
                let ty = self.annotation(global.annotation)?;
                self.check(body, ty)
            }
            Role::Type { parameters } => {
                let Some(arity) = global.annotation else { return Ok(()) };
                let (found, wanted) =
                    (self.types.evaluate(arity)?, self.types.function(&vec![TYPE; parameters], TYPE));
                self.require(program[arity].span, found, wanted)
            }
            Role::Constructor { of, .. } => {
                let Some(ty) = global.annotation else { return Ok(()) };
                self.sort(ty)?;
                let (fields, result) = program.arrows(ty);
                let mut wanted = self.types.make(Shape::Data(of));
                for parameter in fields.into_iter().take(self.parameters(of)) {
                    let variable = self.types.variable(parameter);
                    wanted = self.types.make(Shape::Apply(wanted, variable));
                }
                let found = self.types.evaluate(result)?;
                let rule =
                    "a constructor takes its type's parameters first, and gives the type at just those";
                self.require(program[result].span, found, wanted).map_err(|problem| problem.note(rule))
            }
        }
    }

    fn parameters(&self, inductive: GlobalId) -> usize {
        if let Role::Type { parameters } = self.program[inductive].role { parameters } else { 0 }
    }

    fn builtin(&mut self, name: &str) -> Type {
        self.types.make(Shape::Data(self.program.support[name]))
    }

    fn require(&mut self, span: Span, found: Type, wanted: Type) -> Result<()> {
        if self.types.fits(found, wanted)? {
            return Ok(());
        }
        let (wanted, found) = (self.types.show(wanted), self.types.show(found));
        Err(self
            .program
            .reject(Code::TypeMismatch, span, "type mismatch")
            .note(format!("expected {wanted}\n   found {found}")))
    }

    /// The level of the universe that a type is in, unless its type is `Any`.
    fn sort(&mut self, term: TermId) -> Result<Option<u32>> {
        let ty = self.infer(term, ANY)?;
        match self.types.shape(ty) {
            Shape::Universe(level) => Ok(Some(level)),
            Shape::Base(Base::Any) => Ok(None),
            _ => {
                let message = format!("expected a type, found a term of type {}", self.types.show(ty));
                Err(self.program.reject(Code::NotAType, self.program[term].span, message))
            }
        }
    }

    fn annotation(&mut self, annotation: Option<TermId>) -> Result<Type> {
        annotation.map(|term| self.sort(term)).transpose()?;
        self.types.annotated(annotation)
    }

    /// Brings a variable into the context, for a value of the given type.
    fn bind(&mut self, binder: BinderId, given: Type) -> Result<Type> {
        let ty = match self.program[binder].annotation {
            None => given,
            annotation @ Some(term) => {
                let ty = self.annotation(annotation)?;
                self.require(self.program[term].span, ty, given)?;
                ty
            }
        };
        self.context.insert(binder, ty);
        Ok(ty)
    }

    fn check(&mut self, term: TermId, wanted: Type) -> Result<()> {
        self.checked(term, wanted).map(drop)
    }

    fn checked(&mut self, term: TermId, wanted: Type) -> Result<Type> {
        let found = self.infer(term, wanted)?;
        self.require(self.program[term].span, found, wanted).map(|()| found)
    }

    /// The type of a term. What is wanted of it goes down to λs and branches.
    fn infer(&mut self, term: TermId, wanted: Type) -> Result<Type> {
        let program = self.program;
        deep(|| match program.kind(term) {
            Kind::Integer(_) => Ok(INT),
            Kind::String(_) => Ok(STRING),
            Kind::Base(_) => Ok(TYPE),
            Kind::Universe(level) => Ok(self.types.make(Shape::Universe(level + 1))),
            Kind::Local(binder) => Ok(self.context.get(binder).copied().unwrap_or(ANY)),
            Kind::Global(global) => match program[*global].role {
                Role::Type { parameters } => Ok(self.types.function(&vec![TYPE; parameters], TYPE)),
                _ => self.types.annotated(program[*global].annotation),
            },
            Kind::Operation(operation) => Ok(self.operation(*operation)),
            Kind::Apply(..) => self.application(term, wanted),
            Kind::Lambda(binder, body) => self.lambda(*binder, *body, wanted),
            Kind::Pi(binder, result) => self.function_type(term, *binder, *result),
            Kind::Let(binder, body) => self.bindings(&[*binder], *body, wanted),
            Kind::LetRec(binders, body) => self.bindings(binders, *body, wanted),
            Kind::If(condition, yes, no) => {
                let boolean = self.builtin("Bool");
                self.check(*condition, boolean)?;
                let results = vec![self.checked(*yes, wanted)?, self.checked(*no, wanted)?];
                self.join(results)
            }
            Kind::Match(matching) => self.matching(matching, wanted),
            Kind::Annotated(inner, ty) => {
                let ty = self.annotation(Some(*ty))?;
                self.check(*inner, ty).map(|()| ty)
            }
            Kind::Bottom(ty) => self.annotation(Some(*ty)),
        })
    }

    /// Branches that differ have only `Any` in common.
    fn join(&mut self, results: Vec<Type>) -> Result<Type> {
        for pair in results.windows(2) {
            if !self.types.fits(pair[0], pair[1])?
                || matches!(self.types.shape(pair[1]), Shape::Base(Base::Any))
            {
                return Ok(ANY);
            }
        }
        Ok(results.first().copied().unwrap_or(ANY))
    }

    fn operation(&mut self, operation: Operation) -> Type {
        use Operation::{
            Add, Divide, Greater, GreaterOrEqual, Less, LessOrEqual, Multiply, Remainder, Subtract,
        };
        let (boolean, action) = (self.builtin("Bool"), self.builtin("IO"));
        let (parameters, result): (&[Type], _) = match operation {
            Add | Subtract | Multiply | Divide | Remainder => (&[INT, INT], INT),
            Less | LessOrEqual | Greater | GreaterOrEqual => (&[INT, INT], boolean),
            Operation::Equal => (&[ANY, ANY], boolean),
            Operation::Sequence => (&[ANY, ANY], ANY),
            Operation::Bind => (&[action, self.types.function(&[ANY], action)], action),
            Operation::Show => (&[ANY], STRING),
            Operation::Concatenate => (&[STRING, STRING], STRING),
            Operation::ToInteger => (&[STRING], INT),
            Operation::IsInteger | Operation::IsFunction => (&[ANY], boolean),
            Operation::Trace | Operation::Fail | Operation::Foreign => (&[ANY], ANY),
        };
        self.types.function(parameters, result)
    }

    fn application(&mut self, term: TermId, wanted: Type) -> Result<Type> {
        let (head, arguments) = self.program.spine(term);
        match (self.program.kind(head), arguments.as_slice()) {
            (Kind::Operation(Operation::Trace), [value]) => return self.checked(*value, wanted),
            (Kind::Operation(Operation::Sequence), [first, second]) => {
                self.check(*first, ANY)?;
                return self.checked(*second, wanted);
            }
            (Kind::Operation(Operation::Equal), [left, right]) => {
                let ty = self.infer(*left, ANY)?;
                self.check(*right, ty)?;
                return Ok(self.builtin("Bool"));
            }
            _ => {}
        }
        let mut ty = self.infer(head, ANY)?;
        for argument in arguments {
            let (variable, domain, result) = match self.types.shape(ty) {
                Shape::Pi(variable, domain, result) => (variable, domain, result),
                Shape::Base(Base::Any) => (None, ANY, ANY),
                _ => {
                    let message = format!("this argument is given to a term of type {}", self.types.show(ty));
                    return Err(self
                        .program
                        .reject(Code::Arity, self.program[argument].span, message)
                        .note("it is not a function"));
                }
            };
            self.check(argument, domain)?;
            let value = self.types.annotated(variable.and(Some(argument)))?;
            ty = self.types.substitute(result, variable, value)?;
        }
        Ok(ty)
    }

    fn lambda(&mut self, binder: BinderId, body: TermId, wanted: Type) -> Result<Type> {
        if let Shape::Pi(variable, domain, result) = self.types.shape(wanted) {
            self.bind(binder, domain)?;
            let own = variable.map_or(ANY, |_| self.types.variable(binder));
            let result = self.types.substitute(result, variable, own)?;
            return self.check(body, result).map(|()| wanted);
        }
        let (domain, result) = (self.bind(binder, ANY)?, self.infer(body, ANY)?);
        Ok(self.types.make(Shape::Pi(self.types.meanings.get(&binder).copied(), domain, result)))
    }

    fn function_type(&mut self, term: TermId, binder: BinderId, result: TermId) -> Result<Type> {
        let annotation = self.program[binder].annotation;
        let from = annotation.map(|domain| self.sort(domain)).transpose()?.flatten();
        let domain = self.types.annotated(annotation)?;
        self.context.insert(binder, domain);
        if from.unwrap_or(0) > 1 || self.sort(result)?.unwrap_or(0) > 0 {
            let rule = "a function may take a value or a type, and must give a value";
            return Err(self
                .program
                .reject(Code::Universe, self.program[term].span, "System F has no such function type")
                .note(rule));
        }
        Ok(TYPE)
    }

    fn bindings(&mut self, binders: &[BinderId], body: TermId, wanted: Type) -> Result<Type> {
        let types = binders.iter().map(|binder| self.bind(*binder, ANY)).collect::<Result<Vec<_>>>()?;
        for (binder, ty) in binders.iter().zip(types) {
            self.program[*binder].value.map_or(Ok(()), |value| self.check(value, ty))?;
        }
        self.checked(body, wanted)
    }

    fn matching(&mut self, matching: &Match, wanted: Type) -> Result<Type> {
        let subjects =
            matching.subjects.iter().map(|subject| self.infer(*subject, ANY)).collect::<Result<Vec<_>>>()?;
        let declared = matching.result.map(|result| self.annotation(Some(result))).transpose()?;
        let mut results = Vec::new();
        for arm in &matching.arms {
            arm.patterns.iter().zip(&subjects).try_for_each(|(pattern, ty)| self.pattern(*pattern, *ty))?;
            results.push(self.checked(arm.body, declared.unwrap_or(wanted))?);
        }
        declared.map_or_else(|| self.join(results), Ok)
    }

    /// A variable in the place of a type's parameter is another name for that parameter.
    fn pattern(&mut self, pattern: BinderId, subject: Type) -> Result<()> {
        let program = self.program;
        let subject = self.bind(pattern, subject)?;
        let Some((constructor, fields)) = &program[pattern].shape else { return Ok(()) };
        let Role::Constructor { of, .. } = program[*constructor].role else { return Ok(()) };
        let (head, arguments) = self.types.spine(subject);
        let own = self.types.make(Shape::Data(of));
        if !self.types.fits(head, own)? {
            let (name, subject) = (&program[*constructor].name, self.types.show(subject));
            return Err(program.reject(
                Code::Pattern,
                program[pattern].span,
                format!("`{name}` is not a constructor of {subject}"),
            ));
        }
        let mut ty = self.types.annotated(program[*constructor].annotation)?;
        for (position, field) in fields.iter().enumerate() {
            let Shape::Pi(variable, domain, result) = self.types.shape(ty) else { break };
            if position < self.parameters(of) {
                self.types.meanings.insert(*field, arguments.get(position).copied().unwrap_or(ANY));
            }
            deep(|| self.pattern(*field, domain))?;
            let value = self.types.variable(*field);
            ty = self.types.substitute(result, variable, value)?;
        }
        Ok(())
    }
}
