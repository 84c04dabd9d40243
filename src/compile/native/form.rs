//! The form that Erlang sees of a type.

use std::sync::Arc;

use super::layout::{Layout, Shape};
use crate::base::stack::deep;
use crate::ir::Name;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Form {
    /// Any term. It has a name if the caller chooses the type.
    Variable(Option<Name>),
    Data(Arc<Data>),
    /// The `Data` around it that has this many others between. Only in a nested type are there any.
    Enclosing(usize),
    Function(Arc<Signature>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Data {
    pub name: Name,
    pub layout: Arc<Layout>,
    /// For a Church encoding.
    pub shape: Option<Arc<Shape>>,
    pub variants: Vec<Variant>,
    pub opaque: Option<Opaque>,
}

/// An opaque type is one type to Erlang, whatever its arguments.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Opaque {
    /// The reference to its family.
    pub family: Name,
    /// The module that declares it, if that is extracted too.
    pub home: Option<Name>,
    /// The parameters that are types, each with its name.
    pub arguments: Vec<(Name, Form)>,
    /// Whether a call tests more than its outermost tag.
    pub is_tested: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Variant {
    pub name: Name,
    /// A type or a proof has no form. Only Church encodings list those.
    pub fields: Vec<Option<Form>>,
    /// For each field, how many arguments it takes if it is a family of types.
    pub family_arities: Vec<usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Vec<Parameter>,
    /// Where the type is also a Church encoding, but is read as more parameters.
    pub opening: Option<(usize, Arc<Shape>)>,
    pub result: Form,
    /// What takes only types is no fun. What takes a proof is, since it may be the proof of a falsehood.
    pub is_fun: bool,
    /// Whether an index or a proposition stands anywhere in it.
    pub has_conditions: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub name: Name,
    pub form: Option<Form>,
    /// Whether the type of a later argument depends on it.
    pub is_index: bool,
    /// For a family of types, how many arguments it takes.
    pub family_arity: usize,
}

/// The form of a type that has a name, and what reading it adds to the counts.
#[derive(Clone)]
pub struct Known {
    pub form: Form,
    pub parts: usize,
    pub conditions: usize,
}

impl Signature {
    /// The parameters that Erlang gives, each with its position among all.
    pub fn given(&self, omitted: &[usize]) -> impl Iterator<Item = (usize, &Parameter)> {
        let all = self.parameters.iter().enumerate();
        all.filter(|(position, parameter)| parameter.form.is_some() && !omitted.contains(position))
    }

    /// The number of arguments that Erlang gives.
    pub fn arity(&self) -> usize {
        self.parameters.iter().filter(|parameter| parameter.form.is_some()).count()
    }
}

impl Form {
    pub fn data(&self) -> Option<&Data> {
        if let Self::Data(data) = self { Some(data) } else { None }
    }

    /// What it is made of, one level down.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Data(data) => data.variants.iter().flat_map(Variant::stored).collect(),
            Self::Function(signature) => {
                signature.parameters.iter().flat_map(|it| &it.form).chain([&signature.result]).collect()
            }
            Self::Variable(_) | Self::Enclosing(_) => Vec::new(),
        }
    }

    /// The data types around it that it refers to, each by the number of others between.
    pub fn enclosing(&self) -> Vec<usize> {
        if let Self::Enclosing(between) = self {
            return vec![*between];
        }
        let inner = self.parts().into_iter().flat_map(|part| deep(|| part.enclosing()));
        inner.filter_map(|between| between.checked_sub(usize::from(self.data().is_some()))).collect()
    }

    /// The same form, with no reference to the data types around it, of which the innermost is the last.
    pub fn closed(&self, around: &[&Self]) -> Self {
        self.closed_under(0, around)
    }

    fn closed_under(&self, own: usize, around: &[&Self]) -> Self {
        deep(|| match self {
            Self::Enclosing(between) => {
                match between.checked_sub(own).and_then(|outer| around.len().checked_sub(outer + 1)) {
                    Some(position) => around[position].closed(&around[..position]),
                    None => self.clone(),
                }
            }
            Self::Data(data) => {
                let mut data = Data::clone(data);
                data.fields_mut().for_each(|field| *field = field.closed_under(own + 1, around));
                Self::Data(data.into())
            }
            // No enclosing type stands to the left of an arrow.
            Self::Function(signature) => {
                let result = signature.result.closed_under(own, around);
                Self::Function(Signature { result, ..Signature::clone(signature) }.into())
            }
            Self::Variable(_) => self.clone(),
        })
    }

    /// The form of a field of an opaque type. Erlang cannot call a function in there, so that keeps its inner form
    /// and is passed as it is. Church data cannot, since its inner form differs from module to module.
    pub fn sealed(&self) -> Self {
        deep(|| match self {
            Self::Function(_) if !self.has_church_data() => Self::Variable(None),
            Self::Data(data) => {
                let mut data = Data::clone(data);
                data.fields_mut().for_each(|field| *field = field.sealed());
                Self::Data(data.into())
            }
            _ => self.clone(),
        })
    }

    fn has_church_data(&self) -> bool {
        self.holds(&|part| part.data().is_some_and(|data| data.shape.is_some()))
    }

    /// Whether its values may differ inside from what Erlang sees. Of a type around it, nothing is known yet.
    pub fn may_be_converted(&self) -> bool {
        self.holds(&|part| matches!(part, Self::Function(_)))
            || self.has_church_data()
            || !self.enclosing().is_empty()
    }

    /// Whether this holds of the form or of any part of it.
    pub fn holds(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| deep(|| part.holds(test)))
    }

    /// What to call a value that the source does not name.
    pub fn noun(&self) -> Option<Name> {
        match self {
            Self::Data(data) if data.layout.is_number() => Some("Number".into()),
            Self::Data(data) => Some(data.name.clone()),
            Self::Function(_) => Some("Fun".into()),
            Self::Variable(_) | Self::Enclosing(_) => None,
        }
    }

    /// What a list holds.
    pub fn element(&self) -> Option<&Self> {
        self.data().filter(|data| data.layout.is_list())?.variants.iter().find_map(|it| it.stored().next())
    }

    pub fn is_text(&self) -> bool {
        self.element().and_then(Self::data).is_some_and(|data| data.layout.is_natural())
    }
}

impl Data {
    pub fn fields_mut(&mut self) -> impl Iterator<Item = &mut Form> {
        self.variants.iter_mut().flat_map(|variant| variant.fields.iter_mut().flatten())
    }
}

impl Variant {
    pub fn stored(&self) -> impl Iterator<Item = &Form> {
        self.fields.iter().flatten()
    }
}
