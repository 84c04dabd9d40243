//! From a checked term to `Code`. Types flow down, and are looked at wherever a type is bound or given.

use std::sync::Arc;

use super::code::{Code, Entered, Level, Node, Scope};
use super::encoding;
use super::entry::{Interface, Traits};
use super::inductive::plain_family;
use super::layout::Shape;
use super::library::{Library, Shaped};
use super::recursion::Call;
use super::{tabulation, undecided};
use crate::base::stack::deep;
use crate::compile::shape::{self, Class};
use crate::kernel::{self, Context, Definition, Machine, Reason, Role, Stop, Term, Thunk, Value};

pub struct Lowerer<'a, 't> {
    pub library: &'a Library<'a>,
    pub machine: &'a mut Machine<'t>,
    pub scope: Scope,
    /// Where each variable of the kernel's context is bound in the code.
    pub levels: Vec<Level>,
    pub traits: Traits,
    /// The functions that are being compiled from their equations.
    pub calls: Vec<Call>,
}

impl<'a, 't> Lowerer<'a, 't> {
    pub fn new(library: &'a Library<'a>, machine: &'a mut Machine<'t>) -> Self {
        Self {
            library,
            machine,
            scope: Scope::default(),
            levels: Vec::new(),
            calls: Vec::new(),
            traits: Traits::default(),
        }
    }

    pub fn interface(&mut self, mut ty: Thunk<'t>) -> Result<Interface, Stop> {
        let (mut interface, mut context) = (Interface::default(), Context::default());
        let is_structure = |shape: &Shape| shape.is_recursive() && !shape.layout().is_natural();
        loop {
            match self.library.shape(self.machine, &context, &ty)? {
                Shaped::Data(shape) => {
                    return Ok(Interface { gives_structure: is_structure(&shape), ..interface });
                }
                Shaped::Undecided => return Ok(interface),
                Shaped::Other => {}
            }
            let arrow = shape::arrow(self.machine, &context, &ty)?;
            let part = arrow.as_ref().map_or(&ty, |arrow| &arrow.domain);
            if let Some(family) = plain_family(self.machine.whnf(part.clone())?) {
                interface.has_binaries |= self.library.inductive(family)?.layout.unit().is_some();
            }
            let Some(arrow) = arrow else { return Ok(interface) };
            if let Shaped::Data(shape) = self.library.shape(self.machine, &context, &arrow.domain)? {
                interface.consumed.extend(is_structure(&shape).then_some(interface.arity));
            } else if shape::arrow(self.machine, &context, &arrow.domain)?.is_some() {
                interface.takes_functions |=
                    shape::class(self.machine, &context, &arrow.domain)? == Class::Program;
            }
            interface.arity += 1;
            (context, ty) = (arrow.inner, arrow.codomain);
        }
    }

    /// Any term of this type.
    pub fn argument(&mut self, context: &Context<'t>, term: &'t Term, ty: Thunk<'t>) -> Result<Code, Stop> {
        match shape::class(self.machine, context, &ty)? {
            Class::Program => deep(|| self.term(context, term, ty)),
            Class::Proof => Ok(Code::erased()),
            Class::Type(arity) => {
                if !self.traits.reshapes {
                    let value = self.machine.delay(term, &context.values);
                    self.traits.reshapes = undecided::may_reshape(self.machine, context, value, &ty)?;
                }
                Ok(self.scope.erased(arity))
            }
        }
    }

    /// A program of this type.
    pub fn term(&mut self, context: &Context<'t>, term: &'t Term, ty: Thunk<'t>) -> Result<Code, Stop> {
        self.traits.size = self.traits.size.saturating_add(1);
        Ok(match term.node() {
            kernel::Node::Variable(index) => {
                self.scope.mention(self.levels[self.levels.len() - 1 - *index as usize])
            }
            kernel::Node::Number(number) => Node::Number(number.clone()).into(),
            kernel::Node::Text(text) => {
                self.traits.has_text = true;
                Node::Text((**text).into()).into()
            }
            kernel::Node::Reference(definition) => {
                self.traits.is_dependent |= matches!(definition.role(), Some(Role::Eliminator(_)));
                self.reference(definition)?
            }
            kernel::Node::Lambda(_) => self.lambda(context, term, ty)?,
            kernel::Node::Apply(..) | kernel::Node::Let(..) => self.application(context, term, ty)?,
            kernel::Node::Sort(_) | kernel::Node::Pi(_) => Code::erased(),
        })
    }

