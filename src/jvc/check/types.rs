//! Types in normal form: making them from terms, substituting in them, comparing and showing them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::ir::Name;
use crate::jvc::tree::{Base, BinderId, GlobalId, Kind, Program, Role, TermId};

/// A position in `Types::shapes`. A variable is known by its position.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type(usize);

#[derive(Clone)]
pub enum Shape {
    Base(Base),
    Universe(u32),
    /// Also any term that the rules cannot see into, which is equal only to itself.
    Variable(Name),
    Data(GlobalId),
    Apply(Type, Type),
    Lambda(Type, Type),
    /// It has a variable only if one may occur in the result.
    Pi(Option<Type>, Type, Type),
}

pub const ANY: Type = Type(0);
pub const INT: Type = Type(1);
pub const STRING: Type = Type(2);
pub const TYPE: Type = Type(3);

/// Synonyms may be untyped, and so may never reach a normal form.
const STEPS: usize = 1 << 21;
const STEPS_FOR_EACH_TERM: usize = 64;

const LONGEST_SHOWN: usize = 300;

pub struct Types<'p> {
    program: &'p Program,
    shapes: Vec<Shape>,
    /// What each variable of the program that occurs in a type stands for.
    pub meanings: FxHashMap<BinderId, Type>,
    known: FxHashMap<TermId, Type>,
    unfolding: FxHashSet<TermId>,
    steps: usize,
}

