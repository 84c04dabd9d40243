//! The code of an inductive family's eliminator: a `case`, and a loop around it if it is recursive.

use std::sync::Arc;

use super::code::{Code, Eliminator, Entered, Level, Method, Node};
use super::inductive::{Inductive, Storage};
use super::lower::{Lowerer, untyped};
use crate::compile::shape;
use crate::kernel::{self, Context, Stop, Term};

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
            methods.iter().for_each(|method| self.scope.mark_as_branch(*method));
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
                            Node::Fail(None).into()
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
        let Some(ty) = shape::found_type(self.machine.type_of(&context, result))? else {
            return Ok(untyped());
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
