//! Writes residual code. It computes what is known already, and never the same thing twice on a path.

use num_bigint::BigUint;
use num_traits::{One, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::layout::Tag;
use super::residual::{Arm, Atom, Block, Body, Names, Operation, Operator, Pattern, Step, Variable, atoms};
use crate::ir::{Constructor, Primitive};

/// A larger number is left to be computed at run time, so that it takes no room in the code.
const LITERAL_BITS: u64 = 256;

/// This many arms that do the same become one that matches anything. Fewer read better with their patterns.
const MANY_ARMS: usize = 32;

/// A block that is being written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    block: usize,
    depth: usize,
}

/// What `enter` hands to `leave`.
pub struct Entry {
    outer: Place,
    hidden: usize,
}

pub struct Builder {
    pub names: Names,
    /// Whether it uses laws, such as `x + 0 = x`, beside computing with what is known.
    pub uses_laws: bool,
    blocks: Vec<Vec<Step>>,
    /// The open block at each depth, down to that of `place`.
    path: Vec<usize>,
    place: Place,
    computed: FxHashMap<(Operator, Vec<Atom>), (Atom, Place)>,
    /// The constructions, the fields and the arithmetic, by their results.
    definitions: FxHashMap<Variable, (Operator, Vec<Atom>)>,
    matched: FxHashMap<Variable, (Pattern, Place)>,
}

impl Default for Builder {
    fn default() -> Self {
        let (names, definitions, matched) = Default::default();
        // Most functions need this much, and growing to it would hash each key several times.
        let computed = FxHashMap::with_capacity_and_hasher(28, Default::default());
        let place = Place { block: 0, depth: 0 };
        let (blocks, path) = (vec![Vec::new()], vec![0]);
        Self { names, uses_laws: true, blocks, path, place, computed, definitions, matched }
    }
}

impl Builder {
    pub fn finish(mut self, parameters: Vec<Variable>, result: Atom) -> Body {
        Body { parameters, block: Block::new(self.blocks.swap_remove(0), result), names: self.names }
    }

    pub fn variables(&mut self, count: usize) -> Vec<Variable> {
        (0..count).map(|_| self.names.fresh()).collect()
    }

    /// A pattern with new variables. A transparent value has none of its own.
    pub fn pattern_of(&mut self, tag: &Tag) -> Pattern {
        match tag {
            Tag::Zero => Pattern::Zero,
            Tag::Successor => Pattern::Positive,
            Tag::Transparent => Pattern::Any,
            Tag::Data(constructor, arity) => {
                Pattern::Constructor(constructor.clone(), self.variables(*arity))
            }
        }
    }

    pub fn place(&self) -> Place {
        self.place
    }

    /// Goes on writing in a block that encloses this one, or back again. Gives the place that it left.
    pub fn move_to(&mut self, place: Place) -> Place {
        std::mem::replace(&mut self.place, place)
    }

    pub fn enter(&mut self) -> Entry {
        let place = Place { block: self.blocks.len(), depth: self.place.depth + 1 };
        self.blocks.push(Vec::new());
        self.path.resize(self.path.len().max(place.depth + 1), 0);
        Entry {
            hidden: std::mem::replace(&mut self.path[place.depth], place.block),
            outer: self.move_to(place),
        }
    }

    pub fn leave(&mut self, entry: Entry, result: Atom) -> Block {
        let result = self.resolve(result);
        let place = self.move_to(entry.outer);
        self.path[place.depth] = entry.hidden;
        Block::new(std::mem::take(&mut self.blocks[place.block]), result)
    }

    fn is_visible(&self, place: Place) -> bool {
        place.depth <= self.place.depth && self.path[place.depth] == place.block
    }

    pub fn define(&mut self, variable: Variable, operation: Operation) -> Atom {
        self.blocks[self.place.block].push((variable, operation));
        Atom::Variable(variable)
    }

    pub fn add(&mut self, operation: Operation) -> Atom {
        let variable = self.names.fresh();
        self.define(variable, operation)
    }

    pub fn primitive(&mut self, primitive: Primitive, left: Atom, right: Atom) -> Atom {
        self.simple(Operator::Primitive(primitive), vec![left, right])
    }

    pub fn simple(&mut self, operator: Operator, operands: Vec<Atom>) -> Atom {
        let mut operands: Vec<_> = operands.into_iter().map(|operand| self.resolve(operand)).collect();
        if matches!(operator, Operator::Primitive(Primitive::Add | Primitive::Multiply))
            && matches!(operands[..], [Atom::Integer(_), Atom::Variable(_)])
        {
            operands.reverse();
        }
        if let Some(known) = self.compute(&operator, &operands) {
            return known;
        }
        let key = (operator, operands);
        if let Some((atom, _)) = self.computed.get(&key).filter(|(_, place)| self.is_visible(*place)) {
            return atom.clone();
        }
        let variable = self.names.fresh();
        if matches!(key.0, Operator::Construct(_) | Operator::Field(..) | Operator::Primitive(_)) {
            self.definitions.insert(variable, key.clone());
        }
        self.computed.insert(key.clone(), (Atom::Variable(variable), self.place));
        self.define(variable, Operation::Simple(key.0, key.1))
    }

