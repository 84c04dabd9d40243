//! Inductive families as native data: which fields take room, and the code of their constants.

use std::sync::Arc;

use super::code::{Code, Eliminator, Entered, Level, Method, Node, Scope};
use super::layout::{Layout, Tag};
use super::library::Library;
use super::lower::{Lowerer, untyped};
use crate::erase::shape::{self, Arrow, Class, Kind};
use crate::ir::Constructor;
use crate::kernel::{
    self, Context, Definition, Family, Head, List, Machine, Reason, Role, Stop, Term, Thunk, Value,
};
use crate::stack::deep;

pub struct Inductive {
    pub layout: Arc<Layout>,
    /// For each field of each constructor.
    pub storage: Vec<Vec<Storage>>,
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
    layout: Arc<Layout>,
    constructor: usize,
    /// Among the fields that take room.
    field: usize,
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

/// A constant's name without its module.
pub fn short_name(definition: &Definition) -> &str {
    definition.name().rsplit('/').next().unwrap_or_default().trim_start_matches('#')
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
        let constructors = family.constructors.iter().zip(&storage).map(|(constructor, storage)| {
            let stored =
                constructor.fields.iter().zip(storage).filter(|(_, it)| matches!(it, Storage::Stored));
            let kinds = stored.map(|(field, _)| field.recursive.map_or(Kind::Plain, Kind::Recursive));
            (constructor.short_name().trim_start_matches('#'), kinds.collect())
        });
        let layout = match &storage[..] {
            [fields] if family.name().starts_with("#Builtin/Sigma") => Arc::new(Layout(vec![pair(fields)])),
            _ => Layout::of(constructors),
        };
        Ok(Self { layout, storage })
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

/// The variables of an eliminator's code.
struct Frame<'a> {
    eliminator: &'a kernel::Eliminator,
    inductive: &'a Inductive,
    /// The parameters, the motive and the methods.
    leading: &'a [Level],
    methods: &'a [Level],
    /// The indices, then the value.
    subjects: &'a [Level],
    itself: Option<Level>,
}

impl<'t> Lowerer<'_, 't> {
    pub fn eliminator(&mut self, eliminator: &kernel::Eliminator) -> Result<Code, Stop> {
        let family = &eliminator.family;
        let shallow = self.elimination(eliminator, false)?;
        if !eliminator.recursive {
            return Ok(shallow);
        }
        self.traits.loops = true;
        let methods = (family.parameters + 1..).zip(&family.constructors).map(|(position, constructor)| {
            let fields = &constructor.fields;
            let recursive = (0..fields.len()).filter(|field| fields[*field].has_hypothesis());
            let hypotheses: Vec<_> =
                recursive.enumerate().map(|(earlier, field)| field + earlier + 1).collect();
            Method { position, arity: fields.len() + hypotheses.len(), hypotheses }
        });
        let (arity, methods, deep) =
            (eliminator.arity(), methods.collect(), self.elimination(eliminator, true)?);
        Ok(Node::Eliminator(Arc::new(Eliminator { arity, methods, is_uniform: false, shallow, deep })).into())
    }

    fn bind_all(&mut self, count: usize) -> Vec<Level> {
        (0..count).map(|_| self.scope.bind("_".into())).collect()
    }

    fn elimination(&mut self, eliminator: &kernel::Eliminator, recurs: bool) -> Result<Code, Stop> {
        let (family, opened) = (&eliminator.family, self.scope.open(Entered::Often));
        let (inductive, arguments) = (self.library.inductive(family)?, self.bind_all(eliminator.arity()));
        let (leading, subjects) = arguments.split_at(family.parameters + 1 + family.constructors.len());
        let methods = &leading[family.parameters + 1..];
        let frame = Frame { eliminator, inductive: &inductive, leading, methods, subjects, itself: None };
        let body = if recurs {
            let (subjects, inner) = (self.scope.mention_all(subjects), self.scope.open(Entered::Often));
            let parameters = self.bind_all(1 + subjects.len());
            let body =
                self.branches(&Frame { subjects: &parameters[1..], itself: Some(parameters[0]), ..frame })?;
            let recursive = |it: &kernel::Constructor| {
                it.fields.iter().filter_map(|field| field.recursive).collect::<Vec<_>>()
            };
            if !family.is_nested()
                && family.constructors.iter().all(|it| matches!(recursive(it)[..], [] | [0]))
            {
                let leaves =
                    family.constructors.iter().zip(methods).filter(|(it, _)| recursive(it).is_empty());
                leaves.for_each(|(_, method)| self.scope.release(*method));
            }
            Node::Loop(self.scope.close(inner, body, false), subjects).into()
        } else {
            self.branches(&frame)?
        };
        Ok(self.scope.close(opened, body, false))
    }

