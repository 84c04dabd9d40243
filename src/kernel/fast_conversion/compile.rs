//! Turns values, and the terms in them, into objects and code. What was shared stays shared.

use std::rc::Rc;
use std::sync::{Arc, LazyLock};

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::heap::{APPLIED, Heap, OPAQUE, Object, VARIABLE};
use crate::base::stack::deep;
use crate::kernel::value::State;
use crate::kernel::{Binder, Folded, Head, Named, Node, Term, Thunk, Value, literal};

static APPLY: LazyLock<Term> = LazyLock::new(|| Term::variable(1).apply([Term::variable(0)]));

/// `λ…λ. head arguments`; with no λ it is a thunk. It runs in a frame of up to 256 slots, which holds
/// what it captures, then its parameters from the last to the first, then what it makes.
pub struct Code {
    pub arity: usize,
    /// The free variables, as indices outside the λs, in ascending order.
    pub captures: Vec<u32>,
    pub makes: Vec<(u8, Make)>,
    /// The arguments, the last first.
    pub pushes: Vec<u8>,
    pub head: u8,
    /// The parameter that it gives, if that is all it does, as booleans and other bare constructors do.
    pub chosen: Option<usize>,
    /// In steps.
    pub cost: u64,
}

pub enum Make {
    Constant(usize),
    Closure(u32, Vec<u8>),
}

/// A head or an argument, before the slots of its frame are known.
enum Operand {
    Variable(u32),
    Closure(u32),
    /// One object for every run of the code: a closed term, or else `OPAQUE`.
    Constant(Object),
}

#[derive(Default)]
pub struct Compiler {
    program: Vec<Code>,
    heap: Heap,
    /// By address, and by what is at that address: all of them outlive the compiler.
    done: FxHashMap<(usize, Part), u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    /// A thunk, a folded value or a definition, which becomes an object.
    Value,
    /// These become headers. A `let` is both, perhaps at one address.
    Term,
    Binder,
}

impl Compiler {
    pub fn finish(self) -> (Vec<Code>, Heap) {
        (self.program, self.heap)
    }

    fn once(&mut self, key: (usize, Part), work: impl FnOnce(&mut Self) -> u32) -> u32 {
        self.done.get(&key).copied().unwrap_or_else(|| {
            let result = deep(|| work(self));
            self.done.insert(key, result);
            result
        })
    }

    pub fn thunk(&mut self, thunk: &Thunk<'_>) -> Object {
        self.once((thunk.address(), Part::Value), |this| {
            let state = thunk.0.borrow();
            let (header, scope) = match &*state {
                State::Delayed(term, scope) => (this.header(term), scope),
                State::Done(Value::Lambda(binder, scope)) => (this.lambda(binder), scope),
                State::Done(Value::Folded(folded)) => return this.folded(folded),
                State::Done(Value::Rigid(Head::Variable(level), arguments)) => {
                    let head = this.heap.add([VARIABLE, *level]);
                    return arguments
                        .to_vec()
                        .iter()
                        .fold(head, |function, argument| this.apply(function, argument));
                }
                State::Done(Value::Rigid(..) | Value::Sort(_) | Value::Pi(..)) => return this.opaque(),
            };
            let captures = this.captures(header).to_vec();
            let captured: Option<Vec<_>> =
                captures.iter().map(|index| Some(this.thunk(scope.get(*index)?))).collect();
            captured
                .map(|captured| this.heap.closure(header, captured.into_iter()))
                .unwrap_or_else(|| this.opaque())
        })
    }

    /// Its application is a thunk, since `APPLIED` would be computed again at each use.
    fn folded(&mut self, folded: &Rc<Folded<'_>>) -> Object {
        self.once((Rc::as_ptr(folded).addr(), Part::Value), |this| {
            let (Some(function), Some(argument)) = (&folded.function, folded.arguments.get(0)) else {
                return if folded.is_settled() { this.opaque() } else { this.named(&folded.head) };
            };
            let (header, captured) = (this.header(&APPLY), [this.thunk(argument), this.folded(function)]);
            this.heap.closure(header, captured.into_iter())
        })
    }

    fn apply(&mut self, function: Object, argument: &Thunk<'_>) -> Object {
        let argument = self.thunk(argument);
        self.heap.add([APPLIED, function, argument])
    }

