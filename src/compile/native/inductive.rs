//! Inductive families as native data: which fields take room, and the code of their constants.

use std::sync::Arc;

use super::bits::Unit;
use super::code::{Code, Entered, Node, Scope};
use super::layout::{Layout, Tag};
use super::library::Library;
use crate::base::stack::deep;
use crate::compile::shape::{self, Arrow, Class, Kind};
use crate::ir::Constructor;
use crate::kernel::{self, Context, Definition, Family, Head, List, Machine, Role, Stop, Thunk, Value};

pub struct Inductive {
    pub layout: Arc<Layout>,
    /// For each field of each constructor.
    pub storage: Vec<Vec<Storage>>,
    /// Whether Erlang is to get its values from functions, and never to look into them.
    pub is_opaque: bool,
}

#[derive(Clone)]
pub enum Storage {
    Stored,
    /// A type or a proof.
    Erased,
    /// It can be read off this index, as the length of a vector's tail can, by taking these fields in turn.
    Forced(usize, Vec<Projection>),
}

#[derive(Clone)]
pub struct Projection {
    pub layout: Arc<Layout>,
    pub constructor: usize,
    /// Among the fields that take room.
    pub field: usize,
}

/// The parameters and then the fields of a constructor, and the arguments of the family that it ends in.
fn open<'t>(
    machine: &mut Machine<'t>,
    definition: &Definition,
) -> Result<(Vec<Arrow<'t>>, Vec<Thunk<'t>>), Stop> {
    let ty = machine.delay(machine.hold(definition.ty().clone()), &List::default());
    let (arrows, end) = shape::telescope(machine, &Context::default(), &ty)?;
    Ok((arrows, if let Value::Rigid(_, arguments) = end { arguments.to_vec() } else { Vec::new() }))
}

impl Inductive {
    pub fn of(library: &Library<'_>, family: &Family) -> Result<Self, Stop> {
        let storage = family.constructors.iter().map(|constructor| {
            library.store.with_machine(|machine| {
                let (arrows, arguments) = open(machine, &constructor.definition())?;
                let mut storage = Vec::new();
                for arrow in &arrows[family.parameters..] {
                    let is_program = shape::class(machine, &arrow.inner, &arrow.domain)? == Class::Program;
                    storage.push(if is_program { Storage::Stored } else { Storage::Erased });
                }
                if family.sort == 0 && family.reach > 0 {
                    return Ok(unstored(storage));
                }
                let mut forcing = Forcing { library, machine, first: family.parameters, storage };
                for (index, value) in arguments.into_iter().skip(family.parameters).enumerate() {
                    forcing.visit(index, &mut Vec::new(), value)?;
                }
                Ok(forcing.storage)
            })
        });
        let storage: Vec<Vec<_>> = storage.collect::<Result<_, Stop>>()?;
        // Mutual types may be one family, which no declaration names, so it is the constructors that tell.
        let item = |constructor: &kernel::Constructor| library.store.item_of(&constructor.definition());
        let first = family.constructors.first().and_then(item);
        let is_opaque =
            first.is_some() && family.constructors.iter().all(|it| item(it).is_some_and(|it| it.is_opaque));
        let is_snake = first.as_ref().is_some_and(|item| library.store.has_snake_tags(item));
        let record = (is_snake && first.is_some_and(|item| item.is_record)).then(|| family.definition());
        let constructors = family.constructors.iter().zip(&storage).map(|(constructor, storage)| {
            let stored =
                constructor.fields.iter().zip(storage).filter(|(_, it)| matches!(it, Storage::Stored));
            let kinds = stored.map(|(field, _)| field.recursive.map_or(Kind::Plain, Kind::Recursive));
            (record.as_ref().map_or(constructor.short_name(), |it| it.short_name()), kinds.collect())
        });
        let layout = match &storage[..] {
            [fields] if family.name().starts_with("#Builtin/Sigma") => Arc::new(Layout(vec![pair(fields)])),
            _ if is_standard_int(library, family)? => Arc::new(Layout(vec![Tag::NonNegative, Tag::Negative])),
            _ if let Some(tags) = standard_tags(library, family) => Arc::new(Layout(tags)),
            _ => Layout::of(constructors, is_snake),
        };
        Ok(Self { layout, storage, is_opaque })
    }

    pub fn constructor(&self, family: &Family, position: usize) -> Code {
        let storage = &self.storage[position];
        Scope::default().unnamed(Entered::Often, family.parameters + storage.len(), |scope, arguments| {
            let stored = arguments[family.parameters..]
                .iter()
                .zip(storage)
                .filter(|(_, it)| matches!(it, Storage::Stored));
            Node::Construct(
                self.layout.clone(),
                position,
                stored.map(|(field, _)| scope.mention(*field)).collect(),
            )
            .into()
        })
    }
}

