//! Residual code as IR. A result that is used once, in its own block, is written where it is used.

use rustc_hash::{FxHashMap, FxHashSet};

use super::residual::{Arm, Atom, Block, Body, Operation, Operator, Pattern, Variable};
use crate::ir::{self, Branch, Constructor, Expression, Lambda, Name, Node};
use crate::stack::deep;

/// No two binders of the body may be the same variable.
pub fn function(body: &Body) -> (Vec<ir::Variable>, Expression) {
    let mut emitter = Emitter {
        body,
        uses: body.uses(),
        waiting: FxHashMap::default(),
        spare: body.names.0.len(),
        unnamed: "Value".into(),
    };
    (emitter.variables(&body.parameters), emitter.block(&body.block))
}

struct Emitter<'a> {
    body: &'a Body,
    uses: Vec<usize>,
    /// The expressions that stand for their variables.
    waiting: FxHashMap<Variable, Expression>,
    /// The next number that is no variable's.
    spare: usize,
    unnamed: Name,
}

enum Binding {
    Value(ir::Variable, Expression),
    Function(ir::Variable, Lambda),
    Fields(Expression, Constructor, Vec<ir::Variable>),
}

impl Emitter<'_> {
    fn variable(&self, variable: Variable) -> ir::Variable {
        let name = self.body.names.0.get(variable).and_then(Option::as_ref).unwrap_or(&self.unnamed);
        ir::Variable { id: variable as u32, name: name.clone() }
    }

    fn variables(&self, variables: &[Variable]) -> Vec<ir::Variable> {
        variables.iter().map(|variable| self.variable(*variable)).collect()
    }

    fn atom(&mut self, atom: &Atom) -> Expression {
        match atom {
            Atom::Variable(variable) => self
                .waiting
                .remove(variable)
                .unwrap_or_else(|| Node::Variable(self.variable(*variable)).into()),
            Atom::Integer(number) => Node::Integer(number.clone().into()).into(),
            Atom::Constant(constructor) => Node::Construct(constructor.clone(), Vec::new()).into(),
        }
    }

    fn block(&mut self, block: &Block) -> Expression {
        // A `case` or a fun reads better with a name, unless it is the result.
        let mut is_operand: FxHashSet<Variable> = FxHashSet::default();
        let mut fields: FxHashMap<&Atom, FxHashMap<usize, Variable>> = FxHashMap::default();
        for (variable, operation) in &block.steps {
            match operation {
                Operation::Simple(Operator::Field(_, _, position), subject) => {
                    fields.entry(&subject[0]).or_default().entry(*position).or_insert(*variable);
                }
                _ => is_operand.extend(operation.operands()),
            }
        }

        let (mut bindings, mut taken) = (Vec::new(), FxHashSet::default());
        for (variable, operation) in &block.steps {
            let value = match operation {
                Operation::Function(parameters, body) => {
                    let name = ir::Variable { name: "loop".into(), ..self.variable(*variable) };
                    bindings.push(Binding::Function(name, self.lambda(parameters, body)));
                    continue;
                }
                Operation::Simple(Operator::Field(constructor, arity, position), subject) => {
                    let group = &fields[&subject[0]];
                    if taken.insert(&subject[0]) {
                        let variables = (0..*arity).map(|position| {
                            self.spare += 1;
                            self.variable(group.get(&position).copied().unwrap_or(self.spare))
                        });
                        let variables = variables.collect();
                        bindings.push(Binding::Fields(
                            self.atom(&subject[0]),
                            constructor.clone(),
                            variables,
                        ));
                    }
                    if group[position] == *variable {
                        continue;
                    }
                    Node::Variable(self.variable(group[position]))
                }
                Operation::Simple(operator, operands) => self.simple(operator, operands),
                Operation::Lambda(parameters, body) => Node::Lambda(self.lambda(parameters, body)),
                Operation::Case(subject, arms) => {
                    Node::Case(self.atom(subject), arms.iter().map(|arm| self.branch(arm)).collect())
                }
            };
            let is_result = block.result.variable() == Some(*variable);
            let is_inner = is_operand.contains(variable) && !matches!(operation, Operation::Case(..));
            if self.uses[*variable] == 1 && (is_result || is_inner) {
                self.waiting.insert(*variable, value.into());
            } else {
                bindings.push(Binding::Value(self.variable(*variable), value.into()));
            }
        }
        bindings.into_iter().rfold(self.atom(&block.result), |body, binding| {
            Expression::from(match binding {
                Binding::Value(variable, value) => Node::Let(variable, value, body),
                Binding::Function(variable, lambda) => Node::LetRec(vec![(variable, lambda)], body),
                Binding::Fields(subject, constructor, variables) => Node::Case(
                    subject,
                    vec![Branch { pattern: ir::Pattern::Constructor(constructor, variables), body }],
                ),
            })
        })
    }

    fn lambda(&mut self, parameters: &[Variable], body: &Block) -> Lambda {
        Lambda { parameters: self.variables(parameters), body: deep(|| self.block(body)) }
    }

    fn branch(&mut self, arm: &Arm) -> Branch {
        let pattern = match &arm.pattern {
            Pattern::Constructor(constructor, fields) => {
                ir::Pattern::Constructor(constructor.clone(), self.variables(fields))
            }
            Pattern::Zero => ir::Pattern::Integer(0.into()),
            Pattern::Positive | Pattern::Any => ir::Pattern::Any,
        };
        Branch { pattern, body: deep(|| self.block(&arm.block)) }
    }

    fn simple(&mut self, operator: &Operator, operands: &[Atom]) -> Node {
        let mut arguments: Vec<_> = operands.iter().map(|operand| self.atom(operand)).collect();
        match operator {
            Operator::Copy | Operator::Field(..) => arguments.swap_remove(0).into_node(),
            Operator::Text(text) => {
                text.chars().rfold(Node::Construct(Constructor::Nil, Vec::new()), |rest, letter| {
                    Node::Construct(
                        Constructor::Cons,
                        vec![Node::Integer(u32::from(letter).into()).into(), rest.into()],
                    )
                })
            }
            Operator::Primitive(primitive) => Node::Primitive(*primitive, arguments),
            Operator::Construct(constructor) => Node::Construct(constructor.clone(), arguments),
            Operator::Call(function) => Node::Call(*function, arguments),
            Operator::Jump(function) => Node::Apply(
                Node::Variable(ir::Variable { name: "loop".into(), ..self.variable(*function) }).into(),
                arguments,
            ),
            Operator::Apply => Node::Apply(arguments.remove(0), arguments),
            Operator::Foreign(module, function) => {
                Node::Foreign { module: module.clone(), function: function.clone(), arguments }
            }
            Operator::Fail | Operator::Refuse(_) => {
                Node::Fail(Node::Construct(Constructor::Named("badarg".into()), Vec::new()).into())
            }
        }
    }
}