    fn branches(&mut self, frame: &Frame<'_>) -> Result<Code, Stop> {
        let branches = (0..frame.methods.len())
            .map(|position| self.branch(frame, position))
            .collect::<Result<_, _>>()?;
        let subject = self.scope.mention(frame.subjects[frame.subjects.len() - 1]);
        Ok(Node::Match(frame.inductive.layout.clone(), subject, branches).into())
    }

    fn branch(&mut self, frame: &Frame<'_>, position: usize) -> Result<Code, Stop> {
        let (family, storage) = (&frame.eliminator.family, &frame.inductive.storage[position]);
        let (outer, constructor) = (self.scope.open(Entered::Once), &family.constructors[position]);
        let mut stored = self.bind_all(frame.inductive.layout.0[position].arity()).into_iter();
        let values = storage.iter().map(|storage| match storage {
            Storage::Stored => stored.next().map_or_else(untyped, |field| self.scope.mention(field)),
            Storage::Erased => Code::erased(),
            Storage::Forced(index, path) => {
                path.iter().fold(self.scope.mention(frame.subjects[*index]), |whole, step| {
                    self.scope.matching(&step.layout, whole, |scope, constructor, fields| {
                        if constructor == step.constructor {
                            scope.mention(fields[step.field])
                        } else {
                            Node::Fail.into()
                        }
                    })
                })
            }
        });
        let mut values: Vec<_> = values.collect();

        let inner = self.scope.open(Entered::Once);
        let fields = self.bind_all(storage.len());
        // The type of a method such as `∀(A : Type) → A → A` may be Church data, which only `rule` can see.
        let takes_types = constructor.fields.iter().any(|field| field.sort > 1);
        let body = if frame.itself.is_none() && !takes_types {
            self.shallow_call(frame, position, &fields)
        } else {
            let itself = frame.itself.unwrap_or_else(|| {
                values.push(Code::erased());
                self.scope.bind("_".into())
            });
            self.rule(
                &frame.eliminator.rules[position].function,
                [frame.leading, &[itself], &fields].concat(),
            )?
        };
        let body = self.scope.close(inner, body, false).apply(values);
        Ok(self.scope.close(outer, body, false))
    }

    /// The kernel's own rule, with its variables bound at these levels.
    fn rule(&mut self, function: &Term, levels: Vec<Level>) -> Result<Code, Stop> {
        let (mut context, mut result) = (Context::default(), self.machine.hold(function.clone()));
        while let kernel::Node::Lambda(binder) = result.node() {
            context = context.bind(self.machine.delay(&binder.domain, &context.values));
            result = &binder.body;
        }
        let ty = match self.machine.type_of(&context, result).map_err(|rejection| *rejection.reason) {
            Ok(ty) => ty,
            Err(Reason::Stopped(stop)) => return Err(stop),
            Err(_) => return Ok(untyped()),
        };
        let outer = std::mem::replace(&mut self.levels, levels);
        let code = self.argument(&context, result, ty);
        self.levels = outer;
        code
    }

    /// A call of a method that needs no hypothesis, on its constructor's fields.
    fn shallow_call(&mut self, frame: &Frame<'_>, position: usize, fields: &[Level]) -> Code {
        let mut arguments = Vec::new();
        for (field, level) in frame.eliminator.family.constructors[position].fields.iter().zip(fields) {
            arguments.push(self.scope.mention(*level));
            arguments.extend((frame.eliminator.recursive && field.has_hypothesis()).then(Code::erased));
        }
        self.scope.mention(frame.methods[position]).apply(arguments)
    }
}
