//! Making data and taking it apart.

use std::rc::Rc;
use std::sync::Arc;

use super::value::{Data, Environment, Function, Value};
use super::{Arguments, Specialiser};
use crate::compile::native::bits::Bits;
use crate::compile::native::code::{Code, Eliminator, Node};
use crate::compile::native::encoding::{BEFORE_METHODS, Encoding};
use crate::compile::native::layout::{Layout, Shape, Tag};
use crate::compile::native::residual::{Arm, Atom, Operator, atoms};
use crate::ir::Primitive;

impl Specialiser<'_, '_> {
    /// A Church list or tree waits to see whether it is folded. Anything else is made native at once.
    pub(super) fn build(&mut self, shape: &Arc<Shape>, code: &Code, environment: &Environment) -> Value {
        let encoding = self.compiler.writer.encoding(shape);
        let waits = self.mode.optimises
            && shape.is_recursive()
            && !encoding.layout.is_natural()
            && fuses(shape, code);
        let value = Value::Build(encoding, code.clone(), environment.clone());
        if waits { value } else { self.native(value) }
    }

    /// The value, which is neither delayed nor a Church value.
    pub(super) fn native(&mut self, value: Value) -> Value {
        let mut value = self.force(value);
        while let Value::Build(encoding, code, environment) = &value {
            let constructors =
                encoding.constructors.iter().rev().map(|it| Value::delay(it, &Environment::default()));
            value = self.evaluate(code, environment, constructors.chain([Value::ERASED]).collect());
        }
        value
    }

    /// A value that is about to be called, although at this instance of its type it may be data.
    pub(super) fn undecided(&mut self, value: Value) -> Value {
        if let Some(function) = value.as_encoded() {
            return function;
        }
        let value = self.force(value);
        self.is_undecided |= value.missing().is_none();
        self.escaped.extend(value.open_loop());
        value
    }

    pub(super) fn construct(&mut self, tag: &Tag, mut fields: Vec<Value>) -> Value {
        match tag {
            Tag::Zero => Atom::number(0).into(),
            Tag::Successor => {
                let below = self.reify(fields.swap_remove(0));
                self.builder.primitive(Primitive::Add, below, Atom::number(1)).into()
            }
            Tag::NonNegative | Tag::Negative => {
                let field = self.reify(fields.swap_remove(0));
                let integer = if *tag == Tag::Negative { self.complement(field) } else { field };
                self.builder.note_sign(&integer, *tag == Tag::NonNegative);
                integer.into()
            }
            Tag::Empty => self.builder.binary(&[]).into(),
            Tag::First(unit) => {
                let first = self.reify(fields.swap_remove(0));
                let front = self.builder.bits(unit.write(), unit.operands(first));
                let rest = self.reify(fields.swap_remove(0));
                self.builder.bits(Bits::Append, vec![front, rest]).into()
            }
            Tag::Transparent => fields.swap_remove(0),
            Tag::Data(constructor, 0) => Atom::Constant(constructor.clone()).into(),
            Tag::Data(constructor, _) => Value::Data(Rc::new(Data {
                constructor: constructor.clone(),
                fields,
                home: None,
                reified: Default::default(),
            })),
        }
    }

