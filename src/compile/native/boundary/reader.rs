//! Reads a type's form, or tells why it has none.

use std::sync::Arc;

use super::effects::{endless, finite};
use crate::base::stack::deep;
use crate::compile::native::form::{Data, Form, Known, Opaque, Parameter, Signature, Variant};
use crate::compile::native::inductive::Storage;
use crate::compile::native::layout::{Layout, Shape};
use crate::compile::native::library::{Library, Shaped, look_up, record};
use crate::compile::shape::{self, Arrow, Class, Kind, Mention, Recognition};
use crate::ir::Name;
use crate::kernel::{Context, Definition, Family, Head, List, Machine, Role, Stop, Thunk, Value};

/// What to make of a type such as `∀(a : *) → a → a`, which is both a function's and the shape of `Unit`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Data,
    Function,
}

/// The reason completes "its type…".
pub type Verdict<T> = Result<T, &'static str>;

enum Failure {
    Stopped(Stop),
    NoForm(&'static str),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

const MOST_PARTS: usize = 30_000;
const MOST_PARAMETERS: usize = 240;
const TOO_LARGE: Failure = Failure::NoForm("its type is too large");
const FAMILY: Failure = Failure::NoForm("its type rests on a family of types that is not known");
const POLYMORPHIC: Failure =
    Failure::NoForm("it takes something polymorphic, whose results cannot be tested");
const HIDDEN: Failure = Failure::NoForm("its type holds data of a type that the data itself chooses");
const OPAQUE_FUNCTION: Failure = Failure::NoForm(
    "an opaque type that holds a function is used at an argument whose values may have to be converted",
);

/// Also tells whether the other reading may give another signature.
pub fn signature(
    library: &Library<'_>,
    definition: &Definition,
    reading: Reading,
) -> Result<(Verdict<Signature>, bool), Stop> {
    library.store.with_machine(|machine| {
        let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
        let (variables, is_inward, parts, conditions, open, is_ambiguous) = Default::default();
        let mut reader =
            Reader { library, machine, variables, is_inward, parts, conditions, open, is_ambiguous };
        match reader.signature(&Context::default(), ty, reading, false) {
            Ok(signature) => Ok((Ok(signature), reader.is_ambiguous)),
            Err(Failure::NoForm(why)) => Ok((Err(why), reader.is_ambiguous)),
            Err(Failure::Stopped(stop)) => Err(stop),
        }
    })
}

struct Reader<'a, 't> {
    library: &'a Library<'a>,
    machine: &'a mut Machine<'t>,
    /// The type variables that stand for any term: each level, its name, and whether Erlang may give such a term.
    variables: Vec<(u32, Option<Name>, bool)>,
    /// Whether it is Erlang that gives the value being read.
    is_inward: bool,
    parts: usize,
    /// How many indices and propositions have been met.
    conditions: usize,
    /// An entry for each data type that is being read, the innermost last.
    open: Vec<Option<Nested<'t>>>,
    /// Whether the two readings of the type differ.
    is_ambiguous: bool,
}

/// A nested family at its parameters.
type Nested<'t> = (&'t Family, Vec<Thunk<'t>>);

impl<'t> Reader<'_, 't> {
    fn signature(
        &mut self,
        context: &Context<'t>,
        mut ty: Thunk<'t>,
        reading: Reading,
        recurs: bool,
    ) -> Result<Signature, Failure> {
        let (mut context, outer) = (context.clone(), self.variables.len());
        let (mut parameters, mut opening, mut is_fun) = (Vec::<Parameter>::new(), None, false);
        let (first, conditions) = (context.depth(), self.conditions);
        loop {
            if shape::name(self.machine, &ty)?.is_some()
                && matches!(self.library.shape(self.machine, &context, &ty)?, Shaped::Data(_))
            {
                break;
            }
            if let Recognition::Data(data) = shape::recognise(self.machine, &context, &ty)? {
                let is_written = matches!(self.machine.force(ty.clone())?, Value::Pi(..));
                let is_named = data.constructors.iter().all(|it| it.name.starts_with(char::is_uppercase));
                self.is_ambiguous |= is_written && !is_named;
                if reading == Reading::Data || is_named || !is_written {
                    break;
                }
                opening = Some((parameters.len(), Shape::of(&data)));
            }
            let Some(Arrow { name, domain, codomain, inner }) = shape::arrow(self.machine, &context, &ty)?
            else {
                break;
            };
            let class = shape::class(self.machine, &context, &domain)?;
            self.is_inward = !self.is_inward;
            let form = if class == Class::Program {
                Some(self.form(&context, domain.clone(), false)?)
            } else {
                None
            };
            self.is_inward = !self.is_inward;
            for (level, earlier) in
                (first..).zip(&mut parameters).filter(|(_, it)| form.is_some() && it.form.is_some())
            {
                earlier.is_index |=
                    shape::mention(self.machine, level, context.depth(), &domain)? != Mention::None;
            }
            if class == Class::Type(0) {
                // The program chooses the types of what Erlang gives it, and no test could know its choice.
                self.variables.push((context.depth(), Some(name.clone()), !self.is_inward));
            }
            self.conditions += usize::from(class == Class::Proof);
            is_fun |= !matches!(class, Class::Type(_));
            let family_arity = class.family_arity();
            parameters.push(Parameter { name: name.clone(), form, is_index: false, family_arity });
            if parameters.len() > MOST_PARAMETERS {
                return Err(TOO_LARGE);
            }
            (context, ty) = (inner, codomain);
        }
        let result = self.form(&context, ty, recurs)?;
        self.variables.truncate(outer);
        Ok(Signature { parameters, opening, result, is_fun, has_conditions: self.conditions > conditions })
    }

    /// `recurs` says that it is the type of a recursive field.
    fn form(&mut self, context: &Context<'t>, ty: Thunk<'t>, recurs: bool) -> Result<Form, Failure> {
        let (parts, conditions, known) =
            (self.parts, self.conditions, &self.library.forms[usize::from(self.is_inward)]);
        // Inside a nested type, a form depends on the types around it.
        let name = if recurs || self.open.iter().any(Option::is_some) { None } else { self.name(&ty)? };
        let found = name.and_then(|name| look_up(known, name));
        self.parts += found.as_ref().map_or(1, |found| found.parts);
        if self.parts > MOST_PARTS {
            return Err(TOO_LARGE);
        }
        if let Some(found) = found {
            self.conditions += found.conditions;
            return Ok(found.form);
        }
        let form = self.form_afresh(context, ty, recurs)?;
        if let Some(name) = name {
            let (parts, conditions) = (self.parts - parts, self.conditions - conditions);
            record(known, name, Known { form: form.clone(), parts, conditions });
        }
        Ok(form)
    }

    /// The definition that alone decides a type's form: the one that it refers to, or a family with no parameters.
    fn name(&mut self, ty: &Thunk<'t>) -> Result<Option<&'t Arc<Definition>>, Stop> {
        if let Value::Rigid(Head::Constant(constant), _) = self.machine.force(ty.clone())?
            && matches!(constant.role(), Some(Role::Family(family)) if family.parameters == 0)
        {
            return Ok(Some(constant));
        }
        shape::name(self.machine, ty)
    }

    fn form_afresh(&mut self, context: &Context<'t>, ty: Thunk<'t>, recurs: bool) -> Result<Form, Failure> {
        deep(|| match (shape::recognise(self.machine, context, &ty)?, self.machine.whnf(ty.clone())?) {
            (Recognition::Data(data), _) => self.inside(None, |this| this.encoded(&data)),
            (Recognition::Undecided, _) => Err(FAMILY),
            (_, Value::Pi(..)) => {
                let signature = self.signature(context, ty, Reading::Data, recurs)?;
                Ok(Form::Function(Arc::new(signature)))
            }
            _ if recurs => Ok(Form::Enclosing(0)),
            (_, Value::Rigid(Head::Variable(level), arguments)) if arguments.is_empty() => {
                let (_, name, is_free) = self.variables.iter().find(|it| it.0 == level).ok_or(HIDDEN)?;
                if *is_free || !self.is_inward { Ok(Form::Variable(name.clone())) } else { Err(POLYMORPHIC) }
            }
            (_, Value::Rigid(Head::Constant(constant), arguments)) => match constant.role() {
                Some(Role::Family(family)) => {
                    let parameters: Vec<_> = arguments.to_vec().into_iter().take(family.parameters).collect();
                    if let Some(between) = self.enclosing(context, family, &parameters)? {
                        return Ok(Form::Enclosing(between));
                    }
                    let nested = family.is_nested().then(|| (&**family, parameters.clone()));
                    self.inside(nested, |this| this.inductive(context, family, &parameters))
                }
                Some(Role::Postulate) => Ok(Form::Variable(None)),
                _ => Err(FAMILY),
            },
            _ => Err(FAMILY),
        })
    }

    fn inside<T>(&mut self, data: Option<Nested<'t>>, read: impl FnOnce(&mut Self) -> T) -> T {
        self.open.push(data);
        let form = read(self);
        self.open.pop();
        form
    }

    /// How many data types lie between here and this one, if it is being read already.
    fn enclosing(
        &mut self,
        context: &Context<'t>,
        family: &Family,
        given: &[Thunk<'t>],
    ) -> Result<Option<usize>, Stop> {
        for (between, open) in self.open.iter().rev().enumerate() {
            if let Some((other, parameters)) = open
                && std::ptr::eq(*other, family)
                && self.machine.all_convertible(context.depth(), parameters, given)?
            {
                return Ok(Some(between));
            }
        }
        Ok(None)
    }

    fn encoded(&mut self, data: &shape::Data<'t>) -> Result<Form, Failure> {
        let (mut variants, mut kinds, mut hides) = (Vec::new(), Vec::new(), false);
        for constructor in &data.constructors {
            let (outer, mut fields, mut stored) = (self.variables.len(), Vec::new(), Vec::new());
            let mut family_arities = Vec::new();
            for shape::Field { kind, ty, context, .. } in &constructor.fields {
                let class = shape::class(self.machine, context, ty)?;
                if class == Class::Type(0) {
                    self.variables.push((context.depth(), None, true));
                    hides = true;
                }
                self.conditions += usize::from(class == Class::Proof);
                family_arities.push(class.family_arity());
                let is_stored = class == Class::Program;
                fields.push(if is_stored {
                    Some(self.form(context, ty.clone(), kind.is_recursive())?)
                } else {
                    None
                });
                stored.push(if is_stored { *kind } else { Kind::Proof });
            }
            self.variables.truncate(outer);
            variants.push(Variant { name: constructor.name.clone(), fields, family_arities });
            kinds.push((&*constructor.name, stored));
        }
        let (name, layout) =
            (data.name.clone(), Layout::of(kinds.into_iter(), self.library.store.is_snake()));
        let data = Data { name, layout, shape: Some(Shape::of(data)), variants, opaque: None };
        let data = if hides { endless(&data).ok_or(HIDDEN)? } else { finite(&data).unwrap_or(data) };
        Ok(Form::Data(Arc::new(data)))
    }

    fn inductive(
        &mut self,
        context: &Context<'t>,
        family: &'t Family,
        parameters: &[Thunk<'t>],
    ) -> Result<Form, Failure> {
        let mut data = self.transparent(context, family, parameters)?;
        if !self.library.inductive(family)?.is_opaque {
            return Ok(Form::Data(Arc::new(data)));
        }
        let definition = family.definition();
        let ty = self.machine.delay(self.machine.hold(definition.ty().clone()), &List::default());
        let mut arrows = shape::telescope(self.machine, context, &ty)?.0;
        arrows.truncate(parameters.len());
        let opaque = self.opaque(context, &definition, &arrows, parameters)?;
        // A polymorphic function leaves an argument's values as Erlang gave them. So those must be converted, which
        // cannot be done behind a function that is left as it is.
        if opaque.arguments.iter().all(|(_, form)| !form.may_be_converted()) {
            data.fields_mut().for_each(|field| *field = field.sealed());
        } else if self.declares_function(context, family, &arrows)? {
            return Err(OPAQUE_FUNCTION);
        }
        Ok(Form::Data(Arc::new(Data { opaque: Some(opaque), ..data })))
    }

    /// Whether a family holds a function whatever its parameters, which `arrows` bind.
    fn declares_function(
        &mut self,
        context: &Context<'t>,
        family: &'t Family,
        arrows: &[Arrow<'t>],
    ) -> Result<bool, Failure> {
        let (outer, conditions) = (self.variables.len(), self.conditions);
        let inner = arrows.last().map_or(context, |last| &last.inner);
        let levels = context.depth()..inner.depth();
        self.variables.extend(levels.clone().map(|level| (level, None, true)));
        let parameters: Vec<_> = levels.map(Thunk::variable).collect();
        let nested = family.is_nested().then(|| (family, parameters.clone()));
        let data = self.inside(nested, |this| this.transparent(inner, family, &parameters));
        self.variables.truncate(outer);
        self.conditions = conditions;
        Ok(Form::Data(data?.into()).holds(&|part| matches!(part, Form::Function(_))))
    }

    fn transparent(
        &mut self,
        context: &Context<'t>,
        family: &Family,
        parameters: &[Thunk<'t>],
    ) -> Result<Data, Failure> {
        let (inductive, mut variants) = (self.library.inductive(family)?, Vec::new());
        self.conditions += family.indices;
        // Erlang sees no constructors in a binary.
        let constructors = if inductive.layout.unit().is_some() { &[] } else { &family.constructors[..] };
        for (constructor, storage) in constructors.iter().zip(&inductive.storage) {
            self.conditions += constructor.fields.iter().filter(|field| field.sort == 0).count();
            let ty = self.machine.delay(self.machine.hold(constructor.ty()), &List::default());
            let ty = shape::found_type(self.machine.instantiate(ty, parameters.to_vec()))?.ok_or(FAMILY)?;
            let (arrows, mut fields) = (shape::telescope(self.machine, context, &ty)?.0, Vec::new());
            for ((arrow, field), storage) in arrows.into_iter().zip(&constructor.fields).zip(storage) {
                if let Storage::Stored = storage {
                    fields.push(Some(self.form(&arrow.inner, arrow.domain, field.recursive.is_some())?));
                }
            }
            let family_arities = vec![0; fields.len()];
            variants.push(Variant { name: constructor.short_name().into(), fields, family_arities });
        }
        let (name, layout) = (family.definition().short_name().into(), inductive.layout.clone());
        Ok(Data { name, layout, shape: None, variants, opaque: None })
    }

    fn opaque(
        &mut self,
        context: &Context<'t>,
        definition: &Arc<Definition>,
        arrows: &[Arrow<'t>],
        parameters: &[Thunk<'t>],
    ) -> Result<Opaque, Failure> {
        let mut arguments = Vec::new();
        for (arrow, parameter) in arrows.iter().zip(parameters) {
            if shape::class(self.machine, &arrow.inner, &arrow.domain)? == Class::Type(0) {
                let form = match self.form(context, parameter.clone(), false) {
                    Err(Failure::NoForm(_)) => Form::Variable(None),
                    form => form?,
                };
                arguments.push((arrow.name.clone(), form));
            }
        }
        let Library { store, settings, .. } = self.library;
        let home = store.item_of(definition).and_then(|item| settings.homes.of(store, &item));
        Ok(Opaque { family: definition.name().clone(), home, arguments, is_tested: settings.tests_opaque })
    }
}
