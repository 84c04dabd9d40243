//! Copies a function, checking it on the way, and turns whatever is too wide into something deep,
//! which `split` then cuts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ATOM_BYTES, MAXIMUM_ARITY, Variables, bits, check_atom, foreign, integer, refusal, variable};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::base::stack::deep;
use crate::beam::bug;
use crate::ir::{
    Branch, Constructor, Expression, Field, Function, Lambda, Module, Node, Origin, Pattern, Primitive,
    Segment, Variable,
};

/// A fun or a local function with more parameters takes them as one tuple. This leaves room for one
/// captured value, which can stand for any number of them.
const MOST_PARAMETERS: usize = MAXIMUM_ARITY - 1;
/// A larger tuple is built from a list and read with `element/2`.
const MOST_FIELDS: usize = 128;
/// A larger `letrec` becomes one function from a number to the member with that number.
const MOST_MEMBERS: usize = 64;
/// OTP 27 and 28 load no larger literal.
const INTEGER_BYTES: u64 = 524_280;

pub fn function(module: &Module, function: &Function, variables: &mut Variables) -> Result<Function> {
    let arity = function.parameters.len();
    if function.exported && arity > MAXIMUM_ARITY {
        let name = &function.name;
        let message = format!("`{name}` takes {arity} arguments, and Erlang allows {MAXIMUM_ARITY}");
        return Err(refusal(&function.origin, message));
    }
    let mut normaliser =
        Normaliser { module, variables, scope: FxHashMap::default(), origin: &function.origin };
    let packed = is_packed(function);
    let Lambda { parameters, body } = normaliser.abstraction(&function.parameters, &function.body, packed)?;
    Ok(Function {
        name: function.name.clone(),
        exported: function.exported,
        parameters,
        body,
        origin: function.origin.clone(),
        signature: function.signature.clone().filter(|_| !packed),
        documentation: function.documentation.clone(),
    })
}

fn is_packed(function: &Function) -> bool {
    !function.exported && function.parameters.len() > MOST_PARAMETERS
}

enum Meaning {
    Variable(Variable),
    /// A member of a large `letrec`: the function that gives them all, and its number.
    Member(Variable, usize),
}

struct Normaliser<'a> {
    module: &'a Module,
    variables: &'a mut Variables,
    scope: FxHashMap<u32, Meaning>,
    origin: &'a Origin,
}

impl<'a> Normaliser<'a> {
    fn expression(&mut self, expression: &'a Expression) -> Result<Expression> {
        deep(|| self.node(expression.node()))
    }

    fn all(&mut self, expressions: &'a [Expression]) -> Result<Vec<Expression>> {
        expressions.iter().map(|expression| self.expression(expression)).collect()
    }

    fn node(&mut self, node: &'a Node) -> Result<Expression> {
        match node {
            Node::Variable(name) => self.variable(name),
            Node::Integer(value) => self.check_integer(value).map(|()| node.clone().into()),
            Node::String(_) => Ok(node.clone().into()),
            Node::Lambda(lambda) => Ok(Node::Lambda(self.lambda(lambda)?).into()),
            Node::Apply(function, arguments) => self.apply(function, arguments),
            Node::Call(callee, arguments) => self.call(*callee, arguments),
            // The VM has an instruction for this one, which needs no frame.
            Node::Foreign { module, function, arguments }
                if (&**module, &**function, arguments.len()) == ("erlang", "length", 1) =>
            {
                self.primitive(Primitive::Length, arguments)
            }
            Node::Foreign { module, function, arguments } => self.foreign(module, function, arguments),
            Node::Primitive(primitive, arguments) => self.primitive(*primitive, arguments),
            Node::Construct(constructor, fields) => {
                self.check_constructor(constructor, fields.len())?;
                Ok(construct(constructor, self.all(fields)?))
            }
            Node::Case(subject, branches) => self.case(subject, branches),
            Node::Let(name, value, body) => {
                self.lets(std::slice::from_ref(name), std::slice::from_ref(value), body)
            }
            Node::LetRec(members, body) => self.letrec(members, body),
            Node::Fail(reason) => Ok(Node::Fail(self.expression(reason)?).into()),
            Node::Refuse { cause, arguments, formatter } => {
                formatter.iter().try_for_each(|name| check_atom(name, "name", ATOM_BYTES, self.origin))?;
                let arguments = arguments.as_ref().map(|arguments| self.all(arguments)).transpose()?;
                Ok(Node::Refuse { cause: self.expression(cause)?, arguments, formatter: formatter.clone() }
                    .into())
            }
            Node::Bitstring(segments) => {
                let segments = segments.iter().map(|segment| self.segment(segment, Self::expression));
                Ok(bits::build(segments.collect::<Result<_>>()?))
            }
            Node::At(origin, inner) => self.at(origin, inner),
        }
    }

