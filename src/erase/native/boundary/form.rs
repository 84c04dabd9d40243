//! The form that Erlang sees of a type, or why it has none.

use std::sync::Arc;

use crate::erase::native::inductive::{Storage, short_name};
use crate::erase::native::layout::{Layout, Shape, Tag};
use crate::erase::native::library::Library;
use crate::erase::shape::{self, Arrow, Class, Kind, Mention, Recognition};
use crate::ir::{Constructor, Name};
use crate::kernel::{Context, Definition, Family, Head, List, Machine, Role, Stop, Thunk, Value};
use crate::stack::deep;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Form {
    /// Any term. It has a name if the caller chooses the type.
    Variable(Option<Name>),
    Data(Arc<Data>),
    /// The `Data` around it that has this many others between. Only in a nested type are there any.
    Enclosing(usize),
    Function(Arc<Signature>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Data {
    pub name: Name,
    pub layout: Arc<Layout>,
    /// For a Church encoding.
    pub shape: Option<Arc<Shape>>,
    pub variants: Vec<Variant>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Variant {
    pub name: Name,
    /// A type or a proof has no form. Only Church encodings list those.
    pub fields: Vec<Option<Form>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Vec<Parameter>,
    /// Where the type is also a Church encoding, but is read as more parameters.
    pub opening: Option<(usize, Arc<Shape>)>,
    pub result: Form,
    /// What takes only types is no fun. What takes a proof is, since it may be the proof of a falsehood.
    pub is_fun: bool,
    /// Whether an index or a proposition stands anywhere in it.
    pub has_conditions: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub name: Name,
    pub form: Option<Form>,
    /// Whether the type of a later argument depends on it.
    pub is_index: bool,
}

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

const MOST_PARTS: usize = 2000;
const MOST_PARAMETERS: usize = 240;
const TOO_LARGE: Failure = Failure::NoForm("its type is too large");
const FAMILY: Failure = Failure::NoForm("its type rests on a family of types that is not known");
const POLYMORPHIC: Failure =
    Failure::NoForm("it takes something polymorphic, whose results cannot be tested");
const HIDDEN: Failure = Failure::NoForm("its type holds data of a type that the data itself chooses");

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
            parameters.push(Parameter { name: name.clone(), form, is_index: false });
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
        self.parts += 1;
        if self.parts > MOST_PARTS {
            return Err(TOO_LARGE);
        }
        deep(|| match (shape::recognise(self.machine, context, &ty)?, self.machine.expose(ty.clone())?) {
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
                && shape::are_equal(self.machine, context, parameters, given)?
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
            for shape::Field { kind, ty, context, .. } in &constructor.fields {
                let class = shape::class(self.machine, context, ty)?;
                if class == Class::Type(0) {
                    self.variables.push((context.depth(), None, true));
                    hides = true;
                }
                self.conditions += usize::from(class == Class::Proof);
                let is_stored = class == Class::Program;
                fields.push(if is_stored {
                    Some(self.form(context, ty.clone(), kind.is_recursive())?)
                } else {
                    None
                });
                stored.push(if is_stored { *kind } else { Kind::Proof });
            }
            self.variables.truncate(outer);
            variants.push(Variant { name: constructor.name.clone(), fields });
            kinds.push((&*constructor.name, stored));
        }
        let (name, layout) = (data.name.clone(), Layout::of(kinds.into_iter()));
        let data = Data { name, layout, shape: Some(Shape::of(data)), variants };
        let data = if hides { endless(&data).ok_or(HIDDEN)? } else { finite(&data).unwrap_or(data) };
        Ok(Form::Data(Arc::new(data)))
    }

    fn inductive(
        &mut self,
        context: &Context<'t>,
        family: &Family,
        parameters: &[Thunk<'t>],
    ) -> Result<Form, Failure> {
        let (inductive, mut variants) = (self.library.inductive(family)?, Vec::new());
        self.conditions += family.indices;
        for (constructor, storage) in family.constructors.iter().zip(&inductive.storage) {
            self.conditions += constructor.fields.iter().filter(|field| field.sort == 0).count();
            let mut ty =
                self.machine.delay(self.machine.hold(constructor.definition.ty().clone()), &List::default());
            for parameter in parameters {
                let Value::Pi(binder, scope) = self.machine.expose(ty)? else { return Err(FAMILY) };
                ty = self.machine.delay(&binder.body, &scope.push(parameter.clone()));
            }
            let (arrows, mut fields) = (shape::telescope(self.machine, context, &ty)?.0, Vec::new());
            for ((arrow, field), storage) in arrows.into_iter().zip(&constructor.fields).zip(storage) {
                if let Storage::Stored = storage {
                    fields.push(Some(self.form(&arrow.inner, arrow.domain, field.recursive.is_some())?));
                }
            }
            variants.push(Variant { name: short_name(&constructor.definition).into(), fields });
        }
        let (name, layout) = (short_name(&family.definition).into(), inductive.layout.clone());
        Ok(Form::Data(Arc::new(Data { name, layout, shape: None, variants })))
    }
}

impl Form {
    pub fn data(&self) -> Option<&Data> {
        if let Self::Data(data) = self { Some(data) } else { None }
    }

    /// What it is made of, one level down.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Data(data) => data.variants.iter().flat_map(Variant::stored).collect(),
            Self::Function(signature) => {
                signature.parameters.iter().flat_map(|it| &it.form).chain([&signature.result]).collect()
            }
            Self::Variable(_) | Self::Enclosing(_) => Vec::new(),
        }
    }

    /// The data types around it that it refers to, each by the number of others between.
    pub fn enclosing(&self) -> Vec<usize> {
        if let Self::Enclosing(between) = self {
            return vec![*between];
        }
        let inner = self.parts().into_iter().flat_map(|part| deep(|| part.enclosing()));
        inner.filter_map(|between| between.checked_sub(usize::from(self.data().is_some()))).collect()
    }

    /// The same form, with no reference to the data types around it, of which the innermost is the last.
    pub fn closed(&self, around: &[&Self]) -> Self {
        self.closed_under(0, around)
    }

    fn closed_under(&self, own: usize, around: &[&Self]) -> Self {
        deep(|| match self {
            Self::Enclosing(between) => {
                match between.checked_sub(own).and_then(|outer| around.len().checked_sub(outer + 1)) {
                    Some(position) => around[position].closed(&around[..position]),
                    None => self.clone(),
                }
            }
            Self::Data(data) => {
                let mut data = Data::clone(data);
                for field in data.variants.iter_mut().flat_map(|variant| variant.fields.iter_mut().flatten())
                {
                    *field = field.closed_under(own + 1, around);
                }
                Self::Data(data.into())
            }
            // No enclosing type stands to the left of an arrow.
            Self::Function(signature) => {
                let result = signature.result.closed_under(own, around);
                Self::Function(Signature { result, ..Signature::clone(signature) }.into())
            }
            Self::Variable(_) => self.clone(),
        })
    }

    /// What to call a value that the source does not name.
    pub fn noun(&self) -> Option<Name> {
        match self {
            Self::Data(data) if data.layout.is_number() => Some("Number".into()),
            Self::Data(data) => Some(data.name.clone()),
            Self::Function(_) => Some("Fun".into()),
            Self::Variable(_) | Self::Enclosing(_) => None,
        }
    }

    /// What a list holds.
    pub fn element(&self) -> Option<&Self> {
        self.data().filter(|data| data.layout.is_list())?.variants.iter().find_map(|it| it.stored().next())
    }

    pub fn is_text(&self) -> bool {
        self.element().and_then(Self::data).is_some_and(|data| data.layout.is_number())
    }

    /// The argument and the result of a function of one argument.
    fn unary(&self) -> Option<(&Self, &Self)> {
        let Self::Function(signature) = self else { return None };
        let [Parameter { form: Some(argument), .. }] = &signature.parameters[..] else { return None };
        Some((argument, &signature.result))
    }

    fn reads_line_into(&self, next: &Self) -> bool {
        self.unary().is_some_and(|(line, result)| line.is_text() && result == next)
    }
}

impl Variant {
    pub fn stored(&self) -> impl Iterator<Item = &Form> {
        self.fields.iter().flatten()
    }
}

impl Data {
    fn renamed(&self, name: &str, constructors: &[&str]) -> Self {
        let tags = self.variants.iter().zip(constructors);
        let tags = tags
            .map(|(variant, name)| Tag::Data(Constructor::Named((*name).into()), variant.stored().count()));
        Self { name: name.into(), layout: Arc::new(Layout(tags.collect())), ..self.clone() }
    }

    fn fields(&self) -> Vec<&[Option<Form>]> {
        self.variants.iter().map(|variant| &variant.fields[..]).collect()
    }
}

/// `IO`, under the names that the harness knows.
fn finite(data: &Data) -> Option<Data> {
    let [[Some(get)], [Some(line), Some(Form::Enclosing(0))], [Some(result)]] = data.fields()[..] else {
        return None;
    };
    let fits = get.reads_line_into(&Form::Enclosing(0)) && line.is_text() && *result != Form::Enclosing(0);
    fits.then(|| data.renamed("IO", &["GetLine", "PutLine", "Pure"]))
}

/// `IOI`, likewise.
fn endless(data: &Data) -> Option<Data> {
    let [[None, Some(Form::Variable(None)), Some(step @ Form::Function(signature))]] = data.fields()[..]
    else {
        return None;
    };
    let (Form::Variable(None), Form::Data(action)) = step.unary()? else { return None };
    let [[Some(line), Some(Form::Variable(None))], [Some(get)], [Some(_)]] = action.fields()[..] else {
        return None;
    };
    let result = Form::Data(Arc::new(action.renamed("Action", &["PutLine", "GetLine", "Pure"])));
    let mut renamed = data.renamed("IOI", &["ioi"]);
    renamed.variants[0].fields[2] =
        Some(Form::Function(Arc::new(Signature { result, ..(**signature).clone() })));
    (line.is_text() && get.reads_line_into(&Form::Variable(None))).then_some(renamed)
}
