//! How large the values of a case may be, and how its numbers are drawn.

use fastrand::Rng;

#[derive(Clone, Copy)]
pub struct Size {
    pub number: u64,
    /// The bound on a number that is taken from the law's literals.
    pub literal: u64,
    /// The recursive constructors in one value.
    pub length: usize,
    /// The bits of a large number, or 0 if there are to be none.
    pub bits: u32,
    pub probe: Option<Probe>,
}

/// A value that is tried for certain, in place of a large random one.
#[derive(Clone, Copy)]
pub struct Probe {
    pub number: u128,
    /// Which of two like constructors is taken, and so the sign of an integer.
    pub side: u64,
}

/// How many of a law's constants are probed, the largest first.
const MOST_PROBED: usize = 12;

impl Probe {
    /// Each constant that is no ASCII character, and its neighbours, with either sign.
    pub fn around(constants: &[u128]) -> Vec<Self> {
        let large = constants.iter().rev().take(MOST_PROBED).filter(|constant| **constant > 127);
        let numbers = large.rev().flat_map(|constant| constant - 1..=constant.saturating_add(1));
        numbers.flat_map(|number| [0, 1].map(|side| Self { number, side })).collect()
    }
}

pub const LARGEST: Size = Size { number: 300, literal: 2_000, length: 16, bits: 0, probe: None };
/// Below this size, costly cases get more steps instead of getting smaller.
pub const MODEST: Size = Size { number: 8, literal: 8, length: 5, bits: 0, probe: None };
pub const SMALLEST: Size = Size { number: 3, literal: 3, length: 3, bits: 0, probe: None };

/// Where bytes, words, floats and the VM's small integers end.
const BOUNDARIES: [u32; 12] = [7, 8, 15, 16, 24, 27, 31, 32, 53, 59, 63, 64];

impl Size {
    /// Cases grow as the test goes on. Every other one keeps to small numbers, which often coincide.
    pub fn of_case(done: u32, wanted: u32, ceiling: Self) -> Self {
        let grown = |most: u64| 2 + most * u64::from(done) / u64::from(wanted);
        let number = grown(if done.is_multiple_of(2) { MODEST.number } else { LARGEST.number });
        let length = grown(LARGEST.length as u64) as usize;
        Self { number: number.min(ceiling.number), length: length.min(ceiling.length), ..ceiling }
    }

    /// The ceiling after a case with this number has cost too much.
    pub fn below(self, costly: u64, floor: Self) -> Self {
        let number = (costly / 3 * 2).max(floor.number);
        let length = self.length.min((self.length * 3 / 4).max(floor.length));
        Self { number: self.number.min(number), literal: self.literal.min(number), length, ..self }
    }

    /// Some of the `earlier` numbers are drawn again, since many faults show only on equal values.
    pub fn draw(self, random: &mut Rng, earlier: &[u128], literals: &[u128]) -> u128 {
        if let Some(probe) = self.probe {
            return probe.number;
        }
        if self.bits > 0 && random.u8(..5) > 0 {
            return self.draw_large(random, earlier, literals);
        }
        let known = match random.u8(..10) {
            0 | 1 if !earlier.is_empty() => Some(one_of(random, earlier)),
            2 | 3 if !literals.is_empty() => Some(near(one_of(random, literals), random)),
            4 => Some(random.u64(..=self.number.min(2)).into()),
            _ => None,
        };
        let most = self.literal.max(self.number).into();
        known.filter(|known| *known <= most).unwrap_or_else(|| random.u64(..=self.number).into())
    }

    fn draw_large(self, random: &mut Rng, earlier: &[u128], literals: &[u128]) -> u128 {
        let most = u128::MAX >> (u128::BITS - self.bits);
        let mut centres = match random.u8(..10) {
            0 => earlier.to_vec(),
            1..=4 => literals.to_vec(),
            5..=7 => BOUNDARIES.map(|bits| 1 << bits).into(),
            _ => Vec::new(),
        };
        centres.retain(|centre| (MODEST.number.into()..=most).contains(centre));
        if centres.is_empty() {
            // Each length is as likely as any other.
            return random.u128(..=most) >> random.u32(..self.bits);
        }
        near(one_of(random, &centres), random)
    }
}

fn one_of(random: &mut Rng, numbers: &[u128]) -> u128 {
    numbers[random.u64(..numbers.len() as u64) as usize]
}

fn near(centre: u128, random: &mut Rng) -> u128 {
    centre.saturating_add(random.u64(..=2).into()).saturating_sub(1)
}
