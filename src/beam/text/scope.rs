//! Names for a function's variables.
//!
//! Erlang never shadows: a name that is bound again is compared, or draws a warning. So a name stays
//! taken to the end of its function clause or fun, and only clauses side by side share one.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::beam::spelling;
use crate::ir::Variable;

/// Up to here a name gets the lowest free number. Looking further each time would be quadratic.
const TRIES: usize = 12;

#[derive(Default)]
pub struct Scope {
    names: FxHashMap<u32, String>,
    taken: FxHashSet<String>,
    /// The names taken, oldest first.
    history: Vec<String>,
    overflow: usize,
}

impl Scope {
    pub fn bind(&mut self, variable: &Variable) -> String {
        let stem = spelling::variable(&variable.name);
        let separator = if stem.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
        let (mut name, mut number) = (stem.clone(), 0);
        while self.taken.contains(&name) {
            number += 1;
            if number > TRIES {
                self.overflow += 1;
                number = TRIES + self.overflow;
            }
            name = format!("{stem}{separator}{number}");
        }
        self.take([name.clone()]);
        self.names.insert(variable.id, name.clone());
        name
    }

    pub fn name(&self, variable: &Variable) -> String {
        self.names.get(&variable.id).cloned().unwrap_or_else(|| spelling::variable(&variable.name))
    }

    pub fn mark(&self) -> usize {
        self.history.len()
    }

    /// Frees the names taken since `mark`, and gives them.
    pub fn release(&mut self, mark: usize) -> Vec<String> {
        let released = self.history.split_off(mark);
        for name in &released {
            self.taken.remove(name);
        }
        released
    }

    pub fn take(&mut self, names: impl IntoIterator<Item = String>) {
        for name in names {
            if self.taken.insert(name.clone()) {
                self.history.push(name);
            }
        }
    }
}