    fn compute(&mut self, operator: &Operator, operands: &[Atom]) -> Option<Atom> {
        match (operator, operands) {
            (Operator::Copy, [atom]) => Some(atom.clone()),
            (Operator::Construct(constructor), []) => Some(Atom::Constant(constructor.clone())),
            (Operator::Construct(constructor), fields) if self.uses_laws => self.whole(constructor, fields),
            (Operator::Text(text), _) if text.is_empty() => Some(Atom::Constant(Constructor::Nil)),
            (Operator::Field(wanted, arity, position), [subject]) => {
                let (constructor, mut fields) = self.construction(subject)?;
                (constructor == *wanted && fields.len() == *arity).then(|| fields.swap_remove(*position))
            }
            (Operator::Primitive(primitive), [Atom::Integer(left), Atom::Integer(right)]) => {
                arithmetic(*primitive, left, right)
            }
            (Operator::Primitive(primitive), [left, right]) if self.uses_laws => {
                self.algebra(*primitive, left, right)
            }
            _ => None,
        }
    }

    /// The value that has exactly these fields, which then need not be built again.
    fn whole(&self, constructor: &Constructor, fields: &[Atom]) -> Option<Atom> {
        let mut sources = fields.iter().enumerate().map(|(position, field)| {
            let (operator, operands) = self.definitions.get(&field.variable()?)?;
            (*operator == Operator::Field(constructor.clone(), fields.len(), position)).then(|| &operands[0])
        });
        let first = sources.next()??;
        sources.all(|source| source == Some(first)).then(|| first.clone())
    }

    fn algebra(&mut self, primitive: Primitive, left: &Atom, right: &Atom) -> Option<Atom> {
        use Primitive::{Add, Append, Divide, Equal, Multiply, Subtract};
        match (primitive, left, right) {
            (Equal, ..) if left == right => Some(Atom::boolean(true)),
            // What is appended to the empty list need not be a list, so no other constant will do.
            (Append, Atom::Constant(Constructor::Nil), other)
            | (Append, other, Atom::Constant(Constructor::Nil)) => Some(other.clone()),
            (Add | Subtract, _, Atom::Integer(zero)) if zero.is_zero() => Some(left.clone()),
            (Multiply, _, Atom::Integer(zero)) if zero.is_zero() => Some(right.clone()),
            (Multiply | Divide, _, Atom::Integer(one)) if one.is_one() => Some(left.clone()),
            (Add | Subtract, _, Atom::Integer(outer)) => {
                let (earlier, base, inner) = self.offset(left)?;
                let (primitive, amount) = match (earlier == primitive, inner >= outer) {
                    (true, _) => (primitive, inner + outer),
                    (false, true) => (earlier, inner - outer),
                    (false, false) => (primitive, outer - inner),
                };
                Some(self.primitive(primitive, base.clone(), Atom::Integer(amount)))
            }
            _ => None,
        }
    }