impl<'p> Types<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self {
            program,
            shapes: vec![
                Shape::Base(Base::Any),
                Shape::Base(Base::Int),
                Shape::Base(Base::String),
                Shape::Universe(0),
            ],
            meanings: FxHashMap::default(),
            known: FxHashMap::default(),
            unfolding: FxHashSet::default(),
            steps: STEPS + STEPS_FOR_EACH_TERM * program.terms.len(),
        }
    }

    pub fn shape(&self, ty: Type) -> Shape {
        self.shapes[ty.0].clone()
    }

    pub fn make(&mut self, shape: Shape) -> Type {
        self.shapes.push(shape);
        Type(self.shapes.len() - 1)
    }

    pub fn function(&mut self, parameters: &[Type], result: Type) -> Type {
        parameters.iter().rfold(result, |result, parameter| self.make(Shape::Pi(None, *parameter, result)))
    }

    pub fn spine(&self, mut ty: Type) -> (Type, Vec<Type>) {
        let mut arguments = Vec::new();
        while let Shape::Apply(function, argument) = self.shapes[ty.0] {
            arguments.push(argument);
            ty = function;
        }
        arguments.reverse();
        (ty, arguments)
    }

    fn step(&mut self) -> Result<()> {
        let left = self.steps.checked_sub(1);
        self.steps =
            left.ok_or_else(|| Diagnostic::limit("the types here take too many steps to work out"))?;
        Ok(())
    }

    pub fn variable(&mut self, binder: BinderId) -> Type {
        let fresh = Type(self.shapes.len());
        let meaning = *self.meanings.entry(binder).or_insert(fresh);
        if meaning == fresh {
            self.make(Shape::Variable(self.program[binder].name.clone()));
        }
        meaning
    }

    pub fn annotated(&mut self, annotation: Option<TermId>) -> Result<Type> {
        annotation.map_or(Ok(ANY), |term| self.evaluate(term))
    }

    /// What a term means as a type, with synonyms unfolded.
    pub fn evaluate(&mut self, term: TermId) -> Result<Type> {
        if let Some(known) = self.known.get(&term) {
            return Ok(*known);
        }
        let ty = if self.unfolding.insert(term) { deep(|| self.unfold(term))? } else { self.opaque(term) };
        Ok(*self.known.entry(term).or_insert(ty))
    }

    fn opaque(&mut self, term: TermId) -> Type {
        let text = self.program.source.text.get(self.program[term].span.range()).unwrap_or_default();
        self.make(Shape::Variable(format!("({text:.40})").into()))
    }

    fn unfold(&mut self, term: TermId) -> Result<Type> {
        let shape = match *self.program.kind(term) {
            Kind::Base(base) => Shape::Base(base),
            Kind::Universe(level) => Shape::Universe(level),
            Kind::Local(binder) => match self.program[binder].value {
                Some(value) => return self.evaluate(value),
                None => return Ok(self.variable(binder)),
            },
            Kind::Global(global) => match self.program[global].role {
                Role::Definition(Some(body)) => return self.evaluate(body),
                _ => Shape::Data(global),
            },
            Kind::Apply(function, argument) => {
                let (function, argument) = (self.evaluate(function)?, self.evaluate(argument)?);
                return self.apply(function, argument);
            }
            Kind::Lambda(binder, body) => Shape::Lambda(self.variable(binder), self.evaluate(body)?),
            Kind::Pi(binder, result) => {
                let (domain, result) =
                    (self.annotated(self.program[binder].annotation)?, self.evaluate(result)?);
                Shape::Pi(self.meanings.get(&binder).copied(), domain, result)
            }
            Kind::Let(_, body) | Kind::LetRec(_, body) | Kind::Annotated(body, _) => {
                return self.evaluate(body);
            }
            _ => return Ok(self.opaque(term)),
        };
        Ok(self.make(shape))
    }

    fn apply(&mut self, function: Type, argument: Type) -> Result<Type> {
        match self.shape(function) {
            Shape::Lambda(variable, body) => self.substitute(body, Some(variable), argument),
            Shape::Base(Base::Any) => Ok(ANY),
            _ => Ok(self.make(Shape::Apply(function, argument))),
        }
    }

    pub fn substitute(&mut self, ty: Type, variable: Option<Type>, value: Type) -> Result<Type> {
        match variable {
            Some(variable) if variable != value => {
                self.replace(ty, &mut [(variable, value)].into_iter().collect())
            }
            _ => Ok(ty),
        }
    }

    /// Each binder that is passed gets a new variable, so that none captures one of a replacement.
    fn replace(&mut self, ty: Type, replacements: &mut FxHashMap<Type, Type>) -> Result<Type> {
        self.step()?;
        deep(|| {
            let shape = match self.shape(ty) {
                Shape::Apply(function, argument) => {
                    let function = self.replace(function, replacements)?;
                    let argument = self.replace(argument, replacements)?;
                    return self.apply(function, argument);
                }
                Shape::Lambda(variable, body) => {
                    let (variable, body) = self.replace_under(variable, body, replacements)?;
                    Shape::Lambda(variable, body)
                }
                Shape::Pi(None, domain, result) => {
                    Shape::Pi(None, self.replace(domain, replacements)?, self.replace(result, replacements)?)
                }
                Shape::Pi(Some(variable), domain, result) => {
                    let (variable, result) = self.replace_under(variable, result, replacements)?;
                    Shape::Pi(Some(variable), self.replace(domain, replacements)?, result)
                }
                _ => return Ok(replacements.get(&ty).copied().unwrap_or(ty)),
            };
            Ok(self.make(shape))
        })
    }

    fn replace_under(
        &mut self,
        variable: Type,
        body: Type,
        replacements: &mut FxHashMap<Type, Type>,
    ) -> Result<(Type, Type)> {
        let renamed = self.make(self.shape(variable));
        let outer = replacements.insert(variable, renamed);
        let body = self.replace(body, replacements)?;
        replacements.insert(variable, outer.unwrap_or(variable));
        Ok((renamed, body))
    }

    /// Equality up to the names of variables, in which `Any` fits everything.
    pub fn fits(&mut self, left: Type, right: Type) -> Result<bool> {
        self.step()?;
        deep(|| match (self.shape(left), self.shape(right)) {
            _ if left == right => Ok(true),
            (Shape::Base(Base::Any), _) | (_, Shape::Base(Base::Any)) => Ok(true),
            (Shape::Base(left), Shape::Base(right)) => Ok(left == right),
            (Shape::Universe(left), Shape::Universe(right)) => Ok(left == right),
            (Shape::Data(left), Shape::Data(right)) => Ok(left == right),
            (Shape::Apply(left, first), Shape::Apply(right, second)) => {
                Ok(self.fits(left, right)? && self.fits(first, second)?)
            }
            (Shape::Lambda(first, left), Shape::Lambda(second, right)) => {
                self.fits_under((Some(first), left), (Some(second), right))
            }
            (Shape::Pi(first, from, left), Shape::Pi(second, other, right)) => {
                Ok(self.fits(from, other)? && self.fits_under((first, left), (second, right))?)
            }
            _ => Ok(false),
        })
    }

    fn fits_under(&mut self, left: (Option<Type>, Type), right: (Option<Type>, Type)) -> Result<bool> {
        let common = self.make(Shape::Variable("_".into()));
        let left = self.substitute(left.1, left.0, common)?;
        let right = self.substitute(right.1, right.0, common)?;
        self.fits(left, right)
    }

    pub fn show(&self, ty: Type) -> String {
        let mut text = String::new();
        self.write(ty, 0, &mut 0, &mut text);
        text
    }

    /// The level is 0 where anything may stand, 1 left of an arrow and 2 for an argument.
    fn write(&self, ty: Type, level: u8, written: &mut usize, text: &mut String) {
        *written += 1;
        if *written > LONGEST_SHOWN {
            return text.push('…');
        }
        let (opening, parts, own_level) = match self.shape(ty) {
            Shape::Base(base) => (format!("{base:?}"), vec![], 2),
            Shape::Universe(0) => ("Type".into(), vec![], 2),
            Shape::Universe(level) => (format!("Type {level}"), vec![], 1),
            Shape::Variable(name) => (name.to_string(), vec![], 2),
            Shape::Data(global) => (self.program[global].name.to_string(), vec![], 2),
            Shape::Apply(function, argument) => {
                (String::new(), vec![(function, 1, " "), (argument, 2, "")], 1)
            }
            Shape::Lambda(variable, body) => ("λ".into(), vec![(variable, 2, " "), (body, 0, "")], 0),
            Shape::Pi(None, domain, result) => (String::new(), vec![(domain, 1, " → "), (result, 0, "")], 0),
            Shape::Pi(Some(variable), domain, result) => {
                ("Π ".into(), vec![(variable, 2, " : "), (domain, 0, ", "), (result, 0, "")], 0)
            }
        };
        let (open, close) = if own_level < level { ("(", ")") } else { ("", "") };
        text.extend([open, &opening]);
        for (part, level, after) in parts {
            self.write(part, level, written, text);
            text.push_str(after);
        }
        text.push_str(close);
    }
}
