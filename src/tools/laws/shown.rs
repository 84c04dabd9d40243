//! Generated values as people write them.

use std::collections::VecDeque;

use crate::kernel::{Name, Node, Term};
use crate::stack::deep;
use crate::syntax::{Style, print};

pub enum Shown {
    Number(u64),
    Text(String),
    List(VecDeque<Shown>),
    Data(Name, Vec<Shown>),
    /// A function, by its result for each kind of argument.
    Cases(Vec<(String, Shown)>),
    /// A type, a proof or an equality.
    Term(Term),
}

impl Shown {
    pub fn data(constructor: &Name, mut fields: Vec<Self>) -> Self {
        match (&**constructor, &mut fields[..]) {
            ("Nil", []) => Self::List(VecDeque::new()),
            ("Cons", [head, Self::List(tail)]) => {
                tail.push_front(std::mem::replace(head, Self::Number(0)));
                Self::List(std::mem::take(tail))
            }
            _ => Self::Data(constructor.clone(), fields),
        }
    }

    /// A list of code points as the text that it is.
    pub fn into_text(self) -> Self {
        let character = |item: &Self| match item {
            Self::Number(code) => char::from_u32(u32::try_from(*code).ok()?),
            _ => None,
        };
        match &self {
            Self::List(items) => items.iter().map(character).collect::<Option<_>>().map_or(self, Self::Text),
            _ => self,
        }
    }

    pub fn render(&self, style: Style) -> String {
        let listed = |items: &mut dyn Iterator<Item = &Self>| {
            items.map(|item| item.render(style)).collect::<Vec<_>>().join(", ")
        };
        deep(|| match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => print(&Node::Text(text.as_str().into()).into(), style),
            Self::Term(term) => print(term, style),
            Self::List(items) => format!("[{}]", listed(&mut items.iter())),
            Self::Cases(cases) => {
                let case = |(label, result): &(_, Self)| {
                    format!("{label} {} {}", style.arrow(), result.render(style))
                };
                format!("{{{}}}", cases.iter().map(case).collect::<Vec<_>>().join(", "))
            }
            Self::Data(name, fields) => match (&**name, fields.len()) {
                ("True" | "False", 0) => name.to_lowercase(),
                ("Make", 0 | 2) => format!("({})", listed(&mut fields.iter())),
                _ => fields.iter().fold(name.to_string(), |text, field| match field.render(style) {
                    field if field.contains(' ') && !field.starts_with(['(', '[', '{', '"']) => {
                        format!("{text} ({field})")
                    }
                    field => format!("{text} {field}"),
                }),
            },
        })
    }
}
