//! Residual code as IR. A result that is used once, in its own block, is written where it is used.

mod binaries;

use rustc_hash::{FxHashMap, FxHashSet};

use self::binaries::Binaries;
use super::bits::{Bits, Reading};
use super::residual::{Arm, Atom, Block, Body, Cause, Operation, Operator, Pattern, Variable};
use crate::base::stack::deep;
use crate::ir::{self, Branch, Constructor, Expression, Lambda, Name, Node};

const LONGEST_COPIED_TEXT: usize = 32;

/// No two binders of the body may be the same variable.
pub fn function(body: &Body, formatter: Option<Name>) -> (Vec<ir::Variable>, Expression) {
    let (waiting, texts, parts, same, binaries) = Default::default();
    let mut emitter = Emitter {
        parameters: body.parameters.clone(),
        formatter,
        uses: body.uses(),
        names: names(body),
        waiting,
        texts,
        parts,
        same,
        binaries,
    };
    binaries::name_widths(body, &mut emitter.uses);
    (emitter.variables(&body.parameters), emitter.block(&body.block))
}

/// A variable that the source does not name is named for what it does.
fn names(body: &Body) -> Vec<Name> {
    let mut roles = vec![None; body.names.0.len()];
    let mut name = |variable: Variable, role: &'static str| roles[variable] = roles[variable].or(Some(role));
    body.block.visit(&mut |variable, operation| match operation {
        Operation::Function(..) => name(variable, "loop"),
        Operation::Lambda(..) => name(variable, "Fun"),
        Operation::Simple(Operator::Call(_) | Operator::Jump(_) | Operator::Apply, _) => {
            name(variable, "Result")
        }
        Operation::Simple(Operator::Bits(Bits::Rest(_)), _) => name(variable, "Rest"),
        Operation::Simple(Operator::Bits(Bits::Read(_, Reading::Bytes)), _) => name(variable, "Part"),
        Operation::Simple(..) => {}
        Operation::Case(subject, arms) => {
            for arm in arms {
                match (&arm.pattern, subject.variable()) {
                    (Pattern::Zero, Some(subject)) => name(subject, "Count"),
                    (Pattern::Constructor(Constructor::Cons, fields), _) => {
                        fields.iter().zip(["Head", "Tail"]).for_each(|(field, role)| name(*field, role));
                    }
                    (pattern, _) => {
                        let letters = ["A", "B", "C", "D", "E", "F"].into_iter().cycle();
                        pattern.variables().iter().zip(letters).for_each(|(field, role)| name(*field, role));
                    }
                }
            }
        }
    });
    let unnamed: Name = "Value".into();
    let choose = |(given, role): (&Option<Name>, Option<&str>)| match (given, role) {
        (_, Some(role @ "loop")) | (None, Some(role)) => role.into(),
        (given, _) => given.as_ref().unwrap_or(&unnamed).clone(),
    };
    body.names.0.iter().zip(roles).map(choose).collect()
}

struct Emitter {
    parameters: Vec<Variable>,
    formatter: Option<Name>,
    uses: Vec<usize>,
    names: Vec<Name>,
    /// The expressions that stand for their variables.
    waiting: FxHashMap<Variable, Expression>,
    /// The short lists of literals, and their lengths. Each is written out wherever it is used, since a constant
    /// costs nothing, and one that shared its tail would have to be built.
    texts: FxHashMap<Variable, (Expression, usize)>,
    /// The tuples that have been taken apart in the open blocks, and the variables of their fields.
    parts: FxHashMap<Tuple, Vec<Variable>>,
    /// The variable of a pattern that each `Operator::Field`, and each read of a binary, is.
    same: FxHashMap<Variable, Variable>,
    binaries: Binaries,
}

/// A value, and the constructor and the arity at which it is read. A branch that is never taken may read
/// it at others, through a cast.
type Tuple = (Atom, Constructor, usize);

enum Binding {
    Value(Variable, Expression),
    Function(Variable, Lambda),
    Fields(Expression, Tuple),
}

impl Emitter {
    fn variable(&self, variable: Variable) -> ir::Variable {
        let variable = *self.same.get(&variable).unwrap_or(&variable);
        ir::Variable { id: variable as u32, name: self.names[variable].clone() }
    }

    fn variables(&self, variables: &[Variable]) -> Vec<ir::Variable> {
        variables.iter().map(|variable| self.variable(*variable)).collect()
    }

    fn atom(&mut self, atom: &Atom) -> Expression {
        match atom {
            Atom::Variable(variable) => self
                .waiting
                .remove(variable)
                .or_else(|| Some(self.texts.get(variable)?.0.clone()))
                .or_else(|| self.binaries.constant(*variable))
                .unwrap_or_else(|| {
                    let variable = self.variable(*variable);
                    self.binaries.mention(variable.id);
                    Node::Variable(variable).into()
                }),
            Atom::Integer(number) => Node::Integer(number.clone()).into(),
            Atom::Constant(constructor) => Node::Construct(constructor.clone(), Vec::new()).into(),
        }
    }

