//! Inductive families, and the other constants: definitions with a [`Role`] in place of a body.
//!
//! The rules are those of Coq with `-impredicative-set`, without mutual or nested families:
//!
//! - a family occurs in its constructors' fields only strictly positively;
//! - the fields of a family in `*2` or above are in no higher sort than it is;
//! - a family in `*0` is eliminated only into `*0`, unless it has no constructor, or has one whose
//!   fields are all proofs;
//! - a family in `*1` with a field in `*2` or above is eliminated only into `*0` and `*1`.

mod assumptions;
mod eliminator;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

pub use assumptions::assumptions;
pub use eliminator::Eliminator;
use eliminator::{Schemes, Telescope};

use super::{
    Context, Definition, Head, List, Machine, Name, Node, Rejection, Stop, Term, Thunk, Universes, Value,
};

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

/// A family and its constants hold one another, so they last as long as the process. Their types are
/// written out as one `Pi` node for each parameter, index and field.
pub struct Family {
    pub definition: Arc<Definition>,
    pub sort: u32,
    /// A declared parameter that changes in a recursive field counts as an index, as do those after
    /// it, and each constructor starts with a field for it.
    pub parameters: usize,
    pub indices: usize,
    pub constructors: Vec<Constructor>,
    /// The highest sort that it may be eliminated into.
    pub reach: u32,
    schemes: Schemes,
}

pub struct Constructor {
    pub definition: Arc<Definition>,
    pub fields: Vec<Field>,
}

#[derive(Clone, Copy)]
pub struct Field {
    /// The sort of its type: 0 for a proof, 1 for data, more for a type.
    pub sort: u32,
    /// For a field that holds the family, how many arguments it takes first.
    pub recursive: Option<usize>,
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
    /// The family is an argument of something.
    Nested {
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
}

impl<'t, T: Into<Rejection<'t>>> From<T> for Flaw<'t> {
    fn from(cause: T) -> Self {
        Self::IllTyped(cause.into())
    }
}

impl Family {
    pub fn is_recursive(&self) -> bool {
        self.constructors.iter().flat_map(|constructor| &constructor.fields).any(|f| f.recursive.is_some())
    }
}

/// While constructors are checked the family is the outermost variable, and its parameters follow.
const FAMILY: u32 = 0;

impl<'t> Machine<'t> {
    pub fn postulate(&mut self, name: Name, ty: &'t Term) -> Result<Arc<Definition>, Flaw<'t>> {
        self.check_type(&Context::default(), ty)?;
        Ok(constant(name, ty.clone(), self.universes, Role::Postulate.into()))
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
        Ok(constant(name, ty.clone(), self.universes, Role::Foreign { module, function }.into()))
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

        let (context, mut parameters) = (Context::default().bind(ty), declaration.parameters);
        let mut shapes = Vec::new();
        for constructor in 0..declaration.constructors.len() {
            shapes.push(self.constructor(context.clone(), declaration, constructor, &mut parameters)?);
        }
        let mut largest = 0;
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
        let definition = constant(declaration.name.clone(), ty, self.universes, OnceLock::new());
        let family = self.delay(self.hold(Term::reference(&definition)), &List::default());
        let mut constructors = Vec::new();
        for ((name, ty), shape) in declaration.constructors.iter().zip(shapes) {
            let (ty, mut binders) =
                (self.delay(ty, &List::default().push(family.clone())), Telescope::default());
            let conclusion = binders.open(self, ty)?;
            let conclusion = binders.quote(self, conclusion.into())?;
            let ty = binders.close(0, Term::pi, conclusion);
            let definition = constant(name.clone(), ty, self.universes, OnceLock::new());
            constructors.push(Constructor { definition, fields: shape[parameters..].to_vec() });
        }
        let schemes = self.schemes(&definition, parameters, &constructors)?;
        let family = Arc::new(Family { definition, sort, parameters, indices, constructors, reach, schemes });
        family.definition.role.get_or_init(|| Role::Family(family.clone()));
        for (index, constructor) in family.constructors.iter().enumerate() {
            constructor.definition.role.get_or_init(|| Role::Constructor(family.clone(), index));
        }
        Ok(family)
    }

    /// A constructor's parameters and fields. Lowers `uniform` to the parameters that they all pass on.
    fn constructor(
        &mut self,
        mut context: Context<'t>,
        declaration: &'t Declaration,
        constructor: usize,
        uniform: &mut usize,
    ) -> Result<Vec<Field>, Flaw<'t>> {
        let ty = &declaration.constructors[constructor].1;
        self.check_type(&context, ty)?;
        let (mut rest, mut shape) = (self.delay(ty, &context.values), Vec::new());
        let conclusion = loop {
            let (binder, scope) = match self.expose(rest)? {
                Value::Pi(binder, scope) => (binder, scope),
                conclusion => break conclusion,
            };
            let (depth, domain) = (context.depth(), self.delay(&binder.domain, &scope));
            let recursive = match shape.len().checked_sub(declaration.parameters) {
                Some(field) => self.field(depth, domain.clone(), (constructor, field), uniform)?,
                None => None,
            };
            let written = self.quote(depth, domain.clone(), &|_| true)?;
            shape.push(Field { sort: self.sort_of(&context, self.hold(written))?, recursive });
            rest = self.delay(&binder.body, &scope.push(Thunk::variable(depth)));
            context = context.bind(domain);
        };
        match conclusion {
            Value::Rigid(Head::Variable(FAMILY), arguments)
                if shape.len() >= declaration.parameters
                    && self.passed_on(context.depth(), &arguments, declaration.parameters)?
                        == declaration.parameters
                    && self.are_free(context.depth(), &arguments)? =>
            {
                Ok(shape)
            }
            _ => Err(Flaw::Conclusion { constructor }),
        }
    }

