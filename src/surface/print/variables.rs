//! The names under which variables are printed. Namesakes are told apart by primes.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::surface::syntax::is_name;
use crate::surface::term::Local;

/// After this many primes a name gets a number, so that it does not grow with its namesakes.
const PRIMES: usize = 5;

#[derive(Default)]
pub struct Variables {
    /// By the address of the variable, which is held so that the address stays its own.
    names: FxHashMap<usize, (String, Local)>,
    taken: FxHashSet<String>,
}

impl Variables {
    pub fn name(&mut self, local: &Local) -> String {
        if let Some((name, _)) = self.names.get(&local.address()) {
            return name.clone();
        }
        let name = self.fresh(&local.name);
        self.insert(local, name.clone());
        name
    }

    /// A name like `wanted` that no variable has. One from the core language may be a keyword here.
    pub fn fresh(&self, wanted: &str) -> String {
        let stem = if wanted != "_" && is_name(&format!("{wanted}'")) { wanted } else { "x" };
        let primed = (0..=PRIMES).map(|primes| stem.to_owned() + &"'".repeat(primes));
        let numbered = (self.taken.len()..).map(|number| format!("{stem}'{number}"));
        primed.chain(numbered).find(|name| !self.is_taken(name) && is_name(name)).unwrap_or_default()
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    pub fn insert(&mut self, local: &Local, name: String) {
        self.taken.insert(name.clone());
        self.names.insert(local.address(), (name, local.clone()));
    }

    pub fn remove(&mut self, local: &Local) {
        if let Some((name, _)) = self.names.remove(&local.address()) {
            self.taken.remove(&name);
        }
    }
}
