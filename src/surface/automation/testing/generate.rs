//! Values of any type, drawn from seeds that depend on nothing but the statement.

use fastrand::Rng;

use super::{Assignment, Tester};
use crate::base::stack::deep;
use crate::surface::automation::logic::{Bindings, Class, Expr, Node};
use crate::surface::term::{Binary, Builtin};

/// Rounds from this one on have larger values.
const PLAIN_ROUNDS: u32 = 400;
/// It is added to the seed of a function whose calls are noted.
const WATCHED: u128 = 1 << 32;
/// A type whose smallest values are deeper than this is taken to have none.
const DEEPEST: i32 = -6;

/// Outside the small rounds each variable draws its own bounds, so that one can be large while the others are small.
const NUMBERS: [u32; 6] = [0, 1, 2, 4, 8, 14];
const SIZES: [u32; 5] = [0, 1, 3, 5, 7];
const LARGEST_SIZE: u32 = 16;

/// Whether all values in a round are small: enough to meet conditions, or for a function such as the factorial.
pub fn is_small(round: u32) -> bool {
    round.is_multiple_of(2)
}

pub(super) struct Draw {
    random: Rng,
    /// The largest of the ordinary numbers.
    largest: u32,
    /// Whether some numbers are to be near the constants in play.
    uses_constants: bool,
}

/// Seeds that differ in a few bits give streams that are alike at first, so the seed is itself drawn.
fn seeded(seed: u64) -> Rng {
    Rng::with_seed(Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)).u64(..))
}

