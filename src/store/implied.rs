//! The modules of Std that a `.hk` text depends on by its syntax, without importing their names.

use super::File;
use crate::base::source::Span;
use crate::surface::tree::Parsed;

const COMPARISONS: &str = "#Std/Order.hk";
/// Those whose operators it then has.
pub const OPERATORS: [&str; 3] = [COMPARISONS, "#Std/Int.hk", "#Std/List.hk"];
const AUTOMATION: &str = "#Std/Arith.hk";
const MEASURES: &str = "#Std/Measure.hk";
const BYTES: &str = "#Std/Bytes.hk";
const TEXT: &str = "#Std/Text.hk";

/// Each with the place that asks for it: `<=`, which may be a proposition, any operator in a text that is
/// in no file, `by`, `decreasing` and `<<`. A pattern with segments may need a measure, and `arith` to show that
/// it covers all.
pub fn modules(file: &File, parsed: &Parsed) -> impl Iterator<Item = (Span, &'static str)> + use<> {
    // Std cannot depend on `COMPARISONS` unasked, since that rests on much of it.
    let comparison = parsed.comparison.filter(|_| !file.path().starts_with("Std/"));
    let operator = parsed.operator.filter(|_| file.root().is_none());
    let operators =
        OPERATORS.map(|module| (operator.or(comparison.filter(|_| module == COMPARISONS)), module));
    let measure = parsed.declarations.iter().find_map(|declaration| Some(declaration.measure.as_ref()?.span));
    let all = operators.into_iter().chain([
        (parsed.automation.or(parsed.segment_pattern), AUTOMATION),
        (measure.or(parsed.segment_pattern), MEASURES),
        (parsed.binary, BYTES),
        (parsed.text_segment, TEXT),
    ]);
    all.filter_map(|(place, module)| Some((place?, module)))
}

pub fn is_implied(reference: &str) -> bool {
    OPERATORS.contains(&reference) || [AUTOMATION, MEASURES].contains(&reference)
}

/// Whether a path is that of a module which only `by` uses. Its names, such as `sum`, are not for programs.
pub fn is_for_automation(path: &str) -> bool {
    path == &AUTOMATION[1..] || path.starts_with("Std/Arith/")
}
