//! The choices behind one case, and how they shrink.
//!
//! A case is a function of a tape of numbers, on which lower means simpler. Shrinking edits the tape
//! and generates again, so a shrunk case is always well typed, even where types depend on values.

use std::cmp::Ordering;
use std::ops::Range;

use fastrand::Rng;

/// The edits that may be tried on one failure.
const ATTEMPTS: usize = 3000;

const LARGE: u128 = 1 << 11;

#[derive(Clone, Default)]
pub struct Tape {
    choices: Vec<u128>,
    /// The choices that made each value, outer values first.
    spans: Vec<Range<usize>>,
}

/// Makes choices, at random or as told, and records them.
pub struct Chooser {
    origin: Origin,
    pub tape: Tape,
}

enum Origin {
    Random(Rng),
    /// Past its end every choice is 0.
    Given(Vec<u128>),
}

impl Chooser {
    pub fn random(random: Rng) -> Self {
        Self { origin: Origin::Random(random), tape: Tape::default() }
    }

    fn given(choices: Vec<u128>) -> Self {
        Self { origin: Origin::Given(choices), tape: Tape::default() }
    }

    /// A number up to `most`. When choosing at random, `pick` says how.
    pub fn choose(&mut self, most: u64, pick: impl FnOnce(&mut Rng) -> u64) -> u64 {
        self.choose_wide(most.into(), |random| pick(random).into()) as u64
    }

    pub fn choose_wide(&mut self, most: u128, pick: impl FnOnce(&mut Rng) -> u128) -> u128 {
        let choice = match &mut self.origin {
            Origin::Random(random) => pick(random),
            Origin::Given(choices) => choices.get(self.tape.choices.len()).copied().unwrap_or(0),
        };
        self.tape.choices.push(choice.min(most));
        choice.min(most)
    }

    /// A number up to `most` that only steers later picks, and so is not recorded.
    pub fn steer(&mut self, most: usize) -> usize {
        match &mut self.origin {
            Origin::Random(random) => random.u64(..=most as u64) as usize,
            Origin::Given(_) => 0,
        }
    }

    /// Marks the start of a value; `close` takes what this returns.
    pub fn open(&mut self) -> usize {
        let start = self.tape.choices.len();
        self.tape.spans.push(start..start);
        self.tape.spans.len() - 1
    }

    pub fn close(&mut self, span: usize) {
        self.tape.spans[span].end = self.tape.choices.len();
    }
}

/// Looks for simpler tapes that still fail, until it finds none. `fails` runs a case, and gives the
/// tape that the case used if it failed.
pub fn shrink<E>(mut best: Tape, mut fails: impl FnMut(Chooser) -> Result<Option<Tape>, E>) -> Result<(), E> {
    bisect(&mut best, &mut fails)?;
    let mut attempts = 0..ATTEMPTS;
    'better: loop {
        let current = best.clone();
        for choices in current.edits().filter(|choices| is_simpler(choices, &current.choices)) {
            if attempts.next().is_none() {
                return Ok(());
            }
            if let Some(tape) = fails(Chooser::given(choices))? {
                best = tape;
                continue 'better;
            }
        }
        return Ok(());
    }
}

/// Lowers each large choice by a binary search, since edits would only halve it, and start again each time.
fn bisect<E>(best: &mut Tape, fails: &mut impl FnMut(Chooser) -> Result<Option<Tape>, E>) -> Result<(), E> {
    for position in 0..best.choices.len() {
        let mut least = 0;
        while let Some(&most) = best.choices.get(position).filter(|most| **most > LARGE && **most > least) {
            let mut choices = best.choices.clone();
            choices[position] = if least == 0 { 0 } else { least + (most - least) / 2 };
            let next = choices[position] + 1;
            match fails(Chooser::given(choices))? {
                Some(tape) => *best = tape,
                None => least = next,
            }
        }
    }
    Ok(())
}

fn is_simpler(left: &[u128], right: &[u128]) -> bool {
    left.len().cmp(&right.len()).then_with(|| left.cmp(right)) == Ordering::Less
}

impl Tape {
    pub fn is_simpler_than(&self, other: &Self) -> bool {
        is_simpler(&self.choices, &other.choices)
    }

    /// Tapes near this one, the boldest first.
    fn edits(&self) -> impl Iterator<Item = Vec<u128>> {
        let Self { choices, spans } = self;
        let spliced = |span: &Range<usize>, part: &[u128]| {
            [&choices[..span.start], part, &choices[span.end..]].concat()
        };
        let emptied = spans.iter().map(move |span| spliced(span, &[0]));
        // A value gives way to one of its parts: a list to its tail, a tree to a branch.
        let hoisted = spans.iter().enumerate().flat_map(move |(position, span)| {
            let parts = spans[position + 1..].iter().take_while(|part| part.start < span.end);
            let wide = parts.filter(|part| part.len() > 1 || part.end == span.end);
            wide.map(move |part| spliced(span, &choices[part.clone()]))
        });
        let lowered = (0..choices.len()).flat_map(move |position| {
            below(choices[position]).map(move |lower| spliced(&(position..position + 1), &[lower]))
        });
        // Some failures need two values to stay equal, or to keep their difference or their sum.
        let pairs = (0..choices.len())
            .flat_map(|first| (first + 1..choices.len()).map(move |second| (first, second)))
            .filter(|&(first, _)| choices[first] > 0 && self.is_leaf(first))
            .filter(|&(_, second)| self.is_leaf(second));
        let together = pairs.flat_map(move |(first, second)| {
            let (left, right) = (choices[first], choices[second]);
            let both = below(left.min(right)).map(move |lower| left.min(right) - lower);
            let both = both.map(move |step| (left - step, right - step));
            let moved = [(right, left), (0, left.saturating_add(right))];
            both.chain(moved).map(move |(left, right)| {
                let mut edited = choices.clone();
                (edited[first], edited[second]) = (left, right);
                edited
            })
        });
        emptied.chain(hoisted).chain(lowered).chain(together).chain(self.without_a_row())
    }

    /// A function's table starts with its number of rows. When a row goes, that falls by one, and so
    /// may a number elsewhere that points past the row.
    fn without_a_row(&self) -> impl Iterator<Item = Vec<u128>> {
        let Self { choices, spans } = self;
        let tables = spans.iter().filter(|table| table.len() > 1 && choices[table.start] > 0);
        tables.flat_map(move |table| {
            let rows = spans.iter().filter(|row| table.start < row.start && row.end <= table.end);
            let numbers = (0..choices.len()).filter(|&position| {
                !table.contains(&position) && choices[position] > 0 && self.is_leaf(position)
            });
            let numbers = [None].into_iter().chain(numbers.map(Some));
            numbers.flat_map(move |number| {
                rows.clone().map(move |row| {
                    let mut edited = choices.clone();
                    number.into_iter().chain([table.start]).for_each(|position| edited[position] -= 1);
                    edited.drain(row.clone());
                    edited
                })
            })
        })
    }

    fn is_leaf(&self, position: usize) -> bool {
        self.spans.contains(&(position..position + 1))
    }
}

/// The smallest few numbers, then ever nearer ones, as in a binary search.
fn below(number: u128) -> impl Iterator<Item = u128> {
    const SMALL: u128 = 8;
    let nearer = (1..u128::BITS).map(move |shift| number - (number >> shift));
    (0..number.min(SMALL)).chain(nearer.filter(move |lower| (SMALL..number).contains(lower)))
}
