//! Conversions between the forms that Erlang sees and the values inside. Inside, a function takes one
//! argument at a time and all types of one shape share their tags. Most data needs no conversion.

use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::refusal::describe;
use crate::base::stack::deep;
use crate::compile::native::bits::Unit;
use crate::compile::native::code::{Code, Entered, Level, Node, Scope};
use crate::compile::native::encoding::{self, Encoding};
use crate::compile::native::form::{Data, Form, Parameter, Signature};
use crate::compile::native::layout::Shape;
use crate::compile::native::mode::Strategy;
use crate::compile::native::residual::Cause;
use crate::ir::Name;

pub struct Converter<'a> {
    pub strategy: Strategy,
    pub encodings: &'a FxHashMap<Arc<Shape>, Rc<Encoding>>,
}

/// The data types around a form, the innermost last, each with the function that converts it. Church data
/// has none on its way out, since a fold has converted its parts already.
type Enclosing<'a> = &'a [(&'a Form, Option<Level>)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Inward,
    Outward,
}

impl Converter<'_> {
    /// The body of an exported function. The arguments at the positions `omitted` are not asked for,
    /// and code that still reads one is refused.
    pub fn export(
        &self,
        signature: &Signature,
        function: Code,
        omitted: &[usize],
        cause: Option<Arc<Cause>>,
    ) -> Code {
        let mut signature = signature.clone();
        omitted.iter().for_each(|position| signature.parameters[*position].form = None);
        self.outward_function(&mut Scope::default(), &signature, &[], cause, |_| function)
    }

    /// Like `export` with nothing omitted, except that indices are taken as they come.
    pub fn probe(&self, signature: &Signature, function: Code) -> Code {
        let mut signature = signature.clone();
        signature
            .parameters
            .iter_mut()
            .filter(|it| it.is_index)
            .for_each(|it| it.form = Some(Form::Variable(None)));
        self.export(&signature, function, &[], None)
    }

    pub fn foreign(&self, module: &Name, function: &Name, signature: &Signature) -> Code {
        let call = |_: &mut Scope, arguments| Node::Call(module.clone(), function.clone(), arguments).into();
        self.inward_function(&mut Scope::default(), signature, &[], &format!("{module}:{function}"), call)
    }

    fn is_same(&self, form: &Form) -> bool {
        match form {
            Form::Variable(_) | Form::Enclosing(_) => true,
            Form::Function(_) => false,
            Form::Data(data) => {
                let has_layout = data.shape.as_ref().is_none_or(|shape| {
                    let layout =
                        self.encodings.get(shape).map_or_else(|| shape.layout(), |it| it.layout.clone());
                    self.strategy == Strategy::Native && layout == data.layout
                });
                has_layout
                    && data
                        .variants
                        .iter()
                        .flat_map(|it| it.stored())
                        .all(|field| deep(|| self.is_same(field)))
            }
        }
    }

    fn convert(
        &self,
        scope: &mut Scope,
        direction: Direction,
        form: &Form,
        enclosing: Enclosing<'_>,
        value: Level,
    ) -> Code {
        deep(|| match form {
            Form::Enclosing(between) => match enclosing.iter().nth_back(*between) {
                Some((_, Some(function))) => scope.mention(*function).apply(scope.mention_all(&[value])),
                _ => scope.mention(value),
            },
            // What encloses a form is being converted, or else the form would not have been reached.
            Form::Data(data) if !self.is_same(form) || !form.enclosing().is_empty() => {
                self.data(scope, direction, (form, data), enclosing, value)
            }
            Form::Function(signature) if direction == Direction::Outward => {
                let function =
                    self.outward_function(scope, signature, enclosing, None, |scope| scope.mention(value));
                if signature.is_fun { Node::Fun(signature.arity(), function).into() } else { function }
            }
            Form::Function(signature) => {
                self.inward_function(scope, signature, enclosing, "a fun", |scope, arguments| {
                    if signature.is_fun {
                        Node::Invoke(scope.mention(value), arguments).into()
                    } else {
                        scope.mention(value)
                    }
                })
            }
            _ => scope.mention(value),
        })
    }

    fn data(
        &self,
        scope: &mut Scope,
        direction: Direction,
        (form, data): (&Form, &Data),
        enclosing: Enclosing<'_>,
        value: Level,
    ) -> Code {
        let inside = |function| [enclosing, &[(form, function)]].concat();
        let subject = scope.mention(value);
        if let (Some(shape), Direction::Outward) = (&data.shape, direction) {
            let methods = data.variants.iter().enumerate().map(|(position, variant)| {
                scope.unnamed(Entered::Often, variant.fields.len(), |scope, fields| {
                    let fields = variant.fields.iter().zip(fields).filter_map(|(field, level)| {
                        Some(self.convert(scope, direction, field.as_ref()?, &inside(None), *level))
                    });
                    Node::Construct(data.layout.clone(), position, fields.collect()).into()
                })
            });
            return Code::from(Node::Fold(shape.clone(), subject))
                .apply([Code::erased()].into_iter().chain(methods).collect());
        }
        scope.looping(vec![subject], |scope, function, parameters| {
            let subject = scope.mention(parameters[0]);
            scope.matching(&data.layout, subject, |scope, position, stored| {
                let (mut stored, variant) = (stored.iter(), &data.variants[position]);
                let fields = variant.fields.iter().zip(&variant.family_arities).map(|(field, arity)| {
                    let Some((field, level)) = field.as_ref().and_then(|field| Some((field, stored.next()?)))
                    else {
                        return scope.erased(*arity);
                    };
                    self.convert(scope, direction, field, &inside(Some(function)), *level)
                });
                let fields = fields.collect();
                match &data.shape {
                    Some(shape) => encoding::construct(scope, shape, position, fields),
                    None => Node::Construct(data.layout.clone(), position, fields).into(),
                }
            })
        })
    }

    /// A λ of the arguments that Erlang gives, which it tests first. Only an export has a `cause` for refusing them.
    fn outward_function(
        &self,
        scope: &mut Scope,
        signature: &Signature,
        enclosing: Enclosing<'_>,
        cause: Option<Arc<Cause>>,
        function: impl FnOnce(&mut Scope) -> Code,
    ) -> Code {
        let given = || signature.parameters.iter().filter(|parameter| parameter.form.is_some());
        scope.lambda(Entered::Often, given().map(|parameter| parameter.name.clone()), |scope, levels| {
            let (mut call, mut remaining) = (function(scope), levels.iter());
            for (position, Parameter { form, is_index, family_arity, .. }) in
                signature.parameters.iter().enumerate()
            {
                if let Some((_, shape)) = signature.opening.as_ref().filter(|(at, _)| *at == position) {
                    call = Node::Fold(shape.clone(), call).into();
                }
                call =
                    call.apply(vec![match form.as_ref().and_then(|form| Some((form, remaining.next()?))) {
                        Some((form, level)) => self.convert(scope, Direction::Inward, form, &[], *level),
                        None if *is_index => Node::Refuse("an index that is not passed".into()).into(),
                        None => scope.erased(*family_arity),
                    }]);
            }
            let result = scope.define(call, |scope, result| {
                self.convert(scope, Direction::Outward, &signature.result, enclosing, result)
            });
            let mut forms: Vec<_> = given().flat_map(|parameter| &parameter.form).zip(levels).collect();
            // Those that can be guards come first.
            forms.sort_by_key(|(form, _)| {
                form.data()
                    .is_some_and(|data| !data.layout.is_number() && data.layout.unit() != Some(Unit::Byte))
            });
            forms.into_iter().rfold(result, |rest, (form, level)| {
                let refusal = match &cause {
                    Some(_) => Node::Fail(cause.clone()).into(),
                    None => Code::refusal(None, format!("an argument of this fun is not {}", describe(form))),
                };
                tested(scope, form, *level, rest, refusal)
            })
        })
    }

    /// A λ of all the arguments, which tests what `call` gives.
    fn inward_function(
        &self,
        scope: &mut Scope,
        signature: &Signature,
        enclosing: Enclosing<'_>,
        callee: &str,
        call: impl FnOnce(&mut Scope, Vec<Code>) -> Code,
    ) -> Code {
        let body = |scope: &mut Scope, levels: &[Level]| {
            let arguments = signature.parameters.iter().zip(levels).filter_map(|(parameter, level)| {
                Some(self.convert(scope, Direction::Outward, parameter.form.as_ref()?, &[], *level))
            });
            let arguments = arguments.collect();
            let result = call(scope, arguments);
            scope.define(result, |scope, result| {
                let converted = self.convert(scope, Direction::Inward, &signature.result, enclosing, result);
                let around: Vec<_> = enclosing.iter().map(|(form, _)| *form).collect();
                let form = signature.result.closed(&around);
                let refusal =
                    Code::refusal(None, format!("the result of {callee} is not {}", describe(&form)));
                tested(scope, &form, result, converted, refusal)
            })
        };
        let Some((before, shape)) = &signature.opening else {
            return scope.unnamed(Entered::Often, signature.parameters.len(), body);
        };
        scope.unnamed(Entered::Often, *before, |scope, earlier| {
            let count = signature.parameters.len() - before;
            let encoded =
                scope.unnamed(Entered::Often, count, |scope, later| body(scope, &[earlier, later].concat()));
            Node::Build(shape.clone(), encoded).into()
        })
    }
}

fn tested(scope: &mut Scope, form: &Form, value: Level, rest: Code, refusal: Code) -> Code {
    if let Form::Variable(_) = form {
        return rest;
    }
    Code::from(Node::Test(form.clone(), scope.mention(value))).choose(rest, refusal)
}