    pub(super) fn fold(&mut self, encoding: &Encoding, mut arguments: Arguments) -> Value {
        let subject = self.force(arguments.pop().unwrap_or(Value::ERASED));
        if let Value::Build(_, code, environment) = &subject {
            return self.evaluate(code, environment, arguments);
        }
        if subject.missing().is_some() {
            // It was written at an undecided type, unless it is a loop that was given too many parameters.
            self.escaped.extend(subject.open_loop());
            return self.apply(subject, arguments);
        }
        let methods = arguments.iter().rev().skip(BEFORE_METHODS - 1);
        let mut pairs = methods.zip(encoding.constructors.iter().zip(&encoding.layout.0));
        let rebuilds = pairs.all(|(method, (constructor, tag))| match (method, tag) {
            (Value::Atom(atom), Tag::Zero) => *atom == Atom::number(0) && constructor.arity() == 0,
            (Value::Atom(Atom::Constant(constant)), Tag::Data(wanted, 0)) => {
                constant == wanted && constructor.arity() == 0
            }
            // A literal at an inductive type is the Church numeral, applied to `Succ` and `Zero`.
            (_, Tag::Zero | Tag::Successor)
                if matches!(subject, Value::Atom(Atom::Integer(_)))
                    && constructor.arity() == tag.arity()
                    && method.code().and_then(constructed_tag) == Some(tag) =>
            {
                true
            }
            _ => method.code().is_some_and(|code| code.is(constructor)),
        });
        // Not even unoptimised code counts up to a literal: each `char` mentions several of five digits.
        let is_literal = matches!(subject, Value::Atom(Atom::Integer(_)));
        if (self.mode.optimises || is_literal) && rebuilds && !encoding.constructors.is_empty() {
            arguments.truncate(arguments.len() + 1 - encoding.eliminator.arity);
            return self.apply(subject, arguments);
        }
        // `1 X step start` is `step start`, unless one of the two also takes a proof.
        let is_plain_number = encoding.layout.is_natural()
            && encoding
                .constructors
                .iter()
                .zip(&encoding.layout.0)
                .all(|(code, tag)| code.arity() == tag.arity());
        if self.mode.optimises
            && is_plain_number
            && matches!(&subject, Value::Atom(atom) if *atom == Atom::number(1))
        {
            let mut methods = arguments.split_off(arguments.len() + 1 - encoding.eliminator.arity);
            methods.pop();
            if encoding.layout.0[0] == Tag::Zero {
                methods.reverse();
            }
            let step = methods.pop().unwrap_or(Value::ERASED);
            arguments.append(&mut methods);
            return self.apply(step, arguments);
        }
        arguments.push(subject);
        self.eliminate(&encoding.eliminator, arguments)
    }

    pub(super) fn eliminate(&mut self, eliminator: &Arc<Eliminator>, mut arguments: Arguments) -> Value {
        let last = arguments.len() - 1;
        // A method such as `λ(A : Type) → λ(a : A) → a` looks like Church data, but is only ever called.
        for method in eliminator.methods.iter().filter(|method| method.arity > 0) {
            if let Some(function) = arguments[last - method.position].as_encoded() {
                arguments[last - method.position] = function;
            }
        }
        let is_shallow = |arguments: &Arguments| {
            eliminator.methods.iter().all(|it| it.is_shallow(arguments[last - it.position].code()))
        };
        if !is_shallow(&arguments) {
            for method in eliminator.methods.iter().filter(|method| !method.hypotheses.is_empty()) {
                let step = std::mem::replace(&mut arguments[last - method.position], Value::ERASED);
                arguments[last - method.position] = self.share(step);
            }
        }
        if is_shallow(&arguments) {
            return self.evaluate(&eliminator.shallow, &Environment::default(), arguments);
        }
        // Where each step only makes a function, running the fold now would chain closures, as many as
        // the subject is long. It waits for their arguments instead, and runs only as far as they lead.
        let deciding =
            eliminator.methods.iter().filter(|it| !eliminator.is_uniform || !it.hypotheses.is_empty());
        let awaited =
            deciding.map(|it| arguments[last - it.position].awaited().saturating_sub(it.arity)).min();
        let arity = eliminator.arity + awaited.filter(|_| self.mode.optimises).unwrap_or(0);
        if arguments.len() < arity {
            return self.apply(Value::Function(Function::Eliminator(eliminator.clone(), arity)), arguments);
        }
        self.open_eliminators.push((eliminator.deep.clone(), arity - eliminator.arity));
        let result = self.evaluate(&eliminator.deep, &Environment::default(), arguments);
        self.open_eliminators.pop();
        result
    }

