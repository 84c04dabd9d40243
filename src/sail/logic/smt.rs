//! Obligations as one SMT-LIB script. Each asserts its facts and denies its goal, so `unsat` means that it holds.

use std::collections::BTreeMap;

use num_traits::{One, Signed};

use super::{Atom, Formula, Number, Obligation, Relation, Symbol, Symbols, Verdict};
use crate::base::source::Source;
use crate::base::stack::deep;

/// SMT-LIB has no powers. The lemmas of an obligation say what it needs of this one.
const PREAMBLE: &str = "(set-logic ALL)\n(declare-fun pow2 (Int) Int)\n";

pub fn script(source: &Source, symbols: &Symbols, obligations: &[Obligation]) -> String {
    let mut script = PREAMBLE.to_string();
    for Obligation { span, facts, lemmas, goal, verdict } in obligations {
        let (line, column) = source.line_and_column(span.start);
        let verdict = match verdict {
            Verdict::Proved => "proved, so unsat",
            Verdict::Refuted(_) => "refuted, so sat",
            Verdict::Undecided => "undecided",
        };
        let mut writer = Writer { symbols, sorts: BTreeMap::new() };
        let mut assertions: Vec<_> = facts.iter().chain(lemmas).map(|fact| writer.formula(fact)).collect();
        assertions.push(format!("(not {})", writer.formula(goal)));
        script += &format!("\n; {line}:{column} {verdict}\n(push 1)\n");
        script.extend(writer.sorts.iter().map(|(name, sort)| format!("(declare-const {name} {sort})\n")));
        script.extend(assertions.iter().map(|assertion| format!("(assert {assertion})\n")));
        script += "(check-sat)\n(pop 1)\n";
    }
    script
}

struct Writer<'s> {
    symbols: &'s Symbols,
    sorts: BTreeMap<String, &'static str>,
}

fn joined(operator: &str, parts: Vec<String>) -> String {
    match &parts[..] {
        [] => "0".into(),
        [only] => only.clone(),
        _ => format!("({operator} {})", parts.join(" ")),
    }
}

impl Writer<'_> {
    fn symbol(&mut self, symbol: Symbol, sort: &'static str) -> String {
        let letters = self.symbols.name(symbol).replace(|letter: char| !letter.is_ascii_alphabetic(), "");
        let name = format!("{letters}_{}", symbol.0);
        self.sorts.insert(name.clone(), sort);
        name
    }

    fn number(&mut self, number: &Number) -> String {
        let terms = number.terms().map(|(product, factor)| {
            let size =
                if factor.is_negative() { format!("(- {})", factor.abs()) } else { factor.to_string() };
            let size = (product.is_empty() || !factor.is_one()).then_some(size);
            joined("*", size.into_iter().chain(product.iter().map(|atom| deep(|| self.atom(atom)))).collect())
        });
        joined("+", terms.collect())
    }

    fn atom(&mut self, atom: &Atom) -> String {
        match atom {
            Atom::Variable(symbol) => self.symbol(*symbol, "Int"),
            Atom::Quotient(left, right) => format!("(div {} {})", self.number(left), self.number(right)),
            Atom::Power(exponent) => format!("(pow2 {})", self.number(exponent)),
            Atom::If(test, first, second) => {
                format!("(ite {} {} {})", self.formula(test), self.number(first), self.number(second))
            }
        }
    }

    fn formula(&mut self, formula: &Formula) -> String {
        match formula {
            Formula::Constant(truth) => truth.to_string(),
            Formula::Variable(symbol, true) => self.symbol(*symbol, "Bool"),
            Formula::Variable(symbol, false) => format!("(not {})", self.symbol(*symbol, "Bool")),
            Formula::Compare(left, relation, right) => {
                let sign = match relation {
                    Relation::Equal => "=",
                    Relation::Unequal => "distinct",
                    _ => relation.sign(),
                };
                format!("({sign} {} {})", self.number(left), self.number(right))
            }
            Formula::And(parts) | Formula::Or(parts) => {
                let operator = if matches!(formula, Formula::And(_)) { "and" } else { "or" };
                joined(operator, parts.iter().map(|part| deep(|| self.formula(part))).collect())
            }
        }
    }
}