    /// An atom as another plus or minus a literal.
    fn offset(&self, atom: &Atom) -> Option<(Primitive, &Atom, &BigUint)> {
        match self.definitions.get(&atom.variable()?)? {
            (Operator::Primitive(primitive @ (Primitive::Add | Primitive::Subtract)), operands) => {
                match &operands[..] {
                    [base @ Atom::Variable(_), Atom::Integer(amount)] => Some((*primitive, base, amount)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn pattern(&self, atom: &Atom) -> Option<&Pattern> {
        self.matched
            .get(&atom.variable()?)
            .filter(|(_, place)| self.is_visible(*place))
            .map(|(pattern, _)| pattern)
    }

    /// The constant that an atom is known to be here, or else the atom.
    pub fn resolve(&self, atom: Atom) -> Atom {
        self.pattern(&atom).and_then(Pattern::constant).unwrap_or(atom)
    }

    fn construction(&self, atom: &Atom) -> Option<(Constructor, Vec<Atom>)> {
        match (atom, self.pattern(atom)) {
            (Atom::Constant(constructor), _) => Some((constructor.clone(), Vec::new())),
            (_, Some(Pattern::Constructor(constructor, fields))) => {
                Some((constructor.clone(), atoms(fields)))
            }
            _ => match self.definitions.get(&atom.variable()?)? {
                (Operator::Construct(constructor), fields) => Some((constructor.clone(), fields.clone())),
                _ => None,
            },
        }
    }

    /// The pattern that a subject is known to match, and the values of its variables.
    pub fn select<'a>(
        &self,
        subject: &Atom,
        mut patterns: impl Iterator<Item = &'a Pattern>,
    ) -> Option<(usize, Vec<Atom>)> {
        let subject = self.resolve(subject.clone());
        let is_positive = matches!(self.pattern(&subject), Some(Pattern::Positive))
            || matches!(self.offset(&subject), Some((Primitive::Add, _, amount)) if !amount.is_zero());
        let position = match &subject {
            Atom::Integer(zero) if zero.is_zero() => patterns.position(|it| matches!(it, Pattern::Zero)),
            Atom::Integer(_) => patterns.position(|it| matches!(it, Pattern::Positive)),
            _ if is_positive => patterns.position(|it| matches!(it, Pattern::Positive)),
            _ => {
                let (constructor, fields) = self.construction(&subject)?;
                return Some((patterns.position(|it| it.admits(&constructor, fields.len()))?, fields));
            }
        };
        Some((position?, Vec::new()))
    }

    /// Enters the arm in which a subject has matched a pattern.
    pub fn enter_arm(&mut self, subject: &Atom, pattern: &Pattern) -> Entry {
        let entry = self.enter();
        if let Some(variable) = subject.variable() {
            self.matched.insert(variable, (pattern.clone(), self.place));
        }
        if let Pattern::Constructor(constructor, fields) = pattern {
            let key = (Operator::Construct(constructor.clone()), atoms(fields));
            self.computed.insert(key, (subject.clone(), self.place));
        }
        entry
    }

    pub fn case(&mut self, subject: Atom, mut arms: Vec<Arm>) -> Atom {
        let Some(first) = arms.first().map(|arm| arm.block.result.clone()) else {
            return self.simple(Operator::Fail, Vec::new());
        };
        if arms.iter().all(|arm| arm.block.steps.is_empty()) {
            let gives = |arm: &Arm, atom: &Atom| {
                arm.block.result == *atom
                    || (*atom == subject && arm.pattern.constant().as_ref() == Some(&arm.block.result))
            };
            let is_bound =
                |atom: &Atom| atom.variable().is_some_and(|it| arms[0].pattern.variables().contains(&it));
            if let Some(atom) = [&subject, &first]
                .into_iter()
                .find(|it| !is_bound(it) && arms.iter().all(|arm| gives(arm, it)))
            {
                return atom.clone();
            }
        }
        merge_alike(&mut arms);
        // What matches anything must come last, and the end of a list reads best first.
        arms.sort_by_key(|arm| match &arm.pattern {
            Pattern::Zero | Pattern::Constructor(Constructor::Nil, _) => 0,
            Pattern::Constructor(..) => 1,
            Pattern::Positive | Pattern::Any => 2,
        });
        self.add(Operation::Case(subject, arms))
    }
}

impl Pattern {
    pub fn admits(&self, constructor: &Constructor, arity: usize) -> bool {
        match self {
            Self::Constructor(wanted, fields) => wanted == constructor && fields.len() == arity,
            Self::Any => true,
            Self::Zero | Self::Positive => false,
        }
    }
}

/// A `case` on a pair of values of a type with n constructors would otherwise have n² arms.
fn merge_alike(arms: &mut Vec<Arm>) {
    if arms.len() < MANY_ARMS || arms.iter().any(|arm| !matches!(arm.pattern, Pattern::Constructor(..))) {
        return;
    }
    let mut alike: FxHashMap<_, Vec<usize>> = FxHashMap::default();
    for (position, arm) in arms.iter().enumerate() {
        // No two arms bind the same variable, so arms that are alike read no field.
        let action = match (&arm.block.steps[..], arm.block.last()) {
            ([], _) => (&Operator::Copy, std::slice::from_ref(&arm.block.result)),
            ([_], Some(Operation::Simple(operator, operands))) => (operator, &operands[..]),
            _ => continue,
        };
        alike.entry(action).or_default().push(position);
    }
    let most = alike.into_values().max_by_key(|positions| (positions.len(), positions[0]));
    let Some(most) = most.filter(|positions| positions.len() >= MANY_ARMS) else { return };
    arms[most[0]].pattern = Pattern::Any;
    let mut positions = 0..;
    arms.retain(|_| positions.next().is_some_and(|position| most[1..].binary_search(&position).is_err()));
}

fn arithmetic(primitive: Primitive, left: &BigUint, right: &BigUint) -> Option<Atom> {
    if left.bits().max(right.bits()) > LITERAL_BITS {
        return None;
    }
    Some(Atom::Integer(match primitive {
        Primitive::Add => left + right,
        Primitive::Multiply => left * right,
        Primitive::Subtract if left >= right => left - right,
        Primitive::Divide if !right.is_zero() => left / right,
        Primitive::Remainder if !right.is_zero() => left % right,
        Primitive::BitAnd => left & right,
        Primitive::ShiftRight => left >> right.to_u64()?,
        Primitive::Less => return Some(Atom::boolean(left < right)),
        Primitive::LessOrEqual => return Some(Atom::boolean(left <= right)),
        Primitive::Equal => return Some(Atom::boolean(left == right)),
        _ => return None,
    }))
}