/// The prelude's types that Erlang has a form of its own for. Any other type of the same shape keeps its tags.
fn standard_tags(library: &Library<'_>, family: &Family) -> Option<Vec<Tag>> {
    let definition = family.definition();
    let named = |atom: &str, arity| Tag::Data(Constructor::Named(atom.into()), arity);
    let tags = match &**definition.name() {
        "#Std/Bytes/Bytes" => vec![Tag::Empty, Tag::First(Unit::Byte)],
        "#Std/Text/Text" => vec![Tag::Empty, Tag::First(Unit::Character)],
        "#Std/Result/Result" => vec![named("ok", 1), named("error", 1)],
        // The harness knows these, whatever style a store asks for.
        "#Std/IO/IO" => vec![named("Pure", 1), named("ReadLine", 1), named("WriteLine", 2)],
        "#Std/IO/Turn" => vec![named("Continue", 1), named("Stop", 1)],
        _ => return None,
    };
    library.is_standard(&definition).then_some(tags)
}

/// Only the prelude's own `Int` is an integer. A type of the same shape keeps its tags, which Erlang code may match.
fn is_standard_int(library: &Library<'_>, family: &Family) -> Result<bool, Stop> {
    let definition = family.definition();
    let is_standard = &**definition.name() == "#Std/Int/Int"
        && library.store.item_of(&definition).is_some_and(|item| item.is_standard());
    // A store may have a `Std/Nat` of its own.
    let holds_natural = |constructor: &kernel::Constructor| -> Result<bool, Stop> {
        library.store.with_machine(|machine| {
            let [field] = &open(machine, &constructor.definition())?.0[..] else { return Ok(false) };
            let Some(family) = plain_family(machine.whnf(field.domain.clone())?) else { return Ok(false) };
            Ok(library.inductive(family)?.layout.is_natural())
        })
    };
    family.constructors.iter().try_fold(is_standard, |all, it| Ok(all && holds_natural(it)?))
}

/// A family of programs with no parameter and no index.
pub fn plain_family<'t>(ty: Value<'t>) -> Option<&'t Arc<Family>> {
    let Value::Rigid(Head::Constant(constant), arguments) = ty else { return None };
    let Some(Role::Family(family)) = constant.role() else { return None };
    (arguments.is_empty() && family.sort == 1).then_some(family)
}

/// A proof has no fields at run time. Where programs may inspect one, its only fields that are no proofs
/// are the parameters that change, and those are its first indices, however they are written there.
fn unstored(mut storage: Vec<Storage>) -> Vec<Storage> {
    for (index, field) in storage.iter_mut().enumerate().filter(|(_, it)| matches!(it, Storage::Stored)) {
        *field = Storage::Forced(index, Vec::new());
    }
    storage
}

/// A pair of which one part is a proof or a type is its other part.
fn pair(fields: &[Storage]) -> Tag {
    match fields.iter().filter(|it| matches!(it, Storage::Stored)).count() {
        0 => Tag::Data(Constructor::Named("ok".into()), 0),
        1 => Tag::Transparent,
        parts => Tag::Data(Constructor::Tuple, parts),
    }
}

/// Finds the fields that stand in a constructor's indices under nothing but constructors.
struct Forcing<'a, 't> {
    library: &'a Library<'a>,
    machine: &'a mut Machine<'t>,
    /// The level of the first field.
    first: usize,
    storage: Vec<Storage>,
}

impl<'t> Forcing<'_, 't> {
    /// A deeper pattern is a literal, which holds no field.
    const MOST_DEPTH: usize = 8;

    fn visit(&mut self, index: usize, path: &mut Vec<Projection>, value: Thunk<'t>) -> Result<(), Stop> {
        let Value::Rigid(head, arguments) = self.machine.force(value)? else { return Ok(()) };
        match head {
            Head::Variable(level) if arguments.is_empty() => {
                let field = (level as usize).checked_sub(self.first).and_then(|it| self.storage.get_mut(it));
                if let Some(field @ Storage::Stored) = field {
                    *field = Storage::Forced(index, path.clone());
                }
            }
            Head::Constant(constant) if path.len() < Self::MOST_DEPTH => {
                let Some(Role::Constructor(family, constructor)) = constant.role() else { return Ok(()) };
                let inductive = deep(|| self.library.inductive(family))?;
                let fields = arguments
                    .to_vec()
                    .into_iter()
                    .skip(family.parameters)
                    .zip(&inductive.storage[*constructor]);
                // A constructor that lacks arguments is a function, and a proof has no fields at run time.
                let is_data = family.sort > 0 && fields.len() == inductive.storage[*constructor].len();
                for (field, (value, _)) in
                    fields.filter(|(_, it)| is_data && matches!(it, Storage::Stored)).enumerate()
                {
                    path.push(Projection {
                        layout: inductive.layout.clone(),
                        constructor: *constructor,
                        field,
                    });
                    self.visit(index, path, value)?;
                    path.pop();
                }
            }
            _ => {}
        }
        Ok(())
    }
}
