//! Values on their way from and to the outside. An export tests all that the checker assumed of its arguments.

use rustc_hash::FxHashMap;

use super::Lowering;
use super::code::{
    self, Frame, Operand, atom, binary, branch, choice, concatenation, integer, is_atom, plain, read, text,
    unary,
};
use super::statements::{arity, payload_of};
use crate::base::stack::deep;
use crate::ir::{self, Constructor, Expression, Node, Pattern, Variable};
use crate::sail::core::{Layout, Primitive};
use crate::sail::logic::{Atom, Formula, Number, Symbol};
use crate::sail::subtyping::{Matching, inclusion};
use crate::sail::types::{Argument, Binders, Type};

/// The test of a union is written out wherever the union stands.
const MOST_PARTS: usize = 20_000;

/// The run-time value of each symbol that has one.
type Known = FxHashMap<Symbol, Expression>;

/// Or a symbol whose value cannot be read off the arguments.
type Tested<T> = Result<T, Symbol>;

/// What is left to do for some values, once their shapes are tested.
#[derive(Default)]
struct Demands {
    binders: Vec<Binders>,
    /// Each declared type of a number, a truth value or a vector, with the type of the value that is there.
    leaves: Vec<(Type, Type)>,
    /// Each value of a union, its type, and the variable for its inner form.
    unions: Vec<(Expression, Type, Variable)>,
}

fn refusal() -> Expression {
    Node::Fail(atom("badarg")).into()
}

