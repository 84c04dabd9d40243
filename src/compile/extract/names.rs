//! The names of modules, which are also the names of their files.

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Diagnostic, Result};

pub struct Names {
    prefix: String,
    /// Each name and its source, under its lower case: many file systems do not tell cases apart.
    taken: FxHashMap<String, (String, String)>,
}

/// A prefix must leave each name a plain file name.
pub fn check_prefix(prefix: &str) -> Result<String, String> {
    let is_fit = |character: char| !character.is_control() && !matches!(character, '/' | '\\');
    if prefix.chars().all(is_fit) && !prefix.starts_with('.') {
        return Ok(prefix.into());
    }
    Err("a prefix cannot hold a slash or a control character, or start with a dot".into())
}

impl Names {
    pub fn new(prefix: &str) -> Self {
        Self { prefix: prefix.into(), taken: FxHashMap::default() }
    }

    /// `A/B` is `'A.B'`. OTP's own modules start in lower case, so such a name gets `henk.` in front.
    pub fn curried(&self, folder: &str) -> String {
        let guard = if folder.starts_with(char::is_lowercase) { "henk." } else { "" };
        format!("{}{guard}{}", self.prefix, or_root(folder).replace('/', "."))
    }

    /// `A/B` is `a_b_api`, `MyTree` is `my_tree_api` and `HTTPServer` is `http_server_api`.
    pub fn native(&self, folder: &str) -> String {
        let letters: Vec<char> = or_root(folder).chars().collect();
        let mut name = self.prefix.clone();
        for (position, letter) in letters.iter().enumerate() {
            let before = position
                .checked_sub(1)
                .map(|before| letters[before])
                .filter(|before| before.is_alphanumeric());
            let is_word_next = letters.get(position + 1).is_some_and(|next| next.is_lowercase());
            if letter.is_uppercase() && before.is_some_and(|before| !before.is_uppercase() || is_word_next) {
                name.push('_');
            }
            if matches!(letter, '/' | '.') { name.push('_') } else { name.extend(letter.to_lowercase()) }
        }
        name + "_api"
    }

    /// Takes a name for the module that comes from `source`.
    pub fn claim(&mut self, name: &str, source: String) -> Result<()> {
        let Some((other, other_source)) = self.taken.get(&name.to_lowercase()) else {
            self.taken.insert(name.to_lowercase(), (name.into(), source));
            return Ok(());
        };
        let problem = Diagnostic::rejected("two modules collide")
            .note(format!("'{other}' comes from {other_source}\n'{name}' comes from {source}"));
        Err(if other == name {
            problem
        } else {
            problem.note("many file systems do not tell upper from lower case")
        })
    }
}

fn or_root(folder: &str) -> &str {
    if folder.is_empty() { "Root" } else { folder }
}
