//! Refinement types. MiniSail's `{z : b | φ}` is kept as Sail writes it, `{'n, φ. int('n)}`, so that `z`, its parts and
//! their lengths already have names. A type with no `Exists` outside a union's arguments is *open*: it says which
//! value it is the type of, as `{z : int | z = x + 1}` does.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::logic::{Formula, Number, Printer, Relation, Rewrite, Symbol, Symbols};
use super::syntax::tree::{Kind, Name};
use crate::base::stack::deep;

#[derive(Clone)]
pub enum Type {
    Unit,
    String,
    /// Of `return` and `exit`, which give no value.
    Never,
    Int(Number),
    Bool(Formula),
    Bits(Number),
    Tuple(Rc<[Type]>),
    /// A position in `Program::unions`. Only an open type has an instance.
    Union(usize, Rc<[Argument]>, Option<Rc<Instance>>),
    Variable(Symbol),
    Exists(Binders, Rc<Type>),
}

/// What is known of one value of a union.
pub struct Instance {
    /// The position of its constructor.
    pub tag: Number,
    /// For a constructor, the open type of its payload, and what holds of that if it is the value's constructor.
    pub payloads: RefCell<FxHashMap<usize, (Type, Formula)>>,
}

#[derive(Clone)]
pub enum Argument {
    Number(Number),
    Formula(Formula),
    Type(Type),
}

#[derive(Clone)]
pub struct Binders {
    pub variables: Vec<(Symbol, Kind)>,
    pub constraint: Formula,
}

/// The type of a function or a constructor.
pub struct Scheme {
    pub binders: Binders,
    pub parameters: Vec<Type>,
    /// How many of the first parameters a call may leave out.
    pub implicits: usize,
    pub result: Type,
}

pub struct Union {
    pub name: Name,
    pub binders: Binders,
    pub constructors: Vec<(Name, Type)>,
}

#[derive(Clone, Default)]
pub struct Substitution(pub FxHashMap<Symbol, Argument>);

impl Rewrite for Substitution {
    fn number(&self, symbol: Symbol) -> Option<Number> {
        if let Argument::Number(number) = self.0.get(&symbol)? { Some(number.clone()) } else { None }
    }

    fn formula(&self, symbol: Symbol) -> Option<Formula> {
        if let Argument::Formula(formula) = self.0.get(&symbol)? { Some(formula.clone()) } else { None }
    }
}

impl Argument {
    pub fn variable(symbol: Symbol, kind: Kind) -> Self {
        match kind {
            Kind::Int => Self::Number(symbol.into()),
            Kind::Bool => Self::Formula(Formula::Variable(symbol, true)),
            Kind::Type => Self::Type(Type::Variable(symbol)),
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Number(_) => Kind::Int,
            Self::Formula(_) => Kind::Bool,
            Self::Type(_) => Kind::Type,
        }
    }

    pub fn substituted(&self, with: &Substitution, symbols: &Symbols) -> Self {
        match self {
            Self::Number(number) => Self::Number(number.rewritten(with)),
            Self::Formula(formula) => Self::Formula(formula.rewritten(with)),
            Self::Type(ty) => Self::Type(ty.substituted(with, symbols)),
        }
    }

    /// Whether any symbol in it passes the test.
    pub fn mentions(&self, test: &dyn Fn(Symbol) -> bool) -> bool {
        match self {
            Self::Number(number) => number.symbols().into_iter().any(test),
            Self::Formula(formula) => formula.symbols().into_iter().any(test),
            Self::Type(ty) => ty.mentions(test),
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Number(number) => number.size(),
            Self::Formula(formula) => formula.size(),
            Self::Type(ty) => ty.size(),
        }
    }
}

impl Binders {
    pub fn applied_to(&self, arguments: &[Argument]) -> Substitution {
        Substitution(
            self.variables.iter().map(|(symbol, _)| *symbol).zip(arguments.iter().cloned()).collect(),
        )
    }

