//! Curried modules: each term is a function of no arguments that returns one-argument funs.

mod literals;

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::normalize::{ALLOWANCE, normalize};
use super::untyped::{self, NodeId, Untyped, VariableId};
use super::{Export, sorts};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::parallel::lock;
use crate::base::stack::deep;
use crate::base::watch::poll;
use crate::ir::{Expression, Function, FunctionId, Lambda, Module, Name, Node, Origin, Variable};
use crate::kernel::{self, Binder, Definition, Term};
use crate::store::Store;
use literals::Support;

/// Erases each definition of a store at most once, however many modules need it.
pub struct Curried<'a> {
    store: &'a Store,
    /// By the address of the definition, which is held so that the address stays its own.
    erased: Mutex<FxHashMap<usize, (Arc<Definition>, Erased)>>,
}

#[derive(Clone)]
enum Erased {
    Code(Arc<Untyped>),
    Type,
    /// It needs a constant at run time, such as a constructor, which pure λ-calculus does not have.
    Impure,
}

impl<'a> Curried<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { store, erased: Mutex::default() }
    }

    /// The module of those exports that are programs or proofs, with copies of all that they call.
    /// There is none if the exports have code but none of it is pure λ-calculus.
    pub fn module(&self, name: String, exports: &[Export]) -> Result<Option<Module>> {
        let mut builder = Builder {
            curried: self,
            functions: Vec::new(),
            known: FxHashMap::default(),
            pending: Vec::new(),
            support: Vec::new(),
        };
        let mut has_impure = false;
        for export in exports {
            match self.erase(export)? {
                Erased::Code(_) => builder.export(export),
                Erased::Type => {}
                Erased::Impure => has_impure = true,
            }
        }
        while let Some((id, definition)) = builder.pending.pop() {
            poll();
            builder.define(id, &definition)?;
        }
        let functions = builder.functions;
        Ok((!has_impure || !functions.is_empty()).then(|| Module { name, functions, ..Module::default() }))
    }

    fn known(&self, definition: &Arc<Definition>) -> Option<Erased> {
        lock(&self.erased).get(&Arc::as_ptr(definition).addr()).map(|(_, erased)| erased.clone())
    }

    /// Erases a definition after all that it calls, without recursion.
    fn erase(&self, Export { item, .. }: &Export) -> Result<Erased> {
        let mut pending = vec![(item.definition.clone(), None)];
        while let Some((definition, source)) = pending.pop() {
            if self.known(&definition).is_some() {
                continue;
            }
            poll();
            let erased = match (source, definition.body()) {
                (Some(source), _) => self.finish(source),
                (None, None) => Erased::Impure,
                (None, Some(body)) => {
                    self.store.options().monitor.begin("erasing", definition.name().clone());
                    let body = up_to_constant(body).unwrap_or_else(|| body.clone());
                    match sorts::erase_to_run(self.store, &body)
                        .map_err(|stop| item.stopped("erasing", stop))?
                    {
                        None => Erased::Type,
                        Some(source) => {
                            let called: Vec<_> =
                                source.references().map(|called| (called.clone(), None)).collect();
                            pending.push((definition, Some(source)));
                            pending.extend(called);
                            continue;
                        }
                    }
                }
            };
            lock(&self.erased).insert(Arc::as_ptr(&definition).addr(), (definition, erased));
        }
        Ok(self.known(&item.definition).unwrap_or(Erased::Impure))
    }

    /// Normalises a term whose callees are done, unfolding the small ones.
    fn finish(&self, source: Untyped) -> Erased {
        let mut small = FxHashMap::default();
        for called in source.references() {
            let Some(Erased::Code(code)) = self.known(called) else { return Erased::Impure };
            if code.nodes.len() <= ALLOWANCE {
                small.insert(Arc::as_ptr(called), code);
            }
        }
        let normal = normalize(&source, &|called| small.get(&Arc::as_ptr(called)).map(Arc::as_ref));
        Erased::Code(Arc::new(normal.unwrap_or(source)))
    }
}

/// A body that starts by calling a constant, without the arguments. It is a type or is impure whatever they
/// are, and in proofs they are large.
fn up_to_constant(body: &Term) -> Option<Term> {
    deep(|| match body.node() {
        kernel::Node::Lambda(Binder { name, domain, body }) => {
            Some(Term::lambda(name.clone(), domain.clone(), up_to_constant(body)?))
        }
        kernel::Node::Apply(function, _) if !matches!(function.node(), kernel::Node::Lambda(_)) => {
            up_to_constant(function)
        }
        kernel::Node::Reference(constant) if constant.body().is_none() => Some(body.clone()),
        _ => None,
    })
}

