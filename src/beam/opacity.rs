//! Keeps Dialyzer from seeing that a module looks inside another's opaque type, as its copies of that module's
//! functions do. It would blame each caller that passes such a value. Only the debug chunk gets this code.

use crate::base::stack::deep;
use crate::ir::{Constructor, Expression, Function, Module, Node, Type, Variable};

/// Whether some spec or type of the module names a type of another.
pub fn has_remote_types(module: &Module) -> bool {
    fn is_remote(type_: &Type) -> bool {
        matches!(type_, Type::Remote(..)) || type_.parts().any(|part| deep(|| is_remote(part)))
    }
    let signatures = module.functions.iter().flat_map(|function| &function.signature);
    let specified = signatures.flat_map(|signature| signature.parameters.iter().chain([&signature.result]));
    specified.chain(module.types.iter().map(|declaration| &declaration.definition)).any(is_remote)
}

/// The same function, of whose arguments and result only its spec tells anything.
pub fn disguised(function: &Function) -> Function {
    let outer = |(inner, id): (&Variable, u32)| Variable { id, name: inner.name.clone() };
    let parameters: Vec<_> = function.parameters.iter().zip((0..=u32::MAX).rev()).map(outer).collect();
    let body = function.parameters.iter().zip(&parameters).rfold(
        hidden(function.body.clone()),
        |body, (inner, outer)| {
            Node::Let(inner.clone(), hidden(Node::Variable(outer.clone()).into()), body).into()
        },
    );
    Function { parameters, body, ..function.clone() }
}

/// `element(1, list_to_tuple([Value]))`
fn hidden(value: Expression) -> Expression {
    let call = |function: &str, arguments| Node::Foreign {
        module: "erlang".into(),
        function: function.into(),
        arguments,
    };
    let list =
        Node::Construct(Constructor::Cons, vec![value, Node::Construct(Constructor::Nil, Vec::new()).into()]);
    call("element", vec![Node::Integer(1.into()).into(), call("list_to_tuple", vec![list.into()]).into()])
        .into()
}
