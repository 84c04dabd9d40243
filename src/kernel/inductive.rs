//! Inductive families, and the other constants: definitions with a [`Role`] in place of a body.
//!
//! The rules are those of Coq with `-impredicative-set`, without mutual families:
//!
//! - a family occurs in its constructors' fields only strictly positively;
//! - the fields of a family in `*2` or above are in no higher sort than it is;
//! - a family in `*0` is eliminated only into `*0`, unless it has no constructor, or has one whose
//!   fields are all proofs;
//! - a family in `*1` with a field in `*2` or above is eliminated only into `*0` and `*1`.

mod assumptions;
mod constants;
mod eliminator;
mod positivity;
mod scheme;
mod telescope;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

pub use assumptions::assumptions;
use constants::{Blueprint, Remembered, constant};
pub use eliminator::{Eliminator, NoEliminator};
use positivity::{Occurrence, Positivity};
use telescope::Telescope;

use super::{Context, Definition, List, Machine, Name, Rejection, Term, Thunk, Universes, Value};

pub enum Role {
    Family(Arc<Family>),
    /// Its arguments are the family's parameters, then its fields.
    Constructor(Arc<Family>, usize),
    Eliminator(Eliminator),
    Postulate,
    /// An Erlang function that is taken on trust to have the definition's type.
    Foreign {
        module: Name,
        function: Name,
    },
}

/// It lives for as long as any of its constants does. Their types are written out as one `Pi` node for each
/// parameter, index and field.
pub struct Family {
    blueprint: Blueprint,
    pub sort: u32,
    /// A declared parameter that changes in a recursive field counts as an index, as do those after
    /// it, and each constructor starts with a field for it.
    pub parameters: usize,
    /// The number of parameters in its declaration, whether they change or not.
    pub declared: usize,
    pub indices: usize,
    pub constructors: Vec<Constructor>,
    /// The highest sort that it may be eliminated into.
    pub reach: u32,
    /// By their sort and whether they recur.
    eliminators: Mutex<BTreeMap<(u32, bool), Remembered>>,
}

pub struct Constructor {
    blueprint: Blueprint,
    position: usize,
    pub fields: Vec<Field>,
}

#[derive(Clone, Copy)]
pub struct Field {
    /// The sort of its type: 0 for a proof, 1 for data, more for a type.
    pub sort: u32,
    /// For a field that holds the family, how many arguments it takes first.
    pub recursive: Option<usize>,
    /// Whether it holds the family inside another, as `List Tree` does.
    pub is_nested: bool,
}

pub struct Declaration {
    pub name: Name,
    /// A closed type that takes the parameters, then the indices, and ends in a sort.
    pub ty: Term,
    pub parameters: usize,
    /// Each type starts with the parameters, and has one free variable: the family.
    pub constructors: Vec<(Name, Term)>,
}

/// Why a constant is refused. Constructors count from 0, and so do fields, after the declared parameters.
pub enum Flaw<'t> {
    IllTyped(Rejection<'t>),
    /// The rules are those of the stratified hierarchy only.
    Hierarchy,
    NoSort,
    /// It does not end in the family, applied to the parameters and to indices without the family.
    Conclusion {
        constructor: usize,
    },
    Negative {
        constructor: usize,
        field: usize,
    },
    /// The family is an argument of something that does not just hold values of it.
    Misplaced {
        constructor: usize,
        field: usize,
    },
    TooLarge {
        constructor: usize,
        field: usize,
        sort: u32,
    },
    /// A foreign function would be a proof or a type, which no code that runs can vouch for.
    NotAProgram,
    /// Something that the kernel wrote has not the shape that it should, which is a fault of the kernel.
    Malformed,
}

impl<'t, T: Into<Rejection<'t>>> From<T> for Flaw<'t> {
    fn from(cause: T) -> Self {
        Self::IllTyped(cause.into())
    }
}

impl Family {
    fn fields(&self) -> impl Iterator<Item = &Field> {
        self.constructors.iter().flat_map(|constructor| &constructor.fields)
    }

    pub fn is_recursive(&self) -> bool {
        self.fields().any(Field::has_hypothesis)
    }

    pub fn is_nested(&self) -> bool {
        self.fields().any(|field| field.is_nested)
    }
}

impl Field {
    pub fn has_hypothesis(&self) -> bool {
        self.recursive.is_some() || self.is_nested
    }
}

impl<'t> Machine<'t> {
    pub fn postulate(&mut self, name: Name, ty: &'t Term) -> Result<Arc<Definition>, Flaw<'t>> {
        self.check_type(&Context::default(), ty)?;
        Ok(constant(name, ty.clone(), self.universes, Role::Postulate))
    }

    pub fn foreign(
        &mut self,
        name: Name,
        ty: &'t Term,
        [module, function]: [Name; 2],
    ) -> Result<Arc<Definition>, Flaw<'t>> {
        if self.check_type(&Context::default(), ty)? != 1 {
            return Err(Flaw::NotAProgram);
        }
        Ok(constant(name, ty.clone(), self.universes, Role::Foreign { module, function }))
    }

