//! Names that JuvixCore can read, each different from all others that it could be confused with.

use rustc_hash::FxHashMap;

use crate::jvc::token::{continues_name, fixed, starts_name};

/// The built-in names that printed code relies on, and those that a pattern would take for a constructor.
const RESERVED: [&str; 6] = ["Any", "true", "false", "fail", "isInteger", "isFunction"];
const CONSTRUCTORS: [&str; 6] = ["zero", "suc", "return", "bind", "write", "readLn"];

/// For each name in use, the last number that was put after it.
#[derive(Default)]
pub struct Names {
    global: FxHashMap<String, u32>,
    local: FxHashMap<String, u32>,
}

pub fn readable(hint: &str) -> String {
    let mut name: String =
        hint.chars().map(|letter| if continues_name(letter) { letter } else { '_' }).collect();
    if name.chars().all(|letter| letter == '_') {
        name = if hint.starts_with(['(', '[']) { "operator" } else { "x" }.into();
    }
    if !name.starts_with(starts_name) {
        name.insert(0, '_');
    }
    if fixed(&name).is_some() || RESERVED.contains(&&*name) {
        name.push('\'');
    }
    crate::core::token::composed(&name).to_string()
}

impl Names {
    pub fn global(&mut self, hint: &str) -> String {
        let name = self.local(hint, false);
        self.global.extend(self.local.drain());
        name
    }

    pub fn variable(&mut self, hint: &str) -> String {
        self.local(hint, true)
    }

    pub fn leave_function(&mut self) {
        self.local = FxHashMap::default();
    }

    fn local(&mut self, hint: &str, is_variable: bool) -> String {
        let stem = readable(hint);
        let mut number = self.local.get(&stem).or(self.global.get(&stem)).copied().unwrap_or(1);
        let mut name = stem.clone();
        while self.global.contains_key(&name)
            || self.local.contains_key(&name)
            || (is_variable && CONSTRUCTORS.contains(&&*name))
        {
            number += 1;
            name = format!("{stem}{number}");
        }
        self.local.insert(name.clone(), 1);
        self.local.insert(stem, number);
        name
    }
}