    /// Strict positivity: a field is free of the family, or is a function from such types to the family.
    fn field(
        &mut self,
        outer: u32,
        mut ty: Thunk<'t>,
        (constructor, field): (usize, usize),
        uniform: &mut usize,
    ) -> Result<Option<usize>, Flaw<'t>> {
        let mut depth = outer;
        while !self.is_free(depth, ty.clone())? {
            match self.expose(ty)? {
                Value::Pi(binder, scope) => {
                    let domain = self.delay(&binder.domain, &scope);
                    if !self.is_free(depth, domain)? {
                        return Err(Flaw::Negative { constructor, field });
                    }
                    ty = self.delay(&binder.body, &scope.push(Thunk::variable(depth)));
                    depth += 1;
                }
                Value::Rigid(Head::Variable(FAMILY), arguments) if self.are_free(depth, &arguments)? => {
                    *uniform = self.passed_on(depth, &arguments, *uniform)?;
                    return Ok(Some((depth - outer) as usize));
                }
                _ => return Err(Flaw::Nested { constructor, field }),
            }
        }
        Ok(None)
    }

    /// How many of the first arguments, up to `limit`, are the constructor's first variables in order.
    fn passed_on(&mut self, depth: u32, arguments: &List<'t>, limit: usize) -> Result<usize, Stop> {
        let mut count = 0;
        for (level, argument) in (1..depth).zip(arguments.to_vec()).take(limit) {
            if !self.convertible(depth, Thunk::variable(level), argument)? {
                break;
            }
            count += 1;
        }
        Ok(count)
    }

    fn are_free(&mut self, depth: u32, thunks: &List<'t>) -> Result<bool, Stop> {
        thunks.to_vec().into_iter().try_fold(true, |free, thunk| Ok(free && self.is_free(depth, thunk)?))
    }

    /// Whether a value does without the family, as it stands or once its head is unfolded.
    fn is_free(&mut self, depth: u32, thunk: Thunk<'t>) -> Result<bool, Stop> {
        if !mentions(&self.quote(depth, thunk.clone(), &|_| true)?, depth - 1) {
            return Ok(true);
        }
        let exposed = self.expose(thunk)?;
        Ok(!mentions(&self.quote(depth, exposed.into(), &|_| true)?, depth - 1))
    }
}

fn mentions(term: &Term, index: u32) -> bool {
    let mut pending = vec![(term, index)];
    while let Some((term, index)) = pending.pop() {
        match term.node() {
            Node::Variable(found) if *found == index => return true,
            Node::Lambda(binder) | Node::Pi(binder) => {
                pending.extend([(&binder.domain, index), (&binder.body, index + 1)]);
            }
            Node::Apply(function, argument) => pending.extend([(function, index), (argument, index)]),
            Node::Variable(_) | Node::Sort(_) | Node::Reference(_) | Node::Number(_) | Node::Text(_) => {}
        }
    }
    false
}

fn constant(name: Name, ty: Term, universes: Universes, role: OnceLock<Role>) -> Arc<Definition> {
    Arc::new(Definition { name, body: None, ty, universes, height: 0, role })
}