    /// The arguments that wait for the result go into each branch.
    pub(super) fn matching(
        &mut self,
        layout: &Layout,
        subject: Value,
        branches: &[Code],
        environment: &Environment,
        arguments: Arguments,
    ) -> Value {
        let take = |this: &mut Self, position: usize, fields: Vec<Value>, mut arguments: Arguments| {
            arguments.extend(fields.into_iter().rev());
            this.evaluate(&branches[position], environment, arguments)
        };
        let subject = match &layout.0[..] {
            [] => return self.builder.simple(Operator::Fail(None), Vec::new()).into(),
            [Tag::Transparent] => return take(self, 0, vec![subject], arguments),
            [Tag::Data(_, 0)] => return take(self, 0, Vec::new(), arguments),
            _ => match self.native(subject) {
                Value::Table(recursion, subjects) => self.unfold(&recursion, &subjects),
                subject => subject,
            },
        };
        if let Value::Data(data) = &subject
            && let wanted = Tag::Data(data.constructor.clone(), data.fields.len())
            && let Some(position) = layout.0.iter().position(|tag| *tag == wanted)
        {
            return take(self, position, data.fields.clone(), arguments);
        }
        let subject = self.reify(subject);
        if let [Tag::Data(constructor, arity)] = &layout.0[..] {
            let field = |position| Operator::Field(constructor.clone(), *arity, position);
            let fields = (0..*arity)
                .map(|position| self.builder.simple(field(position), vec![subject.clone()]).into());
            let fields = fields.collect();
            return take(self, 0, fields, arguments);
        }

        let patterns: Vec<_> = layout.0.iter().map(|tag| self.builder.pattern_of(tag)).collect();
        let tested = match layout.unit() {
            Some(unit) => self.builder.has_unit(unit, subject.clone()),
            None if layout.is_signed() => self.builder.is_natural(subject.clone()),
            None => subject.clone(),
        };
        if let Some((position, fields)) = self.builder.select(&tested, patterns.iter()) {
            let fields = self.fields(&subject, &layout.0[position], fields);
            return take(self, position, fields, arguments);
        }
        let arguments: Arguments = arguments.into_iter().map(|argument| self.share(argument)).collect();
        let arms = patterns.into_iter().enumerate().map(|(position, pattern)| {
            let entry = self.builder.enter_arm(&tested, &pattern);
            let fields = self.fields(&subject, &layout.0[position], atoms(pattern.variables()));
            let result = take(self, position, fields, arguments.clone());
            let result = self.reify(result);
            Arm { pattern, block: self.builder.leave(entry, result) }
        });
        let arms = arms.collect();
        self.builder.case(tested, arms).into()
    }

    fn fields(&mut self, subject: &Atom, tag: &Tag, bound: Vec<Atom>) -> Vec<Value> {
        match tag {
            Tag::NonNegative => vec![subject.clone().into()],
            Tag::Negative => vec![self.complement(subject.clone()).into()],
            Tag::First(unit) => [unit.read(), Bits::Rest(unit.extent())]
                .map(|part| self.builder.bits(part, unit.operands(subject.clone())).into())
                .into(),
            Tag::Successor => {
                vec![self.builder.primitive(Primitive::Subtract, subject.clone(), Atom::number(1)).into()]
            }
            _ => bound.into_iter().map(Value::Atom).collect(),
        }
    }

    /// From a negative integer to its field, and back.
    fn complement(&mut self, number: Atom) -> Atom {
        self.builder.primitive(Primitive::Subtract, Atom::number(-1), number)
    }
}

/// The tag, if this is the name of a constructor that takes its stored fields and nothing else.
fn constructed_tag(code: &Code) -> Option<&Tag> {
    let Node::Reference(entry) = code.node() else { return None };
    let body = entry.written.lambda().map_or(&entry.written, |lambda| &lambda.body);
    let Node::Construct(layout, position, fields) = body.node() else { return None };
    (entry.definition.body().is_none() && fields.len() == entry.written.arity()).then(|| &layout.0[*position])
}

/// Whether a fold is better done by this Church value itself than on its native form.
fn fuses(shape: &Shape, code: &Code) -> bool {
    let Some(lambda) = code.lambda() else { return false };
    if shape.is_linear() {
        // Each mention of a constructor would get a copy of the fold's step.
        let mut methods = shape.0.iter().zip(&lambda.binders[1..]);
        return methods
            .all(|(kinds, binder)| binder.mentions <= 1 || !kinds.iter().any(|kind| kind.is_recursive()));
    }
    // A tree may use a part twice, and only its Church form folds that part once.
    let head = if let Node::Apply(head, _) = lambda.body.node() { head } else { &lambda.body };
    !matches!(head.node(), Node::Variable(index) if *index < lambda.binders.len())
}
