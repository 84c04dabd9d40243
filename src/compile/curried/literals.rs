//! The loops that make Church values of literals at run time, so that a literal's code is the size
//! of its text. They look only at the literal, and never at a caller's value.

use crate::ir::{Branch, Constructor, Expression, FunctionId, Lambda, Node, Pattern, Primitive, Variable};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Support {
    /// `numeral(Count) -> fun(Step) -> fun(Start) -> repeat(Count, Step, Start) end end.`
    Numeral,
    Repeat,
    /// The same around `fold`, for a list of code points that has the last one first.
    Text,
    Fold,
}

impl Support {
    pub fn name(self) -> &'static str {
        match self {
            Self::Numeral => "numeral",
            Self::Repeat => "repeat",
            Self::Text => "text",
            Self::Fold => "fold",
        }
    }

    pub fn code(self, function: &mut dyn FnMut(Self) -> FunctionId) -> Lambda {
        let names = ["Literal", "Step", "Start", "Last", "Earlier"];
        let [literal, step, start, last, earlier] =
            std::array::from_fn(|id| Variable { id: id as u32, name: names[id].into() });
        let mut call = |support, arguments| Expression::from(Node::Call(function(support), arguments));
        let branches = match self {
            Self::Numeral | Self::Text => {
                let runner = if self == Self::Numeral { Self::Repeat } else { Self::Fold };
                let body = call(runner, vec![read(&literal), read(&step), read(&start)]);
                return Lambda { parameters: vec![literal], body: lambda(step, lambda(start, body)) };
            }
            Self::Repeat => {
                let fewer = Node::Primitive(
                    Primitive::Subtract,
                    vec![read(&literal), Node::Integer(1.into()).into()],
                );
                let again = call(self, vec![fewer.into(), read(&step), apply(read(&step), read(&start))]);
                [(Pattern::Integer(0.into()), read(&start)), (Pattern::Any, again)]
            }
            Self::Fold => {
                let next = apply(apply(read(&step), call(Self::Numeral, vec![read(&last)])), read(&start));
                let again = call(self, vec![read(&earlier), read(&step), next]);
                let (nil, cons) = (
                    Pattern::Constructor(Constructor::Nil, vec![]),
                    Pattern::Constructor(Constructor::Cons, vec![last, earlier]),
                );
                [(nil, read(&start)), (cons, again)]
            }
        };
        let body =
            Node::Case(read(&literal), branches.map(|(pattern, body)| Branch { pattern, body }).into());
        Lambda { parameters: vec![literal, step, start], body: body.into() }
    }
}

/// The argument of `Support::Text`.
pub fn backwards(text: &str) -> Expression {
    text.chars().fold(Node::Construct(Constructor::Nil, Vec::new()).into(), |earlier, character| {
        Node::Construct(Constructor::Cons, vec![Node::Integer(u32::from(character).into()).into(), earlier])
            .into()
    })
}

fn read(variable: &Variable) -> Expression {
    Node::Variable(variable.clone()).into()
}

fn lambda(parameter: Variable, body: Expression) -> Expression {
    Node::Lambda(Lambda { parameters: vec![parameter], body }).into()
}

fn apply(function: Expression, argument: Expression) -> Expression {
    Node::Apply(function, vec![argument]).into()
}