    fn segment<T>(
        &mut self,
        Segment { value, format, size }: &'a Segment<T>,
        copy: impl FnOnce(&mut Self, &'a T) -> Result<T>,
    ) -> Result<Segment<T>> {
        if !format.is_bitstring() && size.is_some() == (*format == crate::ir::Format::Utf8) {
            return Err(self.malformed("a segment"));
        }
        let value = copy(self, value)?;
        Ok(Segment {
            value,
            format: *format,
            size: size.as_ref().map(|size| self.expression(size)).transpose()?,
        })
    }

    fn field(&mut self, field: &Field) -> Result<Field> {
        match field {
            Field::Variable(name) => Ok(Field::Variable(self.bind(name))),
            Field::Integer(value) => self.check_integer(value).map(|()| field.clone()),
        }
    }

    fn pattern(&mut self, pattern: &'a Pattern) -> Result<Pattern> {
        match pattern {
            Pattern::Constructor(constructor, fields) => {
                self.check_constructor(constructor, fields.len())?;
                Ok(Pattern::Constructor(constructor.clone(), self.bind_all(fields)))
            }
            Pattern::Bitstring(_) if pattern.variables().len() > MOST_FIELDS => Err(refusal(
                self.origin,
                format!("a pattern of bits binds more than {MOST_FIELDS} variables"),
            )),
            Pattern::Bitstring(segments) if segments.iter().rev().skip(1).any(Segment::is_rest) => {
                Err(self.malformed("a segment"))
            }
            Pattern::Bitstring(segments) => {
                let segments = segments.iter().map(|segment| self.segment(segment, Self::field));
                segments.collect::<Result<_>>().map(Pattern::Bitstring)
            }
            Pattern::Integer(value) => self.check_integer(value).map(|()| pattern.clone()),
            Pattern::Any => Ok(Pattern::Any),
        }
    }

    fn variable(&self, name: &Variable) -> Result<Expression> {
        match self.scope.get(&name.id) {
            Some(Meaning::Variable(renamed)) => Ok(variable(renamed)),
            Some(Meaning::Member(group, number)) => {
                Ok(Node::Apply(variable(group), vec![integer(*number)]).into())
            }
            None => Err(super::unbound(&name.name, self.origin)),
        }
    }

    fn bind(&mut self, name: &Variable) -> Variable {
        let renamed = self.variables.fresh(name.name.clone());
        self.scope.insert(name.id, Meaning::Variable(renamed.clone()));
        renamed
    }

    fn bind_all(&mut self, names: &[Variable]) -> Vec<Variable> {
        names.iter().map(|name| self.bind(name)).collect()
    }

    fn at(&mut self, origin: &'a Origin, inner: &'a Expression) -> Result<Expression> {
        let outer = std::mem::replace(&mut self.origin, origin);
        let mut inner = self.expression(inner)?;
        self.origin = outer;
        // Later passes look for constructors and lambdas, neither of which can fail, so the place
        // moves inside them.
        match inner.node_mut() {
            Node::Lambda(Lambda { body, .. }) => place(origin, body),
            Node::Construct(_, fields) if fields.iter().all(is_inert) => {}
            _ => place(origin, &mut inner),
        }
        Ok(inner)
    }

    fn lambda(&mut self, lambda: &'a Lambda) -> Result<Lambda> {
        let packed = lambda.parameters.len() > MOST_PARAMETERS;
        self.abstraction(&lambda.parameters, &lambda.body, packed)
    }

    fn abstraction(&mut self, parameters: &[Variable], body: &'a Expression, packed: bool) -> Result<Lambda> {
        let parameters = self.bind_all(parameters);
        let body = self.expression(body)?;
        if !packed {
            return Ok(Lambda { parameters, body });
        }
        let tuple = self.variables.fresh("arguments");
        let body = unpack(&tuple, 1, parameters, body);
        Ok(Lambda { parameters: vec![tuple], body })
    }

    fn arguments(&mut self, arguments: &'a [Expression], packed: bool) -> Result<Vec<Expression>> {
        let arguments = self.all(arguments)?;
        Ok(if packed { vec![construct(&Constructor::Tuple, arguments)] } else { arguments })
    }

    fn apply(&mut self, function: &'a Expression, arguments: &'a [Expression]) -> Result<Expression> {
        if let Node::Lambda(Lambda { parameters, body }) = function.node()
            && parameters.len() == arguments.len()
        {
            return self.lets(parameters, arguments, body);
        }
        let function = self.expression(function)?;
        let arguments = self.arguments(arguments, arguments.len() > MOST_PARAMETERS)?;
        Ok(Node::Apply(function, arguments).into())
    }

    fn call(&mut self, id: crate::ir::FunctionId, arguments: &'a [Expression]) -> Result<Expression> {
        match self.module.functions.get(id.0) {
            Some(callee) if callee.parameters.len() == arguments.len() => {
                Ok(Node::Call(id, self.arguments(arguments, is_packed(callee))?).into())
            }
            _ => Err(self.malformed("a call")),
        }
    }

    fn foreign(&mut self, module: &str, function: &str, arguments: &'a [Expression]) -> Result<Expression> {
        check_atom(module, "module name", ATOM_BYTES, self.origin)?;
        check_atom(function, "name", ATOM_BYTES, self.origin)?;
        if arguments.len() > MAXIMUM_ARITY {
            let message = format!("`{module}:{function}` is given more than {MAXIMUM_ARITY} arguments");
            return Err(refusal(self.origin, message));
        }
        Ok(foreign(module, function, self.all(arguments)?))
    }

    fn primitive(&mut self, primitive: Primitive, arguments: &'a [Expression]) -> Result<Expression> {
        if arguments.len() != primitive.arity() {
            return Err(self.malformed("a primitive"));
        }
        let mut arguments = self.all(arguments)?;
        if primitive == Primitive::IsFunction {
            let arity = match arguments[1].node() {
                Node::Integer(arity) => usize::try_from(arity).ok(),
                _ => None,
            };
            match arity {
                // Unlike the test instruction, the function raises `badarg` for a bad arity.
                None => return Ok(foreign("erlang", "is_function", arguments)),
                Some(arity) if arity > MOST_PARAMETERS => arguments[1] = integer(1),
                Some(_) => {}
            }
        }
        Ok(Node::Primitive(primitive, arguments).into())
    }

    fn lets(
        &mut self,
        names: &[Variable],
        values: &'a [Expression],
        body: &'a Expression,
    ) -> Result<Expression> {
        let mut bindings = Vec::new();
        for (name, value) in names.iter().zip(self.all(values)?) {
            if let Node::Variable(alias) = value.node() {
                self.scope.insert(name.id, Meaning::Variable(alias.clone()));
            } else {
                bindings.push((self.bind(name), value));
            }
        }
        let body = self.expression(body)?;
        Ok(bindings.into_iter().rfold(body, |body, (name, value)| match body.node() {
            Node::Variable(result) if result.id == name.id => value,
            _ => Node::Let(name, value, body).into(),
        }))
    }

    fn letrec(&mut self, members: &'a [(Variable, Lambda)], body: &'a Expression) -> Result<Expression> {
        let mut renamed = Vec::new();
        if members.len() <= MOST_MEMBERS {
            let names: Vec<_> = members.iter().map(|(name, _)| self.bind(name)).collect();
            for (name, (_, lambda)) in names.into_iter().zip(members) {
                renamed.push((name, self.lambda(lambda)?));
            }
        } else {
            let group = self.variables.fresh("member");
            for (number, (name, _)) in members.iter().enumerate() {
                self.scope.insert(name.id, Meaning::Member(group.clone(), number));
            }
            let mut branches = Vec::new();
            for (number, (_, lambda)) in members.iter().enumerate() {
                let body = Node::Lambda(self.lambda(lambda)?).into();
                branches.push(Branch { pattern: Pattern::Integer(number.into()), body });
            }
            let number = self.variables.fresh("number");
            let body = Node::Case(variable(&number), branches).into();
            renamed.push((group, Lambda { parameters: vec![number], body }));
        }
        Ok(Node::LetRec(renamed, self.expression(body)?).into())
    }

    fn case(&mut self, subject: &'a Expression, branches: &'a [Branch]) -> Result<Expression> {
        if let Some(Branch { pattern: Pattern::Any, body }) = branches.first() {
            let (subject, body) = (self.expression(subject)?, self.expression(body)?);
            return Ok(match subject.node() {
                Node::Variable(_) => body,
                _ => Node::Let(self.variables.fresh("_"), subject, body).into(),
            });
        }
        let branches = bits::alternatives(subject, branches);
        let subject = self.expression(subject)?;
        // The subject's name, if a pattern is too wide to bind its own fields.
        let mut whole = None;
        let mut kept = Vec::new();
        let reachable = branches.iter().copied().zip(reachable_branches(branches.iter().copied()));
        for (Branch { pattern, body }, _) in reachable.filter(|(_, is_reachable)| *is_reachable) {
            let mut pattern = self.pattern(pattern)?;
            let mut body = self.expression(body)?;
            if let Pattern::Constructor(constructor, fields) = &mut pattern
                && fields.len() > MOST_FIELDS
            {
                let unused = fields.iter().map(|_| self.variables.fresh("_")).collect();
                let whole = whole.get_or_insert_with(|| self.variables.fresh("tuple"));
                let first = if *constructor == Constructor::Tuple { 1 } else { 2 };
                body = unpack(whole, first, std::mem::replace(fields, unused), body);
            }
            kept.push(Branch { pattern, body });
        }
        Ok(match whole {
            Some(whole) => {
                let case = Node::Case(variable(&whole), kept).into();
                Node::Let(whole, subject, case).into()
            }
            None => Node::Case(subject, kept).into(),
        })
    }

    fn check_integer(&self, value: &num_bigint::BigInt) -> Result<()> {
        let bytes = value.bits().div_ceil(8);
        if bytes <= INTEGER_BYTES {
            return Ok(());
        }
        let message = format!("a number takes {bytes} bytes, and Erlang allows {INTEGER_BYTES}");
        Err(Diagnostic { fault: Fault::Limit, ..refusal(self.origin, message) })
    }

    fn check_constructor(&self, constructor: &Constructor, fields: usize) -> Result<()> {
        match (constructor, fields) {
            (Constructor::Named(name), _) => check_atom(name, "constructor", ATOM_BYTES, self.origin),
            (Constructor::Tuple, _) | (Constructor::Nil, 0) | (Constructor::Cons, 2) => Ok(()),
            _ => Err(self.malformed("a list constructor")),
        }
    }

    fn malformed(&self, what: &str) -> Diagnostic {
        bug(format!("{what} in {} has the wrong number of arguments", self.origin.file))
    }
}

/// Whether an expression that has been normalised holds nothing that needs a place.
fn is_inert(expression: &Expression) -> bool {
    match expression.node() {
        Node::Variable(_) | Node::Integer(_) | Node::String(_) | Node::At(..) => true,
        Node::Construct(_, fields) => fields.is_empty(),
        _ => false,
    }
}

fn place(origin: &Origin, expression: &mut Expression) {
    if !is_inert(expression) {
        *expression = Node::At(origin.clone(), expression.take().into()).into();
    }
}

/// For each branch, whether some value gets past the earlier ones to match it.
pub fn reachable_branches<'a>(branches: impl Iterator<Item = &'a Branch>) -> Vec<bool> {
    let mut constructors = FxHashSet::default();
    let mut integers = FxHashSet::default();
    let mut bitstrings = bits::Earlier::default();
    let mut is_complete = false;
    let reachable = branches.map(|branch| match &branch.pattern {
        _ if is_complete => false,
        Pattern::Constructor(Constructor::Named(_), fields)
            if !fields.is_empty() && constructors.contains(&(&Constructor::Tuple, fields.len() + 1)) =>
        {
            false
        }
        Pattern::Constructor(constructor, fields) => constructors.insert((constructor, fields.len())),
        Pattern::Integer(value) => integers.insert(value),
        Pattern::Bitstring(segments) => bitstrings.insert(segments),
        Pattern::Any => {
            is_complete = true;
            true
        }
    });
    reachable.collect()
}

