//! Compiles a function from its unfolding equation, `∀ x… → Id _ (f x…) body`, and not from its eliminators.
//!
//! The kernel has checked the equation, and its form is read here again. So each value that `body` gives, with
//! its calls run in the same way, is the value of `f`, whoever wrote the proof. A function on its own becomes a
//! loop, and those that call each other become functions of the module.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::code::{Code, Entered, Level, Node};
use super::compiler::Compiler;
use super::entry::Traits;
use super::lower::Lowerer;
use super::mode::Mode;
use super::specialise::MOST_PARAMETERS;
use crate::compile::shape::{self, Class};
use crate::ir::{FunctionId, components};
use crate::kernel::{self, Binder, Context, Definition, List, Stop, Term};
use crate::store::Store;

/// Functions that call each other. Each is closed code, and takes only the arguments that are programs.
pub struct Circle {
    /// With the number of those arguments.
    members: Vec<(Arc<Definition>, Code, usize)>,
    traits: Traits,
}

/// What a mention of a function means inside the bodies of its circle.
pub struct Call {
    pub definition: Arc<Definition>,
    /// Which of its arguments are passed on.
    passed: Vec<bool>,
    target: Target,
}

#[derive(Clone)]
enum Target {
    Loop(Level),
    /// The circle is not named inside its own bodies.
    Member(Option<Arc<Circle>>, usize),
}

/// The functions that a module has for its circles.
#[derive(Default)]
pub struct Circles {
    /// By the first member; with whether they are right only if no undecided type becomes data.
    written: FxHashMap<(*const Definition, Mode), (Vec<FunctionId>, bool)>,
    open: Vec<Vec<FunctionId>>,
}

struct Equation {
    function: Arc<Definition>,
    /// The whole claim, which starts with a `∀` for each parameter.
    claim: Term,
    arity: usize,
    ty: Term,
    body: Term,
}

impl Equation {
    /// None, unless the elaborator has a proof for this function whose type is of the right form.
    fn of(store: &Store, function: &Arc<Definition>) -> Option<Self> {
        let claim = store.unfolding_equation(function)?.ty().clone();
        let (binders, conclusion) = binders(&claim);
        let (head, sides) = spine(conclusion);
        let ([ty, call, body], equality) = (&sides[..], crate::surface::builtin("#Builtin/Id1")?) else {
            return None;
        };
        let ((callee, arguments), arity) = (spine(call), binders.len());
        let is_right = is_reference(head, &equality)
            && is_reference(callee, function)
            && arguments.len() == arity
            && arguments.iter().rev().zip(0..).all(|(argument, index)| is_variable(argument, index));
        let (ty, body) = ((*ty).clone(), (*body).clone());
        is_right.then(|| Self { function: function.clone(), claim: claim.clone(), arity, ty, body })
    }

    /// Which parameters some call of the function itself may change.
    fn changing(&self) -> Vec<bool> {
        let (mut changes, mut pending) = (vec![false; self.arity], vec![(&self.body, 0)]);
        while let Some((term, depth)) = pending.pop() {
            let (head, arguments) = spine(term);
            match head.node() {
                kernel::Node::Lambda(binder) | kernel::Node::Pi(binder) => {
                    pending.push((&binder.body, depth + 1))
                }
                kernel::Node::Let(binder, value) => {
                    pending.extend([(&binder.body, depth + 1), (value, depth)])
                }
                _ if is_reference(head, &self.function) => {
                    for (position, changes) in changes.iter_mut().enumerate() {
                        let own = depth + (self.arity - 1 - position) as u32;
                        *changes |= !arguments.get(position).is_some_and(|it| is_variable(it, own));
                    }
                }
                _ => {}
            }
            pending.extend(arguments.into_iter().map(|argument| (argument, depth)));
        }
        changes
    }
}