impl<'t> Tester<'t> {
    /// Values for variables, which come after those of their types.
    pub fn assign(&mut self, variables: &[Expr<'t>], round: u32) -> Option<Assignment<'t>> {
        self.assignment.clear();
        let mut types = Vec::new();
        for variable in variables {
            self.fuel = super::evaluate::FUEL;
            let value = match variable.class() {
                Class::Proof => self.erased,
                _ => {
                    let ty = self.value(variable.ty(), &[])?;
                    types.push(ty);
                    self.sample(ty, round, types.iter().filter(|other| **other == ty).count() as u32)?
                }
            };
            self.assignment.push((*variable, value));
        }
        Some(self.assignment.clone())
    }

    pub(super) fn sample(&mut self, ty: Expr<'t>, round: u32, rank: u32) -> Option<Expr<'t>> {
        if let Some(known) = self.samples.get(&(ty, round, rank)) {
            return *known;
        }
        let growth = (round / PLAIN_ROUNDS).min(4);
        let seed = (u64::from(ty.id()) << 40) ^ (u64::from(rank) << 20) ^ u64::from(round);
        let mut random = seeded(seed);
        let mut bound = |bounds: &[u32]| match is_small(round) {
            true => 1 + round / 2 % 3,
            false => bounds[random.u32(..bounds.len() as u32) as usize] * (1 + growth * (round / 2 % 2)),
        };
        let (largest, size) = (bound(&NUMBERS), (bound(&SIZES) + round / 6 % 3).min(LARGEST_SIZE));
        let mut draw = Draw { random, largest, uses_constants: !is_small(round) && !round.is_multiple_of(3) };
        let value = self.generate(ty, size as i32, &mut draw);
        self.samples.insert((ty, round, rank), value);
        value
    }

    /// The same value. An arbitrary function becomes a copy of which nothing is remembered, and whose calls are noted.
    pub(super) fn watched(&self, value: Expr<'t>) -> Expr<'t> {
        match value.arguments().get(1).filter(|_| value.head() == self.arbitrary) {
            Some(seed) => value.with_argument(1, seed.ty().numeral(seed.number().unwrap_or(0) + WATCHED)),
            None => value,
        }
    }

    /// What an arbitrary function gives, which depends on nothing but the call.
    pub(super) fn arbitrary_result(&mut self, call: Expr<'t>) -> Option<Expr<'t>> {
        let [ty, seed, arguments @ ..] = call.arguments() else { return Some(call) };
        let result = self.value(ty.after(arguments), &[])?;
        if let Node::Pi(..) = result.node() {
            return Some(call);
        }
        if let Some(original) = seed.number()?.checked_sub(WATCHED) {
            self.calls.push(call);
            return self.value(call.with_argument(1, seed.ty().numeral(original)), &[]);
        }
        let random = seeded(call.id().into());
        self.generate(result, 2, &mut Draw { random, largest: 3, uses_constants: false })
    }

    fn generate(&mut self, ty: Expr<'t>, size: i32, draw: &mut Draw) -> Option<Expr<'t>> {
        let numbers = self.pool.builtin(Builtin::Count);
        match ty.node() {
            Node::Sort(0) => {
                Some(self.pool.builtin(if draw.random.bool() { Builtin::Unit(0) } else { Builtin::Absurd }))
            }
            Node::Sort(1) => Some(numbers),
            Node::Pi(..) => Some(self.arbitrary.apply(&[ty, numbers.numeral(draw.random.u32(..).into())])),
            _ if ty.has_numerals() => Some(ty.numeral(self.number(ty, draw))),
            _ if size < DEEPEST => None,
            _ => {
                if let Some(literal) = self.literal(ty, draw) {
                    return Some(literal);
                }
                let constructors = &ty.family()?.constructors;
                let is_leaf =
                    |index: &usize| !constructors[*index].fields.iter().any(|field| field.has_hypothesis());
                let mut order: Vec<_> = (0..constructors.len()).collect();
                for position in 1..order.len() {
                    order.swap(position, draw.random.u32(..=position as u32) as usize);
                }
                let stops = size <= 0 || draw.random.i32(0..=size) == 0;
                order.sort_by_key(|index| is_leaf(index) != stops);
                order.into_iter().find_map(|index| deep(|| self.construct(ty, index, size, draw)))
            }
        }
    }

    /// Now and then a list is one that the program mentions, which chance would never make.
    fn literal(&self, ty: Expr<'t>, draw: &mut Draw) -> Option<Expr<'t>> {
        let fitting = Vec::from_iter(self.literals.iter().filter(|literal| literal.ty() == ty));
        (draw.uses_constants && !fitting.is_empty() && draw.random.bool())
            .then(|| *fitting[draw.random.u32(..fitting.len() as u32) as usize])
    }

    fn number(&self, ty: Expr<'t>, draw: &mut Draw) -> u128 {
        let small = draw.random.u32(..=draw.largest).into();
        if !draw.uses_constants
            || self.constants.is_empty()
            || !ty.is_named("#Std/Nat/Nat")
            || draw.random.u32(..3) == 0
        {
            return small;
        }
        let mut constant = || self.constants[draw.random.u32(..self.constants.len() as u32) as usize];
        let (first, second) = (constant(), constant());
        let centre = match draw.random.u32(..10) {
            0 => first.saturating_add(second),
            1 => first.saturating_mul(second),
            2 => first.saturating_mul(small),
            3 => first / second.max(2),
            4 => draw.random.u128(..=first.saturating_mul(2)),
            _ => first,
        };
        centre.saturating_add(draw.random.u128(..3)).saturating_sub(1)
    }

    /// A byte or a character: a number that passes its test.
    fn element(&mut self, ty: Expr<'t>, draw: &mut Draw) -> Option<Expr<'t>> {
        (0..8).find_map(|_| {
            let largest = if draw.random.u32(..4) == 0 { 255 } else { draw.largest };
            let mut wide = Draw { random: draw.random.fork(), largest, ..*draw };
            self.construct(ty, 0, 1, &mut wide)
        })
    }

    fn construct(&mut self, ty: Expr<'t>, index: usize, size: i32, draw: &mut Draw) -> Option<Expr<'t>> {
        self.fuel = self.fuel.checked_sub(1)?;
        let (family, constructor) = (ty.family()?, ty.constructor(index)?);
        let shapes = &family.constructors[index].fields;
        let forced =
            if family.indices == 0 { Vec::new() } else { forced_fields(constructor, shapes.len(), ty)? };
        let branches = shapes.iter().filter(|field| field.has_hypothesis()).count().max(1) as i32;
        let (mut fields, mut rest) = (Vec::new(), constructor.ty());
        for (position, shape) in shapes.iter().enumerate() {
            let Node::Pi(domain, _) = rest.node() else { return None };
            let domain = self.value(domain, &[])?;
            let size = match shape.has_hypothesis() {
                true if size > 1 => (size - 1 + branches / 2) / branches,
                false if !family.is_recursive() && size > 0 => size,
                _ => size.min(3) - 1,
            };
            let field = match forced.get(position).copied().flatten() {
                Some(field) => field,
                None if shape.sort == 0 => self.is_surely(domain, true).then_some(self.erased)?,
                None if position == 0
                    && ty.definition().is_some_and(|it| Binary::named(it.name()).is_some()) =>
                {
                    self.element(domain, draw)?
                }
                None => self.generate(domain, size, draw)?,
            };
            fields.push(field);
            rest = rest.after(&[field]);
        }
        (family.indices == 0 || self.value(rest, &[])? == ty).then(|| constructor.apply(&fields))
    }
}

/// The values that the indices of a type force on a constructor's fields. None, if it cannot have that type.
pub(super) fn forced_fields<'t>(
    constructor: Expr<'t>,
    count: usize,
    ty: Expr<'t>,
) -> Option<Vec<Option<Expr<'t>>>> {
    fn fits<'t>(pattern: Expr<'t>, value: Expr<'t>, bindings: &mut Bindings<'t>) -> bool {
        match (pattern.constructor_index(), value.constructor_index()) {
            _ if pattern.is_unknown() => {
                // Whether an unknown that occurs twice has one value is for the caller to see.
                bindings.matches(pattern, value);
                true
            }
            (Some(own), Some(other)) if pattern.has_unknowns() && own == other => pattern
                .fields()
                .into_iter()
                .zip(value.fields())
                .all(|(pattern, value)| fits(pattern, value, bindings)),
            (Some(own), Some(other)) => own == other,
            _ => true,
        }
    }
    let ((fields, conclusion), mut bindings) =
        (constructor.ty().open_with(count, Expr::unknown), Bindings::default());
    let is_possible = conclusion
        .arguments()
        .iter()
        .zip(ty.arguments())
        .all(|(pattern, value)| fits(*pattern, *value, &mut bindings));
    is_possible.then(|| fields.iter().map(|field| bindings.get(*field)).collect())
}
