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

/// A data type that is elaborated, and not yet declared.
#[derive(Clone)]
pub(super) struct Draft<'d> {
    pub declaration: &'d Declaration,
    pub name: Word,
    /// The variable that stands for it in the constructors' types.
    pub itself: Local,
    pub parameters: usize,
    /// Each type starts with the parameters.
    pub constructors: Vec<(Word, Span, Term)>,
}

impl Draft<'_> {
    pub fn replace(&self, substitution: &[(Local, Term)]) -> Self {
        let constructors =
            self.constructors.iter().map(|(name, span, ty)| (name.clone(), *span, ty.replace(substitution)));
        Self { constructors: constructors.collect(), ..self.clone() }
    }
}

impl Elaborator<'_> {
    pub(super) fn family(&mut self, declaration: &Declaration) -> Result<Vec<Member>> {
        let draft = self.draft(declaration, None)?;
        Ok(self.declare_family(&draft, &[])?.1)
    }

    /// In a `mutual` block the variable for the type is bound already.
    pub(super) fn draft<'d>(
        &mut self,
        declaration: &'d Declaration,
        itself: Option<&Local>,
    ) -> Result<Draft<'d>> {
        let ((parameters, result), name) = (self.signature(declaration)?, declaration.name.clone());
        let variable = Variable::new(name.text.clone(), self.pi(&parameters, &result));
        let itself = itself.cloned().unwrap_or_else(|| self.scope.bind(variable));
        let mut constructors = Vec::new();
        if let Form::Record(members) = &declaration.form {
            let fields: Vec<_> = self.telescope(members)?.into_iter().map(|(local, _)| local).collect();
            let made = self.pi(&fields, &itself.term().apply(terms(&parameters)));
            constructors.push((declaration.record_constructor(), declaration.span, made));
        } else if let Form::Data(members) = &declaration.form {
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
        constructors.iter_mut().for_each(|(.., ty)| *ty = self.pi(&parameters, ty));
        Ok(Draft { declaration, name, itself, parameters: parameters.len(), constructors })
    }

    /// Has the kernel declare it, with `hidden` as its first parameters. Also gives its type, and those of its constructors.
    pub(super) fn kernel_family(
        &mut self,
        draft: &Draft<'_>,
        hidden: &[Local],
    ) -> Result<(Arc<Family>, Term, Vec<Term>)> {
        let ty = self.pi(hidden, &draft.itself.ty).with_implicit(&|position| position < hidden.len());
        let (whole, parameters) =
            (self.bind_hidden(&draft.name.text, ty.clone()), hidden.len() + draft.parameters);
        let (mut constructors, mut types) = (Vec::new(), Vec::new());
        for (name, span, ty) in
            draft.replace(&[(draft.itself.clone(), whole.term().apply(terms(hidden)))]).constructors
        {
            let ty = self.pi(hidden, &ty).with_implicit(&|position| position < parameters);
            let ty = ty.close(std::slice::from_ref(&whole));
            constructors.push((self.reference_to(&name.text), self.lowered(span, &ty)?));
            types.push(ty);
        }
        let (name, lowered) = (self.reference_to(&draft.name.text), self.lowered(draft.name.span, &ty)?);
        let (declaration, arena) =
            (kernel::Declaration { name, ty: lowered, parameters, constructors }, Arena::new());
        let mut machine = self.machine(&arena);
        let family = machine
            .declare(&declaration)
            .map_err(|flaw| self.flawed(draft.declaration, &draft.constructors, &mut machine, flaw))?;
        let itself = [Term::constant(&family.definition())];
        Ok((family, ty, types.iter().map(|ty| ty.instantiate(&itself)).collect()))
    }

    /// The family, and what it declares: itself first.
    pub(super) fn declare_family(
        &mut self,
        draft: &Draft<'_>,
        hidden: &[Local],
    ) -> Result<(Arc<Family>, Vec<Member>)> {
        let (family, ty, types) = self.kernel_family(draft, hidden)?;
        self.record(&family.definition(), &ty, None, None);
        let mut made = vec![(draft.name.clone(), draft.declaration.span, Ok(family.definition()))];
        for (((name, span, _), ty), constructor) in
            draft.constructors.iter().zip(&types).zip(&family.constructors)
        {
            self.record(&constructor.definition(), ty, None, None);
            made.push((name.clone(), *span, Ok(constructor.definition())));
        }
        if let Form::Record(members) = &draft.declaration.form
            && !members.is_empty()
        {
            let (parameters, _) = self.open_many(&ty, family.declared)?;
            let ty = self.apply_type(&types[0], &terms(&parameters))?;
            let (fields, _) =
                self.open_many(&ty, members.iter().map(|group| group.names.len().max(1)).sum())?;
            made.extend(self.projections(&family, &parameters, &fields, members)?);
        }
        Ok((family, made))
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
