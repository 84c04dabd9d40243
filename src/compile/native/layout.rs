//! How the constructors of a data type are written as Erlang terms.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::bits::Unit;
use crate::compile::shape::{Data, Kind};
use crate::compile::snake::snake;
use crate::ir::{Constructor, Name};

/// The fields of each constructor of a Church-encoded type. Equal types have equal shapes, whatever
/// their binders are called, and so do a type and its instances.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Shape(pub Vec<Vec<Kind>>);

impl Shape {
    pub fn of(data: &Data<'_>) -> Arc<Self> {
        let kinds = data.constructors.iter().map(|it| it.fields.iter().map(|field| field.kind).collect());
        Arc::new(Self(kinds.collect()))
    }

    pub fn boolean() -> Arc<Self> {
        Arc::new(Self(vec![vec![], vec![]]))
    }

    pub fn number() -> Arc<Self> {
        Arc::new(Self(vec![vec![Kind::Recursive(0)], vec![]]))
    }

    pub fn list() -> Arc<Self> {
        Arc::new(Self(vec![vec![Kind::Plain, Kind::Recursive(0)], vec![]]))
    }

    pub fn is_recursive(&self) -> bool {
        self.0.iter().flatten().any(|kind| kind.is_recursive())
    }

    /// Whether its values have the same tags in every module, as numbers, lists and booleans do.
    pub fn has_fixed_tags(&self) -> bool {
        [Self::number(), Self::list(), Self::boolean()].iter().any(|fixed| **fixed == *self)
    }

    /// Whether each value is a chain, so that a fold meets one leaf.
    pub fn is_linear(&self) -> bool {
        self.0.iter().all(|fields| {
            let mut recursive = fields.iter().filter(|kind| kind.is_recursive());
            matches!((recursive.next(), recursive.next()), (None | Some(Kind::Recursive(0)), None))
        })
    }

    /// The layout for a type whose constructors have no names.
    pub fn layout(&self) -> Arc<Layout> {
        Layout::of(self.0.iter().map(|fields| ("_", fields.clone())), false)
    }
}

/// One tag for each constructor.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Layout(pub Vec<Tag>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Tag {
    Zero,
    Successor,
    /// The integer that is its field.
    NonNegative,
    /// The integer `-1 - n`, for its field `n`.
    Negative,
    /// The binary with no bytes.
    Empty,
    /// The binary that has a byte or a character, and then the rest.
    First(Unit),
    /// The value is its one field.
    Transparent,
    /// With this many fields.
    Data(Constructor, usize),
}

/// A row of the table of well-known types: each constructor's name, fields and Erlang tag.
type Row = &'static [(&'static str, usize, Option<&'static str>)];

const ROWS: [Row; 5] = [
    &[("True", 0, Some("true")), ("False", 0, Some("false"))],
    &[("Make", 0, Some("ok"))],
    &[("Just", 1, Some("just")), ("Nothing", 0, Some("nothing"))],
    &[("Left", 1, Some("left")), ("Right", 1, Some("right"))],
    &[("Make", 2, None)],
];

const ATOM_BYTES: usize = 250;

impl Layout {
    /// From each constructor's name and fields. Proofs take no room.
    pub fn of<'a>(constructors: impl Iterator<Item = (&'a str, Vec<Kind>)>, is_snake: bool) -> Arc<Self> {
        let mut constructors: Vec<_> = constructors.collect();
        constructors.iter_mut().for_each(|(_, fields)| fields.retain(|kind| *kind != Kind::Proof));
        let tags =
            chain(&constructors).or_else(|| ROWS.iter().find_map(|row| well_known(row, &constructors)));
        Arc::new(Self(tags.unwrap_or_else(|| named(&constructors, is_snake))))
    }

    pub fn is_natural(&self) -> bool {
        self.0.contains(&Tag::Successor)
    }

    pub fn is_signed(&self) -> bool {
        self.0.contains(&Tag::Negative)
    }

    pub fn is_number(&self) -> bool {
        self.is_natural() || self.is_signed()
    }

    /// What its values are made of, if they are binaries.
    pub fn unit(&self) -> Option<Unit> {
        if let [Tag::Empty, Tag::First(unit)] = self.0[..] { Some(unit) } else { None }
    }

    pub fn is_list(&self) -> bool {
        self.0.contains(&Tag::Data(Constructor::Cons, 2))
    }
}

impl Tag {
    pub fn arity(&self) -> usize {
        match self {
            Self::Zero | Self::Empty => 0,
            Self::First(_) => 2,
            Self::Successor | Self::NonNegative | Self::Negative | Self::Transparent => 1,
            Self::Data(_, arity) => *arity,
        }
    }
}

/// Numbers and lists, under any names and in either order.
fn chain(constructors: &[(&str, Vec<Kind>)]) -> Option<Vec<Tag>> {
    let [(_, first), (_, second)] = constructors else { return None };
    let (link, end) = if first.is_empty() { (second, first) } else { (first, second) };
    let mut tags = match (&link[..], &end[..]) {
        ([Kind::Recursive(0)], []) => vec![Tag::Successor, Tag::Zero],
        ([Kind::Plain, Kind::Recursive(0)], []) => {
            vec![Tag::Data(Constructor::Cons, 2), Tag::Data(Constructor::Nil, 0)]
        }
        _ => return None,
    };
    if first.is_empty() {
        tags.reverse();
    }
    Some(tags)
}

fn well_known(row: Row, constructors: &[(&str, Vec<Kind>)]) -> Option<Vec<Tag>> {
    let is_unnamed = constructors.iter().all(|(name, _)| *name == "_");
    let tag = |(position, (name, fields)): (usize, &(&str, Vec<Kind>))| {
        let (_, arity, atom) =
            if is_unnamed { row.get(position) } else { row.iter().find(|it| it.0 == *name) }?;
        let constructor = atom.map_or(Constructor::Tuple, |atom| Constructor::Named(atom.into()));
        (*fields == vec![Kind::Plain; *arity]).then_some(Tag::Data(constructor, *arity))
    };
    let tags: Vec<Tag> = constructors.iter().enumerate().map(tag).collect::<Option<_>>()?;
    (tags.len() == row.len() && (tags.len() == 1 || tags[0] != tags[1])).then_some(tags)
}

/// A constructor whose name cannot tell it from the others is `C1`, `C2`… by its position.
fn named(constructors: &[(&str, Vec<Kind>)], is_snake: bool) -> Vec<Tag> {
    let spell = |name: &str| if is_snake { snake(name) } else { name.to_string() };
    let written: FxHashSet<_> = constructors.iter().map(|(name, _)| spell(name)).collect();
    let mut taken = FxHashSet::default();
    let tag = |(position, (name, fields)): (usize, &(&str, Vec<Kind>))| {
        let mut atom = spell(name);
        if *name == "_" || atom.len() > ATOM_BYTES || !taken.insert(atom.clone()) {
            atom = spell(&format!("C{}", position + 1));
            while written.contains(atom.as_str()) {
                atom.push('_');
            }
        }
        Tag::Data(Constructor::Named(Name::from(atom)), fields.len())
    };
    constructors.iter().enumerate().map(tag).collect()
}
