//! The functions of a native module so far, and the tags that it has chosen for Church data.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::encoding::Encoding;
use super::form::{Form, Signature};
use super::layout::Shape;
use super::optimise::Typing;
use super::residual::{Body, Operation, Operator};
use super::{emit, optimise};
use crate::base::stack::deep;
use crate::ir::{self, Function, FunctionId, Name, Origin};

pub struct Writer {
    pub functions: Vec<Function>,
    /// Where the export that is being written stands.
    pub origin: Origin,
    pub encodings: FxHashMap<Arc<Shape>, Rc<Encoding>>,
    /// For the functions that need something that has no code, what that is.
    refusals: FxHashMap<FunctionId, Name>,
    /// The functions that call no fun and nothing foreign, however indirectly.
    self_contained: FxHashSet<FunctionId>,
    /// Whether some function says why it raises `badarg`, and so needs a formatter.
    pub has_causes: bool,
    /// The name of the formatter, if an export has the usual one.
    pub formatter: Option<Name>,
}

impl Writer {
    pub fn new(origin: Origin) -> Self {
        let (functions, encodings, refusals, self_contained, has_causes, formatter) = Default::default();
        let mut writer =
            Self { functions, origin, encodings, refusals, self_contained, has_causes, formatter };
        // Comparisons give these tags, so no other type of this shape may choose them.
        writer.encoding(&Shape::boolean());
        writer
    }

    /// The first form of each shape decides its tags inside the module, and so is never converted.
    pub fn adopt(&mut self, signature: &Signature) {
        let mut pending: Vec<&Form> =
            signature.parameters.iter().flat_map(|it| &it.form).chain([&signature.result]).rev().collect();
        while let Some(form) = pending.pop() {
            match form {
                Form::Function(signature) => deep(|| self.adopt(signature)),
                Form::Data(data) => {
                    pending.extend(data.variants.iter().flat_map(|variant| variant.stored()));
                    let Some(shape) = &data.shape else { continue };
                    let usual = shape.layout();
                    let fits =
                        usual.0.iter().zip(&data.layout.0).all(|(usual, own)| usual.arity() == own.arity());
                    let layout = if fits { data.layout.clone() } else { usual };
                    self.encodings
                        .entry(shape.clone())
                        .or_insert_with(|| Rc::new(Encoding::new(shape, layout)));
                }
                Form::Variable(_) | Form::Enclosing(_) => {}
            }
        }
    }

    pub fn encoding(&mut self, shape: &Arc<Shape>) -> Rc<Encoding> {
        self.encodings
            .entry(shape.clone())
            .or_insert_with(|| Rc::new(Encoding::new(shape, shape.layout())))
            .clone()
    }

    pub fn declare(&mut self, name: Name) -> FunctionId {
        let (exported, parameters, signature, documentation) = Default::default();
        let (body, origin) = (ir::Node::Integer(0.into()).into(), self.origin.clone());
        self.functions.push(Function { name, exported, parameters, body, origin, signature, documentation });
        FunctionId(self.functions.len() - 1)
    }

    pub fn define(&mut self, id: FunctionId, body: Body) {
        let body = optimise::function(body, Typing::Dependent);
        self.install(id, &body);
    }

    pub fn install(&mut self, id: FunctionId, body: &Body) {
        let refusal = self.refusal(body);
        self.refusals.extend(refusal.map(|refusal| (id, refusal)));
        // It may call itself.
        self.self_contained.insert(id);
        if !self.is_self_contained(body) {
            self.self_contained.remove(&id);
        }
        if !self.has_causes {
            body.block.visit(&mut |_, it| {
                self.has_causes |= matches!(it, Operation::Simple(Operator::Fail(Some(_)), _))
            });
        }
        (self.functions[id.0].parameters, self.functions[id.0].body) =
            emit::function(body, self.formatter.clone());
    }

    /// A callee that is not written yet counts against it.
    pub fn is_self_contained(&self, body: &Body) -> bool {
        let mut calls_out = false;
        body.block.visit(&mut |_, operation| match operation {
            Operation::Simple(Operator::Apply | Operator::Foreign(..), _) => calls_out = true,
            Operation::Simple(Operator::Call(callee), _) => {
                calls_out |= !self.self_contained.contains(callee)
            }
            _ => {}
        });
        !calls_out
    }

    pub fn refusal(&self, body: &Body) -> Option<Name> {
        let mut refusal = None;
        body.block.visit(&mut |_, operation| match operation {
            Operation::Simple(Operator::Refuse(why), _) => refusal = refusal.or(Some(why)),
            Operation::Simple(Operator::Call(callee), _) => refusal = refusal.or(self.refusals.get(callee)),
            _ => {}
        });
        refusal.cloned()
    }
}