    fn reference(&mut self, definition: &Arc<Definition>) -> Result<Code, Stop> {
        if let Some(position) = self.calls.iter().position(|call| Arc::ptr_eq(&call.definition, definition)) {
            return Ok(self.recursive_call(position));
        }
        let Some(entry) = self.library.entry(definition)? else { return Ok(Code::erased()) };
        self.traits.include(&entry);
        Ok(Node::Reference(entry).into())
    }

    /// A run of λs, up to one that starts a Church value.
    fn lambda(&mut self, context: &Context<'t>, mut term: &'t Term, mut ty: Thunk<'t>) -> Result<Code, Stop> {
        let (shape, is_undecided) = match self.library.shape(self.machine, context, &ty)? {
            Shaped::Data(shape) => (Some(shape), false),
            other => (None, matches!(other, Shaped::Undecided)),
        };
        // A Church value that is used twice is made native first, so its λs are entered once.
        let opened = self.scope.open(if shape.is_some() { Entered::Once } else { Entered::Often });
        let (mut context, outer) = (context.clone(), self.levels.len());
        let had_loops = std::mem::take(&mut self.traits.loops);
        while let kernel::Node::Lambda(binder) = term.node()
            && (self.levels.len() == outer
                || shape.is_some()
                || matches!(self.library.shape(self.machine, &context, &ty)?, Shaped::Other))
            && let Some(arrow) = shape::arrow(self.machine, &context, &ty)?
        {
            self.levels.push(self.scope.bind(binder.name.clone()));
            (context, term, ty) = (arrow.inner, &binder.body, arrow.codomain);
        }
        let body =
            if self.levels.len() > outer { deep(|| self.term(&context, term, ty))? } else { untyped() };
        self.levels.truncate(outer);
        self.traits.builds_in_loop |= shape.is_some() && self.traits.loops;
        self.traits.loops |= had_loops;
        let code = self.scope.close(opened, body, is_undecided);
        self.traits.has_local_tags |= shape.as_ref().is_some_and(|shape| !shape.has_fixed_tags());
        Ok(match shape {
            Some(shape) => Node::Build(shape, code).into(),
            None => code,
        })
    }

    fn application(
        &mut self,
        context: &Context<'t>,
        mut head: &'t Term,
        ty: Thunk<'t>,
    ) -> Result<Code, Stop> {
        let mut pending = Vec::new();
        while let kernel::Node::Apply(function, argument) = head.node() {
            pending.push(argument);
            head = function;
        }

        // The λs at the head are definitions. Their values stay known, so the type of the whole is the body's.
        let (mut inner, mut names, mut arguments) = (context.clone(), Vec::new(), Vec::new());
        if let kernel::Node::Let(binder, value) = head.node() {
            let domain = self.machine.delay(&binder.domain, &context.values);
            arguments.push(match shape::class(self.machine, context, &domain)? {
                // To name a type is not yet to give it to anything.
                Class::Type(arity) => self.scope.erased(arity),
                _ => self.argument(context, value, domain)?,
            });
            inner = self.machine.bind_value(context, binder, value);
            names.push(binder.name.clone());
            head = &binder.body;
        }
        while let kernel::Node::Lambda(binder) = head.node()
            && let Some(argument) = pending.pop()
        {
            let domain = self.machine.delay(&binder.domain, &inner.values);
            arguments.push(self.argument(context, argument, domain.clone())?);
            let value = self.machine.delay(argument, &context.values);
            inner = Context { values: inner.values.push(value), types: inner.types.push(domain) };
            names.push(binder.name.clone());
            head = &binder.body;
        }
        let mut ty = match pending.is_empty() {
            true => ty,
            false => match self.machine.type_of(&inner, head).map_err(|rejection| *rejection.reason) {
                Ok(ty) => ty,
                Err(Reason::Stopped(stop)) => return Err(stop),
                Err(_) => return Ok(untyped()),
            },
        };
        let opened = self.scope.open(Entered::Once);
        self.levels.extend(names.into_iter().map(|name| self.scope.bind(name)));
        let body = match head.node() {
            kernel::Node::Reference(definition) if has_constant_motive(definition, &pending) => {
                self.reference(definition)?
            }
            _ => deep(|| self.term(&inner, head, ty.clone()))?,
        };
        self.levels.truncate(context.depth() as usize);
        let mut code = self.scope.close(opened, body, false);

        let (mut folded, mut method_arities) = (None, method_arities(head).into_iter());
        while let Some(argument) = pending.pop() {
            match self.library.shape(self.machine, context, &ty)? {
                Shaped::Data(shape) => {
                    self.traits.has_local_tags |= !shape.has_fixed_tags();
                    self.note_fold(folded.replace(shape.clone()), &arguments);
                    code = Node::Fold(shape, apply(code, std::mem::take(&mut arguments))).into();
                }
                Shaped::Undecided => {
                    code = Node::Undecided(apply(code, std::mem::take(&mut arguments))).into()
                }
                Shaped::Other => {}
            }
            let Value::Pi(binder, scope) = self.machine.whnf(ty)? else { return Ok(untyped()) };
            let domain = self.machine.delay(&binder.domain, &scope);
            arguments.push(match method_arities.next().flatten() {
                Some(arity) => self.method(context, argument, domain, arity)?,
                None => self.argument(context, argument, domain)?,
            });
            let value = self.machine.delay(argument, &context.values);
            ty = self.machine.delay(&binder.body, &scope.push(value));
        }
        // A literal at an inductive type is a numeral that is applied to the constructors, and leaves no loop.
        let is_literal =
            matches!(head.node(), kernel::Node::Number(_)) && arguments.iter().skip(1).all(is_constructor);
        self.note_fold(folded.filter(|_| !is_literal), &arguments);
        let (call, missing) = (tabulation::mark(apply(code, arguments)), method_arities.as_slice());
        match missing.iter().rposition(Option::is_some) {
            Some(last) => self.awaiting_methods(context, call, ty, &missing[..=last]),
            None => Ok(call),
        }
    }

