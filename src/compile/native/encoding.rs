//! The code that passes between a Church encoding and the native data that stands for it.

use std::sync::Arc;

use super::code::{Code, Eliminator, Entered, Level, Method, Node, Scope};
use super::layout::{Layout, Shape};
use crate::compile::shape::Kind;

pub struct Encoding {
    pub layout: Arc<Layout>,
    /// A Church value applied to these is native.
    pub constructors: Vec<Code>,
    /// Applied to a native value, it is the Church value.
    pub eliminator: Arc<Eliminator>,
}

/// The arguments of an eliminator that come before its methods: the value and the result's type.
pub const BEFORE_METHODS: usize = 2;

impl Encoding {
    pub fn new(shape: &Shape, layout: Arc<Layout>) -> Self {
        let constructor = |(position, kinds): (usize, &Vec<Kind>)| {
            Scope::default().unnamed(Entered::Often, kinds.len(), |scope, fields| {
                let stored = kinds.iter().zip(fields).filter(|(kind, _)| **kind != Kind::Proof);
                Node::Construct(
                    layout.clone(),
                    position,
                    stored.map(|(_, field)| scope.mention(*field)).collect(),
                )
                .into()
            })
        };
        let constructors = shape.0.iter().enumerate().map(constructor).collect();
        let eliminator = Eliminator {
            arity: BEFORE_METHODS + shape.0.len(),
            methods: methods(shape).collect(),
            is_uniform: true,
            shallow: fold(shape, &layout, false),
            deep: fold(shape, &layout, true),
        };
        Self { layout, constructors, eliminator: Arc::new(eliminator) }
    }
}

pub fn methods(shape: &Shape) -> impl Iterator<Item = Method> {
    (BEFORE_METHODS..).zip(&shape.0).map(|(position, kinds)| {
        let hypotheses = (0..kinds.len()).filter(|field| kinds[*field].is_recursive()).collect();
        Method { position, arity: kinds.len(), hypotheses }
    })
}

fn fold(shape: &Shape, layout: &Arc<Layout>, recurs: bool) -> Code {
    Scope::default().unnamed(Entered::Often, BEFORE_METHODS + shape.0.len(), |scope, arguments| {
        let methods = &arguments[BEFORE_METHODS..];
        let step = |scope: &mut Scope, subject: Level, itself: Option<Level>| {
            let subject = scope.mention(subject);
            scope.matching(layout, subject, |scope, position, fields| {
                let mut fields = fields.iter();
                let arguments = shape.0[position].iter().map(|kind| {
                    match (kind, if *kind == Kind::Proof { None } else { fields.next() }, itself) {
                        (Kind::Plain, Some(field), _) => scope.mention(*field),
                        (Kind::Recursive(arity), Some(field), Some(itself)) => {
                            beneath(scope, *arity, *field, |scope, part| {
                                scope.mention(itself).apply(vec![part])
                            })
                        }
                        _ => Code::erased(),
                    }
                });
                let arguments = arguments.collect();
                scope.mention(methods[position]).apply(arguments)
            })
        };
        if !recurs {
            return step(scope, arguments[0], None);
        }
        let subject = scope.mention(arguments[0]);
        let code = scope
            .looping(vec![subject], |scope, itself, parameters| step(scope, parameters[0], Some(itself)));
        if shape.is_linear() {
            let leaves =
                shape.0.iter().zip(methods).filter(|(kinds, _)| !kinds.iter().any(|it| it.is_recursive()));
            leaves.for_each(|(_, method)| scope.release(*method));
        }
        code
    })
}

/// Does something to the result of a function of `arity` arguments, or to a value if that is 0.
fn beneath(
    scope: &mut Scope,
    arity: usize,
    function: Level,
    change: impl FnOnce(&mut Scope, Code) -> Code,
) -> Code {
    let entered = if arity == 0 { Entered::Once } else { Entered::Often };
    scope.unnamed(entered, arity, |scope, arguments| {
        let result = scope.mention(function).apply(scope.mention_all(arguments));
        change(scope, result)
    })
}

/// A constructor of a Church-encoded type, with all of its fields.
pub fn construct(scope: &mut Scope, shape: &Arc<Shape>, position: usize, fields: Vec<Code>) -> Code {
    let function = scope.unnamed(Entered::Once, fields.len(), |scope, fields| {
        let encoded = scope.unnamed(Entered::Once, 1 + shape.0.len(), |scope, methods| {
            let arguments = shape.0[position].iter().zip(fields).map(|(kind, field)| match kind {
                Kind::Recursive(arity) => beneath(scope, *arity, *field, |scope, part| {
                    Code::from(Node::Fold(shape.clone(), part)).apply(scope.mention_all(methods))
                }),
                Kind::Plain | Kind::Proof => scope.mention(*field),
            });
            let arguments = arguments.collect();
            scope.mention(methods[1 + position]).apply(arguments)
        });
        Node::Build(shape.clone(), encoded).into()
    });
    function.apply(fields)
}

/// From an integer to the Church numeral, for code in which Church values stay functions.
pub fn number() -> Code {
    fold(&Shape::number(), &Shape::number().layout(), true)
}

/// Likewise from a list of integers to the Church text.
pub fn text() -> Code {
    Scope::default().unnamed(Entered::Often, BEFORE_METHODS + 1, |scope, arguments| {
        let cons = scope.unnamed(Entered::Often, 1, |scope, head| {
            let head = number().apply(scope.mention_all(head));
            scope.mention(arguments[BEFORE_METHODS]).apply(vec![head])
        });
        fold(&Shape::list(), &Shape::list().layout(), true).apply(vec![
            scope.mention(arguments[0]),
            Code::erased(),
            cons,
        ])
    })
}