    fn block(&mut self, block: &Block) -> Expression {
        let operands: FxHashSet<Variable> =
            block.steps.iter().flat_map(|(_, operation)| operation.operands()).collect();
        let subjects = block.steps.iter().filter(|(_, operation)| matches!(operation, Operation::Case(..)));
        let subjects: FxHashSet<Variable> = subjects.flat_map(|(_, case)| case.operands()).collect();
        let mut bindings = Vec::new();
        for (variable, operation) in &block.steps {
            let value = match operation {
                _ if self.is_kept_as_text(*variable, operation) => continue,
                Operation::Simple(Operator::Bits(bits), operands)
                    if self.is_put_aside(*variable, bits, operands, subjects.contains(variable)) =>
                {
                    continue;
                }
                Operation::Function(parameters, body) => {
                    bindings.push(Binding::Function(*variable, self.lambda(parameters, body)));
                    continue;
                }
                Operation::Simple(Operator::Field(constructor, arity, position), subject) => {
                    let tuple = (subject[0].clone(), constructor.clone(), *arity);
                    if !self.parts.contains_key(&tuple) {
                        self.parts.insert(tuple.clone(), (self.names.len()..).take(*arity).collect());
                        self.names.resize(self.names.len() + arity, "Field".into());
                        bindings.push(Binding::Fields(self.atom(&subject[0]), tuple.clone()));
                    }
                    self.same.insert(*variable, self.parts[&tuple][*position]);
                    self.name_field(*variable);
                    continue;
                }
                Operation::Simple(operator, operands) => self.simple(operator, operands),
                Operation::Lambda(parameters, body) => Node::Lambda(self.lambda(parameters, body)),
                Operation::Case(subject, arms) => self.binary_case(subject, arms).unwrap_or_else(|| {
                    Node::Case(self.atom(subject), arms.iter().map(|arm| self.branch(arm)).collect())
                }),
            };
            // A `case` reads better with a name, unless it is the result.
            let is_inner = operands.contains(variable) && !matches!(operation, Operation::Case(..));
            if self.uses[*variable] == 1 && (is_inner || block.result.variable() == Some(*variable)) {
                self.waiting.insert(*variable, value.into());
            } else {
                bindings.push(Binding::Value(*variable, value.into()));
            }
        }
        bindings.into_iter().rfold(self.atom(&block.result), |body, binding| {
            Expression::from(match binding {
                Binding::Value(variable, value) => Node::Let(self.variable(variable), value, body),
                Binding::Function(variable, lambda) => {
                    Node::LetRec(vec![(self.variable(variable), lambda)], body)
                }
                Binding::Fields(subject, tuple) => {
                    let fields = self.parts.remove(&tuple).unwrap_or_default();
                    let pattern = ir::Pattern::Constructor(tuple.1, self.variables(&fields));
                    Node::Case(subject, vec![Branch { pattern, body }])
                }
            })
        })
    }

    fn is_kept_as_text(&mut self, variable: Variable, operation: &Operation) -> bool {
        let Operation::Simple(cons @ Operator::Construct(Constructor::Cons), fields) = operation else {
            return false;
        };
        let length = match &fields[..] {
            [Atom::Integer(_), Atom::Constant(Constructor::Nil)] => Some(1),
            [Atom::Integer(_), Atom::Variable(tail)] => self.texts.get(tail).map(|(_, length)| length + 1),
            _ => None,
        };
        let Some(length @ ..=LONGEST_COPIED_TEXT) = length else { return false };
        let text = self.simple(cons, fields).into();
        self.texts.insert(variable, (text, length));
        true
    }

    /// A field is called what the first step to read it is called.
    fn name_field(&mut self, reader: Variable) {
        if &*self.names[self.same[&reader]] == "Field" {
            self.names[self.same[&reader]] = self.names[reader].clone();
        }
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
            Pattern::Integer(number) => ir::Pattern::Integer(number.clone()),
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
            Operator::SignedAdd => Node::Primitive(ir::Primitive::Add, arguments),
            Operator::Bits(bits) => self.bits(bits, arguments),
            Operator::Construct(constructor) => Node::Construct(constructor.clone(), arguments),
            Operator::Call(function) => Node::Call(*function, arguments),
            Operator::Jump(function) => {
                Node::Apply(Node::Variable(self.variable(*function)).into(), arguments)
            }
            Operator::Apply => Node::Apply(arguments.remove(0), arguments),
            Operator::Foreign(module, function) => {
                Node::Foreign { module: module.clone(), function: function.clone(), arguments }
            }
            Operator::Binary(text) => Node::String(text.clone()),
            Operator::Fail(Some(cause)) => self.refusal(cause),
            Operator::Fail(None) | Operator::Refuse(_) => Node::Fail(constant("badarg").into()),
        }
    }

    /// The cause is a text, or a list of the suspect arguments, as `boundary::Refusals` reads it.
    fn refusal(&self, cause: &Cause) -> Node {
        let (formatter, place) =
            (self.formatter.clone(), |argument: &usize| Node::Integer((*argument).into()));
        let pairs = match cause {
            Cause::Forms(tests) => {
                tests.iter().map(|(argument, test)| [place(argument), constant(test)]).collect()
            }
            Cause::Condition(Some(argument), text) => {
                vec![[place(argument), Node::String(text.as_str().into())]]
            }
            Cause::Condition(None, text) => {
                return Node::Refuse {
                    cause: Node::String(text.as_str().into()).into(),
                    arguments: None,
                    formatter,
                };
            }
        };
        let list = pairs.into_iter().rfold(Node::Construct(Constructor::Nil, Vec::new()), |rest, pair| {
            let pair = Node::Construct(Constructor::Tuple, pair.map(Expression::from).into());
            Node::Construct(Constructor::Cons, vec![pair.into(), rest.into()])
        });
        let arguments = self.parameters.iter().map(|it| Node::Variable(self.variable(*it)).into());
        Node::Refuse { cause: list.into(), arguments: Some(arguments.collect()), formatter }
    }
}

fn constant(name: &str) -> Node {
    Node::Construct(Constructor::Named(name.into()), Vec::new())
}