    /// An eliminator that still lacks methods, η-expanded so that each of them is wrapped when it comes.
    fn awaiting_methods(
        &mut self,
        context: &Context<'t>,
        call: Code,
        mut ty: Thunk<'t>,
        arities: &[Option<usize>],
    ) -> Result<Code, Stop> {
        let (outer, eliminator) = (self.scope.open(Entered::Once), self.scope.bind("eliminator".into()));
        let inner = self.scope.open(Entered::Often);
        let parameters: Vec<_> = arities.iter().map(|_| self.scope.bind("_".into())).collect();
        let (mut context, mut arguments) = (context.clone(), Vec::new());
        for (parameter, arity) in parameters.into_iter().zip(arities) {
            let Some(arrow) = shape::arrow(self.machine, &context, &ty)? else { return Ok(untyped()) };
            let argument = self.scope.mention(parameter);
            arguments.push(match arity {
                Some(arity) => self.expanded_method(&context, argument, arrow.domain, *arity)?,
                None => argument,
            });
            (context, ty) = (arrow.inner, arrow.codomain);
        }
        let body = self.scope.mention(eliminator).apply(arguments);
        let expanded = self.scope.close(inner, body, false);
        Ok(self.scope.close(outer, expanded, false).apply(vec![call]))
    }

    /// A method that takes types, as a λ of all its arguments. The eliminator's own code cannot tell whether the
    /// method's type is Church data. Here the motive is known, so the λ calls the method in the right way.
    fn method(
        &mut self,
        context: &Context<'t>,
        term: &'t Term,
        ty: Thunk<'t>,
        arity: usize,
    ) -> Result<Code, Stop> {
        let code = self.argument(context, term, ty.clone())?;
        let is_written_out = match code.node() {
            Node::Reference(entry) => entry.written.arity() >= arity,
            _ => count_lambdas(term) >= arity,
        };
        if is_written_out { Ok(code) } else { self.expanded_method(context, code, ty, arity) }
    }

    fn expanded_method(
        &mut self,
        context: &Context<'t>,
        code: Code,
        mut ty: Thunk<'t>,
        arity: usize,
    ) -> Result<Code, Stop> {
        let binders = code.lambda().map_or(&[][..], |lambda| &lambda.binders);
        let (outer, method) = (self.scope.open(Entered::Once), self.scope.bind("method".into()));
        let inner = self.scope.open(Entered::Often);
        let parameters: Vec<_> = (0..arity).map(|_| self.scope.bind("_".into())).collect();
        let (mut context, mut call, mut arguments) =
            (context.clone(), self.scope.mention(method), Vec::new());
        for (position, parameter) in parameters.into_iter().enumerate() {
            match self.library.shape(self.machine, &context, &ty)? {
                Shaped::Data(shape) => {
                    self.traits.has_local_tags |= !shape.has_fixed_tags();
                    call = Node::Fold(shape, call.apply(std::mem::take(&mut arguments))).into();
                }
                Shaped::Undecided => {
                    call = Node::Undecided(call.apply(std::mem::take(&mut arguments))).into()
                }
                Shaped::Other => {}
            }
            // A hypothesis that is seen to be unused saves the recursion.
            let is_unused = binders.get(position).is_some_and(|binder| binder.mentions == 0);
            arguments.push(if is_unused { Code::erased() } else { self.scope.mention(parameter) });
            let Some(arrow) = shape::arrow(self.machine, &context, &ty)? else { break };
            (context, ty) = (arrow.inner, arrow.codomain);
        }
        let expanded = self.scope.close(inner, call.apply(arguments), false);
        Ok(self.scope.close(outer, expanded, false).apply(vec![code]))
    }

