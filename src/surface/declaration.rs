//! Declarations: each is elaborated, then handed to the kernel.

use std::sync::Arc;

use super::library::{Global, Rules, lower, with_implicit};
use super::local::{Local, Variable, terms};
use super::recursion::Recursion;
use super::state::{Elaborator, Result};
use super::term::Term;
use super::tree::{Declaration, Expression, Form, Group, Kind, Word};
use crate::diagnostic::Diagnostic;
use crate::kernel::{self, Arena, Definition, Family, Flaw, Machine, Name, Reason, Rejection, Step};
use crate::source::Span;
use crate::syntax;

/// A name that a declaration gives, where it does, and its definition or why there is none.
pub type Member = (Word, Span, std::result::Result<Arc<Definition>, String>);

impl Declaration {
    /// The names that it gives.
    pub(super) fn names(&self) -> Vec<Word> {
        let (made, members) = match &self.form {
            Form::Import => return Vec::new(),
            Form::Data(members) => (None, &members[..]),
            Form::Record(members) => (Some(self.record_constructor()), &members[..]),
            _ => (None, &[][..]),
        };
        let members = members.iter().flat_map(|group| group.names.iter().cloned());
        [self.name.clone()].into_iter().chain(made).chain(members).filter(|name| &*name.text != "_").collect()
    }

    fn record_constructor(&self) -> Word {
        Word { text: format!("{}.Make", self.name.text).into(), span: self.name.span }
    }
}

