//! Shows the steps of a search, if `HENK_TRACE_SEARCH` is set.
#![allow(clippy::print_stderr)]

use std::fmt::{Display, Formatter, Result};

use super::logic::{Class, Expr, Node};

pub static IS_ON: std::sync::LazyLock<bool> =
    std::sync::LazyLock::new(|| std::env::var_os("HENK_TRACE_SEARCH").is_some());

macro_rules! trace {
    ($this:expr, $($all:tt)*) => {
        if *$crate::surface::automation::trace::IS_ON {
            eprintln!("[{}] {}", $this.pool.steps() / 1000, format!($($all)*));
        }
    };
}

impl Display for Expr<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.node() {
            Node::Variable(name, _) => write!(f, "{name}{}", self.id() % 100),
            Node::Number(number, _) => write!(f, "{number}"),
            Node::Constant(_) => {
                write!(f, "{}", self.definition().map_or("?", |definition| definition.short_name()))
            }
            Node::Apply(..) if self.equation().is_some() => {
                write!(f, "{} = {}", self.arguments()[1], self.arguments()[2])
            }
            Node::Apply(head, arguments) => {
                write!(f, "({head}")?;
                let is_shown =
                    |part: &&Expr<'_>| part.class() != Class::Type || part.ty().node() == Node::Sort(0);
                arguments.iter().filter(is_shown).try_for_each(|part| write!(f, " {part}"))?;
                write!(f, ")")
            }
            Node::Pi(domain, body) | Node::Lambda(domain, body) => {
                let variable = domain.variable("v");
                if variable.class() == Class::Proof {
                    write!(f, "({domain}) -> ")
                } else {
                    write!(f, "{variable}. ")
                }?;
                write!(f, "{}", body.instantiate(&[variable]))
            }
            _ => write!(f, "_"),
        }
    }
}

impl Display for super::search::Sequent<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.facts.iter().try_for_each(|fact| write!(f, "{} ; ", fact.statement()))?;
        write!(f, "|- {}", self.goal)
    }
}