struct Builder<'a> {
    curried: &'a Curried<'a>,
    functions: Vec<Function>,
    known: FxHashMap<*const Definition, FunctionId>,
    /// The functions that have no body yet.
    pending: Vec<(FunctionId, Arc<Definition>)>,
    support: Vec<(Support, FunctionId)>,
}

impl Builder<'_> {
    fn export(&mut self, Export { name, item }: &Export) {
        let id = match self.known.get(&Arc::as_ptr(&item.definition)).copied() {
            Some(first) => self.add(name.clone(), item.origin(), Node::Call(first, Vec::new()).into()),
            None => self.declare(&item.definition, name.clone(), item.origin()),
        };
        self.functions[id.0].exported = true;
    }

    fn add(&mut self, name: Name, origin: Origin, body: Expression) -> FunctionId {
        let (exported, parameters, signature, documentation) = Default::default();
        self.functions.push(Function { name, exported, parameters, body, origin, signature, documentation });
        FunctionId(self.functions.len() - 1)
    }

    fn declare(&mut self, definition: &Arc<Definition>, name: Name, origin: Origin) -> FunctionId {
        let id = self.add(name, origin, Node::Integer(0.into()).into());
        self.known.insert(Arc::as_ptr(definition), id);
        self.pending.push((id, definition.clone()));
        id
    }

    /// Gives the size of the code.
    fn define(&mut self, id: FunctionId, definition: &Arc<Definition>) -> Result<()> {
        let Some(Erased::Code(code)) = self.curried.known(definition) else {
            return Err(Diagnostic::rejected(format!("{} has no code to extract", definition.name())));
        };
        let origin = self.functions[id.0].origin.clone();
        self.functions[id.0].body = self.expression(&code, code.root(), &origin);
        Ok(())
    }

    fn expression(&mut self, code: &Untyped, id: NodeId, origin: &Origin) -> Expression {
        let variable = |id: VariableId| Variable { id: id.0 as u32, name: code.names[id.0].clone() };
        deep(|| {
            let mut part = |id: NodeId| self.expression(code, id, origin);
            Expression::from(match code.node(id) {
                untyped::Node::Variable(id) => Node::Variable(variable(*id)),
                untyped::Node::Lambda(id, body) => {
                    Node::Lambda(Lambda { parameters: vec![variable(*id)], body: part(*body) })
                }
                untyped::Node::Let(id, value, body) => Node::Let(variable(*id), part(*value), part(*body)),
                untyped::Node::Apply(function, argument) => match code.node(*function) {
                    untyped::Node::Lambda(id, body) => Node::Let(variable(*id), part(*argument), part(*body)),
                    _ => Node::Apply(part(*function), vec![part(*argument)]),
                },
                untyped::Node::Reference(definition) => {
                    Node::Call(self.callee(definition, origin), Vec::new())
                }
                untyped::Node::Number(number) => Node::Call(
                    self.support(Support::Numeral, origin),
                    vec![Node::Integer(number.clone().into()).into()],
                ),
                untyped::Node::Text(text) => {
                    Node::Call(self.support(Support::Text, origin), vec![literals::backwards(text)])
                }
            })
        })
    }

    fn callee(&mut self, definition: &Arc<Definition>, caller: &Origin) -> FunctionId {
        self.known.get(&Arc::as_ptr(definition)).copied().unwrap_or_else(|| {
            let origin =
                self.curried.store.item_of(definition).map_or_else(|| caller.clone(), |item| item.origin());
            self.declare(definition, definition.name().trim_start_matches('#').into(), origin)
        })
    }

    fn support(&mut self, wanted: Support, origin: &Origin) -> FunctionId {
        if let Some((_, id)) = self.support.iter().find(|(support, _)| *support == wanted) {
            return *id;
        }
        let id = self.add(wanted.name().into(), origin.clone(), Node::Integer(0.into()).into());
        self.support.push((wanted, id));
        let Lambda { parameters, body } = wanted.code(&mut |needed| self.support(needed, origin));
        (self.functions[id.0].parameters, self.functions[id.0].body) = (parameters, body);
        id
    }
}