    pub fn declare(&mut self, declaration: &'t Declaration) -> Result<Arc<Family>, Flaw<'t>> {
        if self.universes != Universes::Stratified {
            return Err(Flaw::Hierarchy);
        }
        self.check_type(&Context::default(), &declaration.ty)?;
        let ty = self.delay(&declaration.ty, &List::default());
        let mut arity = Telescope::default();
        let (Value::Sort(sort), true) =
            (arity.open(self, ty.clone())?, arity.len() >= declaration.parameters)
        else {
            return Err(Flaw::NoSort);
        };

        let (context, mut positivity) =
            (Context::default().bind(ty), Positivity::new(self, declaration.parameters));
        let mut shapes = Vec::new();
        for constructor in 0..declaration.constructors.len() {
            shapes.push(shape(&mut positivity, context.clone(), declaration, constructor)?);
        }
        let (parameters, mut largest) = (positivity.uniform, 0);
        for (constructor, shape) in shapes.iter().enumerate() {
            for (field, &Field { sort: size, .. }) in shape[declaration.parameters..].iter().enumerate() {
                if sort >= 2 && size > sort {
                    return Err(Flaw::TooLarge { constructor, field, sort: size });
                }
                largest = largest.max(size);
            }
        }
        let reach = match sort {
            0 if shapes.len() > 1 || largest > 0 => 0,
            1 if largest > 1 => 1,
            _ => u32::MAX,
        };

        let indices = arity.len() - parameters;
        let ty = arity.close(0, Term::pi, Term::sort(sort));
        let mut constructors = Vec::new();
        for ((name, ty), shape) in declaration.constructors.iter().zip(shapes) {
            constructors.push((
                name.clone(),
                self.written_out(declaration, ty)?,
                shape[parameters..].to_vec(),
            ));
        }
        let family = Arc::new_cyclic(|family| {
            let constructor = |(position, (name, ty, fields))| Constructor {
                blueprint: Blueprint::new(name, ty, family),
                position,
                fields,
            };
            Family {
                blueprint: Blueprint::new(declaration.name.clone(), ty, family),
                sort,
                parameters,
                declared: declaration.parameters,
                indices,
                constructors: constructors.into_iter().enumerate().map(constructor).collect(),
                reach,
                eliminators: Mutex::default(),
            }
        });
        // A nested family's eliminators can be much larger than its declaration, which should take the blame.
        if family.is_nested() {
            family.eliminator(0, true, self.budget())?;
        }
        Ok(family)
    }

    /// A constructor's type with a `Pi` node for each binder. The family is still its free variable.
    fn written_out(&mut self, declaration: &Declaration, ty: &'t Term) -> Result<Term, Flaw<'t>> {
        let mut binders = Telescope::default();
        binders.push(declaration.name.clone(), declaration.ty.clone());
        let ty = self.delay(ty, &List::default().push(Thunk::variable(0)));
        let conclusion = binders.open(self, ty)?;
        let conclusion = binders.quote(self, conclusion.into())?;
        Ok(binders.close(1, Term::pi, conclusion))
    }
}

/// A constructor's parameters and fields.
fn shape<'t>(
    positivity: &mut Positivity<'_, 't>,
    mut context: Context<'t>,
    declaration: &'t Declaration,
    constructor: usize,
) -> Result<Vec<Field>, Flaw<'t>> {
    let ty = &declaration.constructors[constructor].1;
    positivity.machine.check_type(&context, ty)?;
    let (mut rest, mut shape) = (positivity.machine.delay(ty, &context.values), Vec::new());
    let conclusion = loop {
        let (binder, scope) = match positivity.machine.whnf(rest)? {
            Value::Pi(binder, scope) => (binder, scope),
            conclusion => break conclusion,
        };
        let (depth, domain) = (context.depth(), positivity.machine.delay(&binder.domain, &scope));
        let (recursive, is_nested) = match shape.len().checked_sub(declaration.parameters) {
            None => (None, false),
            Some(field) => match positivity.field(depth, domain.clone())? {
                Occurrence::Absent => (None, false),
                Occurrence::Direct(arguments) => (Some(arguments), false),
                Occurrence::Nested => (None, true),
                Occurrence::Negative => return Err(Flaw::Negative { constructor, field }),
                Occurrence::Misplaced => return Err(Flaw::Misplaced { constructor, field }),
            },
        };
        let machine = &mut *positivity.machine;
        let written = machine.quote(depth, domain.clone(), &|_| true)?;
        shape.push(Field { sort: machine.sort_of(&context, machine.hold(written))?, recursive, is_nested });
        rest = machine.delay(&binder.body, &scope.push(Thunk::variable(depth)));
        context = context.bind(domain);
    };
    let is_member = positivity.passed_on(context.depth(), &conclusion)? == Some(declaration.parameters);
    if is_member && shape.len() >= declaration.parameters {
        Ok(shape)
    } else {
        Err(Flaw::Conclusion { constructor })
    }
}