    fn note_fold(&mut self, shape: Option<Arc<Shape>>, arguments: &[Code]) {
        let is_loop = |shape: &Arc<Shape>| {
            encoding::methods(shape).any(|it| !it.is_shallow(arguments.get(it.position - 1)))
        };
        self.traits.loops |= shape.as_ref().is_some_and(is_loop);
    }
}

/// For each leading argument of an eliminator, its arity if it is a method that takes a type.
fn method_arities(head: &Term) -> Vec<Option<usize>> {
    let kernel::Node::Reference(definition) = head.node() else { return Vec::new() };
    let Some(Role::Eliminator(kernel::Eliminator { family, recursive, .. })) = definition.role() else {
        return Vec::new();
    };
    let methods = family.constructors.iter().map(|kernel::Constructor { fields, .. }| {
        let hypotheses = fields.iter().filter(|field| *recursive && field.has_hypothesis()).count();
        fields.iter().any(|field| field.sort > 1).then_some(fields.len() + hypotheses)
    });
    std::iter::repeat_n(None, family.parameters + 1).chain(methods).collect()
}

fn is_constructor(code: &Code) -> bool {
    matches!(code.node(), Node::Reference(entry) if matches!(entry.definition.role(), Some(Role::Constructor(..))))
}

fn count_lambdas(mut term: &Term) -> usize {
    let mut count = 0;
    while let kernel::Node::Lambda(binder) = term.node() {
        (count, term) = (count + 1, &binder.body);
    }
    count
}

/// Whether this is an eliminator whose branches all have one type. The first argument is the last.
fn has_constant_motive(definition: &Definition, arguments: &[&Term]) -> bool {
    let Some(Role::Eliminator(kernel::Eliminator { family, .. })) = definition.role() else { return false };
    let Some(mut motive) = arguments.iter().nth_back(family.parameters).copied() else { return false };
    for _ in 0..=family.indices {
        let kernel::Node::Lambda(binder) = motive.node() else { return false };
        motive = &binder.body;
    }
    // A fact such as `Id Bool test b` changes no type by itself. A cast along it is an elimination of its own.
    let mut binders = family.indices as u32 + 1;
    while let kernel::Node::Pi(binder) = motive.node()
        && is_inductive_proposition(&binder.domain)
    {
        (binders, motive) = (binders + 1, &binder.body);
    }
    // The hypothesis of a nested field takes a motive of its own.
    !family.is_nested() && !(0..binders).any(|index| motive.mentions(index))
}

fn is_inductive_proposition(mut ty: &Term) -> bool {
    while let kernel::Node::Apply(function, _) = ty.node() {
        ty = function;
    }
    let kernel::Node::Reference(head) = ty.node() else { return false };
    matches!(head.role(), Some(Role::Family(family)) if family.sort == 0)
}

/// The identity function is how a term is given a type, so it is common enough to be seen through here.
fn apply(function: Code, mut arguments: Vec<Code>) -> Code {
    if let Node::Fold(_, subject) = function.node()
        && let Node::Reference(entry) = subject.node()
        && let Node::Build(_, encoded) = entry.written.node()
        && let Some(lambda) = encoded.lambda()
        && matches!(
            (&lambda.binders[..], lambda.body.node(), &arguments[..]),
            ([_, _], Node::Variable(0), [_, _, ..])
        )
    {
        let rest = arguments.split_off(2);
        return arguments.swap_remove(1).apply(rest);
    }
    function.apply(arguments)
}

/// For a term whose type is not what the kernel found it to be.
pub fn untyped() -> Code {
    Node::Refuse("a term whose type was lost, which is a bug in henk".into()).into()
}
