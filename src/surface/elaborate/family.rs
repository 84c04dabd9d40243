//! `data` and `record`, and what is said when the kernel refuses one.

use std::sync::Arc;

use super::Elaborator;
use super::declaration::Member;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::kernel::{self, Arena, Family, Flaw, Machine};
use crate::surface::context::Result;
use crate::surface::syntax::tree::{Declaration, Expression, Form, Group, Kind, Word};
use crate::surface::term::{Local, Term, Variable, terms};

impl Elaborator<'_> {
    pub(super) fn families(&mut self, declarations: &[Declaration]) -> Result<Vec<Vec<Member>>> {
        Err(self
            .error(Code::Declaration, declarations[0].span, "this kind of recursion is not supported")
            .into())
    }

    pub(super) fn family(&mut self, declaration: &Declaration) -> Result<Vec<Member>> {
        let (Form::Data(members) | Form::Record(members)) = &declaration.form else { return Ok(Vec::new()) };
        let (parameters, result) = &self.signature(declaration)?;
        let (name, ty) = (&declaration.name, self.pi(parameters, result));
        let itself = self.scope.bind(Variable::new(name.text.clone(), ty.clone()));
        let (mut constructors, mut fields) = (Vec::new(), Vec::new());
        if let Form::Record(_) = declaration.form {
            fields = self.telescope(members)?.into_iter().map(|(local, _)| local).collect();
            let made = self.pi(&fields, &itself.term().apply(terms(parameters)));
            constructors.push((declaration.record_constructor(), declaration.span, made));
        } else {
            self.slots.add_named(&name.text, itself.term());
            for group in members {
                let Some(written) = group.ty.as_ref().filter(|_| !group.implicit) else {
                    return Err(self
                        .error(Code::Declaration, group.span, "a constructor is written `(Name : type)`")
                        .into());
                };
                let (ty, _) = self.ty(written)?;
                constructors.extend(group.names.iter().map(|name| (name.clone(), group.span, ty.clone())));
            }
        }
        self.complete()?;

        let (mut lowered, mut types) = (Vec::new(), Vec::new());
        for (name, span, ty) in &constructors {
            let ty = self.pi(parameters, ty).with_implicit(&|position| position < parameters.len());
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

        self.record(&family.definition(), &ty, None, None);
        let mut made = vec![(name.clone(), declaration.span, Ok(family.definition()))];
        for (((name, span, _), ty), constructor) in
            constructors.into_iter().zip(types).zip(&family.constructors)
        {
            self.record(
                &constructor.definition(),
                &ty.instantiate(&[Term::constant(&family.definition())]),
                None,
                None,
            );
            made.push((name, span, Ok(constructor.definition())));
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
        let ty = Term::constant(&family.definition()).apply(terms(parameters));
        let record = self.scope.bind(Variable::new("record", ty));
        let all = [parameters, std::slice::from_ref(&record)].concat();
        let names = groups.iter().flat_map(|group| group.names.iter().map(|name| (name, group.span)));
        let (mut made, mut earlier, mut missing) = (Vec::new(), Vec::new(), Vec::new());
        for ((field, (name, span)), shape) in fields.iter().zip(names).zip(&family.constructors[0].fields) {
            let result = self.instantiate(&field.ty).replace(&earlier);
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
            let ty = self.pi(&all, &result).with_implicit(&|position| position < parameters.len());
            // An earlier record has the short name.
            let is_taken = self.names.own.contains_key(&name.text);
            let own = if is_taken {
                format!("{}.{}", family.short_name(), name.text)
            } else {
                name.text.to_string()
            };
            let definition =
                self.context.define(name.span, self.context.reference_to(&own), &ty, &body, None)?;
            earlier.push((field.clone(), Term::constant(&definition).apply(terms(&all))));
            made.push((name.clone(), span, Ok(definition)));
        }
        let usable = made.iter().filter_map(|(name, _, made)| Some((name.text.clone(), made.clone().ok()?)));
        self.global(&family.definition()).projections.get_or_init(|| usable.collect());
        Ok(made)
    }

    pub(super) fn flawed<'t>(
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
            Flaw::Hierarchy => self.error(Code::Declaration, declaration.name.span, "data types need the stratified hierarchy"),
            Flaw::Malformed => Diagnostic::from(kernel::NoEliminator::IllTyped).at(self.host.source.at(declaration.name.span)),
            Flaw::NoSort => self.error(Code::Declaration, written, "the type of a data type must end in a sort, such as `Type` or `Prop`"),
            Flaw::NotAProgram => self.error(Code::Declaration, written, "a foreign function must be a program, whose type is in `Type`")
                .note("no Erlang code can vouch for a proof or a type; use `postulate` to assume one"),
            Flaw::Conclusion { constructor } => self.error(Code::Declaration, constructors[constructor].1, format!("a constructor must give a `{name}` with the declared parameters"))
                .note(format!("what differs between constructors must be an index, after the `:`; an index may not mention `{name}`")),
            Flaw::Negative { constructor, field } => self.error(Code::Positivity, place(constructor, field), format!("`{name}` is not strictly positive: it occurs to the left of an arrow"))
                .note("with such a type a program could run for ever, and so prove anything"),
            Flaw::Misplaced { constructor, field } => self.error(Code::Positivity, place(constructor, field), format!("`{name}` is not strictly positive: it occurs as an argument of another type"))
                .note("it may be a parameter of a data type that only holds values of it, as `List` does, and never an index"),
            Flaw::TooLarge { constructor, field, sort } => self.error(Code::Universe, place(constructor, field), format!("this field is too large for the universe of `{name}`"))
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
