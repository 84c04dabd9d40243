//! Putting generated claims to the automation.

use std::collections::BTreeMap;

use super::{Scratch, messages};

/// Checks the claims, each a line after the header, and audits those that are proved. Gives the others by their
/// indices, each with its counterexample if it has one.
pub fn unproved<T>(header: &str, claims: &[String], read: impl Fn(&str) -> T) -> BTreeMap<usize, Option<T>> {
    let scratch = Scratch::store(&[("Claims.hk", &format!("{header}{}", claims.concat()))]);
    let run = scratch.henk(&["check", "--message-format", "json"]);
    let failures = BTreeMap::from_iter(messages(&run).iter().map(|error| {
        let line = error["line"].as_u64().unwrap_or_else(|| panic!("{error}"));
        let index = line as usize - header.lines().count() - 1;
        assert_eq!(error["kind"], "unproved", "{error}\n{}", claims[index]);
        let mut notes = error["notes"].as_array().unwrap().iter();
        (index, notes.find_map(|note| note.as_str()?.strip_prefix("counterexample: ")).map(&read))
    }));
    let proved = claims.iter().enumerate().filter(|(index, _)| !failures.contains_key(index));
    scratch.write("Claims.hk", proved.fold(header.to_owned(), |text, (_, claim)| text + claim));
    assert!(scratch.henk(&["audit"]).output().ends_with("0 failed, 0 assumptions"));
    failures
}