impl Elaborator<'_> {
    pub fn declaration(&mut self, declaration: &Declaration) -> Result<Vec<Member>> {
        let Declaration { name, span, form, .. } = declaration;
        let (parameters, result) = self.signature(declaration)?;
        let definition = match form {
            Form::Import => return Ok(Vec::new()),
            Form::Data(members) | Form::Record(members) => {
                return self.family(declaration, &parameters, &result, members);
            }
            Form::Definition(body) => self.definition(declaration, parameters, result, body)?,
            Form::Postulate => self.assume(declaration, &parameters, &result, None)?,
            Form::Foreign(target) => self.assume(declaration, &parameters, &result, Some(target))?,
        };
        Ok(vec![(name.clone(), *span, Ok(definition))])
    }

    /// A postulate of the type of a definition whose body fails, so that its users can still be checked.
    pub fn stand_in(&mut self, declaration: &Declaration) -> Result<Arc<Definition>> {
        let (parameters, result) = self.signature(declaration)?;
        self.assume(declaration, &parameters, &result, None)
    }

    /// A closed term on its own.
    pub fn term(&mut self, name: Name, expression: &Expression) -> Result<Arc<Definition>> {
        let (term, ty) = self.infer(expression)?;
        self.finish()?;
        self.define_named(expression.span, name, &ty, &term, None)
    }

    fn signature(&mut self, declaration: &Declaration) -> Result<(Vec<Local>, Term)> {
        let parameters =
            self.telescope(&declaration.parameters)?.into_iter().map(|(local, _)| local).collect();
        let result = match (&declaration.ty, &declaration.form) {
            (Some(ty), _) => self.ty(ty)?.0,
            (None, Form::Data(_) | Form::Record(_)) => Term::sort(1),
            (None, _) => self.unknown_type(declaration.name.span),
        };
        self.force()?;
        Ok((parameters, result))
    }

    fn reference_to(&self, name: &str) -> Name {
        format!("{}/{name}", self.host.module).into()
    }

    fn lowered(&self, span: Span, term: &Term) -> Result<kernel::Term> {
        let unknown = || self.error(span, "cannot infer all the types here").note("give more of them").into();
        lower(&self.fill(term)).ok_or_else(unknown)
    }

    fn record(&mut self, definition: &Arc<Definition>, ty: &Term, body: Option<&Term>, rules: Option<Rules>) {
        let (ty, body) = (self.fill(ty), body.map(|body| self.fill(body)));
        self.host.library.insert(Global { definition: definition.clone(), ty, body, rules });
    }

    fn definition(
        &mut self,
        declaration: &Declaration,
        mut parameters: Vec<Local>,
        mut goal: Term,
        mut body: &Expression,
    ) -> Result<Arc<Definition>> {
        let ty = self.pi(&parameters, &goal);
        let function = self.scope.bind(Variable::hidden(declaration.name.text.clone(), ty.clone()));
        while let Kind::Function(groups, inner) = &*body.kind
            && declaration.ty.is_some()
        {
            self.bind_parameters(groups, &mut parameters, &mut goal)?;
            body = inner;
        }
        self.recursion = Some(Recursion::new(self, function, &parameters, body.span));
        let plain = self.check(body, &goal)?;
        self.finish()?;
        let (term, rules) = self.recursive_function(body, &self.fill(&goal), &plain)?;
        self.define(declaration.name.span, &declaration.name.text, &ty, &term, rules)
    }

    pub fn define(
        &mut self,
        span: Span,
        name: &str,
        ty: &Term,
        body: &Term,
        rules: Option<Rules>,
    ) -> Result<Arc<Definition>> {
        self.define_named(span, self.reference_to(name), ty, body, rules)
    }

    fn define_named(
        &mut self,
        span: Span,
        name: Name,
        ty: &Term,
        body: &Term,
        rules: Option<Rules>,
    ) -> Result<Arc<Definition>> {
        let (lowered_type, lowered, arena) =
            (self.lowered(span, ty)?, self.lowered(span, body)?, Arena::new());
        let mut machine = self.machine(&arena);
        let verdict = (self.host.define)(&mut machine, name, &lowered_type, &lowered);
        let definition = verdict.map_err(|rejection| self.rejected(span, &mut machine, rejection))?;
        self.record(&definition, ty, Some(body), rules);
        Ok(definition)
    }

    fn assume(
        &mut self,
        declaration: &Declaration,
        parameters: &[Local],
        result: &Term,
        target: Option<&[Word; 2]>,
    ) -> Result<Arc<Definition>> {
        self.finish()?;
        let (name, ty) = (self.reference_to(&declaration.name.text), self.pi(parameters, result));
        let (lowered, arena) = (self.lowered(declaration.name.span, &ty)?, Arena::new());
        let mut machine = self.machine(&arena);
        let verdict = match target {
            Some(target) => machine.foreign(name, &lowered, target.each_ref().map(|word| word.text.clone())),
            None => machine.postulate(name, &lowered),
        };
        let definition = verdict.map_err(|flaw| self.flawed(declaration, &[], &mut machine, flaw))?;
        self.record(&definition, &ty, None, None);
        Ok(definition)
    }

    fn family(
        &mut self,
        declaration: &Declaration,
        parameters: &[Local],
        result: &Term,
        members: &[Group],
    ) -> Result<Vec<Member>> {
        let (name, ty) = (&declaration.name, self.pi(parameters, result));
        let itself = self.scope.bind(Variable::new(name.text.clone(), ty.clone()));
        let (mut constructors, mut fields) = (Vec::new(), Vec::new());
        if let Form::Record(_) = declaration.form {
            fields = self.telescope(members)?.into_iter().map(|(local, _)| local).collect();
            let made = self.pi(&fields, &itself.term().apply(terms(parameters)));
            constructors.push((declaration.record_constructor(), declaration.span, made));
        } else {
            self.slot(Some(&name.text), itself.term());
            for group in members {
                let Some(written) = group.ty.as_ref().filter(|_| !group.implicit) else {
                    return Err(self.error(group.span, "a constructor is written `(Name : type)`").into());
                };
                let (ty, _) = self.ty(written)?;
                constructors.extend(group.names.iter().map(|name| (name.clone(), group.span, ty.clone())));
            }
        }
        self.finish()?;

        let (mut lowered, mut types) = (Vec::new(), Vec::new());
        for (name, span, ty) in &constructors {
            let ty = with_implicit(&self.pi(parameters, ty), &|position| position < parameters.len());
            let ty = ty.close(std::slice::from_ref(&itself));
            lowered.push((self.reference_to(&name.text), self.lowered(*span, &ty)?));
            types.push(ty);
        }
        let (reference, lowered_type) = (self.reference_to(&name.text), self.lowered(name.span, &ty)?);
        let whole = kernel::Declaration {
            name: reference,
            ty: lowered_type,
            parameters: parameters.len(),
            constructors: lowered,
        };
        let arena = Arena::new();
        let mut machine = self.machine(&arena);
        let family = machine
            .declare(&whole)
            .map_err(|flaw| self.flawed(declaration, &constructors, &mut machine, flaw))?;

        self.record(&family.definition, &ty, None, None);
        let mut made = vec![(name.clone(), declaration.span, Ok(family.definition.clone()))];
        for (((name, span, _), ty), constructor) in
            constructors.into_iter().zip(types).zip(&family.constructors)
        {
            self.record(
                &constructor.definition,
                &ty.instantiate(&[Term::constant(&family.definition)]),
                None,
                None,
            );
            made.push((name, span, Ok(constructor.definition.clone())));
        }
        if !fields.is_empty() {
            made.extend(self.projections(&family, parameters, &fields, members)?);
        }
        Ok(made)
    }

    /// As in Coq, a field that may not be taken out has no projection, and the record stands without it.
    fn projections(
        &mut self,
        family: &Arc<Family>,
        parameters: &[Local],
        fields: &[Local],
        groups: &[Group],
    ) -> Result<Vec<Member>> {
        let ty = Term::constant(&family.definition).apply(terms(parameters));
        let record = self.scope.bind(Variable::new("record", ty));
        let all = [parameters, std::slice::from_ref(&record)].concat();
        let names = groups.iter().flat_map(|group| group.names.iter().map(|name| (name, group.span)));
        let (mut made, mut earlier, mut missing) = (Vec::new(), Vec::new(), Vec::new());
        for ((field, (name, span)), shape) in fields.iter().zip(names).zip(&family.constructors[0].fields) {
            let result = self.fill(&field.ty).replace(&earlier);
            if shape.sort > family.reach || result.mentions(&missing) {
                let reason = match family.sort {
                    0 => "only proofs can be taken out of a record in `Prop`",
                    _ => {
                        "a type cannot be taken out of a record in `Type`; declare the record in `Type2` or above"
                    }
                };
                made.push((name.clone(), span, Err(reason.into())));
                missing.push(field.clone());
                continue;
            }
            let eliminator = self.eliminator_into(span, family, shape.sort, false)?;
            let parts = [
                self.lambda(std::slice::from_ref(&record), &result),
                self.lambda(fields, &field.term()),
                record.term(),
            ];
            let body = self.lambda(&all, &Term::constant(&eliminator).apply(terms(parameters)).apply(parts));
            let ty = with_implicit(&self.pi(&all, &result), &|position| position < parameters.len());
            let definition = self.define(name.span, &name.text, &ty, &body, None)?;
            earlier.push((field.clone(), Term::constant(&definition).apply(terms(&all))));
            made.push((name.clone(), span, Ok(definition)));
        }
        Ok(made)
    }

    /// What the elaborator let through and the kernel does not.
    fn rejected<'t>(
        &self,
        span: Span,
        machine: &mut Machine<'t>,
        rejection: Rejection<'t>,
    ) -> Box<Diagnostic> {
        if let Reason::Stopped(stop) = *rejection.reason {
            return super::state::stopped(stop);
        }
        let binders = rejection.path.iter().filter(|step| **step == Step::Body).count();
        let names: Vec<Name> = (0..binders).map(|level| format!("x{level}").into()).collect();
        let Diagnostic { message, notes, .. } = syntax::explain(machine, &names, *rejection.reason);
        Box::new(
            notes
                .into_iter()
                .fold(self.error(span, format!("the kernel rejects this: {message}")), Diagnostic::note),
        )
    }

    fn flawed<'t>(
        &self,
        declaration: &Declaration,
        constructors: &[(Word, Span, Term)],
        machine: &mut Machine<'t>,
        flaw: Flaw<'t>,
    ) -> Box<Diagnostic> {
        let (name, written) =
            (&declaration.name.text, declaration.ty.as_ref().map_or(declaration.name.span, |ty| ty.span));
        let place = |constructor: usize, field: usize| {
            match &declaration.form {
                Form::Record(groups) => {
                    groups.iter().flat_map(|group| group.names.iter().map(|_| group.span)).nth(field)
                }
                Form::Data(groups) => {
                    let group = groups.iter().find(|group| group.span == constructors[constructor].1);
                    group.and_then(|group| field_span(group.ty.as_ref()?, field))
                }
                _ => None,
            }
            .unwrap_or(constructors[constructor].1)
        };
        Box::new(match flaw {
            Flaw::IllTyped(rejection) => return self.rejected(declaration.name.span, machine, rejection),
            Flaw::Hierarchy => self.error(declaration.name.span, "data types need the stratified hierarchy"),
            Flaw::Malformed => Diagnostic::from(kernel::NoEliminator::IllTyped).at(self.host.source.at(declaration.name.span)),
            Flaw::NoSort => self.error(written, "the type of a data type must end in a sort, such as `Type` or `Prop`"),
            Flaw::NotAProgram => self
                .error(written, "a foreign function must be a program, whose type is in `Type`")
                .note("no Erlang code can vouch for a proof or a type; use `postulate` to assume one"),
            Flaw::Conclusion { constructor } => self
                .error(constructors[constructor].1, format!("a constructor must give a `{name}` with the declared parameters"))
                .note(format!("what differs between constructors must be an index, after the `:`; an index may not mention `{name}`")),
            Flaw::Negative { constructor, field } => self
                .error(place(constructor, field), format!("`{name}` is not strictly positive: it occurs to the left of an arrow"))
                .note("with such a type a program could run for ever, and so prove anything"),
            Flaw::Misplaced { constructor, field } => self
                .error(place(constructor, field), format!("`{name}` is not strictly positive: it occurs as an argument of another type"))
                .note("it may be a parameter of a data type that only holds values of it, as `List` does, and never an index"),
            Flaw::TooLarge { constructor, field, sort } => self
                .error(place(constructor, field), format!("this field is too large for the universe of `{name}`"))
                .note(format!("its type is in `Type{sort}`, so `{name}` must be in that sort or a higher one")),
        })
    }
}

fn field_span(mut ty: &Expression, mut field: usize) -> Option<Span> {
    while let Kind::Pi(groups, body) = &*ty.kind {
        for group in groups {
            let Some(later) = field.checked_sub(group.names.len().max(1)) else { return Some(group.span) };
            field = later;
        }
        ty = body;
    }
    None
}
