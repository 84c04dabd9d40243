//! From the kernel's terms to the audit's, and from those to text.

use std::sync::Arc;

use super::expression::{Binding, Expression, Shape};
use super::{Auditor, Verdict, literal, refuse};
use crate::base::stack::deep;
use crate::kernel::{Binder, Definition, Node, Stop, Term};

/// How many nodes of a term a message shows.
const SHOWN: usize = 80;

impl Auditor<'_> {
    /// The definitions that some terms mention.
    pub(super) fn mentioned(&self, mut pending: Vec<&Term>) -> Result<Vec<Arc<Definition>>, Stop> {
        let mut found = Vec::new();
        while let Some(term) = pending.pop() {
            self.meter.spend(1)?;
            match term.node() {
                Node::Reference(definition) => found.push(definition.clone()),
                Node::Apply(function, argument) => pending.extend([argument, function]),
                Node::Lambda(binder) | Node::Pi(binder) => pending.extend([&binder.body, &binder.domain]),
                Node::Let(binder, value) => pending.extend([&binder.body, value, &binder.domain]),
                Node::Sort(_) | Node::Variable(_) | Node::Number(_) | Node::Text(_) => {}
            }
        }
        Ok(found)
    }

    /// Copies a term that stands under `scope` binders, and whose references have been audited.
    pub(super) fn import(&self, term: &Term, scope: usize) -> Verdict<Expression> {
        self.meter.spend(1)?;
        let inside = |part, scope| deep(|| self.import(part, scope));
        let bind = |binding, Binder { name, domain, body }: &Binder| {
            let domain = deep(|| self.import(domain, scope))?;
            Ok(Shape::Bind(binding, name.clone(), domain, deep(|| self.import(body, scope + 1))?).into())
        };
        match term.node() {
            Node::Sort(level) => Ok(Shape::Sort(*level).into()),
            Node::Variable(index) if (*index as usize) < scope => Ok(Shape::Bound(*index as usize).into()),
            Node::Variable(_) => refuse("a variable has no binder"),
            Node::Lambda(binder) => bind(Binding::Lambda, binder),
            Node::Pi(binder) => bind(Binding::Pi, binder),
            Node::Apply(function, argument) => Ok(inside(function, scope)?.apply([inside(argument, scope)?])),
            Node::Let(Binder { name, domain, body }, value) => {
                let (ty, value) = (inside(domain, scope)?, inside(value, scope)?);
                Ok(Shape::Let(name.clone(), ty, value, inside(body, scope + 1)?).into())
            }
            Node::Reference(definition) => self.constant(definition).map(Expression::constant),
            Node::Number(number) => {
                self.meter.spend(literal::cost(number))?;
                Ok(Shape::Number(number.clone()).into())
            }
            Node::Text(text) => Ok(literal::text(text, &self.meter)?),
        }
    }

    /// The start of a term, for a message.
    pub(super) fn show(&self, term: &Expression) -> String {
        self.write(term, &[], &mut { SHOWN })
    }

    fn write(&self, term: &Expression, names: &[&str], room: &mut usize) -> String {
        let Some(left) = room.checked_sub(1) else { return "…".into() };
        *room = left;
        let mut part = |part: &Expression, names: &[&str], is_bracketed: bool| {
            let text = self.write(part, names, room);
            if is_bracketed && text != "…" { format!("({text})") } else { text }
        };
        match term.shape() {
            Shape::Sort(level) => format!("*{level}"),
            Shape::Bound(index) => names.iter().nth_back(*index).unwrap_or(&"?").to_string(),
            Shape::Free(local) => local.name.to_string(),
            Shape::Constant(constant) => self.constants[*constant].name.to_string(),
            Shape::Number(number) if number.bits() <= 256 => number.to_string(),
            Shape::Number(_) => "…".into(),
            Shape::Apply(function, argument) => {
                let function = part(function, names, matches!(function.shape(), Shape::Bind(..)));
                let is_compound = matches!(argument.shape(), Shape::Bind(..) | Shape::Apply(..));
                format!("{function} {}", part(argument, names, is_compound))
            }
            Shape::Let(name, ty, value, body) => {
                let (ty, value) = (part(ty, names, false), part(value, names, false));
                format!("(let {name} : {ty} = {value} in {})", part(body, &[names, &[name]].concat(), false))
            }
            Shape::Bind(binding, name, domain, body) => {
                let (sign, domain) =
                    (if *binding == Binding::Pi { '∀' } else { 'λ' }, part(domain, names, false));
                format!("{sign}({name} : {domain}) → {}", part(body, &[names, &[name]].concat(), false))
            }
        }
    }
}
