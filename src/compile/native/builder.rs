//! Writes residual code. It computes what is known already, and never the same thing twice on a path.

mod arithmetic;
mod binaries;

use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use rustc_hash::FxHashMap;

use super::layout::Tag;
use super::residual::{Arm, Atom, Block, Body, Names, Operation, Operator, Pattern, Step, Variable, atoms};
use crate::ir::{Constructor, Primitive};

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
    /// The numbers that a test has found equal to a literal.
    values: FxHashMap<Variable, (BigInt, Place)>,
}

impl Default for Builder {
    fn default() -> Self {
        let (names, definitions, matched, values) = Default::default();
        // Most functions need this much, and growing to it would hash each key several times.
        let computed = FxHashMap::with_capacity_and_hasher(28, Default::default());
        let place = Place { block: 0, depth: 0 };
        let (blocks, path) = (vec![Vec::new()], vec![0]);
        Self { names, uses_laws: true, blocks, path, place, computed, definitions, matched, values }
    }
}

impl Builder {
    pub fn finish(mut self, parameters: Vec<Variable>, result: Atom) -> Body {
        Body { parameters, block: Block::new(self.blocks.swap_remove(0), result), names: self.names }
    }

    pub fn variables(&mut self, count: usize) -> Vec<Variable> {
        (0..count).map(|_| self.names.fresh()).collect()
    }

    /// A pattern with new variables. A transparent value has none of its own, an integer is matched by `is_natural`,
    /// and a binary by `has_unit`.
    pub fn pattern_of(&mut self, tag: &Tag) -> Pattern {
        match tag {
            Tag::Zero => Pattern::Zero,
            Tag::Successor => Pattern::Positive,
            Tag::NonNegative | Tag::First(_) => Pattern::boolean(true),
            Tag::Negative | Tag::Empty => Pattern::boolean(false),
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

    pub fn primitive(&mut self, operator: impl Into<Operator>, left: Atom, right: Atom) -> Atom {
        self.simple(operator.into(), vec![left, right])
    }

    pub fn is_natural(&mut self, integer: Atom) -> Atom {
        self.primitive(Primitive::LessOrEqual, Atom::number(0), integer)
    }

    /// Notes what `is_natural` would find, from here to the end of the block.
    pub fn note_sign(&mut self, integer: &Atom, is_natural: bool) {
        let test = (Primitive::LessOrEqual.into(), vec![Atom::number(0), integer.clone()]);
        self.computed.insert(test, (Atom::boolean(is_natural), self.place));
    }

    pub fn simple(&mut self, operator: Operator, operands: Vec<Atom>) -> Atom {
        let mut operands: Vec<_> = operands.into_iter().map(|operand| self.resolve(operand)).collect();
        if (operator.is_addition() || operator == Primitive::Multiply.into())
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
        if matches!(
            key.0,
            Operator::Construct(_)
                | Operator::Field(..)
                | Operator::Primitive(_)
                | Operator::SignedAdd
                | Operator::Bits(_)
        ) {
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
            (Operator::Bits(bits), _) => self.compute_bits(bits, operands),
            (_, [Atom::Integer(left), Atom::Integer(right)]) => arithmetic::fold(operator, left, right),
            (_, [left, right]) if self.uses_laws => self.algebra(operator, left, right),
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
        patterns: impl Iterator<Item = &'a Pattern>,
    ) -> Option<(usize, Vec<Atom>)> {
        let (subject, mut patterns) = (self.resolve(subject.clone()), patterns.peekable());
        let is_number = matches!(patterns.peek(), Some(Pattern::Zero | Pattern::Positive));
        let is_positive = matches!(self.pattern(&subject), Some(Pattern::Positive))
            || (is_number && self.was_found_nonzero(&subject))
            || matches!(self.offset(&subject), Some((Operator::Primitive(Primitive::Add), _, amount)) if amount.is_positive());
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
            if pattern.constant() == Some(Atom::boolean(true)) {
                self.note_truth(variable);
            }
        }
        if let Pattern::Constructor(constructor, fields) = pattern {
            let key = (Operator::Construct(constructor.clone()), atoms(fields));
            self.computed.insert(key, (subject.clone(), self.place));
        }
        entry
    }

    pub fn case(&mut self, subject: Atom, mut arms: Vec<Arm>) -> Atom {
        let Some(first) = arms.first().map(|arm| arm.block.result.clone()) else {
            return self.simple(Operator::Fail(None), Vec::new());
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
            Pattern::Constructor(..) | Pattern::Integer(_) => 1,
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
            Self::Zero | Self::Positive | Self::Integer(_) => false,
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