    /// The same with new symbols, which are added to the substitution.
    pub fn renamed(&self, with: &mut Substitution, symbols: &Symbols) -> Self {
        let variables = self.variables.iter().map(|(old, kind)| {
            let new = symbols.fresh(&symbols.name(*old));
            with.0.insert(*old, Argument::variable(new, *kind));
            (new, *kind)
        });
        Self { variables: variables.collect(), constraint: self.constraint.rewritten(with) }
    }

    /// The body for new symbols.
    pub fn entered(&self, body: &Type, symbols: &Symbols) -> (Self, Type) {
        let mut renaming = Substitution::default();
        (self.renamed(&mut renaming, symbols), body.substituted(&renaming, symbols))
    }
}

impl Type {
    /// Any integer for which a constraint holds.
    pub fn integer(symbols: &Symbols, constraint: impl FnOnce(&Number) -> Formula) -> Self {
        let symbol = symbols.fresh("'z");
        let binders =
            Binders { variables: vec![(symbol, Kind::Int)], constraint: constraint(&symbol.into()) };
        Self::Exists(binders, Self::Int(symbol.into()).into())
    }

    pub fn boolean(symbols: &Symbols) -> Self {
        let symbol = symbols.fresh("'p");
        let binders = Binders { variables: vec![(symbol, Kind::Bool)], constraint: Formula::TRUE };
        Self::Exists(binders, Self::Bool(Formula::Variable(symbol, true)).into())
    }

    /// What is under any number of `Exists`.
    pub fn bare(&self) -> &Self {
        std::iter::successors(Some(self), |ty| if let Self::Exists(_, body) = ty { Some(body) } else { None })
            .last()
            .unwrap_or(self)
    }

    pub fn substituted(&self, with: &Substitution, symbols: &Symbols) -> Self {
        deep(|| match self {
            Self::Unit | Self::String | Self::Never => self.clone(),
            Self::Int(number) => Self::Int(number.rewritten(with)),
            Self::Bool(formula) => Self::Bool(formula.rewritten(with)),
            Self::Bits(width) => Self::Bits(width.rewritten(with)),
            Self::Tuple(parts) => {
                Self::Tuple(parts.iter().map(|part| part.substituted(with, symbols)).collect())
            }
            Self::Union(union, arguments, _) => Self::Union(
                *union,
                arguments.iter().map(|argument| argument.substituted(with, symbols)).collect(),
                None,
            ),
            Self::Variable(symbol) => match with.0.get(symbol) {
                Some(Argument::Type(ty)) => ty.clone(),
                _ => self.clone(),
            },
            Self::Exists(binders, body) => {
                let mut with = with.clone();
                Self::Exists(binders.renamed(&mut with, symbols), body.substituted(&with, symbols).into())
            }
        })
    }

