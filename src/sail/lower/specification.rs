//! The `-spec` of an export, and a `-type` for each union in it.

use num_traits::{Signed, ToPrimitive, Zero};

use super::Lowering;
use crate::base::stack::deep;
use crate::ir::{self, Signature, TypeDeclaration};
use crate::sail::logic::{Number, Symbol};
use crate::sail::syntax::tree::Kind;
use crate::sail::types::{Argument, Type};

impl Lowering<'_> {
    pub(super) fn signature(&mut self, parameters: &[Type], result: &Type) -> Signature {
        Signature {
            parameters: parameters.iter().map(|ty| self.erlang_type(ty)).collect(),
            result: self.erlang_type(result),
        }
    }

    fn type_variable(&self, symbol: Symbol) -> ir::Name {
        self.program.symbols.name(symbol).trim_start_matches('\'').into()
    }

    fn erlang_type(&mut self, ty: &Type) -> ir::Type {
        deep(|| match ty.bare() {
            Type::Unit => ir::Type::Atom("ok".into()),
            Type::Bool(_) => ir::Type::Builtin("boolean"),
            Type::String => ir::Type::Builtin("binary"),
            Type::Int(value) => {
                let bounds = ty.bounds().unwrap_or_else(|| [Some(value.clone()), None]);
                match bounds.map(|bound| bound?.as_constant()) {
                    [Some(least), Some(greatest)] if least < greatest => ir::Type::Range(least, greatest),
                    [Some(least), _] if least.is_positive() => ir::Type::Builtin("pos_integer"),
                    [Some(least), _] if least.is_zero() => ir::Type::Builtin("non_neg_integer"),
                    _ => ir::Type::Builtin("integer"),
                }
            }
            Type::Bits(width) => match width.as_constant().and_then(|width| width.to_u32()) {
                Some(width) => ir::Type::Bits(width),
                None if width.remainder(&Number::constant(8)) == Number::default() => {
                    ir::Type::Builtin("binary")
                }
                None => ir::Type::Builtin("bitstring"),
            },
            Type::Tuple(parts) => ir::Type::Tuple(parts.iter().map(|part| self.erlang_type(part)).collect()),
            Type::Variable(symbol) => ir::Type::Variable(self.type_variable(*symbol)),
            Type::Union(union, arguments, _) => {
                let name = self.declare(*union);
                let types = arguments
                    .iter()
                    .filter_map(|it| if let Argument::Type(ty) = it { Some(ty) } else { None });
                ir::Type::Declared(name, types.map(|ty| self.erlang_type(ty)).collect())
            }
            Type::Never | Type::Exists(..) => ir::Type::Builtin("none"),
        })
    }

    fn declare(&mut self, position: usize) -> ir::Name {
        let union = &self.program.unions[position];
        let is_hidden = self.program.unions[position + 1..].iter().any(|later| later.name == union.name);
        let name: ir::Name =
            if is_hidden { format!("library {}", union.name).into() } else { union.name.clone() };
        if self.module.types.iter().all(|declared| declared.name != name) {
            let cases = union.constructors.iter().map(|(name, payload)| {
                match (ir::Type::Atom(name.clone()), payload.bare()) {
                    (tag, Type::Unit) => tag,
                    (tag, Type::Tuple(parts)) => ir::Type::Tuple(
                        [tag].into_iter().chain(parts.iter().map(|it| self.erlang_type(it))).collect(),
                    ),
                    (tag, _) => ir::Type::Tuple(vec![tag, self.erlang_type(payload)]),
                }
            });
            let definition = ir::Type::Union(cases.collect());
            let types = union.binders.variables.iter().filter(|(_, kind)| *kind == Kind::Type);
            let parameters = types.map(|(symbol, _)| self.type_variable(*symbol)).collect();
            self.module.types.push(TypeDeclaration {
                name: name.clone(),
                parameters,
                definition,
                opaque: false,
            });
        }
        name
    }
}
