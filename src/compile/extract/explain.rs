//! What `extract --explain` says: each term's Erlang signature and what it leaves to its caller, or why it has none.

use super::Unit;
use crate::beam;
use crate::compile::native::{Compiled, Outcome};

pub(super) fn unit(unit: &Unit, Compiled { module, outcomes, .. }: &Compiled) -> String {
    let (declarations, signatures) = beam::specifications(module);
    let mut text: String = declarations.iter().map(|declaration| format!("{declaration}\n")).collect();
    for (export, outcome) in unit.exports.iter().zip(outcomes) {
        let path = if unit.folder.is_empty() {
            export.name.to_string()
        } else {
            format!("{}/{}", unit.folder, export.name)
        };
        match outcome {
            Outcome::Absent(why) => text += &format!("{path}: no native form: {why}\n"),
            Outcome::Exported { functions, replacements, untested } => {
                for signature in functions.iter().flat_map(|function| &signatures[function.0]) {
                    text += &format!("{path}: {signature}\n");
                }
                for condition in untested {
                    text += &format!("  left to the caller: {condition}\n");
                }
                if !replacements.is_empty() {
                    text += &format!("  trusted: {}\n", replacements.join(", "));
                }
            }
        }
    }
    text
}