    /// The open type of some new value of this type. What is known of it goes to `facts`.
    pub fn opened(&self, symbols: &Symbols, facts: &mut Vec<Formula>) -> Self {
        deep(|| match self {
            Self::Exists(binders, body) => {
                let (binders, body) = binders.entered(body, symbols);
                facts.push(binders.constraint);
                body.opened(symbols, facts)
            }
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(|part| part.opened(symbols, facts)).collect()),
            Self::Union(union, arguments, _) => {
                let instance =
                    Instance { tag: symbols.fresh("constructor").into(), payloads: RefCell::default() };
                Self::Union(*union, arguments.clone(), Some(instance.into()))
            }
            Self::Bits(width) if width.as_constant().is_none() => {
                facts.push(width.is_natural());
                self.clone()
            }
            _ => self.clone(),
        })
    }

    /// The same but for what it says of integers and truth values.
    pub fn widened(&self, symbols: &Symbols) -> Self {
        deep(|| match self {
            _ if matches!(self.bare(), Self::Int(_)) => Self::integer(symbols, |_| Formula::TRUE),
            Self::Bool(_) => Self::boolean(symbols),
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(|part| part.widened(symbols)).collect()),
            Self::Union(union, arguments, _) => {
                let arguments = arguments.iter().map(|argument| match argument {
                    Argument::Type(ty) => Argument::Type(ty.widened(symbols)),
                    _ => argument.clone(),
                });
                Self::Union(*union, arguments.collect(), None)
            }
            _ => self.clone(),
        })
    }

    pub fn mentions(&self, test: &dyn Fn(Symbol) -> bool) -> bool {
        deep(|| match self {
            Self::Unit | Self::String | Self::Never => false,
            Self::Int(number) | Self::Bits(number) => number.symbols().into_iter().any(test),
            Self::Bool(formula) => formula.symbols().into_iter().any(test),
            Self::Tuple(parts) => parts.iter().any(|part| part.mentions(test)),
            Self::Union(_, arguments, _) => arguments.iter().any(|argument| argument.mentions(test)),
            Self::Variable(symbol) => test(*symbol),
            Self::Exists(binders, body) => {
                binders.constraint.symbols().into_iter().any(test) || body.mentions(test)
            }
        })
    }

    pub fn size(&self) -> usize {
        1 + deep(|| match self {
            Self::Int(number) | Self::Bits(number) => number.size(),
            Self::Bool(formula) => formula.size(),
            Self::Tuple(parts) => parts.iter().map(Self::size).sum(),
            Self::Union(_, arguments, _) => arguments.iter().map(Argument::size).sum(),
            Self::Exists(binders, body) => binders.constraint.size() + body.size(),
            _ => 0,
        })
    }

    pub fn show(&self, printer: &mut Printer<'_>, unions: &[Union]) -> String {
        deep(|| match self {
            Self::Unit => "unit".into(),
            Self::String => "string".into(),
            Self::Never => "_".into(),
            Self::Int(number) => format!("int({})", printer.number(number)),
            Self::Bool(formula) => format!("bool({})", printer.formula(formula)),
            Self::Bits(width) => format!("bits({})", printer.number(width)),
            Self::Variable(symbol) => printer.symbol(*symbol),
            Self::Tuple(parts) => {
                format!(
                    "({})",
                    Vec::from_iter(parts.iter().map(|part| part.show(printer, unions))).join(", ")
                )
            }
            Self::Union(union, arguments, _) if arguments.is_empty() => unions[*union].name.to_string(),
            Self::Union(union, arguments, _) => {
                let arguments = arguments.iter().map(|argument| match argument {
                    Argument::Number(number) => printer.number(number),
                    Argument::Formula(formula) => printer.formula(formula),
                    Argument::Type(ty) => ty.show(printer, unions),
                });
                format!("{}({})", unions[*union].name, Vec::from_iter(arguments).join(", "))
            }
            Self::Exists(binders, body) => match (self.bounds(), &**body, &binders.variables[..]) {
                (Some([None, None]), ..) => "int".into(),
                (Some([Some(low), None]), ..) if low == Number::default() => "nat".into(),
                (Some([Some(low), Some(high)]), ..) => {
                    format!("range({}, {})", printer.number(&low), printer.number(&high))
                }
                (_, Self::Bool(Formula::Variable(..)), [(_, Kind::Bool)])
                    if binders.constraint == Formula::TRUE =>
                {
                    "bool".into()
                }
                _ => {
                    let names =
                        Vec::from_iter(binders.variables.iter().map(|(symbol, _)| printer.symbol(*symbol)));
                    let constraint = printer.formula(&binders.constraint);
                    format!("{{{}, {constraint}. {}}}", names.join(" "), body.show(printer, unions))
                }
            },
        })
    }

    /// The least and the greatest value, if this is `int`, `nat` or a `range`.
    pub fn bounds(&self) -> Option<[Option<Number>; 2]> {
        let Self::Exists(Binders { variables, constraint }, body) = self else { return None };
        let (Self::Int(value), [(symbol, _)]) = (&**body, &variables[..]) else { return None };
        let mut bounds = [None, None];
        for part in constraint.conjuncts() {
            let Formula::Compare(left, Relation::AtMost, right) = part else { return None };
            let (side, bound) = if right == value { (0, left) } else { (1, right) };
            if (left != value && right != value)
                || bound.symbols().contains(symbol)
                || bounds[side].replace(bound.clone()).is_some()
            {
                return None;
            }
        }
        (value.as_symbol() == Some(*symbol)).then_some(bounds)
    }
}