/// The equations of the functions that this one calls and that call it, its own included, in a fixed order.
fn circle(store: &Store, function: &Arc<Definition>) -> Option<Vec<Equation>> {
    let (mut found, mut edges) = (vec![Equation::of(store, function)?], Vec::<Vec<usize>>::new());
    while let Some(body) = found.get(edges.len()).map(|equation| equation.body.clone()) {
        let mut callees = Vec::new();
        for callee in body.references() {
            let known = found.iter().position(|equation| Arc::ptr_eq(&equation.function, callee));
            callees.extend(known.or_else(|| {
                found.push(Equation::of(store, callee)?);
                Some(found.len() - 1)
            }));
        }
        edges.push(callees);
    }
    let members = components(&edges, [0]).pop()?.members;
    let found = found.into_iter().enumerate().filter(|(position, _)| members.contains(position));
    let mut circle: Vec<_> = found.map(|(_, equation)| equation).collect();
    circle.sort_by(|left, right| left.function.name().cmp(right.function.name()));
    // Anything else that a body mentions is compiled first, so it must not mention a member in its turn.
    let lowest = circle.iter().map(|equation| equation.function.height()).min()?;
    let is_member = |it: &Arc<Definition>| circle.iter().any(|equation| Arc::ptr_eq(&equation.function, it));
    let mut mentioned = circle.iter().flat_map(|equation| equation.body.references());
    let is_closed = mentioned.all(|it| it.height() < lowest || is_member(it));
    is_closed.then_some(circle)
}

impl<'t> Lowerer<'_, 't> {
    /// None for a function with no equation, and for one whose parameters run into a Church encoding.
    pub fn by_equation(&mut self, function: &Arc<Definition>) -> Result<Option<Code>, Stop> {
        let Some(circle) = circle(self.library.store, function) else { return Ok(None) };
        let mut programs = Vec::new();
        for equation in &circle {
            let ty = self.machine.delay(self.machine.hold(equation.function.ty().clone()), &List::default());
            if equation.arity > self.interface(ty)?.arity.min(MOST_PARAMETERS) {
                return Ok(None);
            }
            let classes = self.parameters(equation)?.1;
            programs.push(Vec::from_iter(classes.into_iter().map(|class| class == Class::Program)));
        }
        let code = match &circle[..] {
            [equation] => self.as_loop(equation, &programs[0]),
            _ => self.as_members(function, &circle, programs).map(Some),
        };
        self.calls.clear();
        code
    }

    /// The context inside an equation's parameters, and what each of them is.
    fn parameters(&mut self, equation: &Equation) -> Result<(Context<'t>, Vec<Class>), Stop> {
        let (mut context, mut classes) = (Context::default(), Vec::new());
        for binder in binders(self.machine.hold(equation.claim.clone())).0 {
            let domain = self.machine.delay(&binder.domain, &context.values);
            classes.push(shape::class(self.machine, &context, &domain)?);
            context = context.bind(domain);
        }
        Ok((context, classes))
    }

    /// An equation's body, with its parameters bound at these levels.
    fn body(&mut self, equation: &Equation, levels: Vec<Level>) -> Result<Code, Stop> {
        let (context, _) = self.parameters(equation)?;
        let ty = self.machine.delay(self.machine.hold(equation.ty.clone()), &context.values);
        self.levels = levels;
        let code = self.argument(&context, self.machine.hold(equation.body.clone()), ty);
        self.levels.clear();
        code
    }

    fn bind_parameters(&mut self, equation: &Equation, which: impl Fn(usize) -> bool) -> Vec<Option<Level>> {
        let binders = binders(&equation.claim).0.into_iter().enumerate();
        binders
            .map(|(position, binder)| which(position).then(|| self.scope.bind(binder.name.clone())))
            .collect()
    }

    /// What no call changes stays outside the loop, so a function among that is inlined as it is elsewhere.
    fn as_loop(&mut self, equation: &Equation, programs: &[bool]) -> Result<Option<Code>, Stop> {
        let passed: Vec<_> =
            equation.changing().iter().zip(programs).map(|(changes, is)| *changes && *is).collect();
        if !passed.contains(&true) {
            return Ok(None);
        }
        let function = self.scope.open(Entered::Often);
        let outer: Vec<_> = self.bind_parameters(equation, |_| true).into_iter().flatten().collect();
        let first = self.scope.mention_all(&only(&outer, &passed));
        let (looping, itself) = (self.scope.open(Entered::Often), self.scope.bind("_".into()));
        let inner = self.bind_parameters(equation, |position| passed[position]);
        self.calls =
            vec![Call { definition: equation.function.clone(), passed, target: Target::Loop(itself) }];
        let levels = inner.into_iter().zip(outer).map(|(inner, outer)| inner.unwrap_or(outer));
        let body = self.body(equation, levels.collect())?;
        let body = Node::Loop(self.scope.close(looping, body, false), first).into();
        self.traits.loops = true;
        Ok(Some(self.scope.close(function, body, false)))
    }

    fn as_members(
        &mut self,
        function: &Arc<Definition>,
        circle: &[Equation],
        programs: Vec<Vec<bool>>,
    ) -> Result<Code, Stop> {
        let calls = circle.iter().zip(&programs).enumerate().map(|(position, (equation, passed))| Call {
            definition: equation.function.clone(),
            passed: passed.clone(),
            target: Target::Member(None, position),
        });
        self.calls = calls.collect();
        let mut members = Vec::new();
        for (equation, programs) in circle.iter().zip(&programs) {
            let function = self.scope.open(Entered::Often);
            let given = self.bind_parameters(equation, |position| programs[position]);
            let classes = self.parameters(equation)?.1.into_iter().filter(|class| *class != Class::Program);
            let placeholders = classes.map(|class| self.scope.erased(class.family_arity())).collect();
            let inner = self.scope.open(Entered::Once);
            let erased = self.bind_parameters(equation, |position| !programs[position]);
            let body =
                self.body(equation, given.into_iter().zip(erased).filter_map(|(a, b)| a.or(b)).collect())?;
            let body = self.scope.close(inner, body, false).apply(placeholders);
            members.push((
                equation.function.clone(),
                self.scope.close(function, body, false),
                programs.iter().filter(|it| **it).count(),
            ));
        }
        let position =
            circle.iter().position(|equation| Arc::ptr_eq(&equation.function, function)).unwrap_or(0);
        self.calls[position].target =
            Target::Member(Some(Arc::new(Circle { members, traits: self.traits })), position);
        Ok(self.recursive_call(position))
    }

    /// The function at a position in `calls`, as a λ of all its parameters.
    pub fn recursive_call(&mut self, position: usize) -> Code {
        let Call { passed, target, .. } = &self.calls[position];
        self.scope.unnamed(Entered::Often, passed.len(), |scope, given| {
            let arguments = scope.mention_all(&only(given, passed));
            match target.clone() {
                Target::Loop(itself) => scope.mention(itself).apply(arguments),
                Target::Member(circle, member) => Node::Member(circle, member, arguments).into(),
            }
        })
    }
}