fn construct(constructor: &Constructor, mut fields: Vec<Expression>) -> Expression {
    if fields.len() <= MOST_FIELDS {
        return Node::Construct(constructor.clone(), fields).into();
    }
    if let Constructor::Named(_) = constructor {
        fields.insert(0, Node::Construct(constructor.clone(), Vec::new()).into());
    }
    let nil = Node::Construct(Constructor::Nil, Vec::new()).into();
    let cons = |tail, head| Node::Construct(Constructor::Cons, vec![head, tail]).into();
    foreign("erlang", "list_to_tuple", vec![fields.into_iter().rfold(nil, cons)])
}

/// Binds those of `names` that `body` mentions to their elements of `tuple`, from the position `first` on.
fn unpack(tuple: &Variable, first: usize, names: Vec<Variable>, body: Expression) -> Expression {
    let id = |node: &Node| if let Node::Variable(variable) = node { Some(variable.id) } else { None };
    let mentioned: FxHashSet<_> = body.nodes().filter_map(id).collect();
    names.into_iter().enumerate().filter(|(_, name)| mentioned.contains(&name.id)).rfold(
        body,
        |body, (index, name)| {
            let element = foreign("erlang", "element", vec![integer(first + index), variable(tuple)]);
            Node::Let(name, element, body).into()
        },
    )
}
