//! Numbers and formulas in Sail's notation, for one message.

use num_traits::{One, Signed};

use super::prove::Model;
use super::{Atom, Formula, Number, Symbol, Symbols};
use crate::base::stack::deep;

/// Two symbols of one name are told apart as `x` and `x#2`.
pub struct Printer<'s> {
    symbols: &'s Symbols,
    seen: Vec<(Symbol, String)>,
}

impl<'s> Printer<'s> {
    pub fn new(symbols: &'s Symbols) -> Self {
        Self { symbols, seen: Vec::new() }
    }

    pub fn symbol(&mut self, symbol: Symbol) -> String {
        let name = self.symbols.name(symbol);
        if self.seen.iter().all(|(seen, _)| *seen != symbol) {
            self.seen.push((symbol, name.clone()));
        }
        let earlier = self.seen.iter().take_while(|(seen, _)| *seen != symbol);
        match earlier.filter(|(_, other)| *other == name).count() {
            0 => name,
            count => format!("{name}#{}", count + 1),
        }
    }

    pub fn number(&mut self, number: &Number) -> String {
        let mut terms: Vec<_> = number.terms().collect();
        terms.sort_by_key(|(product, factor)| (factor.is_negative(), product.is_empty()));
        let mut text = String::new();
        for (product, factor) in terms {
            text += match (text.is_empty(), factor.is_negative()) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let size = (product.is_empty() || !factor.abs().is_one()).then(|| factor.abs().to_string());
            let atoms = product.iter().map(|atom| deep(|| self.atom(atom)));
            text += &Vec::from_iter(size.into_iter().chain(atoms)).join(" * ");
        }
        if text.is_empty() { "0".into() } else { text }
    }

    fn atom(&mut self, atom: &Atom) -> String {
        match atom {
            Atom::Variable(symbol) => self.symbol(*symbol),
            Atom::Quotient(left, right) => format!("div({}, {})", self.number(left), self.number(right)),
            Atom::Power(exponent) if exponent.as_symbol().is_some() => {
                format!("2 ^ {}", self.number(exponent))
            }
            Atom::Power(exponent) => format!("2 ^ ({})", self.number(exponent)),
            Atom::If(test, first, second) => {
                format!(
                    "(if {} then {} else {})",
                    self.formula(test),
                    self.number(first),
                    self.number(second)
                )
            }
        }
    }

    pub fn formula(&mut self, formula: &Formula) -> String {
        match formula {
            Formula::Constant(truth) => truth.to_string(),
            Formula::Variable(symbol, true) => self.symbol(*symbol),
            Formula::Variable(symbol, false) => format!("not({})", self.symbol(*symbol)),
            Formula::Compare(left, relation, right) => {
                format!("{} {} {}", self.number(left), relation.sign(), self.number(right))
            }
            Formula::And(parts) | Formula::Or(parts) => {
                let parts = parts.iter().map(|part| match (part, deep(|| self.formula(part))) {
                    (Formula::And(_) | Formula::Or(_), text) => format!("({text})"),
                    (_, text) => text,
                });
                Vec::from_iter(parts).join(if matches!(formula, Formula::And(_)) { " & " } else { " | " })
            }
        }
    }

    /// The values of the symbols that have been shown.
    pub fn values(&mut self, model: &Model) -> Vec<String> {
        let shown = self
            .seen
            .clone()
            .into_iter()
            .filter_map(|(symbol, _)| Some((symbol, model.values.get(&symbol)?)));
        let equations = shown.map(|(symbol, value)| match model.booleans.contains(&symbol) {
            true => format!("{} = {}", self.symbol(symbol), value.is_positive()),
            false => format!("{} = {value}", self.symbol(symbol)),
        });
        equations.collect()
    }
}