impl Compiler<'_> {
    /// The function for a member of a circle, or of the one being written; and whether it has undecided types.
    pub fn member(&mut self, circle: Option<&Circle>, member: usize, mode: Mode) -> (FunctionId, bool) {
        let Some(circle) = circle else {
            return (self.circles.open[self.circles.open.len() - 1][member], false);
        };
        let key = (Arc::as_ptr(&circle.members[0].0), mode);
        if !self.circles.written.contains_key(&key) {
            let written = self.write_circle(circle, mode);
            self.circles.written.insert(key, written);
        }
        let (functions, is_undecided) = &self.circles.written[&key];
        (functions[member], *is_undecided)
    }

    fn write_circle(&mut self, Circle { members, traits }: &Circle, mode: Mode) -> (Vec<FunctionId>, bool) {
        let functions: Vec<_> = members.iter().map(|(definition, ..)| self.declare(definition)).collect();
        self.circles.open.push(functions.clone());
        let bodies: Vec<_> =
            members.iter().map(|(_, code, arity)| self.compile(mode, code, *traits, *arity)).collect();
        self.circles.open.pop();
        // What has no code in one member is missing from all, which each round passes on by one call.
        let refuses = bodies.iter().any(|(body, _)| self.writer.refusal(body).is_some());
        for _ in 0..if refuses { bodies.len() } else { 1 } {
            functions
                .iter()
                .zip(&bodies)
                .for_each(|(function, (body, _))| self.writer.install(*function, body));
        }
        (functions, bodies.iter().any(|(_, is_undecided)| *is_undecided))
    }
}

fn only(levels: &[Level], is_wanted: &[bool]) -> Vec<Level> {
    levels.iter().zip(is_wanted).filter(|(_, is_wanted)| **is_wanted).map(|(level, _)| *level).collect()
}

fn binders(mut ty: &Term) -> (Vec<&Binder>, &Term) {
    let mut binders = Vec::new();
    while let kernel::Node::Pi(binder) = ty.node() {
        binders.push(binder);
        ty = &binder.body;
    }
    (binders, ty)
}

fn spine(mut head: &Term) -> (&Term, Vec<&Term>) {
    let mut arguments = Vec::new();
    while let kernel::Node::Apply(function, argument) = head.node() {
        arguments.push(argument);
        head = function;
    }
    arguments.reverse();
    (head, arguments)
}

fn is_reference(term: &Term, definition: &Arc<Definition>) -> bool {
    matches!(term.node(), kernel::Node::Reference(found) if Arc::ptr_eq(found, definition))
}

fn is_variable(term: &Term, index: u32) -> bool {
    matches!(term.node(), kernel::Node::Variable(found) if *found == index)
}
