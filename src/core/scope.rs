//! The names in scope: between `name@skip` and de Bruijn indices, in constant time either way.

use rustc_hash::FxHashMap;

use crate::kernel::Name;

#[derive(Default)]
pub struct Scope {
    /// Each binder, the outermost first, with the number of namesakes outside it.
    binders: Vec<(Name, u32)>,
    levels: FxHashMap<Name, Vec<u32>>,
}

impl Scope {
    pub fn push(&mut self, name: &Name) {
        let levels = self.levels.entry(name.clone()).or_default();
        levels.push(self.binders.len() as u32);
        self.binders.push((name.clone(), levels.len() as u32 - 1));
    }

    pub fn pop(&mut self) {
        if let Some((name, _)) = self.binders.pop() {
            self.levels.get_mut(&name).and_then(Vec::pop);
        }
    }

    /// How many binders have this name.
    pub fn count(&self, name: &str) -> u32 {
        self.levels.get(name).map_or(0, |levels| levels.len() as u32)
    }

    pub fn index(&self, name: &str, skip: u32) -> Option<u32> {
        let level = self.levels.get(name)?.iter().nth_back(skip as usize)?;
        Some(self.binders.len() as u32 - 1 - level)
    }

    /// The name and the skip that mean the variable with this index.
    pub fn spelling(&self, index: u32) -> Option<(&Name, u32)> {
        let (name, outside) = self.binders.iter().nth_back(index as usize)?;
        Some((name, self.count(name) - 1 - outside))
    }

    /// The innermost first.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.binders.iter().rev().map(|(name, _)| &**name)
    }
}

impl<'a> FromIterator<&'a Name> for Scope {
    fn from_iter<T: IntoIterator<Item = &'a Name>>(names: T) -> Self {
        let mut scope = Self::default();
        names.into_iter().for_each(|name| scope.push(name));
        scope
    }
}

/// The candidate that `name` is most likely a slip for, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 256;
    let (name, length) = (name.to_lowercase(), name.chars().count());
    let allowed = (length + 1) / 3;
    let near = candidates.into_iter().filter_map(|candidate| {
        let comparable = length <= LONGEST && candidate.chars().count().abs_diff(length) <= allowed;
        let distance = comparable.then(|| strsim::osa_distance(&name, &candidate.to_lowercase()))?;
        (distance <= allowed).then_some((distance, candidate))
    });
    near.min().map(|(_, candidate)| candidate)
}