impl Lowering<'_> {
    /// Fails with the reason.
    pub(super) fn export(&mut self, position: usize) -> Result<(), String> {
        let function = &self.program.functions[position];
        let (name, scheme) = (&function.name.form, &function.scheme);
        let types = if matches!(scheme.parameters[..], [Type::Unit]) { &[] } else { &scheme.parameters[..] };
        if &**name == "module_info" {
            return Err("Erlang keeps that name for itself".into());
        }
        let mut parts = MOST_PARTS;
        if types.iter().chain([&scheme.result]).any(|ty| self.count_down(ty, &mut parts).is_none()) {
            return Err(format!("its type has more than {MOST_PARTS} parts when its unions are written out"));
        }
        self.span = Some(function.name.span);
        let parameters: Vec<_> = types.iter().map(|_| self.fresh("argument")).collect();
        let mut tested = Ok(());
        let body = self.enclosed(|this| {
            let values = parameters.iter().map(read).zip(types).collect();
            let arguments = this
                .import(values, Some(&scheme.binders), &Known::default())
                .map_err(|symbol| tested = Err(symbol));
            let Ok(arguments) = arguments else { return refusal() };
            let call = this.call(position, if types.is_empty() { vec![atom("ok")] } else { arguments });
            let code = this.name("result", call);
            this.outward(Operand { code, layout: Layout::of(&scheme.result) }, &scheme.result)
        });
        tested.map_err(|symbol| {
            format!(
                "its arguments do not show the value of {}, which a test of them needs",
                self.program.symbols.name(symbol)
            )
        })?;
        let (id, signature) = (self.add(name, true, parameters, body), self.signature(types, &scheme.result));
        self.module.functions[id.0].signature = Some(signature);
        Ok(())
    }

    /// None, if the type has more parts than are left.
    fn count_down(&self, ty: &Type, left: &mut usize) -> Option<()> {
        *left = left.checked_sub(1)?;
        deep(|| match ty.bare() {
            Type::Tuple(parts) => parts.iter().try_for_each(|part| self.count_down(part, left)),
            Type::Union(union, arguments, _) => {
                let union = &self.program.unions[*union];
                let with = union.binders.applied_to(arguments);
                union.constructors.iter().try_for_each(|(_, ty)| {
                    self.count_down(&ty.substituted(&with, &self.program.symbols), left)
                })
            }
            _ => Some(()),
        })
    }

    fn demand(&mut self, test: Expression) {
        self.frames.push(Frame::Match(test, is_atom("true"), Some(refusal())));
    }

    /// Gives the inner forms of some values, each in the layout of its type.
    fn import(
        &mut self,
        values: Vec<(Expression, &Type)>,
        binders: Option<&Binders>,
        outer: &Known,
    ) -> Tested<Vec<Expression>> {
        let (mut known, symbols) = (outer.clone(), &self.program.symbols);
        let mut demands = Demands { binders: Vec::from_iter(binders.cloned()), ..Demands::default() };
        let inner =
            values.into_iter().map(|(value, ty)| self.shape(value, ty, &mut demands, &mut known)).collect();
        let mut matching = Matching::new(
            demands.binders.iter().flat_map(|it| &it.variables).map(|(symbol, _)| *symbol),
            symbols,
        );
        demands.leaves.iter().for_each(|(declared, actual)| matching.types(declared, actual));
        demands.binders.iter().for_each(|binders| matching.constraint(&binders.constraint, false));
        let solution = matching.solve();
        let constraints = demands.binders.iter().map(|binders| binders.constraint.rewritten(&solution));
        let equations = demands
            .leaves
            .iter()
            .map(|(declared, actual)| inclusion(actual, &declared.substituted(&solution, symbols), symbols));
        for part in Formula::all(constraints.chain(equations))
            .conjuncts()
            .iter()
            .filter(|part| part.truth() != Some(true))
        {
            let test = self.truth(part, &known)?;
            self.demand(test);
        }
        for (value, ty, variable) in demands.unions {
            let mut tested = Ok(());
            let inner = self.cases(
                value,
                &ty.substituted(&solution, symbols),
                Some(refusal()),
                |this, (name, declared), payload, ty| {
                    let inner =
                        this.import(vec![(payload, ty)], None, &known).map_err(|symbol| tested = Err(symbol));
                    let code = inner.map_or_else(|()| refusal(), |mut inner| inner.remove(0));
                    let payload =
                        this.convert(Operand { code, layout: Layout::of(ty) }, &Layout::of(declared));
                    this.construct(name, declared, payload)
                },
            );
            tested?;
            self.frames.push(Frame::Let(variable, inner));
        }
        Ok(inner)
    }

    fn shape(
        &mut self,
        value: Expression,
        ty: &Type,
        demands: &mut Demands,
        known: &mut Known,
    ) -> Expression {
        let symbols = &self.program.symbols;
        let mut leaf = |measure: Expression, actual: fn(Symbol) -> Type| {
            let symbol = symbols.fresh("value");
            known.insert(symbol, measure);
            demands.leaves.push((ty.clone(), actual(symbol)));
        };
        let is = |name| binary(ir::Primitive::Equal, value.clone(), atom(name));
        match ty {
            Type::Variable(_) | Type::Never => {}
            Type::Unit => self.demand(is("ok")),
            Type::String => self.demand(unary(ir::Primitive::IsBinary, value.clone())),
            Type::Int(_) => {
                self.demand(unary(ir::Primitive::IsInteger, value.clone()));
                leaf(value.clone(), |symbol| Type::Int(symbol.into()));
            }
            Type::Bool(_) => {
                self.demand(choice(is("true"), atom("true"), is("false")));
                leaf(value.clone(), |symbol| Type::Bool(Formula::Variable(symbol, true)));
            }
            Type::Bits(_) => {
                self.demand(unary(ir::Primitive::IsBitstring, value.clone()));
                let size = self.name("size", unary(ir::Primitive::BitSize, value.clone()));
                if let layout @ Layout::Word(width) = Layout::of(ty) {
                    self.demand(binary(ir::Primitive::Equal, size, integer(width)));
                    return self.convert(plain(value), &layout);
                }
                leaf(size, |symbol| Type::Bits(symbol.into()));
            }
            Type::Tuple(types) => {
                let parts = match value.into_node() {
                    Node::Construct(Constructor::Tuple, fields) => fields,
                    value => self.fields(value.into(), Constructor::Tuple, types.len(), Some(refusal())),
                };
                return code::tuple(
                    parts
                        .into_iter()
                        .zip(&**types)
                        .map(|(part, ty)| deep(|| self.shape(part, ty, demands, known)))
                        .collect(),
                );
            }
            Type::Exists(binders, body) => {
                let (binders, body) = binders.entered(body, symbols);
                demands.binders.push(binders);
                return deep(|| self.shape(value, &body, demands, known));
            }
            Type::Union(..) => {
                let variable = self.fresh("tested");
                demands.unions.push((value, ty.clone(), variable.clone()));
                return read(&variable);
            }
        }
        value
    }

    /// A `case` on a value of a union. `arm` gets each constructor, its payload, and the payload's type here.
    fn cases(
        &mut self,
        value: Expression,
        ty: &Type,
        otherwise: Option<Expression>,
        mut arm: impl FnMut(&mut Self, &(ir::Name, Type), Expression, &Type) -> Expression,
    ) -> Expression {
        let Type::Union(union, arguments, _) = ty else { return value };
        let (union, mut branches) = (&self.program.unions[*union], Vec::new());
        for constructor @ (name, declared) in &union.constructors {
            let fields: Vec<_> = (0..arity(declared)).map(|_| self.fresh("field")).collect();
            let ty = declared.substituted(&union.binders.applied_to(arguments), &self.program.symbols);
            let body = self
                .enclosed(|this| arm(this, constructor, payload_of(fields.iter().map(read).collect()), &ty));
            branches.push(branch(Pattern::Constructor(Constructor::Named(name.clone()), fields), body));
        }
        branches.extend(otherwise.map(|body| branch(Pattern::Any, body)));
        Node::Case(value, branches).into()
    }

    fn operation<const N: usize>(&mut self, primitive: Primitive, operands: [Expression; N]) -> Expression {
        let operands = operands.map(|operand| plain(self.name("value", operand)));
        self.primitive(primitive, &operands, &Layout::Plain)
    }

    fn number(&mut self, number: &Number, known: &Known) -> Tested<Expression> {
        let mut sum = integer(0);
        for (product, factor) in number.terms() {
            let mut factors =
                Vec::from_iter((product.is_empty() || *factor != 1.into()).then(|| integer(factor.clone())));
            for atom in product {
                factors.push(deep(|| {
                    Ok(match atom {
                        Atom::Variable(symbol) => known.get(symbol).ok_or(*symbol)?.clone(),
                        Atom::Power(exponent) => {
                            binary(ir::Primitive::ShiftLeft, integer(1), self.number(exponent, known)?)
                        }
                        Atom::Quotient(left, right) => {
                            let operands = [self.number(left, known)?, self.number(right, known)?];
                            self.operation(Primitive::Quotient, operands)
                        }
                        Atom::If(test, first, second) => choice(
                            self.truth(test, known)?,
                            self.number(first, known)?,
                            self.number(second, known)?,
                        ),
                    })
                })?);
            }
            let term = factors.into_iter().reduce(|left, right| binary(ir::Primitive::Multiply, left, right));
            sum = term.into_iter().fold(sum, |sum, term| binary(ir::Primitive::Add, sum, term));
        }
        Ok(sum)
    }

    fn truth(&mut self, formula: &Formula, known: &Known) -> Tested<Expression> {
        deep(|| {
            Ok(match formula {
                Formula::Constant(truth) => atom(&truth.to_string()),
                Formula::Variable(symbol, truth) => binary(
                    ir::Primitive::Equal,
                    known.get(symbol).ok_or(*symbol)?.clone(),
                    atom(&truth.to_string()),
                ),
                Formula::Compare(left, relation, right) => {
                    let operands = [self.number(left, known)?, self.number(right, known)?];
                    self.operation(Primitive::from(*relation), operands)
                }
                Formula::And(parts) => parts.iter().try_rfold(atom("true"), |rest, part| {
                    Ok(choice(self.truth(part, known)?, rest, atom("false")))
                })?,
                Formula::Or(parts) => parts.iter().try_rfold(atom("false"), |rest, part| {
                    Ok(choice(self.truth(part, known)?, atom("true"), rest))
                })?,
            })
        })
    }

    /// Whether a union may hold a vector as an integer.
    fn has_words(&self, ty: &Type) -> bool {
        deep(|| match ty.bare() {
            Type::Tuple(parts) => parts.iter().any(|part| self.has_words(part)),
            Type::Union(union, arguments, _) => {
                self.program.unions[*union].constructors.iter().any(|(_, payload)| self.has_words(payload))
                    || arguments
                        .iter()
                        .any(|argument| matches!(argument, Argument::Type(ty) if self.has_words(ty)))
            }
            _ => matches!(Layout::of(ty), Layout::Word(_)),
        })
    }

    fn outward(&mut self, operand: Operand, ty: &Type) -> Expression {
        deep(|| match ty.bare() {
            Type::Tuple(types) if self.has_words(ty) => code::tuple(
                self.parts(operand, types.len())
                    .into_iter()
                    .zip(&**types)
                    .map(|(part, ty)| self.outward(part, ty))
                    .collect(),
            ),
            union @ Type::Union(..) if self.has_words(ty) => {
                self.cases(operand.code, union, None, |this, (name, declared), code, ty| {
                    let payload = this.outward(Operand { code, layout: Layout::of(declared) }, ty);
                    this.construct(name, declared, payload)
                })
            }
            _ => self.convert(operand, &Layout::Plain),
        })
    }

    /// The string that writes a value as Sail does.
    pub(super) fn shown(&mut self, operand: Operand, ty: &Type) -> Expression {
        deep(|| match ty.bare() {
            Type::Int(_) => code::foreign("erlang", "integer_to_binary", operand.code),
            Type::Bool(_) => choice(operand.code, text("true"), text("false")),
            Type::String => concatenation(vec![text("\""), operand.code, text("\"")]),
            Type::Bits(_) => {
                let (vector, mut names) =
                    (self.convert(operand, &Layout::Plain), self.program.functions.iter());
                names
                    .position(|it| &*it.name.form == "bits_str")
                    .map_or_else(|| text(""), |it| self.call(it, vec![vector]))
            }
            Type::Tuple(types) => {
                let parts = self.parts(operand, types.len()).into_iter().zip(&**types).enumerate();
                let parts = parts.flat_map(|(position, (part, ty))| {
                    [text(if position == 0 { "(" } else { ", " }), self.shown(part, ty)]
                });
                concatenation(parts.chain([text(")")]).collect())
            }
            union @ Type::Union(..) => {
                self.cases(operand.code, union, None, |this, (name, declared), code, ty| {
                    let payload = this.shown(Operand { code, layout: Layout::of(declared) }, ty);
                    let (open, close) = if arity(ty) == 1 { ("(", ")") } else { ("", "") };
                    concatenation(vec![text(&format!("{name}{open}")), payload, text(close)])
                })
            }
            _ => text("()"),
        })
    }
}