    fn named(&mut self, named: &Named<'_>) -> Object {
        match named {
            Named::Reference(definition, body) => {
                self.once((Arc::as_ptr(definition).addr(), Part::Value), |this| {
                    let header = this.header(body);
                    this.heap.closure(header, [].into_iter())
                })
            }
            Named::Local(local) => self.thunk(&local.value),
            Named::Number(number) => {
                number.to_u64().map(|number| self.heap.add_number(number)).unwrap_or_else(|| self.opaque())
            }
            Named::Text(text) => {
                let [nil, cons] = [&literal::NIL, &literal::CONS].map(|term| self.header(term));
                let empty = self.heap.closure(nil, [].into_iter());
                text.chars().rev().fold(empty, |rest, first| {
                    let first = self.heap.add_number(first.into());
                    self.heap.closure(cons, [rest, first].into_iter())
                })
            }
        }
    }

    fn opaque(&mut self) -> Object {
        self.heap.add([OPAQUE, 0])
    }

    fn captures(&self, header: u32) -> &[u32] {
        self.program.get(header as usize).map_or(&[], |code| &code.captures)
    }

    /// The header of a term's closures.
    pub fn header(&mut self, term: &Term) -> u32 {
        match term.node() {
            Node::Lambda(binder) => self.lambda(binder),
            node => self.once((std::ptr::from_ref(node).addr(), Part::Term), |this| {
                this.code(0, term).unwrap_or(OPAQUE)
            }),
        }
    }

    fn lambda(&mut self, binder: &Binder) -> u32 {
        self.once((std::ptr::from_ref(binder).addr(), Part::Binder), |this| {
            this.code(1, &binder.body).unwrap_or(OPAQUE)
        })
    }

    /// Compiles `term` under `arity` λs, unless it needs too many slots.
    fn code(&mut self, mut arity: u32, mut term: &Term) -> Option<u32> {
        while let Node::Lambda(binder) = term.node() {
            (arity, term) = (arity + 1, &binder.body);
        }
        let mut operands = Vec::new();
        while let Node::Apply(function, argument) = term.node() {
            operands.push(self.operand(argument));
            term = function;
        }
        match term.node() {
            // Types play no part here, so it is `(λx. body) value`.
            Node::Let(binder, value) => {
                operands.extend([self.operand(value), Operand::Closure(self.lambda(binder))])
            }
            _ => operands.push(self.operand(term)),
        }

        let mentioned = operands.iter().flat_map(|operand| match operand {
            Operand::Variable(index) => std::slice::from_ref(index),
            Operand::Closure(header) => self.captures(*header),
            Operand::Constant(_) => &[],
        });
        let mut captures: Vec<u32> = mentioned.filter_map(|index| index.checked_sub(arity)).collect();
        captures.sort_unstable();
        captures.dedup();
        let loaded = u8::try_from(captures.len() + arity as usize).ok()?;
        let slot = |index: u32| match index.checked_sub(arity) {
            Some(outer) => captures.partition_point(|capture| *capture < outer) as u8,
            None => captures.len() as u8 + index as u8,
        };

        let (mut makes, mut pushes) = (Vec::new(), Vec::new());
        for operand in operands {
            let make = match operand {
                Operand::Variable(index) => {
                    pushes.push(slot(index));
                    continue;
                }
                Operand::Closure(header) => {
                    Make::Closure(header, self.captures(header).iter().copied().map(slot).collect())
                }
                Operand::Constant(object) => {
                    self.heap.constants.push(object);
                    Make::Constant(self.heap.constants.len() - 1)
                }
            };
            let made = u8::try_from(usize::from(loaded) + makes.len()).ok()?;
            makes.push((made, make));
            pushes.push(made);
        }
        let (cost, head) = (pushes.len().max(2) as u64 - 1, pushes.pop()?);
        let chosen = (captures.is_empty() && makes.is_empty() && pushes.is_empty()).then_some(head.into());
        self.program.push(Code { arity: arity as usize, captures, makes, pushes, head, chosen, cost });
        Some(self.program.len() as u32 - 1)
    }

    fn operand(&mut self, term: &Term) -> Operand {
        Operand::Constant(match term.node() {
            Node::Variable(index) => return Operand::Variable(*index),
            Node::Lambda(_) | Node::Apply(..) | Node::Let(..) => return Operand::Closure(self.header(term)),
            Node::Reference(definition) => match definition.body() {
                Some(body) => self.named(&Named::Reference(definition, body)),
                None => self.opaque(),
            },
            Node::Number(number) => self.named(&Named::number(number.clone())),
            Node::Text(text) => self.named(&Named::Text(text)),
            Node::Sort(_) | Node::Pi(_) => self.opaque(),
        })
    }
}
