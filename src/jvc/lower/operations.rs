//! The built-in operations, with the checks that the VM would not make by itself.

use super::{Lowering, otherwise, read, when};
use crate::ir::{Branch, Expression, Lambda, Node, Pattern, Primitive, Variable};
use crate::jvc::tree::{Kind, Operation, TermId};

impl Operation {
    /// `Foreign` takes as many arguments as it is given.
    pub(in crate::jvc) fn arity(self) -> Option<usize> {
        match self {
            Self::Foreign => None,
            Self::Show | Self::ToInteger | Self::Trace | Self::Fail | Self::IsInteger | Self::IsFunction => {
                Some(1)
            }
            _ => Some(2),
        }
    }
}

impl Lowering<'_> {
    /// Whether a term can only give a boolean. The conditions in `support.jvc` all do.
    pub(super) fn is_test(&self, term: TermId) -> bool {
        use Operation::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
        let (head, arguments) = self.program.spine(term);
        let compares = matches!(
            self.program.kind(head),
            Kind::Operation(Equal | Less | LessOrEqual | Greater | GreaterOrEqual)
        );
        term < self.program.first_own_term || (compares && arguments.len() == 2)
    }

    pub(super) fn operation(
        &mut self,
        site: TermId,
        operation: Operation,
        mut operands: Vec<Expression>,
    ) -> Expression {
        match operation {
            Operation::Add => self.at(site, Node::Primitive(Primitive::Add, operands)),
            Operation::Subtract => self.at(site, Node::Primitive(Primitive::Subtract, operands)),
            Operation::Multiply => self.at(site, Node::Primitive(Primitive::Multiply, operands)),
            Operation::Divide => self.division(site, Primitive::Divide, operands),
            Operation::Remainder => self.division(site, Primitive::Remainder, operands),
            Operation::Less => self.comparison(site, Primitive::Less, [0, 1], operands),
            Operation::LessOrEqual => self.comparison(site, Primitive::LessOrEqual, [0, 1], operands),
            Operation::Greater => self.comparison(site, Primitive::Less, [1, 0], operands),
            Operation::GreaterOrEqual => self.comparison(site, Primitive::LessOrEqual, [1, 0], operands),
            Operation::Equal => Node::Primitive(Primitive::Equal, operands).into(),
            Operation::IsInteger => Node::Primitive(Primitive::IsInteger, operands).into(),
            Operation::IsFunction => {
                operands.push(Node::Integer(1.into()).into());
                Node::Primitive(Primitive::IsFunction, operands).into()
            }
            Operation::Sequence => Node::Let(self.fresh("_"), operands.remove(0), operands.remove(0)).into(),
            Operation::Bind => self.bind_action(site, operands),
            Operation::Show => self.support("display", operands),
            Operation::Trace => self.support("traced", operands),
            Operation::Fail => self.fail(site, "failure", operands),
            Operation::Concatenate => {
                let failure = self.fail(site, "not_a_string", Vec::new());
                self.unless_false(self.support("concatenate", operands), failure)
            }
            Operation::ToInteger => self.naming(operands, |this, text| {
                let failure = this.fail(site, "not_a_numeral", vec![read(&text[0])]);
                this.unless_false(this.support("toInteger", vec![read(&text[0])]), failure)
            }),
            Operation::Foreign => {
                let arguments = operands.split_off(2);
                let name = |position: usize| match operands[position].node() {
                    Node::String(name) => name.clone(),
                    _ => "".into(),
                };
                Node::Foreign { module: name(0), function: name(1), arguments }.into()
            }
        }
    }

    fn unless_false(&mut self, result: Expression, failure: Expression) -> Expression {
        self.naming(vec![result], |_, result| {
            Node::Case(read(&result[0]), vec![when("false", failure), otherwise(read(&result[0]))]).into()
        })
    }

    fn division(&mut self, site: TermId, primitive: Primitive, operands: Vec<Expression>) -> Expression {
        self.naming(operands, |this, operands| {
            let zero = Branch {
                pattern: Pattern::Integer(0.into()),
                body: this.fail(site, "division_by_zero", Vec::new()),
            };
            let result = this.at(site, Node::Primitive(primitive, operands.iter().map(read).collect()));
            Node::Case(read(&operands[1]), vec![zero, otherwise(result)]).into()
        })
    }

    /// The VM would compare any two values.
    fn comparison(
        &mut self,
        site: TermId,
        primitive: Primitive,
        order: [usize; 2],
        operands: Vec<Expression>,
    ) -> Expression {
        self.naming(operands, |this, operands| {
            let result = Node::Primitive(primitive, order.map(|position| read(&operands[position])).into());
            operands.iter().rfold(result.into(), |result, operand: &Variable| {
                let test = Node::Primitive(Primitive::IsInteger, vec![read(operand)]);
                let failure = this.fail(site, "badarith", Vec::new());
                Node::Case(test.into(), vec![when("true", result), when("false", failure)]).into()
            })
        })
    }

    /// The continuation is called from here, so that it is here that it fails to be a function.
    fn bind_action(&mut self, site: TermId, operands: Vec<Expression>) -> Expression {
        self.naming(operands, |this, operands| {
            let result = this.fresh("result");
            let body = this.at(site, Node::Apply(read(&operands[1]), vec![read(&result)]));
            let next = Node::Lambda(Lambda { parameters: vec![result], body });
            Node::Construct(
                this.constructor(this.program.support["bind"]),
                vec![read(&operands[0]), next.into()],
            )
            .into()
        })
    }
}
